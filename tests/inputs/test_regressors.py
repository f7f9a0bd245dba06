"""The x of regressions and correlations, in frames and as a field."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import signal, stats

import pdzoom
from tests.helpers import ends, quiet

rng = np.random.default_rng(0)
DATES = pd.date_range("1990", periods=72, freq="MS", name="time")
RED = signal.lfilter([1], [1, -0.5], rng.normal(size=(72, 7)), axis=0)
NINO = pd.Series(RED[:, 6], DATES, name="nino").mask(DATES[9] == DATES)
SITES = pd.Index(list("abc"), name="site")
WIDE = pd.DataFrame(RED[:, :3] + np.outer(RED[:, 6], [0, 0.4, 1]), DATES, SITES)
WIDE = WIDE.mask(rng.random(WIDE.shape) < [0, 0.1, 0])
LONG = WIDE.reset_index().melt("time", value_name="y").join(NINO, on="time")
MIXED = LONG.sample(frac=1, random_state=0)
NAMES = {"value": "y", "candidate": "site", "time": "time"}
ways = pytest.mark.parametrize(
    ("way", "stated"),
    [
        ("from_regression", {}),
        ("from_correlation", {}),
        ("from_correlation", {"season": "quarter"}),
    ],
    ids=str,
)


def by_scipy(way, x, y):
    both = x.notna() & y.notna()
    fit = stats.linregress(x[both], y[both])
    return fit.slope if way == "from_regression" else fit.rvalue


def answers(candidates):
    lifts = candidates.versus("a").winner()
    return np.r_[ends(candidates.winner()), ends(lifts), candidates.shortlist()["max_gap"]]


@quiet
@ways
def test_frames_take_a_column_a_series_or_an_array(way, stated):
    array = getattr(xr.DataArray(WIDE).zoom, way)(NINO, "time", **stated)
    if not stated:
        slopes = [by_scipy(way, NINO, WIDE[site]) for site in SITES]
        assert_allclose(array.to_frame()["estimate"], slopes)
    expected = answers(array)
    with_x = WIDE.join(NINO)
    by_parts = NINO.set_axis([DATES.year, DATES.month])
    for frame, x, names in [
        (with_x, "nino", {}),
        (with_x, with_x["nino"], {}),
        (WIDE.shift(14, "D"), by_parts[::-1], {}),
        (WIDE.reset_index(), NINO.to_xarray(), {"time": "time"}),
        (WIDE, NINO.to_numpy(), {}),
        (MIXED, "nino", NAMES),
        (MIXED, LONG["nino"], NAMES),
        (MIXED.astype({"time": str}), NINO, NAMES),
        (MIXED.set_index("time"), NINO, {"value": "y", "candidate": "site"}),
    ]:
        candidates = getattr(frame.zoom, way)(x, **names, **stated)
        assert_allclose(answers(candidates), expected, rtol=1e-7, atol=1e-9)


def test_a_frame_says_which_times_x_lacks():
    with pytest.warns(pdzoom.ZoomWarning, match="lacks 12 of the 72"):
        slopes = MIXED.zoom.from_regression(NINO[12:], **NAMES).to_frame()
    expected = [by_scipy("from_regression", NINO[12:], WIDE[site][12:]) for site in SITES]
    assert_allclose(slopes["estimate"], expected)


@pytest.mark.parametrize(
    ("frame", "x", "message"),
    [
        (LONG, "nina", "Did you mean 'nino'"),
        (LONG, NINO.to_numpy(), "each of the 216 rows"),
        (LONG, NINO.shift(14, "D"), "none of the times"),
        (LONG, pd.concat([NINO, NINO]), "more than once"),
        (LONG, NINO * 0, "not all the same"),
        (LONG, NINO.fillna(np.inf), "infinite"),
        (LONG, WIDE, "not a DataFrame"),
        (MIXED.assign(time=MIXED.index % 72), LONG["nino"], "row labels or its times"),
    ],
)
def test_a_bad_x_is_refused_with_its_cause(frame, x, message):
    with pytest.raises((KeyError, TypeError, ValueError), match=message):
        frame.zoom.from_regression(x, **NAMES)


OWN = pd.DataFrame(RED[:, 3:6] + RED[:, :3] * [0.2, 1, 0.5], DATES, SITES)
OWN = OWN.mask(rng.random(OWN.shape) < [0.1, 0.1, 0])
FORECAST, OBSERVED = xr.DataArray(WIDE, name="y"), xr.DataArray(OWN, name="x")


@quiet
@ways
def test_each_candidate_may_have_its_own_x_in_every_layout(way, stated):
    array = getattr(FORECAST.zoom, way)(OBSERVED, "time", **stated)
    if not stated:
        slopes = [by_scipy(way, OWN[site], WIDE[site]) for site in SITES]
        assert_allclose(array.to_frame()["estimate"], slopes)
    expected = answers(array)
    both = xr.Dataset({"y": FORECAST, "x": OBSERVED})
    cube = both.assign_coords(year=both["time.year"], month=both["time.month"])
    cube = cube.drop_vars("time").set_index(time=["year", "month"]).unstack()
    for data, arguments, names in [
        (FORECAST, (OBSERVED[::-1, ::-1].T.chunk(time=30), "time"), {}),
        (FORECAST.chunk(site=2, time=50), (OBSERVED.chunk(site=1), "time"), {}),
        (FORECAST.chunk(site=2), (OWN.to_numpy(), "time"), {}),
        (cube, ("y", "x", ["year", "month"]), {}),
        (WIDE, (OWN.iloc[::-1, ::-1],), {}),
        (WIDE.reset_index(), (OWN[::-1].reset_index(),), {"time": "time"}),
        (both.to_dataframe().reset_index().sample(frac=1, random_state=0), ("x",), NAMES),
    ]:
        candidates = getattr(data.zoom, way)(*arguments, **names, **stated)
        assert_allclose(answers(candidates), expected, rtol=1e-7, atol=1e-9)


@quiet
def test_a_field_is_broadcast_split_by_groups_and_lazy():
    models = xr.concat([FORECAST, FORECAST**3], pd.Index(["u", "v"], name="model"))
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = models.zoom.from_correlation(OBSERVED.chunk(site=2), "time", dim="site")
        assert dask.is_dask_collection(lazy.winner_map()["ci_lower"])
    expected = xr.corr(models, OBSERVED, "time")
    assert_allclose(lazy.to_frame()["estimate"], expected.to_numpy().ravel())
    alone = models.sel(model="v").zoom.from_correlation(OBSERVED, "time")
    assert_allclose(lazy.shortlist().query("model == 'v'")["max_gap"], alone.shortlist()["max_gap"])
    seasons = models.groupby("time.season").zoom.from_correlation(OBSERVED, "time").to_frame()
    summer = models["time.season"] == "JJA"
    expected = xr.corr(models.where(summer), OBSERVED, "time")
    assert_allclose(seasons.query("season == 'JJA'")["estimate"], expected.to_numpy().ravel())


def test_a_field_that_lacks_times_warns_and_one_that_lacks_cells_is_refused():
    with pytest.warns(pdzoom.ZoomWarning, match="lacks 12 of the 72"):
        table = FORECAST.zoom.from_correlation(OBSERVED[12:], "time").to_frame()
    assert_allclose(table["estimate"], xr.corr(FORECAST, OBSERVED[12:], "time"))
    with pytest.raises(ValueError, match="'site' of x does not match"):
        FORECAST.zoom.from_correlation(OBSERVED[:, 1:], "time")
    with pytest.raises(KeyError, match="no column for the candidates 'a'"):
        WIDE.zoom.from_correlation(OWN[["b", "c"]])
    with pytest.raises(ValueError, match="x has infinite values"):
        FORECAST.zoom.from_correlation(OBSERVED.fillna(np.inf).chunk(), "time").winner()


def test_a_daily_x_beside_months_draws_a_warning():
    days = pd.date_range(DATES[0], DATES[-1])
    daily = pd.Series(np.random.default_rng(1).normal(size=len(days)), days)
    with pytest.warns(pdzoom.ZoomWarning, match="far more times"):
        WIDE.zoom.from_correlation(daily)
    with pytest.warns(pdzoom.ZoomWarning, match="far more times"):
        xr.DataArray(WIDE).zoom.from_regression(daily.rename_axis("time").to_xarray(), "time")
    WIDE.zoom.from_correlation(daily.resample("MS").mean())
