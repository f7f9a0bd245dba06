"""Find the candidates that a label names, among the index and the columns that could hold it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from pdzoom.checks.messages import listing, quote, suggestion
from pdzoom.checks.scalars import is_integer
from pdzoom.core.numerics.typing import Bools, Ints

# A message is not worth reading a whole large table for.
_MOST_SHOWN = 1000


@dataclass(frozen=True)
class Labels:
    """Values that could tell the candidates apart."""

    name: Hashable
    values: pd.Series
    #: "own" are known to be the candidates' labels, and "other" are any further column.
    role: Literal["own", "row numbers", "other"]

    @classmethod
    def of(
        cls, name: Hashable, values: Any, role: Literal["own", "row numbers", "other"]
    ) -> Labels:
        """Take an index, a column or an array of one dimension."""
        return cls(name, pd.Series(values, dtype=values.dtype).reset_index(drop=True), role)

    def naming(self, label: Any) -> Bools:
        """Mark the rows that a bare label may mean here. True is not the number 1."""
        values = self.values
        if self.role != "own" and _is_flag(label) != _holds_flags(values):
            return np.zeros(len(values), bool)
        if (
            _is_flag(label)
            and not values.dropna().map(lambda v: _equal(v, 0) or _equal(v, 1)).all()
        ):
            return np.array([_is_flag(cell) and cell == label for cell in values], bool)
        found = matches(values, label)
        if self.role == "other" and is_integer(label) and values.dtype.kind in "OU":
            return found | matches(values, str(label))
        return found


def _is_flag(value: object) -> bool:
    return isinstance(value, bool | np.bool_)


def _holds_flags(values: pd.Series) -> bool:
    return pd.api.types.infer_dtype(values.head(_MOST_SHOWN).astype(object)) == "boolean"


def _kind(value: object) -> tuple[bool, ...]:
    """Tell apart what Python takes as equal: None and NaN, and True, 1 and 1.0."""
    return value is None, _is_flag(value), is_integer(value)


def _is_missing(value: Any) -> bool:
    return pd.api.types.is_scalar(value) and bool(pd.isna(value))


def _equal(cell: Any, value: Any) -> bool:
    if _is_missing(cell) or _is_missing(value):
        return _is_missing(cell) and _is_missing(value)
    if any(hasattr(each, "shape") and each.shape for each in (cell, value)):
        return np.shape(cell) == np.shape(value) and bool(np.array_equal(cell, value))
    try:
        return cell is value or bool(cell == value)
    except (TypeError, ValueError):
        # Containers of arrays have no one truth value, so only the same object is equal.
        return False


def matches(values: pd.Series, value: Any) -> Bools:
    """Mark the cells that equal a value, whatever they hold. Cells of its own type come first."""
    if values.dtype != object and pd.api.types.is_scalar(value):
        same = values.isna() if _is_missing(value) else values.eq(value).fillna(False)
        return np.asarray(same, dtype=bool)
    cells = values.to_numpy(object)
    if isinstance(value, str):
        return np.array([isinstance(cell, str) and cell == value for cell in cells], bool)
    found = np.array([_equal(cell, value) for cell in cells], bool)
    exact = found.copy()
    exact[found] = [_kind(cell) == _kind(value) for cell in cells[found]]
    return exact if exact.any() else found


def not_found(value: Any, values: pd.Series, where: str, advice: str = "") -> KeyError:
    """Return the error for a control that is not among these labels."""
    try:
        known = values.drop_duplicates().tolist()
    except (TypeError, ValueError):
        known = values.tolist()
    close = suggestion(value, known[:_MOST_SHOWN]) if isinstance(value, str | Real) else ""
    return KeyError(
        f"There is no control {quote(value)} in {where}.{close} "
        f"It has {listing(known, 10)}.{advice}"
    )


def _likeliest(places: Sequence[Labels], label: Any) -> Labels:
    """Return the labels to show when a control is not found."""

    def promise(place: Labels) -> tuple[bool, ...]:
        some = place.values.head(_MOST_SHOWN).dropna().astype(object)
        kind = pd.api.types.infer_dtype(some)
        text = kind == "string"
        whole = kind == "integer" or (kind == "floating" and (some % 1 == 0).all())
        telling = place.role == "own" or (
            place.role == "other" and (text or whole) and some.nunique() > 1
        )
        close = text and isinstance(label, str) and bool(suggestion(label, some))
        return close, bool(telling), place.role != "other", text == isinstance(label, str)

    return max(places, key=promise)


def find_label(label: Any, places: Sequence[Labels], rows: Ints, groups: Ints) -> Bools:
    """Mark the control that a bare label names, or refuse it if it could mean different rows.

    ``rows`` are those that compete, and ``groups`` their groups, counted from 0.
    """
    found = [(place, mask) for place in places if (mask := place.naming(label)).any()]
    if not found:
        place = _likeliest(places, label)
        where = "the index" if place.name is None else quote(place.name)
        advice = " To look in a certain column, pass a dict, as in {'arm': 'control'}."
        raise not_found(label, place.values, where, advice)
    fitting = [each for each in found if (np.bincount(groups, each[1][rows]) == 1).all()]
    if not fitting:
        # The caller says which groups have no control, or several.
        return next((mask for place, mask in found if place.role != "row numbers"), found[0][1])
    chosen, mask = fitting[0]
    # In a single group a number fits by chance, so a column that has it twice is a rival too.
    by_chance = chosen.role != "own" and not isinstance(label, str) and not groups.any()
    rivals = [each for each in (found if by_chance else fitting) if (mask & ~each[1])[rows].any()]
    if rivals:
        raise _ambiguous(label, [(chosen, mask), *rivals])
    return mask


def _ambiguous(label: Any, readings: list[tuple[Labels, Bools]]) -> ValueError:
    names = ["the index" if place.name is None else quote(place.name) for place, _ in readings]
    calls = [
        f"versus(df.index == {quote(label)})"
        if place.name is None
        else f"versus({{{quote(place.name)}: {quote(place.values.iloc[int(mask.argmax())])}}})"
        for place, mask in reversed(readings)
    ]
    return ValueError(
        f"The control {quote(label)} is found in {' and in '.join(names)}, for different "
        f"candidates. Say which is meant: {' or '.join(calls)}."
    )
