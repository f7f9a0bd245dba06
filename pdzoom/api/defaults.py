"""Defaults that can be told from the same value given on purpose.

They let a call refuse ``p=0.05`` beside ``fdr=``, while its signature still shows the default.
"""

from typing import Any, TypeVar

_Value = TypeVar("_Value", int, float, str)


class _Default:
    """Marks a value that the caller did not give."""


def _default(value: _Value) -> _Value:
    marked: _Value = type("Default", (_Default, type(value)), {})(value)
    return marked


def stated(value: Any) -> Any:
    """Return an argument that the caller gave, and None for one of these defaults."""
    return None if isinstance(value, _Default) else value


P, INTERVALS, LISTED = _default(0.05), _default("conditional"), _default(15)
