"""A map of who wins in each cell."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgba_array
from matplotlib.container import Container
from matplotlib.patches import Patch

from pdzoom.core.numerics.arrays import Floats
from pdzoom.plotting import style
from pdzoom.plotting.mesh import Mesh
from pdzoom.plotting.scene import Scene

_PALE = 0.25
# The longest of matplotlib's qualitative colour maps.
_LONGEST_PALETTE = 20


def _colours(cmap: Any, count: int) -> Floats:
    """Return RGBA for each winner: the first of a short list of colours, or else evenly spread."""
    if cmap is None:
        return to_rgba_array(style.DISTINCT)[:count]
    cmap = style.colour_map(cmap)
    if count > cmap.N:
        raise ValueError(
            f"cmap has {cmap.N} colours, and there are {count} winners. Pass a colour for each."
        )
    qualitative = isinstance(cmap, ListedColormap) and cmap.N <= _LONGEST_PALETTE
    return np.asarray(cmap(np.arange(count) if qualitative else np.linspace(0, 1, count)))


class Winners:
    """Each cell in its winner's colour, which is pale unless all others are ruled out."""

    size = 7.0, 4.3

    def __init__(self, scene: Scene) -> None:
        grid = scene.grid
        dims = [] if grid is None else [d for d in grid.group_dims if grid.estimate.sizes[d] > 1]
        if grid is None or grid.groups is not None or len(dims) not in (1, 2):
            raise ValueError(
                'kind="winners" needs an array with one or two dimensions that do not compete, '
                f"and no groupby; there are {len(dims)}. Name those that compete, as in "
                'dim="model".'
            )
        self._scene, self._array, self._dims = scene, grid.estimate, dims
        entries, size = scene.entries, math.prod(grid.sizes(grid.competing).values())
        rows = scene.leaders
        self._cells, winner = np.divmod(entries.sources(rows), size)
        _, first, self._winner = np.unique(winner, return_index=True, return_inverse=True)
        if not 0 < len(first) <= len(style.DISTINCT):
            raise ValueError(
                f'kind="winners" can show 1 to {len(style.DISTINCT)} different winners, and there '
                f"are {len(first):,}. Select fewer candidates, or plot a variable of winner_map()."
            )
        self._names = scene.names(rows[first], None)
        self._colours = _colours(scene.look.cmap, len(first))

    def draw(self, ax: Axes, group: int) -> str:
        """Draw the map, and return its caption."""
        scene, colours = self._scene, self._colours
        sole = scene.entries.contest.groups.subset(scene.answer.rows).sizes == 1
        image: Floats = np.zeros((math.prod(self._array.sizes[dim] for dim in self._dims), 4))
        image[self._cells] = colours[self._winner]
        image[self._cells[~sole], 3] = _PALE
        Mesh(ax, self._array, self._dims, scene.look.transform).paint(image)
        for name, colour in zip(self._names, colours, strict=True):
            # A leading space keeps matplotlib from hiding a name that starts with "_".
            ax.fill([], [], color=colour, label=f" {name}")
        if not sole.all():
            pale = [
                Patch(facecolor=colour, alpha=_PALE, linewidth=0)
                for colour in colours[np.unique(self._winner[~sole])]
            ]
            ax.add_container(Container(pale, label="pale: no sole winner"))
        scope = "for all at once" if scene.settings.familywise else "in each"
        return f"A sole winner in {sole.sum():,} of {len(sole):,} cells ({scene.level} {scope})"
