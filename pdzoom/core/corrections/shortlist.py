"""The shortlist: Gupta's subset with Hsu's comparisons with the best. See docs/method.md."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.contrasts.critical_values import JOINT_LIMIT, Families, MonteCarlo
from pdzoom.core.contrasts.pairs import PAIR_LIMIT, PAIRS_AT_ONCE, compare, knows_differences, to_z
from pdzoom.core.contrasts.quadrature import Quadrature
from pdzoom.core.contrasts.screening import Screening
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Bools, Floats, Ints

# The share of α that pays in advance for all rivals that are left out of the table of pairs.
_NEGLIGIBLE = 1e-3
# Beyond the limit on that table, everyone is set against this many leaders.
_LEADERS = 100
# The share of α that bounds the control, where a gap is to be divided by it.
_CONTROL = 0.1


def _gaps_by_ends(field: Screening, keep: Bools, low: Floats, high: Floats) -> Floats:
    """Return ``max_gap`` where the allowance is the rival's lower reach plus the anchor's upper."""
    rows, kept = field.contest.groups.where(keep)
    gaps, x = np.zeros(len(keep)), field.x[rows]
    doubled = np.where(kept.spread(field.boxed), 2 * (kept.max_of_others(x) - x), 0.0)
    gaps[rows] = np.fmax(np.fmax(kept.max_of_others(high[rows]) - low[rows], doubled), 0.0)
    return gaps


def _by_margins(field: Screening) -> tuple[Bools, Floats]:
    """Spend half of α on the best one's falling short, and half on its rivals' overshooting."""
    contest, groups = field.contest, field.contest.groups
    high = contest.plain(contest.end(field.alpha / 2, upper=True))
    charges = np.ones(len(high))
    if len(rows := (~field.survives).nonzero()[0]):
        z = np.maximum(field.trail / 2 - field.largest(high - field.x), 0) / field.se
        charges[rows] = contest.noise.tail.sides()[0].take(rows)(np.nan_to_num(z[rows]))
    low = contest.plain(contest.end(field.share_out(field.alpha / 2, charges), upper=False))
    keep = field.survives & (high >= groups.spread(groups.max(low)))
    return keep, _gaps_by_ends(field, keep, low, high)


def _by_table(
    field: Screening, contest: Contest, table: Ints, alpha: Floats, settings: Settings, gaps: bool
) -> tuple[Bools, Floats]:
    """Compare all pairs, in groups of one size that each have this much of α."""
    count, size = table.shape
    span = to_z(settings.alpha / np.array([1, 1.1 * size]))
    pairs, everyone = compare(contest, table, table, span), np.arange(size)
    floor = np.zeros(pairs.lead.shape)
    if (trail := field.trail[table]).any():
        floor = np.maximum(
            pairs.equivalent(trail[:, None] / 2), to_z(field.charges[table])[:, None]
        )
    floor[pairs.still] = floor[:, everyone, everyone] = np.inf
    families = Families(
        np.arange(count).repeat(size),
        np.tile(everyone, count)[:, None],
        everyone[None],
        floor.reshape(-1, size),
        alpha.repeat(size),
    )
    # A critical value lies between the uncorrected one and Bonferroni's, which decides most.
    lag, critical = pairs.score().max(axis=2).ravel(), families.bonferroni()
    keep = field.survives[table].ravel() & (lag <= critical)
    inexact = (critical > families.lone) & (size <= JOINT_LIMIT) & pairs.gaussian
    joint: MonteCarlo | Quadrature = MonteCarlo(pairs.dependence, settings)
    if contest.noise.independent:
        joint = Quadrature(contest.se[table])
    if len(open_ := (keep & inexact & (lag > families.lone)).nonzero()[0]):
        keep[open_] = ~joint.exceeded(families.take(open_), lag[open_])
    kept = keep.reshape(count, size)
    if not gaps:
        return kept, np.zeros(kept.shape)

    if len(open_ := (keep & inexact & (kept.sum(axis=1) > 1).repeat(size)).nonzero()[0]):
        least = np.maximum(lag, families.lone)[open_]
        critical[open_] = np.clip(joint.critical(families.take(open_)), least, critical[open_])
    gap = pairs.allowance(critical.reshape(count, size, 1)) - pairs.lead
    boxed = field.boxed[contest.groups.owner[table[:, 0]]]
    gap[boxed] = np.maximum(gap[boxed], -2 * pairs.lead[boxed])
    gap[:, everyone, everyone] = 0.0
    return kept, gap.max(axis=1, where=kept[:, :, None], initial=0.0)


def _against_leaders(field: Screening, contest: Contest, rows: Ints, level: float) -> Bools:
    """Compare one large group's survivors with a few leaders only, at Bonferroni's level."""
    span = np.full(2, to_z(level))
    # The highest estimates beat most; but a precise one a little lower may beat more.
    x, low = field.x[rows], field.x[rows] - span[0] * field.se[rows]
    leaders = rows[np.union1d(*(np.argsort(-each)[: _LEADERS // 2] for each in (x, low)))]
    step = PAIRS_AT_ONCE // _LEADERS
    scores = [
        compare(contest, rows[None, top : top + step], leaders[None], span).score()[0].max(axis=1)
        for top in range(0, len(rows), step)
    ]
    return np.asarray(np.concatenate(scores) <= span[0])


def _by_differences(field: Screening, settings: Settings, gaps: bool) -> tuple[Bools, Floats]:
    groups, charges = field.contest.groups, field.charges
    matters = charges > groups.spread(_NEGLIGIBLE * settings.alpha / groups.sizes)
    alpha, tabled = (
        field.alpha - groups.sum(charges * ~matters),
        groups.where(matters)[1].sizes <= PAIR_LIMIT,
    )
    rows, among = groups.where(matters & (groups.spread(tabled) | field.survives))
    contest = field.contest.loaded(rows)

    keep, gap = np.zeros(len(matters), dtype=bool), np.zeros(len(matters))
    for which, places in among.tables(tabled.nonzero()[0], PAIRS_AT_ONCE):
        table = rows[places]
        keep[table], gap[table] = _by_table(field, contest, table, alpha[which], settings, gaps)
        settings.advance(len(which))
    if tabled.all():
        return keep, gap

    level = field.share_out(field.alpha, charges)
    for group in (~tabled).nonzero()[0]:
        own = rows[among.starts[group] :][: among.sizes[group]]
        keep[own] = _against_leaders(field, contest, own, level[group])
        settings.advance(1.0)
    # Without a table of pairs, the error of a difference is at most the sum of two.
    low, high = (contest.plain(contest.end(level / 2, upper)) for upper in (False, True))
    return keep, np.where(groups.spread(tabled), gap, _gaps_by_ends(field, keep, low, high))


def shortlist(contest: Contest, settings: Settings, gaps: bool) -> tuple[Ints, Segments, Floats]:
    """Return those who cannot be ruled out as the best and, if asked, how far each may trail."""
    groups, arms = contest.groups, contest.arms
    divisor: Floats = np.ones(groups.count)
    if arms is not None:
        contest = arms.contest
        if arms.divisor is not None:
            divisor = arms.least_divisor(_CONTROL * settings.alpha)
            settings = replace(settings, alpha=(1 - _CONTROL) * settings.alpha)
    field = Screening(contest, settings.alpha)
    if knows_differences(contest):
        keep, gap = _by_differences(field, settings, gaps)
    else:
        keep, gap = _by_margins(field)
    rows, kept = groups.where(keep)
    return rows, kept, np.where(gap[rows] > 0, gap[rows] / kept.spread(divisor), 0.0)
