"""The settings of a scikit-learn search. That package is never imported."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks import scalars
from pdzoom.checks.messages import choose, listing, warn
from pdzoom.core.noise.samples.adjustments import Adjustments
from pdzoom.core.noise.samples.storage import Dense
from pdzoom.core.numerics.typing import Floats, Ints
from pdzoom.data.entries import assemble
from pdzoom.data.fields import Column
from pdzoom.data.folds import FoldMeans
from pdzoom.data.moments import Moments
from pdzoom.data.table import Table, as_frame
from pdzoom.inputs.reading.numbers import from_plain

_SPLIT = re.compile(r"split(\d+)_test_(.+)")
_SHARES = re.compile(r"accuracy|f1|precision|recall|roc_auc|jaccard")
_ASK = "Pass n_folds=, the folds of one repeat; if a share s of the rows is held out, pass 1 / s."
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
            "cv_results_: its means and deviations do not tell how the settings move together."
        )
    if len(splits) == 1 and metric in (None, getattr(search, "scoring", None)):
        metric = next(iter(splits))
    elif metric is None and isinstance(refit := getattr(search, "refit", None), str):
        metric = refit
    elif metric is None:
        raise ValueError(f"The search has several metrics. Pass metric=, one of {listing(splits)}.")
    keys = splits[metric := choose("metric", metric, list(splits))]
    if len(keys) < 2:
        raise ValueError("The search has one split, which shows no error. Use several folds.")
    return metric, np.column_stack([from_plain(np.asarray(results[key]), key) for key in keys])


def _of_splitter(cv: Any, splits: int) -> float | None:
    """Return the rows of a test set over those of a training set, if the splitter tells."""
    name = type(cv).__name__
    if (
        cv is None
        or scalars.is_integer(cv)
        or hasattr(cv, "n_repeats")
        or name.endswith(_PARTITIONS)
    ):
        return 1 / (splits / getattr(cv, "n_repeats", 1) - 1)
    if name in _SHUFFLED:
        test, train = cv.test_size, cv.train_size
        if scalars.is_integer(test) or scalars.is_integer(train):
            return test / train if scalars.is_integer(test) and scalars.is_integer(train) else None
        test = test or (1 - train if train else _SHUFFLED[name])
        return float(test / (train or 1 - test))
    if name == "TimeSeriesSplit" and cv.test_size is None and cv.max_train_size is None:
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
        if (folds := scalars.number("n_folds", n_folds)) <= 1:
            raise ValueError(f"n_folds must be more than 1, not {n_folds}.")
        return 1 / (folds - 1)
    if hasattr(search, "cv_results_"):
        if (found := _of_splitter(search.cv, splits)) is None:
            raise ValueError(f"A {type(search.cv).__name__} does not tell its sizes. {_ASK}")
        return found
    doubt = f"cv_results_ does not tell whether its {splits} splits are repeats of fewer folds."
    if splits > 10:
        raise ValueError(f"{doubt} {_ASK} Or pass the search itself.")
    if splits in (4, 6, 8, 9, 10):
        warn(f"{doubt} They are taken as {splits} folds. {_ASK}")
    return 1 / (splits - 1)


def _bounds(search: Any, metric: str, scores: Floats) -> tuple[float, float] | None:
    """Return the limits of the true scores, as far as the scores and their name show them."""
    scoring = getattr(search, "scoring", None)
    name = scoring.get(metric) if isinstance(scoring, Mapping) else scoring
    name = name if isinstance(name, str) else metric
    if scoring is None and hasattr(search, "classes_"):
        name = "accuracy"
    low, high = scores.min(initial=np.inf), scores.max(initial=-np.inf)
    if name.startswith("neg_") and high <= 0:
        return -np.inf, 0.0
    if high <= 1 and (low >= 0 or name == "r2"):
        return 0.0 if _SHARES.search(name) and low >= 0 else -np.inf, 1.0
    return None


def _parameters(results: Any) -> list[tuple[Any, Any]]:
    """Return each parameter's values, with NaN in the settings that lack it."""
    found = []
    for key in results:
        if str(key).startswith("param_"):
            values = [np.nan if each is np.ma.masked else each for each in results[key]]
            column = pd.Series(values, dtype=object)
            # None is a value, as in max_depth=None, and must not become NaN.
            typed = column if any(each is None for each in values) else column.infer_objects()
            found.append((key.removeprefix("param_"), typed.array))
    if not found and "params" in results:
        return [("params", pd.Series(list(results["params"]), dtype=object).array)]
    return found


def read_search(search: Any, metric: str | None, n_folds: float | None) -> Table:
    """Read each setting's scores. The rounds of a halving search are groups."""
    results = _results(search)
    metric, scores = _scores(search, results, metric)
    (count, splits), failed = scores.shape, ~np.isfinite(scores).all(axis=1)
    index = results.index if isinstance(results, pd.DataFrame) else pd.RangeIndex(count)
    rounds = [name for name in ("iter", "n_resources") if "iter" in results and name in results]
    keys: list[tuple[Any, Any]] = [(name, np.array(results[name])) for name in rounds]
    labels = as_frame(keys + _parameters(results), index)

    def locate(rows: Ints) -> str:
        return f"in the setting{'s' * (len(rows) > 1)} {listing(index[rows], 3)}"

    if failed.any():
        warn(f"A fit or its scoring failed {locate(np.flatnonzero(failed))}; those are skipped.")
    scores[failed] = np.nan
    shifted = scores - scores[:, :1]
    evidence = FoldMeans(
        estimate=Column(scores.mean(axis=1), "The mean score"),
        moments=Moments(np.full(count, splits), splits * shifted.var(axis=1)),
        dependence="any dependence",
        adjustments=Adjustments(),
        overlap=_overlap(search, splits, n_folds),
        bounds=_bounds(search, metric, scores[~failed]),
    )
    codes = pd.factorize(keys[0][1], sort=True)[0] if keys else None
    return Table(
        assemble(evidence, codes, locate, Dense(scores)),
        count,
        labels.take,
        lambda rows: [(name, values[rows]) for name, values in keys],
        names=tuple(labels.columns[len(keys) :]),
        quantity=metric,
        named_by_keyword=True,
    )
