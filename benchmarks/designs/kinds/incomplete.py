"""Samples of units that differ far more than the candidates do, where some lack a few units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from benchmarks.designs.choices import candidates, log_uniform, pick, some
from benchmarks.designs.inputs import Input
from benchmarks.designs.means import means
from benchmarks.designs.noise import Noise


def draw(rng: np.random.Generator) -> Input:
    """Draw who lacks how many units at random, and how skewed the units' effects are."""
    size, n = candidates(rng, 12), round(log_uniform(rng, 40, 200))
    who = some(rng, size, pick(rng, "one", "one", "half", "all"))
    noise = replace(
        Noise.draw(rng, size, n),
        shared=log_uniform(rng, 3, 100),
        shared_shape=pick(rng, "normal", "exponential", "lognormal", "lognormal"),
        lacking=np.ceil(who * n * pick(rng, 0.02, 0.1, 0.1, 0.3)).astype(int),
        lacks_last=False,
    )
    return means(rng, noise, paired_gaps=True)
