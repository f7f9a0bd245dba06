import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.helpers import assert_same, frame, quiet, sample_grid

rng = np.random.default_rng(0)
COORDS = {"model": list("abcd"), "lat": [5.0, 0, -5], "lon": [1, 2]}
X = xr.DataArray(rng.normal(0, 4, (4, 3, 2)), COORDS, attrs={"units": "K", "long_name": "warmth"})
X[:, 0, 0], X[0, 1, 1] = np.nan, np.nan
X["lat"].attrs["units"] = "degrees_north"


@quiet
@pytest.mark.parametrize(
    "options", [{}, {"familywise": True, "best": "min"}, {"method": "hybrid", "cov": "independent"}]
)
def test_a_map_holds_the_frames_answer_and_nan_for_an_empty_slice(options):
    mapped = X.zoom.winner_map(se=1.5, dim="model", **options)
    expected = X.zoom.winner(se=1.5, dim="model", **options)
    table = mapped.to_dataframe()
    assert set(table.reset_index()) == set(expected)
    assert_same(table[1:], expected)
    assert table["model"][1:].tolist() == expected["model"].tolist()
    assert table.iloc[0].dropna().to_dict() == {"n_candidates": 0, "n_contenders": 0}


@pytest.mark.parametrize("k", [1, 2])
def test_the_mask_marks_the_identity_set(k):
    mask = X.zoom.identity_mask(k, se=1, dim=["lon", "model"])
    assert (mask.dims, mask.dtype) == (X.dims, bool)
    members = X.zoom.identity_set(k, se=1, dim=["lon", "model"]).set_index(list(X.dims)).index
    assert set(mask.to_series().loc[lambda marked: marked].index) == set(members)
    assert "units" not in mask.attrs


def test_units_stay_on_values_and_off_counts():
    mapped = X.zoom.winner_map(se=1, dim=["lat", "lon"])
    units = {name: each.attrs.get("units") for name, each in mapped.items()}
    assert units.pop("lat") == "degrees_north"
    assert [units.pop(name) for name in ("lon", "n_candidates", "n_contenders")] == [None] * 3
    assert set(units.values()) == {"K"}
    assert "warmth" in mapped["ci_lower"].attrs["long_name"]
    assert "warmth" not in mapped["n_contenders"].attrs["long_name"]


def with_time(calendar):
    days = xr.date_range("2020", periods=4, calendar=calendar, use_cftime=calendar != "standard")
    return X.rename(model="time").assign_coords(time=days)


@quiet
@pytest.mark.filterwarnings("ignore:.*dask array with dtype=object:xarray.SerializationWarning")
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("array", "dim"),
    [
        (X, "model"),
        (X, None),
        (X.assign_coords(model=pd.Index(list("abcd"), object)), None),
        (X, ["lat", "lon"]),
        (with_time("standard"), "time"),
        (with_time("360_day"), "time"),
        (with_time("360_day")[:, ::-1], "time"),
        (with_time("360_day")[:, 1:], "time"),
        (with_time("360_day"), ["lat", "lon"]),
        (X.stack(cell=["lat", "lon"]), "cell"),
    ],
)
def test_results_can_be_stored(array, dim, lazy, tmp_path):
    zoom = (array.chunk() if lazy else array).zoom
    mapped = zoom.winner_map(se=1, dim=dim)
    mapped.to_netcdf(tmp_path / "map.nc")
    stored, mapped = xr.load_dataset(tmp_path / "map.nc"), mapped.compute()
    xr.testing.assert_equal(mapped, array.zoom.winner_map(se=1, dim=dim))
    found = mapped["n_candidates"] > 0
    xr.testing.assert_equal(stored.where(found), mapped.where(found))
    assert stored.attrs == mapped.attrs
    if dim != "cell":
        zoom.identity_mask(se=1, dim=dim).to_netcdf(tmp_path / "mask.nc")
        assert xr.load_dataarray(tmp_path / "mask.nc").sum() == mapped["n_contenders"].sum()


@quiet
def test_results_of_a_real_file_can_be_stored_and_drawn(tmp_path):
    array = sample_grid("A1B_north_america.nc", "air_temperature")[:30]
    mask = array.zoom.from_samples("time").identity_mask()
    year = array.zoom.winner_map(se=0.5, dim="time")
    mask.to_netcdf(tmp_path / "mask.nc")
    year.to_netcdf(tmp_path / "map.nc")
    stored = xr.load_dataset(tmp_path / "map.nc", decode_timedelta=False)
    xr.testing.assert_equal(stored["time"], year["time"])
    assert mask.plot().get_array().sum() == mask.sum()
    assert "[K]" in "".join(year["ci_lower"].plot().colorbar.ax.get_ylabel().split())


def test_grouped_maps():
    array = with_time("standard").assign_coords(time=pd.date_range("2020", periods=4, freq="20D"))
    grouped = array.groupby("time.month").zoom
    mapped = grouped.winner_map(se=1)
    assert mapped["month"].values.tolist() == [1, 2, 3]
    assert_same(mapped.to_dataframe(), grouped.winner(se=1))
    assert grouped.identity_mask(se=1).sum() == mapped["n_contenders"].sum()
    two = X.groupby(["lat", "lon"]).zoom.winner_map(se=1)
    xr.testing.assert_equal(
        two["ci_lower"], X.zoom.winner_map(se=1, dim="model")["ci_lower"].sortby("lat")
    )


def test_an_empty_dimension_has_no_winner():
    with pytest.raises(ValueError, match="'model' is empty"):
        X[:0].zoom.winner_map(se=1, dim="model")


def test_tables_have_no_maps():
    assert not hasattr(frame([1]).zoom, "winner_map")
    with pytest.raises(TypeError, match="made from an array"):
        frame([1]).zoom.from_counts("estimate", 2).winner_map()
