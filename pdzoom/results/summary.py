"""The leaderboard: the answers to several questions, side by side."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.questions.answer import NO_ROWS, Answer, Columns
from pdzoom.core.questions.table import QUESTIONS, Question
from pdzoom.data.entries import Entries, Part
from pdzoom.results.evaluation import evaluate

#: The question whose rows, intervals and warnings are the summary's.
INTERVALS = QUESTIONS["near_winners"]


def _without_diagnostics(entries: Entries) -> Entries:
    parts = tuple(Part(part.rows, _without_diagnostics(part.entries)) for part in entries.parts)
    return replace(entries, diagnostics=None, parts=parts)


def _quietly(question: Question, entries: Entries, settings: Settings) -> Answer:
    """Answer a further question without repeating the warnings about the input."""

    def answer(contest: Contest, settings: Settings) -> Answer:
        return replace(question.answer(contest, settings), contenders=NO_ROWS)

    return evaluate(replace(question, answer=answer), _without_diagnostics(entries), settings)


def summary(entries: Entries, settings: Settings, n: int | None) -> Answer:
    """Answer with the n best of each group, and all that can be said about each."""
    leaders = evaluate(INTERVALS.given(n=n), entries, settings)

    def for_leaders(answer: Answer, *names: str) -> Columns:
        place = np.zeros(len(entries.estimate), dtype=np.intp)
        place[answer.rows] = np.arange(len(answer.rows))
        return {name: answer.columns[name][place[leaders.rows]] for name in names}

    columns = for_leaders(leaders, "rank", "ci_lower", "ci_upper")
    if settings.best != "abs":
        ranks = _quietly(QUESTIONS["ranks"].given(simultaneous=True), entries, settings)
        listed = _quietly(QUESTIONS["shortlisted"], entries, settings)
        columns |= for_leaders(ranks, "rank_lower", "rank_upper")
        columns["shortlisted"] = np.isin(leaders.rows, listed.rows)
    shrunk = _quietly(QUESTIONS["shrink"].given(n=n), entries, settings)
    return replace(leaders, columns=columns | for_leaders(shrunk, "shrunk", "p_best"))
