"""Means whose variances are pooled within a group, or shrunk towards each other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdzoom.checks import Locator
from pdzoom.core.contest import Noise
from pdzoom.core.noise.dependence import Dependence, Independent
from pdzoom.core.noise.margins.skewed_t import t_margins
from pdzoom.core.noise.moderation import moderate, pool
from pdzoom.core.noise.samples.storage import Observations
from pdzoom.core.noise.samples.two_way import fit_two_way
from pdzoom.core.noise.shared import CommonShift, PooledVariance
from pdzoom.core.noise.student import TTails
from pdzoom.core.numerics.arrays import Floats
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.evidence import Measured
from pdzoom.data.fields import Column
from pdzoom.data.means import FromSamples

# With 1, the simultaneous 90% intervals of 20 candidates with lognormal deviations cover only 0.88.
_CAUTION = 1.5


def _satterthwaite(first: Floats, first_dof: Floats, second: Floats, second_dof: Floats) -> Floats:
    """Return the degrees of freedom of a sum of two independent estimates of variance."""
    share = np.nan_to_num(first / (first + second))
    return np.asarray(1 / (share**2 / first_dof + (1 - share) ** 2 / second_dof))


@dataclass(frozen=True, kw_only=True)
class PooledMeans(FromSamples):
    """Means of samples that are about normal, with variances that are equal or exchangeable."""

    moderated: bool
    #: Whether it is known which samples belong to one unit.
    has_units: bool

    @property
    def resampled(self) -> bool:
        return self.has_units and not self._independent

    def describe(self) -> str:
        variance = "moderated variances" if self.moderated else "a pooled variance"
        return f"t tails with {variance}, {'shared units' if self.resampled else self.dependence}"

    def policies(self) -> dict[str, str | float]:
        stated = "moderated" if self.moderated else "pooled"
        return super().policies() | {"skew": "off", "equal_var": stated}

    def why_incomplete(self) -> str:
        return (
            " With equal_var=, that happens only if its group has too few replicates to estimate "
            "a shared variance."
        )

    def _shared(self, variance: Floats, dof: Floats, groups: Segments) -> tuple[Floats, Floats]:
        if self.moderated:
            return moderate(variance, dof, groups, _CAUTION)
        return pool(variance, dof, groups)

    def _within(self, se: Floats, dof: Floats) -> Dependence:
        """Return the dependence of errors that share only a variance with these dof."""
        if self.moderated:
            return Independent(pooled=True)
        return PooledVariance.of(se, dof)

    def _one_way(self, variance: Floats, groups: Segments) -> tuple[TTails, Dependence]:
        variance, dof = self._shared(variance, self.moments.size - 1.0, groups)
        tails = TTails.symmetric(np.sqrt(variance / self.moments.size), np.maximum(dof, 1))
        return tails, self._within(tails.se, tails.above.dof) if self._independent else Dependence()

    def _two_way(
        self, variance: Floats, groups: Segments, observations: Observations
    ) -> tuple[TTails, Dependence]:
        """Split each variance into the units' and the residuals'. Differences have only those."""
        size, fit = self.moments.size.astype(float), fit_two_way(observations, groups)
        # Where no residual is left, the candidates share next to nothing.
        unpooled = groups.spread(groups.sum(fit.dof) == 0)
        own, own_dof = (
            np.where(unpooled, variance, fit.variance),
            np.where(unpooled, size - 1, fit.dof),
        )
        usual = pool(own, own_dof, groups)[0]
        of_units = np.maximum(pool(variance, size - 1, groups)[0] - usual, 0)
        residual, dof = self._shared(own, own_dof, groups)
        dof, unit_dof = np.maximum(dof, np.maximum(size - 1, 1)), np.maximum(fit.units - 1, 1)

        # The units that a candidate lacks do not cancel in its differences.
        unmatched = of_units * np.minimum((fit.units - size) / size, 1)
        differing = TTails.symmetric(
            np.sqrt((residual + unmatched) / size),
            np.minimum(_satterthwaite(unmatched, unit_dof, residual, dof), dof),
        )
        # The mean square of the units holds their variance, and a share of the residuals'.
        # That share adds degrees of freedom to a pooled variance, but none to a candidate's own.
        share = (~unpooled & (not self.moderated)) * fit.units / groups.spread(groups.sum(size))
        between = of_units + share * residual
        whole = of_units + residual
        dof = _satterthwaite(between, unit_dof, whole - between, dof)
        tails = TTails.symmetric(np.sqrt(whole / size), dof)
        # Errors that rest on two estimates are not multivariate t; as normal ones they err wide.
        common = np.where(groups.spread(groups.sum(unmatched) > 0), np.inf, differing.above.dof)
        return tails, CommonShift(self._within(differing.se, common), differing, observations)

    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        x, moments = self.scale.working(self.estimate, locate), self.moments
        if len(x) and moments.others is not None and not moments.others.any():
            raise ValueError(
                "The samples are all 0 or 1, so their variances follow from their rates, and "
                "equal_var= does not apply. Leave it out, to get exact intervals."
            )
        squares = Column(moments.squares, "se").sizes(locate)
        variance = squares / np.where(moments.size > 1, moments.size - 1, np.nan)
        if self.resampled and observations is not None and len(x):
            tails, dependence = self._two_way(variance, groups, observations)
        else:
            tails, dependence = self._one_way(variance, groups)
        se, margins = t_margins(x, tails)
        diagnostics = self._diagnostics(constant=se <= 1e-15 * np.abs(x))
        noise = Noise(margins, dependence)
        return Measured(x, se, noise, self.scale, self.describe(), diagnostics=diagnostics)
