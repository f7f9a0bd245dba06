"""What an array says of its own numbers: which are missing, and their units. pint is optional."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import xarray as xr

from pdzoom.checks.messages import quote, warn

_FILLS = ("_FillValue", "missing_value", "nodata", "nodatavals")
_SPELLINGS = {"kelvin": "K", "meter": "m", "metre": "m", "percent": "%", "celsius": "degC"}


def is_quantity(values: object) -> bool:
    """Tell whether values carry pint's units."""
    return hasattr(type(values), "m_as")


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
    declared = np.hstack([[], *(np.ravel(attrs[name]) for name in _FILLS if name in attrs)])
    fills = np.array([v for v in declared.tolist() if isinstance(v, int | float) and v == v])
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


def _spelt(units: object, keyword: str) -> str:
    text = re.sub(r"[\s^*()]", "", str(units)).replace("²", "2").replace("°", "deg")
    text = text.removesuffix("2") if keyword == "variance" else text
    text = _SPELLINGS.get(text.casefold().removesuffix("s").removeprefix("degrees_"), text)
    # A difference in Celsius is one in kelvins.
    return "K" if text == "degC" and keyword in ("se", "variance") else text


def in_units(given: Any, keyword: str, units: Any) -> Any:
    """Return an argument in the estimates' units where pint is in use, or warn if they differ."""
    own = units_of(given)
    if own is None or not (is_quantity(own) or units is not None):
        return given
    if not (is_quantity(own) or is_quantity(units)):
        if _spelt(own, keyword) != _spelt(units, "se" if keyword == "variance" else keyword):
            warn(
                f"The estimates have the units {quote(units)} and {keyword} has {quote(own)}. "
                "They differ, and are not converted: convert one, or correct its attribute."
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
