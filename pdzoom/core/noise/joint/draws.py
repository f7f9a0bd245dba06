"""How many draws a simulated quantile needs."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from pdzoom.core.noise.tails.named import Normal
from pdzoom.core.noise.tails.student import Student

#: The most draws that are made without being asked for by number.
DRAW_LIMIT = 10_000_000
# The promise is 0.5%. The rest allows for the root moving more than the quantile does.
_RELATIVE_ERROR = 0.0035


@lru_cache(maxsize=256)
def draws_needed(alpha: float, dof: float = math.inf, radius: float = 0.0) -> int:
    """Return how many draws pin down a 1 - α quantile that is at least ``radius``.

    The quantile's standard deviation is √(α(1 - α)/draws) over the density there. For the
    largest of Gaussian errors that density is at least φ(Φ⁻¹(α)), by Ehrhard's inequality. A
    heavy margin can make it smaller.
    """
    tail = Normal() if math.isinf(dof) else Student.of(dof)
    z = np.maximum(tail.quantiles(alpha, 1), radius)
    beyond, density, _ = tail.derivatives(z)
    gaussian = Normal().derivatives(Normal().quantiles(2 * alpha, 1))[1] / 2
    density = np.fmin(gaussian, alpha * density / beyond)
    needed = alpha * (1 - alpha) / float((density * z)[0] * _RELATIVE_ERROR) ** 2
    return 1000 * math.ceil(needed / 1000)


def default_draws(alpha: float, dof: float = math.inf, radius: float = 0.0) -> int:
    """Return ``draws_needed``, unless that is too many."""
    if (needed := draws_needed(alpha, dof, radius)) > DRAW_LIMIT:
        raise ValueError(
            f"Simulating at the error level {alpha:.3g} needs {needed:.2g} draws, more than the "
            f"limit of {DRAW_LIMIT:,}. Leave out cov= or joint=True (the union bound is valid "
            "and needs no draws), or choose a number with draws=."
        )
    return needed
