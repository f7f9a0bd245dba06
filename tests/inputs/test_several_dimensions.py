"""Samples along several dimensions, the constructors of Datasets, and designs in time."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal, stats

import pdzoom
from tests.helpers import assert_same, ends, quiet

RNG = np.random.default_rng(0)
LABELS = {"time": pd.date_range("2000", periods=96, freq="MS"), "member": range(5), "x": range(3)}
WHITE = xr.DataArray(RNG.normal(size=(96, 5, 3)), LABELS, name="y")
RED = WHITE.copy(data=signal.lfilter([1], [1, -0.6], WHITE, axis=0))
BOTH = ["time", "member"]
lazily = pytest.mark.parametrize("lazy", [lambda x: x, lambda x: x.chunk(2)], ids=["numpy", "dask"])


@lazily
def test_dimensions_that_are_not_time_hold_independent_samples(lazy):
    cube = WHITE[:6, :, :1].rename(time="plot").drop_vars("plot")
    best = lazy(cube).zoom.from_samples(["plot", "member"], skew=False).winner()
    expected = stats.ttest_1samp(cube.to_numpy().ravel(), 0).confidence_interval()
    np.testing.assert_allclose(ends(best), expected)


@pytest.mark.parametrize("stated", [{}, {"season": "quarter"}, {"bounds": (-9, 9)}], ids=str)
@pytest.mark.parametrize("order", [1, -1])
def test_with_time_among_them_the_series_of_their_means_is_adjusted(stated, order):
    shuffled = RED.isel(time=np.random.default_rng(0).permutation(96))
    found = shuffled.zoom.from_samples(BOTH[::order], **stated)
    expected = RED.mean("member").zoom.from_samples("time", **stated)
    pd.testing.assert_frame_equal(found.summary(), expected.summary())
    assert (found.to_frame()["se"] > 1.5 * RED.std(BOTH) / 480**0.5).all()


def test_a_key_may_split_samples_of_several_dimensions():
    found = RED.groupby("time.season").zoom.from_samples(BOTH, serial=0.3).winner()
    means = RED.mean("member").groupby("time.season")
    assert_same(found, means.zoom.from_samples("time", serial=0.3).winner())


@pytest.mark.parametrize(("stated", "shared"), [({}, "member"), ({"serial": False}, "time")])
def test_what_the_samples_of_one_label_share_is_warned_of(stated, shared):
    effect = xr.DataArray(np.random.default_rng(1).normal(size=WHITE.sizes[shared]), dims=shared)
    with pytest.warns(pdzoom.ZoomWarning, match=f"share a {shared}.*cluster='{shared}'"):
        (WHITE + effect).zoom.from_samples(BOTH, **stated).winner()
    with np.testing.assert_no_warnings():
        WHITE.zoom.from_samples(BOTH, **stated).winner()
        advised = (WHITE + effect).zoom.from_samples(BOTH, cluster=shared, skew=False).winner()
    means = (WHITE + effect).mean(set(BOTH) - {shared})
    assert_same(advised, means.zoom.from_samples(shared, skew=False).winner())


@pytest.mark.parametrize(
    ("array", "dims", "stated", "message"),
    [
        (WHITE, BOTH, {"block": 2}, "block= needs one dimension"),
        (WHITE.rename(member="year"), ["time", "year"], {}, "'time', 'year' are all time"),
        (WHITE, ["member", "x"], {"serial": True}, "which of 'member', 'x' is time"),
        (WHITE, ["time", "time"], {}, "each only once"),
        (WHITE, [], {}, "at least one dimension"),
        (WHITE, BOTH, {"dim": "member"}, "'member' holds the samples"),
        (WHITE, BOTH, {"strata": "member"}, "strata= cannot be given with time series"),
    ],
)
def test_bad_dimensions_are_refused_with_their_cause(array, dims, stated, message):
    with pytest.raises(ValueError, match=message):
        array.zoom.from_samples(dims, **stated)


@lazily
def test_clusters_that_shared_noise_hides_are_warned_of_where_differences_are_taken(lazy):
    rng = np.random.default_rng(2)
    values = 5 * rng.normal(size=(40, 10, 1)) + rng.normal(size=(40, 1, 3))
    array = xr.DataArray(values + rng.normal(0, 0.3, values.shape), dims=["task", "seed", "m"])
    found = lazy(array).zoom.from_samples(["task", "seed"])
    for ask in (lambda: found.versus(0).winner(), found.shortlist):
        with pytest.warns(pdzoom.ZoomWarning, match="share a task"):
            ask()


def test_a_metric_takes_clusters_as_a_frames_does():
    found = WHITE.zoom.from_metric(np.std, BOTH, cluster="member").winner()
    assert_same(
        found, WHITE.to_series().unstack("x").zoom.from_metric(np.std, cluster="member").winner()
    )


def test_no_candidates_give_no_rows():
    assert WHITE[..., :0].zoom.from_samples(BOTH).winner().empty


def test_a_metric_of_several_dimensions_leaves_out_whole_times():
    found = RED.zoom.from_metric(np.mean, BOTH).winner()
    assert_same(found, RED.mean("member").zoom.from_metric(np.mean, "time").winner())


DATA = xr.Dataset(
    {
        "y": RED.isel(member=0, drop=True),
        "other": WHITE.isel(member=1, drop=True),
        "index": WHITE.isel(member=2, x=0, drop=True),
        "w": ("time", RNG.uniform(1, 2, 96)),
        "kind": ("time", np.tile(["u", "v", "w"], 32)),
        "pair": ("time", np.arange(96) // 2),
        "full": ("x", RED.isel(member=0).median("time").data),
    }
)
CALLS = [
    ("from_samples", ["time"], {"weights": "w", "cluster": "pair"}),
    ("from_samples", ["time"], {"covariates": ["other", "kind"], "serial": False}),
    ("from_samples", ["time"], {"strata": "kind", "cluster": ["kind", "pair"]}),
    ("from_trend", ["time"], {"per": 10}),
    ("from_regression", ["index", "time"], {}),
    ("from_correlation", ["index", "time"], {}),
    ("from_replicates", ["time"], {"estimate": "full"}),
    ("from_metric", [lambda a, b: np.mean(a * b), "time", "other"], {}),
]


@quiet
@pytest.mark.parametrize(("call", "arguments", "stated"), CALLS, ids=[each[0] for each in CALLS])
@pytest.mark.parametrize("key", [None, "time.year"])
def test_a_dataset_gives_the_answers_of_its_variable(call, arguments, stated, key):
    def variables(given):
        if isinstance(given, list):
            return [variables(each) for each in given]
        return DATA[given] if isinstance(given, str) and given in DATA.data_vars else given

    stated = {} if key and "estimate" in stated else stated
    data, array = (each.groupby(key) if key else each for each in (DATA, DATA["y"]))
    found = getattr(data.zoom, call)("y", *arguments, **stated)
    stated = {name: variables(each) for name, each in stated.items()}
    expected = getattr(array.zoom, call)(*variables(arguments), **stated)
    pd.testing.assert_frame_equal(found.winner(), expected.winner())


def test_a_dataset_names_what_is_wrong():
    with pytest.raises(KeyError, match="'ww' for weights.*'w'"):
        DATA.zoom.from_samples("y", "time", weights="ww")
    with pytest.raises(TypeError, match="takes its variable first.*sample_dim"):
        DATA.zoom.from_samples("time")


@lazily
def test_weighted_blocks_are_clusters(lazy):
    array = DATA["other"].drop_vars("time").rename(time="run")
    stated = {
        "weights": DATA["w"].to_numpy() * (np.arange(96) > 5),
        "denominator": 1 + np.arange(96) % 3,
    }
    found = lazy(array).zoom.from_samples("run", block=4, **stated)
    expected = array.zoom.from_samples("run", cluster=np.arange(96) // 4, **stated)
    pd.testing.assert_frame_equal(found.summary(), expected.summary())


def test_a_season_comes_out_of_the_error_of_a_weighted_mean():
    cycle = 5 * np.cos(np.pi * DATA["time"].dt.month / 6)
    days = DATA["time"].dt.days_in_month
    stated = {"weights": days, "season": "month", "serial": False}
    found = (DATA["other"] + cycle).zoom.from_samples("time", **stated).to_frame()
    np.testing.assert_allclose(
        found["estimate"], (DATA["other"] + cycle).weighted(days).mean("time")
    )
    residuals = DATA["other"].groupby("time.month") - DATA["other"].groupby("time.month").mean()
    np.testing.assert_allclose(found["se"], residuals.std("time", ddof=12) / 96**0.5, rtol=0.02)
