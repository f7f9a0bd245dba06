"""Samples that a shared factor multiplies, with large lifts: it cancels only in their ratios."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from benchmarks.designs.choices import candidates, log_uniform, pick
from benchmarks.designs.inputs import Input
from benchmarks.designs.means import means
from benchmarks.designs.noise import Noise


def draw(rng: np.random.Generator) -> Input:
    """Draw complete samples that are autocorrelated, or whose shared factor may be skewed."""
    size, in_time = candidates(rng, 12), pick(rng, True, True, False)
    noise = replace(
        Noise.draw(rng, size, round(log_uniform(rng, 60, 150))),
        shared=log_uniform(rng, 5, 300),
        own_rho=np.full(size, pick(rng, 0.5, 0.8) * in_time),
        shared_shape="normal" if in_time else pick(rng, "normal", "mild lognormal", "lognormal"),
        lacking=np.zeros(size, dtype=int),
    )
    return means(rng, noise, in_time, proportional=True)
