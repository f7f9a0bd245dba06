"""The correlation of each pair of errors, and so the standard error of their difference."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.contest import Contest
from pdzoom.core.noise.joint.gaussian import Gaussian
from pdzoom.core.noise.margins.binomial import Binomial
from pdzoom.core.noise.margins.skewed_t import ScaledT, SkewedT
from pdzoom.core.noise.samples.adjustments import Adjustments, Sampled, SampleStatistics, adjust
from pdzoom.core.noise.samples.storage import Overlap
from pdzoom.core.noise.tails.student import Student
from pdzoom.core.numerics.mover import mover, welch_dof
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Bools, Floats, Ints

# A difference whose error is this small beside its parts' cannot be told from rounding.
_ROUNDING = 1e-6
# Two differences from one anchor have a correlation near 1/2, and their skewnesses its cube.
_ALIKE = 0.125


@dataclass(frozen=True)
class Tails:
    """The standard errors of differences, and their t tails above 0 and below."""

    se: Floats
    above: ScaledT
    below: ScaledT


@dataclass(frozen=True)
class Dependence:
    """Arrays that broadcast to (group, anchor, rival)."""

    correlation: Floats
    #: The standard error of the difference; 0 if it has none.
    spread: Floats
    #: Whether the errors and their sizes are independent, and whether all units are shared.
    apart: Bools
    alike: Bools
    #: The anchors' standard errors.
    se: Floats
    #: For each group, the dimensions of the residuals that gave the correlations; or infinite.
    dimensions: Floats
    #: The degrees of freedom of a variance that all share; or infinite.
    pooled: Floats
    #: With t tails, those of each rival's error less the anchor's, and that error's true size.
    tails: Tails | None = None


def _standard_errors(contest: Contest, rows: Ints) -> Floats:
    exact, sampled = contest.noise.exact, contest.noise.sampled
    if not isinstance(exact, Binomial):
        return (
            contest.se[rows] if sampled is None or contest.noise.independent else sampled.se[rows]
        )
    trials = exact.trials[rows]
    rate = exact.successes[rows] / trials
    return np.sqrt(rate * (1 - rate) / np.maximum(trials - 1, 1))


def _by_margins(contest: Contest, first: Ints, second: Ints, found: Dependence) -> Tails:
    """Combine two candidates' t tails as Welch does, each with the side that counts."""
    tail, exact = contest.noise.tail, contest.noise.exact
    assert isinstance(tail, Student)
    above = below = ScaledT(contest.se, np.broadcast_to(tail.dof, contest.se.shape))
    if isinstance(exact, SkewedT):
        above, below = exact.side(True), exact.side(False)

    def combined(rival: ScaledT, anchor: ScaledT) -> ScaledT:
        (own, own_dof), (other, other_dof) = (
            (side.se[rows], side.dof[rows]) for side, rows in [(anchor, first), (rival, second)]
        )
        dof = welch_dof(own, own_dof, other, other_dof, found.apart)
        return ScaledT(
            found.spread if above is below else np.hypot(own, other) * (first != second), dof
        )

    higher = combined(above, below)
    if not isinstance(exact, SkewedT):
        return Tails(found.spread, higher, higher)
    return Tails(np.hypot(exact.se[first], exact.se[second]), higher, combined(below, above))


def _by_samples(
    sampled: Sampled, first: Ints, second: Ints, found: Dependence, overlap: Overlap
) -> Tails:
    """Look for skew and memory in the differences themselves, pooled over each anchor's rivals.

    What the candidates share cancels there, and what it hid comes out.
    """
    own, other, spread = sampled.se[first], sampled.se[second], found.spread
    dof = welch_dof(own, sampled.dof[first], other, sampled.dof[second], found.apart)
    own, other = (np.where(spread > 0, each / spread, np.nan) for each in (own, other))
    skewness = lag = None
    if overlap.cubes:
        alone, mostly, partly, rival = overlap.cubes
        cubes = other * other * (other * rival - 3 * own * partly)
        cubes += own * own * (3 * other * mostly - own * alone)
        skewness = (cubes * np.sqrt(dof + 1) * (-1 if sampled.negated else 1)).ravel()
    if overlap.steps:
        alone, both, rival = overlap.steps
        lag = 1 - 0.5 * (own * (own * alone - 2 * other * both) + other * other * rival).ravel()
    anchors = Segments(np.full(spread[..., 0].size, spread.shape[2]))
    statistics, everyone = (
        SampleStatistics(spread.ravel(), dof.ravel(), skewness, lag),
        np.ones(spread.size, bool),
    )
    adjusted = adjust(statistics, sampled.adjustments, anchors, [everyone], _ALIKE)
    above, below = (
        ScaledT(side.se.reshape(spread.shape), side.dof.reshape(spread.shape))
        for side in (adjusted.above, adjusted.below)
    )
    return Tails(adjusted.se.reshape(spread.shape), above, below)


def dependence(contest: Contest, anchors: Ints, rivals: Ints) -> Dependence:
    """Relate these rows, given group by group, of a contest whose dependence is known."""
    noise, first, second = contest.noise, anchors[:, :, None], rivals[:, None, :]
    own, other = _standard_errors(contest, first), _standard_errors(contest, second)
    dimensions = pooled = np.full(len(anchors), np.inf)
    apart, alike = np.array(noise.independent and not noise.pooled), np.array(False)
    overlap, adjustments = None, noise.sampled.adjustments if noise.sampled else Adjustments()
    if noise.independent:
        correlation = np.asarray(first == second, dtype=float)
    elif noise.observations is not None:
        index = noise.observations.index
        own_index = index[anchors]
        rival_index = own_index if rivals is anchors else index[rivals]
        wanted = adjustments.skew == "auto", adjustments.serial == "auto"
        overlap = noise.observations.samples.overlap(own_index, rival_index, *wanted)
        correlation, apart, alike = overlap.correlation, overlap.apart, overlap.alike
        dimensions = overlap.dimensions
    else:
        assert isinstance(noise.law, Gaussian)
        correlation = np.nan_to_num(
            noise.law.between(first, second) / own / other, posinf=0, neginf=0
        )
        dimensions, pooled = noise.law.estimated(anchors)
    correlation = np.clip(correlation, -1, 1)
    spread = mover(own, other, correlation)
    spread[spread <= _ROUNDING * (own + other)] = 0.0
    found = Dependence(correlation, spread, apart, alike, own[..., 0], dimensions, pooled)
    if not isinstance(noise.tail, Student):
        return found
    if overlap is None or noise.sampled is None:
        return replace(found, tails=_by_margins(contest, first, second, found))
    return replace(found, tails=_by_samples(noise.sampled, first, second, found, overlap))
