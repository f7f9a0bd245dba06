"""Series in time, with the design that is fitted to them, laid out as a table or end to end."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Array, Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments

# Lags are rounded to this many binary digits, so that few differ: 1 to 8 stay, and 9 becomes 8.
_LAG_DIGITS = 3


@dataclass(frozen=True)
class Design:
    """What is known of each sample but its value. The samples are in the order of time."""

    #: The time, in usual steps.
    ticks: Floats
    #: The regressor, about its mean. Under a mean it is the time, and only shows a trend.
    x: Floats
    #: Whether the estimate is the slope on ``x``, and not the mean.
    slope: bool = False
    #: The code of the season, and the share of all times that fall in that season.
    season: Ints | None = None
    share: Floats | None = None
    #: The angle of the year, if the samples are close enough to show its cycle.
    phase: Floats | None = None

    def take(self, rows: Any) -> Design:
        """Return the design of some samples."""
        arrays = {name: v[rows] for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)

    @classmethod
    def joined(cls, designs: list[Design]) -> Design:
        """Return these designs end to end."""
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(each, name) for each in designs])
            for name in vars(designs[0])
            if all(np.ndim(getattr(each, name)) for each in designs)
        }
        return cls(slope=designs[0].slope, **arrays)


def lags_between(ticks: Floats) -> Floats:
    """Return the steps from each time to the next. Samples of one time count as neighbours."""
    lags = np.diff(ticks)
    return np.where(lags > 0, lags, 1.0)


def rounded_lags(lags: Floats) -> tuple[Floats, Ints]:
    """Return the few distinct lags that stand for these, and the place of each among them."""
    if not len(lags) or lags.min() == lags.max() == 1:
        return np.ones(1), np.zeros(len(lags), np.intp)
    fraction, exponent = np.frexp(lags)
    half, least = 1 << (_LAG_DIGITS - 1), exponent.min()
    rung = (exponent - least) * half + np.rint(2 * half * fraction).astype(np.intp) - half
    used = np.bincount(rung) > 0
    octave, place = np.divmod(used.nonzero()[0], half)
    return np.ldexp((half + place) / (2 * half), octave + least), (used.cumsum() - 1)[rung]


class Layout(ABC):
    """Several series. Each method takes arrays whose first axis runs through the samples."""

    design: Design

    @property
    @abstractmethod
    def lags(self) -> Floats:
        """The distinct lags between neighbours."""

    @abstractmethod
    def column(self, values: Array) -> Array:
        """Shape an array of the design so that it combines with the samples."""

    @abstractmethod
    def end(self, values: Array, last: bool) -> Array:
        """Return each series' first or last value."""

    @abstractmethod
    def spread(self, values: Floats) -> Floats:
        """Give each sample its series' value."""

    @abstractmethod
    def dot(self, left: Floats, right: Floats, skipped: int = 0) -> Floats:
        """Sum each series' products. The arrays may lack the first few samples of each."""

    @abstractmethod
    def dot_by_lag(self, left: Floats, right: Floats) -> Floats:
        """Sum products that belong to pairs of neighbours, along (lag, series)."""

    @abstractmethod
    def seasonal_means(self, values: Floats) -> Floats:
        """Give each sample the mean of its series in its season."""

    @property
    @abstractmethod
    def mean_weights(self) -> Floats:
        """The weights of each series' mean, in which a season has its share of all times."""

    def anomalies(self, values: Floats) -> Floats:
        """Return the values less their seasonal cycle, about the same mean."""
        if self.design.season is None:
            return values
        mean = self.spread(self.dot(self.mean_weights, values))
        return values - (self.seasonal_means(values) - mean)

    def centred(self, values: Floats) -> Floats:
        """Return the values less their seasonal means, or less their mean."""
        values = self.anomalies(values)
        return values - self.spread(self.dot(self.mean_weights, values))


@dataclass(frozen=True)
class Complete(Layout):
    """A table without gaps: a row for each time and a column for each series."""

    design: Design

    @cached_property
    def _by_lag(self) -> tuple[Floats, Floats]:
        lags, kind = rounded_lags(lags_between(self.design.ticks))
        return lags, (kind == np.arange(len(lags))[:, None]).astype(float)

    @property
    def lags(self) -> Floats:
        return self._by_lag[0]

    def column(self, values: Array) -> Array:
        return values[:, None]

    def end(self, values: Array, last: bool) -> Array:
        return np.asarray(values[-last])

    def spread(self, values: Floats) -> Floats:
        return values

    def dot(self, left: Floats, right: Floats, skipped: int = 0) -> Floats:
        if left.shape[1] == 1:
            return np.asarray(left[:, 0] @ right)
        return np.asarray(np.einsum("ij,ij->j", left, right))

    def dot_by_lag(self, left: Floats, right: Floats) -> Floats:
        members = self._by_lag[1]
        if len(members) == 1:
            return self.dot(left, right)[None]
        return (members * left.T) @ right if left.shape[1] == 1 else members @ (left * right)

    @cached_property
    def _averaging(self) -> Any:
        season = self.design.season
        assert season is not None
        shares = 1 / np.bincount(season)[season]
        return scipy.sparse.csr_array((shares, (season, np.arange(len(season)))))

    def seasonal_means(self, values: Floats) -> Floats:
        return np.asarray((self._averaging @ values)[self.design.season])

    @cached_property
    def mean_weights(self) -> Floats:
        return Ragged(self.design, Segments.single(len(self.design.x))).mean_weights[:, None]


@dataclass(frozen=True)
class Ragged(Layout):
    """Series of one sample or more, end to end, each with its own times."""

    design: Design
    runs: Segments

    @classmethod
    def of(cls, design: Design, present: Bools) -> Ragged:
        """Lay out the samples that are present in a table along (series, time)."""
        return cls(design.take(present.nonzero()[1]), Segments(present.sum(axis=1)))

    def within(self, skipped: int) -> Bools:
        """Tell whether each sample is of the same series as the one so many places before."""
        owner = self.runs.owner
        return np.asarray(owner[skipped:] == owner[: max(len(owner) - skipped, 0)])

    @cached_property
    def _by_lag(self) -> tuple[Floats, Ints]:
        """The lags, and each pair's place in their table; past its end, for one of two series."""
        within, count = self.within(1), self.runs.count
        lags, kind = rounded_lags(lags_between(self.design.ticks)[within])
        places = np.full(len(within), len(lags) * count)
        places[within] = kind * count + self.runs.owner[1:][within]
        return lags, places

    @property
    def lags(self) -> Floats:
        return self._by_lag[0]

    def column(self, values: Array) -> Array:
        return values

    def end(self, values: Array, last: bool) -> Array:
        return np.asarray(values[self.runs.starts + last * (self.runs.sizes - 1)])

    def spread(self, values: Floats) -> Floats:
        return values.repeat(self.runs.sizes)

    def dot(self, left: Floats, right: Floats, skipped: int = 0) -> Floats:
        if not skipped:
            return np.add.reduceat(left * right, self.runs.starts)
        products = np.zeros(len(self.runs.owner))
        np.multiply(left, right, out=products[skipped:], where=self.within(skipped))
        return np.add.reduceat(products, self.runs.starts)

    def dot_by_lag(self, left: Floats, right: Floats) -> Floats:
        lags, places = self._by_lag
        sums = np.bincount(places, left * right, len(lags) * self.runs.count + 1)
        return sums[:-1].reshape(len(lags), -1).astype(float, copy=False)

    @cached_property
    def seasons(self) -> tuple[Ints, Floats]:
        """A code for each sample's series and season, and the number of samples that have it."""
        season = self.design.season
        assert season is not None
        codes = self.runs.owner * (season.max() + 1) + season
        return codes, np.bincount(codes)[codes].astype(float)

    def seasonal_means(self, values: Floats) -> Floats:
        codes, counts = self.seasons
        return np.asarray(np.bincount(codes, values)[codes] / counts)

    @cached_property
    def mean_weights(self) -> Floats:
        share = self.design.share
        weights = np.ones(len(self.design.x)) if share is None else share / self.seasons[1]
        return np.asarray(weights / self.spread(self.runs.sum(weights)))
