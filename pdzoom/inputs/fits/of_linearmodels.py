"""Results of linearmodels, which keeps its regressors but not how a formula coded them.

It has no public name for a panel's clusters and original columns, nor for a system's regressors.
Those private attributes are read here alone, and ``make test-fits`` checks them.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks import warn
from pdzoom.inputs.fits.clusters import read_clusterings
from pdzoom.inputs.fits.fit import Block, Factor, Fit, Term, varying
from pdzoom.inputs.fits.formulas import read_terms
from pdzoom.inputs.fits.levels import categorical


def _regressors(model: Any) -> list[tuple[str, pd.DataFrame, Any]]:
    """Return each set of regressors: its coefficients' prefix, its columns, and what was given."""
    if hasattr(model, "_eq_labels"):
        each = zip(model._eq_labels, model._exog, model._endog, strict=True)
        return [(f"{name}_", part.pandas, part.original) for name, *both in each for part in both]
    parts = [getattr(model, name) for name in ("exog", "endog") if hasattr(model, name)]
    return [
        ("", part.pandas, part.original)
        if hasattr(part, "pandas")
        else ("", part.dataframe, part._original)
        for part in parts
    ]


def _dummies(prefix: str, columns: pd.DataFrame, given: Any) -> list[Term]:
    """Return the terms of the columns that linearmodels itself has turned into dummies."""
    terms = []
    for name, values in (
        pd.DataFrame(given).items() if isinstance(given, pd.Series | pd.DataFrame) else ()
    ):
        if name in columns or pd.api.types.is_numeric_dtype(values):
            continue
        levels = list(values.astype("category").cat.categories)
        dummies = [f"{name}.{level}" for level in levels[1:]]
        coding = np.eye(len(levels))[:, 1:]
        if set(dummies) <= set(columns) and columns[dummies].any(axis=1).all():
            # The first category has no rows, so it is no level.
            levels, coding = levels[1:], coding[1:]
        factor = Factor(f"{prefix}{name}", levels, coding, (f"{prefix}{name}.", ""))
        own = [prefix + dummy for dummy in dummies]
        terms.append(Term(factor.name, own, [Block([factor], own)]))
    return terms


def _clusters(fit: Any) -> Any:
    estimator = getattr(getattr(fit, "_deferred_cov", None), "__self__", None)
    return getattr(estimator, "_clusters", getattr(fit, "cov_config", {}).get("clusters"))


def read(fit: Any) -> Fit | None:
    """Read a panel, instrumental-variable or system fit, or return None if it is none."""
    if not all(hasattr(fit, name) for name in ("params", "cov", "conf_int")):
        return None
    names, parts = list(fit.params.index), _regressors(fit.model)
    columns = {f"{prefix}{n}": own for prefix, frame, _ in parts for n, own in frame.items()}
    design = None
    if set(names) <= set(columns):
        design = np.column_stack([columns[name].to_numpy(float) for name in names])
    terms = read_terms(None, names, design)
    terms += [term for part in parts for term in _dummies(*part)]
    given = fit.model._x if hasattr(fit.model, "entity_effects") else ()
    if np.shape(given)[1:] > (len(names),) and any(map(categorical, terms)):
        warn(
            "The fit dropped absorbed regressors, and has not kept their names. A level that is "
            "among them does not compete. Refit without the rows or regressors that are absorbed."
        )
    kind = str(getattr(fit, "cov_type", None) or getattr(fit, "_cov_type", "")).casefold()
    classical = kind in ("unadjusted", "homoskedastic")
    student = getattr(fit, "debiased", getattr(fit, "_debiased", False))
    return Fit(
        names,
        fit.params.to_numpy(float),
        np.array(fit.cov, dtype=float),
        # The coefficients of several equations are seldom in one unit.
        None if hasattr(fit, "equations") else varying(names, design),
        dof=float(fit.df_resid) if student else None,
        pooled=classical and not hasattr(fit, "equations"),
        terms=terms,
        design=design,
        robust=not classical,
        clusterings=read_clusterings(_clusters(fit)),
    )
