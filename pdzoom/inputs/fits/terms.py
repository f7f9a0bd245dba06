"""Which coefficients compete. Each candidate is a weighted sum of them."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from pdzoom.checks.messages import listing, quote, suggestion, warn
from pdzoom.core.numerics.typing import Floats
from pdzoom.inputs.fits.fit import Factor, Fit


def _levels(term: str, factor: Factor, names: list[str]) -> dict[str, Floats]:
    """Return every level's weights. A level that is a coefficient keeps its name, and is first."""
    if dropped := [name for name in factor.columns if name not in names]:
        raise ValueError(
            f"The fit dropped {listing(dropped, 5)} as collinear, so the levels of {quote(term)} "
            "cannot all be compared. Refit without what they are confounded with."
        )
    weights = np.zeros((len(factor.levels), len(names)))
    weights[:, [names.index(name) for name in factor.columns]] = factor.coding
    style = re.search(r"\[[TS]\.|::", factor.columns[0])
    start = factor.columns[0][: style.end()] if style else f"{term}["
    labels = [f"{start}{level}{']' * (start[-1] != ':')}" for level in factor.levels]
    return dict(sorted(zip(labels, weights, strict=True), key=lambda pair: pair[0] not in names))


def _by_default(fit: Fit) -> list[str]:
    if fit.regressors is None:
        raise ValueError(
            "This model has parameters that are not coefficients of its regressors. Say which "
            f"compete with terms=; they are {listing(fit.names)}."
        )
    for term, factor in fit.factors.items():
        if len(factor.levels) > len(factor.columns) and set(factor.columns) == set(fit.regressors):
            warn(
                f"One level of {quote(term)} has no coefficient, so it does not compete, though "
                f"it may be the best. Pass terms={quote(term)} to bring all its levels."
            )
            break
    else:
        if many := [t for t, f in fit.factors.items() if len(f.levels) > len(f.columns) > 1]:
            warn(
                f"The coefficients of {quote(many[0])} compete with the other regressors, and "
                f"one of its levels has none. To compare its levels, pass terms={quote(many[0])}."
            )
    return fit.regressors


def competing(fit: Fit, terms: str | Sequence[str] | None) -> dict[str, Floats]:
    """Return each candidate's label, and its weights on the coefficients."""
    chosen: dict[str, Floats] = {}
    names, units = fit.names, dict(zip(fit.names, np.eye(len(fit.names)), strict=True))
    factors = {name.replace(" ", "").replace('"', "'"): name for name in fit.factors}
    for term in _by_default(fit) if terms is None else [terms] if isinstance(terms, str) else terms:
        factor = factors.get(str(term).replace(" ", "").replace('"', "'"))
        parts = [name for name in names if str(name).startswith(f"{term}[") and "]:" not in name]
        if term in units:
            chosen[term] = units[term]
        elif factor is not None:
            chosen |= _levels(factor, fit.factors[factor], names)
        elif parts:
            chosen |= {name: units[name] for name in parts}
        else:
            raise KeyError(
                f"The fit has no term {quote(term)}.{suggestion(term, [*fit.factors, *names])} "
                f"Its terms are {listing([*fit.factors, *names])}."
            )
    return chosen
