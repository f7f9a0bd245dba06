"""What to expect of each candidate."""

from __future__ import annotations

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.noise.margins.binomial import Binomial, to_angle
from pdzoom.core.numerics.typing import Floats
from pdzoom.core.questions.answer import NO_ROWS, Answer, leading
from pdzoom.core.shrinkage.posterior import posterior
from pdzoom.core.shrinkage.variances import split


def _of_rates(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Return the angle of the mean of sin² of a normal angle, and its deviation as a rate."""
    rate = (1 - np.cos(2 * mean) * np.exp(-2 * variance)) / 2
    spread = np.expm1(-4 * variance) * (np.cos(4 * mean) * np.exp(-4 * variance) - 1) / 8
    return to_angle(rate), np.sqrt(spread)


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
    if isinstance(contest.noise.exact, Binomial):
        mean, se = _of_rates(mean, se * se)
    known = whole[rows] == 0
    mean[known], se[known] = x[rows[known]], 0.0
    columns = {"rank": rank, "shrunk": mean, "shrunk_se": se, "p_best": found.best[rows]}
    return Answer(rows, columns, NO_ROWS)
