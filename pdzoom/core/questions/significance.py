"""Questions about candidates that were selected by their z score."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.corrections.large_samples import shortage
from pdzoom.core.corrections.threshold import beyond
from pdzoom.core.noise.tails import to_level, to_z
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments, stable_order
from pdzoom.core.questions.answer import Answer, naive_limits, named_limits

# An estimate this near the threshold, relative to its size, is on it.
_ROUNDING = 1e-14


def require_known_errors(contest: Contest) -> None:
    """Refuse to rank by z score where the true z scores would not be about fixed."""
    margins, groups = contest.noise.margins, contest.groups
    if margins.known_size:
        return
    if not margins.signed:
        raise ValueError(
            'rank_by="z" measures the distance from 0, which says nothing about a rate. Compare '
            'with a control first, as in versus(control).winner(rank_by="z").'
        )
    if not contest.standard_error.all():
        raise ValueError(
            'rank_by="z" divides by the standard error, and some are 0. Leave out the candidates '
            "whose samples do not vary."
        )
    z = contest.x / contest.standard_error
    if lacking := shortage(contest, np.union1d(groups.argmax(z), groups.argmax(-z))):
        raise ValueError(f'rank_by="z" needs {lacking}. Or use significant(method="fcr").')


@dataclass(frozen=True)
class Threshold:
    """Who is significant: all whose p-value is at most ``level``, or those that ``fdr`` selects."""

    #: The user's p or fdr.
    stated: float
    #: Whether that is a false discovery rate.
    fdr: bool
    #: The number of tests in each group, if the contest holds only some of them.
    n_tests: int | None
    looks: int

    @property
    def level(self) -> float:
        """The share of one look, or else a null that is tested daily would pass in the end."""
        return self.stated / self.looks

    @property
    def keyword(self) -> str:
        """The keyword by which the user stated it."""
        return "fdr" if self.fdr else "p"

    def tests(self, groups: Segments) -> Ints:
        """Return the number of tests in each group."""
        if self.n_tests is None:
            return groups.sizes
        if self.n_tests < groups.sizes.max():
            raise ValueError(
                f"n_tests={self.n_tests} is fewer than the {groups.sizes.max():,} candidates of a "
                "group. Pass the number of all tests in a group, including those in the table."
            )
        return np.full(groups.count, self.n_tests)


def _critical_z(p: float) -> float:
    return float(-scipy.special.ndtri_exp(math.log(p) - math.log(2)))


def _passing(contest: Contest, p: float) -> tuple[Ints, Floats]:
    """Return the rows whose two-sided p-value is at most p, and how far past the threshold."""
    x, margins = contest.x, contest.noise.margins
    if not margins.signed:
        raise ValueError(
            "significant() tests against 0, which says nothing about a rate. Compare with a "
            'control first, as in versus(control).significant(method="fcr").'
        )
    if margins.normal:
        reach = _critical_z(p) * contest.se
    else:
        low, high = (contest.each_limit(np.full(len(x), p / 2), upper) for upper in (False, True))
        reach = np.where(x > 0, x - low, high - x)
    rows = ((np.abs(x) >= reach * (1 - _ROUNDING)) & (x != 0)).nonzero()[0]
    return rows, x[rows] / reach[rows]


def _p_values(contest: Contest, rows: Ints, most: float) -> Floats:
    """Return the p-values of rows that have passed ``most``, which rounding must not undo."""
    if not len(rows):
        return np.empty(0)
    margins = contest.noise.margins.take(rows)
    return np.minimum(margins.p_value(contest.x[rows], contest.se[rows]), most)


def _discoveries(p_values: Floats, owner: Ints, tests: Ints, rate: float) -> Bools:
    """Select among the smallest p-values of each group, by Benjamini and Hochberg (1995).

    With m tests, it takes all up to the last whose i-th smallest p-value is at most rate · i / m.
    """
    order = np.lexsort((p_values, owner))
    place = np.empty(len(order))
    place[order] = np.arange(1, len(order) + 1) - owner.searchsorted(owner)
    passes = p_values * (tests[owner] / place) <= rate
    largest = np.full(len(tests), -np.inf)
    np.maximum.at(largest, owner[passes], p_values[passes])
    return np.asarray(p_values <= largest[owner])


def _hits(contest: Contest, threshold: Threshold) -> tuple[Ints, Floats, Floats]:
    """Return the significant rows, how far past ``level`` they are, and their p-values."""
    rows, excess = _passing(contest, threshold.level)
    p_values, groups = _p_values(contest, rows, threshold.level), contest.groups
    if not threshold.fdr:
        return rows, excess, p_values
    kept = _discoveries(p_values, groups.owner[rows], threshold.tests(groups), threshold.level)
    return rows[kept], excess[kept], p_values[kept]


def _conditional(hits: Contest, p_values: Floats, p: float, alpha: float) -> tuple[Floats, Floats]:
    """Invert the truncated normal distribution.

    Other errors are mapped to normal ones by their p-values, and back by their own limits. That is
    exact for a true value of 0, and for one far past the threshold.
    """
    x, normal = hits.x, hits.noise.margins.normal
    z = np.abs(x) / hits.se if normal else to_z(p_values / 2)
    inwards, outwards = beyond(z, _critical_z(p), alpha)
    down, up = np.where(x > 0, [inwards, outwards], [outwards, inwards])
    if normal or not len(x):
        return x - down * hits.se, x + up * hits.se

    def moved(z: Floats) -> Floats:
        low, high = (hits.each_limit(to_level(np.abs(z)), upper) for upper in (False, True))
        return np.where(z > 0, high, low)

    return moved(-down), moved(up)


def discovered(contest: Contest, settings: Settings, threshold: Threshold) -> Answer:
    """Answer with all that are significant, in row order. It takes the contest as it stands."""
    rows = _hits(contest, threshold)[0] if threshold.fdr else _passing(contest, threshold.level)[0]
    return Answer(rows, {}, rows)


def _by_significance(owner: Ints, excess: Floats, p_values: Floats, best: str) -> Ints:
    """Sort each group's hits, best first. ``excess`` parts p-values that have underflowed to 0."""
    sign = np.sign({"max": excess, "min": -excess, "abs": np.abs(excess)}[best])
    order = (key := sign * np.log(p_values)).argsort()
    if not (key[order[1:]] > key[order[:-1]]).all():
        order = np.lexsort((-sign * np.abs(excess), key))
    return np.asarray(order[stable_order(owner[order])])


def significant(contest: Contest, settings: Settings, threshold: Threshold) -> Answer:
    """Answer with those, the most significant first, and intervals that allow for the selection."""
    tests = threshold.tests(contest.groups)
    rows, excess, p_values = _hits(contest, threshold)
    conditions = settings.method == "conditional"
    if conditions and (lacking := shortage(contest, rows, _critical_z(threshold.level))):
        raise ValueError(
            f'method="conditional" needs {lacking}. Use method="fcr", as in '
            f'significant(p={threshold.stated:g}, method="fcr"); or select by the false discovery '
            "rate, as in significant(fdr=0.05)."
        )
    owner = contest.groups.owner[rows]
    order = _by_significance(owner, excess, p_values, settings.best)
    rows, rank = rows[order], np.arange(1, len(rows) + 1) - owner.searchsorted(owner)
    hits = contest.take(rows, Segments.single(len(rows)))
    if conditions:
        limits = _conditional(hits, p_values[order], threshold.level, settings.alpha)
    elif len(rows):
        level = settings.alpha / 2 * np.bincount(owner)[owner] / tests[owner]
        limits = hits.each_limit(level, False), hits.each_limit(level, True)
    else:
        limits = hits.x, hits.x
    columns = {"rank": rank} | named_limits(contest, rows, limits)
    columns |= naive_limits(contest, rows, settings) | {"p_value": p_values[order]}
    return Answer(rows, columns, rows)
