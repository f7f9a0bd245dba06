"""Pooled and moderated variances of raw samples."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from scipy import stats

import pdzoom
from tests.helpers import ends, paper_data
from tests.layouts import QUESTIONS, assert_layouts_agree, labelled, sample_layouts

RNG = np.random.default_rng(0)
SEEDS = pd.DataFrame(RNG.normal(size=(4, 5)) + 3 * RNG.normal(size=(4, 1)), columns=list("abcde"))


def melted(wide):
    return wide.rename_axis("seed").reset_index().melt("seed", var_name="arm").dropna()


@pytest.mark.filterwarnings("ignore:Computation of the confidence interval did not converge")
@pytest.mark.parametrize("sizes", [(3, 3, 3), (2, 4, 3, 2, 5), (6, 1, 2)])
def test_lifts_of_small_samples_have_dunnetts_intervals(sizes):
    samples = [np.random.default_rng(size + n).normal(size=size) for n, size in enumerate(sizes)]
    frame = pd.DataFrame({"arm": np.arange(len(sizes)).repeat(sizes), "y": np.concatenate(samples)})
    lifts = frame.zoom.from_samples("y", "arm", cov="independent", equal_var=True).versus(0)
    found = lifts.near_winners(method="simultaneous").sort_values("arm")
    theirs = stats.dunnett(*samples[1:], control=samples[0], random_state=0)
    low, high = theirs.confidence_interval()
    np.testing.assert_allclose(found["estimate"] / found["se"], theirs.statistic)
    np.testing.assert_allclose(found["ci_upper"] - found["ci_lower"], high - low, rtol=0.015)


@pytest.mark.parametrize("lazy", [False, True])
def test_with_shared_units_lifts_have_the_errors_of_a_two_way_analysis(lazy):
    fit = sm.OLS.from_formula("value ~ arm + C(seed)", melted(SEEDS)).fit()
    arms = SEEDS.zoom.from_samples(equal_var=True)
    if lazy:
        array = xr.DataArray(SEEDS, dims=["seed", "candidate"]).chunk(2)
        arms = array.zoom.from_samples("seed", equal_var=True)
        assert arms.shortlist_mask().chunks
    best = arms.versus("a").winner()
    expected = fit.conf_int().loc[f"arm[T.{best['candidate'].item()}]"]
    np.testing.assert_allclose(best[["naive_lower", "naive_upper"]].iloc[0], expected)
    np.testing.assert_allclose(arms.to_frame()["se"], np.sqrt(SEEDS.var().mean() / 4))


def test_a_missing_unit_adds_its_variance_to_that_candidates_lift_alone():
    gappy = SEEDS.copy()
    gappy.loc[0, "e"] = np.nan
    fit = sm.OLS.from_formula("value ~ arm + C(seed)", melted(gappy)).fit()
    arms = melted(gappy).zoom.from_samples("value", "arm", unit="seed", equal_var=True)
    se = arms.versus("a").to_frame().set_index("arm")["se"]
    assert se["b"] == pytest.approx(fit.bse["arm[T.b]"], rel=1e-3)
    of_units = np.average(gappy.var(), weights=gappy.count() - 1) - fit.scale
    assert se["e"] ** 2 >= fit.scale * (1 / 3 + 1 / 4) + of_units * (1 / 3 - 1 / 4)


def test_units_that_are_not_shared_give_the_one_way_errors():
    long = melted(SEEDS).assign(own=range(20))
    found = long.zoom.from_samples("value", "arm", unit="own", equal_var=True).versus("a").winner()
    fit = sm.OLS.from_formula("value ~ arm", long).fit()
    expected = fit.conf_int().loc[f"arm[T.{found['arm'].item()}]"]
    np.testing.assert_allclose(found[["naive_lower", "naive_upper"]].iloc[0], expected)


@pytest.mark.parametrize("equal_var", [True, "moderated"])
def test_each_group_has_its_own_variance(equal_var):
    both = pd.concat({"x": SEEDS, "y": 100 * SEEDS}, names=["g", "seed"])
    found = both.zoom.from_samples(by="g", equal_var=equal_var).winner()
    alone = SEEDS.zoom.from_samples(equal_var=equal_var).winner()
    np.testing.assert_allclose(ends(found), [ends(alone), 100 * ends(alone)], rtol=1e-5)


def test_shrink_and_significant_use_the_moderated_variances():
    rng = np.random.default_rng(0)
    truth = 6.0 * (np.arange(300) < 15)
    genes = pd.DataFrame(truth + rng.normal(size=(3, 300)))
    moderated = genes.zoom.from_samples(equal_var="moderated", cov="independent")
    hits = moderated.significant(fdr=0.01)["candidate"]
    assert set(range(15)) <= set(hits)
    assert len(hits) <= 16
    shrunk = moderated.shrink().sort_values("candidate")
    assert ((shrunk["shrunk"] - truth) ** 2).mean() < 0.3 / 3


def test_few_replicates_of_many_candidates_draw_a_warning_that_points_here():
    sweep = pd.DataFrame(RNG.normal(size=(3, 20)))
    with pytest.warns(pdzoom.ZoomWarning, match='7 times the normal.*equal_var="moderated"'):
        sweep.zoom.from_samples().winner()
    assert sweep.zoom.from_samples(equal_var="moderated").winner().attrs["equal_var"] == "moderated"
    sweep.iloc[:, :4].zoom.from_samples().winner()


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"equal_var": "pooled"}, 'must be True, False or "moderated"'),
        ({"equal_var": 1}, 'must be True, False or "moderated"'),
        *(
            ({"equal_var": True, keyword: value}, f"equal_var= cannot be given with {keyword}=")
            for keyword, value in [
                ("bounds", (-20, 20)),
                ("joint", True),
                ("skew", 1.0),
                ("serial", 0.5),
                ("season", "month"),
            ]
        ),
    ],
)
def test_what_cannot_combine_is_refused(stated, message):
    with pytest.raises(ValueError, match=message):
        SEEDS.zoom.from_samples(**stated)


def test_rates_and_samples_without_replicates_are_refused():
    with pytest.raises(ValueError, match="all 0 or 1"):
        (SEEDS > 0).zoom.from_samples(equal_var=True)
    for equal_var in (True, "moderated"):
        with pytest.raises(ValueError, match="too few replicates"):
            SEEDS[:1].zoom.from_samples(equal_var=equal_var)


def test_a_real_sweep_with_three_seeds_gets_short_intervals_that_cover():
    table = paper_data("sweep_digits.csv").pivot(index="seed", columns=["lr", "alpha"])["acc"]
    values = table.to_numpy()
    drawn = values[np.random.default_rng(0).random((500, 40)).argsort()[:, :3]]
    sweeps = xr.DataArray(drawn, dims=["run", "seed", "setting"])
    settings = sweeps.zoom.from_samples("seed", dim="setting", equal_var="moderated")
    best = settings.winner(method="anchored", alpha=0.1)
    truth = values.mean(axis=0)[best["setting"]]
    assert (best["ci_upper"] - best["ci_lower"]).median() <= 0.06
    assert ((best["ci_lower"] <= truth) & (truth <= best["ci_upper"])).mean() >= 0.9


def test_a_pooled_variance_shortens_the_shortlist_of_a_maize_trial():
    means = paper_data("besag_maize_trial.csv").pivot_table("y", "county", "gen")
    assert len(means.zoom.from_samples(equal_var=True).shortlist()) <= 41


@pytest.mark.parametrize("equal_var", [True, "moderated"])
def test_all_layouts_agree(equal_var):
    samples = labelled(np.array([SEEDS.T, SEEDS.T**2]) + np.arange(5)[:, None])
    samples[1, 2, 0] = np.nan
    questions = {name: QUESTIONS[name] for name in ("summary", "winner")}
    assert_layouts_agree(sample_layouts(samples, equal_var=equal_var), questions)


def test_several_very_noisy_candidates_draw_a_warning_and_one_does_not():
    genes = np.random.default_rng(0).normal(size=(3, 2000))
    pd.DataFrame(genes * np.where(np.arange(2000) < 1, 30, 1)).zoom.from_samples(
        equal_var="moderated", cov="independent"
    )
    with pytest.warns(pdzoom.ZoomWarning, match="far noisier"):
        pd.DataFrame(genes * np.where(np.arange(2000) < 40, 4, 1)).zoom.from_samples(
            equal_var="moderated", cov="independent"
        )
