"""The identity set from pairwise differences: Gupta's subset, with no screening."""

from __future__ import annotations

import numpy as np

from pdzoom.core.contest import PAIRS_AT_ONCE, Contest, Settings
from pdzoom.core.contrasts.subset import Subset
from pdzoom.core.noise.tails import to_z
from pdzoom.core.numerics.arrays import Ints
from pdzoom.core.numerics.segments import Segments

#: The most candidates in a group; the work grows with the square.
PAIRWISE_LIMIT = 5_000


def pairwise(contest: Contest, settings: Settings) -> tuple[Ints, Segments]:
    """Return the candidates that no other beats by a significant difference."""
    groups, keep = contest.groups, np.zeros(len(contest.x), dtype=bool)
    for which, table in groups.tables(np.arange(groups.count), PAIRS_AT_ONCE):
        differences = contest.differences(
            table, table, to_z(settings.alpha / np.array([1, table.shape[1]]))
        )
        floor, alpha = np.zeros(differences.lead.shape), np.full(len(which), settings.alpha)
        subset = Subset(contest, table, differences, floor, alpha, settings, exhaustive=True)
        keep[table] = subset.members(np.ones(table.shape, dtype=bool))
        settings.advance(len(which))
    return groups.where(keep)
