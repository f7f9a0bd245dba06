"""Warnings, the pieces of error messages, and checks of single values."""

from __future__ import annotations

import difflib
import sys
import warnings
from collections.abc import Callable, Collection, Iterable
from itertools import islice
from numbers import Integral, Real
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: Names the first few of some rows or cells, as in "in rows 3, 7".
Locator = Callable[[NDArray[np.signedinteger[Any]]], str]

_PASSED_THROUGH = ("pdzoom", "xarray", "functools")


class ZoomWarning(UserWarning):
    """Warns that a result was returned, but the input suggests that it may mislead.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", pdzoom.ZoomWarning)
    ...     known = pdzoom.from_arrays([1.0, 0.5], [0.0, 0.1]).winner()
    """


def warn(message: str) -> None:
    """Issue a ZoomWarning that points at the user's line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _PASSED_THROUGH:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ZoomWarning, stacklevel=level)


def quote(value: object) -> str:
    """Return a short repr, without NumPy's wrapping of scalars."""
    if isinstance(value, tuple):
        return f"({', '.join(map(quote, value))})"
    text = repr(value.item() if isinstance(value, np.number | np.str_ | np.bool_) else value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def listing(values: Collection[object], most: int = 20) -> str:
    """Quote the first few values, and count the rest."""
    return some([quote(value) for value in islice(values, most)], len(values))


def some(texts: Iterable[str], total: int) -> str:
    """Join the texts that describe the first of ``total`` things."""
    texts = list(texts)
    more = f" and {total - len(texts):,} more" if total > len(texts) else ""
    return ", ".join(texts) + more if total else "none"


def suggestion(given: object, valid: Iterable[object], likeness: float = 0.6) -> str:
    """Return a sentence with the valid name that is closest, if any is close."""
    names = {str(name).casefold(): name for name in valid}
    close = difflib.get_close_matches(str(given).casefold(), names, n=1, cutoff=likeness)
    return f" Did you mean {quote(names[close[0]])}?" if close else ""


def level_advice(level: object) -> str:
    """Return a sentence that tells how to get this confidence level, a share or a percentage."""
    share = float(level) if isinstance(level, Real) else 0.0
    share = share / 100 if share > 1 else share
    share = share if 0.5 <= share < 1 else 0.95
    return (
        f"For a confidence level of {100 * share:.10g}%, pass alpha={1 - share:.6g} to a question "
        "such as winner()."
    )


def choose(keyword: str, given: object, valid: Collection[str]) -> str:
    """Return the value of an option, which must be one of a few names."""
    if not (isinstance(given, str) and given in valid):
        raise ValueError(
            f"{keyword} must be one of {listing(valid)}, not {quote(given)}."
            + suggestion(given, valid)
        )
    return given


def refuse(
    bad: NDArray[np.bool_], values: NDArray[Any], problem: str, locate: Locator, advice: str = ""
) -> None:
    """Raise an error that names the first offending rows, if there are any."""
    if bad.any():
        rows = bad.nonzero()[0]
        raise ValueError(f"{problem} {locate(rows)}; the first is {values[rows[0]]:.15g}.{advice}")


def is_integer(value: object) -> bool:
    """Tell whether a value is an integer and not a boolean."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def flag(keyword: str, value: object) -> bool:
    """Return an argument that must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{keyword} must be True or False, not {quote(value)}.")
    return bool(value)


def count(keyword: str, value: object, least: int = 1) -> int:
    """Return an argument that must be a whole number of at least ``least``."""
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError(f"{keyword} must be a whole number, not {quote(value)}.")
    if int(value) < least:
        raise ValueError(f"{keyword} must be at least {least}, not {value}.")
    return int(value)


def probability(keyword: str, value: object) -> float:
    """Return an argument that must lie strictly between 0 and 1."""
    if not isinstance(value, Real) or isinstance(value, bool):
        raise TypeError(f"{keyword} must be a number between 0 and 1, not {quote(value)}.")
    if not 0 < float(value) < 1:
        raise ValueError(f"{keyword} must lie strictly between 0 and 1, not {value}.")
    return float(value)


def number(keyword: str, value: object) -> float:
    """Return an argument that must be a finite number."""
    if not isinstance(value, Real) or isinstance(value, bool):
        raise TypeError(f"{keyword} must be a number, not {quote(value)}.")
    if not np.isfinite(float(value)):
        raise ValueError(f"{keyword} must be finite, not {value}.")
    return float(value)
