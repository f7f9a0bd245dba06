"""Estimates whose standard error is the spread of their replicates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy
import xarray as xr

from pdzoom.checks import Locator, warn
from pdzoom.core.contest import Noise
from pdzoom.core.noise.dependence import Dependence
from pdzoom.core.noise.margins.base import Margins
from pdzoom.core.noise.rotations import Paired
from pdzoom.core.noise.samples import skew
from pdzoom.core.noise.samples.influence import Influence
from pdzoom.core.noise.samples.storage import Observations
from pdzoom.core.noise.student import Student
from pdzoom.core.numerics.arrays import Bools, Floats
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.evidence import Evidence, Measured
from pdzoom.data.fields import Column, Fields, Values
from pdzoom.data.scales import Scale

# The chance of a warning, about skew or about the centre, that the replicates do not deserve.
_CHANCE = 0.005
# Skewness matters beyond these, in a group's average and in one candidate.
_SKEWED, _VERY_SKEWED = 0.25, 0.5
# At least this share of the noise in the candidates' skewness is taken to be common to them.
_COMMON = 0.1
# A bias matters beyond this many standard errors, and failures beyond this share of the replicates.
_BIASED, _MANY_FAILED = 0.5, 0.05
_SCALES = (
    'Pass the scale= on which they are symmetric: "log" for ratios and other positive values, '
    '"logit" for shares, or "fisher_z" for correlations.'
)


def on_scale(values: Floats, scale: Scale) -> Floats:
    """Return replicates on the working scale. Those outside its domain are not finite."""
    with np.errstate(all="ignore"):
        return scale.forward(values) if scale.forward else values


@dataclass(frozen=True)
class Spread(Fields):
    """The moments of each candidate's replicates, on the working scale."""

    mean: Values
    #: The sums of the second and third powers of the deviations.
    squares: Values
    cubes: Values
    #: How many replicates there are, how many are NaN, and how many the scale cannot take.
    size: Values
    failed: Values
    invalid: Values


@dataclass(frozen=True, kw_only=True)
class Replicates(Evidence):
    """Bootstrap replicates, ensemble members or posterior draws."""

    spread: Spread
    stated_scale: Scale
    #: Whether the estimates were given, and are not the means of the replicates.
    given: bool

    @classmethod
    def of(cls, spread: Spread, scale: Scale, estimate: Values | None) -> Replicates:
        """Return the evidence. Without estimates, the means stand for them."""
        values = estimate
        if values is None:
            values = xr.apply_ufunc(scale.to_natural, spread.mean, dask="parallelized")
        return cls(
            estimate=Column(values, "The estimate"),
            spread=spread,
            stated_scale=scale,
            given=estimate is not None,
        )

    @property
    def scale(self) -> Scale:
        return self.stated_scale

    def describe(self) -> str:
        scale = f" on the {self.scale.name} scale" * bool(self.scale.name)
        return f"t tails from replicates{scale}, any dependence"

    def _check(self, locate: Locator) -> None:
        spread, scale = self.spread, self.scale
        if len(rows := (spread.invalid > 0).nonzero()[0]):
            need = f'{scale.domain} for scale="{scale.name}"' if scale.name else "finite"
            raise ValueError(
                f"The replicates must be {need}, and some are not {locate(rows)}. Choose another "
                "scale=, or set those that failed to NaN."
            )
        if len(rows := (spread.size < 2).nonzero()[0]):
            raise ValueError(
                f"There are fewer than two replicates {locate(rows)}, so there is no standard "
                "error. Add replicates, or leave such candidates out."
            )
        share = spread.failed / (spread.failed + spread.size)
        if len(rows := (share > _MANY_FAILED).nonzero()[0]):
            warn(
                f"Up to {share.max():.0%} of the replicates are missing ({locate(rows)}), and are "
                "skipped. Those that fail are often the extreme ones, so the intervals may be "
                "too short. Fix the cause, or drop them if they were never computed."
            )

    def _skewed(self, groups: Segments) -> Bools:
        """Mark those whose skew is clear by itself, or on average over their group."""
        spread, size = self.spread, self.spread.size.astype(float)
        skewness = np.nan_to_num(spread.cubes / spread.squares * np.sqrt(size / spread.squares))
        clear = skew.null_quantile(size, np.full(len(size), _CHANCE / len(size)))
        alone = np.abs(skewness) > np.maximum(clear, _VERY_SKEWED)

        def average(values: Floats) -> Floats:
            return groups.sum(values) / groups.sizes

        mean, variance = average(skewness), average(skew.null_variance(size))
        # The noise that does not scatter the candidates is common to them, and stays in the mean.
        common = 1 - (average(skewness * skewness) - mean * mean) / variance
        share = np.maximum(common, np.maximum(_COMMON, 1 / groups.sizes))
        clear = skew.null_quantile(average(size), np.full(groups.count, _CHANCE / groups.count))
        together = np.abs(mean) > np.maximum(clear * np.sqrt(share), _SKEWED)
        return np.asarray(alone | groups.spread(together))

    def _warn(self, x: Floats, sd: Floats, groups: Segments, locate: Locator) -> None:
        size = self.spread.size
        chance = -scipy.special.stdtrit(size.min() - 1, _CHANCE / 2 / len(x)) / np.sqrt(size)
        gap = np.abs(self.spread.mean - x)
        far = (gap > (_BIASED + chance) * sd) & ~np.isclose(self.spread.mean, x, rtol=1e-9, atol=0)
        if len(rows := far.nonzero()[0]):
            warn(
                f"The replicates are centred far from the estimate ({locate(rows)}), by "
                f"{gap[rows[0]] / sd[rows[0]]:.2g} standard errors for the first of these. The "
                f"estimate is then biased, or the two are not the same quantity. {_SCALES}"
            )
        elif len(rows := self._skewed(groups).nonzero()[0]):
            warn(
                f"The replicates are skewed ({locate(rows)}), so the intervals may be too short on "
                f"one side. {_SCALES}"
            )

    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        self._check(locate)
        x, size = self.scale.working(self.estimate, locate), self.spread.size
        dof = size - 1.0
        sd = Column(np.sqrt(self.spread.squares / dof), "The spread").sizes(locate)
        if len(x):
            self._warn(x, sd, groups, locate)
        # The mean of the replicates has an error of its own.
        se = sd if self.given else sd * np.sqrt(1 + 1 / size)
        joint = Dependence()
        if observations is not None:
            joint = Paired(Influence(observations.samples, observations.index, se, dof))
        noise = Noise(Margins(tail=Student.of(dof)), joint)
        return Measured(x, se, noise, self.scale, self.describe(), sd)
