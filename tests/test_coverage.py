"""A quick part of the coverage study, and the known traps of estimated standard errors.

Tied winners are covered more often than promised, so that alone could hide a fault. Each test
also has a case in which all of α is spent, and fails if α is doubled.
"""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import pdzoom
from benchmarks.coverage import differences
from benchmarks.coverage.scoring import floor, measure, right_runs
from benchmarks.coverage.ways import WAYS, tidy
from tests.helpers import quiet, sample_grid

pytestmark = quiet
SIMULATED = ("matrix", "joint", "unbalanced", "small joint", "model")
#: Settings under which a way's tail is the true one, or nearly.
SHARP = {
    "tail": {"tail": "laplace"},
    "counts": {"rate": 0.5, "trials": 2000},
    "bounds": {"rate": 0.5, "n": 800},
    "unbalanced": {"n": 60},
}


def least(expected, runs):
    return expected - 3 * np.sqrt(expected * (1 - expected) / runs)


@pytest.mark.parametrize("way", WAYS)
def test_each_way(way):
    cell, runs = next(WAYS[way].cells()), 60 if way in SIMULATED else 500
    results = measure(cell, runs)
    assert results.loc[results["method"] != "naive", "coverage"].min() >= floor(runs)

    settings = cell.settings | SHARP.get(way, {}) | {"truth": "one clear"}
    runs = 500 if way in (*SIMULATED, "bounds") else 4000
    theta, ask = cell.make(np.random.default_rng(cell.seed), runs, **settings)
    right = right_runs(ask("winner", alpha=0.1, draws=999), theta, "winner", 1, "zoom")
    assert right / runs >= least(0.9, runs)


def coverage(candidates, question, theta, runs, **options):
    result = getattr(candidates, question)(alpha=0.1, **options)
    result = result.rename(columns={"dim_0": "run", "dim_1": "candidate"})
    return right_runs(result, theta, question, 1, "zoom") / runs


@pytest.mark.parametrize(("n", "question"), [(4, "winner"), (10, "identity_set")])
def test_few_replicates_need_t_tails(n, question):
    samples = np.random.default_rng(0).normal(size=(1000, 100, n))
    x, se = samples.mean(axis=2), samples.std(axis=2, ddof=1) / np.sqrt(n)
    assert coverage(pdzoom.from_arrays(x, se, axis=1), question, np.zeros(100), 1000) < 0.75
    ours = xr.DataArray(samples).zoom.from_samples("dim_2", dim="dim_1")
    assert coverage(ours, question, np.zeros(100), 1000) >= floor(1000)
    assert coverage(ours, "near_winners", np.zeros(100), 1000, method="simultaneous") >= floor(1000)


@pytest.mark.parametrize(("dependence", "years"), [("none", 8), ("sea", 20)])
def test_resampling_covers_the_whole_box(dependence, years):
    rng, runs = np.random.default_rng(0), 300
    if dependence == "sea":
        sea = sample_grid("ostia_monthly.nc", "surface_temperature").values[:, ::3, ::4]
        sea = sea.reshape(54, -1)[:, np.isfinite(sea).all(axis=0).ravel()].astype(float)
        samples = rng.normal(size=(runs, years, 54)) @ (sea - sea.mean(axis=0))
    else:
        samples = rng.normal(size=(runs, years, 450))
    cells = xr.DataArray(samples.swapaxes(1, 2)).zoom.from_samples("dim_2", dim="dim_1", joint=True)
    theta, options = np.zeros(samples.shape[2]), {"method": "simultaneous", "draws": 1999}
    assert coverage(cells, "near_winners", theta, runs, **options) >= floor(runs)


@pytest.mark.parametrize(
    ("rates", "trials", "question"),
    [
        ([0.95] * 20, 30, "winner"),
        ([0.95, 0.01], 20, "winner"),
        ([0.9] * 5, [8, 40, 200, 1000, 5000], "identity_set"),
    ],
)
def test_rates(rates, trials, question):
    hits = np.random.default_rng(0).binomial(trials, rates, (2000, len(rates)))
    data = tidy(hits=hits, n=np.array(trials))
    ours = data.zoom.from_counts("hits", "n", by="run")
    assert coverage(ours, question, np.array(rates), 2000) >= floor(2000)
    # Enumerate the outcomes that SciPy's exact intervals cover, at Bonferroni's level.
    expected, tail = 1.0, 0.05 / len(rates)
    for rate, n in zip(rates, np.broadcast_to(trials, len(rates)), strict=True):
        law, outcomes = stats.binom(n, rate), np.arange(n + 1)
        covers = (law.cdf(outcomes) > tail) & (law.sf(outcomes - 1) > tail)
        expected *= law.pmf(outcomes)[covers].sum()
    everyone = coverage(ours, "near_winners", np.array(rates), 2000, method="simultaneous")
    assert everyone >= least(expected, 2000)
    # With so few trials a shorter interval may cover as often, so check one of them too.
    least_hits = hits[:, 0].min()
    first = ours.near_winners(method="simultaneous", alpha=0.1).query(
        f"candidate == 0 and hits == {least_hits}"
    )
    exact = stats.binomtest(least_hits, np.ravel(trials)[0]).proportion_ci(1 - 2 * tail)
    np.testing.assert_allclose(first[["ci_lower", "ci_upper"]].iloc[0], exact)
    rate = hits / trials
    tempting = pdzoom.from_arrays(rate, np.sqrt(rate * (1 - rate) / trials), axis=1)
    assert coverage(tempting, question, np.array(rates), 2000) < 0.7


@pytest.mark.parametrize(
    ("way", "settings"),
    [
        ("independent", {"truth": "all tied", "error": "hundredfold"}),
        ("welch", {"truth": "all tied", "error": "equal", "sizes": (2, 30), "size": 2}),
        ("welch", {"truth": "all tied", "error": "equal", "sizes": (4, 4), "size": 20}),
    ],
)
def test_differences(way, settings):
    cell = replace(next(differences.WAYS[way].cells()), settings=settings)
    assert measure(cell, 750, differences.score)["coverage"].min() >= floor(750)
