"""Pictures. This is the only part that needs matplotlib, and it is imported on first use."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from typing import Any, Protocol

import numpy as np

try:
    from matplotlib import pyplot as plt
    from matplotlib.axes import Axes
except ImportError as error:
    raise ImportError("plot() needs matplotlib. Install it with: pip install matplotlib") from error

from pdzoom.checks.messages import choose
from pdzoom.core.contest import Settings
from pdzoom.data.grid import Grid
from pdzoom.data.table import Table
from pdzoom.plotting import fields, intervals, listings, winners
from pdzoom.plotting.scene import Scene
from pdzoom.plotting.style import TEXT

_MOST_PANELS = 36
_LISTINGS: dict[str, Callable[[Scene, int, Hashable | None], _Picture]] = {
    "forest": intervals.Forest,
    "ranks": listings.Ranks,
    "shortlist": listings.Shortlist,
    "shrink": listings.Shrunk,
}
KINDS = ("auto", *_LISTINGS, "curve", "map", "winners", "compare")


class _Picture(Protocol):
    @property
    def size(self) -> tuple[float, float]:
        """The width and the height of one panel."""

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""


def _new_axes(count: int, width: float, height: float) -> list[Any]:
    columns = min(math.ceil(math.sqrt(count)), 4)
    rows, shrink = math.ceil(count / columns), 1 if count == 1 else 0.7
    size = (columns * width * shrink, rows * height + 0.5)
    figure = plt.figure(figsize=size, layout="constrained")
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _given_axes(ax: Any, count: int) -> list[Any]:
    axes: list[Any] = np.asarray(ax, dtype=object).ravel().tolist()
    if not all(isinstance(each, Axes) for each in axes):
        raise TypeError(f"ax must be matplotlib axes, not a {type(ax).__name__}.")
    if len(axes) < count:
        raise ValueError(f"There are {count} groups, so ax needs {count} axes, not {len(axes)}.")
    return axes[:count]


def draw(
    source: Table | Grid, settings: Settings, kind: str, n: int, label: Hashable | None, ax: Any
) -> Any:
    """Draw a panel for each group, and return its axes or an array of them."""
    kind, scene = choose("kind", kind, KINDS), Scene(source, settings)
    count = 1 if kind == "winners" else scene.entries.contest.groups.count
    if not 0 < count <= _MOST_PANELS:
        raise ValueError(
            f"plot() draws 1 to {_MOST_PANELS} groups, and {count:,} have an estimate."
            + ' Select some first, or map those of an array with kind="winners".' * (count > 0)
        )
    axes = None if ax is None else _given_axes(ax, count)
    kind = fields.fitting_kind(source) if kind == "auto" else kind
    picture: _Picture
    if kind in _LISTINGS:
        picture = _LISTINGS[kind](scene, n, label)
    elif kind == "winners":
        picture = winners.Winners(scene)
    elif kind == "compare":
        picture = intervals.Comparison(scene, label)
    else:
        picture = fields.Curve(scene) if kind == "curve" else fields.Map(scene)

    axes = axes or _new_axes(count, *picture.size)
    legend: dict[str, Any] = {}
    titles = [""] if kind == "winners" else scene.titles()
    for group, (panel, key) in enumerate(zip(axes, titles, strict=True)):
        caption = picture.draw(panel, group)
        title = "\n".join(filter(None, [key, caption]))
        panel.set_title(title, loc="left", fontsize="medium" if count == 1 else "small", **TEXT)
        legend |= dict(zip(*panel.get_legend_handles_labels()[::-1], strict=True))
    look = {"frameon": False, "fontsize": "small", "columnspacing": 1.0}
    if legend:
        below = {"loc": "outside lower center", "ncols": 5} if ax is None else {"frameon": True}
        holder = axes[0].figure if ax is None else axes[0]
        for text in holder.legend(legend.values(), legend, **look | below).get_texts():
            text.set(**TEXT)
    return axes[0] if count == 1 else np.array(axes, dtype=object)
