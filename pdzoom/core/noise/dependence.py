"""What is known of the dependence between errors: by default, nothing."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from pdzoom.core.noise.samplers import Sampler
from pdzoom.core.noise.student import ScaledT, TTails, welch_dof
from pdzoom.core.numerics.arrays import Arrays, Bools, Floats, Ints
from pdzoom.core.numerics.mover import mover
from pdzoom.core.numerics.segments import Segments

# A correlation is right to about this much, which limits how small a difference's variance can be.
_ROUNDING = 4e-16


def _zero() -> Floats:
    return np.zeros(())


@dataclass(frozen=True)
class SharedUnits(Arrays):
    """Pairs of means that share only some units, and are compared on those. By default, none."""

    used: Bools = field(default_factory=lambda: np.array(False))
    #: The share of the reference's units that count, and of the rival's.
    share: Floats = field(default_factory=lambda: np.ones(()))
    rival_share: Floats = field(default_factory=lambda: np.ones(()))
    #: What each of the two means gains when it is taken over those units.
    reference_shift: Floats = field(default_factory=_zero)
    rival_shift: Floats = field(default_factory=_zero)
    #: The correlation of the two means over those units.
    correlation: Floats = field(default_factory=_zero)
    #: The difference's effective sample size over the reference's own.
    effective_share: Floats = field(default_factory=lambda: np.ones(()))


@dataclass(frozen=True)
class Pairs(Arrays):
    """How rivals' errors relate to references'. Arrays broadcast to (group, reference, rival)."""

    #: The rows of the references and of the rivals.
    references: Ints
    rivals: Ints
    correlation: Floats
    #: The standard errors of the reference and of the difference, which is 0 if it has no error.
    reference_se: Floats
    se: Floats
    #: Whether the errors and their estimated sizes are independent, and whether all units are
    #: shared.
    disjoint: Bools
    matched: Bools
    #: The dimensions of the residuals that gave a group's correlations; or infinite.
    dimensions: Floats
    #: The degrees of freedom of a variance that a whole group shares; or infinite.
    pooled: Floats
    #: With t tails, those of each rival's error less the reference's.
    tails: TTails | None = None
    #: A standard error below this cannot be told from rounding, and is given as 0.
    rounding: Floats = field(default_factory=_zero)
    shared: SharedUnits = field(default_factory=SharedUnits)

    @property
    def effective_correlation(self) -> Floats:
        """The correlation of the two estimates on the units that count."""
        return np.where(self.shared.used, self.shared.correlation, self.correlation)

    def lead(self, x: Floats) -> Floats:
        """Return each rival's estimate less the reference's, on the units that count."""
        return (
            x[self.rivals]
            - x[self.references]
            + (self.shared.rival_shift - self.shared.reference_shift)
        )


def _rounding(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.sqrt(4 * _ROUNDING * first) * np.sqrt(second))


def difference_se(first: Floats, second: Floats, correlation: Floats) -> Floats:
    """Return the standard error of a difference; 0 if rounding alone could give it."""
    se = mover(first, second, correlation - _ROUNDING)
    se[se <= _rounding(first, second)] = 0.0
    return se


class Dependence:
    """Any dependence at all. A subclass overrides what it knows, and so sharpens some answers.

    With a ``sampler``, the regions are simulated. With a ``correlation``, the shortlist, the ranks
    and the lifts compare by differences.
    """

    #: Whether ``correlation`` is known.
    known: ClassVar[bool] = False
    independent: ClassVar[bool] = False
    #: Whether it is known which samples share a unit.
    paired: ClassVar[bool] = False
    #: Whether the regions draw from ``sampler``, group by group.
    simulated: bool = False

    @property
    def gaussian(self) -> bool:
        """Whether normal errors are jointly normal, with the ``correlation``."""
        return False

    def take(self, rows: Ints | slice) -> Self:
        """Return the dependence between these candidates."""
        return self

    def mirrored(self) -> Self:
        """Return it for estimates whose sign has been changed."""
        return self

    def loaded(self, rows: Ints) -> Self:
        """Return it with all that concerns these rows in memory."""
        return self

    def tested_at(self, level: float) -> Self:
        """Return it for differences whose tails must hold down to this one-sided level."""
        return self

    @property
    def costly(self) -> bool:
        """Whether each difference has its autocorrelation estimated, which takes long."""
        return False

    def unadjusted(self) -> Self:
        """Return it as if no difference showed autocorrelation or skew.

        Its t tails are too short for a test. They serve where a lower bound errs on the safe side.
        """
        return self

    def sampler(self, rows: Ints) -> tuple[Bools, Sampler] | None:
        """Return which of one group's noisy candidates can be drawn jointly, and how."""
        return None

    def key(self, rows: Ints) -> Hashable | None:
        """Return a value that other rows with the very same distribution share, if any can."""
        return None

    def loadings(self) -> Floats | None:
        """Return each error's correlation with a factor, if they share nothing but that."""
        return None

    def correlation(self, rows: Ints, others: Ints) -> Floats:
        """Return the correlations of two sets of rows, which are broadcast together."""
        raise NotImplementedError("the correlations are not known")

    def estimated(self, rows: Ints) -> tuple[Floats, Floats]:
        """Return the degrees of freedom of all covariances, and of a variance that all share.

        ``rows`` has a line for each group. What is known has infinitely many.
        """
        return np.full(len(rows), np.inf), np.full(len(rows), np.inf)

    @property
    def _disjoint(self) -> bool:
        return False

    def pairs(self, references: Ints, rivals: Ints, se: Floats, tails: TTails | None) -> Pairs:
        """Relate these rows, given group by group. ``se`` and ``tails`` are those of all rows."""
        first, second = references[:, :, None], rivals[:, None, :]
        correlation = np.clip(self.correlation(first, second), -1, 1)
        dimensions, pooled = (each[:, None, None] for each in self.estimated(references))
        whole, disjoint = (
            difference_se(se[first], se[second], correlation),
            np.array(self._disjoint),
        )
        found = Pairs(
            first,
            second,
            correlation,
            se[first],
            whole,
            disjoint,
            np.array(False),
            dimensions,
            pooled,
            rounding=_rounding(se[first], se[second]),
        )
        if tails is None:
            return found

        def welch(rival: ScaledT, reference: ScaledT) -> ScaledT:
            own, other = reference.take(first), rival.take(second)
            dof = welch_dof(own.se, own.dof, other.se, other.dof, disjoint)
            return ScaledT(
                whole if rival is reference else difference_se(own.se, other.se, correlation), dof
            )

        above = welch(tails.above, tails.below)
        below = above if tails.above is tails.below else welch(tails.below, tails.above)
        return replace(found, tails=TTails(whole, above, below))

    def ratio_pairs(self, references: Ints, rivals: Ints, x: Floats) -> Pairs | None:
        """Return the t tails of rival - ratio · reference, if they can be measured on samples.

        There is one reference a group, and ``correlation`` is between it and that difference.
        """
        return None

    @property
    def unitwise(self) -> bool:
        """Whether estimates that share only some units are compared on those."""
        return False

    def has_gaps(self, groups: Segments) -> Bools:
        """Tell in which groups the estimates rest on other units than their differences do."""
        return np.zeros(groups.count, dtype=bool)

    def inflation(self) -> Floats | None:
        """Return the factor by which autocorrelation raises each standard error."""
        return None

    def of_lifts(self, controls: Self, weight: Floats, matched: Bools) -> Dependence:
        """Return the dependence between these errors, each less ``weight`` times its control's."""
        return Dependence()


@dataclass(frozen=True)
class Independent(Dependence):
    """Independent errors."""

    #: Whether one estimate of the variance serves all.
    pooled: bool = False
    known = independent = gaussian = True

    @property
    def _disjoint(self) -> bool:
        return not self.pooled

    def correlation(self, rows: Ints, others: Ints) -> Floats:
        return np.asarray(rows == others, dtype=float)
