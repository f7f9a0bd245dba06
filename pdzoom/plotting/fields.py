"""Arrays drawn over their competing dimensions, and the curve over one of them."""

from __future__ import annotations

import math
from collections.abc import Hashable

import numpy as np
from matplotlib.axes import Axes

from pdzoom.core.numerics.typing import Array, Bools, Floats, Ints
from pdzoom.data.grid import Grid
from pdzoom.data.table import Table
from pdzoom.plotting import geography, style
from pdzoom.plotting.mesh import along, is_ordered
from pdzoom.plotting.scene import Scene


def extended(source: Table | Grid | None) -> list[Hashable]:
    """Return the competing dimensions that have more than one cell."""
    if not isinstance(source, Grid):
        return []
    return [dim for dim in source.competing if source.estimate.sizes[dim] > 1]


def fitting_kind(source: Table | Grid) -> str:
    """Return the kind of plot that suits the candidates."""
    if not isinstance(source, Grid):
        return "forest"
    array, dims = source.estimate, extended(source)
    ordered = all(is_ordered(array.get_index(dim)) for dim in dims)
    if len(dims) == 2 and (ordered or geography.find(array, dims)):
        return "map"
    # Without a coordinate, one dimension is just a list.
    return "curve" if len(dims) == 1 and ordered and dims[0] in array.indexes else "forest"


class Field:
    """Puts a group's rows back in their cells."""

    def __init__(self, scene: Scene, kind: str, count: int) -> None:
        self._scene, self._dims = scene, extended(scene.grid)
        if scene.grid is None or len(self._dims) != count:
            raise ValueError(
                f'kind="{kind}" needs an array with {count} competing dimension'
                f'{"s" * (count > 1)}, and there are {len(self._dims)}. Use kind="forest".'
            )
        self._array = scene.grid.estimate
        self._size = math.prod(self._array.sizes[dim] for dim in self._dims)

    def _values(self, group: int, rows: Ints, values: Array) -> Floats:
        """Return the values of some rows in a group's cells, flat, and NaN in its other cells."""
        entries, cells = self._scene.entries, np.full(self._size, np.nan)
        here = entries.contest.groups.owner[rows] == group
        cells[entries.sources(rows[here]) % self._size] = values[here]
        return cells

    def _marked(self, group: int, rows: Ints) -> Bools:
        """Tell which of a group's cells are among these rows."""
        return np.asarray(self._values(group, rows, np.ones(len(rows))) == 1)

    def _estimates(self, group: int) -> Floats:
        entries = self._scene.entries
        rows = entries.contest.groups.take(np.array([group]))[0]
        return self._values(group, rows, entries.estimate[rows])

    def _where(self, row: int) -> str:
        """Name the cell of a row."""
        table = self._scene.table
        labels = table.labels(table.entries.sources(np.array([row])))
        # On a curvilinear grid the 2-D coordinates say more than the positions do.
        curved = [
            name for name, each in self._array.coords.items() if each.ndim > 1 and name in labels
        ]
        names = curved or [name for name in table.names if name in labels]
        return ", ".join(f"{style.show(n)} = {style.show(labels[n].iloc[0])}" for n in names)


class Curve(Field):
    """The estimates along one dimension, with the contenders marked."""

    size = 7.0, 3.3

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, "curve", 1)

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        scene, values = self._scene, self._estimates(group)
        contender = self._marked(group, scene.answer.contenders)
        best = self._marked(group, scene.answer.rows)
        at, size = along(self._array, ax.xaxis, self._dims[0], "fiuM"), 6 if len(values) < 60 else 3
        ax.plot(at, values, color=style.GREY, marker=".", markersize=size / 2)
        ax.plot(at[contender], values[contender], linestyle="", ms=size, **style.CONTENDER)
        ax.plot(at[best], values[best], linestyle="", **style.WINNER)
        # An infinite limit stops one range of the curve beyond it.
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        limits = np.array(scene.interval(group, "ci"))
        limits = np.nan_to_num(limits, neginf=2 * low - high, posinf=2 * high - low)
        ax.vlines(at[best], *limits, label=scene.corrected, **style.CORRECTED)
        ax.vlines(at[best], *scene.interval(group, "naive"), zorder=6, **style.NAIVE)
        scene.label(ax.yaxis)
        ax.spines[["top", "right"]].set_visible(False)
        return scene.caption(group, self._where(scene.answer.rows[group]))
