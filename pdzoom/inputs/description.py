"""What the user states about the errors of estimates: their size, tails, dependence and scale."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom import checks
from pdzoom.checks import choose, level_advice, listing, quote
from pdzoom.core.noise.gaussian import Covariance, factorise
from pdzoom.core.noise.tails import Chebyshev, Custom, Normal, SubGaussian, Tail, TwoSided
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.data.evidence import Column, Evidence
from pdzoom.data.scales import NATURAL, SCALES
from pdzoom.data.stated import Intervals, Matrix, Stated
from pdzoom.inputs.column_names import Search
from pdzoom.inputs.metadata import as_array, is_quantity
from pdzoom.inputs.numbers import as_floats

# As correlations, errors up to this size are put down to rounding.
_ROUNDING = 1e-4
# Larger matrices are checked for negative eigenvalues only in the block that is simulated.
_FACTORED_WHOLE = 2000
_TILE = 512
DESCRIPTION = """
variance : optional
    Squared standard errors, given like ``se`` and in its place.
ci : (lower, upper), optional
    The limits of ordinary confidence intervals, each given like ``se`` and in its place. If an
    interval is asymmetric, its longer side is used.
ci_level : float, default 0.95
    The confidence level of ``ci``. A level in the names of its columns, as in "lower 90%", replaces
    the default. The level of the result is set by ``alpha``.
cov : None, "independent" or matrix, optional
    None allows any dependence between the errors. A covariance matrix supplies ``se``, and is
    aligned by label if it has labels.
dof : optional
    Degrees of freedom of estimated standard errors, given like ``se``: use Student's t.
tail : str, SciPy distribution or function, default "normal"
    The distribution of the errors: "normal", "subgaussian", "chebyshev", the SciPy distribution of
    error / se, or a function that maps z to ``P(|error| > z · se)``.
scale : {"log", "logit", "fisher_z", "natural"}, optional
    The scale of ``se``. Estimates, ``ci`` and results are on the natural scale. Passing "natural"
    gives the default, without the warning that the input looks like another scale.
missing : {"raise", "drop"}, default "raise"
    What to do with an estimate that has no standard error.
"""

_PROBE = np.geomspace(1e-2, 1e2, 81)
_TAILS = {tail.name: tail for tail in (Normal(), SubGaussian(), Chebyshev())}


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


def read_matrix(cov: Any, labels: pd.Index, needed: Bools) -> Matrix:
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
    return Matrix(matrix, diagonal, rows, Column(variance, "The diagonal of cov"))


def refuse_repeats(rows: Ints, codes: Ints | None, labels: pd.Index, needed: Bools) -> None:
    """Refuse two candidates of one group that point to the same row of the matrix."""
    pairs = pd.DataFrame({"group": 0 if codes is None else codes, "row": rows})[needed]
    if len(repeats := pairs.index[pairs.duplicated()]):
        raise ValueError(
            f"cov is aligned by label, but {listing(labels[repeats], 5)} repeat within a group. "
            "Make the labels unique, or pass cov.to_numpy() to align by position."
        )


def _below(cdf: Callable[[Floats], Floats], z: Floats) -> Floats:
    return cdf(-z)


def _one_by_one(function: Callable[[Any], float], z: Floats) -> Floats:
    return np.array([function(each) for each in z.flat], dtype=float).reshape(z.shape)


def _read_tail(tail: Any) -> Tail:
    if isinstance(tail, str):
        return _TAILS[choose("tail", tail, _TAILS)]
    if hasattr(tail, "cdf"):
        if getattr(tail, "numargs", 0) or isinstance(tail, type):
            raise TypeError(
                "tail is a family of distributions, not one of them. Give it its parameters, as "
                "in scipy.stats.t(5); for Student's t, dof=5 is quicker."
            )
        above = tail.sf if hasattr(tail, "sf") else tail.ccdf
        return _checked(TwoSided(Custom(above), Custom(partial(_below, tail.cdf))))
    function = tail
    if not callable(function):
        raise TypeError(
            f"tail must be one of {listing(_TAILS)}, a SciPy distribution or a function of z, "
            f"not {quote(tail)}."
        )
    with np.errstate(all="ignore"):
        try:
            takes_arrays = np.shape(function(_PROBE)) == _PROBE.shape
        except (TypeError, ValueError):
            takes_arrays = False
        if not takes_arrays:
            function = partial(_one_by_one, function)
    return _checked(Custom(function))


def _checked(custom: Tail) -> Tail:
    with np.errstate(all="ignore"):
        values = custom(_PROBE)
    if (np.diff(values) > 1e-12).any() or values[-1] >= values[0]:
        raise ValueError("tail must be a decreasing function: the probability that |error| > z·se.")
    if values[0] < 0.51:
        raise ValueError(
            f"tail gives {values[0]:.3g} near z=0, so it looks one-sided. It must bound "
            "P(|error| > z·se): double it, or pass the SciPy distribution itself."
        )
    return custom


def is_matrix(cov: object) -> bool:
    """Tell whether ``cov`` is meant as a covariance matrix."""
    return cov is not None and not isinstance(cov, str)


def is_independent(cov: object) -> bool:
    """Tell whether ``cov`` states independence."""
    if isinstance(cov, str) and cov != "independent":
        raise ValueError(f'cov must be None, "independent" or a matrix, not {quote(cov)}.')
    return isinstance(cov, str)


def drops(missing: object) -> bool:
    """Tell whether candidates that lack an error are to be left out."""
    return choose("missing", missing, ("raise", "drop")) == "drop"


@dataclass(frozen=True)
class Description:
    """The keywords of ``DESCRIPTION``, and ``se``, as the user gave them."""

    se: Any = None
    variance: Any = None
    ci: Any = None
    dof: Any = None
    ci_level: float = 0.95
    cov: Any = None
    tail: Any = "normal"
    scale: str | None = None
    missing: str = "raise"
    #: Whether the question selects by p-value. This is no keyword.
    testing: bool = False

    def __post_init__(self) -> None:
        if self.ci is not None and (not isinstance(self.ci, tuple | list) or len(self.ci) != 2):
            advice = f" {level_advice(self.ci)}" * isinstance(self.ci, Real)
            raise TypeError(f"ci must be a pair (lower, upper), not {quote(self.ci)}.{advice}")
        rivals = [name for name in ("se", "variance", "ci") if getattr(self, name) is not None]
        if len(rivals) > 1:
            raise ValueError(f"Give only one of se, variance and ci, not {' and '.join(rivals)}.")
        if self.ci is None and self.ci_level != Description.ci_level:
            raise ValueError(
                "ci_level is the level of intervals that you pass as ci=, and there are none. "
                + level_advice(self.ci_level)
            )
        is_independent(self.cov)
        checks.probability("ci_level", self.ci_level)
        if self.scale is not None:
            choose("scale", self.scale, SCALES)

    @property
    def search(self) -> Search:
        """Whether a standard error is still to be found by its name."""
        if self.se is not None or self.variance is not None or self.ci is not None:
            return "given"
        return "optional" if is_matrix(self.cov) else "required"

    def map(self, function: Callable[[str, Any], Any]) -> Description:
        """Apply a function to the name and value of each argument that has a number a candidate."""
        names = [name for name in ("se", "variance", "dof") if getattr(self, name) is not None]
        changed = {name: function(name, getattr(self, name)) for name in names}
        if self.ci is not None:
            changed["ci"] = function("lower", self.ci[0]), function("upper", self.ci[1])
        return replace(self, **changed) if changed else self

    def _margin(self) -> Tail:
        tail = _read_tail(self.tail)
        if self.dof is not None and not isinstance(tail, Normal):
            raise ValueError("dof= means Student's t tails, so it cannot be given with tail=.")
        if is_matrix(self.cov) and not isinstance(tail, Normal):
            raise ValueError(
                "A covariance matrix is simulated as Gaussian, so it cannot be given with tail=. "
                "Pass se= and tail= without it, which allows any dependence."
            )
        return tail

    def read(
        self,
        estimate: Column,
        column: Callable[[str, Any], Column],
        matrix: Callable[[Any], Matrix],
    ) -> Evidence[Stated]:
        """Return the evidence, given an input's readers of one argument and of a matrix."""
        tail, drop = self._margin(), drops(self.missing)
        own = self.map(column)
        errors = Stated(
            tail,
            own.dof,
            own.se,
            own.variance,
            own.ci and Intervals(own.ci[0], own.ci[1], self.ci_level, self.scale is None),
            matrix(self.cov) if is_matrix(self.cov) else None,
            is_independent(self.cov),
        )
        return errors.evidence(estimate, SCALES[self.scale] if self.scale else NATURAL, drop)
