"""Corrections for the winner that need little more than the number of candidates."""

from __future__ import annotations

import math

import numpy as np
import scipy

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.regions.tail_bound import simultaneous_radius


def uncorrected(contest: Contest, rows: Ints, settings: Settings) -> tuple[Floats, Floats]:
    """Return the intervals that these candidates would have if each stood alone."""
    z = contest.noise.tail.take(rows).quantiles(settings.naive_alpha, len(rows))
    return contest.band(rows, z * contest.se[rows])


def local(contest: Contest, settings: Settings) -> tuple[Floats, Floats]:
    """Return the locally simultaneous interval of Zrnic and Fithian."""
    groups, winners, alpha = contest.groups, contest.winners, settings.alpha
    weight = contest.se
    reach = simultaneous_radius(contest, weight, alpha / 10, settings) * groups.max(weight)
    rows, close = groups.where(contest.x >= groups.spread(contest.x[winners] - 4 * reach))
    radius = np.minimum(
        simultaneous_radius(contest.take(rows, close), weight[rows], 0.9 * alpha, settings),
        simultaneous_radius(contest, weight, alpha, settings),
    )
    return contest.band(winners, radius * weight[winners])


def sos(contest: Contest, settings: Settings) -> tuple[Floats, Floats]:
    """Return the simultaneous-over-selected interval of Benjamini, Hechtlinger and Stark."""
    x, se, half = contest.x[contest.winners], contest.se[contest.winners], settings.alpha / 2
    down, up = -scipy.special.ndtri(half / contest.groups.sizes), -scipy.special.ndtri(half)
    return x - down * se, x + up * se


def fuentes(contest: Contest, settings: Settings) -> tuple[Floats, Floats]:
    """Return the shortest interval of Fuentes, Casella and Wells.

    It needs Φ(c)^j - Φ(-d)^j ≥ 1 - α for j = 1, …, m. The left side rises and then falls with
    j, so only j = 1 and j = m bind. Every split of α that is tried meets both.
    """
    alpha = settings.alpha
    sizes, index = np.unique(contest.groups.sizes, return_inverse=True)

    def radii(above: Floats) -> tuple[Floats, Floats]:
        below = np.minimum(alpha - above, -np.expm1(np.log1p(above**sizes - alpha) / sizes))
        return -scipy.special.ndtri(below), -scipy.special.ndtri(above)

    # A golden-section search, for all group sizes at once.
    low, high = np.zeros(len(sizes)), np.full(len(sizes), alpha)
    for _ in range(70):
        inset = (high - low) * (3 - math.sqrt(5)) / 2
        leftwards = np.add(*radii(low + inset)) < np.add(*radii(high - inset))
        low, high = np.where(leftwards, low, low + inset), np.where(leftwards, high - inset, high)
    down, up = radii(low)
    x, se = contest.x[contest.winners], contest.se[contest.winners]
    return x - down[index] * se, x + up[index] * se
