import tracemalloc

import dask
import dask.array
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster

from pdzoom.results import blockwise
from tests.helpers import assert_same, equicorrelated, frame, quiet

rng = np.random.default_rng(0)
VALUES = rng.normal(size=(12, 3, 1, 1)) + rng.normal(size=(12, 3, 4, 5)) + np.arange(5) / 2
VALUES[:3, 0, 0, 0], VALUES[:, 1, 2], VALUES[:, 2] = np.nan, np.nan, np.nan
YEARS = xr.DataArray(VALUES.astype("float32"), dims=["year", "model", "y", "x"])
YEARS = YEARS.assign_coords(model=list("abc"), lat=(("y", "x"), np.arange(20.0).reshape(4, 5)))
CHUNKS = [{}, {"year": 1}, {"year": 5, "y": 3, "x": 2}, {"model": 1, "x": 1}]
WAYS = {
    "union": lambda a: (a.zoom.from_samples("year", dim=["y", "x"]), {"familywise": True}),
    "joint": lambda a: (a.zoom.from_samples("year", dim=["y", "x"], joint=True), {"draws": 2000}),
    "block": lambda a: (a.zoom.from_samples("year", dim="model", block=3), {"best": "min"}),
    "trend": lambda a: (a.zoom.from_trend("year", dim=["y", "x"]), {}),
    "memory": lambda a: (
        a.astype(float).cumsum("year", skipna=False).zoom.from_samples("year", dim="x"),
        {},
    ),
    "skew": lambda a: (np.exp(a.astype(float)).zoom.from_samples("year", dim=["y", "x"]), {}),
    "0/1": lambda a: ((a > 1).zoom.from_samples("year", dim="x"), {}),
    "bounds": lambda a: (a.zoom.from_samples("year", bounds=(-9, 9)), {}),
    "se": lambda a: (a.zoom, {"se": abs(a[-1].drop_vars("lat")), "dim": ["model", "x"]}),
    "matrix": lambda a: (a[5].zoom, {"cov": equicorrelated(5, 0.7), "dim": "x", "draws": 2000}),
    "grouped": lambda a: (a.groupby("model").zoom, {"se": 1, "familywise": True}),
}


def maps(array, way):
    target, options = WAYS[way](array)
    return target.winner_map(**options), target.identity_mask(**options)


@quiet
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("chunks", CHUNKS)
def test_any_chunking_gives_the_in_memory_answer(chunks, way):
    for lazy, eager in zip(maps(YEARS.chunk(chunks), way), maps(YEARS, way), strict=True):
        xr.testing.assert_allclose(lazy.compute(), eager, rtol=1e-9)
    (lazy, options), (eager, same) = WAYS[way](YEARS.chunk(chunks)), WAYS[way](YEARS)
    assert_same(lazy.near_winners(**options), eager.near_winners(**same))


def refuse_to_compute(*args, **kwargs):
    raise AssertionError("something was computed")


@pytest.mark.parametrize("way", WAYS)
def test_building_a_map_computes_nothing(way):
    lazy = YEARS.chunk(CHUNKS[2])
    with dask.config.set(scheduler=refuse_to_compute):
        mapped, mask = maps(lazy, way)
        assert "lazy" in repr(lazy.zoom.from_samples("year"))
        with pytest.raises(AssertionError, match="was computed"):
            mask.compute()
    assert all(dask.is_dask_collection(each) for each in mapped.values())


def test_each_chunk_is_read_once():
    reads = []

    def counted(block):
        reads.append(block.shape)
        return block

    data = YEARS.chunk(year=4, y=2).data.map_blocks(counted, meta=np.empty((0,) * 4))
    cells = YEARS.copy(data=data).zoom.from_samples("year")
    cells.winner()
    cells.identity_set()
    assert reads == [(4, 3, 2, 5)] * 6


def shortlists(array):
    """Yield masks whose one block is the whole grid, in an order other than the array's."""
    yield array.zoom.from_samples("year", dim=["x", "model", "y"]).shortlist_mask()
    yield array.groupby("model").zoom.from_samples("year").shortlist_mask(familywise=True)
    yield array.zoom.from_trend("year").shortlist_mask(best="min")


@quiet
@pytest.mark.parametrize("gathered", [0, np.inf])
@pytest.mark.parametrize("chunks", CHUNKS)
def test_any_chunking_gives_the_in_memory_shortlist(chunks, gathered, monkeypatch):
    monkeypatch.setattr(blockwise, "_GATHERED", gathered)
    with dask.config.set(scheduler=refuse_to_compute):
        masks = list(shortlists(YEARS.chunk(chunks)))
    for lazy, eager in zip(masks, shortlists(YEARS), strict=True):
        xr.testing.assert_equal(lazy.compute(), eager)


def test_a_large_mask_holds_only_the_samples_of_the_survivors():
    # Few survive, so that the draws for their comparisons take little room.
    shape, offsets = (500, 200, 200), np.arange(40_000, dtype="float32").reshape(200, 200) / 10
    noise = dask.array.random.default_rng(0).standard_normal(shape, (500, 8, 200), dtype="float32")
    cells = xr.DataArray(noise + offsets, dims=["run", "y", "x"]).zoom.from_samples("run")
    with dask.config.set(scheduler="synchronous"):
        tracemalloc.start()
        mask = cells.shortlist_mask().values
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 0.5 * noise.nbytes
    assert set(np.flatnonzero(mask)) == set(cells.shortlist().index)


def test_the_recipe_for_a_dask_dataframe():
    def best(part):
        import pdzoom  # noqa: F401 - Registers .zoom on the worker too.

        return part.zoom.winner(by="g")

    rows = frame(np.random.default_rng(1).normal(size=300), g=np.arange(300) % 7)
    table = dd.from_pandas(rows, npartitions=9)
    result = table.shuffle("g").map_partitions(best, meta=best(table.head(0))).compute()
    pd.testing.assert_frame_equal(result.sort_values("g"), rows.zoom.winner(by="g"))


def test_on_a_cluster_of_two_processes(monkeypatch):
    monkeypatch.setattr(blockwise, "_GATHERED", 0)
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster):
        test_the_recipe_for_a_dask_dataframe()
        for way in ("union", "joint", "matrix"):
            for lazy, eager in zip(
                maps(YEARS.chunk(CHUNKS[2]), way), maps(YEARS, way), strict=True
            ):
                xr.testing.assert_allclose(lazy.compute(), eager, rtol=1e-9)
        for array in (YEARS.chunk(CHUNKS[2]), YEARS.chunk(CHUNKS[2]).persist()):
            for lazy, eager in zip(shortlists(array), shortlists(YEARS), strict=True):
                xr.testing.assert_equal(lazy.compute(), eager)


@pytest.mark.parametrize("chunks", [None, *CHUNKS])
def test_samples_can_be_reached_later_without_joint(chunks):
    array = YEARS if chunks is None else YEARS.chunk(chunks)
    entries = array.zoom.from_samples("year", dim=["y", "x"])._table.entries
    samples = entries.contest.noise.dependence.samples
    assert dask.is_dask_collection(samples.units.values) is (chunks is not None)
    means = np.nanmean(samples.read(np.array([0, 7, 30])), axis=1)
    np.testing.assert_allclose(means, entries.estimate[[0, 7, 30]], rtol=1e-5)
