"""The factors of a formula, as patsy or formulaic coded them."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pdzoom.inputs.fits.fit import Factor


def _of_patsy(design: Any) -> dict[str, Factor]:
    found = {}
    for term, codings in design.term_codings.items():
        if len(term.factors) == len(codings) == 1 and codings[0].contrast_matrices:
            (factor,), columns = term.factors, design.column_names[design.term_slices[term]]
            levels = list(design.factor_infos[factor].categories)
            found[term.name()] = Factor(
                columns, levels, codings[0].contrast_matrices[factor].matrix
            )
    return found


def _of_formulaic(spec: Any) -> dict[str, Factor]:
    found, contrasts = {}, getattr(spec, "factor_contrasts", {})
    for term, places in spec.term_indices.items():
        if len(term.factors) == 1 and (state := contrasts.get(term.factors[0])) is not None:
            columns, levels = [spec.column_names[n] for n in places], list(state.levels)
            coding = np.asarray(state.get_coding_matrix(len(columns) < len(levels)), dtype=float)
            if coding.shape == (len(levels), len(columns)):
                found[str(term)] = Factor(columns, levels, coding)
    return found


def factors(spec: Any, names: list[str]) -> dict[str, Factor]:
    """Return each factor's main effect. Without a record of it, go by the coefficients' names."""
    found: dict[str, Factor] = {}
    if hasattr(spec, "term_codings"):
        found = _of_patsy(spec)
    elif hasattr(spec, "term_indices"):
        found = _of_formulaic(spec)
    coded: dict[tuple[str, str], dict[str, object]] = {}
    for name in names:
        match = re.fullmatch(r"(.+?)\[([TS])\.(.*)\]", str(name))
        if match and "]:" not in name and ":" not in match[1] and match[1] not in found:
            coded.setdefault((match[1], match[2]), {})[name] = match[3]
    for (term, kind), levels in coded.items():
        # The level left out is 0 under treatment coding, and minus the others under sum coding.
        coding = np.vstack([np.eye(len(levels)), np.full(len(levels), -float(kind == "S"))])
        found[term] = Factor(list(levels), [*levels.values(), "(reference)"], coding)
    return found
