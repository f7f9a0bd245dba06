"""Lone relative lifts, as log ratios.

A ratio's standard error rises with its estimate, so a pool of ratios gives the low ones too much
weight. The logarithm treats arm and control alike.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.core.shrinkage.errors import Errors

# An arm counts as at least this share of its standard error, so one without events has a logarithm.
_LEAST = 0.5


@dataclass(frozen=True)
class LogRatios:
    """The lifts that are on the log scale, which touches their own scale at the centre."""

    rows: Ints
    #: In the unit of the errors: the centre, and how far that is from a ratio of 0.
    centre: float
    base: float
    #: By how much each one's standard error was lowered for the fit.
    factor: Floats

    @classmethod
    def of(cls, errors: Errors, which: Bools, centre: float) -> tuple[LogRatios, Errors]:
        """Return the map, and the errors with these lifts mapped. A negative ratio is left."""
        ratio = np.where(which, 1 + errors.x * errors.unit, -1.0)
        least = _LEAST * np.sqrt(errors.before_split) * abs(errors.unit)
        rows = ((ratio >= 0) & (ratio + least > 0) & (centre > -1)).nonzero()[0]
        ratio = np.maximum(ratio, least)[rows] / (1 + centre)
        logs = np.log(ratio)
        # The Wald error of a log ratio outgrows it, so that 1 event against 30 would pass for
        # chance. With this factor two counts keep the z of their difference.
        factor = np.where(logs == 0, 1.0, logs / 2 / np.sinh(logs / 2))
        mapping = cls(rows, centre / errors.unit, (1 + centre) / errors.unit, factor)
        x, own, whole, dof = np.array([errors.x, errors.own, errors.whole, errors.dof])
        x[rows] = mapping.centre + mapping.base * logs
        own[rows] = whole[rows] = whole[rows] * (factor / ratio) ** 2
        # A log count's variance is 1 / count, so it varies as much as the count does.
        dof[rows] = np.minimum(dof[rows], 2 * mapping.base**2 / whole[rows])
        return mapping, replace(errors, x=x, own=own, whole=whole, dof=dof)

    def undo(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Return the posterior medians and variances as lifts, by the delta method."""
        ratio = np.exp((mean[self.rows] - self.centre) / self.base)
        mean, variance = mean.copy(), variance.copy()
        mean[self.rows] = self.centre + self.base * (ratio - 1)
        variance[self.rows] *= (ratio / self.factor) ** 2
        return mean, variance
