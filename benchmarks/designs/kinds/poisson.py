"""Events over an exposure, in independent arms."""

from __future__ import annotations

import numpy as np

from benchmarks.coverage.ways import asking, tidy
from benchmarks.designs.choices import candidates, log_uniform, pick, unequal
from benchmarks.designs.inputs import Batch, Input

# With this many expected events, a control's interval all but surely lies above 0.
_ENOUGH_EVENTS = 30


def draw(rng: np.random.Generator) -> Input:
    """Draw rates whose best is 1, and equal or unequal exposures."""
    exposure = log_uniform(rng, 0.2, 500) * unequal(rng, candidates(rng))
    gap = pick(rng, 0.0, 0.5, 3.0, 8.0)
    behind = gap * rng.random(len(exposure)) * (np.arange(len(exposure)) > 0)
    truth = np.maximum(1 - behind / 2 / np.sqrt(exposure), 0.05) ** 2
    cov = pick(rng, None, "independent", "independent")

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        hits = rng.poisson(truth * exposure, (runs, len(truth)))
        zoom = tidy(hits=hits, exposure=exposure).zoom
        return hits / exposure, asking(
            zoom.from_counts("hits", exposure="exposure", by="run", cov=cov)
        )

    return Input(
        {"gaps": gap, "exposure": exposure, "cov": cov},
        truth,
        simulate,
        dependence_known=bool(cov),
        independent=bool(cov),
        rates=True,
        grain=1 / exposure,
        ratios=bool((truth * exposure >= _ENOUGH_EVENTS).all()),
    )
