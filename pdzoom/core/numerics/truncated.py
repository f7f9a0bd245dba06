"""The truncated normal distribution as a pivot, accurate thousands of standard errors out."""

import math

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Floats
from pdzoom.core.numerics.roots import find_root


def _log_mills(z: Floats) -> Floats:
    """Return log(P(Z > z) / φ(z))."""
    scaled = z * math.sqrt(0.5)
    # Far below 0, erfcx heads for overflow and equals 2·exp(z²/2) to rounding.
    value = np.where(
        scaled > -20, np.log(scipy.special.erfcx(scaled)), scaled * scaled + math.log(2)
    )
    return value + 0.5 * math.log(math.pi / 2)


def _log_mass(z: Floats, length: Floats) -> Floats:
    """Return log(P(z < Z < z + length) / φ(z))."""
    length = np.clip(length, 0, 1e150)
    drop = length * (z + 0.5 * length)
    # Mirror an interval that lies mostly below 0, so that the first term is the larger.
    start = np.where(drop < 0, -z - length, z)
    near = _log_mills(start)
    mass = near + np.log(-np.expm1(_log_mills(start + length) - near - np.abs(drop)))
    # On a very short interval that difference cancels, and the density is exponential.
    short = np.log(length * scipy.special.exprel(-np.abs(drop)))
    return np.where(length < 1e-5, short, mass) + np.maximum(-drop, 0)


def furthest(level: Floats, below: Floats, above: Floats, back: Floats, ahead: Floats) -> Floats:
    """Return how far under an observation x its mean may lie, in standard errors.

    That is the z at which P(X ≥ x) falls to ``level``, for X normal with mean x - z, truncated
    both to [x - below, x + above] and to [mean - back, mean + ahead]. ``below`` and ``above``
    must be positive.
    """
    odds = scipy.special.logit(level)

    def excess(z: Floats) -> Floats:
        lengths = np.minimum([above, below], [ahead - z, back + z])
        upper, lower = _log_mass(np.array([z, -z]), lengths)
        result: Floats = upper - lower - odds
        return result

    # Beyond these the odds are past the target even with no other truncation.
    size = 2 * (np.abs(odds) + 1)
    low, high = (np.maximum(size / gap, np.sqrt(size)) for gap in (above, below))
    low, high = (
        np.where(np.isinf(limit), far, limit) for limit, far in [(back, low), (ahead, high)]
    )
    return find_root(excess, -low, high, atol=1e-13)
