"""Gupta's subset: those whom no rival leads by more than a critical difference."""

from __future__ import annotations

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.contrasts.critical_values import Families
from pdzoom.core.contrasts.importance import MonteCarlo
from pdzoom.core.contrasts.quadrature import BinnedQuadrature, Quadrature
from pdzoom.core.noise.margins.differences import Differences
from pdzoom.core.numerics.typing import Bools, Floats, Ints

# Up to this many independent candidates each get a critical value of their own.
_ONE_BY_ONE = 200


class Subset:
    """Equation (17) of docs/method.md, for groups of one size. Tables are (group, candidate)."""

    def __init__(
        self,
        contest: Contest,
        table: Ints,
        differences: Differences,
        floor: Floats,
        alpha: Floats,
        settings: Settings,
        exhaustive: bool = False,
    ) -> None:
        """Hold the comparisons of all pairs of these rows, in groups that each have this much of α.

        ``floor`` is the z that a pair's error must exceed to count. Unless ``exhaustive``, the
        critical values of large groups go over to Bonferroni's.
        """
        (count, size), everyone = table.shape, np.arange(table.shape[1])
        floor[differences.exact] = floor[:, everyone, everyone] = np.inf
        self._families = families = Families(
            np.arange(count).repeat(size),
            np.tile(everyone, count)[:, None],
            everyone[None],
            floor.reshape(-1, size),
            alpha.repeat(size),
        )
        # A critical value lies between the uncorrected one and Bonferroni's, which decides most.
        self._score, self._bonferroni = (
            differences.score().max(axis=2).ravel(),
            families.bonferroni(),
        )
        self._inexact = (self._bonferroni > families.lone) & differences.gaussian
        self._joint: MonteCarlo | Quadrature = MonteCarlo(differences.pairs, settings, exhaustive)
        if contest.noise.independent:
            kind = Quadrature if exhaustive or size <= _ONE_BY_ONE else BinnedQuadrature
            self._joint = kind(contest.normal_se[table])

    def members(self, eligible: Bools) -> Bools:
        """Tell which of the eligible candidates no rival is shown to beat."""
        keep = eligible.ravel() & (self._score <= self._bonferroni)
        if len(open_ := (keep & self._inexact & (self._score > self._families.lone)).nonzero()[0]):
            keep[open_] = ~self._joint.exceeded(self._families.take(open_), self._score[open_])
        # Comparisons on different units can go round in a circle. The least beaten then stay.
        members, score = (
            np.asarray(keep).reshape(eligible.shape),
            np.where(eligible, self._score.reshape(eligible.shape), np.inf),
        )
        return np.where(
            members.any(axis=1, keepdims=True), members, score == score.min(axis=1, keepdims=True)
        )

    def critical(self, members: Bools) -> Floats:
        """Return the critical values; the joint ones for members that are not alone."""
        critical, shared = (
            self._bonferroni.copy(),
            members & (members.sum(axis=1, keepdims=True) > 1),
        )
        if len(open_ := (shared.ravel() & self._inexact).nonzero()[0]):
            least, joint = (
                np.maximum(self._score, self._families.lone),
                self._joint.critical(self._families.take(open_)),
            )
            critical[open_] = np.clip(joint, least[open_], critical[open_])
        return critical.reshape(members.shape)
