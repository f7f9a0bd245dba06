"""The shortlist: Gupta's subset with Hsu's comparisons with the best.

It follows equations (17) and (18) of docs/method.md.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdzoom.core.contest import PAIRS_AT_ONCE, Contest, Settings
from pdzoom.core.contrasts.critical_values import JOINT_LIMIT, PAIR_LIMIT
from pdzoom.core.contrasts.screening import Screening
from pdzoom.core.contrasts.subset import Subset
from pdzoom.core.noise.tails.levels import to_z
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Bools, Floats, Ints

# The share of α that pays in advance for all rivals that are left out of the table of pairs.
_NEGLIGIBLE = 1e-3
# Beyond the limit on that table, everyone is set against this many leaders.
_LEADERS = 100
# The share of α that bounds the control, where a gap is to be divided by it.
_CONTROL = 0.1
# No critical value exceeds Bonferroni's for this many times the candidates, whatever screening
# spent.
_SPARE = 1.1


def _gaps_by_limits(screening: Screening, keep: Bools, low: Floats, high: Floats) -> Floats:
    """Return ``max_gap`` where a critical difference is the sum of two one-sided reaches."""
    rows, kept = screening.contest.groups.where(keep)
    gaps, x = np.zeros(len(keep)), screening.x[rows]
    doubled = np.where(kept.spread(screening.boxed), 2 * (kept.max_of_others(x) - x), 0.0)
    gaps[rows] = np.fmax(np.fmax(kept.max_of_others(high[rows]) - low[rows], doubled), 0.0)
    return gaps


def _by_margins(screening: Screening) -> tuple[Bools, Floats]:
    """Spend half of α on the best one's falling short, and half on its rivals' overshooting."""
    contest, groups = screening.contest, screening.contest.groups
    high = contest.natural(contest.limit(screening.alpha / 2, upper=True))
    tail_bounds = np.ones(len(high))
    if len(rows := (~screening.survives).nonzero()[0]):
        z = (
            np.maximum(screening.least_gap / 2 - screening.largest(high - screening.x), 0)
            / screening.se
        )
        tail_bounds[rows] = contest.noise.tail.sides()[0].take(rows)(np.nan_to_num(z[rows]))
    low = contest.natural(
        contest.limit(screening.level_for_rivals(screening.alpha / 2, tail_bounds), upper=False)
    )
    keep = screening.survives & (high >= groups.spread(groups.max(low)))
    return keep, _gaps_by_limits(screening, keep, low, high)


def _by_table(
    screening: Screening,
    contest: Contest,
    table: Ints,
    alpha: Floats,
    settings: Settings,
    gaps: bool,
) -> tuple[Bools, Floats]:
    """Compare all pairs, in groups of one size that each have this much of α."""
    size, everyone = table.shape[1], np.arange(table.shape[1])
    differences = contest.differences(
        table, table, to_z(settings.alpha / np.array([1, _SPARE * size]))
    )
    floor = np.zeros(differences.lead.shape)
    if (least_gap := screening.least_gap[table]).any():
        by_margins = to_z(screening.tail_bounds[table])[:, None]
        floor = np.maximum(differences.equivalent(least_gap[:, None] / 2), by_margins)
    subset = Subset(contest, table, differences, floor, alpha, settings, JOINT_LIMIT)
    kept = subset.members(screening.survives[table])
    if not gaps:
        return kept, np.zeros(kept.shape)
    # Equation (18).
    gap = differences.critical_difference(subset.critical(kept)[..., None]) - differences.lead
    boxed = screening.boxed[contest.groups.owner[table[:, 0]]]
    gap[boxed] = np.maximum(gap[boxed], -2 * differences.lead[boxed])
    gap[:, everyone, everyone] = 0.0
    return kept, gap.max(axis=1, where=kept[:, :, None], initial=0.0)


def _against_leaders(screening: Screening, contest: Contest, rows: Ints, level: float) -> Bools:
    """Compare one large group's survivors with a few leaders only, at Bonferroni's level."""
    span = np.full(2, to_z(level))
    # The highest estimates beat most; but a precise one a little lower may beat more.
    x, low = screening.x[rows], screening.x[rows] - span[0] * screening.se[rows]
    leaders = rows[np.union1d(*(np.argsort(-each)[: _LEADERS // 2] for each in (x, low)))]
    step = PAIRS_AT_ONCE // _LEADERS
    scores = [
        contest.differences(rows[None, top : top + step], leaders[None], span)
        .score()[0]
        .max(axis=1)
        for top in range(0, len(rows), step)
    ]
    return np.asarray(np.concatenate(scores) <= span[0])


def _by_differences(screening: Screening, settings: Settings, gaps: bool) -> tuple[Bools, Floats]:
    groups, tail_bounds = screening.contest.groups, screening.tail_bounds
    matters = tail_bounds > groups.spread(_NEGLIGIBLE * settings.alpha / groups.sizes)
    alpha, tabled = (
        screening.alpha - groups.sum(tail_bounds * ~matters),
        groups.where(matters)[1].sizes <= PAIR_LIMIT,
    )
    rows, among = groups.where(matters & (groups.spread(tabled) | screening.survives))
    contest = screening.contest.loaded(rows)

    keep, gap = np.zeros(len(matters), dtype=bool), np.zeros(len(matters))
    for which, places in among.tables(tabled.nonzero()[0], PAIRS_AT_ONCE):
        table = rows[places]
        keep[table], gap[table] = _by_table(screening, contest, table, alpha[which], settings, gaps)
        settings.advance(len(which))
    if tabled.all():
        return keep, gap

    level = screening.level_for_rivals(screening.alpha, tail_bounds)
    for group in (~tabled).nonzero()[0]:
        own = rows[among.starts[group] :][: among.sizes[group]]
        keep[own] = _against_leaders(screening, contest, own, level[group])
        settings.advance(1.0)
    # Without a table of pairs, the error of a difference is at most the sum of two.
    low, high = (contest.natural(contest.limit(level / 2, upper)) for upper in (False, True))
    return keep, np.where(groups.spread(tabled), gap, _gaps_by_limits(screening, keep, low, high))


def shortlist(contest: Contest, settings: Settings, gaps: bool) -> tuple[Ints, Segments, Floats]:
    """Return those who cannot be ruled out as the best and, if asked, how far each may trail."""
    groups, arms = contest.groups, contest.arms
    divisor: Floats = np.ones(groups.count)
    if arms is not None:
        contest = arms.contest
        if arms.divisor is not None:
            divisor = arms.least_divisor(_CONTROL * settings.alpha)
            settings = replace(settings, alpha=(1 - _CONTROL) * settings.alpha)
    screening = Screening(contest, settings.alpha)
    if contest.noise.knows_differences:
        keep, gap = _by_differences(screening, settings, gaps)
    else:
        keep, gap = _by_margins(screening)
    rows, kept = groups.where(keep)
    return rows, kept, np.where(gap[rows] > 0, gap[rows] / kept.spread(divisor), 0.0)
