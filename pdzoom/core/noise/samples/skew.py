"""Skewed samples: when they are clearly so, and how much longer their t statistic's tail is.

They are modelled by a gamma distribution. Its *lean* is half the skewness of the mean. The table,
which ``benchmarks/skew_table.py`` makes, has for each size and lean the skewness that samples show
on average, and a scaled t tail that is at least as long as that of their t statistic.
"""

from __future__ import annotations

import json
from functools import cache
from importlib.resources import files

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Floats

#: The most that is corrected. Beyond it the tail soon has no variance.
LARGEST_LEAN = 0.6


@cache
def _table() -> dict[str, Floats]:
    text = (files("pdzoom.core.noise.samples") / "skew.json").read_text()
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
    return np.where(n < 8, np.inf, np.sqrt(null_variance(n) * 2 / (square - 1)) * stretched)


def debiased_lean(skewness: Floats, size: Floats) -> Floats:
    """Return the lean of the distribution whose samples show this much on average, uncapped."""
    leans, shown = _table()["leans"], np.abs(skewness) / np.sqrt(size)
    curves = _look_up("shown", _row(size)[:, None], np.arange(len(leans), dtype=float))
    cell = np.minimum((curves[:, 1:] < shown[:, None]).sum(axis=1), len(leans) - 2)
    low, high = (curves[np.arange(len(cell)), cell + side] for side in (0, 1))
    return np.asarray(leans[cell] + leans[1] * (shown - low) / (high - low))


def lengthened(se: Floats, dof: Floats, size: Floats, lean: Floats) -> tuple[Floats, Floats]:
    """Return the scale and the degrees of freedom of the side that a long tail threatens."""
    if not len(rows := (lean > 0).nonzero()[0]):
        return se, dof
    row, column = _row(size[rows]), np.minimum(lean[rows], LARGEST_LEAN) / _table()["leans"][1]
    se, dof = se.copy(), dof.copy()
    se[rows] *= _look_up("scale", row, column)
    dof[rows] = 1 / (1 / dof[rows] + _look_up("excess", row, column))
    return se, dof
