"""The study of raw samples that are skewed, are 0 or 1, or have memory, with default options."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal, stats

from benchmarks.coverage import ways
from benchmarks.coverage.scoring import DRAWS, Tally, right_runs
from benchmarks.coverage.ways import ALPHA, SIZE, Ask, Cell, Data, Way

QUESTIONS = ("Student", "winner", "identity set", "near-winners", "shortlist", "width")


def score(ask: Ask, theta: np.ndarray, cell: Cell, seed: int) -> Iterator[Tally]:
    """Count the runs that are right, and set the winner's median width beside Student's."""
    ask = partial(ask, alpha=ALPHA, rng=seed, draws=DRAWS)
    near, plain = ask("near_winners"), ask("winner", plain=True)
    best = near[near["rank"] == 1]
    yield ("zoom", True, "winner"), right_runs(best, theta, "winner", 1, "zoom")
    yield ("zoom", True, "near-winners"), right_runs(near, theta, "near_winners", 1, "zoom")
    members = near[near["contender"]]
    yield ("zoom", True, "identity set"), right_runs(members, theta, "identity_set", 1, "zoom")
    if not cell.settings.get("joint"):
        yield ("differences", True, "shortlist"), float(ask("shortlist_mask")[:, 0].sum())
    yield ("naive", True, "Student"), right_runs(plain, theta, "winner", 1, "zoom")
    ours, students = ((each["ci_upper"] - each["ci_lower"]).median() for each in (best, plain))
    yield ("naive", True, "width"), len(best) * ours / (students or np.nan)


def asking(samples: np.ndarray, along: str = "unit", trend: bool = False, **stated: Any) -> Ask:
    """Pass samples along (run, sample, candidate). ``plain=True`` asks for Student's t alone."""
    zoom = xr.DataArray(samples, dims=["run", along, "candidate"]).zoom
    read = partial(
        zoom.from_trend if trend else zoom.from_samples, along, dim="candidate", **stated
    )
    both = read(), read(serial=False, **{} if trend else {"skew": False})

    def ask(question: str, plain: bool = False, **options: Any) -> pd.DataFrame:
        return getattr(both[plain], question)(**options)

    return ask


def _noise(rng: np.random.Generator, shape: str, size: tuple[int, ...]) -> np.ndarray:
    """Return noise of mean 0 and about unit variance, whose long tail points up."""
    if shape == "rare failures":
        return (rng.standard_normal(size) + 10 * ((rng.random(size) < 0.05) - 0.05)) / 2.4
    if shape == "mostly zeros":
        return rng.lognormal(size=size) * (rng.random(size) < 0.1) - 0.1 * np.exp(0.5)
    if shape == "mixed shapes":
        return _noise(rng, "exponential", size) * (-1) ** np.arange(size[-1])
    law = {
        "normal": stats.norm(),
        "t, 3 degrees": stats.t(3),
        "exponential": stats.expon(),
        "lognormal": stats.lognorm(1),
        "Beta(8, 1)": stats.beta(1, 8),
    }[shape]
    return (law.rvs(size, random_state=rng) - law.mean()) / law.std()


def shaped(rng, runs, *, truth, shape, n, tail="up", size=SIZE, joint=False) -> Data:
    """Independent samples whose long tail points up, or down and so away from the best."""
    theta = ways.true_values(truth, np.ones(size), n - 1)
    noise = _noise(rng, shape, (runs, n, size)) * (1 if tail == "up" else -1)
    return theta, asking(theta + n**0.5 * noise, joint=joint)


def answers(rng, runs, *, truth, rate, n) -> Data:
    """Right or wrong answers."""
    theta = ways.rates(truth, rate, np.full(SIZE, n))
    return theta, asking(rng.random((runs, n, SIZE)) < theta)


def board(rng, runs, *, truth, rate, n, shared, size=SIZE, joint=True) -> Data:
    """Right or wrong answers, cut from normal skills that have this correlation."""
    theta = ways.rates(truth, rate, np.full(size, n))
    ease, luck = rng.standard_normal((runs, n, 1)), rng.standard_normal((runs, n, size))
    skill = shared**0.5 * ease + (1 - shared) ** 0.5 * luck
    return theta, asking(skill < stats.norm.ppf(theta), joint=joint)


def series(rng, runs, *, truth, correlation, n, trend, joint=False) -> Data:
    """Normal AR(1) series, about a mean or a line."""
    theta, noise = ways.true_values(truth, np.ones(SIZE)), rng.standard_normal((runs, n + 60, SIZE))
    noise = signal.lfilter([1 - correlation], [1, -correlation], noise, axis=1)[:, 60:]
    course = np.arange(n)[:, None] if trend else np.ones((n, 1))
    spread = np.linalg.norm(course - trend * course.mean())
    return theta, asking(theta * course + spread * noise, "year", trend, joint=joint)


def very_few(rng, runs, *, truth, n) -> Data:
    """One best of deviation 1, and 39 rivals 12 below it of deviation 0.01."""
    theta, spread = np.append(0, np.full(39, -12.0)), np.append(1, np.full(39, 0.01))
    return theta, asking(theta + spread * rng.standard_normal((runs, n, 40)))


_way = partial(Way, truths=("all tied", "one clear"))
_BOTH, _SIZES = {"tail": ("up", "down")}, {"n": (10, 30, 200)}
_MEMORY = {"correlation": (0, 0.3, 0.5, 0.8), "n": (30, 60, 240)}


def _shape(shape: str, crossed: dict[str, Any], title: str = "", assumed: bool = True) -> Way:
    return _way(title or shape, partial(shaped, shape=shape), crossed, assumed=assumed)


WAYS = {
    "normal": _shape("normal", _SIZES),
    "heavy": _shape("t, 3 degrees", _SIZES),
    "exponential 10": _shape("exponential", _BOTH | {"n": [10]}, "exponential, n = 10"),
    "exponential": _shape("exponential", _BOTH | {"n": (30, 200)}, "… n = 30, 200"),
    "joint": _shape("exponential", _BOTH | {"n": [10], "joint": [True]}, "… with `joint=True`"),
    "lognormal": _shape("lognormal", _BOTH | _SIZES),
    "beta": _shape("Beta(8, 1)", _BOTH | _SIZES),
    "failures": _shape("rare failures", _BOTH | {"n": [30]}, "5% of 30 runs are 10σ off"),
    "answers": _way("0/1", answers, {"rate": (0.01, 0.05, 0.5, 0.95, 0.99), "n": (30, 100)}),
    "joint answers": _way(
        "… on shared questions, with `joint=True`",
        board,
        {"rate": (0.5, 0.95), "n": (30, 400), "shared": (0, 0.9, 0.99)},
    ),
    "means": _way("AR(1) means", partial(series, trend=False), _MEMORY),
    "trends": _way("AR(1) trends", partial(series, trend=True), _MEMORY),
    "joint series": _way(
        "both, with `joint=True`",
        partial(series, joint=True, correlation=0.5, n=60),
        {"trend": (False, True)},
    ),
    "very few": Way("2 to 4 samples, precise rivals", very_few, {"n": (2, 3, 4)}, truths=("",)),
    "five": _shape("lognormal", _BOTH | {"n": [5]}, "lognormal, n = 5", False),
    "two": _shape("lognormal", _BOTH | {"n": (5, 30), "size": [2]}, "… two candidates", False),
    "two failures": _shape(
        "rare failures", _BOTH | {"n": [30], "size": [2]}, "rare failures, two candidates", False
    ),
    "mixed": _shape("mixed shapes", _BOTH | {"n": (10, 30)}, "half skewed each way", False),
    "zeros": _shape("mostly zeros", _BOTH | {"n": [10]}, "90% zeros, n = 10", False),
    "more zeros": _shape("mostly zeros", _BOTH | {"n": [200]}, "… n = 200", False),
}
