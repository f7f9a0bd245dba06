"""The control of ``versus``: a label, a dict of column and value, or a boolean mask."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks.messages import listing, quote, warn
from pdzoom.core.numerics.typing import Bools
from pdzoom.data.control import Control
from pdzoom.data.grid import Grid
from pdzoom.data.table import Table
from pdzoom.inputs.array_estimates import read_field
from pdzoom.inputs.reading.aligning import as_series
from pdzoom.inputs.reading.column_names import is_statistic, lookup
from pdzoom.inputs.reading.labels import Labels, find_label, matches, not_found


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


def _equal(labels: Any, value: Any, where: str) -> Bools:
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
            _equal(_column(frame, name), v, f"column {quote(name)}") for name, v in control.items()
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
        same = _equal(labels.values.ravel(), value, f"the coordinate {quote(name)}")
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
