"""Raw observations in a DataFrame, long or wide."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks.messages import Locator, listing, quote, refuse, warn
from pdzoom.core.noise.samples.storage import Sparse
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints
from pdzoom.data.entries import assemble
from pdzoom.data.fields import Column
from pdzoom.data.moments import Moments
from pdzoom.data.table import Table, as_frame
from pdzoom.inputs.reading.column_names import words
from pdzoom.inputs.reading.grouping import Grouping, combine, warn_if_all_alone
from pdzoom.inputs.reading.rows import Reader
from pdzoom.inputs.reading.sampling import Sampling
from pdzoom.inputs.reading.totals import refuse_totals

_LABEL = re.compile(
    r"(.+ )?(id|idx|index)|level 0|year|month|day|date|seed|fold|run|rep|replicate|trial|row"
)


def _complete_codes(reader: Reader, keys: Any, keyword: str, rows: Ints) -> tuple[Grouping, Ints]:
    """Return the codes of a label that every observation must have."""
    grouping = Grouping.by(reader.frame, keys, keyword)
    if grouping.codes is None:
        raise ValueError(f"{keyword} must name at least one column.")
    for _, labels in grouping.labels(rows):
        if (absent := pd.isna(labels)).any():
            raise ValueError(
                f"The {keyword} is missing {reader.locate(np.unique(rows[absent]))}, where there "
                "is a value. Fill it in or drop those rows."
            )
    return grouping, grouping.codes[rows]


def _wide_values(reader: Reader, columns: list[Hashable]) -> Floats:
    block = reader.frame[columns]
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in block.dtypes):
        return block.to_numpy(dtype=float).ravel()
    try:
        return np.column_stack(
            [reader.column(name, booleans=True).values for name in columns]
        ).ravel()
    except ValueError as error:
        error.args = (
            f"{error} Without arguments, from_samples() takes every column for a candidate; for "
            "long data call from_samples(value, candidate).",
        )
        raise


def _check_wide_columns(frame: pd.DataFrame, columns: list[Hashable]) -> None:
    """Look for a column that labels the rows, and would compete with the candidates."""
    way_out = "Make it the index, or pass it as unit= or by=."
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


def _check_samples(values: Floats, sampling: Sampling, locate: Locator) -> None:
    """Refuse observations that are infinite, or outside the stated bounds."""
    refuse(np.isinf(values), values, "A sample is infinite", locate)
    if bounds := sampling.bounds:
        outside = (values < bounds[0]) | (values > bounds[1])
        refuse(outside, values, f"A sample is outside bounds={bounds}", locate)


def read_samples(
    grouping: Grouping, value: Any, candidate: Any, unit: Any, sampling: Sampling
) -> Table:
    """Reduce observations to each candidate's mean and its standard error."""
    reader, frame, wide = Reader(grouping), grouping.frame, candidate is None
    if (value is None) != wide:
        raise TypeError(
            "For long data pass both, from_samples(value, candidate); for wide data, with a "
            "column for each candidate, pass neither."
        )
    if wide:
        of_units = Grouping.by(frame, unit, "unit").key_columns
        columns = [name for name in grouping.columns() if name not in of_units]
        _check_wide_columns(frame, columns)
        values = _wide_values(reader, columns)
        if columns:
            reader.refuse_totals(np.nansum(values.reshape(len(frame), len(columns)), axis=1))
    elif sampling.joint and unit is None:
        raise ValueError("joint=True needs unit=, the column of what the candidates share.")
    else:
        values = reader.read("value", value, booleans=True).values

    Column(values, "The value of the samples").warn_if_all_missing()
    width = max(len(columns), 1) if wide else 1
    codes = np.zeros(len(frame), np.intp) if grouping.codes is None else grouping.codes
    seen = (~np.isnan(values) & (codes.repeat(width)[: len(values)] >= 0)).nonzero()[0]
    values, (rows, who) = values[seen], np.divmod(seen, width)
    _check_samples(values, sampling, lambda bad: reader.locate(rows[bad]))
    if not wide:
        naming, who = _complete_codes(reader, candidate, "candidate", rows)
    cells = combine(codes[rows], who)
    units = rows
    if unit is not None:
        units = _complete_codes(reader, unit, "unit", rows)[1]
        if (again := pd.Index(combine(cells, units)).duplicated()).any():
            raise ValueError(
                f"A (unit, candidate) pair is repeated {reader.locate(np.unique(rows[again]))}. "
                "Repeats within a unit are not independent: average them first, as with "
                "groupby([unit, candidate]).mean()."
            )

    order, runs = Segments.gather(cells)
    first = order[runs.starts]
    # Measuring from each candidate's first value keeps a constant sample's error at exactly 0.
    shifted = values - values[first][cells]
    shift = np.bincount(cells, shifted, runs.count) / runs.sizes
    shifted -= shift[cells]
    squares, means = shifted * shifted, values[first] + shift
    others = np.bincount(cells, (values != 0) & (values != 1), runs.count)
    if not others.all():
        # Sums of 0 and 1 are exact, so that equal rates tie.
        means = np.where(others == 0, np.bincount(cells, values, runs.count) / runs.sizes, means)
    moments, has_units = (
        Moments(runs.sizes, np.bincount(cells, squares, runs.count)),
        wide or unit is not None,
    )
    if sampling.reads_shape:
        with np.errstate(over="ignore", under="ignore"):
            cubes = np.bincount(cells, squares * shifted, runs.count)
        moments = replace(moments, cubes=cubes, others=others)
    evidence = sampling.evidence(means, moments, has_units)
    samples = Sparse(values, cells, units) if has_units or evidence.revisits else None

    keys = grouping.labels(rows[first])
    names = (
        _column_labels(frame[columns].columns[who[first]]) if wide else naming.labels(rows[first])
    )
    labels = as_frame(keys + names, pd.RangeIndex(runs.count))

    def locate(some: Ints) -> str:
        named = labels.take(some).itertuples(index=False, name=None)
        return f"for {listing([row if row[1:] else row[0] for row in named], 3)}"

    groups = None if grouping.codes is None else codes[rows[first]]
    refuse_totals(means, groups, labels.iloc[:, len(keys) :], locate)
    entries = assemble(evidence, codes[rows[first]], locate, samples)
    warn_if_all_alone(entries.contest.groups.sizes)
    return Table(
        entries,
        len(labels),
        labels.take,
        lambda some: [(name, key[some]) for name, key in keys],
        names=tuple(labels.columns[len(keys) :]),
        quantity=value if isinstance(value, str) else "mean",
    )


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
