"""Rows in clusters, with weights, a denominator or a covariate, in any combination."""

from __future__ import annotations

import numpy as np
import xarray as xr

from benchmarks.coverage.design import as_frame, uneven
from benchmarks.coverage.ways import asking
from benchmarks.designs.choices import candidates, gaps, log_uniform, pick
from benchmarks.designs.inputs import Batch, Input
from benchmarks.designs.layouts import chunked


def draw(rng: np.random.Generator) -> Input:
    """Draw which keywords are stated, how uneven the clusters are, and whether they are shared."""
    size, count, icc = candidates(rng, 12), round(log_uniform(rng, 4, 50)), rng.uniform(0, 0.6)
    of = pick(rng, np.arange(count).repeat(4), uneven(count, 8), np.arange(count + 10))
    weighted, ratio, adjusted = rng.random(3) < 0.4
    shared, layout = pick(rng, 0, 0, 1, 5), pick(rng, "long", "long", "array", "dask")
    weights = rng.lognormal(0, 0.7 * weighted, (len(of), 1))
    totals = 1 + rng.poisson(3 * ratio, (len(of), size))
    share = np.bincount(of, weights[:, 0]) / weights.sum()
    se = np.sqrt(icc * share @ share + (1 - icc) * (weights**2).sum() / weights.sum() ** 2)
    pattern, truth = gaps(rng, np.full(size, se))
    stated = {"cluster": "cluster"} if len(of) > of.max() + 1 or shared else {}
    stated |= {} if shared else {"cov": "independent"}
    stated |= {"weights": "w"} if weighted else {}
    stated |= {"denominator": "n"} if ratio else {}
    if adjusted and not shared:
        stated, layout = stated | {"covariates": "x"}, "long"

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        x, own = rng.standard_normal((2, runs, len(of), size))
        between = icc**0.5 * rng.standard_normal((runs, of.max() + 1, size))
        between += shared * rng.standard_normal((runs, of.max() + 1, 1))
        y = totals * (truth + between[:, of] + (1 - icc) ** 0.5 * (0.8 * x + 0.6 * own))
        estimates = (weights * y).sum(axis=1) / (weights * totals).sum(axis=0)
        if layout == "long":
            # Clusters that are not shared have labels of their own.
            cluster = of[:, None] + (0 if shared else len(of) * np.arange(size))
            frame = as_frame(y=y, x=x, w=weights, n=totals, cluster=cluster)
            return estimates, asking(frame.zoom.from_samples("y", "candidate", by="run", **stated))
        coords = {"cluster": ("unit", of), "w": ("unit", weights[:, 0])}
        array = xr.DataArray(y, coords, ["run", "unit", "candidate"])
        array = chunked(array.assign_coords(n=(("unit", "candidate"), totals)), layout)
        return estimates, asking(array.zoom.from_samples("unit", dim="candidate", **stated))

    settings = {"gaps": pattern, "clusters": of.max() + 1, "rows": len(of), "icc": round(icc, 2)}
    return Input(
        settings | {"shared": shared, "layout": layout} | stated,
        truth,
        simulate,
        dependence_known=True,
        independent=not shared and "covariates" not in stated,
    )
