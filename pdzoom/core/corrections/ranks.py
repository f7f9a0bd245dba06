"""Intervals for ranks, after Mogstad and others: equation (19) of docs/method.md."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import numpy as np

from pdzoom.core.contest import PAIRS_AT_ONCE, Contest, Settings
from pdzoom.core.contrasts.critical_values import PAIR_LIMIT, Families
from pdzoom.core.contrasts.importance import MonteCarlo
from pdzoom.core.contrasts.large_groups import count_in_large_group
from pdzoom.core.noise.dependence import Pairs
from pdzoom.core.noise.tails import to_z
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments

# Independent samples with fewer degrees of freedom get Bonferroni's critical value.
_FEW_DOF = 20


def _all_by_margins(contest: Contest, alpha: float, sides: Ints) -> tuple[Ints, Ints]:
    """Count who is shown better and worse by simultaneous intervals with this many sides."""
    groups = contest.groups
    low, high = (contest.limit(alpha / sides, upper) for upper in (False, True))
    better, worse = groups.count_above(low, high), groups.count_above(-high, -low)
    # The step down: one side of a candidate is no longer at stake once it has beaten all the
    # others, or lost to all.
    last = groups.sizes - 1
    fewer = 2 * groups.sizes - (groups.max(worse) == last) - (groups.max(better) == last)
    if len(again := ((fewer < sides) & (last > 1)).nonzero()[0]):
        rows, some = groups.take(again)
        better[rows], worse[rows] = _all_by_margins(contest.take(rows, some), alpha, fewer[again])
    return better, worse


def _by_margins(contest: Contest, alpha: float, simultaneous: bool) -> tuple[Ints, Ints]:
    groups = contest.groups
    better, worse = _all_by_margins(contest, alpha, 2 * groups.sizes)
    if simultaneous:
        return better, worse
    # One at a time, a candidate may keep half of α for itself. That is used only if its error is
    # large enough to gain against every rival, which does not depend on the estimates.
    others = np.maximum(groups.sizes - 1, 1)
    levels = np.full(groups.count, alpha / 4), alpha / 2 / groups.sizes, alpha / 4 / others
    own, even, rival = (contest.noise.tail.at_levels(2 * level, groups) for level in levels)
    gains = (even - own) * contest.se > groups.spread(groups.max((rival - even) * contest.se))
    (low, high), (floor, ceiling) = (
        [contest.limit(level, upper) for upper in (False, True)] for level in levels[::2]
    )
    return (
        np.where(gains, groups.count_above(floor, high), better),
        np.where(gains, groups.count_above(-ceiling, -low), worse),
    )


def _step_down(families: Families, score: Floats, joint: MonteCarlo | None) -> Bools:
    """Reject the pairs that exceed their family's critical value, drop them, and repeat."""
    rejected = np.zeros(score.shape, dtype=bool)
    live = np.arange(len(score))
    while len(live):
        some, standing = families.take(live), np.where(rejected[live], 0.0, score[live])
        critical = some.bonferroni()
        # Holm's steps are free, so draws wait until those find nothing more.
        largest = standing.max(axis=1)
        stuck = (largest <= critical) & (largest > some.lone) & (critical > some.lone)
        if joint and len(open_ := stuck.nonzero()[0]):
            critical[open_] = joint.critical(some.take(open_), largest[open_])
        rejected[live] |= standing > critical[:, None]
        families.floor[rejected] = np.inf
        live = live[largest > critical]
    return rejected


def _drawable(found: Pairs) -> Pairs:
    """Leave to Bonferroni the groups that have small independent samples.

    Their pairs vary more freely than normal ones, which is why Games and Howell's test falls short.
    """
    if found.tails is None:
        return found
    small = (found.disjoint & (found.tails.above.dof < _FEW_DOF)).any(axis=(1, 2), keepdims=True)
    return replace(found, dimensions=np.where(small, 0.0, found.dimensions))


def _by_table(
    contest: Contest, table: Ints, settings: Settings, simultaneous: bool
) -> tuple[Ints, Ints]:
    count, size = table.shape
    differences = contest.differences(
        table, table, to_z(settings.alpha / np.array([1, size * size]))
    )
    everyone = np.arange(size)
    score, floor = (
        differences.score(),
        np.where(differences.exact | np.eye(size, dtype=bool), np.inf, 0.0),
    )
    if simultaneous:
        group, reference, rival = np.arange(count), *np.indices((size, size)).reshape(2, 1, -1)
    else:
        # A candidate's family has it as the reference of each pair, and then as the rival.
        own, others = np.indices((count, size, size))[1:].reshape(2, -1, size)
        group, reference, rival = (
            np.arange(count).repeat(size),
            *np.block([[[own, others]], [[others, own]]]),
        )
        score, floor = (np.concatenate([each, each.swapaxes(1, 2)], 2) for each in (score, floor))
    alpha = np.full(len(group), settings.alpha)
    families = Families(group, reference, rival, floor.reshape(len(group), -1), alpha)
    # The two orders of one pair never both exceed, so for two candidates Bonferroni is exact.
    drawn = size > 2 and differences.gaussian
    joint = MonteCarlo(_drawable(differences.pairs), settings) if drawn else None
    rejected = _step_down(families, score.reshape(len(group), -1), joint).reshape(count, size, -1)
    worse = rejected.sum(axis=1) if simultaneous else rejected[..., size:].sum(axis=2)
    return rejected[..., everyone].sum(axis=2), worse


def rank_limits(contest: Contest, settings: Settings, simultaneous: bool) -> tuple[Ints, Ints]:
    """Return the best and the worst rank that each candidate may have."""
    groups = contest.groups
    contest = contest.arms.contest if contest.arms else contest
    if not contest.noise.knows_differences:
        better, worse = _by_margins(contest, settings.alpha, simultaneous)
        return 1 + better, groups.spread(groups.sizes) - worse

    (better, worse), tabled = (
        np.zeros((2, len(contest.x)), dtype=np.intp),
        groups.sizes <= PAIR_LIMIT,
    )
    for group, rows in compress(groups.blocks(1), ~tabled) if not tabled.all() else ():
        one = contest.take(rows, Segments(groups.sizes[group]))
        better[rows], worse[rows] = count_in_large_group(one, settings.alpha, simultaneous)
        settings.advance(1.0)
    if tabled.any():
        contest = contest.loaded(groups.take(tabled.nonzero()[0])[0])
    for which, table in groups.tables(tabled.nonzero()[0], PAIRS_AT_ONCE):
        better[table], worse[table] = _by_table(contest, table, settings, simultaneous)
        settings.advance(len(which))
    return 1 + better, groups.spread(groups.sizes) - worse
