"""Whether ``plan()`` predicts the shortlist that more data then gives, and what it costs."""

from __future__ import annotations

import os
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

import pdzoom
from benchmarks.common import best_times, publish, table, wants_written

#: Makes groups whose true values differ, and returns them with one and with so many times the data.
Design = Callable[[np.random.Generator, int, int], list[pdzoom.Candidates]]


def _from_samples(values: np.ndarray, times: int, **stated: object) -> list[pdzoom.Candidates]:
    samples = xr.DataArray(values, dims=["group", "arm", "unit"])
    parts = samples[..., : values.shape[2] // times], samples
    return [part.zoom.from_samples("unit", dim="arm", **stated) for part in parts]


def boards(
    rng: np.random.Generator, groups: int, times: int, size: int = 8
) -> list[pdzoom.Candidates]:
    """Models that answer the same 200 questions, of which some are harder."""
    skill = rng.normal(0.5, 0.2, (groups, size, 1))
    ease = rng.normal(0, 1, (groups, 1, 200 * times))
    return _from_samples(
        rng.random((groups, size, 200 * times)) < special.ndtr(skill + ease), times
    )


def runs(rng: np.random.Generator, groups: int, times: int) -> list[pdzoom.Candidates]:
    """Five settings with ten independent runs each."""
    values = rng.normal(rng.normal(0, 0.5, (groups, 5, 1)), 1, (groups, 5, 10 * times))
    return _from_samples(values, times, cov="independent")


def tables(
    rng: np.random.Generator, groups: int, times: int, size: int = 20
) -> list[pdzoom.Candidates]:
    """Estimates whose dependence is not stated."""
    se = rng.lognormal(0, 0.3, (groups, size))
    batches = rng.normal(rng.normal(0, 3, se.shape), se, (times, *se.shape))
    return [pdzoom.from_arrays(batches[:n].mean(axis=0), se / n**0.5, axis=1) for n in (1, times)]


def lifts(rng: np.random.Generator, groups: int, times: int) -> list[pdzoom.Candidates]:
    """Relative lifts of three arms over a control, with 2,000 visits each."""
    sales = rng.binomial(2000, rng.normal(0.1, 0.01, (groups, 4)), (times, groups, 4))
    totals = {n: xr.DataArray(sales[:n].sum(axis=0), dims=["group", "arm"]) for n in (1, times)}
    return [
        total.zoom.from_counts(2000 * n, dim="arm", cov="independent").versus(0, relative=True)
        for n, total in totals.items()
    ]


def rare_events(rng: np.random.Generator, groups: int, times: int) -> list[pdzoom.Candidates]:
    """Three rates with about two events each."""
    events = rng.binomial(1000, rng.gamma(2, 0.001, (groups, 3)), (times, groups, 3))
    totals = {n: xr.DataArray(events[:n].sum(axis=0), dims=["group", "arm"]) for n in (1, times)}
    return [
        total.zoom.from_counts(1000 * n, dim="arm", cov="independent")
        for n, total in totals.items()
    ]


#: Each design, and a margin for it.
DESIGNS: dict[str, tuple[Design, float]] = {
    "8 paired models, 0 or 1": (boards, 0.02),
    "30 paired models, 0 or 1": (partial(boards, size=30), 0.02),
    "5 settings, 10 runs": (runs, 0.2),
    "20 estimates, any dependence": (tables, 1.0),
    "200 estimates, any dependence": (partial(tables, size=200), 1.0),
    "3 relative lifts of rates": (lifts, 0.05),
    "3 rates with about 2 events": (rare_events, 0.001),
}


def scored(
    today: pdzoom.Candidates, later: pdzoom.Candidates, times: int, margin: float
) -> pd.DataFrame:
    """Return each group's prediction, and what the shortlist of the later data says."""
    plan = today.plan([times], margin=margin).query("times > 1")
    key = plan.columns[0]
    listed = later.shortlist().groupby(key)["max_gap"]
    decided = (listed.size() == 1) | (listed.first() <= margin)
    return plan.set_index(key).assign(decided=decided, size=listed.size())


def fifths(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the mean prediction, the share decided and the count, in five ranges of the first."""
    bins = scores.groupby(np.minimum(5 * scores["p_decided"], 4).astype(int))
    return bins.agg(said=("p_decided", "mean"), true=("decided", "mean"), count=("size", "size"))


def upworthy(tests: pd.DataFrame, cov: str | None) -> pd.DataFrame:
    """Predict each whole test from a random half."""
    halves = [("clicks_half", "impressions_half"), ("clicks", "impressions")]
    return scored(*(tests.zoom.from_counts(*each, by="test", cov=cov) for each in halves), 2, 0)


def _row(name: str, scores: pd.DataFrame) -> list[str]:
    mean, bins = scores.mean(), fifths(scores).reindex(range(5))
    return [
        name,
        f"{mean['p_decided']:.3f} / {mean['decided']:.3f}",
        f"{mean['n_shortlisted']:.2f} / {mean['size']:.2f}",
        *(f"{a:.2f} / {b:.2f}" if count >= 20 else "" for a, b, count in bins.to_numpy()),
    ]


def main() -> None:
    """Run the studies, and fail if a target is missed."""
    write, rows, missed = wants_written(__doc__), [], False
    warnings.simplefilter("ignore", pdzoom.ZoomWarning)
    header = ["data", "decided", "shortlisted", *(f"to {n / 5:g}" for n in range(1, 6))]
    for name, (design, margin) in DESIGNS.items():
        data = design(np.random.default_rng(0), 1000, 4)
        rows.append(_row(name, scored(*data, 4, 0)))
        rows.append(_row(f"… with `margin={margin:g}`", scored(*data, 4, margin)))
    publish("planning.md", "simulated", table(header, rows), write)
    if folder := os.environ.get("PDZOOM_DATA"):
        tests, rows = pd.read_csv(Path(folder, "upworthy.csv")), []
        for cov in (None, "independent"):
            rows.append(_row(f"`cov={cov!r}`".replace("'", '"'), scores := upworthy(tests, cov)))
            missed |= abs(scores["p_decided"].mean() - scores["decided"].mean()) > 0.015
        publish("planning.md", "upworthy", table(header, rows), write)
        board = pd.read_csv(Path(folder, "mbpp_plus.csv"), index_col=0).zoom.from_samples()
        ratio = np.divide(*best_times(board.plan, board.summary, clock=time.process_time))
        text = (
            f"On 59 models and 378 shared questions, `plan()` takes {ratio:.1f} times `summary()`."
        )
        publish("planning.md", "speed", text, write)
        missed |= ratio > 30
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
