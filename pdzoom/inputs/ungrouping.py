"""The keys that ``ungroup`` drops, and the labels that they become."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import listing, quote, suggestion
from pdzoom.core.numerics.arrays import Ints
from pdzoom.data.entries import regroup
from pdzoom.data.grid import Grid, Groups, Stage, group_codes
from pdzoom.data.table import Table, free_name
from pdzoom.samples.units import combine


def _dropped(key: Any, known: list[Hashable]) -> list[Hashable]:
    """Return the names of the keys to drop."""
    if key is None:
        return known
    names = key if isinstance(key, list) else [key]
    for name in names:
        if not isinstance(name, Hashable) or name not in known:
            raise KeyError(
                f"The groups have no key {quote(name)} to drop.{suggestion(name, known)} Their "
                f"keys are: {listing(known)}."
            )
    return [name for name in known if name in names]


def _codes(keys: list[Any], size: int) -> Ints:
    """Return a code for each combination of the keys' values, in the order of their appearance."""
    codes = np.zeros(size, dtype=np.intp)
    for values in keys:
        codes = combine(codes, pd.factorize(pd.Series(values), use_na_sentinel=False)[0])
    return np.asarray(pd.factorize(codes)[0])


def _in_table(table: Table, key: Any) -> Table:
    everyone, entries = np.arange(table.size), table.entries
    keys, frame = table.keys(everyone), table.labels(everyone).copy()
    dropped = _dropped(key, [name for name, _ in keys])
    kept = [(name, values) for name, values in keys if name not in dropped]
    columns: list[Hashable] = []
    for name, values in keys:
        if name not in dropped or name in frame.index.names:
            continue
        own = frame[name].reset_index(drop=True) if name in frame.columns else None
        if own is None or not own.equals(pd.Series(values)):
            # The key is no column, or is made from one, as bins are.
            name = free_name(name if own is None else f"{name}_group", frame.columns)
            frame.insert(len(columns), name, values)
        columns.append(name)
    sources = entries.sources(np.arange(len(entries.estimate)))
    codes = _codes([values.take(sources) for _, values in kept], len(sources))
    return replace(
        table,
        entries=regroup(entries, codes),
        labels=frame.take,
        keys=lambda rows: [(name, values.take(rows)) for name, values in kept],
        names=(*columns, *table.names) if table.names else (),
    )


def _without_labels(grid: Grid, dropped: list[Hashable]) -> tuple[xr.DataArray, Groups | None]:
    """Return the estimates with the dropped keys of a groupby as coordinates, and those left."""
    array, groups = grid.estimate, grid.groups
    if groups is None:
        return array, None
    codes, labels = groups.codes, groups.labels
    for level, name in enumerate(labels.names):
        if name in dropped and (name not in array.coords or name in grid.recoded):
            values = pd.Series(labels.get_level_values(level)).reindex(codes.values.ravel())
            new = f"{name}_group" if name in array.coords or name in array.dims else name
            array = array.assign_coords(
                {new: (codes.dims, np.asarray(values).reshape(codes.shape))}
            )
    levels: list[Any] = [level for level, name in enumerate(labels.names) if name in dropped]
    if len(levels) == labels.nlevels:
        return array, None
    left = labels.droplevel(levels)
    places = _codes([left.get_level_values(level) for level in range(left.nlevels)], len(left))
    first = np.unique(places, return_index=True)[1]
    return array, Groups(codes.copy(data=np.append(places, -1)[codes.values]), left[first])


def _on_grid(grid: Grid, key: Any) -> Grid:
    labelled = [] if grid.labels is None else list(grid.labels.names)
    dropped = _dropped(key, list(dict.fromkeys([*labelled, *grid.group_dims])))
    if not dropped:
        return grid
    array, groups = _without_labels(grid, dropped)
    earlier = (
        *grid.earlier,
        Stage(group_codes(grid.sizes(grid.group_dims), grid.groups), grid.control),
    )
    competing = (*(dim for dim in grid.group_dims if dim in dropped), *grid.competing)
    joined = replace(
        grid, estimate=array, earlier=earlier, competing=competing, groups=groups, control=None
    )
    return joined if joined.lazy else joined.checked()


def ungroup(source: Table | Grid, key: Any) -> Table | Grid:
    """Return the candidates with these keys of their groups, or all, turned into labels."""
    return _on_grid(source, key) if isinstance(source, Grid) else _in_table(source, key)
