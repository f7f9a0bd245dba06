"""Run the engine on blocks of a grid that hold whole groups, lazily on dask arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from pdzoom.core.engine.contest import Settings
from pdzoom.core.numerics.typing import Array, Ints
from pdzoom.data.entries import Entries
from pdzoom.data.grid import Grid, flatten
from pdzoom.inputs.reading.description import Model
from pdzoom.inputs.reading.numbers import Locator

# Given a block's entries, their group codes, the block's shape and the number of groups in all.
_Work = Callable[[Entries, Ints, tuple[int, ...], int], Array]


def _in_a_chunk(cells: Ints) -> str:
    return f"at {len(cells):,} cells of one chunk"


def _on_block(
    family: Array,
    *arrays: Array,
    work: _Work,
    names: list[str],
    competing: int,
    model: Model,
    locate: Locator,
) -> Array:
    entries, codes = flatten(dict(zip(names, arrays, strict=True)), competing, model, locate)
    return work(entries, codes, arrays[0].shape, int(np.max(family)))


def apply(
    grid: Grid, work: _Work, sizes: dict[Hashable, int], dtype: type, family: Any = 0
) -> xr.Variable:
    """Run ``work`` on blocks that hold whole groups; ``sizes`` are its result's last axes."""
    variables, cores = {}, []
    for name, variable in grid.variables.items():
        core = grid.sizes_for(name, grid.competing)
        apart = {dim: variable.sizes[dim] for dim in grid.apart if dim in variable.dims}
        variable = variable.set_dims(apart | core)
        if any(len(variable.chunksizes.get(dim, ())) > 1 for dim in core):
            variable = variable.chunk(dict.fromkeys(apart, "auto") | dict.fromkeys(core, -1))
        variables[name] = variable
        cores.append(list(core))
    task = partial(
        _on_block,
        work=work,
        names=list(variables),
        competing=len(grid.competing),
        model=grid.model,
        locate=_in_a_chunk if grid.lazy else grid.locate,
    )
    result: xr.Variable = xr.apply_ufunc(
        task,
        family,
        *variables.values(),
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


def _count_groups(
    competing: int, entries: Entries, codes: Ints, shape: tuple[int, ...], family: int
) -> Ints:
    apart = shape[: len(shape) - competing]
    slices = codes[entries.sources(entries.contest.groups.starts)] % max(math.prod(apart), 1)
    return np.bincount(slices, minlength=math.prod(apart)).reshape(apart)


def prepare(grid: Grid, settings: Settings) -> tuple[Settings, Any]:
    """Return the settings for blocks, and the lazy number of groups if α is to be split."""
    if not grid.lazy:
        return settings, 0
    settings = replace(settings, progress=False)
    if not settings.familywise:
        return settings, 0
    return settings, apply(grid, partial(_count_groups, len(grid.competing)), {}, int).sum()
