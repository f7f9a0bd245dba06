import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pdzoom
from tests import reference
from tests.helpers import EXPECTED, ends, equicorrelated, frame, quiet

CONDITIONING = ["conditional", "hybrid", "zoom_hybrid"]


@quiet
@pytest.mark.parametrize("case", EXPECTED["conditional"])
def test_reference_answers(case):
    arms = pdzoom.from_arrays(case["estimate"], case.get("se"), cov=case["cov"])
    result = arms.winner(method="conditional", alpha=case["alpha"])
    assert_allclose(ends(result), case["conditional"], rtol=1e-6)
    assert_allclose(result["median_unbiased"], case["median_unbiased"], rtol=1e-6)
    if "hybrid" in case:
        result = arms.winner(method="hybrid", alpha=case["alpha"])
        assert_allclose(ends(result), case["hybrid"], rtol=1e-6)


def pivot(x, mean, low, high):
    """Return P(X ≥ x) for a unit normal truncated to [low, high], with 80 digits."""
    with mpmath.workdps(80):
        low, x, high = (mpmath.ncdf(mpmath.mpf(mean) - each) for each in (low, x, high))
        return float((x - high) / (low - high))


@quiet
@pytest.mark.parametrize("gap", [1e-12, 1e-6, 1e-2, 1, 9])
@pytest.mark.parametrize("alpha", [0.1, 1e-6])
def test_ends_invert_the_pivot_however_far_out(gap, alpha):
    result = frame([0, -gap]).zoom.winner(method="conditional", cov="independent", alpha=alpha)
    means = [*ends(result), result["median_unbiased"].item()]
    low, high, median = (pivot(0, mean, -gap, mpmath.inf) for mean in means)
    assert_allclose([low, 1 - high, median], [alpha / 2, alpha / 2, 0.5], rtol=1e-6)


def test_a_rival_that_outruns_the_winner_truncates_from_above():
    # The second estimate moves 1.5 times as far as the first, so the first wins only up to 2.
    cov = [[1, 1.5, 0], [1.5, 4, 0], [0, 0, 1]]
    result = pdzoom.from_arrays([1, 0.5, -1], cov=cov).winner(method="conditional", alpha=0.1)
    assert_allclose([pivot(1, mean, -1, 2) for mean in ends(result)], [0.05, 0.95], rtol=1e-7)


def test_an_exact_tie_is_unbounded_and_warns():
    with pytest.warns(pdzoom.ZoomWarning, match="nearly tied.*zoom"):
        result = frame([1, 1, 0]).zoom.winner(method="conditional", cov="independent")
    assert ends(result).tolist() == [-np.inf, np.inf]
    assert result["median_unbiased"].isna().all()


@pytest.mark.parametrize("method", CONDITIONING)
def test_a_near_tie_warns_and_a_clear_win_does_not(method):
    with pytest.warns(pdzoom.ZoomWarning, match="nearly tied.*zoom"):
        frame([1.001, 1, 0]).zoom.winner(method=method, cov="independent")
    result = frame([40, 1, 0]).zoom.winner(method=method, cov="independent")
    assert_allclose(ends(result), [38.04, 41.96], atol=0.04)
    assert_allclose(result["median_unbiased"], 40)


@quiet
@pytest.mark.parametrize(
    "x", [[3, 2, 1, -20], [5, 4.6, -6, -7, -8, -30], [0, -0.3, *[-12.0] * 30], [9, 0, 0, 0]]
)
def test_zoom_hybrid_is_the_hull_of_the_accepted_means(x):
    x, beta = np.array(x, float), 0.01
    bound, level = reference.independent(1.0, 1.0), (0.1 - beta) / (1 - beta)

    def tail(mean):
        radius = reference.active_radius(bound, np.append(0, (mean - x[1:]) / 3), beta)
        low, high = max(x[1], mean - radius), mean + radius
        cdf = stats.norm(mean).sf(np.clip([low, x[0], high], low, high))
        return (cdf[1] - cdf[2]) / (cdf[0] - cdf[2]) if low < high else 0.0

    result = frame(x).zoom.winner(method="zoom_hybrid", cov="independent", alpha=0.1)
    low, high = ends(result)
    assert_allclose([tail(low), tail(high)], [level / 2, 1 - level / 2], atol=1e-6)
    assert tail(result["median_unbiased"].item()) == pytest.approx(0.5, abs=1e-6)
    assert all(tail(mean) < level / 2 for mean in low - np.linspace(1e-4, 2, 25))
    assert all(tail(mean) > 1 - level / 2 for mean in high + np.linspace(1e-4, 2, 25))


@quiet
@pytest.mark.parametrize("method", CONDITIONING)
def test_it_covers_with_unequal_correlated_errors_and_the_median_is_unbiased(method):
    se, theta = np.array([1, 3, 0.3, 1, 2]), np.array([0, 0, 0, -6, -25])
    cov = equicorrelated(5, 0.6) * np.outer(se, se)
    x = np.random.default_rng(0).multivariate_normal(theta, cov, 1500)
    result = pdzoom.from_arrays(x, cov=cov, axis=1).winner(method=method, alpha=0.1, draws=4000)
    own, error = theta[result["dim_1"]], 3 / np.sqrt(len(x))
    covered = (result["ci_lower"] <= own) & (own <= result["ci_upper"])
    assert 0.9 - 0.3 * error <= covered.mean() <= 0.91 + 0.3 * error
    assert (result["median_unbiased"] > own).mean() == pytest.approx(0.5, abs=0.005 + 0.5 * error)


@quiet
@pytest.mark.parametrize("correlation", [0.8, -0.8])
@pytest.mark.parametrize("behind", [9.0, 12.0, 14.0])
def test_zoom_hybrid_allows_for_rivals_that_move_with_the_winner(correlation, behind):
    """Its first stage must hold the zoom test's radius wherever the winner's estimate falls."""
    x, beta = np.array([0, -0.3, *[-behind] * 30]), 0.01
    loading = np.array([1, 0, *[correlation] * 30])
    cov = np.outer(loading, loading) + np.diag(1 - loading**2)
    bound, level = reference.independent(1.0, 1.0), (0.1 - beta) / (1 - beta)
    arms = pdzoom.from_arrays(x, cov=cov)
    cap = arms.winner(method="simultaneous", alpha=beta)["ci_upper"].item()

    def tail(mean):
        # The radius on each side, with each rival as high as it gets over that side of the box.
        back, ahead = (
            reference.active_radius(
                bound, (mean - x - np.maximum(loading * mean, loading * edge)) / 3, beta
            )
            for edge in (mean - cap, mean + cap)
        )
        return pivot(0, mean, max(-0.3, mean - min(back, cap)), mean + min(ahead, cap))

    low, high = ends(arms.winner(method="zoom_hybrid", alpha=0.1))
    assert_allclose([tail(low), tail(high)], [level / 2, 1 - level / 2], atol=1e-5)
