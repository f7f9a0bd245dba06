"""Conditional and hybrid intervals beside multiple-inference. Run it with `make bench-rival`."""

from __future__ import annotations

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from multiple_inference.rank_condition import RankCondition

import pdzoom
from benchmarks.common import best_times, duration, machine, publish, table, wants_written

ALPHA, TARGET = 0.05, 20


def theirs(x: np.ndarray, cov: np.ndarray, method: str) -> np.ndarray:
    """Return the ends and the median for the winner alone, the package's quickest route."""
    beta = ALPHA / 10 * (method == "hybrid")
    tail = (ALPHA - beta) / (1 - beta) / 2
    law = RankCondition(x, cov).get_marginal_distribution(int(x.argmax()), beta=beta)
    return law.ppf([tail, 1 - tail, 0.5])


def main() -> None:
    """Time both on the same data, after checking that they agree."""
    write, rows, ratios = wants_written(__doc__), [], []
    warnings.simplefilter("ignore")
    for size in (10, 100, 1000):
        x = np.random.default_rng(0).normal(0, 3, size)
        # Near a tie the other package's ends are wrong, so the winner gets a lead of 2.
        x[x.argmax()] = np.sort(x)[-2] + 2
        for method in ("conditional", "hybrid"):
            zoom = pd.DataFrame({"estimate": x, "se": 1.0}).zoom
            ours = partial(zoom.winner, method=method, cov="independent", alpha=ALPHA)
            other = partial(theirs, x, np.eye(size), method)
            result = ours()[["ci_lower", "ci_upper", "median_unbiased"]].iloc[0]
            np.testing.assert_allclose(result, other(), atol=0.1)
            (first,), (second,) = best_times(ours, rounds=30), best_times(other, rounds=3)
            ratios.append(second / first)
            rows.append(
                (f"{size:,}", method, duration(first), duration(second), f"{ratios[-1]:.0f}")
            )
    names = [f"pdzoom {pdzoom.__version__}", "multiple-inference 1.2.0"]
    text = table(["candidates", "method", *names, "times faster"], rows)
    publish("speed.md", "rival", f"{text}\n\n{machine()}", write)
    sys.exit(min(ratios) < TARGET)


if __name__ == "__main__":
    main()
