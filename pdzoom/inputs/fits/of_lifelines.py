"""Results of lifelines.

It has no public name for a model's main parameter, its constant columns or its clusters. Those
private attributes are read here alone, and ``make test-fits`` checks them.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.inputs.fits.clusters import read_clusterings
from pdzoom.inputs.fits.fit import Block, Fit, Term
from pdzoom.inputs.fits.formulas import read_terms


def _prefixed(term: Term, prefix: str) -> Term:
    """Return a term of another parameter than the main one."""

    def block(own: Block) -> Block:
        factors = [replace(factor, name=prefix + factor.name) for factor in own.factors]
        return Block(factors, [prefix + name for name in own.columns])

    columns = [prefix + name for name in term.columns]
    return replace(
        term, name=prefix + term.name, columns=columns, blocks=[*map(block, term.blocks)]
    )


def read(fit: Any) -> Fit | None:
    """Read a survival regression. Of several parameters, the covariates of the main one compete."""
    if hasattr(fit, "cumulative_hazards_") and hasattr(fit, "cumulative_variance_"):
        raise TypeError(
            "The coefficients of Aalen's additive model vary with time, so they have no single "
            "estimates to compare. The standard errors in its summary also ignore the dependence "
            "between the points of a cumulative curve. Fit CoxPHFitter or an AFT model."
        )
    if not all(hasattr(fit, name) for name in ("params_", "variance_matrix_", "standard_errors_")):
        return None
    index, main = fit.params_.index, getattr(fit, "_primary_parameter_name", "beta_")
    names, regressors = list(index), np.ones(len(index), dtype=bool)
    if isinstance(index, pd.MultiIndex):
        names = [name if param == main else f"{param}:{name}" for param, name in index]
        constant = getattr(fit, "_cols_to_not_penalize", pd.Series())
        regressors = np.array(
            [key[0] == main and key[1] != "Intercept" and not constant.get(key) for key in index]
        )
    cov, se = np.array(fit.variance_matrix_, dtype=float), fit.standard_errors_.to_numpy(float)
    # Of a robust covariance, lifelines keeps only the diagonal.
    joint = bool(np.allclose(cov.diagonal(), se**2, rtol=1e-9, atol=0))
    terms = []
    for param, spec in getattr(getattr(fit, "regressors", None), "mappings", {}).items():
        own = read_terms(spec, spec if isinstance(spec, list) else [], None)
        terms += own if param == main else [_prefixed(term, f"{param}:") for term in own]
    return Fit(
        names,
        fit.params_.to_numpy(float),
        cov if joint else np.diag(se**2),
        regressors if regressors.any() else None,
        joint=joint,
        terms=terms,
        clusterings=read_clusterings(fit._clusters if getattr(fit, "cluster_col", None) else None),
    )
