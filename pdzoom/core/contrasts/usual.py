"""Ordinary standard errors, where a contest has only boxes that surely hold them."""

from __future__ import annotations

import numpy as np
import scipy

from pdzoom.core.contest import Contest
from pdzoom.core.noise.margins.binomial import Binomial, to_angle
from pdzoom.core.noise.margins.bounded import Bounded
from pdzoom.core.noise.margins.skewed_t import SkewedT
from pdzoom.core.numerics.typing import Floats


def as_normal(contest: Contest) -> tuple[Floats, Floats]:
    """Return the estimates and errors of a normal law that is like this contest's noise."""
    exact, tail, sampled = contest.noise.exact, contest.noise.tail, contest.noise.sampled
    if isinstance(exact, Binomial):
        # The quarter removes the bias of the angle (Brown, Cai and Zhou).
        trials = exact.trials + 0.5
        return to_angle((exact.successes + 0.25) / trials), 0.5 / np.sqrt(trials)
    if isinstance(exact, SkewedT):
        return contest.x, exact.se
    if isinstance(exact, Bounded) and sampled:
        # Samples that happen to agree do not make a value known.
        return contest.x, np.hypot(sampled.se, exact.grain / 2)
    if tail.name == "custom":
        return contest.x, contest.se * tail.quantiles(2 * scipy.special.ndtr(-1), len(contest.x))
    return contest.x, contest.se
