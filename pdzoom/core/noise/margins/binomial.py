"""Exact intervals for rates, on the scale arcsin √p.

On that scale Chernoff's bound makes the error sub-Gaussian with se = 1/√(2n), at every n and
p. The engine finds its radius from that tail. Clopper-Pearson intervals of the same level
lie inside the resulting boxes and are reported in their place (equation (13) of
docs/method.md).
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np
import scipy

from pdzoom.core.noise.dependence import Pairs
from pdzoom.core.noise.margins.base import Differences, Lift
from pdzoom.core.noise.margins.exact import ExactMargins
from pdzoom.core.noise.tails import SubGaussian, Tail, to_level, to_z
from pdzoom.core.numerics.arrays import Bools, Floats, apply_unique
from pdzoom.core.numerics.mover import mover
from pdzoom.core.numerics.roots import find_root


def to_angle(rate: Floats) -> Floats:
    """Return arcsin √p."""
    return np.arcsin(np.sqrt(rate))


def to_rate(angle: Floats) -> Floats:
    """Invert ``to_angle``, keeping rates within [0, 1]."""
    return np.sin(np.clip(angle, 0, np.pi / 2)) ** 2


def _tail_probability(hits: Floats, trials: Floats, rate: Floats, upper: bool) -> Floats:
    """Return the chance at this rate of at most, or if not ``upper`` at least, so many hits."""
    if not upper:
        return np.where(hits > 0, scipy.special.betainc(hits, trials - hits + 1, rate), 1.0)
    return np.where(hits < trials, scipy.special.betaincc(hits + 1, trials - hits, rate), 1.0)


def _rate_limit(hits: Floats, trials: Floats, level: Floats, upper: bool) -> Floats:
    if upper:
        limit, free = scipy.special.betainccinv(hits + 1, trials - hits, level), hits < trials
    else:
        limit, free = scipy.special.betaincinv(hits, trials - hits + 1, level), hits > 0
    free &= level > 0
    limit[~free] = float(upper)
    # SciPy's quantile is far off at some shapes, such as 1,000, so every one is checked.
    right = np.abs(_tail_probability(hits, trials, limit, upper) - level) <= 1e-8 * level
    if len(rows := (free & ~right).nonzero()[0]):
        hits, trials, sign = hits[rows], trials[rows], 1 if upper else -1

        def excess(odds: Floats) -> Floats:
            chance = _tail_probability(hits, trials, scipy.special.expit(sign * odds), upper)
            return np.log(chance / level[rows])

        far = np.full(len(rows), 700.0)
        limit[rows] = scipy.special.expit(sign * find_root(excess, -far, far, atol=1e-13))
    return np.asarray(limit)


def rate_limit(successes: Floats, trials: Floats, level: Floats, upper: bool) -> Floats:
    """Return Clopper-Pearson limits, which the true rate passes with at most this chance."""
    return apply_unique(partial(_rate_limit, upper=upper), successes, trials, level)


@dataclass(frozen=True)
class Binomial(ExactMargins):
    """Successes and trials of each candidate."""

    successes: Floats
    trials: Floats
    tail: Tail = field(default=SubGaussian(), kw_only=True)
    signed = False

    @property
    def working(self) -> tuple[Floats, Floats]:
        """The estimates on the working scale, and the scale of their tail there."""
        return to_angle(self.successes / self.trials), np.sqrt(0.5 / self.trials)

    @property
    def resolution(self) -> Floats:
        return 1 / self.trials

    def _limit(self, level: Floats, upper: bool) -> Floats:
        return to_angle(rate_limit(self.successes, self.trials, level, upper))

    def _reaches(self, level: Floats, value: Floats, upper: bool) -> Bools:
        probability = apply_unique(
            partial(_tail_probability, upper=upper), self.successes, self.trials, to_rate(value)
        )
        # A limit that equals the value must count, whatever the rounding.
        return (probability >= level * (1 - 1e-9)) & (value <= np.pi / 2 if upper else value >= 0)

    def _natural(self, values: Floats) -> Floats:
        return to_rate(values)

    def _steepest(self, low: Floats, high: Floats) -> Floats:
        return np.asarray(np.sin(2 * np.clip(np.pi / 4, low, high)))

    def standard_error(self, se: Floats) -> Floats:
        rate = self.successes / self.trials
        return np.sqrt(rate * (1 - rate) / self.trials)

    def as_normal(self, x: Floats, se: Floats) -> tuple[Floats, Floats]:
        # The quarter removes the bias of the angle (Brown, Cai and Zhou).
        trials = self.trials + 0.5
        return to_angle((self.successes + 0.25) / trials), 0.5 / np.sqrt(trials)

    def from_normal(self, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
        """Return the angle of the mean of sin² of a normal angle, and its deviation as a rate."""
        variance = sd * sd
        rate = (1 - np.cos(2 * mean) * np.exp(-2 * variance)) / 2
        spread = np.expm1(-4 * variance) * (np.cos(4 * mean) * np.exp(-4 * variance) - 1) / 8
        return to_angle(rate), np.sqrt(spread)

    def differences(self, x: Floats, pairs: Pairs, span: Floats) -> Differences:
        paired = pairs.matched | pairs.shared.used
        others = None if paired.all() else super().differences(x, pairs, span)
        if others and not paired.any():
            return others
        lead, trials = (
            pairs.lead(self.natural(x)),
            self.trials[pairs.references] * pairs.shared.effective_share,
        )
        return _McNemar(lead, pairs, paired, Disagreements.of(lead, pairs.se, trials), others)

    def lift_reach(
        self, controls: Self, lift: Lift, reach: Floats, level: Floats, upper: bool
    ) -> Floats:
        reach, pairs = super().lift_reach(controls, lift, reach, level, upper), lift.pairs
        if lift.relative or not (paired := pairs.matched | pairs.shared.used).any():
            return reach
        trials = controls.trials * pairs.shared.effective_share
        return np.where(
            paired,
            Disagreements.of(lift.arm - lift.control, pairs.se, trials).reach(level, upper),
            reach,
        )


@dataclass(frozen=True)
class Disagreements:
    """Of the units that two candidates share, those where only one or the other succeeded."""

    wins: Floats
    losses: Floats
    trials: Floats

    @classmethod
    def of(cls, lead: Floats, se: Floats, trials: Floats) -> Disagreements:
        """Recover the counts from the mean and the standard error of the differences."""
        total = trials * (se * se * (trials - 1) + lead * lead)
        wins, losses = (
            np.rint((total + side * trials * lead) / 2).clip(0, trials) for side in (1, -1)
        )
        return cls(wins, losses, trials)

    def mid_p(self) -> Floats:
        """Return McNemar's one-sided mid-p value for the wins."""
        wins, losses = self.wins, self.losses
        at_least = np.where(wins > 0, scipy.special.betainc(wins, losses + 1, 0.5), 1.0)
        more = np.where(losses > 0, scipy.special.betainc(wins + 1, losses, 0.5), 0.0)
        return np.asarray((at_least + more) / 2)

    def reach(self, level: Floats, upper: bool) -> Floats:
        """Return how far the true lead may lie above or below the observed one."""
        won, lost = self.wins / self.trials, self.losses / self.trials
        first = np.abs(rate_limit(self.wins, self.trials, level, upper) - won)
        second = np.abs(rate_limit(self.losses, self.trials, level, not upper) - lost)
        odds = np.nan_to_num(won * lost / ((1 - won) * (1 - lost)))
        return mover(first, second, -np.sqrt(np.minimum(odds, 1)))


@dataclass(frozen=True)
class _McNemar(Differences):
    """Rates, compared by their disagreements where they are ``paired`` on the same units."""

    paired: Bools
    disagreements: Disagreements
    others: Differences | None

    def score(self) -> Floats:
        score = np.where(self.lead > 0, to_z(self.disagreements.mid_p()), 0.0)
        return np.where(self.paired, score, self.others.score()) if self.others else score

    def critical_difference(self, z: Floats) -> Floats:
        own, others = self.disagreements.reach(to_level(z), upper=False), self.others
        return np.where(self.paired, own, others.critical_difference(z)) if others else own
