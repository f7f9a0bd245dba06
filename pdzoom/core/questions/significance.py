"""Questions about candidates that were selected by their z score."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import scipy

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.corrections.threshold import beyond
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints
from pdzoom.core.questions.answer import Answer, naive_limits, named_limits, ranked


def require_known_errors(contest: Contest) -> None:
    """Refuse to rank by z score where the true z scores would not be fixed."""
    if not contest.noise.margins.known_size:
        raise ValueError(
            'rank_by="z" needs errors of known size, and these follow from counts or are '
            "estimated. Pass estimates and se without dof= if the samples are large enough for "
            'that; or use significant(method="fcr").'
        )


def _hits(contest: Contest, p: float) -> tuple[Ints, Segments, Floats]:
    """Return the rows whose two-sided p-value is at most p, and how far past the threshold."""
    x, noise = contest.x, contest.noise
    if noise.margins.normal:
        reach = -scipy.special.ndtri_exp(math.log(p) - math.log(2)) * contest.se
    else:
        low, high = (contest.each_limit(np.full(len(x), p / 2), upper) for upper in (False, True))
        reach = np.where(x > 0, x - low, high - x)
    rows, groups = contest.groups.where((np.abs(x) >= reach * (1 - 1e-14)) & (x != 0))
    return rows, groups, x / reach


def _conditional(hits: Contest, p: float, alpha: float) -> tuple[Floats, Floats]:
    if not hits.noise.margins.normal:
        raise ValueError(
            'method="conditional" needs normal errors of known size. Use method="fcr"; or pass '
            "estimates and se without dof= or tail=, if the samples are large enough for that."
        )
    x, se, threshold = hits.x, hits.se, -scipy.special.ndtri_exp(math.log(p) - math.log(2))
    inwards, outwards = beyond(np.abs(x) / se, threshold, alpha)
    down, up = np.where(x > 0, [inwards, outwards], [outwards, inwards])
    return x - down * se, x + up * se


def significant(contest: Contest, settings: Settings, p: float, n_tests: int | None) -> Answer:
    """Answer with all that pass the threshold, by z score. It takes the contest as it stands."""
    if not contest.noise.margins.signed:
        raise ValueError(
            "significant() tests against 0, which says nothing about a rate. Compare with a "
            'control first, as in versus(control).significant(method="fcr").'
        )
    tests = contest.groups.sizes
    if n_tests is not None and n_tests < tests.max():
        raise ValueError(
            f"n_tests={n_tests} is fewer than the {tests.max():,} candidates of a group. It counts "
            "all tests of a group, those in the table included."
        )
    rows, groups, score = _hits(contest, p)
    score = {"max": score, "min": -score, "abs": np.abs(score)}[settings.best]
    rows, _, rank = ranked(replace(contest, x=score), rows, groups)
    hits = contest.take(rows, Segments.single(len(rows)))
    if settings.method == "conditional":
        ends = _conditional(hits, p, settings.alpha)
    else:
        level = (settings.alpha / 2 * groups.sizes / (n_tests or tests)).repeat(groups.sizes)
        ends = (
            (hits.each_limit(level, False), hits.each_limit(level, True))
            if len(rows)
            else (hits.x, hits.x)
        )
    columns = (
        {"rank": rank} | named_limits(contest, rows, ends) | naive_limits(contest, rows, settings)
    )
    return Answer(rows, columns, rows)
