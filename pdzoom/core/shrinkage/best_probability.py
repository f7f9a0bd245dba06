"""The chance that each of some independent values is the largest."""

from __future__ import annotations

from functools import cache

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Floats

# The largest lies within this many deviations of some mean, and lighter parts do not set that.
_BELOW, _ABOVE, _LIGHT = 3.3, 3.5, 1e-6
_FAR, _CELLS = 8, 256


@cache
def _table() -> tuple[Floats, Floats]:
    logs = scipy.special.log_ndtr(np.arange(2 * _FAR * _CELLS + 1) / _CELLS - _FAR)
    return logs, np.diff(logs, append=logs[-1])


def _log_below(z: Floats) -> Floats:
    """Return log Φ(z) to about 1e-6, in a third of SciPy's time."""
    logs, rise = _table()
    place = np.clip(z * _CELLS + _FAR * _CELLS, 0, 2 * _FAR * _CELLS)
    cell = place.astype(np.intp)
    place -= cell
    place *= rise.take(cell)
    place += logs.take(cell)
    return place


def _levels(share: Floats, mean: Floats, sd: Floats, steps: int) -> Floats:
    """Return levels along (step, group) that span the largest value, closest where it starts."""
    counts = share > _LIGHT
    floors = np.where(counts, mean - _BELOW * sd, np.inf).min(axis=0)
    leader = floors.argmax(axis=0), np.arange(mean.shape[2])
    low = floors[leader]
    reach = _ABOVE + 0.5 * np.sqrt(np.log(mean.shape[1]))
    span = np.where(counts, mean + reach * sd, -np.inf).max(axis=(0, 1)) - low
    finest = np.where(counts, sd, np.inf).min(axis=0)[leader]
    bend = np.maximum(6 * finest, span / 50)
    return np.asarray(low + bend * np.sinh(np.linspace(0, np.arcsinh(span / bend), steps + 1)))


def probability_of_best(
    share: Floats, mean: Floats, sd: Floats, magnitudes: bool, steps: int
) -> Floats:
    """Return the probabilities for normal mixtures, given along (part, candidate, group).

    The chance that the largest lies between two levels is divided among the candidates as their
    hazards are. So the chances sum to 1, and equal candidates get equal ones.
    """
    # A known value is given a width that rounding leaves alone.
    sd = np.maximum(sd, 1e-12 * np.abs(mean).max(axis=(0, 1)) + 1e-100)
    if mean.shape[:2] == (1, 2) and not magnitudes:
        return np.asarray(scipy.special.ndtr((mean[0] - mean[0, ::-1]) / np.hypot(*sd[0])))
    chances, previous = np.zeros_like(mean[0]), None
    for level in _levels(share, np.abs(mean) if magnitudes else mean, sd, steps):
        if len(mean) == 1 and not magnitudes:
            each = _log_below((level - mean[0]) / sd[0])
        else:
            below = scipy.special.ndtr((level - mean) / sd)
            if magnitudes:
                below -= scipy.special.ndtr((-level - mean) / sd)
            each = np.log(np.maximum((share * below).sum(axis=0), 1e-6))
        total = each.sum(axis=0)
        if previous is not None:
            rise = total - previous[1]
            mass = np.exp(total) * scipy.special.exprel(-rise)
            chances += (each - previous[0]) * mass
        previous = each, total
    np.maximum(chances, 0.0, out=chances)
    return np.asarray(chances / chances.sum(axis=0))
