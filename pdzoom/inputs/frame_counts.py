"""Rates given as successes out of trials."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pdzoom.core.noise.binomial import to_angle, to_rate
from pdzoom.data.entries import refuse
from pdzoom.data.scales import Scale
from pdzoom.data.table import Table, with_columns
from pdzoom.inputs.reading.description import is_matrix, read_model
from pdzoom.inputs.reading.grouping import Grouping
from pdzoom.inputs.reading.rows import Reader


def read_counts(
    grouping: Grouping, successes: Any, trials: Any, cov: str | None, missing: str
) -> Table:
    """Read a frame with a candidate's counts in each row."""
    if is_matrix(cov):
        raise ValueError('With counts cov must be None or "independent", not a matrix.')
    model = replace(
        read_model(cov=cov, tail="subgaussian", missing=missing),
        counts=True,
        scale=Scale(forward=to_angle, backward=to_rate),
    )
    reader = Reader(grouping)
    hits, total = reader.read("successes", successes), reader.read("trials", trials)
    for name, values in [("successes", hits), ("trials", total)]:
        title = reader.titles.get(name, name)
        refuse(values < 0, values, f"{title} is negative", reader.locate)
        refuse(
            np.isinf(values) | (np.floor(values) < values),
            values,
            f"{title} is not a whole number",
            reader.locate,
            " from_counts takes counts, not rates.",
        )
    reader.refuse_total(hits)
    refuse(hits > total, hits, "There are more successes than trials", reader.locate)
    if not model.drop:
        advice = ' Such a row is left out only with missing="drop".'
        unknown = np.isnan(total) & ~np.isnan(hits)
        refuse(unknown, hits, "There are successes but no trials", reader.locate, advice)

    with np.errstate(all="ignore"):
        rate = hits / total
        shown = {"estimate": rate, "se": np.sqrt(rate * (1 - rate) / total)}
        fields = {"estimate": rate, "se": np.sqrt(0.5 / total), "successes": hits, "trials": total}
    entries = reader.assemble({name: values.copy() for name, values in fields.items()}, model)
    frame = with_columns(grouping.frame.copy(), shown)
    return Table(entries, frame.take, grouping.labels, own_rows=True, quantity="rate")
