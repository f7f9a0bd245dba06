"""Samples whose own noise is skewed in some candidates or all, or whose shared noise is."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from benchmarks.designs.choices import candidates, log_uniform, pick, some
from benchmarks.designs.inputs import Input
from benchmarks.designs.means import means
from benchmarks.designs.noise import Noise

_SKEWED = ("exponential", "mild lognormal", "lognormal")
# The smallest skewed cell that docs/validity.md promises has 20 candidates of 10 samples.
_FEWEST_EACH, _FEWEST_IN_ALL = 10, 200


def _falls_short(noise: Noise) -> str:
    if np.ptp(noise.own_tail):
        return "candidates differ in shape"
    if noise.sizes.min() < _FEWEST_EACH or noise.sizes.sum() < _FEWEST_IN_ALL:
        return "too few observations to show skew"
    return ""


def draw(rng: np.random.Generator) -> Input:
    """Draw who is skewed. Under normal shared noise, only the differences show it."""
    size = candidates(rng)
    noise = Noise.draw(rng, size, round(log_uniform(rng, 10, 200)))
    if noise.shared and pick(rng, True, True, False):
        noise = replace(noise, shared_shape=pick(rng, *_SKEWED))
    if noise.shared_shape == "normal" or pick(rng, True, False, False):
        tail = some(rng, size, pick(rng, "one", "half", "all", "all", "all", "all")) * 1
        tail = pick(rng, tail, 2 * tail - 1) * pick(rng, 1, -1)
        noise = replace(noise, own_shape=pick(rng, *_SKEWED), own_tail=tail)
    return means(rng, noise, falls_short=_falls_short(noise))
