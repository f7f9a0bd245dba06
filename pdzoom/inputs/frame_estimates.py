"""Estimates in the columns of a DataFrame, or in a Series."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from pdzoom.data.fields import Column
from pdzoom.data.table import Table
from pdzoom.inputs.reading.column_names import find_pair
from pdzoom.inputs.reading.description import Description
from pdzoom.inputs.reading.grouping import Grouping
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
    estimate, se = find_pair(tuple(visible), *named, description.search, description.scale)
    column = reader.column(estimate)
    reader.refuse_total(column.values)

    def read(keyword: str, given: Any) -> Column:
        return (
            reader.column(se) if keyword == "se" and se is not None else reader.read(keyword, given)
        )

    if se is not None:
        description = replace(description, se=se)
    entries = reader.assemble(description.read(column, read, partial(reader.matrix, column)))

    frame = grouping.frame
    if grouping.selection is not None:
        unselected = replace(grouping, selection=None).columns()
        frame = frame.drop(columns=[name for name in unselected if name not in visible])
    return Table(entries, len(frame), frame.take, grouping.labels, own_rows=True, quantity=estimate)


def read_series(series: pd.Series, by: Any, description: Description) -> Table:
    """Read a Series of estimates, whose index labels the candidates."""
    if description.search == "required":
        raise ValueError("A Series needs its standard errors: pass se=, variance=, ci= or cov=.")
    bare = pd.DataFrame(index=series.index)
    reader = Reader(Grouping.by(bare, by))
    column = reader.read("estimate", series)
    reader.refuse_total(column.values)
    entries = reader.assemble(reader.described(column, description))
    return Table(entries, len(bare), bare.take, reader.grouping.labels, quantity=series.name)
