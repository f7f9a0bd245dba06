"""Estimates on labelled dimensions, in memory or lazy, and their flattening into a table."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks.messages import quote, some
from pdzoom.core.numerics.typing import Array, Ints
from pdzoom.data.entries import Entries, assemble
from pdzoom.data.table import Table, as_frame
from pdzoom.inputs.reading.description import Model
from pdzoom.inputs.reading.numbers import Locator

#: The dimension along which the field "samples" holds raw replicates.
SAMPLE = "__zoom_sample__"


def flatten(
    arrays: Mapping[str, Array], competing: int, model: Model, locate: Locator
) -> tuple[Entries, Ints]:
    """Check arrays whose last axes compete. Also return each cell's group code.

    With a field "label", the code counts labels first and then slices.
    """
    arrays = dict(arrays)
    samples, shape = arrays.pop("samples", None), arrays["estimate"].shape
    fields: dict[str, Array] = {
        name: np.broadcast_to(a, shape).ravel() for name, a in arrays.items()
    }
    slices = math.prod(shape[: len(shape) - competing])
    codes = np.arange(slices).repeat(math.prod(shape[len(shape) - competing :]))
    if "label" in fields:
        codes += fields.pop("label") * slices
    if samples is not None:
        fields["samples"] = samples.reshape(len(codes), samples.shape[-1])
    return assemble(fields, codes, model, locate), codes


def _plain(coordinate: xr.DataArray) -> xr.Variable:
    if isinstance(coordinate.dtype, pd.DatetimeTZDtype):
        # NumPy's dates would lose the time zone.
        stamps = xr.Variable(coordinate.dims, np.empty(coordinate.shape, object), coordinate.attrs)
        return stamps.copy(data=coordinate.to_index().to_numpy(object))
    return coordinate.variable.to_base_variable()


@dataclass(frozen=True)
class Grid:
    """Fields that broadcast against the estimates, which carry the coordinates."""

    estimate: xr.DataArray
    fields: Mapping[str, xr.Variable]
    competing: tuple[Hashable, ...]
    model: Model
    #: The groups that the field "label" points to, if the array was grouped.
    labels: pd.Index | None = None

    @property
    def apart(self) -> tuple[Hashable, ...]:
        """The dimensions that do not compete."""
        return tuple(dim for dim in self.estimate.dims if dim not in self.competing)

    @property
    def variables(self) -> dict[str, xr.Variable]:
        """All fields, the estimates included."""
        return {"estimate": self.estimate.variable.to_base_variable(), **self.fields}

    @property
    def lazy(self) -> bool:
        """Whether any field is a dask array."""
        return any(variable.chunks is not None for variable in self.variables.values())

    def sizes_for(self, name: str, dims: tuple[Hashable, ...]) -> dict[Hashable, int]:
        """Return the sizes of these dimensions, and of the samples' if the field has it."""
        sizes = {dim: self.estimate.sizes[dim] for dim in dims}
        return sizes | ({SAMPLE: self.fields[name].sizes[SAMPLE]} if name == "samples" else {})

    @cached_property
    def coordinates(self) -> dict[Hashable, xr.Variable]:
        """What labels a cell: positions for a bare dimension, and levels for a stacked one."""
        array = self.estimate
        stacked = [dim for dim in array.dims if isinstance(array.indexes.get(dim), pd.MultiIndex)]
        names = [
            name for name in dict.fromkeys([*array.dims, *array.coords]) if name not in stacked
        ]
        variables = {name: _plain(array[name]) for name in names}
        return {name: variable for name, variable in variables.items() if variable.dims}

    def _coordinates_at(self, cells: Ints) -> dict[Hashable, Array]:
        dims = (*self.apart, *self.competing)
        places = np.unravel_index(cells, [self.estimate.sizes[dim] for dim in dims])
        place = dict(zip(dims, places, strict=True))
        return {
            name: variable.values[tuple(place[dim] for dim in variable.dims)]
            for name, variable in self.coordinates.items()
        }

    def locate(self, cells: Ints) -> str:
        """Name the first of these cells, which count through ``apart`` and then ``competing``."""
        first = self._coordinates_at(cells[:3])
        shown = [name for name in first if name in self.estimate.dims] or list(first)
        texts = [
            ", ".join(f"{name}={quote(first[name][place])}" for name in shown)
            for place in range(len(cells[:3]))
        ]
        return f"at {some([f'({text})' for text in texts], len(cells))}"

    @cached_property
    def loaded(self) -> Grid:
        """The grid in memory. All fields are computed in one pass."""
        if not self.lazy:
            return self
        data = xr.Dataset({f"__{name}": v for name, v in self.variables.items()}).compute()
        fields = {name: data[f"__{name}"].variable for name in self.variables}
        estimate = self.estimate.copy(deep=False, data=fields.pop("estimate").data).compute()
        return replace(self, estimate=estimate, fields=fields)

    @cached_property
    def table(self) -> Table:
        """The cells as rows, indexed by their position in the flattened grid."""
        if self.lazy:
            return self.loaded.table
        dims = (*self.apart, *self.competing)
        arrays = {
            name: variable.set_dims(self.sizes_for(name, dims)).values
            for name, variable in self.variables.items()
        }
        entries, codes = flatten(arrays, len(self.competing), self.model, self.locate)
        slices = math.prod(self.sizes_for("estimate", self.apart).values())
        names = tuple(
            name
            for name, variable in self.coordinates.items()
            if not set(variable.dims).isdisjoint(self.competing)
        )

        def labelled(cells: Ints, leave_out: tuple[Hashable, ...]) -> list[tuple[Hashable, Any]]:
            columns: list[tuple[Hashable, Any]] = []
            if self.labels is not None:
                groups = self.labels.take(codes[cells] // slices)
                columns = [
                    (name, groups.get_level_values(n)) for n, name in enumerate(groups.names)
                ]
            skipped = [*leave_out, *(name for name, _ in columns)]
            found = self._coordinates_at(cells)
            return columns + [(name, found[name]) for name in found if name not in skipped]

        return Table(
            entries,
            lambda cells: as_frame(labelled(cells, ()), pd.Index(cells)),
            lambda cells: labelled(cells, names),
            names=tuple(name for name in names if name in dims) or names,
        )
