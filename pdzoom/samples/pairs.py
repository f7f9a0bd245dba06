"""The dependence of candidates that share units, from their samples.

The samples need only be right up to a shift and a positive factor for each candidate: they are
centred, and scaled to the length of its standard error. They are then *influence values*, whose sum
is the estimate's error. So a mean's samples serve as they are, and so do replicates.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np
import scipy

from pdzoom.core.noise.dependence import Dependence, Pairs
from pdzoom.core.noise.samplers import RotationSampler, Sampler
from pdzoom.core.noise.student import TTails, welch_dof
from pdzoom.core.numerics.arrays import Arrays, Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.samples.overlap import Comparison, Overlap
from pdzoom.samples.skew import Adjustments, Leaning, SampleStatistics, difference_tails, with_leans
from pdzoom.samples.storage import Samples
from pdzoom.samples.summary import is_lumpy
from pdzoom.samples.time import Inflation, Spectrum, count_tests, inflate

_Record = TypeVar("_Record", bound=Arrays)
# A large group is compared about so many samples at a time, which stay in the processor's cache.
_CACHED = 1 << 17
# Each piece meets the same few others again, and so has at least this many times as many.
_PIECE = 8


@dataclass(frozen=True)
class _Compared(Arrays):
    """What the samples say of some pairs; of series, also the spectra of the ``_distinct`` ones."""

    overlap: Overlap
    spectrum: Spectrum | None = None


def _distinct(references: Ints, rivals: Ints) -> tuple[Any, Any]:
    """Return an index of the pairs, where one serves for both its orders."""
    if references is rivals and rivals.shape[1] > 1:
        first, second = np.triu_indices(rivals.shape[1], 1)
        return first, second
    return slice(None), slice(None)


def _joined(parts: list[_Record], axis: int = 0) -> _Record:
    if not parts[1:]:
        return parts[0]
    return parts[0].map(lambda *each: np.concatenate(each, axis), *parts[1:])


def _rotations(
    block: Floats, terms: int, slow: Floats | None, alike: Bools
) -> tuple[Bools, Sampler] | None:
    """Rotate the residuals of the candidates that are ``alike`` in their units, if they vary.

    Series may share their quick variation and not their slow. So if their errors have ``slow``
    degrees of freedom, only that many of the slowest cosines are rotated.
    """
    residuals = block[:, ~np.isnan(block[0])]
    varies = np.ptp(residuals, axis=1) > 0
    residuals = residuals[varies]
    if (
        slow is not None
        and (kept := max(round(float(np.median(slow))), 2) + 2) < residuals.shape[1]
    ):
        residuals = scipy.fft.idct(scipy.fft.dct(residuals)[:, :kept])
        terms = min(terms, 2)
    count, units = residuals.shape
    dimensions = units - terms
    if dimensions < 2 or not count:
        return None
    drawn = alike.copy()
    drawn[alike] = varies
    residuals -= residuals.mean(axis=1, keepdims=True)
    residuals /= np.linalg.norm(residuals, axis=1, keepdims=True)
    if count <= dimensions:
        factor = scipy.linalg.qr(residuals.T, mode="r")[0][:count].T
    elif dimensions == units - 1:
        factor = residuals @ scipy.linalg.helmert(units).T
    else:
        factor = residuals @ np.linalg.eigh(residuals.T @ residuals)[1][:, -dimensions:]
    return drawn, RotationSampler(factor, dimensions)


@dataclass(frozen=True)
class Paired(Arrays, Dependence):
    """Differences are taken unit by unit. If ``simulated``, the regions rotate the values too."""

    samples: Samples
    #: The usual standard errors and degrees of freedom, and what autocorrelation adds to them.
    se: Floats
    dof: Floats
    autocorrelation: Inflation | None = None
    #: What is looked for in the differences.
    adjustments: Adjustments = field(default_factory=Adjustments)
    #: Whether the estimates are sums over sums, and so can be taken over shared units.
    of_means: bool = False
    #: Whether the samples are all 0 or 1.
    binary: bool = False
    #: Whether a few units may decide. Those look correlated by chance, and get the union bound.
    lumpy: bool = False
    simulated: bool = False
    #: Whether the estimates have had their sign changed, and the samples have not.
    negated: bool = False
    #: The smallest one-sided level at which the differences are tested.
    level: float = 1.0
    #: The estimates' own skew, which gives that of pairs with few units in common.
    leaning: Leaning | None = None
    known = paired = True

    def mirrored(self) -> Self:
        return replace(self, negated=not self.negated)

    def loaded(self, rows: Ints) -> Self:
        return replace(self, samples=self.samples.loaded(rows))

    def tested_at(self, level: float) -> Self:
        return replace(self, level=level)

    @property
    def costly(self) -> bool:
        return self.adjustments.serial == "auto" and self.autocorrelation is not None

    def unadjusted(self) -> Self:
        if self.costly:
            return replace(self, autocorrelation=None, adjustments=Adjustments())
        if self.adjustments.skew == "auto" and not self.binary:
            return replace(self, adjustments=replace(self.adjustments, skew=None))
        return self

    @property
    def gaussian(self) -> bool:
        # Slow variation may be shared otherwise than single samples are.
        return self.autocorrelation is None

    def correlation(self, rows: Ints, others: Ints) -> Floats:
        rows, others = np.broadcast_arrays(rows, others)
        pairs = self._pairs(rows.reshape(-1, 1), others.reshape(-1, 1), False, None)
        return pairs.correlation.reshape(rows.shape)

    @property
    def unitwise(self) -> bool:
        return self.of_means

    def has_gaps(self, groups: Segments) -> Bools:
        return np.asarray(groups.where(self.samples.unlike_fullest(groups))[1].sizes > 0)

    def inflation(self) -> Floats | None:
        return None if self.autocorrelation is None else self.autocorrelation.factor

    @property
    def _slow(self) -> Floats | None:
        """The errors' degrees of freedom, if their autocorrelation was estimated."""
        return self.autocorrelation.dof if self.autocorrelation and self.costly else None

    def sampler(self, rows: Ints) -> tuple[Bools, Sampler] | None:
        samples = self.samples.take(rows).loaded()
        drawn = samples.usual()
        slow = None if self._slow is None else self._slow[rows[drawn]]
        return _rotations(samples.take(drawn.nonzero()[0]).block(), samples.terms, slow, drawn)

    def of_lifts(self, controls: Self, weight: Floats, matched: Bools) -> Dependence:
        gaussian = self.gaussian and bool(matched.all())
        if not (self.simulated or gaussian):
            return Dependence()
        return _PairedLifts(
            self.samples, controls.samples, weight, matched, self._slow, self.simulated, gaussian
        )

    def pairs(self, references: Ints, rivals: Ints, se: Floats, tails: TTails | None) -> Pairs:
        pairs = self._pairs(references, rivals, tails is not None, None)
        if self.samples.time and self.samples.time.model.regressed:
            # A few times may carry the influence series of a regression.
            return replace(pairs, dimensions=np.zeros(pairs.dimensions.shape))
        if not self.lumpy:
            return pairs
        lumpy = is_lumpy(self.dof[rivals].max(axis=1)[:, None, None], pairs.dimensions)
        return replace(pairs, dimensions=np.where(lumpy, 0.0, pairs.dimensions))

    def ratio_pairs(self, references: Ints, rivals: Ints, x: Floats) -> Pairs | None:
        return self._pairs(references, rivals, True, x)

    def _pairs(self, references: Ints, rivals: Ints, tails: bool, x: Floats | None) -> Pairs:
        """Relate groups of like sample sizes together, so that none is padded to a long one's."""
        lengths = self.samples.take(rivals).lengths.max(axis=1)
        order, runs = Segments.gather(np.log2(lengths).astype(np.intp) // 2)
        parts = []
        for some in np.split(order, runs.starts[1:]):
            own = references[some]
            parts.append(self._alike(own, own if rivals is references else rivals[some], tails, x))
        return parts[0] if runs.count == 1 else _joined(parts).take(order.argsort())

    def _weight(self, references: Ints, rivals: Ints, overlap: Overlap, x: Floats | None) -> Floats:
        """Return what each reference is multiplied by in its difference."""
        if x is None:
            return np.ones(overlap.correlation.shape)
        own = x[references[:, :, None]] + overlap.shared.reference_shift
        return np.asarray(np.nan_to_num((x[rivals[:, None]] + overlap.shared.rival_shift) / own))

    def _compared(
        self, references: Ints, rivals: Ints, skewed: bool, x: Floats | None
    ) -> _Compared:
        """Relate rows whose samples can be read together."""
        rows = references if references is rivals else np.hstack([references, rivals])
        first, second = slice(references.shape[1]), slice(-rivals.shape[1], None)
        samples = self.samples.take(rows)
        comparison = Comparison(samples, first, second, self.se[rows], self.dof[rows], skewed)
        overlap = comparison.overlap(self.of_means, None if x is None else x[rows])
        overlap = replace(
            overlap, dimensions=np.broadcast_to(overlap.dimensions, overlap.matched.shape)
        )
        if samples.time is None or not self.costly:
            return _Compared(overlap)
        table = comparison.table
        series = table.values if table.complete else np.where(table.present, table.values, np.nan)
        places = np.arange(rows.size).reshape(rows.shape)
        pairs = np.array(np.broadcast_arrays(places[:, first, None], places[:, None, second]))
        own = slice(None), *_distinct(references, rivals)
        spectrum = samples.time.of_differences(
            series.reshape(rows.size, -1),
            self.se[rows],
            pairs[:, *own].reshape(2, -1),
            self._weight(references, rivals, overlap, x)[own].ravel(),
            np.where(overlap.matched, overlap.difference.se, np.nan)[own].ravel(),
        )
        parts = [spectrum]
        if references.shape[1] == 1 < rivals.shape[1]:
            # Lifts all share the luck of their control, so the arms' deviations count too.
            arms = samples.time.map(lambda each: each[:, second])
            parts.append(arms.of_deviations(series[:, second]))
        shape = pairs[0][own].shape
        return _Compared(
            overlap, _joined([part.map(lambda v: v.reshape(shape)) for part in parts], 1)
        )

    def _overlap(self, references: Ints, rivals: Ints, skewed: bool, x: Floats | None) -> _Compared:
        """Relate these rows, a few groups at a time; or of a large one, a few candidates.

        With the estimates ``x`` there is one reference, and a difference is rival - ratio ·
        reference.
        """
        rows = references if references is rivals else np.hstack([references, rivals])
        loaded = replace(self, samples=self.samples.loaded(rows.ravel()))
        fewer, more = sorted([references.shape[1], rivals.shape[1]])
        length = int(self.samples.take(rows).lengths.max())
        pieces = max(more // max(_CACHED // length, _PIECE * fewer), 1)
        batches = []
        for some in self.samples.take(rows).batches():
            first = references[some]
            second = first if references is rivals else rivals[some]
            if pieces == 1:
                batches.append(loaded._compared(first, second, skewed, x))
            elif more == first.shape[1]:
                split = np.array_split(first, pieces, axis=1)
                batches.append(_joined([loaded._compared(f, second, skewed, x) for f in split], 1))
            else:
                split = np.array_split(second, pieces, axis=1)
                batches.append(_joined([loaded._compared(first, s, skewed, x) for s in split], 2))
        whole = _joined(batches)
        dimensions = whole.overlap.dimensions.max(axis=(1, 2), keepdims=True)
        return replace(whole, overlap=replace(whole.overlap, dimensions=dimensions))

    def _autocorrelation(
        self, references: Ints, rivals: Ints, compared: _Compared, x: Floats | None
    ) -> Inflation | None:
        """Return what autocorrelation adds to the differences' errors.

        It is learnt from a group's differences as series of their own, and is the candidates' as
        far as their units differ. A stated correlation is that of the differences too.
        """
        if self.autocorrelation is None or self.samples.time is None:
            return None
        overlap, spectrum = compared.overlap, compared.spectrum
        left = overlap.difference.dof
        if spectrum is not None:
            groups = Segments(np.full(len(rivals), spectrum.dof[0].size))
            flat = inflate(spectrum.map(np.ravel), groups, count_tests(self.level, rivals.shape[1]))
            tables = np.array([np.ones(left.shape), left])
            learnt = np.reshape(flat.arrays(), (2, *spectrum.dof.shape))
            if references is rivals:
                tables.swapaxes(2, 3)[:, :, *_distinct(references, rivals)] = learnt
            else:
                learnt = learnt[:, :, : references.shape[1]]
            tables[:, :, *_distinct(references, rivals)] = learnt
            if not overlap.unshared.any():
                return Inflation(*tables)
        first, second = references[:, :, None], rivals[:, None, :]
        own, other = self.autocorrelation.take(first), self.autocorrelation.take(second)
        usual = (
            np.abs(self._weight(references, rivals, overlap, x)) * self.se[first],
            self.se[second],
        )
        longer = usual[0] * own.factor, usual[1] * other.factor
        dof = welch_dof(longer[0], own.dof, longer[1], other.dof, overlap.disjoint)
        parts = Inflation(np.nan_to_num(np.hypot(*longer) / np.hypot(*usual), nan=1.0), dof)
        if spectrum is not None:
            return Inflation(*tables).blended(parts, overlap.unshared)
        fewer = np.minimum(left / np.minimum(self.dof[first], self.dof[second]), 1)
        return replace(parts, dof=np.clip(dof * fewer, 1, left))

    def _worth(self, inflation: Inflation, dof: Floats) -> Floats:
        """Return what a unit is worth to exact limits, which have no degrees of freedom to lose."""
        usual = dof if self.adjustments.serial == "auto" else inflation.dof
        tests = count_tests(self.level, dof.shape[2])
        worth = inflation.map(np.ravel).efficiency(usual.ravel(), tests).reshape(dof.shape)
        # Two units are the fewest that can show the variance of a difference.
        return np.asarray(np.maximum(worth, np.minimum(2 / (dof + 1), 1)))

    def _tails(
        self,
        statistics: SampleStatistics,
        overlap: Overlap,
        references: Ints,
        rivals: Ints,
        x: Floats | None,
    ) -> TTails:
        """Learn the differences' skew from shared units; or if those are few, from the parts."""
        apart = overlap.disjoint | self.of_means & ~(overlap.matched | overlap.shared.used)
        if self.leaning is None or self.adjustments.skew is None or not apart.any():
            return difference_tails(statistics, self.adjustments, references is rivals)
        assert statistics.skewness is not None
        statistics = replace(statistics, skewness=np.where(apart, np.nan, statistics.skewness))
        paired = difference_tails(statistics, self.adjustments, references is rivals)
        first, second = references[:, :, None], rivals[:, None, :]
        weight = 1.0 if x is None else np.nan_to_num(x[second] / x[first])
        leans = self.leaning.take(second).less(self.leaning.take(first), weight)
        plain = difference_tails(statistics, replace(self.adjustments, skew=None), False)
        welch = with_leans(plain, plain.above.dof, leans[::-1] if self.negated else leans)
        return welch.map(lambda *each: np.where(apart, *each), paired)

    def _alike(self, references: Ints, rivals: Ints, tails: bool, x: Floats | None) -> Pairs:
        skewed = tails and self.adjustments.skew == "auto"
        compared = self._overlap(references, rivals, skewed, x)
        overlap, inflation = (
            compared.overlap,
            self._autocorrelation(references, rivals, compared, x),
        )
        first, second = references[:, :, None], rivals[:, None, :]
        difference, shared = overlap.difference, overlap.shared
        own, other = self.se[first], self.se[second]
        se = difference.se
        effective_share = shared.share
        if not tails and self.autocorrelation and inflation:
            worth, factor = self._worth(inflation, difference.dof), self.autocorrelation.factor
            own, other = own * factor[first], other * factor[second]
            se = se / np.sqrt(worth)
            if self.binary:
                # Disagreements are counted in shares of the reference's effective trials.
                effective_share = shared.share * worth * factor[first] ** 2
        left, right = own / np.sqrt(shared.share), other / np.sqrt(shared.rival_share)
        implied = np.nan_to_num((left / right + right / left - se**2 / left / right) / 2).clip(
            -1, 1
        )
        correlation = overlap.correlation
        if x is not None:
            correlation = np.nan_to_num(difference.with_reference).clip(-1, 1)
        elif se is not difference.se:
            correlation = np.where(overlap.disjoint, correlation, implied)
        se = se * (difference.se > difference.rounding)
        sign = -1.0 if self.negated else 1.0
        t_tails = None
        if tails:
            skewness = np.where(se > 0, sign * difference.skewness, np.nan)
            statistics = SampleStatistics(se, difference.dof, skewness, inflation)
            t_tails = self._tails(statistics, overlap, references, rivals, x)
        shared = replace(
            shared,
            reference_shift=sign * shared.reference_shift,
            rival_shift=sign * shared.rival_shift,
            correlation=implied,
            effective_share=effective_share,
        )
        return Pairs(
            first,
            second,
            correlation,
            own,
            se,
            overlap.disjoint,
            overlap.matched,
            overlap.dimensions,
            np.full(overlap.dimensions.shape, np.inf),
            t_tails,
            difference.rounding,
            shared,
        )


@dataclass(frozen=True)
class _PairedLifts(Arrays, Dependence):
    """Lifts with samples of their own: each arm's less a multiple of its control's."""

    arms: Samples
    controls: Samples
    weight: Floats
    #: Whether an arm has the very units of its control. The others have no such samples.
    matched: Bools
    #: As in ``_rotations``.
    slow: Floats | None
    simulated: bool = False
    gaussian: bool = False

    def correlation(self, rows: Ints, others: Ints) -> Floats:
        pairs = np.stack(np.broadcast_arrays(rows, others), axis=-1)
        flat = pairs.reshape(-1, 2)
        samples = self.arms.take(flat).map(lambda *each: np.hstack(each), self.controls.take(flat))
        samples = samples.loaded()
        correlation = np.empty(len(flat))
        for some in samples.batches():
            block = samples.take(some).block()
            lifts = block[:, :2] - self.weight[flat[some], None] * block[:, 2:]
            residuals = np.nan_to_num(lifts - np.nanmean(lifts, axis=2, keepdims=True))
            residuals /= np.linalg.norm(residuals, axis=2, keepdims=True)
            correlation[some] = residuals.prod(axis=1).sum(axis=1)
        return np.nan_to_num(correlation).reshape(pairs.shape[:-1])

    def sampler(self, rows: Ints) -> tuple[Bools, Sampler] | None:
        drawn = self.matched[rows]
        if not drawn.any():
            return None
        rows = rows[drawn]
        block = _joined([self.arms.take(rows), self.controls.take(rows[:1])]).block()
        lifts = block[:-1] - self.weight[rows, None] * block[-1]
        slow = None if self.slow is None else self.slow[rows]
        return _rotations(lifts, self.arms.terms, slow, drawn)
