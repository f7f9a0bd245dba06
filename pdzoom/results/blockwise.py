"""Run the engine on blocks of a grid that hold whole groups, lazily on dask arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from pdzoom.checks import Locator
from pdzoom.core.contest import Settings
from pdzoom.core.numerics.arrays import Array, Ints
from pdzoom.data.entries import Entries
from pdzoom.data.grid import SAMPLE, Cells, Grid
from pdzoom.samples.units import Units

# Lazy samples of up to this many bytes are cheaper to gather whole than to read twice.
_GATHERED = 64 << 20


@dataclass(frozen=True)
class Block:
    """Whole groups of a grid, in memory."""

    entries: Entries
    #: Each cell's group, as ``Cells.flatten`` counts them.
    codes: Ints
    #: The sizes of the dimensions that do not compete, and of those that do.
    group_shape: tuple[int, ...]
    competing: tuple[int, ...]
    #: The number of groups in the whole grid, where α is split between them.
    family: int


def _in_a_chunk(cells: Ints) -> str:
    return f"at {len(cells):,} cells of one chunk"


def _rows_first(samples: Array, lacking: tuple[int, ...], cell_axes: int) -> Array:
    """Give a block of samples an axis for each of the cells', after that of the samples."""
    samples = np.expand_dims(samples, lacking)
    return np.moveaxis(np.expand_dims(samples, tuple(range(cell_axes + 1 - samples.ndim))), -1, 0)


def _on_block(
    family: Array,
    *arrays: Array,
    work: Callable[[Block], Array],
    layout: Cells,
    competing: int,
    locate: Locator,
    units: Units | None,
    lacking: list[tuple[int, ...]],
) -> Array:
    """Run the work on the arrays of the cells, and on those of the units, which lack some axes."""
    shape = arrays[0].shape
    if units and lacking:
        own = zip(arrays[-len(lacking) :], lacking, strict=True)
        units = units.holding(_rows_first(*each, len(shape)) for each in own)
    entries, codes = layout.holding(arrays).flatten(competing, locate, units)
    split = len(shape) - competing
    return work(Block(entries, codes, shape[:split], shape[split:], int(np.max(family))))


def _whole_groups(
    grid: Grid, variable: xr.Variable, together: bool
) -> tuple[xr.Variable, list[Hashable]]:
    """Return a variable with no group cut by a chunk, and the dimensions that a block keeps."""
    core = grid.sizes(grid.competing)
    if SAMPLE in variable.dims:
        core = {dim: variable.sizes[dim] for dim in (*core, SAMPLE) if dim in variable.dims}
    group_dims = {dim: variable.sizes[dim] for dim in grid.group_dims if dim in variable.dims}
    variable = variable.set_dims(group_dims | core)
    if together and variable.chunks:
        variable = variable.chunk(-1)
    elif any(len(variable.chunksizes.get(dim, ())) > 1 for dim in core):
        variable = variable.chunk(dict.fromkeys(group_dims, "auto") | dict.fromkeys(core, -1))
    return variable, list(core)


def _left_lazy(grid: Grid) -> bool:
    """Tell whether the grid's only block reads large samples itself, for the cells that matter."""
    lazy = grid.samples is not None and grid.samples.values.chunks is not None
    return lazy and not grid.group_dims and grid.reads == "pairs" and grid.sample_bytes > _GATHERED


def apply(
    grid: Grid,
    work: Callable[[Block], Array],
    sizes: dict[Hashable, int],
    dtype: type,
    family: Any = 0,
    paired: bool = False,
    together: bool = False,
) -> xr.Variable:
    """Run ``work`` on blocks that hold whole groups; ``sizes`` are its result's last axes.

    The blocks have their raw samples if ``paired``, or if every question needs them. With
    ``together``, one block holds all the groups.
    """
    needed = grid.cells.arrays()
    units, lacking = None, []
    if paired and _left_lazy(grid):
        units = grid.units(grid.competing)
    elif grid.samples and (paired or grid.reads != "pairs"):
        units = grid.samples.map(lambda _: np.empty(0))
        places = list(enumerate(grid.competing, -1 - len(grid.competing)))
        for variable in grid.samples.arrays():
            needed.append(variable)
            lacking.append(tuple(axis for axis, dim in places if dim not in variable.dims))
    variables, cores = zip(*(_whole_groups(grid, each, together) for each in needed), strict=True)
    task = partial(
        _on_block,
        work=work,
        layout=grid.cells.map(lambda _: np.empty(0)),
        competing=len(grid.competing),
        locate=_in_a_chunk if grid.lazy else grid.locate,
        units=units,
        lacking=lacking,
    )
    result: xr.Variable = xr.apply_ufunc(
        task,
        family,
        *variables,
        input_core_dims=[[], *cores],
        output_core_dims=[list(sizes)],
        dask="parallelized",
        dask_gufunc_kwargs={
            "allow_rechunk": True,
            "output_sizes": sizes,
            "meta": np.empty((0,) * (len(grid.group_dims) + len(sizes)), dtype),
        },
        keep_attrs=False,
    )
    return result


def _count_groups(block: Block) -> Ints:
    entries, slices = block.entries, math.prod(block.group_shape)
    codes = block.codes[entries.sources(entries.contest.groups.starts)]
    return np.bincount(codes % max(slices, 1), minlength=slices).reshape(block.group_shape)


def prepare(grid: Grid, settings: Settings) -> tuple[Settings, Any]:
    """Return the settings for blocks, and the lazy number of groups if α is to be split."""
    if not grid.lazy:
        grid.evidence.estimate.warn_if_all_missing()
        return settings, 0
    settings = replace(settings, progress=False)
    if not settings.familywise:
        return settings, 0
    return settings, apply(grid, _count_groups, {}, int).sum()
