"""Cubic tables of smooth functions, where SciPy's exact ones would take most of the time.

``scipy.interpolate`` searches for each point's cell, which costs more than the functions do.
"""

import numpy as np

from pdzoom.core.numerics.arrays import Floats, Ints

CELLS, CELLS_PER_UNIT = 16384, 1024
#: Where a table's function is sampled.
NODES = np.arange(CELLS + 1) / CELLS_PER_UNIT


def tabulate(value: Floats, slope: Floats) -> Floats:
    """Return a row of Hermite coefficients for each cell. The last is NaN, for points beyond."""
    rise, left, right = np.diff(value), slope[:-1] / CELLS_PER_UNIT, slope[1:] / CELLS_PER_UNIT
    cubic, square = left + right - 2 * rise, 3 * rise - 2 * left - right
    table = np.column_stack([cubic, square, left, value[:-1]])
    table[-1] = np.nan
    return table


def look_up(table: Floats, points: Floats, which: Ints | None = None) -> Floats:
    """Return the value at points ≥ 0; ``which`` picks among stacked tables."""
    place = np.fmin(points * CELLS_PER_UNIT, CELLS - 1)
    cell = place.astype(np.intp)
    place -= cell
    if which is not None:
        cell += CELLS * which
    cubic, square, linear, constant = table.take(cell, axis=0).T
    return np.asarray(((cubic * place + square) * place + linear) * place + constant)
