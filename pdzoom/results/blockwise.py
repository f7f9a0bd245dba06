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
from pdzoom.data.grid_samples import GridSamples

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


def _on_block(
    family: Array,
    *arrays: Array,
    work: Callable[[Block], Array],
    layout: Cells,
    competing: int,
    locate: Locator,
    samples: GridSamples | None,
) -> Array:
    cells, shape = layout.holding(arrays), arrays[0].shape
    if len(arrays) > len(layout.arrays()):
        samples = GridSamples(arrays[-1])
    entries, codes = cells.flatten(competing, locate, samples)
    split = len(shape) - competing
    return work(Block(entries, codes, shape[:split], shape[split:], int(np.max(family))))


def _whole_groups(
    grid: Grid, variable: xr.Variable, together: bool
) -> tuple[xr.Variable, list[Hashable]]:
    """Return a variable with no group cut by a chunk, and the dimensions that a block keeps."""
    core = grid.sizes(grid.competing)
    if SAMPLE in variable.dims:
        core[SAMPLE] = variable.sizes[SAMPLE]
    group_dims = {dim: variable.sizes[dim] for dim in grid.group_dims if dim in variable.dims}
    variable = variable.set_dims(group_dims | core)
    if together and variable.chunks:
        variable = variable.chunk(-1)
    elif any(len(variable.chunksizes.get(dim, ())) > 1 for dim in core):
        variable = variable.chunk(dict.fromkeys(group_dims, "auto") | dict.fromkeys(core, -1))
    return variable, list(core)


def _left_lazy(grid: Grid) -> GridSamples | None:
    """Return large samples that the grid's only block reads itself, for the cells that matter."""
    samples = grid.samples
    if samples is None or not samples.chunks or grid.group_dims or grid.reads_samples:
        return None
    heavy = samples.nbytes > _GATHERED
    return GridSamples(samples.set_dims([*grid.competing, SAMPLE]).data) if heavy else None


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
    needed, lazy = grid.cells.arrays(), _left_lazy(grid) if paired else None
    if grid.samples is not None and lazy is None and (paired or grid.reads_samples):
        needed.append(grid.samples)
    variables, cores = zip(*(_whole_groups(grid, each, together) for each in needed), strict=True)
    task = partial(
        _on_block,
        work=work,
        layout=grid.cells.map(lambda _: np.empty(0)),
        competing=len(grid.competing),
        locate=_in_a_chunk if grid.lazy else grid.locate,
        samples=lazy,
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
