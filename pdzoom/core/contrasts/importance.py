"""Critical values by importance sampling: equation (23) of docs/method.md.

Plain draws seldom exceed a critical value, so most are wasted. Here every draw is made given that
one pair, picked by its own probability, does. If N pairs then exceed, the mean of 1/N is the ratio
of the probability that any does to the sum of their probabilities, whatever the error level.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pdzoom.core.contest import Settings
from pdzoom.core.contrasts.critical_values import Families
from pdzoom.core.noise.dependence import Pairs
from pdzoom.core.noise.student import Student
from pdzoom.core.noise.tails import to_level, to_z
from pdzoom.core.numerics.arrays import Bools, Floats, Ints

# The ratio is found to this relative error, which moves a critical value by about a tenth of that.
_ACCURACY = 0.025
# Draws come in stages that grow by this factor. A decision ends this many simulation errors from α.
_FIRST, _GROWTH, _MOST, _CLEAR = 16, 4, 1 << 16, 4.0
# A stage has at most this many draws times pairs. Once that leaves fewer draws than the first of
# these, the critical values move to Bonferroni's, which they reach at the second.
_WORK, _TRUSTED, _FEWEST = 1 << 22, 12, 4
# Independent candidates gain little from draws, and cost little without. Above this size they get
# ever fewer.
_FULL_SIZE = 200
# A value has settled once a stage moves it by less than this share; the next would by far less.
_SETTLED = 0.015
# Errors are formed this many at a time, to stay in the cache.
_TILE = 1 << 18
# Draws serve a group only if they give each difference its variance to within this share.
_MISFIT = 0.05
# The smallest variance of a difference, beside a largest of 1, that each type of number resolves.
_RESOLVED = {np.float32: 1e-4, np.float64: 1e-13}
# Quantiles are interpolated in √(-log tail), up to this value and with this many cells in a unit.
_DEEPEST, _CELLS = 26, 64


@lru_cache(maxsize=64)
def _quantiles(dof: float, on_sphere: bool) -> tuple[Floats, Floats]:
    """Tabulate the one-sided quantiles of t, or of the cosine that gives it, and their rises."""
    tails = np.exp(-((np.arange(_DEEPEST * _CELLS + 2) / _CELLS) ** 2)).clip(max=0.5)
    t = to_z(tails) if math.isinf(dof) else Student.of(dof).inverse(2 * tails).clip(max=1e30)
    values = t / np.sqrt(dof + t * t) if on_sphere else t
    return values, np.diff(values)


@dataclass(frozen=True)
class _Spherical:
    """The distribution of the vector that makes a draw: normal, on a sphere, or multivariate t."""

    #: The coordinates that matter; the dimensions of the sphere; a shared variance's degrees.
    columns: int
    dimensions: float
    pooled: float

    def quantile(self, tail: Floats) -> Floats:
        """Return the values of one coordinate that are exceeded with these probabilities."""
        values, rises = _quantiles(
            min(self.dimensions - 1, self.pooled), self.dimensions < math.inf
        )
        place = np.minimum(np.sqrt(-np.log(tail)), _DEEPEST) * _CELLS
        cell = place.astype(np.intp)
        return np.asarray(values.take(cell) + (place - cell) * rises.take(cell))

    def draw(self, seed: int, count: int) -> tuple[Floats, Floats, Floats]:
        """Return normal vectors as columns, a χ² for ``scale``, and two rows of uniform numbers."""
        rng = np.random.default_rng([seed, count])
        latent, squares = rng.standard_normal((self.columns, count)), np.zeros(count)
        if self.dimensions < math.inf:
            unseen = self.dimensions - self.columns
            squares = (latent * latent).sum(axis=0) + (
                rng.chisquare(unseen, count) if unseen else 0
            )
        elif self.pooled < math.inf:
            squares = rng.chisquare(self.pooled + 1, count)
        # A Latin hypercube spreads the pairs, and the depths in their tails, evenly.
        strata = np.array([np.arange(count), rng.permutation(count)])
        return latent, squares, (strata + 1 - rng.random(strata.shape)) / count

    def scale(self, given: Floats, was: Floats, squares: Floats) -> Floats:
        """Return the factor for the other coordinates, if one that ``was`` normal is ``given``."""
        if self.dimensions < math.inf:
            return np.sqrt(np.maximum(1 - given**2, 0) / np.maximum(squares - was**2, 1e-300))
        if self.pooled < math.inf:
            return np.sqrt((self.pooled + given * given) / squares)
        return np.ones_like(given)


def _points(squares: Floats, columns: int) -> Floats:
    """Return points with these squared distances, as far as so few columns can give them.

    This is classical scaling, to which noise that all candidates share makes no difference.
    """
    size, centred = squares.shape[1], squares - squares.mean(axis=1, keepdims=True)
    products = (centred.mean(axis=2, keepdims=True) - centred) / 2
    values, vectors = np.linalg.eigh(products)
    # The sign of an eigenvector is arbitrary, and must not change the answer.
    vectors *= np.where(np.sqrt(np.arange(2, 2 + size)) @ vectors < 0, -1, 1)[:, None]
    factor = (vectors * np.sqrt(np.maximum(values, 0))[:, None])[..., -columns:]
    # Nor must the basis, where eigenvalues are equal.
    return np.asarray(factor @ vectors.swapaxes(1, 2) if columns == size else factor)


@dataclass(frozen=True)
class _Geometry:
    """Points whose distances are the standard errors of the differences, up to a factor."""

    #: The candidates along (group, candidate, coordinate), their scalar products and distances.
    points: Floats
    products: Floats
    distances: Floats
    #: Whether each group's distances are right. Too few columns, or rounding, may spoil them.
    fits: Bools
    #: The cheapest type of number that resolves the shortest distance.
    precision: type[np.float32 | np.float64]

    @classmethod
    def of(cls, se: Floats, columns: int) -> _Geometry:
        squares = (se / np.maximum(se.max(axis=(1, 2), keepdims=True), 1e-300)) ** 2
        squares *= ~np.eye(se.shape[1], dtype=bool)
        points = _points(squares, columns)
        products = points @ points.swapaxes(1, 2)
        norms = np.einsum("gii->gi", products)
        found = norms[:, None] + norms[..., None] - 2 * products
        right = (np.abs(found - squares) <= _MISFIT * squares) & (squares > _RESOLVED[np.float64])
        fits = (right | (squares == 0)).all(axis=(1, 2))
        coarse = ((squares > _RESOLVED[np.float32]) | (squares == 0))[fits].all()
        precision = np.float32 if coarse else np.float64
        return cls(points, products, np.sqrt(found.clip(1e-300)), fits, precision)


def _picked(tails: Floats, uniform: Floats) -> Ints:
    """Return for each family and each uniform number a pair's flat index, as likely as its tail."""
    running = tails.cumsum(axis=1)
    running /= running[:, -1:]
    rows = np.arange(len(tails))[:, None]
    places = (running + rows).ravel().searchsorted(uniform * (1 - 1e-9) + rows + 1e-10)
    return np.asarray(np.minimum(places, (rows + 1) * tails.shape[1] - 1))


@dataclass(frozen=True)
class _Stage:
    """Draws that all groups of one shape share."""

    spherical: _Spherical
    geometry: _Geometry
    latent: Floats
    squares: Floats
    uniform: Floats

    def _errors(self, families: Families, owner: Ints, tails: Floats, length: Floats) -> Floats:
        """Return the errors along (family, candidate, draw), given that a picked pair exceeds."""
        real: type[np.floating] = self.geometry.precision
        size, pick = self.geometry.points.shape[1], _picked(tails, self.uniform[0])
        first, second = (
            np.broadcast_to(each, tails.shape).take(pick)
            for each in (families.reference, families.rival)
        )
        groups, place = np.unique(owner, return_inverse=True)
        plain, count = self.geometry.points[groups] @ self.latent, pick.shape[1]
        start, length = place[:, None] * size * count + np.arange(count), length.take(pick)
        was = (plain.take(start + second * count) - plain.take(start + first * count)) / length
        given = self.spherical.quantile(tails.take(pick) * self.uniform[1])
        scale = self.spherical.scale(given, was, self.squares)
        # Each error moves with its scalar product with the picked pair's direction.
        rows, start = (
            self.geometry.products[groups].astype(real).reshape(-1, size),
            place[:, None] * size,
        )
        along = rows.take(start + second, axis=0)
        along -= rows.take(start + first, axis=0)
        errors = np.ascontiguousarray(along.swapaxes(1, 2))
        errors *= ((given - scale * was) / length).astype(real)[:, None]
        moved = plain.astype(real)[place]
        moved *= scale.astype(real)[:, None]
        return np.asarray(np.add(errors, moved, out=errors))

    def shares(self, families: Families, owner: Ints, z: Floats) -> Floats:
        """Return 1/N along (family, draw), where N pairs exceed z, and their floors."""
        first, second, size = families.reference, families.rival, self.geometry.points.shape[1]
        length = self.geometry.distances.take((owner[:, None] * size + first) * size + second)
        tails, own = families.tails(z), np.arange(len(z))[:, None]
        errors = self._errors(families, owner, tails + 1e-300, length)
        cut = self.spherical.quantile(tails if families.floored else to_level(z)[:, None]) * length
        cut = np.where(tails > 0, cut, np.inf).astype(errors.dtype)
        count, step = (
            np.zeros((len(z), errors.shape[2]), np.int32),
            max(_TILE // errors[:, 0].size, 1),
        )
        for left in range(0, cut.shape[1], step):
            some = np.s_[:, left : left + step]
            gaps = (
                errors[own, second[some]]
                - errors[own, first if first.shape[1] == 1 else first[some]]
            )
            count += (gaps > cut[some][..., None]).sum(axis=1, dtype=np.int32)
        return 1 / np.maximum(count, 1)


class MonteCarlo:
    """Critical values from draws. Those of a group that the draws cannot serve are Bonferroni's."""

    def __init__(self, pairs: Pairs, settings: Settings, exhaustive: bool = False) -> None:
        """Hold the tables of all pairs. With ``exhaustive``, a large one gets no fewer draws."""
        self._pairs, self._settings, size = pairs, settings, pairs.se.shape[2]
        fading = min(_FULL_SIZE / size, 1) ** 3 if pairs.disjoint.all() else 1
        most = _MOST if exhaustive else min(int(_WORK // size**2 * fading), _MOST)
        self._trust = min(math.log(max(most / _FEWEST, 1), _TRUSTED / _FEWEST), 1)
        if settings.draws:
            # About as precise as so many plain draws. All are used unless a decision is clear.
            most = min(most, math.ceil(settings.alpha * settings.draws))
        self._accuracy = 0.0 if settings.draws else _ACCURACY
        self._counts = [most] if self._trust else []
        while self._counts and self._counts[0] >= _GROWTH * _FIRST:
            self._counts.insert(0, self._counts[0] // _GROWTH)
        self._found: dict[tuple[float, ...], _Geometry] = {}

    def _shapes(self, families: Families) -> Iterator[tuple[_Spherical, Ints, Ints, _Geometry]]:
        """Yield each distribution, its families, whose points each has, and those points."""
        pairs = self._pairs
        shapes = np.column_stack([pairs.dimensions.ravel(), pairs.pooled.ravel()])[families.group]
        kinds, kind = np.unique(shapes, axis=0, return_inverse=True)
        for place, (dimensions, pooled) in enumerate(kinds.tolist() if self._counts else []):
            if dimensions >= 2:
                which = (kind.ravel() == place).nonzero()[0]
                groups, owner = np.unique(families.group[which], return_inverse=True)
                spherical = _Spherical(int(min(pairs.se.shape[2], dimensions)), dimensions, pooled)
                if (key := tuple(groups.tolist())) not in self._found:
                    self._found = {key: _Geometry.of(pairs.se[groups], spherical.columns)}
                fits = self._found[key].fits[owner]
                yield spherical, which[fits], owner[fits], self._found[key]

    def _ratios(
        self, stage: _Stage, families: Families, owner: Ints, z: Floats
    ) -> tuple[Floats, Floats]:
        """Return each family's ratio at z, and its relative error.

        One more draw with N = 1 stands for those that are rare but weigh most. It errs wide.
        """
        count, (sums, squares) = len(stage.squares), np.ones((2, len(z)))
        step = max(_TILE // (count * stage.geometry.points.shape[1]), 1)
        for top in range(0, len(z), step):
            part = slice(top, top + step)
            shares = stage.shares(families.take(part), owner[part], z[part])
            sums[part] += shares.sum(axis=1)
            squares[part] += (shares * shares).sum(axis=1)
        ratio = sums / (count + 1)
        variance = (squares / (count + 1) / ratio**2 - 1).clip(0) / count + (0.5 / sums) ** 2
        return ratio**self._trust, np.sqrt(variance)

    def _stages(self, spherical: _Spherical, geometry: _Geometry) -> Iterator[_Stage]:
        for count in self._counts:
            yield _Stage(spherical, geometry, *spherical.draw(self._settings.seed, count))

    def exceeded(self, families: Families, score: Floats) -> Bools:
        """Tell whether each score is shown to be above its family's critical value.

        A close decision ends at half the usual error, and that error counts against showing it.
        """
        shown, fine = np.zeros(len(score), dtype=bool), self._accuracy / 2
        needed = families.alpha / families.tails(score).sum(axis=1)
        for spherical, which, owner, geometry in self._shapes(families):
            for stage in self._stages(spherical, geometry):
                ratio, error = self._ratios(stage, families.take(which), owner, score[which])
                shown[which] = ratio * (1 + np.minimum(error, fine)) <= needed[which]
                unclear = (np.abs(np.log(ratio / needed[which])) < _CLEAR * error) & (error > fine)
                if not len(which := which[unclear]):
                    break
                owner = owner[unclear]
        return shown

    def critical(self, families: Families, score: Floats | None = None) -> Floats:
        """Return the critical values.

        Each stage takes the ratio at the value of the one before, from Bonferroni's down. Where it
        only matters whether a ``score`` is above the value, an upper limit is returned once that is
        clear.
        """
        result = families.bonferroni()
        for spherical, which, owner, geometry in self._shapes(families):
            z = result[which]
            for stage in self._stages(spherical, geometry):
                some, before = families.take(which), z
                ratio, error = self._ratios(stage, some, owner, z)
                z = result[which] = some.bonferroni(ratio)
                going = (error > self._accuracy) | (np.abs(z - before) > _SETTLED * z)
                if score is not None:
                    high = some.bonferroni(ratio * np.exp(_CLEAR * error))
                    low = some.bonferroni(ratio * np.exp(-_CLEAR * error)) - np.abs(z - before)
                    clear = going & ((score[which] > high) | (score[which] < low))
                    result[which[clear]], going = high[clear], going & ~clear
                if not going.any():
                    break
                which, owner, z = which[going], owner[going], z[going]
        return result
