"""What a question returns, and the pieces from which most answers are made."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.corrections import classical
from pdzoom.core.numerics.arrays import Array, Floats, Ints
from pdzoom.core.numerics.segments import Segments

#: Columns that are values of the estimated quantity, and what each becomes when the sign changes.
VALUES = {
    "ci_lower": "ci_upper",
    "ci_upper": "ci_lower",
    "naive_lower": "naive_upper",
    "naive_upper": "naive_lower",
    "median_unbiased": "median_unbiased",
    "shrunk": "shrunk",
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


def named_limits(
    contest: Contest, rows: Ints, limits: tuple[Floats, ...], prefix: str = "ci"
) -> dict[str, Array]:
    """Name an interval's limits. A known value is its own interval under every method."""
    low, high = limits[:2]
    if not contest.se.all():
        low, high = np.where(contest.se[rows] > 0, [low, high], contest.x[rows])
    return {f"{prefix}_lower": low, f"{prefix}_upper": high}


def naive_limits(contest: Contest, rows: Ints, settings: Settings) -> dict[str, Array]:
    """Name the limits of the uncorrected intervals."""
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


def ranked_in_group(contest: Contest, members: Ints) -> tuple[Ints, Ints]:
    """Sort some rows of each group, best first, and rank them among all its candidates."""
    groups = contest.groups
    member = np.zeros(len(contest.x), dtype=bool)
    member[members] = True
    among = groups.subset(members)
    ahead = contest.x >= groups.spread(among.min(contest.x[members]))
    if groups.count == 1:
        # The others need only be counted, which is quicker than ranking them, unless they tie.
        rows, _, rank = ranked(contest, members, among)
        others, x = np.sort(contest.x[ahead & ~member]), contest.x[rows]
        behind = others.searchsorted(x)
        if (np.append(others, np.inf)[behind] > x).all():
            return rows, rank + len(others) - behind
    rows, _, rank = ranked(contest, *groups.where(ahead))
    kept = member[rows]
    return rows[kept], rank[kept]


def joined(parts: list[tuple[Ints, Answer]]) -> Answer:
    """Return one answer from those about parts of a contest, each given with its rows there."""
    names = parts[0][1].columns
    return Answer(
        np.concatenate([rows[part.rows] for rows, part in parts]),
        {name: np.concatenate([part.columns[name] for _, part in parts]) for name in names},
        np.concatenate([rows[part.contenders] for rows, part in parts]),
        np.concatenate([rows[part.near_ties] for rows, part in parts]),
    )
