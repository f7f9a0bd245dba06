"""Means of unbounded samples, which several kinds of input make from their own noise."""

from __future__ import annotations

import numpy as np
from scipy import stats

from benchmarks.designs.choices import gaps, log_uniform, pick
from benchmarks.designs.inputs import Batch, Input
from benchmarks.designs.layouts import Layout
from benchmarks.designs.noise import Noise

# One doubtful control refuses a ratio for its whole batch, so it must be this unlikely.
_DOUBTFUL = 1e-7


def means(
    rng: np.random.Generator,
    noise: Noise,
    in_time: bool = False,
    falls_short: str = "",
    *,
    paired_gaps: bool = False,
    proportional: bool = False,
) -> Input:
    """Add true values and a layout. Shared noise is added to the values, or multiplies them.

    ``paired_gaps`` makes the gaps as small as the differences' errors, and ``proportional`` makes
    them large and the shared noise multiplicative. Otherwise these are drawn too.
    """
    se = noise.spread / np.sqrt(noise.worth)
    # Gaps are close either for the values, or for the differences, in which shared noise cancels.
    paired = noise.own / np.sqrt(noise.worth)
    pattern, offsets = gaps(rng, paired if paired_gaps else pick(rng, se, paired))
    multiplies = proportional or (noise.shared >= 1 and pick(rng, False, True))
    if multiplies:
        level = noise.shared / pick(rng, 0.05, 0.2, 0.5)
        # Each stays within a factor of 2 of the level, and large lifts are common.
        largest = max(np.abs(offsets).max(), 1e-300)
        small = paired_gaps or (not proportional and pick(rng, False, True))
        loading = 2 ** (offsets / (max(largest, level) if small else largest))
        truth = level * loading
    else:
        level = pick(rng, 0, log_uniform(rng, 20, 500) * se.max() - offsets.min())
        truth, loading = level + offsets, 1.0
    layout = Layout.draw(rng, noise, in_time)

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        samples = truth + noise.sample(rng, runs, loading)
        return np.nanmean(samples, axis=1), layout.means(samples)

    reach = stats.t.isf(_DOUBTFUL, np.maximum(noise.worth - 1, 1)) * se * loading
    return Input(
        {"gaps": pattern, **noise.settings(), "multiplicative": multiplies, **layout.settings()},
        truth,
        simulate,
        dependence_known=True,
        independent=layout.independent,
        ratios=bool((truth > reach).all()),
        falls_short=falls_short or noise.beyond_ar1(),
    )
