"""A map of who wins in each cell."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array

from pdzoom.core.numerics.typing import Bools, Floats
from pdzoom.core.questions.table import QUESTIONS
from pdzoom.plotting import style
from pdzoom.plotting.fields import along, edges_of, runs_across
from pdzoom.plotting.scene import Scene
from pdzoom.results.evaluation import evaluate

_PALE = 0.25


def _sole(scene: Scene) -> Bools:
    """Tell which groups have a sole winner: by the shortlist, where that can be asked."""
    settings, entries = scene.settings, scene.entries
    if settings.best == "abs" or settings.by_z:
        return np.asarray(scene.winner.columns["n_contenders"] == 1)
    listed = evaluate(QUESTIONS["shortlisted"], entries, settings).rows
    return np.asarray(entries.contest.groups.subset(listed).sizes == 1)


class Winners:
    """Each cell in its winner's colour, which is pale unless all others are ruled out."""

    size = 7.0, 4.3

    def __init__(self, scene: Scene) -> None:
        grid = scene.grid
        dims = [] if grid is None else [d for d in grid.group_dims if grid.estimate.sizes[d] > 1]
        if grid is None or grid.groups is not None or len(dims) not in (1, 2):
            raise ValueError(
                'kind="winners" needs an array with one or two dimensions that do not compete, and '
                f'no groupby; there are {len(dims)}. Name those that do, as in dim="model".'
            )
        self._scene, self._array, self._dims = scene, grid.estimate, dims
        entries, size = scene.entries, math.prod(grid.sizes(grid.competing).values())
        rows = evaluate(QUESTIONS["leaders"].given(n=1), entries, scene.settings).rows
        self._cells, winner = np.divmod(entries.sources(rows), size)
        _, first, self._winner = np.unique(winner, return_index=True, return_inverse=True)
        if not 0 < len(first) <= len(style.DISTINCT):
            raise ValueError(
                f'kind="winners" tells 1 to {len(style.DISTINCT)} winners apart, and there are '
                f"{len(first):,}. Select fewer candidates, or plot a variable of winner_map()."
            )
        self._names = scene.names(rows[first], None)

    def draw(self, ax: Axes, group: int) -> str:
        """Draw the map, and return its caption."""
        dims, sole, colours = self._dims, _sole(self._scene), to_rgba_array(style.DISTINCT)
        shape = [self._array.sizes[dim] for dim in dims]
        image: Floats = np.zeros((math.prod(shape), 4))
        image[self._cells] = colours[self._winner]
        image[self._cells[~sole], 3] = _PALE
        image = image.reshape(-1, shape[-1], 4)
        if len(dims) == 2 and runs_across(dims[0]):
            image, dims = image.swapaxes(0, 1), dims[::-1]
        up = np.array([0.0, 1.0])
        if len(dims) == 2:
            up = edges_of(along(self._array, ax.yaxis, dims[0], "fiu"))
        else:
            ax.set_yticks([])
        across = edges_of(along(self._array, ax.xaxis, dims[-1], "fiu"))
        ax.pcolormesh(across, up, image, rasterized=True)
        for name, colour in zip(self._names, colours, strict=False):
            # A leading space keeps matplotlib from hiding a name that starts with "_".
            ax.fill([], [], color=colour, label=f" {name}")
        ax.fill([], [], color=style.GREY, alpha=_PALE, label="pale: no sole winner")
        level = self._scene.level
        return f"A sole winner in {sole.sum():,} of {len(sole):,} cells ({level} in each)"
