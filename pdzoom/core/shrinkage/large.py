"""Large groups, each of which has enough candidates to weigh the scales itself."""

from __future__ import annotations

import numpy as np

from pdzoom.core.numerics.arrays import Floats
from pdzoom.core.shrinkage.best_probability import probability_of_best
from pdzoom.core.shrinkage.model import Observed, Posterior, weak_prior

# The weights are fitted on about this many candidates: all that are far out, and some of the rest.
_FITTED, _ROUNDS = 8000, 100
# The start is as sharp as the likelihood of this many candidates, with a trace of every scale.
_SHARP, _TRACE = 100, 1e-3
# The weak prior counts as this many candidates.
_WORTH = 0.1
# Scales that leave a candidate less than these shares of its distance are merged into one part.
_PARTS = (0.0, 0.15, 0.55)
_STEPS, _AT_ONCE = 32, 1 << 13


def _likelihood(residual: Floats, variance: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """Return each scale's density, up to a factor, and its precision."""
    precision = 1 / (variance[..., None] + grid * grid)
    density = np.exp(np.maximum(-0.5 * (residual * residual)[..., None] * precision, -600.0))
    return density * np.sqrt(precision), precision


def _weights(residual: Floats, variance: Floats, grid: Floats, weak: Floats) -> Floats:
    """Return each group's weights on the scales, by EM."""
    size, stands_for = residual.shape[1], np.ones(residual.shape[1])
    if size > _FITTED:
        edges = np.unique(np.geomspace(1, size + 1, 2 * _FITTED).round().astype(np.intp)) - 1
        order = np.argsort(-(residual**2) / (variance + grid[0] ** 2), axis=1)
        rows, stands_for = order[:, (edges[1:] + edges[:-1] - 1) // 2], np.diff(edges)
        residual, variance = (np.take_along_axis(v, rows, axis=1) for v in (residual, variance))
    density = _likelihood(residual, variance, grid)[0]
    # EM is slow to leave a scale that the data neither need nor reject, so it starts near the
    # best single one. A scale that is needed grows quickly.
    fit = stands_for @ np.log(density) * _SHARP / size
    weights = weak * (np.exp(fit - fit.max(axis=1, keepdims=True)) + _TRACE)
    weights = (weights / weights.sum(axis=1, keepdims=True))[..., None]
    for _ in range(_ROUNDS):
        gain = density.swapaxes(1, 2) @ (stands_for[:, None] / (density @ weights))
        weights = (weights * gain + _WORTH * weak[..., None]) / (size + _WORTH)
    return np.asarray(weights.swapaxes(1, 2))


def _parts(residual: Floats, variance: Floats, grid: Floats, weights: Floats) -> Floats:
    """Return sums over the scales of each part, along (sum, part, group, candidate).

    They are the posterior weights alone, and times the share of its distance that a candidate
    keeps, its square, and the precision.
    """
    sums = np.empty((4, len(_PARTS), *residual.shape))
    for start in range(0, residual.shape[1], _AT_ONCE):
        some = np.s_[..., start : start + _AT_ONCE]
        chance, precision = _likelihood(residual[some], variance[some], grid)
        chance *= weights
        chance /= chance.sum(axis=2, keepdims=True)
        kept = grid * grid * precision
        for part, least in enumerate(_PARTS):
            inside = chance * (kept >= least) if part else chance
            moments = np.ones(1), kept, kept * kept, precision
            for total, values in zip(sums, moments, strict=True):
                total[part][some] = np.einsum("...k,...k->...", inside, values)
    sums[:, :-1] -= sums[:, 1:]
    return sums


def posterior(
    observed: Observed, grid: Floats, typical: Floats, stated: bool, magnitudes: bool
) -> Posterior:
    """Fit the weights and the centre in turn. With a ``stated`` centre the latent one is noise."""
    variance, weak, distance = observed.variance, weak_prior(grid, typical), observed.residual
    for _ in range(2):
        weights = _weights(distance, variance, grid, weak)
        share, kept, square, precision = _parts(distance, variance, grid, weights)
        precision = precision.sum(axis=0)
        shift, total = observed.centre(
            *(
                each.sum(axis=1, keepdims=True)
                for each in (precision, precision * observed.residual)
            )
        )
        distance = observed.residual - shift
    share = np.maximum(share, 1e-300)
    kept = np.clip(kept / share, 0, 1)
    own = variance * kept + distance**2 * np.clip(square / share - kept * kept, 0, 0.25)
    means, centre = kept * distance, 0.0 if stated else observed.start[:, None] + shift
    best = probability_of_best(share, means + centre * magnitudes, np.sqrt(own), magnitudes, _STEPS)
    mean, kept = (share * means).sum(axis=0), (share * kept).sum(axis=0)
    spread = (share * (own + (means - mean) ** 2)).sum(axis=0)
    return Posterior(mean + centre, spread + (kept if stated else 1 - kept) ** 2 / total, best)
