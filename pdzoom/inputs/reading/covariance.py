"""A user's covariance matrix: aligned with the candidates, and checked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks.messages import listing, quote
from pdzoom.core.noise.joint.gaussian import Covariance, factorise
from pdzoom.core.numerics.typing import Bools, Floats, Ints
from pdzoom.data.estimates import Matrix
from pdzoom.data.fields import Column, Fields, Values
from pdzoom.inputs.reading.metadata import as_array, is_quantity
from pdzoom.inputs.reading.numbers import as_floats

# As correlations, errors up to this size are put down to rounding.
_ROUNDING = 1e-4
# Larger matrices are checked for negative eigenvalues only in the block that is simulated.
_FACTORED_WHOLE = 2000
_TILE = 512


@dataclass(frozen=True)
class Aligned(Fields):
    """A matrix, with each candidate's row in it and its variance there."""

    matrix: Matrix
    row: Values
    variance: Column


def _align(cov: pd.DataFrame, labels: pd.Index, needed: Bools) -> tuple[pd.DataFrame, Ints]:
    if not (cov.index.is_unique and cov.columns.is_unique):
        raise ValueError("The labels of cov repeat. Pass cov.to_numpy() to align by position.")
    if not cov.columns.equals(cov.index):
        if len(odd := cov.columns.symmetric_difference(cov.index, sort=False)):
            raise ValueError(
                f"The rows and columns of cov have different labels: {listing(odd, 5)}."
            )
        cov = cov.reindex(columns=cov.index)
    same_kind = cov.index.nlevels == labels.nlevels
    rows = cov.index.get_indexer(labels) if same_kind else np.full(len(labels), -1)
    if (absent := needed & (rows < 0)).any():
        raise ValueError(
            f"cov is aligned by label and lacks {listing(labels[absent], 5)}; it has "
            f"{listing(cov.index, 5)}. Make those labels the index, as with set_index(), or "
            "pass cov.to_numpy() to align by position."
        )
    return cov, rows


def _check_entries(matrix: Floats, used: Ints, names: pd.Index) -> bool:
    """Check the used part tile by tile, without a copy. Tell whether it is diagonal."""
    scale, diagonal = np.sqrt(matrix.diagonal()), True
    for top in range(0, len(used), _TILE):
        for left in range(top, len(used), _TILE):
            rows, columns = used[top : top + _TILE, None], used[left : left + _TILE]
            upper, lower = matrix[rows, columns], matrix[columns[:, None], rows.T].T
            limit = scale[rows] * scale[columns]
            for problem, bad in [
                ("has a missing or infinite entry", ~np.isfinite(upper + lower)),
                ("is not symmetric", np.abs(upper - lower) > _ROUNDING * limit),
                ("implies a correlation beyond 1", np.abs(upper) > (1 + 10 * _ROUNDING) * limit),
            ]:
                if bad.any():
                    i, j = np.argwhere(bad)[0]
                    row, column = quote(names[rows[i, 0]]), quote(names[columns[j]])
                    raise ValueError(
                        f"cov {problem}: [{row}, {column}] is {upper[i, j]:.6g} and [{column}, "
                        f"{row}] is {lower[i, j]:.6g}, where the product of the standard errors "
                        f"is {limit[i, j]:.6g}. It is not a positive semi-definite matrix."
                    )
            diagonal = diagonal and not ((upper != 0) & (rows != columns)).any()
    return diagonal


def read_matrix(cov: Any, labels: pd.Index, needed: Bools) -> Aligned:
    """Check a matrix over candidates with these labels, of which only some are ``needed``."""
    if isinstance(cov := as_array(cov), xr.DataArray) and cov.ndim == 2:
        labelled = any(dim in cov.indexes for dim in cov.dims)
        if (
            labelled
            and not all(dim in cov.indexes for dim in cov.dims)
            and cov.shape[0] == cov.shape[1]
        ):
            one = next(iter(cov.indexes.values()))
            cov = cov.assign_coords({dim: one.to_numpy() for dim in cov.dims})
        cov = cov.to_pandas() if labelled else cov.data
    size, shape = len(labels), np.shape(cov)
    if isinstance(cov, pd.DataFrame):
        cov, rows = _align(cov, labels, needed)
        names = cov.index
    elif shape != (size, size):
        raise ValueError(
            f"cov needs a row for each candidate, shape ({size}, {size}), not {shape}."
        )
    else:
        rows, names = np.arange(size), pd.RangeIndex(size)
    if is_quantity(cov):
        raise TypeError("cov has units. Pass its magnitude in the estimates' units squared.")
    # A copy, since the candidates may outlive the caller's matrix.
    matrix = as_floats(np.array(cov), "cov", lambda cells: f"at position {cells[0]}")

    variance = np.append(matrix.diagonal(), np.nan)[rows]
    # A missing, negative or infinite variance is reported later, with its row.
    used = np.unique(rows[needed & (variance >= 0) & (variance < np.inf)])
    with np.errstate(all="ignore"):
        diagonal = _check_entries(matrix, used, names)
    noisy = used[matrix.diagonal()[used] > 0]
    if not diagonal and len(noisy) <= _FACTORED_WHOLE:
        factorise(Covariance(matrix, noisy).correlation_matrix(np.arange(len(noisy))))
    return Aligned(Matrix(matrix, diagonal), rows, Column(variance, "The diagonal of cov"))


def refuse_repeats(rows: Ints, codes: Ints | None, labels: pd.Index, needed: Bools) -> None:
    """Refuse two candidates of one group that point to the same row of the matrix."""
    pairs = pd.DataFrame({"group": 0 if codes is None else codes, "row": rows})[needed]
    if len(repeats := pairs.index[pairs.duplicated()]):
        raise ValueError(
            f"cov is aligned by label, but {listing(labels[repeats], 5)} repeat within a group. "
            "Make the labels unique, or pass cov.to_numpy() to align by position."
        )
