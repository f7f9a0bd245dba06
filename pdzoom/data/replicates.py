"""Estimates whose standard error is the spread of their replicates."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy
import xarray as xr

from pdzoom.checks import Locator, warn
from pdzoom.core.contest import Noise
from pdzoom.core.noise.dependence import Dependence
from pdzoom.core.noise.margins.base import Margins
from pdzoom.core.noise.student import Student
from pdzoom.core.numerics.arrays import Arrays, Bools, Floats, Values
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.evidence import Column, Evidence, Measured
from pdzoom.data.scales import Scale
from pdzoom.samples import skew
from pdzoom.samples.moments import Moments
from pdzoom.samples.pairs import Paired
from pdzoom.samples.storage import Samples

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
    """Return replicates on the working scale. Those outside its domain are infinite."""
    if scale.forward is None:
        return values
    with np.errstate(all="ignore"):
        working = scale.forward(values)
    return np.where(np.isnan(working) & ~np.isnan(values), np.inf, working)


@dataclass(frozen=True)
class Replicates(Arrays):
    """Bootstrap replicates, ensemble members or posterior draws."""

    #: On the working scale.
    moments: Moments
    #: How many there are if those that are NaN count too.
    attempted: Values
    #: Whether the estimates were given, and are not the means of the replicates.
    given: bool = False

    def evidence(self, scale: Scale, estimate: Values | None) -> Evidence[Replicates]:
        """Return the evidence. Without estimates, the means stand for them."""
        errors = replace(self, given=estimate is not None)
        if estimate is None:
            estimate = xr.apply_ufunc(scale.to_natural, self.moments.mean, dask="parallelized")
        on = f" on the {scale.name} scale" * bool(scale.name)
        assumed = f"t tails from replicates{on}, any dependence"
        return Evidence(Column(estimate, "The estimate"), errors, _measure, assumed, scale)

    def check(self, scale: Scale, locate: Locator) -> None:
        """Refuse replicates that give no standard error, and warn if many are missing."""
        if len(rows := np.isinf(self.moments.mean).nonzero()[0]):
            need = f'{scale.domain} for scale="{scale.name}"' if scale.name else "finite"
            raise ValueError(
                f"The replicates must be {need}, and some are not {locate(rows)}. Choose another "
                "scale=, or set those that failed to NaN."
            )
        if len(rows := (self.moments.size < 2).nonzero()[0]):
            raise ValueError(
                f"There are fewer than two replicates {locate(rows)}, so there is no standard "
                "error. Add replicates, or leave such candidates out."
            )
        share = 1 - self.moments.size / self.attempted
        if len(rows := (share > _MANY_FAILED + 1e-12).nonzero()[0]):
            warn(
                f"Up to {share.max():.0%} of the replicates are missing ({locate(rows)}), and are "
                "skipped. Those that fail are often the extreme ones, so the intervals may be "
                "too short. Fix the cause, or drop them if they were never computed."
            )

    def _skewed(self, groups: Segments) -> Bools:
        """Mark those whose skew is clear by itself, or on average over their group."""
        size = self.moments.size
        skewness = np.nan_to_num(np.asarray(self.moments.skewness()))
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

    def diagnose(self, x: Floats, sd: Floats, groups: Segments, locate: Locator) -> None:
        """Warn if the replicates are skewed, or centred elsewhere than the estimates."""
        size = self.moments.size
        chance = -scipy.special.stdtrit(size.min() - 1, _CHANCE / 2 / len(x)) / np.sqrt(size)
        gap = np.abs(self.moments.mean - x)
        far = (gap > (_BIASED + chance) * sd) & ~np.isclose(self.moments.mean, x, rtol=1e-9, atol=0)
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


def _measure(
    evidence: Evidence[Replicates], locate: Locator, groups: Segments, samples: Samples | None
) -> Measured:
    replicates = evidence.errors
    replicates.check(evidence.scale, locate)
    x = evidence.scale.working(evidence.estimate, locate)
    size = replicates.moments.size
    dof = size - 1.0
    sd = Column(np.sqrt(replicates.moments.squares / dof), "The spread").sizes(locate)
    if len(x):
        replicates.diagnose(x, sd, groups, locate)
    # The mean of the replicates has an error of its own.
    se = sd if replicates.given else sd * np.sqrt(1 + 1 / size)
    joint = Dependence() if samples is None else Paired(samples, se, dof)
    noise = Noise(Margins(tail=Student.of(dof)), joint)
    return Measured(x, se, noise, evidence.scale, evidence.assumed, sd)
