"""Where many decreasing functions cross zero.

SciPy's element-wise root finder does not say on which side of the root its answer lies,
and a radius must err upwards.
"""

from collections.abc import Callable

import numpy as np

from pdzoom.core.numerics.arrays import Floats

_RELATIVE_TOLERANCE = 1e-14
_MAX_STEPS, _MAX_HALLEY_STEPS = 200, 8


def find_root(
    function: Callable[[Floats], Floats], low: Floats, high: Floats, atol: Floats | float = 0.0
) -> Floats:
    """Return the smallest point of [low, high] where ``function`` is at most 0, from above.

    Where there is none, return ``high``. The method is Chandrupatla's: inverse quadratic
    interpolation where it is trustworthy, and bisection elsewhere.
    """
    at_low, at_high = function(low), function(high)
    new = np.where(at_low <= 0, low, high)
    far = np.where(at_high > 0, new, low)
    at_new, at_far = at_high, at_low
    share = at_new / (at_new - at_far)
    share = np.where(np.isfinite(at_new - at_far), share, 0.5)
    for _ in range(_MAX_STEPS):
        span = far - new
        margin = (_RELATIVE_TOLERANCE * np.abs(new) + atol) / np.abs(span)
        unsettled = margin < 0.5
        if not unsettled.any():
            break
        point = np.where(unsettled, new + np.fmin(np.fmax(share, margin), 1 - margin) * span, new)
        value = function(point)
        crossed = unsettled & ((value > 0) != (at_new > 0))
        old, at_old = np.where(crossed, far, new), np.where(crossed, at_far, at_new)
        far, at_far = np.where(crossed, new, far), np.where(crossed, at_new, at_far)
        new, at_new = point, value

        along = (new - far) / (old - far)
        rise = (at_new - at_far) / (at_old - at_far)
        share = (at_new / (at_old - at_far)) * (
            (old - new) / (far - new) * at_far / (at_old - at_new) - at_old / (at_far - at_new)
        )
        share = np.where((rise * rise < along) & ((1 - rise) ** 2 < 1 - along), share, 0.5)
    return np.maximum(new, far)


def find_positive_root(function: Callable[[Floats], Floats], count: int) -> Floats:
    """Return ``find_root`` on [0, ∞) for ``count`` functions; infinite where there is none."""
    low, high = np.zeros(count), np.full(count, 4.0)
    while (beyond := (function(high) > 0) & (high < 1e300)).any():
        low, high = np.where(beyond, high, low), np.where(beyond, 16 * high, high)
    return np.where(high < 1e300, find_root(function, low, high), np.inf)


def halley(
    derivatives: Callable[[Floats], tuple[Floats, Floats, Floats]],
    target: Floats | float,
    start: Floats,
    tolerance: float,
) -> tuple[Floats, bool]:
    """Find where smooth tails fall to a target, by Halley's method on both logarithms.

    ``derivatives`` gives the value, minus the slope, and the second derivative. Also tell whether
    the last step of all was within the relative tolerance.
    """
    point = start
    for _ in range(_MAX_HALLEY_STEPS):
        value, density, curvature = derivatives(point)
        excess, slope = np.log(value / target), point * density / value
        turn = (point * curvature / density - 1 - slope) / slope
        step = np.clip(excess / slope / np.clip(1 - 0.5 * excess * turn, 0.5, 2), -1, 1)
        point = point * np.exp(step)
        if not (np.abs(step) > tolerance).any():
            return point, bool(np.isfinite(step).all())
    return point, False
