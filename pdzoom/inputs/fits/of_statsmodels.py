"""Results of statsmodels."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks import warn
from pdzoom.core.numerics.arrays import Bools, Floats
from pdzoom.inputs.fits.clusters import read_clusterings
from pdzoom.inputs.fits.fit import Fit, varying
from pdzoom.inputs.fits.formulas import read_terms


def _design(fit: Any) -> Floats | None:
    """Return the regressors, unless the fit has let go of them."""
    exog = np.asarray(getattr(fit.model, "exog", None))
    return exog if exog.ndim == 2 and exog.dtype != object else None


def _regressors(fit: Any, names: list[str]) -> Bools | None:
    """Mark the regressors' coefficients, less intercepts and thresholds."""
    exog, data, kind = _design(fit), getattr(fit.model, "data", None), type(fit.model).__name__
    columns = getattr(fit, "exog_names", None) or getattr(data, "xnames", None) or []
    marked = varying(columns, exog)
    if exog is None and (place := getattr(data, "const_idx", None)) is not None:
        marked[place] = False
    if kind == "NominalGEE" or (len(marked) != len(names) and not hasattr(fit, "fe_params")):
        return None
    if kind == "OrdinalGEE":
        marked[: len(fit.model.endog_values) - 1] = False
    return marked


def _aligned_design(fit: Any, names: list[str]) -> Floats | None:
    """Return the regressors under their own coefficients, which others may precede."""
    exog, own = _design(fit), getattr(getattr(fit.model, "data", None), "orig_exog", None)
    if exog is None or exog.shape[1] > len(names):
        return None
    first = next(iter(getattr(own, "columns", [])), None)
    before = names.index(first) if first in names else 0
    return np.pad(exog, ((0, 0), (before, 0))) if 0 < before <= len(names) - exog.shape[1] else exog


def _unidentified(fit: Any, count: int) -> Floats | None:
    design = _design(fit)
    if design is None:
        # The covariance of least squares has the design's rank.
        rank = getattr(fit, "df_model", count) + getattr(fit.model, "k_constant", 1)
        design = getattr(fit, "normalized_cov_params", None)
        if design is None or rank >= count or not np.isfinite(design := np.asarray(design)).all():
            return None
    else:
        for name in ("weights", "freq_weights", "var_weights"):
            if (weights := np.asarray(getattr(fit.model, name, 1))).shape == design.shape[:1]:
                design = design * (weights != 0)[:, None]
    if hasattr(fit, "constraints") or design.shape[1] > count or not np.isfinite(design).all():
        return None
    lengths = np.linalg.norm(design, axis=0)
    lengths[lengths == 0] = 1.0
    _, sizes, directions = np.linalg.svd(np.linalg.qr(design / lengths, mode="r"))
    null = (directions[np.count_nonzero(sizes > 1e-12 * sizes.max()) :] / lengths).T
    null /= np.abs(null).max(axis=0, initial=0)
    return np.pad(null, ((0, count - len(null)), (0, 0)))


def _clusters(fit: Any, kind: str) -> Any:
    if kind.casefold() == "cluster":
        return fit.cov_kwds.get("groups")
    # The groups of a mixed model enter its likelihood, and no sandwich.
    sandwich = kind in ("robust", "bias_reduced") or type(fit.model).__name__ == "PHReg"
    return getattr(fit.model, "groups", None) if sandwich else None


def _specification(data: Any) -> Any:
    """Return the record of a formula, which may have come with the regressors."""
    holders = (data, getattr(data, "orig_exog", None))
    found = (
        getattr(each, name, None) for each in holders for name in ("model_spec", "design_info")
    )
    return next((each for each in found if each is not None), None)


def _warn_if_unsettled(fit: Any) -> None:
    # A constrained fit is a shell around the one that was really run.
    run = getattr(fit, "results_constrained", fit)
    details = getattr(run, "mle_retvals", None) or {}
    converged = details.get("converged", True) and getattr(run, "converged", True)
    # Iterated least squares reports convergence while a coefficient is still running away.
    binary = type(getattr(fit.model, "family", None)).__name__ == "Binomial"
    binary = binary and _design(fit) is not None
    if not converged or (binary and np.abs(np.asarray(fit.predict()) - 0.5).max() > 0.5 - 1e-9):
        cause = "predicts some outcomes perfectly" if converged else "did not converge"
        warn(
            f"The fit {cause}, so a coefficient may not be finite and its standard error may be "
            "meaningless. Look for a regressor that separates the outcomes, and refit without it."
        )


def read(fit: Any) -> Fit | None:
    """Read a result, or return None if it is none."""
    if hasattr(fit, "fe_mean") and hasattr(fit, "vcp_mean"):
        raise TypeError(
            "A Bayesian mixed fit gives posterior means, which are shrunk already and have no "
            "standard errors. Fit the candidates as fixed effects, as with GLM or GEE."
        )
    if not all(hasattr(fit, name) for name in ("params", "cov_params", "model")):
        return None
    params, data = np.array(fit.params, dtype=float), getattr(fit.model, "data", None)
    if params.ndim != 1:
        raise ValueError(
            f"The fit has several equations (its params have the shape {params.shape}). Pass "
            "the coefficients that compete to from_arrays(estimate, cov=…)."
        )
    if isinstance(fit.params, pd.Series):
        names = list(fit.params.index)
    else:
        names = list(getattr(data, "param_names", None) or fit.exog_names)
    _warn_if_unsettled(fit)
    student, kind = getattr(fit, "use_t", False), getattr(fit, "cov_type", "nonrobust")
    design = _aligned_design(fit, names)
    return Fit(
        names,
        params,
        np.array(fit.cov_params(), dtype=float),
        _regressors(fit, names),
        dof=float(getattr(fit, "df_resid_inference", fit.df_resid)) if student else None,
        pooled=kind == "nonrobust",
        terms=read_terms(_specification(data), names, design),
        design=design,
        unidentified=_unidentified(fit, len(names)),
        robust=kind != "nonrobust" and not hasattr(fit, "constraints"),
        clusterings=read_clusterings(_clusters(fit, kind)),
    )
