"""The answers about a field, drawn over its one or two competing dimensions."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import scipy
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, Normalize

from pdzoom.core.numerics.arrays import Array, Bools, Floats, Ints
from pdzoom.data.grid import Grid
from pdzoom.data.table import Table
from pdzoom.plotting import geography, style
from pdzoom.plotting.mesh import Mesh, along, is_ordered, is_projected
from pdzoom.plotting.scene import Scene

_VEIL = (0.75, 0.75, 0.75, 0.6)
# In points: dots that are any closer hide the colours under them.
_DOT_SPACING = 4.0
# Beyond these counts, dots off the lattice would fill a map, and so would a thick outline.
_MOST_PATCHES, _LONG_OUTLINE = 100, 400
# The share of red, green and blue in brightness (ITU-R BT.601), and where black stops showing.
_BRIGHTNESS, _DARK = np.array([0.299, 0.587, 0.114]), 0.4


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


def _colours(values: Floats, scene: Scene, cmap: str) -> dict[str, Any]:
    """Return a colour scale. As in xarray, values of both signs get one that is even about 0."""
    look, least, most = scene.look, float(np.nanmin(values)), float(np.nanmax(values))
    low, high = least if look.vmin is None else look.vmin, most if look.vmax is None else look.vmax
    stated = [abs(each) for each in (look.vmin, look.vmax) if each is not None]
    if low < 0 < high and (len(stated) < 2 or low == -high):
        high = stated[0] if stated else max(high, -low)
        low, cmap = -high, "RdBu_r"
    # One stated limit may lie beyond all the values.
    low, high = (min(low, high), high) if look.vmin is None else (low, max(low, high))
    return {
        "cmap": style.colour_map(cmap if look.cmap is None else look.cmap),
        "norm": Normalize(low, high),
    }


class _Map(Field):
    """What the maps share: a colour for each cell, and marks on top."""

    size = 7.0, 4.3

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, "map", 2)

    def _paint(self, ax: Axes, values: Floats, cmap: str = "viridis") -> tuple[Mesh, Colorbar]:
        mesh = Mesh(ax, self._array, self._dims, self._scene.look.transform)
        colours = _colours(values, self._scene, cmap)
        image, norm = mesh.paint(values, **colours), colours["norm"]
        below, above = np.nanmin(values) < norm.vmin, np.nanmax(values) > norm.vmax
        extend = ("neither", "min", "max", "both")[below + 2 * above]
        # A projection fixes the map's shape, so it may be much lower than its place.
        height = ax.get_position().height / ax.get_position(original=True).height
        bar = ax.figure.colorbar(image, ax=ax, extend=extend, shrink=max(height, 0.5))
        self._scene.label(bar.ax.yaxis)
        return mesh, bar

    def _mark_winner(self, ax: Axes, mesh: Mesh, group: int, rows: Ints) -> int:
        """Mark the first of these rows that is in the group, and return its place among them."""
        first = int(np.argmax(self._scene.entries.contest.groups.owner[rows] == group))
        at = mesh.centres(self._marked(group, rows[[first]])[mesh.cells])
        # The extent of a projected map may be set later, and leave the winner out.
        look: dict[str, Any] = {"ls": "", "mec": "white", "ms": 7, "clip_on": is_projected(ax)}
        ax.plot(*at.T, scalex=False, scaley=False, **style.WINNER | look)
        return first


def _highlight(
    ax: Axes, mesh: Mesh, bar: Colorbar, values: Floats, kept: Bools, label: str
) -> None:
    """Outline the cells that are kept, and dim the others. Missing cells stay blank."""
    ruled_out = ~np.isnan(values) & ~kept
    if not ruled_out.any():
        return
    dimmed = ListedColormap(style.over(_VEIL, bar.cmap(np.arange(bar.cmap.N))))
    mesh.paint(np.where(ruled_out, values, np.nan), cmap=dimmed, norm=bar.norm)
    ax.fill([], [], color=_VEIL, label="ruled out (dimmed)")
    # A closed line makes a few cells easy to find. Around most, it would only trace the coast.
    sides = list(mesh.outline(kept, ruled_out if kept.sum() > ruled_out.sum() else None))
    # Black on a white halo shows on both ends of the colour scale.
    look: dict[str, Any] = {"capstyle": "projecting", "clip_on": is_projected(ax)}
    width = 1.2 if len(sides) < _LONG_OUTLINE else 0.5
    halo = LineCollection(sides, colors="white", linewidths=2 * width, **look)
    line = LineCollection(sides, colors="black", linewidths=width, label=label, **look)
    for each in (halo, line):
        ax.add_collection(each, autolim=False)


class Contenders(_Map):
    """The field, with the winner marked and all outside the identity set dimmed."""

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        scene, values = self._scene, self._estimates(group)
        mesh, bar = self._paint(ax, values)
        kept = self._marked(group, scene.answer.contenders)
        _highlight(ax, mesh, bar, values, kept, style.CONTENDER["label"])
        self._mark_winner(ax, mesh, group, scene.answer.rows)
        return scene.caption(group, self._where(scene.answer.rows[group]))


class Shortlist(_Map):
    """The field, with all that are not shortlisted dimmed."""

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        scene, values = self._scene, self._estimates(group)
        mesh, bar = self._paint(ax, values)
        kept = self._marked(group, scene.answer.rows)
        _highlight(ax, mesh, bar, values, kept, "shortlisted")
        self._mark_winner(ax, mesh, group, scene.leaders)
        return scene.shortlist_caption(group)


class Shrunk(_Map):
    """What to expect of each cell."""

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        scene, rows = self._scene, self._scene.answer.rows
        shrunk = scene.answer.columns["shrunk"]
        mesh, bar = self._paint(ax, self._values(group, rows, shrunk))
        bar.set_label(f"shrunk {scene.quantity}", **style.TEXT)
        best = self._mark_winner(ax, mesh, group, rows)
        return f"{self._where(rows[best])}: {scene.expectation(rows[best], shrunk[best])}"


class Ranks(_Map):
    """The best rank that each cell may truly have."""

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        scene, rows, columns = self._scene, self._scene.answer.rows, self._scene.answer.columns
        ranks = self._values(group, rows, columns["rank_lower"])
        mesh, bar = self._paint(ax, ranks, "viridis_r")
        low, high = bar.ax.get_ylim()
        steps = ticker.MaxNLocator(integer=True).tick_values(1, max(high, 2))
        ticks = [step for step in sorted({1, *steps}) if max(low, 1) <= step <= high]
        bar.set_ticks(ticks, labels=[f"{step:,.0f}" for step in ticks])
        bar.set_label("best rank that the cell may truly have")
        bar.ax.invert_yaxis()
        best = self._mark_winner(ax, mesh, group, rows)
        return (
            f"{self._where(rows[best])}: true rank {columns['rank_lower'][best]:,} to "
            f"{columns['rank_upper'][best]:,} of {scene.count(group):,}\n"
            f"{scene.level} for all ranks at once"
            + "; no cell is shown to trail another"
            * bool(np.nanmax(ranks) == 1)
        )


def _dotted(significant: Bools, step: int) -> Bools:
    """Choose the significant cells that get a dot: on a fine grid, those on a coarser lattice."""
    dots = np.zeros_like(significant)
    lattice = (slice(min(step, size) // 2, None, step) for size in significant.shape)
    dots[tuple(lattice)] = True
    dots &= significant
    # A patch between the lattice's points gets a dot too.
    patches, _ = scipy.ndimage.label(significant, np.ones((3, 3)))
    names, first = np.unique(patches, return_index=True)
    missed = first[(names > 0) & ~np.isin(names, patches[dots])]
    if len(missed) <= _MOST_PATCHES:
        dots.flat[missed] = True
    return dots


def _stipple(ax: Axes, mesh: Mesh, dots: Bools, beneath: Floats, step: int) -> None:
    """Draw dots that stand out from the colours beneath, and stay apart if the extent changes."""
    colours = np.where(beneath[:, :3] @ _BRIGHTNESS < _DARK, "white", "black").tolist()
    (across, up), frame = mesh.centres(dots).T, (ax.get_xlim(), ax.get_ylim())
    marks = ax.scatter(across, up, c=colours, linewidths=0, zorder=3)

    def resize(_: Axes) -> None:
        marks.set_sizes([min(step * mesh.spacing() / 3, _DOT_SPACING) ** 2])

    for limits in ("xlim_changed", "ylim_changed"):
        ax.callbacks.connect(limits, resize)
    ax.set(xlim=frame[0], ylim=frame[1])


class Significant(_Map):
    """The field, with its significant cells stippled."""

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        scene, values = self._scene, self._estimates(group)
        mesh, bar = self._paint(ax, values)
        step = max(math.ceil(_DOT_SPACING / mesh.spacing()), 1)
        dots = _dotted(self._marked(group, scene.answer.rows)[mesh.cells], step)
        if dots.any():
            _stipple(ax, mesh, dots, bar.mappable.to_rgba(values[mesh.cells[dots]]), step)
        return scene.significance_caption(group, "; they are stippled" * bool(dots.any()))
