"""The samples behind slopes: what is left of each series once its line is taken away."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdzoom.core.noise.samples.storage import Samples
from pdzoom.core.noise.samples.tables import Cross
from pdzoom.core.numerics.typing import Array, Bools, Floats, Ints


@dataclass(frozen=True)
class Detrended(Samples):
    """Series that are observed at the same times, though each may have gaps."""

    samples: Samples
    times: Floats

    @property
    def fitted(self) -> int:
        return 2

    def _weights(self, present: Bools) -> Floats:
        """Return the weights of each slope, at length 1."""
        centre = (present @ self.times / present.sum(axis=-1))[..., None]
        weights = (self.times - centre) * present
        return np.asarray(weights / np.linalg.norm(weights, axis=-1, keepdims=True))

    def block(self, index: Ints) -> Array:
        values = self.samples.block(index).astype(float)
        values -= np.fmax.reduce(values, axis=-1, keepdims=True)
        weights = self._weights(~np.isnan(values))
        return np.asarray(values - weights * np.nansum(weights * values, axis=-1, keepdims=True))

    def loaded(self, index: Ints) -> tuple[Samples, Ints]:
        samples, places = self.samples.loaded(index)
        return Detrended(samples, self.times), places

    def _correlation(self, residuals: Floats, present: Bools, cross: Cross) -> Floats:
        correlation = cross(residuals, residuals)
        if present.all():
            return correlation
        # A gap at one end parts two slopes by more than it does two means.
        seen, weights = (
            present / np.sqrt(present.sum(axis=-1, keepdims=True)),
            self._weights(present),
        )
        return np.nan_to_num(correlation * cross(weights, weights) / cross(seen, seen))
