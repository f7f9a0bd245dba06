"""Who is shown better and worse than whom, in a group with too many pairs for a table.

The leaders are still compared pair by pair. All others are compared by simultaneous intervals: for
their own values, or for their deviations from the mean of a few probes, in which shared noise
cancels.
"""

from __future__ import annotations

import numpy as np

from pdzoom.core.contest import PAIRS_AT_ONCE, Contest
from pdzoom.core.contrasts.critical_values import leaders_tabled
from pdzoom.core.noise.tails import to_z
from pdzoom.core.numerics.arrays import Floats, Ints

# The mean of this many probes adds a twelfth to a deviation's variance.
_PROBES = 12


def _reaches(contest: Contest, rows: Ints, probes: Ints, z: Floats) -> Floats:
    """Return the rows' mean lead over the probes, and their critical differences' mean squares.

    The second row is for errors above 0, and the third for those below.
    """
    contest = contest.loaded(np.union1d(rows, probes))
    # The rows are the rivals, so that their skew and autocorrelation are learnt across them.
    ahead, behind = (
        each.differences(probes[None], rows[None], z.repeat(2))
        for each in (contest, contest.facing("min"))
    )
    squares = [
        (each.critical_difference(z[:, None, None])[0] ** 2).mean(axis=0)
        for each in (ahead, behind)
    ]
    return np.array([ahead.lead[0].mean(axis=0), *squares])


def _least_square(contest: Contest, probes: Ints, z: Floats) -> float:
    """Return the probes' mean squared critical difference, without the estimated adjustments.

    It is subtracted, so an adjustment that errs high would make every interval too short.
    """
    if (plain := contest.unadjusted()) is not contest:
        return float(_reaches(plain, probes, probes, z)[1:].mean())
    dependence = contest.noise.dependence
    if dependence.inflation() is None:
        return np.inf
    table = probes[None]
    se = dependence.unadjusted().pairs(table, table, contest.standard_error, None).se
    return float(np.mean((z * se) ** 2))


def _intervals(contest: Contest, level: float) -> tuple[Floats, Floats]:
    """Return limits, each at this level, for the true values plus something that all share."""
    low, high = (
        contest.natural(contest.limit(np.array([level]), upper)) for upper in (False, True)
    )
    if contest.noise.independent:
        return low, high
    # The probes are spread over the ranking of standard errors, which tells nothing of who leads.
    size, z = len(low), to_z(np.array([level]))
    probes = np.sort(
        np.argsort(contest.se, kind="stable")[(np.arange(_PROBES) * 2 + 1) * size // (2 * _PROBES)]
    )
    # The variance about a mean is the mean variance about its parts, less half of theirs.
    among = _reaches(contest, probes, probes, z)[1:].mean() / 2
    if not 2 * np.sqrt(among) < (high - low)[probes].mean():
        return low, high
    among = min(among, _least_square(contest.loaded(probes), probes, z) / 2)
    blocks = np.array_split(np.arange(size), size * _PROBES // PAIRS_AT_ONCE + 1)
    lead, *squares = np.hstack([_reaches(contest, rows, probes, z) for rows in blocks])
    # Nobody is taken to be much nearer to the mean than to the probes.
    above, below = (np.sqrt(np.maximum(each - among, each / _PROBES)) for each in squares)
    return lead - above, lead + below


def count_in_large_group(contest: Contest, alpha: float, simultaneous: bool) -> tuple[Ints, Ints]:
    """Count for each candidate of one group how many are shown better, and how many worse."""
    size, groups = len(contest.x), contest.groups
    leaders = np.sort(groups.descending(contest.x)[: leaders_tabled(size)])
    # The leaders' share of α falls with their share of the group.
    share = len(leaders) / size / 2
    low, high = _intervals(contest, (1 - share) * alpha / (2 * size))
    better, worse = groups.count_above(low, high), groups.count_above(-high, -low)
    if len(leaders) < 2:
        return better, worse
    # They were chosen by looking, so all pairs that might have been theirs are paid for.
    z, table = (
        to_z(np.full(2, share * alpha / (size - 1) / (size if simultaneous else 2))),
        leaders[None],
    )
    beaten = contest.loaded(leaders).differences(table, table, z).score()[0] > z[0]
    beaten &= low[leaders] <= high[leaders, None]
    better[leaders] += beaten.sum(axis=1)
    worse[leaders] += beaten.sum(axis=0)
    return better, worse
