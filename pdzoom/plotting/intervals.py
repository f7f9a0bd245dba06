"""Answers in rows: the forest plot, the corrections, the ranks, the shortlist and shrinkage."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from pdzoom.core.numerics.arrays import Array, Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.questions.answer import Answer
from pdzoom.core.questions.table import QUESTIONS
from pdzoom.plotting import style
from pdzoom.plotting.scene import Scene
from pdzoom.results.evaluation import compared, evaluate

ROW_HEIGHT = 0.27
_BAR: dict[str, Any] = {"color": style.BLUE, "linewidth": 6, "alpha": 0.4}
_RAW: dict[str, Any] = style.RULED_OUT | {"label": "raw"}
_SHRUNK: dict[str, Any] = style.CONTENDER | {"label": "shrunk"}


def list_names(ax: Axes, names: list[str]) -> None:
    """List the names from the top."""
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
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)


def lay_out(ax: Axes, scene: Scene, names: list[str], shown: Floats) -> None:
    """List the names, and frame the finite values among ``shown``."""
    list_names(ax, names)
    if scene.entries.scale.name == "log":
        ax.set_xscale("log")
        shown = shown[shown > 0]
    scene.label(ax.xaxis)
    if scene.entries.contest.arms is not None:
        ax.axvline(0, **style.CONTROL)
        shown = np.append(shown, 0)
    shown = shown[np.isfinite(shown)]
    ax.update_datalim([(value, 0) for value in shown])
    ax.autoscale_view(scaley=False)
    ax.set_autoscalex_on(False)


def _bar(ax: Axes, row: int, limits: tuple[float, float], **look: Any) -> None:
    """Draw an interval, with an arrow at a limit that lies outside the frame."""
    left, right = ax.get_xlim()
    low, high = np.clip(limits, left, right)
    ax.hlines(row, low, high, **look)
    for outside, edge, arrow in [(limits[0] < left, left, "<"), (limits[1] > right, right, ">")]:
        if outside:
            ax.plot(edge, row, arrow, color=look["color"], clip_on=False)


class Listing:
    """The first n rows of an answer in each group, by name."""

    def __init__(self, scene: Scene, answer: Answer | None = None) -> None:
        answer, n, groups = answer or scene.answer, scene.look.n, scene.entries.contest.groups
        owner = groups.owner[answer.rows]
        #: How many rows the answer has in each group.
        self._counts = np.bincount(owner, minlength=groups.count)
        kept = Segments(self._counts[self._counts > 0]).positions() < n
        self._scene, self._owner, self._rows = scene, owner[kept], answer.rows[kept]
        self._columns = {name: values[kept] for name, values in answer.columns.items()}
        self._names = np.array(scene.names(self._rows, scene.look.label), dtype=object)
        self.size = 7.0, 1.2 + ROW_HEIGHT * min(int(self._counts.max()), n)

    def _of(self, group: int, *columns: str) -> tuple[Ints, list[str], list[Array]]:
        """Return a group's rows, their names, and these columns."""
        here = self._owner == group
        return (
            self._rows[here],
            self._names[here].tolist(),
            [self._columns[c][here] for c in columns],
        )

    @staticmethod
    def _shown(count: int, total: int) -> str:
        return f"; the leading {count} of {total:,} are shown" * (count < total)


class Forest(Listing):
    """The leading candidates by name, with the winner's corrected interval."""

    def __init__(self, scene: Scene) -> None:
        leaders = evaluate(
            QUESTIONS["leaders"].given(n=scene.look.n), scene.entries, scene.settings
        )
        super().__init__(scene, leaders)

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        scene = self._scene
        rows, names, (low, high) = self._of(group, "naive_lower", "naive_upper")
        estimate, corrected = scene.entries.estimate[rows], scene.interval(group, "ci")
        lay_out(ax, scene, names, np.concatenate([low, high, corrected]))
        _bar(ax, 0, corrected, label=scene.corrected, **style.CORRECTED)
        places, contender = np.arange(len(rows)), scene.contender[rows]
        ax.hlines(places, low, high, **style.NAIVE)
        for chosen, look in [
            (places == 0, style.WINNER),
            (contender & (places > 0), style.CONTENDER),
            (~contender & (places > 0), style.RULED_OUT),
        ]:
            if chosen.any():
                ax.plot(estimate[chosen], places[chosen], linestyle="", **look)
        hidden = scene.answer.columns["n_contenders"][group] - contender.sum()
        last = contender.nonzero()[0].max(initial=0)
        if not hidden and last < len(rows) - 1:
            ax.axhline(last + 0.5, color=style.BLUE, linewidth=0.8, linestyle="--")
        caption = scene.caption(group, names[0])
        if hidden:
            return f"{caption}; {hidden:,} of those are not shown"
        return caption + self._shown(len(rows), scene.count(group))


class Comparison:
    """The winner's interval under each correction."""

    def __init__(self, scene: Scene) -> None:
        self._scene, count = scene, scene.entries.contest.groups.count
        answer = evaluate(compared(scene.entries, scene.settings)[1], scene.entries, scene.settings)
        self._columns = {name: v.reshape(count, -1) for name, v in answer.columns.items()}
        self._rows = answer.rows.reshape(count, -1)[:, 0]
        self._names = scene.names(self._rows, scene.look.label)
        self.size = 7.0, 1.0 + ROW_HEIGHT * len(answer.rows) / count

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        names, low, high, width = (
            self._columns[name][group] for name in ("correction", "ci_lower", "ci_upper", "width")
        )
        estimate = self._scene.entries.estimate[self._rows[group]]
        # Near a tie the conditional interval is so long that it would flatten all the others.
        framed = width <= 3 * np.median(width)
        shown = np.concatenate([low[framed], high[framed], [estimate]])
        lay_out(ax, self._scene, names.tolist(), shown)
        ax.axvline(estimate, color=style.GREY, linestyle=":", label="the winner's estimate")
        for row, name in enumerate(names):
            look = style.NAIVE | {"label": "not valid"} if name == "naive" else style.CORRECTED
            _bar(ax, row, (low[row], high[row]), **look)
        widths = ax.secondary_yaxis("right")
        widths.set_ticks(
            range(len(names)),
            [style.number(each, ".3g", self._scene.percent).lstrip("+") for each in width],
        )
        widths.set_ylabel("width")
        widths.tick_params(length=0)
        widths.spines["right"].set_visible(False)
        return f"{self._names[group]}: intervals at {self._scene.level}"


class Ranks(Listing):
    """The places that each leader may truly have."""

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        rows, names, (rank, low, high) = self._of(group, "rank", "rank_lower", "rank_upper")
        places = np.arange(len(rows))
        list_names(ax, names)
        ax.hlines(places, low - 0.4, high + 0.4, label="may truly have", **_BAR)
        ax.plot(rank, places, "o", color=style.BLUE, label="rank of the estimate")
        ax.set(xlabel="rank", xlim=(0.4, high.max() + 0.6))
        steps = ticker.MaxNLocator(integer=True).tick_values(1, max(high.max(), 2))
        ax.set_xticks([1, *(int(step) for step in steps if 1 < step <= high.max())])
        level = self._scene.level
        return f"{level} for all ranks at once" + self._shown(len(rows), int(self._counts[group]))


class Shortlist(Listing):
    """Those that no other is shown to beat, with how far each trails and how far it truly may."""

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        entries, (rows, names, (most,)) = self._scene.entries, self._of(group, "max_gap")
        # The gaps are on the scale of the standard errors, but for rates.
        values = entries.contest.natural(entries.contest.x[rows])
        places, behind = np.arange(len(rows)), np.abs(values - values[0])
        list_names(ax, names)
        edge = 1.05 * np.append(most[np.isfinite(most)], behind).max() or 1.0
        ax.hlines(places, 0, np.minimum(most, edge), label="may trail the true best by", **_BAR)
        ax.plot(behind, places, "o", color=style.BLUE, clip_on=False, label="trails the winner by")
        changed = entries.scale.forward is not None and not entries.contest.noise.own_limits
        scale = f", on the {entries.scale.name or 'log'} scale" * bool(
            changed or entries.scale.name
        )
        ax.set_xlabel(f"gap in {self._scene.quantity}{scale}", **style.TEXT)
        ax.set_xlim(0, edge)
        if self._scene.percent and not scale:
            ax.xaxis.set_major_formatter(ticker.PercentFormatter(1))
        caption = self._scene.shortlist_caption(group)
        return caption + self._shown(len(rows), int(self._counts[group]))


class Shrunk(Listing):
    """Each leader's raw estimate, and what to expect of it."""

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        scene, (rows, names, (shrunk, chance)) = self._scene, self._of(group, "shrunk", "p_best")
        places, raw = np.arange(len(rows)), scene.entries.estimate[rows]
        lay_out(ax, scene, names, np.append(raw, shrunk))
        ax.hlines(places, raw, shrunk, color=style.GREY, linewidth=1)
        ax.plot(raw, places, linestyle="", **_RAW)
        ax.plot(shrunk, places, linestyle="", **_SHRUNK)
        chances = ax.secondary_yaxis("right")
        chances.set_ticks(places, [f"{each:.0%}" for each in chance])
        chances.set_ylabel("chance of being the best")
        chances.tick_params(length=0)
        chances.spines["right"].set_visible(False)
        caption = f"{names[0]}: {scene.expectation(rows[0], shrunk[0])}"
        return caption + self._shown(len(rows), scene.count(group))


class Significant(Listing):
    """The most significant, with intervals that allow for their having passed."""

    def draw(self, ax: Axes, group: int) -> str:
        """Draw one group, and return its caption."""
        scene = self._scene
        rows, names, limits = self._of(group, "ci_lower", "ci_upper", "naive_lower", "naive_upper")
        if not len(rows):
            ax.set_axis_off()
            return scene.significance_caption(group)
        places, estimate = np.arange(len(rows)), scene.entries.estimate[rows]
        lay_out(ax, scene, names, np.concatenate([estimate, *limits]))
        corrected = np.clip(limits[:2], *ax.get_xlim())
        ax.hlines(places, *corrected, label=scene.corrected, **style.CORRECTED)
        ax.hlines(places, limits[2], limits[3], **style.NAIVE)
        ax.plot(estimate, places, "o", color=style.BLUE, label="estimate")
        return scene.significance_caption(group, self._shown(len(rows), int(self._counts[group])))
