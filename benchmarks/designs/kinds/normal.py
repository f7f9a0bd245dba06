"""Normal samples."""

from __future__ import annotations

import numpy as np

from benchmarks.designs.choices import candidates, log_uniform
from benchmarks.designs.inputs import Input
from benchmarks.designs.means import means
from benchmarks.designs.noise import Noise


def draw(rng: np.random.Generator) -> Input:
    """Draw from few samples to many."""
    return means(rng, Noise.draw(rng, candidates(rng), round(log_uniform(rng, 4, 100))))
