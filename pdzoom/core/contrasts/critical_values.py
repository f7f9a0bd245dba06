"""Critical values for the largest of several standardised differences, as normal quantiles."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdzoom.core.noise.tails.levels import to_level, to_z
from pdzoom.core.numerics.typing import Bools, Floats, Ints

#: The most candidates of a group that get a table of all pairs.
PAIR_LIMIT = 1000
# The level of the pairs without a high floor is raised this often.
_STEPS = 3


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
