"""The study of the shortlist, the ranks and the lifts: further cells, and how they are scored."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.coverage import ways
from benchmarks.coverage.scoring import DRAWS, Tally, inside, runs_where
from benchmarks.coverage.ways import ALPHA, ERRORS, SIZE, Ask, Cell, Data, Way

TRUTHS = ("all tied", "close", "one clear", "near 4 radii")
QUESTIONS = ("shortlist", "ranks", "one rank", "best lift", "all lifts", "best ratio", "all ratios")


def score(ask: Ask, theta: np.ndarray, cell: Cell, seed: int) -> Iterator[Tally]:
    """Count the runs in which each answer is right in all that it claims."""
    options = {"alpha": ALPHA, "rng": seed, "draws": DRAWS}
    working = np.log(theta) if "scale" in cell.way else theta
    listed = ask("shortlist", **options)
    # Candidate 0 is always a true best.
    holds = listed.loc[listed["candidate"] == 0, "run"]
    gaps = listed["max_gap"] >= (working[0] - working)[listed["candidate"]] - 1e-12
    yield ("differences", True, "shortlist"), int(runs_where(listed, gaps)[holds].sum())

    best, worst = 1 + (theta[:, None] < theta).sum(axis=1), (theta[:, None] <= theta).sum(axis=1)
    for simultaneous in (True, False):
        frame = ask("ranks", simultaneous=simultaneous, **options)
        own = frame["candidate"]
        right = (frame["rank_lower"] <= best[own]) & (worst[own] <= frame["rank_upper"])
        if simultaneous:
            yield ("differences", True, "ranks"), int(runs_where(frame, right).sum())
        else:
            yield ("differences", True, "one rank"), int(right[own == 0].sum())

    # With unequal errors, the control is the most precise or the least.
    control = min(1 + cell.seed % 2, len(theta) - 1)
    for kind, truth in [
        ("lift", theta - theta[control]),
        ("ratio", theta / (theta[control] or 1) - 1),
    ]:
        if kind == "ratio" and not cell.ratios:
            continue
        lifts = partial(ask, versus=(control, kind == "ratio"), **options)
        for name, frame in [
            (f"best {kind}", lifts("winner")),
            (f"all {kind}s", lifts("near_winners", method="simultaneous")),
        ]:
            right = inside(frame, truth[frame["candidate"]])
            yield ("differences", True, name), int(runs_where(frame, right).sum())


def positive(rng, runs, *, truth, known) -> Data:
    """Values near 10 whose errors are a tenth of that, for ratios."""
    theta = 10 + ways.true_values(truth, np.ones(SIZE)) / 30
    if known == "paired":
        # Skew that shows by chance can let one control reach 0, which refuses the whole batch.
        samples = theta + 20**0.5 * ways.gaussian(rng, "0.9", runs, 20)
        return theta, ways.as_array(samples, skew=False)
    dependence = "0" if known == "independent" else "rank 2"
    frame = ways.tidy(estimate=theta + ways.gaussian(rng, dependence, runs), se=1.0)
    mixing = ways.factor(dependence)
    cov = {"nothing": None, "matrix": pd.DataFrame(mixing @ mixing.T)}.get(known, known)
    return theta, ways.asking(frame.zoom, by="run", cov=cov)


def unequal_samples(rng, runs, *, truth, error, sizes, size) -> Data:
    """Independent normal samples whose sizes take turns."""
    se, counts = ways.errors(error)[:size], np.resize(sizes, size)
    theta = ways.true_values(truth, se, min(sizes) - 1)
    samples = theta + se * counts**0.5 * rng.standard_normal((runs, max(sizes), size))
    samples[:, np.arange(max(sizes))[:, None] >= counts] = np.nan
    return theta, ways.as_array(samples, cov="independent")


def partly_shared(rng, runs, *, truth, dependence, n, lacking) -> Data:
    """Normal samples, of which each candidate lacks a share of its own."""
    theta = ways.true_values(truth, np.ones(SIZE), n - 1)
    samples = theta + n**0.5 * ways.gaussian(rng, dependence, runs, n)
    absent = rng.permuted(np.tile(np.arange(n)[:, None] < lacking * n, (runs, 1, SIZE)), axis=1)
    return theta, ways.as_long(np.where(absent, np.nan, samples))


def few_disagreements(rng, runs, *, truth, size, flips, lacking) -> Data:
    """Right or wrong answers to 100 questions, which each candidate changes only a few times."""
    behind = {"all tied": 0.0, "close": 0.017}.get(truth, 0.1) * (np.arange(size) > 0)
    shared, chance = rng.random((runs, 100, 1)) < 0.5, rng.random((runs, 100, size))
    samples = np.where(shared, chance > flips / 100 + 2 * behind, chance < flips / 100)
    samples = np.where(rng.random(samples.shape) < lacking, np.nan, samples)
    return 0.5 - behind, ways.as_array(samples)


def rare_events(rng, runs, *, truth, trials, size) -> Data:
    """Independent rates near 0.01, whose numbers of trials take turns."""
    total = np.resize(trials, size)
    theta = np.where(
        np.arange(size) > 0, {"all tied": 0.01, "close": 0.008}.get(truth, 0.002), 0.01
    )
    frame = ways.tidy(hits=rng.binomial(total, theta, (runs, size)), total=total)
    return theta, ways.asking(frame.zoom.from_counts("hits", "total", by="run", cov="independent"))


_way = partial(Way, truths=TRUTHS[:2])
WAYS = {
    name: replace(way, truths=TRUTHS, halved=True, ratios=name == "scale")
    for name, way in ways.WAYS.items()
    if not way.levels_only
} | {
    # Only lifts read joint=True, so a few cells do.
    "joint": _way(
        ways.WAYS["joint"].title,
        partial(ways.normal_samples, joint=True, error="equal"),
        {"dependence": ("0", "0.9"), "n": (4, 30)},
    ),
    "ratios": _way(
        "values near 10",
        positive,
        {"known": ("nothing", "independent", "matrix", "paired")},
        ratios=True,
    ),
    "rate ratios": _way(
        "rates of 0.2",
        partial(ways.counts, rate=0.2),
        {"trials": (100, 2000), "cov": (None, "independent")},
        ratios=True,
    ),
    "event ratios": _way(
        "30 or 500 expected events",
        ways.events,
        {"expected": (30, 500), "cov": (None, "independent")},
        ratios=True,
    ),
    "welch": _way(
        "independent samples",
        unequal_samples,
        {
            "error": ERRORS,
            "sizes": ((4, 4), (2, 30), (30, 4), (4, 30), (10, 30)),
            "size": (2, SIZE),
        },
    ),
    "partly": _way(
        "partly shared units",
        partly_shared,
        {"dependence": ("0", "0.9"), "n": (6, 30), "lacking": (0.1, 0.5)},
    ),
    "matched": _way(
        "0/1, few disagreements",
        few_disagreements,
        {"size": (2, SIZE), "flips": (0.2, 1.25, 5), "lacking": (0, 0.02)},
    ),
    "rare": _way(
        "rates of 0.01, unequal trials",
        rare_events,
        {"trials": ((20, 20_000), (20_000, 20), (200, 20_000), (20_000, 200)), "size": (2, SIZE)},
    ),
}
