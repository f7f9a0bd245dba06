"""The tails that users name or supply."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from pdzoom.core.noise.tails.base import OneSided, Tail
from pdzoom.core.numerics.splines import NODES, look_up, tabulate
from pdzoom.core.numerics.typing import Floats

# For fewer values SciPy's own function is quicker.
_ROWS_WORTH_THE_TABLE = 1000


def _exact_normal(z: Floats) -> tuple[Floats, Floats]:
    """Return the two-sided tail and its density."""
    density = np.exp(0.5 * math.log(2 / math.pi) - 0.5 * z * z)
    return scipy.special.erfc(z * math.sqrt(0.5)), density


@cache
def _normal_table() -> Floats:
    """Tabulate the normal tail: to a relative 1e-11 up to z = 8, and 2e-10 up to 16."""
    tail, density = _exact_normal(NODES)
    return tabulate(tail, -density)


class Normal(Tail):
    """Normal errors with a known standard error."""

    name = "normal"
    smooth = adds = normal = True

    def sides(self) -> tuple[Tail, Tail]:
        return OneSided(self), OneSided(self)

    def __call__(self, z: Floats) -> Floats:
        return np.asarray(scipy.special.erfc(z * math.sqrt(0.5)))

    def inverse(self, p: Floats) -> Floats:
        return np.asarray(-scipy.special.ndtri(0.5 * p))

    def derivatives(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        if len(z) < _ROWS_WORTH_THE_TABLE:
            tail, density = _exact_normal(z)
        else:
            tail, density = look_up(_normal_table(), z)
            if len(beyond := np.isnan(tail).nonzero()[0]):
                tail[beyond], density[beyond] = _exact_normal(z[beyond])
        return tail, density, z * density


class SubGaussian(Tail):
    """Errors whose variance proxy is at most se²."""

    name = "subgaussian"
    adds = True

    def __init__(self, sides: int = 2) -> None:
        self._sides = sides

    def __call__(self, z: Floats) -> Floats:
        return np.asarray(np.minimum(self._sides * np.exp(-0.5 * z * z), 1.0))

    def inverse(self, p: Floats) -> Floats:
        return np.asarray(np.sqrt(2 * np.log(self._sides / p)))

    def sides(self) -> tuple[Tail, Tail]:
        return SubGaussian(1), SubGaussian(1)


class Chebyshev(Tail):
    """Any errors with mean 0 and variance at most se². One side has Cantelli's bound."""

    name = "chebyshev"
    adds = True

    def __init__(self, one_side: bool = False) -> None:
        self._shift = float(one_side)

    def __call__(self, z: Floats) -> Floats:
        return np.minimum(1 / (z * z + self._shift), 1.0)

    def inverse(self, p: Floats) -> Floats:
        return np.sqrt(np.maximum(1 / p - self._shift, 0))

    def sides(self) -> tuple[Tail, Tail]:
        return Chebyshev(True), Chebyshev(True)


class Custom(Tail):
    """The user's own tail."""

    name = "custom"
    sided = standardised = False

    def __init__(self, function: Callable[[Floats], Floats]) -> None:
        self._function = function

    def __call__(self, z: Floats) -> Floats:
        values: Floats = np.asarray(self._function(z), dtype=float)
        if not (values >= 0).all():
            bad = np.argmin(values >= 0)
            raise ValueError(f"tail must give probabilities, but gave {values[bad]} at z={z[bad]}.")
        return np.minimum(values, 1.0)
