"""The coefficients of a fitted model. The packages that fit them are never imported."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks.messages import listing, warn
from pdzoom.core.numerics.typing import Floats
from pdzoom.data.estimates import Covarying
from pdzoom.data.fields import Column
from pdzoom.data.table import Table
from pdzoom.inputs.fits import of_others, of_statsmodels
from pdzoom.inputs.fits.fit import Fit
from pdzoom.inputs.fits.terms import competing
from pdzoom.inputs.reading.description import Description
from pdzoom.inputs.reading.grouping import Grouping
from pdzoom.inputs.reading.rows import Reader

_READERS = (
    of_statsmodels.read,
    of_others.read_pyfixest,
    of_others.read_linearmodels,
    of_others.read_lifelines,
)


def _recognised(result: Any) -> Fit:
    for read in _READERS:
        if (fit := read(result)) is not None:
            return fit
    advice = "Use from_arrays(estimate, cov=…)."
    if hasattr(result, "cv_results_"):
        advice = "For a search, use from_search()."
    elif hasattr(result, "fit") and not hasattr(result, "coef_"):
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
                f"The fit has deficient rank, so {listing(labels[loose], 5)} are not identified. "
                "Drop the redundant regressor or the empty level and refit, or leave them out of "
                "terms=."
            )
    used = weights.any(axis=1)
    collapsed = used & (se <= 1e-11 * np.abs(fit.params[weights.any(axis=0)]).max(initial=0))
    if fit.robust and collapsed.any():
        raise ValueError(
            f"The robust standard errors of {listing(labels[collapsed], 5)} are 0 but for "
            "rounding. That comes of clustering on the factor that competes, or of a level with "
            "one row. Refit with another covariance."
        )
    if len(alone := labels[np.abs(weights) @ np.isin(fit.names, fit.in_one_cluster) > 0]):
        warn(
            f"Each of {listing(alone, 5)} rests on a single cluster, so its clustered standard "
            "error is far too small. Do not cluster on the factor that competes."
        )


def read_fit(result: Any, terms: str | Sequence[str] | None) -> Table:
    """Read a fit's coefficients, covariance and degrees of freedom."""
    fit = _recognised(result)
    chosen = competing(fit, terms)
    labels = pd.Index(list(chosen))
    weights = np.reshape(list(chosen.values()), (len(chosen), len(fit.names)))
    # What other coefficients lack must not spread to these.
    used = weights.any(axis=0)
    own, block = weights[:, used], fit.cov[np.ix_(used, used)]
    estimate, cov = own @ np.nan_to_num(fit.params[used]), own @ np.nan_to_num(block) @ own.T
    estimate[own[:, np.isnan(fit.params[used])].any(axis=1)] = np.nan
    lacking = own[:, ~np.isfinite(block.diagonal())].any(axis=1)
    cov[lacking], cov[:, lacking] = np.nan, np.nan
    _check(fit, labels, weights, np.sqrt(np.abs(cov.diagonal())))
    description = Description(cov=cov, dof=fit.dof)
    if not fit.joint:
        # Under unknown dependence the errors of a sum may add up.
        description = Description(se=np.abs(own) @ np.sqrt(block.diagonal()), dof=fit.dof)
    reader = Reader(Grouping(pd.DataFrame(index=labels)))
    evidence = reader.described(Column(estimate, "The coefficient"), description)
    if isinstance(evidence, Covarying):
        evidence = replace(evidence, pooled=fit.pooled, remedy=" Leave it out of terms=.")
    baselines = tuple(np.flatnonzero(~weights.any(axis=1)).tolist())
    entries, frame = (
        replace(reader.assemble(evidence), baselines=baselines),
        pd.DataFrame({"term": labels}),
    )
    return Table(
        entries, len(frame), frame.take, lambda _: [], names=("term",), quantity="coefficient"
    )
