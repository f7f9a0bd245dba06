"""Each candidate against its group's control, as a contest of its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.engine.contest import Contest, Noise, Origin
from pdzoom.core.engine.dependence import dependence
from pdzoom.core.engine.pairs import PAIRS_AT_ONCE, knows_differences
from pdzoom.core.noise.binomial import Binomial, Disagreements
from pdzoom.core.noise.combining import added, degrees_of_difference, ratio_limit
from pdzoom.core.noise.exact import Exact
from pdzoom.core.noise.factor import OneFactor
from pdzoom.core.noise.laws import Contrasts, Covariance, JointLaw, Replicates
from pdzoom.core.noise.samples import Subtracted
from pdzoom.core.noise.student import Student
from pdzoom.core.noise.tails import Either, Normal, Tail
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Bools, Floats, Ints

# Where limits are not linear in z, the engine's box holds them at levels down to the last of these.
_HELD = (0.2, 1e-6)


@dataclass(frozen=True)
class _Relation:
    """How each arm's error depends on its control's. Unknown dependence is the worst there is."""

    correlation: Floats
    spread: Floats
    apart: Bools
    alike: Bools
    known: bool

    @classmethod
    def of(cls, contest: Contest, rows: Ints, arms: Segments, controls: Ints) -> _Relation:
        opposed, no = np.full(len(rows), -1.0), np.zeros(len(rows), dtype=bool)
        found = cls(opposed, np.zeros(len(rows)), no, no.copy(), known=False)
        if not knows_differences(contest):
            return found
        contest = contest.loaded(np.arange(len(contest.x)))
        for which, places in arms.tables(np.arange(arms.count), PAIRS_AT_ONCE, square=False):
            some = dependence(contest, controls[which, None], rows[places])
            for name in ("correlation", "spread", "apart", "alike"):
                getattr(found, name)[places[:, None]] = getattr(some, name)
        return replace(found, known=True)

    def take(self, rows: Ints | slice) -> _Relation:
        correlation, spread = self.correlation[rows], self.spread[rows]
        return _Relation(correlation, spread, self.apart[rows], self.alike[rows], self.known)


@dataclass(frozen=True)
class Lifted(Exact):
    """The limits of lifts, from each arm's and its control's own on the natural scale."""

    arms: Contest
    controls: Contest
    relation: _Relation
    natural: Callable[[Floats], Floats]
    relative: bool
    #: Names the controls' rows.
    name: Callable[[Ints], str]
    control_rows: Ints

    def take(self, rows: Ints | slice) -> Lifted:
        control_rows = self.control_rows[rows]
        arms, controls = (
            each.take(rows, Segments.single(len(control_rows)))
            for each in (self.arms, self.controls)
        )
        relation = self.relation.take(rows)
        return replace(
            self, arms=arms, controls=controls, relation=relation, control_rows=control_rows
        )

    @property
    def values(self) -> tuple[Floats, Floats]:
        """The arms' and the controls' estimates."""
        return self.natural(self.arms.x), self.natural(self.controls.x)

    @property
    def lift(self) -> Floats:
        """The estimated lifts."""
        arm, control = self.values
        return (arm - control) / control if self.relative else arm - control

    def parts(self) -> tuple[Floats, Floats]:
        """Return what the arm and the control each add to the usual standard error of a lift."""
        (arm, control), sizes = self.values, []
        for contest, value in [(self.arms, arm), (self.controls, control)]:
            if isinstance(counts := contest.noise.exact, Binomial):
                sizes.append(np.sqrt(value * (1 - value) / counts.trials))
            else:
                ends = [self.natural(contest.x + step * contest.se) for step in (-1e-3, 1e-3)]
                sizes.append(
                    contest.se if self.natural is np.asarray else (ends[1] - ends[0]) / 2e-3
                )
        return (
            (sizes[0] / control, sizes[1] * arm / control**2)
            if self.relative
            else (sizes[0], sizes[1])
        )

    def reach(self, level: Floats, upper: bool) -> Floats:
        """Return how far each lift may rise or fall; infinite if its control may be 0."""
        (arm, control), relation = self.values, self.relation
        each = np.broadcast_to(level if relation.known else level / 2, arm.shape)
        own = np.abs(self.natural(self.arms.ends(each, upper)) - arm)
        fall = control - self.natural(self.controls.ends(each, upper=False))
        rise = self.natural(self.controls.ends(each, upper=True)) - control
        reach = added(own, fall if upper else rise, relation.correlation)
        if self.relative:
            # A fall of the ratio is a rise of its negative.
            ratio, limits = arm / control * (1 if upper else -1), (fall / control, rise / control)
            correlation = relation.correlation * (1 if upper else -1)
            if not relation.known:
                correlation = np.where(ratio + own / control >= 0, -1.0, 1.0)
            reach = ratio_limit(ratio, own / control, limits, correlation)
        if isinstance(counts := self.arms.noise.exact, Binomial) and relation.known:
            assert isinstance(self.controls.noise.exact, Binomial)
            trials = np.minimum(counts.trials, self.controls.noise.exact.trials)
            # Rates that agree in every shared unit may still differ in one that was not drawn.
            unseen = np.where(relation.apart, 0.0, -np.log(each) / trials)
            reach = np.hypot(reach, unseen / (control - fall) if self.relative else unseen)
            if not self.relative and relation.alike.any():
                matched = Disagreements.of(arm - control, relation.spread, trials)
                reach = np.where(relation.alike, matched.reach(each, upper), reach)
        return np.where(fall < control, reach, np.inf) if self.relative else reach

    def _end(self, level: Floats, upper: bool) -> Floats:
        reach = self.reach(level, upper)
        if (unbounded := np.isinf(reach) & (level > 0)).any():
            raise ValueError(
                f"At this error level the control may be 0 "
                f"{self.name(np.unique(self.control_rows[unbounded]))}, so a ratio to it has no "
                "limits. Use relative=False, or a larger alpha."
            )
        return self.lift + reach if upper else self.lift - reach


def _tail(arms: Contest, controls: Contest, relation: _Relation) -> Tail:
    own, other = arms.noise.tail, controls.noise.tail
    if not relation.known:
        return Either(own, other)
    if not (isinstance(own, Student) and isinstance(other, Student)):
        return own
    return Student.of(
        degrees_of_difference(arms.se, own.dof, controls.se, other.dof, relation.apart)
    )


def _law(arms: Contest, controls: Contest, weight: Floats, alike: Bools) -> JointLaw | None:
    """Return the joint law of arm - weight · control, if that of the arms is one to draw from."""
    law, other = arms.noise.law, controls.noise.law
    if isinstance(law, Covariance) and isinstance(other, Covariance):
        return Contrasts(law, other.index, weight)
    if isinstance(law, Replicates) and isinstance(other, Replicates):
        samples = Subtracted(law.samples, law.index, other.index, weight, alike)
        return Replicates(samples, np.arange(len(weight)))
    return None


def _linear(arms: Contest, controls: Contest, relation: _Relation) -> Contest:
    """Return the contest of differences whose tail follows from those of their parts."""
    se = relation.spread if relation.known else arms.se + controls.se
    law = _law(arms, controls, np.ones(len(se)), relation.alike)
    if arms.noise.independent and isinstance(arms.noise.tail, Normal | Student):
        law = OneFactor(np.nan_to_num(controls.se / se), se)
    noise = Noise(_tail(arms, controls, relation), law=law)
    return Contest(arms.x - controls.x, se, arms.groups, noise)


def _by_limits(limits: Lifted) -> tuple[Contest, Floats]:
    """Return the contest of lifts that have limits of their own, and their usual errors."""
    arms, relation, lift = limits.arms, limits.relation, limits.lift
    own, shared = limits.parts()
    usual = added(
        own, np.abs(shared), np.where(relation.known, np.sign(shared) * relation.correlation, -1)
    )
    tail = (
        _tail(arms, limits.controls, relation) if isinstance(arms.noise.tail, Student) else Normal()
    )
    near, far = (
        np.maximum(*(limits.reach(np.array([level / 2]), upper) for upper in (False, True)))
        / tail.quantiles(level, len(lift))
        for level in _HELD
    )
    # Where the control may be 0 that far out, a box so wide makes nobody hopeless.
    se = np.clip(far, near, 1e3 * near)
    law: JointLaw | None = None
    if arms.noise.independent and relation.known:
        law = OneFactor(np.nan_to_num(np.abs(shared) / np.maximum(usual, near)), se)
    elif limits.natural is np.asarray:
        weight = lift + 1 if limits.relative else np.ones(len(lift))
        law = _law(arms, limits.controls, weight, relation.alike)
    return Contest(lift, se, arms.groups, Noise(tail, law=law, exact=limits)), usual


def lifts(
    contest: Contest,
    controls: Ints,
    natural: Callable[[Floats], Floats] | None,
    relative: bool,
    name: Callable[[Ints], str],
) -> tuple[Ints, Contest, Floats]:
    """Return the rows that are not controls, the contest of their lifts, and their standard errors.

    ``natural`` maps the estimates to the scale of the lifts, if that is not their own.
    """
    is_arm = np.ones(len(contest.x), dtype=bool)
    is_arm[controls] = False
    rows, groups = contest.groups.where(is_arm)
    controls, groups = controls[groups.sizes > 0], Segments(groups.sizes[groups.sizes > 0])
    own_control = controls.repeat(groups.sizes)
    arms, control = contest.take(rows, groups), contest.take(own_control, groups)
    relation = _Relation.of(contest, rows, groups, controls)
    origin = Origin(arms, control if relative and (natural is None or arms.noise.exact) else None)

    if natural is None and not relative and contest.noise.exact is None:
        lifted = _linear(arms, control, relation)
        return rows, replace(lifted, origin=origin), lifted.se
    lifted, se = _by_limits(
        Lifted(arms, control, relation, natural or np.asarray, relative, name, own_control)
    )
    return rows, replace(lifted, origin=origin), se
