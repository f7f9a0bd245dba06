"""An array reduced along one dimension, whole or label by label, to the cells of a grid."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import xarray as xr

from pdzoom.checks import quote
from pdzoom.core.numerics.arrays import Ints
from pdzoom.data.evidence import Evidence
from pdzoom.data.fields import Fields
from pdzoom.data.grid import SAMPLE, Grid, Groups
from pdzoom.inputs.arrays import competing_dims, dim_list
from pdzoom.inputs.totals import refuse_totals_along

_Found = TypeVar("_Found", bound=Fields)
#: Given places along the dimension, returns what each cell shows there, and its influence values.
Reduce = Callable[[Ints | slice], tuple[_Found, xr.Variable]]


def _by_label(reduce: Reduce[_Found], groups: Groups) -> tuple[_Found, xr.Variable, Any]:
    codes, key = groups.codes.values, groups.labels.name
    present = np.unique(codes[codes >= 0])
    found, values = zip(*(reduce(np.flatnonzero(codes == each)) for each in present), strict=True)
    longest = max(each.sizes[SAMPLE] for each in values)
    padded = [each.pad({SAMPLE: (0, longest - each.sizes[SAMPLE])}) for each in values]
    fields = zip(*(each.arrays() for each in found), strict=True)
    joined = found[0].holding(xr.Variable.concat(field, key) for field in fields)
    return joined, xr.Variable.concat(padded, key), groups.labels[present]


@dataclass(frozen=True)
class Reduced(Generic[_Found]):
    """What the cells show, and all else that a grid needs."""

    found: _Found
    influence: xr.Variable
    #: An array with the cells' dimensions and coordinates.
    cells: xr.DataArray
    competing: tuple[Hashable, ...]
    groups: Groups | None

    @classmethod
    def of(
        cls,
        array: xr.DataArray,
        along: Hashable,
        dim: Any,
        groups: Groups | None,
        reduce: Reduce[_Found],
    ) -> Reduced[_Found]:
        """Reduce an array. A key that splits the dimension becomes a dimension of groups."""
        if dim is not None and along in dim_list(dim):
            raise ValueError(f"{quote(along)} holds the samples, so it cannot also be in dim.")
        dims = tuple(name for name in array.dims if name != along)
        coords = array.coords.to_dataset().drop_dims([along], errors="ignore").coords
        if groups is None or along not in groups.codes.dims:
            competing, (found, influence) = competing_dims(dims, dim), reduce(slice(None))
            cells = xr.DataArray(found.arrays()[0], coords)
            return cls(found, influence, cells, competing, groups)
        key = groups.labels.name
        if groups.codes.ndim > 1 or groups.labels.nlevels > 1 or key in dims:
            raise ValueError(
                f"{quote(along)} can be split by only one key, which lies along it alone and has "
                "the name of no other dimension."
            )
        if dim is not None and key in dim_list(dim):
            raise ValueError(
                f"Each {key} has its own part of {quote(along)}, so they cannot be paired, and "
                f"{quote(key)} cannot be in dim. Reshape the array to make it a dimension."
            )
        competing, (found, influence, labels) = competing_dims(dims, dim), _by_label(reduce, groups)
        cells = xr.DataArray(found.arrays()[0], coords).assign_coords({key: labels})
        return cls(found, influence, cells, competing, None)

    def grid(self, evidence: Evidence, name: Hashable, attrs: dict[Any, Any]) -> Grid:
        """Return the grid of this evidence, checked now unless it is lazy."""
        estimate = xr.DataArray(evidence.estimate.values, self.cells.coords, name=name, attrs=attrs)
        refuse_totals_along(estimate, self.competing)
        grid = Grid(estimate, evidence, self.competing, self.groups, self.influence).detached()
        return grid if grid.lazy else grid.checked()
