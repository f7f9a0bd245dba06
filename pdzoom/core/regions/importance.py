"""The tail bound S of groups that share their units, by importance sampling, for all at once.

Each candidate is charged its tail, times its share of the blame when it leaves its box. That share
varies far less than S does, so few draws are needed. See equation (12) of docs/method.md.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pdzoom.core.contest import PAIRS_AT_ONCE, Contest, Settings
from pdzoom.core.noise.exceedances import LARGEST_GROUP, share_of_blame
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.roots import find_root
from pdzoom.core.regions.union_bound import NEGLIGIBLE, UnionBound

# Tails that sum to under this share of the budget are charged in full.
_UNSHARED = 1e-3


def may_serve(contest: Contest, settings: Settings) -> bool:
    """Tell whether some groups may need no draws of their own. ``draws=`` asks for those."""
    source = contest.arms.contest if contest.arms else contest
    return source.noise.paired and contest.noise.simulated and settings.draws is None


def serves_most(contest: Contest, settings: Settings) -> bool:
    """Tell whether every group is small enough."""
    return may_serve(contest, settings) and contest.groups.sizes.max(initial=0) <= LARGEST_GROUP


def _principal_axes(correlation: Floats) -> Floats:
    """Return factors of these matrices, the longest axis first, with signs that rounding keeps."""
    values, vectors = np.linalg.eigh(correlation)
    lean = np.sqrt(np.arange(1, values.shape[1] + 1)) @ vectors
    return np.asarray(vectors * np.copysign(np.sqrt(np.maximum(values, 0)), lean)[:, None])[
        ..., ::-1
    ]


@dataclass(frozen=True)
class ImportanceBound(UnionBound):
    """A bound that is below the sum of tails. Tails that differ enter by quantile mapping."""

    union: UnionBound
    #: Each candidate's row of a factor of its group's correlation matrix.
    factor: Floats
    #: The dimensions in which each candidate's residuals lie.
    dimensions: Ints
    seed: int
    #: The boxes that were tried before, each with its S.
    _tried: list[tuple[Floats, Floats]] = field(default_factory=list)
    tolerance = 1e-5

    @classmethod
    def _sharpening(cls, union: UnionBound, factor: Floats, dimensions: Ints, seed: int) -> Self:
        own = union, factor, dimensions, seed
        return cls(union.x, union.doubled_weight, union.tail, union.groups, union.budget, *own)

    @classmethod
    def of_some(cls, union: UnionBound, contest: Contest, settings: Settings) -> tuple[Ints, Self]:
        """Return the groups that can be served, and their bound."""
        groups, sizes = contest.groups, contest.groups.sizes
        small = (sizes > 1) & (sizes <= LARGEST_GROUP) & (union.groups.sizes == sizes)
        factor = np.zeros((len(contest.x), sizes.max(where=small, initial=0)))
        dimensions = np.zeros(len(contest.x), np.intp)
        for _, table in groups.tables(small.nonzero()[0], PAIRS_AT_ONCE):
            dependence = contest.noise.dependence.loaded(table.ravel())
            correlation = np.zeros((*table.shape, table.shape[1]))
            for rows, matrix in zip(table, correlation, strict=True):
                if (found := dependence.sampler(rows)) and found[0].all():
                    matrix[:] = found[1].factor @ found[1].factor.T
                    dimensions[rows] = found[1].studentised
            factor[table, : table.shape[1]] = _principal_axes(correlation)
        served = dimensions[groups.starts].nonzero()[0]
        rows, some = groups.take(served)[0], union.take(served)
        return served, cls._sharpening(some, factor[rows], dimensions[rows], settings.seed)

    @property
    def smooth(self) -> bool:
        return False

    @property
    def curved(self) -> bool:
        return False

    def take(self, groups: Ints) -> Self:
        rows, union = self.groups.take(groups)[0], self.union.take(groups)
        return self._sharpening(union, self.factor[rows], self.dimensions[rows], self.seed)

    def screened(self, level: Floats, width: Floats, lost: float = NEGLIGIBLE) -> UnionBound:
        # The factor has a column for every candidate of a group.
        return self

    def _blamed(self, rows: Ints, tails: tuple[Floats, Floats], dimensions: int) -> Floats:
        """Return what these groups, given as a table, are charged for the first of two sides."""
        charged, size = tails[0].copy(), rows.shape[1]
        given = (charged > _UNSHARED * self.budget / size).nonzero()
        factor = self.factor[rows, : min(size, dimensions)]
        charged[given] *= share_of_blame(factor, tails, (given[0], given[1]), dimensions, self.seed)
        return np.asarray(charged.sum(axis=1))

    def _probabilities(self, z: Floats, among: Ints) -> Floats:
        """Return S for these groups, from the boxes of all."""
        groups, both, found = self.groups, self.tail(z), np.empty(self.groups.count)
        symmetric = self.union.stretch == 1
        above = both / 2 if symmetric else self.union.joint_tail(z)
        dimensions = self.dimensions[groups.starts[among]]
        for each in np.unique(dimensions).tolist():
            for some, rows in groups.tables(among[dimensions == each], PAIRS_AT_ONCE):
                up, down = above[rows], both[rows] - above[rows]
                first = self._blamed(rows, (up, down), each)
                found[some] = first + (first if symmetric else self._blamed(rows, (down, up), each))
        return np.maximum(found[among], groups.max(both)[among])

    def spent(self, radius: Floats, boxes: Floats | float) -> Floats:
        groups = self.groups
        z, found = np.maximum(radius.repeat(groups.sizes), boxes), np.full(groups.count, np.nan)
        # Groups that have settled come with boxes that they had before.
        for before, known in self._tried:
            np.copyto(found, known, where=np.logical_and.reduceat(before == z, groups.starts))
        if len(new := np.isnan(found).nonzero()[0]):
            found[new] = self._probabilities(z, new)
            self._tried.append((z, found))
        # The anchors' lower sides are spared only in the sum.
        return found if self.union.stretch == 1 else np.fmin(found, self.union.spent(radius, boxes))

    def root(self, boxes: Callable[[Floats], Floats | float], start: Floats) -> Floats:
        groups, tail = self.groups, self.union.joint_tail

        def alone(radius: Floats) -> Floats:
            z = np.maximum(radius.repeat(groups.sizes), boxes(radius))
            return np.asarray(np.log(groups.max(tail(z)) / self.budget))

        # S is at least the largest of the tails.
        low = find_root(alone, 0 * start, start, 1e-9)
        return find_root(lambda r: self.overspend(r, boxes(r)), low, start, self.tolerance * low)

    def plain_step(self, radius: Floats, boxes: Floats | float) -> Floats:
        return self.root(lambda _: boxes, radius)
