"""Gupta's subset: screen out the hopeless, then keep those whom no rival clearly leads."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.contrasts.critical_values import PAIR_LIMIT, BinnedQuadrature, Families, Quadrature
from pdzoom.core.contrasts.importance import MonteCarlo
from pdzoom.core.noise.margins.base import Differences
from pdzoom.core.numerics.arrays import Bools, Floats, Ints

#: Groups of up to this size spend nothing on the box, and larger ones this share of α.
FEW, _SHARE = 10, 1 / 50
# Up to this many independent candidates each get a critical value of their own.
_ONE_BY_ONE = 200


class Screening:
    """The first step of the shortlist. Values are on the scale on which differences are taken."""

    def __init__(self, contest: Contest, alpha: float) -> None:
        self.contest, groups = contest, contest.groups
        self.x, self.se = contest.natural(contest.x), contest.se
        #: Whether each group has the box, and what that leaves of α.
        self.boxed: Bools = groups.sizes > FEW
        tabled = (self.boxed & (groups.sizes <= PAIR_LIMIT)).nonzero()[0]
        if contest.noise.dependence.unitwise and len(tabled):
            # Means over other units must not overrule a comparison on the same ones.
            rows, some = groups.take(tabled)
            self.boxed[tabled] = ~contest.noise.dependence.take(rows).has_gaps(some)
        self.alpha = alpha * (1 - _SHARE * self.boxed)
        #: The b of equation (17): how far each surely trails the best.
        self.least_gap = np.zeros(len(self.x))
        if self.boxed.any():
            level = _SHARE * alpha / 2 / groups.sizes
            low, high = contest.limit(level, upper=False), contest.limit(level, upper=True)
            floor = np.where(self.boxed, contest.natural(groups.max(low)), -np.inf)
            self.least_gap = np.maximum(groups.spread(floor) - contest.natural(high), 0)
            slope = contest.noise.margins.steepest(groups.min(low), groups.max(high))
            self.se = self.se * groups.spread(slope)
        #: Those whom the box does not rule out.
        self.survives: Bools = self.least_gap == 0

    def largest(self, values: Floats) -> Floats:
        """Give each candidate the largest value among its group's survivors."""
        groups = self.contest.groups
        return groups.spread(groups.max(np.where(self.survives, values, 0.0)))

    @cached_property
    def tail_bounds(self) -> Floats:
        """Bound each one's probability of gaining half its gap on the best, by the margins."""
        tail_bounds = np.ones(len(self.x))
        if len(rows := (~self.survives).nonzero()[0]):
            z = self.least_gap / 2 / (self.se + self.largest(self.se))
            tail_bounds[rows] = self.contest.noise.tail.heaviest(self.contest.groups).take(rows)(
                z[rows]
            )
        return tail_bounds

    def level_for_rivals(self, budget: Floats, tail_bounds: Floats) -> Floats:
        """Return the level for each rival of the best one, if none pays more than its bound."""
        groups = self.contest.groups
        level = budget / np.maximum(groups.sizes - 1, 1)
        # Every step is valid, and a few come close to the largest level that is.
        for _ in range(0 if self.survives.all() else 4):
            rows, idle = groups.where(tail_bounds < groups.spread(level))
            level = (budget - idle.sum(tail_bounds[rows])) / np.maximum(
                groups.sizes - idle.sizes - 1, 1
            )
        return level


class Subset:
    """Equation (17) of docs/method.md, for groups of one size. Tables are (group, candidate)."""

    def __init__(
        self,
        contest: Contest,
        table: Ints,
        differences: Differences,
        floor: Floats,
        alpha: Floats,
        settings: Settings,
        exhaustive: bool = False,
    ) -> None:
        """Hold the comparisons of all pairs of these rows, in groups that each have this much of α.

        ``floor`` is the z that a pair's error must exceed to count. Unless ``exhaustive``, the
        critical values of large groups go over to Bonferroni's.
        """
        (count, size), everyone = table.shape, np.arange(table.shape[1])
        floor[differences.exact] = floor[:, everyone, everyone] = np.inf
        self._families = families = Families(
            np.arange(count).repeat(size),
            np.tile(everyone, count)[:, None],
            everyone[None],
            floor.reshape(-1, size),
            alpha.repeat(size),
        )
        # A critical value lies between the uncorrected one and Bonferroni's, which decides most.
        self._score, self._bonferroni = (
            differences.score().max(axis=2).ravel(),
            families.bonferroni(),
        )
        self._inexact = (self._bonferroni > families.lone) & differences.gaussian
        self._joint: MonteCarlo | Quadrature = MonteCarlo(differences.pairs, settings, exhaustive)
        if contest.noise.independent:
            kind = Quadrature if exhaustive or size <= _ONE_BY_ONE else BinnedQuadrature
            se = contest.normal_se[table]
            if differences.pairs.tails:
                # Samples that all agree add nothing to a t statistic, so rivals do not share it.
                se = se * (differences.pairs.reference_se[..., 0] > 0)
            self._joint = kind(se)

    def members(self, eligible: Bools) -> Bools:
        """Tell which of the eligible candidates no rival is shown to beat."""
        keep = eligible.ravel() & (self._score <= self._bonferroni)
        if len(open_ := (keep & self._inexact & (self._score > self._families.lone)).nonzero()[0]):
            keep[open_] = ~self._joint.exceeded(self._families.take(open_), self._score[open_])
        # Comparisons on different units can go round in a circle. The least beaten then stay.
        members, score = (
            np.asarray(keep).reshape(eligible.shape),
            np.where(eligible, self._score.reshape(eligible.shape), np.inf),
        )
        return np.where(
            members.any(axis=1, keepdims=True), members, score == score.min(axis=1, keepdims=True)
        )

    def critical(self, members: Bools) -> Floats:
        """Return the critical values; the joint ones for members that are not alone."""
        critical, shared = (
            self._bonferroni.copy(),
            members & (members.sum(axis=1, keepdims=True) > 1),
        )
        if len(open_ := (shared.ravel() & self._inexact).nonzero()[0]):
            least, joint = (
                np.maximum(self._score, self._families.lone),
                self._joint.critical(self._families.take(open_)),
            )
            critical[open_] = np.clip(joint, least[open_], critical[open_])
        return critical.reshape(members.shape)
