"""How far the error of a difference can go: the sharpest comparison that the noise allows.

The arrays of a ``Pairs`` have the axes (group, anchor, rival), and each difference is the
rival's less the anchor's. Every level is stated as the normal quantile z that has that one-sided
tail, so that one critical value serves pairs whose laws differ.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy

from pdzoom.core.contest import Contest
from pdzoom.core.contrasts.covariance import Dependence, dependence
from pdzoom.core.noise.margins.binomial import Binomial, Disagreements
from pdzoom.core.noise.margins.bounded import Bounded
from pdzoom.core.noise.tails.base import Tail
from pdzoom.core.noise.tails.student import Student
from pdzoom.core.numerics.mover import mover
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Bools, Floats, Ints

#: The most candidates of a group that get a table of all pairs.
PAIR_LIMIT = 1000
PAIRS_AT_ONCE = 1 << 20
# Limits that are nearly linear in z are tabulated at most this far apart.
_STEP = 0.7


def to_level(z: Floats) -> Floats:
    """Return the one-sided normal tail."""
    return np.asarray(scipy.special.ndtr(-z))


def to_z(level: Floats | float) -> Floats:
    """Invert ``to_level``, but never go below 0."""
    return np.maximum(-scipy.special.ndtri(level), 0.0)


@dataclass(frozen=True)
class Pairs(ABC):
    """Every anchor against every rival, in groups of one shape."""

    lead: Floats
    dependence: Dependence

    @abstractmethod
    def score(self) -> Floats:
        """Return the largest z at which each rival is shown better; at most 0 if it is behind."""

    @abstractmethod
    def allowance(self, z: Floats) -> Floats:
        """Return what each difference's error exceeds with the chance that belongs to z."""

    def equivalent(self, distance: Floats) -> Floats:
        """Return a z at which the allowance is at most this distance."""
        return np.zeros_like(self.lead)

    @property
    def gaussian(self) -> bool:
        """Whether the differences depend on each other as normal ones do, at least nearly."""
        return True

    @property
    def still(self) -> Bools:
        """Whether a difference has no error, and so spends nothing."""
        return np.zeros(self.lead.shape, dtype=bool)


@dataclass(frozen=True)
class _Pivotal(Pairs):
    """Differences that, over their standard error, have a known tail."""

    spread: Floats
    #: A one-sided tail that all share, or each pair's degrees of freedom.
    tail: Tail | Floats
    #: Leads that rounding alone could make.
    rounding: Floats

    @property
    def gaussian(self) -> bool:
        return not isinstance(self.tail, Tail) or self.tail.name == "normal"

    @property
    def still(self) -> Bools:
        return np.asarray(self.spread == 0)

    def equivalent(self, distance: Floats) -> Floats:
        ratio = np.nan_to_num(distance / self.spread, nan=0.0, posinf=np.inf)
        ahead, z = ratio > 0, np.zeros(ratio.shape)
        if not isinstance(self.tail, Tail):
            z[ahead] = to_z(scipy.special.stdtr(self.tail[ahead], -ratio[ahead]))
        elif self.tail.name == "normal":
            z[ahead] = ratio[ahead]
        else:
            z[ahead] = to_z(self.tail(ratio[ahead]))
        return z

    def score(self) -> Floats:
        return self.equivalent(np.where(self.lead > self.rounding, self.lead, 0.0))

    def allowance(self, z: Floats) -> Floats:
        if isinstance(self.tail, Tail):
            quantile = self.tail.inverse(to_level(z).ravel()).reshape(z.shape)
        else:
            dof = self.tail[..., :1] if (self.tail == self.tail[..., :1]).all() else self.tail
            dof, level = np.broadcast_arrays(dof, 2 * to_level(z))
            quantile = Student.of(dof.ravel()).inverse(level.ravel()).reshape(dof.shape)
        return np.where(self.still, 0.0, quantile * self.spread)


@dataclass(frozen=True)
class _Combined(Pairs):
    """Differences whose limits follow from those of the two candidates.

    The limits are tabulated over the z that can be asked for, since they are nearly linear in it.
    """

    nodes: Floats
    #: How far the anchor's true value may be above its estimate, and the rival's below, at each.
    up: Floats
    down: Floats
    #: For a pair that shares some units, what one unit can add to the difference; otherwise 0.
    grain: Floats

    def _at(self, node: int) -> Floats:
        allowance = mover(self.up[node], self.down[node], self.dependence.correlation)
        # Two that agree in every shared unit may still differ in one that was not drawn.
        return np.hypot(allowance, np.log(to_level(self.nodes[node])) * self.grain)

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

    def allowance(self, z: Floats) -> Floats:
        place = np.interp(z, self.nodes, np.arange(len(self.nodes)))
        shares = [np.maximum(1 - np.abs(place - node), 0) for node in range(len(self.nodes))]
        parts = [share * self._at(node) for node, share in enumerate(shares) if share.any()]
        return np.asarray(sum(parts))


@dataclass(frozen=True)
class _Matched(Pairs):
    """Rates, compared by their disagreements where they share all their units."""

    disagreements: Disagreements
    others: _Combined | None

    def score(self) -> Floats:
        score = np.where(self.lead > 0, to_z(self.disagreements.mid_p()), 0.0)
        return np.where(self.dependence.alike, score, self.others.score()) if self.others else score

    def allowance(self, z: Floats) -> Floats:
        own = self.disagreements.reach(to_level(z), upper=False)
        return (
            np.where(self.dependence.alike, own, self.others.allowance(z)) if self.others else own
        )


def knows_differences(contest: Contest) -> bool:
    """Tell whether more is known of a difference than that the two errors may add up."""
    noise = contest.noise
    if noise.independent:
        return noise.tail.adds or noise.exact is not None
    return noise.law is not None or noise.observations is not None


def _combined(
    contest: Contest, anchors: Ints, rivals: Ints, lead: Floats, found: Dependence, span: Floats
) -> _Combined:
    nodes = np.unique(np.linspace(span[0], span[1], 1 + int(np.ceil((span[1] - span[0]) / _STEP))))

    def reaches(rows: Ints, upper: bool) -> Floats:
        some = contest.take(rows.ravel(), Segments.single(rows.size))
        ends = [some.plain(some.end(level, upper)) for level in to_level(nodes)[:, None]]
        return np.abs(np.array(ends) - some.plain(some.x)).reshape(-1, *rows.shape)

    exact = contest.noise.exact
    assert isinstance(exact, Binomial | Bounded)
    grain = np.where(found.apart, 0.0, np.maximum(exact.grain[anchors], exact.grain[rivals]))
    return _Combined(lead, found, nodes, reaches(anchors, True), reaches(rivals, False), grain)


def compare(contest: Contest, anchors: Ints, rivals: Ints, span: Floats) -> Pairs:
    """Set these rows, given group by group, against each other. All z will lie in ``span``."""
    found, noise = dependence(contest, anchors, rivals), contest.noise
    anchors, rivals = anchors[:, :, None], rivals[:, None, :]
    own, other = contest.plain(contest.x[anchors]), contest.plain(contest.x[rivals])
    lead = other - own
    if isinstance(noise.exact, Binomial) and found.alike.any():
        rest = None if found.alike.all() else _combined(contest, anchors, rivals, lead, found, span)
        disagreements = Disagreements.of(lead, found.spread, noise.exact.trials[anchors])
        return _Matched(lead, found, disagreements, rest)
    rounding = 1e-15 * (np.abs(own) + np.abs(other))
    if found.tails:
        return _Pivotal(lead, found, found.tails.above.se, found.tails.above.dof, rounding)
    if noise.exact is not None:
        return _combined(contest, anchors, rivals, lead, found, span)
    return _Pivotal(lead, found, found.spread, noise.tail.sides()[0], rounding)
