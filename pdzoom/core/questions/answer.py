"""What a question returns, and the pieces from which most answers are made."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pdzoom.core.corrections import classical
from pdzoom.core.engine.contest import Contest, Settings
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Array, Floats, Ints

#: Columns that are values of the estimated quantity, and what each becomes when the sign changes.
VALUES = {
    "ci_lower": "ci_upper",
    "ci_upper": "ci_lower",
    "naive_lower": "naive_upper",
    "naive_upper": "naive_lower",
    "median_unbiased": "median_unbiased",
}
NO_ROWS = np.empty(0, dtype=np.intp)
Columns = dict[str, Array]


@dataclass(frozen=True)
class Answer:
    """The chosen rows, the columns that are added to them, and rows that deserve a warning."""

    rows: Ints
    columns: Columns
    contenders: Ints
    near_ties: Ints = field(default_factory=NO_ROWS.copy)


def named_ends(
    contest: Contest, rows: Ints, ends: tuple[Floats, ...], prefix: str = "ci"
) -> dict[str, Array]:
    """Name an interval's ends. A known value is its own interval under every method."""
    low, high = ends[:2]
    if not contest.se.all():
        low, high = np.where(contest.se[rows] > 0, [low, high], contest.x[rows])
    return {f"{prefix}_lower": low, f"{prefix}_upper": high}


def naive_ends(contest: Contest, rows: Ints, settings: Settings) -> dict[str, Array]:
    """Name the ends of the uncorrected intervals."""
    low, high = classical.uncorrected(contest, rows, settings)
    return {"naive_lower": low, "naive_upper": high}


def ranked(
    contest: Contest, rows: Ints | None, groups: Segments, limit: int | None = None
) -> tuple[Ints, Segments, Ints]:
    """Sort rows, by default all, best first; keep ``limit`` a group; and rank them from 1."""
    x = contest.x
    rows = groups.descending(x) if rows is None else rows[groups.descending(x[rows])]
    rank = groups.positions() + 1
    if limit is None:
        return rows, groups, rank
    kept, groups = groups.where(rank <= limit)
    return rows[kept], groups, rank[kept]


def leading(contest: Contest, count: int | None) -> tuple[Ints, Segments, Ints]:
    """Return ``ranked`` for the ``count`` best of each group, or for all."""
    groups = contest.groups
    if count is None or groups.count > 1:
        return ranked(contest, None, groups, count)
    enough = contest.x >= groups.kth_largest(contest.x, count)
    return ranked(contest, *groups.where(enough), count)
