"""Raw replicates along one dimension of a DataArray."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom import checks
from pdzoom.checks import quote, warn
from pdzoom.core.noise.samples.series import Design
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.data.evidence import Evidence
from pdzoom.data.grid import SAMPLE, Grid, Groups
from pdzoom.data.grid_samples import Span
from pdzoom.data.moments import Moments
from pdzoom.inputs.array_designs import pseudo_values
from pdzoom.inputs.arrays import as_numbers, competing_dims, dim_list
from pdzoom.inputs.design import StudyDesign
from pdzoom.inputs.metadata import unpacked
from pdzoom.inputs.moments import Fitting, Summary
from pdzoom.inputs.replicates.names import warn_if_draws
from pdzoom.inputs.sampling import Sampling
from pdzoom.inputs.times import Timeline, Times, times_along
from pdzoom.inputs.totals import refuse_totals_along

#: Makes evidence of the samples of the label at some place, given whether the cells share them.
Reduce = Callable[[xr.Variable, int, bool], Evidence]


def _block_means(samples: xr.Variable, block: int) -> xr.Variable:
    length = samples.sizes[SAMPLE]
    if length < 2 * block:
        raise ValueError(f"block={block} leaves fewer than two blocks of the {length} samples.")
    if length % block:
        warn(
            f"block={block} does not divide the {length} samples, so the last {length % block} "
            "are left out. Choose a block that does, or trim the samples yourself."
        )
    runs = xr.DataArray(samples.astype(float)).coarsen({SAMPLE: block}, boundary="trim")
    means: xr.Variable = runs.mean().variable
    return means


def summarise(samples: xr.Variable, summary: Summary | Fitting) -> dict[str, xr.Variable]:
    """Return each cell's sums. The samples have their own dimension first."""
    # The reduction works along a second axis, which a lone series lacks.
    lone = samples.ndim == 1
    rows = summary.of(samples.data[:, None] if lone else samples.data)
    return {
        name: xr.Variable(samples.dims[1:], rows[row, 0] if lone else rows[row])
        for row, name in enumerate(summary.names)
    }


def _stack(
    parts: list[xr.Variable], reduced: list[Evidence], dim: Hashable
) -> tuple[xr.Variable, Span, Evidence]:
    """Lay the labels' samples end to end, and join their evidence along a new dimension."""
    sizes = np.array([len(part) for part in parts])
    span = Span(xr.Variable((dim,), sizes.cumsum() - sizes), xr.Variable((dim,), sizes))
    fields = zip(*(each.arrays() for each in reduced), strict=True)
    evidence = reduced[0].holding(xr.Variable.concat(field, dim) for field in fields)
    return xr.Variable.concat(parts, SAMPLE), span, evidence


@dataclass(frozen=True)
class SampledArray:
    """An array, the dimension of its samples, and its groups, which may split the samples."""

    array: xr.DataArray
    along: Hashable
    groups: Groups | None

    @cached_property
    def _split(self) -> tuple[list[Ints], pd.Index | None]:
        """The places of each label's samples, and the labels; None if the samples are not split."""
        if self.groups is None or self.along not in self.groups.codes.dims:
            return [np.arange(self.array.sizes[self.along])], None
        codes, labels = self.groups.codes, self.groups.labels
        if codes.ndim > 1 or labels.nlevels > 1:
            raise ValueError("The samples can be split by only one key, of one dimension.")
        if labels.name in self.array.dims and labels.name != self.along:
            raise ValueError(
                f"The key {quote(labels.name)} has the name of a dimension; rename it."
            )
        present = np.unique(codes.values[codes.values >= 0])
        return [np.flatnonzero(codes.values == code) for code in present], labels[present]

    def _competing(self, dims: tuple[Hashable, ...], dim: Any, joint: bool) -> tuple[Hashable, ...]:
        if dim is not None and self.along in dim_list(dim):
            raise ValueError(f"{quote(self.along)} holds the samples, so it cannot also be in dim.")
        if (labels := self._split[1]) is None:
            return competing_dims(dims, dim)
        competing = competing_dims((labels.name, *dims), dims or None if dim is None else dim)
        if joint and labels.name in competing:
            raise ValueError(
                f"joint=True needs samples that the candidates share, and each "
                f"{labels.name} has its own. Reshape the array to (year, {labels.name}, …) first."
            )
        return competing

    def numbers(self) -> xr.DataArray:
        """Return the array as floats, with the samples along its first dimension."""
        array = unpacked(self.array, "The array of samples").transpose(self.along, ...)
        array = array.astype("float32") if array.dtype.kind == "b" else array
        return array if array.dtype.kind == "f" else as_numbers(array, "The array of samples")

    def grid(self, dim: Any, joint: bool, reduce: Reduce, places: list[Ints], block: int) -> Grid:
        """Reduce the samples at each label's places to each cell's estimate and its error."""
        array, labels = self.numbers(), self._split[1]
        competing = self._competing(array.dims[1:], dim, joint)
        samples = xr.Variable((SAMPLE, *array.dims[1:]), array.data)
        whole = np.arange(len(samples))
        parts = [samples if np.array_equal(each, whole) else samples[each] for each in places]
        parts = [_block_means(part, block) for part in parts] if block > 1 else parts

        # Samples that were split by label belong to other units under each label.
        shared = labels is None or labels.name not in competing
        reduced = [reduce(part, place, shared) for place, part in enumerate(parts)]
        samples, span, evidence = parts[0], None, reduced[0]
        if labels is not None:
            samples, span, evidence = _stack(parts, reduced, labels.name)
        coords = array.coords.to_dataset().drop_dims([self.along], errors="ignore").coords
        estimate = xr.DataArray(
            evidence.estimate.values, coords, name=array.name, attrs=array.attrs
        )
        if labels is not None:
            estimate = estimate.assign_coords({labels.name: labels})
        refuse_totals_along(estimate, competing)
        kept = samples if shared or evidence.revisits else None
        groups = self.groups if labels is None else None
        # The evidence is ours already, and is large; the rest the user may change.
        estimate = estimate.copy(deep=estimate.chunks is None)
        kept = kept if kept is None or kept.chunks else kept.copy(deep=True)
        return Grid(estimate, evidence, competing, groups, kept, span=span)

    def _in_order(
        self, times: Times, sampling: Sampling, x: Floats | None, block: int
    ) -> list[tuple[Ints, Timeline]]:
        """Return the places of each label's samples in the order of time, and their timeline."""
        found = []
        for places in self._split[0]:
            places = places if x is None else places[~np.isnan(x[places])]
            matters = sampling.autocorrelated or (block > 1 and times.in_time)
            order, timeline = Timeline.of(times.take(places), np.zeros_like(places), matters)
            firsts = np.arange(0, len(places) - block + 1, block)
            found.append((places[order], timeline.take(firsts)))
        return found

    def fitted(
        self, times: Times, dim: Any, sampling: Sampling, x: Floats | None = None, block: int = 1
    ) -> Grid:
        """Fit each cell's series: for its slope on ``x``, or without it for its mean."""
        sampling = sampling.along(times)
        places, timelines = zip(*self._in_order(times, sampling, x, block), strict=True)
        if x is not None and not all(map(len, places)):
            raise ValueError("x has no value in one of the groups. Leave out that group's times.")
        designs = [
            timeline.design(sampling.season, None if x is None else x[rows])
            for rows, timeline in zip(places, timelines, strict=True)
        ]
        model = sampling.model(Design.joined(designs))

        def reduce(samples: xr.Variable, place: int, has_units: bool) -> Evidence:
            rows = summarise(samples, Fitting(sampling.model(designs[place]), sampling.bounds))
            axis = xr.Variable((), sum(len(design.x) for design in designs[:place]))
            return sampling.evidence(rows["estimate"], Moments.of(rows, model, axis), has_units)

        return self.grid(dim, sampling.joint, reduce, list(places), block)

    def averaged(self, times: Times, dim: Any, sampling: Sampling, block: int) -> Grid:
        """Reduce each cell's samples to their mean, taking them to be independent."""

        def reduce(samples: xr.Variable, _: int, has_units: bool) -> Evidence:
            rows = summarise(samples, Summary(sampling.reads_shape, sampling.bounds))
            return sampling.evidence(rows["estimate"], Moments.of(rows), has_units)

        places = self._split[0]
        if block > 1 and times.in_time:
            places = [rows for rows, _ in self._in_order(times, sampling, None, block)]
        return self.grid(dim, sampling.joint, reduce, places, block)

    def means(self, times: Times, dim: Any, sampling: Sampling, block: int) -> Grid:
        """Reduce each cell's samples to their mean, with a fit in time if one is needed."""
        sampling = sampling.along(times)
        if sampling.fits and self.array.sizes[self.along]:
            return self.fitted(times, dim, sampling, block=block)
        return self.averaged(times, dim, sampling, block)


def read_means(
    array: xr.DataArray,
    sample_dim: Hashable,
    dim: Any,
    block: int | None,
    sampling: Sampling,
    groups: Groups | None,
    design: StudyDesign,
) -> Grid:
    """Read replicates, whose means compete."""
    along, times = times_along(array, sample_dim, "sample_dim")
    warn_if_draws([sample_dim])
    block = 1 if block is None else checks.count("block", block)
    if block > 1 and sampling.season is not None:
        raise ValueError(
            "block= averages over the seasons, so season= cannot be given with it. Pass season= "
            "alone, or a block of whole cycles."
        )
    source = SampledArray(array, along, groups)
    if not design.stated:
        return source.means(times, dim, sampling, block)
    pseudo = pseudo_values(source.numbers(), along, times, groups, design)
    source = SampledArray(pseudo.array, along, pseudo.groups)
    return pseudo.attach(source.means(pseudo.times, dim, sampling, block))
