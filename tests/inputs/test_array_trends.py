import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

from tests.helpers import ask, assert_same, every_question, quiet, sample_grid

rng = np.random.default_rng(0)
TIMES = np.sort(rng.uniform(1980, 2020, 25))
VALUES = 280 + np.outer(TIMES - 2000, [0.02, 0.05, -0.1, 0.04]) + rng.normal(0, 0.3, (25, 4))
VALUES[:9, 1], VALUES[[3, 20], 2] = np.nan, np.nan
SERIES = xr.DataArray(VALUES, {"year": TIMES}, ["year", "site"], "tas", {"units": "K"})


@every_question
@pytest.mark.filterwarnings("ignore:The estimate at .site=1. lacks units or times")
def test_slopes_and_errors_are_those_of_least_squares(question):
    fits = [stats.linregress(TIMES[y == y], y[y == y]) for y in VALUES.T]
    table = pd.DataFrame({"estimate": [f.slope for f in fits], "se": [f.stderr for f in fits]})
    expected = ask(table.zoom, question, dof=SERIES.count("year").values - 2)
    for array in (SERIES, SERIES[::-1].T, SERIES.chunk(year=4, site=3)):
        assert_same(ask(array.zoom.from_trend("year", serial=False), question), expected)


@pytest.mark.parametrize(
    ("dates", "days"),
    [
        (pd.date_range("1990", periods=25, freq="400D"), 365.25),
        (xr.date_range("1990", periods=25, freq="MS", calendar="360_day", use_cftime=True), 360),
        (xr.date_range("1990", periods=25, freq="YS", calendar="noleap", use_cftime=True), 365),
    ],
)
def test_dates_give_polyfits_slope_per_year(dates, days):
    array = SERIES.assign_coords(year=dates).rename(year="time")
    per_nanosecond = array.polyfit("time", 1)["polyfit_coefficients"].sel(degree=1)
    slopes = array.zoom.from_trend("time", per=10).to_frame()["estimate"]
    assert_allclose(slopes, 10 * per_nanosecond * days * 86400e9, rtol=1e-7)


@quiet
def test_maps_are_lazy_and_have_the_slopes_units():
    tas = sample_grid("A1B_north_america.nc", "air_temperature")[-60:]
    mapped = tas.chunk(time=20).zoom.from_trend("time", dim="latitude", per=10).winner_map()
    assert dask.is_dask_collection(mapped["ci_lower"])
    assert mapped["ci_lower"].attrs["units"] == "K / decade"
    slopes = tas.astype(float).polyfit("time", 1)["polyfit_coefficients"].sel(degree=1)
    assert_allclose(mapped["estimate"], slopes.max("latitude") * 3600 * 86400e9, rtol=1e-6)


def test_trends_are_paired_by_their_residuals():
    rng = np.random.default_rng(1)
    years = np.arange(30.0)
    pair = rng.normal(0, 5, (30, 1)) + rng.normal(size=(30, 2)) + np.outer(years, [0.01, 0])
    trends = xr.DataArray(pair, dims=["year", "site"]).zoom.from_trend("year", serial=False)
    fit = stats.linregress(years, pair[:, 1] - pair[:, 0])
    gap = trends.shortlist().set_index("site").loc[0, "max_gap"]
    assert gap == pytest.approx(fit.slope + stats.t.isf(0.05, 28) * fit.stderr)


def test_joint_gains_where_cells_move_together():
    shared = SERIES[:, 0] + xr.DataArray(
        np.random.default_rng(2).normal(0, 0.01, (25, 30)), dims=SERIES.dims
    )
    union, joint = (
        shared.zoom.from_trend("year", joint=joint, serial=False).winner().iloc[0]
        for joint in (False, True)
    )
    reach = [(best["estimate"] - best["ci_lower"]) / best["se"] for best in (joint, union)]
    assert stats.t.isf(0.025, 23) <= reach[0] < 0.7 * reach[1]


def test_each_season_has_its_own_trend():
    dates = pd.date_range("1990", periods=120, freq="MS")
    array = xr.DataArray(
        np.random.default_rng(3).normal(size=(120, 2)), {"time": dates}, ["time", "x"]
    )
    slopes = array.groupby("time.month").zoom.from_trend("time", serial=False).to_frame()
    june = array[5::12].zoom.from_trend("time", serial=False).to_frame()
    assert_allclose(slopes.query("month == 6")[["estimate", "se"]], june[["estimate", "se"]])


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        (SERIES[:2], {}, "three samples"),
        (SERIES[:11], {}, "fewer than three samples"),
        (SERIES, {"per": 0}, "per must be a positive number"),
        (SERIES.assign_coords(year=TIMES.astype(str)), {}, "dates or numbers"),
        (SERIES.where(SERIES < 281, np.inf), {}, "infinite"),
    ],
)
def test_bad_series(array, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        array.zoom.from_trend("year", **options).winner()
