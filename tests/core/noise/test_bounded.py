import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

from tests.helpers import ENDS, ends


def interval(values, bounds=(0, 1), alpha=0.05):
    return ends(pd.DataFrame({"a": values}).zoom.from_samples(bounds=bounds).winner(alpha=alpha))


def test_the_worked_example():
    assert_allclose(
        interval(np.repeat([1.0, 2, 3], [3, 5, 2]), (1, 3)), [1.4276, 2.4186], atol=1e-4
    )


@pytest.mark.parametrize(("hits", "n"), [(0, 30), (1, 5), (12, 40), (999, 1000)])
def test_samples_at_the_bounds_get_clopper_pearsons_interval(hits, n):
    expected = np.array(stats.binomtest(hits, n).proportion_ci())
    assert_allclose(interval(2.0 + 3 * (np.arange(n) < hits), (2, 5)), 2 + 3 * expected, atol=1e-5)


@pytest.mark.parametrize("n", [2, 7, 100])
def test_the_limits_are_quantiles_of_a_random_mean(n):
    rng = np.random.default_rng(n)
    values, weights = rng.beta(2, 0.7, n), rng.dirichlet(np.ones(n + 1), 100_000)
    low, high = interval(values, alpha=0.1)
    assert (weights[:, 1:] @ values < low).mean() == pytest.approx(0.05, abs=0.002)
    assert (weights @ [1, *values] > high).mean() == pytest.approx(0.05, abs=0.002)


def test_it_is_near_students_on_many_samples():
    values = np.random.default_rng(0).beta(80, 20, 2000)
    student = np.ptp(stats.ttest_1samp(values, 0).confidence_interval())
    assert student < np.ptp(interval(values)) < 1.5 * student


@pytest.mark.parametrize("alpha", [0.5, 0.05, 1e-4, 1e-12])
@pytest.mark.parametrize("n", [1, 3, 20, 300])
def test_it_lies_inside_hoeffdings_box_which_screens(n, alpha):
    rng = np.random.default_rng(n)
    shapes = 10 ** rng.uniform(-1.5, 1.5, (2, 40, 1))
    samples = xr.DataArray(rng.beta(*shapes, (40, n))[..., None])
    result = samples.zoom.from_samples("dim_1", dim="dim_2", bounds=(0, 1)).winner(alpha=alpha)
    reach, values = np.sqrt(np.log(2 / alpha) / 2 / n), samples.values[..., 0]
    assert (np.abs(result[ENDS].to_numpy().T - values.mean(axis=1)) <= reach + 1e-12).all()
    # That is no clip: by the definition, a random mean is beyond that box seldom enough.
    means = values @ rng.dirichlet(np.ones(n + 1), 4000)[:, 1:].T
    assert ((means < values.mean(axis=1, keepdims=True) - reach).mean(axis=1) <= alpha / 2).all()


def test_the_identity_set_holds_those_whose_limits_reach_the_highest_lower_one():
    rng = np.random.default_rng(0)
    scores = pd.DataFrame(rng.beta(np.linspace(8, 3, 25), 2, (150, 25)))
    arms = scores.zoom.from_samples(bounds=(0, 1))
    limits = np.array([interval(scores[name], alpha=0.05 / 25) for name in scores])
    members = arms.identity_set(method="simultaneous")["candidate"]
    assert 1 < len(members) < 25
    assert set(members) == set(np.flatnonzero(limits[:, 1] >= limits[:, 0].max()))


@pytest.mark.parametrize("alpha", [0.5, 0.05, 1e-10])
def test_condensed_samples_give_the_limits_of_the_exact_recursion(alpha, monkeypatch):
    rng = np.random.default_rng(0)
    values = rng.beta(*10 ** rng.uniform(-1.7, 1.5, (2, 20, 1)), (20, 120))
    values[0], values[1], values[2] = 0.5, 0.0, rng.integers(4, size=120) / 3
    values[3, 90:] = np.nan
    samples = xr.DataArray(values[..., None])

    def limits():
        arms = samples.zoom.from_samples("dim_1", dim="dim_2", bounds=(0, 1))
        return arms.winner(alpha=alpha)[ENDS].to_numpy()

    found = limits()
    for module in ("noise.margins.bounded", "numerics.exponentials"):
        monkeypatch.setattr(f"pdzoom.core.{module}.FEW", 1000)
    exact = limits()
    wider = (found - exact) * [-1, 1] / np.ptp(exact, axis=1, keepdims=True)
    # Both searches stop within 1e-7.
    assert -2e-7 < wider.min() <= wider.max() < 2e-4
