"""Draws of standardised errors, and how many of them a quantile needs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pdzoom.core.noise.student import Student
from pdzoom.core.noise.tails import Normal
from pdzoom.core.numerics.arrays import Floats

#: The most draws that are made without being asked for by number.
DRAW_LIMIT = 10_000_000
# The promise is 0.5%. The rest allows for the root moving more than the quantile does.
_RELATIVE_ERROR = 0.0035


@dataclass(frozen=True)
class Sampler:
    """Gaussian errors: ``latent(…) @ factor.T`` has one draw a row."""

    factor: Floats

    @property
    def studentised(self) -> float:
        """The degrees of freedom with which each error is studentised alone; 0 if it is not."""
        return 0.0

    def latent(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw the vectors that the factor mixes."""
        return rng.standard_normal((count, self.factor.shape[1]), dtype=self.factor.dtype)

    def to_z(self, raw: Floats) -> Floats:
        """Turn the size of a drawn value into standard errors."""
        return raw.astype(float)

    def to_raw(self, z: Floats) -> Floats:
        """Invert ``to_z``."""
        return z


@dataclass(frozen=True)
class PooledSampler(Sampler):
    """Multivariate t errors: one estimate of the variance serves all candidates."""

    dof: float

    def latent(self, rng: np.random.Generator, count: int) -> Floats:
        latent = super().latent(rng, count)
        latent /= np.sqrt(rng.chisquare(self.dof, (count, 1)) / self.dof)
        return latent


@lru_cache(maxsize=256)
def _log_quantiles(dof: float) -> Floats:
    quantiles: Floats = np.append(0, Student.of(dof).inverse(np.geomspace(0.999, 1e-15, 1500)))
    return np.log1p(quantiles)


def map_quantiles(z: Floats, dof: float, other: float) -> Floats:
    """Return the t quantiles with ``other`` degrees of freedom at the same levels as these."""
    return np.asarray(np.expm1(np.interp(np.log1p(z), _log_quantiles(dof), _log_quantiles(other))))


@dataclass(frozen=True)
class RotationSampler(Sampler):
    """Studentised random rotations of residuals that span ``dof`` dimensions.

    A rotation makes one random direction the mean, and leaves the others to estimate each
    candidate's variance anew. The resulting t statistic depends only on the cosine between
    the residuals and that direction. It has one degree of freedom too few, which is put back
    by quantile mapping.
    """

    dof: float

    @property
    def studentised(self) -> float:
        return self.dof

    def latent(self, rng: np.random.Generator, count: int) -> Floats:
        latent = super().latent(rng, count)
        length = (latent * latent).sum(axis=1, keepdims=True)
        if (unseen := self.dof - latent.shape[1]) > 0:
            length += rng.chisquare(unseen, (count, 1))
        latent /= np.sqrt(length)
        return latent

    def to_z(self, raw: Floats) -> Floats:
        statistic = raw * np.sqrt((self.dof - 1) / np.maximum(1 - raw * raw, 1e-300))
        return map_quantiles(statistic, self.dof - 1, self.dof)

    def to_raw(self, z: Floats) -> Floats:
        statistic = map_quantiles(z, self.dof, self.dof - 1)
        return np.asarray(statistic / np.sqrt(self.dof - 1 + statistic * statistic))


@lru_cache(maxsize=256)
def draws_needed(alpha: float, dof: float = math.inf, radius: float = 0.0) -> int:
    """Return how many draws pin down a 1 - α quantile that is at least ``radius``.

    The quantile's standard deviation is √(α(1 - α)/draws) over the density there. For the
    largest of Gaussian errors that density is at least φ(Φ⁻¹(α)), by Ehrhard's inequality. A
    heavy margin can make it smaller.
    """
    tail = Normal() if math.isinf(dof) else Student.of(dof)
    z = np.maximum(tail.quantiles(alpha, 1), radius)
    beyond, density, _ = tail.derivatives(z)
    gaussian = Normal().derivatives(Normal().quantiles(2 * alpha, 1))[1] / 2
    density = np.fmin(gaussian, alpha * density / beyond)
    needed = alpha * (1 - alpha) / float((density * z)[0] * _RELATIVE_ERROR) ** 2
    return 1000 * math.ceil(needed / 1000)


def default_draws(alpha: float, dof: float = math.inf, radius: float = 0.0) -> int:
    """Return ``draws_needed``, unless that is too many."""
    if (needed := draws_needed(alpha, dof, radius)) > DRAW_LIMIT:
        raise ValueError(
            f"Simulating at the error level {alpha:.3g} needs {needed:.2g} draws, more than the "
            f"limit of {DRAW_LIMIT:,}. Leave out cov= or joint=True (the union bound is valid "
            "and needs no draws), or choose a number with draws=."
        )
    return needed
