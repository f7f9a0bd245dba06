"""Joint laws with estimated variances, against draws from their definitions."""

import numpy as np
import pytest
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import pdzoom
from pdzoom.samples.storage import Samples
from pdzoom.samples.units import Units
from tests.helpers import ends, equicorrelated


def radius(candidates):
    best = candidates.winner(method="simultaneous", alpha=0.1)
    return ((best["ci_upper"] - best["estimate"]) / best["se"]).item()


def test_a_matrix_is_drawn_with_the_fewest_degrees_of_freedom():
    arms = pdzoom.from_arrays([0, 0], cov=equicorrelated(2, 0.999), dof=[4, 1000])
    # Both errors are nearly one, so the heavier tail sets the radius; and the floor of each
    # candidate's own quantile must not be all that does.
    wider = pdzoom.from_arrays([0, 0, 0], cov=equicorrelated(3, 0.3), dof=[4, 4, 1000])
    assert_allclose(radius(arms), stats.t.isf(0.05, 4), rtol=0.03)
    assert radius(wider) >= 0.99 * largest_t(0.3, 2, 4, pooled=False)


def largest_t(correlation, size, dof, pooled):
    """Return the 90% quantile of the largest |t|, with one variance estimate or one each."""
    rng, root = np.random.default_rng(0), np.linalg.cholesky(equicorrelated(size, correlation))
    errors = rng.normal(size=(100_000, dof + 1, size)) @ root.T
    spread = np.sqrt((errors[:, 1:] ** 2).mean(axis=1))
    if pooled:
        spread = np.sqrt(rng.chisquare(dof, (100_000, 1)) / dof)
    return np.quantile(np.abs(errors[:, 0] / spread).max(axis=1), 0.9)


def test_a_matrix_with_degrees_of_freedom_has_every_variance_estimated():
    arms = pdzoom.from_arrays(np.zeros(5), cov=equicorrelated(5, 0.2), dof=5)
    apart, pooled = (largest_t(0.2, 5, 5, pooled) for pooled in (False, True))
    assert pooled < 0.95 * apart
    assert_allclose(radius(arms), apart, rtol=0.02)


@pytest.mark.parametrize("robust", [False, True])
def test_only_a_plain_least_squares_fit_pools_its_variance(robust):
    # Two rows for each of five arms, all with the same residuals, less a little overlap.
    exog = np.eye(5).repeat(2, axis=0) + 0.01
    how = {"cov_type": "HC1", "use_t": True} if robust else {}
    fit = sm.OLS(np.tile([1.0, -1], 5), exog).fit(**how)
    assert_allclose(radius(pdzoom.from_model(fit)), largest_t(0, 5, 5, not robust), rtol=0.02)


def test_listed_samples_equal_those_of_a_table():
    rng = np.random.default_rng(0)
    for _ in range(50):
        values = np.where(rng.random((6, 4)) < 0.3, np.nan, rng.normal(size=(6, 4)))
        values[:, 0], index = 1.0, rng.permutation(6)[:5]
        table = Units.of(values.T)
        listed = table.long().at(rng.permutation(np.isfinite(values).sum()))
        long, wide = (Samples.of(each).take(index) for each in (listed, table))
        np.testing.assert_equal(wide.block(), values[index])
        np.testing.assert_equal(long.block(), values[index][:, np.isfinite(values[index]).any(0)])
        np.testing.assert_equal(long.usual(), wide.usual())


def board(shared, runs=1, size=8):
    rng = np.random.default_rng(0)
    ease, luck = rng.normal(size=(runs, 400, 1)), rng.normal(size=(runs, 400, size))
    return shared**0.5 * ease + (1 - shared) ** 0.5 * luck < 0


def answers(hits, **stated):
    array = xr.DataArray(hits, dims=["run", "question", "model"])
    return array.zoom.from_samples("question", dim="model", **stated)


@pytest.mark.parametrize("draws", [None, 20_000])
def test_copies_of_right_and_wrong_answers_need_no_correction(draws):
    hits = board(1.0)
    best = answers(hits, joint=True).winner(draws=draws)
    assert "joint by resampling" in best.attrs["noise"]
    exact = stats.binomtest(hits[0, :, 0].sum(), 400).proportion_ci()
    np.testing.assert_allclose(ends(best), exact, atol=1e-3)


@pytest.mark.parametrize("draws", [None, 20_000])
def test_unrelated_answers_get_sidaks_level(draws):
    hits = board(0.0)
    best = answers(hits, joint=True).winner(draws=draws, method="simultaneous")
    exact = stats.binomtest(hits[0].sum(axis=0).max(), 400).proportion_ci(0.95 ** (1 / 8))
    np.testing.assert_allclose(ends(best), exact, atol=1e-3)


@pytest.mark.parametrize("method", ["zoom", "anchored"])
def test_shared_questions_shorten_values_and_lifts_even_beside_constant_answers(method):
    hits = board(0.98)
    hits[..., 0] = False
    widths = []
    for joint in (True, False):
        models = answers(hits, joint=joint)
        asked = models, models.versus(0)
        widths.append([np.diff(ends(each.winner(method=method))).item() for each in asked])
    assert (np.divide(*widths) < 0.96).all()
