"""The settings of a scikit-learn search. That package is never imported."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pdzoom import checks
from pdzoom.checks import choose, listing, warn
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.data.entries import assemble
from pdzoom.data.sampled import fold_means
from pdzoom.data.table import Table, as_frame
from pdzoom.inputs.numbers import from_plain
from pdzoom.samples.storage import Samples
from pdzoom.samples.summary import Summariser
from pdzoom.samples.units import Units

_SPLIT = re.compile(r"split(\d+)_test_(.+)")
#: Metrics that lie in [0, 1], those of which 0 is an ordinary value, and all that are at most 1.
_SHARES = re.compile(r"(?<![a-z])(accuracy|f1|fbeta|precision|recall|(roc_)?auc|jaccard)(?![a-z])")
_OF_LABELS = re.compile(
    rf"{_SHARES.pattern}|matthews|kappa|rand_score|(normalized|adjusted)_mutual_info|homogeneity"
    r"|completeness|v_measure|fowlkes"
)
_AT_MOST_1 = re.compile(rf"{_OF_LABELS.pattern}|(?<![a-z])[rd]2(?![a-z\d])|explained_variance")
#: Parameters for which 1 is a count and 1.0 a share.
_COUNT_OR_SHARE = re.compile(
    r"(max_features|max_samples|min_samples_(leaf|split)|m(in|ax)_df|n_components"
    r"|n_features_to_select)$"
)
_ASK = "Pass n_folds=, the folds of one repeat; if a share s of the rows is held out, pass 1 / s."
_ASK_SIZES = (
    "Pass n_folds=1 + 1 / np.mean([len(test) / len(train) for train, test in search.cv.split(X)])."
)
#: The default share of test rows.
_SHUFFLED = {"ShuffleSplit": 0.1, "StratifiedShuffleSplit": 0.1, "GroupShuffleSplit": 0.2}
_PARTITIONS = ("KFold", "LeaveOneOut", "LeaveOneGroupOut")


def _results(search: Any) -> Any:
    if isinstance(search, Mapping | pd.DataFrame):
        return search
    if hasattr(search, "cv_results_") and isinstance(search.cv_results_, Mapping):
        return search.cv_results_
    unfitted = hasattr(search, "param_grid") or hasattr(search, "param_distributions")
    raise TypeError(
        "from_search needs a fitted grid, random or halving search of scikit-learn, or its "
        f"cv_results_, not a {type(search).__name__}." + " Call its fit() first." * unfitted
    )


def _scores(search: Any, results: Any, metric: str | None) -> tuple[str, Floats]:
    """Return the metric's name, and its scores along (setting, split)."""
    splits: dict[str, list[str]] = {}
    for key in results:
        if found := _SPLIT.fullmatch(str(key)):
            splits.setdefault(found[2], []).append(key)
    if not splits:
        raise ValueError(
            "There are no scores of single folds, such as 'split0_test_score'. Pass the whole "
            "cv_results_: its means and standard deviations do not show how the settings are "
            "correlated."
        )
    if len(splits) == 1 and metric in (None, getattr(search, "scoring", None)):
        metric = next(iter(splits))
    elif metric is None and isinstance(refit := getattr(search, "refit", None), str):
        metric = refit
    elif metric is None:
        raise ValueError(f"The search has several metrics. Pass metric=, one of {listing(splits)}.")
    keys = splits[metric := choose("metric", metric, list(splits))]
    if len(keys) < 2:
        raise ValueError(
            "The search has one split, which gives no standard error. Use several folds."
        )
    return metric, np.column_stack([from_plain(np.asarray(results[key]), key) for key in keys])


def _of_splitter(cv: Any, splits: int) -> float | None:
    """Return the rows of a test set over those of a training set, if the splitter tells."""
    name = type(cv).__name__
    if (
        cv is None
        or checks.is_integer(cv)
        or hasattr(cv, "n_repeats")
        or name.endswith(_PARTITIONS)
    ):
        if hasattr(cv, "split") and not type(cv).__module__.startswith("sklearn."):
            warn(
                f"A {name} is assumed to train on all rows that it does not test on. If it leaves "
                f"some out, the standard errors are too small. {_ASK_SIZES}"
            )
        return 1 / (splits / getattr(cv, "n_repeats", 1) - 1)
    if name in _SHUFFLED:
        test, train = cv.test_size, cv.train_size
        if checks.is_integer(test) or checks.is_integer(train):
            return test / train if checks.is_integer(test) and checks.is_integer(train) else None
        test = test or (1 - train if train else _SHUFFLED[name])
        return float(test / (train or 1 - test))
    if name == "TimeSeriesSplit" and not (cv.test_size or cv.max_train_size or cv.gap):
        return float(np.mean(1 / np.arange(1, splits + 1)))
    if name == "PredefinedSplit" or isinstance(cv, list | tuple):
        parts = cv.split() if name == "PredefinedSplit" else cv
        sizes = [
            [np.count_nonzero(r) if np.asarray(r).dtype == bool else len(r) for r in pair]
            for pair in parts
        ]
        return float(np.mean([test / train for train, test in sizes]))
    return None


def _overlap(search: Any, splits: int, n_folds: Any) -> float:
    if n_folds is not None:
        if (folds := checks.number("n_folds", n_folds)) <= 1:
            raise ValueError(f"n_folds must be more than 1, not {n_folds}.")
        return 1 / (folds - 1)
    if hasattr(search, "cv_results_"):
        if (found := _of_splitter(search.cv, splits)) is None:
            raise ValueError(
                f"A {type(search.cv).__name__} does not report the sizes of its splits. "
                f"{_ASK_SIZES}"
            )
        return found
    problem = f"cv_results_ does not say whether its {splits} splits are repeats of fewer folds."
    if splits > 10:
        raise ValueError(f"{problem} {_ASK} Or pass the search itself.")
    if splits in (4, 6, 8, 9, 10):
        warn(f"{problem} They are treated as {splits} folds. {_ASK}")
    return 1 / (splits - 1)


def _scorer_name(search: Any, metric: str) -> str:
    """Return what the scores measure, as far as the search tells."""
    scoring = getattr(search, "scoring", None)
    scorer = scoring.get(metric) if isinstance(scoring, Mapping) else scoring
    if isinstance(scorer, str):
        return scorer
    # A scorer shows its function only in its repr.
    if made := re.match(r"make_scorer\((\w+)", repr(scorer)):
        return "neg_" * ("greater_is_better=False" in repr(scorer)) + made[1]
    if scoring is None and hasattr(search, "estimator"):
        tags = search.__sklearn_tags__() if hasattr(search, "__sklearn_tags__") else None
        kind = tags.estimator_type if tags else getattr(search, "_estimator_type", None)
        return {"classifier": "accuracy", "regressor": "r2"}.get(str(kind), metric)
    return metric


def _bounds(name: str, scores: Floats) -> tuple[float, float] | None:
    """Return the limits of the true scores, if the metric is known to have some."""
    low, high = scores.min(initial=np.inf), scores.max(initial=-np.inf)
    if name.startswith("neg_") and high <= 0:
        return -np.inf, 0.0
    if high <= 1 and _AT_MOST_1.search(name) and not name.startswith("neg_"):
        return 0.0 if _SHARES.search(name) and low >= 0 else -np.inf, 1.0
    return None


def _failures(search: Any, results: Any, name: str, scores: Floats) -> Bools:
    """Mark the settings that have no score, or ``error_score`` in its place, in some fold."""
    failed = ~np.isfinite(scores).all(axis=1)
    # A fit that failed is never scored.
    unscored = np.asarray(results.get("mean_score_time", np.nan)) == 0
    stand_in = getattr(search, "error_score", None)
    if stand_in is None:
        constant = (scores == scores[:, :1]).all(axis=1)
        # A coarse clock may also give a time of 0, to a fit that is perfect in every fold.
        failed |= unscored & constant & (scores[:, 0] != 1)
        if (zero := scores[~failed] == 0).any() and (scores[~failed][~zero] < 0).all():
            warn(
                "Some folds score exactly 0, above all others. If that is the error_score of a "
                "failure, pass the search itself, or leave those settings out."
            )
    elif isinstance(stand_in, Real):
        ordinary = float(stand_in) == 0 and bool(_OF_LABELS.search(name)) and "neg_" not in name
        failed |= (scores == stand_in).any(axis=1) & (unscored | (not ordinary))
    return np.asarray(failed)


def _check_refit(search: Any, metric: str, means: Floats) -> None:
    if callable(getattr(search, "refit", None)) and not np.isnan(means).all():
        chosen, best = search.best_index_, int(np.nanargmax(means))
        if chosen != best:
            warn(
                f"The search's refit chose the setting {chosen}, but winner() reports {best}, "
                f"which has the best mean {metric}. For a valid interval of the chosen one, take "
                f'near_winners(method="simultaneous").loc[{chosen}].'
            )


def _settings(results: Any) -> list[Any]:
    """Return each setting as a dict, whose values have kept their types, or else None."""
    found = []
    for each in results.get("params", []):
        setting = each
        if isinstance(each, str):
            with suppress(ValueError, SyntaxError):
                setting = ast.literal_eval(each)
        found.append(setting if isinstance(setting, Mapping) else None)
    return found


def _typed(name: str, values: list[Any]) -> Any:
    """Return a parameter's values in a common dtype, unless that would change their meaning."""
    column = pd.Series(values, dtype=object)
    whole = {each for each in values if checks.is_integer(each)}
    floats = {each for each in values if isinstance(each, float) and not np.isnan(each)}
    mixed = whole & floats or (whole and floats and _COUNT_OR_SHARE.search(name))
    # None is a value, as in max_depth=None, and must not become NaN.
    keep = mixed or any(each is None for each in values)
    return (column if keep else column.infer_objects()).array


def _parameters(results: Any) -> list[tuple[Any, Any]]:
    """Return each parameter's values, with NaN in the settings that lack it."""
    found, settings = [], _settings(results)
    for key in results:
        if str(key).startswith("param_"):
            name = key.removeprefix("param_")
            values = [np.nan if each is np.ma.masked else each for each in results[key]]
            for row, setting in enumerate(settings):
                # The column has turned 1 into 1.0, and a file None into NaN.
                own = setting.get(name, values[row]) if setting else values[row]
                if isinstance(values[row], float) and (own is None or own == values[row]):
                    values[row] = own
            found.append((name, _typed(name, values)))
    if not found and "params" in results:
        return [("params", pd.Series(list(results["params"]), dtype=object).array)]
    return found


def read_search(search: Any, metric: str | None, n_folds: float | None) -> Table:
    """Read each setting's scores. The rounds of a halving search are groups."""
    results = _results(search)
    metric, scores = _scores(search, results, metric)
    (count, splits), scorer = scores.shape, _scorer_name(search, metric)
    failed = _failures(search, results, scorer, scores)
    index = results.index if isinstance(results, pd.DataFrame) else pd.RangeIndex(count)
    rounds = [name for name in ("iter", "n_resources") if "iter" in results and name in results]
    keys: list[tuple[Any, Any]] = [(name, np.array(results[name])) for name in rounds]
    labels = as_frame(keys + _parameters(results), index)

    def locate(rows: Ints) -> str:
        return f"in the setting{'s' * (len(rows) > 1)} {listing(index[rows], 3)}"

    if failed.any():
        warn(f"A fit or its scoring failed {locate(np.flatnonzero(failed))}; those are skipped.")
    scores[failed] = np.nan
    _check_refit(search, metric, scores.mean(axis=1))
    units = Units.of(scores.T)
    summary = Summariser()(units).map(np.ravel)
    # The very means that the search reports, to the last digit.
    summary = replace(summary, moments=replace(summary.moments, mean=scores.mean(axis=1)))
    overlap = _overlap(search, splits, n_folds)
    evidence = fold_means(summary, overlap, _bounds(scorer, scores[~failed]))
    codes = pd.factorize(keys[0][1], sort=True)[0] if keys else None
    return Table(
        assemble(evidence, codes, locate, Samples.of(units)),
        count,
        labels.take,
        lambda rows: [(name, values[rows]) for name, values in keys],
        names=tuple(labels.columns[len(keys) :]),
        quantity=metric,
        named_by_keyword=True,
    )
