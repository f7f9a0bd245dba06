"""The scales on which standard errors may be stated."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import scipy

from pdzoom.checks import Locator, choose
from pdzoom.core.noise.margins import poisson
from pdzoom.core.noise.margins.binomial import to_angle, to_rate
from pdzoom.core.numerics.arrays import Floats

if TYPE_CHECKING:
    from pdzoom.data.evidence import Column


@dataclass(frozen=True)
class Scale:
    """The map from natural values to those whose errors the noise model describes."""

    name: str = ""
    forward: Callable[[Floats], Floats] | None = None
    backward: Callable[[Floats], Floats] | None = None
    #: The values that ``forward`` accepts, in words.
    domain: str = ""
    #: Limits that the true values are known to respect.
    bounds: tuple[float, float] | None = None

    @property
    def changes_values(self) -> bool:
        """Whether ``to_natural`` does anything."""
        return bool(self.backward or self.bounds)

    def working(self, column: Column, locate: Locator) -> Floats:
        """Return natural values on the scale of the standard errors."""
        values: Floats = column.values
        column.refuse(np.isinf(values), "is infinite", locate, " Correct or remove such values.")
        if self.forward is None:
            return values
        working = self.forward(values)
        column.refuse(
            ~np.isfinite(working) & ~np.isnan(values),
            f'must be {self.domain} for scale="{self.name}", and is not',
            locate,
            " With scale=, only the standard errors are on that scale.",
        )
        return working

    def of_argument(self, keyword: str, value: float) -> float:
        """Return one natural value on the scale of the standard errors."""
        with np.errstate(all="ignore"):
            working = float(self.forward(np.array([value]))[0]) if self.forward else value
        low, high = self.bounds or (-np.inf, np.inf)
        if not (np.isfinite(working) and low <= value <= high):
            domain = self.domain or f"within the bounds {low:g} and {high:g}"
            hint = " For ratios, no effect is 1." * (self.name == "log")
            raise ValueError(
                f"{keyword} is on the estimates' own scale, so it must be {domain}, not "
                f"{value:g}.{hint}"
            )
        return working

    def to_natural(self, values: Floats) -> Floats:
        """Return the limits of intervals on the natural scale."""
        if self.backward:
            with np.errstate(over="ignore", under="ignore"):
                values = self.backward(values)
        return np.clip(values, *self.bounds) if self.bounds else values

    def of_magnitudes(self) -> Scale:
        """Return the scale for absolute values."""
        return replace(self, bounds=(0, max(map(abs, self.bounds)))) if self.bounds else self


def _logit(p: Floats) -> Floats:
    return np.asarray(scipy.special.logit(p))


def _expit(x: Floats) -> Floats:
    return np.asarray(scipy.special.expit(x))


NATURAL = Scale()
#: Rates, as arcsin √p.
ANGLE = Scale(forward=to_angle, backward=to_rate, domain="between 0 and 1")
#: Events over an exposure, as √rate.
ROOT = Scale(forward=np.sqrt, backward=poisson.to_rate, domain="at least 0")
#: Relative lifts, as the logarithm of the ratio.
RATIO_LESS_ONE = Scale(forward=np.log1p, backward=np.expm1, domain="above -1")
SCALES = {
    "natural": NATURAL,
    "log": Scale("log", np.log, np.exp, "positive"),
    "logit": Scale("logit", _logit, _expit, "strictly between 0 and 1"),
    "fisher_z": Scale("fisher_z", np.arctanh, np.tanh, "strictly between -1 and 1"),
}


def named_scale(name: str | None) -> Scale:
    """Return the scale that ``scale=`` names."""
    return NATURAL if name is None else SCALES[choose("scale", name, SCALES)]
