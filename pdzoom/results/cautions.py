"""Warnings about an answer that the input suggests may mislead."""

from __future__ import annotations

import numpy as np

from pdzoom.checks.messages import warn
from pdzoom.core.questions.answer import Answer
from pdzoom.data.entries import Entries


def _warn_of_serial_correlation(entries: Entries, answer: Answer) -> None:
    """Warn if the contenders' lag-1 autocorrelation is beyond chance for even one series."""
    if entries.serial is None:
        return
    correlation, pairs = entries.serial[:, answer.contenders]
    if (usable := np.isfinite(correlation)).any():
        correlation, pairs = correlation[usable].mean(), pairs[usable].mean()
        if correlation > max(0.1, 3 * np.sqrt(max(pairs - 1, 1) / (pairs * (pairs + 2)))):
            warn(
                "The contenders' samples are autocorrelated or trending (lag-1 correlation "
                f"{correlation:.2f}), so their standard errors are too small. Pass block=n to "
                "average runs of n samples, with n beyond the series' memory. Blocks do not "
                "cure a trend: remove it, or take a shorter period."
            )


def caution(entries: Entries, answer: Answer) -> None:
    """Issue each warning that this answer deserves."""
    known = answer.contenders[entries.contest.se[answer.contenders] == 0]
    if len(known):
        warn(
            f"A contender has a standard error of exactly 0 ({entries.name(known)}), so its "
            "value is treated as known. That is often an artefact, such as a perfect score or "
            "a baseline row. For rates, use from_counts(successes, trials)."
        )
    if len(answer.near_ties):
        warn(
            f"The winner is nearly tied ({entries.name(answer.near_ties)}). An interval that "
            "conditions on who won is then very wide, or far from the estimate. "
            'method="zoom" has no such trouble; choose the method before looking at the data.'
        )
    _warn_of_serial_correlation(entries, answer)
