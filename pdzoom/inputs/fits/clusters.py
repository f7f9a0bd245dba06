"""Warnings about candidates whose clustered standard errors rest on too few clusters.

The fit's degrees of freedom count all clusters, but a level's error is learnt only from those that
hold the level, and their residuals are too small for having been fitted.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks import listing, quote, warn
from pdzoom.core.numerics.arrays import Bools, Floats
from pdzoom.inputs.fits.fit import Clustering, Fit, Term
from pdzoom.inputs.fits.formulas import variables
from pdzoom.inputs.fits.levels import Effect, categorical, is_slope, levels

#: With fewer clusters a level, coverage is clearly short: see the table in docs/models.md.
_FEW = 20
_ROUNDING = 1e-9


def read_clusterings(groups: Any, names: Sequence[str] = ()) -> list[Clustering]:
    """Read each row's cluster, from a column for each way of clustering."""
    if groups is None:
        return []
    found = [pd.factorize(own) for _, own in pd.DataFrame(groups).items()]
    return [
        Clustering(len(labels), codes, names[n] if names else None)
        for n, (codes, labels) in enumerate(found)
    ]


def _rows_of_levels(fit: Fit, design: Floats, term: Term) -> dict[Any, Bools]:
    """Mark each level's rows: those equal to its weights, or for a slope in proportion to them."""
    effects = levels(fit, term)
    weights = np.array([effect.weights[: design.shape[1]] for effect in effects])
    used = weights.any(axis=0)
    rows, weights = design[:, used], weights[:, used]
    lengths, found = np.square(rows).sum(axis=1), {}
    for effect, own in zip(effects, weights, strict=True):
        along, length = rows[:, own != 0] @ own[own != 0], own @ own
        if is_slope(term) and length:
            found[effect.label] = (along != 0) & (along**2 >= (1 - _ROUNDING) * lengths * length)
        else:
            found[effect.label] = lengths - 2 * along + length <= _ROUNDING
    return found


def _rows(fit: Fit, design: Floats, effects: Sequence[Effect]) -> Iterator[Bools]:
    terms = {effect.term.name: effect.term for effect in effects if effect.term}
    known = {name: _rows_of_levels(fit, design, term) for name, term in terms.items()}
    for effect in effects:
        if effect.term:
            yield known[effect.term.name][effect.label]
        else:
            yield np.asarray(design[:, effect.weights[: design.shape[1]] != 0].any(axis=1))


def _count(fit: Fit, design: Floats, effects: Sequence[Effect], clustering: Clustering) -> None:
    assert clustering.codes is not None
    sizes = (np.bincount(clustering.codes[rows]) for rows in _rows(fit, design, effects))
    # Uneven clusters count as fewer: 1 over the sum of their squared shares.
    counts = np.array([n.sum() ** 2 / (n @ n) if n.any() else np.inf for n in sizes])
    labels = pd.Index([effect.label for effect in effects])
    if len(alone := labels[counts == 1]):
        warn(
            f"Each of {listing(alone, 5)} is estimated from a single cluster, so its clustered "
            "standard error is far too small. Do not cluster on the factor that competes."
        )
    # A level that is spread over most clusters has what the fit's degrees of freedom say.
    elif len(few := labels[(counts < _FEW) & (counts <= clustering.count / 2)]):
        warn(
            f"Each of {listing(few, 5)} is estimated from few clusters, as few as "
            f"{counts.min():.2g} after adjusting for their sizes, so its clustered standard error "
            "is too small and too noisy for the intervals to cover. Average within each cluster, "
            "and fit those means with ordinary standard errors."
        )


def _guess(effects: Sequence[Effect], clustering: Clustering) -> None:
    """Say what can be said without the rows."""
    for term in {effect.term.name: effect.term for effect in effects if effect.term}.values():
        factors, name = categorical(term), quote(term.name)
        if any(variables(factor.name)[0] == clustering.name for factor in factors):
            warn(
                f"Each level of {name} is estimated from a single cluster, so its clustered "
                "standard error is far too small. Do not cluster on the factor that competes."
            )
        elif clustering.count < _FEW * (
            size := np.prod([len(factor.levels) for factor in factors])
        ):
            warn(
                f"The {size} levels of {name} may each be estimated from few clusters: there are "
                f"{clustering.count} in all, and the fit has not kept the rows that would show "
                "it. If each cluster lies within one level, the standard errors are too small; "
                "then fit the clusters' means with ordinary standard errors."
            )


def warn_of_few_clusters(fit: Fit, effects: Sequence[Effect]) -> None:
    """Warn of each way of clustering that leaves a candidate with too few clusters."""
    for clustering in fit.clusterings:
        if (
            fit.design is not None
            and clustering.codes is not None
            and len(clustering.codes) == len(fit.design)
        ):
            _count(fit, fit.design, effects, clustering)
        else:
            _guess(effects, clustering)
