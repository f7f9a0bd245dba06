"""Successes out of trials, in independent arms."""

from __future__ import annotations

import numpy as np

from benchmarks.coverage.ways import asking, tidy
from benchmarks.designs.choices import candidates, log_uniform, pick, rates, unequal
from benchmarks.designs.inputs import Batch, Input

#: With this many expected successes, a control's interval all but surely lies above 0.
ENOUGH_SUCCESSES = 20


def draw(rng: np.random.Generator) -> Input:
    """Draw rates, and equal or unequal numbers of trials."""
    trials = np.ceil(log_uniform(rng, 10, 20_000) * unequal(rng, candidates(rng))).astype(int)
    pattern, truth = rates(rng, trials)
    cov = pick(rng, None, "independent", "independent")

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        hits = rng.binomial(trials, truth, (runs, len(truth)))
        frame = tidy(hits=hits, trials=trials)
        return hits / trials, asking(frame.zoom.from_counts("hits", "trials", by="run", cov=cov))

    return Input(
        {"gaps": pattern, "trials": trials, "cov": cov},
        truth,
        simulate,
        dependence_known=bool(cov),
        independent=bool(cov),
        rates=True,
        grain=1 / trials,
        ratios=bool((truth * trials >= ENOUGH_SUCCESSES).all()),
    )
