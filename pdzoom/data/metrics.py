"""Metrics of any kind, whose errors were measured by the jackknife."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdzoom.checks import Locator, warn
from pdzoom.core.contest import Noise
from pdzoom.core.noise.dependence import Dependence
from pdzoom.core.noise.margins.ranged import Ranged
from pdzoom.core.noise.margins.skewed_t import t_margins
from pdzoom.core.noise.student import Student
from pdzoom.core.noise.tails import to_z
from pdzoom.core.numerics.arrays import Arrays, Bools, Floats, Values
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.evidence import Column, Evidence, Measured
from pdzoom.data.scales import Scale
from pdzoom.samples.pairs import Paired
from pdzoom.samples.skew import Adjustments, SampleStatistics, adjust, diverged, leaders
from pdzoom.samples.storage import Samples

#: The range that each scale stretches to a line.
RANGES = {
    "natural": (-np.inf, np.inf),
    "log": (0.0, np.inf),
    "logit": (0.0, 1.0),
    "fisher_z": (-1.0, 1.0),
    # The logarithm of the distance from 1, as for R².
    "shortfall": (-np.inf, 1.0),
}
# A metric may leave its range by this much through rounding.
_ROUNDING = 1e-9
# Smooth metrics of 40 rows are rough by about 0.2, and a median by 0.5 or more. These are the
# limits for a group's average, and for one candidate.
_ROUGH, _VERY_ROUGH = 0.3, 0.6
# A candidate with less than this share of its rivals' rows may owe its place to that.
_MOST_ROWS = 0.9
# Rows that are missing at random look as if they were not this often.
_FALSE_ALARM = 1e-3
# The lag-1 autocorrelation of blocks counts beyond this many of its standard errors.
_CLEAR = 2.5
# It is adjusted for up to this value, which doubles a standard error.
_STRONGEST = 0.6


def _average(values: Floats, groups: Segments) -> Floats:
    """Give each candidate the mean of its group's finite values."""
    known = np.isfinite(values)
    return groups.spread(groups.sum(np.where(known, values, 0.0)) / groups.sum(known * 1.0))


@dataclass(frozen=True)
class Jackknifed(Arrays):
    """What deleting each fold in turn shows of a metric. What was not looked for is NaN."""

    estimate: Values
    se: Values
    dof: Values
    #: The skewness of the influence values, taken as so many even ones.
    skewness: Values
    size: Values
    #: The skewness that is allowed for though they do not show it.
    least_skewness: Values
    #: Their lag-1 autocorrelation, if they are blocks of time.
    lag: Values
    #: The share of the effect of deleting many folds that their own effects do not explain.
    roughness: Values
    #: 1 if the metric seems to have a maximum of 1, and the estimate is near that.
    near_one: Values
    #: The number of rows that were not missing, and of those that it or some rival has.
    rows: Values
    offered: Values
    #: How far the metric moves on the rows that all have, in units of what chance would do; or 0.
    moved: Values


@dataclass(frozen=True)
class MetricNoise:
    """What is known of a metric, whose values keep their units whatever the scale of its errors."""

    #: The name of that scale, and the range that the true values are known to respect.
    stretch: str
    bounds: tuple[float, float]

    def evidence(self, jackknifed: Jackknifed) -> Evidence[Jackknifed]:
        """Return the evidence of these values."""
        on = f" on the {self.stretch} scale" * (self.stretch != "natural")
        return Evidence(
            Column(jackknifed.estimate, "The metric"),
            jackknifed,
            self._measure,
            f"jackknife t tails{on}, any dependence",
            Scale(bounds=self.bounds if np.isfinite(self.bounds).any() else None),
        )

    def _checked(self, estimate: Column, locate: Locator) -> Floats:
        x = estimate.values
        low, high = self.bounds
        outside = (x < low - _ROUNDING) | (x > high + _ROUNDING)
        advice = ' Pass a scale= that suits it, such as "natural".'
        estimate.refuse(outside, f"is not between {low:g} and {high:g}", locate, advice)
        return np.asarray(np.clip(x, low, high))

    def _warn(
        self, found: Jackknifed, groups: Segments, too_skewed: Bools, locate: Locator
    ) -> None:
        rough = (found.roughness > _ROUGH) & (_average(found.roughness, groups) > _ROUGH)
        if (rough := rough | (found.roughness > _VERY_ROUGH)).any():
            warn(
                f"The metric is not smooth ({locate(rough.nonzero()[0])}), so the jackknife's "
                "confidence intervals may be far too short. That happens with a median, a "
                "maximum or very few rows. Bootstrap the rows, and pass the results to "
                "from_replicates()."
            )
        elif (found.near_one > 0).any():
            warn(
                "The metric seems to have a maximum of 1 and is near it "
                f"{locate((found.near_one > 0).nonzero()[0])}, so the intervals may be too short. "
                'Pass scale="logit" if it lies between 0 and 1, scale="fisher_z" if between -1 '
                'and 1, or else scale="natural".'
            )
        elif too_skewed.any() and not np.isfinite(RANGES[self.stretch]).all():
            advice = (
                ' If its values are bounded, pass the scale= that suits them: "logit", "fisher_z" '
                'or "log".'
            )
            warn(
                f"A few rows decide the metric ({locate(too_skewed.nonzero()[0])}), so the "
                "intervals may be too short." + advice * (self.stretch == "natural")
            )
        # Candidates with no row in common, as randomised arms, are not meant to have the same.
        offered = groups.max(found.offered)
        due = np.where(groups.sum(found.rows) > offered, offered, groups.max(found.rows))
        share = found.rows / groups.spread(due)
        limit = to_z(np.array(_FALSE_ALARM / 2 / max(len(share), 1)))
        if (partial := share < _MOST_ROWS).any():
            warn(
                f"The metric {locate(partial.nonzero()[0])} is measured on as little as "
                f"{share.min():.0%} of the rows. If the missing rows are harder "
                "or easier, the candidates are not comparable: keep only the rows that all have."
            )
        elif (moved := np.abs(found.moved) > limit).any():
            warn(
                f"The metric {locate(moved.nonzero()[0])} is clearly different without the rows "
                "that other candidates lack, so the candidates are not comparable. Keep only the "
                "rows that all have."
            )
        if (lasting := _average(found.lag, groups) > _CLEAR / np.sqrt(found.dof + 1)).any():
            warn(
                "The metric drifts, or its autocorrelation lasts longer than the blocks of rows "
                f"that the jackknife leaves out ({locate(lasting.nonzero()[0])}), so the "
                "intervals may be too short. Take a shorter period, or pass longer blocks as "
                "cluster= on a frame."
            )

    def _measure(
        self,
        evidence: Evidence[Jackknifed],
        locate: Locator,
        groups: Segments,
        samples: Samples | None,
    ) -> Measured:
        x = self._checked(evidence.estimate, locate)
        found = evidence.errors
        # Neighbouring blocks are still a little correlated, which is measured over all the
        # candidates.
        lag = np.nan_to_num(_average(found.lag, groups)).clip(0, _STRONGEST)
        usual = found.se * np.sqrt((1 + lag) / (1 - lag))
        adjustments = Adjustments(skew="auto")
        statistics = SampleStatistics(
            usual, found.dof, found.skewness, size=found.size, least_skewness=found.least_skewness
        )
        adjusted = adjust(statistics, adjustments, groups, leaders(x, statistics, groups))
        wild = diverged(found.skewness, found.size, usual, groups)
        self._warn(found, groups, adjusted.too_skewed | wild, locate)
        if self.stretch == "natural":
            se, margins = t_margins(x, adjusted.tails)
        else:
            tails = adjusted.tails
            tail = Student.of(np.minimum(tails.above.dof, tails.below.dof))
            margins = Ranged(x, tails, found.dof, self.bounds, tail=tail)
            se = margins.box()
        joint = Dependence()
        if samples is not None:
            joint = Paired(
                samples,
                usual,
                found.dof,
                adjustments=adjustments,
                lumpy=True,
                leaning=adjusted.leaning,
            )
        return Measured(x, se, Noise(margins, joint), evidence.scale, evidence.assumed, usual)
