"""Raw observations in a DataFrame, reduced to each candidate's estimate."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from pdzoom.core.noise.samples.in_time import OnAxis
from pdzoom.core.noise.samples.storage import Samples, Sparse
from pdzoom.core.numerics.arrays import Floats
from pdzoom.core.numerics.segments import Segments, stable_order
from pdzoom.data.designed import Designed
from pdzoom.data.evidence import Evidence
from pdzoom.data.moments import Moments
from pdzoom.data.table import Table
from pdzoom.inputs.cells import FrameCells
from pdzoom.inputs.design import StudyDesign
from pdzoom.inputs.frame_designs import read_design
from pdzoom.inputs.frame_times import FrameTimes
from pdzoom.inputs.grouping import Grouping
from pdzoom.inputs.observations import Observed
from pdzoom.inputs.replicates.names import warn_if_draws
from pdzoom.inputs.sampling import Sampling

# Series are paired unless their table would have more than this many cells, and this many for
# each observation. Such candidates have times of their own, and nothing to pair.
_LARGE_TABLE, _MOSTLY_EMPTY = 10**7, 10


def _averaged(observed: Observed, sampling: Sampling) -> tuple[Evidence, Samples | None]:
    """Reduce independent observations to their means."""
    values, cells, sizes = observed.values, observed.cells, observed.sizes
    # Measuring from each candidate's first value keeps a constant sample's error at exactly 0.
    offset = values[observed.first]
    shifted = values - offset[cells]
    shift = np.bincount(cells, shifted, len(sizes)) / sizes
    shifted -= shift[cells]
    squares = shifted * shifted
    moments = Moments(sizes, np.bincount(cells, squares, len(sizes)))
    others = np.bincount(cells, (values != 0) & (values != 1), len(sizes))
    means = offset + shift
    if not others.all():
        # Sums of 0 and 1 are exact, so that equal rates tie.
        means = np.where(others == 0, np.bincount(cells, values, len(sizes)) / sizes, means)
    if sampling.reads_shape:
        with np.errstate(over="ignore", under="ignore"):
            cubes = np.bincount(cells, squares * shifted, len(sizes))
        moments = replace(moments, cubes=cubes, others=others)
    evidence = sampling.evidence(means, moments, observed.has_units)
    kept = observed.has_units or evidence.revisits
    return evidence, Sparse(values, cells, observed.units) if kept else None


def _fitted(
    observed: Observed, times: FrameTimes, sampling: Sampling, x: Floats | None = None
) -> tuple[Evidence, Samples | None]:
    """Fit each candidate's series: for its slope on ``x``, given by slot, or for its mean."""
    order, timeline = times.timeline(sampling.autocorrelated)
    model = sampling.model(timeline.design(sampling.season, None if x is None else x[order]))
    slots = np.argsort(order)[times.slots]
    by_time = stable_order(slots)
    within, runs = Segments.gather(observed.cells[by_time])
    series = by_time[within]
    own = replace(model, design=model.design.take(slots[series]))
    rows = dict(zip(model.names, own.of_series(observed.values[series], runs), strict=True))

    axes = timeline.axes.owner[slots[observed.first]]
    starts, table = timeline.axes.starts[axes], timeline.axes.sizes[axes].sum()
    paired = observed.has_units and table <= max(_LARGE_TABLE, _MOSTLY_EMPTY * len(slots))
    evidence = sampling.evidence(rows["estimate"], Moments.of(rows, model, starts), paired)
    if paired:
        return evidence, OnAxis(observed.values, observed.cells, slots - starts[observed.cells])
    bounded = sampling.bounds is not None
    return evidence, Sparse(observed.values, observed.cells, slots) if bounded else None


def tabulate(
    observed: Observed, evidence: Evidence, samples: Samples | None, quantity: str
) -> Table:
    """Label the evidence, which has an entry for each of the observations' cells."""
    rows = observed.rows[observed.first]
    cells = FrameCells(observed.groups[rows], observed.grouping.labels(rows), observed.names)
    return cells.table(evidence, samples, quantity)


def _sample_labels(observed: Observed, long: bool) -> list[Hashable]:
    """Return the names of what may label the samples."""
    if observed.unit is not None:
        return [key.name for key in observed.unit.keys]
    frame = observed.grouping.frame
    taken = [*(key.name for key in observed.grouping.keys), *(name for name, _ in observed.names)]
    names = [*frame.index.names, *(frame.columns if long else ())]
    return [name for name in names if name not in taken]


def read_samples(
    grouping: Grouping,
    value: Any,
    candidate: Any,
    unit: Any,
    sampling: Sampling,
    design: StudyDesign,
) -> Table:
    """Reduce observations to each candidate's mean and its standard error."""
    long = candidate is not None and value is not None
    if sampling.joint and long and unit is None and design.cluster is None:
        raise ValueError(
            "joint=True needs unit= or cluster=, the column of what the candidates share."
        )
    if design.stated:
        observed, found = read_design(grouping, value, candidate, unit, design)
    else:
        observed, found = Observed.read(grouping, value, candidate, unit, sampling.bounds), None
    warn_if_draws(_sample_labels(observed, long))
    times = FrameTimes.of(observed) if sampling.insists or FrameTimes.has_time(observed) else None
    sampling = sampling.along(times.times if times else None)
    if design.covariates is not None and sampling.autocorrelated:
        raise ValueError(
            "covariates= cannot be given with time series, because the covariates' mean would "
            "not be adjusted for autocorrelation. If the samples are independent, pass "
            "serial=False."
        )
    if times and len(observed.values) and (sampling.fits or times.times.in_time):
        evidence, samples = _fitted(observed, times, sampling)
    else:
        evidence, samples = _averaged(observed, sampling)
    if found is not None:
        evidence = Designed.of(
            evidence, design.stated, found.estimate, found.dof, found.trials, found.shared
        )
    return tabulate(observed, evidence, samples, design.quantity(value))


def read_frame_trends(
    grouping: Grouping, value: Any, candidate: Any, time: Any, per: Any, sampling: Sampling
) -> Table:
    """Reduce series to each candidate's slope in time and its standard error."""
    if time is None and value is not None and candidate is not None:
        time = FrameTimes.level_of_time(grouping)
    observed = Observed.read(grouping, value, candidate, time, None, ("from_trend", "time"))
    times = FrameTimes.of(observed)
    length, span = times.times.span(per)
    sampling = sampling.along(times.times)
    evidence, samples = _fitted(observed, times, sampling, times.times.trend(length))
    name = f"trend in {value}" if isinstance(value, str) else "trend"
    return tabulate(observed, evidence, samples, f"{name} per {span.strip('()')}")
