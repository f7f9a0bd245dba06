"""Arrays drawn over their competing dimensions: a curve over one, a map over two."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap

from pdzoom.core.numerics.typing import Array, Bools, Floats
from pdzoom.data.grid import Grid
from pdzoom.data.table import Table
from pdzoom.plotting import style
from pdzoom.plotting.scene import Scene

_MOST_TICKS = 12
_VEIL = (0.75, 0.75, 0.75, 0.6)


def _extended(source: Table | Grid | None) -> list[Hashable]:
    """Return the competing dimensions that have more than one cell."""
    if not isinstance(source, Grid):
        return []
    return [dim for dim in source.competing if source.estimate.sizes[dim] > 1]


def _is_ordered(index: pd.Index) -> bool:
    measured = index.dtype.kind in "fiuM" or isinstance(index, xr.CFTimeIndex)
    monotonic = measured and (index.is_monotonic_increasing or index.is_monotonic_decreasing)
    return monotonic and index.is_unique


def fitting_kind(source: Table | Grid) -> str:
    """Return the kind of plot that suits the candidates."""
    dims = _extended(source)
    if isinstance(source, Grid) and all(_is_ordered(source.estimate.get_index(d)) for d in dims):
        if len(dims) == 2:
            return "map"
        # Without a coordinate, one dimension is just a list.
        if len(dims) == 1 and dims[0] in source.estimate.indexes:
            return "curve"
    return "forest"


def along(array: xr.DataArray, axis: Axis, dim: Hashable, kinds: str) -> Array:
    """Label an axis and return its positions: the coordinate, if it has one of these kinds."""
    index = array.get_index(dim)
    axis.set_label_text(style.axis_label(dim, array[dim].attrs), **style.TEXT)
    if index.dtype.kind in kinds and _is_ordered(index):
        if index.dtype.kind in "iu":
            axis.set_major_locator(ticker.MaxNLocator("auto", integer=True))
        return index.to_numpy()
    places = np.arange(len(index))
    ticks = places[:: math.ceil(len(index) / _MOST_TICKS)]
    names = [style.show(index[place]) for place in ticks]
    slanted = axis is axis.axes.xaxis and sum(map(len, names)) > 40
    turn: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    axis.set_ticks(ticks, names, **style.TEXT | (turn if slanted else {}))
    return places


class _Field:
    """Puts a group's rows back in their cells."""

    def __init__(self, scene: Scene, kind: str, count: int) -> None:
        self._scene, self._dims = scene, _extended(scene.grid)
        if scene.grid is None or len(self._dims) != count:
            raise ValueError(
                f'kind="{kind}" needs an array with {count} competing dimension'
                f'{"s" * (count > 1)}, and there are {len(self._dims)}. Use kind="forest".'
            )
        self._array = scene.grid.estimate
        self._shape = [self._array.sizes[dim] for dim in self._dims]

    def _cells(self, group: int) -> tuple[Floats, Bools, tuple[Any, ...]]:
        """Return the estimates, the contenders and the winner's place."""
        scene, size = self._scene, math.prod(self._shape)
        rows = scene.entries.contest.groups.take(np.array([group]))[0]
        cells = scene.entries.sources(rows) % size
        values, contender = np.full(size, np.nan), np.zeros(size, dtype=bool)
        values[cells], contender[cells] = scene.entries.estimate[rows], scene.contender[rows]
        best = np.unravel_index(cells[scene.winner.rows[group] - rows[0]], self._shape)
        return values.reshape(self._shape), contender.reshape(self._shape), best

    def _caption(self, group: int) -> str:
        table, rows = self._scene.table, self._scene.winner.rows[[group]]
        labels = table.labels(table.entries.sources(rows))
        # On a curvilinear grid the 2-D coordinates say more than the positions do.
        curved = [name for name, each in self._array.coords.items() if each.ndim > 1]
        names = [name for name in curved if name in labels] or list(table.names)
        where = ", ".join(f"{style.show(n)} = {style.show(labels[n].iloc[0])}" for n in names)
        return self._scene.caption(group, where)


class Curve(_Field):
    """The estimates along one dimension, with the contenders marked."""

    size = 7.0, 3.3

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, "curve", 1)

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        scene, (values, contender, best) = self._scene, self._cells(group)
        at, size = along(self._array, ax.xaxis, self._dims[0], "fiuM"), 6 if len(values) < 60 else 3
        ax.plot(at, values, color=style.GREY, marker=".", markersize=size / 2)
        ax.plot(at[contender], values[contender], linestyle="", ms=size, **style.CONTENDER)
        ax.plot(at[best], values[best], linestyle="", **style.WINNER)
        # An unbounded end stops one range of the curve beyond it.
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        ends = np.array(scene.interval(group, "ci"))
        ends = np.nan_to_num(ends, neginf=2 * low - high, posinf=2 * high - low)
        ax.vlines(at[best], *ends, label=f"corrected {scene.level} interval", **style.CORRECTED)
        ax.vlines(at[best], *scene.interval(group, "naive"), zorder=6, **style.NAIVE)
        ax.set_ylabel(scene.quantity, **style.TEXT)
        ax.spines[["top", "right"]].set_visible(False)
        return self._caption(group)


def edges_of(centres: Array) -> Floats:
    """Return the sides of cells with these centres."""
    centres = centres.astype(float)
    middle = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middle[0]], middle, [2 * centres[-1] - middle[-1]]])


def runs_across(dim: Hashable) -> bool:
    """Tell whether a dimension belongs on the horizontal axis."""
    return str(dim).casefold() in ("x", "lon", "longitude")


def _colours(values: Floats) -> dict[str, Any]:
    """Return a colour scale, which for values of both signs is even about 0."""
    low, high = np.nanmin(values), np.nanmax(values)
    if low < 0 < high:
        return {"cmap": "RdBu_r", "vmin": -max(high, -low), "vmax": max(high, -low)}
    return {"cmap": "viridis"}


def _outline(mask: Bools, across: Floats, up: Floats) -> Floats:
    """Return the cell sides that part true from false. A contour would cut the cells' corners."""
    row, column = np.diff(np.pad(mask, ((0, 0), (1, 1))), axis=1).nonzero()
    upright = [across[column], up[row], across[column], up[row + 1]]
    row, column = np.diff(np.pad(mask, ((1, 1), (0, 0))), axis=0).nonzero()
    level = [across[column], up[row], across[column + 1], up[row]]
    return np.hstack([upright, level]).T.reshape(-1, 2, 2)


class Map(_Field):
    """The field over two dimensions, with the winner marked and what is ruled out dimmed."""

    size = 7.0, 4.3

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, "map", 2)

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        (values, contender, best), dims = self._cells(group), self._dims
        if runs_across(dims[0]):
            values, contender, best, dims = values.T, contender.T, best[::-1], dims[::-1]
        up, across = (
            along(self._array, ax.yaxis, dims[0], "fiu"),
            along(self._array, ax.xaxis, dims[1], "fiu"),
        )
        edges = edges_of(across), edges_of(up)
        mesh = ax.pcolormesh(*edges, values, rasterized=True, **_colours(values))
        # Missing cells stay blank, so that they differ from those that are ruled out.
        veil = np.where(contender | np.isnan(values), np.nan, 0.0)
        ax.pcolormesh(*edges, veil, cmap=ListedColormap([_VEIL]), rasterized=True)
        if not np.isnan(veil).all():
            ax.fill([], [], color=_VEIL, label="ruled out (dimmed)")
        ax.figure.colorbar(mesh, ax=ax).set_label(self._scene.quantity, **style.TEXT)
        # Black on a white halo shows on both ends of the colour scale.
        look: dict[str, Any] = {"capstyle": "projecting", "clip_on": False}
        sides = list(_outline(contender, *edges))
        ax.add_collection(LineCollection(sides, colors="white", linewidths=3, **look))
        ax.add_collection(LineCollection(sides, colors="black", label="may be the best", **look))
        look = {"linestyle": "", "markeredgecolor": "white", "markersize": 7, "clip_on": False}
        ax.plot(across[best[1]], up[best[0]], **style.WINNER | look)
        return self._caption(group)
