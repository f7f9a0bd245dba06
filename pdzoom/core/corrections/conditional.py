"""Intervals that condition on who won: conditional, hybrid and zoom-hybrid, equation (22)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.contest import Contest, Noise, Settings
from pdzoom.core.corrections.large_samples import as_normal
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.truncated import furthest
from pdzoom.core.regions.solver import largest_radius
from pdzoom.core.regions.tail_bound import simultaneous_radius
from pdzoom.core.regions.union_bound import UnionBound

#: The share of α that a hybrid's first stage spends.
_FIRST_STAGE = 0.1
_MAX_STEPS = 200
# A lead of fewer standard errors is an exact tie, and a rival that closes in more slowly never
# does.
_TIE, _PARALLEL = 1e-140, 1e-12


class _Selection:
    """The event that the winner wins, as limits on its estimate, and three searches a group.

    The searches find the lower limit, the upper limit and the median-unbiased estimate. The second
    is the mirror image of the first, so ``side`` is -1 for it.
    """

    def __init__(self, contest: Contest, level: float) -> None:
        groups, winners, dependence = contest.groups, contest.winners, contest.noise.dependence
        self.x, self.se = contest.x[winners], contest.se[winners]
        self.gaps = groups.spread(self.x) - contest.x
        #: How far each estimate moves with the winner's, when all else is held fixed.
        correlation = dependence.correlation(np.arange(len(contest.x)), winners[groups.owner])
        self.follows = np.nan_to_num(
            correlation * contest.se / groups.spread(self.se), posinf=0, neginf=0
        )
        self.follows[winners] = 1.0
        closing = 1 - self.follows
        room = self.gaps / np.abs(closing) / groups.spread(self.se)
        below = groups.min(np.where(closing > _PARALLEL, room, np.inf))
        above = groups.min(np.where(closing < -_PARALLEL, room, np.inf))
        self.tied = ~(np.minimum(below, above) > _TIE) & (self.se > 0)
        below, above = (np.where(gap > _TIE, gap, 1.0) for gap in (below, above))

        self.owner = np.tile(np.arange(groups.count), 3)
        self.side = np.repeat([1.0, -1.0, 1.0], groups.count)
        self.level = np.repeat([level / 2, level / 2, 0.5], groups.count)
        self.below = np.concatenate([below, above, below])
        self.above = np.concatenate([above, below, above])

    def search(self, back: Floats, ahead: Floats, which: Ints | slice = slice(None)) -> Floats:
        """Run some of the searches, with the estimate kept this close to its mean."""
        return furthest(self.level[which], self.below[which], self.above[which], back, ahead)

    def limits(self, z: Floats, first_stage: Floats) -> tuple[Floats, Floats, Floats]:
        """Turn the searches into results. In an exact tie only the first stage is left."""
        low, high, median = self.x - (self.side * z).reshape(3, -1) * self.se
        reach = first_stage * self.se
        return (
            np.where(self.tied, self.x - reach, low),
            np.where(self.tied, self.x + reach, high),
            np.where(self.tied, np.nan, np.where(self.se > 0, median, self.x)),
        )


def conditional(contest: Contest, settings: Settings) -> tuple[Floats, Floats, Floats]:
    """Return the interval of Lee, Sun, Sun and Taylor, and the median-unbiased estimate."""
    selection = _Selection(as_normal(contest, settings.alpha), settings.alpha)
    unlimited = np.full(len(selection.owner), np.inf)
    return selection.limits(
        selection.search(unlimited, unlimited), unlimited[: contest.groups.count]
    )


def _two_stages(contest: Contest, weight: Floats, settings: Settings) -> tuple[_Selection, Floats]:
    """Return the second stage, and the simultaneous radius of the first."""
    beta = _FIRST_STAGE * settings.alpha
    selection = _Selection(contest, (settings.alpha - beta) / (1 - beta))
    return selection, simultaneous_radius(contest, weight, beta, settings)


def hybrid(contest: Contest, settings: Settings) -> tuple[Floats, Floats, Floats]:
    """Return the interval of Andrews, Kitagawa and McCloskey, and its median."""
    contest = as_normal(contest, settings.alpha)
    selection, radius = _two_stages(contest, contest.se, settings)
    reach = radius[selection.owner]
    return selection.limits(selection.search(reach, reach), radius)


@dataclass(frozen=True)
class _Fixed:
    """A best value that stays at 0, whatever the radius."""

    width: Floats

    def at(self, radius: Floats) -> tuple[Floats, Floats, Floats]:
        zeros = np.zeros_like(radius)
        return zeros, self.width, zeros

    def take(self, groups: Ints) -> _Fixed:
        return _Fixed(self.width[groups])


def _active_radius(rivals: Contest, weight: Floats, start: Floats, beta: float) -> Floats:
    """Bound the zoom test's radius, given each estimate less the winner's true value."""
    groups = rivals.groups
    width = groups.max(weight * (rivals.x + groups.spread(start) * weight >= 0))
    bound = UnionBound.of(rivals, rivals.x, weight, beta).screened(np.zeros_like(width), width)
    return largest_radius(bound, _Fixed(width), start)


def zoom_hybrid(contest: Contest, settings: Settings) -> tuple[Floats, Floats, Floats]:
    """Return the hybrid interval whose first stage is the zoom test, and its median.

    The first stage's radius depends on the mean that is tested, so the pivot need not be
    monotone. Each search therefore starts outside and only moves across a window on which the
    most favourable radii still reject, which gives the hull of the accepted means.
    """
    contest = as_normal(contest, settings.alpha)
    weight, beta = contest.weights(settings.adaptive), _FIRST_STAGE * settings.alpha
    selection, simultaneous = _two_stages(contest, weight, settings)
    unit = np.where(selection.se > 0, weight[contest.winners] / selection.se, 1.0)
    # By Šidák's inequality, the bound for independent errors holds for all Gaussian ones.
    sidak = replace(contest, noise=Noise.of(contest.noise.tail, independent=True))
    z = (simultaneous * unit)[selection.owner]
    window = 2 * z
    live = (selection.se[selection.owner] > 0).nonzero()[0]
    for _ in range(_MAX_STEPS):
        if not len(live):
            break
        owner, side, start = selection.owner[live], selection.side[live], z[live]
        rows, groups = contest.groups.take(owner)
        rivals, cap = sidak.take(rows, groups), simultaneous[owner]
        # Each rival's estimate less the mean, if the winner's estimate equalled that mean, at
        # both edges of the window; and how far it rises as that estimate crosses its box.
        pull = (1 - selection.follows[rows]) * groups.spread(side * selection.se[owner])
        edges = [pull * groups.spread(edge) for edge in (start, start - window[live])]
        drift = selection.follows[rows] * groups.spread(side * cap * (unit * selection.se)[owner])
        back, ahead = (
            _active_radius(replace(rivals, x=x - selection.gaps[rows]), weight[rows], cap, beta)
            * unit[owner]
            for x in (
                np.minimum(*edges) + np.maximum(-drift, 0),
                np.maximum(*edges) + np.maximum(drift, 0),
            )
        )
        step = np.clip(start - selection.search(back, ahead, live), 0, window[live])
        z[live] -= step
        window[live] = np.maximum(1.5 * step, window[live] / 16)
        live = live[window[live] > 1e-9]
    return selection.limits(z, simultaneous * unit)
