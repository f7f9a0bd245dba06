"""What the units say against a design: missing units, outliers, strata and ignored clusters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from pdzoom.checks import Locator, listing, warn
from pdzoom.core.contest import Contest
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.evidence import Diagnostics
from pdzoom.samples import designs
from pdzoom.samples.storage import Samples
from pdzoom.samples.time import Fit
from pdzoom.samples.units import Partition, combine

# So many candidates of each of two kinds are looked at, each beside its fullest rival and so many
# leaders. Chance alone raises the warning this often.
_ENOUGH, _FEWEST, _LEADERS, _FALSE_ALARM = 200, 10, 3, 1e-3
# An estimate that chance moves by less than this hardly ever moves by a whole standard error.
_STEADY = 0.3
# Real slopes change with the period, so less evidence is asked where the shared times differ from
# all as much as if this share were cut from one end.
_OTHER_PERIOD, _OF_SLOPES = 0.1, 0.05
# Samples are read for about this many units at a time.
_AT_ONCE = 1 << 20
# A mix of strata matters if it moves an estimate by this many standard errors.
_MOVED = 2
# A bias matters beyond this many standard errors, if it is so many of its own.
_BIASED, _CLEAR = 0.3, 3
# Ignored clusters matter if they raise a variance by this factor.
_DESIGN_EFFECT = 1.5
_ON_SHARED = "shortlist(), ranks() and versus() compare on shared units. For the other questions,"


def _cut(present: Bools) -> Floats:
    """Return how the second's times differ from the first's, as a share cut from one end."""
    weights, place = present / present.sum(axis=2, keepdims=True), np.arange(present.shape[2])
    middle = weights @ place
    span = np.sqrt(12 * (weights @ place**2 - middle**2))
    return np.asarray(np.maximum(2 * np.ptp(middle, axis=1), np.ptp(span, axis=1)) / span[:, 0])


def _shifts(pairs: Samples) -> tuple[Floats, Floats, Floats]:
    """Return how far the first of each pair moves on the second's units, and how far by chance.

    Both are in standard errors. They are NaN unless the first has half of the second's units.
    Last comes the ``_cut`` in its times.
    """
    block = pairs.block()
    present = ~np.isnan(block)
    shared = present[:, 0] & present[:, 1]
    enough = 2 * shared.sum(axis=1) >= present[:, 1].sum(axis=1)
    present[:, 1] = np.where(enough[:, None], shared, present[:, 0])
    size = present.sum(axis=2, keepdims=True)
    weights = pairs.weights(present)
    weights = present / size if weights is None else weights
    values = np.nan_to_num(block[:, 0])
    residuals = (values - values.sum(axis=1, keepdims=True) / size[:, 0]) * present[:, 0]
    length, change = np.linalg.norm(weights[:, 0], axis=1), weights[:, 1] - weights[:, 0]
    se = length * np.linalg.norm(residuals, axis=1) / np.sqrt(size[:, 0, 0] - 1)
    shift = np.where(enough, (change * residuals).sum(axis=1) / se, np.nan)
    return shift, np.linalg.norm(change, axis=1) / length, _cut(present)


def _pairs(samples: Samples, x: Floats, groups: Segments, rows: Ints) -> tuple[Ints, Ints]:
    """Return some rows, each with its group's leaders and the fullest rival with other units."""
    sizes = samples.size
    assert sizes is not None
    unlike = samples.unlike_fullest(groups)
    if not unlike.any():
        return rows[:0], rows[:0]
    rows = rows[groups.sum(unlike * 1.0)[groups.owner[rows]] > 0]
    fullest, other = groups.argmax(sizes), groups.argmax(np.where(unlike, sizes, -1.0))
    # Those with fewer units than a rival come first, since they surely lack some.
    rows = rows[np.argsort(-x[rows], kind="stable")]
    fewer = sizes[rows] < sizes[fullest[groups.owner[rows]]]
    rows = np.append(rows[fewer][:_ENOUGH], rows[~fewer][:_ENOUGH])
    own, some = np.unique(groups.owner[rows], return_inverse=True)
    members, taken = groups.take(own)
    # Which end is the best is not known here. The middle stands for the rest.
    last, top = taken.sizes[:, None] - 1, np.arange(_LEADERS)
    places = np.hstack([np.minimum(top, last), np.maximum(last - top, 0), last // 2])
    leaders = members[taken.descending(x[members])][taken.starts[:, None] + places][some]
    first = np.where(unlike[rows], fullest[own][some], other[own][some])
    # Of long samples only the highest and lowest rows meet the leaders, which bounds the work.
    most, rank = max(_AT_ONCE / 4 / sizes.max(), _FEWEST), x[rows].argsort().argsort()
    meets = np.minimum(rank, len(rows) - 1 - rank) < most
    rivals = np.column_stack([first, np.where(meets[:, None], leaders, first[:, None])])
    pairs = np.unique(np.column_stack([rows.repeat(rivals.shape[1]), rivals.ravel()]), axis=0)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return pairs[:, 0], pairs[:, 1]


def _warn_of_missing_units(
    samples: Samples, fit: Fit | None, contest: Contest, name: Locator, rows: Ints | None
) -> None:
    """Warn if a rival has a clearly different estimate on the units of one of these rows."""
    dependence = contest.noise.dependence
    if samples.lazy or (rows is None and dependence.unitwise):
        return
    if samples.time is None or samples.time.of_means:
        # Under seasons the clusters are the times, and stay.
        samples = samples.unclustered()
    rows = np.arange(len(contest.x)) if rows is None else rows
    rows, rivals = _pairs(samples, contest.x, contest.groups, rows)
    if not len(rows):
        return
    pairs = samples.take(np.column_stack([rivals, rows]))
    with np.errstate(all="ignore"):
        shift, spread, cut = np.hstack([_shifts(pairs.take(some)) for some in pairs.batches()])
        if fit and (inflation := dependence.inflation()) is not None:
            # A change of slope passes for slow variation, so only the quick is allowed for.
            lag = fit.pattern.lag[rivals].clip(0, 1)
            shift /= np.fmin(inflation[rivals], np.sqrt((1 + lag) / (1 - lag)))
        chance = 2 * scipy.special.ndtr(-np.abs(shift / spread))
    slopes = bool(samples.time and samples.time.model.estimand != "mean")
    level = np.where(slopes & (cut > _OTHER_PERIOD), _OF_SLOPES, _FALSE_ALARM)
    tests = max(np.count_nonzero(spread > _STEADY), 1)
    if (clear := (chance < level / tests) & (np.abs(shift) > 1)).any():
        first = np.argmin(np.where(clear, chance, np.inf))
        clear &= (rows != rivals[first]) & (shift * shift[first] > 0)
        fill = f"{_ON_SHARED} fill" if dependence.unitwise else "Fill"
        warn(
            f"The estimate {name(np.unique(rows[clear]))} lacks units or times without which the "
            f"estimate {name(rivals[first : first + 1])} would be clearly "
            f"{'higher' if shift[first] > 0 else 'lower'}, so the two are not comparable. "
            f"{fill} in the missing values, or keep only the units that all candidates have."
        )


def _variance(influence: Floats, clusters: Partition) -> Floats:
    """Return the cluster-robust variance of each column's sum."""
    squares = (clusters.total(influence) ** 2).sum(axis=0)
    return np.asarray(squares * clusters.count / max(clusters.count - 1, 1))


def _warn_of_ignored_clusters(
    samples: Samples, contest: Contest, names: tuple[str, ...], differences: bool
) -> None:
    """Warn if one group's leaders would have clearly larger errors with some label as clusters."""
    rows = np.argsort(-contest.x[: contest.groups.sizes[0]])[:_FEWEST]
    rows = rows[samples.series[rows] == samples.series[rows[0]]]
    units = samples.take(rows).own()
    stated = units.rows.cluster
    values = designs.linearised(replace(units, rows=replace(units.rows, cluster=None))).values
    present = ~np.isnan(values)
    influence = np.nan_to_num(values - np.nanmean(values, axis=0))
    if differences and len(rows) > 1:
        # Shared noise may hide the clusters in the values, and cancels here.
        shared = influence.sum(axis=1, keepdims=True) / present.sum(axis=1, keepdims=True).clip(1)
        influence -= shared * present
    usual = Partition.apart(len(values)) if stated is None else Partition.of(stated)
    inflation = contest.noise.dependence.inflation()
    variance = _variance(influence, usual) * (1 if inflation is None else inflation[rows] ** 2)
    for name, labels in zip(names, units.rows.crossed, strict=True):
        clusters = Partition.of(combine(labels, 0 * labels))
        excess = np.nan_to_num(_variance(influence, clusters) / variance, nan=1.0).mean()
        chance = scipy.special.fdtrc(clusters.count - 1, usual.count - 1, excess)
        if excess > _DESIGN_EFFECT and chance < _FALSE_ALARM:
            warn(
                f"The leading candidates' samples that share a {name} are alike, so the standard "
                f"errors may be {excess**0.5:.1f} times too small. Pass cluster={name!r} if each "
                f"{name} was drawn at random, or average over {name!r} first if they are fixed."
            )


def warn_of_units(
    diagnostics: Diagnostics | None, contest: Contest, name: Locator, rows: Ints | None
) -> None:
    """Look at the samples of these rows; None stands for all, where those are compared in pairs."""
    if diagnostics is None or diagnostics.samples is None or not len(contest.x):
        return
    if diagnostics.paired:
        _warn_of_missing_units(diagnostics.samples, diagnostics.summary.fit, contest, name, rows)
    if diagnostics.crossed:
        differences = diagnostics.paired and rows is None
        with np.errstate(all="ignore"):
            _warn_of_ignored_clusters(
                diagnostics.samples, contest, diagnostics.crossed, differences
            )


def warn_of_skew(diagnostics: Diagnostics | None, name: Locator, rows: Ints) -> None:
    """Warn if some of these rows have uncorrected skew, or owe their variance to one unit."""
    if diagnostics is None:
        return
    too_skewed, outliers = diagnostics.too_skewed, diagnostics.outliers
    sentences = []
    if outliers is not None and len(some := rows[outliers[rows].astype(bool)]):
        first = "for the first of these " * (len(some) > 1)
        sentences.append(
            f"One value makes nearly all of the variance {name(some)}; {first}it is "
            f"{outliers[some[0]]}. The estimate and its interval then say little. If that value "
            "is a fault, such as a run that diverged, correct it."
        )
    if too_skewed is not None and len(some := rows[too_skewed[rows]]):
        sentences.append(
            f"The samples are too skewed to correct ({name(some)}), so the intervals may be too "
            "short."
        )
    elif diagnostics.mixed_skew is not None and len(some := rows[diagnostics.mixed_skew[rows]]):
        sentences.append(
            f"Many candidates are skewed to the left and many to the right ({name(some)}). Skew "
            "is estimated from all together, so it is missed, and the intervals may be too short."
        )
    if sentences:
        warn(
            f"{' '.join(sentences)} Pass bounds=(low, high) if the values are bounded, or take "
            "their logarithm if that is a scale you care about."
        )


@dataclass(frozen=True)
class Strata:
    """An entry for each stratum of each candidate."""

    candidates: Partition
    #: The strata of each group, which its candidates have in common, and the group of each.
    shared: Partition
    groups: Partition
    labels: Ints
    #: The number of independent units, and Kish's.
    size: Floats
    effective: Floats
    #: The stratum's share of the candidate's estimate, and its own estimate.
    share: Floats
    estimate: Floats
    #: What the jackknife takes it to add to the bias of the candidate's estimate.
    bias: Floats

    @classmethod
    def of(cls, samples: Samples, groups: Segments) -> Strata:
        """Sum each candidate's units within their strata."""
        samples = samples.loaded()
        shape = samples.units.values.shape
        table = samples.units.map(lambda each: np.broadcast_to(each, shape).reshape(shape[0], -1))
        units = designs.clustered(table)
        assert units.rows.stratum is not None
        strata, series = units.rows.strata
        numerator, denominator, present = designs.filled(units)
        mass = np.abs(denominator)
        ratio = designs.quotient(strata.total(numerator), strata.total(denominator))
        sums = (
            strata.total(present),
            designs.effective_size(mass, strata),
            strata.total(mass),
            ratio,
        )
        count = strata.total(present)
        bias = -strata.total(designs.jackknife(units).terms) * np.sqrt(1 - 1 / count)
        places, owners = series.take(samples.series)
        entries = np.array(np.broadcast_arrays(*sums, bias))[
            :, places, samples.column[owners.codes]
        ]
        there = entries[0] > 0
        size, effective, mass, ratio, bias = entries[:, there]
        candidates = Partition(owners.codes[there], owners.count)
        labels = units.rows.stratum[strata.first][places[there]]
        group = groups.owner[candidates.codes]
        shared = Partition.of(combine(group, labels))
        share = mass / candidates.total(mass)[candidates.codes]
        home = Partition(group[shared.first], groups.count)
        return cls(candidates, shared, home, labels, size, effective, share, ratio, bias)

    def unfit(
        self, groups: Segments, names: Sequence[Any], locate: Locator, unit: str
    ) -> tuple[Bools, str] | None:
        """Return who lacks one of its group's strata or has one unit in it, and say which."""
        owner = self.candidates.codes
        due = self.groups.sizes[groups.owner]
        if (lone := (self.size == 1) & (due[owner] > 1)).any():
            rows = np.unique(owner[lone])
            small = [names[code] for code in self.labels[lone & (owner == rows[0])]]
            return np.isin(np.arange(len(due)), rows), (
                f"A stratum has only one {unit} {locate(rows)}; for the first of these it is "
                f"{listing(small, 3)}. Its variance cannot be estimated, so join it with a similar "
                "stratum, or leave it out. Without that the candidate has no standard error."
            )
        if (lacking := self.candidates.sizes < due).any():
            first = lacking.argmax()
            all_strata = self.labels[groups.owner[owner] == groups.owner[first]]
            absent = [names[code] for code in np.setdiff1d(all_strata, self.labels[owner == first])]
            return lacking, (
                f"A stratum has no samples {locate(lacking.nonzero()[0])}; the first of these "
                f"lacks {listing(absent, 3)}. An average over other strata cannot be compared with "
                "its rivals', so keep only the strata that all candidates have, or correct a "
                "misspelt label."
            )
        return None

    def warn_if_biased(self, se: Floats, locate: Locator) -> None:
        """Warn if the strata's ratios err in one direction, which no number of strata cures."""
        bias = self.candidates.total(self.bias)
        chance = np.sqrt(self.candidates.dot(self.bias, self.bias))
        if len(rows := (np.abs(bias) > np.maximum(_BIASED * se, _CLEAR * chance)).nonzero()[0]):
            warn(
                f"The macro average is biased ({locate(rows)}), by about {bias[rows[0]]:.2g} for "
                "the first of these, so its interval may miss. A ratio or a weighted mean of a few "
                "units is biased, and averaging over strata does not reduce that. Join similar "
                'strata, or leave out average="macro".'
            )

    def warn_if_mixes_differ(self, se: Floats, groups: Segments, locate: Locator) -> None:
        """Warn if the strata's shares differ beyond chance, or by enough to matter."""
        owner = self.candidates.codes
        size = 1 / self.candidates.total(self.share**2 / self.effective)[owner]
        usual = (self.shared.total(size * self.share) / self.shared.total(size))[self.shared.codes]
        distance = self.candidates.total(size * (self.share - usual) ** 2 / usual)
        dof = (groups.sizes - 1) * (self.groups.sizes - 1)
        chance = scipy.special.chdtrc(np.maximum(dof, 1), groups.sum(distance))
        moved = np.abs(self.candidates.total((usual - self.share) * self.estimate))
        differs = (chance < _FALSE_ALARM / groups.count)[groups.owner]
        differs |= (moved > _MOVED * se) & (np.abs(distance) > 1e-12)
        if len(rows := differs.nonzero()[0]):
            warn(
                "The candidates' mixes of strata differ, most of all "
                f"{locate(rows[np.argsort(-distance[rows], kind='stable')][:3])}. Each estimate "
                "weights the strata by its own mix, so they are not comparable. Pass "
                'average="macro" to give all strata the same weight, or weights= that give all '
                "the same mix."
            )
