"""The one table of questions, and how each is put to many groups in either direction."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pdzoom.core.contest import Contest, Noise, Settings
from pdzoom.core.corrections.methods import require
from pdzoom.core.noise.tails import Normal
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.questions import differences, planning, selected, shrinkage, significance
from pdzoom.core.questions.answer import NO_ROWS, VALUES, Answer, Columns, joined
from pdzoom.core.questions.significance import require_known_errors
from pdzoom.core.regions.importance import serves_most

# Rows worked on at a time: few enough to stay in the cache, or to keep their draws in memory.
_BLOCK, _SHARED_DRAWS_BLOCK, _SIMULATED_BLOCK = 1 << 17, 4096, 512


@dataclass(frozen=True)
class Question:
    """A function of a contest and the settings, and of any arguments that are ``given``."""

    answer: Callable[..., Answer]
    #: The question that a correction must answer to be its ``method``, if it takes one.
    corrected_as: str = ""
    #: What ``attrs`` call its method, if it takes none.
    method: str = "differences"
    #: Whether it is about each group's best value, and not about the candidates in its rows.
    of_group: bool = False
    #: Whether it compares by differences, and so reads the raw samples where there are any.
    paired: bool = False
    #: Whether it takes all groups at once and with their own signs, whichever direction is best.
    whole: bool = False
    #: A last step, once the columns are on the natural scale.
    finish: Callable[[Columns], Columns] = dict

    def given(self, **arguments: object) -> Question:
        """Return the question with its own arguments filled in."""
        return replace(self, answer=partial(self.answer, **arguments))


QUESTIONS = {
    "winner": Question(selected.winner, "winner"),
    "top_k": Question(selected.top_k, "top_k"),
    "identity_set": Question(selected.identity_set, "identity_set"),
    "contenders": Question(selected.contenders, "identity_set"),
    "near_winners": Question(selected.near_winners, "near_winners"),
    "leaders": Question(selected.leaders, "winner"),
    "best_value": Question(selected.best_value, "best_value", of_group=True),
    "compare": Question(selected.compare, "winner", finish=selected.with_width),
    "shortlist": Question(differences.shortlist, paired=True),
    "shortlisted": Question(differences.shortlisted, paired=True),
    "ranks": Question(differences.ranks, paired=True),
    "shrink": Question(shrinkage.shrink, method="empirical Bayes", whole=True),
    "plan": Question(planning.plan, method="posterior predictive", paired=True, whole=True),
    "significant": Question(significance.significant, method="conditional", whole=True),
    "discovered": Question(significance.discovered, whole=True),
}


def _in_blocks(question: Question, contest: Contest, settings: Settings) -> Answer:
    groups, limit = contest.groups, _BLOCK
    if contest.noise.simulated and not question.paired:
        limit = _SHARED_DRAWS_BLOCK if serves_most(contest, settings) else _SIMULATED_BLOCK
    if groups.count == 0:
        # A stand-in candidate shows which columns there are, and their types.
        one = Contest(np.zeros(1), np.ones(1), Segments.single(1), Noise.of(Normal(), True))
        columns = {
            name: values[:0] for name, values in question.answer(one, settings).columns.items()
        }
        return Answer(NO_ROWS, columns, NO_ROWS)
    if groups.count == 1 or question.whole or len(contest.x) <= limit:
        return question.answer(contest, settings)
    parts = []
    for some, rows in groups.blocks(limit):
        answer = question.answer(contest.take(rows, Segments(groups.sizes[some])), settings)
        parts.append((np.arange(rows.start, rows.stop), answer))
    return joined(parts)


def ask(question: Question, contest: Contest, settings: Settings) -> Answer:
    """Put a question to every group, for whichever direction is best."""
    if settings.by_z:
        require_known_errors(contest)
        answer = ask(question, contest.standardised(), replace(settings, by_z=False))
        unit = contest.standard_error[answer.rows]
        limits = {k: v * unit for k, v in answer.columns.items() if k in VALUES}
        return replace(answer, columns=answer.columns | limits)
    if question.corrected_as:
        require(contest, settings)
    # Known values and empty tails give infinities and 0/0 by design; each is dealt with in place.
    with np.errstate(all="ignore"):
        if question.whole:
            return _in_blocks(question, contest, settings)
        answer = _in_blocks(question, contest.facing(settings.best), settings)
    if settings.best == "max" or (settings.best == "abs" and question.of_group):
        return answer
    flipped = settings.best == "min" or contest.x[answer.rows] < 0
    columns = {
        name: np.where(flipped, -answer.columns[VALUES[name]], values) if name in VALUES else values
        for name, values in answer.columns.items()
    }
    return replace(answer, columns=columns)
