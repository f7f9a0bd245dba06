import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

from tests.helpers import frame

rng = np.random.default_rng(0)
COORDS = {"lat": [15.0, 5, -5, -15], "model": list("abc"), "lon": [1, 2, 3, 4, 5]}
X = xr.DataArray(rng.normal(0, 3, (4, 3, 5)), COORDS, attrs={"units": "K", "long_name": "warmth"})
X[1], X[0, 1, 1], X[:, 2] = np.nan, np.nan, np.nan
FIELD = {"se": 1.0, "dim": ["lon", "lat"]}
ASKED = {
    "shrink": {"center": 0.5, "best": "min"},
    "ranks": {"simultaneous": False, "familywise": True, "cov": "independent"},
}


@pytest.mark.parametrize("question", ASKED)
def test_a_map_holds_the_frames_answer_on_the_whole_grid(question):
    mapped = getattr(X.zoom, f"{question}_map")(**FIELD, **ASKED[question])
    listed = getattr(X.zoom, question)(**FIELD, **ASKED[question])
    assert mapped.attrs == listed.attrs
    expected = listed.set_index(list(X.dims)).to_xarray().reindex_like(X)
    assert list(mapped) == list(expected)
    xr.testing.assert_allclose(mapped, expected)
    with_units = {name for name, each in mapped.items() if each.attrs.get("units") == "K"}
    assert with_units == {"estimate", "se", "shrunk", "shrunk_se"} & set(mapped)


def test_the_mask_is_scipys_selection_in_each_group():
    mask = X.zoom.significant_mask(fdr=0.1, dof=9, **FIELD)
    assert (mask.dims, mask.dtype, mask.attrs["fdr"]) == (X.dims, bool, 0.1)
    assert not mask.where(X.isnull(), False).any()
    for model in "ab":
        values = X.sel(model=model).to_series().dropna()
        expected = stats.false_discovery_control(2 * stats.t.sf(values.abs(), 9)) <= 0.1
        assert mask.sel(model=model).to_series()[values.index].tolist() == expected.tolist()
    assert X.zoom.significant_mask(0.01, se=1).equals(abs(X) > stats.norm.isf(0.005))


@pytest.mark.parametrize(
    ("name", "options"),
    [*((f"{q}_map", ASKED[q]) for q in ASKED), ("significant_mask", {"fdr": 0.1})],
)
def test_they_stay_lazy_whatever_the_chunks_and_can_be_written(name, options, tmp_path):
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("something was computed")):
        lazy = getattr(X.chunk(model=1, lon=2).zoom, name)(**FIELD, **options)
    assert lazy.chunks
    lazy.to_netcdf(tmp_path / "map.nc")
    read = (xr.load_dataarray if "mask" in name else xr.load_dataset)(tmp_path / "map.nc")
    xr.testing.assert_identical(read, getattr(X.zoom, name)(**FIELD, **options))


def test_a_coordinate_makes_way_for_a_result_and_a_table_is_pointed_to_the_frame():
    mapped = X.assign_coords(se=abs(X)).zoom.ranks_map(se="se")
    assert_allclose(mapped["se"], mapped["se_input"])
    with pytest.raises(TypeError, match=r"Use ranks\(\)"):
        frame([1, 2, 3]).zoom.versus(0).ranks_map()


@pytest.mark.parametrize(
    "mapped",
    [
        lambda bins: bins.zoom.winner_map(**FIELD),
        lambda bins: bins.mean().zoom.winner_map(se=1, dim="lat_bins"),
        lambda bins: bins.mean().chunk().zoom.winner_map(se=1, dim="lat_bins").compute(),
        lambda bins: bins.mean().zoom.shortlist_mask(se=1).to_dataset(),
        lambda bins: bins.mean().zoom.ranks_map(se=1),
    ],
)
def test_maps_over_bins_keep_their_intervals_and_are_written_as_text(mapped, tmp_path):
    result = mapped(X[:, :2].groupby_bins("lat", [-20, -10, 20]))
    assert all(isinstance(each, pd.Interval) for each in result["lat_bins"].values.flat)
    result.to_netcdf(tmp_path / "map.nc")
    read = xr.load_dataset(tmp_path / "map.nc")
    assert read["lat_bins"].values.tolist() == result["lat_bins"].values.astype(str).tolist()
    if "lat_bins" in result.dims:
        # The oldest xarray can write intervals or look a number up in them, but not both.
        label = pd.Interval(-10, 20) if xr.__version__.startswith("2025.6") else 3
        assert result.sel(lat_bins=label)["lat_bins"].item() == pd.Interval(-10, 20)
        result.isel(lat_bins=[1]).to_netcdf(tmp_path / "part.nc")
