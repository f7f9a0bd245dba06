"""The study of the methods for normal errors, on samples that are only just large enough.

One group that is too small refuses a whole call, so such runs are set aside by pdzoom's own rule.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import pdzoom
from benchmarks.common import table
from benchmarks.coverage.scoring import DRAWS, Tally, inside
from benchmarks.coverage.ways import ALPHA, SIZE, Cell, Way
from benchmarks.designs.noise import SHAPES
from pdzoom.core.corrections.large_samples import TOLERANCE, departures

QUESTIONS = ("conditional", "hybrid", "by z", "significant")
_P = 0.1
#: Returns the candidates of some runs.
Read = Callable[[np.ndarray], pdzoom.Candidates]


def score(read: Read, theta: np.ndarray, cell: Cell, seed: int) -> Iterator[Tally]:
    """Give the share of answers that are right, times the runs."""
    everyone = read(slice(None))
    contest, listed = everyone._table.entries.contest, everyone.to_frame()
    runs, run = contest.groups.count, contest.groups.owner
    near = departures(contest, np.arange(len(run))) <= TOLERANCE

    def share(frame: pd.DataFrame) -> float:
        return runs * inside(frame, theta[frame["candidate"]]).mean()

    allowed = near[contest.winners]
    yield ("naive", True, "allowed"), int(allowed.sum())
    for method in ("conditional", "hybrid"):
        best = read(allowed).winner(method=method, alpha=ALPHA, rng=seed, draws=DRAWS)
        yield ("normal", True, method), share(best)
    widths = (best["ci_upper"] - best["ci_lower"]) / (best["naive_upper"] - best["naive_lower"])
    yield ("naive", True, "width"), runs * widths.median()
    if not contest.noise.margins.signed:
        return
    z = (listed["estimate"] / listed["se"]).to_numpy()
    allowed = near[contest.groups.argmax(z)] & near[contest.groups.argmax(-z)]
    yield ("normal", True, "by z"), share(read(allowed).winner(rank_by="z", alpha=ALPHA))
    hits = listed.index.isin(everyone.significant(_P, method="fcr").index)
    allowed = np.bincount(run, hits & ~near) == 0
    yield ("normal", True, "significant"), share(read(allowed).significant(_P, alpha=ALPHA))


def tables(results: pd.DataFrame) -> dict[str, str]:
    """Tabulate each way's lowest coverage and share of answers, and its clear leader's width."""
    rows = []
    for way, part in results.groupby("way", sort=False):
        least = part.groupby("question")["coverage"].min()
        width = part.query("question == 'width' and truth == 'clear'")["coverage"].max()
        figures = least.reindex(QUESTIONS).map("{:.3f}".format).replace("nan", "")
        rows.append([way, f"{least['allowed']:.2f}", *figures, f"{width:.2f}"])
    return {"large samples": table(["input", "answered", *QUESTIONS, "width"], rows)}


def _reading(samples: np.ndarray, lifts: bool = False, **stated: object) -> Read:
    array = xr.DataArray(samples, dims=["run", "unit", "candidate"])

    def read(runs: np.ndarray) -> pdzoom.Candidates:
        candidates = array[runs].zoom.from_samples("unit", dim="candidate", **stated)
        return candidates.versus(samples.shape[2] - 1) if lifts else candidates

    return read


def _leading(truth: str, size: int = SIZE) -> np.ndarray:
    """Return true values in standard errors."""
    return {"tied": 0, "close": 2, "clear": 6}[truth] * (np.arange(size) == 0)


def means(rng, runs, *, truth, n, shape="normal", tail=1, shared=0.0, lifts=False):
    """Samples of variance 1, whose long tail points up or down."""
    theta = _leading(truth) * ((1 - shared) / n) ** 0.5
    own = tail * SHAPES[shape](rng.standard_normal((runs, n, SIZE)))
    noise = shared**0.5 * rng.standard_normal((runs, n, 1)) + (1 - shared) ** 0.5 * own
    return theta, _reading(theta + noise, lifts)


def board(rng, runs, *, truth, n, rate, shared):
    """Right or wrong answers, cut from normal skills that have this correlation."""
    lead = _leading(truth)
    theta = np.sin(np.arcsin(rate**0.5) - (lead.max() - lead) / 2 / n**0.5) ** 2
    ease, luck = rng.standard_normal((runs, n, 1)), rng.standard_normal((runs, n, SIZE))
    skill = shared**0.5 * ease + (1 - shared) ** 0.5 * luck
    return theta, _reading(skill < stats.norm.ppf(theta))


def conversions(rng, runs, *, truth, n, rate):
    """Four independent arms' lifts over a control."""
    lifts = _leading(truth, 5) * (rate * (1 - rate) / n) ** 0.5
    hits = rng.binomial(n, rate + lifts, (runs, 5))
    array = xr.DataArray(hits, dims=["run", "candidate"])
    return (
        lifts,
        lambda some: array[some].zoom.from_counts(n, dim="candidate", cov="independent").versus(4),
    )


_way = partial(Way, truths=("tied", "close", "clear"))
_SHARED = {"shared": (0, 0.8)}
WAYS = {
    "normal": _way("normal, n = 36", partial(means, n=36), _SHARED),
    "lifts": _way("… their lifts", partial(means, n=36, lifts=True), {"shared": (0.8,)}),
    "skewed": _way(
        "exponential, n = 700", partial(means, n=700, shape="exponential"), {"tail": (1, -1)}
    ),
    "board": _way("0/1, 20 × 400 at a rate of 0.7", partial(board, n=400, rate=0.7), _SHARED),
    "high board": _way("… at 0.93", partial(board, n=400, rate=0.93), _SHARED),
    "small board": _way("… 20 × 40 at 0.6", partial(board, n=40, rate=0.6), {"shared": (0.5,)}),
    "conversions": _way(
        "lifts of 5% of 4,000 trials", partial(conversions, rate=0.05), {"n": (4000,)}
    ),
}
