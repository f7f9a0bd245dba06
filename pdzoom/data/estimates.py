"""Estimates whose errors the user states: one by one, or as a covariance matrix."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdzoom.checks import Locator, warn
from pdzoom.core.contest import Noise
from pdzoom.core.noise.dependence import Dependence, Independent
from pdzoom.core.noise.gaussian import Covariance
from pdzoom.core.noise.margins.base import Margins
from pdzoom.core.noise.samples.storage import Observations
from pdzoom.core.noise.student import Student
from pdzoom.core.noise.tails import Normal, Tail
from pdzoom.core.numerics.arrays import Bools, Floats
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.evidence import Evidence, Measured, dependence
from pdzoom.data.fields import Column, Fields, Values
from pdzoom.data.scales import NATURAL, Scale

# Standard errors rounded to three digits differ from a matrix's by up to this much.
_ROUNDING = 5e-3


@dataclass(frozen=True)
class StandardErrors(Fields):
    """Errors given as they are."""

    column: Column

    def se(self, x: Floats, scale: Scale, tail: Tail, locate: Locator) -> Floats:
        """Return the standard errors."""
        return self.column.sizes(locate)


@dataclass(frozen=True)
class Variances(Fields):
    """Errors given as their squares."""

    column: Column

    def se(self, x: Floats, scale: Scale, tail: Tail, locate: Locator) -> Floats:
        """Return the standard errors."""
        return np.sqrt(self.column.sizes(locate))


def _even_in_logarithms(x: Floats, below: Floats, above: Floats) -> bool:
    rows = ((below > 0) & (above > 0)).nonzero()[0][:1000]
    x, below, above = x[rows], below[rows], above[rows]
    if not len(rows) or (below >= x).any():
        return False
    natural, logged = np.log(above / below), np.log(np.log1p(above / x) / -np.log1p(-below / x))
    return bool(np.median(natural) > max(0.1, 5 * float(np.median(np.abs(logged)))))


@dataclass(frozen=True)
class Intervals(Fields):
    """Errors given as ordinary normal or t intervals."""

    lower: Column
    upper: Column
    level: float
    #: Whether the scale was left to the default.
    unstated: bool = False

    def se(self, x: Floats, scale: Scale, tail: Tail, locate: Locator) -> Floats:
        """Return the standard errors that the longer sides imply."""
        below, above = x - scale.working(self.lower, locate), scale.working(self.upper, locate) - x
        advice = " ci takes the limits themselves, not their distances from the estimate."
        self.lower.refuse(below < 0, "is above the estimate", locate, advice)
        self.upper.refuse(above < 0, "is below the estimate", locate, advice)
        if self.unstated and _even_in_logarithms(x, below, above):
            warn(
                "The intervals of ci are asymmetric, but symmetric on the log scale, as is usual "
                'for a ratio. Pass scale="log", or scale="natural" to use the longer side as it '
                "is."
            )
        tail = tail if isinstance(tail, Student) else Normal()
        return np.maximum(below, above) / tail.quantiles(1 - self.level, len(x))


Errors = StandardErrors | Variances | Intervals


@dataclass(frozen=True)
class Matrix:
    """A checked covariance matrix. It belongs to no one candidate, so it is not ``Fields``."""

    values: Floats
    #: Whether nothing lies off the diagonal.
    independent: bool


def _tail(margin: Tail | Column, locate: Locator) -> Tail:
    if isinstance(margin, Tail):
        return margin
    dof = margin.values
    margin.refuse(dof <= 0, "must be positive, and is not", locate)
    return (
        Normal() if len(dof) and dof.min() == np.inf else Student.stated(np.nan_to_num(dof, nan=1))
    )


@dataclass(frozen=True, kw_only=True)
class _Stated(Evidence):
    #: The tail of all errors, or each one's degrees of freedom.
    margin: Tail | Column
    stated_scale: Scale = NATURAL

    @property
    def scale(self) -> Scale:
        return self.stated_scale

    def _margins(self) -> str:
        name = self.margin.name if isinstance(self.margin, Tail) else "t"
        return f"{name} tails" + f" on the {self.scale.name} scale" * bool(self.scale.name)

    def incomplete(self, se: Floats) -> Bools:
        return np.isnan(se if isinstance(self.margin, Tail) else se + self.margin.values)


@dataclass(frozen=True, kw_only=True)
class Marginal(_Stated):
    """Estimates with an error each."""

    errors: Errors
    independent: bool = False

    def describe(self) -> str:
        return f"{self._margins()}, {dependence(self.independent)}"

    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        x, tail = self.scale.working(self.estimate, locate), _tail(self.margin, locate)
        se = self.errors.se(x, self.scale, tail, locate)
        return Measured(x, se, Noise.of(tail, self.independent), self.scale, self.describe())


@dataclass(frozen=True, kw_only=True)
class Covarying(_Stated):
    """Estimates with a covariance matrix, whose errors are normal or t."""

    margin: Normal | Column
    matrix: Matrix
    #: Each candidate's row of the matrix, and its variance there.
    row: Values
    variance: Column
    #: Errors that were given as well, and must agree.
    errors: Errors | None = None
    #: Whether the matrix is known up to one estimated variance, as in least squares.
    pooled: bool = False
    #: How to leave out a candidate whose variance is missing.
    remedy: str = ""

    def describe(self) -> str:
        joint = "independent" if self.matrix.independent else "covariance matrix"
        return f"{self._margins()}, {joint}"

    def why_incomplete(self) -> str:
        return self.remedy

    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        x, tail = self.scale.working(self.estimate, locate), _tail(self.margin, locate)
        stated = None if self.errors is None else self.errors.se(x, self.scale, tail, locate)
        se = np.sqrt(self.variance.sizes(locate))
        if stated is not None and (differs := np.abs(stated - se) > _ROUNDING * se).any():
            first = differs.argmax()
            raise ValueError(
                "The diagonal of cov contradicts the standard errors "
                f"{locate(differs.nonzero()[0])}: it gives {se[first]:.6g}, but they give "
                f"{stated[first]:.6g}. cov must hold covariances, not correlations."
            )
        dof = None if isinstance(self.margin, Tail) else self.margin.values
        dof = None if dof is None or np.isinf(dof).all() else dof
        joint: Dependence = Covariance(self.matrix.values, self.row, dof, self.pooled)
        noise = Noise(
            Margins(tail=tail), Independent(self.pooled) if self.matrix.independent else joint
        )
        return Measured(x, se, noise, self.scale, self.describe())
