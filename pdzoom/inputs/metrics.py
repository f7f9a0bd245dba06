"""A metric of each column of a DataFrame, or along one dimension of a DataArray."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import quote
from pdzoom.core.noise.samples.storage import Dense
from pdzoom.core.numerics.arrays import Array, Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.grid import SAMPLE, Grid, Groups
from pdzoom.data.metrics import Jackknifed, Metrics
from pdzoom.data.table import Table
from pdzoom.inputs.along import Reduced
from pdzoom.inputs.arrays import _require_same_coordinates, competing_dims
from pdzoom.inputs.cells import FrameCells
from pdzoom.inputs.column_names import lookup
from pdzoom.inputs.frames import Reader
from pdzoom.inputs.grouping import Grouping
from pdzoom.inputs.jackknife import STATISTICS, Folds, Metric, jackknife
from pdzoom.inputs.metadata import as_array, unpacked
from pdzoom.inputs.numbers import aligned, as_series
from pdzoom.inputs.observations import _check_wide_columns, _column_labels, _complete_codes
from pdzoom.inputs.times import Times, times_along


def _frame_truth(reader: Reader, truth: Any) -> tuple[tuple[Array, ...], Hashable | None]:
    """Return the truth, if there is one, and the column that holds it."""
    frame = reader.frame
    if truth is None:
        return (), None
    if isinstance(truth, tuple) or not pd.api.types.is_list_like(truth):
        if truth in frame.index.names and truth not in reader.labels:
            return (frame.index.get_level_values(truth).to_numpy(),), None
        name = lookup(truth, reader.labels, "truth")
        return (frame[name].to_numpy(),), name
    if isinstance(truth := as_series(truth, frame.index, "truth"), pd.Series):
        if not frame.index.is_unique:
            reader.require_order("truth")
        truth = aligned(truth, frame.index, "truth")
        own = truth.name in reader.labels and truth.equals(frame[truth.name])
        return (truth.to_numpy(),), truth.name if own else None
    reader.require_order("truth")
    if np.shape(truth) != (len(frame),):
        raise ValueError(
            f"truth needs one value for each of the {len(frame)} rows, and has the shape "
            f"{np.shape(truth)}."
        )
    return (pd.Series(truth).to_numpy(),), None


def _times(grouping: Grouping) -> Floats | None:
    """Return a column for each level of the index that is time, if there are any."""
    index, places = grouping.frame.index, []
    # The bins of resample() have the name of the very index that they split.
    keys = [key.name for key in grouping.keys] * (index.nlevels > 1)
    for level in map(index.get_level_values, range(index.nlevels)):
        times = Times.of(level, "the index" if level.name is None else level.name)
        if times.in_time and level.name not in keys:
            places.append(pd.factorize(level)[0] if times.values is None else times.values)
    return np.column_stack(places) if places else None


def _dealer(
    reader: Reader, cluster: Any, truth: tuple[Array, ...]
) -> tuple[Callable[[Ints], Folds], tuple[Hashable, ...]]:
    """Return a function that deals some rows to folds, and the columns that hold clusters."""
    if cluster is not None:
        keys, codes = _complete_codes(reader, cluster, "cluster", np.arange(len(reader.frame)))
        return lambda rows: Folds.of_clusters(codes[rows]), keys.key_columns
    if (times := _times(reader.grouping)) is not None:
        return lambda rows: Folds.of_times(times[rows]), ()
    return lambda rows: Folds.of_rows(len(rows), truth[0][rows] if truth else None), ()


def _groups(grouping: Grouping) -> list[Ints]:
    codes = np.zeros(len(grouping.frame), np.intp) if grouping.codes is None else grouping.codes
    inside = (codes >= 0).nonzero()[0]
    order, runs = Segments.gather(codes[inside])
    return np.split(inside[order], runs.starts[1:])[: runs.count]


def _cells(grouping: Grouping, groups: list[Ints], columns: pd.Index) -> FrameCells:
    group, column = np.indices((len(groups), len(columns))).reshape(2, -1)
    firsts = np.array([rows[0] for rows in groups], dtype=np.intp)
    return FrameCells(group, grouping.labels(firsts[group]), _column_labels(columns[column]))


def _padded(results: list[Floats]) -> Floats:
    table = np.full((len(results), max(map(len, results), default=STATISTICS)), np.nan)
    for row, result in zip(table, results, strict=True):
        row[: len(result)] = result
    return table


def read_metric(
    grouping: Grouping, metric: Metric, truth: Any, cluster: Any, advance: Callable[[float], object]
) -> Table:
    """Measure each column that is neither the truth nor a key. ``advance`` is told shares of 1."""
    reader, frame, groups = Reader(grouping), grouping.frame, _groups(grouping)
    truth, of_truth = _frame_truth(reader, truth)
    deal, of_clusters = _dealer(reader, cluster, truth)
    names = [name for name in grouping.columns() if name not in (of_truth, *of_clusters)]
    if not names:
        raise ValueError("There is no column of predictions or returns to measure.")
    _check_wide_columns(frame, names, "cluster")
    cells = _cells(grouping, groups, frame[names].columns)
    columns, results = [frame[name].to_numpy() for name in names], list[Floats]()

    present = frame[names].notna().to_numpy()

    def report(share: float) -> None:
        advance(share / len(cells.groups))

    for rows in groups:
        folds, own = deal(rows), present[rows]
        common = np.asarray(own[:, own.any(axis=0)].all(axis=1))
        for column in columns:
            where = partial(cells.locate, np.array([len(results)]))
            arguments = tuple(each[rows] for each in (*truth, column))
            results.append(jackknife(metric, arguments, common, folds, where, report))
    table = _padded(results)
    usable = present.any(axis=1) & ~np.any([pd.isna(each) for each in truth], axis=0)
    offered = np.repeat([usable[rows].sum() for rows in groups], len(names))
    found = replace(Jackknifed(*table[:, :STATISTICS].T.copy()), offered=offered)
    evidence = Metrics.of(found, metric.scale, metric.bounds, clustered=cluster is not None)
    evidence.estimate.warn_if_all_missing()
    return cells.table(evidence, Dense(table[:, STATISTICS:]), metric.name)


def _array_truth(truth: Any, array: xr.DataArray, along: Hashable) -> xr.Variable:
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
    columns = [*([] if truth is None else [_array_truth(truth, array, along)]), array.variable]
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
