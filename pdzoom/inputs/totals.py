"""Rows that are called a total and add up the others, and so must not compete."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import Locator, quote, warn
from pdzoom.core.numerics.arrays import Bools, Floats, Ints

_TOTAL = re.compile(r"(?<![^\W_])((sub|grand)?totals?|sum|all|overall)(?![^\W_])", re.IGNORECASE)
# Printed totals are rounded.
_CLOSE = 0.01
_MOST_SUSPECTS = 200


def _called_total(labels: Iterable[object]) -> Bools:
    return np.array([isinstance(v, str) and bool(_TOTAL.search(v)) for v in labels], dtype=bool)


def _texts(frame: pd.DataFrame) -> list[pd.Index]:
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    columns = [frame.iloc[:, n] for n, dtype in enumerate(frame.dtypes) if dtype.kind in "OU"]
    return [pd.Index(each) for each in levels + columns if each.dtype.kind in "OU"]


def _suspects(values: Floats, codes: Ints | None) -> Ints:
    """Return a few rows that may be totals by their values. Reading all text would be slow."""
    sums = values.sum() if codes is None else np.bincount(codes, values)[codes]
    rows = (np.abs(sums - 2 * values) < _CLOSE * np.abs(values)).nonzero()[0][:_MOST_SUSPECTS]
    # Among values of one sign, the largest is a subtotal if there are any.
    one_sign = values.min() >= 0 or values.max() <= 0
    return np.append(rows, np.abs(values).argmax()) if one_sign else rows


def _adding_up(values: Floats, codes: Ints, marked: Bools) -> Bools:
    """Tell which marked rows add up their group, singly or as subtotals with a grand total."""
    parts, totals = (np.bincount(codes, values * which) for which in (~marked, marked))
    counts, others = (np.bincount(codes, which) for which in (marked, ~marked & (values != 0)))
    together = np.abs(totals - parts) < _CLOSE * np.abs(parts)
    together |= (counts > 2) & (np.abs(totals - 2 * parts) < _CLOSE * np.abs(parts))
    alone = np.abs((parts + totals)[codes] - 2 * values) < _CLOSE * np.abs(values)
    enough = np.bincount(codes) > 2
    return np.asarray(marked & (enough & (others > 0))[codes] & (together[codes] | alone))


def refuse_totals(
    values: Floats, codes: Ints | None, labels: pd.DataFrame, locate: Locator
) -> None:
    """Refuse totals, in the whole table or in a group, whose name is in its index or its text."""
    if len(values) < 3 or (codes is not None and not _texts(labels.iloc[:0])):
        return
    with np.errstate(all="ignore"):
        if not np.isfinite(values.sum()):
            values = np.where(np.isfinite(values), values, 0.0)
        if codes is not None:
            values, codes = values * (codes >= 0), np.maximum(codes, 0)
        if not len(suspects := _suspects(values, codes)):
            return
        for texts in _texts(labels):
            if not _called_total(texts[suspects]).any():
                continue
            groups = np.zeros(len(values), np.intp) if codes is None else codes
            if len(rows := _adding_up(values, groups, _called_total(texts)).nonzero()[0]):
                last = rows.tolist() == [len(values) - 1]
                raise ValueError(
                    f"{'The last row' if last else f'The label {locate(rows)}'}, "
                    f"{quote(texts[rows[0]])}, is the total of others and would compete with them. "
                    f"Leave it out, as with {'.iloc[:-1]' if last else '.drop() or .query()'}."
                )


def refuse_totals_along(array: xr.DataArray, dims: tuple[Hashable, ...]) -> None:
    """Refuse a label of a competing dimension under which the others are added up."""
    for dim in dims:
        index = array.indexes.get(dim)
        if index is None or index.dtype.kind not in "OU" or len(index) < 3:
            continue
        if not (marked := _called_total(index)).any():
            continue
        if array.chunks is not None:
            warn(
                f"The label {quote(index[marked.argmax()])} of {quote(dim)} competes with the "
                "others. If it is their total, leave it out with drop_sel()."
            )
            continue
        sums = array.sum([other for other in array.dims if other != dim]).to_numpy()
        if (adds := _adding_up(sums, np.zeros(len(sums), np.intp), marked)).any():
            raise ValueError(
                f"The label {quote(index[adds.argmax()])} of {quote(dim)} is the total of the "
                "others and would compete with them. Leave it out with drop_sel()."
            )
