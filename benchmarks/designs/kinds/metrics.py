"""Correlations with one truth, through ``from_metric``."""

from __future__ import annotations

import numpy as np
import xarray as xr

from benchmarks.coverage.metrics import pearsonr
from benchmarks.coverage.ways import asking
from benchmarks.designs.choices import candidates, gaps, log_uniform, pick
from benchmarks.designs.inputs import Batch, Input

# Each run calls the metric for every row and candidate, so there are few of both.
_MOST_CANDIDATES, _ROWS = 5, (30, 60)
# No correlation is further from 0 than this on Fisher's scale, which is 0.995.
_STRONGEST = 3.0


def draw(rng: np.random.Generator) -> Input:
    """Draw normal predictions, whose errors may be nearly the same."""
    size, n = candidates(rng, _MOST_CANDIDATES), round(log_uniform(rng, *_ROWS))
    pattern, offsets = gaps(rng, np.full(size, n**-0.5))
    truth = np.tanh(np.clip(pick(rng, 0.0, 0.7, 1.5) + offsets, -_STRONGEST, _STRONGEST))
    shared = pick(rng, 0, 0.5, 0.99)

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        y, common = rng.standard_normal((2, runs, n, 1))
        noise = shared**0.5 * common + (1 - shared) ** 0.5 * rng.standard_normal((runs, n, size))
        values = xr.DataArray(
            truth * y + (1 - truth**2) ** 0.5 * noise, dims=["run", "unit", "candidate"]
        )
        observed = xr.DataArray(y[..., 0], dims=["run", "unit"])
        found = values.zoom.from_metric(pearsonr, "unit", observed, dim="candidate")
        return xr.corr(values, observed, "unit").to_numpy(), asking(found)

    settings = {"gaps": pattern, "n": n, "shared": shared}
    return Input(settings, truth, simulate, dependence_known=True)
