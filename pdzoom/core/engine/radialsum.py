"""The tail bound S of small groups that share many units, for all groups at once.

A rotation moves a group's errors along some direction, by a length whose law is known. So only
directions are drawn, and all groups share them. They estimate the ratio of S to the sum of tails,
which varies far less than either does. See docs/method.md.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Self

import numpy as np
import scipy

from pdzoom.core.engine.contest import Contest, Settings
from pdzoom.core.engine.radius import Highest
from pdzoom.core.engine.tailsum import TailSum
from pdzoom.core.noise.laws import Replicates
from pdzoom.core.numerics.roots import crossing
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints

# Beyond these limits too few directions matter, and the errors themselves are drawn.
_LARGEST_GROUP, _LEAST_ROOM, _LEAST_ALPHA = 8, 19, 0.005
_AT_ONCE = 1 << 16
# Each round with a new ratio is safe, and leaves about a tenth of what the last one did.
_ROUNDS = 5
# The law of the length is tabulated this far, with this many cells in a unit.
_FAR, _CELLS = 16, 256


def may_serve(contest: Contest, settings: Settings) -> bool:
    """Tell whether directions may replace draws in some groups. ``draws=`` asks for draws."""
    law = contest.noise.law
    return (
        isinstance(law, Replicates)
        and contest.origin is None
        and settings.draws is None
        and settings.alpha >= _LEAST_ALPHA
    )


def serves_most(contest: Contest, settings: Settings) -> bool:
    """Tell whether every group is small and has samples enough."""
    sampled, sizes = contest.noise.sampled, contest.groups.sizes
    enough = sampled is not None and sampled.dof.min(initial=np.inf) >= _LEAST_ROOM
    return may_serve(contest, settings) and enough and sizes.max(initial=0) <= _LARGEST_GROUP


@lru_cache(maxsize=16)
def _directions(size: int, seed: int) -> Floats:
    """Return unit vectors as columns. Whole orthogonal frames spread them evenly."""
    frames = max(640 // size, round(40 * size**1.5))
    normal = np.random.default_rng([seed, size]).standard_normal((frames, size, size))
    return np.hstack(list(np.linalg.qr(normal)[0]))


@lru_cache(maxsize=256)
def _laws(size: int, room: int) -> tuple[Floats, Floats, Floats]:
    """Tabulate the logarithm of one error's tail, and the tail of the length of all of them."""
    length = np.arange(_FAR * _CELLS + 1) / _CELLS
    share = np.maximum(1 - length * length / room, 0)
    one = np.log(np.maximum(scipy.special.betainc((room - 1) / 2, 0.5, share), 1e-300))
    whole = scipy.special.betainc((room - size) / 2, size / 2, share)
    whole[-1] = 0.0
    return one, whole, np.diff(whole, append=0.0)


def _ratio(tails: Floats, factor: Floats, room: int, seed: int) -> Floats:
    """Return the chance that any error of a group strays, over the sum of their chances."""
    size = tails.shape[1]
    one, whole, rise = _laws(size, room)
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
    chance = place.reshape(len(tails), size, -1)
    # Each error's chances are scaled to add up to its own tail.
    found = chance.sum(axis=2)
    chance *= np.where(found > 0, tails / found, 0.0)[..., None]
    either = chance.max(axis=1).sum(axis=1) + tails.sum(axis=1, where=found == 0)
    return np.asarray(np.fmin(either / tails.sum(axis=1), 1.0))


@dataclass(frozen=True)
class RadialSum(TailSum):
    """A bound that is below the sum of tails. Tails that differ are matched by level."""

    #: Each candidate's row of a root of its group's correlation matrix.
    factor: Floats
    #: The dimensions in which each candidate's residuals lie.
    room: Ints
    seed: int
    tolerance = 1e-5

    @classmethod
    def of_some(
        cls, union: TailSum, contest: Contest, settings: Settings
    ) -> tuple[Ints, RadialSum]:
        """Return the groups that can be served, and their bound."""
        groups, law = contest.groups, contest.noise.law
        assert isinstance(law, Replicates)
        small = (
            (groups.sizes > 1)
            & (groups.sizes <= _LARGEST_GROUP)
            & (union.groups.sizes == groups.sizes)
        )
        factor, room = np.zeros((len(contest.x), _LARGEST_GROUP)), np.zeros(len(contest.x), np.intp)
        for _, rows in groups.tables(small.nonzero()[0], 1 << 20):
            samples, places = law.samples.loaded(law.index[rows.ravel()])
            index = places.reshape(rows.shape)
            found = samples.overlap(index, index, False, False)
            values, vectors = np.linalg.eigh(found.correlation)
            root = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.swapaxes(1, 2)
            factor[rows, : rows.shape[1]] = root
            room[rows] = (found.dimensions * found.alike.all(axis=(1, 2)))[:, None]
        served = (room[groups.starts] >= _LEAST_ROOM).nonzero()[0]
        rows, some = groups.take(served)[0], union.take(served)
        own = factor[rows], room[rows], settings.seed
        return served, cls(some.x, some.doubled_weight, some.tail, some.groups, some.budget, *own)

    @property
    def smooth(self) -> bool:
        return False

    @property
    def curved(self) -> bool:
        return False

    def _among(self, rows: Ints, groups: Segments) -> Self:
        return replace(super()._among(rows, groups), factor=self.factor[rows], room=self.room[rows])

    def _ratios(self, tails: Floats) -> Floats:
        groups, ratios = self.groups, np.empty(self.groups.count)
        room = self.room[groups.starts]
        for each in np.unique(room).tolist():
            alike = (room == each).nonzero()[0]
            for some, rows in groups.tables(alike, _AT_ONCE // 2048, square=False):
                factor = self.factor[rows, : rows.shape[1]]
                ratios[some] = _ratio(tails[rows], factor, each, self.seed)
        return ratios

    def plain_step(self, radius: Floats, boxes: Floats | float) -> Floats:
        # Errors stray together more often as the radius falls, so the ratio here is safe below.
        gain = np.log(self._ratios(self.tail(np.maximum(radius.repeat(self.groups.sizes), boxes))))
        return crossing(
            lambda trial: TailSum.overspend(self, trial, boxes) + gain, radius / 4, radius, 1e-9
        )

    def shrunk(self, radius: Floats) -> Floats:
        """Return the radius at which every candidate is active, from that of the sum of tails."""
        for _ in range(_ROUNDS if len(radius) else 0):
            radius = self.plain_step(radius, 0.0)
        return radius

    def upper_radius(self, best: Highest, start: Floats) -> Floats:
        """Return the root at or below ``start``, for a level that rises with the radius."""

        def spent(trial: Floats) -> Floats:
            return self.tail(
                np.maximum(trial.repeat(self.groups.sizes), self.boxes(*best.at(trial)[:2])[0])
            )

        def overspend(share: Floats, trial: Floats) -> Floats:
            return np.asarray(np.log(self.groups.sum(spent(trial)) * share))

        radius = start
        for _ in range(_ROUNDS):
            share = self._ratios(spent(radius)) / self.budget
            radius = crossing(partial(overspend, share), radius / 4, radius, 1e-9)
        return radius
