"""The control of ``versus``: a label, a dict of column and value, or a boolean mask."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import is_integer, listing, quote, suggestion, warn
from pdzoom.core.numerics.arrays import Bools, Ints
from pdzoom.data.entries import Control
from pdzoom.data.grid import Grid
from pdzoom.data.table import Table
from pdzoom.inputs.arrays import read_field
from pdzoom.inputs.column_names import is_statistic, lookup
from pdzoom.inputs.numbers import as_series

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


def _is_mask(control: Any) -> bool:
    return pd.api.types.is_list_like(control) and not isinstance(control, tuple | Mapping)


def _booleans(mask: Any) -> Bools:
    if isinstance(mask, pd.Series) and pd.api.types.is_bool_dtype(mask):
        mask = mask.to_numpy(dtype=bool, na_value=False)
    if np.asarray(mask).dtype.kind != "b":
        raise TypeError(
            "control must be one label, a dict of column and value, or a mask of True and False, "
            f"not a {type(mask).__name__} of {np.asarray(mask).dtype} values."
        )
    return np.array(mask)


def _labelled(labels: Any, value: Any, where: str) -> Bools:
    """Mark the labels that have this value. Some must."""
    values = Labels.of(None, labels, "own").values
    if not (same := matches(values, value)).any():
        raise not_found(value, values, where)
    return same


def _column(frame: pd.DataFrame, name: Hashable) -> Any:
    levels = [each for each in frame.index.names if each is not None]
    name = lookup(name, list(dict.fromkeys([*frame.columns, *levels])), "control")
    if name in frame.columns:
        return frame[name]
    return frame.index.get_level_values(frame.index.names.index(name))


def _places(table: Table, frame: pd.DataFrame) -> list[Labels]:
    """Return the candidates' names; or else the index, and the columns that could label them."""
    if table.names:
        return [Labels.of(name, frame[name], "own") for name in table.names]
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    taken = {
        *table.measures,
        *(name for name, _ in table.keys(np.arange(0))),
    }
    return [
        Labels.of(v.name, v, "row numbers" if v.name is None and v.dtype.kind in "iu" else "own")
        for v in levels
    ] + [
        Labels.of(name, values, "other")
        for name, values in frame.items()
        if name not in taken and _could_label(name, values)
    ]


def _could_label(name: Hashable, values: Any) -> bool:
    return values.dtype.kind not in "fiu" or not is_statistic(name)


def _by_label(table: Table, frame: pd.DataFrame, label: Hashable) -> Bools:
    places, entries = _places(table, frame), table.entries
    own = [place.values for place in places if place.role != "other"]
    if isinstance(label, tuple) and (len(own) > 1 or table.names):
        whole = np.asarray(np.all(list(map(matches, own, label)), axis=0))
        if len(label) == len(own) and whole.any():
            return whole
        if not any(place.naming(label).any() for place in places):
            raise not_found(label, pd.Series(zip(*own, strict=True)), "the candidates' labels")
    if table.aliases and not any(place.naming(label).any() for place in places):
        places += [Labels.of(name, frame[name], "own") for name in table.aliases]
    rows = entries.sources(np.arange(len(entries.estimate)))
    return find_label(label, places, rows, entries.contest.groups.owner)


def _by_mask(table: Table, index: pd.Index, mask: Any) -> Bools:
    marked = _booleans(mask)
    if not isinstance(mask, pd.Series) or mask.index.equals(index):
        if marked.shape == (len(index),):
            return marked
    elif index.is_unique and mask.index.is_unique:
        places = index.get_indexer(mask.index)
        needed = table.entries.sources(np.arange(len(table.entries.estimate)))
        if (places >= 0).all() and np.isin(needed, places).all():
            return np.isin(np.arange(len(index)), places[marked])
    raise ValueError(
        f"As a mask, control needs a value for each of the {len(index)} candidates, and as a "
        "Series their index, which to_frame() shows. A dict of column and value needs neither."
    )


def _in_table(table: Table, control: Any, relative: bool) -> Table:
    # A copy, since the lifts may outlive the caller's frame.
    frame = table.labels(np.arange(table.size)).copy()
    if isinstance(control, Mapping):
        each = [
            _labelled(_column(frame, name), v, f"column {quote(name)}")
            for name, v in control.items()
        ]
        mask = np.all(each, axis=0)
    elif _is_mask(control):
        mask = _by_mask(table, frame.index, as_series(control, frame.index, "control"))
    else:
        mask = _by_label(table, frame, control)
    if relative and table.entries.baselines:
        raise ValueError(
            "These coefficients are differences from a reference level, so a ratio of two is no "
            'relative lift. Refit without the intercept, as in "y ~ 0 + C(arm)". With a log or '
            "logit link, use relative=False and take the exponential of the limits."
        )
    if relative and table.coefficients:
        warn(
            "relative=True divides the coefficients as they are. That is a relative lift only if "
            "they are the arms' own means: in a linear model without an intercept. With a log or "
            "logit link, use relative=False and take the exponential of the limits."
        )
    quantity = f"{'relative ' * relative}lift" + f" in {table.quantity}" * bool(table.quantity)
    entries = Control(mask, relative).lifts(table.entries.naming(table.name_groups))
    return replace(table, entries=entries, labels=frame.take, own_rows=False, quantity=quantity)


def _along(grid: Grid, label: Hashable) -> xr.Variable:
    """Find a label along the one dimension that competes: in its index, or in other variables."""
    (dim,), array = grid.competing, grid.estimate
    size = array.sizes[dim]
    own = array[dim].variable.to_index_variable().to_index().to_flat_index()
    numbered = own.dtype.kind in "iu" and np.array_equal(own, np.arange(size))
    places = [Labels.of(dim, own, "row numbers" if numbered else "own")]
    # The first array holds the estimates; the others may have come from a coordinate.
    numbers = [] if grid.lazy else grid.evidence.arrays()[1:]
    places += [
        Labels.of(name, each.values, "other")
        for name, each in (grid.coordinates | grid.annotations).items()
        if name != dim and each.dims == (dim,) and not each.chunks and _could_label(name, each)
        if not any(map(each.equals, numbers))
    ]
    codes = np.zeros(size, np.intp)
    if grid.groups and grid.groups.codes.dims == (dim,):
        codes = grid.groups.codes.values
    rows = np.flatnonzero(codes >= 0)
    groups = np.unique(codes[rows], return_inverse=True)[1]
    return xr.Variable(dim, find_label(label, places, rows, groups))


def _mask_of_grid(grid: Grid, control: Any) -> xr.Variable:
    array = grid.estimate
    if _is_mask(control):
        marked = _booleans(control)
        labelled = isinstance(control, xr.DataArray | xr.Variable | pd.Series)
        return (
            read_field("control", control.astype(float) if labelled else 1.0 * marked, array) == 1
        )
    if not isinstance(control, Mapping):
        if len(grid.competing) == 1:
            return _along(grid, control)
        if not isinstance(control, tuple) or len(control) != len(grid.competing):
            raise ValueError(
                f"The dimensions {listing(grid.competing)} all compete, so one label does not "
                "name a control. Pass a dict of coordinate and value, or make the others "
                "groups with dim=."
            )
        control = dict(zip(grid.competing, control, strict=True))
    mask = xr.Variable((), True)
    for given, value in control.items():
        known = list(dict.fromkeys([*array.coords, *array.dims, *grid.annotations]))
        name = lookup(given, known, "control")
        labels = grid.annotations[name] if name in grid.annotations else array[name]
        same = _labelled(labels.values.ravel(), value, f"the coordinate {quote(name)}")
        mask = mask & xr.Variable(labels.dims, same.reshape(labels.shape))
    return mask


def _on_grid(grid: Grid, control: Any, relative: bool) -> Grid:
    array, mask = grid.estimate, _mask_of_grid(grid, control)
    quantity = array.attrs.get("long_name") or array.name or "value"
    attrs = {"long_name": f"{'relative ' * relative}lift in {quantity}"}
    if "units" in array.attrs and not relative:
        attrs["units"] = array.attrs["units"]
    renamed = array.copy(deep=False).drop_attrs(deep=False).assign_attrs(attrs)
    lifted = replace(grid, estimate=renamed, control=Control(mask, relative))
    return lifted.detached() if lifted.lazy else lifted.detached().checked()


def read_control(source: Table | Grid, control: Any, relative: bool) -> Table | Grid:
    """Return the lifts of the other candidates over each group's control."""
    if source.control if isinstance(source, Grid) else source.entries.contest.arms:
        raise ValueError("These are lifts already. Call versus() on the candidates they came from.")
    if isinstance(control, Mapping) and not control:
        raise ValueError("As a dict, control needs a column and its value, as in {'arm': 'a'}.")
    if isinstance(source, Grid):
        return _on_grid(source, control, relative)
    return _in_table(source, control, relative)
