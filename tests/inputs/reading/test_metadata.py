"""Declared missing values, units, and numbers that are not data."""

import pickle
from contextlib import nullcontext
from math import erfc

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from scipy import stats

import pdzoom
from tests.helpers import assert_same, frame

UNITS = pint.UnitRegistry(force_ndarray_like=True)
X = np.array([1000.0, 3000, 2500])
EXPECTED = frame(X, 500.0).zoom.winner()


def warns(text):
    return pytest.warns(pdzoom.ZoomWarning, match=text)


def measured(values, units):
    return xr.DataArray(UNITS.Quantity(values, units))


@pytest.mark.parametrize("attribute", ["_FillValue", "missing_value", "nodata"])
@pytest.mark.parametrize(("dtype", "fill"), [("float32", 1e20), ("int16", 32767)])
@pytest.mark.parametrize("lazy", [False, True])
def test_declared_missing_values_are_missing(attribute, dtype, fill, lazy):
    values = np.array([[1, 5, 2], [3, 4, fill], [2, 7, 4], [2, 6, 9]], dtype)
    filled = xr.DataArray(values, dims=["year", "x"], attrs={attribute: fill})
    clean = filled.where(values < 100).drop_attrs()
    filled = filled.chunk(x=2) if lazy else filled
    for ask in [
        lambda a: a.zoom.winner(se=1),
        lambda a: a.zoom.from_samples("year").near_winners(),
        lambda a: a.zoom.from_trend("year").near_winners(),
        lambda a: pdzoom.from_arrays(a, 1).winner(),
        lambda a: clean.fillna(50).zoom.winner(se=a, missing="drop"),
    ]:
        assert_same(ask(filled), ask(clean))


def test_packed_numbers_warn():
    with warns("decode_cf"):
        xr.DataArray([1, 2], attrs={"scale_factor": 0.1}).zoom.winner(se=1)


def test_units_in_attributes_must_agree():
    array = xr.DataArray(X, attrs={"units": "m"})
    se = xr.full_like(array, 500)
    series, errors = pd.Series(X), pd.Series([0.5] * 3)
    series.attrs["units"], errors.attrs["units"] = "m", "km"
    for call in [
        lambda: array.zoom.winner(se=se.assign_attrs(units="km")),
        lambda: array.zoom.winner(variance=se.assign_attrs(units="km2")),
        lambda: array.assign_coords(e=se.assign_attrs(units="km")).zoom.winner(se="e"),
        lambda: xr.Dataset({"estimate": array, "se": se.assign_attrs(units="km")}).zoom.winner(),
        lambda: pdzoom.from_arrays(array, se.assign_attrs(units="km")),
        lambda: series.zoom.winner(errors),
    ]:
        with warns("units 'm' and .* has 'km"):
            call()
    assert_same(array.zoom.winner(se=se.assign_attrs(units="metres")), EXPECTED)
    assert_same(array.zoom.winner(variance=(se**2).assign_attrs(units="m^2")), EXPECTED)


def test_pint_units_are_converted():
    metres, half = measured(X, "m"), 500 * stats.norm.isf(0.025)
    for result in [
        metres.zoom.winner(se=measured([0.5] * 3, "km")),
        metres.zoom.winner(se=UNITS.Quantity(0.5, "km")),
        metres.zoom.winner(se=xr.DataArray(0.5, attrs={"units": "km"})),
        metres.zoom.winner(variance=measured(0.25, "km**2")),
        xr.DataArray(X, attrs={"units": "m"}).zoom.winner(se=measured(0.5, "km")),
        pdzoom.from_arrays(metres.data, UNITS.Quantity(0.5, "km")).winner(),
        measured(X, "K").zoom.winner(se=measured(500, "degC")),
        measured(X, "K").zoom.winner(ci=[measured(X + v - 273.15, "degC") for v in (-half, half)]),
    ]:
        assert_same(result, EXPECTED)
    assert metres.zoom.winner_map(se=1)["ci_lower"].attrs["units"] == "m"
    samples = measured([X, X + 1, X + 3], "m").zoom
    assert samples.from_samples("dim_0").winner_map()["estimate"].attrs["units"] == "m"
    assert samples.from_trend("dim_0").winner_map()["estimate"].attrs["units"] == "m / dim_0"
    with pytest.raises(ValueError, match="second, cannot be converted"):
        metres.zoom.winner(se=measured(1, "s"))
    with pytest.raises(ValueError, match="kilometer, cannot be converted .* which have none"):
        frame(X).zoom.winner(se=UNITS.Quantity(0.5, "km"))


def test_an_error_of_mere_rounding_warns():
    with warns("0 up to rounding"):
        frame([0.7, 0.5], [stats.sem([0.7] * 3) or 1e-16, 0.01]).zoom.winner()
    with warns("do not vary"):
        pd.DataFrame({"a": [0.3, 0.1 + 0.2, 0.3], "b": [5, 6, 8]}).zoom.from_samples().winner()
    assert frame([1e-20, 2e-20], 1e-21).zoom.winner()["n_contenders"].item() == 1


def test_nothing_but_missing_values_warns():
    gaps = xr.DataArray(np.full((3, 2), np.nan))
    for call in [
        lambda: gaps.zoom.winner(se=1),
        lambda: gaps.zoom.winner_map(se=1),
        lambda: gaps.zoom.from_samples("dim_0").winner(),
        lambda: gaps.to_pandas().zoom.from_samples(),
        lambda: gaps.to_pandas().zoom.from_counts(0, 5.0),
        lambda: pdzoom.from_arrays([np.nan], 1),
    ]:
        with warns("missing everywhere"):
            call()


def one_at_a_time(z):
    return erfc(z / 2**0.5)


def test_tails():
    with pytest.raises(TypeError, match=r"scipy.stats.t\(5\)"):
        frame(X).zoom.winner(tail=stats.t)
    assert_same(frame(X, 500.0).zoom.winner(tail=stats.norm), EXPECTED)
    lazy = xr.DataArray(X).chunk().zoom.winner_map(se=500, tail=one_at_a_time)
    lower = pickle.loads(pickle.dumps(lazy))["ci_lower"].compute()
    assert lower == pytest.approx(EXPECTED["ci_lower"].item())


@pytest.mark.parametrize(
    "attrs",
    [
        {"_FillValue": -999.0, "missing_value": "-999"},
        {"_FillValue": -999.0, "missing_value": "none"},
        {"missing_value": "-999.f"},
        {"missing_value": b"-1, -9.99e2"},
        {"nodatavals": (None, -999)},
    ],
)
def test_a_missing_value_may_be_declared_as_text(attrs):
    array = xr.DataArray([3, -999.0, 2], attrs=attrs)
    for candidates in (
        array.zoom.winner(se=1, best="min"),
        pdzoom.from_arrays(array.variable, 1).winner(best="min"),
    ):
        assert candidates["estimate"].item() == 2


@pytest.mark.parametrize(
    ("units", "keyword", "theirs", "same"),
    [
        ("degC", "se", "degrees_Celsius", True),
        ("degree_C", "se", "°C", True),
        ("deg C", "se", "Kelvin", True),
        ("degC", "variance", "K²", True),
        ("degrees_Celsius", "variance", "degC^2", True),
        ("m s-1", "se", "metres per second", True),
        ("m/s", "variance", "m**2 s**-2", True),
        ("mm/day", "variance", "(mm d-1)^2", True),
        ("W m-2", "variance", "W2 m-4", True),
        ("1", "variance", "1", True),
        ("K", "variance", "K", False),
        ("m2", "variance", "m2", False),
        ("m/s", "variance", "m/s2", False),
        ("degC", "se", "degF", False),
        ("ms", "se", "m s", False),
        ("mW", "se", "MW", False),
        ("1e-3", "se", "1", False),
    ],
)
def test_units_are_compared_by_their_meaning(units, keyword, theirs, same):
    array = xr.DataArray(X, attrs={"units": units})
    with nullcontext() if same else warns("have the units"):
        array.zoom.winner(**{keyword: xr.DataArray(1.0, attrs={"units": theirs})})
