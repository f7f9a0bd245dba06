"""Estimates in a DataFrame or a Series, and any argument that has a number for each row."""

from __future__ import annotations

import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import is_integer, listing, quote
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.data.entries import Entries, assemble
from pdzoom.data.evidence import Column, Evidence
from pdzoom.data.stated import Matrix, Stated
from pdzoom.data.table import Table
from pdzoom.inputs.column_names import find_pair, found, lookup, own_p_values
from pdzoom.inputs.description import Description, read_matrix, refuse_repeats
from pdzoom.inputs.grouping import Grouping, warn_if_all_alone
from pdzoom.inputs.metadata import as_array, is_quantity, unpacked
from pdzoom.inputs.mismatches import (
    check_against_interval,
    check_against_p_values,
    own_interval,
    reconciled,
)
from pdzoom.inputs.numbers import aligned, as_floats, as_series, from_plain
from pdzoom.inputs.totals import refuse_totals


class Reader:
    """Reads arguments that give a number for each row, and remembers what to call them."""

    def __init__(self, grouping: Grouping) -> None:
        self.grouping, self.frame = grouping, grouping.frame
        self.labels = grouping.names
        #: The columns that have been read as numbers.
        self.used: list[Hashable] = []

    def locate(self, rows: Ints) -> str:
        """Name the first of these rows by their index."""
        return f"in row{'s' * (len(rows) > 1)} {listing(self.frame.index[rows], 3)}"

    def label(self, keyword: str, given: Any) -> Hashable | None:
        """Return the column that an argument names; None if it is not a name."""
        if given is None or (pd.api.types.is_list_like(given) and not isinstance(given, tuple)):
            return None
        if is_quantity(given):
            return None
        if isinstance(given, bool | np.bool_):
            raise TypeError(f"{keyword} must be a column, a number or an array, not {given}.")
        if isinstance(given, Real) and keyword != "estimate":
            if not (is_integer(given) and any(map(is_integer, self.labels))):
                return None
            if given not in self.labels:
                raise KeyError(
                    f"There is no column {given} for {keyword}; for the number, write "
                    f"{float(given)}. {found(self.labels)}"
                )
        return lookup(given, self.labels, keyword)

    def read(self, keyword: str, given: Any, booleans: bool = False) -> Column:
        """Return a column, a number, or a Series or array that is aligned with the rows."""
        if (label := self.label(keyword, given)) is not None:
            return self.column(label, booleans)
        return Column(self._values(keyword, given, booleans), keyword)

    def _values(self, keyword: str, given: Any, booleans: bool) -> Floats:
        if is_quantity(given):
            raise TypeError(
                f"{keyword} has units, and the table has none to convert it to. Pass its "
                "magnitude in the estimates' units, as with .m_as()."
            )
        if isinstance(given := as_array(given), xr.DataArray):
            given = as_series(unpacked(given, keyword), self.frame.index, keyword)
        if isinstance(given, pd.Series):
            return as_floats(self._aligned(keyword, given), keyword, self.locate, booleans)
        values = from_plain(given, keyword, booleans)
        if values.ndim == 0:
            return np.full(len(self.frame), values)
        self.require_order(keyword)
        if values.shape != (len(self.frame),):
            raise ValueError(
                f"{keyword} needs one value for each of the {len(self.frame)} rows, and has the "
                f"shape {values.shape}."
            )
        return values

    def column(self, label: Hashable, booleans: bool = False) -> Column:
        """Return a column that is known to exist."""
        title = f"Column {quote(label)}"
        self.used.append(label)
        return Column(as_floats(self.frame[label], title, self.locate, booleans), title)

    def holds_words(self, label: Hashable) -> bool:
        """Tell whether a column is text of which no cell begins like a number."""
        column = self.frame[label]
        if column.dtype.kind not in "OU":
            return False
        cells = column.dropna().head(100).tolist()
        return bool(cells) and all(isinstance(v, str) and not re.match(r"\W*\d", v) for v in cells)

    def require_order(self, keyword: str) -> None:
        """Refuse to align by position if the user's order of rows is lost."""
        if self.grouping.reordered:
            raise ValueError(
                f"groupby(pd.Grouper(…, sort=True)) reorders the rows, so {keyword} cannot be "
                "aligned by position. Make it a column, or pass the Grouper as by=."
            )

    def _aligned(self, keyword: str, series: pd.Series) -> pd.Series:
        if not self.frame.index.is_unique:
            self.require_order(keyword)
        return aligned(series, self.frame.index, keyword)

    def refuse_totals(self, values: Floats) -> None:
        """Refuse rows that are called a total and add up the others."""
        refuse_totals(values, self.grouping.codes, self.frame, self.locate)

    def matrix(self, estimate: Column, cov: Any) -> Matrix:
        """Return a covariance matrix over the rows."""
        index, codes, needed = self.frame.index, self.grouping.codes, ~np.isnan(estimate.values)
        needed &= True if codes is None else codes >= 0
        found = read_matrix(cov, index, needed)
        if isinstance(cov, np.ndarray | list):
            self.require_order("cov")
        elif not index.is_unique:
            refuse_repeats(found.row, codes, index, needed)
        return found

    def described(self, estimate: Column, description: Description) -> Evidence[Stated]:
        """Read the arguments that describe these estimates' errors."""
        return description.read(estimate, self.read, partial(self.matrix, estimate))

    def assemble(self, evidence: Evidence[Any]) -> Entries:
        """Check what was read, and gather its groups."""
        entries = assemble(evidence, self.grouping.codes, self.locate)
        warn_if_all_alone(entries.contest.groups.sizes)
        if not len(entries.estimate):
            evidence.estimate.warn_if_all_missing()
        return entries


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
