"""When errors that are not known to be normal are near enough for the methods that need it.

One rule serves all kinds of input. A candidate's own confidence limits allow for few degrees of
freedom, for skew and for small counts, so they show how far its error is from normal.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pdzoom.core.contest import Contest
from pdzoom.core.noise.margins.base import Margins
from pdzoom.core.noise.tails import Normal, to_level, to_z
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments

#: At so many standard errors, a limit may be this share farther or nearer than a normal one.
#: "Large samples" in docs/validity.md has the coverage on which that rests.
FAR, TOLERANCE = 3.0, 0.1


def _reaches(contest: Contest, rows: Ints, z: float) -> Floats:
    """Return how far these rows' own limits lie below and above, over z standard errors."""
    some = contest.take(rows, Segments.single(len(rows)))
    level = np.full(len(rows), to_level(np.array(z)))
    limits = np.array([some.each_limit(level, upper) for upper in (False, True)])
    return np.where(some.se > 0, np.abs(limits - some.x) / (z * some.normal_se), 1.0)


def departures(contest: Contest, rows: Ints, z: float = FAR) -> Floats:
    """Return by what share these rows' limits differ from normal ones, at z or farther out."""
    with np.errstate(all="ignore"):
        return np.asarray(np.abs(_reaches(contest, rows, max(z, FAR)) - 1).max(axis=0))


def shortage(contest: Contest, rows: Ints, z: float = FAR) -> str:
    """Say what these rows lack for a normal error as far out as z; nothing if they have it."""
    margins = contest.noise.margins
    if margins.normal or not len(rows):
        return ""
    if contest.arms and not contest.arms.contest.noise.knows_differences:
        return (
            "normal errors, which lifts have only if it is known how arm and control depend on "
            'each other: pass cov="independent", a covariance matrix or unit='
        )
    if margins.tail.dof is None and not margins.own_limits:
        return "normal errors with known standard errors, which other tails do not give"
    departure = np.inf
    # A ratio to a control that may be 0 has no limits.
    with suppress(ValueError):
        departure = float(departures(contest, rows, z).max())
    if departure <= TOLERANCE:
        return ""
    need = (
        "known standard errors, or samples that are large enough for a normal error: about 30 "
        "that are not skewed, or 15 successes and 15 failures, and more for lifts"
    )
    if not departure < np.inf:
        return need
    # What skew and counts add falls as the root of the size, and what few samples add as the size.
    factor = math.ceil((departure / TOLERANCE) ** 2)
    return (
        f"{need}. Here a confidence limit is {departure:.0%} off the normal one where "
        f"{TOLERANCE:.0%} is allowed, so up to {factor:,} times as much data is needed"
    )


def as_normal(contest: Contest, alpha: float) -> Contest:
    """Return the contest with normal errors, where each winner keeps its farther naive limit.

    A group's standard errors all get its winner's factor, so they keep their ratios.
    """
    if contest.noise.margins.normal:
        return contest
    factor = _reaches(contest, contest.winners, float(to_z(alpha / 2))).max(axis=0)
    se = contest.normal_se * contest.groups.spread(factor)
    return replace(contest, se=se, noise=replace(contest.noise, margins=Margins(tail=Normal())))
