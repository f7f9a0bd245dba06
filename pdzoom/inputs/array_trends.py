"""Least-squares slopes along one dimension of a DataArray."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from pdzoom.checks.messages import quote
from pdzoom.core.numerics.typing import Ints
from pdzoom.data.fields import Column
from pdzoom.data.grid import Grid, Groups
from pdzoom.data.means import Slopes
from pdzoom.inputs.array_estimates import require_dims
from pdzoom.inputs.array_samples import about_line, ordered, read_grid_samples, summarise
from pdzoom.inputs.reading.metadata import unpacked
from pdzoom.inputs.reading.moments import Summary
from pdzoom.inputs.reading.sampling import Sampling
from pdzoom.inputs.reading.times import has_dates, is_time, read_times, samples_a_year

_SPANS = {1: "year", 10: "decade", 100: "century"}


def _described(array: xr.DataArray, dim: Hashable, per: float) -> dict[str, str]:
    """Return the attributes of the slopes."""
    unit = "year" if has_dates(array, dim) else str(array[dim].attrs.get("units", dim))
    span = unit if per == 1 else f"({per:g} {unit})"
    if unit.casefold() in ("year", "years", "yr") and per in _SPANS:
        span = _SPANS[int(per)]
    quantity = array.attrs.get("long_name") or array.attrs.get("standard_name") or array.name
    attrs = {"long_name": "trend" if quantity is None else f"trend in {quantity}"}
    if "units" in array.attrs:
        return attrs | {"units": f"{array.attrs['units']} / {span}"}
    return {"long_name": f"{attrs['long_name']} per {span.strip('()')}"}


def read_trends(
    array: xr.DataArray,
    time_dim: Hashable,
    dim: Any,
    per: float | None,
    sampling: Sampling,
    serial: Any,
    groups: Groups | None,
) -> Grid:
    """Read series, whose slopes compete."""
    require_dims([time_dim], array.dims, "time_dim")
    array = unpacked(array, "The array of samples")
    per = 1.0 if per is None else per
    if isinstance(per, bool) or not (isinstance(per, Real) and 0 < per < np.inf):
        raise ValueError(
            f"per must be a positive number, such as 10 for decades, not {quote(per)}."
        )
    sampling = sampling.with_autocorrelation(serial, is_time(array, time_dim), fitted=2)
    array, groups = ordered(array, time_dim, groups)
    times, parts = read_times(array, time_dim) / per, []
    period = samples_a_year(array, time_dim)

    def reduce(samples: xr.Variable, places: Ints, _: bool) -> Slopes:
        parts.append(times[places] - times[places[0]])
        sums = summarise(samples, Summary(shape=False, times=parts[-1], period=period))
        slope, moments = about_line(sums, period)
        assert moments.pattern is not None
        # A lone sample must be reported, like one without an error, and infinities too.
        slope = slope.where(sums["leverage"] > 0, 0.0).where(sums["size"] > 0)
        slope = slope.where(~np.isinf(sums["mean"]), np.inf)
        pattern = replace(moments.pattern, explained=xr.Variable((), 0.0))
        return Slopes(
            estimate=Column(slope, "The trend"),
            drop=sampling.drop,
            moments=replace(moments, pattern=pattern),
            dependence=sampling.dependence,
            adjustments=sampling.adjustments,
            leverage=sums["leverage"].where(sums["leverage"] > 0),
            times=tuple(times.tolist()),
        )

    grid = read_grid_samples(array, time_dim, dim, sampling, reduce, groups)
    estimate = grid.estimate.copy(deep=False)
    estimate.attrs = _described(array, time_dim, per)
    if len(parts) == 1 and len(parts[0]) == len(times):
        return replace(grid, estimate=estimate)
    # Each label has its own times, so its samples can be paired only if they keep one rhythm.
    longest = max(parts, key=len)
    regular = all(np.allclose(own, longest[: len(own)], atol=0.01 * longest[-1]) for own in parts)
    if sampling.joint and not regular:
        raise ValueError("joint=True needs each group's samples to be spaced alike in time.")
    assert isinstance(grid.evidence, Slopes)
    evidence = replace(grid.evidence, times=tuple(longest.tolist()))
    samples = grid.samples if regular else None
    return replace(grid, estimate=estimate, evidence=evidence, samples=samples)
