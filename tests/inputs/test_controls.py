import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdzoom
from tests.helpers import frame, quiet

ARMS = frame([10, 12, 20, 25, 23], test=[1, 1, 2, 2, 2], arm=["old", "b", "old", "b", "c"])
MASK = ARMS["arm"] == "old"


@pytest.mark.parametrize(
    "control",
    [
        "old",
        {"arm": "old"},
        MASK,
        MASK[::-1],
        MASK.to_numpy(),
        MASK.tolist(),
        MASK.astype("boolean"),
    ],
)
def test_ways_to_name_a_control(control):
    before = ARMS.copy()
    for lifts in (ARMS.zoom.versus(control, by="test"), ARMS.groupby("test").zoom.versus(control)):
        assert lifts.to_frame()["estimate"].to_dict() == {1: 2, 3: 5, 4: 3}
    pd.testing.assert_frame_equal(ARMS, before)


@pytest.mark.parametrize("control", ["old", {"arm": "old"}])
def test_in_an_index_a_series_and_samples(control):
    indexed = ARMS.set_index(["test", "arm"])
    runs = pd.concat([ARMS.assign(estimate=ARMS["estimate"] + each) for each in (-1, 1)])
    for lifts in (
        indexed.zoom.versus(control, by="test"),
        indexed["estimate"].zoom.versus(control, se=1, by="test"),
        runs.zoom.from_samples("estimate", "arm", by="test").versus(control),
    ):
        assert lifts.to_frame()["estimate"].tolist() == [2, 5, 3]


@pytest.mark.filterwarnings("ignore:Every group has one lift")
def test_on_arrays():
    array = xr.DataArray([[10, 12.0], [20, 25]], {"arm": ["old", "b"]}, ["test", "arm"])
    for control in ("old", {"arm": "old"}, array["arm"] == "old", np.array([[True, False]] * 2)):
        lifts = array.zoom.versus(control, se=1, dim="arm", relative=True)
        assert lifts.winner_map()["estimate"].values.tolist() == [0.2, 0.25]
    assert array.zoom.versus((0, "old"), se=1).winner()["estimate"].item() == 15
    with pytest.raises(ValueError, match="all compete.*dict"):
        array.zoom.versus("old", se=1)
    with pytest.raises(ValueError, match=r"no control.*\(test=1\)"):
        array.zoom.versus({"arm": "old", "test": 0}, se=1, dim="arm")


@pytest.mark.parametrize(
    ("data", "control", "error", "message"),
    [
        (ARMS, {"arm": "c"}, ValueError, r"no control.*group \(test=1\)"),
        (ARMS.assign(estimate=[1, 2, np.nan, 4, 5]), "old", ValueError, r"no control.*test=2"),
        (ARMS, ARMS["arm"] != "b", ValueError, r"more than one.*\(test=2\).*rows 2, 4"),
        (ARMS, {"arm": "olde"}, KeyError, "Did you mean 'old'"),
        (ARMS, {"group": "old"}, KeyError, "no column 'group'"),
        (ARMS, "none", KeyError, "no control 'none'"),
        (
            ARMS.assign(other=ARMS["arm"].to_numpy()[[1, 0, 3, 2, 4]]),
            "old",
            ValueError,
            "in 'arm' and in 'other'",
        ),
        (ARMS, [0, 2], TypeError, "mask of True and False"),
        (ARMS, MASK[:3], ValueError, "each of the 5 candidates"),
        (ARMS, {}, ValueError, "needs a column"),
    ],
)
def test_a_bad_control_is_named(data, control, error, message):
    with pytest.raises(error, match=message):
        data.zoom.versus(control, by="test")


@pytest.mark.parametrize("value", [2.0, 0.0, -30.0])
def test_a_ratio_to_what_may_be_zero_is_refused(value):
    with pytest.raises(ValueError, match=r"may be 0.*\(test=2\).*relative=False"):
        ARMS.assign(estimate=[10, 12, value, 25, 23]).zoom.versus("old", True, by="test")


def test_so_is_one_to_no_successes_or_at_too_small_an_alpha():
    with pytest.raises(ValueError, match="may be 0"):
        pd.DataFrame({"k": [0, 5]}).zoom.from_counts("k", 50).versus(0, True)
    with pytest.raises(ValueError, match="At this error level the control may be 0 in row 0"):
        frame([3, 5]).zoom.versus(0, True).winner(alpha=1e-4)


def test_lifts_of_lifts_are_refused():
    with pytest.raises(ValueError, match="lifts already"):
        pdzoom.from_arrays([1, 2, 3], 1).versus(0).versus(1)


@quiet
def test_groups_of_rates_and_of_measurements_each_keep_their_model():
    rng = np.random.default_rng(0)
    runs = pd.DataFrame(rng.normal(5, 1, (90, 3)), columns=list("abc"))
    runs[30:60] = (runs[30:60] > 4.5) * 1.0
    runs["g"] = np.arange(90) // 30
    for relative in (False, True):
        together = runs.zoom.from_samples(by="g").versus("a", relative).near_winners()
        apart = [
            each.drop(columns="g").zoom.from_samples().versus("a", relative).near_winners()
            for _, each in runs.groupby("g")
        ]
        np.testing.assert_allclose(
            together.iloc[:, 2:].astype(float), pd.concat(apart).iloc[:, 1:].astype(float)
        )


VARIANTS = pd.DataFrame({"variant": [1, 2, 3], "k": [100, 150, 120], "n": 2000})
RATES = frame([0.05, 0.075, 0.06], 0.005, variant=[1, 2, 3])
CELLS = xr.DataArray([0.05, 0.075, 0.06], {"variant": ("arm", [1, 2, 3])}, ["arm"])
NUMBERED = {
    "counts": lambda control: VARIANTS.zoom.from_counts("k", "n").versus(control),
    "frame": lambda control: RATES.zoom.versus(control),
    "floats": lambda control: RATES.astype(float).zoom.versus(control),
    "categories": lambda control: RATES.astype({"variant": "category"}).zoom.versus(control),
    "groupby": lambda control: RATES.assign(g=1).groupby("g").zoom.versus(control),
    "array": lambda control: CELLS.zoom.versus(control, se=0.005),
    "dask": lambda control: CELLS.copy(data=CELLS.chunk().data).zoom.versus(control, se=0.005),
    "dataset": lambda control: RATES.to_xarray().zoom.versus(control),
}


def lifts_of(candidates):
    return candidates.to_frame()["estimate"].round(9).tolist()


@pytest.mark.parametrize("versus", NUMBERED.values(), ids=NUMBERED)
def test_a_number_that_is_a_label_and_another_rows_position_is_refused(versus):
    with pytest.raises(ValueError, match=r"different candidates.*versus\({'variant': 1(\.0)?}\)"):
        versus(1)
    assert versus({"variant": 1}).winner()["estimate"].item() == pytest.approx(0.025)
    assert lifts_of(versus(0)) == [0.025, 0.01]
    assert lifts_of(versus(3)) == [-0.01, 0.015]
    with pytest.raises(KeyError, match="no control True"):
        versus(True)
    with pytest.raises(KeyError, match=r"no control 7 in 'variant'. It has 1(\.0)?, 2"):
        versus(7)


def test_numbers_as_text_and_a_forgotten_grouping_are_second_readings_too():
    with pytest.raises(ValueError, match=r"versus\({'variant': '1'}\)"):
        RATES.astype({"variant": str}).zoom.versus(1)
    twice = pd.concat([RATES, RATES], ignore_index=True).assign(test=[0, 0, 0, 1, 1, 1])
    with pytest.raises(ValueError, match="different candidates"):
        twice.zoom.versus(1)
    assert lifts_of(twice.zoom.versus(1, by="test")) == [0.025, 0.01] * 2


def test_from_arrays_knows_the_labels_of_a_series():
    series = RATES.set_index("variant")["estimate"]
    with pytest.raises(ValueError, match=r"versus\({'candidate_label': 1}\)"):
        pdzoom.from_arrays(series, 1).versus(1)
    assert lifts_of(pdzoom.from_arrays(series, 1).versus({"candidate_label": 1})) == [0.025, 0.01]
    assert lifts_of(series.zoom.versus(1, se=1)) == [0.025, 0.01]


def test_an_index_label_that_is_the_only_reading_names_its_row():
    data = pd.DataFrame({"y": [1, 4, 9], "e": [1, 2, 3], "rank": [3, 2, 1], "seeds": 1})
    data = data.assign(arm=list("abc"), won=[True, False, False], place=[0, 1, 2])
    assert lifts_of(data.zoom.versus(1, estimate="y", se="e")) == [-3, 5]
    assert lifts_of(data.zoom.versus(True, estimate="y", se="e")) == [3, 8]
    assert lifts_of(RATES.zoom.versus(RATES.index == 1)) == [-0.025, -0.015]


def test_cells_of_any_kind_can_name_a_control_and_disturb_no_other():
    data = frame([1, 4, 9], arm=list("abc"), max_depth=pd.Series([2, None, 5], dtype=object))
    data["config"], data["layers"] = [{"a": 1}, {"a": 2}, {}], [(8,), (8, 8), (4,)]
    data["curve"] = [np.arange(2), np.arange(3), np.ones(2)]
    for control in (
        "b",
        None,
        (8, 8),
        {"max_depth": None},
        {"Max Depth": np.nan},
        {"config": {"a": 2}},
        {"curve": np.arange(3)},
    ):
        assert lifts_of(data.zoom.versus(control)) == [-3, 5]
    assert lifts_of(data.astype({"max_depth": float}).zoom.versus({"max_depth": None})) == [-3, 5]
    with pytest.raises(KeyError, match="no control 'd' in 'arm'. It has 'a', 'b', 'c'"):
        data.zoom.versus("d")


def test_true_is_not_the_candidate_1():
    runs = pd.DataFrame([[1.0, 4, 9], [2, 6, 9.5]])
    with pytest.raises(KeyError, match="no control True"):
        runs.zoom.from_samples().versus(True)
    assert lifts_of(runs[[0, 1]].zoom.from_samples().versus(False)) == [3.5]
