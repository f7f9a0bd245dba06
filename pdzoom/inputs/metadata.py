"""What an array says of its own numbers: which are missing, and their units. pint is optional."""

from __future__ import annotations

import re
from collections import Counter
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from pdzoom.checks import quote, warn

_Labelled = TypeVar("_Labelled", xr.DataArray, xr.Dataset)

_FILLS = ("_FillValue", "missing_value", "nodata", "nodatavals")
_LITERAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?)[fdsbl]?", re.IGNORECASE)
_TEMPERATURES = {
    symbol: re.compile(rf"(?:\bdeg(?:ree)?s?|°)[\s_]*(?:{name}|{symbol[-1]})(?![a-z])|{name}", re.I)
    for symbol, name in [("degC", "celsius|centigrade"), ("degF", "fahrenheit"), ("K", "kelvins?")]
}
_SYMBOLS = {
    "m": "meter metre",
    "km": "kilometer kilometre",
    "cm": "centimeter centimetre",
    "mm": "millimeter millimetre",
    "g": "gram",
    "kg": "kilogram",
    "s": "second sec",
    "h": "hour hr",
    "d": "day",
    "yr": "year",
    "Pa": "pascal",
    "hPa": "hectopascal millibar mbar",
    "W": "watt",
    "%": "percent",
}
_SPELLINGS = {name: symbol for symbol, names in _SYMBOLS.items() for name in names.split()}
_SUPERSCRIPTS = str.maketrans("⁻¹²³⁴", "-1234")
# A unit or a bracket, with its power; a bare number is a factor, as in "1e-3".
_FACTOR = re.compile(r"(/?)\s*(\([^()]*\)|[^\W\d]+|%|\d[\d.]*(?:e-?\d+)?)(?:\^?(-?\d+))?")


def is_quantity(values: object) -> bool:
    """Tell whether values carry pint's units."""
    return hasattr(type(values), "m_as")


def plain_coordinates(data: _Labelled) -> _Labelled:
    """Return data whose coordinates have their units in ``attrs``, and only pandas indexes."""
    foreign = [name for name, index in data.xindexes.items() if not _converts(index)]
    plain = {}
    for name, variable in data.coords.variables.items():
        if isinstance(variable, xr.IndexVariable) and name not in foreign:
            continue
        if not variable.chunks and is_quantity(values := variable.data):
            attrs = variable.attrs | {"units": f"{values.units:~}"}
            plain[name] = xr.Variable(variable.dims, values.magnitude, attrs)
        elif name in foreign:
            plain[name] = variable.to_base_variable()
    return data.drop_indexes(foreign).assign_coords(plain) if plain else data


def _converts(index: xr.Index) -> bool:
    try:
        index.to_pandas_index()
    except (TypeError, ValueError):
        return False
    return True


def as_array(given: Any) -> Any:
    """Return a Variable or a DataArray as a plain DataArray, and all else as it is."""
    if isinstance(given, xr.Variable):
        return xr.DataArray(given.to_base_variable())
    return plain_coordinates(given) if isinstance(given, xr.DataArray) else given


def _declared(attribute: Any) -> list[float]:
    """Return the numbers in an attribute, which files also hold as text: "-999", "1.e20f"."""
    found: list[float] = []
    for cell in np.ravel(np.array(attribute, dtype=object)):
        if isinstance(cell, str | bytes):
            text = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
            parts = map(_LITERAL.fullmatch, re.split(r"[\s,;\[\]()]+", text))
            found += [float(part[1].lower().replace("d", "e")) for part in parts if part]
        elif isinstance(cell, Real) and not np.isnan(float(cell)):
            found.append(float(cell))
    return found


def unpacked(array: xr.DataArray, what: str) -> xr.DataArray:
    """Return an array with NaN for declared missing values, and its units in ``attrs``."""
    if is_quantity(array.data):
        units = f"{array.data.units:~}"
        array = array.copy(deep=False, data=array.data.magnitude).assign_attrs(units=units)
    attrs = array.attrs
    if attrs.get("scale_factor", 1) != 1 or attrs.get("add_offset", 0) != 0:
        warn(
            f"{what} has the attribute scale_factor or add_offset, so its numbers may still be "
            "packed. Decode it first, as with xr.decode_cf()."
        )
    fills = np.array([v for name in _FILLS if name in attrs for v in _declared(attrs[name])])
    if not len(fills) or array.dtype.kind not in "fiu":
        return array
    # The value may have been rounded to single precision on its way into the data.
    with np.errstate(over="ignore"):
        fills = np.append(fills, fills.astype(np.float32))
    masked = array.where(~array.isin(fills))
    masked.attrs = {name: value for name, value in attrs.items() if name not in _FILLS}
    return masked


def units_of(given: Any) -> Any:
    """Return a pint quantity of size 1, or the text of the attribute ``units``, or None."""
    values = given.data if isinstance(given, xr.DataArray) else given
    if is_quantity(values):
        return type(values)(1.0, values.units)
    return getattr(given, "attrs", {}).get("units") or None


def _powers(text: str) -> Counter[str]:
    powers: Counter[str] = Counter()
    for divides, name, exponent in _FACTOR.findall(text):
        symbol = _SPELLINGS.get(name.casefold().removesuffix("s"), name)
        for unit, power in (_powers(name[1:-1]) if name[0] == "(" else {symbol: 1}).items():
            powers[unit] += power * int(exponent or 1) * (-1 if divides else 1)
    return powers


def _spelt(units: object, of_differences: bool, power: int = 1) -> dict[str, int]:
    """Return the power of each unit in a text, so that "m/s" and "metres s-1" are the same."""
    text = str(units).translate(_SUPERSCRIPTS).replace("℃", "°C")
    for symbol, spellings in _TEMPERATURES.items():
        # A difference in Celsius is one in kelvins.
        text = spellings.sub("K" if symbol == "degC" and of_differences else symbol, text)
    text = re.sub(r"\s*(\*\*|\^)\s*", "^", re.sub(r"[\s_]squared\b", "^2", text))
    powers = _powers(re.sub(r"\bper\b", "/", text))
    return {unit: n * power for unit, n in powers.items() if n and unit != "1"}


def in_units(given: Any, keyword: str, units: Any) -> Any:
    """Return an argument in the estimates' units where pint is in use, or warn if they differ."""
    own = units_of(given)
    if own is None or not (is_quantity(own) or units is not None):
        return given
    if not (is_quantity(own) or is_quantity(units)):
        squared, differences = keyword == "variance", keyword in ("se", "variance")
        if _spelt(own, differences) != _spelt(units, differences, 1 + squared):
            warn(
                f"The estimates have the units {quote(units)} and {keyword} has {quote(own)}. "
                + ("A variance has their square" if squared else "They differ")
                + ", and nothing is converted: convert one, or correct its attribute."
            )
        return given
    quantity = type(own if is_quantity(own) else units)
    try:
        theirs, ours = (quantity(1.0, getattr(v, "units", v) or "") for v in (own, units))
        zero = quantity(0.0, theirs.units)
        offset = zero.m_as(ours.units) if keyword in ("lower", "upper") else 0.0
        step = (ours - quantity(0.0, ours.units)) ** (2 if keyword == "variance" else 1)
        factor = ((theirs - zero) / step).m_as("")
    except (TypeError, AttributeError, ValueError) as error:
        raise ValueError(
            f"The units of {keyword}, {getattr(own, 'units', own)}, cannot be converted to the "
            f"estimates', {getattr(units, 'units', units) or 'which have none'}."
        ) from error
    plain = unpacked(given, keyword) if isinstance(given, xr.DataArray) else given
    return (plain.magnitude if is_quantity(plain) else plain) * factor + offset
