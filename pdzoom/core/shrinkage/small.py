"""Small groups, which learn from one another how the spread within a group varies.

A group is of one *kind*: normal with one scale of the grid, or heavy-tailed from that scale up.
"""

from __future__ import annotations

import numpy as np

from pdzoom.core.numerics.arrays import Floats
from pdzoom.core.shrinkage.best_probability import probability_of_best
from pdzoom.core.shrinkage.model import Observed, Posterior, weak_prior

# A heavy-tailed kind moves this share of its candidates to wider scales, and the weights of those
# fall as this power of the scale.
_WIDER, _POWER = 0.15, 1.5
# The weak prior counts as this many groups.
_WORTH = 3.0
_ROUNDS, _STRATA, _STEPS = 300, 3, 14


def _heavy_tails(grid: Floats) -> Floats:
    """Return the weights of the heavy-tailed kinds, along (scale, kind)."""
    wider = np.tril(np.gradient(np.log(grid))[:, None] * (grid / grid[:, None]) ** _POWER, -1)
    wider[-1, -1] = 1.0
    return np.asarray((1 - _WIDER) * np.eye(len(grid)) + _WIDER * wider / wider.sum(axis=0))


def _both(normal: Floats, heavy: Floats) -> Floats:
    """Lay the kinds along the last axis, in order of scale."""
    return np.stack([normal, heavy], axis=-1).reshape(*normal.shape[:-1], -1)


class Components:
    """What each kind makes of some groups. Arrays lie along (group, candidate, kind)."""

    def __init__(self, observed: Observed, grid: Floats) -> None:
        self._observed, residual, tails = observed, observed.residual, _heavy_tails(grid)
        precision = 1 / (observed.variance[..., None] + grid * grid)
        logs = 0.5 * (np.log(precision) - (residual * residual)[..., None] * precision)
        density = np.exp(np.maximum(logs, -600.0))

        def mixed(values: Floats) -> Floats:
            return (values.reshape(-1, len(grid)) @ tails).reshape(values.shape)

        heavy = mixed(density)
        density *= precision
        first, second = mixed(density) / heavy, mixed(density * precision) / heavy
        #: The mean and the variance of each candidate's precision about the centre.
        self._precision, self._precision_variance = _both(precision, first), second - first * first
        self._shift, self._total = observed.centre(
            np.einsum("gmk->gk", self._precision), (residual[:, None] @ self._precision)[:, 0]
        )
        # The centre is integrated out: exactly for a normal kind, and as a bound for the others.
        fit = _both(np.einsum("gmk->gk", logs), np.einsum("gmk->gk", np.log(heavy)))
        fit += 0.5 * (self._shift**2 * self._total - np.log(self._total))
        if residual.shape[1] == 1:
            fit[observed.precision == 0] = 0.0
        self.likelihood: Floats = np.exp(fit - fit.max(axis=1, keepdims=True))

    def posterior(self, prior: Floats, stated: bool, magnitudes: bool) -> Posterior:
        """Average over the kinds. With a ``stated`` centre, 0, the latent one is shared noise."""
        observed, weights = self._observed, prior * self.likelihood
        weights /= weights.sum(axis=1, keepdims=True)
        variance, shift = observed.variance[..., None], self._shift[:, None]
        pull, distance = variance * self._precision, observed.residual[..., None] - shift
        kept = 1 - pull
        # A heavy-tailed kind is also unsure how far to pull.
        doubt = (variance * distance[..., 1::2]) ** 2 * self._precision_variance
        means = np.multiply(kept, distance, out=distance)
        if not stated:
            means += shift

        # The spread moves all candidates together, so the chances are found for a few strata of it.
        edges = np.clip(_STRATA * weights.cumsum(axis=1)[..., None] - np.arange(_STRATA), 0, 1)
        strata = np.diff(edges, axis=1, prepend=0.0)
        middle, own = means @ strata, variance * (kept @ strata) + doubt @ strata[:, 1::2]
        follows = kept if stated else pull
        lean = follows @ strata
        unsure = (1 / self._total)[:, None] @ strata
        start = 0.0 if stated else observed.start[:, None, None]
        # An error of the centre changes the order only as far as it moves candidates unequally.
        uneven = lean if magnitudes else lean - lean.mean(axis=1, keepdims=True)
        tables = middle + start * magnitudes, np.sqrt(np.maximum(own, 0) + uneven**2 * unsure)
        mean, sd = (each.transpose(2, 0, 1).reshape(1, -1, each.shape[1]) for each in tables)
        best = probability_of_best(np.ones(1), mean, sd, magnitudes, _STEPS)

        average = middle.mean(axis=2, keepdims=True)
        means -= average
        between = np.square(means, out=means) @ weights[..., None]
        of_centre = np.square(follows, out=follows) @ (weights / self._total)[..., None]
        spread = own.mean(axis=2) + (between + of_centre)[..., 0]
        return Posterior(
            (average + start)[..., 0], spread, best.reshape(_STRATA, *spread.shape).mean(axis=0)
        )


class LearntPrior:
    """How often each kind occurs, by maximum likelihood with a weak prior."""

    def __init__(self, likelihood: Floats, grid: Floats, typical: Floats) -> None:
        self._grid, weak = grid, _WORTH * self._weak(grid, typical).mean(axis=0)
        counts = weak
        for _ in range(_ROUNDS):
            weights = counts + weak
            counts = weights * ((1 / (likelihood @ weights)) @ likelihood)
        self._counts, self._weights = counts, weights

    @staticmethod
    def _weak(grid: Floats, typical: Floats) -> Floats:
        return weak_prior(grid, typical).repeat(2, axis=1) / 2

    def prior(self, likelihood: Floats, typical: Floats) -> Floats:
        """Return what the other groups suggest for these, so that none counts its data twice."""
        own = likelihood * self._weights
        others = np.maximum(self._counts - own / own.sum(axis=1, keepdims=True), 0.0)
        return np.asarray(others + _WORTH * self._weak(self._grid, typical))
