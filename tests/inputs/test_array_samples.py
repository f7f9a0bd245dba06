import tracemalloc

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pdzoom
from tests.helpers import assert_same, ends, quiet, sample_grid

rng = np.random.default_rng(0)
YEARS = xr.DataArray(rng.normal(size=(24, 3, 4)), dims=["year", "model", "place"])


@quiet
@pytest.mark.parametrize("best", ["max", "min"])
@pytest.mark.parametrize(
    ("name", "variable"),
    [("A1B_north_america.nc", "air_temperature"), ("ostia_monthly.nc", "surface_temperature")],
)
def test_real_grids_agree_with_their_frames(name, variable, best):
    array, place = sample_grid(name, variable)[:54], ["latitude", "longitude"]
    long = array.astype(float).to_series().reset_index()
    summary = long.groupby(place)[variable].agg(["mean", "sem", "count"]).dropna()
    plain = {"serial": False, "skew": False}
    cells = array.zoom.from_samples("time", **plain)
    result = cells.winner(best=best)
    assert tuple(result[place].iloc[0]) == getattr(summary["mean"], f"idx{best}")()
    assert result["n_candidates"].item() == len(summary)
    assert_same(result, summary.zoom.winner(dof=summary["count"] - 1, best=best), 1e-12)
    members = long.zoom.from_samples(variable, place, skew=False).identity_set(best=best)
    mask = cells.identity_mask(best=best).to_series()
    assert set(mask.index[mask]) == set(members.set_index(place).index)
    joint = array.zoom.from_samples("time", joint=True, **plain).winner(best=best)
    assert result["ci_lower"].item() < joint["ci_lower"].item() < result["naive_lower"].item()


def test_dim_chooses_what_competes():
    result = YEARS.zoom.from_samples("year", dim="model").winner()
    assert result["place"].tolist() == [0, 1, 2, 3]
    assert_same(result[2:3], YEARS[..., 2].zoom.from_samples("year").winner())


def test_missing_years_empty_cells_and_constant_cells():
    array = YEARS.copy()
    array[::2, 0, 0], array[:, 1, 1], array[:, 2, 2] = np.nan, np.nan, -1.8
    table = array.zoom.from_samples("year", serial=False).to_frame()
    expected = array.to_series().groupby(["model", "place"]).agg(["mean", "sem"]).dropna()
    assert_allclose(table[["estimate", "se"]], expected, atol=1e-15)
    assert table.query("model == place == 2")["se"].item() == 0
    for joint in (False, True):
        cells = array.zoom.from_samples("year", joint=joint)
        with pytest.warns(pdzoom.ZoomWarning, match="do not vary"):
            assert cells.winner()["n_candidates"].item() == 11
        with pytest.warns(pdzoom.ZoomWarning, match=r"exactly 0 \(at \(model=2, place=2\)"):
            assert ends(cells.winner(best="min")).tolist() == [-1.8, -1.8]


@pytest.mark.parametrize("joint", [False, True])
def test_blocks_are_means_of_consecutive_samples(joint):
    means = xr.DataArray(YEARS.values.reshape(6, 4, 3, 4).mean(axis=1), dims=YEARS.dims)
    expected = means.zoom.from_samples("year", joint=joint).winner()
    assert_same(YEARS.zoom.from_samples("year", block=4, joint=joint).winner(), expected)
    with pytest.warns(pdzoom.ZoomWarning, match="last 3 are left out"):
        longer = xr.concat([YEARS, YEARS[:3]], "year").zoom.from_samples(
            "year", block=4, joint=joint
        )
    assert_same(longer.winner(), expected)


def test_trends_and_memory_warn_and_blocks_cure_memory():
    warming = sample_grid("A1B_north_america.nc", "air_temperature")
    with pytest.warns(pdzoom.ZoomWarning, match="autocorrelated or trending.*block=n") as caught:
        warming.zoom.from_samples("time", serial=False).winner_map()
    assert caught[0].filename == __file__
    noise = np.random.default_rng(1).normal(size=(601, 5))
    moving = xr.DataArray(noise[1:] + noise[:-1], dims=["year", "place"])
    with pytest.warns(pdzoom.ZoomWarning, match=r"lag-1 correlation 0\.[45]"):
        moving.zoom.from_samples("year", serial=False).winner()
    moving.zoom.from_samples("year", block=20, serial=False).winner()


@quiet
def test_samples_grouped_by_month():
    array = sample_grid("ostia_monthly.nc", "surface_temperature")[:, 8:10, 240:243]
    grouped = array.groupby("time.month").zoom
    june = array.sel(time=array["time.month"] == 6).zoom.from_samples("time").winner()
    assert_same(grouped.from_samples("time").winner().query("month == 6"), june)
    warmest = grouped.from_samples("time", dim="month").winner_map()
    means = array.astype(float).groupby("time.month").mean()
    assert (warmest["month"] == means.idxmax("month")).all()
    assert_allclose(warmest["estimate"], means.max("month"))


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        (YEARS.rename(year="time"), {}, "sample_dim names 'year'"),
        (YEARS, {"dim": ["year", "place"]}, "cannot also be in dim"),
        (YEARS, {"block": 13}, "fewer than two blocks"),
        (YEARS[:1], {}, "one observation"),
        (YEARS.where(YEARS < 2, np.inf), {}, "infinite"),
        (YEARS.where(YEARS < 2, -np.inf).chunk(year=5), {}, "infinite"),
    ],
)
def test_bad_samples(array, options, message):
    with pytest.raises(ValueError, match=message):
        array.zoom.from_samples("year", **options).winner()


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.filterwarnings("ignore:With . samples each")
def test_ragged_labels_take_memory_as_the_input_does_and_answer_as_each_alone(lazy):
    sizes = [4] * 15 + [8000] + [4] * 15
    values = np.random.default_rng(0).normal(size=(sum(sizes), 20))
    array = xr.DataArray(values, {"g": ("run", np.arange(31).repeat(sizes))}, ["run", "arm"])
    grouped = (array.copy(data=array.chunk().data) if lazy else array).groupby("g")
    grouped.zoom.from_samples("run").winner()
    tracemalloc.start()
    arms = grouped.zoom.from_samples("run")
    lifts, mask = arms.versus(0).winner(), arms.shortlist_mask(draws=999).compute()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * array.nbytes
    for label in (0, 15, 30):
        alone = array[array["g"] == label].zoom.from_samples("run")
        assert_same(lifts.query("g == @label"), alone.versus(0).winner())
        assert mask.sel(g=label).values.tolist() == alone.shortlist_mask(draws=999).values.tolist()
