"""Estimates with normal errors, whose size is known or estimated, on their own or the log scale."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.coverage.ways import Ask, asking, tidy
from benchmarks.designs.choices import candidates, gaps, log_uniform, pick, unequal
from benchmarks.designs.inputs import Batch, Input
from benchmarks.designs.layouts import chunked


def _passed(x: np.ndarray, se: np.ndarray, layout: str, stated: dict[str, Any]) -> Ask:
    if layout == "long":
        return asking(tidy(estimate=x, se=se).zoom, by="run", **stated)
    dims = ["run", "candidate"]
    data = xr.Dataset({"estimate": (dims, x), "se": (dims, np.broadcast_to(se, x.shape))})
    return asking(chunked(data, layout).zoom, dim="candidate", **stated)


def draw(rng: np.random.Generator) -> Input:
    """Draw errors with up to three shared factors, and what is stated of them."""
    size, cov = candidates(rng), pick(rng, None, "independent", "matrix", "matrix")
    own = unequal(rng, size)
    shared = pick(rng, log_uniform(rng, 0.3, 10), log_uniform(rng, 1, 1e6), 1e6)
    shared *= cov != "independent"
    loadings = pick(rng, np.ones((size, 1)), rng.normal(size=(size, rng.integers(1, 4))))
    mixing = np.column_stack([np.diag(own), shared * loadings])
    se = np.linalg.norm(mixing, axis=1)
    pattern, truth = gaps(rng, pick(rng, se, own))
    logged, dof = pick(rng, False, False, False, True), pick(rng, None, None, None, 4, 10, 30)
    if logged:
        unit = pick(rng, 0.02, 0.3) / se.max()
        mixing, se, truth = unit * mixing, unit * se, unit * truth
    else:
        truth = truth + pick(rng, 0, log_uniform(rng, 20, 500) * se.max() - truth.min())
    layout, natural = pick(rng, *["long", "array"] * 4, "dask"), np.exp if logged else np.asarray
    stated = {"cov": cov} | ({"scale": "log"} if logged else {}) | ({"dof": dof} if dof else {})

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        x = natural(truth + rng.standard_normal((runs, mixing.shape[1])) @ mixing.T)
        if cov == "matrix":
            matrix = mixing @ mixing.T
            matrix = pd.DataFrame(matrix) if layout == "long" else matrix
            return x, _passed(x, se, layout, stated | {"cov": matrix})
        shown = se * np.sqrt(rng.chisquare(dof, x.shape) / dof) if dof else se
        return x, _passed(x, shown, layout, stated)

    if cov == "matrix":
        # One matrix serves all the runs of a batch, so it cannot be an estimated one.
        stated.pop("dof", None)
    settings = {"gaps": pattern, "se": se, "own": own, "shared": shared}
    return Input(
        settings | {"loadings": loadings.T, "layout": layout} | stated,
        natural(truth),
        simulate,
        dependence_known=bool(cov),
        independent=cov == "independent",
        normal="dof" not in stated,
        ratios=logged or bool((truth > 20 * se).all()),
        logged=logged,
    )
