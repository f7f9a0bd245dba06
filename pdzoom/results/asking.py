"""Put a question to checked input: split α, warn, and return to the natural scale."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

import numpy as np

from pdzoom.core.engine.contest import Settings
from pdzoom.core.numerics.typing import Array
from pdzoom.core.questions.answer import VALUES, Answer
from pdzoom.core.questions.dispatch import ask
from pdzoom.core.questions.selected import comparable
from pdzoom.core.questions.table import QUESTIONS, Question
from pdzoom.data.entries import Entries
from pdzoom.results.cautions import caution
from pdzoom.results.progress import Progress


def _natural(
    answer: Answer, entries: Entries, settings: Settings, of_best: bool
) -> dict[str, Array]:
    """Return the columns on the natural scale; for the best value, after its estimate."""
    x, estimate = entries.contest.x[answer.rows], entries.estimate[answer.rows]
    scale = entries.scale
    if of_best and settings.best == "abs":
        scale = scale.of_magnitudes()
        x, estimate = np.abs(x), np.where(x < 0, scale.to_natural(-x), estimate)
    # An end that is the estimate itself must not pick up rounding on its way back.
    columns = answer.columns | {
        name: np.where(values == x, estimate, scale.to_natural(values))
        for name, values in answer.columns.items()
        if name in VALUES
    }
    return {"estimate": estimate} | columns if of_best else columns


def put(question: Question, entries: Entries, settings: Settings, family: int = 0) -> Answer:
    """Answer a question. ``family`` is the number of groups, if these are only some of them."""
    contest = entries.contest
    if settings.familywise:
        settings = replace(settings, alpha=settings.alpha / max(family, contest.groups.count, 1))
    if contest.noise.law is None:
        answer = ask(question, contest, settings)
    else:
        with closing(Progress(contest.groups.count, settings.progress)) as progress:
            watched = replace(settings, advance=progress.advance, memo={})
            answer = ask(question, contest, watched)
    caution(entries, answer)

    columns = answer.columns
    if entries.scale.changes_values or question.of_group:
        columns = _natural(answer, entries, settings, question.of_group)
    return replace(answer, columns=question.finish(columns))


def compared(entries: Entries, settings: Settings) -> tuple[list[str], Question]:
    """Return the corrections that apply, and the question that sets them side by side."""
    names = comparable(entries.contest, settings)
    return names, QUESTIONS["compare"].given(names=names, noise=entries.assumed)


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
