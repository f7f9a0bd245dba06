"""Seasons, regressions and correlations, and series in frames."""

import dask
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose
from scipy import signal, stats

import pdzoom
from tests.helpers import assert_same, ends, paper_data, quiet

rng = np.random.default_rng(0)
DATES = pd.date_range("1990", periods=110, freq="MS")
YEARS = ((DATES - DATES[0]).days / 365.25).to_numpy()
RED = signal.lfilter([1], [1, -0.6], rng.normal(size=(110, 5)), axis=0)
INDEX = xr.DataArray(RED[:, 4], {"time": DATES}, name="nino", attrs={"units": "K"})
PLAIN = (
    xr.DataArray(
        RED[:, :4] + np.outer(RED[:, 4], [0, 0.3, 0.6, 2]), {"time": DATES, "site": list("abcd")}
    )
    .rename("rain")
    .assign_attrs(units="mm")
)
GAPPY = PLAIN.where(rng.random(PLAIN.shape) > [0, 0.1, 0.3, 0])
CYCLIC = GAPPY + 4 * np.cos(GAPPY["time.month"] * np.pi / 6)


def least_squares(series, x, season):
    seen = series.notnull().to_numpy()
    dummies = pd.get_dummies(getattr(DATES, season.replace("dayof", "day_of_"))[seen], dtype=float)
    fit = sm.OLS(series[seen].to_numpy(), np.column_stack([x[seen], dummies])).fit()
    return fit.params[0], fit.bse[0]


@pytest.mark.parametrize("season", ["month", "quarter", "dayofweek"])
def test_slopes_equal_least_squares_with_seasonal_dummies(season):
    stated = {"season": season, "serial": False}
    for x, found in [
        (YEARS, CYCLIC.zoom.from_trend("time", **stated)),
        (RED[:, 4], CYCLIC.chunk(time=40).zoom.from_regression(INDEX[::-1], "time", **stated)),
    ]:
        expected = [least_squares(series, x, season) for series in CYCLIC.T]
        assert_allclose(found.to_frame()[["estimate", "se"]], expected)


def test_a_seasonal_mean_gives_each_season_its_share_whatever_is_missing():
    table = CYCLIC[:108].zoom.from_samples("time", season="month").to_frame()
    assert_allclose(table["estimate"], CYCLIC[:108].groupby("time.month").mean().mean("month"))
    with pytest.raises(ValueError, match="lacks a season"):
        CYCLIC.where((CYCLIC.site != "b") | (CYCLIC["time.month"] > 1)).zoom.from_samples(
            "time", season="month"
        ).winner()


@quiet
def test_correlations_equal_xarrays_and_have_fishers_interval():
    found = GAPPY.chunk(time=40).zoom.from_correlation(INDEX, "time").to_frame()
    assert_allclose(found["estimate"], xr.corr(GAPPY, INDEX, "time"))
    lone = PLAIN[:, 2:3].zoom.from_correlation(INDEX, "time", serial=False).winner()
    fisher = stats.pearsonr(PLAIN[:, 2], INDEX).confidence_interval()
    assert_allclose(ends(lone), fisher, atol=1e-3)
    assert lone["ci_lower"].item() < fisher.low


@quiet
def test_a_strong_correlation_with_a_persistent_index_is_covered():
    # Each run has its own index, so the many runs use equation (8) for white residuals.
    rng, n = np.random.default_rng(1), 200
    x = signal.lfilter([0.19**0.5], [1, -0.9], rng.normal(size=5000 * n)).reshape(-1, n)
    y = 0.8 * x + 0.6 * rng.normal(size=x.shape)
    u, v = stats.zscore(x, axis=1), stats.zscore(y, axis=1)
    r, lag = (u * v).mean(axis=1), (u[:, 1:] * u[:, :-1]).sum(axis=1) / n
    lag = np.minimum(lag + (1 + 4 * lag) / n + 1.5 * np.sqrt((1 - lag**2) / n), 1 - 2 / n)
    se = np.sqrt((1 + r**2 * lag**2 / (1 - lag**2)) / (n - 3))
    assert 0.9 < (np.abs(np.arctanh(r) - np.arctanh(0.8)) < 1.645 * se).mean() < 0.94
    for run in range(3):
        cell = xr.DataArray(y[[run]], dims=["site", "time"])
        found = cell.zoom.from_correlation(x[run], "time", serial=0.0)
        assert found.to_frame()["se"].item() == pytest.approx(se[run])


def test_an_indicator_gives_the_change_between_two_periods_lazily_and_with_units():
    late = xr.where(INDEX["time.year"] > 1995, 1.0, xr.where(INDEX["time.year"] < 1993, 0, np.nan))
    change = PLAIN.zoom.from_regression(late, "time", serial=False).to_frame()
    test = stats.ttest_ind(PLAIN[late == 1], PLAIN[late == 0])
    assert_allclose(change["estimate"] / change["se"], test.statistic)
    mapped = PLAIN.chunk(time=50).zoom.from_regression(INDEX, "time").winner_map()
    assert dask.is_dask_collection(mapped["ci_lower"])
    assert mapped["ci_lower"].attrs["units"] == "mm / K"


def test_x_is_aligned_by_time():
    expected = PLAIN[10:].zoom.from_regression(RED[10:, 4], "time").winner()
    for x in (INDEX[10:], INDEX[10:].to_series().to_period("M")):
        with pytest.warns(pdzoom.ZoomWarning, match="lacks 10 of the 110"):
            found = PLAIN.zoom.from_regression(x, "time")
        assert_same(found.winner(), expected)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (INDEX.assign_coords(time=DATES + pd.Timedelta(days=14)), "none of the times"),
        (RED[:50, 4], "has 50 values"),
        (PLAIN.expand_dims(member=2), "no dimension that the array lacks"),
        (0 * INDEX, "not all the same"),
    ],
)
def test_bad_regressors(x, message):
    with pytest.raises(ValueError, match=message):
        PLAIN.zoom.from_correlation(x, "time")


def answers(candidates):
    lifts = candidates.versus("a").winner()
    return np.r_[ends(candidates.winner()), ends(lifts), candidates.shortlist()["max_gap"]]


@quiet
@pytest.mark.parametrize("way", ["from_samples", "from_trend"])
@pytest.mark.parametrize("stated", [{}, {"season": "month"}, {"serial": 0.5}])
def test_frames_in_any_order_and_any_chunks_agree_with_the_array(way, stated):
    expected = answers(getattr(GAPPY.zoom, way)("time", **stated))
    long = GAPPY.to_series().reset_index().dropna().sample(frac=1, random_state=0)
    when = {"unit" if way == "from_samples" else "time": "time"}
    for found in [
        getattr(GAPPY.chunk(time=33, site=3).zoom, way)("time", **stated),
        getattr(GAPPY.to_pandas()[::-1].to_period("M").zoom, way)(**stated),
        getattr(long.astype({"time": str}).zoom, way)("rain", "site", **when, **stated),
    ]:
        assert_allclose(answers(found), expected, rtol=1e-7, atol=1e-9)


@quiet
def test_each_group_of_a_frame_has_its_own_times():
    parts = {"all": GAPPY.to_pandas(), "some": GAPPY.to_pandas()[20::2]}
    both = pd.concat(parts, names=["part"]).zoom.from_trend(by="part")
    for ask in (lambda each: each.winner(), lambda each: each.versus("a").winner()):
        apart = pd.concat([ask(part.zoom.from_trend()) for part in parts.values()])
        assert_same(ask(both), apart, rtol=1e-7)


@pytest.mark.parametrize("name", [None, "seed", "fold", "run"])
def test_other_labels_are_not_time_unless_that_is_stated(name):
    wide = pd.DataFrame(RED).rename_axis(name)
    assert "autocorrelation" not in repr(wide.zoom.from_samples())
    expected = wide.rename_axis("year").zoom.from_samples().winner()
    assert "autocorrelation" in expected.attrs["noise"]
    assert_same(wide.zoom.from_samples(serial=True).winner(), expected)
    assert_same(wide.melt().zoom.from_samples("value", "variable", serial=True).winner(), expected)


def test_a_short_record_among_the_leaders_warns():
    stations = paper_data("uk_stations_monthly.csv").query("'1991' <= date < '2021'")
    trends = stations.zoom.from_trend("tmean", "station", time="date", season="month")
    with pytest.warns(pdzoom.ZoomWarning, match="different periods.*Southampton"):
        trends.winner()


def test_a_trend_in_a_few_years_is_named_as_the_cause_of_a_wide_interval():
    noise = np.random.default_rng(0).normal(0, 0.2, (7, 20))
    years = pd.DataFrame(noise - np.arange(7)[:, None], pd.Index(range(1982, 1989), name="year"))
    with pytest.warns(pdzoom.ZoomWarning, match="about 7 times each, with a trend"):
        years.zoom.from_samples().winner()
    with np.testing.assert_no_warnings():
        years.add(np.arange(7), axis=0).zoom.from_samples().winner()
