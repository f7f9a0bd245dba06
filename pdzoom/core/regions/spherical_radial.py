"""The tail bound S of small groups that share many units, for all groups at once.

A rotation moves a group's errors along some direction, by a length whose distribution is known. So
only directions are drawn, and all groups share them. They estimate the ratio of S to the sum of
tails, which varies far less than either does. See equation (12) of docs/method.md.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
import scipy

from pdzoom.core.contest import PAIRS_AT_ONCE, Contest, Settings
from pdzoom.core.numerics.roots import find_root
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints
from pdzoom.core.regions.union_bound import UnionBound

# Beyond these limits too few directions matter, and the errors themselves are drawn.
_LARGEST_GROUP, _LEAST_DIMENSIONS, _LEAST_ALPHA = 8, 19, 0.005
# So few candidates, times all directions, fit the cache.
_ROWS_AT_ONCE = 32
# The distribution of the length is tabulated this far, with this many cells in a unit.
_FAR, _CELLS = 16, 256


def may_serve(contest: Contest, settings: Settings) -> bool:
    """Tell whether directions may replace draws in some groups. ``draws=`` asks for draws."""
    rotated = contest.noise.dependence.rotated_dof() is not None
    return rotated and settings.draws is None and settings.alpha >= _LEAST_ALPHA


def serves_most(contest: Contest, settings: Settings) -> bool:
    """Tell whether every group is small and has samples enough."""
    dof, sizes = contest.noise.dependence.rotated_dof(), contest.groups.sizes
    enough = dof is not None and dof.min(initial=np.inf) >= _LEAST_DIMENSIONS
    return may_serve(contest, settings) and enough and sizes.max(initial=0) <= _LARGEST_GROUP


@lru_cache(maxsize=16)
def _directions(size: int, seed: int) -> Floats:
    """Return unit vectors as columns. Whole orthogonal frames spread them evenly."""
    frames = max(640 // size, round(40 * size**1.5))
    normal = np.random.default_rng([seed, size]).standard_normal((frames, size, size))
    return np.hstack(list(np.linalg.qr(normal)[0]))


@lru_cache(maxsize=256)
def _tables(size: int, dimensions: int) -> tuple[Floats, Floats, Floats]:
    """Tabulate the logarithm of one error's tail, and the tail of the length of all of them."""
    length = np.arange(_FAR * _CELLS + 1) / _CELLS
    share = np.maximum(1 - length * length / dimensions, 0)
    one = np.log(np.maximum(scipy.special.betainc((dimensions - 1) / 2, 0.5, share), 1e-300))
    whole = scipy.special.betainc((dimensions - size) / 2, size / 2, share)
    whole[-1] = 0.0
    return one, whole, np.diff(whole, append=0.0)


def _ratio(tails: Floats, factor: Floats, dimensions: int, seed: int) -> Floats:
    """Return the probability that any error of a group leaves its box, over the sum of theirs.

    ``tails`` lies along (group, candidate), and ``factor`` has one more axis.
    """
    size = tails.shape[1]
    one, whole, rise = _tables(size, dimensions)
    limit = np.interp(-np.log(tails), -one, np.arange(len(one)))
    reach = (factor / np.maximum(limit, 1e-9)[..., None]).reshape(-1, size) @ _directions(
        size, seed
    )
    # The length, in cells of the table, at which each error leaves its box in each direction.
    place = np.reciprocal(np.maximum(np.abs(reach, out=reach), 1 / (len(one) - 1)), out=reach)
    cell = place.astype(np.intp)
    place -= cell
    place *= rise.take(cell)
    place += whole.take(cell)
    probability = place.reshape(len(tails), size, -1)
    # Each error's chances are scaled to add up to its own tail.
    found = probability.sum(axis=2)
    probability *= np.where(found > 0, tails / found, 0.0)[..., None]
    either = probability.max(axis=1).sum(axis=1) + tails.sum(axis=1, where=found == 0)
    return np.asarray(np.fmin(either / tails.sum(axis=1), 1.0))


@dataclass(frozen=True)
class RadialBound(UnionBound):
    """A bound that is below the sum of tails. Tails that differ enter by quantile mapping."""

    #: Each candidate's row of a root of its group's correlation matrix.
    factor: Floats
    #: The dimensions in which each candidate's residuals lie.
    dimensions: Ints
    seed: int
    tolerance = 1e-5

    @classmethod
    def of_some(
        cls, union: UnionBound, contest: Contest, settings: Settings
    ) -> tuple[Ints, RadialBound]:
        """Return the groups that can be served, and their bound."""
        groups, dependence = contest.groups, contest.noise.dependence
        small = (
            (groups.sizes > 1)
            & (groups.sizes <= _LARGEST_GROUP)
            & (union.groups.sizes == groups.sizes)
        )
        factor, dimensions = (
            np.zeros((len(contest.x), _LARGEST_GROUP)),
            np.zeros(len(contest.x), np.intp),
        )
        for _, rows in groups.tables(small.nonzero()[0], PAIRS_AT_ONCE):
            found = dependence.loaded(rows.ravel()).pairs(rows, rows, contest.se, None)
            values, vectors = np.linalg.eigh(found.correlation)
            root = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.swapaxes(1, 2)
            factor[rows, : rows.shape[1]] = root
            dimensions[rows] = (found.dimensions * found.matched).min(axis=(1, 2))[:, None]
        served = (dimensions[groups.starts] >= _LEAST_DIMENSIONS).nonzero()[0]
        rows, some = groups.take(served)[0], union.take(served)
        own = factor[rows], dimensions[rows], settings.seed
        return served, cls(some.x, some.doubled_weight, some.tail, some.groups, some.budget, *own)

    @property
    def smooth(self) -> bool:
        return False

    @property
    def curved(self) -> bool:
        return False

    def _among(self, rows: Ints, groups: Segments) -> Self:
        return replace(
            super()._among(rows, groups), factor=self.factor[rows], dimensions=self.dimensions[rows]
        )

    def screened(self, level: Floats, width: Floats) -> UnionBound:
        # The factor has a column for every candidate of a group.
        return self

    def _probabilities(self, tails: Floats, among: Ints) -> Floats:
        """Return S for these groups, from the tails of all."""
        groups, ratios = self.groups, np.ones(self.groups.count)
        dimensions = self.dimensions[groups.starts[among]]
        for each in np.unique(dimensions).tolist():
            for some, rows in groups.tables(among[dimensions == each], _ROWS_AT_ONCE, square=False):
                factor = self.factor[rows, : rows.shape[1]]
                ratios[some] = _ratio(tails[rows], factor, each, self.seed)
        return (ratios * groups.sum(tails))[among]

    def root(self, boxes: Callable[[Floats], Floats | float], start: Floats) -> Floats:
        groups = self.groups
        seen: list[tuple[Floats, Floats]] = []

        def tails(radius: Floats) -> Floats:
            return self.tail(np.maximum(radius.repeat(groups.sizes), boxes(radius)))

        def overspend(radius: Floats) -> Floats:
            # Groups that have settled come with a radius that they had before.
            excess = np.full(groups.count, np.nan)
            for before, known in seen:
                np.copyto(excess, known, where=before == radius)
            new = np.isnan(excess).nonzero()[0]
            excess[new] = np.log(self._probabilities(tails(radius), new) / self.budget)
            seen.append((radius, excess))
            return excess

        # S is at least the largest of the tails.
        low = find_root(
            lambda radius: np.log(groups.max(tails(radius)) / self.budget), 0 * start, start, 1e-9
        )
        return find_root(overspend, low, start, self.tolerance * low)

    def plain_step(self, radius: Floats, boxes: Floats | float) -> Floats:
        return self.root(lambda _: boxes, radius)
