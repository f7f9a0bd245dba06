"""Errors that are independent but for one part that all share, such as a control's."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from pdzoom.core.noise.laws import Gaussian
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints

# Less correlation can only widen an answer (Slepian, Šidák), and the cap bounds the nodes.
_LARGEST_LOADING = 0.9995
_TILE = 1 << 16


@dataclass(frozen=True)
class OneFactor(Gaussian):
    """Each error's correlation with the shared part, and its size. Quadrature replaces draws."""

    loading: Floats
    se: Floats

    def take(self, rows: Ints | slice) -> OneFactor:
        return OneFactor(self.loading[rows], self.se[rows])

    def between(self, rows: Ints, others: Ints) -> Floats:
        correlation = np.where(rows == others, 1.0, self.loading[rows] * self.loading[others])
        return np.asarray(correlation * self.se[rows] * self.se[others])

    def key(self, rows: Ints) -> Hashable | None:
        return None


@lru_cache(maxsize=64)
def _nodes(halvings: int, reach: int, both: bool) -> tuple[Floats, Floats]:
    """Return the trapezoid rule for the shared part, which is exact to about 1e-7 here."""
    step = 0.5 ** (halvings / 2)
    nodes = np.arange(0 if both else -np.ceil(4.5 / step), reach / step + 1) * step
    mass = step * np.exp(-0.5 * nodes**2) / np.sqrt(2 * np.pi)
    return nodes, mass * np.where(nodes > 0, 2, 1) if both else mass


def chance_outside(limit: Floats, loading: Floats, groups: Segments, both: bool) -> Floats:
    """Return each group's chance that a standard normal error, or ``both`` its signs, is too high.

    Given the shared part, the errors are independent. No group may be empty.
    """
    loading = np.minimum(loading, _LARGEST_LOADING)
    own = np.sqrt(1 - loading * loading)
    # As the shared part grows, the chance of staying inside falls in a step of this width.
    width = groups.min(own) / np.sqrt(1 + 0.5 * np.log(groups.sizes))
    halvings = np.ceil(-2 * np.log2(1.1 * width)).clip(1).astype(int)
    reach = np.ceil(np.clip(groups.min(limit), 3, 30) / 2).astype(int) * 2 + 4
    kinds, result = halvings * 64 + reach, np.empty(groups.count)
    limit, loading = limit / own, loading / own
    for kind in np.unique(kinds).tolist():
        nodes, mass = _nodes(*divmod(kind, 64), both)
        chosen = (kinds == kind).nonzero()[0]
        rows, alike = groups.take(chosen)
        for some, part in alike.blocks(_TILE // len(nodes)):
            shared, edge = loading[rows[part], None] * nodes, limit[rows[part], None]
            outside = scipy.special.ndtr(shared - edge)
            if both:
                outside += scipy.special.ndtr(-shared - edge)
            inside = np.log1p(-np.minimum(outside, 1 - 1e-16))
            inside = np.add.reduceat(inside, alike.starts[some] - part.start)
            result[chosen[some]] = -np.expm1(inside) @ mass
    return result
