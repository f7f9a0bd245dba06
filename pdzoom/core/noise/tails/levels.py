"""One-sided error levels as normal quantiles, so that different tails share a critical value."""

from __future__ import annotations

import numpy as np
import scipy

from pdzoom.core.numerics.typing import Floats


def to_level(z: Floats) -> Floats:
    """Return the one-sided normal tail."""
    return np.asarray(scipy.special.ndtr(-z))


def to_z(level: Floats | float) -> Floats:
    """Invert ``to_level``, but never go below 0."""
    return np.maximum(-scipy.special.ndtri(level), 0.0)
