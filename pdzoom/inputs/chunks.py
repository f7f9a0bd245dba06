"""Summarise an array's units, in one pass over any chunks, and lazily if they are lazy."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
import xarray as xr

from pdzoom.core.numerics.arrays import Array, Floats
from pdzoom.data.grid import SAMPLE
from pdzoom.samples.summary import Summariser, Summary
from pdzoom.samples.units import Units

_SUM = "__zoom_sum__"
# A summary outweighs a chunk of few samples, so such chunks are joined first, within reason.
_FEWEST_SAMPLES, _LARGEST_CHUNK = 32, 64 << 20


def as_table(numbers: Array, shape: tuple[int, ...]) -> Array:
    """Return numbers that broadcast to samples of this shape with one column, or one a cell."""
    if numbers.size == shape[0] and numbers.shape[0] == shape[0] and math.prod(shape[1:]):
        return numbers.reshape(-1, 1)
    return np.broadcast_to(numbers, shape).reshape(shape[0], math.prod(shape[1:]))


def unchunked(variable: xr.Variable, dim: Hashable) -> xr.Variable:
    """Return a variable that no chunk cuts along this dimension."""
    if len(variable.chunksizes.get(dim, ())) < 2 or variable.dtype == object:
        return variable
    return variable.chunk(dict.fromkeys(variable.dims, "auto") | {dim: -1})


def _packed(summary: Summary, cells: tuple[int, ...]) -> Floats:
    arrays = summary.arrays()
    return np.array(arrays).reshape(len(arrays), *cells)


def as_units(arrays: Sequence[Array], layout: Units) -> Units:
    """Return units along (row, column) from their arrays, whose last axis is the samples'."""
    *cells, length = arrays[0].shape
    padded = (each[(None,) * (len(cells) + 1 - each.ndim)] for each in arrays)
    return layout.holding(as_table(np.moveaxis(each, -1, 0), (length, *cells)) for each in padded)


def _of_whole_series(*arrays: Array, layout: Units, summariser: Summariser) -> Floats:
    """Replace the last axis, of the samples, by one of the summary's arrays."""
    summary = summariser(as_units(arrays, layout))
    return np.moveaxis(_packed(summary, arrays[0].shape[:-1]), 0, -1)


def _thickened(values: Any) -> Any:
    sample_bytes = values.itemsize * max(math.prod(values.chunksize[1:]), 1)
    thickness = min(_FEWEST_SAMPLES, _LARGEST_CHUNK // sample_bytes)
    if 0 < 2 * values.chunksize[0] <= thickness:
        return values.rechunk({0: thickness // values.chunksize[0] * values.chunksize[0]})
    return values


def _per_block(array: Any, function: Callable[..., Array], rows: int, cells: Any) -> Any:
    chunks = ((rows,) * array.numblocks[0], *cells)
    return array.map_blocks(function, chunks=chunks, meta=np.empty((0,) * array.ndim))


def _boxed(value: object, dimensions: int) -> Array:
    """Return an array of one element, in which dask can pass on any object."""
    box = np.empty((1,) * dimensions, dtype=object)
    box.flat[0] = value
    return box


def _run(values: Array, summariser: Summariser, block_info: Any = None) -> Array:
    start = block_info[0]["array-location"][0][0]
    run = summariser.run(as_table(values, values.shape), start, block_info[0]["shape"][0])
    return _boxed(run, values.ndim)


def _joined(runs: Array) -> Array:
    return _boxed(reduce(lambda early, late: early.followed_by(late), runs.flat), runs.ndim)


class _Finisher:
    """Turns the run of all samples into the summary of a block of cells.

    Dask does not look into a plain object, so it does not keep the lazy samples for this task.
    """

    def __init__(self, summariser: Summariser, values: Any) -> None:
        self.summariser = summariser
        self.values = values

    def __call__(self, run: Array, block_info: Any = None) -> Floats:
        length = len(self.values)
        summary = self.summariser.of_run(run.flat[0], length)
        size = summary.moments.size.ravel()
        packed = _packed(summary, size.shape)
        if self.summariser.time and (gappy := (size > 0) & (size < length)).any():
            # The cosines of a series run over its own samples, which are only now counted.
            block = self.values.blocks[(slice(None), *block_info[None]["chunk-location"][1:])]
            table = np.asarray(block.reshape(length, -1)[:, gappy])
            packed[:, gappy] = _packed(self.summariser(Units.of(table)), table.shape[1:])
        return packed.reshape(block_info[None]["chunk-shape"])


def _in_runs(values: Any, summariser: Summariser, count: int) -> Any:
    """Sum each chunk of a dask array by itself, and join the sums two at a time."""
    values = _thickened(values)
    cells = values.chunks[1:]
    one_each = partial(_per_block, rows=1, cells=[(1,) * len(each) for each in cells])
    runs = one_each(values, partial(_run, summariser=summariser))
    while runs.numblocks[0] > 1:
        runs = one_each(runs.rechunk({0: 2}), _joined)
    return _per_block(runs, _Finisher(summariser, values), count, cells)


def summarise(units: Units, summariser: Summariser) -> Summary:
    """Reduce the variables of one series, along ``SAMPLE`` and then the cells, to the cells'."""
    values = units.values
    layout = units.map(lambda _: np.empty((len(values), 0)))
    template = summariser(layout)
    count = len(template.arrays())
    # The sums of every season, cluster or stratum might be as large as the samples themselves.
    mergeable = units.plain and (
        summariser.time is None or summariser.time.is_mergeable(len(values))
    )
    if mergeable and len(values.chunksizes.get(SAMPLE, ())) > 1:
        sums = xr.Variable((_SUM, *values.dims[1:]), _in_runs(values.data, summariser, count))
    else:
        variables = [unchunked(each, SAMPLE) for each in units.arrays()]
        sums = xr.apply_ufunc(
            partial(_of_whole_series, layout=layout, summariser=summariser),
            *variables,
            input_core_dims=[[SAMPLE]] * len(variables),
            output_core_dims=[[_SUM]],
            dask="parallelized",
            dask_gufunc_kwargs={
                "allow_rechunk": True,
                "output_sizes": {_SUM: count},
                "meta": np.empty((0,) * values.ndim),
            },
            keep_attrs=False,
        )
    return template.holding(sums[{_SUM: place}] for place in range(count))
