"""The delete-a-fold jackknife of one candidate's metric."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple, dataclass, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pdzoom.core.noise.margins.ranged import UNSEEN
from pdzoom.core.numerics.typing import Array, Bools, Floats
from pdzoom.data.metrics import Jackknifed
from pdzoom.inputs.metrics.folds import Folds
from pdzoom.inputs.metrics.metric import Metric

#: A result begins with the fields of ``Jackknifed``, and goes on with the influence values.
STATISTICS = len(fields(Jackknifed))
# Smoothness is tried by deleting this share of the folds, this many times.
_SHARE, _TRIALS = 0.25, 24
# Effects this small beside the estimate are rounding.
_ROUNDING = 1e-13
# Within this many standard errors of its bound, a metric's error depends on its value.
_NEAR = 8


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

    @cached_property
    def _shares(self) -> Floats:
        return np.bincount(self.folds.codes) / len(self.folds.codes)

    def _roughness(self) -> float:
        """Return how far the effects of several folds are from adding up, as a mean's do."""
        count, rng = len(self.effects), np.random.default_rng(0)
        found, added = [], []
        for _ in range(_TRIALS):
            gone = rng.permutation(count) < round(_SHARE * count)
            shares = self._shares[gone]
            # So many folds may hold all of a class, which says nothing of smoothness.
            with suppress(Exception):
                found.append(self.estimate - self.scorer.on(~gone[self.folds.codes]))
                added.append(self.effects[gone] @ (1 - shares) / (1 - shares.sum()))
        size = np.linalg.norm(found)
        if size <= _TRIALS * _ROUNDING * abs(self.estimate):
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
        dof = min(count - 1, 1 / (self._shares @ self._shares))
        centred = self.effects - self.effects.mean()
        skewness = lag = np.nan
        if length := np.hypot.reduce(centred):
            centred /= length
            skewness = np.sum(centred**3) * np.sqrt(count)
            # Centring lowers it by 1 / count.
            lag = centred[1:] @ centred[:-1] + 1 / count if self.folds.in_time else np.nan
        se = se or self._unseen()
        near = (
            metric.unscaled and 0 <= 1 - self.estimate < _NEAR * se and self.scorer.bounded_by_one()
        )
        roughness = np.nan if metric.smooth else self._roughness()
        rows = len(self.folds.codes)
        return Jackknifed(
            self.estimate, se, dof, skewness, lag, roughness, float(near), rows, rows, 0.0
        )


def _failure(metric: Metric, where: str, error: Exception, advice: str = "") -> Exception:
    kind = TypeError if isinstance(error, TypeError) else ValueError
    cause = str(error).rstrip(".") or type(error).__name__
    return kind(f"{metric.name}() failed {where}: {cause}.{advice}")


def _deletions(
    scorer: _Scorer, folds: Folds, where: Callable[[], str], advance: Callable[[float], object]
) -> _Deletions:
    try:
        scorer, estimate = scorer.started()
    except Exception as error:
        called = "metric(truth, values)" if scorer.columns[1:] else "metric(values), as truth=None"
        raise _failure(scorer.metric, where(), error, f" It was called as {called}.") from error
    effects = np.empty(folds.count)
    for fold in range(len(effects)):
        kept = folds.codes != fold
        try:
            effects[fold] = estimate - scorer.on(kept)
        except Exception as error:
            advice = (
                " The standard error comes from leaving out a few rows at a time, so each class "
                "or value that the metric needs must occur in more than one row, cluster or "
                "block of time."
            )
            place = f"{where()} without {np.sum(~kept)} of its {len(kept)} rows"
            raise _failure(scorer.metric, place, error, advice) from error
        advance(1 / len(effects))
    if np.abs(effects).max() <= _ROUNDING * abs(estimate):
        effects[:] = 0.0
    return _Deletions(scorer, folds, estimate, effects)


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
