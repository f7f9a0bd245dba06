"""Estimates on labelled dimensions, in memory or lazy, and their flattening into a table."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import Locator, listing, quote, some
from pdzoom.core.numerics.arrays import Array, Arrays, Ints, Values
from pdzoom.data.entries import UNGROUPED, Control, Entries, assemble, regroup
from pdzoom.data.evidence import Evidence
from pdzoom.data.table import Table, as_frame, name_groups
from pdzoom.samples.storage import Samples
from pdzoom.samples.units import Units

#: The dimension along which a grid's raw samples lie.
SAMPLE = "__zoom_sample__"
# Lazy samples of up to this many bytes are loaded with the rest, if every question reads some.
_LIGHT = 256 << 20


@dataclass(frozen=True)
class Stage(Arrays):
    """Groups in which cells were measured, or set against a control, before they were ungrouped."""

    #: Each cell's group; negative for none.
    codes: Values
    control: Control | None


@dataclass(frozen=True)
class Cells(Arrays):
    """What a grid knows of its cells, as arrays that broadcast against the estimates."""

    evidence: Evidence[Any]
    #: Each cell's place among the grid's labels, if the array was grouped; -1 for none.
    label: Values | None
    control: Control | None
    series: Values | None
    earlier: tuple[Stage, ...]

    def flatten(
        self, competing: int, locate: Locator, units: Units | None, name: Locator | None = None
    ) -> tuple[Entries, Ints]:
        """Check NumPy arrays whose last axes compete. Also return each cell's group code.

        The code counts labels first and then slices. ``name`` names the groups of some cells.
        """
        shape = self.evidence.estimate.values.shape
        flat = self.map(lambda values: np.broadcast_to(values, shape).ravel())
        slices = math.prod(shape[: len(shape) - competing])
        codes = np.arange(slices).repeat(math.prod(shape[len(shape) - competing :]))
        if flat.label is not None:
            codes += flat.label * slices
        samples = None if units is None else Samples.of(units, shape)
        if samples and flat.series is not None:
            samples = replace(samples, series=flat.series)
        stages = [*flat.earlier, Stage(codes, flat.control)]
        entries = assemble(flat.evidence, stages[0].codes, locate, samples)
        for earlier, later in pairwise(stages):
            entries = earlier.control.lifts(entries) if earlier.control else entries
            entries = regroup(entries, later.codes[entries.sources(np.arange(len(entries.se)))])
        return flat.control.lifts(entries.naming(name)) if flat.control else entries, codes


@dataclass(frozen=True)
class Groups:
    """The groups of an array: each cell's code, and the labels that the codes point to."""

    codes: xr.Variable
    labels: pd.Index


def group_codes(sizes: dict[Hashable, int], groups: Groups | None) -> xr.Variable:
    """Return each cell's group, given the dimensions that do not compete; negative for none."""
    shape = tuple(sizes.values())
    slices = xr.Variable(tuple(sizes), np.arange(math.prod(shape)).reshape(shape))
    return slices if groups is None else groups.codes * slices.size + slices


def _plain(coordinate: xr.DataArray) -> xr.Variable:
    if isinstance(coordinate.dtype, pd.DatetimeTZDtype):
        # NumPy's dates would lose the time zone.
        stamps = xr.Variable(coordinate.dims, np.empty(coordinate.shape, object), coordinate.attrs)
        return stamps.copy(data=coordinate.to_index().to_numpy(object))
    return coordinate.variable.to_base_variable()


@dataclass(frozen=True)
class Grid:
    """Evidence on dimensions, of which some compete and the others are groups."""

    #: The estimates of the evidence, with their name, coordinates and attributes.
    estimate: xr.DataArray
    evidence: Evidence[Any]
    competing: tuple[Hashable, ...]
    groups: Groups | None = None
    #: The raw samples, if there are any, along ``SAMPLE``.
    samples: Units | None = None
    #: Each cell's series among those, if labels have split them.
    series: xr.Variable | None = None
    #: If set, the candidates are the other cells' lifts over these.
    control: Control | None = None
    #: Labels that came with the estimates but are no coordinates. They can name a control.
    annotations: dict[Hashable, xr.Variable] = field(default_factory=dict)
    earlier: tuple[Stage, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is cached, which holds closures and is made again on demand."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def labels(self) -> pd.Index | None:
        """The labels of the groups, if the array was grouped."""
        return self.groups.labels if self.groups else None

    @property
    def group_dims(self) -> tuple[Hashable, ...]:
        """The dimensions that do not compete."""
        return tuple(dim for dim in self.estimate.dims if dim not in self.competing)

    @cached_property
    def cells(self) -> Cells:
        """All that is known of the cells, but for their samples."""
        label = self.groups.codes if self.groups else None
        return Cells(self.evidence, label, self.control, self.series, self.earlier)

    @property
    def reads(self) -> str:
        """Whose raw samples every question reads, as in ``Evidence``."""
        lifted = self.control or any(stage.control for stage in self.earlier)
        return "pairs" if self.samples is None else "all" if lifted else self.evidence.reads

    @property
    def sample_bytes(self) -> int:
        """The size of the raw samples."""
        return sum(each.nbytes for each in self.samples.arrays()) if self.samples else 0

    def units(self, dims: tuple[Hashable, ...]) -> Units | None:
        """Return the raw samples as arrays along their own axis and these."""
        return self.samples and self.samples.map(lambda each: each.set_dims([SAMPLE, *dims]).data)

    def describe(self) -> str:
        """Name the noise model, as far as it is known without computing anything."""
        assumed = self.evidence.assumed
        for stage in self.earlier:
            assumed = (stage.control.describe(assumed) if stage.control else assumed) + UNGROUPED
        return self.control.describe(assumed) if self.control else assumed

    def detached(self) -> Grid:
        """Return the grid with its own copy of what is in memory, which the user may change."""

        def own(variable: xr.Variable) -> xr.Variable:
            return variable if variable.chunks else variable.copy(deep=True)

        evidence = self.evidence.map(own)
        estimate = self.estimate.copy(deep=self.estimate.chunks is None)
        return replace(self, estimate=estimate, evidence=evidence)

    def checked(self) -> Grid:
        """Return the grid, having reported bad input now and not at the first question."""
        self.table  # noqa: B018
        return self

    @property
    def lazy(self) -> bool:
        """Whether anything that every question reads is a dask array."""
        return any(variable.chunks is not None for variable in self.cells.arrays())

    def sizes(self, dims: tuple[Hashable, ...]) -> dict[Hashable, int]:
        """Return the sizes of these dimensions."""
        return {dim: self.estimate.sizes[dim] for dim in dims}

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

    @cached_property
    def recoded(self) -> list[Hashable]:
        """The keys that have the name of a coordinate but other values, as ``lat // 10`` has."""
        if self.groups is None:
            return []
        found, labels = [], self.groups.labels
        for level, name in enumerate(labels.names):
            if name in self.coordinates:
                codes, own = xr.broadcast(
                    *map(xr.DataArray, [self.groups.codes, self.coordinates[name]])
                )
                inside = codes.values >= 0
                keys = labels.get_level_values(level)[codes.values[inside]]
                if not keys.equals(pd.Index(own.values[inside])):
                    found.append(name)
        return found

    def _coordinates_at(self, cells: Ints) -> dict[Hashable, Array]:
        dims = (*self.group_dims, *self.competing)
        places = np.unravel_index(cells, [self.estimate.sizes[dim] for dim in dims])
        place = dict(zip(dims, places, strict=True))
        return {
            name: variable.values[tuple(place[dim] for dim in variable.dims)]
            for name, variable in self.coordinates.items()
        }

    def locate(self, cells: Ints) -> str:
        """Name the first of these cells, which count through ``group_dims``, then ``competing``."""
        first = self._coordinates_at(cells[:3])
        shown = [name for name in first if name in self.estimate.dims] or list(first)
        texts = [
            ", ".join(f"{name}={quote(first[name][place])}" for name in shown)
            for place in range(len(cells[:3]))
        ]
        return f"at {some([f'({text})' for text in texts], len(cells))}"

    def _name_groups(self, cells: Ints) -> str:
        if self.groups:
            dims = (*self.group_dims, *self.competing)
            codes = self.groups.codes.set_dims(self.sizes(dims)).values.flat[cells[:3]]
            return f"in the group {listing(self.groups.labels[codes], 3)} {self.locate(cells)}"
        found = self._coordinates_at(cells[:3])
        return name_groups(
            [(dim, found[dim]) for dim in self.group_dims if dim in found], len(cells)
        )

    @cached_property
    def loaded(self) -> Grid:
        """The grid in memory, in one pass. Samples stay lazy unless every question reads them."""
        if not self.lazy:
            return self
        whole = self.reads == "all" or (self.reads == "some" and self.sample_bytes <= _LIGHT)
        wanted = self.cells.arrays() + (self.samples.arrays() if self.samples and whole else [])
        data = xr.Dataset({f"__{place}": each for place, each in enumerate(wanted)}).compute()
        computed = (data[f"__{place}"].variable for place in range(len(wanted)))
        cells = self.cells.holding(computed)
        estimate = self.estimate.copy(deep=False, data=cells.evidence.estimate.values.data)
        return replace(
            self,
            estimate=estimate.compute(),
            evidence=cells.evidence,
            samples=self.samples.holding(computed) if self.samples and whole else self.samples,
            control=cells.control,
            earlier=cells.earlier,
        )

    @cached_property
    def table(self) -> Table:
        """The cells as rows, indexed by their position in the flattened grid."""
        if self.lazy:
            return self.loaded.table
        dims = (*self.group_dims, *self.competing)
        cells = self.cells.map(lambda variable: variable.set_dims(self.sizes(dims)).values)
        units = self.units(dims)
        entries, codes = cells.flatten(len(self.competing), self.locate, units, self._name_groups)
        if not len(entries.estimate):
            self.evidence.estimate.warn_if_all_missing()
        slices = math.prod(self.sizes(self.group_dims).values())
        names = tuple(
            name
            for name, variable in self.coordinates.items()
            if not set(variable.dims).isdisjoint(self.competing)
        )

        def labelled(cells: Ints, leave_out: tuple[Hashable, ...]) -> list[tuple[Hashable, Any]]:
            found = {k: v for k, v in self._coordinates_at(cells).items() if k not in leave_out}
            columns: list[tuple[Hashable, Any]] = []
            if self.labels is not None:
                groups = self.labels.take(codes[cells] // slices)
                for level, key in enumerate(groups.names):
                    if key in found and key not in self.recoded:
                        del found[key]
                    name = f"{key}_group" if key in found else key
                    columns.append((name, groups.get_level_values(level)))
            return columns + list(found.items())

        return Table(
            entries,
            len(codes),
            lambda cells: as_frame(labelled(cells, ()), pd.Index(cells)),
            lambda cells: labelled(cells, names),
            names=tuple(name for name in names if name in dims) or names,
        )
