"""Set estimates and their standard errors beside the table's own p-values."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import scipy

from pdzoom.checks.messages import quote, warn
from pdzoom.core.numerics.typing import Bools, Floats, Ints
from pdzoom.data.entries import Entries
from pdzoom.inputs.reading.description import Description

# Two z scores differ if one exceeds the other by this factor and this much more. That leaves room
# for a p-value that is one-sided or has one digit, and for Wald against likelihood-ratio tests.
_FACTOR, _SLACK = 1.1, 0.25
# They agree within this share.
_CLOSE = 0.03
# No threshold in use lies below this z score, a p-value of 0.1.
_LEAST_Z = 1.645
# Programs print smaller p-values as the machine epsilon. No threshold in use lies beyond it.
_SMALLEST_P = 2.3e-16
_MOST_Z = 8.2
# A question that does not select by p-value looks at this many rows, and at the two extremes.
_ENOUGH_ROWS = 1000
_MOST_DECIMALS = 12


def _rounding(values: Floats) -> Floats:
    """Return half a unit of each value's last printed digit."""
    steps = 10.0 ** -np.arange(_MOST_DECIMALS + 1)
    scaled = values[:, None] / steps
    # Single precision blurs the digits that were printed.
    printed = np.abs(scaled - np.rint(scaled)) <= 2e-7 * np.abs(scaled)
    return np.where(printed.any(axis=1), steps[printed.argmax(axis=1)] / 2, 0.0)


def _z_limits(entries: Entries, rows: Ints, description: Description) -> tuple[Floats, Floats]:
    """Return the least and the greatest |estimate / se| that may have been rounded to these."""
    x, se, shown = np.abs(entries.contest.x[rows]), entries.contest.se[rows], entries.estimate[rows]
    of_x = _rounding(shown)
    if forward := entries.scale.forward:
        limits = forward(shown + np.array([-of_x, of_x]))
        of_x = np.nan_to_num(np.abs(limits - entries.contest.x[rows]).max(axis=0), nan=np.inf)
    of_se = _rounding(se)
    if description.ci is not None:
        # Limits are printed to the digits of the estimate.
        of_se = of_x
    elif description.variance is not None:
        of_se = se - np.sqrt(np.maximum(se**2 - _rounding(se**2), 0))
    return np.maximum(x - of_x, 0) / (se + of_se), (x + of_x) / np.maximum(se - of_se, 0)


def _as_normal(t: Floats, dof: Floats | None) -> Floats:
    z = t if dof is None else -scipy.special.ndtri(scipy.special.stdtr(dof, -t))
    return np.minimum(z, _MOST_Z)


def _exceeds(z: Floats, other: Floats) -> Bools:
    return z > np.maximum(_FACTOR * other + _SLACK, _LEAST_Z)


def _numbers(column: pd.Series, rows: Ints, logged: bool) -> Floats:
    """Return the p-values of these rows. Text such as "<0.001" says too little, and is NaN."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "f":
        p = column.to_numpy()[rows].astype(float, copy=False)
    else:
        parsed = pd.to_numeric(column.iloc[rows].astype(object), errors="coerce")
        p = parsed.to_numpy(dtype=float, na_value=np.nan)
    return 10 ** -np.abs(p) if logged else p


def _at_floor(p: Floats) -> Bools:
    """Mark p-values that may stand for any smaller one, as 0.001 and those of permutations do."""
    least = np.fmin.reduce(p, initial=1.0)
    lowest, power = p == least, np.log10(least)
    return np.asarray(lowest & (lowest.sum() > 1 or abs(power - np.rint(power)) < 1e-3))


def check_against_p_values(
    entries: Entries, column: pd.Series, logged: bool, dof: Floats | None, description: Description
) -> None:
    """Warn where the p-values that follow from the estimates and errors are not the table's.

    ``column`` and ``dof`` have a value for each row of the input. A test is warned of any clear
    difference. Other questions are warned of errors that are too small, and only if a row with a
    larger z score agrees: then the column tests these estimates, and not by Student's t.
    """
    x, se, testing = entries.contest.x, entries.contest.se, description.testing
    if not len(x) or description.tail != "normal" or column.dtype.kind in "bmM":
        return
    # A slice spares a large table the copies.
    some: Any = slice(None)
    if not testing and len(x) > _ENOUGH_ROWS:
        some = np.union1d(np.arange(_ENOUGH_ROWS), [x.argmin(), x.argmax()])
    with np.errstate(all="ignore"):
        p, t = _numbers(column, entries.sources(some), logged), np.abs(x[some] / se[some])
        if ((p < 0) | (p > 1)).any():
            return
        rows = np.flatnonzero(((t > _LEAST_Z) | (p < 0.1)) & (t < np.inf))
        rows, p, t = rows if isinstance(some, slice) else some[rows], p[rows], t[rows]
        dof = None if dof is None else dof[entries.sources(rows)]
        # A one-sided p-value is near 1 for an effect in the other direction.
        theirs = -scipy.special.ndtri(np.maximum(np.minimum(p, 1 - p), _SMALLEST_P) / 2)
        ours = _as_normal(t, dof)
        larger, smaller = _exceeds(ours, theirs), _exceeds(theirs, ours) & (p < 0.1) & testing
        if not (larger | smaller).any():
            return
        larger &= ~_at_floor(p)
        if not testing:
            larger &= t <= t[(np.abs(ours - theirs) < _CLOSE * ours) & (ours < _MOST_Z)].max(
                initial=0
            )
        # A p-value of 0 was rounded from one of at most half the next smallest.
        if (p == 0).any():
            bound = min(p[p > 0].min(initial=1.0), 0.01)
            theirs = np.where(p == 0, np.minimum(theirs, -scipy.special.ndtri(bound / 2)), theirs)
        odd = np.flatnonzero(larger | smaller)
        low, high = (
            _as_normal(each, None if dof is None else dof[odd])
            for each in _z_limits(entries, rows[odd], description)
        )
        odd = odd[np.where(larger[odd], _exceeds(low, theirs[odd]), _exceeds(theirs[odd], high))]
    if len(odd):
        first = odd[0]
        implied = 2 * scipy.special.stdtr(np.inf if dof is None else dof[first], -t[first])
        warn(
            f"The table's own p-values ({quote(column.name)}) disagree with the estimates and "
            f"standard errors {entries.name(rows[odd])}: the first is {p[first]:.2g}, but they "
            f"give {implied:.2g}. The result uses the standard errors. If the table used t tests, "
            "pass dof=. If it used a better test, pass the standard errors that it implies, "
            "se=abs(estimate) / scipy.stats.norm.isf(p / 2). If it tests something else, drop "
            "the column."
        )
