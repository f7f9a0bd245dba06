"""The delete-a-fold jackknife of the user's metric."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple, dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks import choose, quote
from pdzoom.core.noise.margins.ranged import UNSEEN
from pdzoom.core.numerics.arrays import Array, Bools, Floats, Ints
from pdzoom.data.metrics import RANGES, Jackknifed
from pdzoom.samples.auc import auc_effects, auc_skewness, placements
from pdzoom.samples.skew import even_size

# scikit-learn and SciPy state neither range nor direction on a function, so their names serve.
_SCORES = {
    "logit": "accuracy_score balanced_accuracy_score roc_auc_score average_precision_score "
    "f1_score fbeta_score precision_score recall_score jaccard_score rand_score v_measure_score "
    "homogeneity_score completeness_score normalized_mutual_info_score fowlkes_mallows_score",
    "fisher_z": "matthews_corrcoef cohen_kappa_score adjusted_rand_score pearsonr spearmanr "
    "kendalltau pointbiserialr",
    "shortfall": "r2_score explained_variance_score d2_tweedie_score d2_log_loss_score",
}
_LOSSES = {
    "logit": "zero_one_loss hamming_loss brier_score_loss",
    "log": "log_loss hinge_loss mean_squared_error root_mean_squared_error mean_absolute_error "
    "mean_squared_log_error root_mean_squared_log_error mean_absolute_percentage_error "
    "mean_pinball_loss mean_poisson_deviance mean_gamma_deviance mean_tweedie_deviance "
    "median_absolute_error max_error",
}
_SCALE = {
    name: scale
    for table in (_SCORES, _LOSSES)
    for scale, names in table.items()
    for name in names.split()
}
_NOT_SMOOTH = ("median_absolute_error", "max_error")
# With these keywords, a known metric has another range.
_RESCALING = {"normalize": False, "adjusted": True, "scale_by_half": False}
# The dealing of the rows moves a standard error by about 1/√(2 · folds), which is 5% to 11%.
# Between these, there are as many folds as have the metric read this many rows in all.
_MOST_FOLDS, _FEWEST_FOLDS, _ROWS_READ = 200, 40, 800_000
# Only a class this rare is dealt evenly. Doing so for a common one would hide the chance
# variation of its share, on which accuracy, F1 and most losses depend.
_RARE = 10
# There are √n runs of n times, so that both their length and their number grow; within these.
_FEWEST_RUNS, _MOST_RUNS = 10, 50
#: A result begins with the fields of ``Jackknifed``, and goes on with the influence values.
STATISTICS = len(fields(Jackknifed))
# Smoothness is tried by deleting this share of the folds, once for every so many that there may be.
_SHARE, _FOLDS_A_TRIAL = 0.25, 8
# Effects this small beside the estimate are rounding.
_ROUNDING = 1e-13
# Within this many standard errors of its bound, a metric's error depends on its value.
_NEAR = 8


def _is_auc(function: Callable[..., Any]) -> bool:
    """Try a function on a few rows, since its options may make it another metric."""
    truth, scores = np.array([0, 1, 0, 0, 1, 1, 0, 0, 0, 1, 0, 1], bool), np.linspace(0.1, 0.9, 12)
    area = placements(truth, scores)[truth].mean()
    # The user's metric may raise anything, and these rows are not the user's.
    with suppress(Exception):
        return bool(np.isclose(function(truth, scores), area, rtol=_ROUNDING, atol=0))
    return False


@dataclass(frozen=True)
class Metric:
    """A function of the truth and one candidate's values, or of those alone."""

    function: Callable[..., Any]
    name: str
    #: The scale of its errors, and the range of its values.
    scale: str
    bounds: tuple[float, float]
    #: Whether it is known that less is better, and that the jackknife suits it.
    loss: bool
    smooth: bool
    #: Whether neither the user nor its name tells its scale.
    unscaled: bool
    #: Whether it is the area under the ROC curve, whose influence values need no deletions.
    auc: bool

    @classmethod
    def of(cls, function: Any, scale: Any) -> Metric:
        """Check the arguments, and look the metric up by its name."""
        if not callable(function):
            raise TypeError(
                f"metric must be a function, such as sklearn.metrics.roc_auc_score, not "
                f"{quote(function)}."
            )
        inner: Any = function
        keywords: dict[str, Any] = {}
        while isinstance(inner, partial):
            inner, keywords = inner.func, inner.keywords | keywords
        name = getattr(inner, "__name__", "")
        rescaled = any(keywords.get(key) is value for key, value in _RESCALING.items())
        usual = None if rescaled else _SCALE.get(name)
        stated = [each for each in RANGES if each != "shortfall"]
        chosen = (usual or "natural") if scale is None else choose("scale", scale, stated)
        return cls(
            function,
            name if name.isidentifier() else "metric",
            chosen,
            RANGES[usual or chosen if chosen == "natural" else chosen],
            loss=any(name in names.split() for names in _LOSSES.values()),
            smooth=name in _SCALE and name not in _NOT_SMOOTH,
            unscaled=scale is None and usual is None,
            auc=name == "roc_auc_score" and _is_auc(function),
        )

    def __call__(self, *columns: Any) -> float:
        """Return the metric's one finite number, or raise."""
        result = self.function(*columns)
        # SciPy's correlations come with their p-value.
        value = np.asarray(getattr(result, "statistic", result))
        if value.size != 1 or value.dtype.kind not in "fiub":
            raise TypeError(f"it must return one number, and returned {quote(result)}")
        if not np.isfinite(number := float(value.item())):
            raise ValueError(f"it returned {number}")
        return number


def _shuffled(count: int) -> Ints:
    """Return an order that has no pattern, and is the same at each call."""
    return np.random.default_rng(0).permutation(count)


def _most_folds(rows: int) -> int:
    return min(max(_ROWS_READ // max(rows, 1), _FEWEST_FOLDS), _MOST_FOLDS)


@dataclass(frozen=True)
class Folds:
    """Each row's fold, from 0."""

    codes: Ints
    #: Whether a fold's rows depend on each other, and whether the folds follow each other in time.
    dependent: bool = False
    in_time: bool = False

    @property
    def count(self) -> int:
        """The number of folds."""
        return int(self.codes.max(initial=-1)) + 1

    @classmethod
    def of_rows(cls, count: int, truth: Array | None, metric: Metric) -> Folds:
        """Deal independent rows at random, but those of a rare class to different folds."""
        if count <= _MOST_FOLDS or metric.auc:
            return cls(np.arange(count))
        order = _shuffled(count)
        if truth is not None:
            classes = pd.factorize(truth, use_na_sentinel=False)[0]
            sizes = np.bincount(classes)
            # A truth with this many values is a measurement, and has no classes.
            if len(sizes) * _RARE < count:
                rare = np.where(sizes[classes] <= _RARE, classes, -1)
                order = order[np.argsort(rare[order], kind="stable")]
        return cls(np.argsort(order) % _most_folds(count))

    @classmethod
    def of_clusters(cls, clusters: Ints, metric: Metric) -> Folds:
        """Make each cluster a fold; or if they are many, deal them out whole."""
        distinct, codes = np.unique(clusters, return_inverse=True)
        if len(distinct) > (most := _most_folds(len(clusters))) and not metric.auc:
            codes = _shuffled(len(distinct))[codes] % most
        return cls(codes, dependent=True)

    @classmethod
    def of_times(cls, times: Floats) -> Folds:
        """Cut time into runs. Rows of one time stay together. Its keys are the columns."""
        if not np.isfinite(times).all():
            raise ValueError(
                "Some times are missing, so their rows belong to no block of time. Drop those rows."
            )
        distinct, codes = np.unique(times, axis=0, return_inverse=True)
        count = len(distinct)
        runs = min(int(np.clip(round(count**0.5), _FEWEST_RUNS, _MOST_RUNS)), count)
        runs = min(runs, _most_folds(len(times)))
        return cls(codes.ravel() * runs // max(count, 1), dependent=True, in_time=True)


def _plain(values: Array) -> Array:
    """Return objects as numbers if they are that, as they may be once the missing are gone."""
    return pd.Series(values).infer_objects().to_numpy() if values.dtype == object else values


@dataclass(frozen=True)
class _Scorer:
    """A metric with its arguments: the truth, if there is one, and then the candidate's values."""

    metric: Metric
    columns: tuple[Array, ...]
    #: Whether the metric needs Series, and not arrays.
    series: bool = False

    def of(self, *columns: Array) -> float:
        """Call the metric on copies, which it is free to change."""
        copies = [each.copy() for each in columns]
        return self.metric(*(map(pd.Series, copies) if self.series else copies))

    def on(self, rows: Bools) -> float:
        return self.of(*(each[rows] for each in self.columns))

    def started(self) -> tuple[_Scorer, float]:
        """Return a scorer whose arguments suit the metric, and its value on all rows."""
        try:
            return self, self.of(*self.columns)
        except AttributeError:
            scorer = replace(self, series=True)
            return scorer, scorer.of(*self.columns)

    def one_mistake(self, estimate: float) -> float:
        """Return the most that the metric moves if one row gets a value from the other extreme."""
        *truth, values = self.columns
        codes = pd.factorize(values, sort=values.dtype != object)[0]
        low, high, rarest = (
            codes.argmin(),
            codes.argmax(),
            (codes == np.bincount(codes).argmin()).argmax(),
        )
        effects = [0.0]
        for row, other in {(low, high), (high, low), (rarest, low), (rarest, high)}:
            spoilt = values.copy()
            spoilt[row] = values[other]
            # The user's metric may raise anything, and these rows are not the user's.
            with suppress(Exception):
                effects.append(abs(self.of(*truth, spoilt) - estimate))
        return max(effects)

    def bounded_by_one(self) -> bool:
        """Tell whether the truth itself scores 1."""
        with suppress(Exception):
            return len(self.columns) > 1 and bool(np.isclose(self.of(*self.columns[:1] * 2), 1))
        return False


@dataclass(frozen=True)
class _Deletions:
    """A metric on all rows, and what it loses without each fold: the influence values."""

    scorer: _Scorer
    folds: Folds
    estimate: float
    effects: Floats
    #: The most degrees of freedom that the effects can have, if the metric tells.
    most_dof: float = np.inf

    @cached_property
    def _shares(self) -> Floats:
        return np.bincount(self.folds.codes) / len(self.folds.codes)

    def _roughness(self) -> float:
        """Return how far the effects of several folds are from adding up, as a mean's do."""
        count, rng = len(self.effects), np.random.default_rng(0)
        found, added = [], []
        trials = _most_folds(len(self.folds.codes)) // _FOLDS_A_TRIAL
        for _ in range(trials):
            gone = rng.permutation(count) < round(_SHARE * count)
            shares = self._shares[gone]
            # So many folds may hold all of a class, which says nothing of smoothness.
            with suppress(Exception):
                found.append(self.estimate - self.scorer.on(~gone[self.folds.codes]))
                added.append(self.effects[gone] @ (1 - shares) / (1 - shares.sum()))
        size = np.linalg.norm(found)
        if size <= trials * _ROUNDING * abs(self.estimate):
            return np.nan
        return float(np.linalg.norm(np.subtract(found, added)) / size)

    def _unseen(self) -> float:
        """Return the standard error of a score that no fold moves, such as a perfect one."""
        mistake, codes = self.scorer.one_mistake(self.estimate), self.folds.codes
        if not mistake and self.estimate in self.scorer.metric.bounds:
            mistake = 1 / len(codes) * np.isfinite(self.scorer.metric.bounds).all()
        # Rows that depend on each other may go wrong together.
        return UNSEEN * mistake * (len(codes) / len(self.effects) if self.folds.dependent else 1)

    def statistics(self) -> Jackknifed:
        """Follow the rule for unequal clusters: errors by CR3, and 1/Σh² degrees of freedom."""
        metric, count = self.scorer.metric, len(self.effects)
        se = float(np.hypot.reduce(self.effects)) * np.sqrt(1 - 1 / count)
        dof = min(count - 1, 1 / float(self._shares @ self._shares), self.most_dof)
        squares, cubes = (np.array(np.sum(self._shares**power)) for power in (2, 3))
        size = min(dof + 1, even_size(squares, cubes).item())
        centred = self.effects - self.effects.mean()
        skewness = lag = np.nan
        if length := np.hypot.reduce(centred):
            centred /= length
            skewness = centred**2 @ centred * np.sqrt(size)
            # Centring lowers it by 1 / count.
            lag = centred[1:] @ centred[:-1] + 1 / count if self.folds.in_time else np.nan
        least = auc_skewness(self.estimate) if metric.auc and se else 0.0
        se = se or self._unseen()
        near = (
            metric.unscaled and 0 <= 1 - self.estimate < _NEAR * se and self.scorer.bounded_by_one()
        )
        roughness = np.nan if metric.smooth else self._roughness()
        rows = len(self.folds.codes)
        return Jackknifed(
            self.estimate,
            se,
            dof,
            skewness,
            size,
            least,
            lag,
            roughness,
            float(near),
            rows,
            rows,
            0.0,
        )


def _failure(metric: Metric, where: str, error: Exception, advice: str = "") -> Exception:
    kind = TypeError if isinstance(error, TypeError) else ValueError
    cause = str(error).rstrip(".") or type(error).__name__
    return kind(f"{metric.name}() failed {where}: {cause}.{advice}")


def _failed_without(metric: Metric, where: str, kept: Bools, error: Exception) -> Exception:
    advice = (
        " The standard error comes from leaving out a few rows at a time, so each class or value "
        "that the metric needs must occur in more than one row, cluster or block of time."
    )
    place = f"{where} without {np.sum(~kept)} of its {len(kept)} rows"
    return _failure(metric, place, error, advice)


def _of_auc(scorer: _Scorer, folds: Folds, where: Callable[[], str]) -> tuple[Floats, float]:
    """Return the effects of deleting each fold, from one sort, and their degrees of freedom."""
    truth, scores = scorer.columns
    # As in scikit-learn, the greater label is the positive one.
    positive = np.asarray(truth == max(pd.unique(truth)))
    for members in (positive, ~positive):
        if len(own := folds.codes[members]) == 0 or own.min() == own.max():
            kept = ~np.isin(folds.codes, own)
            raise _failed_without(scorer.metric, where(), kept, ValueError("one class is left"))
    return auc_effects(positive, scores, folds.codes)


def _deletions(
    scorer: _Scorer, folds: Folds, where: Callable[[], str], advance: Callable[[float], object]
) -> _Deletions:
    try:
        scorer, estimate = scorer.started()
    except Exception as error:
        called = "metric(truth, values)" if scorer.columns[1:] else "metric(values), as truth=None"
        raise _failure(scorer.metric, where(), error, f" It was called as {called}.") from error
    most_dof = np.inf
    if scorer.metric.auc:
        effects, most_dof = _of_auc(scorer, folds, where)
        advance(1.0)
    else:
        effects = np.empty(folds.count)
        for fold in range(len(effects)):
            kept = folds.codes != fold
            try:
                effects[fold] = estimate - scorer.on(kept)
            except Exception as error:
                raise _failed_without(scorer.metric, where(), kept, error) from error
            advance(1 / len(effects))
    if np.abs(effects).max() <= _ROUNDING * abs(estimate):
        effects[:] = 0.0
    return _Deletions(scorer, folds, estimate, effects, most_dof)


def _moved(scorer: _Scorer, found: Jackknifed, kept: Bools) -> float:
    """Return how far the metric moves on these rows, over how far on a random choice of as many.

    A move of less than one standard error counts as none.
    """
    if not 0.5 <= (share := kept.mean()) < 1 or not found.se > 0:
        return 0.0
    # The user's metric may raise anything, and these rows are not the user's.
    with suppress(Exception):
        if abs(shift := (scorer.on(kept) - found.estimate) / found.se) > 1:
            return float(shift / np.sqrt(1 / share - 1))
    return 0.0


def jackknife(
    metric: Metric,
    columns: tuple[Array, ...],
    common: Bools,
    folds: Folds,
    where: Callable[[], str],
    advance: Callable[[float], object],
) -> Floats:
    """Return a candidate's statistics and then its influence values, skipping missing rows.

    ``common`` marks the rows that all its rivals have.
    """
    result = np.full(STATISTICS + folds.count, np.nan)
    present = ~np.any([pd.isna(each) for each in columns], axis=0)
    if not present.any():
        advance(1.0)
        return result
    used, codes = np.unique(folds.codes[present], return_inverse=True)
    if len(used) < 2:
        raise ValueError(
            f"There is only one row, cluster or time {where()}, so the metric has no standard "
            "error. Leave such candidates out."
        )
    scorer = _Scorer(metric, tuple(_plain(each[present]) for each in columns))
    found = _deletions(scorer, replace(folds, codes=codes), where, advance)
    statistics = found.statistics()
    statistics = replace(statistics, moved=_moved(found.scorer, statistics, common[present]))
    result[:STATISTICS], result[STATISTICS + used] = astuple(statistics), found.effects
    return result
