"""What the user states about raw samples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pdzoom.checks import scalars
from pdzoom.checks.messages import quote
from pdzoom.data.fields import Column, Values
from pdzoom.data.means import BoundedMeans, Dependence, Means, Moments
from pdzoom.inputs.reading.description import drops, is_independent, is_matrix

SAMPLING = """
joint : bool, default False
    Use the dependence between candidates that share their units, found by resampling. Those
    observed on other units than most are still covered, by the union bound.
bounds : (low, high), optional
    Limits that every observation must respect. Hoeffding's bound then replaces the t tail, and
    is valid at any sample size; ``se`` is its scale, (high - low) / (2√n).
cov : None or "independent", optional
    None allows any dependence between the candidates.
missing : {"raise", "drop"}, default "raise"
    What to do with a candidate that has one observation, and so no standard error.
"""


@dataclass(frozen=True)
class Sampling:
    """The keywords of ``SAMPLING``, checked."""

    dependence: Dependence
    bounds: tuple[float, float] | None
    drop: bool

    @property
    def joint(self) -> bool:
        """Whether the dependence is found by resampling."""
        return self.dependence == "joint by resampling"

    def evidence(self, mean: Values, moments: Moments) -> Means | BoundedMeans:
        """Return what samples with these moments say of their means."""
        estimate = Column(mean, "The mean of the samples")
        if self.bounds is None:
            return Means(
                estimate=estimate, drop=self.drop, moments=moments, dependence=self.dependence
            )
        independent = self.dependence == "independent"
        return BoundedMeans(
            estimate=estimate, moments=moments, bounds=self.bounds, independent=independent
        )


def _read_bounds(bounds: Any) -> tuple[float, float]:
    try:
        low, high = (float(end) for end in bounds)
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise ValueError(f"bounds must be finite (low, high) with low < high, not {quote(bounds)}.")
    return low, high


def read_sampling(joint: bool, bounds: Any, cov: str | None, missing: str) -> Sampling:
    """Check the assumptions about raw samples."""
    if is_matrix(cov):
        raise ValueError('With raw samples cov must be None or "independent"; see joint=True.')
    if scalars.flag("joint", joint) and (cov is not None or bounds is not None):
        raise ValueError(
            "joint=True learns the dependence by resampling, so it cannot be given with "
            f"{'cov' if bounds is None else 'bounds'}=."
        )
    stated: Dependence = "independent" if is_independent(cov) else "any dependence"
    return Sampling(
        "joint by resampling" if joint else stated,
        None if bounds is None else _read_bounds(bounds),
        drops(missing),
    )
