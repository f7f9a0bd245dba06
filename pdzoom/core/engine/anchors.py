"""Critical values for one candidate against independent rivals, by quadrature."""

from __future__ import annotations

import numpy as np

from pdzoom.core.engine.critical import Families
from pdzoom.core.engine.pairs import to_z
from pdzoom.core.noise.factor import chance_outside
from pdzoom.core.numerics.roots import crossing
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Bools, Floats


class Integrated:
    """The differences from one anchor share its error and nothing else."""

    def __init__(self, se: Floats) -> None:
        """Hold the standard errors, by group and candidate."""
        self._se = se

    def _excess(self, families: Families, z: Floats) -> Floats:
        """Return a nearly linear function of z that falls through 0 at the critical value."""
        group, counted = families.group[:, None], np.isfinite(families.floor)
        own = self._se[group, families.anchor]
        loading = own / np.hypot(own, self._se[group, families.rival])
        limit = np.maximum(z[:, None], families.floor)
        groups = Segments(counted.sum(axis=1))
        return families.lone - to_z(chance_outside(limit[counted], loading[counted], groups, False))

    def exceeded(self, families: Families, score: Floats) -> Bools:
        """Tell whether each score is above its family's critical value."""
        return self._excess(families, score) < 0

    def critical(self, families: Families) -> Floats:
        """Return the critical values."""
        low, high = families.lone, families.bonferroni()
        return crossing(lambda z: self._excess(families, z), low, high, atol=1e-5)
