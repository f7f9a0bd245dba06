"""Replicates in a DataFrame, long or wide."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import listing, quote, warn
from pdzoom.core.noise.samples.storage import Sparse
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.data.replicates import Replicates, Spread, on_scale
from pdzoom.data.scales import Scale
from pdzoom.data.table import Table
from pdzoom.inputs.cells import FrameCells
from pdzoom.inputs.frames import Reader
from pdzoom.inputs.grouping import Grouping, combine
from pdzoom.inputs.numbers import aligned, as_floats, from_plain
from pdzoom.inputs.observations import Observed


def _attempted(observed: Observed, candidate: Any) -> Ints:
    """Return how many rows each candidate has, with a replicate in them or not."""
    codes, firsts = observed.groups + 1, observed.rows[observed.first]
    if candidate is not None:
        naming = Grouping.by(observed.grouping.frame, candidate, "candidate")
        assert naming.codes is not None
        codes = combine(codes, naming.codes)
        lost = (~np.isin(codes, codes[firsts]) & (observed.groups >= 0)).nonzero()[0]
        if len(lost) and len(firsts):
            names = pd.Index(naming.labels(lost)[0][1]).unique()
            warn(f"All replicates of {listing(names, 3)} are missing, so they do not compete.")
    return np.asarray(np.bincount(codes)[codes[firsts]])


def _spread(observed: Observed, attempted: Ints, scale: Scale) -> tuple[Spread, Floats]:
    """Return the moments of the replicates, and the replicates on their scale."""
    cells, sizes = observed.cells, observed.sizes

    def total(values: Any) -> Any:
        return np.bincount(cells, values, len(sizes)).astype(float)

    working = on_scale(observed.values, scale)
    valid = np.isfinite(working)
    working = np.where(valid, working, 0.0)
    # Measuring from one of the replicates keeps the spread of a constant at exactly 0.
    offset = working[observed.first]
    shift = total(working - offset[cells]) / sizes
    deviations = working - offset[cells] - shift[cells]
    squares = deviations * deviations
    powers = total(squares), total(squares * deviations)
    return Spread(offset + shift, *powers, sizes, attempted - sizes, total(~valid)), working


def _from_column(name: Hashable, observed: Observed, cells: FrameCells) -> Floats:
    """Return estimates that stand beside each replicate of long data."""
    values = Reader(observed.grouping).read("estimate", name).values[observed.rows]
    each = pd.Series(values).groupby(observed.cells)
    if len(rows := np.flatnonzero(each.nunique() != 1)):
        raise ValueError(
            f"The column {quote(name)} must hold one estimate for each candidate, and does not "
            f"{cells.locate(rows)}."
        )
    return each.first().to_numpy()


def _by_labels(given: Any, cells: FrameCells) -> Floats:
    """Return estimates that are labelled by the keys of the groups and then by the candidates."""
    if isinstance(given, pd.DataFrame):
        given = given.stack(list(range(given.columns.nlevels)), future_stack=True).dropna()
    series = given.to_series() if isinstance(given, xr.DataArray) else pd.Series(given)
    labels = cells.labels
    if series.index.nlevels != labels.shape[1]:
        raise ValueError(
            f"estimate must be labelled by {listing(labels.columns)}, with a level for each, and "
            f"it has {series.index.nlevels}."
        )
    index = labels.set_index(list(labels.columns)).index
    return np.array(as_floats(aligned(series, index, "estimate"), "estimate", cells.locate))


def _estimates(given: Any, observed: Observed, cells: FrameCells, wide: bool) -> Floats:
    if isinstance(given, pd.Series | pd.DataFrame | xr.DataArray | Mapping):
        return _by_labels(given, cells)
    if not wide and isinstance(given, Hashable):
        return _from_column(given, observed, cells)
    if wide and not cells.keys and np.shape(given) == (len(observed.sizes),):
        return from_plain(given, "estimate")
    raise TypeError(
        "estimate must be a Series or a dict that is labelled like the candidates; for long data, "
        "a column; or for wide data without groups, an array with a value for each column."
    )


def read_replicates(
    grouping: Grouping, value: Any, candidate: Any, replicate: Any, estimate: Any, scale: Scale
) -> Table:
    """Read replicates, whose spread is each candidate's standard error."""
    words = "from_replicates", "replicate"
    observed = Observed.read(grouping, value, candidate, replicate, None, words)
    firsts = observed.rows[observed.first]
    cells = FrameCells(observed.groups[firsts], grouping.labels(firsts), observed.names)
    spread, working = _spread(observed, _attempted(observed, candidate), scale)
    if estimate is not None:
        estimate = _estimates(estimate, observed, cells, wide=candidate is None)
    samples = Sparse(working, observed.cells, observed.units) if observed.has_units else None
    quantity = value if isinstance(value, str) else "estimate"
    return cells.table(Replicates.of(spread, scale, estimate), samples, quantity)
