"""The terms of a model: how patsy or formulaic coded them, and how a user may spell them."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from pdzoom.core.numerics.arrays import Floats
from pdzoom.inputs.fits.fit import REFERENCE, Block, Factor, Term

_NO_RECORD = "the fit keeps no record of its coding"
# What a formula puts before a level's name, for treatment, sum, Helmert and difference coding.
_PREFIX = re.compile(r"^[TSHD]\.")


def split(text: str, separator: str) -> list[str]:
    """Split at a character, where it stands outside all brackets and quotes."""
    parts, depth, quote = [""], 0, ""
    for character in text:
        if character == separator and not depth and not quote:
            parts.append("")
            continue
        parts[-1] += character
        if character in "'\"`" and quote in ("", character):
            quote = "" if quote else character
        elif not quote:
            depth += (character in "([{") - (character in ")]}")
    return parts


def _parsed(text: str) -> ast.expr | None:
    try:
        return ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError):
        return None


@lru_cache(maxsize=1024)
def variables(factor: str) -> tuple[str, ...]:
    """Return what a factor is made of: "arm" for C(arm, Sum), and "arm" and "x" for i(arm, x)."""
    node = _parsed(factor)
    if isinstance(node, ast.Call) and node.args:
        name, first = ast.unparse(node.func), node.args[0]
        if name == "Q" and isinstance(first, ast.Constant):
            return (str(first.value),)
        if name in ("C", "i"):
            second = [*node.args[1:2], *(k.value for k in node.keywords if k.arg == "var2")]
            return tuple(variables(ast.unparse(n))[0] for n in [first, *second * (name == "i")])
    return (factor.strip(" `") if node is None else ast.unparse(node),)


def exactly(term: str) -> list[str]:
    """Return a term's factors, whatever their order, spaces and quotes."""
    factors = split(term, ":")
    return sorted(ast.unparse(node) if (node := _parsed(f)) else f.strip() for f in factors)


def loosely(term: str) -> list[str]:
    """Return a term's factors, whatever their coding. pyfixest's i(arm, x) is arm:x."""
    return sorted(
        f"C({name})" if factor.lstrip().startswith("C(") else name
        for factor in split(term, ":")
        for name in variables(factor)
    )


def _term(name: str, columns: Sequence[str], blocks: list[Block] | None) -> Term:
    """Return a term, with its blocks only if they account for its columns."""
    if blocks is None:
        return Term(name, columns, unknown=_NO_RECORD)
    codings = [[f.coding for f in block.factors if f.coding is not None] for block in blocks]
    widths = [int(np.prod([coding.shape[1] for coding in own])) for own in codings]
    if sum(widths) != len(columns):
        return Term(name, columns, unknown="each has several coefficients" * any(codings))
    ends = np.cumsum(widths)
    blocks = [
        Block(block.factors, columns[end - width : end])
        for block, width, end in zip(blocks, widths, ends, strict=True)
    ]
    return Term(name, columns, sorted(blocks, key=lambda block: len(block.factors)))


def _of_patsy(design: Any) -> list[Term]:
    def factor(own: Any, matrices: Mapping[Any, Any]) -> Factor:
        if own not in matrices:
            return Factor(own.name())
        return Factor(own.name(), design.factor_infos[own].categories, matrices[own].matrix)

    return [
        _term(
            term.name(),
            design.column_names[design.term_slices[term]],
            [Block([factor(f, p.contrast_matrices) for f in p.factors], ()) for p in parts],
        )
        for term, parts in design.term_codings.items()
    ]


def _of_pyfixest_i(expression: str, state: Mapping[str, Any]) -> list[Factor] | None:
    """Return the factors of ``i()``, which keeps its levels, as binned, in a state of its own."""
    own = [(key, value) for key, value in state.items() if key.startswith("__contrasts_")]
    if len(own) != 1:
        return None
    (key, coded), (name, *others) = own[0], variables(expression)
    levels, shown = coded["categories"], key.removeprefix("__contrasts_").removesuffix("__")
    coding = np.array([[level == kept for kept in coded["levels"]] for level in levels], float)
    return [Factor(name, levels, coding, (f"{shown}::", "")), *map(Factor, others)]


def _formulaic_block(spec: Any, scoped: Any) -> Block | None:
    factors: list[Factor] = []
    for each in scoped.factors:
        name = each.factor.expr
        kind, state = spec.encoder_state.get(name, (None, {}))
        if contrasts := state.get("contrasts"):
            coding = np.asarray(contrasts.get_coding_matrix(each.reduced), dtype=float)
            factors.append(Factor(name, list(contrasts.levels), coding))
        elif getattr(kind, "value", None) != "categorical":
            factors.append(Factor(name))
        elif found := _of_pyfixest_i(name, state):
            factors += found
        else:
            return None
    return Block(factors, ()) if scoped.scale == 1 else None


def _of_formulaic(spec: Any) -> list[Term]:
    terms = []
    for term, scoped, columns in spec.structure:
        blocks = [block for each in scoped if (block := _formulaic_block(spec, each))]
        terms.append(_term(str(term), columns, blocks if len(blocks) == len(scoped) else None))
    return terms


def _parse_name(name: str) -> tuple[str, str, str] | None:
    """Return "x:arm", "T.b" and ":z" for "x:arm[T.b]:z"."""
    head = split(name, "[")[0]
    found = re.fullmatch(r"\[(.*)\]((?::[^\]]+)?)", name[len(head) :])
    return (head, found[1], found[2]) if head and found and "]:" not in found[1] else None


def _seen_in(columns: Floats, suffixes: Sequence[str]) -> tuple[list[str], Floats] | None:
    """Return the levels and their coding, if the distinct rows of these columns can be named.

    A row that has a 1 in one column alone is that column's level. One other row is the reference.
    """
    rows = np.unique(columns, axis=0)
    single = (np.count_nonzero(rows, axis=1) == 1) & (rows.sum(axis=1) == 1)
    if single.sum() != len(suffixes) or (~single).sum() > 1:
        return None
    levels = [_PREFIX.sub("", suffix) for suffix in suffixes]
    return levels + [REFERENCE] * len(rows[~single]), np.vstack(
        [np.eye(len(levels)), rows[~single]]
    )


def _from_columns(
    head: str, tail: str, suffixes: Mapping[str, str], design: Mapping[str, Floats] | None
) -> Term:
    """Return the term whose coefficients have these names, with the levels that its rows show."""
    name, columns = head + tail, list(suffixes)
    if design is None or not set(columns) <= set(design):
        return Term(name, columns, unknown=_NO_RECORD)
    *before, own = split(head, ":")
    after = split(tail, ":")[1:]
    values = np.column_stack([design[column] for column in columns])
    if (slope := design.get(":".join([*before, *after]))) is not None:
        values = np.round(values[slope != 0] / slope[slope != 0, None], 9)
    elif before or after:
        # With no common slope, a row of zeros may as well be a 0 of the numeric variable.
        values = 1.0 * (values != 0)[values.any(axis=1)]
    if (seen := _seen_in(values, list(suffixes.values()))) is None:
        if len(np.unique(values, axis=0)) > len(columns) + 1:
            return Term(name, columns)  # Numeric, such as the basis of a spline.
        return Term(name, columns, unknown=_NO_RECORD, contrasts=True)
    factors = [*map(Factor, before), Factor(own, *seen), *map(Factor, after)]
    return Term(name, columns, [Block(factors, columns)])


def _of_regressors(names: Sequence[str], design: Floats | None) -> list[Term]:
    columns = None if design is None else dict(zip(names, design.T, strict=False))
    terms, coded = [], dict[tuple[str, str], dict[str, str]]()
    for name in map(str, names):
        if parts := _parse_name(name):
            coded.setdefault((parts[0], parts[2]), {})[name] = parts[1]
        else:
            terms.append(Term(name, [name], [Block([*map(Factor, split(name, ":"))], [name])]))
    return terms + [_from_columns(*key, suffixes, columns) for key, suffixes in coded.items()]


def read_terms(spec: Any, names: Sequence[str], design: Floats | None) -> list[Term]:
    """Return a model's terms. Where it has no record of them, no level is taken on trust."""
    if hasattr(spec, "term_codings"):
        return _of_patsy(spec)
    if getattr(spec, "structure", None):
        return _of_formulaic(spec)
    return _of_regressors(names, design)
