"""Normal replicates about estimates whose errors have the same distribution."""

from __future__ import annotations

import numpy as np
import xarray as xr

from benchmarks.coverage.ways import asking
from benchmarks.designs.choices import candidates, gaps, log_uniform, pick, unequal
from benchmarks.designs.inputs import Batch, Input
from benchmarks.designs.layouts import chunked


def draw(rng: np.random.Generator) -> Input:
    """Draw from 10 to 200 replicates, which may share noise, with or without their estimates."""
    own, count = unequal(rng, candidates(rng)), round(log_uniform(rng, 10, 200))
    shared = pick(rng, 0, log_uniform(rng, 0.3, 100))
    se = np.hypot(own, shared)
    pattern, truth = gaps(rng, pick(rng, se, own))
    ratios, given = pick(rng, False, True), pick(rng, False, True)
    truth += ratios * (log_uniform(rng, 50, 500) * se.max() - truth.min())
    layout = pick(rng, "long", "long", "array", "array", "array", "dask")

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        noise = own * rng.standard_normal((runs, count + 1, len(own)))
        noise += shared * rng.standard_normal((runs, count + 1, 1))
        x = xr.DataArray(truth + noise[:, 0], dims=["run", "candidate"])
        values = x + xr.DataArray(noise[:, 1:], dims=["run", "member", "candidate"])
        estimate = x if given else None
        if layout == "long":
            zoom = values.to_dataframe("y").reset_index().zoom
            found = zoom.from_replicates(
                "y", "candidate", replicate="member", estimate=estimate, by="run"
            )
        else:
            zoom = chunked(values, layout).zoom
            found = zoom.from_replicates("member", dim="candidate", estimate=estimate)
        return (x if given else values.mean("member")).to_numpy(), asking(found)

    settings = {"gaps": pattern, "own": own, "shared": shared, "count": count, "given": given}
    return Input(
        settings | {"layout": layout}, truth, simulate, dependence_known=True, ratios=ratios
    )
