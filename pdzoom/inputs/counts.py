"""Rates given as successes out of trials, or as events over an exposure."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pdzoom.data.evidence import Column, Evidence
from pdzoom.data.grid import Grid, Groups
from pdzoom.data.stated import Counts
from pdzoom.data.table import Table, with_columns
from pdzoom.inputs.arrays import as_numbers, competing_dims, read_field
from pdzoom.inputs.description import drops, is_independent, is_matrix
from pdzoom.inputs.frames import Reader
from pdzoom.inputs.grouping import Grouping
from pdzoom.inputs.metadata import units_of
from pdzoom.inputs.totals import refuse_totals_along


@dataclass(frozen=True)
class Counting:
    """The keywords of ``from_counts``, as the user gave them."""

    trials: Any
    exposure: Any
    cov: Any
    missing: str

    def __post_init__(self) -> None:
        if (self.trials is None) == (self.exposure is None):
            raise TypeError(
                "from_counts needs either trials or exposure=, and not both. Pass trials for "
                "binomial counts of successes, or exposure= (such as person-years or an expected "
                "count) for Poisson counts of events."
            )
        if is_matrix(self.cov):
            raise ValueError('With counts cov must be None or "independent", not a matrix.')

    def read(self, events: Column, column: Callable[[str, Any], Column]) -> Evidence[Counts]:
        """Return the evidence, given a reader of one argument."""
        poisson = self.trials is None
        size = column("exposure", self.exposure) if poisson else column("trials", self.trials)
        return Counts(events, size, poisson, is_independent(self.cov)).evidence(drops(self.missing))


def read_counts(grouping: Grouping, successes: Any, counting: Counting) -> Table:
    """Read a frame with a candidate's counts in each row."""
    reader = Reader(grouping)
    rates = counting.read(reader.read("successes", successes), reader.read)
    reader.refuse_totals(rates.errors.events.values)
    reader.refuse_totals(rates.errors.size.values)
    entries, se = reader.assemble(rates), np.full(len(reader.frame), np.nan)
    se[entries.sources(np.arange(len(entries.se)))] = entries.se
    shown = {"estimate": rates.estimate.values, "se": se}
    frame = with_columns(grouping.frame.set_flags(allows_duplicate_labels=True).copy(), shown)
    return Table(
        entries,
        len(frame),
        frame.take,
        grouping.labels,
        own_rows=True,
        measures=tuple(reader.used),
        quantity="rate",
    )


def read_array_counts(
    array: xr.DataArray, dim: Any, counting: Counting, groups: Groups | None
) -> Grid:
    """Read an array of counts, against which the trials or the exposure are broadcast by name."""
    competing, array = competing_dims(array.dims, dim), as_numbers(array, "The array of counts")
    refuse_totals_along(array, competing)
    rates = counting.read(
        Column(array.variable.to_base_variable(), "The count"),
        lambda keyword, given: Column(read_field(keyword, given, array), keyword),
    )
    quantity = array.attrs.get("long_name") or array.name
    attrs = {"long_name": "rate" if quantity is None else f"rate of {quantity}"}
    exposure = (
        array.coords.get(counting.exposure)
        if isinstance(counting.exposure, str)
        else counting.exposure
    )
    if isinstance(units := units_of(exposure), str):
        attrs["units"] = "1" if units == array.attrs.get("units") else f"1 / ({units})"
    estimate = xr.DataArray(rates.estimate.values, array.coords, name="rate", attrs=attrs)
    grid = Grid(estimate, rates, competing, groups).detached()
    return grid if grid.lazy else grid.checked()
