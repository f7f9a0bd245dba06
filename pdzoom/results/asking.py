"""Put a question to checked input: split α, warn, and return to the natural scale."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from pdzoom.checks.messages import warn
from pdzoom.core import answers
from pdzoom.core.answers import Answer, Question
from pdzoom.core.engine.contest import Settings
from pdzoom.core.numerics.typing import Array
from pdzoom.data.entries import Entries
from pdzoom.results.progress import Progress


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


def _warn(entries: Entries, answer: Answer) -> None:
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


def _natural(
    answer: Answer, entries: Entries, settings: Settings, of_best: bool
) -> dict[str, Array]:
    """Return the columns on the natural scale; for the best value, after its estimate."""
    x, estimate = entries.contest.x[answer.rows], entries.estimate[answer.rows]
    scale = entries.model.scale
    if of_best and settings.best == "abs":
        scale = scale.of_magnitudes()
        x, estimate = np.abs(x), np.where(x < 0, scale.to_natural(-x), estimate)
    # An end that is the estimate itself must not pick up rounding on its way back.
    columns = answer.columns | {
        name: np.where(values == x, estimate, scale.to_natural(values))
        for name, values in answer.columns.items()
        if name in answers.VALUES
    }
    return {"estimate": estimate} | columns if of_best else columns


def put(question: Question, entries: Entries, settings: Settings, family: int = 0) -> Answer:
    """Answer a question. ``family`` is the number of groups, if these are only some of them."""
    contest = entries.contest
    if settings.familywise:
        settings = replace(settings, alpha=settings.alpha / max(family, contest.groups.count, 1))
    if contest.noise.law is None:
        answer = answers.ask(question, contest, settings)
    else:
        with closing(Progress(contest.groups.count, settings.progress)) as progress:
            watched = replace(settings, advance=progress.advance, memo={})
            answer = answers.ask(question, contest, watched)
    _warn(entries, answer)

    columns = answer.columns
    if entries.model.scale.changes_values or question is answers.best_value:
        columns = _natural(answer, entries, settings, question is answers.best_value)
    if "assumes" in columns:
        *ends, assumes = columns.items()
        columns = dict([*ends, ("width", columns["ci_upper"] - columns["ci_lower"]), assumes])
    return replace(answer, columns=columns)


def compared(entries: Entries, settings: Settings) -> tuple[list[str], Question]:
    """Return the corrections that apply, and the question that sets them side by side."""
    names = answers.comparable(entries.contest, settings)
    return names, partial(answers.compare, names=names, noise=entries.model.describe())


def record(settings: Settings, noise: str) -> dict[str, str | float | int]:
    """Return a result's ``attrs``, as values that ``concat`` and NetCDF accept."""
    return {
        "alpha": settings.naive_alpha,
        "method": settings.method,
        "noise": noise,
        "best": settings.best,
        "adaptive": int(settings.adaptive),
        "familywise": int(settings.familywise),
    }
