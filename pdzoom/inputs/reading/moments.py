"""Means, variances and serial correlation along the first axis, in one pass over any chunks."""

from __future__ import annotations

import math
from functools import partial, reduce
from typing import Any

import numpy as np

from pdzoom.core.numerics.typing import Array, Floats

# A summary has these rows. "steps" sums the squared differences of "pairs" of neighbours; the
# first and last values let a pair straddle two chunks.
FIELDS = ("size", "mean", "squares", "steps", "pairs", "first", "last", "others")
_SLAB = 1 << 17
# A summary outweighs a chunk of few samples, so such chunks are joined first, within reason.
_FEWEST_SAMPLES, _LARGEST_CHUNK = 32, 64 << 20


def _summarise_slab(values: Array) -> list[Any]:
    absent = np.isnan(values)
    gaps = absent.any()
    origin = np.fmax.reduce(values, axis=0) if gaps else values[0]
    # Measuring from one of the samples avoids cancellation, and keeps a constant cell at 0.
    shifted = np.subtract(values, origin, dtype=float)
    steps = shifted[1:] - shifted[:-1]
    size: Any = len(values)
    pairs = size - 1
    if gaps:
        broken = absent[1:] | absent[:-1]
        shifted[absent], steps[broken] = 0.0, 0.0
        size, pairs = size - absent.sum(axis=0), pairs - broken.sum(axis=0)
    total = shifted.sum(axis=0)
    shift = total / size
    squares = np.maximum(np.einsum("i...,i...->...", shifted, shifted) - total * shift, 0)
    mean = np.where(np.isfinite(total), origin + shift, np.inf)
    steps = np.einsum("i...,i...->...", steps, steps)
    others: Any = ~absent[0] & (values[0] != 0) & (values[0] != 1)
    if not others.all():
        others = (~absent & (values != 0) & (values != 1)).sum(axis=0)
    return [size, mean, squares, steps, pairs, values[0], values[-1], others]


def _summarise(values: Array, bounds: tuple[float, float] | None) -> Floats:
    summary = np.zeros((len(FIELDS), *values.shape[1:]))
    if not values.size:
        summary[[1, 2, 5, 6]] = np.nan
        return summary
    if bounds:
        for extreme in (np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)):
            if extreme < bounds[0] or extreme > bounds[1]:
                raise ValueError(f"A sample is outside bounds={bounds}: {extreme}.")
    width = max(_SLAB * values.shape[1] // values.size, 1)
    with np.errstate(all="ignore"):
        for start in range(0, values.shape[1], width):
            part = slice(start, start + width)
            for row, result in zip(summary, _summarise_slab(values[:, part]), strict=True):
                row[part] = result
    return summary


def _join(early: Floats, late: Floats) -> Floats:
    """Return the summary of two consecutive runs, by the update of Chan, Golub and LeVeque."""
    joined = early + late
    with np.errstate(all="ignore"):
        gap, share = late[1] - early[1], late[0] / joined[0]
        joined[1] = np.where(np.isinf(early[1]), np.inf, early[1] + gap * share)
        joined[2] += gap * gap * early[0] * share
        step = late[5] - early[6]
    for one, other in [(early, late), (late, early)]:
        np.copyto(joined[1:3], one[1:3], where=other[0] == 0)
    paired = ~np.isnan(step)
    np.add(joined[3], step * step, out=joined[3], where=paired)
    joined[4] += paired
    joined[5], joined[6] = early[5], late[6]
    return joined


def _join_all(stacked: Floats) -> Floats:
    return reduce(_join, np.split(stacked, len(stacked) // len(FIELDS)))


def summarise(values: Any, bounds: tuple[float, float] | None) -> Any:
    """Replace the first axis of a NumPy or dask array, which needs two, by the ``FIELDS``."""
    if isinstance(values, np.ndarray):
        return _summarise(values, bounds)
    rows = len(FIELDS)

    def per_block(array: Any, function: Any) -> Any:
        chunks = ((rows,) * array.numblocks[0], *array.chunks[1:])
        return array.map_blocks(function, chunks=chunks, meta=np.empty((0,) * array.ndim))

    sample_bytes = values.itemsize * max(math.prod(values.chunksize[1:]), 1)
    thickness = min(_FEWEST_SAMPLES, _LARGEST_CHUNK // sample_bytes)
    if 2 * values.chunksize[0] <= thickness:
        values = values.rechunk({0: thickness // values.chunksize[0] * values.chunksize[0]})
    summary = per_block(values, partial(_summarise, bounds=bounds))
    while summary.numblocks[0] > 1:
        summary = per_block(summary.rechunk({0: 2 * rows}), _join_all)
    return summary
