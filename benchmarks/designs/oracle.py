"""An answer's width over that of an oracle, which knows the true standard errors.

The oracle measures them across the runs, and uses normal quantiles with Bonferroni's correction.
It knows those of differences only where pdzoom could, and for counts and bounded samples it too
must allow for outcomes that were not observed. A set or a range of ranks has no width, so it gets
the least factor by which the oracle's limits must grow to leave as much undecided, or to give as
large a ``max_gap``.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.coverage.ways import ALPHA
from benchmarks.designs.inputs import Input
from benchmarks.designs.questions import Question
from benchmarks.designs.scoring import on_working_scale, oriented

# An outcome of chance c is missed by n observations with chance exp(-nc), so no valid interval is
# shorter than -log(α/2) times what one observation can add. This standard error gives that width.
_UNSEEN = -np.log(ALPHA / 2) / (2 * stats.norm.isf(ALPHA / 2))


def _unseen(question: Question, data: Input) -> np.ndarray:
    """Return the standard error that stands for outcomes that were not observed."""
    grain = np.broadcast_to(data.grain, data.truth.shape)
    if question.versus:
        control, relative = question.versus
        grain = np.maximum(np.delete(grain, control), grain[control])
        grain = grain / (data.truth[control] if relative else 1)
    return _UNSEEN * grain


def _errors(estimates: np.ndarray, question: Question, data: Input) -> np.ndarray:
    """Return the standard error of each value or lift, on the working scale."""
    se = on_working_scale(question.about(estimates), question, data).std(axis=0)
    if question.versus and not data.dependence_known:
        # The worst dependence adds up what the arm and the control each contribute.
        is_control, se = np.arange(len(data.truth)) == question.versus[0], 0
        for varies in (is_control, ~is_control):
            part = question.about(np.where(varies, estimates, data.truth))
            se = se + on_working_scale(part, question, data).std(axis=0)
    se = np.hypot(se, _unseen(question, data))
    if question.options.get("method") == "stepdown" or question.options.get("adaptive") is False:
        # These give all candidates one width, as the user asked.
        return np.full(len(se), se.max())
    return se


def _of_intervals(frame: pd.DataFrame, x: np.ndarray, se: np.ndarray, limits: np.ndarray) -> float:
    radius = stats.norm.isf(ALPHA / 2 / len(se)) * se
    if "candidate" in frame:
        oracle = 2 * radius[frame["candidate"]]
    else:
        oracle = ((x + radius).max(axis=1) - (x - radius).max(axis=1))[frame["run"]]
    ratios = ((limits[:, 1] - limits[:, 0]) / oracle)[oracle > 0]
    return float(np.median(ratios)) if len(ratios) else np.nan


def _of_sets(
    frame: pd.DataFrame, x: np.ndarray, se: np.ndarray, question: Question, data: Input
) -> float:
    size, options = len(se), question.options
    behind = x[:, None] - x[:, :, None]
    by_differences = question.name != "identity_set" or options["method"] == "pairwise"
    spread, unseen = se[:, None] + se, _unseen(question, data)
    if data.dependence_known and by_differences:
        spread = np.hypot(behind.std(axis=0), np.maximum(unseen[:, None], unseen))
    z = np.where(spread > 0, behind / spread, 0)
    if question.name == "ranks":
        tests = (size - 1) * (size if options["simultaneous"] else 2)
        undecided = z.size - int((frame["rank_lower"] - 1).sum())
    else:
        tests = size - 1 if by_differences else 2 * size
        z, undecided = np.sort(z, axis=2)[..., -options.get("k", 1)], len(frame)
    needed = np.sort(z, axis=None)[undecided - 1]
    # Where most runs have a sole winner, the gaps of the others are those of their worst luck.
    unsure = frame[frame["max_gap"] > 0] if question.name == "shortlist" else frame[:0]
    if 2 * unsure["run"].nunique() > len(x):
        own = unsure["candidate"].to_numpy()
        room = (unsure["max_gap"].to_numpy()[:, None] - behind[unsure["run"], own]) / spread[own]
        room[np.arange(len(own)), own] = np.inf
        room = room.min(axis=1)[(spread[own] > 0).any(axis=1)]
        needed = np.fmax(needed, np.median(room)) if len(room) else needed
    return needed / stats.norm.isf(ALPHA / tests) if needed > 0 else np.nan


def relative_width(
    frame: pd.DataFrame, estimates: np.ndarray, question: Question, data: Input
) -> float:
    """Return the median width over the oracle's, or NaN if the answer does not show it."""
    with np.errstate(divide="ignore", invalid="ignore"):
        x = oriented(on_working_scale(question.about(estimates), question, data), question)
        se = _errors(estimates, question, data)
        if "ci_lower" not in frame:
            return _of_sets(frame, x, se, question, data)
        limits = on_working_scale(frame[["ci_lower", "ci_upper"]].to_numpy(), question, data)
        return _of_intervals(frame, x, se, limits)
