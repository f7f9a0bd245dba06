"""Samples of 0 and 1, which agree the more the more noise they share, and may persist in time."""

from __future__ import annotations

import numpy as np

from benchmarks.designs.choices import candidates, log_uniform, pick, rates
from benchmarks.designs.inputs import Batch, Input
from benchmarks.designs.kinds.counts import ENOUGH_SUCCESSES
from benchmarks.designs.layouts import Layout
from benchmarks.designs.noise import Noise


def draw(rng: np.random.Generator) -> Input:
    """Draw rates, and the normal noise that is cut at them."""
    in_time = pick(rng, False, False, False, True)
    noise = Noise.draw(rng, candidates(rng, 25), round(log_uniform(rng, 20, 250)), in_time)
    pattern, truth = rates(rng, noise.sizes * pick(rng, 1, 10))
    layout = Layout.draw(rng, noise, in_time)

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        chance = noise.uniform(rng, runs)
        samples = np.where(np.isnan(chance), np.nan, chance < truth)
        return np.nanmean(samples, axis=1), layout.means(samples)

    return Input(
        {"gaps": pattern, **noise.settings(), **layout.settings()},
        truth,
        simulate,
        dependence_known=True,
        independent=layout.independent,
        rates=True,
        falls_short=noise.beyond_ar1(),
        grain=1 / noise.worth,
        ratios=bool((truth * noise.worth >= ENOUGH_SUCCESSES).all()),
    )
