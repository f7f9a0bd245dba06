"""The correlation of each pair of errors, and so the standard error of their difference."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdzoom.core.engine.contest import Contest
from pdzoom.core.noise.binomial import Binomial
from pdzoom.core.noise.combining import added
from pdzoom.core.noise.laws import Gaussian
from pdzoom.core.numerics.typing import Bools, Floats, Ints

# A difference whose error is this small beside its parts' cannot be told from rounding.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Dependence:
    """Arrays that broadcast to (group, anchor, rival)."""

    correlation: Floats
    #: The standard error of the difference; 0 if it has none.
    spread: Floats
    #: Whether the two errors and their sizes are independent, and whether their samples have the very same units.
    apart: Bools
    alike: Bools
    #: The anchors' standard errors.
    se: Floats
    #: For each group, the dimensions of the residuals that gave the correlations; or infinite.
    dimensions: Floats
    #: The degrees of freedom of a variance that all share; or infinite.
    pooled: Floats


def _standard_errors(contest: Contest, rows: Ints) -> Floats:
    exact = contest.noise.exact
    if not isinstance(exact, Binomial):
        return contest.se[rows]
    trials = exact.trials[rows]
    rate = exact.successes[rows] / trials
    return np.sqrt(rate * (1 - rate) / np.maximum(trials - 1, 1))


def dependence(contest: Contest, anchors: Ints, rivals: Ints) -> Dependence:
    """Relate these rows, given group by group, of a contest whose dependence is known."""
    noise, first, second = contest.noise, anchors[:, :, None], rivals[:, None, :]
    own, other = _standard_errors(contest, first), _standard_errors(contest, second)
    dimensions = pooled = np.full(len(anchors), np.inf)
    apart, alike = np.array(noise.independent and not noise.pooled), np.array(False)
    if noise.independent:
        correlation = np.asarray(first == second, dtype=float)
    elif noise.replicates is not None:
        index = noise.replicates.index
        overlap = noise.replicates.samples.overlap(index[anchors], index[rivals])
        correlation, apart, alike = overlap.correlation, overlap.apart, overlap.alike
        dimensions = overlap.dimensions
    else:
        assert isinstance(noise.law, Gaussian)
        correlation = np.nan_to_num(
            noise.law.between(first, second) / own / other, posinf=0, neginf=0
        )
        dimensions, pooled = noise.law.estimated(anchors)
    correlation = np.clip(correlation, -1, 1)
    spread = added(own, other, correlation)
    spread[spread <= _ROUNDING * (own + other)] = 0.0
    return Dependence(correlation, spread, apart, alike, own[..., 0], dimensions, pooled)
