"""The data and the measures that the speed benchmarks share."""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable

import numpy as np
import pandas as pd

import pdzoom  # noqa: F401 - Registers the accessor.
from benchmarks.common import best_times, duration

MILLION = 10**6
# The work, what it is set beside, both their measures as text, their ratio, and its target.
Line = tuple[str, str, str, str, float, float]


def candidates(sizes: list[int], spread: float, seed: int = 0) -> pd.DataFrame:
    """Return shuffled groups of these sizes."""
    rng, count = np.random.default_rng(seed), sum(sizes)
    frame = pd.DataFrame(
        {"estimate": rng.normal(0, spread, count), "se": np.exp(rng.normal(0, 0.3, count))}
    )
    if len(sizes) > 1:
        frame["group"] = rng.permutation(np.arange(len(sizes)).repeat(sizes))
    return frame


def timed(
    work: str,
    ours: Callable[[], object],
    beside: str,
    theirs: Callable[[], object],
    target: float,
    **repeats: int,
) -> Line:
    """Time two tasks in turns."""
    first, second = best_times(ours, theirs, **repeats)
    return work, beside, duration(first), duration(second), first / second, target


def idxmax(frame: pd.DataFrame) -> pd.DataFrame:
    """Pick each group's winner with no correction."""
    return frame.loc[frame.groupby("group").estimate.idxmax()]


def peak(task: Callable[[], object]) -> float:
    """Return a task's extra peak memory in MB."""
    tracemalloc.start()
    task()
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size / 1e6
