"""Warnings about an answer that the input suggests may mislead."""

from __future__ import annotations

import math

import numpy as np
import scipy

from pdzoom.checks import warn
from pdzoom.core.contest import Settings
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.questions.answer import Answer
from pdzoom.core.questions.table import Question
from pdzoom.data.comparable import warn_of_skew
from pdzoom.data.entries import Entries
from pdzoom.data.evidence import Diagnostics
from pdzoom.samples.moments import Moments
from pdzoom.samples.summary import Summary
from pdzoom.samples.time import Fit, TimeAxis, TimePattern, slowest_share

# The signs of this many contenders are averaged. A sign counts if it is beyond chance for even
# one series, since the contenders may all move together.
_ENOUGH, _CLEAR = 2000, 3.0
_ROUNDING, _FEWEST_BEYOND = 1e-13, 25
# Shorter series cannot tell a trend from autocorrelation, so only a large adjustment is named.
_FEWEST_TIMES, _LARGE_FACTOR = 10, 2
# Seasons matter beyond this share of the variance, and can be fitted if they come about twice.
_SEASONAL = 0.1
_FEWEST_YEARS = 1.9
# The share of the series with the slowest shapes that draws a warning.
_MOSTLY = 0.8
# A record counts as short if it spans less than this share of a period of at least so many steps.
_SAME_PERIOD, _FEWEST_STEPS = 0.55, 9
# Among so many groups of one series, some will hide their autocorrelation.
_MANY_GROUPS = 5
# Variances can be shared usefully between this many candidates.
_MANY = 10
# It is advised where Bonferroni's t is this many times the normal critical value.
_SEVERAL_TIMES = 3.0


def _mean(values: Floats) -> float:
    usable = values[np.isfinite(values)]
    return float(usable.mean()) if len(usable) else 0.0


def _warn_of_ignored_autocorrelation(summary: Summary) -> None:
    lag = summary.lag()
    if summary.moments.pairs is None or lag is None or not np.isfinite(lag).any():
        return
    correlation = _mean(lag)
    pairs = summary.moments.pairs[np.isfinite(lag)].mean()
    if correlation > max(0.1, _CLEAR * np.sqrt(max(pairs - 1, 1) / (pairs * (pairs + 2)))):
        # Only the means of an array, which need no fit without autocorrelation, take block=.
        blocks = ", or block=n to average blocks of n samples" * (
            summary.fit is None and not summary.design
        )
        remedy = f"serial=True to adjust for autocorrelation{blocks}"
        if summary.adjusted or (summary.design and summary.design.strata.max() > 1):
            remedy = "blocks of consecutive samples as cluster="
        warn(
            "The leading candidates' samples are autocorrelated or trending (lag-1 correlation "
            f"{correlation:.2f}), so their standard errors are too small. Pass {remedy}. That does "
            "not correct for a trend: see from_trend()."
        )


def _shows_trend(explained: Floats, size: Floats, rho: float) -> bool:
    """Test the typical series for a trend, with the effective size that AR(1) leaves it."""
    effective = max(_mean(size) * (1 - rho) / (1 + rho) - 2, 1)
    t = _mean(np.sqrt(explained / (1 - explained + 1e-16))) * effective**0.5
    return bool(scipy.special.stdtr(2 * effective, -t) < scipy.special.ndtr(-_CLEAR))


def _shows_seasons(axis: TimeAxis, share: float, size: float, rho: float) -> bool:
    """Test the wave's share: over what AR(1) leaves at its frequency, it is exponential."""
    design = axis.model.design
    if design.phase is None or design.season is not None:
        return False
    step = np.median(np.diff(design.phase[int(axis.start[0]) :][: min(int(size), _ENOUGH)]))
    due = 2 / size * (1 - rho**2) / (1 - 2 * rho * np.cos(step) + rho**2)
    return bool(step * size > _FEWEST_YEARS * 2 * np.pi and share > max(_SEASONAL, _CLEAR**2 * due))


def _lag_one(first: float, size: float) -> float:
    """Undo the bias of a lag-1 correlation about a line, which is about -(1 + 4ρ) / n."""
    return (first * size + 1) / (size - 4)


def _warn_of_slow_variation(axis: TimeAxis, fit: Fit, size: Floats) -> None:
    pattern = fit.pattern
    # A constant series has no pattern, so its length must not count.
    size = size[np.isfinite(pattern.explained)]
    usual = _mean(size)
    if usual < _FEWEST_TIMES:
        return
    rho = min(max(_lag_one(_mean(pattern.lag), usual), 0), 1 - 1 / usual)
    if _shows_seasons(axis, _mean(pattern.seasonal), usual, rho):
        warn(
            "The leading candidates' samples have a seasonal cycle "
            f"({_mean(pattern.seasonal):.0%} of their variance about a line), so their standard "
            'errors may be far off. Label them with dates and pass season="month", or '
            'season="dayofyear" for daily data; or average whole years.'
        )
    elif axis.model.estimand == "mean" and _shows_trend(pattern.explained, size, rho):
        warn(
            "The leading candidates' samples have a trend, so their mean depends on the period, "
            "and no adjustment for autocorrelation corrects that. Take a shorter period, or "
            "estimate the trends with from_trend()."
        )
    elif fit.spectrum and slowest_share(fit.spectrum) > _MOSTLY:
        may_be_seasons = axis.model.design.season is None and _mean(pattern.seasonal) > _SEASONAL
        hint = " If the drift is that of the seasons, pass season=." if may_be_seasons else ""
        warn(
            "The leading candidates' samples drift as a random walk does: their autocorrelation "
            "lasts for much of the record, so their standard errors may be too small. Use a "
            f"longer record, or ask about the changes from one time to the next.{hint}"
        )


def _warn_of_short_series(moments: Moments, axis: TimeAxis, fit: Fit, se: Floats) -> None:
    """Warn if the means of a few times have far larger standard errors than the usual ones."""
    if _mean(moments.size) >= _FEWEST_TIMES or axis.model.estimand != "mean" or not fit.spectrum:
        return
    usual = np.sqrt(moments.squares / (moments.size - fit.terms) / fit.leverage)
    if (factor := _mean(se / usual)) > _LARGE_FACTOR:
        warn(
            f"The leading candidates have about {_mean(moments.size):.0f} times each, with a trend "
            f"or strong autocorrelation, which makes their standard errors {factor:.0f} times the "
            "usual ones and the intervals very wide. Use a longer record, estimate the trends "
            "with from_trend(), or pass serial=False if the times are independent."
        )


def _warn_of_periods(entries: Entries, pattern: TimePattern, contenders: Ints) -> None:
    """Warn if a contender's record spans much less of the time than those of its rivals do."""
    groups, start, end = entries.contest.groups, pattern.start, pattern.end
    if not len(contenders) or (start.min() == start.max() and end.min() == end.max()):
        return
    among, first, last = groups.owner[contenders], start[contenders], end[contenders]
    earliest, latest = np.full(groups.count, np.inf), np.full(groups.count, -np.inf)
    np.minimum.at(earliest, among, first)
    np.maximum.at(latest, among, last)
    # One that stands alone may have won by its period, so it is set against the whole group.
    alone = np.bincount(among, minlength=groups.count) == 1
    period = np.where(alone, groups.max(end) - groups.min(start), latest - earliest)[among]
    share = (last - first + 1) / (period + 1)
    if (short := (share < _SAME_PERIOD) & (period >= _FEWEST_STEPS)).any():
        rows = contenders[short][np.argsort(-entries.estimate[contenders[short]], kind="stable")]
        warn(
            "The leading candidates' records cover different periods: some span as little as "
            f"{share[short].min():.0%} of the time that the others do ({entries.name(rows)}). "
            "Each estimate depends on its own period, and that may decide who wins. Select a "
            "period that all cover, or leave out the short records."
        )


def _warn_of_samples(entries: Entries, diagnostics: Diagnostics, contenders: Ints) -> None:
    warn_of_skew(diagnostics, entries.name, contenders)
    rows = contenders[:: len(contenders) // _ENOUGH + 1]
    some = diagnostics.summary.take(rows)
    with np.errstate(all="ignore"):
        if some.axis and some.fit and some.axis.model.serial is not None:
            _warn_of_slow_variation(some.axis, some.fit, some.moments.size)
            if entries.contest.arms is None:
                _warn_of_short_series(some.moments, some.axis, some.fit, entries.se[rows])
        else:
            _warn_of_ignored_autocorrelation(some)
    if fit := diagnostics.summary.fit:
        _warn_of_periods(entries, fit.pattern, contenders)


def _as_good_as_known(entries: Entries, rows: Ints) -> Ints:
    """Return the rows whose error is 0, or only the rounding of their group's numbers."""
    x, se, groups = entries.contest.x, entries.contest.se, entries.contest.groups
    if not len(rows) or se.min() > _ROUNDING * max(x.max(), -x.min(), se.max()):
        return rows[:0]
    size = groups.max(np.maximum(np.abs(x), se) * np.isin(np.arange(len(x)), rows))
    small = se <= _ROUNDING * groups.spread(size)
    # Where most errors look like rounding, it is rather one candidate that has diverged.
    small &= groups.spread(2 * groups.sum(1.0 * small) <= groups.sizes)
    rows = rows[(small | (se <= _ROUNDING * np.abs(x)))[rows]]
    return rows[~np.isin(entries.sources(rows), entries.baselines)]


def warn_of_few_draws(draws: int, alpha: float) -> None:
    """Warn if so few draws lie beyond the quantile that coverage suffers."""
    if draws * alpha < _FEWEST_BEYOND:
        warn(
            f"draws={draws} is too few to keep the error level {alpha:.3g}. Pass at least "
            f"{math.ceil(_FEWEST_BEYOND / alpha):,}, or leave it out."
        )


def warn_of_many_small_pools(entries: Entries, family: int) -> None:
    """Warn if many groups must hold together, and each has one series to show autocorrelation."""
    groups, diagnostics = entries.contest.groups, entries.diagnostics
    fit = diagnostics and diagnostics.summary.fit
    if not diagnostics or not fit or not fit.spectrum or family < _MANY_GROUPS:
        return
    sizes = diagnostics.summary.moments.size
    few = (groups.sizes == 1).repeat(groups.sizes)
    if few.sum() < _MANY_GROUPS or (size := _mean(sizes[few])) < _FEWEST_TIMES:
        return
    rho = _lag_one(_mean(fit.pattern.lag[few]), size)
    if rho > max(0.1, _CLEAR / math.sqrt((size - 4) * few.sum())):
        warn(
            f"The series are autocorrelated (lag-1 correlation {rho:.2f} on average), but each "
            "group estimates that from its only series, and some will miss it. With "
            "familywise=True that can make the intervals too short. State serial= as a "
            "number that is as high as any group's correlation, or average blocks of times first."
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
        size = "0 up to rounding" if entries.contest.se[known].any() else "exactly 0"
        warn(
            f"A candidate that may be the best has a standard error of {size} "
            f"({entries.name(known)}), so its value is treated as known. That is often an "
            "artefact, such as a perfect score or a baseline row. For rates, use "
            "from_counts(successes, trials)."
        )
    if len(answer.near_ties):
        warn(
            f"The winner is nearly tied ({entries.name(answer.near_ties)}). An interval that "
            'conditions on who won is then very wide, or far from the estimate. method="zoom" '
            "does not have this problem; choose the method before looking at the data."
        )
    if diagnostics:
        _warn_of_samples(entries, diagnostics, answer.contenders)


def _warn_of_lone_lifts(entries: Entries) -> None:
    groups = entries.contest.groups
    if entries.contest.arms is not None and groups.count > 1 and groups.sizes.max() == 1:
        warn(
            "Every group has one lift, so nothing was corrected. To pick among the groups, as "
            "for the subgroup that benefits most, call ungroup() after versus(). For intervals "
            "that cover in all groups at once, pass familywise=True."
        )


def _warn_of_few_replicates(entries: Entries, alpha: float) -> None:
    groups = entries.contest.groups
    diagnostics = entries.diagnostics
    if diagnostics is None or not diagnostics.poolable or groups.sizes.max() < _MANY:
        return
    largest = int(groups.sizes.argmax())
    start, count = groups.starts[largest], groups.sizes[largest]
    size = max(float(np.median(diagnostics.summary.moments.size[start : start + count])), 2.0)
    level = alpha / 2 / count
    ratio = scipy.special.stdtrit(size - 1, level) / scipy.special.ndtri(level)
    if ratio >= _SEVERAL_TIMES:
        warn(
            f"With {size:g} samples each and {count:,} candidates, the critical value is "
            f"{ratio:,.0f} times the normal one, so the intervals are valid but very wide. If the "
            'candidates\' variances are alike, pass equal_var="moderated" to from_samples(); if '
            "they are equal, equal_var=True."
        )


def advise(question: Question, entries: Entries, settings: Settings) -> None:
    """Point to ``ungroup`` or ``equal_var`` where the answer suffers for want of them."""
    if not (question.whole or settings.familywise):
        _warn_of_lone_lifts(entries)
    _warn_of_few_replicates(entries, settings.naive_alpha)
