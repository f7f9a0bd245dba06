"""The coverage of ``from_search`` on simulated data. ``--write`` updates the docs."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from sklearn.model_selection import RepeatedKFold

import pdzoom
from benchmarks.common import publish, table, wants_written

ALPHA, RUNS, ROWS, FOLDS, FEATURES = 0.1, 1000, 200, 5, 10
PENALTIES, NEIGHBOURS = np.geomspace(0.1, 1000, 12), np.arange(1, 48, 4)
#: Gives every setting's score, from training rows and test rows whose last column is the target.
Model = Callable[[np.ndarray, np.ndarray], np.ndarray]


def rows(rng: np.random.Generator, count: int, signal: float) -> np.ndarray:
    """Return normal features and a noisy linear target."""
    x = rng.standard_normal((count, FEATURES))
    return np.column_stack([x, signal * x[:, :4].sum(axis=1) / 2 + rng.standard_normal(count)])


def ridge(train: np.ndarray, test: np.ndarray) -> np.ndarray:
    """Return minus the mean squared error at each penalty."""
    x, y = train[:, :-1], train[:, -1:]
    slopes = np.linalg.solve(x.T @ x + PENALTIES[:, None, None] * np.eye(FEATURES), (x.T @ y)[None])
    return -((test[:, :-1] @ slopes - test[:, -1:]) ** 2).mean(axis=(1, 2))


def neighbours(train: np.ndarray, test: np.ndarray) -> np.ndarray:
    """Return the accuracy for the target's sign at each number of neighbours."""
    distance = (train[:, :-1] ** 2).sum(axis=1) - 2 * test[:, :-1] @ train[:, :-1].T
    votes = np.sign(train[:, -1])[distance.argsort(axis=1)].cumsum(axis=1)[:, NEIGHBOURS - 1]
    return (votes * test[:, -1:] > 0).mean(axis=0)


def coverage(model: Model, signal: float, repeats: int) -> np.ndarray:
    """Return how often the uncorrected interval, zoom's, the anchored and the shortlist hold."""
    rng, trained = np.random.default_rng([int(signal), repeats]), ROWS - ROWS // FOLDS
    fresh = [model(rows(rng, trained, signal), rows(rng, 500, signal)) for _ in range(2000)]
    # With no signal, every classifier is right half the time.
    theta = np.full(12, 0.5) if model is neighbours and not signal else np.mean(fresh, axis=0)
    right = []
    for run in range(RUNS):
        data = rows(rng, ROWS, signal)
        splits = RepeatedKFold(n_splits=FOLDS, n_repeats=repeats, random_state=run).split(data)
        folds = pd.DataFrame([model(data[train], data[test]) for train, test in splits])
        results = {f"split{n}_test_score": scores for n, scores in enumerate(folds.to_numpy())}
        settings = pdzoom.from_search(results, n_folds=FOLDS)
        plain = folds.zoom.from_samples(skew=False).winner(alpha=ALPHA)
        answers = plain, *(settings.winner(alpha=ALPHA, method=m) for m in ("zoom", "anchored"))
        holds = [
            (each["ci_lower"] <= theta[each.index]) & (theta[each.index] <= each["ci_upper"])
            for each in answers
        ]
        listed = theta.argmax() in settings.shortlist(alpha=ALPHA).index
        right.append([*(each.item() for each in holds), listed])
    return np.mean(right, axis=0)


def main() -> None:
    """Run the study. It has no target, since the correction is approximate."""
    write = wants_written(__doc__)
    warnings.simplefilter("ignore", pdzoom.ZoomWarning)
    lines = [
        [name, f"{repeats} × {FOLDS}", *map("{:.3f}".format, coverage(model, signal, repeats))]
        for name, model, signal in [
            ("ridge regression", ridge, 1),
            ("nearest neighbours", neighbours, 1),
            ("… on pure noise", neighbours, 0),
        ]
        for repeats in (1, 10)
    ]
    header = ["model", "folds", "`from_samples`", "winner", "anchored", "shortlist"]
    publish("validity.md", "searches", table(header, lines), write)


if __name__ == "__main__":
    main()
