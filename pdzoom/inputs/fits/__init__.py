"""The coefficients of a fitted model. The packages that fit them are never imported."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks import listing
from pdzoom.core.numerics.arrays import Floats
from pdzoom.data.evidence import Column
from pdzoom.data.table import Table
from pdzoom.inputs.description import Description
from pdzoom.inputs.fits import of_lifelines, of_linearmodels, of_pyfixest, of_statsmodels
from pdzoom.inputs.fits.clusters import warn_of_few_clusters
from pdzoom.inputs.fits.fit import Fit
from pdzoom.inputs.fits.terms import competing
from pdzoom.inputs.frames import Reader
from pdzoom.inputs.grouping import Grouping

_READERS = (of_statsmodels.read, of_pyfixest.read, of_linearmodels.read, of_lifelines.read)


def _is_fitted(model: Any) -> bool:
    """Go by the custom of scikit-learn and lifelines: what is learnt has a trailing underscore."""
    return any(name[0] != "_" and name[-1] == "_" for name in getattr(model, "__dict__", ()))


def _recognised(result: Any) -> Fit:
    for read in _READERS:
        if (fit := read(result)) is not None:
            return fit
    advice = "Use from_arrays(estimate, cov=…)."
    if hasattr(result, "cv_results_"):
        advice = "For a search, use from_search()."
    elif hasattr(result, "fit") and not _is_fitted(result):
        advice = "Call the model's fit() first, or use from_arrays(estimate, cov=…)."
    raise TypeError(
        "from_model needs a fitted regression of statsmodels, pyfixest, linearmodels or "
        f"lifelines that has standard errors, not a {type(result).__name__}. {advice}"
    )


def _check(fit: Fit, labels: pd.Index, weights: Floats, se: Floats) -> None:
    """Refuse candidates of which the data say nothing, though the fit gives them an error."""
    if fit.unidentified is not None:
        loose = np.abs(weights @ fit.unidentified).max(axis=1, initial=0) > 1e-7
        if loose.any():
            raise ValueError(
                f"The fit is rank-deficient, so {listing(labels[loose], 5)} are not identified. "
                "Drop the redundant regressor or the empty level and refit, or leave them out of "
                "terms=."
            )
    used = weights.any(axis=1)
    collapsed = used & (se <= 1e-11 * np.abs(fit.params[weights.any(axis=0)]).max(initial=0))
    if fit.robust and collapsed.any():
        raise ValueError(
            f"The robust standard errors of {listing(labels[collapsed], 5)} are 0 up to rounding. "
            "That happens if you cluster on the factor whose levels compete, or if a level has "
            "one row. Refit with another covariance type."
        )


def read_fit(result: Any, terms: str | Sequence[str] | None) -> Table:
    """Read a fit's coefficients, covariance and degrees of freedom."""
    fit = _recognised(result)
    chosen = competing(fit, terms)
    labels = pd.Index([effect.label for effect in chosen])
    weights = np.reshape([effect.weights for effect in chosen], (len(chosen), len(fit.names)))
    # What other coefficients lack must not spread to these.
    used = weights.any(axis=0)
    own, block = weights[:, used], fit.cov[np.ix_(used, used)]
    estimate, cov = own @ np.nan_to_num(fit.params[used]), own @ np.nan_to_num(block) @ own.T
    estimate[own[:, np.isnan(fit.params[used])].any(axis=1)] = np.nan
    lacking = own[:, ~np.isfinite(block.diagonal())].any(axis=1)
    cov[lacking], cov[:, lacking] = np.nan, np.nan
    _check(fit, labels, weights, np.sqrt(np.abs(cov.diagonal())))
    warn_of_few_clusters(fit, chosen)
    description = Description(cov=cov, dof=fit.dof)
    if not fit.joint:
        # Under unknown dependence the errors of a sum may add up.
        description = Description(se=np.abs(own) @ np.sqrt(block.diagonal()), dof=fit.dof)
    reader = Reader(Grouping(pd.DataFrame(index=labels)))
    evidence = reader.described(Column(estimate, "The coefficient"), description)
    if matrix := evidence.errors.matrix:
        errors = replace(evidence.errors, matrix=replace(matrix, pooled=fit.pooled))
        evidence = replace(evidence, errors=errors, why_incomplete=" Leave it out of terms=.")
    # A reference is exactly 0, whether it has no coefficient or one that is constrained to be.
    fixed = np.maximum(np.abs(estimate), np.abs(cov.diagonal())) == 0
    entries = replace(reader.assemble(evidence), baselines=tuple(np.flatnonzero(fixed).tolist()))
    frame = pd.DataFrame({"term": labels})
    if any(effect.term for effect in chosen):
        frame["level"] = pd.Series([e.level for e in chosen], dtype=object)
        if all(effect.term for effect in chosen):
            frame["level"] = frame["level"].infer_objects()
    return Table(
        entries,
        len(frame),
        frame.take,
        lambda _: [],
        names=("term",),
        aliases=tuple(frame)[1:],
        quantity="coefficient",
        coefficients=True,
    )
