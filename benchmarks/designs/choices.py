"""Random choices that the kinds of input share."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from benchmarks.coverage.ways import ALPHA


def pick(rng: np.random.Generator, *options: Any) -> Any:
    """Return one of the options as it is. Repeat an option to make it more likely."""
    return options[rng.integers(len(options))]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """Return a number of two digits whose logarithm is uniform."""
    return float(f"{low * (high / low) ** rng.random():.2g}")


def candidates(rng: np.random.Generator, most: int = 40) -> int:
    """Return a number of candidates. Small ones are common, since they spend all of α."""
    return round(log_uniform(rng, 2, most))


def some(rng: np.random.Generator, size: int, who: str) -> np.ndarray:
    """Mark "none" of the candidates, "one", "half" or "all"."""
    return rng.permutation(size) < {"none": 0, "one": 1, "half": size // 2, "all": size}[who]


def unequal(rng: np.random.Generator, size: int) -> np.ndarray:
    """Return factors around 1 that are equal, or up to a hundredfold apart."""
    return pick(rng, 1, 1, 3, 10, 100) ** rng.uniform(-0.5, 0.5, size)


def gaps(rng: np.random.Generator, se: np.ndarray) -> tuple[str, np.ndarray]:
    """Return a pattern of true values around 0 for these standard errors, and its name."""
    size, place = len(se), rng.permutation(len(se))
    radii = {
        "all tied": np.zeros(size),
        "some tied": 8.0 * (place > rng.integers(size - 1)),
        "close": 0.2 * (place > 0),
        "one ahead": rng.uniform(0.5, 4.5) * (place > 0),
        "one clear": 30.0 * (place > 0),
        "one behind": 8.0 * (place == size - 1),
        "spread": rng.uniform(0, log_uniform(rng, 0.5, 10), size),
    }
    name, sign = pick(rng, *radii), pick(rng, -1, -1, -1, 1)
    unit = pick(rng, np.median(se), (se + se[place.argmin()]) / 2)
    return name + ", mirrored" * (sign > 0), sign * radii[name] * unit * stats.norm.isf(
        ALPHA / 2 / size
    )


def rates(rng: np.random.Generator, trials: np.ndarray) -> tuple[str, np.ndarray]:
    """Return true rates whose gaps suit these numbers of trials, and the pattern's name."""
    name, offsets = gaps(rng, 0.5 / np.sqrt(trials))
    angles = np.arcsin(pick(rng, 0.01, 0.05, 0.2, 0.5, 0.5, 0.8, 0.95) ** 0.5) + offsets
    return name, np.clip(np.sin(np.clip(angles, 0, np.pi / 2)) ** 2, 0.002, 0.998)
