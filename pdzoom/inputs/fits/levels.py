"""The effect of each level of a term, as a weighted sum of the coefficients."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np

from pdzoom.checks import listing, quote
from pdzoom.core.numerics.arrays import Floats
from pdzoom.inputs.fits.fit import Block, Factor, Fit, Term
from pdzoom.inputs.fits.formulas import variables


@dataclass(frozen=True, eq=False)
class Effect:
    """One candidate."""

    label: Hashable
    weights: Floats
    #: For a level of a term, its plain name, and the term.
    level: Hashable = None
    term: Term | None = None


def categorical(term: Term) -> list[Factor]:
    """Return the factors of a term that have levels."""
    return [f for block in term.blocks[-1:] for f in block.factors if f.coding is not None]


def is_slope(term: Term) -> bool:
    """Tell whether a term's levels multiply a numeric variable."""
    return bool(_numeric(term.blocks[-1]))


def _numeric(block: Block) -> list[tuple[str, ...]]:
    return sorted(variables(factor.name) for factor in block.factors if factor.coding is None)


def _identity(factor: Factor) -> Hashable:
    """Return what two codings of one variable share."""
    return variables(factor.name), frozenset(factor.levels)


def _parts(fit: Fit, term: Term) -> list[Block]:
    """Return the blocks that add up to a level's effect: for a slope, the common one too."""
    numeric, own = _numeric(term.blocks[-1]), set(map(_identity, categorical(term)))
    return [
        block
        for other in fit.terms
        for block in other.blocks
        if block.factors and _numeric(block) == numeric
        if {_identity(f) for f in block.factors if f.coding is not None} <= own
        # A common slope that fixed effects have absorbed is lost to all levels alike.
        if categorical(other) or block.columns[0] in fit.names
    ]


def _label(term: Term, cell: Sequence[Hashable]) -> str:
    """Label a level in the style of its term's coefficients."""
    block, levels, parts = term.blocks[-1], iter(cell), []
    for factor in block.factors:
        if factor.coding is None:
            parts.append(factor.name)
            continue
        style = re.search(rf"{re.escape(factor.name)}\[([TS]\.)?", block.columns[0])
        before, after = factor.around or (style[0] if style else f"{factor.name}[", "]")
        parts.append(f"{before}{next(levels)}{after}")
    return ":".join(parts)


def dropped(fit: Fit, term: Term) -> list[str]:
    """Return the coefficients that the levels need, and that the fit lacks."""
    names = set(fit.names)
    return [name for block in _parts(fit, term) for name in block.columns if name not in names]


def levels(fit: Fit, term: Term) -> list[Effect]:
    """Return every level, or combination of levels. Those named as a coefficient come first."""
    if lost := dropped(fit, term):
        raise ValueError(
            f"The fit dropped {listing(lost, 5)} as collinear, so the levels of "
            f"{quote(term.name)} cannot all be compared. Refit without the regressors that they "
            "are confounded with."
        )
    factors, place = categorical(term), {name: n for n, name in enumerate(fit.names)}
    cells = list(product(*(factor.levels for factor in factors)))
    along = dict(zip(map(_identity, factors), zip(*cells, strict=True), strict=True))
    weights = np.zeros((len(cells), len(fit.names)))
    for block in _parts(fit, term):
        rows: list[Floats] = [np.ones((len(cells), 1))]
        for factor in block.factors:
            if factor.coding is not None:
                row = {level: n for n, level in enumerate(factor.levels)}
                rows.append(factor.coding[[row[level] for level in along[_identity(factor)]]])
        weights[:, [place[name] for name in block.columns]] = reduce(
            lambda fast, slow: (slow[:, :, None] * fast[:, None]).reshape(len(cells), -1), rows
        )
    effects = [
        Effect(_label(term, cell), own, ":".join(map(str, cell)) if cell[1:] else cell[0], term)
        for cell, own in zip(cells, weights, strict=True)
    ]
    return sorted(effects, key=lambda effect: effect.label not in place)
