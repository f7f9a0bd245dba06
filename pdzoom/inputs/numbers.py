"""Columns and arrays of any dtype as float64, matched to the estimates by their labels."""

from __future__ import annotations

import re
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import Locator, listing, quote, warn
from pdzoom.core.numerics.arrays import Floats
from pdzoom.inputs.metadata import as_array, is_quantity, unpacked

_DASHES = str.maketrans(dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}", "-"))
# East Asian keyboards type the full-width forms of ASCII, which lie at a fixed distance from it.
_PLAIN = _DASHES | {code + 0xFEE0: chr(code) for code in range(ord("!"), ord("~") + 1)}
_MISSING = {"", ".", "-", "na", "n/a", "#na", "#n/a", "<na>", "nan", "null", "none"}
_NUMBER = re.compile(r"([+-]?)\s*((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.ASCII)
_ADVICE = {
    r"±|\+/-|\+-|\d\s*\(.*\d": "It holds a value and its error: split it into two columns, as "
    'with .str.split("±", expand=True), and check that the error is a standard error.',
    r"^\([\d.]+\)$|^[\d.]+-$": "If it means a negative number, put a minus sign in front instead.",
    r"\+.*/.*-|-.*/.*\+|^[\[(]": "It holds the two limits of an interval: make a column of each "
    "and pass ci=(lower, upper).",
    r"%": 'Remove the sign with .str.rstrip("%"), and keep estimates and standard errors in one '
    "unit.",
    r"\d,|,\d": 'Read the file with decimal="," if the comma marks decimals, or with '
    'thousands="," if it marks thousands.',
    r"\d[\s'’_]\d|\d\.\d+\.\d": "If that mark separates thousands, read the file with thousands=.",
    r"": "Correct the cell, or list it in na_values= when reading the file if it means missing.",
}


def as_series(given: Any, index: pd.Index, keyword: str) -> Any:
    """Return a DataArray that has labels as a Series, and anything else as it is."""
    if not isinstance(given := as_array(given), xr.DataArray):
        return given
    if not any(dim in given.indexes for dim in given.dims):
        return given.to_numpy()
    return aligned(given.to_series(), index, keyword)


def aligned(series: pd.Series, index: pd.Index, keyword: str) -> pd.Series:
    """Return a Series in the order of an index, which must have the same labels."""
    if series.index.equals(index):
        return series
    names: list[Any] = list(index.names)
    if len(set(names)) > 1 and None not in names and set(series.index.names) == set(names):
        series = series.reorder_levels(names)
    ours, theirs = index.to_flat_index(), series.index.to_flat_index()
    odd = ours.symmetric_difference(theirs, sort=False)
    if len(odd) or not (ours.is_unique and theirs.is_unique):
        detail = f"{listing(odd, 5)} are in only one" if len(odd) else "labels repeat"
        raise ValueError(
            f"The index of {keyword} does not match the estimates' index: {detail}. Reindex "
            f"it, or pass {keyword}.to_numpy() to align by position."
        )
    return series.take(theirs.get_indexer(ours))


def axes_of(given: Any) -> list[pd.Index | None]:
    """Return the labels along each axis, and None where there are none."""
    if isinstance(given, pd.Series | pd.DataFrame):
        return list(given.axes)
    if isinstance(given := as_array(given), xr.DataArray):
        return [given.indexes.get(dim) for dim in given.dims]
    return []


def require_same_axes(arguments: dict[str, Any]) -> None:
    """Refuse arrays that are to be aligned by position, though their labels say otherwise."""
    labels: dict[int, tuple[str, pd.Index]] = {}
    dims: dict[int, tuple[str, Any]] = {}
    for keyword, given in arguments.items():
        for axis, index in enumerate(reversed(axes_of(given))):
            other, same = keyword, True
            if isinstance(given, xr.DataArray):
                other, dim = dims.setdefault(axis, (keyword, given.dims[-1 - axis]))
                known = [name for _, name in dims.values()]
                same = dim == given.dims[-1 - axis] or given.dims[-1 - axis] not in known
                same = same and (dim == given.dims[-1 - axis] or dim not in given.dims)
            if same and index is not None:
                other, theirs = labels.setdefault(axis, (keyword, index))
                same = index.equals(theirs)
            if not same:
                raise ValueError(
                    f"from_arrays aligns by position, and the labels of {other} and {keyword} "
                    "differ. Use estimate.zoom to align by label."
                )


def _from_cell(cell: object) -> float | None:
    """Return a cell's number, NaN if it is missing, and None if it is neither."""
    if isinstance(cell, str):
        text = cell.translate(_PLAIN).strip().casefold()
        if text in _MISSING:
            return np.nan
        match = _NUMBER.fullmatch(text)
        return float(match[1] + match[2]) if match else None
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool | np.timedelta64):
        return float(cell)
    return np.nan if cell is None or cell is pd.NA or cell is pd.NaT else None


def _advice(cell: object) -> str:
    if isinstance(cell, str):
        text = cell.translate(_PLAIN).strip()
        return next(advice for form, advice in _ADVICE.items() if re.search(form, text))
    if isinstance(cell, list | tuple | np.ndarray):
        return "If it holds raw observations, use .explode() and then from_samples()."
    return f"Convert these {type(cell).__name__} values to numbers first."


def require_numeric(dtype: Any, what: str) -> None:
    """Refuse dtypes that would convert to numbers without being measurements."""
    kinds = {"b": "booleans", "M": "dates", "m": "durations", "c": "complex numbers"}
    if dtype.kind in kinds:
        advice = "Convert them first, if that is meant."
        if dtype.kind == "b":
            advice = (
                "For one outcome a row use from_samples(value, candidate), and for totals "
                "from_counts(successes, trials); or convert with .astype(int)."
            )
        raise TypeError(f"{what} holds {kinds[dtype.kind]}, not numbers. {advice}")


def as_floats(values: Any, what: str, locate: Locator, booleans: bool = False) -> Floats:
    """Return a Series or array as float64 with NaN for missing; it may share their memory.

    With ``booleans``, True and False count as 1 and 0.
    """
    dtype = values.dtype
    if not (booleans and dtype.kind == "b"):
        require_numeric(dtype, what)
    if dtype.kind in "fiub":
        if isinstance(dtype, np.dtype):
            return np.asarray(values.values if isinstance(values, pd.Series) else values, float)
        return np.asarray(values.to_numpy(dtype=float, na_value=np.nan))
    cells = np.asarray(values.astype(object))
    if not cells.size:
        # A filter that leaves no row keeps the type of the numbers, and these never had one.
        warn("The input is empty, so there are no candidates. Does the file have only a header?")
    parsed = [
        float(cell) if booleans and isinstance(cell, bool | np.bool_) else _from_cell(cell)
        for cell in cells.flat
    ]
    if bad := [place for place, number in enumerate(parsed) if number is None]:
        cell = cells.flat[bad[0]]
        error = ValueError if isinstance(cell, str | list | tuple | np.ndarray) else TypeError
        raise error(
            f"{what} has cells that are not one plain number {locate(np.array(bad))}; the first "
            f"is {quote(cell)}. {_advice(cell)}"
        )
    return np.array(parsed, dtype=float).reshape(cells.shape)


def from_plain(values: Any, what: str, booleans: bool = False) -> Floats:
    """Return a copy of a number, list or NumPy array as float64; masked cells become NaN."""
    if isinstance(values := as_array(values), xr.DataArray):
        values = unpacked(values, what).to_numpy()
    elif is_quantity(values):
        values = values.magnitude
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, from_plain(values.data, what, booleans))
    if not hasattr(values, "dtype"):
        values = np.array(values, dtype=object)
    elif not hasattr(values.dtype, "kind"):
        # Another library's array, such as a Series of Polars.
        values = np.asarray(values)
    return np.array(as_floats(values, what, lambda cells: f"at position {cells[0]}", booleans))
