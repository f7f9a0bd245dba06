"""Moments, or least-squares fits in time, along the first axis, in one pass over any chunks."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from pdzoom.core.noise.samples.least_squares import LeastSquares
from pdzoom.core.numerics.arrays import Array, Floats

# "steps" sums the squared differences of "pairs" of neighbours; the first and last values let a
# pair straddle two chunks.
_ALWAYS = ("size", "estimate", "squares", "steps", "pairs", "first", "last")
_OF_SHAPE = ("cubes", "others")
_SLAB = 1 << 16
# A summary outweighs a chunk of few samples, so such chunks are joined first, within reason.
_FEWEST_SAMPLES, _LARGEST_CHUNK = 32, 64 << 20
Sums = dict[str, Any]
Bounds = tuple[float, float] | None


def _dot(*factors: Array) -> Array:
    return np.asarray(np.einsum(",".join(["i..."] * len(factors)) + "->...", *factors))


def _summarise_slab(values: Array, shape: bool) -> Sums:
    absent: Any = np.isnan(values)
    absent = absent if absent.any() else None
    offset = values[0] if absent is None else np.fmax.reduce(values, axis=0)
    # Measuring from one of the samples avoids cancellation, and keeps a constant cell at 0.
    shifted, size = np.subtract(values, offset, dtype=float), len(values)
    steps, pairs = shifted[1:] - shifted[:-1], len(values) - 1
    if absent is not None:
        broken = absent[1:] | absent[:-1]
        shifted[absent], size = 0.0, size - absent.sum(axis=0)
        steps[broken], pairs = 0.0, pairs - broken.sum(axis=0)
    total, raw = shifted.sum(axis=0), _dot(shifted, shifted)
    shift = total / size
    sums = {"size": size, "first": values[0], "last": values[-1]}
    sums["estimate"] = np.where(np.isfinite(total), offset + shift, np.inf)
    sums["squares"] = np.maximum(raw - total * shift, 0)
    sums["pairs"], sums["steps"] = pairs, _dot(steps, steps)
    if shape:
        sums["cubes"] = _dot(shifted, shifted, shifted) - shift * (3 * raw - 2 * total * shift)
        others = (values[0] * (1 - values[0]) != 0) & ~np.isnan(values[0])
        if not others.all():
            others = ((values != 0) & (values != 1)).sum(axis=0) - (len(values) - size)
        sums["others"] = others
    return sums


def _table(values: Array, bounds: Bounds) -> Array:
    """Return a chunk with a column for each cell, having checked it against the bounds."""
    if bounds and values.size:
        for extreme in (np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)):
            if extreme < bounds[0] or extreme > bounds[1]:
                raise ValueError(f"A sample is outside bounds={bounds}: {extreme}.")
    return values.reshape(len(values), math.prod(values.shape[1:]))


def _thickened(values: Any) -> Any:
    sample_bytes = values.itemsize * max(math.prod(values.chunksize[1:]), 1)
    thickness = min(_FEWEST_SAMPLES, _LARGEST_CHUNK // sample_bytes)
    if 0 < 2 * values.chunksize[0] <= thickness:
        return values.rechunk({0: thickness // values.chunksize[0] * values.chunksize[0]})
    return values


def _per_block(array: Any, function: Callable[..., Array], rows: int, cells: Any) -> Any:
    chunks = ((rows,) * array.numblocks[0], *cells)
    return array.map_blocks(function, chunks=chunks, meta=np.empty((0,) * array.ndim))


@dataclass(frozen=True)
class Summary:
    """The sums of samples that are not in time, with those of their ``shape`` if it matters."""

    shape: bool
    bounds: Bounds = None

    @property
    def names(self) -> tuple[str, ...]:
        """The rows of a summary."""
        return _ALWAYS + _OF_SHAPE * self.shape

    def _of_chunk(self, values: Array) -> Floats:
        summary = np.zeros((len(self.names), *values.shape[1:]))
        if not values.size:
            summary[[self.names.index(name) for name in ("estimate", "first", "last")]] = np.nan
            return summary
        values, flat = _table(values, self.bounds), summary.reshape(len(summary), -1)
        width = max(_SLAB // len(values), 1)
        with np.errstate(all="ignore"):
            for start in range(0, values.shape[1], width):
                sums = _summarise_slab(values[:, start : start + width], self.shape)
                for row, name in zip(flat, self.names, strict=True):
                    row[start : start + width] = sums[name]
        return summary

    def _join(self, first: Floats, second: Floats) -> Floats:
        """Return the summary of two consecutive runs, by the update of Chan, Golub and LeVeque."""
        joined = first + second
        early, late, sums = (dict(zip(self.names, v, strict=True)) for v in (first, second, joined))
        with np.errstate(all="ignore"):
            gap, share = late["estimate"] - early["estimate"], late["size"] / sums["size"]
            weight, step = early["size"] * share, late["first"] - early["last"]
            mean = early["estimate"] + gap * share
            sums["estimate"][:] = np.where(np.isinf(early["estimate"]), np.inf, mean)
            sums["squares"] += gap * gap * weight
            paired, step = ~np.isnan(step), np.nan_to_num(step)
            if self.shape:
                mixed = (1 - share) * late["squares"] - share * early["squares"]
                sums["cubes"] += gap * (gap * gap * weight * (1 - 2 * share) + 3 * mixed)
            sums["steps"] += step * step
        for one, other in [(early, late), (late, early)]:
            if (empty := other["size"] == 0).any():
                for name in {"estimate", "squares", "cubes"}.intersection(sums):
                    np.copyto(sums[name], one[name], where=empty)
        sums["pairs"] += paired
        sums["first"][:], sums["last"][:] = early["first"], late["last"]
        return joined

    def _with_exact_rates(self, summary: Floats) -> Floats:
        """Make the mean of 0s and 1s a count over the size, so that equal rates tie."""
        if not self.shape or summary[self.names.index("others")].all():
            return summary
        sums = dict(zip(self.names, summary := summary.copy(), strict=True))
        count, rates = np.rint(sums["estimate"] * sums["size"]), sums["others"] == 0
        np.divide(count, sums["size"], out=sums["estimate"], where=rates & (sums["size"] > 0))
        return summary

    def _join_all(self, stacked: Floats) -> Floats:
        return reduce(self._join, np.split(stacked, len(stacked) // len(self.names)))

    def of(self, values: Any) -> Any:
        """Replace the first axis of a NumPy or dask array, which needs two, by the ``names``."""
        if isinstance(values, np.ndarray):
            return self._with_exact_rates(self._of_chunk(values))
        rows, cells = len(self.names), values.chunks[1:]
        summary = _per_block(_thickened(values), self._of_chunk, rows, cells)
        while summary.numblocks[0] > 1:
            summary = _per_block(summary.rechunk({0: 2 * rows}), self._join_all, rows, cells)
        return _per_block(summary, self._with_exact_rates, rows, cells)


def _boxed(value: object, dimensions: int) -> Array:
    """Return an array of one element, in which dask can pass on any object."""
    box = np.empty((1,) * dimensions, dtype=object)
    box.flat[0] = value
    return box


@dataclass(frozen=True)
class Fitting:
    """The least-squares fits of samples in time."""

    model: LeastSquares
    bounds: Bounds = None

    @property
    def names(self) -> tuple[str, ...]:
        """The rows of a fit."""
        return self.model.names

    def _of_whole(self, values: Array) -> Floats:
        rows = self.model.of_table(_table(values, self.bounds))
        return rows.reshape(len(rows), *values.shape[1:])

    def _of_run(self, values: Array, block_info: Any = None) -> Array:
        start = block_info[0]["array-location"][0][0]
        return _boxed(self.model.run(_table(values, self.bounds), start), values.ndim)

    @staticmethod
    def _join_all(runs: Array) -> Array:
        return _boxed(reduce(lambda early, late: early.followed_by(late), runs.flat), runs.ndim)

    def _of_joined(self, run: Array, block_info: Any = None) -> Floats:
        return self.model.of_run(run.flat[0]).reshape(block_info[None]["chunk-shape"])

    def of(self, values: Any) -> Any:
        """Replace the first axis of a NumPy or dask array, which needs two, by the ``names``."""
        if isinstance(values, np.ndarray):
            return self._of_whole(values)
        if self.model.design.season is not None and values.numblocks[0] > 1:
            # The sums of every season would be about as large as the samples themselves.
            values = values.rechunk({0: -1} | dict.fromkeys(range(1, values.ndim), "auto"))
        rows, cells, values = len(self.names), values.chunks[1:], _thickened(values)
        if values.numblocks[0] == 1:
            return _per_block(values, self._of_whole, rows, cells)
        one_each = partial(_per_block, rows=1, cells=[(1,) * len(each) for each in cells])
        runs = one_each(values, self._of_run)
        while runs.numblocks[0] > 1:
            runs = one_each(runs.rechunk({0: 2}), self._join_all)
        return _per_block(runs, self._of_joined, rows, cells)
