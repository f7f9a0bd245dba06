"""Samples that have a second label beside their date, and candidates that are periods."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import signal

import pdzoom
from tests.helpers import assert_same, ends, quiet


def red(*shape, seed=0):
    noise = np.random.default_rng(seed).normal(size=(shape[0] + 50, *shape[1:]))
    return signal.lfilter([0.8], [1, -0.6], noise, axis=0)[50:]


LABELS = {"date": pd.date_range("2000", periods=60), "member": range(4), "arm": list("abc")}
CUBE = xr.DataArray(red(60, 1, 3) + red(60, 4, 3, seed=1), LABELS, name="y")
BOTH = ["date", "member"]


def layouts(cube, **stated):
    cube = cube.rename("y")
    long = cube.to_dataframe().sample(frac=1, random_state=0)
    yield lambda: cube.to_series().unstack("arm").swaplevel().zoom.from_samples(**stated)
    yield lambda: long.reset_index().zoom.from_samples("y", "arm", unit=BOTH, **stated)
    yield lambda: long.zoom.from_samples("y", "arm", **stated)
    yield lambda: cube.stack(sample=BOTH[::-1]).zoom.from_samples("sample", **stated)


def answers(candidates):
    return np.r_[ends(candidates.winner()), ends(candidates.versus("a").winner())]


@quiet
@pytest.mark.parametrize("members", [1, 4])
def test_the_rows_of_one_date_are_a_cluster_in_time(members):
    cube = CUBE[:, :members]
    expected = answers(cube.mean("member").zoom.from_samples("date"))
    for read in layouts(cube):
        assert_allclose(answers(read()), expected)
    by_date = cube.to_dataframe().reset_index(["member", "arm"])
    by_date["plot"] = np.arange(len(by_date)) // 3
    for unit in (None, "plot"):
        assert_allclose(answers(by_date.zoom.from_samples("y", "arm", unit=unit)), expected)


def test_each_candidate_may_have_its_own_second_label():
    long = CUBE[:, 0].to_dataframe().reset_index().assign(site=lambda rows: rows["arm"] + "1")
    for way, keyword in [("from_samples", "unit"), ("from_trend", "time")]:
        one, two = (
            getattr(long.zoom, way)("y", "arm", **{keyword: keys}, serial=0.6)
            for keys in ("date", ["site", "date"])
        )
        assert_allclose(answers(two), answers(one))


def test_what_the_rows_of_one_member_share_is_warned_of():
    white = CUBE.copy(data=np.random.default_rng(0).normal(size=CUBE.shape))
    for read in layouts(white):
        read().winner()
    for read in layouts(white + 2 * white["member"]):
        with pytest.warns(pdzoom.ZoomWarning, match="share a member"):
            read().winner()


def test_a_few_dates_are_not_made_clusters_but_watched():
    noise = np.random.default_rng(0).normal(size=(3, 80, 3))
    cube = xr.DataArray(noise, LABELS | {"date": LABELS["date"][:3], "member": range(80)}, name="y")
    for read in layouts(cube, skew=False):
        table = read().to_frame()
        assert_allclose(table["se"], cube.std(BOTH, ddof=1) / 240**0.5)
    for read in layouts(cube + cube["date.day"]):
        with pytest.warns(pdzoom.ZoomWarning, match="share a date"):
            read().winner()


def test_stated_clusters_stay_and_their_dates_are_watched():
    long = CUBE.to_dataframe().reset_index()
    for candidates in [
        long.zoom.from_samples("y", "arm", cluster=BOTH, skew=False),
        CUBE.zoom.from_samples(BOTH, cluster=BOTH, skew=False),
    ]:
        assert_allclose(candidates.to_frame()["se"], CUBE.std(BOTH, ddof=1) / 240**0.5)
        with pytest.warns(pdzoom.ZoomWarning, match="share a date"):
            candidates.winner()


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ({"covariates": "x"}, "covariates="),
        ({"strata": "member"}, "strata="),
        ({"bounds": (-9, 9)}, "bounds="),
        ({}, "missing times"),
    ],
)
def test_dates_that_cannot_be_used_warn_and_change_nothing(stated, cause):
    long = CUBE.to_dataframe().reset_index(["member", "arm"]).assign(x=np.arange(720) % 7)
    long.index = long.index.where(bool(stated) | (np.arange(720) > 0))
    with pytest.warns(pdzoom.ZoomWarning, match=f"labelled by time.*with {cause}"):
        candidates = long.zoom.from_samples("y", "arm", **stated)
    independent = long.zoom.from_samples("y", "arm", serial=False, **stated)
    pd.testing.assert_frame_equal(candidates.to_frame(), independent.to_frame())


def test_a_trend_needs_one_row_at_each_time():
    with pytest.raises(TypeError, match="stacked from 'date' and 'member'"):
        CUBE.to_series().unstack("arm").zoom.from_trend()


DAYS = pd.date_range("2001", "2008-12-31", name="time")
CYCLE = 10 * np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25)
DAILY = xr.DataArray(12 + CYCLE + red(len(DAYS)), {"time": DAYS}, name="y")


def years(daily, **stated):
    daily = daily.rename("y")
    long = (
        daily.to_dataframe().assign(year=DAYS.year, jahr=DAYS.year).sample(frac=1, random_state=0)
    )
    yield daily.groupby("time.year").zoom.from_samples("time", **stated)
    yield daily.chunk(time=999).groupby("time.year").zoom.from_samples("time", **stated)
    yield long.reset_index().zoom.from_samples("y", "year", unit="time", **stated)
    yield long.zoom.from_samples("y", "jahr", **stated)


@pytest.mark.parametrize("season", [None, "month", "dayofyear"])
def test_the_warmest_year_is_found_without_a_false_alarm(season):
    daily = DAILY if season == "dayofyear" else DAILY - CYCLE + (season is not None) * DAYS.month
    first, *others = (each.winner() for each in years(daily, season=season))
    for other in others:
        assert_same(other, first)
    means = daily.groupby("time.year").mean()
    assert first["estimate"].item() == pytest.approx(means.max().item(), abs=0.03)
    # The standard error of the mean of 365 such samples is 0.8 / (1 - 0.6) / √365.
    assert 0.08 < first["se"].item() < 0.15


@pytest.mark.parametrize("weighted", [False, True])
def test_a_year_with_a_gap_is_its_level_in_least_squares_with_one_cycle(weighted):
    gappy = (DAILY + DAYS.year % 3).where((DAYS.year != 2003) | (DAYS.month > 4))
    seen = gappy.notnull().to_numpy()
    weights = (1 + weighted * (np.arange(len(DAYS)) % 3)).astype(float)
    dummies = np.c_[np.eye(8)[DAYS.year - 2001], np.eye(12)[DAYS.month - 1][:, 1:]][seen]
    root = weights[seen] ** 0.5
    fit = np.linalg.lstsq(dummies * root[:, None], gappy.data[seen] * root, rcond=None)[0]
    whole = (weights * (DAYS.year != 2003))[seen]
    expected = fit[:8] + np.average(dummies[:, 8:] @ fit[8:], weights=whole)
    stated = {"weights": "w"} if weighted else {}
    for candidates in years(gappy.assign_coords(w=("time", weights)), season="month", **stated):
        assert_allclose(candidates.to_frame()["estimate"], expected)


@pytest.mark.parametrize("count", [2, 3])
def test_few_years_that_share_a_cycle_keep_their_standard_errors(count):
    days = DAYS[: 365 * count]
    noise = np.random.default_rng(0).normal(size=(len(days), 200))
    # The first year is the noisiest, and so would lend its own noise to the cycle.
    spread = np.where(days.year == 2001, 5, 1)[:, None]
    runs = xr.DataArray(CYCLE[: len(days), None] + spread * noise, {"time": days}, ["time", "run"])
    stated = {"dim": "year", "season": "dayofyear", "serial": False}
    table = runs.groupby("time.year").zoom.from_samples("time", **stated).to_frame()
    assert 1 < table.query("year == 2001")["se"].mean() / (5 / 365**0.5) < 1.05


def test_each_station_has_its_own_cycle_and_stays_lazy():
    both = xr.concat([DAILY, 5 - DAILY], pd.Index(["north", "south"], name="station"))
    stated = {"season": "dayofyear", "serial": 0.6}
    lazy = both.chunk(time=999).groupby("time.year")
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy.zoom.from_samples("time", dim="year", **stated).winner_map()
    grid = lazy.zoom.from_samples("time", dim=["year", "station"], **stated).to_frame()
    long = both.to_dataframe().reset_index().assign(year=lambda rows: rows["time"].dt.year)
    table = long.zoom.from_samples("y", ["year", "station"], unit="time", **stated).to_frame()
    assert_allclose(table[["estimate", "se"]], grid[["estimate", "se"]])
    assert table["se"].max() < 0.15


def test_stations_that_follow_one_another_are_still_told_of_their_periods():
    long = (
        (DAILY - CYCLE).to_dataframe().assign(station=np.array(list("abcdefgh"))[DAYS.year - 2001])
    )
    with pytest.warns(pdzoom.ZoomWarning, match="different periods"):
        long.zoom.from_samples("y", "station").winner()


@quiet
@pytest.mark.parametrize("period", ["M", "Q", "W"])
def test_periods_shorter_than_the_cycle_compete_by_their_anomalies(period):
    # A leap year links neighbouring months by one day of the year.
    dates = pd.date_range("2013", "2018-12-30")
    rows = pd.DataFrame({"date": dates, "period": dates.to_period(period), "y": red(len(dates))})
    rows = rows[dates.day_of_year < 366]
    anomalies = rows["y"] - rows.groupby(rows["date"].dt.day_of_year)["y"].transform("mean")
    table = rows.zoom.from_samples("y", "period", unit="date", season="dayofyear").to_frame()
    assert np.ptp(table["estimate"].to_numpy() - anomalies.groupby(rows["period"]).mean()) < 1e-9


@quiet
@pytest.mark.parametrize("kind", [str, "category"])
def test_years_are_periods_under_any_name_and_type(kind):
    dates = pd.date_range("2000", periods=96, freq="MS")
    rows = pd.DataFrame({"date": dates, "label": dates.year, "y": red(96)})
    expected, other = (
        each.zoom.from_samples("y", "label", unit="date", season="month").winner()
        for each in (rows, rows.astype({"label": kind}))
    )
    assert_allclose(ends(other), ends(expected))


def test_gaps_in_one_season_draw_no_warning_if_the_dates_are_clusters():
    dates = pd.date_range("2000", periods=240, freq="MS", name="date")
    wide = pd.DataFrame(red(240, 2) - 8 * np.cos(np.arange(240) * np.pi / 6)[:, None], dates)
    wide.loc[(dates.month < 3) & (dates.year > 2003), 0] = np.nan
    plain, clustered = (
        wide.zoom.from_samples(season="month", cluster=cluster).winner()
        for cluster in (None, "date")
    )
    assert_allclose(ends(clustered), ends(plain))
