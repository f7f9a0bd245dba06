"""Few replicates, whose variances are pooled or moderated."""

from __future__ import annotations

import numpy as np

from benchmarks.designs.choices import gaps, log_uniform, pick
from benchmarks.designs.inputs import Batch, Input
from benchmarks.designs.layouts import Layout


def draw(rng: np.random.Generator) -> Input:
    """Draw how alike the variances are, how much the units share, and who lacks a replicate."""
    size, n = round(log_uniform(rng, 3, 100)), pick(rng, 2, 3, 3, 5, 8)
    equal_var, shared = pick(rng, True, "moderated"), pick(rng, 0, 0, 1, 5)
    spread = 0 if equal_var is True else pick(rng, 0, 0.3, 0.5)
    lacking = (rng.random(size) < pick(rng, 0, 0, 0.3)) & (n > 2)
    pattern, truth = gaps(rng, np.full(size, n**-0.5))
    stated = {"equal_var": equal_var} | pick(rng, {}, {} if shared else {"cov": "independent"})
    layout = Layout(pick(rng, "long", "wide", "array", "dask"), stated, False)

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        # The variances are exchangeable, so each run has its own.
        sd = rng.lognormal(0, spread, (runs, 1, size))
        samples = truth + sd * rng.standard_normal((runs, n, size))
        samples += shared * rng.standard_normal((runs, n, 1))
        samples[:, 0, lacking] = np.nan
        return np.nanmean(samples, axis=1), layout.means(samples)

    settings = {"gaps": pattern, "n": n, "shared": shared, "spread": spread}
    return Input(
        settings | {"lacking": int(lacking.sum())} | layout.settings(),
        truth,
        simulate,
        dependence_known=True,
        independent=layout.independent,
    )
