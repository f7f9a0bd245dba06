"""Results of pyfixest, linearmodels and lifelines.

The first two have no public name for some of what their own intervals use. Those private
attributes are read here alone, and ``make test-fits`` checks them against the real packages.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks.messages import warn
from pdzoom.inputs.fits.fit import INTERCEPTS, Factor, Fit
from pdzoom.inputs.fits.formulas import factors


def _regressors(names: list[str]) -> list[str]:
    return [name for name in names if name not in INTERCEPTS]


def _indicators(fit: Any, names: list[str]) -> dict[str, Factor]:
    """Return the factors of pyfixest's ``i()``, whose coefficients are called ``name::level``."""
    coded: dict[str, list[str]] = {}
    for name in [*names, *(getattr(fit, "_collin_vars", None) or [])]:
        if name.count(":") == 2 and "::" in name:
            coded.setdefault(name.partition("::")[0], []).append(name)
    found, data = {}, getattr(fit, "_data", None)
    for term, columns in coded.items():
        levels: list[object] = [name.partition("::")[2] for name in columns]
        seen = ["(reference)"] if data is None else sorted(map(str, data[term].dropna().unique()))
        levels += [level for level in seen if level not in levels]
        found[term] = found[f"i({term})"] = Factor(
            columns, levels, np.eye(len(levels), len(columns))
        )
    return found


def read_pyfixest(fit: Any) -> Fit | None:
    """Read a fit of feols, fepois or feglm."""
    if hasattr(fit, "all_fitted_models"):
        raise ValueError("This holds several fits. Pass one of them, from fetch_model().")
    if not hasattr(fit, "_vcov"):
        return None
    if not getattr(fit, "convergence", True):
        warn("The fit did not converge, so its standard errors may mean nothing.")
    params, kind = fit.coef(), fit._vcov_type
    names = list(params.index)
    spec = getattr(getattr(getattr(fit, "_model_spec", None), "second_stage", None), "rhs", None)
    return Fit(
        names,
        params.to_numpy(float),
        np.array(fit._vcov, dtype=float),
        _regressors(names),
        dof=float(fit._df_t) if fit._method == "feols" else None,
        pooled=kind == "iid",
        factors=factors(spec, names) | _indicators(fit, names),
        robust=kind != "iid",
    )


def read_linearmodels(fit: Any) -> Fit | None:
    """Read a panel, instrumental-variable or system fit."""
    if not all(hasattr(fit, name) for name in ("params", "cov", "conf_int")):
        return None
    names = list(fit.params.index)
    kind = str(getattr(fit, "cov_type", None) or getattr(fit, "_cov_type", "")).casefold()
    classical = kind in ("unadjusted", "homoskedastic")
    student = getattr(fit, "debiased", getattr(fit, "_debiased", False))
    return Fit(
        names,
        fit.params.to_numpy(float),
        np.array(fit.cov, dtype=float),
        # The coefficients of several equations are seldom in one unit.
        None if hasattr(fit, "equations") else _regressors(names),
        dof=float(fit.df_resid) if student else None,
        pooled=classical and not hasattr(fit, "equations"),
        factors=factors(None, names),
        robust=not classical,
    )


def read_lifelines(fit: Any) -> Fit | None:
    """Read a survival regression. Of several parameters, the covariates of the main one compete."""
    if not all(hasattr(fit, name) for name in ("params_", "variance_matrix_", "standard_errors_")):
        return None
    index, main = fit.params_.index, getattr(fit, "_primary_parameter_name", "beta_")
    names = regressors = list(index)
    if isinstance(index, pd.MultiIndex):
        names = [name if param == main else f"{param}:{name}" for param, name in index]
        regressors = [name for param, name in index if param == main]
    cov, se = np.array(fit.variance_matrix_, dtype=float), fit.standard_errors_.to_numpy(float)
    # Of a robust covariance, lifelines keeps only the diagonal.
    joint = bool(np.allclose(cov.diagonal(), se**2, rtol=1e-9, atol=0))
    spec = getattr(getattr(fit, "regressors", None), "mappings", {}).get(main)
    return Fit(
        names,
        fit.params_.to_numpy(float),
        cov if joint else np.diag(se**2),
        _regressors(regressors) or None,
        joint=joint,
        factors=factors(spec, regressors),
    )
