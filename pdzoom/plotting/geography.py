"""Find an array's longitudes and latitudes, and the corners of its cells on the sphere."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

import numpy as np
import scipy
import xarray as xr

from pdzoom.core.numerics.arrays import Floats, Ints

#: For each standard name of the CF conventions: its units there, and the usual names of variables.
_SIGNS = {
    "longitude": (r"degrees?_?e(ast)?", r"(nav_|geo|x|t)?(lons?|long|longitudes?)(_rho)?"),
    "latitude": (r"degrees?_?n(orth)?", r"(nav_|geo|x|t)?(lats?|latitudes?)(_rho)?"),
}
TURN = 360.0
# A step this many times the usual one is a gap in the grid, and not just uneven spacing.
_GAP = 1.5


def is_coordinate(coordinate: xr.DataArray, standard_name: str) -> bool:
    """Tell whether a coordinate is the "longitude" or the "latitude". A rotated one is neither."""
    attrs, (units, names) = coordinate.attrs, _SIGNS[standard_name]
    if coordinate.dtype.kind not in "fiu":
        return False
    if re.fullmatch(units, str(attrs.get("units")), re.IGNORECASE):
        return not str(attrs.get("standard_name")).startswith("grid_")
    return bool(
        re.fullmatch(names, str(attrs.get("standard_name", coordinate.name)), re.IGNORECASE)
    )


def find(array: xr.DataArray, dims: Sequence[Hashable]) -> tuple[xr.Variable, xr.Variable] | None:
    """Return the longitudes and latitudes, in degrees, that place the cells of two dimensions."""
    found = []
    for standard_name in _SIGNS:
        fitting = [
            each.variable.to_base_variable().squeeze()
            for each in array.coords.values()
            if is_coordinate(each, standard_name)
        ]
        fitting = [each for each in fitting if each.dims and set(each.dims) <= set(dims)]
        if not fitting:
            return None
        chosen = min(fitting, key=lambda each: each.ndim).astype(float)
        in_radians = str(chosen.attrs.get("units")).startswith("rad")
        found.append(chosen * (180 / np.pi) if in_radians else chosen)
    lon, lat = found
    return (lon, lat) if {*lon.dims, *lat.dims} == set(dims) else None


def eastwards(lon: Floats) -> tuple[Ints, Floats]:
    """Return the order of longitudes from west to east, and their values, which rise steadily.

    A region that lies across the meridian where its numbers jump is put together again.
    """
    order = np.argsort(lon)
    lon = lon[order]
    steps = np.diff(lon, append=lon[0] + TURN)
    if steps.max() <= _GAP * max(steps[-1], np.median(steps)):
        return order, lon
    west = int(steps.argmax()) + 1
    return np.roll(order, -west), np.concatenate([lon[west:] - TURN, lon[:west]])


def near(lon: Floats, reference: Floats) -> Floats:
    """Return the same meridians, written within half a turn of the reference."""
    return np.asarray(lon - TURN * np.round((lon - reference) / TURN))


def corners(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """Return the corners of a curvilinear grid's cells.

    The centres are averaged as vectors, which have no jump at the date line or the poles.
    """
    unplaced = ~np.isfinite(lon + lat)
    nearest = scipy.ndimage.distance_transform_edt(
        unplaced, return_distances=False, return_indices=True
    )
    lon, lat = (np.radians(each[tuple(nearest)]) for each in (lon, lat))
    centres = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    padded = np.pad(centres, ((0, 0), (1, 1), (1, 1)), mode="reflect", reflect_type="odd")
    x, y, z = np.lib.stride_tricks.sliding_window_view(padded, (2, 2), (1, 2)).sum(axis=(-1, -2))
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
