"""Questions about how the candidates differ from each other."""

from __future__ import annotations

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.corrections import shortlist as subset
from pdzoom.core.corrections.ranks import rank_limits
from pdzoom.core.questions.answer import Answer, leading, ranked_in_group


def shortlisted(contest: Contest, settings: Settings) -> Answer:
    """Answer with all that cannot be ruled out as the best, in row order."""
    rows, _, _ = subset.shortlist(contest, settings, gaps=False)
    return Answer(rows, {}, rows)


def shortlist(contest: Contest, settings: Settings) -> Answer:
    """Answer with those, best first, and the most by which each may trail the true best."""
    members, _, gaps = subset.shortlist(contest, settings, gaps=True)
    rows, rank = ranked_in_group(contest, members)
    return Answer(rows, {"rank": rank, "max_gap": gaps[members.searchsorted(rows)]}, members)


def ranks(contest: Contest, settings: Settings, simultaneous: bool) -> Answer:
    """Answer with everyone, best first, and the ranks that each may truly have."""
    lower, upper = rank_limits(contest, settings, simultaneous)
    rows, _, rank = leading(contest, None)
    columns = {"rank": rank, "rank_lower": lower[rows], "rank_upper": upper[rows]}
    return Answer(rows, columns, np.flatnonzero(lower == 1))
