"""Estimates in a DataArray, a Dataset or plain NumPy arrays, read as a grid."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import listing, quote, suggestion
from pdzoom.core.numerics.arrays import Array
from pdzoom.data.evidence import Column
from pdzoom.data.grid import Grid, Groups
from pdzoom.data.stated import Matrix
from pdzoom.inputs.column_names import find_pair, lookup, own_p_values
from pdzoom.inputs.description import Description, read_matrix
from pdzoom.inputs.grouping import warn_if_all_alone
from pdzoom.inputs.metadata import as_array, units_of, unpacked
from pdzoom.inputs.mismatches import (
    check_against_interval,
    check_against_p_values,
    own_interval,
    reconciled,
)
from pdzoom.inputs.numbers import axes_of, from_plain, require_numeric, require_same_axes
from pdzoom.inputs.totals import refuse_totals, refuse_totals_along

# Maps do not flatten a grid, so one with more cells is not flattened merely to check it.
_CHEAP = 100_000


def require_dims(names: Iterable[Hashable], dims: tuple[Hashable, ...], keyword: str) -> None:
    """Refuse a name that is not one of these dimensions."""
    for name in names:
        if name not in dims:
            raise ValueError(
                f"{keyword} names {quote(name)}, which is not among the dimensions "
                f"{listing(dims)}.{suggestion(name, dims)}"
            )


def dim_list(dim: Any) -> list[Hashable]:
    """Return one name or several as a list."""
    return list(dim) if isinstance(dim, Iterable) and not isinstance(dim, str) else [dim]


def competing_dims(dims: tuple[Hashable, ...], dim: Any) -> tuple[Hashable, ...]:
    """Return the dimensions that compete, in the array's own order."""
    chosen = list(dims) if dim is None or dim is ... else dim_list(dim)
    require_dims(chosen, dims, "dim")
    if not chosen:
        raise ValueError("There is no dimension along which candidates could compete.")
    return tuple(name for name in dims if name in chosen)


def as_numbers(array: xr.DataArray, what: str) -> xr.DataArray:
    """Return an array in float64, still lazy if it was."""
    array = unpacked(array, what)
    require_numeric(array.dtype, what)
    if array.dtype.kind in "fiu":
        return array.astype(float, copy=False)
    return array.copy(deep=False, data=from_plain(array.values, what))


def require_same_coordinates(keyword: str, field: xr.DataArray, array: xr.DataArray) -> None:
    require_dims(field.dims, array.dims, keyword)
    differing = [dim for dim in field.dims if field.sizes[dim] != array.sizes[dim]]
    for name, theirs in field.coords.items():
        ours = array.coords.get(name)
        # Lazy coordinates could only be compared by computing them.
        if ours is None or not theirs.dims or ours.chunks or theirs.chunks or differing:
            continue
        if not ours.variable.broadcast_equals(theirs.variable):
            differing.append(name)
    if differing:
        raise ValueError(
            f"The coordinate {quote(differing[0])} of {keyword} does not match the estimates'. "
            "Put them on one grid first, as with .sel() or .reindex_like()."
        )


def read_field(keyword: str, given: Any, array: xr.DataArray) -> xr.Variable:
    """Return an argument with a number for each cell, checked against the array's labels."""
    if isinstance(given := as_array(given), str):
        given = array[lookup(given, tuple(array.coords), keyword)]
    elif isinstance(given, pd.Series) and array.ndim == 1:
        given = xr.DataArray(given.to_numpy(), {array.dims[0]: given.index}, array.dims)
    elif isinstance(given, pd.Series | pd.DataFrame | xr.Dataset):
        raise TypeError(f"{keyword} must be a DataArray or a number, not a {type(given).__name__}.")
    if isinstance(given, xr.DataArray):
        require_same_coordinates(keyword, given, array)
        return as_numbers(given, keyword).variable.to_base_variable()
    values = from_plain(given, keyword)
    if values.shape not in ((), array.shape):
        raise ValueError(
            f"{keyword} has no dimension names, so it needs the estimates' shape {array.shape}, "
            f"not {values.shape}. A DataArray is broadcast by name."
        )
    return xr.Variable(array.dims if values.ndim else (), values)


def _cell_labels(array: xr.DataArray, competing: tuple[Hashable, ...]) -> pd.Index:
    indexes = [array.get_index(dim) for dim in competing]
    return indexes[0] if len(indexes) == 1 else pd.MultiIndex.from_product(indexes)


def read_grid(
    array: xr.DataArray,
    dim: Any,
    description: Description,
    groups: Groups | None = None,
    labels: pd.Index | None = None,
) -> Grid:
    """Read an array of estimates, against which all else is broadcast by name.

    ``labels`` are those by which a matrix is aligned, if not the coordinates.
    """
    competing = competing_dims(array.dims, dim)
    if description.search == "required":
        raise ValueError(
            "An array needs its standard errors: pass se=, variance=, ci= or cov=, or use "
            "from_samples() if one dimension holds the raw observations."
        )
    description = description.map(
        lambda keyword, v: (
            array[lookup(v, tuple(array.coords), keyword)] if isinstance(v, str) else as_array(v)
        )
    )
    description = reconciled(description, array.name, units_of(array))
    array = as_numbers(array, "The array of estimates")
    refuse_totals_along(array, competing)

    def column(keyword: str, given: Any) -> Column:
        return Column(read_field(keyword, given, array), keyword)

    def matrix(cov: Any) -> Matrix:
        if dim not in (None, ...) and tuple(dim_list(dim)) != competing:
            raise ValueError(
                f"With a matrix, dim must be in the array's order, {listing(competing)}, which "
                "is the order of the matrix's rows. Transpose the array if it is not."
            )
        shape = [array.sizes[name] for name in competing]
        aligned = read_matrix(
            cov,
            _cell_labels(array, competing) if labels is None else labels,
            np.ones(math.prod(shape), bool),
        )
        return aligned.map(lambda values: xr.Variable(competing, values.reshape(shape)))

    estimate = Column(array.variable.to_base_variable(), "The estimate")
    return Grid(array, description.read(estimate, column, matrix), competing, groups)


def read_dataset(
    data: xr.Dataset, estimate: Any, dim: Any, description: Description, groups: Groups | None
) -> Grid:
    """Read a Dataset, whose variables are named or found like a frame's columns."""
    names = tuple(data.data_vars)

    def variable(keyword: str, value: Any) -> Any:
        if isinstance(value, str) and value not in data.coords:
            return data[lookup(value, names, keyword)]
        return value

    if estimate is not None:
        estimate = lookup(estimate, names, "estimate")
    named = description.se if isinstance(description.se, str) and description.se in names else None
    texts = tuple(name for name in names if data[name].dtype.kind in "OSU")
    estimate, se = find_pair(
        names, estimate, named, description.search, description.scale, texts.__contains__
    )
    description = description.map(variable)
    if se is not None:
        description = replace(description, se=data[se])
    array = data[estimate]
    if groups:
        require_dims(groups.codes.dims, array.dims, "The grouping")
    limit_names = own_interval(names, estimate) if se is not None and not array.chunks else None
    if limit_names and not any(data[name].chunks for name in (se, *limit_names)):
        fields = xr.broadcast(*(as_numbers(data[n], str(n)) for n in (estimate, se, *limit_names)))
        check_against_interval(
            [each.values.ravel() for each in fields], (se, *limit_names), description
        )
    others = {
        name: each.variable.copy()
        for name, each in data.data_vars.items()
        if name not in (estimate, se) and each.ndim == 1 and each.dims[0] in array.dims
    }
    grid = replace(read_grid(array, dim, description, groups), annotations=others)
    if own := own_p_values(names, estimate):
        _check_p_values(grid, data[own[0]], own[1], description)
    return grid


def _check_p_values(grid: Grid, p: xr.DataArray, logged: bool, description: Description) -> None:
    array = grid.estimate
    worth_it = description.testing or array.size <= _CHEAP
    if grid.lazy or p.chunks or not worth_it or not set(p.dims) <= set(array.dims):
        return
    sizes = grid.sizes((*grid.group_dims, *grid.competing))
    dof = None
    if description.dof is not None:
        dof = read_field("dof", description.dof, array).set_dims(sizes).values.ravel()
    values = unpacked(p, str(p.name)).variable.to_base_variable().set_dims(sizes).values.ravel()
    check_against_p_values(
        grid.table.entries, pd.Series(values, name=p.name), logged, dof, description
    )


def _broadcast(keyword: str, values: Array, shape: tuple[int, ...]) -> Array:
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(
            f"{keyword} has the shape {values.shape}, which does not fit the estimates' {shape}."
        ) from None


def read_numpy(
    estimate: Any, by: Any, axis: int | Sequence[int] | None, description: Description
) -> Grid:
    """Read arrays that are aligned by position."""
    estimate, by = as_array(estimate), as_array(by)
    description = description.map(lambda _, given: as_array(given))
    arguments = {"estimate": estimate, "by": by}
    description.map(arguments.setdefault)
    require_same_axes(arguments)
    description = reconciled(description, getattr(estimate, "name", None), units_of(estimate))
    values = np.atleast_1d(from_plain(estimate, "estimate"))
    dims = ["candidate"] if values.ndim == 1 else [f"dim_{n}" for n in range(values.ndim)]
    description = description.map(
        lambda name, given: _broadcast(name, from_plain(given, name), values.shape)
    )
    axes = range(values.ndim) if axis is None else np.atleast_1d(axis).tolist()
    if not all(isinstance(n, int) and -values.ndim <= n < values.ndim for n in axes):
        raise ValueError(f"axis={axis} does not fit estimates of shape {values.shape}.")
    groups = None
    if by is not None:
        keys = _broadcast("by", np.asarray(by), values.shape).ravel()
        codes, labels = pd.factorize(keys, sort=True, use_na_sentinel=False)
        warn_if_all_alone(np.bincount(codes))
        groups = Groups(
            xr.Variable(dims, codes.reshape(values.shape)), pd.Index(labels, name="group")
        )
    array = xr.DataArray(values, dims=dims)
    # A matrix that has labels is aligned with those of the axes that compete.
    own = [index for n, index in enumerate(axes_of(estimate)) if {n, n - values.ndim} & set(axes)]
    known = [index for index in own if index is not None]
    names = None
    if known and len(known) == len(own):
        names = known[0] if len(known) == 1 else pd.MultiIndex.from_product(known)
        rows = axes_of(description.cov)[:1]
        if (
            rows
            and rows[0] is not None
            and not names.to_flat_index().isin(rows[0].to_flat_index()).any()
        ):
            # Nothing is shared, so the matrix can only be labelled by position.
            names = None
    if values.ndim == 1 and known:
        refuse_totals(
            values,
            groups.codes.values if groups else None,
            pd.DataFrame(index=known[0]),
            lambda rows: f"at position {rows[0]}",
        )
    annotations: dict[Hashable, xr.Variable] = {
        f"{dim}_label": xr.Variable(dim, index.to_flat_index().to_numpy(copy=True))
        for dim, index in zip(dims, axes_of(estimate), strict=False)
        if index is not None
    }
    grid = read_grid(array, [dims[n] for n in axes], description, groups, names)
    return replace(grid, annotations=annotations).checked()
