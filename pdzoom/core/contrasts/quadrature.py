"""Critical values for one candidate against independent rivals, by quadrature."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdzoom.core.contrasts.critical_values import PAIR_LIMIT, Families
from pdzoom.core.noise.joint.one_factor import exceedance_probability
from pdzoom.core.noise.tails.levels import to_z
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Bools, Floats

# The secant method stops after this many steps, or at one this short.
_MAX_STEPS, _SHORT = 20, 2e-3
# Bonferroni's level falls at about this power of z over the uncorrected value.
_STEEPNESS = 0.7
# References are alike if the logarithms of their standard errors lie in one bin of this width.
_ALIKE = 0.04
# From this size to the limit on tables, beyond which they are Bonferroni's, the values move there.
_FULL_SIZE = 600


class Quadrature:
    """The differences from one reference share its error and nothing else."""

    def __init__(self, se: Floats) -> None:
        """Hold the standard errors, by group and candidate."""
        self._se = se

    def _excess(self, families: Families, z: Floats) -> Floats:
        """Return a nearly linear function of z that falls through 0 at the critical value."""
        group, counted = families.group[:, None], np.isfinite(families.floor)
        own = self._se[group, families.reference]
        loading = own / np.hypot(own, self._se[group, families.rival])
        limit = np.maximum(z[:, None], families.floor)
        groups = Segments(counted.sum(axis=1))
        chance = exceedance_probability(
            limit[counted], loading[counted], groups, both=False, rough=True
        )
        return families.lone - to_z(chance)

    def exceeded(self, families: Families, score: Floats) -> Bools:
        """Tell whether each score is above its family's critical value."""
        return self._excess(families, score) < 0

    def critical(self, families: Families) -> Floats:
        """Return the critical values, by the secant method from Bonferroni's."""
        highest, z = families.bonferroni(), families.bonferroni()
        live, excess = np.arange(len(z)), self._excess(families, z)
        step = excess / (z / np.maximum(families.lone, 0.5)) ** _STEEPNESS
        for _ in range(_MAX_STEPS):
            z[live] = np.clip(z[live] + step, families.lone[live], highest[live])
            before, excess = excess, self._excess(families.take(live), z[live])
            step = excess / np.clip(np.nan_to_num((before - excess) / step, nan=1.0), 0.5, 20)
            # So short a step is right to a few percent, which the margin covers.
            settled = np.abs(step) < _SHORT
            z[live[settled]] += step[settled] + 0.05 * np.abs(step[settled])
            live, excess, step = live[~settled], excess[~settled], step[~settled]
            if not len(live):
                break
        z[live] = highest[live]
        return z


class BinnedQuadrature(Quadrature):
    """For many candidates: references that are alike share one critical value.

    It is that of the most precise, whose differences are least correlated, with each rival's lowest
    floor. By Slepian's inequality it is at least each one's own.
    """

    def exceeded(self, families: Families, score: Floats) -> Bools:
        return score > self.critical(families)

    def critical(self, families: Families) -> Floats:
        se = self._se[families.group, families.reference[:, 0]]
        bins = np.unique(np.floor(np.log(se) / _ALIKE), return_inverse=True)[1]
        kind = np.unique(families.group * len(se) + bins, return_inverse=True)[1]
        order, kinds = Segments.gather(kind)
        shared = replace(
            families.take(order[kinds.argmax(-se[order])]),
            floor=np.minimum.reduceat(families.floor[order], kinds.starts),
        )
        highest = families.bonferroni()
        joint = np.minimum(super().critical(shared)[kind], highest)
        share = np.interp(self._se.shape[1], (_FULL_SIZE, PAIR_LIMIT), (0, 1))
        return np.asarray(joint + share * (highest - joint))
