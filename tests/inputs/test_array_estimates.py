import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.helpers import ask, assert_same, equicorrelated, every_question, frame

rng = np.random.default_rng(0)
COORDS = {"time": pd.date_range("2020", periods=4, freq="20D"), "lat": [5.0, 0, -5], "lon": [1, 2]}
X = xr.DataArray(rng.normal(0, 4, (4, 3, 2)), COORDS, name="tas")
X[0, 0, 0], X[2] = np.nan, np.nan
SE = xr.DataArray(rng.uniform(1, 2, (2, 3)), {"lon": COORDS["lon"], "lat": COORDS["lat"]})
DATA = xr.Dataset({"tas": X, "tas_se": SE})
LONG = DATA.to_dataframe(list(COORDS)).reset_index()


@every_question
@pytest.mark.parametrize(
    ("dim", "by"), [(None, None), (["lon", "lat"], "time"), ("lat", ["time", "lon"])]
)
def test_an_array_agrees_with_its_frame(question, dim, by):
    expected = ask(LONG.zoom, question, by=by)
    for result in [
        ask(X.zoom, question, se=SE, dim=dim),
        ask(X.assign_coords(error=SE).zoom, question, se="error", dim=dim),
        ask(DATA.zoom, question, estimate="tas", se="tas_se", dim=dim),
        ask(DATA.zoom, question, dim=dim),
    ]:
        assert_same(result, expected)
        for name in set(COORDS) & set(expected):
            assert result[name].tolist() == expected[name].tolist()


@every_question
def test_grouped_arrays(question):
    long = LONG.assign(month=LONG["time"].dt.month)
    for dim, by in [(None, "month"), (["time", "lat"], ["month", "lon"])]:
        result = ask(X.groupby("time.month").zoom, question, se=SE, dim=dim)
        assert_same(result, ask(long.zoom, question, by=by))
        assert result["month"].tolist() == ask(long.zoom, question, by=by)["month"].tolist()


def test_groups_by_a_mask_of_regions_by_bins_and_by_two_keys():
    region = xr.DataArray([[1, 1], [2, np.nan], [2, 2]], dims=["lat", "lon"], name="region")
    long = DATA.assign(region=region).to_dataframe(list(COORDS)).reset_index()
    assert_same(X.groupby(region).zoom.winner(se=SE), long.groupby("region").zoom.winner("tas"))
    binned = X.groupby_bins("lat", [-9, -1, 1]).zoom.winner(se=SE)
    assert_same(binned, long[long["lat"] < 1].zoom.winner(by="lat"))
    assert binned["lat_bins"].tolist() == [pd.Interval(-9, -1), pd.Interval(-1, 1)]
    two = X.groupby(["lon", "lat"]).zoom.winner(se=SE)
    assert_same(two.sort_values(["lon", "lat"]), long.zoom.winner(by=["lon", "lat"]))


def test_float32_is_computed_in_float64():
    single = (X + 300).astype("float32")
    assert_same(single.zoom.winner(se=0.01), single.astype(float).zoom.winner(se=0.01), 0, 0)


def test_labels_of_unusual_grids():
    best = LONG.loc[LONG["tas"].idxmax()]
    expected, place = X.zoom.winner(se=1), np.unravel_index(best.name, X.shape)
    bare = xr.DataArray(X.values[None], dims=["level", "t", "y", "x"])
    curved = bare.assign_coords(lat=(("x", "y"), 10.0 * np.arange(6).reshape(2, 3)))
    stacked = X.stack(cell=["lat", "lon"])
    days = xr.date_range("2020-02-29", periods=4, calendar="360_day", use_cftime=True)
    for array, labels in [
        (bare, {"level": 0, "t": place[0], "y": place[1], "x": place[2]}),
        (curved, {"lat": 30 * place[2] + 10 * place[1]}),
        (stacked, {"lat": best["lat"], "lon": best["lon"]}),
        (X.assign_coords(time=days), {"time": days[place[0]]}),
    ]:
        result = array.zoom.winner(se=1)
        assert_same(result, expected)
        assert result[list(labels)].iloc[0].to_dict() == labels
        mapped = array.zoom.winner_map(se=1)
        assert {name: mapped[name].item() for name in labels} == labels


def test_a_time_zone_is_kept():
    times = pd.date_range("2020", periods=2, tz="Asia/Tokyo")
    zoom = xr.DataArray([1.0, 2], {"time": times}).zoom
    assert str(zoom.winner(se=1)["time"].item()) == str(times[1])


def test_a_matrix_over_several_dimensions():
    cov = equicorrelated(6, 0.8)
    expected = frame(X[1].values.ravel()).zoom.winner(cov=cov)
    assert_allclose(
        X.zoom.winner(cov=cov, dim=["lat", "lon"])["ci_lower"].iloc[1], expected["ci_lower"]
    )
    with pytest.raises(ValueError, match="array's order"):
        X.zoom.winner(cov=cov, dim=["lon", "lat"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"se": SE.isel(lat=[0, 1])}, "coordinate 'lat' of se does not match"),
        ({"se": SE.assign_coords(lon=[1, 3])}, "coordinate 'lon' of se does not match"),
        ({"se": SE.sortby("lat")}, "coordinate 'lat' of se does not match"),
        ({"se": SE.rename(lat="y")}, "se names 'y'"),
        ({"se": SE.values}, "no dimension names"),
        ({"se": SE.where(SE["lon"] == 1)}, r"no standard error at \(time=.*lat=5.0, lon=2\)"),
        ({"se": 1, "dim": "latt"}, "Did you mean 'lat'"),
        ({}, "from_samples"),
    ],
)
def test_bad_grids(options, message):
    with pytest.raises(ValueError, match=message):
        X.zoom.winner(**options)
