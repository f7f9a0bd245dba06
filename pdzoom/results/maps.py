"""Answers that stay in xarray, and stay lazy on dask arrays."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex

from pdzoom.core.contest import Settings
from pdzoom.core.numerics.arrays import Array, Bools, Floats
from pdzoom.core.questions.answer import VALUES
from pdzoom.core.questions.table import QUESTIONS, Question
from pdzoom.data.grid import Grid
from pdzoom.data.table import free_name
from pdzoom.results import blockwise
from pdzoom.results.blockwise import Block
from pdzoom.results.evaluation import evaluate, record

_Map = TypeVar("_Map", xr.DataArray, xr.Dataset)
_LABEL, _COLUMN = "__zoom_label__", "__zoom_column__"
_OF_WINNER = {
    "estimate": "{} of the winner",
    "se": "standard error of the winner's {}",
    "ci_lower": "lower limit of the winner's {}",
    "ci_upper": "upper limit of the winner's {}",
    "naive_lower": "uncorrected lower limit of the winner's {}",
    "naive_upper": "uncorrected upper limit of the winner's {}",
    "median_unbiased": "median-unbiased estimate of the winner's {}",
    "n_candidates": "number of candidates",
    "n_contenders": "number of candidates that may be the best",
}
_OF_CELL = {
    "estimate": "{}",
    "se": "standard error of {}",
    "rank": "rank of the estimate of {}",
    "rank_lower": "best rank that the true {} may have",
    "rank_upper": "worst rank that the true {} may have",
    "shrunk": "shrunk estimate of {}",
    "shrunk_se": "standard error of the shrunk estimate of {}",
    "p_best": "chance of being the best",
}
_STANDARD_ERRORS = ("se", "shrunk_se")


def _text_encoding(labels: xr.Variable) -> dict[str, str]:
    """Return the encoding that writes intervals as text, and none for other labels."""
    if labels.dtype.kind != "O" or labels.chunks:
        return {}
    values = labels.values.ravel()
    if pd.api.types.infer_dtype(values) != "interval":
        return {}
    return {"dtype": values.astype(str).dtype.str}


def _indexed(name: Hashable, labels: xr.Variable, intervals: pd.Index) -> xr.Coordinates:
    """Return a coordinate of objects in which ``sel`` still finds the bin that holds a number."""
    index = PandasIndex(intervals, labels.dims[0], np.dtype(object))
    variables = index.create_variables({name: labels})
    try:
        xr.coders.CFDatetimeCoder().encode(variables[name])
    except TypeError:
        # xarray 2025.6 cannot write any such index, so it gets one of plain objects.
        return xr.Coordinates({name: labels})
    return xr.Coordinates(variables, {name: index})


def _storable(result: _Map) -> _Map:
    """Let a map over bins be written to NetCDF. In memory they stay intervals."""
    for name, labels in list(result.coords.items()):
        if encoding := _text_encoding(labels.variable):
            # Writing fails on pandas' dtype of intervals before the encoding is looked at.
            plain = xr.Variable(labels.dims, labels.values, labels.attrs, encoding)
            index = result.indexes.get(name)
            result = result.assign_coords(
                {name: plain} if index is None else _indexed(name, plain, index)
            )
    return result


def _described(grid: Grid, name: str, values: xr.Variable, long_name: str) -> xr.Variable:
    """Give a column of an answer its long name, and the estimates' units if it has them."""
    attrs = grid.estimate.attrs
    quantity = attrs.get("long_name") or attrs.get("standard_name") or grid.estimate.name or "value"
    described = {"long_name": long_name.format(quantity)}
    natural_error = name in _STANDARD_ERRORS and grid.evidence.scale.forward is None
    if "units" in attrs and (name == "estimate" or name in VALUES or natural_error):
        described["units"] = attrs["units"]
    if name.startswith("n_"):
        values = values.fillna(0).astype(int)
    return xr.Variable(values.dims, values.data, described)


def _beside(results: Collection[str], coords: xr.Dataset, dims: Collection[Hashable]) -> Any:
    """Return the coordinates, with any that has the name of a result moved out of the way."""
    if clash := [name for name in results if name in dims]:
        raise ValueError(f"The dimension {clash[0]!r} has the name of a result; rename it.")
    taken = {*coords.variables, *dims, *results}
    return coords.rename(
        {name: free_name(name, taken) for name in results if name in coords}
    ).coords


def _record(grid: Grid, question: Question, settings: Settings) -> dict[str, str | float | int]:
    found = record(question, settings, grid.describe(), grid.samples is not None)
    return found | grid.evidence.policies


def _mark(question: Question, settings: Settings, block: Block) -> Bools:
    marked = np.zeros(len(block.codes), dtype=bool)
    answer = evaluate(question, block.entries, settings, block.family)
    marked[block.entries.sources(answer.rows)] = True
    return marked.reshape(*block.group_shape, *block.competing)


def mask(
    grid: Grid, question: Question, settings: Settings, name: str, long_name: str
) -> xr.DataArray:
    """Return True for each cell that is a row of the answer."""
    settings, family = blockwise.prepare(grid, settings)
    work, sizes = partial(_mark, question, settings), grid.sizes(grid.competing)
    marked = blockwise.apply(grid, work, sizes, bool, family, question.paired)
    attrs = {"long_name": long_name} | _record(grid, question, settings)
    marked = marked.transpose(*grid.estimate.dims)
    return _storable(xr.DataArray(marked, coords=grid.estimate.coords, name=name, attrs=attrs))


def _list_cells(question: Question, settings: Settings, names: list[str], block: Block) -> Floats:
    """Return an array (slices…, competing…, column), with NaN where the answer has no row."""
    entries = block.entries
    answer = evaluate(question, entries, settings, block.family)
    columns = answer.columns | {
        "estimate": entries.estimate[answer.rows],
        "se": entries.se[answer.rows],
    }
    result = np.full((len(block.codes), len(names)), np.nan)
    result[entries.sources(answer.rows)] = np.column_stack([columns[name] for name in names])
    return result.reshape(*block.group_shape, *block.competing, len(names))


def cell_map(
    grid: Grid, question: Question, settings: Settings, columns: list[str], together: bool = False
) -> xr.Dataset:
    """Return these columns on the estimates' own grid; ``together`` if groups inform each other."""
    names = ["estimate", "se", *columns]
    coords = _beside(names, grid.estimate.coords.to_dataset(), grid.estimate.dims)
    settings, family = blockwise.prepare(grid, settings)
    work = partial(_list_cells, question, settings, names)
    sizes = grid.sizes(grid.competing) | {_COLUMN: len(names)}
    stacked = blockwise.apply(
        grid, work, sizes, float, family, question.paired or together, together
    )
    results = {
        name: _described(grid, name, values, _OF_CELL[name])
        for name, values in zip(names, stacked.transpose(_COLUMN, *grid.estimate.dims), strict=True)
    }
    return _storable(xr.Dataset(results, coords, _record(grid, question, settings)))


def _list_winners(names: list[str], labels: int, settings: Settings, block: Block) -> Floats:
    """Return an array (slices…, label, column), whose first column is the winner's position."""
    entries, shape = block.entries, block.group_shape
    answer = evaluate(QUESTIONS["winner"], entries, settings, block.family)
    cells = entries.sources(answer.rows)
    columns = answer.columns | {
        "position": cells % max(math.prod(block.competing), 1),
        "estimate": entries.estimate[answer.rows],
        "se": entries.se[answer.rows],
    }
    result = np.full((labels * math.prod(shape), len(names)), np.nan)
    result[block.codes[cells]] = np.column_stack([columns[name] for name in names])
    return np.moveaxis(result.reshape(labels, *shape, len(names)), 0, -2)


def _pick(
    values: Array, position: Floats, as_text: Bools, shape: list[int], axes: list[int], dtype: Any
) -> Array:
    """Return a coordinate's value at each flat position, and a missing value for none."""
    found = ~np.isnan(position)
    places = np.unravel_index(np.where(found, position, 0).astype(np.intp), shape)
    lead = np.indices(values.shape[: values.ndim - len(axes)], sparse=True)
    picked = np.asarray(values[(*lead, *(places[axis] for axis in axes))], dtype=dtype)
    if np.any(as_text):
        picked = picked.astype(str).astype(object)
    if found.all():
        return picked
    absent = {"m": "NaT", "M": "NaT", "U": ""}.get(dtype.kind, np.nan)
    return np.where(found, picked, np.array(absent, dtype))


def _storable_dtype(values: xr.Variable, position: xr.Variable) -> np.dtype[Any]:
    """Return a type for a coordinate of the winners that can be missing wherever they may be."""
    dtype: np.dtype[Any] = values.dtype
    kind = dtype.kind
    if position.size == 1 and kind in "OU" and all(isinstance(v, str) for v in values.values.flat):
        # xarray cannot write a lone text to NetCDF while it has the dtype object.
        return values.values.astype(str).dtype
    if kind not in "fmM" and (position.chunks is not None or position.isnull().any()):
        return np.dtype(float if kind in "biu" else object)
    return dtype


def _at_winner(grid: Grid, coordinate: xr.Variable, position: xr.Variable) -> xr.Variable:
    """Return a coordinate of the winners."""
    core = [dim for dim in grid.competing if dim in coordinate.dims]
    values = xr.Variable(
        coordinate.dims, coordinate.data if coordinate.chunks else coordinate.values
    )
    dtype = _storable_dtype(values, position)
    # cftime has no missing date, and NetCDF cannot hold its dates beside NaN.
    is_cftime = values.dtype.kind == "O" and hasattr(values.values.flat[0], "calendar")
    as_text = position.isnull().any() if is_cftime else False
    if grid.lazy or values.chunks:
        values = values.chunk(-1)
    picked: xr.Variable = xr.apply_ufunc(
        _pick,
        values,
        position,
        as_text,
        input_core_dims=[core, [], []],
        kwargs={
            "shape": [grid.estimate.sizes[dim] for dim in grid.competing],
            "axes": [grid.competing.index(dim) for dim in core],
            "dtype": dtype,
        },
        dask="parallelized",
        dask_gufunc_kwargs={"allow_rechunk": True, "meta": np.empty((0,) * position.ndim, dtype)},
    ).transpose(*position.dims)
    picked.attrs = {k: v for k, v in coordinate.attrs.items() if k not in ("axis", "bounds")}
    picked.encoding = _text_encoding(coordinate)
    return picked


def _label_groups(result: xr.Dataset, grid: Grid) -> xr.Dataset:
    if (labels := grid.labels) is None:
        return result.isel({_LABEL: 0})
    labels = labels.set_names([f"{n}_group" if n in grid.recoded else n for n in labels.names])
    taken = {*result.variables, *result.dims}
    result = result.rename({name: free_name(name, taken) for name in labels.names if name in taken})
    if isinstance(labels, pd.MultiIndex):
        stacked = xr.Coordinates.from_pandas_multiindex(labels, _LABEL)
        return result.assign_coords(stacked).unstack(_LABEL)
    return result.rename_dims({_LABEL: labels.name}).assign_coords({labels.name: labels})


def winner_map(grid: Grid, settings: Settings, columns: list[str]) -> xr.Dataset:
    """Return the winner's coordinates and these columns, over the dimensions that are groups."""
    if empty := [dim for dim in grid.competing if not grid.estimate.sizes[dim]]:
        raise ValueError(f"The dimension {empty[0]!r} is empty, so there is no winner to map.")
    settings, family = blockwise.prepare(grid, settings)
    names = ["position", "estimate", "se", *columns]
    labels = 1 if grid.labels is None else len(grid.labels)
    work = partial(_list_winners, names, labels, settings)
    stacked = blockwise.apply(grid, work, {_LABEL: labels, _COLUMN: len(names)}, float, family)
    position, *values = (
        stacked[{_COLUMN: place}].transpose(_LABEL, ...) for place in range(len(names))
    )
    results = {
        name: _described(grid, name, each, _OF_WINNER[name])
        for name, each in zip(names[1:], values, strict=True)
    }
    grouped = [] if grid.labels is None else set(grid.labels.names) - set(grid.recoded)
    where = {
        free_name(name, results): _at_winner(grid, coordinate, position)
        for name, coordinate in grid.coordinates.items()
        if name not in grouped and not set(coordinate.dims).isdisjoint(grid.competing)
    }
    kept = grid.estimate.coords.to_dataset().drop_dims(grid.competing, errors="ignore")
    coords = _beside(results, kept, grid.group_dims)
    result = xr.Dataset(where | results, coords, _record(grid, QUESTIONS["winner"], settings))
    return _storable(_label_groups(result, grid))
