"""The additive model for candidates that share units: candidate + unit + residual."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdzoom.core.noise.samples.storage import Observations, Sparse
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments

# A complete table is fitted in one sweep. One that is stopped early has residuals too large.
_MOST_SWEEPS, _SETTLED = 200, 1e-7
# Samples are read for about this many candidates at a time.
_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class TwoWay:
    """Each candidate's residual variance and its degrees of freedom; and its group's units."""

    variance: Floats
    #: They add up to those of the group's residuals, and are all 0 if it has none.
    dof: Floats
    units: Floats


def _listed(observations: Observations, groups: Segments) -> tuple[Floats, Ints, Ints]:
    """Return the samples that are there, the row of each, and its unit."""
    samples, index = observations.samples, observations.index
    if isinstance(samples, Sparse):
        # As a table, units that few candidates share would take too much memory.
        place = np.full(samples.candidates.max() + 1, -1)
        place[index] = np.arange(len(index))
        kept = (rows := place[samples.candidates]) >= 0
        return samples.values[kept], rows[kept], samples.units[kept]
    parts = []
    for _, table in groups.tables(np.arange(groups.count), _AT_ONCE, square=False):
        block = samples.block(index[table]).reshape(table.size, -1)
        row, unit = (~np.isnan(block)).nonzero()
        parts.append((block[row, unit].astype(float), table.ravel()[row], unit))
    values, rows, units = map(np.concatenate, zip(*parts, strict=True))
    return values, rows, units


def fit_two_way(observations: Observations, groups: Segments) -> TwoWay:
    """Fit each group by least squares, sweeping out the means of candidates and units in turn."""
    values, rows, units = _listed(observations, groups)
    stride = int(units.max()) + 1
    slots, units = np.unique(groups.owner[rows] * stride + units, return_inverse=True)
    size, sharing = np.bincount(rows), np.bincount(units)
    residuals = values - (np.bincount(rows, values) / size)[rows]
    for _ in range(_MOST_SWEEPS):
        residuals -= (np.bincount(units, residuals) / sharing)[units]
        step = np.bincount(rows, residuals) / size
        residuals -= step[rows]
        squares = np.bincount(rows, residuals * residuals).astype(float)
        if (groups.sum(step * step * size) <= _SETTLED * groups.sum(squares)).all():
            break

    count = np.bincount(slots // stride).astype(float)
    # The unconnected parts of a table each give one more degree of freedom, which is not claimed.
    total = np.maximum(groups.sum(size - 1.0) - count + 1, 0)
    share = np.bincount(rows, 1 - 1 / sharing[units]) * (1 - 1 / size)
    dof = share * groups.spread(total / np.maximum(groups.sum(share), 1e-300))
    return TwoWay(squares / np.where(dof > 0, dof, np.nan), dof, count.repeat(groups.sizes))
