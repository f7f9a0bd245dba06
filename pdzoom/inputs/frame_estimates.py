"""Estimates in the columns of a DataFrame, or in a Series."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from pdzoom.data.table import Table
from pdzoom.inputs.reading.column_names import find_pair
from pdzoom.inputs.reading.description import is_matrix, read_model, spread_fields, states_errors
from pdzoom.inputs.reading.grouping import Grouping
from pdzoom.inputs.reading.rows import Reader


def read_frame(
    grouping: Grouping, estimate: Any, given: Mapping[str, Any], stated: Mapping[str, Any]
) -> Table:
    """Read a frame with a candidate in each row."""
    reader, arguments = Reader(grouping), spread_fields(given)
    model = read_model(**stated, student="dof" in arguments)
    search = "optional" if is_matrix(stated["cov"]) else "required"
    search = "given" if states_errors(arguments) else search
    named = reader.label("estimate", estimate), reader.label("se", given["se"])
    if estimate is not None and named[0] is None:
        raise TypeError(
            f"estimate must name a column, not be a {type(estimate).__name__}. Assign it to the "
            "frame first, or use pdzoom.from_arrays()."
        )
    visible = dict.fromkeys([*grouping.columns(), *(name for name in named if name is not None)])
    estimate, se = find_pair(tuple(visible), *named, search, stated["scale"])
    fields = {"estimate": reader.column("estimate", estimate)}
    reader.refuse_total(fields["estimate"])
    if se is not None:
        fields["se"] = reader.column("se", se)
    fields |= {name: reader.read(name, arguments[name]) for name in arguments if name not in fields}

    frame = grouping.frame
    if grouping.selection is not None:
        unselected = replace(grouping, selection=None).columns()
        frame = frame.drop(columns=[name for name in unselected if name not in visible])
    entries = reader.assemble(fields, model, stated["cov"])
    return Table(entries, frame.take, grouping.labels, own_rows=True, quantity=estimate)


def read_series(
    series: pd.Series, by: Any, given: Mapping[str, Any], stated: Mapping[str, Any]
) -> Table:
    """Read a Series of estimates, whose index labels the candidates."""
    arguments, bare = spread_fields(given), pd.DataFrame(index=series.index)
    if not (states_errors(arguments) or is_matrix(stated["cov"])):
        raise ValueError("A Series needs its standard errors: pass se=, variance=, ci= or cov=.")
    model = read_model(**stated, student="dof" in arguments)
    reader = Reader(Grouping.by(bare, by))
    fields = {name: reader.read(name, v) for name, v in {"estimate": series, **arguments}.items()}
    reader.refuse_total(fields["estimate"])
    entries = reader.assemble(fields, model, stated["cov"])
    return Table(entries, bare.take, reader.grouping.labels, quantity=series.name)
