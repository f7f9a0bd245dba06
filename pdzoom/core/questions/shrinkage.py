"""What to expect of each candidate."""

from __future__ import annotations

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.numerics.typing import Floats
from pdzoom.core.questions.answer import NO_ROWS, Answer, leading
from pdzoom.core.shrinkage.posterior import posterior
from pdzoom.core.shrinkage.variances import split


def shrink(contest: Contest, settings: Settings, n: int | None) -> Answer:
    """Answer with the posterior of the n best of each group. It takes the contest as it stands."""
    sign, magnitudes = -1.0 if settings.best == "min" else 1.0, settings.best == "abs"
    centre = 0.0 if settings.centre is None and magnitudes else settings.centre
    x, own, whole = split(contest)
    # Squares of the errors must neither overflow nor vanish.
    unit = sign * (whole.max() or 1.0)
    centre = None if centre is None else centre / unit
    found = posterior(
        x / unit, own / abs(unit), whole / abs(unit), contest.groups, centre, magnitudes
    )

    rows, _, rank = leading(contest.facing(settings.best), n)
    mean: Floats = found.mean[rows] * unit
    se: Floats = np.sqrt(found.variance[rows]) * abs(unit)
    mean, se = contest.noise.margins.from_normal(mean, se)
    known = whole[rows] == 0
    mean[known], se[known] = x[rows[known]], 0.0
    columns = {"rank": rank, "shrunk": mean, "shrunk_se": se, "p_best": found.best[rows]}
    return Answer(rows, columns, NO_ROWS)
