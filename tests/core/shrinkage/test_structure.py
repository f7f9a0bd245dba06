"""Shrinkage where precision predicts the value, noise is shared, or each group has one lift."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import pdzoom
from benchmarks.shrinkage import by_precision, portfolio, rms, skewed
from tests.helpers import frame, paper_data, quiet, sample_grid


def test_noisy_cells_that_warm_faster_keep_their_lead():
    cells = frame([0.15] * 20 + [0.5] * 4, [0.02] * 20 + [0.15] * 4).zoom.shrink()
    assert (cells["shrunk"][:4] >= 0.35).all()
    assert cells["p_best"][:4].sum() > 0.9
    assert_allclose(cells["shrunk"][4:], 0.15, atol=0.01)


@quiet
def test_the_north_of_a_climate_model_keeps_its_faster_warming():
    air = sample_grid("A1B_north_america.nc", "air_temperature")[:, ::2, ::2]
    later = air[140:].zoom.from_trend("time").to_frame()
    trends = air[100:140].zoom.from_trend("time").shrink().sort_index()
    north = later["estimate"] > later["estimate"].quantile(0.9)
    assert trends["estimate"][north].mean() > 1.3 * trends["estimate"].mean()
    assert trends["shrunk"][north].mean() > 1.3 * trends["shrunk"].mean()


@pytest.mark.parametrize(("truth", "most"), [("the mean rises", 0.6), ("the spread rises", 0.95)])
def test_the_shrunk_winner_beats_the_raw_one_where_precision_predicts_the_value(truth, most):
    errors = by_precision(truth, 300, together=True)
    assert rms(errors["shrunk"]) < most * rms(errors["raw"])


@pytest.mark.parametrize("as_table", [False, True])
def test_an_error_that_rises_with_its_estimate_by_chance_is_no_evidence(as_table):
    errors = skewed(as_table, 20, together=False)
    assert rms(errors["shrunk"]) < 0.2 * rms(errors["raw"])


@pytest.mark.parametrize("others", [20, 200])
@pytest.mark.parametrize("spread", [0.0, 0.3])
def test_the_worse_of_two_checkpoints_is_not_the_best(spread, others):
    rng = np.random.default_rng(0)
    scores = rng.normal(rng.normal(0, spread, others + 2), 1, (200, others + 2))
    scores[:, 0] += scores.mean(axis=0).max() - scores[:, 0].mean() + 0.05
    # The paired t is 10.
    scores[:, 1] = scores[:, 0] - 0.01 + 0.001 * 200**0.5 * stats.zscore(rng.normal(size=200))
    board = pd.DataFrame(scores).zoom.from_samples(skew=False).summary()
    assert board.loc[1, ["rank", "shortlisted"]].tolist() == [2, False]
    assert board.loc[1, "p_best"] <= 0.01 < board.loc[0, "p_best"]
    assert board.loc[1, "shrunk"] < board.loc[0, "shrunk"]
    assert board["p_best"].sum() == pytest.approx(1)


@pytest.mark.parametrize("outlier", [1e4, -1e4, 4e14])
def test_an_outlier_gives_no_chance_to_rivals_that_are_surely_beaten(outlier):
    scores = np.random.default_rng(0).normal([1.5, 0.5, 0.4, 0, 0], 1, (100, 5))
    scores[0, 4] = outlier
    chances = pd.DataFrame(scores).zoom.from_samples(skew=False).shrink()["p_best"]
    assert chances[[1, 2, 3]].max() < 0.001
    assert chances[0] > 0.75


@quiet
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("alone", [False, True])
def test_skew_gives_no_chance_to_a_forecaster_that_loses_every_task(alone, sign):
    losses = paper_data("fev_quantile_loss.csv").select_dtypes("number")
    losses = losses.drop(columns="AutoETS").dropna(axis=1)
    if alone:
        # No other model is then as noisy, so the prior cannot learn that noisy ones are worse.
        losses = losses.loc[:, (losses.mean() < 1.42) | (losses.columns == "Naive")]
    assert (losses["Naive"] > losses["Chronos-2"]).all()
    models, best = (sign * losses).zoom.from_samples(), "min" if sign > 0 else "max"
    board = models.summary(best=best)
    assert board.loc[~board["shortlisted"], "p_best"].sum() < 0.05
    lifts = models.versus("Chronos-2")
    for result in (board, lifts.shrink(best=best), lifts.shrink(best=best, center=0)):
        naive = result.set_index("candidate").loc["Naive"]
        assert naive["p_best"] < 0.005
        assert abs(naive["shrunk"] - naive["estimate"]) < 1.96 * naive["se"]


@quiet
@pytest.mark.parametrize("best", ["max", "min"])
def test_tied_means_of_paired_skewed_samples_are_pulled_together(best):
    samples = xr.DataArray(np.random.default_rng(0).lognormal(size=(20, 40, 30)))
    winners = samples.zoom.from_samples("dim_2", dim="dim_1").shrink(1, best=best)
    raw, shrunk = (rms(winners[name] - np.exp(0.5)) for name in ("estimate", "shrunk"))
    assert shrunk < raw / 4


def test_p_best_is_the_orthant_probability_of_the_full_covariance():
    # In each of many groups, two families share most of their noise. The prior is standard normal.
    rng = np.random.default_rng(0)
    cov = 0.1 * np.eye(6) + 0.9 * np.kron(np.eye(2), np.ones((3, 3)))
    x = rng.multivariate_normal(np.zeros(6), np.eye(6) + cov, 400)
    result = pdzoom.from_arrays(x, cov=cov, axis=1).shrink(center=0).sort_index()
    gain = np.linalg.inv(np.eye(6) + cov)
    draws = x @ gain + rng.multivariate_normal(np.zeros(6), np.eye(6) - gain, (2000, 1))
    chances = (draws.argmax(axis=2)[..., None] == np.arange(6)).mean(axis=0)
    assert rms(result["p_best"] - chances.ravel()) < 0.03
    # The prior is only estimated, so the means are set beside those that ignore the covariance.
    assert rms(result["shrunk"] - (x @ gain).ravel()) < rms(x / 2 - x @ gain) / 2


@pytest.mark.parametrize("size", [2, 3, 6, 100])
def test_only_differences_matter(size):
    rng = np.random.default_rng(1)
    shared, x = rng.normal(0, 0.5, (size, 2)), rng.normal(0, 2, size)
    cov = np.diag(rng.uniform(0.5, 2, size)) + shared @ shared.T
    answers = []
    for reference in (0, 1, size - 1):
        contrast = np.eye(size) - np.eye(size)[reference]
        levels = pdzoom.from_arrays(contrast @ x, cov=contrast @ cov @ contrast.T)
        result = levels.shrink().sort_index()
        assert result.loc[reference, ["shrunk", "shrunk_se"]].tolist() == [0, 0]
        answers.append([result["p_best"], result["shrunk"] - result["shrunk"][0]])
    assert_allclose(answers[1:], [answers[0]] * 2, atol=1e-9)


def test_the_reference_level_of_a_factor_changes_nothing():
    rng = np.random.default_rng(2)
    data = pd.DataFrame({"arm": np.repeat(list("abcd"), [8, 40, 15, 25]), "x": rng.normal(size=88)})
    data["y"] = data["x"] + 0.6 * (data["arm"] == "b") + rng.normal(size=88)
    chances = []
    for level in "ab":
        term = f"C(arm, Treatment('{level}'))"
        result = pdzoom.from_model(smf.ols(f"y ~ {term} + x", data).fit(), term).shrink()
        chances.append(result["p_best"])
    assert_allclose(*chances, atol=1e-9)


def test_a_portfolio_of_null_tests_claims_little():
    tests = portfolio(0.0)
    won = tests[tests["significant"]]
    assert len(won) > 3
    assert abs(won["shrunk"].sum()) <= won["estimate"].sum() / 4
    assert (tests["p_best"] == 1).all()


def test_a_portfolio_of_real_lifts_keeps_them():
    tests = portfolio(2.0)
    for some in (tests, tests[tests["significant"]]):
        assert some["shrunk"].sum() == pytest.approx(some["true"].sum(), rel=0.15)


def relative_lifts(sales, visits=600):
    arms = xr.DataArray(sales, dims=["test", "arm"])
    return arms.zoom.from_counts(visits, dim="arm", cov="independent").versus(0, relative=True)


@quiet
@pytest.mark.parametrize(
    ("lift", "options"),
    [
        (0, {}),
        (0.05, {}),
        (0.05, {"best": "min"}),
        (1, {}),
        (0, {"center": 0}),
        (0, {"best": "abs"}),
    ],
)
def test_a_portfolio_of_relative_lifts_finds_their_size(lift, options):
    sales = np.random.default_rng(0).binomial(600, [0.05, 0.05 * (1 + lift)], (2000, 2))
    errors = (relative_lifts(sales).shrink(**options)["shrunk"] + 1) / (1 + lift) - 1
    # One ratio has an error of 25%, and the mean of all one of 0.6%.
    assert abs(errors.mean()) < 0.02
    assert rms(errors) < 0.05


@quiet
def test_a_portfolio_of_revenue_lifts_is_not_pulled_down():
    rng, shape = np.random.default_rng(0), (1000, 2, 600)
    revenue = xr.DataArray(rng.binomial(1, 0.05, shape) * rng.lognormal(0, 0.5, shape))
    arms = revenue.zoom.from_samples("dim_2", dim="dim_1", cov="independent")
    assert abs(arms.versus(0, relative=True).shrink()["shrunk"].mean()) < 0.03


@quiet
def test_several_relative_lifts_keep_the_level_of_their_pooled_arms():
    sales = np.random.default_rng(0).binomial(600, 0.05, (1000, 5))
    # The centre's own noise, over the control's, is not shrunk. So the median is compared.
    assert abs(relative_lifts(sales).shrink()["shrunk"].median()) < 0.04


@quiet
def test_clear_relative_lifts_stand_out_of_a_null_portfolio():
    sales = np.random.default_rng(0).binomial(600, 0.05, (300, 2))
    sales[:3] = [[30, 0], [30, 1], [30, 300]]
    result = relative_lifts(sales).shrink()
    assert result["shrunk"][:2].between(-1, -0.9).all()
    se = 10 * (0.95 / 30 + 0.5 / 300) ** 0.5
    assert_allclose(result[["shrunk", "shrunk_se"]].iloc[2], [9, se], rtol=0.05)


def test_relative_lifts_may_cross_0_or_be_known():
    arms = pdzoom.from_arrays([[10, -5], [10, 0], [10, 11]], [[1, 1], [1, 0], [1, 1]], axis=1)
    shrunk = arms.versus(0, relative=True).shrink()["shrunk"]
    assert_allclose(shrunk, [-1.5, -1, 0.1], atol=0.06)


def test_a_few_lone_lifts_start_from_0_beside_a_larger_test():
    arms = frame([0, 1.5, 0, 1, 2, 0, 1.5], test=list("aabbbcc"), arm=list("xyxyzxy"))
    lifts = arms.zoom.versus({"arm": "x"}, by="test").shrink().sort_index()
    assert 0.5 < lifts["shrunk"][1] == pytest.approx(lifts["shrunk"][6])
    assert lifts["shrunk"][1] < 1.2
    assert lifts["shrunk"][[3, 4]].mean() == pytest.approx(1.5)


def test_it_says_when_nothing_can_be_shrunk():
    lone = pdzoom.from_arrays([[1], [2]], 1, axis=1)
    with pytest.warns(pdzoom.ZoomWarning, match="Nothing was shrunk.*leave out the grouping"):
        assert lone.shrink()["shrunk"].tolist() == [1, 2]
    assert (lone.shrink(center=0)["shrunk"] < [1, 2]).all()
    lift = frame([1, 2]).zoom.versus(0)
    with pytest.warns(pdzoom.ZoomWarning, match=r"Nothing was shrunk.*0 for an effect\.$"):
        assert lift.shrink()["shrunk"].item() == pytest.approx(1)
    assert lift.shrink(center=0)["shrunk"].item() < 0.6
