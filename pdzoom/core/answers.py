"""The questions, from a contest to rows and columns of numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from pdzoom.core.corrections import classical
from pdzoom.core.corrections.methods import METHODS, answering, require
from pdzoom.core.engine.contest import Contest, Noise, Settings
from pdzoom.core.engine.region import Region
from pdzoom.core.noise.tails import Normal
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Array, Floats, Ints

#: Columns that are values of the estimated quantity; the first four are ends of intervals.
VALUES = ("ci_lower", "ci_upper", "naive_lower", "naive_upper", "median_unbiased")
# Rows worked on at a time: few enough to stay in the cache, or to keep their draws in memory.
_BLOCK, _SIMULATED_BLOCK = 1 << 17, 512
_NO_ROWS = np.empty(0, dtype=np.intp)


@dataclass(frozen=True)
class Answer:
    """The chosen rows, the columns that are added to them, and rows that deserve a warning."""

    rows: Ints
    columns: dict[str, Array]
    contenders: Ints
    near_ties: Ints = field(default_factory=_NO_ROWS.copy)


Question = Callable[[Contest, Settings], Answer]


def _region(contest: Contest, settings: Settings, k: int = 1) -> Region:
    """Return the method's region, or zoom's for a method that has none."""
    make = METHODS[settings.method].region or METHODS["zoom"].region
    assert make is not None
    return make(contest, settings, k)


def _interval(
    contest: Contest, rows: Ints, ends: tuple[Floats, ...], prefix: str = "ci"
) -> dict[str, Array]:
    """Name an interval's ends. A known value is its own interval under every method."""
    low, high = ends[:2]
    if not contest.se.all():
        low, high = np.where(contest.se[rows] > 0, [low, high], contest.x[rows])
    return {f"{prefix}_lower": low, f"{prefix}_upper": high}


def _naive(contest: Contest, rows: Ints, settings: Settings) -> dict[str, Array]:
    low, high = classical.uncorrected(contest, rows, settings)
    return {"naive_lower": low, "naive_upper": high}


def _ranked(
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


def _best(contest: Contest, count: int | None) -> tuple[Ints, Segments, Ints]:
    groups = contest.groups
    if count is None or groups.count > 1:
        return _ranked(contest, None, groups, count)
    enough = contest.x >= groups.kth_largest(contest.x, count)
    return _ranked(contest, *groups.where(enough), count)


def _near_ties(contest: Contest, ends: tuple[Floats, ...], settings: Settings) -> Ints:
    """Return the winners whose interval misses the estimate or dwarfs Bonferroni's."""
    rows, (low, high, median) = contest.winners, ends
    x, se = contest.x[rows], contest.se[rows]
    bonferroni = 2 * Normal().inverse(settings.alpha / contest.groups.sizes) * se
    useless = (high < x) | (low > x) | (high - low > 3 * bonferroni) | np.isnan(median)
    return rows[useless & (se > 0)]


def winner(contest: Contest, settings: Settings) -> Answer:
    """Answer with each group's winner and its interval."""
    method, rows, region = METHODS[settings.method], contest.winners, _region(contest, settings)
    ends = method.winner(contest, settings) if method.winner else region.winner()
    contenders, among = region.contenders
    columns = _interval(contest, rows, ends) | _naive(contest, rows, settings)
    columns |= {"n_candidates": contest.groups.sizes, "n_contenders": among.sizes}
    if not method.conditions:
        return Answer(rows, columns, contenders)
    columns["median_unbiased"] = ends[2]
    return Answer(rows, columns, contenders, _near_ties(contest, ends, settings))


def winner_columns(settings: Settings) -> list[str]:
    """Return the names of the columns that ``winner`` adds."""
    median = VALUES[4:] if METHODS[settings.method].conditions else ()
    return [*VALUES[:4], "n_candidates", "n_contenders", *median]


def top_k(contest: Contest, settings: Settings, k: int) -> Answer:
    """Answer with the k best of each group, and whether each is surely among the true k best."""
    region, everyone = _region(contest, settings, k), contest.groups
    rows, groups, rank = _best(contest, k)
    band = region.band(rows, groups)
    # A candidate's own upper end is one of the k that may reach its lower end.
    reach = everyone.kth_largest(region.band(np.arange(len(contest.x)), everyone)[1], k + 1)
    certain = (band[0] > groups.spread(reach)) | groups.spread(everyone.sizes <= k)
    columns = {"rank": rank} | _interval(contest, rows, region.winner() if k == 1 else band)
    columns |= _naive(contest, rows, settings) | {"certain": certain}
    return Answer(rows, columns, region.contenders[0])


def contenders(contest: Contest, settings: Settings, k: int) -> Answer:
    """Answer with all that may be among the true k best, in row order."""
    find = METHODS[settings.method].identity_set
    rows, _ = find(contest, settings) if find else _region(contest, settings, k).contenders
    return Answer(rows, {}, rows)


def identity_set(contest: Contest, settings: Settings, k: int) -> Answer:
    """Answer with the contenders, best first, each with its rank in the whole group."""
    members, groups = contenders(contest, settings, k).rows, contest.groups
    member = np.zeros(len(contest.x), dtype=bool)
    member[members] = True
    among = groups.subset(members)
    ahead = contest.x >= groups.spread(among.min(contest.x[members]))
    if groups.count == 1:
        # The others need only be counted, which is quicker than ranking them, unless they tie.
        rows, _, rank = _ranked(contest, members, among)
        others, x = np.sort(contest.x[ahead & ~member]), contest.x[rows]
        behind = others.searchsorted(x)
        if (np.append(others, np.inf)[behind] > x).all():
            return Answer(rows, {"rank": rank + len(others) - behind}, members)
    rows, _, rank = _ranked(contest, *groups.where(ahead))
    kept = member[rows]
    return Answer(rows[kept], {"rank": rank[kept]}, members)


def near_winners(contest: Contest, settings: Settings, n: int | None) -> Answer:
    """Answer with intervals for the n best of each group."""
    region = _region(contest, settings)
    rows, groups, rank = _best(contest, n)
    low, high = region.anyone(rows, groups)
    low[groups.starts], high[groups.starts] = region.winner()
    member = np.zeros(len(contest.x), dtype=bool)
    member[region.contenders[0]] = True
    columns = {"rank": rank} | _interval(contest, rows, (low, high)) | {"contender": member[rows]}
    return Answer(rows, columns, region.contenders[0])


def leaders(contest: Contest, settings: Settings, n: int) -> Answer:
    """Answer with the n best of each group and their uncorrected intervals, for display."""
    rows, _, rank = _best(contest, n)
    return Answer(rows, {"rank": rank} | _naive(contest, rows, settings), _NO_ROWS)


def best_value(contest: Contest, settings: Settings) -> Answer:
    """Answer with an interval for each group's largest true value, in its winner's row."""
    region = _region(contest, settings)
    low, high = region.best_value()
    if settings.best == "abs":
        low = np.maximum(low, 0.0)
    return Answer(contest.winners, {"ci_lower": low, "ci_upper": high}, region.contenders[0])


def comparable(contest: Contest, settings: Settings) -> list[str]:
    """Return the corrections for the winner whose assumptions have been stated."""
    return [name for name in answering("winner") if not METHODS[name].lacks(contest, settings)]


def compare(contest: Contest, settings: Settings, names: list[str], noise: str) -> Answer:
    """Answer with each winner's naive interval, then one for each of these corrections."""
    rows, found, near_ties = contest.winners, _NO_ROWS, _NO_ROWS
    intervals = [_interval(contest, rows, classical.uncorrected(contest, rows, settings))]
    for name in names:
        method = METHODS[name]
        if method.winner:
            ends = method.winner(contest, settings)
        else:
            region = _region(contest, replace(settings, method=name))
            ends, found = region.winner(), region.contenders[0] if name == "zoom" else found
        if method.conditions:
            near_ties = np.union1d(near_ties, _near_ties(contest, ends, settings))
        intervals.append(_interval(contest, rows, ends))
    columns: dict[str, Array] = {"correction": np.tile(["naive", *names], len(rows))}
    for end in intervals[0]:
        columns[end] = np.column_stack([interval[end] for interval in intervals]).ravel()
    assumes = ["no selection (not valid)", *(METHODS[name].assumes or noise for name in names)]
    columns["assumes"] = np.tile(assumes, len(rows))
    return Answer(rows.repeat(len(intervals)), columns, found, near_ties)


def _in_blocks(question: Question, contest: Contest, settings: Settings) -> Answer:
    groups, limit = contest.groups, _SIMULATED_BLOCK if contest.noise.law else _BLOCK
    if groups.count == 0:
        # A stand-in candidate shows which columns there are, and their types.
        one = Contest(np.zeros(1), np.ones(1), Segments.single(1), Noise(Normal(), True))
        columns = {name: values[:0] for name, values in question(one, settings).columns.items()}
        return Answer(_NO_ROWS, columns, _NO_ROWS)
    if groups.count == 1 or len(contest.x) <= limit:
        return question(contest, settings)
    parts = [
        (rows.start, question(contest.take(rows, Segments(groups.sizes[some])), settings))
        for some, rows in groups.blocks(limit)
    ]
    return Answer(
        np.concatenate([start + part.rows for start, part in parts]),
        {
            name: np.concatenate([part.columns[name] for _, part in parts])
            for name in parts[0][1].columns
        },
        np.concatenate([start + part.contenders for start, part in parts]),
        np.concatenate([start + part.near_ties for start, part in parts]),
    )


def ask(question: Question, contest: Contest, settings: Settings) -> Answer:
    """Put a question to every group, for whichever direction is best."""
    require(contest, settings)
    # Known values and empty tails give infinities and 0/0 by design; each is dealt with in place.
    with np.errstate(all="ignore"):
        answer = _in_blocks(question, contest.facing(settings.best), settings)
    if settings.best == "max" or (settings.best == "abs" and question is best_value):
        return answer
    flipped = settings.best == "min" or contest.x[answer.rows] < 0
    partner = dict(zip(VALUES, [VALUES[place] for place in (1, 0, 3, 2, 4)], strict=True))
    columns = {
        name: np.where(flipped, -answer.columns[partner[name]], values)
        if name in VALUES
        else values
        for name, values in answer.columns.items()
    }
    return replace(answer, columns=columns)
