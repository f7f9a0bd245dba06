"""Differences and ratios of samples that share all or some of their units."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import xarray as xr
from numpy.testing import assert_allclose
from scipy import optimize, signal, stats

import pdzoom
from tests.helpers import ends, quiet

pytestmark = quiet


def runs(samples, along="unit", **stated):
    array = xr.DataArray(samples, dims=["run", along, "arm"])
    return array.zoom.from_samples(along, dim="arm", **stated)


def covered(answer, truth):
    return ((answer["ci_lower"] <= truth) & (truth <= answer["ci_upper"])).mean()


def width(answer):
    return (answer["ci_upper"] - answer["ci_lower"]).median()


def floor(count):
    return 0.9 - 3 * np.sqrt(0.09 / count)


def long(wide):
    return wide.rename_axis(index="unit", columns="arm").stack().dropna().rename("y").reset_index()


@pytest.mark.parametrize("lacking", [0, 4])
@pytest.mark.parametrize("factor", [1.5, -0.3])
def test_a_paired_ratio_is_where_the_t_test_of_arm_less_ratio_times_control_rejects(
    factor, lacking
):
    rng = np.random.default_rng(0)
    control = rng.normal(10, 3, 25)
    arm = factor * control + rng.normal(0, 2, 25)
    arm[:lacking] = np.nan

    def excess(ratio, side):
        test = stats.ttest_1samp((arm - ratio * control)[lacking:], 0)
        return test.statistic - side * stats.t.isf(0.025, test.df)

    lift = pd.DataFrame({"c": control, "a": arm}).zoom.from_samples(skew=False).versus("c", True)
    expected = [optimize.brentq(excess, -9, 9, (side,)) - 1 for side in (1, -1)]
    # With gaps, the control's own small part in the limits comes from all its units.
    assert_allclose(ends(lift.winner()), expected, atol=2e-3 if lacking else 1e-8)
    assert_allclose(lift.to_frame()["estimate"], np.nanmean(arm) / control[lacking:].mean() - 1)


def test_a_ratio_allows_for_autocorrelation_that_proportional_noise_hides():
    rng = np.random.default_rng(1)
    noise = signal.lfilter([1], [1, -0.8], rng.normal(size=(600, 150, 4)), axis=1)[:, 50:]
    samples = (100 + 20 * rng.normal(size=(600, 100, 1))) * [1, 1.5, 1.5, 1.5] + noise
    assert covered(runs(samples, "time").versus(0, True).winner(alpha=0.1), 0.5) > floor(600)


def test_a_ratio_does_not_pay_for_skew_that_cancels():
    rng = np.random.default_rng(2)
    shared, noise = 5 + 3 * rng.lognormal(size=(400, 100, 1)), 0.3 * rng.normal(size=(400, 100, 4))
    answer = runs(shared * [1, 1.5, 1.5, 1.5] + noise).versus(0, True).winner(alpha=0.1)
    se = 0.3 * np.hypot(1, 1.5) / 10 / (5 + 3 * np.exp(0.5))
    assert covered(answer, 0.5) > floor(400)
    assert width(answer) < 1.15 * 2 * stats.norm.isf(0.05 / 3) * se


@pytest.mark.parametrize("others", [0, 400])
@pytest.mark.parametrize("best", ["max", "min"])
def test_partly_shared_units_get_the_paired_t_test_on_those(best, others):
    rng = np.random.default_rng(3)
    wide = pd.DataFrame(rng.normal([0, 0.3], 1, (30, 2)) + 5 * rng.normal(size=(30, 1)))
    wide.iloc[:3, 0] = wide.iloc[-5:, 1] = np.nan
    test = stats.ttest_rel(*wide.dropna().to_numpy().T[::-1])
    # Candidates on units of their own make the table of all units sparse.
    alone = pd.DataFrame({"unit": 30 + np.arange(others), "arm": 2 + np.arange(others) // 10})
    table = pd.concat([long(wide), alone.assign(y=rng.normal(size=others))])
    arms = table.zoom.from_samples("y", "arm", unit="unit", skew=False)
    lift = arms.versus(0).top_k(99, best=best).query("arm == 1")
    assert_allclose(lift[["naive_lower", "naive_upper"]], [test.confidence_interval()])
    if not others:
        sizes = [len(arms.shortlist(alpha=test.pvalue / 2 * f, best=best)) for f in (0.99, 1.01)]
        assert sizes == [2, 1]


def test_partly_shared_answers_get_mcnemars_test_on_those():
    rows = [(1, 0)] * 9 + [(0, 1)] * 2 + [(1, 1)] * 20 + [(np.nan, 1)] * 6 + [(0, np.nan)] * 3
    arms = pd.DataFrame(rows).zoom.from_samples()
    p = stats.binom.sf(8, 11, 0.5) - stats.binom.pmf(9, 11, 0.5) / 2
    assert [arms.shortlist(alpha=p * f)["candidate"].tolist() for f in (0.99, 1.01)] == [
        [0, 1],
        [0],
    ]
    assert_allclose(arms.versus(1).to_frame()["estimate"], 7 / 31)


def test_skewed_shared_noise_with_gaps_in_one_arm():
    rng = np.random.default_rng(4)
    samples = 3 * rng.lognormal(size=(1000, 100, 1)) + 0.3 * rng.normal(size=(1000, 100, 3))

    def lacking(share):
        return runs(np.where((rng.random(samples.shape) < share) & [1, 0, 0], np.nan, samples))

    assert lacking(0.1).shortlist_mask(alpha=0.1).mean("run").min() > floor(1000)
    assert width(lacking(0.02).versus(0).winner()) < 1.05 * width(runs(samples).versus(0).winner())


@pytest.mark.parametrize("rivals", [1, 15])
@pytest.mark.parametrize("stated", [{}, {"bounds": (-9, 20)}])
def test_skipping_the_hard_tasks_does_not_win_the_shortlist(stated, rivals):
    rng = np.random.default_rng(5)
    ease = np.linspace(0, 10, 400)[:, None]
    wide = pd.DataFrame(
        ease + rng.normal(0, 0.3, (400, 1 + rivals)) - 3 * (np.arange(1 + rivals) > 1)
    )
    wide[0] = (wide[0] - 1).where(ease[:, 0] > 5)
    arms = wide.zoom.from_samples(**stated)
    assert arms.shortlist()["candidate"].tolist() == [1]
    assert arms.versus(1).top_k(99).query("candidate == 0")["ci_upper"].item() < 0
    with pytest.warns(pdzoom.ZoomWarning, match="lacks units .* higher"):
        assert arms.winner()["candidate"].item() == 0


def test_units_that_are_missing_at_random_draw_no_warning():
    rng = np.random.default_rng(6)
    samples = 3 * rng.normal(size=(300, 60, 1)) + rng.normal(size=(300, 60, 4))
    with np.testing.assert_no_warnings():
        runs(np.where(rng.random(samples.shape) < 0.2, np.nan, samples)).winner()


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("scale", [1e6, 1e9])
def test_shared_noise_of_any_size_cancels(scale, gaps):
    rng = np.random.default_rng(7)
    own = rng.exponential(size=(20, 40, 5)) * [1, -1, 1, 2, 1] + [0, 2, 0, -1, -0.3]
    own[:, :3, 2] = np.nan if gaps else own[:, :3, 2]
    plain, shared = (runs(own + each * rng.normal(size=(20, 40, 1))) for each in (10, scale))
    for question, column in [("shortlist", "max_gap"), ("ranks", "rank_upper")]:
        expected, found = (getattr(each, question)().sort_index() for each in (plain, shared))
        assert_allclose(found[column], expected[column], atol=1e-3)
    assert_allclose(ends(shared.versus(0).winner()), ends(plain.versus(0).winner()), atol=1e-4)


def test_shared_noise_of_any_size_cancels_in_a_matrix():
    plain, shared = (
        pdzoom.from_arrays([2, 0, 1, -3.0], cov=np.eye(4) + each).shortlist() for each in (1, 1e12)
    )
    assert_allclose(shared["max_gap"], plain["max_gap"], rtol=5e-3)
    assert (shared["max_gap"] >= plain["max_gap"] - 1e-3).all()


@pytest.mark.parametrize(("z", "kept"), [(2.48, True), (2.62, False)])
def test_bounded_differences_correlate_as_their_standard_errors_do(z, kept):
    # Against a nearly constant arm, 19 differences are independent: Šidák's value is 2.54.
    rivals = np.tile(np.resize([0.1, 0.9], 3000)[:, None], 19)
    pair = pd.DataFrame(rivals[:, :1]).zoom.from_samples(bounds=(0, 1))
    lowest = pair.winner(alpha=2 * stats.norm.sf(z))["ci_lower"].item()
    wide = pd.DataFrame(rivals).assign(still=lowest)
    members = wide.zoom.from_samples(bounds=(0, 1), cov="independent").shortlist(alpha=0.1)
    assert ("still" in members["candidate"].tolist()) == kept


def test_differences_lean_as_their_noisier_member_does():
    rng = np.random.default_rng(8)
    noise = (rng.lognormal(0, 0.5, (1000, 20, 20)) - np.exp(0.125)) * np.geomspace(0.33, 3, 20)
    ranks = runs(noise + 5 * rng.normal(size=(1000, 20, 1))).ranks(alpha=0.1, draws=999)
    right = (ranks["rank_lower"] == 1) & (ranks["rank_upper"] == 20)
    assert right.groupby(ranks["run"]).all().mean() > floor(1000)


@pytest.mark.parametrize("stated", [{}, {"bounds": (0, 1)}])
def test_ratios_of_partly_shared_answers_are_those_on_the_shared_units(stated):
    old, new = [1] * 80 + [0] * 20 + [np.nan] * 100, [1] * 90 + [0] * 10 + [1] * 20 + [0] * 80
    wide = pd.DataFrame({"old": old, "new": new})
    partly, shared = (
        each.zoom.from_samples(**stated).versus("old", True).winner() for each in (wide, wide[:100])
    )
    assert_allclose(partly["estimate"], 0.125)
    assert_allclose(ends(partly), ends(shared), atol=0.03)


def test_a_few_shared_units_are_not_chosen_by_their_luck():
    rng = np.random.default_rng(9)
    samples = 3 * rng.normal(size=(1500, 30, 1)) + rng.normal(size=(1500, 30, 20))
    absent = rng.permuted(np.tile(np.arange(30)[:, None] < 15, (1500, 1, 20)), axis=1)
    lifts = runs(np.where(absent, np.nan, samples)).versus(0)
    answer = lifts.near_winners(method="simultaneous", alpha=0.1)
    right = (answer["ci_lower"] <= 0) & (answer["ci_upper"] >= 0)
    assert right.groupby(answer["run"]).all().mean() > floor(1500)


def test_shrink_takes_a_lift_with_gaps_as_precise_as_it_is():
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(rng.normal([0, 3, 1, 2.9], 1, (60, 4)) + rng.normal(50, 10, (60, 1)))
    wide.iloc[:20, 0] = np.nan
    last = wide.zoom.from_samples().versus(2).shrink().iloc[-1]
    assert abs(last["shrunk"] - last["estimate"]) < 0.1
    assert last["shrunk_se"] < 1.1 * last["se"]
    assert last["p_best"] < 1e-3


@pytest.mark.parametrize("lazy", [False, True])
def test_the_map_of_shrink_is_paired_as_the_table_is(lazy):
    rng = np.random.default_rng(1)
    values = rng.normal(np.arange(6), 1, (20, 6)) + rng.normal(0, 10, (20, 1))
    array = xr.DataArray(values, dims=["unit", "arm"])
    arms = (array.chunk(arm=2) if lazy else array).zoom.from_samples("unit")
    assert_allclose(arms.shrink_map()["shrunk"], arms.shrink().sort_index()["shrunk"])


def test_a_ratio_of_coefficients_is_refused_or_doubted():
    data = pd.DataFrame({"g": list("abc") * 6, "y": np.arange(18.0) % 5 + np.tile([9, 20, 30], 6)})
    with pytest.raises(ValueError, match="differences from a reference level"):
        pdzoom.from_model(smf.ols("y ~ C(g)", data).fit(), "C(g)").versus("b", relative=True)
    with pytest.warns(pdzoom.ZoomWarning, match="divides the coefficients as they are"):
        pdzoom.from_model(smf.ols("y ~ 0 + C(g)", data).fit()).versus("b", relative=True)


@pytest.mark.parametrize("layout", ["long", "wide", "weighted", "array"])
def test_arms_that_share_few_of_their_users_are_compared_on_all(layout):
    values = np.random.default_rng(10).normal([0, 1], 1, (1970, 2))
    values[:30, 1] = values[:30, 0]
    values[30:1000, 1] = values[1000:, 0] = np.nan
    wide = pd.DataFrame(values)
    arms = {
        "long": lambda: long(wide).zoom.from_samples("y", "arm", unit="unit"),
        "wide": wide.zoom.from_samples,
        "weighted": lambda: wide.assign(w=2.0).zoom.from_samples(weights="w"),
        "array": lambda: runs(values[None]),
    }[layout]()
    lift = arms.versus(0).winner()
    errors = (wide - wide.mean()).fillna(0) / np.sqrt(1000 * 999)
    assert_allclose(lift["estimate"], wide[1].mean() - wide[0].mean())
    assert_allclose(lift["se"], np.linalg.norm(errors[1] - errors[0]))
    assert len(arms.shortlist()) == 1


def diverging(value, gaps=False):
    wide = pd.DataFrame(np.random.default_rng(11).normal([1, 1.1, 1.5, 2], 0.1, (50, 4)))
    wide.iloc[7, 3] = value
    wide.iloc[7:9, 1] = np.nan if gaps else wide.iloc[7:9, 1]
    return wide


@pytest.mark.parametrize("value", [1e8, 4e14])
@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    "read",
    [
        lambda wide: wide.zoom.from_samples(),
        lambda wide: wide.assign(w=np.arange(50) % 3 + 1).zoom.from_samples(weights="w"),
        lambda wide: (
            long(wide)
            .rename(columns={"arm": "candidate"})
            .zoom.from_samples("y", "candidate", unit="unit")
        ),
        lambda wide: wide.zoom.from_metric(np.mean),
    ],
    ids=["wide", "weighted", "long", "metric"],
)
def test_a_diverged_value_leaves_the_other_candidates_pairs_alone(read, gaps, value):
    wide = diverging(value, gaps)
    arms = read(wide)
    members = set(arms.shortlist(best="min")["candidate"])
    # One that lacks the row may beat the last on the other rows.
    assert members | ({3} if gaps else set()) == {0, 3}
    with_it, without = (each.versus(0).to_frame() for each in (arms, read(wide.iloc[:, :3])))
    assert_allclose(with_it[["estimate", "se"]][:2], without[["estimate", "se"]], rtol=1e-6)


@pytest.mark.parametrize("gaps", [False, True])
def test_beside_a_diverged_value_a_pair_still_gets_its_paired_t_test(gaps):
    wide = diverging(4e14, gaps).drop(columns=2)
    level = stats.ttest_rel(*wide[[0, 1]].dropna().to_numpy().T).pvalue / 2
    arms = wide.zoom.from_samples(skew=False)
    # The critical value lies between the uncorrected one and Bonferroni's for two rivals.
    lists = [arms.shortlist(best="min", alpha=level * factor) for factor in (0.99, 2.02)]
    assert [1 in each["candidate"].tolist() for each in lists] == [True, False]
