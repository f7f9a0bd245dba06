"""The ways in which a user may write a term of a formula."""

from __future__ import annotations

import ast
from functools import lru_cache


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
