"""What to expect of each candidate."""

from __future__ import annotations

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.numerics.arrays import Floats
from pdzoom.core.questions.answer import NO_ROWS, Answer, leading
from pdzoom.core.shrinkage.model import Posterior
from pdzoom.core.shrinkage.posterior import posterior, with_estimated_errors
from pdzoom.core.shrinkage.variances import split


def shrink(contest: Contest, settings: Settings, n: int | None) -> Answer:
    """Answer with the posterior of the n best of each group. It takes the contest as it stands."""
    sign, magnitudes = -1.0 if settings.best == "min" else 1.0, settings.best == "abs"
    centre = 0.0 if settings.centre is None and magnitudes else settings.centre
    x, own, whole = split(contest, settings.best)
    # Squares of the errors must neither overflow nor vanish.
    unit = sign * (whole.max() or 1.0)
    centre = None if centre is None else centre / unit
    scaled, own, shared = x / unit, own / abs(unit), (whole / unit) ** 2 - (own / unit) ** 2

    def fit(factor: Floats) -> Posterior:
        new = own * np.sqrt(factor)
        total = np.where(shared == 0, new, np.sqrt(np.maximum(new * new + shared, 0.0)))
        return posterior(scaled, new, total, contest.groups, centre, magnitudes)

    dof = contest.noise.tail.dof
    dof = np.broadcast_to(np.inf if dof is None else dof, x.shape)
    found = with_estimated_errors(fit, scaled, own, dof, contest.groups, centre)

    rows, _, rank = leading(contest.facing(settings.best), n)
    mean: Floats = found.mean[rows] * unit
    se: Floats = np.sqrt(found.variance[rows]) * abs(unit)
    mean, se = contest.noise.margins.from_normal(mean, se)
    known = whole[rows] == 0
    mean[known], se[known] = x[rows[known]], 0.0
    columns = {"rank": rank, "shrunk": mean, "shrunk_se": se, "p_best": found.best[rows]}
    return Answer(rows, columns, NO_ROWS)
