"""Intervals in rows: the forest plot, and the comparison of corrections."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pdzoom.core.numerics.typing import Floats
from pdzoom.core.questions.table import QUESTIONS
from pdzoom.plotting import style
from pdzoom.plotting.scene import Scene
from pdzoom.results.asking import compared, put

_ROW_HEIGHT = 0.27


def _lay_out(ax: Axes, scene: Scene, names: list[str], shown: Floats) -> None:
    """List the names from the top, and frame the finite values among ``shown``."""
    rows = len(names)
    if len(ax.get_shared_y_axes().get_siblings(ax)) > 1:
        # Axes that share y share their ticks, and each panel has names of its own.
        ax.set_yticks([])
        look: dict[str, Any] = {"textcoords": "offset points", "ha": "right", "va": "center"}
        for row, name in enumerate(names):
            ax.annotate(name, (0, row), (-4, 0), ax.get_yaxis_transform(), **look | style.TEXT)
        rows = max(rows, round(ax.get_ylim()[0] + 0.4))
    else:
        ax.set_yticks(range(rows), names, **style.TEXT)
    ax.set_ylim(rows - 0.4, -0.6)
    ax.set_xlabel(scene.quantity, **style.TEXT)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)
    if scene.entries.scale.name == "log":
        ax.set_xscale("log")
        shown = shown[shown > 0]
    shown = shown[np.isfinite(shown)]
    ax.update_datalim([(shown.min(), 0), (shown.max(), 0)])
    ax.autoscale_view(scaley=False)
    ax.set_autoscalex_on(False)


def _bar(ax: Axes, row: int, ends: tuple[float, float], **look: Any) -> None:
    """Draw an interval, with an arrow at an end that lies outside the frame."""
    left, right = ax.get_xlim()
    low, high = np.clip(ends, left, right)
    ax.hlines(row, low, high, **look)
    for outside, edge, arrow in [(ends[0] < left, left, "<"), (ends[1] > right, right, ">")]:
        if outside:
            ax.plot(edge, row, arrow, color=look["color"], clip_on=False)


class Forest:
    """The leading candidates by name, with the winner's corrected interval."""

    def __init__(self, scene: Scene, n: int, label: Hashable | None) -> None:
        self._scene = scene
        self._leaders = put(QUESTIONS["leaders"].given(n=n), scene.entries, scene.settings)
        self._owner = scene.entries.contest.groups.owner[self._leaders.rows]
        self._names = np.array(scene.names(self._leaders.rows, label), dtype=object)
        self.size = 7.0, 1.2 + _ROW_HEIGHT * int(self._leaders.columns["rank"].max())

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        scene, here = self._scene, self._owner == group
        rows, names = self._leaders.rows[here], self._names[here].tolist()
        low, high = (self._leaders.columns[end][here] for end in ("naive_lower", "naive_upper"))
        estimate, corrected = scene.entries.estimate[rows], scene.interval(group, "ci")
        _lay_out(ax, scene, names, np.concatenate([low, high, corrected]))
        _bar(ax, 0, corrected, label=f"corrected {scene.level} interval", **style.CORRECTED)
        places, contender = np.arange(len(rows)), scene.contender[rows]
        ax.hlines(places, low, high, **style.NAIVE)
        for chosen, look in [
            (places == 0, style.WINNER),
            (contender & (places > 0), style.CONTENDER),
            (~contender & (places > 0), style.RULED_OUT),
        ]:
            if chosen.any():
                ax.plot(estimate[chosen], places[chosen], linestyle="", **look)
        partly = len(rows) < scene.entries.contest.groups.sizes[group]
        return scene.caption(group, names[0]) + f"; the leading {len(rows)} are shown" * int(partly)


class Comparison:
    """The winner's interval under each correction."""

    def __init__(self, scene: Scene, label: Hashable | None) -> None:
        self._scene, count = scene, scene.entries.contest.groups.count
        answer = put(compared(scene.entries, scene.settings)[1], scene.entries, scene.settings)
        self._columns = {name: v.reshape(count, -1) for name, v in answer.columns.items()}
        self._rows = answer.rows.reshape(count, -1)[:, 0]
        self._names = scene.names(self._rows, label)
        self.size = 7.0, 1.0 + _ROW_HEIGHT * len(answer.rows) / count

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        names, low, high, width = (
            self._columns[name][group] for name in ("correction", "ci_lower", "ci_upper", "width")
        )
        estimate = self._scene.entries.estimate[self._rows[group]]
        # Near a tie the conditional interval is so long that it would flatten all the others.
        framed = width <= 3 * np.median(width)
        shown = np.concatenate([low[framed], high[framed], [estimate]])
        _lay_out(ax, self._scene, names.tolist(), shown)
        ax.axvline(estimate, color=style.GREY, linestyle=":", label="the winner's estimate")
        for row, name in enumerate(names):
            look = style.NAIVE | {"label": "not valid"} if name == "naive" else style.CORRECTED
            _bar(ax, row, (low[row], high[row]), **look)
        widths = ax.secondary_yaxis("right")
        widths.set_ticks(range(len(names)), [f"{each:.3g}" for each in width])
        widths.set_ylabel("width")
        widths.tick_params(length=0)
        widths.spines["right"].set_visible(False)
        return f"{self._names[group]}: {self._scene.level} intervals"
