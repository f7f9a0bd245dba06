"""The other answers in rows: the ranks, the shortlist, and raw against shrunk."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from pdzoom.plotting import style
from pdzoom.plotting.intervals import Listing, lay_out, list_names

_BAR: dict[str, Any] = {"color": style.BLUE, "linewidth": 6, "alpha": 0.4}
_RAW: dict[str, Any] = style.RULED_OUT | {"label": "raw"}
_SHRUNK: dict[str, Any] = style.CONTENDER | {"label": "shrunk"}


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
