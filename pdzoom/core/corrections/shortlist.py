"""The shortlist: Gupta's subset with Hsu's comparisons with the best.

It follows equations (17) and (18) of docs/method.md.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pdzoom.core.contest import PAIRS_AT_ONCE, Contest, Settings
from pdzoom.core.contrasts.critical_values import PAIR_LIMIT, leaders_tabled
from pdzoom.core.contrasts.subset import Screening, Subset
from pdzoom.core.noise.margins.base import Differences
from pdzoom.core.noise.tails import to_z
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments

# The share of α that pays in advance for all rivals that are left out of the table of pairs.
_NEGLIGIBLE = 1e-3
# Beyond the limit on that table, everyone is set against at least this many leaders; for the gaps,
# against at least this many.
_LEADERS, _GAP_LEADERS = 100, 10
# Where each difference is costly: this many of the highest estimates and of the highest lower
# limits; for the gaps, this many.
_COSTLY_LEADERS = 5, 3
#: The share of α that bounds the control, where a gap is to be divided by it.
CONTROL_SHARE = 0.1
# No critical value exceeds Bonferroni's for this many times the candidates, whatever screening
# spent.
_SPARE = 1.1
# Small groups are compared so many pairs at a time, which stay in the processor's cache.
_CACHED_PAIRS = 1 << 16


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
    subset = Subset(contest, table, differences, floor, alpha, settings)
    kept = subset.members(screening.survives[table])
    if not gaps:
        return kept, np.zeros(kept.shape)
    # Equation (18).
    gap = differences.critical_difference(subset.critical(kept)[..., None]) - differences.lead
    boxed = screening.boxed[contest.groups.owner[table[:, 0]]]
    gap[boxed] = np.maximum(gap[boxed], -2 * differences.lead[boxed])
    gap[:, everyone, everyone] = 0.0
    return kept, gap.max(axis=1, where=kept[:, :, None], initial=0.0)


def _blocks(contest: Contest, references: Ints, rivals: Ints, z: Floats) -> Iterator[Differences]:
    """Yield the comparisons of some references at a time with these rivals."""
    step = max(PAIRS_AT_ONCE // len(rivals), 1)
    for top in range(0, len(references), step):
        yield contest.differences(references[None, top : top + step], rivals[None], z.repeat(2))


def _against_leaders(
    screening: Screening, contest: Contest, rows: Ints, z: Floats, count: int
) -> Bools:
    """Compare one large group's survivors with some leaders only, at Bonferroni's value z."""
    # The highest estimates beat most; but a precise one a little lower may beat more.
    x, low = screening.x[rows], screening.x[rows] - z * screening.se[rows]
    leaders = rows[np.union1d(*(np.argsort(-each)[:count] for each in (x, low)))]
    beaten = np.ones(len(rows), dtype=bool)
    if not contest.noise.dependence.costly and (quick := contest.unadjusted()) is not contest:
        # Most stay even under the shorter tails, and need no test with the true ones.
        beaten[:] = np.concatenate(
            [
                (each.lead > each.critical_difference(z[:, None, None]))[0].any(axis=1)
                for each in _blocks(quick, rows, leaders, z)
            ]
        )
    if beaten.any():
        tests = _blocks(contest, rows[beaten], leaders, z)
        beaten[beaten] = np.concatenate([each.score()[0].max(axis=1) for each in tests]) > z
    return ~beaten


def _gaps_by_leaders(
    screening: Screening, contest: Contest, kept: Ints, z: Floats, count: int
) -> Floats:
    """Return equation (18) for one large group's members. Only pairs with a leader are formed."""

    def gaps(references: Ints, rivals: Ints) -> Floats:
        parts = []
        for each in _blocks(contest, references, rivals, z):
            parts.append((each.critical_difference(z[:, None, None]) - each.lead)[0])
        return np.where(references[:, None] == rivals, 0.0, np.vstack(parts))

    order, found = np.argsort(-screening.x[kept], kind="stable"), np.empty(len(kept))
    leaders, others = np.split(order, [count])
    behind = gaps(kept, kept[leaders])
    found[leaders] = behind.max(axis=0)
    if len(others):
        # A leader stands between two others: the errors of two differences add at most.
        ahead = gaps(kept[leaders], kept[others])
        through = (behind[others].max(axis=0)[:, None] + ahead).min(axis=0)
        found[others] = np.maximum(ahead.max(axis=0), through)
    return np.asarray(np.maximum(found, 2 * (screening.x[kept].max() - screening.x[kept])))


def _by_differences(screening: Screening, settings: Settings, gaps: bool) -> tuple[Bools, Floats]:
    groups, tail_bounds = screening.contest.groups, screening.tail_bounds
    matters = tail_bounds > groups.spread(_NEGLIGIBLE * settings.alpha / groups.sizes)
    alpha, sizes = (
        screening.alpha - groups.sum(tail_bounds * ~matters),
        groups.where(matters)[1].sizes,
    )
    tabled = sizes <= PAIR_LIMIT
    rows, among = groups.where(matters & (groups.spread(tabled) | screening.survives))
    contest = screening.contest.loaded(rows)

    keep, gap = np.zeros(len(matters), dtype=bool), np.zeros(len(matters))
    for which, places in among.tables(tabled.nonzero()[0], _CACHED_PAIRS):
        table = rows[places]
        keep[table], gap[table] = _by_table(screening, contest, table, alpha[which], settings, gaps)
        settings.advance(len(which))
    if tabled.all():
        return keep, gap

    level = screening.level_for_rivals(screening.alpha, tail_bounds)
    for group in (~tabled).nonzero()[0]:
        own, z = rows[among.starts[group] :][: among.sizes[group]], to_z(level[group : group + 1])
        count = leaders_tabled(int(sizes[group]))
        counts = max(count, _LEADERS // 2), max(count, _GAP_LEADERS)
        counts = _COSTLY_LEADERS if contest.noise.dependence.costly else counts
        keep[own] = _against_leaders(screening, contest, own, z, counts[0])
        if gaps and len(kept := own[keep[own]]):
            gap[kept] = _gaps_by_leaders(screening, contest, kept, z, counts[1])
        settings.advance(1.0)
    return keep, gap


def shortlist(contest: Contest, settings: Settings, gaps: bool) -> tuple[Ints, Segments, Floats]:
    """Return those who cannot be ruled out as the best and, if asked, how far each may trail."""
    groups, arms = contest.groups, contest.arms
    divisor: Floats = np.ones(groups.count)
    if arms is not None:
        contest = arms.contest
        if arms.divisor is not None:
            divisor = arms.least_divisor(CONTROL_SHARE * settings.alpha)
            settings = replace(settings, alpha=(1 - CONTROL_SHARE) * settings.alpha)
    screening = Screening(contest, settings.alpha)
    if contest.noise.knows_differences:
        keep, gap = _by_differences(screening, settings, gaps)
    else:
        keep, gap = _by_margins(screening)
    rows, kept = groups.where(keep)
    return rows, kept, np.where(gap[rows] > 0, gap[rows] / kept.spread(divisor), 0.0)
