"""Limits of a difference or a ratio, from those of its two parts (Zou and Donner's MOVER)."""

from __future__ import annotations

import numpy as np

from pdzoom.core.numerics.arrays import Floats


def mover(first: Floats, second: Floats, correlation: Floats) -> Floats:
    """Return how far a difference may stray, given how far its parts may in that direction."""
    shared = np.sqrt(2 * (1 - correlation)) * np.sqrt(first) * np.sqrt(second)
    return np.asarray(np.hypot(first - second, shared))


def fieller(
    ratio: Floats, reach: Floats, control: tuple[Floats, Floats], correlation: Floats
) -> Floats:
    """Return how far a ratio may rise, by Fieller's method. Reaches are in units of the control.

    ``reach`` is how far the numerator may rise, and ``control`` how far the denominator may fall
    and rise; it must not reach 0. The limit λ is where the upper limit of numerator - λ·denominator
    is 0. For a negative λ, it is the denominator's rise that counts.
    """

    def rise(other: Floats) -> Floats:
        # (λ - ratio)² = reach² + (λ·other)² - 2·correlation·reach·λ·other
        half = other * (ratio * other - correlation * reach)
        constant = reach**2 + (ratio * other) ** 2 - 2 * correlation * reach * ratio * other
        root = np.sqrt(np.maximum(half * half + (1 - other * other) * constant, 0))
        return np.asarray(
            np.where(half > 0, (half + root) / (1 - other * other), constant / (root - half))
        )

    return np.nan_to_num(np.where(ratio + reach >= 0, rise(control[0]), rise(control[1])), nan=0.0)
