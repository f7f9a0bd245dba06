"""What the user states about raw samples, and the standard errors that follow."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pdzoom.checks import scalars
from pdzoom.checks.messages import quote
from pdzoom.core.noise.tails import SubGaussian
from pdzoom.data.scales import Scale
from pdzoom.inputs.reading.description import Model, is_matrix, read_model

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


def read_sampling(joint: bool, bounds: Any, cov: str | None, missing: str) -> Model:
    """Check the assumptions about raw samples."""
    if is_matrix(cov):
        raise ValueError('With raw samples cov must be None or "independent"; see joint=True.')
    if scalars.flag("joint", joint) and (cov is not None or bounds is not None):
        raise ValueError(
            "joint=True learns the dependence by resampling, so it cannot be given with "
            f"{'cov' if bounds is None else 'bounds'}=."
        )
    model = replace(
        read_model(cov=cov, missing=missing, student=bounds is None),
        resampled=joint,
        titles={"estimate": "The mean of the samples"},
        why_missing=" A candidate with one observation has none, unless bounds= is given.",
    )
    if bounds is None:
        return model
    try:
        low, high = (float(end) for end in bounds)
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise ValueError(f"bounds must be finite (low, high) with low < high, not {quote(bounds)}.")
    return replace(model, tail=SubGaussian(), scale=Scale(bounds=(low, high)))


def sample_fields(size: Any, squares: Any, model: Model) -> dict[str, Any]:
    """Return the error fields of means, from sample sizes and sums of squared deviations."""
    if model.scale.bounds:
        # Hoeffding: a mean of n values in [low, high] is sub-Gaussian with this scale.
        low, high = model.scale.bounds
        return {"se": (high - low) / 2 / np.sqrt(np.maximum(size, 1))}
    dof = np.maximum(size - 1, 1)
    return {"se": np.sqrt(squares / (dof * np.maximum(size, 1))), "dof": dof}
