"""Rates from clustered or weighted samples of 0 and 1, by the method of Korn and Graubard (1998).

Clopper and Pearson's limits are taken for the number of independent trials that would give the
same standard error. That number is lowered by as much as the t quantile exceeds the normal one.
That allows for the skew of independent trials. Clusters may be more skewed, and then their own
limit is the farther one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import scipy

from pdzoom.core.noise.margins.binomial import rate_limit
from pdzoom.core.noise.margins.exact import ExactMargins
from pdzoom.core.noise.margins.mixed import box_scale
from pdzoom.core.noise.margins.skewed_t import SkewedT
from pdzoom.core.noise.student import Student, TTails
from pdzoom.core.numerics.arrays import Floats

# Both quantiles are 0 at the median, and infinite at the level 0. Their ratio is taken in between.
_LEVELS = (1e-100, 0.49)
# Fewer trials than this say nothing, and their beta quantiles are not reliable.
_FEWEST = 1e-3
#: A rate without events has the exact 95% limit of a standard error of this over its trials.
UNSEEN_EVENTS = math.log(0.025) / NormalDist().inv_cdf(0.025)


@dataclass(frozen=True)
class EffectiveRates(SkewedT):
    """Limits for so many trials. Differences are still compared by their t tails."""

    trials: Floats
    #: The degrees of freedom with which the trials were estimated.
    dof: Floats
    signed = False

    def as_normal(self, x: Floats, se: Floats) -> tuple[Floats, Floats]:
        return x, self.tails.se

    def _limit(self, level: Floats, upper: bool) -> Floats:
        level = np.broadcast_to(level, self.x.shape)
        inner = level.clip(*_LEVELS)
        ratio = scipy.special.ndtri(inner) / Student.of(self.dof).inverse(2 * inner)
        trials = self.trials * ratio * ratio
        limit = rate_limit(self.x * trials, trials, level, upper)
        reach = self.tails.skewed_reach(level, above=not upper)
        if reach.any():
            # No cluster is more skewed than a single trial.
            units = self.dof + 1
            reach = np.fmin(reach, np.abs(rate_limit(self.x * units, units, level, upper) - self.x))
        limit = np.maximum(limit, self.x + reach) if upper else np.minimum(limit, self.x - reach)
        return np.where(trials > _FEWEST, limit.clip(0, 1), float(upper))

    _reaches = ExactMargins._reaches


def effective_rates(
    rate: Floats, se: Floats, tails: TTails, dof: Floats, most: Floats
) -> tuple[Floats, EffectiveRates]:
    """Return the scale of the boxes and the margins. ``most`` are the trials without clusters.

    The ``tails`` are at least as long as those of the usual standard errors ``se``.
    """
    varies = se > 0
    # Units that all agree do not show how dependent their rows are, so each counts as one trial.
    trials = np.minimum(np.where(varies, rate * (1 - rate) / se**2, dof + 1), most)
    dof = np.where(varies, dof, np.inf)
    fewest = np.where(varies, np.minimum(tails.above.dof, tails.below.dof), np.inf)
    margins = EffectiveRates(rate, tails, trials, dof, tail=Student.of(fewest))
    return box_scale(margins, rate), margins
