"""The observations of a DataFrame, long or wide, as units; and the labels of their candidates."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pdzoom.checks import listing, quote, refuse, warn
from pdzoom.core.numerics.arrays import Arrays, Bools, Floats, Ints
from pdzoom.data.entries import assemble
from pdzoom.data.evidence import Column, Evidence
from pdzoom.data.table import Table, as_frame
from pdzoom.inputs.column_names import words
from pdzoom.inputs.frames import Reader
from pdzoom.inputs.grouping import Grouping, warn_if_all_alone
from pdzoom.inputs.totals import refuse_totals
from pdzoom.samples.storage import Samples
from pdzoom.samples.summary import Bounds
from pdzoom.samples.units import Partition, Rows, Units, combine

_Record = TypeVar("_Record", bound=Arrays)
_LABEL = re.compile(
    r"(.+ )?(id|idx|index)|level 0|year|month|day|date|seed|fold|run|rep|replicate|trial|row"
)


@dataclass(frozen=True)
class FrameCells:
    """Each candidate's group, the keys of that group, and its own labels."""

    groups: Ints
    keys: list[tuple[Hashable, Any]]
    names: list[tuple[Hashable, Any]]

    @cached_property
    def labels(self) -> pd.DataFrame:
        """The keys and the labels, with a row for each candidate."""
        return as_frame(self.keys + self.names, pd.RangeIndex(len(self.groups)))

    def locate(self, some: Ints) -> str:
        """Name the first of these candidates."""
        named = self.labels.take(some).itertuples(index=False, name=None)
        return f"for {listing([row if row[1:] else row[0] for row in named], 3)}"

    def table(self, evidence: Evidence[Any], samples: Samples | None, quantity: Hashable) -> Table:
        """Check the evidence, and label it."""
        keys, own = self.keys, self.labels.iloc[:, len(self.keys) :]
        refuse_totals(evidence.estimate.values, self.groups if keys else None, own, self.locate)
        entries = assemble(evidence, self.groups, self.locate, samples)
        warn_if_all_alone(entries.contest.groups.sizes)
        return Table(
            entries,
            len(own),
            self.labels.take,
            lambda some: [(name, key[some]) for name, key in keys],
            names=tuple(own.columns),
            quantity=quantity,
        )


def require_labels(grouping: Grouping, keyword: str, rows: Ints) -> Ints:
    """Return the codes of a label that every observation must have."""
    if grouping.codes is None:
        raise ValueError(f"{keyword} must name at least one column.")
    for key in grouping.keys:
        lacking = np.asarray(pd.isna(key.labels))
        if lacking.any() and (absent := lacking[key.places[rows]]).any():
            raise ValueError(
                f"The {keyword} is missing {Reader(grouping).locate(np.unique(rows[absent]))}, "
                "where there is a value. Fill it in or drop those rows."
            )
    return grouping.codes[rows]


def _wide_values(reader: Reader, block: pd.DataFrame, call: str) -> Floats:
    if all(
        isinstance(dtype, np.dtype) and dtype.kind in "fiub"
        for dtype in set(block.dtypes.to_numpy())
    ):
        return block.to_numpy(dtype=float, copy=True)
    try:
        return np.column_stack([reader.column(name, booleans=True).values for name in block])
    except ValueError as error:
        error.args = (
            f"{error} Without arguments, {call}() takes every column for a candidate; for "
            f"long data call {call}(value, candidate).",
        )
        raise


def check_wide_columns(block: pd.DataFrame, empty: Bools, keyword: str) -> None:
    """Look for a column that labels the rows, and would compete with the candidates."""
    texts = [name for name in block.columns.tolist() if isinstance(name, str)]
    way_out = f"Make it the index, or pass it as {keyword}= or by=."
    for name in texts:
        if re.fullmatch(r"Unnamed: \d+(_level_\d+)?", name):
            raise ValueError(
                f"The column {quote(name)} is a saved index, and would compete. Read the file "
                "with index_col=0, or drop or rename the column."
            )
    whole = block.select_dtypes("integer", "timedelta").columns
    # Five rows of scores might rise evenly by chance, but hardly more.
    counting = [name for name in whole if len(block) > 5 and (np.diff(block[name]) == 1).all()]
    named = [name for name in texts if _LABEL.fullmatch(words(name))]
    if (labels := named or counting) and len(labels) < len(empty):
        warn(
            f"The column {quote(labels[0])} looks like a label of the rows, but competes. {way_out}"
        )
    if len(block) and 0 < empty.sum() < len(empty):
        warn(f"The columns {listing(block.columns[empty], 5)} have no samples, and do not compete.")


def column_labels(columns: pd.Index) -> list[tuple[Hashable, Any]]:
    """Return the labels of a wide frame's columns, level by level."""
    default = "candidate" if columns.nlevels == 1 else "level_{}"
    return [
        (
            default.format(level) if name is None else name,
            columns.get_level_values(level).infer_objects().array,
        )
        for level, name in enumerate(columns.names)
    ]


def _read_wide(reader: Reader, call: str, keyword: str) -> tuple[Floats, Bools | None, pd.Index]:
    """Return the values, where they are missing unless nowhere, and the labels of their columns."""
    columns = reader.grouping.columns()
    block = reader.frame if tuple(columns) == reader.labels else reader.frame[columns]
    values = _wide_values(reader, block, call)
    with np.errstate(all="ignore"):
        totals = values.sum(axis=1)
        absent = None if np.isfinite(totals).all() and columns else np.isnan(values)
        totals = totals if absent is None else values.sum(axis=1, where=~absent)
    empty = np.zeros(len(columns), bool) if absent is None else np.asarray(absent.all(axis=0))
    check_wide_columns(block, empty, keyword)
    reader.refuse_totals(totals)
    return values, absent, block.columns


@dataclass(frozen=True)
class Observed:
    """The rows that have a value and a group. A cell is one candidate of one group."""

    grouping: Grouping
    #: The group of each of the frame's rows, or -1.
    groups: Ints
    units: Units
    #: The frame's row that each of the units' rows came from.
    source: Ints
    cells: FrameCells
    #: The cells' places along (series, column), where a group may lack some columns.
    places: Ints
    #: Of a wide frame: the labels of its candidates, and the column that each value came from.
    columns: pd.Index | None
    column: Ints | None
    #: The keys of the independent units, if they were named.
    keys: Grouping | None = None

    @classmethod
    def read(
        cls,
        grouping: Grouping,
        value: Any,
        candidate: Any,
        unit: Grouping,
        words: tuple[str, str] = ("from_samples", "unit"),
    ) -> Observed:
        """Read a frame. For messages, ``words`` are the call's name and its keyword for a unit."""
        if (value is None) != (candidate is None):
            raise TypeError(
                f"For long data pass both, {words[0]}(value, candidate); for wide data, with a "
                "column for each candidate, pass neither."
            )
        columns, absent = None, None
        if candidate is None:
            grouping = replace(grouping, key_columns=(*grouping.key_columns, *unit.key_columns))
            values, absent, columns = _read_wide(Reader(grouping), *words)
        else:
            values = Reader(grouping).read("value", value, booleans=True).values[:, None]
            absent = np.isnan(values)
        groups = np.zeros(len(values), np.intp) if grouping.codes is None else grouping.codes
        kept = groups >= 0 if absent is None else (groups >= 0) & ~absent.all(axis=1)
        if not kept.any():
            Column(values, "The value of the samples").warn_if_all_missing()
        source = kept.nonzero()[0]
        if columns is None or not kept.all():
            values = values[source]

        column = None if columns is None else np.arange(len(columns))[None]
        if columns is None:
            naming = Grouping.by(grouping.frame, candidate, "candidate")
            series = combine(groups[source], require_labels(naming, "candidate", source))
        elif unit.codes is not None and _repeated(groups[source], unit.codes[source]).any():
            # The rows are not the units, so the values are listed as in a long frame.
            row, listed = (~np.isnan(values)).nonzero()
            values, source, column = values[row, listed, None], source[row], listed[:, None]
            series = combine(groups[source], listed)
        else:
            series = combine(groups[source], 0 * source)
        rows = Rows(Partition.of(series))
        if column is None or column.shape != (1, values.shape[1]) or values.shape[1] == 1:
            rows = replace(rows, unit=source)

        width = values.shape[1]
        places = np.arange(rows.series.count * width)
        if absent is not None and width > 1:
            places = places[rows.series.total(~np.isnan(values)).ravel() > 0]
        first, place = rows.series.first[places // max(width, 1)], places % max(width, 1)
        if columns is None or column is None:
            names = naming.labels(source[first])
        else:
            names = column_labels(columns[np.broadcast_to(column, values.shape)[first, place]])
        cells = FrameCells(groups[source[first]], grouping.labels(source[first]), names)
        return cls(grouping, groups, Units(values, rows), source, cells, places, columns, column)

    @property
    def has_units(self) -> bool:
        """Whether it is known which samples belong to one unit."""
        return self.columns is not None or self.keys is not None

    def locate(self, rows: Ints) -> str:
        """Name some of the units' rows by the frame's index."""
        return Reader(self.grouping).locate(np.unique(self.source[rows]))

    def checked(self, bounds: Bounds = None) -> Observed:
        """Refuse observations that are infinite, or outside the stated bounds."""
        values = self.units.values

        def locate(places: Ints) -> str:
            return self.locate(places // values.shape[1])

        if (infinite := np.isinf(values)).any():
            refuse(infinite.ravel(), values.ravel(), "A sample is infinite", locate)
        if bounds:
            outside = ((values < bounds[0]) | (values > bounds[1])).ravel()
            refuse(outside, values.ravel(), f"A sample is outside bounds={bounds}", locate)
        return self

    def labelled(self, **labels: Any) -> Observed:
        """Return them with more known of their rows."""
        return replace(self, units=replace(self.units, rows=replace(self.units.rows, **labels)))

    def paired_by(self, unit: Grouping, keyword: str) -> Observed:
        """Return them with their units named, if there are keys. None may repeat in a stratum."""
        if not unit.keys and unit.codes is None:
            return self
        rows = self.units.rows
        codes = require_labels(unit, keyword, self.source)
        codes = codes if rows.stratum is None else combine(rows.stratum, codes)
        if rows.cluster is None and (again := _repeated(rows.series.codes, codes)).any():
            cluster = "pass it as cluster=, or " * (keyword == "unit")
            raise ValueError(
                f"A ({keyword}, candidate) pair is repeated {self.locate(again.nonzero()[0])}. "
                f"Repeats within a {keyword} are not independent: {cluster}average them first, as "
                f"with groupby([{keyword}, candidate]).mean()."
            )
        named = self if rows.unit is None else self.labelled(unit=codes)
        return replace(named, keys=self.keys or unit)

    def of_cells(self, sums: _Record) -> _Record:
        """Return the cells' entries in a record of arrays along (series, column)."""
        return sums.map(lambda values: values.ravel()[self.places])

    def samples(self) -> Samples:
        """Return the cells' samples."""
        samples, rows = Samples.of(self.units), self.units.rows
        if len(samples.units.rows.crossed) < len(rows.crossed):
            # The rows of each unit have been summed, and their labels are those of the first.
            first = replace(rows, cluster=rows.unit).clusters[0].first
            summed = replace(samples.units.rows, crossed=rows.at(first).crossed)
            samples = replace(samples, units=replace(samples.units, rows=summed))
        return self.of_cells(samples)


def _repeated(first: Ints, second: Ints) -> Bools:
    codes = combine(first, second)
    if codes.max(initial=-1) + 1 == len(codes):
        return np.zeros(len(codes), dtype=bool)
    return pd.Index(codes).duplicated()
