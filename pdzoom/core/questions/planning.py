"""Would more data settle it? The shortlist of future estimates, drawn from the posterior.

With t times the data an estimate is (x + (t - 1)·x′) / t, where x′ has the error of t - 1 times
today's data. A candidate stays on the shortlist if no rival leads it by more than an *allowance*,
which is today's critical difference carried forward. Values are in the unit of the posterior.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.contest import Contest, Noise, Settings
from pdzoom.core.contrasts.critical_values import PAIR_LIMIT
from pdzoom.core.contrasts.subset import Screening, Subset
from pdzoom.core.corrections.shortlist import CONTROL_SHARE, shortlist
from pdzoom.core.noise.tails import Normal, to_level, to_z
from pdzoom.core.numerics.arrays import Array, Bools, Floats, Ints
from pdzoom.core.numerics.mover import mover
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.questions.answer import Answer
from pdzoom.core.shrinkage.errors import Errors
from pdzoom.core.shrinkage.posterior import LEADERS, Posterior, Table

# The number of draws, which gives a probability to about 0.01.
_POINTS = 1 << 10
# A difference is taken to have at least this share of its parts' errors, so that two copies of one
# candidate are not told apart by rounding.
_LEAST = 1e-3


def _pick(values: Array, places: Ints) -> Array:
    """Return, of values along (group, candidate, draw or 1), those at a place for each draw."""
    return np.take_along_axis(values, places[:, None], axis=1)[:, 0]


@dataclass(frozen=True)
class _Allowances:
    """By how much a rival may lead each candidate, in groups of one size."""

    #: Among the leaders, along (group, candidate, rival): to stay listed, and in ``max_gap``.
    to_stay: Floats
    in_gap: Floats
    #: For other pairs: what the candidate's own error adds, the factor on the rival's error, those
    #: errors, and their correlation.
    own: Floats
    factor: Floats
    se: Floats
    correlation: float

    def against(self, among_leaders: Floats, best: Ints) -> Floats:
        """Return everyone's allowance against each draw's best, along (group, candidate, draw)."""
        count = among_leaders.shape[1]
        near = np.take_along_axis(among_leaders, np.minimum(best, count - 1)[:, None], axis=2)
        if count == self.se.shape[1]:
            return near
        rival = self.factor[..., None] * _pick(self.se[..., None], best)[:, None]
        far = mover(self.own[..., None], rival, np.array(self.correlation))
        np.copyto(far[:, :count], near, where=best[:, None] < count)
        return far

    def members(self, x: Floats, best: Ints) -> Bools:
        """Tell who stays. All are set against the best, and the leaders against each other."""
        stays = x + self.against(self.to_stay, best) >= _pick(x, best)[:, None]
        count = self.to_stay.shape[1]
        for rival in range(count):
            stays[:, :count] &= x[:, :count] + self.to_stay[..., rival, None] >= x[:, rival, None]
        return np.asarray(stays)


@dataclass(frozen=True)
class _Tested:
    """The contest that is shortlisted, with the largest best. Of lifts, it is their arms'."""

    contest: Contest
    #: Its estimates in the normal approximation, where no rate is 0.
    normal_x: Floats
    settings: Settings


class _Rule:
    """Today's shortlist of some groups, as normal critical values and what its tests add to them.

    That excess fades with more data: as 1 / t for t tails, and as 1 / √t for exact limits.
    """

    def __init__(self, tested: _Tested, errors: Errors, table: Table) -> None:
        contest, rows = tested.contest, table.rows
        self._contest = contest
        self._x = tested.normal_x[rows[:, :LEADERS]]
        self._rows = rows
        self._se = np.sqrt(errors.own[rows])
        se, largest = contest.normal_se[rows], contest.normal_se[rows].max() or 1.0
        ratio = ((se / largest) ** 2).sum(axis=1) / errors.before_split[rows].sum(axis=1)
        #: What a unit of the posterior is on the contest's working scale, along (group, 1).
        self._unit = np.where(ratio > 0, largest * np.sqrt(ratio), abs(errors.unit))[:, None]
        self._whole = se / self._unit
        self._by_differences = contest.noise.knows_differences
        self._fading = 1.0 if contest.noise.tail.dof is not None else 0.5 * contest.noise.own_limits
        self._alpha = tested.settings.alpha
        first = self._se[:, :LEADERS, None]
        second = first.swapaxes(1, 2)
        self._of_pairs = np.maximum(
            mover(first, second, table.correlation), _LEAST * np.hypot(first, second)
        )
        if self._by_differences:
            self._read_differences(tested.settings)
        else:
            self._read_margins()

    def _read_differences(self, settings: Settings) -> None:
        contest, leaders = self._contest, self._rows[:, :LEADERS]
        span = to_z(self._alpha / np.array([1, leaders.shape[1]]))
        differences = contest.differences(leaders, leaders, span)
        # As if nobody led, so that everyone gets the joint critical value.
        level = replace(differences, lead=np.zeros(differences.lead.shape))
        alpha = np.full(len(leaders), self._alpha)
        subset = Subset(contest, leaders, level, level.lead.copy(), alpha, settings)
        self._critical = subset.critical(np.ones(leaders.shape, dtype=bool))
        z = self._critical[..., None]
        middle = (self._x[:, :, None] + self._x[:, None]) / 2
        half = z * self._of_pairs * self._unit[..., None] / 2
        normal = contest.natural(middle + half) - contest.natural(middle - half)
        excess = np.nan_to_num(differences.critical_difference(z) / normal, nan=1.0, posinf=1.0)
        # Skew lengthens one side by what it takes from the other.
        self._in_gap = (excess + excess.swapaxes(1, 2)) / 2
        # Paired rates are compared by a mid-p test, which adds nothing.
        pairs = differences.pairs
        mid_p = (pairs.matched | pairs.shared.used) & (not contest.noise.margins.signed)
        self._to_stay = np.where(mid_p | differences.exact, 1.0, self._in_gap)

    def _read_margins(self) -> None:
        leaders, size = self._rows[:, :LEADERS], self._rows.shape[1]
        some = self._contest.take(leaders.ravel(), Segments.single(leaders.size))
        usual, exact = [], []
        for level in self._alpha / 2 / np.array([[1], [size - 1]]):
            width = some.limit(level, upper=True) - some.limit(level, upper=False)
            exact.append(width.reshape(leaders.shape) / 2 / self._unit)
            usual.append(to_z(level) * self._se[:, :LEADERS])
        excess = (exact[0][..., None] + exact[1][:, None]) / (
            usual[0][..., None] + usual[1][:, None]
        )
        self._in_gap = self._to_stay = np.nan_to_num(excess, nan=1.0, posinf=1.0)

    def _critical_values(self, expected: Floats, times: float) -> tuple[Floats, Floats]:
        """Return the factors on each one's own error and on its rival's.

        As in the shortlist, rivals that will be hopeless no longer count among the comparisons.
        """
        count, size = self._rows.shape
        groups = Segments(np.full(count, size))
        values = (expected * times**0.5).ravel()
        future = Contest(values, self._whole.ravel(), groups, Noise.of(Normal()))
        screening = Screening(future, self._alpha)
        alpha, half = screening.alpha[:, None], screening.least_gap.reshape(count, size) / 2
        if not self._by_differences:
            own = to_z(alpha / 2)
            tails = to_level(np.nan_to_num((half - own * self._se[:, :1]) / self._se))
            tails = np.where(screening.survives, 1.0, tails.ravel())
            return own, to_z(screening.level_for_rivals(screening.alpha / 2, tails))[:, None]
        tails = to_level(np.nan_to_num(half / np.hypot(self._se, self._se[:, :1])))
        level = screening.level_for_rivals(screening.alpha, tails.ravel())[:, None]
        if size <= PAIR_LIMIT:
            # The joint level falls as a power of the number of rivals.
            leaders = self._critical.shape[1]
            joint = np.pad(to_level(self._critical), [(0, 0), (0, size - leaders)], mode="median")
            power = np.log(alpha / level) / np.log(max(leaders - 1, 2))
            level = alpha * (joint / self._alpha) ** power
        return to_z(level), to_z(level)

    def allowances(self, expected: Floats, times: float) -> _Allowances:
        """Return those of so many times the data, whose estimates will be about as expected."""
        own, rival = (
            np.broadcast_to(each / times**0.5, self._se.shape)
            for each in self._critical_values(expected, times)
        )
        near = np.s_[:, :LEADERS, None]
        if self._by_differences:
            usual = own[near] * self._of_pairs
        else:
            usual = (own * self._se)[near] + rival[near] * self._se[:, None, :LEADERS]
        usual *= 1 - np.eye(usual.shape[1])
        to_stay, in_gap = (
            np.where(excess > 0, 1 + (excess - 1) / times**self._fading, 0.0)
            for excess in (self._to_stay, self._in_gap)
        )
        excess = np.median(to_stay, axis=(1, 2))[:, None]
        return _Allowances(
            usual * to_stay,
            usual * in_gap,
            own * self._se * excess,
            rival * excess,
            self._se,
            0.0 if self._by_differences else -1.0,
        )

    def gap(self, ahead: Floats, behind: Floats) -> Floats:
        """Return a difference as ``max_gap`` has it, of values less the first leader's estimate."""
        start = self._x[:, :1]
        high, low = (self._contest.natural(start + each * self._unit) for each in (ahead, behind))
        return high - low


def _predict(
    observed: Floats,
    rule: _Rule,
    posterior: Posterior,
    table: Table,
    times: Floats,
    margins: Floats,
    winner: Ints,
) -> Floats:
    """Return ``p_decided``, ``n_shortlisted`` and ``regret``, along (column, group, multiple).

    Of today's data, only the regret is found. ``margins`` lie along (group, multiple).
    """
    origin = posterior.errors.x[table.rows[:, :1]]
    x = observed[table.rows] - origin
    mean = posterior.independent_mean[table.rows] - origin
    allowances = [rule.allowances(mean + (x - mean) / each, each) for each in times[1:]]
    sums = np.zeros((3, *margins.shape))
    for truth, noise in posterior.draws(table, _POINTS):
        truth -= origin[..., None]
        highest = truth.max(axis=1)
        sums[2, :, 0] += rule.gap(highest, _pick(truth, winner[:, None])).sum(axis=1)
        for place, (each, allowed) in enumerate(zip(times[1:], allowances, strict=True), 1):
            future = (x[..., None] + (each - 1) * truth + (each - 1) ** 0.5 * noise) / each
            best = future.argmax(axis=1)
            members = allowed.members(future, best)
            size = members.sum(axis=1)
            allowance = allowed.against(allowed.in_gap, best)
            np.put_along_axis(members, best[:, None], False, axis=1)
            rival = np.where(members, future + allowance, -np.inf).argmax(axis=1)
            half = _pick(allowance, rival) / 2
            gap = rule.gap(_pick(future, rival) + half, _pick(future, best) - half)
            decided = (size == 1) | (gap <= margins[:, place, None])
            regret = rule.gap(highest, _pick(truth, best))
            sums[:, :, place] += np.sum([decided, size, regret], axis=2)
    return sums / _POINTS


def plan(contest: Contest, settings: Settings, times: Array, margin: float) -> Answer:
    """Answer for each group and multiple of today's data, of which the first is 1."""
    groups, faced = contest.groups, contest.facing(settings.best)
    members, listed, gaps = shortlist(faced, settings, gaps=True)
    # A gap between relative lifts is divided by a lower limit for the control, which rises.
    control: Floats = np.ones((groups.count, 1))
    divisor = control
    if (arms := faced.arms) and arms.divisor:
        control = arms.divisor.natural(arms.divisor.x)[groups.starts, None]
        least = arms.least_divisor(CONTROL_SHARE * settings.alpha)[:, None]
        divisor = control - (control - least) / np.sqrt(times)
        settings = replace(settings, alpha=(1 - CONTROL_SHARE) * settings.alpha)
    margins = np.broadcast_to(margin * divisor, (groups.count, len(times)))

    columns = np.ones((3, *margins.shape))
    columns[2] = 0.0
    posterior = Posterior(contest, settings.best, None)
    source = contest.arms.contest if contest.arms else contest
    normal_x = source.as_normal()[0] * np.sign(posterior.errors.unit)
    tested = _Tested(
        source.facing(settings.best).loaded(np.arange(len(normal_x))), normal_x, settings
    )
    observed = contest.x / posterior.errors.unit
    for table in posterior.tables((groups.sizes > 1).nonzero()[0]):
        some = groups.owner[table.rows[:, 0]]
        winner = (table.rows == faced.winners[some, None]).argmax(axis=1)
        rule = _Rule(tested, posterior.errors, table)
        columns[:, some] = _predict(observed, rule, posterior, table, times, margins[some], winner)
    columns[0, :, 0] = (listed.sizes == 1) | (gaps[listed.argmax(faced.x[members])] <= margin)
    columns[1, :, 0] = listed.sizes
    columns[2] /= control
    named = dict(zip(("p_decided", "n_shortlisted", "regret"), columns.reshape(3, -1), strict=True))
    rows = groups.starts.repeat(len(times))
    return Answer(rows, {"times": np.tile(times, groups.count), **named}, members)
