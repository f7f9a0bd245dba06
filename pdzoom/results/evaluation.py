"""Put a question, or the summary's several, to checked input: split α, warn, and convert back."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

import numpy as np

from pdzoom.checks import warn
from pdzoom.core.contest import Contest, Settings
from pdzoom.core.numerics.arrays import Array
from pdzoom.core.numerics.segments import stable_order
from pdzoom.core.questions.answer import NO_ROWS, VALUES, Answer, Columns, joined
from pdzoom.core.questions.selected import comparable
from pdzoom.core.questions.table import QUESTIONS, Question, ask
from pdzoom.core.shrinkage.counts import mostly_sparse
from pdzoom.core.shrinkage.posterior import shares_a_centre
from pdzoom.data.comparable import warn_of_units
from pdzoom.data.entries import Entries, Part
from pdzoom.results.diagnostics import advise, diagnose, warn_of_few_draws, warn_of_many_small_pools
from pdzoom.results.progress import Progress

#: The question whose rows, intervals and warnings are the summary's.
INTERVALS = QUESTIONS["near_winners"]


def _natural(
    answer: Answer, entries: Entries, settings: Settings, of_best: bool
) -> dict[str, Array]:
    """Return the columns on the natural scale; for the best value, after its estimate."""
    x, estimate = entries.contest.x[answer.rows], entries.estimate[answer.rows]
    scale = entries.scale
    if of_best and settings.best == "abs":
        scale = scale.of_magnitudes()
        x, estimate = np.abs(x), np.where(x < 0, scale.to_natural(-x), estimate)
    # A limit that is the estimate itself must not pick up rounding on its way back.
    columns = answer.columns | {
        name: np.where(values == x, estimate, scale.to_natural(values))
        for name, values in answer.columns.items()
        if name in VALUES
    }
    return {"estimate": estimate} | columns if of_best else columns


def evaluate(question: Question, entries: Entries, settings: Settings, family: int = 0) -> Answer:
    """Answer a question. ``family`` is the number of groups, if these are only some of them."""
    answer = _evaluate(question, entries, settings, family)
    if len(answer.contenders):
        advise(question, entries, settings)
    if question.method == QUESTIONS["shrink"].method:
        _warn_if_nothing_shrinks(entries.contest, settings)
    return answer


def _warn_if_nothing_shrinks(contest: Contest, settings: Settings) -> None:
    stated = settings.centre is not None or settings.best == "abs"
    if contest.groups.sizes.max(initial=0) == 1 and not (stated or shares_a_centre(contest)):
        advice = "Pass center= to shrink towards a known value, such as 0 for an effect"
        if contest.groups.count > 1:
            advice += ", or leave out the grouping to shrink the candidates towards each other"
        warn(f"Nothing was shrunk, since no candidate has a rival in its group. {advice}.")


def _evaluate(question: Question, entries: Entries, settings: Settings, family: int) -> Answer:
    contest = entries.contest
    family = max(family, contest.groups.count, 1)
    if entries.parts:
        answers = [_evaluate(question, part.entries, settings, family) for part in entries.parts]
        answer = joined(
            [(part.rows, each) for part, each in zip(entries.parts, answers, strict=True)]
        )
        order = stable_order(contest.groups.owner[answer.rows])
        columns = {name: values[order] for name, values in answer.columns.items()}
        return replace(answer, rows=answer.rows[order], columns=columns)
    if settings.familywise:
        settings = replace(settings, alpha=settings.alpha / family)
        warn_of_many_small_pools(entries, family)
    if settings.centre is not None:
        settings = replace(settings, centre=entries.scale.of_argument("center", settings.centre))
    if settings.by_z and not contest.se.all() and not contest.noise.own_limits:
        raise ValueError(
            f'rank_by="z" divides by the standard error, which is 0 '
            f"{entries.name((contest.se == 0).nonzero()[0])}. Leave out what is known exactly."
        )
    paired = question.paired and contest.noise.knows_differences and not contest.noise.independent
    if settings.draws and (paired or contest.noise.simulated):
        warn_of_few_draws(settings.draws, settings.alpha)
    if (contest.noise.simulated and not question.whole) or question.paired:
        with closing(Progress(contest.groups.count, settings.progress)) as progress:
            answer = ask(question, contest, replace(settings, advance=progress.advance, memo={}))
    else:
        answer = ask(question, contest, settings)
    diagnose(entries, answer)
    if question.method == QUESTIONS["shrink"].method and mostly_sparse(contest):
        warn(
            "The counts are sparse: at their group's rate, most candidates expect less than one "
            "event, or less than one failure. So shrunk, shrunk_se and p_best are rough, though "
            "confidence intervals are not affected. Merge small candidates, or gather more data."
        )
    rows = None if question.paired else answer.rows
    if question.paired and question.whole:
        # A posterior rests on everyone's own mean, though the shortlist compares on shared units.
        rows = np.arange(len(contest.x))
    warn_of_units(entries.diagnostics, contest, entries.name, rows)

    columns = answer.columns
    if entries.scale.changes_values or question.of_group:
        columns = _natural(answer, entries, settings, question.of_group)
    return replace(answer, columns=question.finish(columns))


def compared(entries: Entries, settings: Settings) -> tuple[list[str], Question]:
    """Return the corrections that apply, and the question that sets them side by side."""
    names = comparable(entries.contest, settings)
    return names, QUESTIONS["compare"].given(names=names, noise=entries.assumed)


def planned(question: Question, entries: Entries, settings: Settings) -> Answer:
    """Answer ``plan``, if standard errors would fall with the root of the amount of data."""
    axis = entries.diagnostics and entries.diagnostics.summary.axis
    if axis and axis.model.estimand != "mean":
        raise ValueError(
            "plan() does not take trends, regressions or correlations. A longer record also "
            "changes the range of the regressor, and often the slope itself, so the precision of "
            "more data does not follow from today's. If you would repeat the same study, ask "
            "to_frame().zoom.plan()."
        )
    if "from replicates" in entries.assumed:
        raise ValueError(
            "plan() does not take replicates. Their spread is the standard error, and more of "
            "them would not reduce it. Start from the units behind them, with from_samples() or "
            "from_metric()."
        )
    # The usual advice for lone lifts is about selection, so this takes its place.
    answer = _evaluate(question, entries, settings, 0)
    if entries.contest.groups.sizes.max(initial=0) == 1:
        advice = " To let the control compete, ask plan() without versus()."
        warn(
            "No candidate has a rival in its group, so there is nothing to decide."
            + advice * (entries.contest.arms is not None)
        )
    return answer


def count_looks(settings: Settings) -> int:
    """Return between how many looks α is split, given settings as ``check`` returns them."""
    return round(settings.naive_alpha / settings.alpha)


def record(
    question: Question, settings: Settings, noise: str, has_units: bool = False
) -> dict[str, str | float | int]:
    """Return a result's ``attrs``, as values that ``concat`` and NetCDF accept."""
    if question.paired and has_units:
        noise = noise.replace("any dependence", "paired by unit")
    attrs: dict[str, str | float | int] = {
        "alpha": settings.naive_alpha,
        "method": settings.method,
        "noise": noise,
        "best": settings.best,
        "adaptive": int(settings.adaptive),
        "familywise": int(settings.familywise),
    }
    if not question.corrected_as:
        del attrs["adaptive"]
    if question.whole:
        del attrs["familywise"]
    if (looks := count_looks(settings)) > 1:
        attrs["looks"] = looks
    if settings.by_z:
        attrs["rank_by"] = "z"
    return attrs


def _without_diagnostics(entries: Entries) -> Entries:
    parts = tuple(Part(part.rows, _without_diagnostics(part.entries)) for part in entries.parts)
    return replace(entries, diagnostics=None, parts=parts)


def _quietly(question: Question, entries: Entries, settings: Settings) -> Answer:
    """Answer a further question without repeating the warnings about the input."""

    def answer(contest: Contest, settings: Settings) -> Answer:
        return replace(question.answer(contest, settings), contenders=NO_ROWS)

    return _evaluate(replace(question, answer=answer), _without_diagnostics(entries), settings, 0)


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
