"""Rates given as successes out of trials."""

from __future__ import annotations

from typing import Any

import numpy as np

from pdzoom.checks.messages import refuse
from pdzoom.core.numerics.typing import Floats
from pdzoom.data.counts import Counts
from pdzoom.data.fields import Column
from pdzoom.data.table import Table, with_columns
from pdzoom.inputs.reading.description import drops, is_independent, is_matrix
from pdzoom.inputs.reading.grouping import Grouping
from pdzoom.inputs.reading.rows import Reader


def _whole(column: Column, reader: Reader) -> Floats:
    values: Floats = column.values
    column.refuse(values < 0, "is negative", reader.locate)
    # A count that was worked out from a rate, as 0.57 * 100, carries rounding.
    whole = np.rint(values)
    with np.errstate(invalid="ignore"):
        broken = np.isinf(values) | (np.abs(values - whole) > 1e-12 * np.maximum(whole, 1))
    advice = " from_counts takes counts, not rates."
    column.refuse(broken, "is not a whole number", reader.locate, advice)
    return whole


def read_counts(
    grouping: Grouping, successes: Any, trials: Any, cov: str | None, missing: str
) -> Table:
    """Read a frame with a candidate's counts in each row."""
    if is_matrix(cov):
        raise ValueError('With counts cov must be None or "independent", not a matrix.')
    reader, independent, drop = Reader(grouping), is_independent(cov), drops(missing)
    hits = _whole(reader.read("successes", successes), reader)
    total = _whole(reader.read("trials", trials), reader)
    reader.refuse_totals(hits)
    reader.refuse_totals(total)
    refuse(hits > total, hits, "There are more successes than trials", reader.locate)
    if not drop:
        advice = ' Such a row is left out only with missing="drop".'
        unknown = np.isnan(total) & ~np.isnan(hits)
        refuse(unknown, hits, "There are successes but no trials", reader.locate, advice)

    with np.errstate(all="ignore"):
        rate = hits / total
        shown = {"estimate": rate, "se": np.sqrt(rate * (1 - rate) / total)}
    counts = Counts(
        estimate=Column(rate, "The rate"), successes=hits, trials=total, independent=independent
    )
    entries = reader.assemble(counts)
    frame = with_columns(grouping.frame.set_flags(allows_duplicate_labels=True).copy(), shown)
    return Table(entries, len(frame), frame.take, grouping.labels, own_rows=True, quantity="rate")
