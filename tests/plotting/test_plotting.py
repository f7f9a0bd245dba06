import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose

import pdzoom
from tests.helpers import ends, frame, quiet

NAMES = [r"$5 off, $\bad$", "_base", "c"]
ARMS = frame([9, 10, 2]).set_axis(NAMES)
FIELD = xr.DataArray(
    [[0.0, 1, 2], [3, 9, 8.9], [np.nan, 1, 0]],
    {"lat": [10, 20, 30], "lon": [1, 2, 3]},
    attrs={"units": "K", "long_name": "warmth"},
)


def drawn(ax):
    ax.figure.canvas.draw()
    return dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))


def ticks(ax):
    return [text.get_text() for text in ax.get_yticklabels()]


def test_the_forest_shows_both_intervals_and_sets_contenders_apart():
    before = dict(mpl.rcParams)
    ax = ARMS.zoom.plot(alpha=0.1)
    parts, winner = drawn(ax), ARMS.zoom.winner(alpha=0.1)
    assert ticks(ax) == [NAMES[1], NAMES[0], "c"]
    assert_allclose(parts["corrected 90% interval"].get_segments()[0][:, 0], ends(winner))
    assert parts["naive interval"].get_segments()[0][0, 0] == winner["naive_lower"].item()
    marks = [parts[name] for name in ("winner", "may be the best", "ruled out")]
    assert [mark.get_xdata().tolist() for mark in marks] == [[10], [9], [2]]
    assert len({(mark.get_marker(), mark.get_markerfacecolor()) for mark in marks}) == 3
    assert {**mpl.rcParams, "backend": 0} == {**before, "backend": 0}


def test_ten_thousand_candidates_show_the_leaders_by_name():
    data = frame(np.arange(10_000) / 100, gene=[f"g{n}" for n in range(10_000)])
    ax = data.zoom.plot()
    assert ticks(ax) == [f"g{9999 - n}" for n in range(15)]
    assert "of 10,000 may be the best" in ax.get_title("left")
    assert ticks(data.zoom.plot(n=2, label="estimate", best="min")) == ["0", "0.01"]


def test_groups_make_small_multiples():
    data = frame(range(6), g=list("bbaacc"), name=list("uvwxyz"))
    axes = data.groupby("g").zoom.plot()
    assert [ax.get_title("left").split("\n")[0] for ax in axes] == ["g = a", "g = b", "g = c"]
    assert [ticks(ax) for ax in axes] == [["x", "w"], ["v", "u"], ["z", "y"]]
    assert ticks(data.set_index(["g", "name"]).zoom.plot(by="g")[0]) == ["x", "w"]
    mine = plt.subplots(1, 3)[1]
    assert data.zoom.plot(by="g", ax=mine).tolist() == mine.tolist()
    with pytest.raises(ValueError, match="needs 3 axes"):
        data.zoom.plot(by="g", ax=mine[0])
    with pytest.raises(ValueError, match="1 to 36 groups, and 50"):
        frame(range(100), g=np.arange(100) // 2).zoom.plot(by="g")


@pytest.mark.parametrize("array", [FIELD, FIELD.T, FIELD.expand_dims("level")])
def test_the_map_marks_the_winner_and_outlines_the_identity_set(array):
    mine = plt.subplots()[1]
    assert array.zoom.plot(se=0.2, ax=mine) is mine
    parts = drawn(mine)
    assert parts["winner"].get_xydata().tolist() == [[2, 20]]
    corners = np.concatenate(parts["may be the best"].get_segments())
    assert {*map(tuple, corners)} == {(x, y) for x in (1.5, 2.5, 3.5) for y in (15, 25)}
    assert mine.figure.axes[1].get_ylabel() == "warmth [K]"


@pytest.mark.parametrize(
    "along",
    [
        [1, 2, 3],
        pd.date_range("2020", periods=3),
        xr.date_range("2020", periods=3, calendar="360_day", use_cftime=True),
    ],
)
def test_the_curve_marks_the_contenders(along):
    ax = FIELD[1].assign_coords(lon=along).zoom.plot(se=0.2)
    assert drawn(ax)["may be the best"].get_ydata().tolist() == [9, 8.9]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("lon", "warmth [K]")


def test_unordered_arrays_make_a_forest_and_labels_stay_text_in_every_kind():
    array = FIELD.assign_coords(lon=NAMES).assign_attrs(long_name=NAMES[0])
    assert ticks(array[1].zoom.plot(se=1))[0] == "_base"
    for ax in (array.zoom.plot(se=1, kind="map"), array[1].zoom.plot(se=1, kind="curve")):
        drawn(ax)
        assert [text.get_text() for text in ax.get_xticklabels()] == NAMES
    with pytest.raises(ValueError, match="2 competing dimensions"):
        ARMS.zoom.plot(kind="map")


@quiet
@pytest.mark.parametrize("gap", [0, 1e-3, 5])
def test_the_comparison_stays_readable_near_a_tie(gap):
    zoom = frame([10 + gap, 10, 0]).zoom
    ax, table = zoom.plot(kind="compare", cov="independent"), zoom.compare(cov="independent")
    drawn(ax)
    assert ticks(ax) == table["correction"].tolist()
    assert_allclose(ax.collections[1].get_segments()[0][:, 0], ends(table)[1])
    assert np.ptp(ax.get_xlim()) < 10
    assert "winner" in drawn(zoom.plot(method="conditional", cov="independent"))


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(pdzoom.ZoomWarning, match="exactly 0") as caught:
        frame([1, 2], 0.0).zoom.plot()
    assert [each.filename for each in caught] == [__file__]


def test_without_matplotlib_the_message_says_what_to_install():
    code = (
        "import sys; sys.modules['matplotlib'] = None; import pdzoom; "
        "pdzoom.from_arrays([1, 2], 1).plot()"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install matplotlib" in result.stderr.splitlines()[-1]


def test_axes_that_share_y_keep_their_own_names():
    data = frame([1, 2, 5, 4, 3], g=list("aabbb"), name=list("vwxyz"))
    _, axes = plt.subplots(1, 2, sharey=True)
    data.zoom.plot(by="g", ax=axes)
    assert [[text.get_text() for text in ax.texts] for ax in axes] == [["w", "v"], ["x", "y", "z"]]
    assert not axes[0].get_yticklabels()


def test_a_missing_label_is_shown():
    index = pd.MultiIndex.from_arrays([pd.array(["a", pd.NA], "string"), [1, 2]])
    names = frame([1, 2]).set_axis(index).zoom.plot().get_yticklabels()
    assert [name.get_text() for name in names] == ["<NA>, 2", "a, 1"]


BOARD = pd.DataFrame({"estimate": [10, 9, 4, 3.0], "se": 1.0}, index=["$a$", "_b", "c", "d"])


def bars(ax):
    return np.array(ax.collections[0].get_segments())[:, :, 0]


def test_ranks_shortlist_and_shrunk_show_their_answers():
    zoom = BOARD.zoom
    ranks = zoom.plot(kind="ranks", n=3, cov="independent")
    np.testing.assert_allclose(bars(ranks), [[0.6, 2.4], [0.6, 2.4], [2.6, 4.4]])
    assert "leading 3 of 4" in ranks.get_title("left")
    listed = zoom.plot(kind="shortlist", cov="independent")
    np.testing.assert_allclose(bars(listed)[:, 1], zoom.shortlist(cov="independent")["max_gap"])
    assert listed.lines[0].get_xdata().tolist() == [0, 1]
    np.testing.assert_allclose(
        bars(zoom.plot(kind="shrink")), zoom.shrink()[["estimate", "shrunk"]]
    )
    with pytest.raises(TypeError, match='kind="ranks" takes no method='):
        zoom.plot(kind="ranks", method="anchored")
    with pytest.raises(ValueError, match="Magnitudes"):
        zoom.plot(kind="shortlist", best="abs")


@pytest.mark.parametrize("kind", ["ranks", "shortlist", "shrink"])
def test_they_are_drawn_for_each_group(kind):
    axes = BOARD.assign(g=[1, 1, 1, 2]).zoom.plot(kind=kind, by="g", best="min")
    axes[0].figure.canvas.draw()
    assert [ax.get_yticklabels()[0].get_text() for ax in axes] == ["c", "d"]


def test_lifts_have_a_line_at_0():
    ax = BOARD.zoom.versus("d").plot(n=1, method="anchored")
    assert [line.get_xdata() for line in ax.lines if line.get_label() == "control"] == [[0, 0]]
    assert ax.get_xlim()[0] < 0
    assert ax.get_xlabel() == "lift"


def test_a_forest_shows_where_the_contenders_end():
    assert [
        line.get_ydata() for line in BOARD.zoom.plot().lines if line.get_linestyle() == "--"
    ] == [[1.5, 1.5]]
    assert "1 of those are not shown" in BOARD.zoom.plot(n=1).get_title("left")


def test_a_field_dims_what_is_ruled_out_and_diverges_about_0():
    field = xr.DataArray([[9.0, 8.9], [-2, np.nan]], dims=["y", "x"])
    mesh, veil = field.zoom.plot(se=0.1).collections[:2]
    assert mesh.get_clim() == (-9, 9)
    assert (~veil.get_array().mask).tolist() == [[False, False], [True, False]]
    assert (field + 5).zoom.plot(se=0.1).collections[0].get_clim() == (3, 14)


def test_the_map_of_winners():
    skill = [[[9, 0, 1], [1, np.nan, 0]], [[0, 9, 0], [0, np.nan, 9]]]
    skill = xr.DataArray(skill, {"model": ["_a", "$b^$"]}, ["model", "lat", "lon"])
    for array in (skill, skill.transpose("lon", "model", "lat").chunk()):
        ax = array.zoom.plot(se=1.0, dim="model", kind="winners")
        ax.figure.canvas.draw()
        image = ax.collections[0].get_array()
        assert image[..., 3].tolist() == [[1, 1, 0.25], [0.25, 0, 1]]
        keys = np.array([patch.get_facecolor() for patch in ax.patches])
        np.testing.assert_allclose(image[0, :, :3], keys[[0, 1, 0], :3])
        assert [text.get_text().strip() for text in ax.figure.legends[0].get_texts()][:2] == [
            "_a",
            "$b^$",
        ]
    assert "2 of 3" in skill[:, 0].zoom.plot(se=1.0, dim="model", kind="winners").get_title("left")
    with pytest.raises(ValueError, match='as in dim="model"'):
        skill.zoom.plot(se=1.0, kind="winners")
