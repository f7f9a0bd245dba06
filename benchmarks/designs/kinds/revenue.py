"""Independent arms of any sizes, whose users spend nothing or a lognormal amount."""

from __future__ import annotations

import numpy as np

from benchmarks.coverage.ways import as_array
from benchmarks.designs.choices import candidates, gaps, log_uniform, pick
from benchmarks.designs.inputs import Batch, Input

# With so many buyers in each arm, no control comes near 0.
_BUYERS_FOR_RATIOS = 200


def draw(rng: np.random.Generator) -> Input:
    """Draw the arms' sizes and the share of buyers. An arm's effect multiplies what is spent."""
    size, buying = candidates(rng, 6), pick(rng, 1, 0.3, 0.05)
    users = np.rint(log_uniform(rng, 25, 300) / buying * pick(rng, 1, 1, 9) ** rng.random(size))
    users = users.clip(max=3000)
    pattern, offsets = gaps(rng, np.sqrt((np.e / buying - 1) / users))
    truth = log_uniform(rng, 0.1, 100) * np.exp(offsets.clip(-1, 1))

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        shape = runs, int(users.max()), size
        samples = truth * rng.lognormal(-0.5, 1, shape) * (rng.random(shape) < buying) / buying
        samples[:, np.arange(shape[1])[:, None] >= users] = np.nan
        return np.nanmean(samples, axis=1), as_array(samples, cov="independent")

    return Input(
        {"gaps": pattern, "users": users, "buying": buying},
        truth,
        simulate,
        dependence_known=True,
        independent=True,
        ratios=bool(users.min() * buying >= _BUYERS_FOR_RATIOS),
    )
