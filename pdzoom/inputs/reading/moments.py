"""Moments, neighbours and trends along the first axis, in one pass over any chunks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from pdzoom.core.numerics.typing import Array, Floats

# "steps" sums the squared differences of "pairs" of neighbours; the first and last values let a
# pair straddle two chunks.
_ALWAYS = ("size", "mean", "squares", "steps", "pairs", "first", "last")
_OF_SHAPE = ("cubes", "others")
# The times' mean and squares, and their "products" with the values; the same two for the steps;
# and "leaps", which sums each chunk's lag-2 correlation about its own line over "leapt" pairs.
_OF_TIME = ("centre", "leverage", "products", "strides", "cross", "leaps", "leapt", "start", "end")
# Each chunk's share of its squares that a seasonal wave explains, times its size.
_OF_SEASON = ("wave",)
_SLAB = 1 << 16
# A summary outweighs a chunk of few samples, so such chunks are joined first, within reason.
_FEWEST_SAMPLES, _LARGEST_CHUNK = 32, 64 << 20
Sums = dict[str, Any]


def _dot(*factors: Array) -> Array:
    return np.asarray(np.einsum(",".join(["i..."] * len(factors)) + "->...", *factors))


def _along(weights: Floats, values: Array) -> Array:
    return np.tensordot(weights, values, 1)


def _differences(shifted: Floats, absent: Any, times: Floats | None, lag: int) -> tuple[Any, ...]:
    """Return the pairs at a lag; and the sums of their differences' squares, times' and both."""
    steps, present = shifted[lag:] - shifted[:-lag], None
    if absent is not None:
        present = ~(absent[lag:] | absent[:-lag])
        steps *= present
    pairs = len(steps) if present is None else present.sum(axis=0)
    if times is None:
        return pairs, _dot(steps, steps)
    strides = times[lag:] - times[:-lag]
    both = strides @ strides if present is None else _along(strides * strides, present)
    return pairs, _dot(steps, steps), both, _along(strides, steps)


def _summarise_time(sums: Sums, shifted: Floats, absent: Any, times: Floats) -> Sums:
    origin, size = times.mean(), sums["size"]
    near = times - origin
    total = 0.0 if absent is None else _along(near, ~absent)
    squares = near @ near if absent is None else _along(near * near, ~absent)
    leverage = squares - total * total / size
    products = _along(near, shifted) - total * sums["shift"]
    slope = products / leverage
    pairs, steps, strides, cross = _differences(shifted, absent, times, 2)
    left = (sums["squares"] - slope * products) / (size - 2)
    correlation = 1 - 0.5 * (steps - slope * (2 * cross - slope * strides)) / pairs / left
    usable = np.isfinite(correlation) & (size > 5)
    return {
        "centre": origin + total / size,
        "leverage": leverage,
        "products": products,
        "leaps": np.where(usable, correlation * pairs, 0),
        "leapt": usable * pairs,
        "start": times[0],
        "end": times[-1],
    }


def _wave(sums: Sums, shifted: Floats, absent: Any, period: float) -> Floats:
    angle = np.arange(len(shifted)) * (2 * np.pi / period)
    power = np.zeros(shifted.shape[1:])
    for wave in (np.cos(angle), np.sin(angle)):
        total = wave.sum() if absent is None else _along(wave, ~absent)
        power += (_along(wave, shifted) - total * sums["shift"]) ** 2
    return np.asarray(np.nan_to_num(2 * power / sums["squares"], posinf=0))


def _summarise_slab(values: Array, times: Floats | None, shape: bool, period: float) -> Sums:
    absent: Any = np.isnan(values)
    absent = absent if absent.any() else None
    origin = values[0] if absent is None else np.fmax.reduce(values, axis=0)
    # Measuring from one of the samples avoids cancellation, and keeps a constant cell at 0.
    shifted, size = np.subtract(values, origin, dtype=float), len(values)
    if absent is not None:
        shifted[absent], size = 0.0, size - absent.sum(axis=0)
    total, raw = shifted.sum(axis=0), _dot(shifted, shifted)
    shift = total / size
    sums = {"size": size, "shift": shift, "first": values[0], "last": values[-1]}
    sums["mean"] = np.where(np.isfinite(total), origin + shift, np.inf)
    sums["squares"] = np.maximum(raw - total * shift, 0)
    neighbours = _differences(shifted, absent, times, 1)
    sums |= dict(zip(("pairs", "steps", "strides", "cross"), neighbours, strict=False))
    if times is not None:
        sums |= _summarise_time(sums, shifted, absent, times)
        sums["wave"] = _wave(sums, shifted, absent, period) if period else 0.0
    if shape:
        sums["cubes"] = _dot(shifted, shifted, shifted) - shift * (3 * raw - 2 * total * shift)
        others = (values[0] * (1 - values[0]) != 0) & ~np.isnan(values[0])
        if not others.all():
            others = ((values != 0) & (values != 1)).sum(axis=0) - (len(values) - size)
        sums["others"] = others
    return sums


@dataclass(frozen=True)
class Summary:
    """Which sums are kept: those of the samples' ``shape``, and those over ``times``."""

    shape: bool
    times: Floats | None = None
    bounds: tuple[float, float] | None = None
    #: The samples in a year, or 0 if they are too far apart to show its seasons.
    period: float = 0.0

    @property
    def names(self) -> tuple[str, ...]:
        """The rows of a summary."""
        return _ALWAYS + _OF_SHAPE * self.shape + (_OF_TIME + _OF_SEASON) * (self.times is not None)

    def _of_chunk(self, values: Array, block_info: Any = None) -> Floats:
        summary = np.zeros((len(self.names), *values.shape[1:]))
        if not values.size:
            summary[[self.names.index(name) for name in ("mean", "first", "last")]] = np.nan
            return summary
        if bounds := self.bounds:
            for extreme in (np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)):
                if extreme < bounds[0] or extreme > bounds[1]:
                    raise ValueError(f"A sample is outside bounds={bounds}: {extreme}.")
        times = self.times
        if times is not None and block_info:
            times = times[slice(*block_info[0]["array-location"][0])]
        values, flat = values.reshape(len(values), -1), summary.reshape(len(summary), -1)
        width = max(_SLAB // len(values), 1)
        with np.errstate(all="ignore"):
            for start in range(0, values.shape[1], width):
                sums = _summarise_slab(
                    values[:, start : start + width], times, self.shape, self.period
                )
                for row, name in zip(flat, self.names, strict=True):
                    row[start : start + width] = sums[name]
        return summary

    def _join(self, first: Floats, second: Floats) -> Floats:
        """Return the summary of two consecutive runs, by the update of Chan, Golub and LeVeque."""
        joined = first + second
        early, late, sums = (dict(zip(self.names, v, strict=True)) for v in (first, second, joined))
        with np.errstate(all="ignore"):
            gap, share = late["mean"] - early["mean"], late["size"] / sums["size"]
            weight, step = early["size"] * share, late["first"] - early["last"]
            sums["mean"][:] = np.where(np.isinf(early["mean"]), np.inf, early["mean"] + gap * share)
            sums["squares"] += gap * gap * weight
            paired, step = ~np.isnan(step), np.nan_to_num(step)
            if self.shape:
                mixed = (1 - share) * late["squares"] - share * early["squares"]
                sums["cubes"] += gap * (gap * gap * weight * (1 - 2 * share) + 3 * mixed)
            if self.times is not None:
                wait, stride = late["centre"] - early["centre"], late["start"] - early["end"]
                sums["centre"][:] = early["centre"] + wait * share
                sums["leverage"] += wait * wait * weight
                sums["products"] += wait * gap * weight
                sums["strides"] += stride * stride * paired
                sums["cross"] += stride * step
                sums["start"][:], sums["end"][:] = early["start"], late["end"]
            sums["steps"] += step * step
        for one, other in [(early, late), (late, early)]:
            if (empty := other["size"] == 0).any():
                for name in {"mean", "squares", "cubes", *_OF_TIME[:3]}.intersection(sums):
                    np.copyto(sums[name], one[name], where=empty)
        sums["pairs"] += paired
        sums["first"][:], sums["last"][:] = early["first"], late["last"]
        return joined

    def _join_all(self, stacked: Floats) -> Floats:
        return reduce(self._join, np.split(stacked, len(stacked) // len(self.names)))

    def of(self, values: Any) -> Any:
        """Replace the first axis of a NumPy or dask array, which needs two, by the ``names``."""
        if isinstance(values, np.ndarray):
            return self._of_chunk(values)
        rows = len(self.names)

        def per_block(array: Any, function: Any) -> Any:
            chunks = ((rows,) * array.numblocks[0], *array.chunks[1:])
            return array.map_blocks(function, chunks=chunks, meta=np.empty((0,) * array.ndim))

        sample_bytes = values.itemsize * max(math.prod(values.chunksize[1:]), 1)
        thickness = min(_FEWEST_SAMPLES, _LARGEST_CHUNK // sample_bytes)
        if 2 * values.chunksize[0] <= thickness:
            values = values.rechunk({0: thickness // values.chunksize[0] * values.chunksize[0]})
        summary = per_block(values, self._of_chunk)
        while summary.numblocks[0] > 1:
            summary = per_block(summary.rechunk({0: 2 * rows}), self._join_all)
        return summary
