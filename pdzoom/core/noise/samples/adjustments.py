"""What skew and autocorrelation add to the errors of means and slopes.

A sample that misses the long tail has a small standard error, and so tends to win. Its rivals did
see the tail, so the signs of skew are pooled. See docs/method.md.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pdzoom.core.noise.samples import skew
from pdzoom.core.noise.samples.autocorrelation import Inflation
from pdzoom.core.noise.student import ScaledT, Student, TTails
from pdzoom.core.numerics.arrays import Bools, Floats
from pdzoom.core.numerics.segments import Segments

#: Each is found from the data, stated as a number, or not allowed for.
Policy = Literal["auto"] | float | None

_FEWEST_LEADERS = 20
# Pooled skewness counts beyond this z (10%, two-sided).
_SKEWED = 1.645
# The chance that some candidate of a group shows a sign of its own that it does not have.
_CLEAR = 0.01


@dataclass(frozen=True)
class Adjustments:
    """What is allowed for."""

    skew: Policy = None
    serial: Policy = None


@dataclass(frozen=True)
class SampleStatistics:
    """What each one's samples show. The skewness is NaN where unknown."""

    se: Floats
    dof: Floats
    skewness: Floats | None
    autocorrelation: Inflation | None = None


@dataclass(frozen=True)
class Adjusted:
    """Standard errors that allow for autocorrelation, with the tail on each side."""

    tails: TTails
    #: The factor that autocorrelation gave each error, and whether its skew is beyond correction.
    factor: Floats
    too_skewed: Bools


def leaders(x: Floats, statistics: SampleStatistics, groups: Segments) -> list[Bools]:
    """Return those who may be active at the top, those at the bottom, and the rest.

    The noise model does not then depend on which direction is best.
    """
    if groups.sizes.max(initial=0) <= _FEWEST_LEADERS:
        return [np.ones(len(x), dtype=bool)]
    tail = Student.of(groups.sum(statistics.dof) // groups.sizes)
    reach = 2 * groups.spread(tail.inverse(0.05 / groups.sizes)) * np.nan_to_num(statistics.se)
    top, bottom = (
        (each + reach >= groups.spread(groups.max(each - reach)))
        | (each >= groups.spread(groups.kth_largest(each, _FEWEST_LEADERS)))
        for each in (x, -x)
    )
    return [top] if (top & bottom).all() else [top, bottom, ~(top | bottom)]


def _average(values: Floats, size: Floats, groups: Segments, pool: Bools) -> tuple[Floats, ...]:
    """Return each group's mean value and size, weighted by size, and the rows' weights."""
    weight = size * pool
    total = groups.sum(weight)
    mean = groups.sum(np.where(pool, weight * values, 0)) / total
    return mean, groups.sum(weight * size) / total, weight / groups.spread(total)


def _leans(
    skewness: Floats,
    size: Floats,
    noisier: Floats,
    groups: Segments,
    pools: list[Bools],
    alike: float,
) -> tuple[Floats, Bools]:
    """Return the leans to the left and to the right, and who is clearly beyond the largest."""
    leans, beyond = np.zeros((2, len(size))), np.zeros(len(size), dtype=bool)
    usable = np.isfinite(skewness) & (size > 2)
    variance = np.where(usable, skew.null_variance(size) * noisier, 0)
    for pool in pools:
        shown, usual, weight = _average(skewness, size, groups, pool & usable)
        spread = (1 - alike) * groups.sum(weight * weight * variance)
        limit = _SKEWED * np.sqrt(spread + alike * groups.sum(weight * variance))
        # A lone difference has only its own sign, which must be clear.
        pooled = groups.max(weight) < 1 if alike else True
        some = ((np.abs(shown) > limit) & pooled).nonzero()[0]
        if not len(some):
            continue
        rows, taken = groups.take(some)
        shown, usual, inside = shown[some], usual[some], pool[rows]
        lean = taken.spread(skew.debiased_lean(shown, usual) * np.sqrt(usual)) / np.sqrt(size[rows])
        side = (shown > 0).astype(np.intp).repeat(taken.sizes)
        leans[side, rows] = np.maximum(leans[side, rows], lean * inside)
        least = skew.debiased_lean(np.abs(shown) - limit[some], usual)
        beyond[rows] |= taken.spread(least > skew.LARGEST_LEAN) & inside

    rows = (usable & (skewness * skewness > 6 * variance)).nonzero()[0]
    level = _CLEAR / groups.sizes[groups.starts.searchsorted(rows, "right") - 1]
    rows = rows[
        np.abs(skewness[rows]) > skew.null_quantile(size[rows], level) * noisier[rows] ** 0.5
    ]
    if len(rows):
        side, own = (skewness[rows] > 0).astype(np.intp), skewness[rows]
        leans[side, rows] = np.maximum(leans[side, rows], skew.debiased_lean(own, size[rows]))
    return leans, beyond


def adjust(
    statistics: SampleStatistics,
    adjustments: Adjustments,
    groups: Segments,
    pools: list[Bools],
    alike: float = 0.0,
) -> Adjusted:
    """Allow for autocorrelation, then skew. ``alike`` is the correlation of two skewnesses."""
    se, dof, size = statistics.se, statistics.dof, statistics.dof + 1
    factor: Floats = np.ones(len(se))
    correlation: Floats = np.zeros(len(se))
    if statistics.autocorrelation is not None:
        factor, dof = statistics.autocorrelation.factor, statistics.autocorrelation.dof
        # That of a long series whose mean has this factor.
        correlation = np.maximum(1 - 2 / (factor * factor + 1), 0)
    leans: Floats = np.zeros((2, len(se)))
    se, beyond = se * factor, np.zeros(len(se), dtype=bool)

    if isinstance(adjustments.skew, float):
        lean = abs(adjustments.skew) / 2 / np.sqrt(size)
        # The skewness of one candidate does not tell the direction of a difference's.
        leans[slice(None) if alike else int(adjustments.skew > 0)] = lean
        beyond = lean > skew.LARGEST_LEAN
    elif adjustments.skew and statistics.skewness is not None:
        cube = correlation * correlation * correlation
        noisier = (1 + cube) / (1 - cube)
        leans, beyond = _leans(statistics.skewness, size, noisier, groups, pools, alike)
    if not leans.any():
        return Adjusted(TTails.symmetric(se, dof), factor, beyond)
    # A sample that misses a long lower tail errs upwards.
    above, below = (ScaledT(*skew.lengthened(se, dof, size, lean * factor)) for lean in leans)
    return Adjusted(TTails(se, above, below), factor, beyond)
