"""How well each point estimate predicts the winner, and how ``p_best`` is calibrated."""

from __future__ import annotations

import itertools
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import pdzoom
from benchmarks.common import publish, table, wants_written

TRUTHS = ("all tied", "normal", "heavy-tailed", "one outlier")
PRECISIONS = ("all tied", "unrelated", "the mean rises", "the spread rises")
#: The candidates of a group, and how many groups are drawn.
SIZES = {3: 2000, 10: 2000, 100: 1000, 10_000: 200}
_CALIBRATED = ((3, 20_000), (10, 20_000), (100, 10_000), (1000, 4000))
_BINS = (0, 0.02, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 1)


def true_values(rng: np.random.Generator, truth: str, shape: tuple[int, int]) -> np.ndarray:
    """Return true values along (group, candidate), in standard errors."""
    return {
        "all tied": np.zeros(shape),
        "normal": rng.standard_normal(shape),
        "heavy-tailed": rng.standard_t(3, shape),
        "one outlier": np.zeros(shape) + 10 * (np.arange(shape[1]) == 0),
    }[truth]


def _shrunk(x: np.ndarray, together: bool, n: int | None = 1) -> pd.DataFrame:
    parts = [x] if together else x[:, None]
    return pd.concat(pdzoom.from_arrays(part, 1.0, axis=1).shrink(n) for part in parts)


def errors(truth: str, size: int, groups: int) -> dict[str, np.ndarray]:
    """Return each estimate of the winners less their true values."""
    rng = np.random.default_rng([TRUTHS.index(truth), size])
    theta = true_values(rng, truth, (groups, size))
    x = theta + rng.standard_normal(theta.shape)
    winners = pdzoom.from_arrays(x, 1.0, axis=1, cov="independent").winner(method="hybrid")
    estimates = {
        "raw": winners["estimate"],
        "median-unbiased": winners["median_unbiased"],
        "shrunk, one group": _shrunk(x, together=False)["shrunk"],
        "shrunk, many": _shrunk(x, together=True)["shrunk"],
    }
    own = theta[np.arange(groups), x.argmax(axis=1)]
    return {name: values.to_numpy() - own for name, values in estimates.items()}


def rms(values: np.ndarray) -> float:
    """Return the root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def _of_winners(results: pd.DataFrame, truth: np.ndarray, se: np.ndarray) -> dict[str, np.ndarray]:
    columns = {"raw": "estimate", "shrunk": "shrunk"}
    return {name: (results[column].to_numpy() - truth) / se for name, column in columns.items()}


def by_precision(truth: str, groups: int, together: bool) -> dict[str, np.ndarray]:
    """Return the winners' errors among 40 candidates whose standard errors differ widely."""
    rng = np.random.default_rng(PRECISIONS.index(truth))
    se = rng.lognormal(0, 0.7, (groups, 40))
    normal = rng.standard_normal(se.shape)
    theta = dict(zip(PRECISIONS, (0 * se, normal, 2 * se, 1.5 * se * normal), strict=True))[truth]
    x = rng.normal(theta, se)
    parts = [(x, se)] if together else zip(x[:, None], se[:, None], strict=True)
    results = pd.concat(pdzoom.from_arrays(*part, axis=1).shrink(1) for part in parts)
    winners = np.arange(groups), x.argmax(axis=1)
    return _of_winners(results, theta[winners], se[winners])


def skewed(as_table: bool, groups: int, together: bool) -> dict[str, np.ndarray]:
    """Return the winners' errors among 40 tied means of 30 lognormal samples each."""
    values = np.random.default_rng(0).lognormal(size=(groups, 40, 30))

    def shrunk(part: np.ndarray) -> pd.DataFrame:
        if as_table:
            se = part.std(axis=2, ddof=1) / 30**0.5
            return pdzoom.from_arrays(part.mean(axis=2), se, axis=1).shrink(1)
        samples = xr.DataArray(part, dims=["group", "arm", "run"])
        return samples.zoom.from_samples("run", dim="arm", cov="independent").shrink(1)

    results = pd.concat(map(shrunk, [values] if together else values[:, None]))
    return _of_winners(results, np.exp(0.5), np.sqrt((np.e - 1) * np.e / 30))


def portfolio(lift: float, seed: int = 0) -> pd.DataFrame:
    """Return the shrunk lifts of 300 two-arm tests, whose true lift is so many standard errors."""
    rng = np.random.default_rng(seed)
    visits = np.rint(rng.lognormal(8.5, 0.6, 300)).astype(int)
    true = lift * np.sqrt(2 * 0.1 * 0.9 / visits)
    sales = xr.DataArray(rng.binomial(visits, [0.1 + 0 * true, 0.1 + true]), dims=["arm", "test"])
    rates = sales.zoom.from_counts(xr.DataArray(visits, dims="test"), dim="arm", cov="independent")
    return rates.versus(0).shrink().assign(true=true).eval("significant = estimate > 1.96 * se")


def calibration(size: int, groups: int) -> pd.DataFrame:
    """Set ``p_best`` beside how often it came true, for truths drawn from the model."""
    rng = np.random.default_rng(size)
    # Small groups differ in their spread, and in a large one the candidates do.
    spread = rng.choice([0.5, 1, 3], (groups, 1 if size <= 200 else size), p=[0.6, 0.3, 0.1])
    theta = spread * rng.standard_normal((groups, size))
    result = _shrunk(theta + rng.standard_normal(theta.shape), together=True, n=None)
    result["true"] = theta.argmax(axis=1)[result["dim_0"]] == result["dim_1"]
    bins = result.groupby(pd.cut(result["p_best"], _BINS, include_lowest=True), observed=True)
    return bins.agg(said=("p_best", "mean"), true=("true", "mean"), count=("true", "size"))


def _cell(errors: np.ndarray) -> str:
    return f"{rms(errors):.2f} ({errors.mean():+.2f})"


def _precision_table() -> str:
    studies = {truth: partial(by_precision, truth) for truth in PRECISIONS}
    studies["all tied, lognormal samples"] = partial(skewed, False)
    studies["the same as a table of means"] = partial(skewed, True)
    rows = []
    for name, study in studies.items():
        alone, together = study(500, together=False), study(500, together=True)
        rows.append([name, *map(_cell, (alone["raw"], alone["shrunk"], together["shrunk"]))])
    return table(["truths", "raw", "shrunk, one group", "shrunk, many"], rows)


def _portfolio_table() -> str:
    rows = []
    for lift in (0, 1, 2):
        tests = pd.concat(portfolio(lift, seed) for seed in range(20))
        sums = tests.loc[tests["significant"], ["true", "estimate", "shrunk"]].sum() / 20
        rows.append([lift, *(f"{each:.3f}" for each in sums)])
    return table(["true lifts, in standard errors", "true sum", "raw", "shrunk"], rows)


def main() -> None:
    """Run the studies, and fail if a target is missed."""
    write, rows, ratios = wants_written(__doc__), [], {}
    warnings.simplefilter("ignore", pdzoom.ZoomWarning)
    for truth, (size, groups) in itertools.product(TRUTHS, SIZES.items()):
        found = errors(truth, size, groups)
        rows.append([truth, f"{size:,}", *map(_cell, found.values())])
        shrunk = max(rms(found["shrunk, one group"]), rms(found["shrunk, many"]))
        ratios[truth, size] = shrunk / rms(found["raw"])
    worst, tied = max(ratios.values()), ratios["all tied", 100]
    summary = (
        f"The shrunk estimate's error is at most {worst:.2f} times the raw one's in any row, and "
        f"{tied:.2f} times with 100 tied candidates."
    )
    text = table(["truths", "candidates", *found], rows)
    publish("shrinkage.md", "errors", f"{summary}\n\n{text}", write)
    publish("shrinkage.md", "precision", _precision_table(), write)
    publish("shrinkage.md", "portfolio", _portfolio_table(), write)

    studies = {key: calibration(*key) for key in _CALIBRATED}
    rows = [
        [f"{size:,}", f"{groups:,}", *(f"{a:.2f} / {b:.2f}" for a, b, _ in bins.to_numpy()[1:])]
        for (size, groups), bins in studies.items()
    ]
    header = [f"to {edge:g}" for edge in _BINS[2:]]
    publish("shrinkage.md", "calibration", table(["candidates", "groups", *header], rows), write)
    sys.exit(bool(worst > 1.15 or tied > 1 / 3))


if __name__ == "__main__":
    main()
