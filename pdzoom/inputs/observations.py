"""The observations of a DataFrame, long or wide, with the candidate and the unit of each."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks import Locator, listing, quote, refuse, warn
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.data.fields import Column
from pdzoom.inputs.column_names import words
from pdzoom.inputs.frames import Reader
from pdzoom.inputs.grouping import Grouping, combine
from pdzoom.inputs.moments import Bounds

_LABEL = re.compile(
    r"(.+ )?(id|idx|index)|level 0|year|month|day|date|seed|fold|run|rep|replicate|trial|row"
)


def require_labels(reader: Reader, grouping: Grouping, keyword: str, rows: Ints) -> Ints:
    """Return the codes of a label that every observation must have."""
    if grouping.codes is None:
        raise ValueError(f"{keyword} must name at least one column.")
    for key in grouping.keys:
        lacking = np.asarray(pd.isna(key.labels))
        if lacking.any() and (absent := lacking[key.places[rows]]).any():
            raise ValueError(
                f"The {keyword} is missing {reader.locate(np.unique(rows[absent]))}, where there "
                "is a value. Fill it in or drop those rows."
            )
    return grouping.codes[rows]


def _complete_codes(reader: Reader, keys: Any, keyword: str, rows: Ints) -> tuple[Grouping, Ints]:
    grouping = Grouping.by(reader.frame, keys, keyword)
    return grouping, require_labels(reader, grouping, keyword, rows)


def _wide_values(reader: Reader, columns: list[Hashable], call: str) -> Floats:
    block = reader.frame[columns]
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in block.dtypes):
        return block.to_numpy(dtype=float).ravel()
    try:
        return np.column_stack(
            [reader.column(name, booleans=True).values for name in columns]
        ).ravel()
    except ValueError as error:
        error.args = (
            f"{error} Without arguments, {call}() takes every column for a candidate; for "
            f"long data call {call}(value, candidate).",
        )
        raise


def _check_wide_columns(frame: pd.DataFrame, columns: list[Hashable], keyword: str) -> None:
    """Look for a column that labels the rows, and would compete with the candidates."""
    way_out = f"Make it the index, or pass it as {keyword}= or by=."
    for name in columns:
        if isinstance(name, str) and re.fullmatch(r"Unnamed: \d+(_level_\d+)?", name):
            raise ValueError(
                f"The column {quote(name)} is a saved index, and would compete. Read the file "
                "with index_col=0, or drop or rename the column."
            )
    whole = [name for name, dtype in frame[columns].dtypes.items() if dtype.kind in "iu"]
    # Five rows of scores might rise evenly by chance, but hardly more.
    counting = [name for name in whole if len(frame) > 5 and (np.diff(frame[name]) == 1).all()]
    named = [name for name in columns if isinstance(name, str) and _LABEL.fullmatch(words(name))]
    if (labels := named or counting) and len(labels) < len(columns):
        warn(
            f"The column {quote(labels[0])} looks like a label of the rows, but competes. {way_out}"
        )
    if len(frame) and len(empty := frame[columns].isna().all()) and 0 < empty.sum() < len(empty):
        warn(f"The columns {listing(empty.index[empty], 5)} have no samples, and do not compete.")


def _check_samples(values: Floats, bounds: Bounds, locate: Locator) -> None:
    """Refuse observations that are infinite, or outside the stated bounds."""
    refuse(np.isinf(values), values, "A sample is infinite", locate)
    if bounds:
        outside = (values < bounds[0]) | (values > bounds[1])
        refuse(outside, values, f"A sample is outside bounds={bounds}", locate)


def _column_labels(columns: pd.Index) -> list[tuple[Hashable, Any]]:
    """Return the labels of a wide frame's columns, level by level."""
    default = "candidate" if columns.nlevels == 1 else "level_{}"
    return [
        (
            default.format(level) if name is None else name,
            columns.get_level_values(level).infer_objects().array,
        )
        for level, name in enumerate(columns.names)
    ]


def _read_wide(
    reader: Reader, grouping: Grouping, unit: Any, words: tuple[str, str]
) -> tuple[Floats, pd.Index]:
    """Return the values, row by row, and the labels of their columns."""
    frame, of_units = grouping.frame, Grouping.by(grouping.frame, unit, words[1]).key_columns
    columns = [name for name in grouping.columns() if name not in of_units]
    _check_wide_columns(frame, columns, words[1])
    values = _wide_values(reader, columns, words[0])
    if columns:
        reader.refuse_totals(np.nansum(values.reshape(len(frame), len(columns)), axis=1))
    return values, frame[columns].columns


def _read_units(
    reader: Reader, unit: Any, keyword: str, rows: Ints, cells: Ints
) -> tuple[Grouping, Ints]:
    grouping, units = _complete_codes(reader, unit, keyword, rows)
    if (again := pd.Index(combine(cells, units)).duplicated()).any():
        cluster = "pass it as cluster=, or " * (keyword == "unit")
        raise ValueError(
            f"A ({keyword}, candidate) pair is repeated {reader.locate(np.unique(rows[again]))}. "
            f"Repeats within a {keyword} are not independent: {cluster}average them first, as "
            f"with groupby([{keyword}, candidate]).mean()."
        )
    return grouping, units


@dataclass(frozen=True)
class Observed:
    """The values that are there. A cell is one candidate of one group."""

    grouping: Grouping
    #: The group of each of the frame's rows, or -1.
    groups: Ints
    #: For each observation: its value, its row, its cell, and its unit or else its row again.
    values: Floats
    rows: Ints
    cells: Ints
    units: Ints
    #: For each cell: its number of observations, the first of them, and its candidate's labels.
    sizes: Ints
    first: Ints
    names: list[tuple[Hashable, Any]]
    #: The keys of the units, if they were named; and whether the candidates share units at all.
    unit: Grouping | None
    has_units: bool

    @classmethod
    def read(
        cls,
        grouping: Grouping,
        value: Any,
        candidate: Any,
        unit: Any,
        bounds: Bounds,
        words: tuple[str, str] = ("from_samples", "unit"),
    ) -> Observed:
        """Read a frame. For messages, ``words`` are the call's name and its keyword for a unit."""
        reader, wide = Reader(grouping), candidate is None
        if (value is None) != wide:
            raise TypeError(
                f"For long data pass both, {words[0]}(value, candidate); for wide data, with a "
                "column for each candidate, pass neither."
            )
        if wide:
            values, columns = _read_wide(reader, grouping, unit, words)
        else:
            values = reader.read("value", value, booleans=True).values
        Column(values, "The value of the samples").warn_if_all_missing()
        width = max(len(columns), 1) if wide else 1
        groups = (
            np.zeros(len(grouping.frame), np.intp) if grouping.codes is None else grouping.codes
        )
        rows = (~np.isnan(values) & (groups >= 0).repeat(width)[: len(values)]).nonzero()[0]
        values = values[rows]
        if wide:
            rows, who = np.divmod(rows, width)
        _check_samples(values, bounds, lambda bad: reader.locate(rows[bad]))
        if not wide:
            naming, who = _complete_codes(reader, candidate, "candidate", rows)
        cells, units = combine(groups[rows], who), rows
        if unit is not None:
            unit, units = _read_units(reader, unit, words[1], rows, cells)
        first, sizes = _first_and_count(cells)
        names = _column_labels(columns[who[first]]) if wide else naming.labels(rows[first])
        shared = wide or unit is not None
        return cls(grouping, groups, values, rows, cells, units, sizes, first, names, unit, shared)


def _first_and_count(cells: Ints) -> tuple[Ints, Ints]:
    sizes = np.bincount(cells)
    first = np.full(len(sizes), len(cells))
    np.minimum.at(first, cells, np.arange(len(cells)))
    return first, sizes
