"""Critical values for the largest of several standardised differences, as normal quantiles."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pdzoom.core.noise.shared import exceedance_probability
from pdzoom.core.noise.tails import to_level, to_z
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments

#: The most candidates of a group that get a table of all pairs.
PAIR_LIMIT = 1000
# The level of the pairs without a high floor is raised this often.
_STEPS = 3
# The secant method stops after this many steps, or at one this short.
_MAX_STEPS, _SHORT = 20, 2e-3
# Bonferroni's level falls at about this power of z over the uncorrected value.
_STEEPNESS = 0.7
# References are alike if the logarithms of their standard errors lie in one bin of this width.
_ALIKE = 0.04
# From this size to the limit on tables, beyond which they are Bonferroni's, the values move there.
_FULL_SIZE = 600


def leaders_tabled(size: int) -> int:
    """Return how many leaders of a larger group are compared pair by pair, at the same cost."""
    return PAIR_LIMIT * PAIR_LIMIT // size


@dataclass(frozen=True)
class Families:
    """Sets of ordered pairs, each within one group, whose largest error is to be bounded.

    The arrays have a row for each family, and broadcast to a column for each pair.
    """

    group: Ints
    reference: Ints
    rival: Ints
    #: The z that a pair's error must exceed to count at all; infinite if the pair never counts.
    floor: Floats
    alpha: Floats

    def take(self, which: Ints | slice) -> Families:
        """Return some of the families."""
        reference, rival = (
            each[which] if len(each) > 1 else each for each in (self.reference, self.rival)
        )
        return Families(self.group[which], reference, rival, self.floor[which], self.alpha[which])

    @cached_property
    def lone(self) -> Floats:
        """The uncorrected critical values."""
        return to_z(self.alpha)

    @cached_property
    def _counted(self) -> tuple[Bools, Ints]:
        counted = np.isfinite(self.floor)
        return counted, counted.sum(axis=1)

    @cached_property
    def _caps(self) -> Floats | None:
        """The most that each pair's tail can be; None if no pair that counts has a floor."""
        return (
            to_level(self.floor) if self.floor.max(where=self._counted[0], initial=0) > 0 else None
        )

    @property
    def floored(self) -> bool:
        """Whether some pair that counts has a floor."""
        return self._caps is not None

    def tails(self, z: Floats) -> Floats:
        """Return each pair's probability of exceeding its family's z, and its own floor."""
        level = to_level(z)[:, None]
        return level * self._counted[0] if self._caps is None else np.minimum(level, self._caps)

    def bonferroni(self, ratio: Floats | float = 1.0) -> Floats:
        """Return the critical values by the union bound; a pair with a high floor pays less.

        The bound is first multiplied by ``ratio``, where that much of it is known to be enough.
        """
        alpha = self.alpha / np.minimum(ratio, 1.0)
        level, caps = alpha / np.maximum(self._counted[1], 1), self._caps
        # Every step is valid, and a few come close to the largest level that is.
        if caps is not None:
            for _ in range(_STEPS):
                active = caps >= level[:, None]
                level = (alpha - caps.sum(axis=1, where=~active)) / active.sum(axis=1).clip(1)
        return to_z(np.minimum(level, self.alpha))


class Quadrature:
    """The differences from one reference share its error and nothing else."""

    def __init__(self, se: Floats) -> None:
        """Hold the standard errors, by group and candidate."""
        self._se = se

    def _excess(self, families: Families, z: Floats) -> Floats:
        """Return a nearly linear function of z that falls through 0 at the critical value."""
        group, counted = families.group[:, None], np.isfinite(families.floor)
        own = self._se[group, families.reference]
        loading = own / np.hypot(own, self._se[group, families.rival])
        limit = np.maximum(z[:, None], families.floor)
        groups = Segments(counted.sum(axis=1))
        chance = exceedance_probability(
            limit[counted], loading[counted], groups, both=False, rough=True
        )
        return families.lone - to_z(chance)

    def exceeded(self, families: Families, score: Floats) -> Bools:
        """Tell whether each score is above its family's critical value."""
        return self._excess(families, score) < 0

    def critical(self, families: Families) -> Floats:
        """Return the critical values, by the secant method from Bonferroni's."""
        highest, z = families.bonferroni(), families.bonferroni()
        live, excess = np.arange(len(z)), self._excess(families, z)
        step = excess / (z / np.maximum(families.lone, 0.5)) ** _STEEPNESS
        for _ in range(_MAX_STEPS):
            z[live] = np.clip(z[live] + step, families.lone[live], highest[live])
            before, excess = excess, self._excess(families.take(live), z[live])
            step = excess / np.clip(np.nan_to_num((before - excess) / step, nan=1.0), 0.5, 20)
            # So short a step is right to a few percent, which the margin covers.
            settled = np.abs(step) < _SHORT
            z[live[settled]] += step[settled] + 0.05 * np.abs(step[settled])
            live, excess, step = live[~settled], excess[~settled], step[~settled]
            if not len(live):
                break
        z[live] = highest[live]
        return z


class BinnedQuadrature(Quadrature):
    """For many candidates: references that are alike share one critical value.

    It is that of the most precise, whose differences are least correlated, with each rival's lowest
    floor. By Slepian's inequality it is at least each one's own.
    """

    def exceeded(self, families: Families, score: Floats) -> Bools:
        return score > self.critical(families)

    def critical(self, families: Families) -> Floats:
        se = self._se[families.group, families.reference[:, 0]]
        bins = np.unique(np.floor(np.log(se) / _ALIKE), return_inverse=True)[1]
        kind = np.unique(families.group * len(se) + bins, return_inverse=True)[1]
        order, kinds = Segments.gather(kind)
        shared = replace(
            families.take(order[kinds.argmax(-se[order])]),
            floor=np.minimum.reduceat(families.floor[order], kinds.starts),
        )
        highest = families.bonferroni()
        joint = np.minimum(super().critical(shared)[kind], highest)
        share = np.interp(self._se.shape[1], (_FULL_SIZE, PAIR_LIMIT), (0, 1))
        return np.asarray(joint + share * (highest - joint))
