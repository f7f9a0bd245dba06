"""Pictures. This is the only part that needs matplotlib, and it is imported on first use."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

try:
    from matplotlib.axes import Axes
except ImportError as error:
    raise ImportError("plot() needs matplotlib. Install it with: pip install matplotlib") from error

from pdzoom.checks import choose, warn
from pdzoom.data.grid import Grid
from pdzoom.data.table import Table
from pdzoom.plotting import intervals, layout, maps, winners
from pdzoom.plotting.mesh import is_crs, is_projected
from pdzoom.plotting.scene import Look, Scene

__all__ = ["Look", "Scene", "draw", "resolve"]


class _Picture(Protocol):
    @property
    def size(self) -> tuple[float, float]:
        """The width and the height of one panel."""

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""


_MOST_PANELS = 36
_LISTS: dict[str, Callable[[Scene], _Picture]] = {
    "forest": intervals.Forest,
    "ranks": intervals.Ranks,
    "shortlist": intervals.Shortlist,
    "shrink": intervals.Shrunk,
    "significant": intervals.Significant,
    "curve": maps.Curve,
    "compare": intervals.Comparison,
}
_MAPS: dict[str, Callable[[Scene], _Picture]] = {
    "map": maps.Contenders,
    "ranks": maps.Ranks,
    "shortlist": maps.Shortlist,
    "shrink": maps.Shrunk,
    "significant": maps.Significant,
    "winners": winners.Winners,
}
KINDS = ("auto", *_LISTS | _MAPS)


def _check_look(kind: str, on_map: bool, look: Look) -> None:
    """Refuse, or warn of, the keywords that this picture has no use for."""
    colouring = ["cmap", "vmin", "vmax", "transform"]
    unused = (["vmin", "vmax"] if kind == "winners" else []) if on_map else colouring
    for keyword in unused:
        if getattr(look, keyword) is not None:
            what = "has no colour scale" if on_map else "draws no map here"
            raise TypeError(f'kind="{kind}" {what}, so it takes no {keyword}=.')
    listed = not on_map and kind != "curve"
    ignored = {
        "n": look.n_given and (kind == "compare" or not listed),
        "label": look.label is not None and not listed,
    }
    for keyword in ignored:
        if ignored[keyword]:
            warn(
                f'{keyword}= has no effect on kind="{kind}". It applies to lists, such as '
                'kind="forest".'
            )


def resolve(source: Table | Grid, kind: str, look: Look, ax: Any) -> tuple[str, bool]:
    """Return the kind of picture, and whether it is a map."""
    kind, fitting = choose("kind", kind, KINDS), maps.fitting_kind(source)
    projected = ax is not None and any(map(is_projected, layout.given_axes(ax)))
    if projected and len(maps.extended(source)) == 2:
        fitting = "map"
    kind = fitting if kind == "auto" else kind
    listed = fitting != "map" or look.n_given or look.label is not None
    on_map = kind in _MAPS and not (kind in _LISTS and listed)
    if projected and not on_map:
        raise ValueError(
            f'ax has a map projection, and kind="{kind}" draws no map here. A map needs an array '
            "with two competing dimensions, and neither n= nor label=. Or pass plain axes."
        )
    _check_look(kind, on_map, look)
    return kind, on_map


def draw(scene: Scene, kind: str, on_map: bool, ax: Any) -> Any:
    """Draw a panel for each group, and return its axes or an array of them."""
    count = 1 if kind == "winners" else scene.entries.contest.groups.count
    if not 0 < count <= _MOST_PANELS:
        raise ValueError(
            f"plot() draws 1 to {_MOST_PANELS} groups, and {count:,} have an estimate."
            + ' Select some first, or map those of an array with kind="winners".' * (count > 0)
        )
    axes = [] if ax is None else layout.given_axes(ax)[:count]
    if ax is not None and len(axes) < count:
        raise ValueError(f"There are {count} groups, so ax needs {count} axes, not {len(axes)}.")
    picture, transform = (_MAPS if on_map else _LISTS)[kind](scene), scene.look.transform
    axes = axes or layout.new_axes(count, picture.size, transform if is_crs(transform) else None)
    keys = [""] if kind == "winners" else scene.titles()
    titles = [
        "\n".join(filter(None, [key, picture.draw(panel, group)]))
        for group, (panel, key) in enumerate(zip(axes, keys, strict=True))
    ]
    layout.finish(axes, titles, own_figure=ax is None)
    return axes[0] if count == 1 else np.array(axes, dtype=object)
