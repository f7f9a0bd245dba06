"""What small groups and large ones have in common: the scales, the centre, and the posterior.

A true value is its group's centre plus a normal draw whose scale is one of a grid. All arrays are
tables of groups of one size, and docs/shrinkage.md has the model.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdzoom.core.numerics.arrays import Floats

# The grid starts at this share of the smallest typical error, so a spread is never taken for 0.
_SMALLEST, _MOST_SCALES = 1 / 8, 48
#: The precision of a centre that is known, in a unit of typical errors.
KNOWN = 1e100


def scales(typical: Floats, furthest: float) -> Floats:
    """Return the grid: fine where shrinkage changes quickly, and coarse far beyond the errors."""
    low, middle = np.log2(typical.min() * _SMALLEST), np.log2(4 * typical.max())
    fine = np.arange(low, middle + 0.25, max(0.5, (middle - low) / _MOST_SCALES))
    high = np.log2(max(furthest, 8 * typical.max())) + 1
    step = max(1.0, (high - middle) / 16)
    return np.asarray(2 ** np.append(fine, np.arange(fine[-1] + step, high + step, step)))


def weak_prior(grid: Floats, typical: Floats) -> Floats:
    """Return each group's weights on the scales: half-Cauchy, as wide as its typical error."""
    ratio = grid / typical[:, None]
    weights: Floats = np.gradient(np.log(grid)) / (ratio + 1 / ratio)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


@dataclass(frozen=True)
class Observed:
    """Groups of one size, each best first, and measured from a first guess at its centre."""

    residual: Floats
    variance: Floats
    #: For each group: that guess, and the precision with which it is known to be 0.
    start: Floats
    precision: Floats

    @classmethod
    def of(cls, x: Floats, variance: Floats, precision: Floats, typical: Floats) -> Observed:
        """Start from a centre that outliers do not move."""
        start = np.median(x, axis=1)
        spread = np.median(np.abs(x - start[:, None]), axis=1) ** 2 + (typical * _SMALLEST) ** 2
        start[precision >= KNOWN] = 0.0
        for _ in range(3):
            weight = 1 / (variance + spread[:, None] + (x - start[:, None]) ** 2 / 4)
            start = (weight * x).sum(axis=1) / (weight.sum(axis=1) + precision)
        return cls(x - start[:, None], variance, start, precision)

    def centre(self, total: Floats, pull: Floats) -> tuple[Floats, Floats]:
        """Return the centre's shift from ``start`` and its precision, along (group, kind).

        ``total`` sums the candidates' precisions about it, and ``pull`` those times the residuals.
        """
        total = total + self.precision[:, None]
        return (pull - (self.precision * self.start)[:, None]) / total, total


@dataclass(frozen=True)
class Posterior:
    """The true values' means and variances, and each one's chance of being its group's best."""

    mean: Floats
    variance: Floats
    best: Floats
