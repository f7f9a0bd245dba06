"""What a corrected answer costs beside an uncorrected one. ``--write`` updates the docs."""

from __future__ import annotations

import argparse
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

import pdzoom  # noqa: F401 - Registers the accessor.
from benchmarks.common import best_times, duration, machine, publish, table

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


def several(size: int, spread: float) -> list[pd.DataFrame]:
    """Return five data sets, since the cost of one group depends on its few leaders."""
    return [candidates([size], spread, seed) for seed in range(5)]


def averaged(
    work: str,
    ours: Sequence[Callable[[], object]],
    beside: str,
    theirs: Sequence[Callable[[], object]],
    target: float,
    **repeats: int,
) -> Line:
    """Time two tasks on each of several data sets. Return the means, and name the worst ratio."""
    times = np.array([best_times(*pair, **repeats) for pair in zip(ours, theirs, strict=True)])
    (first, second), worst = times.mean(axis=0).tolist(), (times[:, 0] / times[:, 1]).max()
    work = f"{work} (worst {worst:.1f})"
    return work, beside, duration(first), duration(second), first / second, target


def idxmax(frame: pd.DataFrame) -> pd.DataFrame:
    """Pick each group's winner with no correction."""
    return frame.loc[frame.groupby("group").estimate.idxmax()]


def grouped() -> Iterator[Line]:
    """Many small groups, alone and around a large one."""
    for s in (3, 8):
        frame = candidates([10] * 100_000, s)
        ours, plain = partial(frame.zoom.winner, by="group"), partial(idxmax, frame)
        yield timed(f"`winner(by=…)`, 100,000 groups of 10, s = {s}", ours, "`idxmax`", plain, 10)
        yield timed("the same with `dof=20`", partial(ours, dof=20), "normal tails", ours, 4)
        frame = candidates([500_000] + [10] * 50_000, s)
        ours, plain = partial(frame.zoom.winner, by="group"), partial(idxmax, frame)
        yield timed(f"500,000 among 50,000 groups of 10, s = {s}", ours, "`idxmax`", plain, 15)


def single() -> Iterator[Line]:
    """One group, very large or small."""
    erfc = partial(special.erfc, np.random.default_rng(0).uniform(0, 4, MILLION))
    for s in (3, 30):
        zoom = candidates([MILLION], s).zoom
        for name in ("winner", "identity_set"):
            yield timed(f"`{name}()`, a million, s = {s}", getattr(zoom, name), "`erfc`", erfc, 8)
    for s in (3, 8, 0.1):
        frames = several(MILLION, s)
        everyone = all(len(frame.zoom.identity_set()) == MILLION for frame in frames)
        work = f"`near_winners()`, a million, s = {s}" + ", all contenders" * everyone
        ours = [frame.zoom.near_winners for frame in frames]
        sorts = [partial(frame.sort_values, "estimate") for frame in frames]
        yield averaged(work, ours, "`sort_values`", sorts, 5, rounds=3)
    for s in (3, 8):
        frames, work = several(100, s), f"`winner()`, 100 rows, s = {s}"
        ours = [frame.zoom.winner for frame in frames]
        plain = [partial(frame.nlargest, 1, "estimate") for frame in frames]
        yield averaged(work, ours, "`nlargest`", plain, 2, rounds=20, calls=20)


def grid_search(x: np.ndarray, cov: np.ndarray, alpha: float, draws: int) -> tuple[float, float]:
    """Follow the paper: test 1,000 values on each side of the winner against the same draws."""
    noise = np.abs(np.random.default_rng(0).multivariate_normal(0 * x, cov, draws))
    widest, best = np.quantile(noise.max(axis=1), 1 - alpha), x.max()
    accepted = []
    for value in np.linspace(best - widest, best + widest, 2000):
        gaps = np.maximum(value - x, 0) / 3
        gaps[x.argmax()] = 0
        if abs(best - value) <= np.quantile((noise * (noise > gaps)).max(axis=1), 1 - alpha):
            accepted.append(value)
    return min(accepted), max(accepted)


def joint() -> Iterator[Line]:
    """A covariance matrix."""
    cov = 0.5 + 0.5 * np.eye(1000)
    for s in (3, 8):
        frame = candidates([1000], s)[["estimate"]]
        ours = partial(frame.zoom.winner, cov=cov, draws=10_000)
        (first,), start = best_times(ours), time.perf_counter()
        ends = grid_search(frame["estimate"].to_numpy(), cov, 0.05, 10_000)
        second = time.perf_counter() - start
        np.testing.assert_allclose(ours()[["ci_lower", "ci_upper"]].iloc[0], ends, atol=0.1)
        work = f"`winner(cov=…)`, 1,000 candidates, s = {s}"
        yield work, "the paper's grid", duration(first), duration(second), first / second, 0.01


def importing() -> Iterator[Line]:
    """A fresh interpreter each time."""
    ours, theirs = (
        partial(subprocess.run, [sys.executable, "-c", f"import {names}"], check=True)
        for names in ("pdzoom", "pandas, xarray")
    )
    yield timed("`import pdzoom`", ours, "pandas and xarray", theirs, 1.3, rounds=15)


def scaling() -> Iterator[Line]:
    """Ten times the input."""
    for s in (3, 8):
        large, small = (
            [frame.zoom.winner for frame in several(size, s)] for size in (MILLION, MILLION // 10)
        )
        yield averaged(f"`winner()`, a million rows, s = {s}", large, "a tenth", small, 13)
        large, small = (
            partial(candidates([10] * count, s).zoom.winner, by="group")
            for count in (100_000, 10_000)
        )
        yield timed(f"`winner(by=…)`, 100,000 groups, s = {s}", large, "a tenth", small, 13)


def peak(task: Callable[[], object]) -> float:
    """Return a task's extra peak memory in MB."""
    tracemalloc.start()
    task()
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size / 1e6


def memory() -> Iterator[Line]:
    """Peak memory beyond the input."""
    one, many = candidates([MILLION], 3).zoom, candidates([10] * 100_000, 3).zoom
    for work, task in [
        ("`winner()`", one.winner),
        ("`winner(by=…)`", partial(many.winner, by="group")),
        ("`near_winners()`", one.near_winners),
        ("`near_winners()`, all contenders", candidates([MILLION], 0.1).zoom.near_winners),
    ]:
        size = peak(task)
        yield (
            f"memory of {work}, a million rows",
            "two columns",
            f"{size:.0f} MB",
            "16 MB",
            size / 16,
            10,
        )
    zoom, cov = candidates([1000], 3)[["estimate"]].zoom, 0.5 + 0.5 * np.eye(1000)
    more, fewer = (peak(partial(zoom.winner, cov=cov, draws=count)) for count in (200_000, 10_000))
    work = "memory of `winner(cov=…)`, 200,000 draws"
    yield work, "10,000 draws", f"{more:.0f} MB", f"{fewer:.0f} MB", more / fewer, 2


def main() -> None:
    """Run all parts, or those that are named, and fail if a target is missed."""
    parts = {part.__name__: part for part in (grouped, single, joint, importing, scaling, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    lines = [line for name in arguments.parts or parts for line in parts[name]()]
    rows = [
        (
            work,
            ours,
            beside,
            theirs,
            f"{ratio:.2g}" if ratio < 1 else f"{ratio:.1f}",
            f"{target:g}" + " (missed)" * (ratio > target),
        )
        for work, beside, ours, theirs, ratio, target in lines
    ]
    text = table(["work", "takes", "beside", "which takes", "ratio", "target"], rows)
    publish("speed.md", "speed", f"{text}\n\n{machine()}", arguments.write)
    sys.exit(any(ratio > target for *_, ratio, target in lines))


if __name__ == "__main__":
    main()
