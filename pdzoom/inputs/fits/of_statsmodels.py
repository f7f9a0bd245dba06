"""Results of statsmodels."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks.messages import warn
from pdzoom.core.numerics.typing import Floats
from pdzoom.inputs.fits.fit import INTERCEPTS, Fit
from pdzoom.inputs.fits.formulas import factors


def _design(fit: Any) -> Floats | None:
    """Return the regressors, unless the fit has let go of them."""
    exog = np.asarray(getattr(fit.model, "exog", None))
    return exog if exog.ndim == 2 and exog.dtype != object else None


def _regressors(fit: Any, names: list[str]) -> list[str] | None:
    """Return the regressors' coefficients, less intercepts and thresholds."""
    exog, data, kind = _design(fit), getattr(fit.model, "data", None), type(fit.model).__name__
    if exog is None:
        columns = getattr(fit, "exog_names", None) or getattr(data, "xnames", None) or []
        count, place = len(columns), getattr(data, "const_idx", None)
        constant = [n == place or name in INTERCEPTS for n, name in enumerate(columns)]
    else:
        count, constant = exog.shape[1], list((np.ptp(exog, axis=0) == 0) & (exog[0] != 0))
    if kind == "NominalGEE" or (count != len(names) and not hasattr(fit, "fe_params")):
        return None
    if kind == "OrdinalGEE":
        thresholds = len(fit.model.endog_values) - 1
        constant[:thresholds] = [True] * thresholds
    return [name for name, skip in zip(names[:count], constant, strict=True) if not skip]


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


def _in_one_cluster(fit: Any, names: list[str]) -> tuple[str, ...]:
    clusters, exog = (getattr(fit, "cov_kwds", None) or {}).get("groups"), _design(fit)
    if clusters is None or exog is None or np.shape(clusters) != exog.shape[:1]:
        return ()
    codes = pd.factorize(np.asarray(clusters))[0]
    spans = (codes[column != 0] for column in exog.T)
    return tuple(n for n, own in zip(names, spans, strict=False) if len(own) and not np.ptp(own))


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
            f"The fit {cause}, so a coefficient may not be finite and its standard error may "
            "mean nothing. Look for a regressor that separates the outcomes, and refit without it."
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
    spec = getattr(data, "model_spec", None) or getattr(data, "design_info", None)
    return Fit(
        names,
        params,
        np.array(fit.cov_params(), dtype=float),
        _regressors(fit, names),
        dof=float(getattr(fit, "df_resid_inference", fit.df_resid)) if student else None,
        pooled=kind == "nonrobust",
        factors=factors(spec, names),
        unidentified=_unidentified(fit, len(names)),
        robust=kind != "nonrobust" and not hasattr(fit, "constraints"),
        in_one_cluster=_in_one_cluster(fit, names),
    )
