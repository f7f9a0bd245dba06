"""Variables, Polars and pint as input, empty input, and candidates that go between processes."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import xarray as xr

import pdzoom
from tests.helpers import assert_same, frame, quiet

RNG = np.random.default_rng(0)
WIDE = pd.DataFrame(RNG.normal(10, 1, (24, 3)), columns=list("abc"))
LONG = WIDE.melt(var_name="arm", value_name="y", ignore_index=False).reset_index(names="task")
LONG["site"] = np.where(LONG["task"] < 12, "x", "y")
CUBE = xr.DataArray(RNG.normal(10, 1, (24, 2, 3)), {"arm": list("abc")}, ["time", "site", "arm"])
ARMS = frame([10, 12, 11], arm=list("abc"), k=[30, 50, 40], site="x")
FOLDS = {f"split{n}_test_score": WIDE.iloc[n].to_numpy() for n in range(5)}
KINDS = {
    "counts": lambda: ARMS.zoom.from_counts("k", 100, by="site"),
    "wide": lambda: WIDE.zoom.from_samples(),
    "joint": lambda: WIDE.zoom.from_samples(joint=True),
    "bounded": lambda: WIDE.zoom.from_samples(bounds=(5, 15)),
    "long": lambda: LONG.groupby("site").zoom.from_samples("y", "arm", unit="task"),
    "mixed": lambda: LONG.assign(
        y=LONG["y"].where(LONG["task"] < 12, 1.0 * (LONG["y"] > 9))
    ).zoom.from_samples("y", "arm", by="site"),
    "array": lambda: CUBE.zoom.from_samples("time", dim="arm"),
    "dask": lambda: CUBE.chunk(site=1).zoom.from_samples("time", dim="arm"),
    "trend": lambda: (CUBE + xr.DataArray(np.arange(24), dims="time")).zoom.from_trend(
        "time", dim="arm"
    ),
    "arrays": lambda: pdzoom.from_arrays(WIDE.mean(), cov=WIDE.cov() / 24, dof=23),
    "logarithms": lambda: pdzoom.from_arrays(WIDE.mean(), 0.1, scale="log", by=[1, 1, 1]),
    "fit": lambda: pdzoom.from_model(smf.ols("y ~ 0 + arm", LONG).fit()),
    "search": lambda: pdzoom.from_search(FOLDS | {"param_arm": list("abc")}),
}


def assert_survives(candidates):
    before = candidates.near_winners(), candidates.shortlist(), candidates.best_value()
    copy = pickle.loads(pickle.dumps(candidates))
    for ours, theirs in zip(
        before, [copy.near_winners(), copy.shortlist(), copy.best_value()], strict=True
    ):
        pd.testing.assert_frame_equal(ours, theirs)
    return copy


@quiet
@pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)
def test_candidates_and_their_lifts_can_be_pickled(make):
    copy = assert_survives(make())
    labels = copy.to_frame()
    name = next(name for name in ("arm", "candidate", "term") if name in labels)
    for relative in (False, True):
        assert_survives(copy.versus({name: labels[name].iloc[0]}, relative))


def test_lifts_of_estimates_can_be_pickled():
    assert_survives(ARMS.zoom.versus("a", by="site"))
    assert_survives(ARMS.set_index("arm")["estimate"].zoom.versus("a", se=1))
    assert_survives(ARMS.to_xarray().groupby("site").zoom.versus("a"))


def test_pickled_candidates_still_name_their_rows():
    copy = pickle.loads(pickle.dumps(KINDS["long"]()))
    with pytest.raises(ValueError, match=r"more than one control.*site='x'.*for 'b', 'c'"):
        copy.versus(copy.to_frame()["arm"] != "a")


def test_a_variable_is_read_by_the_names_of_its_dimensions():
    array = xr.DataArray([[1.0, 9], [2, 3]], dims=["a", "b"])
    se = xr.Variable(["b", "a"], [[1.0, 2], [3, 4]])
    assert array.zoom.winner(se=se)["se"].item() == 3
    assert array.zoom.winner(variance=se**2)["se"].item() == 3
    assert array.zoom.winner(se=xr.Variable("a", [5, 6]))["se"].item() == 5
    assert array.to_dataset(name="mean").zoom.winner(se=se)["se"].item() == 3
    assert array.zoom.versus(se == 2, se=1).winner()["estimate"].item() == 7
    with pytest.raises(ValueError, match="aligns by position"):
        pdzoom.from_arrays(array.variable, se)


def test_series_of_polars():
    pl = pytest.importorskip("polars")
    table = pl.DataFrame({"x": [1.0, None, 4, 2], "se": [1, 1, 2, 1], "g": list("aabb")})
    data = frame([1, np.nan, 4, 2], [1, 1, 2, 1], g=list("aabb"))
    expected = data.zoom.winner(by="g")
    assert_same(pdzoom.from_arrays(table["x"], table["se"], by=table["g"]).winner(), expected)
    assert_same(data.zoom.winner(se=table["se"], by=table["g"]), expected)
    assert_same(xr.DataArray(data["estimate"]).zoom.winner(se=table["se"]), data.zoom.winner())
    with pytest.raises(ValueError, match="not one plain number"):
        pdzoom.from_arrays(table["g"], 1)


@pytest.mark.filterwarnings("ignore:Every group has one lift")
def test_an_array_with_a_pint_index():
    pytest.importorskip("pint_xarray")
    plain = CUBE.assign_coords(time=np.arange(24.0), site=("site", [1.0, 2], {"units": "m"}))
    plain = plain.assign_coords(height=("site", [5.0, 6], {"units": "m"})).assign_attrs(units="K")
    for ask in [
        lambda a: a.zoom.winner(se=a / 10, dim="site"),
        lambda a: a.groupby("arm").zoom.winner(se=1),
        lambda a: a.to_dataset(name="mean").zoom.versus(1.0, se=1, dim="site").winner(),
        lambda a: a.zoom.from_samples("time").winner(),
        lambda a: a.zoom.from_trend("time").winner(),
        lambda a: pdzoom.from_arrays(a, a / 10).winner(),
    ]:
        pd.testing.assert_frame_equal(ask(plain.pint.quantify()), ask(plain))


def test_a_table_with_only_a_header_warns():
    empty = pd.read_csv(io.StringIO("arm,estimate,se,k\n"))
    for call in [
        lambda: empty.zoom.winner(),
        lambda: empty.groupby("arm").zoom.shortlist(),
        lambda: empty["estimate"].zoom.winner(se=1),
        lambda: empty.zoom.from_counts("k", 10).winner(),
        lambda: empty.zoom.from_samples("estimate", "arm").winner(),
        lambda: empty.zoom.from_samples().winner(),
        lambda: empty.to_xarray().zoom.winner(),
        lambda: pdzoom.from_arrays([], 1).winner(),
    ]:
        with pytest.warns(pdzoom.ZoomWarning, match="empty.*only a header"):
            assert call().empty
