"""Errors that share an estimate of their variance, or a shift that cancels in differences."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pdzoom.core.noise.joint.base import Dependence, Pairs
from pdzoom.core.noise.joint.gaussian import Gaussian
from pdzoom.core.noise.joint.one_factor import OneFactor
from pdzoom.core.noise.joint.samplers import Sampler
from pdzoom.core.noise.samples.autocorrelation import Scope
from pdzoom.core.noise.samples.storage import Observations
from pdzoom.core.noise.tails.scaled_t import TTails
from pdzoom.core.numerics.typing import Bools, Floats, Ints

# With more degrees of freedom, quadrature for normal errors is within 0.2% of the multivariate t.
_AS_GOOD_AS_NORMAL = 300
# Among more candidates the draws would be slow, and the union bound serves.
_MOST_DRAWN = 1000


def _loading(arm: Floats, control: Floats) -> Floats:
    """Return the correlation of a difference of independent errors with its control's."""
    return np.nan_to_num(control / np.hypot(arm, control))


@dataclass(frozen=True)
class _MultivariateT(Gaussian):
    """Errors with one common factor, whose sizes all rest on one estimated variance."""

    loading: Floats
    dof: Floats

    def take(self, rows: Ints | slice) -> Self:
        return replace(self, loading=self.loading[rows], dof=self.dof[rows])

    def correlation(self, rows: Ints, others: Ints) -> Floats:
        return OneFactor(self.loading).correlation(rows, others)

    def estimated(self, rows: Ints) -> tuple[Floats, Floats]:
        return np.full(len(rows), np.inf), self.dof[rows].min(axis=1)

    def key(self, rows: Ints) -> Hashable | None:
        return self.loading[rows].tobytes(), self.dof[rows].tobytes()

    def sampler(self, rows: Ints) -> tuple[Bools, Sampler] | None:
        return super().sampler(rows) if len(rows) <= _MOST_DRAWN else None


@dataclass(frozen=True)
class PooledVariance(_MultivariateT):
    """Independent errors with one estimated variance. Their lifts have Dunnett's distribution."""

    se: Floats
    simulated = False

    @classmethod
    def of(cls, se: Floats, dof: Floats) -> Self:
        """Return it for these standard errors, with their group's degrees of freedom."""
        return cls(np.zeros(len(se)), dof, se)

    def take(self, rows: Ints | slice) -> Self:
        return self.of(self.se[rows], self.dof[rows])

    def loadings(self) -> Floats:
        return self.loading

    def of_lifts(self, controls: Self, weight: Floats, matched: Bools) -> Dependence:
        loading = _loading(self.se, weight * controls.se)
        if self.dof.min(initial=np.inf) > _AS_GOOD_AS_NORMAL:
            return OneFactor(loading)
        return _MultivariateT(loading, self.dof)


@dataclass(frozen=True)
class CommonShift(Dependence):
    """Each error is one of its own plus one that its whole group shares."""

    #: The dependence between the own errors, which must be known, and their tails.
    within: Dependence
    own: TTails
    observations: Observations | None = None
    known = True

    def take(self, rows: Ints | slice) -> Self:
        observations = self.observations and self.observations.take(rows)
        return type(self)(self.within.take(rows), self.own.take(rows), observations)

    def observed(self) -> Observations | None:
        return self.observations or self.within.observed()

    def inflation(self) -> Floats | None:
        return self.within.inflation()

    def mirrored(self) -> Self:
        return replace(self, within=self.within.mirrored(), own=self.own.mirrored())

    def loaded(self, rows: Ints) -> Self:
        return replace(self, within=self.within.loaded(rows))

    def serving(self, scope: Scope) -> Self:
        return replace(self, within=self.within.serving(scope))

    def unadjusted(self) -> Self:
        within = self.within.unadjusted()
        return self if within is self.within else replace(self, within=within)

    @property
    def cheap(self) -> bool:
        return self.within.cheap

    def pairs(self, references: Ints, rivals: Ints, se: Floats, tails: TTails | None) -> Pairs:
        found = self.within.pairs(references, rivals, self.own.se, self.own)
        first, second = se[found.references], se[found.rivals]
        # The law of cosines, in a form whose squares cannot overflow.
        cosine = 0.5 * (first / second + second / first - (found.se / first) * (found.se / second))
        correlation = np.clip(np.nan_to_num(cosine, posinf=0, neginf=0), -1, 1)
        return replace(found, correlation=correlation, reference_se=first)

    def of_lifts(self, controls: Self, weight: Floats, matched: Bools) -> Dependence:
        if (weight != 1).any():
            # In a ratio the shift does not cancel.
            return Dependence()
        if self.within.independent:
            return OneFactor(_loading(self.own.se, controls.own.se))
        return self.within.of_lifts(controls.within, weight, matched)
