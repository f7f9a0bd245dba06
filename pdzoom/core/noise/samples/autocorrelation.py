"""Samples with AR(1) memory: what it does to a mean or a slope, and to what the residuals show."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints

#: Fewer degrees of freedom say nothing of memory.
FEWEST_DOF = 4
# A longer series is worked as one of this length, with degrees of freedom in proportion.
_LONGEST = 4096
_STRONGEST = 0.995


@dataclass(frozen=True)
class _Profile:
    """For each of some correlations: what a series with it shows, and what that calls for."""

    correlation: Floats
    #: The expectation of 1 - half von Neumann's ratio of the residuals.
    shown: Floats
    #: The true standard error over the usual one, and the share of the degrees of freedom left.
    factor: Floats
    share: Floats


def strongest(size: Floats) -> Floats:
    """Return the most memory that is allowed for: half the series."""
    return np.minimum(1 - 2 / size, _STRONGEST)


@lru_cache(maxsize=512)
def _profile(size: int, fitted: int, stated: float | None) -> _Profile:
    """Work out the traces for a mean (``fitted`` is 1) or a slope (2) at even steps."""
    grid = np.tanh(np.linspace(0, np.arctanh(strongest(np.array(max(size, 3)))), 96))
    rho = (grid if stated is None else np.array([stated]))[:, None]
    places = np.arange(size)
    time, powers = places - (size - 1) / 2, rho ** (places + 1)
    basis = np.array([np.ones(size), time])
    # The correlation matrix times each column of the design, by summing geometric series.
    level = (1 + rho - powers - powers[:, ::-1]) / (1 - rho)
    edge = (size + 1) / 2 + rho / (1 - rho)
    slope = ((1 + rho) * time + edge * (powers - powers[:, ::-1])) / (1 - rho)
    lengths = np.linalg.norm(basis, axis=1, keepdims=True)
    basis, mapped = (basis / lengths)[:fitted], (np.stack([level, slope], 1) / lengths)[:, :fitted]

    variances = (basis * mapped).sum(axis=2)
    squares = size - variances.sum(axis=1)
    whole = size + 2 * (powers[:, :-1] ** 2) @ (size - places[1:])
    spread = whole - 2 * (mapped**2).sum(axis=(1, 2)) + (variances**2).sum(axis=1)
    strides, moved = np.diff(basis), np.diff(mapped)
    steps = 2 * (size - 1) * (1 - rho[:, 0]) - 2 * (strides * moved).sum(axis=(1, 2))
    steps += variances @ (strides**2).sum(axis=1)
    dof = size - fitted
    # The last term is the bias of a ratio, after Marriott and Pope.
    shown = 1 - 0.5 * steps / (size - 1) * dof / squares - 2 * rho[:, 0] / (size + 2 * fitted)
    factor, share = np.sqrt(variances[:, -1] * dof / squares), squares**2 / spread / dof
    return _Profile(rho[:, 0], np.maximum.accumulate(shown), factor, np.minimum(share, 1))


def _profiles(
    size: Floats, fitted: int, stated: float | None = None
) -> Iterator[tuple[Ints, _Profile]]:
    """Yield the rows of each length. Long ones are rounded down, so that there are few."""
    rounded = np.where(size > 256, 2 ** (np.floor(16 * np.log2(size)) / 16), size)
    lengths = np.clip(rounded, fitted + 1, _LONGEST).astype(np.intp)
    order, runs = Segments.gather(lengths)
    for rows in np.split(order, runs.starts[1:])[: runs.count]:
        yield rows, _profile(int(lengths[rows[0]]), fitted, stated)


def debiased(shown: Floats, size: Floats, fitted: int) -> Floats:
    """Return the correlation, from 0 to ``strongest``, whose series show this much on average."""
    correlation = np.empty(len(size))
    for rows, profile in _profiles(size, fitted):
        correlation[rows] = np.interp(shown[rows], profile.shown, profile.correlation)
    return correlation


def inflation(correlation: Floats | float, size: Floats, fitted: int) -> tuple[Floats, Floats]:
    """Return the factor for the standard error, and Satterthwaite's degrees of freedom.

    One number is a correlation that was stated.
    """
    stated = correlation if isinstance(correlation, float) else None
    each, (factor, share) = np.broadcast_to(correlation, size.shape), np.empty((2, len(size)))
    for rows, profile in _profiles(size, fitted, stated):
        factor[rows] = np.interp(each[rows], profile.correlation, profile.factor)
        share[rows] = np.interp(each[rows], profile.correlation, profile.share)
    return factor, np.maximum(share * (size - fitted), 1)


def efficiency(correlation: Floats, size: Floats) -> Floats:
    """Return the variance of a mean of independent samples over that of these."""
    rho = correlation
    inflation = (1 + rho) / (1 - rho) - 2 * rho * (1 - rho**size) / (size * (1 - rho) ** 2)
    return np.asarray(1 / inflation)
