"""Each candidate against its group's control, as a contest of its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.contest import Arms, Contest, Noise
from pdzoom.core.contrasts.covariance import dependence
from pdzoom.core.contrasts.pairs import PAIRS_AT_ONCE, knows_differences
from pdzoom.core.contrasts.usual import as_normal
from pdzoom.core.noise.joint.gaussian import Contrasts, Covariance, JointLaw, Observations
from pdzoom.core.noise.joint.one_factor import OneFactor
from pdzoom.core.noise.margins.base import Exact
from pdzoom.core.noise.margins.binomial import Binomial, Disagreements
from pdzoom.core.noise.margins.bounded import Bounded
from pdzoom.core.noise.margins.skewed_t import ScaledT, SkewedT, boxed
from pdzoom.core.noise.samples.storage import Subtracted
from pdzoom.core.noise.tails.base import Tail
from pdzoom.core.noise.tails.derived import UnionOfTwo
from pdzoom.core.noise.tails.named import Normal
from pdzoom.core.noise.tails.student import Student
from pdzoom.core.numerics.mover import mover, ratio_limit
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
    #: With t tails: the difference's standard error, then scale and dof above 0 and below.
    tails: Floats
    known: bool

    @classmethod
    def of(cls, contest: Contest, rows: Ints, arms: Segments, controls: Ints) -> _Relation:
        opposed, no = np.full(len(rows), -1.0), np.zeros(len(rows), dtype=bool)
        found = cls(opposed, np.zeros(len(rows)), no, no.copy(), np.zeros((5, len(rows))), False)
        if not knows_differences(contest):
            return found
        contest = contest.loaded(np.arange(len(contest.x)))
        for which, places in arms.tables(np.arange(arms.count), PAIRS_AT_ONCE, square=False):
            some = dependence(contest, controls[which, None], rows[places])
            for name in ("correlation", "spread", "apart", "alike"):
                getattr(found, name)[places[:, None]] = getattr(some, name)
            if tails := some.tails:
                each = tails.se, tails.above.se, tails.above.dof, tails.below.se, tails.below.dof
                found.tails[:, places[:, None]] = np.broadcast_arrays(*each)
        return replace(found, known=True)

    def side(self, above: bool) -> ScaledT:
        """Return the t tail of the differences' errors in one direction."""
        return ScaledT(*(self.tails[1:3] if above else self.tails[3:]))

    def take(self, rows: Ints | slice) -> _Relation:
        arrays = {name: v[..., rows] for name, v in vars(self).items() if name != "known"}
        return replace(self, **arrays)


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
            if isinstance(own := contest.noise.exact, Binomial):
                sizes.append(np.sqrt(value * (1 - value) / own.trials))
            elif isinstance(own, SkewedT):
                sizes.append(own.se)
            elif contest.noise.sampled and isinstance(own, Bounded):
                sizes.append(contest.noise.sampled.se)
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
        reach = mover(own, fall if upper else rise, relation.correlation)
        if self.relative:
            # A fall of the ratio is a rise of its negative.
            ratio, limits = arm / control * (1 if upper else -1), (fall / control, rise / control)
            correlation = relation.correlation * (1 if upper else -1)
            if not relation.known:
                correlation = np.where(ratio + own / control >= 0, -1.0, 1.0)
            reach = ratio_limit(ratio, own / control, limits, correlation)
        exact, other = self.arms.noise.exact, self.controls.noise.exact
        if isinstance(exact, Binomial | Bounded) and relation.known:
            assert isinstance(other, Binomial | Bounded)
            grain = np.maximum(exact.grain, other.grain)
            # Two that agree in every shared unit may still differ in one that was not drawn.
            unseen = np.where(relation.apart, 0.0, -np.log(each) * grain)
            reach = np.hypot(reach, unseen / (control - fall) if self.relative else unseen)
            if isinstance(exact, Binomial) and not self.relative and relation.alike.any():
                matched = Disagreements.of(arm - control, relation.spread, 1 / grain)
                reach = np.where(relation.alike, matched.reach(each, upper), reach)
        elif self.arms.noise.sampled and not self.arms.noise.independent and relation.known:
            # Skew or memory that only the differences show.
            side = relation.side(not upper)
            shown = side.se * Student.of(side.dof).inverse(np.minimum(2 * each, 1.0)) / control
            reach = np.where(side.se > relation.spread, np.maximum(reach, shown), reach)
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
    own = arms.noise.tail
    if not relation.known:
        return UnionOfTwo(own, controls.noise.tail)
    return Student.of(relation.tails[[2, 4]].min(axis=0)) if isinstance(own, Student) else own


def _law(arms: Contest, controls: Contest, weight: Floats, alike: Bools) -> JointLaw | None:
    """Return the joint law of arm - weight · control, if that of the arms is one to draw from."""
    law, other = arms.noise.law, controls.noise.law
    if isinstance(law, Covariance) and isinstance(other, Covariance):
        return Contrasts(law, other.index, weight)
    if isinstance(law, Observations) and isinstance(other, Observations):
        samples = Subtracted(law.samples, law.index, other.index, weight, alike)
        return Observations(samples, np.arange(len(weight)))
    return None


def _linear(arms: Contest, controls: Contest, relation: _Relation) -> tuple[Contest, Floats]:
    """Return the contest of differences whose tail follows from their parts', and their errors."""
    lift, tail, exact = arms.x - controls.x, _tail(arms, controls, relation), None
    se = usual = relation.spread if relation.known else arms.se + controls.se
    if isinstance(tail, Student):
        usual = relation.tails[0]
        se, tail, exact = boxed(lift, usual, relation.side(True), relation.side(False))
    law = _law(arms, controls, np.ones(len(se)), relation.alike)
    if arms.noise.independent and isinstance(tail, Normal | Student):
        own = controls.noise.exact
        law = OneFactor(
            np.nan_to_num((own.se if isinstance(own, SkewedT) else controls.se) / usual), se
        )
    return Contest(lift, se, arms.groups, Noise(tail, law=law, exact=exact)), usual


def _by_limits(limits: Lifted) -> tuple[Contest, Floats]:
    """Return the contest of lifts that have limits of their own, and their usual errors."""
    arms, relation, lift = limits.arms, limits.relation, limits.lift
    own, shared = limits.parts()
    usual = mover(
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
        law = OneFactor(np.nan_to_num(shared / np.maximum(usual, near)), se)
    elif limits.natural is np.asarray:
        weight = lift + 1 if limits.relative else np.ones(len(lift))
        law = _law(arms, limits.controls, weight, relation.alike)
    return Contest(lift, se, arms.groups, Noise(tail, law=law, exact=limits)), usual


def _normal_errors(
    arms: Contest,
    controls: Contest,
    relation: _Relation,
    natural: Callable[[Floats], Floats],
    relative: bool,
) -> tuple[Floats, Floats]:
    """Return the arm's part of each lift's error, and the whole, by the delta method."""
    parts = []
    for x, se in map(as_normal, (arms, controls)):
        slope = (natural(x + 1e-3 * se) - natural(x - 1e-3 * se)) / 2e-3
        parts.append((natural(x), se if natural is np.asarray else slope))
    (arm, own), (control, shared) = parts
    if relative:
        own, shared = own / control, shared * arm / control**2
    return own, mover(own, np.abs(shared), np.sign(shared) * relation.correlation * relation.known)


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
    origin = Arms(
        arms,
        control if relative and (natural is None or arms.noise.exact) else None,
        _normal_errors(arms, control, relation, natural or np.asarray, relative),
    )

    exact = contest.noise.exact
    has_tail = exact is None or (isinstance(exact, SkewedT) and relation.known)
    if natural is None and not relative and has_tail:
        lifted, se = _linear(arms, control, relation)
    else:
        limits = Lifted(arms, control, relation, natural or np.asarray, relative, name, own_control)
        lifted, se = _by_limits(limits)
    return rows, replace(lifted, arms=origin), se
