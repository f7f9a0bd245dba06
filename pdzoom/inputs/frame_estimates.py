"""Estimates in the columns of a DataFrame, or in a Series."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from pdzoom.core.numerics.typing import Floats
from pdzoom.data.fields import Column
from pdzoom.data.table import Table
from pdzoom.inputs.reading.column_names import find_pair, own_p_values
from pdzoom.inputs.reading.description import Description
from pdzoom.inputs.reading.grouping import Grouping
from pdzoom.inputs.reading.mismatches import check_against_interval, own_interval, reconciled
from pdzoom.inputs.reading.numbers import as_floats
from pdzoom.inputs.reading.p_values import check_against_p_values
from pdzoom.inputs.reading.rows import Reader


def read_frame(grouping: Grouping, estimate: Any, description: Description) -> Table:
    """Read a frame with a candidate in each row."""
    reader = Reader(grouping)
    named = reader.label("estimate", estimate), reader.label("se", description.se)
    if estimate is not None and named[0] is None:
        raise TypeError(
            f"estimate must name a column, not be a {type(estimate).__name__}. Assign it to the "
            "frame first, or use pdzoom.from_arrays()."
        )
    visible = dict.fromkeys([*grouping.columns(), *(name for name in named if name is not None)])
    estimate, se = find_pair(
        tuple(visible), *named, description.search, description.scale, reader.holds_words
    )
    column = reader.column(estimate)
    reader.refuse_totals(column.values)
    description = reconciled(description, estimate)

    def read(keyword: str, given: Any) -> Column:
        return (
            reader.column(se) if keyword == "se" and se is not None else reader.read(keyword, given)
        )

    found: list[Floats] = []
    if se is not None:
        description = replace(description, se=se)
        if limit_names := own_interval(tuple(visible), estimate):
            # Limits that are not numbers are no concern of a question that does not use them.
            with suppress(TypeError, ValueError):
                limits = [reader.column(name).values for name in limit_names]
                found = [column.values, reader.column(se).values, *limits]
            if found:
                check_against_interval(found, (se, *limit_names), description)
    entries = reader.assemble(description.read(column, read, partial(reader.matrix, column)))

    if own := own_p_values(tuple(visible), estimate):
        dof = None if description.dof is None else reader.read("dof", description.dof).values
        check_against_p_values(entries, grouping.frame[own[0]], own[1], dof, description)

    frame = grouping.frame
    if not frame.flags.allows_duplicate_labels:
        # compare() gives a row more than once.
        frame = frame.set_flags(allows_duplicate_labels=True)
    if grouping.selection is not None:
        unselected = replace(grouping, selection=None).columns()
        frame = frame.drop(columns=[name for name in unselected if name not in visible])
    return Table(
        entries,
        len(frame),
        frame.take,
        grouping.labels,
        own_rows=True,
        quantity=estimate,
        measures=tuple(reader.used),
    )


def read_series(series: pd.Series, grouping: Grouping, description: Description) -> Table:
    """Read a Series of estimates, whose index labels the candidates."""
    if description.search == "required":
        raise ValueError("A Series needs its standard errors: pass se=, variance=, ci= or cov=.")
    bare, reader = grouping.frame, Reader(grouping)
    column = Column(as_floats(series, "estimate", reader.locate).copy(), "The estimate")
    reader.refuse_totals(column.values)
    description = reconciled(description, series.name, series.attrs.get("units"))
    entries = reader.assemble(reader.described(column, description))
    return Table(entries, len(bare), bare.take, reader.grouping.labels, quantity=series.name)
