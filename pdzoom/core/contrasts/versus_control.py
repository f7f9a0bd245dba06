"""Each candidate against its group's control, as a contest of its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from pdzoom.core.contest import PAIRS_AT_ONCE, Arms, Contest, Noise
from pdzoom.core.noise.dependence import Dependence, Pairs
from pdzoom.core.noise.margins.base import Lift, Margins
from pdzoom.core.noise.margins.exact import ExactMargins
from pdzoom.core.noise.margins.skewed_t import t_margins
from pdzoom.core.noise.shared import OneFactor
from pdzoom.core.noise.student import Student
from pdzoom.core.noise.tails import Normal, Tail, UnionOfTwo
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.mover import fieller, mover
from pdzoom.core.numerics.segments import Segments

# Where limits are not linear in z, the engine's box holds them at these two levels.
_NEAR, _FAR = 0.2, 1e-6
# Where the control may be 0 at the far level, a box this many times wider makes nobody hopeless.
_WIDEST = 1e3
# The slope of a change of scale is measured over this share of a standard error.
_STEP = 1e-3

Natural = Callable[[Floats], Floats] | None


def _with_controls(
    relate: Callable[[Ints, Ints], Pairs | None], rows: Ints, arms: Segments, controls: Ints
) -> Pairs | None:
    """Relate each arm to its control, and lay the result out flat."""
    parts, order = [], []
    for which, places in arms.tables(np.arange(arms.count), PAIRS_AT_ONCE, square=False):
        if (some := relate(controls[which, None], rows[places])) is None:
            return None
        parts.append(some.map(partial(np.broadcast_to, shape=some.se.shape)))
        order.append(places.ravel())
    whole = parts[0].map(lambda *each: np.concatenate(each, axis=None), *parts[1:])
    return whole.take(np.concatenate(order).argsort(kind="stable"))


def _relation(
    contest: Contest, ratios: bool, rows: Ints, arms: Segments, controls: Ints
) -> tuple[Pairs | None, bool]:
    """Return the pairs of arm and control, and whether they are of arm - ratio · control."""
    if not (contest.noise.knows_differences and len(rows)):
        return None, False
    contest = contest.loaded(np.arange(len(contest.x)))
    if ratios and contest.noise.margins.pivotal and contest.noise.margins.t_tails(contest.se):
        relate = partial(contest.noise.dependence.ratio_pairs, x=contest.x)
        if found := _with_controls(relate, rows, arms, controls):
            return found, True
    return _with_controls(contest.pairs, rows, arms, controls), False


@dataclass(frozen=True)
class _Lifts:
    """Arms beside their controls. All arrays, the controls' too, have an entry for each arm."""

    arms: Contest
    controls: Contest
    #: None under unknown dependence, where the worst is assumed.
    pairs: Pairs | None
    #: Whether ``pairs`` describes arm - ratio · control, and not arm - control.
    residual: bool
    #: Maps the estimates to the scale of the lifts, if that is not their own.
    natural: Natural
    relative: bool
    #: The controls' rows in the whole contest, and a function that names those.
    control_rows: Ints
    name: Callable[[Ints], str]

    def take(self, rows: Ints | slice) -> _Lifts:
        control_rows = self.control_rows[rows]
        one = Segments.single(len(control_rows))
        arms, controls = self.arms.take(rows, one), self.controls.take(rows, one)
        pairs = self.pairs and self.pairs.take(rows)
        return replace(self, arms=arms, controls=controls, pairs=pairs, control_rows=control_rows)

    def _scaled(self, values: Floats) -> Floats:
        return self.natural(values) if self.natural else values

    def values(self) -> tuple[Floats, Floats]:
        """Return the arms' and the controls' estimates, on the units that count."""
        arm, control = self._scaled(self.arms.x), self._scaled(self.controls.x)
        if self.pairs is None:
            return arm, control
        return arm + self.pairs.shared.rival_shift, control + self.pairs.shared.reference_shift

    @property
    def shift(self) -> Floats:
        """What the lifts gain by being taken over the shared units."""
        arm, control = self._scaled(self.arms.x), self._scaled(self.controls.x)
        return self.estimate - ((arm - control) / control if self.relative else arm - control)

    @property
    def estimate(self) -> Floats:
        """The estimated lifts."""
        arm, control = self.values()
        return (arm - control) / control if self.relative else arm - control

    def _delta(self, x: Floats, se: Floats) -> tuple[Floats, Floats]:
        """Return estimates and standard errors on the scale of the lifts, by the delta method."""
        if self.natural is None:
            return x, se
        return self.natural(x), (self.natural(x + _STEP * se) - self.natural(x - _STEP * se)) / (
            2 * _STEP
        )

    def _usual(self, contest: Contest) -> tuple[Floats, Floats]:
        if contest.noise.own_limits:
            return self._scaled(contest.x), contest.standard_error
        return self._delta(contest.x, contest.se)

    def errors(self, normal: bool, unknown: float) -> tuple[Floats, Floats, Floats]:
        """Return the arm's part of each lift's standard error, the control's, and the whole.

        With ``normal`` they are those of the normal approximation. ``unknown`` stands for a
        correlation between the two parts that is not known.
        """
        (arm, own), (control, shared) = (
            self._delta(*each.as_normal()) if normal else self._usual(each)
            for each in (self.arms, self.controls)
        )
        pairs = self.pairs
        if pairs:
            arm, control = arm + pairs.shared.rival_shift, control + pairs.shared.reference_shift
            own, shared = (
                own / np.sqrt(pairs.shared.rival_share),
                shared / np.sqrt(pairs.shared.share),
            )
        if self.relative:
            own, shared = own / control, shared * arm / control**2
        if pairs and self.residual:
            return own, shared, (pairs.tails.se if pairs.tails else pairs.se) / control
        correlation = np.sign(shared) * pairs.effective_correlation if pairs else np.array(unknown)
        return own, shared, mover(own, np.abs(shared), correlation)

    def reach(self, level: Floats, upper: bool) -> Floats:
        """Return how far each lift may rise or fall; infinite if its control may be 0.

        A difference's follows from equation (16) of docs/method.md, and a ratio's from (20).
        """
        pairs, control, own = self.pairs, self.values()[1], self._scaled(self.controls.x)
        level = np.broadcast_to(level if pairs else level / 2, control.shape)
        fall = own - self._scaled(self.controls.each_limit(level, upper=False))
        rise = self._scaled(self.controls.each_limit(level, upper=True)) - own
        if pairs:
            fall, rise = (each / np.sqrt(pairs.shared.share) for each in (fall, rise))
        if self.residual and pairs and pairs.tails:
            # The ratio of arm - ratio · control to the control is estimated as 0.
            reach: Floats = pairs.tails.side(above=not upper).reach(level) / control
            correlation = pairs.correlation * (1 if upper else -1)
            reach = fieller(0 * control, reach, (fall / control, rise / control), correlation)
        else:
            reach = self._from_parts(level, upper, fall, rise)
        return np.where(fall < control, reach, np.inf) if self.relative else reach

    def _from_parts(self, level: Floats, upper: bool, fall: Floats, rise: Floats) -> Floats:
        """Return ``reach`` from the arms' limits, and how far the controls may fall and rise."""
        (arm, control), pairs = self.values(), self.pairs
        own = np.abs(self._scaled(self.arms.each_limit(level, upper)) - self._scaled(self.arms.x))
        own = own / np.sqrt(pairs.shared.rival_share) if pairs else own
        if self.relative:
            # A fall of the ratio is a rise of its negative.
            sign = 1 if upper else -1
            ratio = sign * arm / control
            correlation = (
                sign * pairs.effective_correlation
                if pairs
                else np.where(ratio + own / control >= 0, -1.0, 1.0)
            )
            reach = fieller(ratio, own / control, (fall / control, rise / control), correlation)
        else:
            reach = mover(
                own,
                fall if upper else rise,
                pairs.effective_correlation if pairs else np.array(-1.0),
            )
        if pairs is None:
            return reach
        lift = Lift(arm, control, control - fall, self.relative, pairs)
        return self.arms.noise.margins.lift_reach(
            self.controls.noise.margins, lift, reach, level, upper
        )

    def tail(self) -> Tail:
        """Return the tail of a difference over its standard error, or over its parts' sum."""
        if self.pairs is None:
            return UnionOfTwo(self.arms.noise.tail, self.controls.noise.tail)
        tails = self.pairs.tails
        return (
            Student.of(np.minimum(tails.above.dof, tails.below.dof))
            if tails
            else self.arms.noise.tail
        )

    def dependence(self, loading: Floats | None) -> Dependence:
        """Return how the lifts depend on each other. Independent arms share just their control."""
        arms = self.arms.noise.dependence
        if self.pairs and arms.independent and loading is not None:
            return OneFactor(np.nan_to_num(loading))
        # Samples lie on the natural scale only if they have limits of their own there.
        if self.pairs is None or (self.natural and not self.arms.noise.own_limits):
            return Dependence()
        weight = self.estimate + 1 if self.relative else np.ones(len(self.control_rows))
        return arms.of_lifts(self.controls.noise.dependence, weight, self.pairs.matched)


@dataclass(frozen=True)
class _LiftMargins(ExactMargins):
    """The limits of lifts, from each arm's and its control's own on the natural scale."""

    lifts: _Lifts

    def take(self, rows: Ints | slice) -> Self:
        return replace(self, lifts=self.lifts.take(rows), tail=self.tail.take(rows))

    def standard_error(self, se: Floats) -> Floats:
        return self.lifts.errors(normal=False, unknown=-1.0)[2]

    def as_normal(self, x: Floats, se: Floats) -> tuple[Floats, Floats]:
        return x, self.lifts.errors(normal=True, unknown=0.0)[2]

    def _limit_or_infinity(self, level: Floats, upper: bool) -> Floats:
        reach = self.lifts.reach(level, upper)
        return self.lifts.estimate + reach if upper else self.lifts.estimate - reach

    def _limit(self, level: Floats, upper: bool) -> Floats:
        lifts, limit = self.lifts, self._limit_or_infinity(level, upper)
        if (unbounded := np.isinf(limit) & (level > 0)).any():
            raise ValueError(
                "At this error level the control may be 0 "
                f"{lifts.name(np.unique(lifts.control_rows[unbounded]))}, so a ratio to it has no "
                "finite confidence limits. Use relative=False or a larger alpha. The default "
                "method, with adaptive=True, tolerates a noisier control than the others do."
            )
        return limit


def _by_tails(lifts: _Lifts) -> tuple[Contest, Floats]:
    """Return the contest of differences whose tail follows from their parts', and their errors."""
    x, pairs, margins = lifts.estimate, lifts.pairs, Margins(tail=lifts.tail())
    se = usual = pairs.se if pairs else lifts.arms.se + lifts.controls.se
    if pairs and pairs.tails:
        usual, (se, margins) = pairs.tails.se, t_margins(x, pairs.tails)
    gaussian = margins.tail.normal or margins.tail.dof is not None
    dependence = lifts.dependence(lifts.controls.standard_error / usual if gaussian else None)
    return Contest(x, se, lifts.arms.groups, Noise(margins, dependence)), usual


def _by_limits(lifts: _Lifts) -> tuple[Contest, Floats]:
    """Return the contest of lifts that have limits of their own, and their usual errors."""
    x, (_, shared, usual) = lifts.estimate, lifts.errors(normal=False, unknown=-1.0)
    tail = Normal() if lifts.arms.noise.tail.dof is None else lifts.tail()
    near, far = (
        np.maximum(*(lifts.reach(np.array([level / 2]), upper) for upper in (False, True)))
        / tail.quantiles(level, len(x))
        for level in (_NEAR, _FAR)
    )
    noise = Noise(
        _LiftMargins(lifts, tail=tail), lifts.dependence(shared / np.maximum(usual, near))
    )
    return Contest(x, np.clip(far, near, _WIDEST * near), lifts.arms.groups, noise), usual


def versus_control(
    contest: Contest, controls: Ints, natural: Natural, relative: bool, name: Callable[[Ints], str]
) -> tuple[Ints, Contest, Floats]:
    """Return the rows that are not controls, the contest of their lifts, and their standard errors.

    ``controls`` has a row for each group. ``natural`` maps the estimates to the scale of the lifts,
    if that is not their own.
    """
    is_arm = np.ones(len(contest.x), dtype=bool)
    is_arm[controls] = False
    rows, groups = contest.groups.where(is_arm)
    controls, groups = controls[groups.sizes > 0], Segments(groups.sizes[groups.sizes > 0])
    each = controls.repeat(groups.sizes)
    pairs, residual = _relation(contest, relative and natural is None, rows, groups, controls)
    lifts = _Lifts(
        contest.take(rows, groups),
        contest.take(each, groups),
        pairs,
        residual,
        natural,
        relative,
        each,
        name,
    )

    margins = contest.noise.margins
    has_tail = margins.pivotal and (pairs is not None or not margins.own_limits)
    lifted, se = (_by_tails if natural is None and not relative and has_tail else _by_limits)(lifts)
    divisor = lifts.controls if relative and (natural is None or margins.own_limits) else None
    own, _, whole = lifts.errors(normal=True, unknown=0.0)
    return rows, replace(lifted, arms=Arms(lifts.arms, divisor, (own, whole), lifts.shift)), se
