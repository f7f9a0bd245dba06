"""Warnings that the design could be stated so as to answer the question better."""

from __future__ import annotations

import numpy as np
import scipy

from pdzoom.checks.messages import warn
from pdzoom.core.contest import Settings
from pdzoom.core.questions.table import Question
from pdzoom.data.entries import Entries

# Variances can be shared usefully between this many candidates.
_MANY = 10
# It is advised where Bonferroni's t is this many times the normal critical value.
_SEVERAL_TIMES = 3.0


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
    if not entries.poolable or entries.diagnostics is None or groups.sizes.max() < _MANY:
        return
    largest = int(groups.sizes.argmax())
    start, count = groups.starts[largest], groups.sizes[largest]
    size = max(float(np.median(entries.diagnostics.moments.size[start : start + count])), 2.0)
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
