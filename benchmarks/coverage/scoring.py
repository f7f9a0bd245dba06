"""Whether an answer is right, given the true values."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

import pdzoom
from benchmarks.coverage.ways import ALPHA, Ask, Cell

QUESTIONS = {
    "winner": ("winner", {}),
    "top 3": ("top_k", {"k": 3}),
    "identity set": ("identity_set", {}),
    "set of top 3": ("identity_set", {"k": 3}),
    "near-winners": ("near_winners", {}),
    "best value": ("best_value", {}),
}
_REGIONS = ("zoom", "stepdown", "simultaneous")
_ANSWERED = {"anchored": ["winner", "top 3"], "pairwise": ["identity set"]}
_TWO_TESTS = ("zoom", "zoom_hybrid")
# Each batch of runs has its own simulation, so that no cell rests on one set of draws. There
# are fewer draws than by default, which can only lower the coverage.
_BATCH, DRAWS = 250, 999
#: A method, whether the test is adaptive, and a question; and the runs in which it was right.
Tally = tuple[tuple[str, bool, str], float]
Scorer = Callable[[Ask, np.ndarray, Cell, int], Iterator[Tally]]


def floor(runs: int, target: float = 1 - ALPHA) -> float:
    """Return the coverage that lies three simulation errors below the target."""
    return target - 3 * math.sqrt(target * (1 - target) / runs)


def runs_where(frame: pd.DataFrame, right: Any) -> pd.Series:
    """Tell for each run whether all its rows are right."""
    return pd.Series(np.asarray(right)).groupby(frame["run"].to_numpy()).all()


def inside(frame: pd.DataFrame, value: np.ndarray, prefix: str = "ci") -> np.ndarray:
    """Tell for each row whether its interval holds the value."""
    return ((frame[f"{prefix}_lower"] <= value) & (value <= frame[f"{prefix}_upper"])).to_numpy()


def right_runs(frame: pd.DataFrame, theta: np.ndarray, question: str, k: int, method: str) -> int:
    """Count the runs in which everything that the answer claims is true."""
    if question == "best_value":
        return int(inside(frame, theta.max()).sum())
    own = theta[frame["candidate"]]
    if question == "identity_set":
        # The pairwise set promises any one true best; the others promise all.
        needed = (
            theta >= np.sort(theta)[-k:][0] if method != "pairwise" else np.arange(len(theta)) == 0
        )
        return int((np.bincount(frame["run"], needed[frame["candidate"]]) == needed.sum()).sum())
    right = inside(frame, own)
    if question == "top_k":
        right = right & (((theta >= own[:, None]).sum(axis=1) <= k) | ~frame["certain"].to_numpy())
    return int(runs_where(frame, right).sum())


def _answers(ask: Ask, names: list[str], **options: Any) -> dict[str, pd.DataFrame]:
    frames: dict[str, pd.DataFrame] = {}
    for name in sorted(names, reverse=True):
        if name == "identity set" and "near-winners" in frames:
            # That frame marks the very same set, which saves a simulation.
            frames[name] = frames["near-winners"].query("contender")
        else:
            frames[name] = ask(QUESTIONS[name][0], **QUESTIONS[name][1], **options)
    return {name: frames[name] for name in names}


def score(ask: Ask, theta: np.ndarray, cell: Cell, seed: int) -> Iterator[Tally]:
    """Count the runs in which each method's answers about values are right."""
    for method in cell.methods:
        names = list(QUESTIONS) if method in _REGIONS else _ANSWERED.get(method, ["winner"])
        for adaptive in [True, False] if method in _TWO_TESTS else [True]:
            options = {"method": method, "adaptive": adaptive, "rng": seed, "draws": DRAWS}
            for name, frame in _answers(ask, names, alpha=ALPHA, **options).items():
                question, own = QUESTIONS[name]
                right = right_runs(frame, theta, question, own.get("k", 1), method)
                yield (method, adaptive, name), right
                if (method, adaptive, name) == ("zoom", True, "winner"):
                    naive = inside(frame, theta[frame["candidate"]], "naive")
                    yield ("naive", True, name), int(naive.sum())


def measure(cell: Cell, runs: int, score: Scorer = score) -> pd.DataFrame:
    """Return a cell's coverage for each method, test and question."""
    rng, right = np.random.default_rng(cell.seed), Counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pdzoom.ZoomWarning)
        for done in range(0, runs, _BATCH):
            theta, ask = cell.make(rng, min(_BATCH, runs - done), **cell.settings)
            right.update(dict(score(ask, theta, cell, cell.seed + done)))
    frame = pd.DataFrame(right.keys(), columns=["method", "adaptive", "question"])
    frame["coverage"] = np.array(list(right.values())) / runs
    settings = {name: str(value) for name, value in cell.settings.items()}
    return frame.assign(way=cell.way, assumed=cell.assumed, cell=cell.seed, **settings)
