"""An array's clusters, weights and denominators, and the pseudo-values that they give."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import listing, quote, refuse
from pdzoom.core.noise.samples.linearisation import Totals, binary_trials, linearise
from pdzoom.core.numerics.arrays import Array, Floats, Ints
from pdzoom.data.designed import Designed
from pdzoom.data.grid import Grid, Groups
from pdzoom.inputs.arrays import read_field
from pdzoom.inputs.column_names import lookup
from pdzoom.inputs.design import StudyDesign, check_numbers
from pdzoom.inputs.grouping import combine
from pdzoom.inputs.numbers import as_series
from pdzoom.inputs.times import Times

_PACKED = "__zoom_packed__"
# The number of ``PseudoValues.fields``.
_FIELDS = 3


def _cluster_labels(array: xr.DataArray, along: Hashable, given: Any) -> pd.Index:
    """Return the cluster of each sample."""
    if isinstance(given, str):
        virtual = given.partition(".")[0] in array.coords
        given = array[given if virtual else lookup(given, tuple(array.coords), "cluster")]
    if isinstance(given, xr.DataArray) and given.dims != (along,):
        raise ValueError(
            f"cluster must lie along {quote(along)} alone, and has the dimensions "
            f"{listing(given.dims)}. If each candidate has clusters of its own, use a long frame."
        )
    index = array.get_index(along)
    labels: pd.Index
    if isinstance(given, xr.DataArray) and given.get_index(along).equals(index):
        labels = pd.Index(given.to_numpy(), name=given.name)
    elif isinstance(given := as_series(given, index, "cluster"), pd.Series):
        labels = pd.Index(given.reindex(index))
    elif np.shape(given) == (len(index),):
        labels = pd.Index(given)
    else:
        raise ValueError(
            f"cluster must be a coordinate, or have a label for each of the {len(index)} samples."
        )
    if labels.hasnans:
        raise ValueError(
            f"The cluster is missing at {along}={listing(index[labels.isna()], 3)}. Fill it in or "
            "drop those samples."
        )
    return labels


def _numbers(keyword: str, given: Any, array: xr.DataArray, along: Hashable) -> xr.Variable:
    if given is None:
        return xr.Variable(along, np.ones(array.sizes[along]))
    unnamed = isinstance(given, pd.Series | np.ndarray | list) and np.ndim(given) == 1
    bare = array.isel({dim: 0 for dim in array.dims if dim != along}, drop=True)
    if isinstance(given, str):
        given = array[lookup(given, tuple(array.coords), keyword)]
    if isinstance(given, xr.DataArray | np.ndarray | pd.Series) and given.dtype.kind == "b":
        given = given.astype(float)
    found = read_field(keyword, given, bare if unnamed else array)
    spread: xr.Variable = found.set_dims(dict(found.sizes) | {along: array.sizes[along]})
    return spread


def _linearise_block(
    values: Array, weights: Array, denominator: Array, *, into: Ints, parts: Ints
) -> Floats:
    """Return along the last axis the pseudo-values, and each part's estimate, dof and trials.

    ``into`` is the unit of each sample, and ``parts`` the label of each unit.
    """
    arrays = np.broadcast_arrays(values, weights, denominator)
    shape, labels = arrays[0].shape[:-1], int(parts.max(initial=0)) + 1
    present = ~np.isnan(arrays[0])
    cell, sample = present.reshape(-1, len(into)).nonzero()

    def locate(bad: Ints) -> str:
        return f"at the samples in the positions {listing(np.unique(sample[bad]), 3)}"

    y, w, n = (each[present].astype(float) for each in arrays)
    refuse(np.isinf(y), y, "A sample is infinite", locate)
    w, n = check_numbers("weights", w, locate), check_numbers("denominator", n, locate)
    cells, slot = int(np.prod(shape)), cell * len(parts) + into[sample]
    trials = binary_trials(y, w, cell * labels + parts[into[sample]], cells * labels)
    slots = np.bincount(slot).nonzero()[0]
    cell, unit = np.divmod(slots, len(parts))
    sums = (np.bincount(slot, each)[slots].astype(float) for each in (w * y, w * n, w))
    totals = Totals(cell * labels + parts[unit], cells * labels, *sums)
    found = linearise(totals)
    pseudo = np.full((cells, len(parts)), np.nan)
    pseudo[cell, unit] = found.pseudo
    estimate = np.where(np.bincount(totals.owner, minlength=totals.count), found.estimate, np.nan)
    rest = (each.reshape(cells, labels) for each in (estimate, found.dof, trials))
    packed = np.hstack([pseudo, *rest])
    return packed.reshape(*shape, packed.shape[1])


@dataclass(frozen=True)
class PseudoValues:
    """An array of pseudo-values, which stands in for the samples, and what it leaves out."""

    array: xr.DataArray
    times: Times
    groups: Groups | None
    #: The estimates, their degrees of freedom, and their trials if they are rates.
    fields: list[xr.Variable]
    stated: tuple[str, ...]

    def attach(self, grid: Grid) -> Grid:
        """Return the grid of the pseudo-values' means as that of the design's estimates."""
        estimate, dof, trials = (each.transpose(*grid.estimate.dims) for each in self.fields)
        rates = None if "denominator" in self.stated else trials
        evidence = Designed.of(grid.evidence, self.stated, estimate, dof, rates)
        return replace(grid, estimate=grid.estimate.copy(data=estimate.data), evidence=evidence)


def _packed(variables: list[xr.Variable], along: Hashable, into: Ints, parts: Ints) -> xr.Variable:
    """Linearise the samples, lazily if they are lazy."""
    whole = [
        each.chunk(dict.fromkeys(each.dims, "auto") | {along: -1})
        if len(each.chunksizes.get(along, ())) > 1
        else each
        for each in variables
    ]
    packed: xr.Variable = xr.apply_ufunc(
        _linearise_block,
        *whole,
        input_core_dims=[[along]] * 3,
        output_core_dims=[[_PACKED]],
        kwargs={"into": into, "parts": parts},
        dask="parallelized",
        dask_gufunc_kwargs={
            "allow_rechunk": True,
            "output_sizes": {_PACKED: len(parts) + _FIELDS * (parts.max(initial=0) + 1)},
            "meta": np.empty((0,) * whole[0].ndim),
        },
        keep_attrs=False,
    )
    return packed


def pseudo_values(
    array: xr.DataArray, along: Hashable, times: Times, groups: Groups | None, design: StudyDesign
) -> PseudoValues:
    """Linearise an array of numbers, label by label if the groups split its samples."""
    if not array.sizes[along]:
        raise ValueError(f"{quote(along)} is empty, so {design.stated[0]}= has no samples.")
    variables = [
        array.variable.to_base_variable(),
        _numbers("weights", design.weights, array, along),
        _numbers("denominator", design.denominator, array, along),
    ]
    split = groups if groups and groups.codes.dims == (along,) else None
    codes = split.codes.values if split else np.zeros(array.sizes[along], dtype=np.intp)
    kept = (codes >= 0).nonzero()[0]
    part, into = np.unique(codes[kept], return_inverse=True)[1], np.arange(len(kept))
    if design.cluster is not None:
        labels = _cluster_labels(array, along, design.cluster)
        times = Times.of(labels, "cluster" if labels.name is None else labels.name)
        into = pd.factorize(combine(part, pd.factorize(labels)[0][kept]))[0]
    first = np.unique(into, return_index=True)[1]
    if len(kept) < len(codes):
        variables = [each[{along: kept}] for each in variables]
    packed, units = _packed(variables, along, into, part[first]), len(first)

    pseudo = packed[..., :units]
    bare = array.drop_vars([n for n, each in array.coords.items() if along in each.dims])
    dims = (*pseudo.dims[:-1], along)
    samples = xr.DataArray(pseudo.data, bare.coords, dims, array.name, array.attrs)
    ends = units + (part.max() + 1) * np.arange(_FIELDS + 1)
    rest = [packed[..., start:end] for start, end in pairwise(ends)]
    if split:
        groups = Groups(split.codes[kept[first]], split.labels)
        rest = [xr.Variable((*dims[:-1], split.labels.name), each.data) for each in rest]
    fields = rest if split else [each[..., 0] for each in rest]
    return PseudoValues(samples, times.take(kept[first]), groups, fields, design.stated)
