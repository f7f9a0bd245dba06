"""A metric of each column of a DataFrame, or along one dimension of a DataArray."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import listing, quote
from pdzoom.core.numerics.arrays import Array, Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.grid import SAMPLE, Grid
from pdzoom.data.metrics import Jackknifed, MetricNoise
from pdzoom.data.table import Table
from pdzoom.inputs.along import SampledArray, rows_of
from pdzoom.inputs.array_samples import read_labels
from pdzoom.inputs.arrays import require_same_coordinates
from pdzoom.inputs.chunks import unchunked
from pdzoom.inputs.column_names import lookup
from pdzoom.inputs.frame_times import times_of_rows
from pdzoom.inputs.frames import Reader
from pdzoom.inputs.grouping import Grouping
from pdzoom.inputs.jackknife import STATISTICS, Folds, Metric, jackknife
from pdzoom.inputs.metadata import as_array, unpacked
from pdzoom.inputs.numbers import aligned, as_series
from pdzoom.inputs.observations import FrameCells, check_wide_columns, column_labels, require_labels
from pdzoom.samples.storage import Samples
from pdzoom.samples.units import Units

_FOLD = "__zoom_fold__"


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
    """Return each row's place in time, if the index tells it."""
    times = times_of_rows(grouping, None)
    if not times.in_time:
        return None
    return times.moments * 1.0 if times.values is None else times.values


def _dealer(
    reader: Reader, metric: Metric, cluster: Any, truth: tuple[Array, ...]
) -> tuple[Callable[[Ints], Folds], tuple[Hashable, ...]]:
    """Return a function that deals some rows to folds, and the columns that hold clusters."""
    if cluster is not None:
        keys = Grouping.by(reader.frame, cluster, "cluster")
        codes = require_labels(keys, "cluster", np.arange(len(reader.frame)))
        return lambda rows: Folds.of_clusters(codes[rows], metric), keys.key_columns
    if (times := _times(reader.grouping)) is not None:
        return lambda rows: Folds.of_times(times[rows]), ()
    return lambda rows: Folds.of_rows(len(rows), truth[0][rows] if truth else None, metric), ()


def _groups(grouping: Grouping) -> list[Ints]:
    codes = np.zeros(len(grouping.frame), np.intp) if grouping.codes is None else grouping.codes
    inside = (codes >= 0).nonzero()[0]
    order, runs = Segments.gather(codes[inside])
    return np.split(inside[order], runs.starts[1:])[: runs.count]


def _cells(grouping: Grouping, groups: list[Ints], columns: pd.Index) -> FrameCells:
    group, column = np.indices((len(groups), len(columns))).reshape(2, -1)
    firsts = np.array([rows[0] for rows in groups], dtype=np.intp)
    return FrameCells(group, grouping.labels(firsts[group]), column_labels(columns[column]))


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
    deal, of_clusters = _dealer(reader, metric, cluster, truth)
    names = [name for name in grouping.columns() if name not in (of_truth, *of_clusters)]
    if not names:
        raise ValueError("There is no column of predictions or returns to measure.")
    present = frame[names].notna().to_numpy()
    check_wide_columns(frame[names], np.asarray(~present.any(axis=0)), "cluster")
    cells = _cells(grouping, groups, frame[names].columns)
    columns, results = [frame[name].to_numpy() for name in names], list[Floats]()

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
    evidence = MetricNoise(metric.scale, metric.bounds).evidence(found)
    evidence.estimate.warn_if_all_missing()
    return cells.table(evidence, Samples.of(Units.of(table[:, STATISTICS:].T)), metric.name)


def _array_truth(truth: Any, source: SampledArray) -> xr.Variable:
    array = source.array
    along = next(iter(source.axes))
    if isinstance(truth := as_array(truth), str):
        truth = array[lookup(truth, tuple(array.coords), "truth")]
    elif len(source.axes) > 1 and not isinstance(truth, xr.DataArray):
        raise TypeError("With several sample dimensions, truth must be a name or a DataArray.")
    elif isinstance(truth, pd.Series):
        truth = xr.DataArray(truth.to_numpy(), {along: truth.index}, [along])
    elif not isinstance(truth, xr.DataArray):
        if np.shape(truth) != (array.sizes[along],):
            raise ValueError(
                f"truth has no dimension names, so it needs one value for each of the "
                f"{array.sizes[along]} samples, and has the shape {np.shape(truth)}."
            )
        truth = xr.DataArray(pd.Series(truth).to_numpy(), dims=[along])
    if source.axes.keys().isdisjoint(truth.dims):
        raise ValueError(f"truth must lie along {listing(source.axes)}, as the samples do.")
    require_same_coordinates("truth", truth, array)
    return source.flat(unpacked(truth, "truth").variable)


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


def _measured(cells: _Cells, columns: list[xr.Variable]) -> tuple[Jackknifed, Units]:
    """Return what the jackknife shows of each cell, and its influence values."""
    shape = [len(each) for each in cells.labels.values()]
    positions = xr.Variable(list(cells.labels), np.arange(np.prod(shape, dtype=int)).reshape(shape))
    result = xr.apply_ufunc(
        cells,
        positions,
        *(unchunked(each, SAMPLE) for each in columns),
        input_core_dims=[[], *[[SAMPLE]] * len(columns)],
        output_core_dims=[[_FOLD]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={
            "allow_rechunk": True,
            "output_sizes": {_FOLD: STATISTICS + cells.folds.count},
        },
        keep_attrs=False,
    ).transpose(_FOLD, ...)
    influence = xr.Variable((SAMPLE, *result.dims[1:]), result.data[STATISTICS:])
    return Jackknifed(*result[:STATISTICS]), Units.of(influence)


def read_array_metric(
    source: SampledArray,
    metric: Metric,
    truth: Any,
    cluster: Any,
    advance: Callable[[float], object],
) -> Grid:
    """Measure each cell's samples. Unless they are lazy, ``advance`` is told shares of 1."""
    array = source.array
    codes = None if cluster is None else read_labels(source, "cluster", cluster).factorize()[0]
    columns = [] if truth is None else [_array_truth(truth, source)]
    columns.append(source.flat(array.variable))
    labels = {name: array.get_index(name) for name in source.cell_dims}
    lazy = any(each.chunks for each in columns)
    # The cells along a key's dimensions are in different groups.
    apart = () if source.groups is None else source.groups.codes.dims
    rivals = [name for name in source.competing if name in labels and name not in apart]

    def measure(rows: Ints) -> tuple[Jackknifed, Units]:
        own = [rows_of(each, rows) for each in columns]
        if codes is not None:
            folds = Folds.of_clusters(codes[rows], metric)
        elif (times := source.times).in_time:
            clock = source.position(source.time_dim) * 1.0 if times.values is None else times.values
            folds = Folds.of_times(clock[rows])
        else:
            shared = truth is not None and own[0].ndim == 1 and not own[0].chunks
            folds = Folds.of_rows(len(rows), own[0].values if shared else None, metric)
        weight = len(rows) / max(array.size, 1)
        report = float if lazy else lambda share: advance(share * weight)
        usable = own[0].notnull() & own[-1].notnull()
        common = (usable | ~usable.any(SAMPLE)).all(rivals)
        jackknifed, influence = _measured(_Cells(metric, folds, labels, report), [*own, common])
        offered = np.fmax(jackknifed.rows, usable.any(rivals).sum(SAMPLE))
        return replace(jackknifed, offered=offered), influence

    parts = [measure(rows) for rows in source.places]
    noise = MetricNoise(metric.scale, metric.bounds)
    evidence = noise.evidence(source.joined([jackknifed for jackknifed, _ in parts]))
    grid = source.grid(evidence, [units for _, units in parts] if source.shared else None)
    grid = replace(grid, estimate=grid.estimate.rename(metric.name).drop_attrs(deep=False))
    return grid if grid.lazy else grid.checked()
