"""Signs that the errors belong to another scale, level or unit than they are read in."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from pdzoom.checks.messages import listing, quote, warn
from pdzoom.core.numerics.typing import Floats
from pdzoom.data.scales import SCALES
from pdzoom.inputs.reading.column_names import is_logarithm, is_ratio, words
from pdzoom.inputs.reading.description import Description
from pdzoom.inputs.reading.metadata import in_units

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
_ENOUGH_ROWS = 1000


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
