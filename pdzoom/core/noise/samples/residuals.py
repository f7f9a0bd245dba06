"""What a fit in time leaves of series that have gaps."""

from __future__ import annotations

import numpy as np

from pdzoom.core.noise.samples.least_squares import LeastSquares
from pdzoom.core.noise.samples.series import Design, Ragged
from pdzoom.core.numerics.arrays import Array, Bools, Ints
from pdzoom.core.numerics.segments import Segments


def laid_out(design: Design, start: Ints, present: Bools) -> Ragged:
    """Lay out the samples that are present in a table along (series, time)."""
    series, time = present.nonzero()
    return Ragged(design.take(start[series] + time), Segments(present.sum(axis=1)))


def residuals_of(model: LeastSquares, start: Ints, values: Array) -> Array:
    """Return what the fit leaves of series along the last axis, none of which is empty."""
    design = model.design
    if not design.slope and design.season is None:
        return values
    present = ~np.isnan(values)
    layout = laid_out(design, start, present.reshape(len(start), -1))
    y = values[present].astype(float)
    y = layout.centred(y - layout.spread(layout.end(y, last=False)))
    if design.slope:
        x = layout.centred(layout.design.x)
        y -= x * layout.spread(layout.dot(x, y) / layout.dot(x, x))
    if model.correlates:
        y /= layout.spread(np.sqrt(layout.dot(y, y)))
    residuals = np.full(values.shape, np.nan)
    residuals[present] = np.nan_to_num(y, posinf=0, neginf=0)
    return residuals
