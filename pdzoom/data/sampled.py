"""The noise of estimates from raw samples: one function, for every design and every layout."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import scipy

from pdzoom.checks import Locator, warn
from pdzoom.core.contest import Noise
from pdzoom.core.noise.dependence import Dependence, Independent
from pdzoom.core.noise.margins.binomial import Binomial, to_angle
from pdzoom.core.noise.margins.bounded import Bounded
from pdzoom.core.noise.margins.effective import UNSEEN_EVENTS, effective_rates
from pdzoom.core.noise.margins.skewed_t import t_margins
from pdzoom.core.noise.shared import CommonShift
from pdzoom.core.noise.student import ScaledT, Student, TTails
from pdzoom.core.numerics.arrays import Array, Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.comparable import Strata
from pdzoom.data.equal_variances import SharedVariance
from pdzoom.data.evidence import Column, Diagnostics, Evidence, Measured
from pdzoom.data.scales import ANGLE, NATURAL, SCALES, Scale
from pdzoom.samples.independent import IndependentSamples
from pdzoom.samples.pairs import Paired
from pdzoom.samples.skew import (
    Adjustments,
    Leaning,
    SampleStatistics,
    adjust,
    largest_share,
    leaders,
    skewed_both_ways,
)
from pdzoom.samples.storage import Samples
from pdzoom.samples.summary import Bounds, Summariser, Summary
from pdzoom.samples.time import Design, Inflation, LeastSquares, TimeAxis

StatedDependence = Literal["any dependence", "independent", "joint by resampling"]
# The kinds of a group's limits. Each also serves for the groups of a later one.
_STUDENT, _EFFECTIVE_COUNTS, _COUNTS = range(3)
# Fisher's z has a third of the kurtosis of the t statistic that it stands for.
_LIGHTER = 3
# A perfect correlation is worked as this one, whose z is finite.
_NEARLY_ONE = 1 - 1e-15
# Normal samples show an outlier in one group of so many. Fewer samples than this may agree by
# rounding, so their error must also be this many times their rivals'.
_BY_CHANCE, _FEW_SAMPLES, _OUT_OF_SCALE = 1e-5, 10, 3
# From so many candidates on, t tails are read from a table.
_LARGE_GROUP = 1 << 15
_AUTOCORRELATED = " with autocorrelation"
_WORDS = {"cluster": "clusters", "denominator": "a denominator"}
_TITLES = {
    "mean": "The mean of the samples",
    "slope": "The slope",
    "correlation": "The correlation",
}
_TOO_FEW = {
    "mean": " A candidate with one observation has no standard error, unless bounds= is given.",
    "season": " With season=, a mean has no standard error if it lacks a season, or has each only "
    "once.",
    "slope": " A slope has no standard error from fewer than three samples, from samples that all "
    "have one time or one value of x, or from too few to fit the seasons as well.",
    "correlation": " A correlation has no standard error from fewer than four samples, from "
    "samples that all have one value of x, or from too few to fit the seasons as well.",
    "equal_var": " With equal_var=, that happens only if its group has too few replicates to "
    "estimate a shared variance.",
}


def _by_position(rows: Ints) -> str:
    return f"at position {rows[0]} of the samples"


@dataclass(frozen=True)
class Sampling:
    """What is assumed of some samples."""

    dependence: StatedDependence = "any dependence"
    bounds: Bounds = None
    drop: bool = False
    adjustments: Adjustments = field(default_factory=Adjustments)
    season: str | None = None
    #: Whether the user has said that the samples are in time, with ``serial`` or ``season``.
    insists: bool = False
    #: "mean"; or the "slope" on a regressor, or the "correlation" with it.
    estimand: str = "mean"
    #: "pooled" or "moderated", if the candidates of a group share what is known of the variance.
    equal_var: str | None = None
    #: The keywords that state a design, and whether its strata have the same weight.
    design: tuple[str, ...] = ()
    macro: bool = False
    #: Whether it is known which samples belong to one unit.
    has_units: bool = True
    #: What the codes of the rows' strata stand for, and the names of their crossed labels.
    strata: Sequence[Any] = ()
    crossed: tuple[str, ...] = ()
    #: Names some of the units' rows.
    locate_rows: Locator = _by_position

    @property
    def joint(self) -> bool:
        """Whether the dependence is found by resampling."""
        return self.dependence == "joint by resampling"

    @property
    def paired(self) -> bool:
        """Whether differences are taken unit by unit."""
        return self.has_units and self.dependence != "independent"

    @property
    def autocorrelated(self) -> bool:
        """Whether autocorrelation is allowed for."""
        return self.adjustments.serial is not None

    @property
    def fits(self) -> bool:
        """Whether the estimates need the samples' times."""
        return self.autocorrelated or self.season is not None or self.estimand != "mean"

    @property
    def reads(self) -> Literal["pairs", "some", "all"]:
        """Whose samples every question reads."""
        if self.joint or len(self.strata) > 1 or (self.equal_var and self.paired):
            return "all"
        return "some" if self.bounds or self.crossed else "pairs"

    def summariser(
        self, design: Design | None = None, start: Ints | None = None, neighbours: bool = False
    ) -> Summariser:
        """Return what reduces such samples; in time, if each series has a start in a design."""
        shape = self.adjustments.skew is not None
        if design is None:
            return Summariser(shape, self.bounds, neighbours)
        model = LeastSquares(design, self.adjustments.serial, shape, self.estimand)
        return Summariser(shape, self.bounds, time=TimeAxis(model, start))

    def describe(self, margins: str) -> str:
        """Name a noise model that has these margins."""
        scale = " on the fisher_z scale" * (self.estimand == "correlation")
        dependence = "shared units" if self.equal_var and self.paired else self.dependence
        words = _WORDS | {"strata": "strata of equal weight"} if self.macro else _WORDS
        design = " and ".join(words.get(name, name) for name in self.design)
        return f"{margins}{scale}, {dependence}" + f", with {design}" * bool(design)

    def _too_few(self) -> str:
        if self.equal_var or self.estimand != "mean" or self.season:
            other = "season" if self.estimand == "mean" else self.estimand
            return _TOO_FEW["equal_var" if self.equal_var else other]
        if not self.design:
            return _TOO_FEW["mean"]
        unit = "cluster" if "cluster" in self.design else "observation"
        mass = " or ".join(name for name in self.design if name in ("weights", "denominator"))
        return (
            f" A candidate has no standard error if it has only one {unit}"
            + f", or if only one of them has nonzero {mass}" * bool(mass)
            + ", or if its group has no more of them than covariates plus candidates"
            * ("covariates" in self.design)
            + "."
        )

    def evidence(self, summary: Summary) -> Evidence[Summary]:
        """Return what samples with this summary say of their candidates."""
        stated = {"skew": self.adjustments.skew, "serial": self.adjustments.serial}
        policies: dict[str, str | float] = {
            name: "off" if value is None else value for name, value in stated.items()
        }
        margins = "bounded samples" if self.bounds else "t tails"
        if self.equal_var:
            policies |= {"skew": "off", "equal_var": self.equal_var}
            pooled = self.equal_var == "pooled"
            margins += " with a pooled variance" if pooled else " with moderated variances"
        scale = SCALES["fisher_z"] if self.estimand == "correlation" else NATURAL
        return Evidence(
            Column(summary.moments.mean, _TITLES[self.estimand]),
            # The estimates are kept once, so that a lazy grid gathers them once.
            replace(summary, moments=replace(summary.moments, mean=None)),
            partial(_measure, self),
            self.describe(margins),
            Scale(bounds=self.bounds) if self.bounds else scale,
            self.drop,
            self._too_few(),
            policies,
            self.reads,
        )


@dataclass(frozen=True)
class _Candidates:
    """Flat evidence from samples, with a method for each kind of limits that it can be given."""

    sampling: Sampling
    evidence: Evidence[Summary]
    locate: Locator
    groups: Segments
    stored: Samples | None

    @property
    def summary(self) -> Summary:
        return self.evidence.errors

    @cached_property
    def x(self) -> Floats:
        """The estimates on their working scale."""
        estimate = self.evidence.estimate
        if self.sampling.estimand == "correlation":
            r = estimate.values
            held = np.where(np.isfinite(r), r.clip(-_NEARLY_ONE, _NEARLY_ONE), r)
            estimate = replace(estimate, values=held)
        return self.evidence.scale.working(estimate, self.locate)

    @cached_property
    def samples(self) -> Samples | None:
        """The samples, with what the summary knows of them."""
        if self.stored is None:
            return None
        design, axis, fit = self.summary.design, self.summary.axis, self.summary.fit
        if axis and fit and fit.spectrum:
            axis = replace(axis, dof=fit.spectrum.dof, lost=fit.lost)
        size = design.rows if design else self.summary.moments.size
        return replace(
            self.stored,
            size=size if self.stored.size is None else self.stored.size,
            strata=design.strata if design else None,
            time=axis,
        )

    @property
    def binary(self) -> bool:
        others = self.summary.moments.others
        return others is not None and not others.any()

    @property
    def even(self) -> bool:
        """Whether every estimate is a plain mean of units that count alike."""
        design = self.summary.design
        return self.summary.adjusted is None and (design is None or bool(design.even.all()))

    def kinds(self) -> Ints | None:
        """Return the best kind of limits for each group, if some may be rates."""
        summary, groups = self.summary, self.groups
        if summary.moments.others is None or summary.adjusted:
            return None
        kinds = np.full(groups.count, _STUDENT)
        if summary.design and self.sampling.adjustments.skew == "auto":
            kinds[groups.min(summary.design.trials) > 0] = _EFFECTIVE_COUNTS
        kinds[groups.sum(summary.moments.others) == 0] = _COUNTS
        return kinds

    def _autocorrelation(self, dof: Floats) -> Inflation | None:
        return self.summary.fit.inflation(dof, self.groups) if self.summary.fit else None

    def usual(self, weight: Floats) -> SampleStatistics:
        """Return the errors of estimates whose variance is the residuals' over a weight."""
        moments = self.summary.moments
        left = moments.size - self.summary.terms
        dof = np.maximum(left, 1.0)
        se = np.sqrt(np.where(left > 0, moments.squares, np.nan) / (dof * weight))
        se = Column(se, "se").sizes(self.locate)
        return SampleStatistics(se, dof, moments.skewness(), self._autocorrelation(dof))

    def of_design(self) -> SampleStatistics:
        """Count pseudo-values as so many even ones as their degrees of freedom say."""
        summary = self.summary
        usual = self.usual(summary.weight)
        design = summary.adjusted or summary.design
        if design is None:
            return usual
        se = summary.adjusted.se if summary.adjusted else usual.se
        dof = np.clip(design.dof, 1, usual.dof)
        skewness, serial = usual.skewness, usual.autocorrelation
        size = np.minimum(dof + 1, summary.design.even_size if summary.design else np.inf)
        if skewness is not None:
            skewness = skewness * np.sqrt(size / (usual.dof + 1))
        if serial is not None:
            fewer = np.maximum(serial.dof * (dof / usual.dof), np.minimum(serial.dof, 1))
            serial = replace(serial, dof=fewer)
        return SampleStatistics(np.where(design.dof > 0, se, np.nan), dof, skewness, serial, size)

    def of_correlations(self) -> SampleStatistics:
        """Return the errors of Fisher's z."""
        weight = self.summary.weight
        dof = self.summary.moments.size - self.summary.terms
        se = np.where((dof > 1) & np.isfinite(weight), 1 / np.sqrt(dof - 1), np.nan)
        dof = np.maximum(dof, 1)
        serial = self._autocorrelation(dof) or Inflation(np.ones(len(dof)), dof)
        added = np.maximum(1 / serial.dof - 1 / dof, 0)
        serial = Inflation(serial.factor, 1 / (added + 1 / (_LIGHTER * dof)))
        return SampleStatistics(se, dof, None, serial)

    def _dependence(
        self, statistics: SampleStatistics, leaning: Leaning | None = None
    ) -> Dependence:
        sampling = self.sampling
        if sampling.dependence == "independent":
            return Independent() if leaning is None else IndependentSamples(leaning=leaning)
        if self.samples is None or not sampling.paired:
            return Dependence()
        se, dof, serial = statistics.se, statistics.dof, statistics.autocorrelation
        if robust := self.summary.fit and self.summary.fit.robust:
            # Regressions are paired by their influence series, which have the robust errors.
            factor = np.where(robust.factor > 0, robust.factor, 1.0)
            se, dof = se * factor, robust.dof
            serial = serial and replace(serial, factor=np.maximum(serial.factor / factor, 1))
        return Paired(
            self.samples,
            se,
            dof,
            serial if sampling.autocorrelated else None,
            sampling.adjustments,
            self.summary.of_means,
            self.binary,
            bool(self.summary.lumpy.any()),
            sampling.joint,
            leaning=leaning,
        )

    def _diagnostics(self, **marks: Any) -> Diagnostics:
        return Diagnostics(
            self.summary,
            self.samples,
            self.sampling.paired,
            crossed=self.sampling.crossed,
            **marks,
        )

    def _outliers(self, se: Floats) -> Array | None:
        """Name the unit that makes nearly all of a candidate's variance, beyond chance."""
        moments, groups, outlier = self.summary.moments, self.groups, self.summary.outlier
        skewness, size = moments.skewness(), moments.size
        if skewness is None or outlier is None:
            return None
        share = largest_share(skewness, size)
        if not len(rows := share.nonzero()[0]):
            return None
        count = groups.spread(groups.sizes)
        rivals = (groups.spread(groups.sum(se)) - se) / (count - 1)
        # Grubbs' test. Uneven units have as many degrees of freedom as fewer even ones.
        dof = (self.summary.design.dof if self.summary.design else size - 1) - 1
        chance = scipy.special.betainc(dof[rows] / 2, 0.5, 1 - share[rows]) * (size * count)[rows]
        plausible = (dof + 2 >= _FEW_SAMPLES) | (se > _OUT_OF_SCALE * rivals)
        names = np.full(len(se), None)
        unit = "the cluster " * ("cluster" in self.sampling.design)
        for row in rows[(chance < _BY_CHANCE) & plausible[rows]]:
            if np.isnan(outlier[row]):
                names[row] = "its largest" if skewness[row] > 0 else "its smallest"
            else:
                names[row] = unit + self.sampling.locate_rows(outlier[[row]].astype(np.intp))
        return names

    def student(self, statistics: SampleStatistics, rates: bool = False) -> Measured:
        """Return t tails, adjusted for autocorrelation and skew; or the counts that they imply."""
        x, groups, summary = self.x, self.groups, self.summary
        adjustments = self.sampling.adjustments
        usual = statistics.se
        if rates:
            assert summary.design is not None
            # In differences, a rate with hardly any events must not pass for known.
            least = UNSEEN_EVENTS / summary.design.trials
            statistics = replace(statistics, se=np.maximum(usual, least))
        pools = leaders(x, statistics, groups) if adjustments.skew == "auto" else []
        adjusted = adjust(statistics, adjustments, groups, pools)
        tails = adjusted.tails
        dependence = self._dependence(statistics, adjusted.leaning)
        serial = _AUTOCORRELATED * self.sampling.autocorrelated
        if rates:
            assert summary.design is not None
            dof = (statistics.autocorrelation or statistics).dof
            shown = usual * adjusted.factor
            se, effective = effective_rates(x, shown, tails, dof, summary.design.trials)
            assumed = self.sampling.describe(f"0/1 samples{serial} as effective counts")
            noise = Noise(effective, dependence)
            return Measured(x, se, noise, Scale(bounds=(0, 1)), assumed, shown, self._diagnostics())

        assumed = self.sampling.describe(
            "skewed " * (tails.above is not tails.below) + "t tails" + serial
        )
        if summary.adjusted:
            own, tails = tails, _with_shared_error(tails, summary.adjusted.shared)
            dependence = CommonShift(dependence, own, tails.se) if dependence.known else dependence
        se, margins = t_margins(x, tails)
        if groups.count and groups.sizes.min() >= _LARGE_GROUP:
            # The table's rounding would show in small groups, as they are chunked differently.
            assert isinstance(margins.tail, Student)
            margins = replace(margins, tail=Student.stated(margins.tail.dof))
        searched = adjustments.skew == "auto"
        diagnostics = self._diagnostics(
            constant=se <= 1e-15 * np.abs(x),
            mixed_skew=skewed_both_ways(statistics, groups) if searched else None,
            too_skewed=adjusted.too_skewed,
            outliers=self._outliers(statistics.se) if searched else None,
            poolable=self.even and not self.sampling.fits,
        )
        noise = Noise(margins, dependence)
        return Measured(x, se, noise, self.evidence.scale, assumed, tails.se, diagnostics)

    def _efficiency(self, statistics: SampleStatistics) -> Floats:
        """Return what one sample is worth beside an independent one."""
        serial, groups = statistics.autocorrelation, self.groups
        if serial is None:
            return np.ones(len(statistics.dof))
        if self.sampling.adjustments.serial != "auto":
            # Only a correlation that was estimated makes the variance uncertain.
            return serial.efficiency(serial.dof, 1)
        worth = serial.efficiency(statistics.dof, groups.sizes[groups.owner])
        # A series is worth one sample at least.
        return np.asarray(np.maximum(worth, 1 / self.summary.moments.size))

    def _of_exact_limits(self, se: Floats, dof: Floats, efficiency: Floats) -> Dependence:
        serial = Inflation(efficiency**-0.5, dof) if self.sampling.autocorrelated else None
        statistics = SampleStatistics(se, dof, None, serial)
        return self._dependence(statistics)

    def counts(self) -> Measured:
        """Return the exact limits of samples that are all 0 or 1."""
        if isinstance(skew := self.sampling.adjustments.skew, float):
            warn(
                "The samples are all 0 or 1, so they get exact intervals, which allow for their "
                f"skew, and skew={skew:g} is not used. Leave it out."
            )
        summary = self.summary
        statistics = self.usual(summary.weight)
        size = summary.moments.size if summary.of_means else summary.weight
        hits = np.rint(self.x * size) if summary.of_means else self.x.clip(0, 1) * size
        rate = hits / size
        dof = np.maximum(size - 1, 1.0)
        efficiency = self._efficiency(statistics)
        margins = Binomial(hits * efficiency, size * efficiency)
        noise = Noise(
            margins, self._of_exact_limits(np.sqrt(rate * (1 - rate) / dof), dof, efficiency)
        )
        serial = _AUTOCORRELATED * self.sampling.autocorrelated
        assumed = self.sampling.describe(f"0/1 samples{serial} as binomial counts")
        shown = statistics.se / efficiency**0.5
        return Measured(
            to_angle(rate),
            margins.working[1],
            noise,
            ANGLE,
            assumed,
            shown,
            self._diagnostics(),
        )

    def bounded(self, bounds: tuple[float, float]) -> Measured:
        """Return Gaffke's limits."""
        assert self.samples is not None
        x, moments = self.x, self.summary.moments
        statistics = self.usual(moments.size)
        efficiency = self._efficiency(statistics)
        se = np.nan_to_num(statistics.se)
        usual = se / efficiency**0.5
        index = np.arange(len(x))
        margins = Bounded(
            self.samples.read, index, bounds, x, moments.squares, moments.size, efficiency, usual
        )
        noise = Noise(margins, self._of_exact_limits(se, statistics.dof, efficiency))
        serial = _AUTOCORRELATED * self.sampling.autocorrelated
        assumed = self.sampling.describe(f"bounded samples{serial}")
        diagnostics = self._diagnostics()
        return Measured(
            x, margins.hoeffding, noise, self.evidence.scale, assumed, None, diagnostics
        )

    def with_shared_variance(self) -> Measured:
        """Return t tails whose variances the candidates of a group share."""
        x, moments, sampling = self.x, self.summary.moments, self.sampling
        if len(x) and self.binary:
            raise ValueError(
                "The samples are all 0 or 1, so their variances follow from their rates, and "
                "equal_var= does not apply. Leave it out, to get exact intervals."
            )
        squares = Column(moments.squares, "se").sizes(self.locate)
        variance = squares / np.where(moments.size > 1, moments.size - 1, np.nan)
        shared = SharedVariance(variance, moments.size, self.groups, sampling.equal_var != "pooled")
        if sampling.paired and self.samples is not None and len(x):
            tails, dependence = shared.two_way(self.samples)
        else:
            tails, dependence = shared.one_way(sampling.dependence == "independent")
        se, margins = t_margins(x, tails)
        diagnostics = self._diagnostics(constant=se <= 1e-15 * np.abs(x))
        noise = Noise(margins, dependence)
        return Measured(x, se, noise, NATURAL, self.evidence.assumed, None, diagnostics)

    def check_design(self) -> None:
        """Refuse sums of 0, and units that differ in weight where that is not allowed for."""
        sampling, design = self.sampling, self.summary.design
        if design is None:
            return
        if len(rows := (design.dof < 0).nonzero()[0]):
            what = "denominator sums" if "denominator" in sampling.design else "weights sum"
            where = self.locate(rows) + " in some stratum" * sampling.macro
            raise ValueError(
                f"The {what} to 0 {where}, so there is no estimate. Leave out such candidates."
            )
        keyword = "bounds" if sampling.bounds else "equal_var" if sampling.equal_var else None
        if keyword and not self.even:
            raise ValueError(
                f"{keyword}= is for a plain mean of units that count alike, and with "
                f"{' and '.join(f'{name}=' for name in sampling.design)} they do not "
                f"{self.locate((design.even == 0).nonzero()[0])}. Reduce each independent unit to "
                f"one value first, if their mean is the one you want, or leave out {keyword}=."
            )


def _with_shared_error(own: TTails, shared: Floats) -> TTails:
    """Add the error of the group's mean of the covariates, which cancels in differences."""

    def whole(se: Floats) -> Floats:
        return np.sqrt(np.maximum(se * se + shared, 0))

    above, below = (ScaledT(whole(side.se), side.dof) for side in (own.above, own.below))
    return TTails(whole(own.se), above, below)


def _measure(
    sampling: Sampling,
    evidence: Evidence[Summary],
    locate: Locator,
    groups: Segments,
    samples: Samples | None,
) -> Measured:
    candidates = _Candidates(sampling, evidence, locate, groups, samples)
    candidates.check_design()
    # An infinite estimate is named before the errors that follow from it.
    candidates.x  # noqa: B018
    if sampling.bounds:
        return candidates.bounded(sampling.bounds)
    if sampling.equal_var:
        return candidates.with_shared_variance()
    if sampling.estimand == "correlation":
        return candidates.student(candidates.of_correlations())
    kinds = candidates.kinds()
    kind = _STUDENT if kinds is None or not groups.count else kinds.min()
    if kind == _COUNTS and not np.isnan(evidence.errors.weight).any():
        return candidates.counts()
    measured = candidates.student(candidates.of_design(), rates=kind == _EFFECTIVE_COUNTS)
    unfit = None
    if len(sampling.strata) > 1 and groups.count:
        assert samples is not None
        assert measured.shown is not None
        strata = Strata.of(samples, groups)
        unit = "cluster" if "cluster" in sampling.design else "observation"
        unfit = strata.unfit(groups, sampling.strata, locate, unit)
        if unfit is None and sampling.macro:
            strata.warn_if_biased(measured.shown, locate)
        elif unfit is None:
            strata.warn_if_mixes_differ(measured.shown, groups, locate)
    return replace(measured, kinds=kinds, unfit=unfit)


def _of_folds(
    overlap: float,
    evidence: Evidence[Summary],
    locate: Locator,
    groups: Segments,
    samples: Samples | None,
) -> Measured:
    candidates = _Candidates(Sampling(), evidence, locate, groups, samples)
    measured = candidates.student(candidates.usual(1 / (1 / evidence.errors.weight + overlap)))
    return replace(measured, assumed=evidence.assumed, diagnostics=None)


def fold_means(summary: Summary, overlap: float, bounds: Bounds) -> Evidence[Summary]:
    """Return the evidence of scores over folds, whose test sets are ``overlap`` times the training.

    Folds share training rows, so their mean varies more than they suggest (Nadeau and Bengio).
    """
    return replace(
        Sampling().evidence(summary),
        measure=partial(_of_folds, overlap),
        assumed=f"t tails by Nadeau and Bengio at test/train = {overlap:.3g}, any dependence",
        scale=Scale(bounds=bounds),
    )
