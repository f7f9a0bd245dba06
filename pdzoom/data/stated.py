"""Estimates whose errors the user states: one by one, as a covariance matrix, or by counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pdzoom.checks import Locator, refuse, warn
from pdzoom.core.contest import Noise
from pdzoom.core.noise.dependence import Dependence, Independent
from pdzoom.core.noise.gaussian import Covariance
from pdzoom.core.noise.margins.base import Margins
from pdzoom.core.noise.margins.binomial import Binomial
from pdzoom.core.noise.margins.poisson import Poisson
from pdzoom.core.noise.student import Student
from pdzoom.core.noise.tails import Normal, Tail
from pdzoom.core.numerics.arrays import Arrays, Floats, Values
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.evidence import Column, Evidence, Measured
from pdzoom.data.scales import ANGLE, ROOT, Scale
from pdzoom.samples.storage import Samples

# Standard errors rounded to three digits differ from a matrix's by up to this much.
_ROUNDING = 5e-3


def _dependence(independent: bool) -> str:
    return "independent" if independent else "any dependence"


def _even_in_logarithms(x: Floats, below: Floats, above: Floats) -> bool:
    rows = ((below > 0) & (above > 0)).nonzero()[0][:1000]
    x, below, above = x[rows], below[rows], above[rows]
    if not len(rows) or (below >= x).any():
        return False
    natural, logged = np.log(above / below), np.log(np.log1p(above / x) / -np.log1p(-below / x))
    return bool(np.median(natural) > max(0.1, 5 * float(np.median(np.abs(logged)))))


@dataclass(frozen=True)
class Intervals(Arrays):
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


@dataclass(frozen=True)
class Matrix(Arrays):
    """A checked covariance matrix, with each candidate's row in it and its variance there."""

    values: Floats
    #: Whether nothing lies off the diagonal.
    diagonal: bool
    row: Values
    variance: Column
    #: Whether the matrix is known up to one estimated variance, as in least squares.
    pooled: bool = False
    common = ("values",)


@dataclass(frozen=True)
class Stated(Arrays):
    """Errors in at most one of three forms, and maybe a matrix, with which those must agree."""

    #: The tail of all errors, unless each has degrees of freedom.
    tail: Tail
    dof: Column | None
    se: Column | None
    variance: Column | None
    intervals: Intervals | None
    matrix: Matrix | None
    independent: bool

    def evidence(self, estimate: Column, scale: Scale, drop: bool) -> Evidence[Stated]:
        """Return the evidence of estimates that have these errors."""
        tails = f"{'t' if self.dof else self.tail.name} tails"
        tails += f" on the {scale.name} scale" * bool(scale.name)
        joint = _dependence(self.independent)
        if self.matrix:
            joint = "independent" if self.matrix.diagonal else "covariance matrix"
        return Evidence(estimate, self, _of_stated, f"{tails}, {joint}", scale, drop)

    def margin(self, locate: Locator) -> Tail:
        """Return the tail of the errors."""
        if self.dof is None:
            return self.tail
        dof = self.dof.values
        self.dof.refuse(dof <= 0, "must be positive, and is not", locate)
        normal = len(dof) and dof.min() == np.inf
        return Normal() if normal else Student.stated(np.nan_to_num(dof, nan=1))

    def sizes(self, x: Floats, scale: Scale, tail: Tail, locate: Locator) -> Floats | None:
        """Return the standard errors that were given one by one."""
        if self.intervals:
            return self.intervals.se(x, scale, tail, locate)
        if self.variance:
            return np.sqrt(self.variance.sizes(locate))
        return self.se.sizes(locate) if self.se else None


def _diagonal(matrix: Matrix, stated: Floats | None, locate: Locator) -> Floats:
    """Return the matrix's standard errors, which must be the stated ones."""
    se = np.sqrt(matrix.variance.sizes(locate))
    if stated is not None and (differs := np.abs(stated - se) > _ROUNDING * se).any():
        first = differs.argmax()
        raise ValueError(
            "The diagonal of cov contradicts the standard errors "
            f"{locate(differs.nonzero()[0])}: it gives {se[first]:.6g}, but they give "
            f"{stated[first]:.6g}. cov must hold covariances, not correlations."
        )
    return se


def _of_stated(
    evidence: Evidence[Stated], locate: Locator, groups: Segments, samples: Samples | None
) -> Measured:
    errors = evidence.errors
    x = evidence.scale.working(evidence.estimate, locate)
    tail = errors.margin(locate)
    se = errors.sizes(x, evidence.scale, tail, locate)
    dof = errors.dof.values if errors.dof else None
    joint = Independent() if errors.independent else Dependence()
    if matrix := errors.matrix:
        se = _diagonal(matrix, se, locate)
        estimated = None if dof is None or np.isinf(dof).all() else dof
        joint = Covariance(matrix.values, matrix.row, estimated, matrix.pooled)
        joint = Independent(matrix.pooled) if matrix.diagonal else joint
    assert se is not None
    unfit = None
    if dof is not None and (lacking := np.isnan(dof) & ~np.isnan(se)).any():
        where = locate(lacking.nonzero()[0])
        unfit = lacking, f"There is an estimate but no degrees of freedom {where}."
    noise = Noise(Margins(tail=tail), joint)
    return Measured(x, se, noise, evidence.scale, evidence.assumed, unfit=unfit)


def _whole(column: Column, locate: Locator) -> Floats:
    values: Floats = column.values
    column.refuse(values < 0, "is negative", locate)
    # A count that was worked out from a rate, as 0.57 * 100, carries rounding.
    whole = np.rint(values)
    broken = np.isinf(values) | (np.abs(values - whole) > 1e-12 * np.maximum(whole, 1))
    column.refuse(broken, "is not a whole number", locate, " from_counts takes counts, not rates.")
    return whole


@dataclass(frozen=True)
class Counts(Arrays):
    """Counts as the user gave them. They are checked once measured, which may be lazily."""

    events: Column
    #: The trials, or if ``poisson`` the exposure.
    size: Column
    poisson: bool
    independent: bool

    def evidence(self, drop: bool) -> Evidence[Counts]:
        """Return the evidence. A candidate with bad counts gets a rate, so that it is checked."""
        events = self.events.values
        size = self.size.values
        total = size if self.poisson else np.rint(size)
        usable = (total > 0) & np.isfinite(total)
        absent = (size == 0) & (events == 0) | drop & np.isnan(total)
        rate = np.rint(events) / xr.where(usable, total, xr.where(absent, np.nan, 1.0))
        law, scale = ("Poisson", ROOT) if self.poisson else ("binomial", ANGLE)
        assumed = f"{law} counts, {_dependence(self.independent)}"
        return Evidence(Column(rate, "The rate"), self, _of_counts, assumed, scale)

    def margins(self, locate: Locator) -> Binomial | Poisson:
        """Check the counts, and return their exact limits."""
        count = _whole(self.events, locate)
        advice = ' Such a row is left out only with missing="drop".'
        if not self.poisson:
            trials = _whole(self.size, locate)
            refuse(count > trials, count, "There are more successes than trials", locate)
            refuse(np.isnan(trials), count, "There are successes but no trials", locate, advice)
            return Binomial(count, trials)
        exposure = self.size.sizes(locate)
        refuse(exposure == 0, count, "There are events in an exposure of 0", locate)
        refuse(np.isnan(exposure), count, "There are events but no exposure", locate, advice)
        return Poisson(count, exposure)


def _of_counts(
    evidence: Evidence[Counts], locate: Locator, groups: Segments, samples: Samples | None
) -> Measured:
    margins = evidence.errors.margins(locate)
    x, se = margins.working
    noise = Noise(margins, Independent() if evidence.errors.independent else Dependence())
    return Measured(x, se, noise, evidence.scale, evidence.assumed, margins.standard_error(se))
