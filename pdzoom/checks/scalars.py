"""Checks of single-valued arguments."""

from numbers import Integral, Real

import numpy as np

from pdzoom.checks.messages import quote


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
