"""Means of normal series in time, whose own or shared noise may be autocorrelated."""

from __future__ import annotations

import numpy as np

from benchmarks.designs.choices import candidates, log_uniform
from benchmarks.designs.inputs import Input
from benchmarks.designs.means import means
from benchmarks.designs.noise import Noise


def draw(rng: np.random.Generator) -> Input:
    """Draw series of 30 to 200 years."""
    noise = Noise.draw(rng, candidates(rng), round(log_uniform(rng, 30, 200)), in_time=True)
    return means(rng, noise, in_time=True)
