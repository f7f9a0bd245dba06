"""Noise for raw samples: each candidate's own, what all share, and which samples are missing."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal, special

from benchmarks.designs.choices import log_uniform, pick, some, unequal

#: Each has mean 0 and variance 1, and is a function of a standard normal variable.
SHAPES = {
    "normal": lambda z: z,
    "exponential": lambda z: -special.log_ndtr(-z) - 1,
    "mild lognormal": lambda z: np.expm1(z / 2 - 1 / 8) / np.expm1(1 / 4) ** 0.5,
    "lognormal": lambda z: np.expm1(z - 1 / 2) / np.expm1(1) ** 0.5,
}
_FEWEST_SAMPLES = 3


def stationary(rng: np.random.Generator, shape: tuple[int, ...], rho: Any) -> np.ndarray:
    """Return standard normal AR(1) series along (run, unit, candidate)."""
    z, rho = rng.standard_normal(shape), np.broadcast_to(rho, shape[-1])
    for each in np.unique(rho[rho != 0]):
        shocks = z[..., rho == each]
        shocks[:, 1:] *= (1 - each**2) ** 0.5
        z[..., rho == each] = signal.lfilter([1], [1, -each], shocks, axis=1)
    return z


@dataclass(frozen=True)
class Noise:
    """Samples' deviations from their expectation. Arrays have an entry for each candidate."""

    n: int
    #: The standard deviations of each one's own noise, and of the noise that all share.
    own: np.ndarray
    shared: float
    #: The lag-1 autocorrelations of the two.
    own_rho: np.ndarray
    shared_rho: float
    #: How many samples each lacks, and whether those are its last ones or any.
    lacking: np.ndarray
    lacks_last: bool
    own_shape: str = "normal"
    #: 1 where the long tail of the own noise points up, -1 where down, and 0 where it is normal.
    own_tail: Any = 0
    shared_shape: str = "normal"

    @classmethod
    def draw(cls, rng: np.random.Generator, size: int, n: int, in_time: bool = False) -> Noise:
        """Draw normal noise. Autocorrelation that shared noise hides shows only in differences."""
        shared = pick(rng, 0, 0, log_uniform(rng, 0.3, 3), *[log_uniform(rng, 3, 100)] * 2, None)
        shared = pick(rng, 1e3, 1e4, 1e5, 1e6, 1e6) if shared is None else shared
        rho = pick(rng, 0.3, 0.5, 0.8) * in_time
        own_rho = rho * some(rng, size, pick(rng, "none", "one", "half", "all", "all", "all"))
        who = some(rng, size, pick(rng, "none", "none", "none", "one", "one", "half", "all"))
        lacking = np.ceil(who * n * pick(rng, 0.02, 0.1, 0.1, 0.3, rng.uniform(0, 0.7, size)))
        return cls(
            n,
            unequal(rng, size),
            shared,
            own_rho,
            pick(rng, 0, rho) if shared else 0,
            np.minimum(lacking, n - _FEWEST_SAMPLES).astype(int),
            pick(rng, False, False, True),
        )

    @property
    def sizes(self) -> np.ndarray:
        """How many samples each has."""
        return self.n - self.lacking

    @property
    def spread(self) -> np.ndarray:
        """The standard deviation of one sample."""
        return np.hypot(self.own, self.shared)

    @property
    def worth(self) -> np.ndarray:
        """About how many independent samples each one's are worth, at least."""
        rho = np.maximum(self.own_rho, self.shared_rho)
        return self.sizes * (1 - rho) / (1 + rho)

    def beyond_ar1(self) -> str:
        """Name the kind, if docs/validity.md says that series like these fall short."""
        own, shared = (
            (1 + rho) / (1 - rho) * sd**2
            for rho, sd in [(self.own_rho, self.own), (self.shared_rho, self.shared)]
        )
        # One part is white, and each has over a tenth of the variance of a long mean.
        mixed = (np.minimum(own, shared) > 0.1 * (own + shared)) & (self.own_rho != self.shared_rho)
        if mixed.any():
            return "AR(1) under white noise"
        # Shared noise that outweighs the rest makes them all one series.
        persistent = np.sum((self.own_rho > 0) & (own > shared)) + (self.shared_rho > 0)
        few = 0 < persistent <= 2 and self.worth.min() < 10
        return "one or two short, persistent series" if few else ""

    def settings(self) -> dict[str, Any]:
        """Return what is not 0 or normal."""
        return {
            name: value
            for name, value in vars(self).items()
            if (value != "normal" if isinstance(value, str) else np.any(value))
            and (name != "lacks_last" or self.lacking.any())
        }

    def sample(self, rng: np.random.Generator, runs: int, loading: Any = 1.0) -> np.ndarray:
        """Return noise along (run, unit, candidate), with NaN for what is missing."""
        shape = runs, self.n, len(self.own)
        z = stationary(rng, shape, self.own_rho)
        own = np.where(self.own_tail, self.own_tail * SHAPES[self.own_shape](z), z)
        shared = SHAPES[self.shared_shape](stationary(rng, (runs, self.n, 1), self.shared_rho))
        absent = np.broadcast_to(np.arange(self.n)[:, None] >= self.sizes, shape)
        if self.lacking.any() and not self.lacks_last:
            absent = rng.permuted(absent, axis=1)
        return np.where(absent, np.nan, self.own * own + loading * self.shared * shared)

    def uniform(self, rng: np.random.Generator, runs: int) -> np.ndarray:
        """Return normal noise mapped to [0, 1], which keeps its dependence."""
        return special.ndtr(self.sample(rng, runs) / self.spread)
