"""Pooled and moderated variances."""

import numpy as np
import pytest
from scipy import stats

from pdzoom.core.noise.moderation import fit_prior, moderate, pool
from pdzoom.core.numerics.segments import Segments


def test_the_pooled_variance_is_the_mean_square_within():
    variances, dof = np.array([1.0, 4.0, np.nan, 9.0, np.nan]), np.array([2.0, 4.0, 0.0, 3.0, 0.0])
    pooled, total = pool(variances, dof, Segments(np.array([3, 1, 1])))
    np.testing.assert_allclose(pooled, [3, 3, 3, 9, np.nan])
    np.testing.assert_allclose(total, [6, 6, 6, 3, 0])


def test_the_prior_that_made_the_variances_is_found_or_a_weaker_one():
    rng, groups = np.random.default_rng(0), Segments(np.full(20, 5000))
    true = 3 * 8 / rng.chisquare(8, 100_000)
    dof = np.full(100_000, 4.0)
    prior, strength = fit_prior(true * rng.chisquare(dof) / dof, dof, groups)
    assert np.median(prior) == pytest.approx(3, rel=0.04)
    assert 6.5 < np.median(strength) < 8


@pytest.mark.parametrize(
    "deviations",
    [np.ones(20), np.exp(stats.norm.ppf(np.linspace(0.01, 0.99, 200)) / 2), [10] * 5 + [1] * 495],
    ids=["equal", "lognormal", "a few are ten times as noisy"],
)
def test_bonferroni_limits_from_moderated_variances_cover_and_are_far_shorter(deviations):
    rng, count = np.random.default_rng(1), len(deviations)
    groups, sd = Segments(np.full(400, count)), np.tile(deviations, 400)
    errors, own = rng.normal(0, sd), sd**2 * rng.chisquare(2, len(sd)) / 2
    variances, dof = moderate(own, np.full(len(sd), 2.0), groups)
    winners = groups.argmax(errors)
    reach = stats.t.isf(0.1 / count, dof[winners]) * np.sqrt(variances[winners])
    assert np.mean(errors[winners] <= reach) >= 0.87
    assert np.median(reach) < 0.7 * np.median(stats.t.isf(0.1 / count, 2) * np.sqrt(own[winners]))


def test_groups_without_a_prior_keep_their_variances_and_zeros_are_raised():
    variances = np.array([2.0, 0.0, 0.0, np.nan, 0.0, 1.0, 2.0, np.nan, 5.0])
    dof = np.array([3, 2, 2, 0, 2, 2, 2, 0, np.inf])
    found, total = moderate(variances, dof, Segments(np.array([1, 2, 1, 5])))
    np.testing.assert_array_equal(found[:4], variances[:4])
    np.testing.assert_array_equal(total[:4], dof[:4])
    assert (found[4:] > 0).all()
    assert found[-1] == pytest.approx(5)
    assert total[-1] == np.inf
