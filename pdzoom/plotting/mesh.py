"""An array's cells on a pair of axes, which may have a map projection from cartopy."""

from __future__ import annotations

import math
import sys
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection, QuadMesh
from matplotlib.transforms import Transform

from pdzoom.checks import listing, quote, warn
from pdzoom.core.numerics.arrays import Array, Bools, Floats, Ints
from pdzoom.plotting import geography, style

# cartopy is no dependency. Whoever has its axes or its transforms has imported it.
_CARTOPY = "cartopy.crs"
_MOST_TICKS, _POINTS_PER_INCH = 12, 72
_ACROSS = ("x", "rlon", "grid_longitude", "projection_x_coordinate")
# Where a projection cuts a cell in two, its middle lands at least a quarter of its extent from
# the mean of its corners. Elsewhere the two nearly agree.
_TORN = 0.1
# This leaves a gap of at most 1/32 of a cell at the edge of a map.
_HALVINGS = 5


def is_crs(value: object) -> bool:
    """Tell whether a value is a coordinate system of cartopy, without importing that."""
    crs = sys.modules.get(_CARTOPY)
    return crs is not None and isinstance(value, crs.CRS)


def is_projected(ax: object) -> bool:
    """Tell whether axes have a map projection."""
    return is_crs(getattr(ax, "projection", None))


def is_ordered(index: pd.Index) -> bool:
    """Tell whether labels are numbers or times that only rise or only fall."""
    measured = index.dtype.kind in "fiuM" or isinstance(index, xr.CFTimeIndex)
    monotonic = measured and (index.is_monotonic_increasing or index.is_monotonic_decreasing)
    return monotonic and index.is_unique


def along(array: xr.DataArray, axis: Axis, dim: Hashable, kinds: str = "fiu") -> Array:
    """Label an axis and return its positions: the coordinate, if it has one of these kinds."""
    index = array.get_index(dim)
    axis.set_label_text(style.axis_label(dim, array[dim].attrs), **style.TEXT)
    if index.dtype.kind in kinds and is_ordered(index):
        if index.dtype.kind in "iu":
            axis.set_major_locator(ticker.MaxNLocator("auto", integer=True))
        return index.to_numpy()
    places = np.arange(len(index))
    ticks = places[:: math.ceil(len(index) / _MOST_TICKS)]
    names = [style.show(index[place]) for place in ticks]
    slanted = axis is axis.axes.xaxis and sum(map(len, names)) > 40
    turn: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    axis.set_ticks(ticks, names, **style.TEXT | (turn if slanted else {}))
    return places


def _edges(centres: Array) -> Floats:
    """Return the sides of cells with these centres."""
    centres = centres.astype(float)
    if len(centres) == 1:
        return np.asarray(centres + np.array([-0.5, 0.5]))
    middle = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middle[0]], middle, [2 * centres[-1] - middle[-1]]])


def _runs_across(coordinate: xr.DataArray) -> bool:
    """Tell whether a dimension belongs on the horizontal axis."""
    said = [coordinate.name, coordinate.attrs.get("axis"), coordinate.attrs.get("standard_name")]
    named = any(str(each).casefold() in _ACROSS for each in said)
    return named or geography.is_coordinate(coordinate, "longitude")


def _points(across: Array, up: Array) -> Floats:
    """Return an array (row, column, xy)."""
    return np.stack(np.meshgrid(across, up), axis=-1).astype(float)


class Mesh:
    """Draws values that are given flat, one for each cell of one or two dimensions."""

    def __init__(
        self, ax: Axes, array: xr.DataArray, dims: Sequence[Hashable], transform: Any
    ) -> None:
        self._ax: Any = ax
        self._transform, self._in_degrees = transform, False
        shape = [array.sizes[dim] for dim in dims]
        flat = xr.Variable(dims, np.arange(math.prod(shape)).reshape(shape))
        #: Along (row, column): the place of each cell among the values, its centre and corners.
        self.cells: Ints
        self._centres: Floats
        self._corners: Floats
        if transform is not None and not (is_crs(transform) or isinstance(transform, Transform)):
            raise TypeError(
                f"transform must be a coordinate system such as cartopy.crs.PlateCarree(), not "
                f"{quote(transform)}."
            )
        if is_projected(ax) and not isinstance(transform, Transform):
            self._on_projection(array, flat)
        elif is_crs(transform):
            raise TypeError(
                "This transform needs axes with a projection, as in "
                "ax=plt.axes(projection=cartopy.crs.Robinson())."
            )
        else:
            self._on_dimensions(array, flat)

    def _on_dimensions(self, array: xr.DataArray, flat: xr.Variable) -> None:
        flat = flat.T if _runs_across(array[flat.dims[0]]) else flat
        across = along(array, self._ax.xaxis, flat.dims[-1])
        if flat.ndim == 1:
            self._ax.set_yticks([])
        up = along(array, self._ax.yaxis, flat.dims[0]) if flat.ndim == 2 else np.array([0.5])
        self.cells = np.atleast_2d(flat.values)
        self._centres, self._corners = _points(across, up), _points(_edges(across), _edges(up))

    def _on_projection(self, array: xr.DataArray, flat: xr.Variable) -> None:
        degrees = sys.modules[_CARTOPY].PlateCarree
        transform = degrees() if self._transform is None else self._transform
        in_degrees = flat.ndim == 2 and isinstance(transform, degrees)
        if in_degrees and (found := geography.find(array, flat.dims)):
            self._transform = transform
            self._on_sphere(*found, flat)
            return
        indexes = [array.indexes.get(dim) for dim in flat.dims]
        if flat.ndim != 2 or not all(each is not None and is_ordered(each) for each in indexes):
            raise ValueError(
                f"The cells along {listing(flat.dims)} cannot be placed on a projection. That "
                'needs two dimensions, with coordinates named "lon" and "lat" or with sorted '
                "coordinates in the system that transform= names."
            )
        if self._transform is None:
            warn(
                f"No longitude and latitude were found, so {listing(flat.dims)} are taken for the "
                "projection's own coordinates. Pass transform= to say what they are, such as "
                "cartopy.crs.PlateCarree() for degrees."
            )
        self._on_dimensions(array, flat)

    def _on_sphere(self, lon: xr.Variable, lat: xr.Variable, flat: xr.Variable) -> None:
        self._in_degrees = True
        if lon.ndim == lat.ndim == 1:
            (columns, across), rows = geography.eastwards(lon.values), np.argsort(lat.values)
            up = lat.values[rows]
            self.cells = flat.transpose(*lat.dims, *lon.dims).values[np.ix_(rows, columns)]
            self._centres = _points(across, up)
            self._corners = _points(_edges(across), np.clip(_edges(up), -90, 90))
        else:
            centres = [each.set_dims(dict(flat.sizes)).values for each in (lon, lat)]
            self.cells, self._centres = flat.values, np.stack(centres, axis=-1)
            self._corners = np.stack(geography.corners(*centres), axis=-1)

    def _project(self, points: Floats) -> Floats:
        """Return points (…, xy) in the axes' own coordinates, with NaN where those have none."""
        flat, transform = points.reshape(-1, 2), self._transform
        if is_crs(transform) and len(flat):
            flat = self._ax.projection.transform_points(transform, *flat.T)[:, :2]
        elif isinstance(transform, Transform):
            flat = (transform - self._ax.transData).transform(flat)
        return np.where(np.isfinite(flat), flat, np.nan).reshape(points.shape)

    def _whole(self, shapes: Floats) -> Floats:
        """Return shapes (…, vertex, xy) with no jump in longitude from one vertex to another."""
        if not self._in_degrees:
            return shapes
        lon = geography.near(shapes[..., 0], shapes[..., :1, 0])
        return np.stack([lon, shapes[..., 1]], axis=-1)

    def _intact(self, shapes: Floats, projected: Floats) -> Bools:
        """Tell which shapes (…, vertex, xy) the projection shows in one piece."""
        miss = self._project(self._whole(shapes).mean(axis=-2)) - projected.mean(axis=-2)
        return np.asarray(
            np.abs(miss).max(axis=-1) <= _TORN * np.ptp(projected, axis=-2).max(axis=-1)
        )

    def _pieces(self, quads: Floats) -> tuple[Floats, Ints]:
        """Quarter torn cells again and again. Return the intact pieces, and the cell of each."""
        quads, cells, found, owners = self._whole(quads), np.arange(len(quads)), [], []
        for _ in range(_HALVINGS):
            quads, cells = _quartered(quads), np.tile(cells, 4)
            projected = self._project(quads)
            intact = self._intact(quads, projected)
            found.append(projected[intact])
            owners.append(cells[intact])
            torn = ~intact & ~np.isnan(projected).all(axis=(-1, -2))
            quads, cells = quads[torn], cells[torn]
        return np.concatenate(found), np.concatenate(owners)

    @cached_property
    def _projected(self) -> tuple[Floats, Bools, Floats, Ints]:
        """The corners on the axes, the intact cells, and the pieces of the rest with their cells.

        cartopy's own mesh smears the cells that an edge of the map cuts, on all but the
        cylindrical projections and their kin.
        """
        corners = self._project(self._corners)
        quads, projected = _quads(self._corners), _quads(corners)
        intact = self._intact(quads, projected)
        torn = ~intact & ~np.isnan(projected).all(axis=(-1, -2))
        pieces, owners = self._pieces(quads[torn])
        # A mesh takes no missing corner, even for a blank cell.
        shown = ~np.isnan(corners).any(axis=-1)
        corners[~shown] = corners[shown][0] if shown.any() else 0.0
        return corners, intact, pieces, self.cells[torn][owners]

    def paint(self, values: Floats, **colours: Any) -> QuadMesh:
        """Colour the cells by numbers, or by rows of RGBA. NaN stays blank."""
        ax = self._ax
        look: dict[str, Any] = colours | {"rasterized": True}
        if self._transform is None:
            mesh: QuadMesh = ax.pcolormesh(*_x_and_y(self._corners), values[self.cells], **look)
            return mesh
        corners, intact, pieces, cells = self._projected
        fill: dict[str, Any]
        if values.ndim == 2:
            # Slanted cells overlap by a pixel, which would show as a net in translucent colours.
            values = style.over(values, ax.get_facecolor()) * (values[:, 3:] > 0)
            image, fill = values[self.cells] * intact[..., None], {"facecolors": values[cells]}
        else:
            if (missing := colours["cmap"].get_bad())[3]:
                self.paint(np.isnan(values)[:, None] * missing)
                look["cmap"] = colours["cmap"].with_extremes(bad="none")
            image, fill = np.where(intact, values[self.cells], np.nan), {"array": values[cells]}
        mesh = Axes.pcolormesh(ax, *_x_and_y(corners), image, **look)
        if len(pieces):
            ax.add_collection(
                PolyCollection(list(pieces), linewidths=0, antialiaseds=False, **fill | look)
            )
        ax.autoscale_view()
        return mesh

    @cached_property
    def _usual_cell(self) -> Floats:
        """The extent of a usual cell along x and y, in the axes' own coordinates."""
        extents = np.ptp(_quads(self._project(self._corners)), axis=-2).reshape(-1, 2)
        extents = extents[~np.isnan(extents).any(axis=1)]
        return np.median(extents, axis=0) if len(extents) else np.full(2, np.inf)

    def spacing(self) -> float:
        """Return the shorter side of a usual cell in points, at the axes' present limits."""
        ax = self._ax
        inches = ax.get_position().size * ax.figure.bbox.size / ax.figure.dpi
        return float(_POINTS_PER_INCH * (inches * self._usual_cell / abs(ax.viewLim.size)).min())

    def centres(self, chosen: Bools) -> Floats:
        """Return where the centres of some cells, marked along (row, column), are on the axes."""
        return self._project(self._centres[chosen])

    def outline(self, inside: Bools, outside: Bools | None = None) -> Floats:
        """Return the sides that part some cells from others, by default from all the rest.

        A contour would cut the cells' corners.
        """
        sign = np.where(inside, 1, -1 if outside is None else -1 * outside)[self.cells]
        sign = np.pad(sign, 1, constant_values=-1 if outside is None else 0)
        corners = self._corners
        row, column = (sign[1:-1, 1:] * sign[1:-1, :-1] < 0).nonzero()
        upright = np.stack([corners[row, column], corners[row + 1, column]], axis=1)
        row, column = (sign[1:, 1:-1] * sign[:-1, 1:-1] < 0).nonzero()
        level = np.stack([corners[row, column], corners[row, column + 1]], axis=1)
        sides = np.concatenate([upright, level])
        projected = self._project(sides)
        return np.asarray(projected[self._intact(sides, projected)])


def _quads(corners: Floats) -> Floats:
    """Return the four corners of each cell in turn, along (row, column, vertex, xy)."""
    return np.stack([corners[:-1, :-1], corners[:-1, 1:], corners[1:, 1:], corners[1:, :-1]], -2)


def _quartered(quads: Floats) -> Floats:
    """Return the quarter at each cell's first corner, then those at the second, and so on."""
    onward, centre = (quads + np.roll(quads, -1, axis=1)) / 2, quads.mean(axis=1)
    return np.concatenate(
        [np.stack([quads[:, n], onward[:, n], centre, onward[:, n - 1]], axis=1) for n in range(4)]
    )


def _x_and_y(points: Floats) -> tuple[Floats, Floats]:
    return points[..., 0], points[..., 1]
