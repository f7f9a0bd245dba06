"""The figure around the panels: their axes, titles and legend, with all text kept inside it."""

from __future__ import annotations

import math
import re
from bisect import bisect_left
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.legend_handler import HandlerTuple
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from pdzoom.plotting.mesh import is_projected
from pdzoom.plotting.style import TEXT

# In inches: the room for names that a panel's size includes, and the space kept to an edge.
_FOR_NAMES, _MARGIN = 1.0, 0.05
_MOST_COLUMNS, _MOST_KEYS = 4, 5
# A line is broken at a space, but not within "name = value" or "estimate [lower, upper]".
_BREAK = re.compile(r"(?<!=) (?![=\[])(?![^\[]*\])")
_LEGEND: dict[str, Any] = {
    "frameon": False,
    "fontsize": "small",
    "columnspacing": 1.0,
    "handler_map": {tuple: HandlerTuple(ndivide=None, pad=0)},
}


def new_axes(count: int, size: tuple[float, float], projection: Any) -> list[Any]:
    """Return the panels of a new figure."""
    columns = min(math.ceil(math.sqrt(count)), _MOST_COLUMNS)
    rows, shrink = math.ceil(count / columns), 1 if count == 1 else 0.7
    inches = (columns * size[0] * shrink, rows * size[1] + 0.5)
    figure = plt.figure(figsize=inches, layout="compressed" if projection else "constrained")
    return [figure.add_subplot(rows, columns, n + 1, projection=projection) for n in range(count)]


def given_axes(ax: Any) -> list[Any]:
    """Return the user's axes as a list."""
    axes: list[Any] = np.asarray(ax, dtype=object).ravel().tolist()
    if not all(isinstance(each, Axes) for each in axes):
        raise TypeError(f"ax must be matplotlib axes, not a {type(ax).__name__}.")
    return axes


def _wrap(text: Text, pixels: float) -> int:
    """Break a text into lines of at most this length, and return how many lines that adds."""
    before, lines = text.get_text(), []

    def fits(line: str) -> bool:
        text.set_text(line)
        box = text.get_window_extent()
        return bool((box.height if text.get_rotation() == 90 else box.width) <= pixels)

    def most_that_fit(line: str) -> int:
        end = bisect_left(range(1, len(line)), True, key=lambda count: not fits(line[:count]))
        return line.rfind(" ", 0, end + 1) + 1 or max(end, 1)

    if not before or fits(before):
        return 0
    for paragraph in before.split("\n"):
        line = ""
        for word in _BREAK.split(paragraph):
            if line and not fits(f"{line} {word}"):
                lines.append(line)
                line = ""
            line = f"{line} {word}" if line else word
            while len(line) > 1 and not fits(line):
                end = most_that_fit(line)
                lines.append(line[:end].rstrip())
                line = line[end:]
        lines.append(line)
    text.set_text("\n".join(lines))
    return len(lines) - 1 - before.count("\n")


def _grow(figure: Any, wider: float = 0.0, higher: float = 0.0) -> None:
    figure.set_size_inches(figure.get_size_inches() + np.array([wider, higher]) / figure.dpi)


def _make_room_for_names(axes: list[Any]) -> None:
    """Grow a figure of our own, so that long labels do not squeeze its panels."""
    figure, (rows, columns) = axes[0].figure, axes[0].get_gridspec().get_geometry()

    def excess(labels: list[Text], side: str) -> float:
        sizes = [getattr(label.get_window_extent(), side) for label in labels]
        return float(max(max(sizes, default=0.0) - _FOR_NAMES * figure.dpi, 0.0))

    wider = excess([label for ax in axes for label in ax.get_yticklabels()], "width")
    higher = excess([label for ax in axes for label in ax.get_xticklabels()], "height")
    _grow(figure, columns * wider, rows * higher)


def _pull_in(ax: Any) -> None:
    """Shrink axes that no layout engine looks after, until their labels are in the figure."""
    figure = ax.figure
    inside = figure.bbox.padded(-_MARGIN * figure.dpi).get_points()
    taken = ax.get_tightbbox(bbox_extra_artists=ax.child_axes + ax.texts, for_layout_only=True)
    beyond = (taken.get_points() - inside) / figure.bbox.size
    place = ax.get_position(original=True).frozen()
    place.set_points(place.get_points() - [np.minimum(beyond[0], 0), np.maximum(beyond[1], 0)])
    if (beyond[0].min() < 0 or beyond[1].max() > 0) and place.size.min() > 0:
        ax.set_position(place)
        ax.set_in_layout(True)


def _pull_all_in(axes: list[Any]) -> None:
    for ax in axes:
        if ax.figure.figure.get_layout_engine() is None:
            _pull_in(ax)


def _arrange(axes: list[Any]) -> None:
    """Put the axes where they will be drawn, so that the room for text can be measured."""
    _pull_all_in(axes)
    for figure in {ax.figure.figure for ax in axes}:
        if engine := figure.get_layout_engine():
            engine.execute(figure)


def _add_legend(axes: list[Any], own_figure: bool) -> None:
    """Put one legend under a figure of our own, or with the first of the user's axes."""
    keys: dict[str, Any] = {}
    for ax in axes:
        keys |= dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    # A list has its winner at the top, where matplotlib would think that there is room.
    inside = "lower right" if axes[0].yaxis_inverted() else "best"
    holder, look, most = axes[0], _LEGEND | {"frameon": True, "loc": inside}, 1
    if own_figure:
        holder, look = axes[0].figure, _LEGEND | {"loc": "outside lower center"}
        most = _MOST_KEYS
    elif is_projected(holder):
        # The padding leaves a line for the labels of a graticule.
        look = _LEGEND | {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 1.8}
        most = _MOST_KEYS
    for columns in range(min(len(keys), most), 0, -1):
        legend = holder.legend(keys.values(), keys, ncols=columns, **look)
        for text in legend.get_texts():
            text.set(**TEXT)
        if columns == 1 or legend.get_window_extent().width <= holder.bbox.width:
            return
        legend.remove()


def _start(ax: Any, title: Text, right: float) -> float:
    """Start a title that is too long above any long names, and return where it starts."""
    names = min((each.get_window_extent().x0 for each in ax.get_yticklabels()), default=np.inf)
    if title.get_window_extent().x1 <= right or ax.bbox.x0 - names < _FOR_NAMES * ax.figure.dpi:
        return float(ax.bbox.x0)
    shift = ScaledTranslation((names - ax.bbox.x0) / ax.figure.dpi, 0, ax.figure.dpi_scale_trans)
    title.set_transform(title.get_transform() + shift)
    return float(names)


def finish(axes: list[Any], titles: list[str], own_figure: bool) -> None:
    """Add the titles and the legend, and wrap what is longer than its panel."""
    look = {"loc": "left", "fontsize": "medium" if len(axes) == 1 else "small", **TEXT}
    texts = [ax.set_title(title, **look) for ax, title in zip(axes, titles, strict=True)]
    if own_figure:
        _make_room_for_names(axes)
    _add_legend(axes, own_figure)
    _arrange(axes)
    added = 0
    for ax, title in zip(axes, texts, strict=True):
        ax.apply_aspect()
        # A lone panel's title may run on over the colour bar.
        right = ax.figure.bbox.x1 if own_figure and len(axes) == 1 else ax.bbox.x1
        added = max(added, _wrap(title, right - _start(ax, title, right) - _MARGIN * ax.figure.dpi))
        bars = [each.colorbar.ax for each in ax.collections if each.colorbar]
        for each in [ax, *ax.child_axes, *bars]:
            height = max(ax.get_position(original=True).height * ax.figure.bbox.height, 1.0)
            _wrap(each.xaxis.label, max(ax.bbox.width, _FOR_NAMES * ax.figure.dpi))
            _wrap(each.yaxis.label, height)
    if added and own_figure:
        line = texts[0].get_window_extent().height / (texts[0].get_text().count("\n") + 1)
        _grow(axes[0].figure, higher=axes[0].get_gridspec().nrows * added * line)
    _pull_all_in(axes)
