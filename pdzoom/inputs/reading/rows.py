"""Arguments that give a number for each row of a frame."""

from __future__ import annotations

import re
from collections.abc import Hashable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks.messages import listing, quote
from pdzoom.checks.scalars import is_integer
from pdzoom.core.numerics.typing import Floats, Ints
from pdzoom.data.entries import Entries, assemble
from pdzoom.data.estimates import Covarying, Marginal
from pdzoom.data.evidence import Evidence
from pdzoom.data.fields import Column
from pdzoom.inputs.reading.aligning import aligned, as_series
from pdzoom.inputs.reading.column_names import found, lookup
from pdzoom.inputs.reading.covariance import Aligned, read_matrix, refuse_repeats
from pdzoom.inputs.reading.description import Description
from pdzoom.inputs.reading.grouping import Grouping, warn_if_all_alone
from pdzoom.inputs.reading.metadata import as_array, is_quantity, unpacked
from pdzoom.inputs.reading.numbers import as_floats, from_plain
from pdzoom.inputs.reading.totals import refuse_totals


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

    def matrix(self, estimate: Column, cov: Any) -> Aligned:
        """Return a covariance matrix over the rows."""
        index, codes, needed = self.frame.index, self.grouping.codes, ~np.isnan(estimate.values)
        needed &= True if codes is None else codes >= 0
        found = read_matrix(cov, index, needed)
        if isinstance(cov, np.ndarray | list):
            self.require_order("cov")
        elif not index.is_unique:
            refuse_repeats(found.row, codes, index, needed)
        return found

    def described(self, estimate: Column, description: Description) -> Marginal | Covarying:
        """Read the arguments that describe these estimates' errors."""
        return description.read(estimate, self.read, partial(self.matrix, estimate))

    def assemble(self, evidence: Evidence) -> Entries:
        """Check what was read, and gather its groups."""
        entries = assemble(evidence, self.grouping.codes, self.locate)
        warn_if_all_alone(entries.contest.groups.sizes)
        if not len(entries.estimate):
            evidence.estimate.warn_if_all_missing()
        return entries
