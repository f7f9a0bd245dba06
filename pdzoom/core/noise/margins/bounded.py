"""Gaffke's limits for the mean of samples within known bounds: equation (21) of docs/method.md."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import scipy

from pdzoom.core.noise.margins.exact import ExactMargins
from pdzoom.core.noise.tails import SubGaussian, Tail
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.core.numerics.exponentials import FEW, log_probability_above_zero, radau_rule
from pdzoom.core.numerics.roots import find_root
from pdzoom.core.numerics.segments import CACHED, Segments

_AT_ONCE = 1 << 21


def _score(room: Floats, shapes: Floats, left: Floats) -> Floats:
    """Return the normal quantile of the chance that a random mean leaves less than ``left``.

    ``room`` is each sample's distance from the bound, and its first column is the bound itself.
    """
    weights = np.where(shapes > 0, left[:, None] - room, 0.0)
    score = np.where(left > 0, np.inf, -np.inf)
    mixed = (left > 0) & (weights.min(axis=1) < 0)
    chance = log_probability_above_zero(weights[mixed], shapes[mixed])
    score[mixed] = scipy.special.ndtri_exp(np.minimum(chance, 0))
    return score


@dataclass(frozen=True)
class Bounded(ExactMargins):
    """Each candidate's samples, and their moments, which decide most comparisons alone."""

    #: Returns the samples at some of the ``index``, a row for each, padded with NaN.
    read: Callable[[Ints], Floats]
    index: Ints
    bounds: tuple[float, float]
    mean: Floats
    squares: Floats
    size: Floats
    #: The effective sample size over the size: 1, or less if the series is autocorrelated.
    efficiency: Floats
    #: The usual standard errors; 0 for a single sample.
    usual_se: Floats
    tail: Tail = field(default=SubGaussian(), kw_only=True)
    #: For each bound, the rules that have been made, by their ``index``.
    _rules: tuple[dict[int, Floats], dict[int, Floats]] = field(
        default_factory=lambda: ({}, {}), kw_only=True, repr=False, compare=False
    )
    limits_follow_estimate = False

    @property
    def hoeffding(self) -> Floats:
        """The scale with which a mean of values within the bounds is sub-Gaussian."""
        return (self.bounds[1] - self.bounds[0]) / 2 / np.sqrt(self.size * self.efficiency)

    @property
    def resolution(self) -> Floats:
        return (self.bounds[1] - self.bounds[0]) / self.size / self.efficiency

    def standard_error(self, se: Floats) -> Floats:
        return self.usual_se

    def as_normal(self, x: Floats, se: Floats) -> tuple[Floats, Floats]:
        # Samples that happen to agree do not make a value known.
        return x, np.hypot(self.usual_se, self.resolution / 2)

    def _distances(self, rows: Ints, upper: bool) -> Iterator[tuple[Ints, Floats]]:
        """Yield some of these rows, and their samples' distances from a bound, padded with NaN."""
        # Sizes within a factor of two go together, so that padding costs little.
        order, runs = Segments.gather(np.log2(self.size[rows]).astype(np.intp))
        for alike in np.split(rows[order], runs.starts[1:])[: runs.count]:
            step = max(int(_AT_ONCE // self.size[alike].max()), 1)
            for some in np.split(alike, range(step, len(alike), step)):
                values = self.read(self.index[some])
                yield some, np.abs(values.astype(float) - self.bounds[upper])

    def _condensed(self, rows: Ints, upper: bool) -> tuple[Floats, Floats]:
        """Return a few distances that stand for these rows' many, and how many each stands for."""
        index, known = self.index, self._rules[upper]
        distinct, first, inverse = np.unique(index[rows], return_index=True, return_inverse=True)
        new = rows[first[[each not in known for each in distinct.tolist()]]]
        for some, room in self._distances(new, upper):
            known.update(zip(index[some].tolist(), np.stack(radau_rule(room), 1), strict=True))
        rules = np.array([known[each] for each in distinct.tolist()])[inverse]
        return rules[:, 0], rules[:, 1]

    def _batches(self, rows: Ints, upper: bool) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Yield some of these rows, the ``room`` of ``_score``, and its gamma shapes."""
        many = self.size[rows] >= FEW
        for some, room in self._distances(rows[~many], upper):
            room = np.pad(np.sort(room)[:, : int(self.size[some].max())], ((0, 0), (1, 0)))
            shapes = ~np.isnan(room) * self.efficiency[some, None]
            shapes[:, 0] = 1.0
            yield some, np.nan_to_num(room), shapes
        rows = rows[many]
        for start in range(0, len(rows), CACHED):
            some = rows[start : start + CACHED]
            room, counts = self._condensed(some, upper)
            shapes = counts * self.efficiency[some, None]
            shapes[:, 0] += 1.0
            yield some, room, shapes

    def _limit(self, level: Floats, upper: bool) -> Floats:
        level = np.broadcast_to(level, self.mean.shape)
        most, width = np.abs(self.bounds[upper] - self.mean), self.bounds[1] - self.bounds[0]
        # The search starts between Hoeffding's limit and the mean.
        left = np.maximum(
            most - width * np.sqrt(-np.log(level) / 2 / self.size / self.efficiency), 0
        )
        for rows, room, shapes in self._batches(((most > 0) & (level > 0)).nonzero()[0], upper):
            target = scipy.special.ndtri(level[rows])

            def excess(
                shrink: Floats,
                given: tuple[Floats, ...] = (room, shapes, most[rows], target),
            ) -> Floats:
                room, shapes, most, target = given
                return _score(room, shapes, most * np.exp(-shrink)) - target

            farthest = np.minimum(np.log(most[rows] / left[rows]), 30.0)
            spread = (
                np.sqrt(self.squares[rows] / self.efficiency[rows]) / self.size[rows] / most[rows]
            )
            # A guess from the moments nearly always brackets the root closely.
            guess = -np.log(level[rows]) / self.size[rows] / self.efficiency[rows] - target * spread
            guess = np.clip(guess, 0, farthest)
            beyond = excess(guess) > 0
            low, high = np.where(beyond, guess, 0), np.where(beyond, farthest, guess)
            shrink = find_root(excess, low, high, atol=1e-7 * guess)
            left[rows] = most[rows] * np.exp(-shrink) * (shrink < 30)
        return np.asarray(self.bounds[1] - left if upper else self.bounds[0] + left)

    def _reaches(self, level: Floats, value: Floats, upper: bool) -> Bools:
        sign, level = 1 if upper else -1, np.broadcast_to(level, self.mean.shape)
        distance = sign * (value - self.mean)
        left = np.broadcast_to(sign * (self.bounds[upper] - value), distance.shape)
        # Bernstein's bound on the chance: the weights are at most ``left``.
        variance = self.efficiency * (self.squares + self.size * distance**2) + left**2
        ratio = left * np.maximum(self.efficiency * self.size * distance - left, 0) / variance
        possible = -variance / left**2 * (1 + ratio - np.sqrt(1 + 2 * ratio)) >= np.log(level)
        reaches: Bools = (distance <= 0) | ((level == 0) & (left >= 0))
        for rows, room, shapes in self._batches(
            (possible & ~reaches & (left > 0)).nonzero()[0], upper
        ):
            reaches[rows] = _score(room, shapes, left[rows]) >= scipy.special.ndtri(level[rows])
        return reaches
