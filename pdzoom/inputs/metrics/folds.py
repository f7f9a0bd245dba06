"""The folds that the jackknife deletes in turn. All candidates of a group share them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdzoom.core.numerics.typing import Array, Floats, Ints

# The dealing of the rows moves a standard error by about 1/√(2 · folds), which is 5%.
_MOST_FOLDS = 200
# Only a class this rare is dealt evenly. Doing so for a common one would hide the chance
# variation of its share, on which accuracy, F1 and most losses depend.
_RARE = 10
# There are √n runs of n times, so that both their length and their number grow; within these.
_FEWEST_RUNS, _MOST_RUNS = 10, 50


def _shuffled(count: int) -> Ints:
    """Return an order that has no pattern, and is the same at each call."""
    return np.random.default_rng(0).permutation(count)


@dataclass(frozen=True)
class Folds:
    """Each row's fold, from 0."""

    codes: Ints
    #: Whether a fold's rows depend on each other, and whether the folds follow each other in time.
    dependent: bool = False
    in_time: bool = False

    @property
    def count(self) -> int:
        """The number of folds."""
        return int(self.codes.max(initial=-1)) + 1

    @classmethod
    def of_rows(cls, count: int, truth: Array | None) -> Folds:
        """Deal independent rows at random, but those of a rare class to different folds."""
        if count <= _MOST_FOLDS:
            return cls(np.arange(count))
        order = _shuffled(count)
        if truth is not None:
            classes = pd.factorize(truth, use_na_sentinel=False)[0]
            sizes = np.bincount(classes)
            # A truth with this many values is a measurement, and has no classes.
            if len(sizes) * _RARE < count:
                rare = np.where(sizes[classes] <= _RARE, classes, -1)
                order = order[np.argsort(rare[order], kind="stable")]
        return cls(np.argsort(order) % _MOST_FOLDS)

    @classmethod
    def of_clusters(cls, clusters: Ints) -> Folds:
        """Make each cluster a fold; or if they are many, deal them out whole."""
        distinct, codes = np.unique(clusters, return_inverse=True)
        if len(distinct) > _MOST_FOLDS:
            codes = _shuffled(len(distinct))[codes] % _MOST_FOLDS
        return cls(codes, dependent=True)

    @classmethod
    def of_times(cls, times: Floats) -> Folds:
        """Cut time into runs. Rows of one time stay together. Its keys are the columns."""
        if not np.isfinite(times).all():
            raise ValueError(
                "Some times are missing, so their rows belong to no block of time. Drop those rows."
            )
        distinct, codes = np.unique(times, axis=0, return_inverse=True)
        count = len(distinct)
        runs = min(int(np.clip(round(count**0.5), _FEWEST_RUNS, _MOST_RUNS)), count)
        return cls(codes.ravel() * runs // max(count, 1), dependent=True, in_time=True)
