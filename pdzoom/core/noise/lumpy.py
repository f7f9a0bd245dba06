"""Candidates that share a few clusters of very different sizes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.noise.dependence import Pairs
from pdzoom.core.noise.rotations import Paired
from pdzoom.core.noise.student import TTails
from pdzoom.core.numerics.arrays import Bools, Floats, Ints

# Clusters are lumpy if they have fewer degrees of freedom than this, and than this share of those
# that even ones would have.
_FEW_DOF, _UNEVEN = 20, 0.75


def is_lumpy(dof: Floats, if_even: Floats) -> Bools:
    """Tell where a few large clusters have most of the weight."""
    return np.asarray((dof < _FEW_DOF) & (dof < _UNEVEN * if_even))


@dataclass(frozen=True)
class Lumpy(Paired):
    """Such clusters look correlated by chance, so their differences get the union bound."""

    def pairs(self, references: Ints, rivals: Ints, se: Floats, tails: TTails | None) -> Pairs:
        found = super().pairs(references, rivals, se, tails)
        dof = self.influence.dof[rivals].max(axis=1)[:, None, None]
        lumpy = is_lumpy(dof, found.dimensions)
        return replace(found, dimensions=np.where(lumpy, 0.0, found.dimensions))
