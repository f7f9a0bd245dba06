"""The identity set from pairwise differences (Gupta's subsets, Hsu's comparisons)."""

from __future__ import annotations

import numpy as np
import scipy

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.noise.joint.draws import default_draws
from pdzoom.core.noise.joint.gaussian import Gaussian
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Bools, Floats, Ints

#: The most candidates in a group; the work grows with the square.
PAIRWISE_LIMIT = 5_000
_NODES = np.linspace(-1, 1, 257)


def _independent_tail(se: Floats, spread: Floats, row: int, lag: float) -> float:
    """Return P(some standardised difference from ``row`` exceeds ``lag``), by quadrature."""
    others, first, counts = np.unique(np.delete(se, row), return_index=True, return_counts=True)
    limits = lag * np.delete(spread, row)[first]
    # Over this candidate's error, much more precise rivals make a step near -lag. The nodes
    # crowd there.
    finest = np.fmin(np.fmax(others[0] / se[row], 1e-6), 1.0)
    stretch = np.arcsinh((lag + 9) / finest)
    own = finest * np.sinh(stretch * _NODES) - lag
    mass = np.cosh(stretch * _NODES) * np.exp(-0.5 * own * own)
    inside = scipy.special.log_ndtr(
        np.nan_to_num((limits + se[row] * own[:, None]) / others, nan=40.0)
    )
    return float(mass @ -np.expm1(np.maximum(inside, -1e3) @ counts) / mass.sum())


def _simulated_tails(
    one: Contest, spreads: Floats, rows: Ints, lags: Floats, settings: Settings
) -> Floats:
    """Return the same probabilities for several rows, from draws of the joint noise."""
    assert one.noise.law is not None
    noisy = (one.se > 0).nonzero()[0]
    found = one.noise.law.sampler(noisy)
    assert found is not None
    sampler, unit = found[1], one.se.max()
    limits = np.where(spreads > 0, lags[:, None] * spreads / unit, np.inf).astype(np.float32)
    count, height = settings.draws or default_draws(settings.alpha), (1 << 17) // len(one.x)
    rng, hits = np.random.default_rng(settings.seed), np.zeros(len(rows))
    for top in range(0, count, height):
        errors = np.zeros((len(one.x), min(height, count - top)), dtype=np.float32)
        errors[noisy] = sampler.factor @ sampler.latent(rng, errors.shape[1]).T
        errors *= (one.se / unit)[:, None]
        for place, row in enumerate(rows):
            worst = (errors - limits[place, :, None]).max(axis=0)
            hits[place] += np.count_nonzero(worst >= errors[row])
        settings.advance(errors.shape[1] / count)
    return (hits + 1) / (count + 1)


def _one_group(one: Contest, settings: Settings) -> Bools:
    size, law, unit = len(one.x), one.noise.law, one.se.max() or 1.0
    variance = np.add.outer((one.se / unit) ** 2, (one.se / unit) ** 2)
    if isinstance(law, Gaussian):
        everyone = np.arange(size)
        variance -= 2 * law.between(everyone[:, None], everyone) / unit / unit
    np.fill_diagonal(variance, 0.0)
    spreads = unit * np.sqrt(np.maximum(variance, 0))
    lags = np.fmax.reduce((one.x - one.x[:, None]) / spreads, axis=1, initial=0.0)

    # The critical value lies between the uncorrected one and Bonferroni's.
    lone, bonferroni = -scipy.special.ndtri(settings.alpha / np.array([1, max(size - 1, 1)]))
    keep: Bools = lags <= max(lone, 0.0)
    rows = (~keep & (lags <= bonferroni)).nonzero()[0]
    if law is None:
        tails = np.array([_independent_tail(one.se, spreads[row], row, lags[row]) for row in rows])
        keep[rows] = tails >= settings.alpha
    elif len(rows):
        tails = _simulated_tails(one, spreads[rows], rows, lags[rows], settings)
        keep[rows] = tails > settings.alpha
    return keep


def pairwise(contest: Contest, settings: Settings) -> tuple[Ints, Segments]:
    """Return the candidates that no other beats by a significant difference."""
    groups = contest.groups
    keep = [
        _one_group(contest.take(rows, Segments(groups.sizes[group])), settings)
        for group, rows in groups.blocks(1)
    ]
    return groups.where(np.concatenate(keep))
