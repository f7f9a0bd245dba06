"""Samples in [0, 1] with ``bounds=``, which are the more skewed the nearer their mean is to 0."""

from __future__ import annotations

import numpy as np

from benchmarks.designs.choices import candidates, log_uniform, rates, unequal
from benchmarks.designs.inputs import Batch, Input
from benchmarks.designs.kinds.counts import ENOUGH_SUCCESSES
from benchmarks.designs.layouts import Layout
from benchmarks.designs.noise import Noise

# Gaffke's limits take far longer for each sample than any others.
_MOST_SAMPLES = 100


def draw(rng: np.random.Generator) -> Input:
    """Draw means, and how much of the range each candidate's samples span."""
    size = candidates(rng, 12)
    noise = Noise.draw(rng, size, round(log_uniform(rng, 5, _MOST_SAMPLES / size)))
    pattern, truth = rates(rng, 4 * noise.sizes)
    span, layout = unequal(rng, size), Layout.draw(rng, noise, joint=False)
    span /= span.max()

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        # A uniform variable to the power 1/μ - 1 has the mean μ.
        samples = (1 - span) * truth + span * noise.uniform(rng, runs) ** (1 / truth - 1)
        return np.nanmean(samples, axis=1), layout.means(samples, bounds=(0, 1))

    return Input(
        {"gaps": pattern, "span": span, **noise.settings(), **layout.settings()},
        truth,
        simulate,
        dependence_known=True,
        independent=layout.independent,
        grain=1 / noise.sizes,
        ratios=bool((truth * noise.sizes >= ENOUGH_SUCCESSES / 2).all()),
    )
