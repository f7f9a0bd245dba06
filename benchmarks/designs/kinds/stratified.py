"""Runs within fixed tasks, in a micro or a macro average, perhaps weighted."""

from __future__ import annotations

import numpy as np
import xarray as xr

from benchmarks.coverage.design import as_frame
from benchmarks.coverage.ways import asking
from benchmarks.designs.choices import candidates, gaps, log_uniform, pick
from benchmarks.designs.inputs import Batch, Input
from benchmarks.designs.layouts import chunked


def draw(rng: np.random.Generator) -> Input:
    """Draw the tasks' numbers of runs and their noise, and whether the candidates share runs."""
    size = candidates(rng, 12)
    tasks = round(log_uniform(rng, 2, 30))
    counts = np.rint(np.geomspace(3, pick(rng, 3, 10, 30), tasks)).astype(int)
    task = np.arange(tasks).repeat(counts)
    weighted, macro = rng.random(2) < 0.5
    shared = pick(rng, 0, 1, 5)
    layout = pick(rng, "long", "array", "dask")
    spread = rng.lognormal(0, pick(rng, 0, 0.5), tasks)[task]
    weights = rng.lognormal(0, 0.4 * weighted, len(task))
    share = weights / (tasks * np.bincount(task, weights)[task] if macro else weights.sum())
    level = rng.normal(0, 5, tasks)[task]
    level -= share @ level
    pattern, truth = gaps(rng, np.full(size, np.linalg.norm(share * spread)))
    stated = {"strata": "task", "average": "macro" if macro else "micro"}
    stated |= {"weights": "w"} if weighted else {}
    stated |= {} if shared else {"cov": "independent"}

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        noise = rng.standard_normal((runs, len(task), size))
        noise += shared * rng.standard_normal((runs, len(task), 1))
        y = truth + level[:, None] + spread[:, None] * noise
        if layout == "long":
            frame = as_frame(y=y, w=weights[:, None], task=task[:, None])
            found = frame.zoom.from_samples("y", "candidate", by="run", unit="row", **stated)
        else:
            coords = {"task": ("unit", task), "w": ("unit", weights)}
            array = chunked(xr.DataArray(y, coords, ["run", "unit", "candidate"]), layout)
            found = array.zoom.from_samples("unit", dim="candidate", **stated)
        return share @ y, asking(found)

    settings = {"gaps": pattern, "tasks": tasks, "rows": len(task), "shared": shared}
    return Input(
        settings | {"layout": layout} | stated,
        truth,
        simulate,
        dependence_known=True,
        independent=not shared,
    )
