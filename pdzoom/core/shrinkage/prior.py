"""The priors, and how they are learnt. docs/shrinkage.md has the model.

A true value is its group's centre plus a normal draw whose scale is one of a grid. A *kind* of
group is a distribution over the scales. A *form* says what depends on the standard error.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdzoom.core.numerics.arrays import Arrays, Floats

#: The grid starts at this share of the smallest typical error, so a spread is never taken for 0.
SMALLEST = 1 / 8
_MOST_SCALES = 48
# A heavy-tailed kind moves this share of its candidates to wider scales, and the weights of those
# fall as this power of the scale.
_WIDER = 0.15
_POWER = 1.5
# The weak prior counts as this many groups.
_WORTH = 3.0
_ROUNDS = 300
# A group's own weights are fitted on about this many candidates: all that are far out, and some of
# the rest.
_FITTED = 8000


@dataclass(frozen=True)
class Form:
    """Whether the prior's mean is linear in the standard error, and its scale proportional."""

    slope: bool
    stretch: bool
    #: The prior probability.
    weight: float
    #: Whether the slope is of the errors, and not of the true values.
    chance: bool = False


FORMS = (
    Form(slope=False, stretch=False, weight=0.85),
    Form(slope=False, stretch=True, weight=0.05),
    Form(slope=True, stretch=False, weight=0.05),
    Form(slope=True, stretch=True, weight=0.05),
)
#: In skewed data a standard error rises with its estimate's error. That gives a slope too, but one
#: that is no larger than the noise, and leaves less scatter than the errors claim. As far as this
#: explains the data, they get the plain form.
CHANCE = Form(slope=True, stretch=False, weight=0.15, chance=True)


def scales(typical: Floats, furthest: float) -> Floats:
    """Return the grid: fine where shrinkage changes quickly, and coarse far beyond the errors."""
    low, middle = np.log2(typical.min() * SMALLEST), np.log2(4 * typical.max())
    fine = np.arange(low, middle + 0.25, max(0.5, (middle - low) / _MOST_SCALES))
    high = np.log2(max(furthest, 8 * typical.max())) + 1
    step = max(1.0, (high - middle) / 16)
    return np.asarray(2 ** np.append(fine, np.arange(fine[-1] + step, high + step - 1e-9, step)))


def heavy_tails(grid: Floats) -> Floats:
    """Return the weights of the heavy-tailed kinds, along (kind, scale)."""
    wider = np.triu(np.gradient(np.log(grid)) * (grid[:, None] / grid) ** _POWER, 1)
    wider[-1, -1] = 1.0
    wider /= wider.sum(axis=1, keepdims=True)
    return np.asarray((1 - _WIDER) * np.eye(len(grid)) + _WIDER * wider)


def own_weights(squares: Floats, variance: Floats, grid: Floats) -> Floats:
    """Return the weights on the scales that fit one large group best, by EM."""
    size = len(squares)
    edges = np.arange(size + 1)
    if size > _FITTED:
        edges = np.unique(np.geomspace(1, size + 1, 2 * _FITTED).round().astype(np.intp)) - 1
    rows = np.argsort(-squares / (variance + grid[0] ** 2))[(edges[1:] + edges[:-1] - 1) // 2]
    precision = 1 / (variance[rows] + grid[:, None] ** 2)
    density = np.exp(np.maximum(-0.5 * squares[rows] * precision, -600.0)) * np.sqrt(precision)
    shares = np.diff(edges) / size
    weights = np.full(len(grid), 1 / len(grid))
    for _ in range(_ROUNDS):
        weights *= density @ (shares / (weights @ density))
    return weights


@dataclass(frozen=True)
class Likelihood(Arrays):
    """How well the kinds fit some groups, which lie along the last axis."""

    #: Of the normal kinds and then the heavy-tailed ones, over that of the best.
    relative: Floats
    #: The logarithms of that best one, and of the group's own kind; -∞ if it has none.
    best: Floats
    own: Floats
    #: The group's typical error.
    typical: Floats


class Frequencies:
    """How often each kind occurs, by maximum likelihood with a weak prior."""

    def __init__(self, likelihood: Likelihood, grid: Floats) -> None:
        self._grid = grid
        relative = likelihood.relative
        weak = counts = self._weak(likelihood.typical).mean(axis=1)
        for _ in range(_ROUNDS if relative.shape[1] > 1 else 1):
            weights = counts + weak
            counts = weights * (relative @ (1 / (weights @ relative)))
        self._counts = counts[:, None]
        self._weights = weights[:, None]

    def _weak(self, typical: Floats) -> Floats:
        """Return counts that are half-Cauchy in the scale, as wide as each typical error."""
        ratio = self._grid[:, None] / typical
        weights = np.gradient(np.log(self._grid))[:, None] / (ratio + 1 / ratio)
        return np.tile(weights * (_WORTH / 2 / weights.sum(axis=0)), (2, 1))

    def weigh(self, likelihood: Likelihood) -> tuple[Floats, Floats]:
        """Return the probabilities along (kind, group), and the log marginal likelihoods.

        A group's prior is what the other groups suggest, so that none counts its data twice.
        """
        own = likelihood.relative * self._weights
        counts = np.maximum(self._counts - own / own.sum(axis=0), 0.0)
        counts += self._weak(likelihood.typical)
        top = np.maximum(likelihood.best, likelihood.own)
        shared = counts * likelihood.relative * (np.exp(likelihood.best - top) / counts.sum(axis=0))
        weights = np.vstack([shared, np.exp(likelihood.own - top)])
        total = weights.sum(axis=0)
        return weights / total, np.log(total) + top
