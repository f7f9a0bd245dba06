"""The one table of questions: what computes each, and how its answer is to be read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from pdzoom.core.questions import differences, selected, shrinkage, significance
from pdzoom.core.questions.answer import Answer, Columns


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
    "significant": Question(significance.significant, method="conditional", whole=True),
    "discovered": Question(significance.discovered, whole=True),
}
