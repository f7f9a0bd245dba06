"""Sparse counts, whose roots and angles are far from normal."""

from __future__ import annotations

import numpy as np
import scipy

from pdzoom.core.contest import Contest
from pdzoom.core.noise.margins.binomial import Binomial
from pdzoom.core.noise.margins.poisson import Poisson
from pdzoom.core.numerics.arrays import Floats

# From this many expected events on, √(k + ¼) has no bias to speak of. Up to there, counts beyond
# these have no probability to speak of.
_ENOUGH = 2.0
_COUNTS = np.arange(1, 13)[:, None]


def _sides(contest: Contest) -> list[tuple[Floats, Floats, float]]:
    """Return counts, what their group's pooled rate expects, and where 0 is on the working scale.

    Binomial rates have failures too, and other margins have nothing.
    """
    margins, groups = contest.noise.margins, contest.groups
    if isinstance(margins, Poisson):
        size, sides = margins.exposure, [(margins.events, 0.0)]
    elif isinstance(margins, Binomial):
        size = margins.trials
        sides = [(margins.successes, 0.0), (size - margins.successes, np.pi / 2)]
    else:
        return []
    share = size / groups.spread(groups.sum(size))
    # The half is that of Jeffreys' prior.
    return [(each, share * groups.spread(groups.sum(each) + 0.5), end) for each, end in sides]


def unbiased(contest: Contest, x: Floats) -> Floats:
    """Move each count of 0 so that the normal approximation is unbiased at the pooled rate.

    It stands at √¼, which is far too high where much less than one event is expected.
    """
    for counts, expected, end in _sides(contest):
        rows = ((counts == 0) & (expected < _ENOUGH)).nonzero()[0]
        mean = expected[rows]
        others = np.sqrt(_COUNTS + 0.25) * mean**_COUNTS / scipy.special.factorial(_COUNTS)
        root = np.sqrt(mean) * np.exp(mean) - others.sum(axis=0)
        x = x.copy()
        x[rows] = end + (x[rows] - end) * root / 0.5
    return x


def mostly_sparse(contest: Contest) -> bool:
    """Tell whether most candidates expect less than one event, or less than one failure."""
    sparse = np.any([expected < 1 for _, expected, _ in _sides(contest)], axis=0)
    return bool(2 * sparse.sum() > len(contest.x))
