"""The t tail at any degrees of freedom, from one table. It errs upwards, by at most 3 in a million.

The tail is (1 + z²/f)^((1 - f)/2) / (1 + z) times a factor that is bounded, and smooth in 1/f and
z/(1 + z). That factor is interpolated.
"""

from __future__ import annotations

from functools import cache

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Floats

#: The table starts at these degrees of freedom.
LEAST_DOF = 1.0
_ROWS, _COLUMNS = 192, 512


def log_peak(dof: Floats) -> Floats:
    """Return the logarithm of the density of |t| at 0."""
    return np.asarray(np.log(2 / np.sqrt(dof)) - scipy.special.betaln(dof / 2, 0.5))


def _factor(row: Floats, column: Floats) -> Floats:
    """Return the factor at these places of the table, whole or not."""
    dof, share = np.broadcast_arrays(1 / np.maximum(row / _ROWS, 1e-8)[:, None], column / _COLUMNS)
    z = share / np.maximum(1 - share, 1e-12)
    with np.errstate(all="ignore"):
        power = np.exp((dof - 1) / 2 * np.log1p(z * z / dof))
        near = 2 * scipy.special.stdtr(dof, -z) * power * (1 + z)
        # Far out the tail underflows, and its expansion in 1/z² is as good.
        series, term = np.ones_like(z), np.ones_like(z)
        for order in range(1, 9):
            term *= -(2 * order - 1) * dof / (dof + 2 * order) / (z * z)
            series += term
        return np.asarray(np.where(z < 20, near, np.exp(log_peak(dof)) * (1 + 1 / z) * series))


@cache
def _table() -> Floats:
    """Return each cell's bilinear coefficients, raised by more than its error, and the peak."""
    rows, columns = np.arange(2 * _ROWS + 1) / 2, np.arange(2 * _COLUMNS + 1) / 2
    fine = _factor(rows, columns)
    corner, middle = fine[::2, ::2], fine[1::2, 1::2]
    # The error is largest half way along an edge, or in the middle.
    along = np.abs(fine[1::2, ::2] - (corner[1:] + corner[:-1]) / 2)[:, :-1]
    across = np.abs(fine[::2, 1::2] - (corner[:, 1:] + corner[:, :-1]) / 2)[:-1]
    margin = 1.1 * (along + across) + 2e-7 * middle
    down, right = np.diff(corner, axis=0), np.diff(corner, axis=1)
    cells = corner[:-1, :-1] + margin, down[:, :-1], right[:-1], np.diff(down, axis=1)
    return np.stack(cells, axis=-1).reshape(-1, 4)


@cache
def _peaks() -> tuple[Floats, Floats]:
    peaks = np.exp(log_peak(1 / np.maximum(np.arange(16 * _ROWS + 2) / (16 * _ROWS), 1e-8)))
    return peaks, np.diff(peaks)


def peak(dof: Floats) -> Floats:
    """Return the density of |t| at 0, to about 1e-8."""
    (value, rise), place = _peaks(), 16 * _ROWS / dof
    cell = place.astype(np.intp)
    return np.asarray(value.take(cell) + rise.take(cell) * (place - cell))


def tail(dof: Floats, z: Floats) -> tuple[Floats, Floats]:
    """Return the two-sided tail at z ≥ 0, and the density there over its peak."""
    z = np.minimum(z, 1e150)
    beyond, row, base = 1 / (1 + z), np.minimum(_ROWS / dof, _ROWS - 1e-9), z * z / dof
    column = np.minimum(_COLUMNS - _COLUMNS * beyond, _COLUMNS - 1e-9)
    down, right = row.astype(np.intp), column.astype(np.intp)
    row -= down
    column -= right
    corner, by_row, by_column, twist = _table().take(down * _COLUMNS + right, axis=0, mode="clip").T
    value = twist * row
    value += by_column
    value *= column
    value += corner
    value += by_row * row
    power = np.exp((0.5 - 0.5 * dof) * np.log1p(base))
    value *= power
    value *= beyond
    return np.minimum(value, 1.0, out=value), power / (1 + base)
