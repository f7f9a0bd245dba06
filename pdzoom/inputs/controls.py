"""The control of ``versus``: a label, a dict of column and value, or a boolean mask."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks.messages import listing, quote, suggestion
from pdzoom.core.numerics.typing import Bools
from pdzoom.data.control import Control
from pdzoom.data.grid import Grid
from pdzoom.data.table import Table
from pdzoom.inputs.array_estimates import read_field
from pdzoom.inputs.reading.aligning import as_series
from pdzoom.inputs.reading.column_names import lookup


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
    labels = pd.Index(labels)
    if not (same := _matches(labels, value)).any():
        known = labels.unique()
        raise KeyError(
            f"There is no control {quote(value)} in {where}.{suggestion(value, known[:1000])} "
            f"It has {listing(known, 10)}."
        )
    return same


def _matches(labels: pd.Index, value: Any) -> Bools:
    if isinstance(value, tuple):
        return np.asarray(labels.to_flat_index().isin([value]))
    return np.asarray(pd.Series(labels.to_flat_index()).eq(value).fillna(False), dtype=bool)


def _column(frame: pd.DataFrame, name: Hashable) -> Any:
    if name not in frame.columns and name in frame.index.names:
        return frame.index.get_level_values(frame.index.names.index(name))
    return frame[lookup(name, frame.columns.tolist(), "control")]


def _by_label(table: Table, frame: pd.DataFrame, label: Hashable) -> Bools:
    """Look for a label among the candidates' names; or else in the index, and then in the text."""
    whole = pd.MultiIndex.from_frame(frame[list(table.names)]) if table.names else frame.index
    if isinstance(label, tuple):
        return _equal(whole, label, "the candidates' labels")
    levels = map(whole.get_level_values, range(whole.nlevels))
    places = {
        n if v.name is None else v.name: v for n, v in enumerate(levels) if _matches(v, label).any()
    }
    if not places and isinstance(label, str) and not table.names:
        texts = {name: pd.Index(v) for name, v in frame.items() if v.dtype.kind not in "fiubmM"}
        places = {name: v for name, v in texts.items() if _matches(v, label).any()}
    if len(places) > 1:
        raise ValueError(
            f"The control {quote(label)} is found in {listing(places)}. Say which is meant, as "
            f"in versus({{{quote(next(iter(places)))}: {quote(label)}}})."
        )
    where = "the candidates' labels (name a column with a dict, as in {'arm': 'control'})"
    return _equal(next(iter(places.values()), whole.get_level_values(-1)), label, where)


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
    quantity = f"{'relative ' * relative}lift" + f" in {table.quantity}" * bool(table.quantity)
    entries = Control(mask, relative).lifts(table.entries.naming(table.name_groups))
    return replace(table, entries=entries, labels=frame.take, own_rows=False, quantity=quantity)


def _on_grid(grid: Grid, control: Any, relative: bool) -> Grid:
    array = grid.estimate
    if _is_mask(control):
        marked = _booleans(control)
        numbers = (
            control.astype(float) if isinstance(control, xr.DataArray | pd.Series) else 1.0 * marked
        )
        mask = read_field("control", numbers, array) == 1
    else:
        if not isinstance(control, Mapping):
            parts = control if isinstance(control, tuple) and grid.competing[1:] else (control,)
            if len(parts) != len(grid.competing):
                raise ValueError(
                    f"The dimensions {listing(grid.competing)} all compete, so one label does not "
                    "name a control. Pass a dict of coordinate and value, or make the others "
                    "groups with dim=."
                )
            control = dict(zip(grid.competing, parts, strict=True))
        mask = xr.Variable((), True)
        for name, value in control.items():
            labels = array[lookup(name, [*array.coords, *array.dims], "control")]
            same = _equal(labels.values.ravel(), value, f"the coordinate {quote(name)}")
            mask = mask & xr.Variable(labels.dims, same.reshape(labels.shape))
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
