"""What the user states about raw samples."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from pdzoom import checks
from pdzoom.checks import quote
from pdzoom.core.noise.samples.adjustments import Adjustments, Policy
from pdzoom.core.noise.samples.least_squares import LeastSquares
from pdzoom.core.noise.samples.series import Design
from pdzoom.data.equal_variances import PooledMeans
from pdzoom.data.fields import Column, Values
from pdzoom.data.means import BoundedMeans, FromSamples, Means, StatedDependence
from pdzoom.data.moments import Moments
from pdzoom.data.slopes import Correlations, Slopes
from pdzoom.inputs.description import drops, is_independent, is_matrix
from pdzoom.inputs.times import Times

SAMPLING = """
joint : bool, default False
    Use the dependence between candidates that share their units, estimated by resampling.
    Candidates whose units differ from most others' are still covered, by the union (Bonferroni)
    bound.
bounds : (low, high), optional
    Limits that every observation must respect. Gaffke's bound then replaces Student's t, and is
    valid for any sample size and distribution. ``se`` is then the most that it can be, (high - low)
    / 2√n.
cov : None or "independent", optional
    None allows any dependence between the candidates.
missing : {"raise", "drop"}, default "raise"
    What to do with a candidate that has one observation, and so no standard error.
skew : "auto", False or float, default "auto"
    "auto" widens the confidence intervals on the side of the long tail if the leading candidates'
    samples are skewed. Samples of only 0 and 1 get the exact intervals of ``from_counts``. False
    gives Student's t alone. A number states the skewness of one observation.
"""
SERIAL = """
serial : "auto", bool or float, default "auto"
    "auto" adjusts for AR(1) autocorrelation if the samples show it and are labelled by dates or by
    a usual name for time. True also adjusts samples without such labels, in their given order.
    False never adjusts. A number states the lag-1 autocorrelation, at the usual time step.
season : {"month", "quarter", "dayofyear", "dayofweek", "hour"}, optional
    Adjust for this seasonal cycle, by fitting a mean for each season. The samples must have dates.
"""


@dataclass(frozen=True)
class Sampling:
    """The keywords of ``SAMPLING`` and ``SERIAL``, checked."""

    dependence: StatedDependence
    bounds: tuple[float, float] | None
    drop: bool
    adjustments: Adjustments
    season: str | None = None
    #: Whether the user has said that the samples are in time, with ``serial`` or ``season``.
    insists: bool = False
    #: Whether the estimates are correlations with a regressor, and not slopes on it.
    correlates: bool = False
    #: "pooled" or "moderated", if the candidates of a group share what is known of the variance.
    equal_var: str | None = None

    @property
    def joint(self) -> bool:
        """Whether the dependence is found by resampling."""
        return self.dependence == "joint by resampling"

    @property
    def reads_shape(self) -> bool:
        """Whether it matters how skewed the samples are, and whether they are all 0 or 1."""
        return self.adjustments.skew is not None and self.bounds is None

    @property
    def autocorrelated(self) -> bool:
        """Whether autocorrelation is allowed for."""
        return self.adjustments.serial is not None

    @property
    def fits(self) -> bool:
        """Whether even a mean needs the samples' times."""
        return self.autocorrelated or self.season is not None

    def in_time(self, serial: Any, season: Any) -> Sampling:
        """Return the assumptions with those of ``SERIAL`` added."""
        policy = _policy("serial", "auto" if serial is True or serial is np.True_ else serial, 1.0)
        if season is not None and self.bounds is not None:
            raise ValueError(
                "bounds= needs samples of one distribution, so season= cannot be given with it. "
                "Average whole cycles first, or leave out one of the two."
            )
        insists = season is not None or (policy is not None and not isinstance(serial, str))
        adjustments = replace(self.adjustments, serial=policy)
        return replace(self, adjustments=adjustments, season=season, insists=insists)

    def along(self, times: Times | None) -> Sampling:
        """Return the assumptions for samples with these labels, or with none."""
        serial = self.adjustments.serial if self.insists or (times and times.in_time) else None
        return replace(self, adjustments=replace(self.adjustments, serial=serial))

    def model(self, design: Design) -> LeastSquares:
        """Return the fit that these assumptions call for."""
        return LeastSquares(design, self.adjustments.serial, self.reads_shape, self.correlates)

    def evidence(self, estimate: Values, moments: Moments, has_units: bool) -> FromSamples:
        """Return what samples with these moments say of their means, slopes or correlations."""
        common: dict[str, Any] = {
            "moments": moments,
            "dependence": self.dependence,
            "adjustments": self.adjustments,
        }
        if self.correlates:
            return Correlations(
                estimate=Column(estimate, "The correlation"), drop=self.drop, **common
            )
        if moments.fit and moments.fit.model.design.slope:
            return Slopes(estimate=Column(estimate, "The slope"), drop=self.drop, **common)
        common["estimate"] = Column(estimate, "The mean of the samples")
        if self.equal_var:
            moderated = self.equal_var == "moderated"
            return PooledMeans(moderated=moderated, has_units=has_units, drop=self.drop, **common)
        if self.bounds is None:
            return Means(drop=self.drop, poolable=not self.fits, **common)
        return BoundedMeans(bounds=self.bounds, has_units=has_units, **common)


def _policy(keyword: str, given: Any, limit: float) -> Policy:
    if given is False or given is np.False_:
        return None
    if isinstance(given, str) and given == "auto":
        return "auto"
    if isinstance(given, bool) or not (isinstance(given, Real) and abs(float(given)) < limit):
        number = "a finite number" if limit == np.inf else "True, a correlation between -1 and 1"
        raise ValueError(f'{keyword} must be "auto", {number} or False, not {quote(given)}.')
    return float(given)


def _read_bounds(bounds: Any) -> tuple[float, float]:
    try:
        low, high = (float(end) for end in bounds)
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise ValueError(f"bounds must be finite (low, high) with low < high, not {quote(bounds)}.")
    return low, high


def read_sampling(joint: bool, bounds: Any, cov: str | None, missing: str, skew: Any) -> Sampling:
    """Check the assumptions about raw samples."""
    if is_matrix(cov):
        raise ValueError(
            'With raw samples cov must be None or "independent". To estimate the dependence from '
            "the samples, pass joint=True."
        )
    if checks.flag("joint", joint) and (cov is not None or bounds is not None):
        raise ValueError(
            "joint=True estimates the dependence by resampling, so it cannot be given with "
            f"{('cov' if bounds is None else 'bounds')}=."
        )
    policy = _policy("skew", skew, np.inf)
    if bounds is not None and isinstance(policy, float):
        raise ValueError(
            "bounds= is valid at any skewness, so skew= cannot be stated with it. Leave out skew=."
        )
    stated: StatedDependence = "independent" if is_independent(cov) else "any dependence"
    return Sampling(
        "joint by resampling" if joint else stated,
        None if bounds is None else _read_bounds(bounds),
        drops(missing),
        Adjustments(None if bounds is not None else policy),
    )
