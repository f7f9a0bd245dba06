"""Remake the package's ``skew.json``: what gamma samples show, and their t statistic's tail.

The mean of gamma samples is independent of their coefficient of variation. So only that is
simulated, and the tail is an average of gamma distribution functions.
"""

from __future__ import annotations

import json

import numpy as np
from scipy import optimize, special, stats

from benchmarks.common import DOCS

SIZES = (3, 4, 5, 6, 8, 10, 15, 20, 30, 60, 200, 1000)
#: Half the skewness of the mean.
LEANS = np.arange(16) * 0.04
#: The one-sided levels at which the scaled t tail must be at least as long.
LEVELS = np.array([0.1, 0.05, 0.02, 0.01, 3e-3, 1e-3, 3e-4, 1e-4])


def entry(size: int, lean: float) -> tuple[float, float, float]:
    """Return the mean sample skewness over √n, the scale, and what is added to 1 / dof."""
    total, rng = lean**-2, np.random.default_rng(size)
    samples = rng.gamma(total / size, size=(max(3_000_000 // size, 10_000), size))
    variation = stats.sem(samples, axis=1) / samples.mean(axis=1)
    counts, edges = np.histogram(np.log(variation), 400)
    variation = np.exp(edges[1:] + edges[:-1]) ** 0.5

    def excess(z: float, level: float) -> float:
        return counts @ special.gammainc(total, total / (1 + z * variation)) / len(samples) - level

    quantiles = np.array([optimize.brentq(excess, 0, 1e6, (level,)) for level in LEVELS])

    def mismatch(inverse: float) -> float:
        ratios = quantiles / stats.t.isf(LEVELS, 1 / inverse)
        return ratios[-1] - ratios[1]

    plain = 1 / (size - 1)
    inverse = optimize.brentq(mismatch, plain, 2) if mismatch(plain) > 0 else plain
    scale = (quantiles / stats.t.isf(LEVELS, 1 / inverse)).max()
    return stats.skew(samples, axis=1).mean() / size**0.5, scale, inverse - plain


if __name__ == "__main__":
    entries = np.array([[(0, 1, 0), *(entry(n, lean) for lean in LEANS[1:])] for n in SIZES])
    shown, scale, excess = np.moveaxis(entries, 2, 0).round(4).tolist()
    table = {"sizes": SIZES, "leans": LEANS.round(2).tolist()}
    table |= {"shown": shown, "scale": scale, "excess": excess}
    text = json.dumps(table).replace("], ", "],\n  ")
    (DOCS.parent / "pdzoom" / "samples" / "skew.json").write_text(f"{text}\n")
