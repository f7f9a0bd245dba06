"""What to expect of each candidate."""

from __future__ import annotations

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.questions.answer import NO_ROWS, Answer, leading
from pdzoom.core.shrinkage.posterior import Posterior


def shrink(contest: Contest, settings: Settings, n: int | None) -> Answer:
    """Answer with the posterior of the n best of each group. It takes the contest as it stands."""
    centre = 0.0 if settings.centre is None and settings.best == "abs" else settings.centre
    posterior = Posterior(contest, settings.best, centre)
    mean, variance, best = posterior.summary()
    rows, _, rank = leading(contest.facing(settings.best), n)
    unit = posterior.errors.unit
    mean, se = contest.noise.margins.from_normal(
        mean[rows] * unit, np.sqrt(variance[rows]) * abs(unit)
    )
    known = posterior.errors.whole[rows] == 0
    mean[known] = contest.x[rows[known]]
    se[known] = 0.0
    columns = {"rank": rank, "shrunk": mean, "shrunk_se": se, "p_best": best[rows]}
    return Answer(rows, columns, NO_ROWS)
