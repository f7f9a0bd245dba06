"""The study of ``from_metric`` and ``from_replicates``, with default options.

The metrics are quick versions of scikit-learn's and SciPy's, under the same names.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal, special, stats

import pdzoom
from benchmarks.common import table
from benchmarks.coverage import ways
from benchmarks.coverage.scoring import DRAWS, Tally, inside, runs_where
from benchmarks.coverage.ways import ALPHA, Ask, Cell, Data, Way

QUESTIONS = ("winner", "shortlist", "lift")
_DIMS = ["run", "unit", "candidate"]
_SCALES = {
    "logit": (special.logit, special.expit, lambda p: p * (1 - p)),
    "fisher_z": (np.arctanh, np.tanh, lambda r: 1 - r * r),
    "log": (np.log, np.exp, lambda x: x),
    "shortfall": (lambda r: np.log1p(-r), lambda x: -np.expm1(x), lambda r: r - 1),
    "": (np.asarray, np.asarray, np.ones_like),
}


def roc_auc_score(truth: np.ndarray, scores: np.ndarray) -> float:
    """Return the AUC of scores that have no ties, for a truth of booleans."""
    negatives = np.sort(scores[~truth])
    return (
        negatives.searchsorted(scores[truth]).sum() / negatives.size / (truth.size - negatives.size)
    )


def f1_score(truth: np.ndarray, predicted: np.ndarray) -> float:
    """Return the F1 of booleans."""
    hits = np.count_nonzero(truth & predicted)
    return 2 * hits / (np.count_nonzero(truth) + np.count_nonzero(predicted))


def precision_score(truth: np.ndarray, predicted: np.ndarray) -> float:
    """Return the precision of booleans."""
    return np.count_nonzero(truth & predicted) / max(np.count_nonzero(predicted), 1)


def average_precision_score(truth: np.ndarray, scores: np.ndarray) -> float:
    """Return the average precision of scores that have no ties."""
    ranks = 1 + np.flatnonzero(truth[np.argsort(-scores)])
    return np.sum(np.arange(1, len(ranks) + 1) / ranks) / len(ranks)


def pearsonr(x: np.ndarray, y: np.ndarray) -> float:
    """Return the correlation."""
    x, y = x - x.sum() / len(x), y - y.sum() / len(y)
    return x @ y / (x @ x * (y @ y)) ** 0.5


def mean_squared_error(truth: np.ndarray, predicted: np.ndarray) -> float:
    """Return the mean squared error."""
    errors = truth - predicted
    return errors @ errors / len(errors)


def r2_score(truth: np.ndarray, predicted: np.ndarray) -> float:
    """Return R²."""
    return 1 - mean_squared_error(truth, predicted) / mean_squared_error(
        truth, truth.sum() / len(truth)
    )


def sharpe(returns: np.ndarray) -> float:
    """Return the mean over the standard deviation."""
    mean = returns.sum() / len(returns)
    return mean / (returns @ returns / len(returns) - mean * mean) ** 0.5


def quantile(values: np.ndarray, share: float) -> float:
    """Return a quantile, interpolated as NumPy does."""
    values, (low, part) = np.sort(values), divmod(share * (len(values) - 1), 1)
    return values[int(low)] * (1 - part) + values[int(low) + 1] * part


def _asking(read: Callable[[Any], pdzoom.Candidates], runs: int, **facts: Any) -> Ask:
    """Read all runs as groups. ``ask("warned")`` tells which would draw a warning by themselves."""

    def reading(which: Any) -> tuple[pdzoom.Candidates, bool]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", pdzoom.ZoomWarning)
            return read(which), any(each.category is pdzoom.ZoomWarning for each in caught)

    ask, alone = ways.asking(reading(slice(None))[0]), cache(lambda run: reading([run])[1])
    known = {"best": "max", "scale": "", "warned": alone, "runs": runs} | facts
    return lambda question, **options: known if question == "facts" else ask(question, **options)


def _metric(
    metric: Callable[..., float],
    values: np.ndarray,
    truth: Any = None,
    along: str = "unit",
    **facts: Any,
) -> Ask:
    array = xr.DataArray(values, dims=["run", along, "candidate"])
    if truth is not None:
        array = array.assign_coords(truth=(("run", along), truth[..., 0]))

    def read(which: Any) -> pdzoom.Candidates:
        given = None if truth is None else "truth"
        return array[which].zoom.from_metric(metric, along, given, dim="candidate")

    return _asking(read, len(values), **{"dof": min(values.shape[1], 200) - 1} | facts)


def _named(metric: Callable[..., float], known: bool, scale: str) -> tuple[Any, dict[str, str]]:
    return (metric, {"scale": scale}) if known else (lambda y, p: metric(y, p), {})


def _labels(rng: np.random.Generator, runs: int, n: int, positives: int) -> np.ndarray:
    return rng.random((runs, n, 1)) < positives / n


def auc(rng, runs, *, truth, size, value, n, positives, best="max", control=None) -> Data:
    """Scores that are normal in each class. The first may be a control with an AUC of its own."""
    y, theta = _labels(rng, runs, n, positives), np.full(size, value)
    theta[0] = control or value
    scores = 2**0.5 * special.ndtri(theta) * y + rng.standard_normal((runs, n, size))
    return theta, _metric(roc_auc_score, scores, y, scale="logit", best=best)


def average_precision(rng, runs, *, truth, size, n, positives, shift) -> Data:
    """Scores that are normal in each class, and ``shift`` higher among the positives."""
    y, share = _labels(rng, runs, n, positives), positives / n
    cuts = stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000)
    hits, alarms = share * stats.norm.sf(cuts), (1 - share) * stats.norm.sf(cuts + shift)
    scores = shift * y + rng.standard_normal((runs, n, size))
    theta = np.full(size, np.mean(hits / (hits + alarms)))
    return theta, _metric(average_precision_score, scores, y, scale="logit")


def f1(rng, runs, *, truth, size, n=100, positives=20, value=0.83, metric=f1_score) -> Data:
    """Labels whose precision and recall are equal."""
    y = _labels(rng, runs, n, positives)
    chance = np.where(y, value, (1 - value) * positives / (n - positives))
    predicted = rng.random((runs, n, size)) < chance
    return np.full(size, value), _metric(metric, predicted, y, scale="logit")


def correlation(rng, runs, *, truth, size, value, n=40, known=True) -> Data:
    """Normal pairs."""
    y, (metric, facts) = rng.standard_normal((runs, n, 1)), _named(pearsonr, known, "fisher_z")
    values = value * y + (1 - value**2) ** 0.5 * rng.standard_normal((runs, n, size))
    return np.full(size, value), _metric(metric, values, y, **facts)


def errors(rng, runs, *, truth, size, metric, noise, n=60) -> Data:
    """Predictions whose errors have a variance of 1, of a truth whose variance is 4."""
    y = 2 * rng.standard_normal((runs, n, 1))
    draw = rng.standard_normal if noise == "normal" else partial(rng.laplace, 0, 0.5**0.5)
    values = y + draw((runs, n, size))
    if metric == "R²":
        return np.full(size, 0.75), _metric(r2_score, values, y, scale="shortfall")
    return np.ones(size), _metric(mean_squared_error, values, y, best="min", scale="log")


def returns(rng, runs, *, truth, size, n=100, rho=None) -> Data:
    """Returns with t noise of 5 degrees of freedom; with ``rho``, an AR(1) series in time."""
    noise = rng.standard_t(5, (runs, n + 30, size)) * 0.6**0.5
    noise = signal.lfilter([(1 - (rho or 0) ** 2) ** 0.5], [1, -(rho or 0)], noise, axis=1)[:, 30:]
    return np.full(size, 0.1), _metric(sharpe, 0.1 + noise, along="unit" if rho is None else "day")


def quantiles(rng, runs, *, truth, size, share, n=100) -> Data:
    """Normal samples."""
    values = rng.standard_normal((runs, n, size))
    return np.full(size, special.ndtri(share)), _metric(partial(quantile, share=share), values)


def clusters(rng, runs, *, truth, size, count) -> Data:
    """Lognormal sizes of clusters, which hold half the variance of each candidate's errors."""
    sizes = np.ceil(5 * stats.lognorm(1).ppf((np.arange(count) + 0.5) / count)).astype(int)
    cluster = np.arange(count).repeat(sizes)
    noise = rng.standard_normal((runs, count, size))[:, cluster]
    values = 0.1 + (noise + rng.standard_normal(noise.shape)) * 0.5**0.5
    index = pd.MultiIndex.from_product([range(runs), cluster], names=["run", "cluster"])
    frame = pd.DataFrame(values.reshape(-1, size), index)

    def read(which: Any) -> pdzoom.Candidates:
        return frame.loc[which].zoom.from_metric(sharpe, by="run", cluster="cluster")

    return np.full(size, 0.1), _asking(read, runs, dof=count - 1)


def replicates(rng, runs, *, truth, size, count, given, dependence="0") -> Data:
    """Normal replicates about normal estimates, with or without those estimates."""
    theta, mixing = ways.true_values(truth, np.ones(size), count - 1), ways.factor(dependence, size)
    noise = rng.standard_normal((runs, count + 1, mixing.shape[1])) @ mixing.T
    estimate = xr.DataArray(theta + noise[:, 0], dims=["run", "candidate"])
    array = estimate + xr.DataArray(noise[:, 1:], dims=_DIMS)

    def read(which: Any) -> pdzoom.Candidates:
        stated = estimate[which] if given else None
        return array[which].zoom.from_replicates("unit", dim="candidate", estimate=stated)

    return theta, _asking(read, runs, dof=count - 1)


def bootstrap(rng, runs, *, truth, size, count, n=100) -> Data:
    """A real bootstrap of the Sharpe ratio, which resamples whole rows."""
    values = 0.1 + rng.standard_normal((runs, n, size))
    weights = rng.multinomial(n, np.full(n, 1 / n), (runs, count)) / n
    means = weights @ values
    array = xr.DataArray(means / np.sqrt(weights @ values**2 - means**2), dims=_DIMS)
    estimate = xr.DataArray(values.mean(axis=1) / values.std(axis=1), dims=["run", "candidate"])

    def read(which: Any) -> pdzoom.Candidates:
        return array[which].zoom.from_replicates("unit", dim="candidate", estimate=estimate[which])

    return np.full(size, 0.1), _asking(read, runs, dof=count - 1)


def _width(best: pd.DataFrame, size: int, facts: dict[str, Any]) -> float:
    """Return the winner's median width over that of Bonferroni's plain t on the metric's scale."""
    (forward, backward, slope), x = _SCALES[facts["scale"]], best["estimate"].to_numpy()
    with np.errstate(all="ignore"):
        reach = stats.t.isf(ALPHA / 2 / size, facts["dof"]) * best["se"].to_numpy() / slope(x)
        plain = backward(forward(x) + reach) - backward(forward(x) - reach)
    return float(np.nanmedian((best["ci_upper"] - best["ci_lower"]).to_numpy() / plain))


def score(ask: Ask, theta: np.ndarray, cell: Cell, seed: int) -> Iterator[Tally]:
    """Count the runs that are right. Where a warning is the promise, one that warns counts too."""
    facts = ask("facts")
    ask = partial(ask, alpha=ALPHA, rng=seed, draws=DRAWS, best=facts["best"])
    best, lift = ask("winner"), ask("winner", versus=(0, False))
    listed, tied = (
        ask("shortlist"),
        theta == (theta.max() if facts["best"] == "max" else theta.min()),
    )
    right = {
        "winner": runs_where(best, inside(best, theta[best["candidate"]])).to_numpy(),
        # Each of those who tie for the best has the promise, so their average is taken.
        "shortlist": np.bincount(listed["run"], tied[listed["candidate"]]) / tied.sum(),
        "lift": runs_where(lift, inside(lift, theta[lift["candidate"]] - theta[0])).to_numpy(),
    }
    yield ("naive", True, "alone"), int(right["winner"].sum())
    for name, runs in right.items():
        wrong = np.flatnonzero(runs < 1) if cell.way in _WARNS else []
        excused = sum(1.0 - runs[run] for run in wrong if facts["warned"](run))
        yield ("zoom", True, name), runs.sum() + excused
    some = range(0, facts["runs"], _EVERY)
    yield ("naive", True, "warned"), facts["runs"] * np.mean(list(map(facts["warned"], some)))
    yield ("naive", True, "width"), facts["runs"] * _width(best, len(theta), facts)


def tables(results: pd.DataFrame) -> dict[str, str]:
    """Tabulate each way's lowest coverage, and its largest share of warnings and width."""
    rows = []
    for (way, size), part in results.groupby(["way", "size"], sort=False):
        figures = part.groupby("question")["coverage"]
        least, most = figures.min()[[*QUESTIONS, "alone"]], figures.max()[["warned", "width"]]
        rows.append([way, size, *least.map("{:.3f}".format), *most.map("{:.2f}".format)])
    header = ["input", "candidates", *QUESTIONS, "winner, warnings aside", "warned", "width"]
    return {"metrics": table(header, rows)}


def _way(title: str, make: Callable[..., Data], truths: Any = ("all tied",), **crossed: Any) -> Way:
    return Way(title, make, {"size": (2, 20)} | crossed, truths=truths)


# The share of runs that warn is measured on one run in this many.
_EVERY = 25
_RARE, _COUNTS = partial(auc, n=100, positives=30), (30, 100, 1000)
_FEW = {"n": 1000, "positives": 30}
WAYS = {
    "auc": _way("AUC 0.8, n = 200", partial(auc, value=0.8, n=200, positives=100)),
    "high auc": _way("AUC 0.95, 30 positives", partial(_RARE, value=0.95)),
    "top auc": _way("AUC 0.99, 30 positives", partial(_RARE, value=0.99)),
    "rare auc": _way(
        "AUC 0.95, 30 positives in 400 or 1,000",
        partial(auc, value=0.95, positives=30),
        n=(400, 1000),
    ),
    "other aucs": _way(
        "… AUC 0.8 or 0.99, 30 or 100 positives in 1,000",
        partial(auc, n=1000),
        value=(0.8, 0.99),
        positives=(30, 100),
    ),
    "low auc": _way(
        "… the lowest of AUCs of 0.05 or 0.95",
        partial(auc, n=1000, positives=30, best="min"),
        value=(0.05, 0.95),
    ),
    "auc lifts": _way(
        "… 0.95 over a control of 0.9 or 0.999",
        partial(auc, value=0.95, n=1000, positives=30),
        control=(0.9, 0.999),
    ),
    "f1": _way("F1 0.83, 20 positives", f1),
    "rare f1": _way("F1 0.5 or 0.9, 30 positives in 1,000", partial(f1, **_FEW), value=(0.5, 0.9)),
    "rare precision": _way(
        "… precision", partial(f1, metric=precision_score, **_FEW), value=(0.5, 0.9)
    ),
    "rare average precision": _way(
        "… average precision 0.34 or 0.78", partial(average_precision, **_FEW), shift=(1.8, 3.0)
    ),
    "correlation": _way("correlation 0.6 or 0.9, n = 40", correlation, value=(0.6, 0.9)),
    "mse": _way("MSE, n = 60", partial(errors, metric="MSE"), noise=("normal", "Laplace")),
    "r2": _way("R² 0.75, n = 60", partial(errors, metric="R²"), noise=("normal", "Laplace")),
    "sharpe": _way("Sharpe ratio, t noise", returns),
    "time": _way("… in time, AR(1) at 0.5", partial(returns, n=250, rho=0.5)),
    "clusters": _way("… in 8 or 30 unequal clusters", clusters, count=(8, 30)),
    "quantiles": _way("a median, or the 95% point", quantiles, share=(0.5, 0.95)),
    "own": _way(
        "correlation 0.9, under another name", partial(correlation, value=0.9, known=False)
    ),
    "replicates": _way(
        "30 to 1,000 normal replicates",
        replicates,
        ("all tied", "one clear"),
        count=_COUNTS,
        given=(True, False),
    ),
    "paired": _way(
        "… correlated at 0.9", partial(replicates, given=True, dependence="0.9"), count=_COUNTS
    ),
    "bootstrap": _way("bootstrap of a Sharpe ratio", bootstrap, count=_COUNTS),
}
_WARNS = {WAYS[name].title for name in ("quantiles", "own")}
