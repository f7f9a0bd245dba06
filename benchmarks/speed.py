"""What a corrected answer costs beside an uncorrected one. ``--write`` updates the docs."""

from __future__ import annotations

import argparse
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from benchmarks import cliffs, paths
from benchmarks.common import best_times, duration, machine, publish, table
from benchmarks.timing import MILLION, Line, candidates, idxmax, peak, timed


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
        yield averaged(work, ours, "`nlargest`", plain, 2.5, rounds=20, calls=20)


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
    yield timed("`import pdzoom`", ours, "pandas and xarray", theirs, 1.5, rounds=15)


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


def _chained(*parts: Callable[[], Iterator[Line]]) -> Callable[[], list[Line]]:
    return lambda: [line for part in parts for line in part()]


#: Each is a table of the docs.
TABLES = {
    "groups": grouped,
    "single": _chained(single, joint, importing),
    "ways": paths.ways_in,
    "designs": paths.designs,
    "questions": paths.questions,
    "dependence": paths.dependence,
    "maps": paths.maps,
    "scaling": _chained(scaling, paths.scaling),
    "memory": _chained(memory, paths.memory),
    "cliffs": cliffs.sweep,
}


def main() -> None:
    """Make all tables, or those that are named, and fail if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=", ".join(TABLES))
    parser.add_argument("--write", action="store_true")
    arguments, missed = parser.parse_args(), False
    for name in arguments.tables or TABLES:
        rows = []
        for work, beside, ours, _, ratio, target in TABLES[name]():
            shown = f"{ratio:.2g}" if ratio < 1 else f"{ratio:,.{1 + (ratio < 2)}f}"
            rows.append(
                (work, ours, beside, shown, f"{target:,g}" + " (missed)" * (ratio > target))
            )
            missed |= ratio > target
        text = table(["work", "takes", "beside", "ratio", "target"], rows)
        publish("speed.md", name, text, arguments.write)
    publish("speed.md", "machine", machine(), arguments.write)
    sys.exit(missed)


if __name__ == "__main__":
    main()
