"""The AUCs of classifiers on a rare class, through ``from_metric``."""

from __future__ import annotations

import numpy as np
import xarray as xr
from scipy import special, stats

from benchmarks.coverage.metrics import roc_auc_score
from benchmarks.coverage.ways import asking
from benchmarks.designs.choices import candidates, gaps, log_uniform, pick
from benchmarks.designs.inputs import Batch, Input

# No two classes are further apart than this many deviations, which is an AUC of 0.98.
_FARTHEST = 2.9


def draw(rng: np.random.Generator) -> Input:
    """Draw scores that are normal in each class, and whose errors may be nearly the same."""
    size, positives = candidates(rng, 20), round(log_uniform(rng, 20, 80))
    n, shared = positives * pick(rng, 2, 5, 15), pick(rng, 0, 0.5, 0.95)
    pattern, offsets = gaps(rng, np.full(size, positives**-0.5))
    shift = np.clip(pick(rng, 1.2, 2.3, 2.3, -2.3) + offsets, -_FARTHEST, _FARTHEST)
    y = np.arange(n) < positives

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        common, own = rng.standard_normal((runs, n, 1)), rng.standard_normal((runs, n, size))
        scores = shift * y[:, None] + shared**0.5 * common + (1 - shared) ** 0.5 * own
        ranks = stats.rankdata(scores, axis=1)[:, y].mean(axis=1)
        zoom = xr.DataArray(scores, dims=["run", "unit", "candidate"]).zoom
        models = zoom.from_metric(roc_auc_score, "unit", y, dim="candidate")
        return (ranks - (positives + 1) / 2) / (n - positives), asking(models)

    settings = {"gaps": pattern, "n": n, "positives": positives, "shared": shared}
    return Input(settings, special.ndtr(shift / 2**0.5), simulate, dependence_known=True)
