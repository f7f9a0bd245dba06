import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import xarray as xr
from numpy.testing import assert_allclose
from scipy import optimize, stats

import pdzoom
from tests import reference
from tests.core.regions.test_monte_carlo import one_factor
from tests.helpers import ask, assert_same, ends, every_question, frame, quiet


def test_independent_arms_agree_with_dunnett():
    rng = np.random.default_rng(0)
    samples = [
        rng.normal(mean, 1, n) for mean, n in [(0, 5000), (0.1, 3000), (0.05, 9000), (0, 4000)]
    ]
    pooled = np.sqrt(sum(((s - s.mean()) ** 2).sum() for s in samples) / (21_000 - 4))
    arms = frame([s.mean() for s in samples], [pooled / len(s) ** 0.5 for s in samples]).zoom
    ours = arms.versus(0, cov="independent").near_winners(method="simultaneous").sort_index()
    theirs = stats.dunnett(*samples[1:], control=samples[0], random_state=0).confidence_interval()
    assert_allclose(ends(ours), np.transpose(theirs), atol=2e-4)


@pytest.mark.parametrize("control", [0.1, 1, 4])
def test_zoom_allows_for_the_shared_control(control):
    x, se = np.array([9, 8, 1, -14, -30.0]), np.full(5, np.hypot(1, control))
    bound = one_factor(se, se, control**2 / se[0] ** 2)
    _, winner, best, everyone = reference.answers(x, se, bound, 0.05)
    lifts = frame([0, *x], [control, *[1] * 5]).zoom.versus(0, cov="independent")
    assert_allclose(ends(lifts.winner()), winner, atol=2e-3)
    assert_allclose(ends(lifts.best_value()), best, atol=2e-3)
    everyone = reference.boxed(everyone, *lifts.to_frame()[["estimate", "se"]].to_numpy().T, 0.05)
    assert_allclose(ends(lifts.near_winners()), everyone, atol=5e-3)


@quiet
@every_question
@pytest.mark.parametrize("best", ["max", "min", "abs"])
def test_a_matrix_is_transformed(question, best):
    mixing = np.random.default_rng(0).normal(size=(4, 6))
    x, cov, contrast = np.array([1, 5, -4, 3.0]), mixing @ mixing.T, np.eye(4)[1:] - np.eye(4)[0]
    ours = ask(pdzoom.from_arrays(x, cov=cov).versus(0), question, best=best)
    plain = pdzoom.from_arrays(contrast @ x, cov=contrast @ cov @ contrast.T)
    assert_same(ours, ask(plain, question, best=best), atol=0.05)


@pytest.mark.parametrize("joint", [False, True])
def test_shared_units_are_subtracted(joint):
    rng = np.random.default_rng(0)
    runs = pd.DataFrame(rng.normal(size=(15, 4)) + rng.normal(0, 9, (15, 1)), columns=list("abcd"))
    plain = runs[list("bcd")].sub(runs["a"], axis=0).zoom.from_samples(joint=joint)
    assert_same(
        runs.zoom.from_samples(joint=joint).versus("a").near_winners(),
        plain.near_winners(),
        atol=1e-6,
    )


def test_errors_of_unknown_dependence_add():
    best = frame([1, 5, 4], [2, 1, 1]).zoom.versus(0).winner()
    assert best[["estimate_input", "estimate", "se"]].iloc[0].tolist() == [5, 4, 3]
    assert_allclose(ends(best), 4 + 3 * stats.norm.isf(0.05 / 8) * np.array([-1, 1]))


@pytest.mark.parametrize("arm", [13.0, 0.5, -6.0])
@pytest.mark.parametrize("correlation", [0, 0.7, -0.5])
def test_a_ratio_has_fiellers_limits(arm, correlation):
    cov = np.array([[1, 2 * correlation], [2 * correlation, 4]])

    def pivot(ratio, side):
        weights = np.array([-ratio, 1])
        return weights @ [10, arm] / np.sqrt(weights @ cov @ weights) - side * stats.norm.isf(0.025)

    expected = [optimize.brentq(pivot, -9, 9, (side,)) - 1 for side in (1, -1)]
    lifts = pdzoom.from_arrays([10, arm], cov=cov).versus(0, relative=True)
    for best in ("max", "min", "abs"):
        assert_allclose(ends(lifts.winner(best=best)), expected, rtol=1e-5)
    slope = np.array([-arm / 100, 0.1])
    assert_allclose(lifts.to_frame()["se"], np.sqrt(slope @ cov @ slope))


@pytest.mark.parametrize("arm", [13.0, 0.5, -6.0])
def test_a_ratio_of_unknown_dependence_spans_the_box(arm):
    z = stats.norm.isf(0.0125) * np.array([-1, 1])
    corners = np.divide.outer(arm + 2 * z, 10 + z) - 1
    lifts = frame([10, arm], [1, 2]).zoom.versus(0, True)
    assert_allclose(ends(lifts.winner()), [corners.min(), corners.max()])


def test_on_the_log_scale_a_ratio_is_a_difference():
    arms = pdzoom.from_arrays([2, 3], [0.3, 0.4], cov="independent", scale="log")
    z = stats.norm.isf(0.025) * np.array([-1, 1])
    assert_allclose(ends(arms.versus(0, True).winner()), 1.5 * np.exp(0.5 * z) - 1, rtol=1e-6)
    (low, high), (bottom, top) = 3 * np.exp(0.4 * z), 2 * np.exp(0.3 * z)
    expected = [1 - np.hypot(3 - low, top - 2), 1 + np.hypot(high - 3, 2 - bottom)]
    assert_allclose(ends(arms.versus(0).winner()), expected, rtol=1e-6)


@pytest.mark.parametrize("hits", [0, 12])
def test_rates_stay_finite(hits):
    arms = pd.DataFrame({"k": [20, hits], "n": [400, 100]}).zoom.from_counts(
        "k", "n", cov="independent"
    )
    (bottom, top), (low, high) = (
        stats.binomtest(*each).proportion_ci() for each in [(20, 400), (hits, 100)]
    )
    rate = hits / 100
    reach = [-np.hypot(rate - low, top - 0.05), np.hypot(high - rate, 0.05 - bottom)]
    assert_allclose(ends(arms.versus(0).winner()), rate - 0.05 + np.array(reach), rtol=1e-5)
    least, most = 1 + ends(arms.versus(0, True).winner())
    assert_allclose(most * 0.05 - rate, np.hypot(high - rate, most * (0.05 - bottom)), rtol=1e-5)
    assert_allclose(rate - least * 0.05, np.hypot(rate - low, least * (top - 0.05)), atol=1e-7)


def test_a_fits_lifts_are_its_contrasts():
    data = pd.DataFrame({"g": list("abc") * 6, "y": np.random.default_rng(0).normal(size=18)})
    lifts = pdzoom.from_model(smf.ols("y ~ 0 + g", data).fit()).versus("g[a]")
    expected = smf.ols("y ~ g", data).fit().conf_int().iloc[1:]
    assert_allclose(lifts.top_k(2).sort_index()[["naive_lower", "naive_upper"]], expected)


@pytest.mark.parametrize("best", ["max", "min"])
def test_between_lifts_the_control_cancels(best):
    arms = frame([100, 120, 118, 90], [9, 1, 1, 1])
    lifts, alone = arms.zoom.versus(0, cov="independent"), arms[1:].zoom
    for question, column in [("shortlist", "max_gap"), ("ranks", "rank_upper")]:
        expected = getattr(alone, question)(cov="independent", best=best)[column]
        assert_allclose(getattr(lifts, question)(best=best)[column], expected)
    gaps = alone.shortlist(cov="independent", alpha=0.045, best=best)["max_gap"]
    ratios = arms.zoom.versus(0, True, cov="independent").shortlist(best=best)
    assert_allclose(ratios["max_gap"], gaps / (100 - 9 * stats.norm.isf(0.005)))


def test_maps_of_lifts_stay_lazy():
    values = 20 + np.random.default_rng(0).normal(size=(9, 3, 4))
    array = xr.DataArray(
        values, {"model": list("abc")}, ["year", "model", "x"], attrs={"units": "K"}
    )
    for relative in (False, True):
        lazy, eager = (
            each.zoom.from_samples("year", dim="model").versus("a", relative)
            for each in (array.chunk(x=2, year=4), array)
        )
        assert lazy.winner_map()["ci_lower"].chunks
        assert ("units" in lazy.winner_map()["estimate"].attrs) is not relative
        assert_allclose(lazy.winner_map()["ci_lower"], eager.winner()["ci_lower"])
        assert_allclose(lazy.winner()["ci_lower"], eager.winner()["ci_lower"])
        assert not lazy.shortlist_mask().sel(model="a").any()
