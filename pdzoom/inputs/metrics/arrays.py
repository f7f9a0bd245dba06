"""A metric along one dimension of a DataArray."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks.messages import quote
from pdzoom.core.numerics.typing import Array, Floats, Ints
from pdzoom.data.grid import SAMPLE, Grid, Groups
from pdzoom.data.metrics import Jackknifed, Metrics
from pdzoom.inputs.array_estimates import _require_same_coordinates, competing_dims
from pdzoom.inputs.metrics.folds import Folds
from pdzoom.inputs.metrics.jackknife import STATISTICS, jackknife
from pdzoom.inputs.metrics.metric import Metric
from pdzoom.inputs.reading.along import Reduced
from pdzoom.inputs.reading.column_names import lookup
from pdzoom.inputs.reading.metadata import as_array, unpacked
from pdzoom.inputs.reading.times import times_along


def _truth(truth: Any, array: xr.DataArray, along: Hashable) -> xr.Variable:
    if isinstance(truth := as_array(truth), str):
        truth = array[lookup(truth, tuple(array.coords), "truth")]
    elif isinstance(truth, pd.Series):
        truth = xr.DataArray(truth.to_numpy(), {along: truth.index}, [along])
    elif not isinstance(truth, xr.DataArray):
        if np.shape(truth) != (array.sizes[along],):
            raise ValueError(
                f"truth has no dimension names, so it needs one value for each of the "
                f"{array.sizes[along]} samples, and has the shape {np.shape(truth)}."
            )
        truth = xr.DataArray(pd.Series(truth).to_numpy(), dims=[along])
    if along not in truth.dims:
        raise ValueError(f"truth must lie along {quote(along)}, as the samples do.")
    _require_same_coordinates("truth", truth, array)
    return unpacked(truth, "truth").variable.to_base_variable()


@dataclass(frozen=True)
class _Cells:
    """Measures the cells of a block, given their positions among all."""

    metric: Metric
    folds: Folds
    labels: dict[Hashable, pd.Index]
    advance: Callable[[float], object]

    def _where(self, position: int) -> str:
        places = np.unravel_index(position, [len(each) for each in self.labels.values()])
        pairs = zip(self.labels.items(), places, strict=True)
        return f"at ({', '.join(f'{dim}={quote(index[int(at)])}' for (dim, index), at in pairs)})"

    def __call__(self, positions: Ints, *arrays: Array) -> Floats:
        """Measure the arrays, but for the last: it marks the rows that all rivals have."""
        *whole, common = (np.broadcast_to(v, (*positions.shape, v.shape[-1])) for v in arrays)
        result = np.empty((*positions.shape, STATISTICS + self.folds.count))
        for cell in np.ndindex(positions.shape):
            where, own = (
                partial(self._where, int(positions[cell])),
                tuple(each[cell] for each in whole),
            )
            result[cell] = jackknife(
                self.metric, own, common[cell], self.folds, where, self.advance
            )
        return result


def _measured(
    cells: _Cells, columns: list[xr.Variable], along: Hashable
) -> tuple[Jackknifed, xr.Variable]:
    shape = [len(each) for each in cells.labels.values()]
    positions = xr.Variable(list(cells.labels), np.arange(np.prod(shape, dtype=int)).reshape(shape))
    if any(len(each.chunksizes.get(along, ())) > 1 for each in columns):
        columns = [
            each.chunk(dict.fromkeys(each.dims, "auto") | {along: -1})
            if each.chunks and each.dtype != object
            else each
            for each in columns
        ]
    result = xr.apply_ufunc(
        cells,
        positions,
        *columns,
        input_core_dims=[[], *[[along]] * len(columns)],
        output_core_dims=[[SAMPLE]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={
            "allow_rechunk": True,
            "output_sizes": {SAMPLE: STATISTICS + cells.folds.count},
        },
        keep_attrs=False,
    )
    return Jackknifed(*(result[..., n] for n in range(STATISTICS))), result[..., STATISTICS:]


def read_array_metric(
    array: xr.DataArray,
    metric: Metric,
    sample_dim: Hashable,
    truth: Any,
    dim: Any,
    groups: Groups | None,
    advance: Callable[[float], object],
) -> Grid:
    """Measure each cell's samples. Unless they are lazy, ``advance`` is told shares of 1."""
    array = unpacked(array, "The array of samples")
    along, times = times_along(array, sample_dim, "sample_dim")
    columns = [*([] if truth is None else [_truth(truth, array, along)]), array.variable]
    labels = {name: array.get_index(name) for name in array.dims if name != along}
    lazy = any(each.chunks for each in columns)

    def reduce(places: Ints | slice) -> tuple[Jackknifed, xr.Variable]:
        own, rows = [each.isel({along: places}) for each in columns], np.arange(array.sizes[along])
        rows = rows[places]
        if times.in_time:
            folds = Folds.of_times(rows * 1.0 if times.values is None else times.values[rows])
        else:
            shared = truth is not None and own[0].ndim == 1 and not own[0].chunks
            folds = Folds.of_rows(len(rows), own[0].values if shared else None)
        weight = len(rows) / max(array.size, 1)
        report = float if lazy else lambda share: advance(share * weight)
        usable = own[0].notnull() & own[-1].notnull()
        # The cells along a key's dimensions are in different groups.
        apart = () if groups is None else groups.codes.dims
        rivals = [name for name in competing_dims(tuple(labels), dim) if name not in apart]
        common = (usable | ~usable.any(along)).all(rivals)
        found, influence = _measured(_Cells(metric, folds, labels, report), [*own, common], along)
        offered = np.fmax(found.rows, usable.any(rivals).sum(along))
        return replace(found, offered=offered), influence

    reduced = Reduced.of(array, along, dim, groups, reduce)
    evidence = Metrics.of(reduced.found, metric.scale, metric.bounds, clustered=False)
    return reduced.grid(evidence, metric.name, {})
