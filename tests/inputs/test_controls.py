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
        (ARMS.assign(other=ARMS["arm"]), "old", ValueError, "found in 'arm', 'other'"),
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
