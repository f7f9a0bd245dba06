import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot as plt
from matplotlib.patches import Rectangle
from numpy.testing import assert_allclose

import pdzoom
from tests.helpers import frame

FIELD = xr.DataArray(
    [[-3.0, 1, 2], [3, 9, 8.9], [np.nan, 1, 0]], {"lat": [10, 20, 30], "lon": [1, 2, 3]}
)


def colours(ax):
    return ax.collections[0].get_array().filled(np.nan)


def test_on_a_field_the_other_answers_are_maps():
    zoom = FIELD.T.zoom
    assert_allclose(colours(zoom.plot(se=1, kind="shrink")), FIELD.zoom.shrink_map(se=1)["shrunk"])
    ranks = zoom.plot(se=1, kind="ranks", best="min")
    assert_allclose(colours(ranks), FIELD.zoom.ranks_map(se=1, best="min")["rank_lower"])
    assert ranks.lines[0].get_xydata().tolist() == [[1, 10]]
    listed = zoom.plot(se=1, kind="shortlist")
    dimmed = ~listed.collections[1].get_array().mask
    assert (dimmed == (FIELD < 8)).all()
    assert listed.get_title("left").startswith("2 of 8 shortlisted")
    assert len(zoom.plot(se=1, kind="ranks", n=4).get_yticklabels()) == 4


def test_significant_cells_are_stippled():
    ax = FIELD.zoom.plot(se=1, kind="significant", fdr=0.05)
    assert ax.collections[1].get_offsets().tolist() == [[1, 10], [1, 20], [2, 20], [3, 20]]
    assert ax.get_title("left").startswith("4 of 8 significant at a false discovery rate of 0.05")


def test_on_a_fine_grid_the_dots_thin_out_but_miss_no_patch():
    values = np.zeros((300, 600))
    values[:100], values[201, 302] = 5, 5
    ax = xr.DataArray(values, dims=["y", "x"]).zoom.plot(se=1, kind="significant")
    x, y = ax.collections[1].get_offsets().astype(int).T
    assert (values[y, x] == 5).all()
    assert 100 < len(x) < (values == 5).sum() / 10
    assert (x[-1], y[-1]) == (302, 201)
    ax.set_xlim(0, 1000)
    size = ax.collections[1].get_sizes().item()
    ax.set_xlim(0, 10_000)
    assert ax.collections[1].get_sizes().item() == pytest.approx(size / 100)


def test_the_coast_is_not_traced_around_nearly_everything():
    everything = FIELD.zoom.plot(se=50)
    assert "nothing is ruled out" in everything.get_title("left")
    assert len(everything.collections) == 1
    sides = FIELD.zoom.plot(se=2.1).collections[-1].get_segments()
    assert [side.tolist() for side in sides] == [[[1.5, 5], [1.5, 15]], [[0.5, 15], [1.5, 15]]]


@pytest.mark.parametrize(
    "options", [{"vmax": 4}, {"vmin": 0}, {"vmin": -1, "vmax": 20, "cmap": "magma"}]
)
def test_the_colour_scale_is_xarrays(options):
    ours = FIELD.zoom.plot(se=1, **options).collections[0]
    theirs = FIELD.plot(ax=plt.subplots()[1], **options)
    assert (ours.get_clim(), ours.cmap.name) == (theirs.get_clim(), theirs.cmap.name)
    assert ours.colorbar.extend == theirs.colorbar.extend


def test_the_pale_swatches_have_the_colours_of_the_pale_cells():
    skill = xr.DataArray([[9, 1, 0], [0, 0, 1]], dims=["model", "x"])
    ax = skill.zoom.plot(se=1.0, dim="model", kind="winners", cmap=["red", "blue"])
    swatches = [patch.get_facecolor() for patch in ax.figure.legends[0].findobj(Rectangle)]
    assert swatches[:2] == [(1, 0, 0, 1), (0, 0, 1, 1)]
    assert_allclose(swatches[2:], ax.collections[0].get_array()[0, 1:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "forest", "cmap": "magma"}, "draws no map here, so it takes no cmap="),
        ({"kind": "winners", "dim": "lat", "vmin": 0}, "has no colour scale"),
        ({"fdr": 0.1}, 'kind="map" takes no fdr='),
        ({"kind": "significant", "alpha": 0.1}, "takes no alpha="),
        ({"vmin": 2, "vmax": 1}, "vmin must be below vmax"),
        ({"transform": "PlateCarree"}, "transform must be"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        FIELD.zoom.plot(se=1, **options)


def test_a_list_of_the_significant_has_their_intervals_and_room_for_a_group_with_none():
    zoom = frame([6, -8, 2, 0], g=[1, 1, 1, 0]).groupby("g").zoom
    none, some = zoom.plot(kind="significant", p=1e-3)
    assert "0 of 1 significant at p ≤ 0.001" in none.get_title("left")
    bars = np.array(some.collections[0].get_segments())[..., 0]
    assert_allclose(bars, zoom.significant(1e-3)[["ci_lower", "ci_upper"]])
    with pytest.warns(pdzoom.ZoomWarning, match="label= has no effect"):
        FIELD.zoom.plot(se=1, label="lat")
