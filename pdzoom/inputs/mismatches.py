"""Signs that the errors belong to another scale, level, unit or test than they are read in."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import scipy

from pdzoom.checks import listing, quote, warn
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.data.entries import Entries
from pdzoom.data.scales import SCALES
from pdzoom.inputs.column_names import is_logarithm, is_ratio, words
from pdzoom.inputs.description import Description
from pdzoom.inputs.metadata import in_units

_LIMIT_NAMES = (
    re.compile(r"\b(?:low|lower|lo|lwr|lb|ll|lcl|lci|l(?=\d\d\b)|0 025|2 5)(?![a-z])"),
    re.compile(r"\b(?:high|upper|hi|upr|ub|ul|ucl|uci|u(?=\d\d\b)|0 975|97 5)(?![a-z])"),
)
_OF_INTERVALS = re.compile(
    r"\b(?:conf|confidence|ci|cl|int|interval|limit|bound|asymp)(?![a-z])|\d"
)
_USUAL_LEVELS = (50, 68, 80, 85, 89, 90, 94, 95, 98, 99)
# The normal quantiles of 90%, 95% and 99% intervals.
_QUANTILES = np.array([1.645, 1.96, 2.576])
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


def _level_in(limits: Sequence[Any]) -> tuple[float, bool] | None:
    """Return the level that the names of an interval's limits state, and whether that is sure."""
    names = [str(v if isinstance(v, str | tuple) else getattr(v, "name", "")) for v in limits]
    lower, upper = (set(map(float, re.findall(r"\d+(?:\.\d+)?", name))) for name in names)
    for low in lower - upper:
        for whole in (1, 100):
            if 0 < low <= whole / 4 and any(abs(low + high - whole) < 1e-9 for high in upper):
                return round(1 - 2 * low / whole, 9), True
    for number in lower & upper:
        sure = all(re.search(rf"{number:g}(\.0+)? ?%", name) for name in names)
        if (sure and 50 <= number < 100) or number in _USUAL_LEVELS:
            return number / 100, sure
        if round(100 * number, 9) in _USUAL_LEVELS:
            return number, True
    return None


def _with_level(description: Description) -> Description:
    found, stated = _level_in(description.ci), description.ci_level
    if found is None or abs(found[0] - stated) < 1e-9:
        return description
    level, sure = found
    if stated == Description.ci_level and (sure or level < stated):
        return replace(description, ci_level=level)
    warn(
        f"The names of ci suggest a level of {level:g}, but it is read as {stated:g}. Pass "
        f"ci_level={level:g} if the names are right."
    )
    return description


def reconciled(description: Description, name: Hashable, units: Any = None) -> Description:
    """Return a description in line with the estimates' name and units, and warn where it is not."""
    if description.scale is None and is_ratio(name):
        warn(
            f"{quote(name)} is named like a ratio, whose standard errors are usually those of its "
            'logarithm. Pass scale="log", or scale="natural" if they are the ratio\'s own.'
        )
    if description.scale == "log" and is_logarithm(name):
        warn(
            f'{quote(name)} is named like a logarithm, and scale="log" takes its logarithm once '
            "more. Leave out scale=, or name the column of ratios."
        )
    if description.ci is not None:
        description = _with_level(description)
    transformed = description.scale not in (None, "natural")

    def converted(keyword: str, given: Any) -> Any:
        if keyword == "dof" or (transformed and keyword in ("se", "variance")):
            return given
        return in_units(given, keyword, units)

    return description.map(converted)


@lru_cache(maxsize=128)
def own_interval(labels: tuple[Hashable, ...], estimate: Hashable) -> tuple[Hashable, ...]:
    """Return the columns with the limits of this estimate's ordinary interval, if there are two."""
    own, found = words(estimate).replace(" ", ""), []
    # A result of pdzoom has corrected limits, which say nothing of the errors.
    for pattern in () if "naive_lower" in labels else _LIMIT_NAMES:
        rests = {label: pattern.subn("", words(label), count=1) for label in labels}
        named = {
            _OF_INTERVALS.sub("", rest).replace(" ", ""): label
            for label, (rest, is_limit) in rests.items()
            if is_limit and label != estimate
        }
        found += [named[subject] for subject in (own, "") if subject in named][:1]
    return tuple(found) if len(found) == 2 else ()


def _in_errors(columns: Floats, scale: str) -> Floats:
    """Return how many standard errors the two limits lie from the estimate, on a scale."""
    forward = SCALES[scale].forward
    x, low, high = forward(columns[[0, 2, 3]]) if forward else columns[[0, 2, 3]]
    return np.asarray(np.array([x - low, high - x]) / columns[1])


def _misfit(z: Floats, share: float) -> float:
    """Return by how much this share of the limits at most differs from a usual interval's."""
    errors = np.abs(np.nan_to_num(z, nan=np.inf, posinf=1e9).reshape(-1, 1) / _QUANTILES - 1)
    return float(np.quantile(np.minimum(errors, 1e9), share, axis=0).min())


def check_against_interval(
    columns: list[Floats], names: Sequence[Hashable], description: Description
) -> None:
    """Set standard errors beside the table's own interval: estimate, se, lower and upper."""
    x, se, low, high = columns
    rows = ((low < x) & (x < high) & (se > 0) & np.isfinite(high - low)).nonzero()[0]
    # An interval that does not hold the estimates is about something else.
    if description.scale == "natural" or 2 * len(rows) <= np.count_nonzero(~np.isnan(x)):
        return
    some, stated = (
        np.array([v[rows[:_ENOUGH_ROWS]] for v in columns]),
        description.scale or "natural",
    )
    error, limits = quote(names[0]), listing(names[1:])
    with np.errstate(all="ignore"):
        z = _in_errors(some, stated)
        if _misfit(z, 0.75) < 0.15:
            return
        for scale in SCALES:
            if _misfit(_in_errors(some, scale), 0.75) < 0.04:
                raise ValueError(
                    f"The table's own interval ({limits}) shows that {error} is on the {scale} "
                    f'scale, and it would be read on the {stated} one. Pass scale="{scale}".'
                )
        width, lopsided = np.median(z.mean(axis=0)), np.median(z.max(axis=0) / z.min(axis=0))
    if not 0.9 < width < (5 if description.dof is None else 15) or lopsided > 1.5:
        warn(
            f"The table's own interval ({limits}) reaches {np.median(z[0]):.3g} times {error} "
            f"below the estimate and {np.median(z[1]):.3g} above, so the two may be in other "
            f"units or on other scales. Check {error}, or pass ci=({limits}) and the scale on "
            "which that interval is symmetric."
        )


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
