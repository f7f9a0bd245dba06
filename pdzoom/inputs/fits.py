"""The coefficients of a fitted statsmodels result. statsmodels itself is never imported."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks.messages import listing, quote, suggestion, warn
from pdzoom.data.estimates import Covarying
from pdzoom.data.fields import Column
from pdzoom.data.table import Table
from pdzoom.inputs.reading.description import Description
from pdzoom.inputs.reading.grouping import Grouping
from pdzoom.inputs.reading.rows import Reader


def _default_terms(fit: Any, names: list[str]) -> list[str]:
    """Return the regressors' coefficients, less the intercept."""
    exog = np.atleast_2d(np.asarray(getattr(fit.model, "exog", None)))
    count = 0 if exog.dtype == object else exog.shape[1]
    if count != len(names) and not hasattr(fit, "fe_params"):
        raise ValueError(
            "This model has parameters that are not coefficients of its regressors. Say which "
            f"compete with terms=; they are {listing(names)}."
        )
    constant = (np.ptp(exog, axis=0) == 0) & (exog[0] != 0)
    return [name for name, skip in zip(names[:count], constant, strict=True) if not skip]


def _chosen_terms(terms: str | Sequence[str], names: list[str]) -> list[str]:
    chosen: list[str] = []
    for term in [terms] if isinstance(terms, str) else terms:
        levels = [name for name in names if str(name).startswith(f"{term}[") and "]:" not in name]
        if term not in names and not levels:
            raise KeyError(
                f"The fit has no term {quote(term)}.{suggestion(term, names)} "
                f"Its terms are {listing(names)}."
            )
        chosen += [term] if term in names else levels
    return list(dict.fromkeys(chosen))


def _warn_if_unsettled(fit: Any) -> None:
    details = getattr(fit, "mle_retvals", None) or {}
    converged = details.get("converged", True) and getattr(fit, "converged", True)
    # Iterated least squares reports convergence while a coefficient is still running away.
    binary = type(getattr(fit.model, "family", None)).__name__ == "Binomial"
    if not converged or (binary and np.abs(np.asarray(fit.predict()) - 0.5).max() > 0.5 - 1e-9):
        cause = "predicts some outcomes perfectly" if converged else "did not converge"
        warn(
            f"The fit {cause}, so a coefficient may not be finite and its standard error may "
            "mean nothing. Look for a regressor that separates the outcomes, and refit without it."
        )


def read_fit(fit: Any, terms: str | Sequence[str] | None) -> Table:
    """Read a fit's coefficients, covariance and degrees of freedom."""
    if not all(hasattr(fit, name) for name in ("params", "cov_params", "model")):
        raise TypeError(
            f"from_model needs a fitted statsmodels result, not a {type(fit).__name__}. "
            "Call the model's fit() first, or use from_arrays(estimate, cov=…)."
        )
    params = np.array(fit.params, dtype=float)
    if params.ndim != 1:
        raise ValueError(
            f"The fit has several equations (its params have the shape {params.shape}). Pass "
            "the coefficients that compete to from_arrays(estimate, cov=…)."
        )
    names = list(
        fit.params.index if isinstance(fit.params, pd.Series) else fit.model.data.param_names
    )
    chosen = _default_terms(fit, names) if terms is None else _chosen_terms(terms, names)
    rows = pd.Index(names).get_indexer(pd.Index(chosen))
    _warn_if_unsettled(fit)

    student = getattr(fit, "use_t", False)
    description = Description(
        cov=np.asarray(fit.cov_params())[np.ix_(rows, rows)],
        dof=float(getattr(fit, "df_resid_inference", fit.df_resid)) if student else None,
    )
    reader = Reader(Grouping(pd.DataFrame(index=pd.Index(chosen)), []))
    evidence = reader.described(Column(params[rows], "estimate"), description)
    assert isinstance(evidence, Covarying)
    pooled = getattr(fit, "cov_type", "nonrobust") == "nonrobust"
    entries = reader.assemble(replace(evidence, pooled=pooled, remedy=" Leave it out of terms=."))
    labels = pd.DataFrame({"term": chosen})
    return Table(
        entries, len(labels), labels.take, lambda _: [], names=("term",), quantity="coefficient"
    )
