"""A metric of each column of a DataFrame."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.core.noise.samples.storage import Dense
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Array, Floats, Ints
from pdzoom.data.metrics import Jackknifed, Metrics
from pdzoom.data.table import Table
from pdzoom.inputs.metrics.folds import Folds
from pdzoom.inputs.metrics.jackknife import STATISTICS, jackknife
from pdzoom.inputs.metrics.metric import Metric
from pdzoom.inputs.reading.aligning import aligned, as_series
from pdzoom.inputs.reading.cells import FrameCells
from pdzoom.inputs.reading.column_names import lookup
from pdzoom.inputs.reading.grouping import Grouping
from pdzoom.inputs.reading.observations import _check_wide_columns, _column_labels, _complete_codes
from pdzoom.inputs.reading.rows import Reader
from pdzoom.inputs.reading.times import Times


def _truth(reader: Reader, truth: Any) -> tuple[tuple[Array, ...], Hashable | None]:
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
    truth, of_truth = _truth(reader, truth)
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
