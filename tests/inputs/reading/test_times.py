import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pdzoom
from tests.helpers import assert_same

VALUES = np.random.default_rng(0).normal(size=(40, 2))
MONTHS = pd.date_range("2000", periods=40, freq="MS")
MONTHLY = xr.DataArray(VALUES, {"time": MONTHS}, ["time", "site"])


def slopes(array, name="time", **stated):
    return array.zoom.from_trend(name, serial=False, **stated).to_frame()["estimate"]


def test_dates_count_without_an_index_and_under_another_name():
    expected = np.polyfit((MONTHS - MONTHS[0]).days / 365.25, VALUES, 1)[0]
    wrf = xr.DataArray(VALUES, {"XTIME": ("Time", MONTHS)}, ["Time", "site"])
    for array, name in [(MONTHLY.drop_indexes("time"), "time"), (wrf, "Time"), (wrf, "XTIME")]:
        assert_allclose(slopes(array, name), expected)


@pytest.mark.parametrize(
    ("labels", "step"),
    [
        (np.arange(-120, 120, 6).astype("int8"), 6),
        (np.arange(240, 0, -6).astype("uint8"), -6),
        (2**62 + np.arange(40), 1),
        ((np.datetime64("1700-01-01") + 4000 * np.arange(40)).astype("M8[ns]"), 4000 / 365.25),
    ],
)
def test_times_neither_wrap_nor_overflow(labels, step):
    expected = np.polyfit(step * np.arange(40), VALUES, 1)[0]
    assert_allclose(slopes(MONTHLY.assign_coords(time=labels)), expected)


def test_per_may_be_a_duration():
    for per in (pd.Timedelta(days=7), np.timedelta64(1, "W")):
        assert_allclose(slopes(MONTHLY, per=per), slopes(MONTHLY) * 7 / 365.25)
    assert_allclose(slopes(MONTHLY, per=np.timedelta64(10, "Y")), 10 * slopes(MONTHLY))
    with pytest.raises(ValueError, match="holds no dates"):
        slopes(MONTHLY.drop_vars("time"), per=pd.Timedelta(days=7))


def test_repeated_dates_warn_and_share_their_block():
    with pytest.warns(pdzoom.ZoomWarning, match="repeated in 40 of the 80"):
        twice = xr.concat([MONTHLY, MONTHLY], "time").zoom.from_samples("time", block=8)
    assert_same(twice.winner(), MONTHLY.zoom.from_samples("time", block=4).winner())


def test_a_stacked_ensemble_is_told_to_unstack():
    with pytest.raises(TypeError, match="stacked from.*Unstack"):
        MONTHLY.expand_dims(member=2).stack(sample=["member", "time"]).zoom.from_trend("sample")


def test_serial_keeps_the_order_of_samples_whose_coordinate_is_not_time():
    doses = np.random.default_rng(1).permutation(40)
    expected = MONTHLY.zoom.from_regression(doses, "time", serial=0.8).winner()
    array = xr.DataArray(VALUES, {"dose": doses}, ["dose", "site"])
    with pytest.warns(pdzoom.ZoomWarning, match="not in order"):
        trends = array.zoom.from_trend("dose", serial=0.8)
    assert_same(trends.winner(), expected)


def test_a_short_record_warns():
    short = MONTHLY.where((MONTHLY.site == 0) | (MONTHLY["time.year"] == 2000))
    with pytest.warns(pdzoom.ZoomWarning, match="different periods.*30%.*site=1"):
        short.zoom.from_trend("time").winner()


@pytest.mark.parametrize(
    ("array", "stated", "message"),
    [
        (MONTHLY, {"season": "months"}, "season must be"),
        (MONTHLY.drop_vars("time"), {"season": "month"}, "needs dates"),
        (MONTHLY[:12], {"season": "month"}, "no season comes twice"),
        (MONTHLY, {"season": "month", "block": 2}, "block="),
        (MONTHLY, {"season": "month", "bounds": (-9, 9)}, "bounds="),
    ],
)
def test_bad_seasons(array, stated, message):
    with pytest.raises(ValueError, match=message):
        array.zoom.from_samples("time", **stated)
