"""Put a question to many groups, a block at a time, for whichever direction is best."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.corrections.methods import require
from pdzoom.core.noise.model import Noise
from pdzoom.core.noise.tails.named import Normal
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.questions.answer import NO_ROWS, VALUES, Answer, joined
from pdzoom.core.questions.significance import require_known_errors
from pdzoom.core.questions.table import Question
from pdzoom.core.regions.importance import serves_most

# Rows worked on at a time: few enough to stay in the cache, or to keep their draws in memory.
_BLOCK, _SHARED_DRAWS_BLOCK, _SIMULATED_BLOCK = 1 << 17, 4096, 512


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
        limits = {k: v * contest.se[answer.rows] for k, v in answer.columns.items() if k in VALUES}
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
