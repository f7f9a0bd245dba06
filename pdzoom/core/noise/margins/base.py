"""Intervals that are reported in place of estimate ± z·se, inside which they lie."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pdzoom.core.numerics.typing import Bools, Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Exact(ABC):
    """Each candidate's own confidence limits, on the scale of the contest's estimates."""

    negated: bool = False

    @abstractmethod
    def take(self, rows: Ints | slice) -> Self:
        """Return the limits of these candidates."""

    @abstractmethod
    def _end(self, level: Floats, upper: bool) -> Floats:
        """Return ``end`` for estimates that have their own sign."""

    def end(self, level: Floats, upper: bool) -> Floats:
        """Return the limits that the true values pass with at most this chance."""
        return -self._end(level, not upper) if self.negated else self._end(level, upper)

    def _reaches(self, level: Floats, value: Floats, upper: bool) -> Bools:
        end = self._end(level, upper)
        return end >= value if upper else end <= value

    def reaches(self, level: Floats, value: Floats, upper: bool) -> Bools:
        """Tell whether each limit is at a value or beyond. That may be quicker than finding it."""
        if self.negated:
            return self._reaches(level, -value, not upper)
        return self._reaches(level, value, upper)

    def mirrored(self) -> Self:
        """Return the limits for estimates whose sign has been changed."""
        return replace(self, negated=not self.negated)

    def plain(self, values: Floats) -> Floats:
        """Return values on the scale on which differences are taken."""
        return values

    def slope(self, low: Floats, high: Floats) -> Floats:
        """Return the steepest slope of ``plain`` between two values."""
        return np.ones_like(low)


@dataclass(frozen=True)
class Magnitudes(Exact):
    """Limits for estimates that were made positive. The upper one also bounds the magnitude."""

    signed: Exact
    flipped: Bools

    def take(self, rows: Ints | slice) -> Magnitudes:
        return Magnitudes(self.signed.take(rows), self.flipped[rows])

    def _end(self, level: Floats, upper: bool) -> Floats:
        low, high = self.signed.end(level, False), self.signed.end(level, True)
        return np.maximum(high, -low) if upper else np.where(self.flipped, -high, low)
