"""How often rotated errors leave their boxes together: equation (12) of docs/method.md.

A rotation makes each error the cosine between its residuals and a random direction. Directions are
drawn given that one error is outside its box, so none is wasted, however small α is.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Floats, Ints

#: The cost of a group grows as the cube of its size. Beyond this, plain draws are no slower.
LARGEST_GROUP = 64
# Quasi-random points come in nets of this many. Each error gets one, and a group at least so many.
_POINTS, _FEWEST_NETS = 256, 8
# Cosines are tabulated over -log(tail), this far and with this many cells in a unit.
_FAR, _CELLS = 64, 64
# With fewer dimensions the cosines that matter are too near 1 for single precision.
_SINGLE_FROM = 12
# So many cosines fit the cache.
_TILE = 1 << 17


@lru_cache(maxsize=4)
def _points(seed: int) -> tuple[Floats, Floats, Floats]:
    """Return Sobol's nets: how far out the given error is, a spare uniform, and normal numbers."""
    sobol = scipy.stats.qmc.Sobol(LARGEST_GROUP + 1, seed=seed)
    uniform = sobol.random(LARGEST_GROUP * _POINTS).clip(1e-9).reshape(LARGEST_GROUP, _POINTS, -1)
    # The first coordinates are the most even, and the spare one matters least.
    normal = scipy.special.ndtri(uniform[..., 1:-1]).swapaxes(1, 2)
    depth = -_CELLS * np.log(uniform[..., 0])
    return depth, uniform[..., -1].copy(), np.ascontiguousarray(normal, dtype=np.float32)


@lru_cache(maxsize=1024)
def _lengths(seed: int, nets: int, rank: int, dimensions: int) -> Floats:
    """Return the length of each normal vector that lies across the given error's residuals."""
    _, spare, normal = _points(seed)
    squares = np.square(normal[:nets, : rank - 1], dtype=float).sum(axis=1)
    if dimensions > rank:
        squares += scipy.special.chdtri(dimensions - rank, spare[:nets])
    return np.asarray(np.sqrt(squares))


@lru_cache(maxsize=256)
def _cosines(dimensions: int) -> tuple[Floats, Floats]:
    """Tabulate the size that a cosine exceeds with each chance, and its rise to the next cell."""
    # Few quantiles are worked out, since the logarithm of the sine is nearly linear in log(tail).
    coarse = np.linspace(0, math.sqrt(_FAR), 200) ** 2
    sines = scipy.special.betaincinv((dimensions - 1) / 2, 0.5, np.exp(-coarse))
    logs = np.interp(np.arange(_FAR * _CELLS + 1) / _CELLS, coarse, np.log(sines))
    cosines = np.sqrt(-np.expm1(logs))
    return cosines, np.diff(cosines, append=cosines[-1])


def _place(one_sided: Floats) -> Floats:
    return np.asarray(-_CELLS * np.log(np.clip(2 * one_sided, math.exp(-_FAR), 1.0)))


def _cosine(place: Floats, dimensions: int) -> Floats:
    cosines, rise = _cosines(dimensions)
    cell = place.astype(np.intp)
    found: Floats = (place - cell) * rise.take(cell, mode="clip")
    found += cosines.take(cell, mode="clip")
    return found


def _facing(factor: Floats, own: Floats) -> Floats:
    """Reflect each factor so that its ``own`` row becomes the first axis."""
    sign, mirror = np.where(own[:, :1] < 0, -1.0, 1.0), own.copy()
    mirror[:, :1] += sign
    turned: Floats = (
        factor - (factor @ mirror[..., None]) * (mirror / np.abs(mirror[:, :1]))[:, None]
    )
    turned[..., 0] *= -sign
    return turned


def share_of_blame(
    factor: Floats,
    tails: tuple[Floats, Floats],
    given: tuple[Ints, Ints],
    dimensions: int,
    seed: int,
) -> Floats:
    """Return the mean of 1 / (the errors outside their boxes), given that one is above its own.

    ``factor`` lies along (group, candidate, axis), and has rows of length 1. ``tails`` has each
    error's chances of being above and below its box. ``given`` names groups and candidates.
    """
    _, size, rank = factor.shape
    repeats = math.ceil(_FEWEST_NETS / size)
    depth, _, normal = _points(seed)
    lengths = _lengths(seed, size * repeats, rank, dimensions)
    kind = np.float32 if dimensions >= _SINGLE_FROM else np.float64
    # Rounding must not count an error as outside.
    above, below = (
        (_cosine(_place(side), dimensions) + rank * np.finfo(kind).eps).astype(kind)[
            :, None, :, None
        ]
        for side in tails
    )
    shares, step = np.empty(len(given[0])), max(_TILE // (size * repeats * _POINTS), 1)
    for start in range(0, len(shares), step):
        group, own = (each[start : start + step] for each in given)
        nets = own[:, None] * repeats + np.arange(repeats)
        cosine = _cosine(_place(tails[0][group, own])[:, None, None] + depth[nets], dimensions)
        across = (np.sqrt(1 - cosine * cosine) / lengths[nets]).astype(kind)
        direction: Floats = np.empty((len(own), repeats, rank, _POINTS), kind)
        direction[:, :, 0] = cosine
        np.multiply(normal[nets, : rank - 1], across[:, :, None], out=direction[:, :, 1:])
        turned: Floats = _facing(factor[group], factor[group, own]).astype(kind)
        turned[np.arange(len(own)), own] = 0.0
        others = turned[:, None] @ direction
        outside = others > above[group]
        outside |= others < -below[group]
        count = outside.view(np.uint8).sum(axis=2, dtype=np.uint8)
        shares[start : start + step] = (1 / (count + np.float32(1))).mean(axis=(1, 2))
    return shares
