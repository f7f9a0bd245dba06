"""Clusters whose effects are skewed: measurements in uneven clusters, or rates near 0 or 1."""

from __future__ import annotations

import numpy as np
import xarray as xr

from benchmarks.coverage.ways import asking
from benchmarks.designs.choices import candidates, gaps, log_uniform, pick, rates
from benchmarks.designs.inputs import Batch, Input
from benchmarks.designs.noise import SHAPES

# The smallest cell of measurements that docs/validity.md promises has 20 candidates in 15 clusters.
_FEWEST_IN_ALL = 300


def draw(rng: np.random.Generator) -> Input:
    """Draw the clusters' sizes, the shape of their effects, and how much of the noise those are."""
    size, count = candidates(rng, 25), round(log_uniform(rng, 15, 60))
    sizes = np.rint(np.geomspace(*pick(rng, (1, 28), (1, 28), (5, 15), (10, 10)), count))
    of, share = np.arange(count).repeat(sizes.astype(int)), sizes / sizes.sum()
    shape, tail = pick(rng, "rates", "rates", "exponential", "lognormal"), pick(rng, 1, -1)
    icc = round(rng.uniform(0.05, 0.3 if shape == "rates" else 0.9), 2)
    worth = np.full(size, 1 / (icc * share @ share + (1 - icc) / len(of)))
    pattern, truth = rates(rng, worth) if shape == "rates" else gaps(rng, worth**-0.5)
    cov = pick(rng, None, "independent")

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        if shape == "rates":
            total = 1 / icc - 1
            chance = rng.beta(truth * total, (1 - truth) * total, (runs, count, size))
            y = 1.0 * (rng.random((runs, len(of), size)) < chance[:, of])
        else:
            effects = tail * SHAPES[shape](rng.standard_normal((runs, count, size)))
            own = rng.standard_normal((runs, len(of), size))
            y = truth + icc**0.5 * effects[:, of] + (1 - icc) ** 0.5 * own
        zoom = xr.DataArray(y, dims=["run", "unit", "candidate"]).zoom
        return y.mean(axis=1), asking(
            zoom.from_samples("unit", dim="candidate", cluster=of, cov=cov)
        )

    few = shape != "rates" and size * count < _FEWEST_IN_ALL
    return Input(
        {"gaps": pattern, "sizes": sizes, "shape": shape, "tail": tail, "icc": icc, "cov": cov},
        truth,
        simulate,
        dependence_known=True,
        independent=cov is not None,
        rates=shape == "rates",
        grain=1 / worth * (shape == "rates"),
        falls_short="too few clusters to show skew" * few,
    )
