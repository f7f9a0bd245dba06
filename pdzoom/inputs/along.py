"""An array with samples along one or more dimensions, whole or split by a label."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import listing, quote
from pdzoom.core.numerics.arrays import Arrays, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.evidence import Evidence
from pdzoom.data.grid import SAMPLE, Grid, Groups
from pdzoom.inputs.arrays import competing_dims, dim_list
from pdzoom.inputs.calendars import PARTS, last_word
from pdzoom.inputs.grouping import Key
from pdzoom.inputs.metadata import unpacked
from pdzoom.inputs.times import Times, times_along
from pdzoom.inputs.totals import refuse_totals_along
from pdzoom.samples.units import Partition, Rows, Units

_Record = TypeVar("_Record", bound=Arrays)


def rows_of(variable: xr.Variable, places: Ints) -> xr.Variable:
    """Return some samples; without a copy if they are all."""
    whole = np.array_equal(places, np.arange(variable.sizes[SAMPLE]))
    return variable if whole else variable[{SAMPLE: places}]


@dataclass(frozen=True)
class SampledArray:
    """An array, the labels along each dimension of its samples, and its groups."""

    array: xr.DataArray
    axes: dict[Hashable, Times]
    #: The argument that names the dimensions that compete.
    dim: Any
    groups: Groups | None

    @classmethod
    def of(
        cls, array: xr.DataArray, names: Any, keyword: str, dim: Any, groups: Groups | None
    ) -> SampledArray:
        """Find the dimensions that have these names, or coordinates of these names."""
        array = unpacked(array, "The array")
        lone = isinstance(names, tuple) and names in array.dims
        listed = [names] if lone else dim_list(names)
        axes = dict(times_along(array, name, keyword) for name in listed)
        if not axes or len(axes) < len(listed):
            raise ValueError(f"{keyword} must name at least one dimension, and each only once.")
        for name in [] if dim is None else dim_list(dim):
            if isinstance(name, Hashable) and name in axes:
                raise ValueError(f"{quote(name)} holds the samples, so it cannot also be in dim.")
        source = cls(array, axes, dim, groups)
        if keyword == "time_dim" and len(axes) > max(len(source.time_dims), 1):
            raise ValueError(
                f"time_dim must be one dimension, or the parts of a date such as a year and a "
                f"month, and {listing(axes)} are not. Average over those that are not time."
            )
        return source

    @property
    def sizes(self) -> dict[Hashable, int]:
        """The sizes of the samples' dimensions."""
        return {name: self.array.sizes[name] for name in self.axes}

    @property
    def cell_dims(self) -> tuple[Hashable, ...]:
        """The array's other dimensions."""
        return tuple(name for name in self.array.dims if name not in self.axes)

    def flat(self, variable: xr.Variable) -> xr.Variable:
        """Return a variable with all the samples along ``SAMPLE``, and then its own cells."""
        cells = {name: variable.sizes[name] for name in self.cell_dims if name in variable.dims}
        variable = variable.to_base_variable().set_dims(self.sizes | cells)
        shape = math.prod(self.sizes.values()), *cells.values()
        return xr.Variable((SAMPLE, *cells), variable.data.reshape(shape))

    def position(self, dim: Hashable) -> Ints:
        """Return each sample's position along one of their dimensions."""
        return np.asarray(self.flat(xr.Variable((dim,), np.arange(self.sizes[dim]))).values)

    @cached_property
    def time_dims(self) -> list[Hashable]:
        """The only dimension of the samples; or of several, those that are time."""
        if len(self.axes) == 1:
            return list(self.axes)
        dated = any(times.in_time for times in self.axes.values())
        return [
            dim
            for dim, times in self.axes.items()
            if times.in_time or (dated and last_word(times.name) in PARTS)
        ]

    @property
    def time_dim(self) -> Hashable | None:
        """The first of those."""
        return next(iter(self.time_dims), None)

    @cached_property
    def times(self) -> Times:
        """The labels that place each sample in time, as far as any do."""
        if not (dims := self.time_dims):
            return Times(tuple(self.axes), False, None)
        if len(dims) == 1:
            times = self.axes[dims[0]]
            return times if len(self.axes) == 1 else times.take(self.position(dims[0]))
        keys = [Key(self.axes[d].name, self.position(d), self.axes[d].labels) for d in dims]
        if (times := Times.of_keys(keys)).dates is None:
            raise ValueError(
                f"The dimensions {listing(dims)} are all time, but make no dates, as a year and a "
                "month from 1 to 12 would. Join them into one dimension of dates, or average over "
                "the finer."
            )
        return times

    @cached_property
    def _split(self) -> tuple[list[Ints], pd.Index | None]:
        groups = self.groups
        if groups is None or self.axes.keys().isdisjoint(groups.codes.dims):
            return [np.arange(math.prod(self.sizes.values()))], None
        if groups.labels.nlevels > 1 or not self.axes.keys() >= set(groups.codes.dims):
            raise ValueError(
                "The samples can be split by only one key, which lies along them alone."
            )
        if groups.labels.name in self.cell_dims:
            raise ValueError(
                f"The key {quote(groups.labels.name)} has the name of a dimension; rename it."
            )
        codes = self.flat(groups.codes).values
        present = np.unique(codes[codes >= 0])
        return [np.flatnonzero(codes == code) for code in present], groups.labels[present]

    @cached_property
    def series(self) -> tuple[Ints, Partition]:
        """The samples of all labels, end to end, and the label of each."""
        sizes = np.array([len(each) for each in self.places])
        return np.concatenate(self.places), Partition(Segments(sizes).owner, len(sizes))

    @property
    def label_codes(self) -> Ints:
        """Each sample's label, counted from 1; or 0 if it has none."""
        kept, series = self.series
        codes = np.zeros(math.prod(self.sizes.values()), np.intp)
        codes[kept] = series.codes + 1
        return codes

    @property
    def places(self) -> list[Ints]:
        """The samples of each label; or if no key splits them, all as those of one."""
        return self._split[0]

    @property
    def labels(self) -> pd.Index | None:
        """The labels that split the samples. They become the first dimension of the cells."""
        return self._split[1]

    @cached_property
    def competing(self) -> tuple[Hashable, ...]:
        """The dimensions that compete. That of the labels does only if it is named or alone."""
        if self.labels is None:
            return competing_dims(self.cell_dims, self.dim)
        dim = self.cell_dims or None if self.dim is None else self.dim
        return competing_dims((self.labels.name, *self.cell_dims), dim)

    @property
    def shared(self) -> bool:
        """Whether rivals share their units, as those of different labels do not."""
        return self.labels is None or self.labels.name not in self.competing

    @property
    def cell_groups(self) -> Groups | None:
        """The groups, unless they are those of the samples."""
        return self.groups if self.labels is None else None

    def joined(self, parts: list[_Record]) -> _Record:
        """Join the labels' records along their dimension."""
        if (labels := self.labels) is None:
            return parts[0]
        return parts[0].map(lambda *each: xr.Variable.concat(each, labels.name), *parts[1:])

    def cells(self, values: xr.Variable) -> xr.DataArray:
        """Label a value for each cell."""
        coords = self.array.coords.to_dataset().drop_dims(self.axes, errors="ignore").coords
        cells = xr.DataArray(values, coords, name=self.array.name, attrs=self.array.attrs)
        return (
            cells if self.labels is None else cells.assign_coords({self.labels.name: self.labels})
        )

    def grid(self, evidence: Evidence[Any], parts: list[Units] | None) -> Grid:
        """Return the grid of this evidence, with its own copy of each label's units."""
        estimate = self.cells(evidence.estimate.values)
        refuse_totals_along(estimate, self.competing)
        estimate = estimate.copy(deep=estimate.chunks is None)
        grid = Grid(estimate, evidence, self.competing, self.cell_groups)
        if not parts:
            return grid
        if self.labels is None:
            own = parts[0].map(lambda each: each if each.chunks else each.copy(deep=True))
            return replace(grid, samples=own)
        units = parts[0].map(lambda *each: xr.Variable.concat(each, SAMPLE), *parts[1:])
        units = replace(units, rows=Rows.joined([part.rows for part in parts]))
        series = xr.Variable((self.labels.name,), np.arange(len(parts)))
        return replace(grid, samples=units, series=series)
