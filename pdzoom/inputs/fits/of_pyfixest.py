"""Results of pyfixest.

It has no public name for its covariance, its design or its clusters. Those private attributes are
read here alone, and ``make test-fits`` checks them against the real package.
"""

from __future__ import annotations

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks import warn
from pdzoom.core.numerics.arrays import Floats
from pdzoom.inputs.fits.clusters import read_clusterings
from pdzoom.inputs.fits.fit import Clustering, Fit, varying
from pdzoom.inputs.fits.formulas import read_terms


def _design(fit: Any, spec: Any, names: list[str]) -> Floats | None:
    """Return the regressors as they were before fixed effects were taken out, if possible."""
    if spec is None:
        return None
    kept = getattr(fit, "_X_untransformed", np.empty(0))
    if not fit._has_fixef and np.shape(kept)[1:] == (len(spec.column_names),):
        return pd.DataFrame(kept, columns=list(spec.column_names))[names].to_numpy(float)
    module = sys.modules.get("pyfixest.estimation.formula.factor_interaction")
    # Making them anew is slow, and with fixed effects only the count of clusters needs them.
    if module is None or not hasattr(fit, "_data") or (fit._has_fixef and not fit._is_clustered):
        return None
    context = {"i": module.factor_interaction, **(fit._context or {})}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The fit has given them already.
        made = spec.formula.get_model_matrix(fit._data, context=context)
    return np.asarray(made[names], dtype=float) if set(names) <= set(made.columns) else None


def _clusterings(fit: Any) -> list[Clustering]:
    names = list(fit._clustervar) if fit._is_clustered else []
    if names and hasattr(fit, "_cluster_df"):
        return read_clusterings(fit._cluster_df[names], names)
    return [Clustering(count, name=name) for name, count in zip(names, fit._G, strict=False)]


def read(fit: Any) -> Fit | None:
    """Read a fit of feols, fepois or feglm, or return None if it is none."""
    if hasattr(fit, "all_fitted_models"):
        raise ValueError("This holds several fits. Pass one of them, from fetch_model().")
    if not hasattr(fit, "_vcov"):
        return None
    if not getattr(fit, "convergence", True):
        warn(
            "The fit did not converge, so its standard errors may be meaningless. Refit until it "
            "converges."
        )
    params, kind = fit.coef(), fit._vcov_type
    names = list(params.index)
    spec = getattr(getattr(getattr(fit, "_model_spec", None), "second_stage", None), "rhs", None)
    design = _design(fit, spec, names)
    return Fit(
        names,
        params.to_numpy(float),
        np.array(fit._vcov, dtype=float),
        # Fixed effects leave no constant.
        np.ones(len(names), dtype=bool) if fit._has_fixef else varying(names, design),
        dof=float(fit._df_t) if fit._method == "feols" else None,
        pooled=kind == "iid",
        terms=read_terms(spec, names, design),
        design=design,
        robust=kind != "iid",
        clusterings=_clusterings(fit),
    )
