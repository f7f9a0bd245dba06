"""Exact intervals for rates, on the scale arcsin √p.

On that scale Chernoff's bound makes the error sub-Gaussian with se = 1/√(2n), at every n and
p. The engine finds its radius from that tail. Clopper-Pearson intervals of the same level
lie inside the resulting boxes and are reported in their place (proof in docs/method.md).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy

from pdzoom.core.numerics.typing import Floats, Ints


def to_angle(rate: Floats) -> Floats:
    """Return arcsin √p."""
    return np.arcsin(np.sqrt(rate))


def to_rate(angle: Floats) -> Floats:
    """Invert ``to_angle``, keeping rates within [0, 1]."""
    return np.sin(np.clip(angle, 0, np.pi / 2)) ** 2


@dataclass(frozen=True)
class Binomial:
    """Successes and trials of each candidate."""

    successes: Floats
    trials: Floats
    negated: bool = False

    def take(self, rows: Ints | slice) -> Binomial:
        """Return the counts of these candidates."""
        return Binomial(self.successes[rows], self.trials[rows], self.negated)

    def mirrored(self) -> Binomial:
        """Return the counts for estimates whose sign has been changed."""
        return replace(self, negated=not self.negated)

    def band(self, x: Floats, level: Floats) -> tuple[Floats, Floats]:
        """Return Clopper-Pearson intervals around ``x`` with this two-sided error level."""
        hits, misses = self.successes, self.trials - self.successes
        low = to_angle(np.where(hits > 0, scipy.special.betaincinv(hits, misses + 1, level / 2), 0))
        high = to_angle(
            np.where(misses > 0, scipy.special.betainccinv(hits + 1, misses, level / 2), 1)
        )
        # A level too small for the beta quantile leaves only the ends of the scale.
        low, high = np.nan_to_num(low, nan=0.0), np.nan_to_num(high, nan=np.pi / 2)
        if self.negated:
            low, high = -high, -low
        return np.minimum(low, x), np.maximum(high, x)
