"""Warnings about an answer that the input suggests may mislead."""

from __future__ import annotations

import math

import numpy as np
import scipy

from pdzoom.checks.messages import warn
from pdzoom.core.noise.samples import autocorrelation
from pdzoom.core.numerics.typing import Floats, Ints
from pdzoom.core.questions.answer import Answer
from pdzoom.data.entries import Entries
from pdzoom.data.moments import Diagnostics

# The signs of this many contenders are averaged. A sign counts if it is beyond chance for even
# one series, since the contenders may all move together.
_ENOUGH, _CLEAR = 2000, 3.0
_ROUNDING, _FEWEST_BEYOND = 1e-13, 25


def _mean(values: Floats) -> float:
    usable = values[np.isfinite(values)]
    return float(usable.mean()) if len(usable) else 0.0


def _warn_of_ignored_autocorrelation(diagnostics: Diagnostics) -> None:
    series, lag = diagnostics.moments.series, diagnostics.moments.lag(diagnostics.fitted)
    if series is None or lag is None or not np.isfinite(lag).any():
        return
    correlation, pairs = _mean(lag), series.pairs[np.isfinite(lag)].mean()
    if correlation > max(0.1, _CLEAR * np.sqrt(max(pairs - 1, 1) / (pairs * (pairs + 2)))):
        blocks = ", or block=n to average runs of n samples" * (diagnostics.fitted == 1)
        warn(
            "The contenders' samples are autocorrelated or trending (lag-1 correlation "
            f"{correlation:.2f}), so their standard errors are too small. Pass serial=True to "
            f"allow for memory{blocks}. Neither cures a trend: see from_trend()."
        )


def _warn_of_departures_from_ar1(diagnostics: Diagnostics) -> None:
    pattern, size = diagnostics.moments.pattern, diagnostics.moments.size.astype(float)
    if pattern is None or (usual := _mean(size)) < 10:
        return
    first, second = _mean(pattern.first), _mean(pattern.second)
    correlation = autocorrelation.debiased(np.array([first]), np.rint([usual]), 2)
    factor, dof = autocorrelation.inflation(correlation, np.rint([usual]), 2)
    t = _mean(np.sqrt((size - 2) * pattern.explained / (1 - pattern.explained + 1e-16))) / factor
    # Under AR(1), the partial correlation at lag 2 is 0.
    partial = (second - first**2) / max(1 - first**2, 1e-9)
    # The wave's share, over what AR(1) leaves at its frequency, is an exponential variable.
    rho = float(correlation[0])
    due = 2 / usual * (1 - rho**2) / (1 - 2 * rho * _mean(pattern.turn) + rho**2)
    if scipy.special.stdtr(dof, -t)[0] < scipy.special.ndtr(-_CLEAR):
        warn(
            "The contenders' samples have a trend, which no allowance for memory cures: their "
            "mean belongs to this period alone. Take a shorter one, or ask from_trend()."
        )
    elif (seasonal := _mean(pattern.seasonal)) > max(0.1, _CLEAR**2 * due):
        warn(
            f"The contenders' samples have a cycle of seasons, {seasonal:.0%} of their variance, "
            "which no allowance for memory cures, so their standard errors may be far off. Remove "
            "it, or average whole years first, as with block=12."
        )
    elif abs(partial) > max(0.25, (_CLEAR + 1) / usual**0.5):
        warn(
            "The contenders' samples have a cycle or a long memory that AR(1) does not describe "
            f"(partial correlation {partial:.2f} at lag 2), so their standard errors may be far "
            "off. Remove a seasonal cycle, or average whole cycles first, as with block=12."
        )
    elif correlation[0] >= 0.999 * autocorrelation.strongest(np.rint([usual]))[0]:
        warn(
            "The contenders' samples remember more than so short a series can measure, so their "
            "standard errors may be too small. Use a longer record, or state serial= as a number."
        )


def _warn_of_samples(entries: Entries, diagnostics: Diagnostics, contenders: Ints) -> None:
    if diagnostics.too_skewed is not None and len(
        rows := contenders[diagnostics.too_skewed[contenders]]
    ):
        warn(
            f"The samples are too skewed to correct ({entries.name(rows)}), so the intervals may "
            "be too short. Pass bounds=(low, high) if the values have limits, or take their "
            "logarithm if that is a scale you care about."
        )
    some = diagnostics.map(lambda values: values[contenders[:: len(contenders) // _ENOUGH + 1]])
    with np.errstate(all="ignore"):
        if diagnostics.autocorrelated:
            _warn_of_departures_from_ar1(some)
        else:
            _warn_of_ignored_autocorrelation(some)


def _as_good_as_known(entries: Entries, rows: Ints) -> Ints:
    """Return the rows whose error is 0, or only the rounding of their group's numbers."""
    x, se, groups = entries.contest.x, entries.contest.se, entries.contest.groups
    if not len(rows) or se.min() > _ROUNDING * max(x.max(), -x.min(), se.max()):
        return rows[:0]
    size = groups.max(np.maximum(np.abs(x), se) * np.isin(np.arange(len(x)), rows))
    rows = rows[se[rows] <= _ROUNDING * size[groups.owner[rows]]]
    return rows[~np.isin(entries.sources(rows), entries.baselines)]


def warn_of_few_draws(draws: int, alpha: float) -> None:
    """Warn if so few draws lie beyond the quantile that the promise suffers."""
    if draws * alpha < _FEWEST_BEYOND:
        warn(
            f"draws={draws} is too few to keep the error level {alpha:.3g}. Pass at least "
            f"{math.ceil(_FEWEST_BEYOND / alpha):,}, or leave it out."
        )


def diagnose(entries: Entries, answer: Answer) -> None:
    """Issue each warning that this answer deserves."""
    diagnostics, known = entries.diagnostics, _as_good_as_known(entries, answer.contenders)
    if diagnostics and diagnostics.constant is not None and diagnostics.constant.any():
        warn(
            "Some samples do not vary, so their standard error is exactly 0 "
            f"({entries.name(diagnostics.constant.nonzero()[0])}) and their value is treated as "
            "known. "
            "If they only happen to agree, as few or rounded samples can, pass bounds=(low, high)."
        )
    elif len(known):
        size = "0 but for rounding" if entries.contest.se[known].any() else "exactly 0"
        warn(
            f"A contender has a standard error of {size} ({entries.name(known)}), so its "
            "value is treated as known. That is often an artefact, such as a perfect score or "
            "a baseline row. For rates, use from_counts(successes, trials)."
        )
    if len(answer.near_ties):
        warn(
            f"The winner is nearly tied ({entries.name(answer.near_ties)}). An interval that "
            "conditions on who won is then very wide, or far from the estimate. "
            'method="zoom" has no such trouble; choose the method before looking at the data.'
        )
    if diagnostics:
        _warn_of_samples(entries, diagnostics, answer.contenders)
