"""Whatever stands for dates gives the answers of those dates, or a message with the cause."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import signal

import pdzoom
from tests.helpers import assert_same, quiet

RED = signal.lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=(96, 3)), axis=0)
# Four years are missing in the middle.
MONTHS = pd.date_range("2000", periods=144, freq="MS").delete(slice(36, 84))
DAYS = pd.date_range("2019-11-20", periods=192)[::2]
HOURS = pd.date_range("2020-02-27", periods=96, freq="h")
WEEKS = pd.date_range("2020-06-01", periods=96, freq="7D")
QUARTERS = pd.date_range("1990", periods=96, freq="QS")


def levels(**parts):
    return pd.MultiIndex.from_arrays(list(parts.values()), names=list(parts))


def digits(dates, pattern, name):
    return pd.Index(dates.strftime(pattern).astype(int), name=name)


YEAR_MONTH = levels(year=MONTHS.year, month=MONTHS.month)
SPELLINGS = {
    "year, month": (MONTHS, YEAR_MONTH),
    "month, year": (MONTHS, YEAR_MONTH.swaplevel()),
    "named by groupby": (MONTHS, YEAR_MONTH.set_names(["date", "date"])),
    "unnamed": (MONTHS, YEAR_MONTH.swaplevel().set_names([None, None])),
    "names of months": (MONTHS, levels(Yr=MONTHS.year, Mon=MONTHS.month_name())),
    "redundant": (MONTHS, levels(year=MONTHS.year, quarter=MONTHS.quarter, month=MONTHS.month)),
    "quarters as text": (QUARTERS, QUARTERS.to_period("Q").astype(str)),
    "ISO weeks as text": (WEEKS, WEEKS.strftime("%G-W%V")),
    "yearweek": (WEEKS, digits(WEEKS, "%G%V", "yearweek")),
    "intervals": (DAYS, pd.IntervalIndex.from_arrays(DAYS, DAYS + pd.Timedelta(days=2))),
    "year, date": (MONTHS, levels(year=MONTHS.year, date=MONTHS)),
    "constant level": (MONTHS, levels(source=["model"] * 96, date=MONTHS)),
    "day, month, year": (DAYS, levels(day=DAYS.day, month=DAYS.month, year=DAYS.year)),
    "day of year": (DAYS, levels(year=DAYS.year, day_of_year=DAYS.day_of_year)),
    "date, hour": (HOURS, levels(hour=HOURS.hour, date=HOURS.date)),
    "week": (WEEKS, pd.MultiIndex.from_frame(WEEKS.isocalendar()[["year", "week"]])),
    "quarter": (QUARTERS, levels(year=QUARTERS.year, quarter=QUARTERS.quarter)),
    "202401": (MONTHS, digits(MONTHS, "%Y%m", "month")),
    "202401, unnamed": (MONTHS, digits(MONTHS, "%Y%m", None)),
    "202453": (WEEKS, digits(WEEKS, "%G%V", "week")),
    "20240131": (DAYS, digits(DAYS, "%Y%m%d", "date")),
    "20240131.0": (DAYS, digits(DAYS, "%Y%m%d", "DATE_KEY").astype(float)),
    "2024013123": (HOURS, digits(HOURS, "%Y%m%d%H", "time")),
    "slashes": (DAYS, pd.Index(DAYS.strftime("%Y/%m/%d"))),
    "spaces": (DAYS, pd.Index(DAYS.strftime(" %Y-%m-%d "))),
}


def slopes(dates):
    return np.polyfit((dates - dates[0]) / pd.Timedelta(days=365.25), RED, 1)[0]


@quiet
@pytest.mark.parametrize(("dates", "index"), SPELLINGS.values(), ids=SPELLINGS)
def test_parts_and_digits_are_read_as_their_dates(dates, index):
    order = np.random.default_rng(0).permutation(96)
    wide = pd.DataFrame(RED, index).iloc[order]
    long = pd.concat(wide[[site]].set_axis(["y"], axis=1).assign(site=site) for site in wide)
    layouts = [(wide, (), ()), (long, ("y", "site"), ("y", "site"))]
    if len(set(index.names) - {None}) == index.nlevels:
        stacked = xr.DataArray(wide.rename_axis(columns="site"))
        layouts.append((stacked, stacked.dims[:1], stacked.dims[:1]))
    expected = pd.DataFrame(RED, dates).zoom.from_samples().to_frame()["se"]
    assert (expected > 1.3 * RED.std(axis=0) / 96**0.5).all()
    for data, of_trend, of_samples in layouts:
        assert_allclose(data.zoom.from_trend(*of_trend).to_frame()["estimate"], slopes(dates))
        assert_allclose(data.zoom.from_samples(*of_samples).to_frame()["se"], expected)


@quiet
@pytest.mark.parametrize("stated", [{}, {"season": "month"}], ids=str)
def test_a_year_and_a_month_may_be_columns_or_dimensions(stated):
    dated = xr.DataArray(RED, {"time": MONTHS}, ["time", "site"], name="y")
    cube = xr.DataArray(pd.DataFrame(RED, YEAR_MONTH), dims=["t", "site"], name="y").unstack()
    long, both = cube.to_dataframe().reset_index(), ["month", "year"]
    for way, keyword in [("from_samples", "unit"), ("from_trend", "time")]:
        expected = getattr(dated.zoom, way)("time", **stated).winner()
        for candidates in [
            getattr(cube.chunk(year=3).zoom, way)(both, **stated),
            getattr(cube.stack(t=both).reset_index("t").zoom, way)("t", **stated),
            getattr(long.zoom, way)("y", "site", **{keyword: both}, **stated),
        ]:
            assert_same(candidates.winner(), expected)


def test_times_that_make_no_dates_are_counted_for_a_mean_and_refused_for_a_trend():
    epoch, step = np.divmod(np.arange(96), 8)
    expected = pd.DataFrame(RED).zoom.from_samples(serial=0.6).to_frame()["se"]
    counted = pd.DataFrame(RED, levels(step=step, epoch=epoch)).sort_index()
    assert_allclose(counted.zoom.from_samples(serial=0.6).to_frame()["se"], expected)
    with pytest.raises(TypeError, match="'step', 'epoch' are all time, but make no dates"):
        counted.zoom.from_trend()
    with pytest.warns(pdzoom.ZoomWarning, match="counted in that order"):
        counted.rename_axis(["period", "time"]).zoom.from_samples()
    with pytest.raises(TypeError, match="a month from 1 to 12"):
        pd.DataFrame(RED, levels(year=MONTHS.year, month=MONTHS.month - 1)).zoom.from_trend()


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(45292 + np.arange(96), name="date"),
        digits(MONTHS, "%y%m%d", "Date") + 190000,
        digits(DAYS, "%Y%m%d", "time").where(np.arange(96) != 50, 20201399),
    ],
    ids=["serial days", "YYMMDD", "a wrong date"],
)
def test_a_code_for_dates_that_cannot_be_read_warns(index):
    with pytest.warns(pdzoom.ZoomWarning, match="not all dates.*1899-12-30"):
        trends = pd.DataFrame(RED, index).zoom.from_trend(serial=False)
    assert_allclose(trends.to_frame()["estimate"], np.polyfit(index - index[0], RED, 1)[0])


@pytest.mark.parametrize(
    ("name", "first", "step"),
    [("step", 200001, 1), ("id", 20240101, 1), ("timestamp", 1_700_000_000, 86400)],
)
def test_numbers_that_count_stay_numbers(name, first, step):
    wide = pd.DataFrame(RED[:12], pd.Index(first + step * np.arange(12), name=name))
    expected = np.polyfit(step * np.arange(12), RED[:12], 1)[0]
    assert_allclose(wide.zoom.from_trend(serial=False).to_frame()["estimate"], expected)


def test_times_with_offsets_keep_their_local_seasons():
    dates = pd.date_range("2000", periods=96, freq="MS", tz="Europe/London", name="date")
    cycle = 9 * np.cos(dates.month.to_numpy() * np.pi / 6)
    wide = pd.DataFrame(RED + cycle[:, None], dates, list("abc"))
    stated = {"season": "month", "serial": False}
    expected = pd.DataFrame(RED, dates).zoom.from_trend(**stated).to_frame()[["estimate", "se"]]
    saved = pd.read_csv(io.StringIO(wide.to_csv()), index_col=0)
    objects = pd.Index(map(datetime.datetime.fromisoformat, saved.index), dtype=object)
    for trends in [
        saved.zoom.from_trend(**stated),
        saved.set_axis(objects).zoom.from_trend(**stated),
        saved.reset_index()
        .melt("date")
        .zoom.from_trend("value", "variable", time="date", **stated),
        xr.DataArray(saved).zoom.from_trend("date", **stated),
    ]:
        assert_allclose(trends.to_frame()[["estimate", "se"]], expected)


def test_dates_may_be_from_the_year_1000():
    days = np.arange("1000-01", "1008-01", dtype="M8[M]").astype("M8[D]")
    years = (days - days[0]).astype(float) / 365.25
    months = np.eye(12)[np.arange(96) % 12]
    expected = np.linalg.lstsq(np.c_[years, months], RED, rcond=None)[0][0]
    for index in (
        pd.period_range("1000-01", periods=96, freq="M"),
        days.astype(str),
        days.tolist(),
    ):
        trends = pd.DataFrame(RED, index).zoom.from_trend(season="month", serial=False)
        assert_allclose(trends.to_frame()["estimate"], expected)


def test_dates_whose_order_of_day_and_month_is_unknown_are_adjusted_with_a_warning():
    with pytest.warns(pdzoom.ZoomWarning, match="neither dates nor numbers"):
        text = pd.DataFrame(RED, DAYS.strftime("%m/%d/%Y")).zoom.from_samples()
    assert_same(text.winner(), pd.DataFrame(RED, DAYS).zoom.from_samples().winner())
