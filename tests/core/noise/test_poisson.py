"""Events over an exposure, against Garwood's limits, exact tests and exact enumeration."""

import itertools

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import pdzoom
from tests.helpers import ends


def rates(events, exposure, **stated):
    frame = pd.DataFrame({"k": events, "t": exposure})
    return frame.zoom.from_counts("k", exposure="t", **stated)


def garwood(events, exposure, level):
    low = stats.chi2.ppf(level, 2 * events) / 2 if events else 0.0
    return np.array([low, stats.chi2.isf(level, 2 * events + 2) / 2]) / exposure


@pytest.mark.parametrize("method", ["zoom", "anchored", "simultaneous"])
@pytest.mark.parametrize("best", ["max", "min"])
@pytest.mark.parametrize("events", [0, 1, 7, 5000])
def test_one_candidate_gets_garwoods_interval(events, best, method):
    answer = rates([events], [0.37]).winner(alpha=0.1, best=best, method=method)
    assert_allclose(ends(answer), garwood(events, 0.37, 0.05), rtol=1e-7)
    assert_allclose(answer[["estimate", "se"]], [[events / 0.37, events**0.5 / 0.37]])


def test_tied_candidates_get_garwoods_interval_at_bonferronis_level():
    assert_allclose(ends(rates([4] * 10, 2.5).top_k(2))[0], garwood(4, 2.5, 0.0025), rtol=1e-7)


@pytest.mark.parametrize("best", ["max", "min"])
def test_two_independent_counts_are_compared_given_their_sum(best):
    p = stats.binomtest(9, 11, 1.5 / 5.5, alternative="greater").pvalue
    pair = rates([9, 2], [1.5, 4.0], cov="independent")
    assert [len(pair.shortlist(alpha=p * f, best=best)) for f in (0.99, 1.01)] == [2, 1]


def test_a_ratio_of_independent_rates_has_the_exact_conditional_limits():
    share = np.array(stats.binomtest(9, 39).proportion_ci(0.95))
    lift = rates([30, 9], [4.0, 0.5], cov="independent").versus(0, relative=True).winner()
    assert_allclose(ends(lift), share / (1 - share) * 4.0 / 0.5 - 1, rtol=1e-6)


@pytest.mark.parametrize("cov", [None, "independent"])
@pytest.mark.parametrize("truth", [(0.2, 0.2), (2.0, 1.5), (3.0, 3.0)])
@pytest.mark.filterwarnings("ignore:Every group has one lift")
def test_coverage_summed_over_all_outcomes(truth, cov):
    exposure, truth = np.array([0.6, 3.3]), np.array(truth)
    outcomes = np.array(list(itertools.product(range(14), range(32))))
    chance = stats.poisson.pmf(outcomes, truth * exposure).prod(axis=1)
    both = xr.DataArray(outcomes, {"t": ("arm", exposure)}, ["run", "arm"])
    both = both.zoom.from_counts(exposure="t", dim="arm", cov=cov)
    for answer, value in [
        (won := both.winner(alpha=0.1), truth[won["arm"]]),
        (won := both.winner(alpha=0.1, method="anchored", best="min"), truth[won["arm"]]),
        (both.versus(0).winner(alpha=0.1), truth[1] - truth[0]),
    ]:
        assert chance @ ((answer["ci_lower"] <= value) & (value <= answer["ci_upper"])) >= 0.9
        assert answer["ci_lower"].notna().all()
    assert chance @ both.shortlist_mask(alpha=0.1)[:, 0].values >= 0.9


def test_large_counts_shrink_as_their_normal_roots_do():
    events = np.random.default_rng(0).poisson(np.linspace(9800, 10200, 12))
    roots = pdzoom.from_arrays(np.sqrt(events / 50), 0.5 / np.sqrt(50)).shrink()
    by_delta = np.column_stack([roots["shrunk"] ** 2, 2 * roots["shrunk"] * roots["shrunk_se"]])
    assert_allclose(rates(events, 50).shrink()[["shrunk", "shrunk_se"]], by_delta, atol=0.03)
    with pytest.warns(pdzoom.ZoomWarning, match="counts are sparse"):
        assert (rates([0, 0, 1], 0.5).shrink()["shrunk"] > 0).all()


@pytest.mark.parametrize("size", ["trials", "exposure"])
def test_arrays_datasets_and_lazy_arrays_agree_with_a_frame(size):
    events = xr.DataArray([[3, 0, 19.0], [np.nan, 8, 0]], dims=["g", "arm"], name="k")
    data = xr.Dataset({"k": events, "n": (["g", "arm"], [[40, 25, 30], [9, 12, 0]])})
    frame = data.to_dataframe().zoom.from_counts("k", by="g", **{size: "n"})
    lazy = data.chunk(g=1).zoom.from_counts("k", dim="arm", **{size: "n"})
    assert dask.is_dask_collection(lazy.winner_map()["ci_lower"].data)
    assert_allclose(lazy.winner_map()["ci_lower"], frame.winner()["ci_lower"])
    for other in (lazy, events.zoom.from_counts(dim="arm", **{size: data["n"]})):
        for question in ("near_winners", "shortlist", "ranks", "shrink"):
            ours, theirs = (getattr(each, question)() for each in (other, frame))
            columns = ours.columns.drop(["g", "arm"])
            assert_allclose(ours[columns].astype(float), theirs[columns].astype(float))


@pytest.mark.parametrize(
    ("events", "exposure", "message"),
    [
        (1.5, 2.0, "not a whole number"),
        (-1, 2.0, "is negative"),
        (1, -2.0, "is negative"),
        (1, np.inf, "is infinite"),
        (1, 0.0, "events in an exposure of 0"),
        (1, np.nan, "events but no exposure"),
    ],
)
def test_bad_counts_are_refused_in_frames_and_lazy_arrays(events, exposure, message):
    with pytest.raises(ValueError, match=f"{message} in row 1"):
        rates([2, events], [1.0, exposure])
    lazy = xr.DataArray([2, events], {"t": ("x", [1.0, exposure])}, "x").chunk()
    with pytest.raises(ValueError, match=message):
        lazy.zoom.from_counts(exposure="t").winner()


def test_what_cannot_be_asked_is_refused():
    assert len(rates([2, 1, 0], [1.0, np.nan, 0], missing="drop").to_frame()) == 1
    for sizes in ({}, {"trials": 5, "exposure": 5}):
        with pytest.raises(TypeError, match="either trials"):
            pd.DataFrame({"k": [1]}).zoom.from_counts("k", **sizes)
    with pytest.raises(ValueError, match="says nothing about a rate"):
        rates([2, 1], 1.0).significant()
    with pytest.raises(ValueError, match="control may be 0"):
        rates([0, 1], 1.0).versus(0, relative=True)
