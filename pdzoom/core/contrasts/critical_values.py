"""Critical values for the largest of several standardised differences, as normal quantiles."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from pdzoom.core.contest import Settings
from pdzoom.core.noise.joint.base import Pairs
from pdzoom.core.noise.joint.draws import draws_needed
from pdzoom.core.noise.joint.samplers import PooledSampler, RotationSampler, Sampler
from pdzoom.core.noise.tails.levels import to_level, to_z
from pdzoom.core.numerics.typing import Array, Bools, Floats, Ints

#: The most candidates of a group whose differences get a joint critical value.
JOINT_LIMIT = 200
#: The most candidates of a group that get a table of all pairs.
PAIR_LIMIT = 1000
# Past this many draws the level is so small that Bonferroni's value is nearly as good.
_MOST_DRAWS = 1_000_000
# Draws are added in stages. One ends a decision that is this many simulation errors from α.
_CLEAR, _FIRST_HITS, _GROWTH = 4.0, 40, 4
# With more pairs than this, someone is often at the boundary, and the seed should seldom decide.
_LONG = 25
# Errors are formed this many at a time, to stay in the cache.
_TILE = 1 << 19
# Draws serve a group only if they give each difference its variance to within this share.
_MISFIT = 0.05


@dataclass(frozen=True)
class Families:
    """Sets of ordered pairs, each within one group, whose largest error is to be bounded.

    The arrays have a row for each family, and broadcast to a column for each pair.
    """

    group: Ints
    reference: Ints
    rival: Ints
    #: The z that a pair's error must exceed to count at all; infinite if the pair never counts.
    floor: Floats
    alpha: Floats

    def take(self, which: Ints | slice) -> Families:
        """Return some of the families."""
        reference, rival = (
            each[which] if len(each) > 1 else each for each in (self.reference, self.rival)
        )
        return Families(self.group[which], reference, rival, self.floor[which], self.alpha[which])

    @cached_property
    def lone(self) -> Floats:
        """The uncorrected critical values."""
        return to_z(self.alpha)

    def bonferroni(self) -> Floats:
        """Return the critical values by the union bound; a pair with a high floor pays less."""
        counted = np.isfinite(self.floor)
        level = self.alpha / np.maximum(counted.sum(axis=1), 1)
        if (self.floor[counted] > 0).any():
            charge = to_level(self.floor)
            for _ in range(3):
                active = charge >= level[:, None]
                level = (self.alpha - charge.sum(axis=1, where=~active)) / active.sum(axis=1).clip(
                    1
                )
        return to_z(level)


@dataclass(frozen=True)
class _Distribution:
    """The distribution of one standardised difference, and the vectors that make the draws."""

    columns: int
    dimensions: float
    pooled: float

    def latent(self, seed: int, count: int) -> Floats:
        shape: Floats = np.empty((0, self.columns), np.float32)
        sampler = Sampler(shape)
        if self.dimensions < math.inf:
            sampler = RotationSampler(shape, self.dimensions)
        elif self.pooled < math.inf:
            sampler = PooledSampler(shape, self.pooled)
        return np.ascontiguousarray(sampler.latent(np.random.default_rng([seed, count]), count).T)

    def to_z(self, raw: Floats) -> Floats:
        raw, dof = raw.astype(float), min(self.dimensions - 1, self.pooled)
        if self.dimensions < math.inf:
            raw = raw * np.sqrt(dof / np.maximum(1 - raw * raw, 0))
        return raw if math.isinf(dof) else to_z(scipy.special.stdtr(dof, -raw))

    def to_raw(self, z: Floats) -> Floats:
        dof = min(self.dimensions - 1, self.pooled)
        if math.isinf(dof):
            return z
        t: Floats = np.abs(scipy.special.stdtrit(dof, np.maximum(to_level(z), 1e-30)))
        return t / np.sqrt(dof + t * t) if self.dimensions < math.inf else t


class MonteCarlo:
    """Critical values from draws, which all groups of one shape share."""

    def __init__(self, pairs: Pairs, settings: Settings) -> None:
        self._pairs, self._settings = pairs, settings

    def _factors(self, groups: Ints, columns: int) -> tuple[Floats, Bools]:
        """Return points whose distances are the standard errors of the differences, up to a factor.

        Also tell whether so few columns can give them. This is classical scaling, to which noise
        that all candidates share makes no difference.
        """
        se = self._pairs.se[groups]
        squares = (se / np.maximum(se.max(axis=(1, 2), keepdims=True), 1e-300)) ** 2
        squares *= ~np.eye(se.shape[1], dtype=bool)
        centred = squares - squares.mean(axis=1, keepdims=True)
        values, vectors = np.linalg.eigh((centred.mean(axis=2, keepdims=True) - centred) / 2)
        # The sign of an eigenvector is arbitrary, and must not change the answer.
        vectors *= np.where(np.sqrt(np.arange(2, 2 + se.shape[1])) @ vectors < 0, -1, 1)[:, None]
        factor = (vectors * np.sqrt(np.maximum(values, 0))[:, None])[..., -columns:]
        if columns == se.shape[1]:
            # Nor must the basis, where eigenvalues are equal.
            factor = factor @ vectors.swapaxes(1, 2)
        products = factor @ factor.swapaxes(1, 2)
        lengths = np.einsum("gii->gi", products)
        error = np.abs(lengths[:, None] + lengths[..., None] - 2 * products - squares)
        return factor, ((error <= _MISFIT * squares) | (squares == 0)).all(axis=(1, 2))

    def _distributions(
        self, families: Families
    ) -> Iterator[tuple[_Distribution, Ints, Floats, Ints]]:
        """Yield each distribution, its families, their groups' factors, and whose is which."""
        found = self._pairs
        shapes = np.column_stack([found.dimensions.ravel(), found.pooled.ravel()])[families.group]
        kinds, kind = np.unique(shapes, axis=0, return_inverse=True)
        for place, (dimensions, pooled) in enumerate(kinds.tolist()):
            if dimensions >= 2:
                which = (kind.ravel() == place).nonzero()[0]
                groups, owner = np.unique(families.group[which], return_inverse=True)
                distribution = _Distribution(
                    int(min(found.se.shape[2], dimensions)), dimensions, pooled
                )
                factors, fits = self._factors(groups, distribution.columns)
                yield distribution, which[fits[owner]], factors, owner[fits[owner]]

    def _counts(self, pairs: int) -> list[int]:
        """Return the number of draws at each stage. The largest of many pairs varies less."""
        alpha = self._settings.alpha
        last = self._settings.draws or draws_needed(alpha, radius=float(to_z(alpha / pairs**0.5)))
        if self._settings.draws is None and last > _MOST_DRAWS:
            return []
        counts = [last]
        while counts[0] * alpha >= _GROWTH * _FIRST_HITS:
            counts.insert(0, counts[0] // _GROWTH)
        return counts

    def _maxima(
        self,
        distribution: _Distribution,
        families: Families,
        factors: Floats,
        owner: Ints,
        count: int,
    ) -> Iterator[tuple[slice, Array]]:
        """Yield some families at a time, with the largest counted error of each draw."""
        latent, pairs = distribution.latent(self._settings.seed, count), families.floor.shape[1]
        height = max(_TILE // (pairs * min(count, 4096)), 1)
        width = max(_TILE // (pairs * height), 256)
        for top in range(0, len(owner), height):
            part = slice(top, top + height)
            some, group = families.take(part), owner[part, None]
            counted = np.isfinite(some.floor)
            used = counted.any(axis=0)
            directions = (factors[group, some.rival] - factors[group, some.reference])[:, used]
            length = np.linalg.norm(directions, axis=2, keepdims=True)
            directions *= np.where(counted[:, used, None] & (length > 0), 1 / length, 0)
            mixing = directions.reshape(-1, distribution.columns).astype(np.float32)
            floor = np.where(counted, some.floor, 0)[:, used]
            cut = distribution.to_raw(floor)[..., None].astype(np.float32) if floor.any() else None
            largest = np.empty((len(group), count), np.float32)
            for left in range(0, count, width):
                errors = (mixing @ latent[:, left : left + width]).reshape(*floor.shape, -1)
                if cut is not None:
                    errors *= errors > cut
                errors.max(axis=1, out=largest[:, left : left + width])
            yield part, largest

    def exceeded(self, families: Families, score: Floats) -> Bools:
        """Tell whether each score is shown to be above its family's critical value."""
        shown, counts = np.zeros(len(score), dtype=bool), self._counts(families.floor.shape[1])
        if counts and self._settings.draws is None and families.floor.shape[1] > _LONG:
            counts.append(_GROWTH * counts[-1])
        for distribution, which, factors, owner in self._distributions(families):
            for count in counts:
                some, hits = families.take(which), np.ones(len(which))
                raw = distribution.to_raw(score[which]).astype(np.float32)[:, None]
                for part, largest in self._maxima(distribution, some, factors, owner, count):
                    hits[part] += np.count_nonzero(largest >= raw[part], axis=1)
                due = some.alpha * (count + 1)
                shown[which] = hits <= due
                unclear = np.abs(hits - due) < _CLEAR * np.sqrt(due)
                which, owner = which[unclear], owner[unclear]
        return shown

    def critical(
        self, families: Families, matters: Callable[[Ints, Floats, Floats], Bools] | None = None
    ) -> Floats:
        """Return the critical values; infinite where the draws cannot tell.

        ``matters`` tells for which families it makes a difference where between two limits the
        value lies. The others get the upper limit, from fewer draws.
        """
        result, counts = np.full(len(families.group), np.inf), self._counts(families.floor.shape[1])
        for distribution, which, factors, owner in self._distributions(families):
            for count in counts if matters else counts[-1:]:
                some, limits = families.take(which), np.empty((2, len(which)))
                due = some.alpha * (count + 1)
                slack = _CLEAR * np.sqrt(due) * (count < counts[-1])
                above = np.array([due + slack, due - slack]).astype(int).clip(0, count)
                for part, largest in self._maxima(distribution, some, factors, owner, count):
                    places = count - above[:, part].clip(1)
                    largest.partition(np.unique(places), axis=1)
                    limits[:, part] = largest[np.arange(len(largest)), places]
                low, high = np.where(above > 0, distribution.to_z(limits), np.inf)
                result[which] = high
                if matters:
                    unclear = matters(which, low, high)
                    which, owner = which[unclear], owner[unclear]
        return result
