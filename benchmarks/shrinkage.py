"""How well each point estimate predicts the winner, and how ``p_best`` is calibrated."""

from __future__ import annotations

import itertools
import sys
import warnings

import numpy as np
import pandas as pd

import pdzoom
from benchmarks.common import publish, table, wants_written

TRUTHS = ("all tied", "normal", "heavy-tailed", "one outlier")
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


def main() -> None:
    """Run both studies, and fail if a target is missed."""
    write, rows, ratios = wants_written(__doc__), [], {}
    warnings.simplefilter("ignore", pdzoom.ZoomWarning)
    for truth, (size, groups) in itertools.product(TRUTHS, SIZES.items()):
        found = errors(truth, size, groups)
        rms = {name: np.sqrt(np.mean(each**2)) for name, each in found.items()}
        cells = (f"{rms[name]:.2f} ({each.mean():+.2f})" for name, each in found.items())
        rows.append([truth, f"{size:,}", *cells])
        ratios[truth, size] = max(rms["shrunk, one group"], rms["shrunk, many"]) / rms["raw"]
    worst, tied = max(ratios.values()), ratios["all tied", 100]
    summary = (
        f"The shrunk estimate's error is at most {worst:.2f} times the raw one's in any row, and "
        f"{tied:.2f} times with 100 tied candidates."
    )
    text = table(["truths", "candidates", *found], rows)
    publish("shrinkage.md", "errors", f"{summary}\n\n{text}", write)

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
