"""The t tails of means and of their differences, lengthened for skew and for autocorrelation.

A sample that misses the long tail has a small standard error, and so tends to win. Its rivals did
see the tail, so the signs of skew are pooled. See docs/method.md.

Skewed samples are modelled by a gamma distribution, whose *lean* is half the skewness of the mean.
The table, which ``benchmarks/skew_table.py`` makes, has for each size and lean the skewness that
samples show on average, and a scaled t tail that is at least as long as that of their t statistic.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np
import scipy

from pdzoom.core.noise.student import ScaledT, Student, TTails
from pdzoom.core.numerics.arrays import Arrays, Bools, Floats
from pdzoom.core.numerics.segments import Segments
from pdzoom.samples.time import Inflation

#: The most that is corrected. Beyond it the tail soon has no variance.
LARGEST_LEAN = 0.6
#: Each is found from the data, stated as a number, or not allowed for.
Policy = Literal["auto"] | float | None
_FEWEST_LEADERS = 20
# Pooled skewness counts beyond this z (10%, two-sided).
_SKEWED = 1.645
# The chance that some candidate of a group shows a sign of its own that it does not have.
_CLEAR = 0.01
# A candidate shows a sign at this level. The lean lengthens a 95% limit by about a sixth.
_SHOWN, _MATERIAL_LEAN = 0.05, 0.08
# D'Agostino's test of skewness needs this many samples.
_FEWEST_TO_TEST = 8
# Fewer candidates than this cannot show a shape that they have in common.
_FEWEST_FOR_SHAPE = 4
# Two differences from one reference have a correlation near 1/2, and their skewnesses its cube.
_ALIKE = 0.125
# One sample dominates if it makes this share of the variance, and has diverged if that makes the
# standard error this many times the rivals'.
_NEARLY_ALL, _DIVERGED = 0.95, 30


@cache
def _table() -> dict[str, Floats]:
    text = (files("pdzoom.samples") / "skew.json").read_text()
    return {name: np.array(values, dtype=float) for name, values in json.loads(text).items()}


def _row(size: Floats) -> Floats:
    sizes = _table()["sizes"]
    return np.interp(-1 / size, -1 / sizes, np.arange(len(sizes)))


def _look_up(name: str, row: Floats, column: Floats) -> Floats:
    places = np.array(np.broadcast_arrays(row, column))
    values = scipy.ndimage.map_coordinates(_table()[name], places, order=1, mode="nearest")
    return np.asarray(values, dtype=float)


def null_variance(size: Floats) -> Floats:
    """Return the variance of the skewness of normal samples."""
    return 6 * (size - 2) / ((size + 1) * (size + 3))


def null_quantile(size: Floats, level: Floats) -> Floats:
    """Return the skewness that normal samples exceed, either way, with this chance.

    This is D'Agostino's approximation, which needs eight samples.
    """
    n = size
    kurtosis = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3)
    kurtosis /= (n - 2) * (n + 5) * (n + 7) * (n + 9)
    square = np.sqrt(2 * (kurtosis - 1)) - 1
    stretched = np.sinh(-scipy.special.ndtri(level / 2) * np.sqrt(np.log(square) / 2))
    return np.where(
        n < _FEWEST_TO_TEST, np.inf, np.sqrt(null_variance(n) * 2 / (square - 1)) * stretched
    )


def even_size(squares: Floats, cubes: Floats) -> Floats:
    """Return how many even units have as skewed a mean, from sums of the weights' powers.

    It is at least 3, which are the fewest that can show skew.
    """
    return np.asarray(np.fmax((squares / np.cbrt(cubes) ** 2) ** 3, 3))


def largest_share(skewness: Floats, size: Floats) -> Floats:
    """Return about the share of the variance that one sample makes; 0 unless that is nearly all.

    A skewness near its greatest possible value, (n - 2)/√(n - 1), comes about in no other way.
    """
    cube = skewness * skewness * (size - 1) / (size - 2) ** 2
    nearly_all = (cube >= _NEARLY_ALL**3) & (size > 2)
    return np.minimum(np.cbrt(cube, out=np.zeros(cube.shape), where=nearly_all), 1)


def diverged(skewness: Floats, size: Floats, se: Floats, groups: Segments) -> Bools:
    """Tell whose one sample is out of all scale with the rivals', and so says nothing of theirs."""
    dominated = largest_share(skewness, size) > 0
    if not dominated.any():
        return dominated
    noisy = 1.0 * (se > 0)
    logs = np.log(np.where(se > 0, se, 1.0))
    others = (groups.spread(groups.sum(logs)) - logs) / (groups.spread(groups.sum(noisy)) - noisy)
    return np.asarray(dominated & (logs > others + np.log(_DIVERGED)))


def _debiased_lean(skewness: Floats, size: Floats) -> Floats:
    """Return the lean of the distribution whose samples show this much on average, uncapped."""
    leans, shown = _table()["leans"], np.abs(skewness) / np.sqrt(size)
    curves = _look_up("shown", _row(size)[:, None], np.arange(len(leans), dtype=float))
    cell = np.minimum((curves[:, 1:] < shown[:, None]).sum(axis=1), len(leans) - 2)
    low, high = (curves[np.arange(len(cell)), cell + side] for side in (0, 1))
    return np.asarray(leans[cell] + leans[1] * (shown - low) / (high - low))


def _lengthened(se: Floats, dof: Floats, size: Floats, lean: Floats) -> tuple[Floats, Floats]:
    """Return the scale and the degrees of freedom of the side that a long tail threatens."""
    if not len(rows := (lean > 0).nonzero()[0]):
        return se, dof
    row, column = _row(size[rows]), np.minimum(lean[rows], LARGEST_LEAN) / _table()["leans"][1]
    se, dof = se.copy(), dof.copy()
    se[rows] *= _look_up("scale", row, column)
    dof[rows] = 1 / (1 / dof[rows] + _look_up("excess", row, column))
    return se, dof


@dataclass(frozen=True)
class Adjustments:
    """What is allowed for."""

    skew: Policy = None
    serial: Policy = None


@dataclass(frozen=True)
class SampleStatistics(Arrays):
    """What each one's samples show. The skewness is NaN where unknown."""

    se: Floats
    dof: Floats
    skewness: Floats | None
    autocorrelation: Inflation | None = None
    #: The number of samples that the skewness refers to, if that is not one more than ``dof``.
    size: Floats | None = None
    #: The skewness that a model of the samples gives them, whatever they show.
    least_skewness: Floats | None = None


@dataclass(frozen=True)
class Leaning(Arrays):
    """Errors before they are lengthened, and their leans: positive for a long upper tail."""

    se: Floats
    dof: Floats
    lean: Floats

    def mirrored(self) -> Leaning:
        """Return those of estimates whose sign has been changed."""
        return replace(self, lean=-self.lean)

    def less(self, other: Leaning, weight: Floats | float = 1.0) -> Floats:
        """Return the leans, left and right, of these errors less ``weight`` times independent ones.

        Third cumulants subtract, so those of like arms cancel. But a skewed sample's variance is
        noisy. One that missed the tail has too little, so each side also gets the lean that equal
        variances would give. One that drew from far out has too much, and more skew too. So the
        log ratio of the variances is discounted by what the greater lean adds to its standard
        error: for gamma samples, the square of that error grows by 6 · lean².
        """
        sizes = np.log((self.dof + 1) / (other.dof + 1))
        ratio = np.nan_to_num(2 * np.log(self.se / np.abs(weight * other.se)) + sizes)
        chance = np.sqrt(6 * np.maximum(np.sign(ratio) * (self.lean**2 - other.lean**2), 0))
        discounted = ratio - np.clip(ratio, -chance, chance)
        share = scipy.special.expit(np.array([discounted, 0 * discounted]) - sizes)
        leans = self.lean * share**1.5 - np.sign(weight) * other.lean * (1 - share) ** 1.5
        return np.array([-leans.min(axis=0), leans.max(axis=0)])


@dataclass(frozen=True)
class Adjusted:
    """Standard errors that allow for autocorrelation, with the tail on each side."""

    tails: TTails
    #: The factor that autocorrelation gave each error, and whether its skew is beyond correction.
    factor: Floats
    too_skewed: Bools
    leaning: Leaning


def skewed_both_ways(statistics: SampleStatistics, groups: Segments) -> Bools:
    """Mark the groups whose skews cancel when pooled, though some are too faint to count alone.

    Heavy tails give a few candidates a strong skew either way, but hardly a third of them each.
    """
    size = statistics.dof + 1 if statistics.size is None else statistics.size
    marked = np.zeros(len(size), dtype=bool)
    if statistics.skewness is None:
        return marked
    skewness, fewest = statistics.skewness, np.maximum(groups.sizes / 3, _FEWEST_FOR_SHAPE)
    strong = np.abs(skewness) > 2 * _MATERIAL_LEAN * np.sqrt(size)
    if not (groups.sum(1.0 * strong) >= 2 * fewest).any():
        return marked
    strong &= np.abs(skewness) > null_quantile(size, np.array(_SHOWN))
    each_way = np.minimum(*(groups.sum(1.0 * strong * (sign * skewness > 0)) for sign in (-1, 1)))
    faint = np.abs(skewness) < null_quantile(size, _CLEAR / groups.spread(groups.sizes))
    return np.asarray(marked | groups.spread((each_way >= fewest) & (groups.sum(1.0 * faint) > 0)))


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
    variance = np.where(usable, null_variance(size) * noisier, 0)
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
        lean = taken.spread(_debiased_lean(shown, usual) * np.sqrt(usual)) / np.sqrt(size[rows])
        side = (shown > 0).astype(np.intp).repeat(taken.sizes)
        leans[side, rows] = np.maximum(leans[side, rows], lean * inside)
        least = _debiased_lean(np.abs(shown) - limit[some], usual)
        beyond[rows] |= taken.spread(least > LARGEST_LEAN) & inside

    rows = (usable & (skewness * skewness > 6 * variance)).nonzero()[0]
    level = _CLEAR / groups.sizes[groups.starts.searchsorted(rows, "right") - 1]
    rows = rows[np.abs(skewness[rows]) > null_quantile(size[rows], level) * noisier[rows] ** 0.5]
    if len(rows):
        side, own = (skewness[rows] > 0).astype(np.intp), skewness[rows]
        leans[side, rows] = np.maximum(leans[side, rows], _debiased_lean(own, size[rows]))
    return leans, beyond


def adjust(
    statistics: SampleStatistics,
    adjustments: Adjustments,
    groups: Segments,
    pools: list[Bools],
    alike: float = 0.0,
) -> Adjusted:
    """Allow for autocorrelation, then skew. ``alike`` is the correlation of two skewnesses."""
    se, dof = statistics.se, statistics.dof
    size = dof + 1 if statistics.size is None else statistics.size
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
        beyond = lean > LARGEST_LEAN
    elif adjustments.skew and statistics.skewness is not None:
        cube = correlation * correlation * correlation
        noisier = (1 + cube) / (1 - cube)
        sound = ~diverged(statistics.skewness, size, se, groups)
        pools = [pool & sound for pool in pools]
        leans, beyond = _leans(statistics.skewness, size, noisier, groups, pools, alike)
        # A few uneven units can show any skewness by chance, so that deserves no warning.
        beyond &= (size >= _FEWEST_TO_TEST) | (statistics.size is None)
    if statistics.least_skewness is not None:
        lean = statistics.least_skewness / 2 / np.sqrt(size)
        leans = np.maximum(leans, [-lean, lean])
    signed = np.where(leans[1] >= leans[0], leans[1], -leans[0]) * factor
    leaning = Leaning(se, dof, signed.clip(-LARGEST_LEAN, LARGEST_LEAN))
    if not leans.any():
        return Adjusted(TTails.symmetric(se, dof), factor, beyond, leaning)
    # A sample that misses a long lower tail errs upwards.
    above, below = (ScaledT(*_lengthened(se, dof, size, lean * factor)) for lean in leans)
    return Adjusted(TTails(se, above, below), factor, beyond, leaning)


def _leans_of_pairs(se: Floats, skewness: Floats, size: Floats) -> Floats:
    """Return the signed lean of each rival's error less the reference's.

    The arguments describe the differences of all pairs, along (group, reference, rival). If the
    candidates have one shape but unequal variances, a difference leans as its noisier member does.
    So the signs cancel among one reference's rivals, and a noisy reference that missed its long
    tail shows no skew against anyone. The shape is therefore fitted to the whole table of pairs.
    """
    usable, count = np.isfinite(skewness) & (se > 0) & (size > 2), se.shape[1]
    if count < _FEWEST_FOR_SHAPE or not usable.any():
        return np.zeros(se.shape)
    rivals = Segments(np.full(len(se) * count, count))
    wild = diverged(skewness.ravel(), size.ravel(), se.ravel(), rivals).reshape(se.shape)
    sound = 2 * wild.sum(axis=1, keepdims=True) < count
    se = se * (sound & sound.swapaxes(1, 2))
    usable &= se > 0
    # Each candidate's own variance, without what all share, from D² = own + own.
    squares = (se / se.max(axis=(1, 2), keepdims=True)) ** 2
    sums = squares.sum(axis=1, keepdims=True)
    others = sound.sum(axis=2, keepdims=True) - 1
    own = np.maximum(sums - sums.sum(axis=2, keepdims=True) / (2 * others), 0.0)
    share = np.nan_to_num(own / (own + own.swapaxes(1, 2))) ** 1.5 * usable
    loading = share - share.swapaxes(1, 2)

    weight = (loading * loading).sum(axis=(1, 2))
    shape = (loading * np.where(usable, skewness, 0.0)).sum(axis=(1, 2)) / weight
    usual = (size * usable).sum(axis=(1, 2)) / usable.sum(axis=(1, 2))
    # Each candidate's own sample skewness enters all its pairs.
    spread = 4 * ((loading * share).sum(axis=1) ** 2).sum(axis=1) + 2 * weight
    clear = (np.abs(shape) * weight > _SKEWED * np.sqrt(null_variance(usual) * spread)).nonzero()[0]
    lean = np.zeros(len(se))
    if len(clear):
        lean[clear] = (
            np.sign(shape[clear])
            * _debiased_lean(shape[clear], usual[clear])
            * np.sqrt(usual[clear])
        )
    return np.where(usable, lean[:, None, None] * loading / np.sqrt(size), 0.0)


def with_leans(tails: TTails, dof: Floats, leans: Floats) -> TTails:
    """Lengthen tails as far as leans to the left and right call for. ``dof`` is Student's."""
    if not leans.any():
        return tails

    def longer(side: ScaledT, lean: Floats) -> ScaledT:
        flat = (each.ravel() for each in (tails.se, dof, dof + 1, lean))
        se, fewer = (each.reshape(lean.shape) for each in _lengthened(*flat))
        return ScaledT(np.maximum(side.se, se), np.minimum(side.dof, fewer))

    # A sample that misses a long lower tail errs upwards.
    return TTails(tails.se, longer(tails.above, leans[0]), longer(tails.below, leans[1]))


def difference_tails(
    statistics: SampleStatistics, adjustments: Adjustments, all_pairs: bool
) -> TTails:
    """Adjust differences along (group, reference, rival), pooled over each reference's rivals.

    What the candidates share cancels there, and what it hid comes out.
    """
    shape = statistics.se.shape
    pools = Segments(np.full(shape[0] * shape[1], shape[2]))
    everyone = np.ones(statistics.se.size, bool)
    adjusted = adjust(statistics.map(np.ravel), adjustments, pools, [everyone], _ALIKE)
    tails = adjusted.tails.map(lambda values: values.reshape(shape))
    if not (all_pairs and adjustments.skew == "auto") or statistics.skewness is None:
        return tails
    lean = _leans_of_pairs(statistics.se, statistics.skewness, statistics.dof + 1)
    return with_leans(tails, statistics.dof, np.array([-lean, lean]))
