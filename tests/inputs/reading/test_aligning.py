"""Rows and their labels stay together, whatever the order and whatever happens later."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pdzoom
from tests.helpers import assert_same, equicorrelated, frame, quiet


def table(seed):
    rng = np.random.default_rng(seed)
    data = frame(rng.normal(0, 5, 40), rng.uniform(0.5, 2, 40), g=rng.choice(list("cab"), 40))
    data["n"] = rng.integers(5, 8, 40)
    data["kind"] = pd.Categorical(rng.choice(list("xz"), 40), list("zyx"))
    data["t"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.choice([3, 9, 40, 130], 40), "D")
    return data.set_axis(pd.Index(rng.permutation(40) + 100, name="id")), rng


#: Each key, and one for pandas that means the same.
KEYS = {
    "text": lambda d: ("g", "g"),
    "number": lambda d: ("n", "n"),
    "categories": lambda d: (["kind", "g"], ["kind", "g"]),
    "array": lambda d: (d["g"].to_numpy(), "g"),
    "series": lambda d: (d["g"].sort_index(), "g"),
    "function": lambda d: (lambda label: label % 3, d.index % 3),
    "mapping": lambda d: (d["g"].to_dict(), "g"),
    "grouper": lambda d: (pd.Grouper(key="g"), "g"),
    "sorting grouper": lambda d: (pd.Grouper(key="g", sort=True), "g"),
    "in a list": lambda d: ([pd.Grouper(key="g", sort=True), "n"], ["g", "n"]),
    "months": lambda d: (pd.Grouper(key="t", freq="MS"), d["t"].dt.to_period("M").dt.start_time),
    "months in a list": lambda d: (
        ["g", pd.Grouper(key="t", freq="MS")],
        ["g", d["t"].dt.to_period("M").dt.start_time],
    ),
}


@pytest.mark.parametrize("kind", KEYS)
@pytest.mark.parametrize("seed", range(3))
def test_groups_agree_with_pandas_in_any_order(kind, seed):
    data, rng = table(seed)
    expected = data.groupby(KEYS[kind](data)[1], observed=True)["estimate"].max()
    results = []
    for rows in (data, data.take(rng.permutation(40))):
        for zoom, by in [
            (rows.zoom, {"by": KEYS[kind](rows)[0]}),
            (rows.groupby(KEYS[kind](rows)[0], observed=True).zoom, {}),
            (rows.groupby(KEYS[kind](rows)[0], observed=False, sort=False).zoom, {}),
        ]:
            best = zoom.best_value(**by)
            best = best.set_index(list(best.columns[:-3]))
            assert best["estimate"].to_dict() == expected.to_dict()
            results.append(best.sort_values("estimate"))
    for other in results[1:]:
        assert_same(other, results[0])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", [pd.Series, xr.DataArray])
def test_labelled_arguments_are_read_in_any_order(kind, seed):
    data, rng = table(seed)
    other = data.take(rng.permutation(40))
    x, se = other["estimate"], other["se"]
    expected = data.zoom.winner(by="g", dof="n")
    by, dof, half = kind(other["g"].astype(object)), kind(other["n"]), 1.959963984540054 * se
    for target in (data[["estimate"]], data["estimate"]):
        assert_same(target.zoom.winner(se=kind(se), dof=dof, by=by), expected)
        assert_same(target.zoom.winner(variance=kind(se**2), dof=dof, by=by), expected)
        assert_same(target.zoom.winner(ci=(kind(x - half), kind(x + half))), data.zoom.winner())
    control = kind(other["se"] == se.max())
    assert_same(data.zoom.versus(control).winner(), data.zoom.versus(se.idxmax()).winner())
    for given in ({"se": kind(se)}, {"se": 1, "by": by}, {"ci": (kind(x - 1), kind(x + 1))}):
        with pytest.raises(ValueError, match="aligns by position"):
            pdzoom.from_arrays(data["estimate"], **given)
    with pytest.raises(ValueError, match="does not match"):
        data.zoom.winner(se=kind(se[1:] if kind is pd.Series else se.iloc[1:]))


def test_from_arrays_aligns_a_matrix_by_the_labels_of_a_series():
    cov = pd.DataFrame(np.diag([1.0, 100]), [1, 0], [1, 0])
    for matrix in (cov, cov.loc[[0, 1], [0, 1]], xr.DataArray(cov)):
        assert (
            pdzoom.from_arrays(pd.Series([5.0, 0], [1, 0]), cov=matrix).winner()["se"].item() == 1
        )
    square = xr.DataArray(np.eye(2) + 1, dims=["a", "b"])
    with pytest.raises(ValueError, match="aligns by position"):
        pdzoom.from_arrays(square, square.T)


def test_an_array_of_candidates_follows_unsorted_dates():
    data, _ = table(0)
    data["estimate"] += 100 * (data["n"] == 6)
    grouped = data.groupby(pd.Grouper(key="t", freq="MS"))
    best = grouped.zoom.from_samples("estimate", data["n"].to_numpy(), missing="drop").winner()
    assert best["group"].tolist() == [6, 6, 6]


def test_series_groups_and_resamplers():
    data, _ = table(0)
    expected = data.zoom.winner(by=pd.Grouper(key="t", freq="MS"))
    dated, errors = data.set_index("t"), data["se"].to_numpy()
    for result in [
        data.resample("MS", on="t").zoom.winner(),
        dated.resample("MS").zoom.winner(),
        dated.resample("MS")["estimate"].zoom.winner(se=errors),
        dated["estimate"].resample("MS").zoom.winner(se=errors),
    ]:
        assert_same(result, expected)
    ours = data.groupby(["g", "kind"], observed=True)["estimate"].zoom.best_value(se=data["se"])
    pd.testing.assert_frame_equal(ours, data.zoom.best_value(by=["g", "kind"]))
    with pytest.raises(TypeError, match=r"groupby\(\[key, pd.Grouper"):
        dated.groupby("g").resample("7D").zoom.winner()


@pytest.mark.parametrize("seed", range(3))
def test_array_groups_agree_with_xarray_in_any_order(seed):
    rng = np.random.default_rng(seed)
    coords = {"time": pd.date_range("2000", periods=24, freq="MS"), "lat": np.arange(0.0, 70, 10)}
    array = xr.DataArray(rng.normal(size=(24, 7)), coords)
    shuffled = array.isel(time=rng.permutation(24), lat=rng.permutation(7))
    for group in [
        lambda a: a.groupby("time.season"),
        lambda a: a.groupby(a["lat"] // 25),
        lambda a: a.groupby_bins("lat", [-1, 15, 45]),
        lambda a: a.sortby("time").resample(time="YS"),
    ]:
        expected = group(array).max(...).to_numpy()
        for each in (array, shuffled):
            assert_allclose(group(each).zoom.winner(se=1)["estimate"], expected)
            assert_allclose(group(each).zoom.winner_map(se=1)["estimate"], expected)
            data = xr.Dataset({"estimate": each, "se": 1.0})
            assert_allclose(group(data).zoom.best_value()["estimate"], expected)


def test_a_key_and_a_coordinate_of_one_name_are_both_kept():
    array = xr.DataArray([1.0, 2, 4, 3], {"lat": [10, 20, 30, 40]})
    zoom = array.groupby(array["lat"] // 25).zoom
    assert zoom.winner(se=1)[["lat_group", "lat"]].to_numpy().tolist() == [[0, 20], [1, 30]]
    assert zoom.winner_map(se=1)["lat"].to_series().to_dict() == {0: 20, 1: 30}


@quiet
def test_stacked_and_overlapping_groups():
    array = xr.DataArray([[1.0, 2], [4, 3]], {"a": [0, 1], "b": ["p", "q"]}).stack(z=["a", "b"])
    assert array.groupby("a").zoom.winner(se=1)["b"].tolist() == ["q", "p"]
    assert array.groupby("z").zoom.winner(se=1)["estimate"].tolist() == [1, 2, 4, 3]
    months = xr.DataArray(np.arange(12.0), {"time": pd.date_range("2000", periods=12, freq="MS")})
    with pytest.raises(ValueError, match="groups overlap"):
        months.groupby(time=xr.groupers.SeasonGrouper(["DJFM", "MAMJ"])).zoom.winner(se=1)


@quiet
@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_candidates_do_not_see_later_changes():
    data, rng = table(0)
    data, cov = data.assign(s=np.arange(40), trials=50), equicorrelated(40, 0.5)
    values, series = rng.normal(size=(8, 40)), data["estimate"].copy()
    array = xr.DataArray(values, {"x": np.arange(40)}, ["year", "x"])
    field, wide = array[0], pd.DataFrame(values, copy=False)
    made = [
        data.zoom.from_counts("s", "trials", by="g"),
        data.groupby("g").zoom.from_counts("s", "trials"),
        data.zoom.from_samples("estimate", "n", by="g", missing="drop"),
        data.zoom.versus(data.index[0]),
        series.zoom.versus(data.index[0], se=data["se"]),
        wide.zoom.from_samples(),
        pdzoom.from_arrays(values[0], cov=cov),
        array.zoom.from_samples("year", joint=True),
        array.zoom.from_trend("year"),
        field.zoom.versus(0, se=abs(array[1])),
    ]

    def answers():
        asked = [(c.best_value(draws=500), c.shortlist(draws=500), c.to_frame()) for c in made]
        return [each for three in asked for each in three]

    before = answers()
    data.loc[:, ["estimate", "se", "s"]] = 1
    data.sort_values("t", inplace=True)
    values[:], cov[:], series.iloc[:] = rng.normal(size=(8, 40)), np.eye(40), 0.0
    for first, second in zip(before, answers(), strict=True):
        pd.testing.assert_frame_equal(first, second)


def test_compare_repeats_a_label_that_the_frame_may_not():
    data = frame([1, 2], s=[1, 2]).set_flags(allows_duplicate_labels=False)
    assert data.zoom.compare().index.nunique() == 1
    assert data.zoom.from_counts("s", 5).compare().index.nunique() == 1
