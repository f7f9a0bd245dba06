import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose

import pdzoom
from tests.helpers import ROOT, sample_grid
from tests.plotting.helpers import text_outside

ccrs = pytest.importorskip("cartopy.crs")

LON, LAT = np.arange(0.0, 360, 10), np.arange(-80.0, 81, 10)
# Every cell has a colour of its own, and the winner is at 70°W, 30°N.
WORLD = xr.DataArray(np.random.default_rng(0).random((17, 36)), {"lat": LAT, "lon": LON})
WORLD.loc[30, 290] = 1.2
SIGNED = WORLD.assign_coords(lon=(LON + 180) % 360 - 180)
CURVED = xr.DataArray(WORLD.values.T, dims=["i", "j"]).assign_coords(
    a=(("i", "j"), SIGNED["lon"].broadcast_like(SIGNED).values.T, {"units": "degrees_east"}),
    b=(("j", "i"), WORLD["lat"].broadcast_like(WORLD).values, {"standard_name": "latitude"}),
)
PLACES = [(290, 30), (250, 50), (350, 10), (10, 40)]


def axes(projection):
    return plt.figure(figsize=(8, 5), dpi=60).add_subplot(projection=projection)


def pixel(ax, lon, lat):
    return ax.transData.transform(ax.projection.transform_point(lon, lat, ccrs.PlateCarree()))


def colours_at(ax, places):
    ax.figure.canvas.draw()
    image = np.asarray(ax.figure.canvas.buffer_rgba())[::-1] / 255
    return [image[int(y), int(x)] for x, y in (pixel(ax, *place) for place in places)]


@pytest.mark.parametrize(
    ("field", "projection"),
    [
        (WORLD, ccrs.PlateCarree()),
        (SIGNED.sortby("lon")[::-1], ccrs.PlateCarree(180)),
        (SIGNED.T, ccrs.Robinson()),
        (CURVED, ccrs.Robinson(150)),
        (CURVED, ccrs.Orthographic(-60, 30)),
        (WORLD, ccrs.LambertConformal()),
    ],
)
def test_the_winner_and_the_cells_land_on_their_coordinates(field, projection):
    ax = field.zoom.plot(se=50, ax=axes(projection))
    found, (marker,), mesh = colours_at(ax, PLACES[1:]), ax.lines, ax.collections[0]
    assert_allclose(marker.get_transform().transform(marker.get_xydata())[0], pixel(ax, -70, 30))
    expected = mesh.to_rgba(np.array([WORLD.loc[lat, lon] for lon, lat in PLACES[1:]]))
    assert_allclose(found, expected, atol=0.01)


def test_cells_that_the_edge_cuts_show_on_both_sides_and_no_outline_crosses_the_map():
    ax = WORLD.where(WORLD.lon != 180, 9).zoom.plot(se=0.1, ax=axes(ccrs.Robinson()))
    top = ax.collections[0].to_rgba(9.0)
    sides = np.array(ax.collections[-1].get_segments())
    assert np.ptp(sides[..., 0], axis=1).max() < np.ptp(ax.get_xlim()) / 20
    for outline in ax.collections[-2:]:
        outline.remove()
    assert_allclose(colours_at(ax, [(177.5, 0), (-177.5, 0)]), [top, top], atol=0.01)


def test_a_region_across_greenwich_is_put_together():
    europe = WORLD.sel(lon=[0, 10, 20, 340, 350], lat=[40, 50, 60])
    ax = europe.zoom.plot(se=1, ax=axes(ccrs.PlateCarree()))
    assert_allclose(ax.get_extent(), [-25, 25, 35, 65])


def test_winners_land_on_their_coordinates():
    skill = xr.concat([CURVED > 1, CURVED <= 1], "model") * 1.0
    ax = axes(ccrs.Robinson(180))
    skill.zoom.plot(se=0.1, dim="model", kind="winners", cmap=["red", "blue"], ax=ax)
    assert_allclose(colours_at(ax, PLACES), [(1, 0, 0, 1), *[(0, 0, 1, 1)] * 3])


def test_other_coordinates_need_their_transform():
    field, pole = (
        sample_grid("rotated_pole.nc", "air_pressure_at_sea_level"),
        ccrs.RotatedPole(177.5, 37.5),
    )
    ax = field.T.zoom.plot(se=50, transform=pole, ax=axes(ccrs.PlateCarree()))
    best = field[field.argmax(...)]
    expected = ccrs.PlateCarree().transform_point(best.grid_longitude, best.grid_latitude, pole)
    assert_allclose(ax.lines[0].get_xydata()[0], expected)
    assert text_outside(field.zoom.plot(se=50, transform=pole).figure) == []
    with pytest.warns(pdzoom.ZoomWarning, match="Pass transform="):
        field.zoom.plot(se=50, ax=axes(ccrs.PlateCarree()))
    with pytest.raises(TypeError, match="needs axes with a projection"):
        field.zoom.plot(se=50, transform=pole, ax=plt.subplots()[1])
    with pytest.raises(ValueError, match="draws no map here"):
        WORLD[0].zoom.plot(se=1, ax=axes(pole))


def test_the_manuals_two_lines_stipple_the_warming_cells_of_a_monthly_record():
    months = xr.DataArray(np.arange(240), {"time": xr.date_range("2000", periods=240, freq="MS")})
    warming = (abs(WORLD.lat - 30) <= 10) & (abs(WORLD.lon - 290) <= 20)
    sst = 5 * np.cos(months * np.pi / 6) + warming * months / 120
    sst = (sst + np.random.default_rng(0).normal(0, 0.5, sst.shape)).assign_attrs(units="K")
    section = (ROOT / "docs/grids.md").read_text().partition("## A stippled trend map")[2]
    lines = section.split("```")[1].removeprefix("python").strip()
    assert len(lines.splitlines()) == 2
    exec(lines, {"sst": sst, "plt": plt, "ccrs": ccrs})
    ax = plt.gcf().axes[0]
    assert text_outside(ax.figure) == []
    dots = ccrs.PlateCarree().transform_points(ax.projection, *ax.collections[-1].get_offsets().T)
    found = {(round(lon), round(lat)) for lon, lat, _ in dots}
    truth = {(lon, lat) for lon in range(-90, -49, 10) for lat in (20, 30, 40)}
    assert truth <= found
    assert len(found) < 1.5 * len(truth)
