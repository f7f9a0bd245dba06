"""Slopes of normal series in time, whose own or shared noise may be autocorrelated."""

from __future__ import annotations

import numpy as np

from benchmarks.coverage.ways import asking
from benchmarks.designs.choices import candidates, gaps, log_uniform, pick
from benchmarks.designs.inputs import Batch, Input
from benchmarks.designs.layouts import Layout
from benchmarks.designs.noise import Noise


def _slopes(samples: np.ndarray, time: np.ndarray) -> np.ndarray:
    time = np.where(np.isnan(samples), np.nan, time)
    time -= np.nanmean(time, axis=1, keepdims=True)
    return np.nansum(time * samples, axis=1) / np.nansum(time * time, axis=1)


def draw(rng: np.random.Generator) -> Input:
    """Draw series of 30 to 120 years."""
    noise = Noise.draw(rng, candidates(rng), round(log_uniform(rng, 30, 120)), in_time=True)
    per_deviation = np.sqrt(12 / noise.worth) / noise.sizes
    pattern, truth = gaps(rng, pick(rng, noise.spread, noise.own) * per_deviation)
    ratios = pick(rng, False, False, True)
    if ratios:
        truth += log_uniform(rng, 50, 500) * (noise.spread * per_deviation).max() - truth.min()
    layout, time = Layout.draw(rng, noise, in_time=True), np.arange(noise.n)[:, None]

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        samples = truth * time + noise.sample(rng, runs)
        trends = layout.array(samples).zoom.from_trend("year", dim="candidate", **layout.stated)
        return _slopes(samples, time), asking(trends)

    return Input(
        {"gaps": pattern, **noise.settings(), **layout.settings()},
        truth,
        simulate,
        dependence_known=True,
        independent=layout.independent,
        ratios=ratios,
        falls_short=noise.beyond_ar1(),
    )
