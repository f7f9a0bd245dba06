"""Raw observations in a DataFrame, with their design, reduced to each candidate's estimate."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks import listing
from pdzoom.core.numerics.arrays import Floats
from pdzoom.data.sampled import Sampling
from pdzoom.data.table import Table
from pdzoom.inputs import regressors
from pdzoom.inputs.frame_times import FrameTimes, as_keys, for_means, times_of_rows
from pdzoom.inputs.frames import Reader
from pdzoom.inputs.grouping import Grouping
from pdzoom.inputs.observations import Observed, require_labels
from pdzoom.inputs.sampling import (
    StudyDesign,
    along,
    check_numbers,
    has_levels,
    indicators,
    require_clusters_in_strata,
    straying,
    warn_if_draws,
    with_covariates,
)
from pdzoom.inputs.times import Times
from pdzoom.samples.covariates import Adjusted
from pdzoom.samples.summary import Summariser
from pdzoom.samples.units import Partition, combine


def _without(grouping: Grouping, named: list[tuple[str, Any]], keys: list[Grouping]) -> Grouping:
    """Return a wide frame's grouping, in which the columns that keywords name do not compete."""
    reader = Reader(grouping)
    taken = [reader.label(keyword, given) for keyword, given in named]
    taken += [
        given.name
        for _, given in named
        if isinstance(given, pd.Series) and given.name in grouping.names
        if given.equals(grouping.frame[given.name])
    ]
    taken += [name for each in keys for name in each.key_columns]
    return replace(grouping, key_columns=(*grouping.key_columns, *taken))


def _checked(observed: Observed, keyword: str, numbers: Floats) -> Floats:
    """Check numbers along (row, column) wherever they stand beside a sample."""
    values = observed.units.values
    if np.isfinite(numbers).all() and numbers.min(initial=0) >= 0:
        return numbers
    present = ~np.isnan(values)
    needed = present if numbers.shape == values.shape else present.any(axis=1, keepdims=True)
    check_numbers(keyword, numbers[needed], lambda bad: observed.locate(needed.nonzero()[0][bad]))
    return np.where(needed, numbers, 1.0)


def _numbers(observed: Observed, keyword: str, given: Any) -> Floats | None:
    """Read a number for each row, or from a frame one for each row and candidate."""
    reader = Reader(observed.grouping)
    if given is None:
        return None
    if not isinstance(given, pd.DataFrame):
        values = reader.read(keyword, given, booleans=True).values
        return _checked(observed, keyword, values[observed.source, None])
    if observed.columns is None or observed.column is None:
        raise TypeError(f"For long data, {keyword} must be one column, not a DataFrame.")
    used = np.broadcast_to(observed.column, observed.units.values.shape)
    used = np.unique(used[~np.isnan(observed.units.values)])
    if lacking := [name for name in observed.columns[used] if name not in given.columns]:
        raise KeyError(f"{keyword} has no column for the candidates {listing(lacking, 5)}.")
    table = np.ones((len(reader.frame), len(observed.columns)))
    for place, name in zip(used, observed.columns[used], strict=True):
        table[:, place] = reader.read(keyword, given[name], booleans=True).values
    return _checked(observed, keyword, table[observed.source[:, None], observed.column])


def _covariate(observed: Observed, given: Any) -> list[Any]:
    """Return a covariate's values, or the indicators of its levels."""
    reader = Reader(observed.grouping)
    label = reader.label("covariates", given)
    if label is None and isinstance(given, pd.Series) and has_levels(given):
        raise TypeError(
            "A covariate of text or categories must be a column of the frame, passed by name."
        )
    if label is None or not has_levels(reader.frame[label]):
        return [_numbers(observed, "covariates", given)]
    levels = indicators(reader.frame[label].take(observed.source), label)
    return [_checked(observed, "covariates", each[:, None]) for each in levels]


def _clustered(observed: Observed, cluster: Grouping, unit: Grouping) -> Observed:
    """Return the observations with their clusters, and the units within those."""
    codes = require_labels(cluster, "cluster", observed.source)
    groups = observed.groups[observed.source]
    if (stratum := observed.units.rows.stratum) is not None:
        require_clusters_in_strata(combine(groups, codes), stratum, observed.locate)
    observed = replace(observed.labelled(cluster=codes), keys=cluster)
    if unit.codes is None:
        return observed if observed.columns is not None else observed.labelled(unit=codes)
    units = require_labels(unit, "unit", observed.source)
    units = combine(groups, units if stratum is None else combine(stratum, units))
    if len(rows := straying(units, codes)):
        raise ValueError(
            f"A unit lies in more than one cluster {observed.locate(rows)}, so "
            "the clusters are not independent. If units are numbered afresh in each cluster, leave "
            "out unit=; if they cross the clusters, pass the coarser of the two as cluster=."
        )
    return observed.paired_by(unit, "unit")


def _stratified(observed: Observed, strata: Grouping, macro: bool) -> tuple[Observed, list[Any]]:
    """Return the observations with their strata, and the labels of those."""
    codes = require_labels(strata, "stratum", observed.source)
    codes = combine(codes, 0 * codes)
    levels = [labels for _, labels in strata.labels(observed.source[Partition.of(codes).first])]
    names = list(levels[0]) if len(levels) == 1 else list(zip(*levels, strict=True))
    return observed.labelled(stratum=codes, macro=macro), names


def _keys(frame: pd.DataFrame, given: Any, keyword: str) -> Grouping:
    keys = Grouping.by(frame, given, keyword)
    if given is not None and keys.codes is None:
        raise ValueError(f"{keyword} must name at least one column.")
    return keys


def _table(
    observed: Observed,
    sampling: Sampling,
    summariser: Summariser,
    quantity: str,
    adjusted: Adjusted | None = None,
) -> Table:
    summary = observed.of_cells(replace(summariser(observed.units), adjusted=adjusted))
    samples = observed.samples() if sampling.paired or sampling.reads != "pairs" else None
    sampling = replace(sampling, locate_rows=observed.locate)
    return observed.cells.table(sampling.evidence(summary), samples, quantity)


def _sample_labels(observed: Observed, long: bool) -> list[Hashable]:
    """Return the names of what may label the samples."""
    if observed.keys is not None:
        return [key.name for key in observed.keys.keys]
    frame = observed.grouping.frame
    taken = [
        *(key.name for key in observed.grouping.keys),
        *(name for name, _ in observed.cells.names),
    ]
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
    cluster = _keys(grouping.frame, design.cluster, "cluster")
    strata = _keys(grouping.frame, design.strata, "strata")
    unit = _keys(grouping.frame, unit, "unit")
    if not long:
        named = [("weights", design.weights), ("denominator", design.denominator)]
        named += [("covariates", each) for each in design.listed_covariates()]
        grouping = _without(grouping, named, [cluster, strata])
    observed = Observed.read(grouping, value, candidate, unit).checked(sampling.bounds)
    if strata.keys:
        observed, names = _stratified(observed, strata, sampling.macro)
        sampling = replace(sampling, strata=names)
    if cluster.keys:
        observed = _clustered(observed, cluster, unit)
    else:
        observed = observed.paired_by(unit, "unit")
    warn_if_draws(_sample_labels(observed, long))
    observed, sampling, times = for_means(observed, sampling)
    if sampling.joint and not observed.has_units:
        raise ValueError(
            "joint=True needs unit= or cluster=, the column of what the candidates share."
        )
    sampling = along(replace(sampling, has_units=observed.has_units), times)

    units = replace(
        observed.units,
        weights=_numbers(observed, "weights", design.weights),
        denominator=_numbers(observed, "denominator", design.denominator),
    )
    covariates = [x for each in design.listed_covariates() for x in _covariate(observed, each)]
    adjusted = None
    if covariates and len(observed.source):
        groups = observed.groups[observed.source[units.rows.series.first]]
        units, adjusted = with_covariates(units, covariates, groups.repeat(units.values.shape[1]))
    observed = replace(observed, units=units)

    summariser = sampling.summariser()
    # Even without an adjustment, a fit in time shows what the user should be warned of.
    wanted = sampling.fits or (times and times.in_time and len(sampling.strata) < 2)
    if times and wanted and len(observed.source):
        slots = FrameTimes.of(observed, times)
        observed, sampling, summariser = slots.placed(*slots.without_cycle(observed, sampling))
    return _table(observed, sampling, summariser, design.quantity(value), adjusted)


def _read_series(
    grouping: Grouping, value: Any, candidate: Any, time: Any, call: str
) -> tuple[Observed, Times]:
    """Read series that have one value at each time. Also return the time of each of the rows."""
    keys = _keys(grouping.frame, time, "time")
    times = times_of_rows(grouping, keys)
    long = value is not None and candidate is not None
    if long and time is None and not times.in_time:
        raise TypeError("For long data pass time=, the column of dates or numbers.")
    if times.labels is not None and (times.beside or (long and time is None)):
        keys = replace(as_keys(grouping.frame, times), key_columns=keys.key_columns)
    observed = Observed.read(grouping, value, candidate, keys, (call, "time")).checked()
    times.take(observed.source).refuse_repeats(observed.units.rows.series.codes)
    return observed.paired_by(keys, "time"), times


def read_frame_trends(
    grouping: Grouping, value: Any, candidate: Any, time: Any, per: Any, sampling: Sampling
) -> Table:
    """Reduce series to each candidate's slope in time and its standard error."""
    observed, times = _read_series(grouping, value, candidate, time, "from_trend")
    slots = FrameTimes.of(observed, times)
    length, span = times.span(per)
    fitting = slots.placed(observed, along(sampling, times), slots.times.trend(length))
    name = f"trend in {value}" if isinstance(value, str) else "trend"
    return _table(*fitting, f"{name} per {span.strip('()')}")


def read_frame_regression(
    grouping: Grouping, x: Any, value: Any, candidate: Any, time: Any, sampling: Sampling
) -> Table:
    """Reduce series to each candidate's slope on ``x``, or correlation with it, and its error."""
    correlates = sampling.estimand == "correlation"
    call = "from_correlation" if correlates else "from_regression"
    if isinstance(x, str) and x in grouping.frame.index.names and x not in grouping.names:
        x = grouping.frame.index.get_level_values(x)
    observed, times = _read_series(_without(grouping, [("x", x)], []), value, candidate, time, call)
    observed = regressors.of_frame(x, observed, times)
    fitting = FrameTimes.of(observed, times).placed(observed, along(sampling, times))
    name = x.name if isinstance(x, pd.Series | pd.Index) else x
    other = name if isinstance(name, str) else "x"
    of = f" of {value}" * isinstance(value, str)
    quantity = f"correlation{of} with {other}" if correlates else f"slope{of} on {other}"
    return _table(*fitting, quantity)
