"""How far the error of a difference can go.

Arrays have the axes (group, reference, rival), and each difference is the rival's less the
reference's. Every level is stated as the normal quantile z that has that one-sided tail.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy

from pdzoom.core.noise.joint.base import Pairs
from pdzoom.core.noise.tails.base import Tail
from pdzoom.core.noise.tails.levels import to_level, to_z
from pdzoom.core.noise.tails.student import Student
from pdzoom.core.numerics.distinct import apply_unique
from pdzoom.core.numerics.mover import mover
from pdzoom.core.numerics.typing import Bools, Floats


@dataclass(frozen=True)
class Differences(ABC):
    """Every reference against every rival, in groups of one shape."""

    lead: Floats
    pairs: Pairs

    @abstractmethod
    def score(self) -> Floats:
        """Return the largest z at which each rival is shown better; at most 0 if it is behind."""

    @abstractmethod
    def critical_difference(self, z: Floats) -> Floats:
        """Return what each difference's error exceeds with the probability that belongs to z."""

    def equivalent(self, distance: Floats) -> Floats:
        """Return a z at which the critical difference is at most this distance."""
        return np.zeros_like(self.lead)

    @property
    def gaussian(self) -> bool:
        """Whether the differences depend on each other as normal ones do, at least nearly."""
        return True

    @property
    def exact(self) -> Bools:
        """Whether a difference has no error, and so spends nothing."""
        return np.zeros(self.lead.shape, dtype=bool)


@dataclass(frozen=True)
class _Pivotal(Differences):
    """Differences that, over their standard error, have a known tail."""

    se: Floats
    #: Leads that rounding alone could make.
    rounding: Floats

    @abstractmethod
    def _to_z(self, ratio: Floats, where: Bools) -> Floats:
        """Return the normal quantiles that match the ratios of some pairs."""

    @abstractmethod
    def _quantile(self, z: Floats) -> Floats:
        """Invert ``_to_z``."""

    @property
    def exact(self) -> Bools:
        return np.asarray(self.se == 0)

    def equivalent(self, distance: Floats) -> Floats:
        ratio = np.nan_to_num(distance / self.se, nan=0.0, posinf=np.inf)
        ahead, z = ratio > 0, np.zeros(ratio.shape)
        z[ahead] = self._to_z(ratio[ahead], ahead)
        return z

    def score(self) -> Floats:
        return self.equivalent(np.where(self.lead > self.rounding, self.lead, 0.0))

    def critical_difference(self, z: Floats) -> Floats:
        return np.where(self.exact, 0.0, self._quantile(z) * self.se)


@dataclass(frozen=True)
class ZTest(_Pivotal):
    """Differences with one tail of known scale."""

    #: The tail above 0.
    tail: Tail

    @property
    def gaussian(self) -> bool:
        return self.tail.normal

    def _to_z(self, ratio: Floats, where: Bools) -> Floats:
        return ratio if self.tail.normal else to_z(self.tail(ratio))

    def _quantile(self, z: Floats) -> Floats:
        return self.tail.inverse(to_level(z).ravel()).reshape(z.shape)


@dataclass(frozen=True)
class TTest(_Pivotal):
    """Differences with t tails."""

    dof: Floats

    def _to_z(self, ratio: Floats, where: Bools) -> Floats:
        return to_z(scipy.special.stdtr(self.dof[where], -ratio))

    def _quantile(self, z: Floats) -> Floats:
        dof = self.dof[..., :1] if (self.dof == self.dof[..., :1]).all() else self.dof
        return apply_unique(lambda dof, level: Student.of(dof).inverse(level), dof, 2 * to_level(z))


@dataclass(frozen=True)
class Mover(Differences):
    """Differences whose limits follow from those of the two candidates, by equation (16).

    The limits are tabulated over the z that can be asked for, since they are nearly linear in it.
    """

    nodes: Floats
    #: How far the reference's true value may be above its estimate, and the rival's below, at each.
    up: Floats
    down: Floats
    #: For a pair that shares some units, what one unit can add to the difference; otherwise 0.
    resolution: Floats

    def _at(self, node: int) -> Floats:
        shared = self.pairs.shared
        up, down = (
            self.up[node] / np.sqrt(shared.share),
            self.down[node] / np.sqrt(shared.rival_share),
        )
        combined = mover(up, down, self.pairs.effective_correlation)
        # Two that agree in every shared unit may still differ in one that was not drawn.
        return np.hypot(combined, np.log(to_level(self.nodes[node])) * self.resolution)

    def score(self) -> Floats:
        before = self._at(0)
        score = np.where(self.lead > before, np.inf, 0.0)
        for node in range(1, len(self.nodes)):
            after, (low, high) = self._at(node), self.nodes[node - 1 : node + 1]
            here = (before < self.lead) & (self.lead <= after)
            np.copyto(
                score, low + (high - low) * (self.lead - before) / (after - before), where=here
            )
            before = after
        return score

    def critical_difference(self, z: Floats) -> Floats:
        place = np.interp(z, self.nodes, np.arange(len(self.nodes)))
        shares = [np.maximum(1 - np.abs(place - node), 0) for node in range(len(self.nodes))]
        parts = [share * self._at(node) for node, share in enumerate(shares) if share.any()]
        return np.asarray(sum(parts))
