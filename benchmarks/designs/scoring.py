"""How often an answer is right in all that it claims, as docs/guarantees.md defines that."""

from __future__ import annotations

import numpy as np
import pandas as pd

from benchmarks.coverage.scoring import inside, right_runs, runs_where
from benchmarks.designs.inputs import Input
from benchmarks.designs.questions import Question


def on_working_scale(values: np.ndarray, question: Question, data: Input) -> np.ndarray:
    """Return values or lifts on the scale of their errors, which is that of ``max_gap``."""
    if not data.logged or (question.versus and not question.versus[1]):
        return values
    return np.log1p(values) if question.versus else np.log(values)


def oriented(values: np.ndarray, question: Question) -> np.ndarray:
    """Return values of which the largest is the best."""
    best = question.options.get("best", "max")
    return {"max": np.positive, "min": np.negative, "abs": np.abs}[best](values)


def _oriented_limits(frame: pd.DataFrame, truth: np.ndarray, question: Question) -> pd.DataFrame:
    """Mirror the intervals of the true values that ``oriented`` mirrors."""
    if "ci_lower" not in frame:
        return frame
    mirrored = question.options["best"] == "min"
    if question.name != "best_value":
        mirrored = (mirrored | (oriented(truth, question) != truth))[frame["candidate"]]
    lower, upper = frame["ci_lower"], frame["ci_upper"]
    return frame.assign(
        ci_lower=np.where(mirrored, -upper, lower), ci_upper=np.where(mirrored, -lower, upper)
    )


def _shortlist(frame: pd.DataFrame, merit: np.ndarray) -> int:
    # Of several tied, any given one is promised. The slack is for rounding in the true values.
    own, slack = frame["candidate"], 8 * np.spacing(np.abs(merit).max())
    bounded = runs_where(frame, frame["max_gap"] >= merit.max() - merit[own] - slack)
    return int(bounded[frame.loc[own == merit.argmax(), "run"]].sum())


def _ranks(frame: pd.DataFrame, merit: np.ndarray, simultaneous: bool) -> int:
    own = frame["candidate"]
    best, worst = 1 + (merit[:, None] < merit).sum(axis=1), (merit[:, None] <= merit).sum(axis=1)
    right = (frame["rank_lower"] <= best[own]) & (worst[own] <= frame["rank_upper"])
    given = own == merit.argmax()
    return int((runs_where(frame, right) if simultaneous else right[given]).sum())


def _hits(frame: pd.DataFrame, truth: np.ndarray, method: str, runs: int) -> tuple[float, int]:
    right = inside(frame, truth[frame["candidate"]])
    if method == "fcr":
        return runs - pd.Series(~right).groupby(frame["run"].to_numpy()).mean().sum(), runs
    # The hits of a run are dependent, so each run is scored on one candidate, and they take turns.
    scored = (frame["candidate"] == frame["run"] % len(truth)).to_numpy()
    return int(right[scored].sum()), int(scored.sum())


def score(frame: pd.DataFrame, question: Question, data: Input, runs: int) -> tuple[float, int]:
    """Return how many trials were right, and how many there were. A lost run counts as wrong."""
    truth, options = question.about(data.truth), question.options
    if question.name == "significant":
        return _hits(frame, truth, options["method"], runs)
    merit = oriented(truth, question)
    if question.name == "shortlist":
        return _shortlist(frame, oriented(on_working_scale(truth, question, data), question)), runs
    if question.name == "ranks":
        return _ranks(frame, merit, options["simultaneous"]), runs
    if options["method"] == "pairwise":
        return int((frame["candidate"] == merit.argmax()).sum()), runs
    frame = _oriented_limits(frame, truth, question)
    return right_runs(frame, merit, question.name, options.get("k", 1), options["method"]), runs
