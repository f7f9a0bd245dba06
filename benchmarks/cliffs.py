"""A sweep over both sides of each size at which the code changes its algorithm.

No step of 1%, or of one for small sizes, may change the time 5-fold or a width by over a quarter.
The larger data set of a step holds the smaller. ``python -m benchmarks.cliffs`` prints every step.
"""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from benchmarks.common import best_times, duration
from benchmarks.timing import Line

_TIME, _WIDTH = 5, 1.25
# Most steps are so short that waiting once for the processor would look like a cliff.
_cpu_times = partial(best_times, clock=time.process_time)
_QUESTIONS: dict[str, Callable[[Any], pd.DataFrame]] = {
    "winner": lambda c: c.winner(),
    "anchored": lambda c: c.winner(method="anchored"),
    "top_k": lambda c: c.top_k(2),
    "near_winners": lambda c: c.near_winners(2),
    "best_value": lambda c: c.best_value(),
    "significant": lambda c: c.significant(fdr=0.1),
    "shortlist": lambda c: c.shortlist(),
    "ranks": lambda c: c.ranks(),
    "shrink": lambda c: c.shrink(),
    "lift": lambda c: c.versus(1).winner(),
}
_ALL, _REGIONS = tuple(_QUESTIONS), ("winner", "anchored", "top_k", "lift")
_DIFFERENCES = ("winner", "shortlist", "ranks", "shrink", "lift")


def _normal(stream: int, *shape: int) -> np.ndarray:
    """Return normal numbers that stay as they are when the first axis grows."""
    return np.random.default_rng(stream).standard_normal(shape)


def _estimates(sizes: Sequence[int], **options: object) -> Any:
    """Groups of which only the last may grow. In each, the first candidate is significant."""
    frame = pd.DataFrame({"group": np.arange(len(sizes)).repeat(sizes)})
    frame.index = frame.groupby("group").cumcount().to_numpy()
    frame["se"] = np.exp(0.3 * _normal(1, len(frame)))
    frame["estimate"] = np.where(frame.index == 0, 5 * frame["se"], _normal(0, len(frame)))
    frame["dof"] = 20 + np.exp(_normal(2, len(frame)))
    return _WithOptions(frame.zoom, options | ({"by": "group"} if len(sizes) > 1 else {}))


@dataclass(frozen=True)
class _WithOptions:
    """An accessor whose questions all get these keywords."""

    zoom: Any
    options: dict[str, object]

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return partial(getattr(self.zoom, name), **self.options)


def _matrix(size: int, **options: object) -> Any:
    frame = pd.DataFrame({"estimate": _normal(0, size)})
    return _WithOptions(frame.zoom, {"cov": 0.5 + 0.5 * np.eye(size)} | options)


def _samples(size: int, units: int, groups: int = 1, **options: object) -> Any:
    """Candidates that share most of their noise, and whose means are nearly tied."""
    values = np.stack([_normal(3 + arm, units, groups) for arm in range(size)])
    # The first two means lead, since a new runner-up would widen a gap for good reason.
    means = -0.05 * np.abs(_normal(0, size, 1, groups)) * (np.arange(size) > 1)[:, None, None]
    means[0] += 0.01
    values = 0.3 * (values - values.mean(axis=1, keepdims=True)) + means + _normal(2, units, groups)
    if "bounds" in options:
        values = stats.norm.cdf(values)
    array = xr.DataArray(values, {"arm": np.arange(size)}, ["arm", "unit", "group"])
    return array.zoom.from_samples("unit", dim="arm", **options)


def _series(length: int) -> Any:
    values = _normal(0, length + 1, 200, 5)
    array = xr.DataArray(values[1:] + 0.5 * values[:-1], dims=["time", "group", "arm"])
    array = array.assign_coords(time=np.arange(length), arm=np.arange(5))
    return array.zoom.from_trend("time", dim="arm", per=length**1.5)


def _rates(size: int) -> Any:
    hits = np.random.default_rng(0).binomial(1000, 0.1, size)
    return pd.DataFrame({"hits": hits, "n": 1000}).zoom.from_counts("hits", "n", cov="independent")


_alone = partial(_estimates, cov="independent")
#: What grows, its data, the questions, and the last size below each threshold in the code.
_SWEEPS: list[tuple[str, Callable[[int], Any], Sequence[str], Sequence[int]]] = [
    (
        "candidates",
        lambda n: _estimates([n]),
        _ALL,
        (10, 40, 200, 256, 499, 999, 8000, 1 << 14, 1 << 15),
    ),
    (
        "independent candidates",
        lambda n: _alone([n]),
        _ALL,
        (10, 200, 257, 382, 500, 600, 995, 1000),
    ),
    ("candidates with own `dof`", lambda n: _estimates([n], dof="dof"), _ALL, (500, 2000)),
    ("candidates of a matrix", _matrix, _DIFFERENCES, (10, 64)),
    ("candidates of a matrix", _matrix, ("shortlist", "ranks", "shrink"), (200, 591, 915, 1000)),
    (
        "candidates of a matrix, 2,000 draws",
        partial(_matrix, draws=2000),
        ("winner",),
        (2000, 2048),
    ),
    ("rates", _rates, _DIFFERENCES, (10, 200, 1000)),
    (
        "paired candidates",
        lambda n: _samples(n, 50),
        _DIFFERENCES,
        (10, 20, 100, 200, 591, 915, 1000),
    ),
    ("candidates, `joint=True`", lambda n: _samples(n, 30, joint=True), _REGIONS, (3, 8, 29, 64)),
    ("groups", lambda n: _estimates([10] * n), _ALL, (49, 99, 200, 2048, 10_000, 13_107)),
    ("groups, `joint=True`", lambda n: _samples(8, 30, n, joint=True), ("winner",), (512,)),
    ("one of ragged groups", lambda n: _alone([*range(3, 14), n]), _ALL, (40, 200, 257, 1000)),
    ("one of ragged groups", lambda n: _estimates([3, 9] * 500 + [n]), _REGIONS, (125_000,)),
    ("units", lambda n: _samples(5, n, 200), _DIFFERENCES, (20, 200)),
    ("units, `joint=True`", lambda n: _samples(5, n, 40, joint=True), _REGIONS, (12, 19)),
    ("units, `bounds=`", lambda n: _samples(5, n, 40, bounds=(0, 1)), _DIFFERENCES, (63, 79, 127)),
    ("times of a trend", _series, ("winner", "shortlist"), (64, 511)),
    ("degrees of freedom", lambda n: _alone([10] * 100, dof=n / 100), _ALL, (399, 1999, 19_999)),
]


def _width(answer: pd.DataFrame) -> float:
    """Return how unsure an answer is of its first row, on average over the groups."""
    answer = answer.drop_duplicates("group") if "group" in answer else answer.head(1)
    for name in ("max_gap", "shrunk_se"):
        if name in answer:
            return float(answer[name].mean())
    if "rank_upper" in answer:
        return float((answer["rank_upper"] - answer["rank_lower"] + 1).mean())
    return float((answer["ci_upper"] - answer["ci_lower"]).mean())


@dataclass(frozen=True)
class _Step:
    """One question on both sides of one threshold."""

    name: str
    times: Sequence[float]
    widths: Sequence[float]


def _factor(pair: Sequence[float]) -> float:
    if pair[0] == pair[1]:
        return 1.0
    return float(np.max(pair) / np.min(pair)) if np.min(pair) > 0 else np.inf


def _steps() -> Iterator[_Step]:
    for what, make, questions, sizes in _SWEEPS:
        for size in sizes:
            larger = size + max(size // 100, 1)
            with warnings.catch_warnings(action="ignore"):
                sides = make(size), make(larger)
            for question in questions:
                tasks = [partial(_QUESTIONS[question], side) for side in sides]
                with warnings.catch_warnings(action="ignore"):
                    # This first call also fills the caches.
                    widths, times = [_width(task()) for task in tasks], _cpu_times(*tasks, rounds=1)
                    if _factor(times) > _TIME / 2:
                        times = _cpu_times(*tasks, rounds=5)
                yield _Step(f"`{question}`, {what} {size:,} to {larger:,}", times, widths)


def sweep() -> Iterator[Line]:
    """The steps that change the time and the width most, and any others that miss the target."""
    steps = list(_steps())
    for kind, shown, target in [("times", duration, _TIME), ("widths", "{:.3g}".format, _WIDTH)]:
        ranked = sorted(steps, key=lambda step, kind=kind: -_factor(getattr(step, kind)))
        for place, step in enumerate(ranked):
            pair = getattr(step, kind)
            if place < 2 or _factor(pair) > target:
                low, high = map(shown, sorted(pair))
                yield f"{kind}: {step.name}", low, high, low, _factor(pair), target


if __name__ == "__main__":
    for each in _steps():
        times, widths = _factor(each.times), _factor(each.widths)
        print(f"{each.name}: {duration(max(each.times))}, time × {times:.2f}, width × {widths:.3f}")
        sys.stdout.flush()
