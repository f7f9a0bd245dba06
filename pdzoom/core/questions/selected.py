"""Questions about the selected candidates' true values, and about who may be the best."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.corrections import classical
from pdzoom.core.corrections.methods import METHODS, answering
from pdzoom.core.noise.tails import Normal
from pdzoom.core.numerics.arrays import Array, Floats, Ints
from pdzoom.core.questions.answer import (
    NO_ROWS,
    Answer,
    Columns,
    leading,
    naive_limits,
    named_limits,
    ranked_in_group,
)
from pdzoom.core.regions.region import Region


def _region(contest: Contest, settings: Settings, k: int = 1) -> Region:
    """Return the method's region, or zoom's for a method that has none."""
    make = METHODS[settings.method].region or METHODS["zoom"].region
    assert make is not None
    return make(contest, settings, k)


def _near_ties(contest: Contest, limits: tuple[Floats, ...], settings: Settings) -> Ints:
    """Return the winners whose interval misses the estimate or dwarfs Bonferroni's."""
    rows, (low, high, median) = contest.winners, limits
    x, se = contest.x[rows], contest.normal_se[rows]
    bonferroni = 2 * Normal().inverse(settings.alpha / contest.groups.sizes) * se
    useless = (high < x) | (low > x) | (high - low > 3 * bonferroni) | np.isnan(median)
    return rows[useless & (se > 0)]


def winner(contest: Contest, settings: Settings) -> Answer:
    """Answer with each group's winner and its interval."""
    method, rows, region = METHODS[settings.method], contest.winners, _region(contest, settings)
    limits = method.winner(contest, settings) if method.winner else region.winner()
    contenders, among = region.contenders
    columns = named_limits(contest, rows, limits) | naive_limits(contest, rows, settings)
    columns |= {"n_candidates": contest.groups.sizes, "n_contenders": among.sizes}
    if not method.conditions:
        return Answer(rows, columns, contenders)
    columns["median_unbiased"] = limits[2]
    return Answer(rows, columns, contenders, _near_ties(contest, limits, settings))


def winner_columns(settings: Settings) -> list[str]:
    """Return the names of the columns that ``winner`` adds."""
    limits = ["ci_lower", "ci_upper", "naive_lower", "naive_upper"]
    median = ["median_unbiased"] * METHODS[settings.method].conditions
    return [*limits, "n_candidates", "n_contenders", *median]


def top_k(contest: Contest, settings: Settings, k: int) -> Answer:
    """Answer with the k best of each group, and whether each is surely among the true k best."""
    make = METHODS[settings.method].top_k or _region
    region, everyone = make(contest, settings, k), contest.groups
    rows, groups, rank = leading(contest, k)
    band = region.band(rows, groups)
    # A candidate's own upper limit is one of the k that may reach its lower limit.
    reach = region.kth_height(k + 1)
    certain = (band[0] > groups.spread(reach)) | groups.spread(everyone.sizes <= k)
    columns = {"rank": rank} | named_limits(contest, rows, region.winner() if k == 1 else band)
    columns |= naive_limits(contest, rows, settings) | {"certain": certain}
    return Answer(rows, columns, region.contenders[0])


def contenders(contest: Contest, settings: Settings, k: int) -> Answer:
    """Answer with all that may be among the true k best, in row order."""
    find = METHODS[settings.method].identity_set
    rows, _ = find(contest, settings) if find else _region(contest, settings, k).contenders
    return Answer(rows, {}, rows)


def identity_set(contest: Contest, settings: Settings, k: int) -> Answer:
    """Answer with the contenders, best first, each with its rank in the whole group."""
    members = contenders(contest, settings, k).rows
    rows, rank = ranked_in_group(contest, members)
    return Answer(rows, {"rank": rank}, members)


def near_winners(contest: Contest, settings: Settings, n: int | None) -> Answer:
    """Answer with intervals for the n best of each group."""
    region = _region(contest, settings)
    rows, groups, rank = leading(contest, n)
    low, high = region.anyone(rows, groups)
    low[groups.starts], high[groups.starts] = region.winner()
    member = np.zeros(len(contest.x), dtype=bool)
    member[region.contenders[0]] = True
    columns = (
        {"rank": rank} | named_limits(contest, rows, (low, high)) | {"contender": member[rows]}
    )
    return Answer(rows, columns, region.contenders[0])


def leaders(contest: Contest, settings: Settings, n: int) -> Answer:
    """Answer with the n best of each group and their uncorrected intervals, for display."""
    rows, _, rank = leading(contest, n)
    return Answer(rows, {"rank": rank} | naive_limits(contest, rows, settings), NO_ROWS)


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
    rows, found, near_ties = contest.winners, NO_ROWS, NO_ROWS
    intervals = [named_limits(contest, rows, classical.uncorrected(contest, rows, settings))]
    for name in names:
        method = METHODS[name]
        if method.winner:
            limits = method.winner(contest, settings)
        else:
            region = _region(contest, replace(settings, method=name))
            limits, found = region.winner(), region.contenders[0] if name == "zoom" else found
        if method.conditions:
            near_ties = np.union1d(near_ties, _near_ties(contest, limits, settings))
        intervals.append(named_limits(contest, rows, limits))
    columns: dict[str, Array] = {"correction": np.tile(["naive", *names], len(rows))}
    for end in intervals[0]:
        columns[end] = np.column_stack([interval[end] for interval in intervals]).ravel()
    assumes = ["no selection (not valid)", *(METHODS[name].assumes or noise for name in names)]
    columns["assumes"] = np.tile(assumes, len(rows))
    return Answer(rows.repeat(len(intervals)), columns, found, near_ties)


def with_width(columns: Columns) -> Columns:
    """Add the intervals' width to the columns of ``compare``, before the last."""
    *limits, assumes = columns.items()
    return dict([*limits, ("width", columns["ci_upper"] - columns["ci_lower"]), assumes])
