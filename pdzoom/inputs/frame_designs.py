"""A frame's clusters, weights, denominators and covariates, and the pseudo-values they give."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks import listing, quote, warn
from pdzoom.core.noise.samples.linearisation import (
    Covariates,
    Linearised,
    Totals,
    binary_trials,
    linearise,
)
from pdzoom.core.noise.samples.storage import Observations, Sparse
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.missing_units import warn_if_incomparable
from pdzoom.inputs.design import StudyDesign, check_numbers
from pdzoom.inputs.frames import Reader
from pdzoom.inputs.grouping import Grouping, combine
from pdzoom.inputs.observations import Observed, require_labels

# A covariate with more levels than this is probably a label of the rows.
_MOST_LEVELS = 100


def _listed(covariates: Any) -> list[Any]:
    if isinstance(covariates, pd.DataFrame):
        return [column for _, column in covariates.items()]
    given = list(covariates) if isinstance(covariates, list | pd.Index) else [covariates]
    if not given:
        raise ValueError("covariates must name at least one column.")
    return given


def _has_levels(column: pd.Series) -> bool:
    return pd.api.types.infer_dtype(column) in ("string", "categorical")


def _without_design(grouping: Grouping, design: StudyDesign, keys: list[Grouping]) -> Grouping:
    """Return a wide frame's grouping, in which the columns that state the design do not compete."""
    reader, numbers = (
        Reader(grouping),
        {"weights": design.weights, "denominator": design.denominator},
    )
    named = list(numbers.items())
    if design.covariates is not None:
        named += [("covariates", each) for each in _listed(design.covariates)]
    taken = [reader.label(keyword, given) for keyword, given in named]
    taken += [
        given.name
        for _, given in named
        if isinstance(given, pd.Series) and given.name in grouping.names
        if given.equals(grouping.frame[given.name])
    ]
    taken += [name for each in keys for name in each.key_columns]
    return replace(grouping, key_columns=(*grouping.key_columns, *taken))


class _Numbers:
    """Reads arguments that give a number for each observation."""

    def __init__(self, observed: Observed, wide: bool) -> None:
        self._observed, self._reader, self._wide = observed, Reader(observed.grouping), wide

    def _checked(self, keyword: str, values: Floats) -> Floats:
        rows = self._observed.rows
        return check_numbers(keyword, values, lambda bad: self._reader.locate(np.unique(rows[bad])))

    def _of_table(self, keyword: str, table: pd.DataFrame) -> Floats:
        """Read a frame that has a column for each candidate."""
        observed = self._observed
        if not self._wide:
            raise TypeError(f"For long data, {keyword} must be one column, not a DataFrame.")
        levels = [list(labels) for _, labels in observed.names]
        names: list[Hashable] = levels[0] if len(levels) == 1 else list(zip(*levels, strict=True))
        place, distinct = pd.factorize(pd.Series(names))
        if lacking := [name for name in distinct if name not in table.columns]:
            raise KeyError(f"{keyword} has no column for the candidates {listing(lacking, 5)}.")
        columns = [self._reader.read(keyword, table[name], True).values for name in distinct]
        return np.array(columns).reshape(len(columns), -1)[place[observed.cells], observed.rows]

    def read(self, keyword: str, given: Any) -> Floats:
        """Return the numbers, checked."""
        if isinstance(given, pd.DataFrame):
            return self._checked(keyword, self._of_table(keyword, given))
        values = self._reader.read(keyword, given, booleans=True).values
        return self._checked(keyword, values[self._observed.rows])

    def covariate(self, given: Any) -> list[Floats]:
        """Return a covariate's values, or the indicators of all its levels but the first."""
        label = self._reader.label("covariates", given)
        column = None if label is None else self._reader.frame[label]
        if column is None and isinstance(given, pd.Series) and _has_levels(given):
            raise TypeError(
                "A covariate of text or categories must be a column of the frame, passed by name."
            )
        if column is None or not _has_levels(column):
            return [self.read("covariates", given)]
        codes, levels = pd.factorize(column.take(self._observed.rows))
        self._checked("covariates", np.where(codes < 0, np.nan, 0.0))
        if len(levels) > _MOST_LEVELS:
            raise ValueError(
                f"Of the covariates, {quote(label)} has {len(levels):,} levels, and at most "
                f"{_MOST_LEVELS} are fitted. If rows with one label belong together, pass cluster=."
                " If it holds numbers as text, convert it with pd.to_numeric()."
            )
        return [(codes == level) * 1.0 for level in range(1, max(len(levels), 2))]


def _warn_of_missing_rows(observed: Observed, units: Ints) -> None:
    """Look for units that a candidate lacks, which the totals of clusters would hide."""
    first, reader = observed.rows[observed.first], Reader(observed.grouping)
    order, groups = Segments.gather(observed.groups[first])
    samples = Observations(Sparse(observed.values, observed.cells, units), order)
    sizes, totals = observed.sizes[order] * 1.0, np.bincount(observed.cells, observed.values)[order]
    warn_if_incomparable(
        samples, totals / sizes, sizes, groups, lambda some: reader.locate(first[order[some]])
    )


def _require_nested(observed: Observed, units: Ints, clusters: Ints) -> None:
    reader, rows = Reader(observed.grouping), observed.rows
    home = np.empty(units.max(initial=-1) + 1, dtype=np.intp)
    home[units] = clusters
    if (strays := home[units] != clusters).any():
        raise ValueError(
            f"A unit lies in more than one cluster {reader.locate(np.unique(rows[strays]))}, so "
            "the clusters are not independent. If units are numbered afresh in each cluster, leave "
            "out unit=; if they cross the clusters, pass the coarser of the two as cluster=."
        )


def _by_cluster(observed: Observed, cluster: Grouping, unit: Grouping) -> tuple[Observed, Ints]:
    """Return one observation for each cluster of each cell, and the one that each row went into."""
    reader, rows = Reader(observed.grouping), observed.rows
    clusters = require_labels(reader, cluster, "cluster", rows)
    if unit.codes is not None:
        units = combine(observed.groups[rows], require_labels(reader, unit, "unit", rows))
        _require_nested(observed, units, clusters)
        _warn_of_missing_rows(observed, units)
    elif observed.has_units:
        _warn_of_missing_rows(observed, observed.units)
    into = combine(observed.cells, clusters)
    some = np.empty(into.max(initial=-1) + 1, dtype=np.intp)
    some[into] = np.arange(len(into))
    cells = observed.cells[some]
    sizes = np.bincount(cells)
    joined = replace(
        observed,
        rows=observed.rows[some],
        cells=cells,
        units=clusters[some],
        sizes=sizes,
        first=sizes.cumsum() - sizes,
        unit=cluster,
        has_units=True,
    )
    return joined, into


def _linearised(
    observed: Observed, units: Observed, into: Ints | None, design: StudyDesign, wide: bool
) -> Linearised:
    """Sum the observations within their units, and linearise the estimates."""
    numbers = _Numbers(observed, wide)
    weights = None if design.weights is None else numbers.read("weights", design.weights)

    def total(values: Floats | None) -> Floats:
        if weights is not None:
            values = weights if values is None else weights * values
        if into is not None:
            return np.bincount(into, values).astype(float, copy=False)
        return np.ones(len(units.cells)) if values is None else values

    bottom = weight = total(None)
    if design.denominator is not None:
        bottom = total(numbers.read("denominator", design.denominator))
    totals = Totals(units.cells, len(units.sizes), total(observed.values), bottom, weight)
    if design.covariates is None:
        found = linearise(totals)
        if design.denominator is not None:
            return found
        trials = binary_trials(observed.values, weights, observed.cells, totals.count)
        return replace(found, trials=trials)
    sums = [total(x) for each in _listed(design.covariates) for x in numbers.covariate(each)]
    groups = units.groups[units.rows]
    covariates = Covariates(sums, groups[units.first], combine(groups, units.units))
    found = linearise(totals, covariates)
    plain = totals.ratio(totals.numerator, bottom)[0]
    if len(plain) and np.allclose(found.estimate, plain, rtol=1e-13, atol=0):
        warn(
            "covariates= changes no estimate: they do not vary within the candidates, or all "
            "candidates have the same covariate means, as when they share all units. Leave it "
            "out."
        )
    return found


def read_design(
    grouping: Grouping, value: Any, candidate: Any, unit: Any, design: StudyDesign
) -> tuple[Observed, Linearised]:
    """Return the estimates, and their pseudo-values as if those had been observed."""
    wide, clustered = candidate is None, design.cluster is not None
    keys = [
        Grouping.by(grouping.frame, design.cluster, "cluster"),
        Grouping.by(grouping.frame, unit if clustered else None, "unit"),
    ]
    grouping = _without_design(grouping, design, keys) if wide else grouping
    observed = Observed.read(grouping, value, candidate, None if clustered else unit, None)
    units, into = _by_cluster(observed, *keys) if clustered else (observed, None)
    found = _linearised(observed, units, into, design, wide)
    return replace(units, values=found.pseudo), found
