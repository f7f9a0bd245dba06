"""Run the engine on blocks of a grid that hold whole groups, lazily on dask arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from pdzoom.checks.messages import Locator
from pdzoom.core.engine.contest import Settings
from pdzoom.core.numerics.typing import Array, Ints
from pdzoom.data.entries import Entries
from pdzoom.data.grid import SAMPLE, Cells, Grid, GridSamples


@dataclass(frozen=True)
class Block:
    """Whole groups of a grid, in memory."""

    entries: Entries
    #: Each cell's group, as ``Cells.flatten`` counts them.
    codes: Ints
    #: The sizes of the dimensions that do not compete, and of those that do.
    apart: tuple[int, ...]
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
) -> Array:
    cells, shape = layout.holding(arrays), arrays[0].shape
    samples = GridSamples(arrays[-1]) if len(arrays) > len(layout.arrays()) else None
    entries, codes = cells.flatten(competing, locate, samples)
    split = len(shape) - competing
    return work(Block(entries, codes, shape[:split], shape[split:], int(np.max(family))))


def _whole_groups(grid: Grid, variable: xr.Variable) -> tuple[xr.Variable, list[Hashable]]:
    """Return a variable with no group cut by a chunk, and the dimensions that a block keeps."""
    core = grid.sizes(grid.competing)
    if SAMPLE in variable.dims:
        core[SAMPLE] = variable.sizes[SAMPLE]
    apart = {dim: variable.sizes[dim] for dim in grid.apart if dim in variable.dims}
    variable = variable.set_dims(apart | core)
    if any(len(variable.chunksizes.get(dim, ())) > 1 for dim in core):
        variable = variable.chunk(dict.fromkeys(apart, "auto") | dict.fromkeys(core, -1))
    return variable, list(core)


def apply(
    grid: Grid,
    work: Callable[[Block], Array],
    sizes: dict[Hashable, int],
    dtype: type,
    family: Any = 0,
    paired: bool = False,
) -> xr.Variable:
    """Run ``work`` on blocks that hold whole groups; ``sizes`` are its result's last axes.

    The blocks have their raw samples if ``paired``, or if every question needs them.
    """
    needed = grid.cells.arrays()
    if grid.samples is not None and (paired or grid.reads_samples):
        needed.append(grid.samples)
    variables, cores = zip(*(_whole_groups(grid, each) for each in needed), strict=True)
    task = partial(
        _on_block,
        work=work,
        layout=grid.cells.map(lambda _: np.empty(0)),
        competing=len(grid.competing),
        locate=_in_a_chunk if grid.lazy else grid.locate,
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
            "meta": np.empty((0,) * (len(grid.apart) + len(sizes)), dtype),
        },
        keep_attrs=False,
    )
    return result


def _count_groups(block: Block) -> Ints:
    entries, slices = block.entries, math.prod(block.apart)
    codes = block.codes[entries.sources(entries.contest.groups.starts)]
    return np.bincount(codes % max(slices, 1), minlength=slices).reshape(block.apart)


def prepare(grid: Grid, settings: Settings) -> tuple[Settings, Any]:
    """Return the settings for blocks, and the lazy number of groups if α is to be split."""
    if not grid.lazy:
        grid.evidence.estimate.warn_if_all_missing()
        return settings, 0
    settings = replace(settings, progress=False)
    if not settings.familywise:
        return settings, 0
    return settings, apply(grid, _count_groups, {}, int).sum()
