"""The study of skewed estimates: uneven clusters, rates in clusters, and lifts of revenue."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from benchmarks.common import table
from benchmarks.coverage import ways
from benchmarks.coverage.scoring import DRAWS, Tally, inside, runs_where
from benchmarks.coverage.ways import ALPHA, Ask, Cell, Data, Way
from benchmarks.designs.noise import SHAPES

QUESTIONS = ("winner", "anchored", "shortlist", "best lift", "all lifts")


def _width(frame: pd.DataFrame) -> float:
    return (frame["ci_upper"] - frame["ci_lower"]).median()


def score(ask: Ask, theta: np.ndarray, cell: Cell, seed: int) -> Iterator[Tally]:
    """Count the runs that are right in each direction, and compare the median widths."""
    relative = cell.settings.get("relative", False)
    lifts = (theta - theta[0]) / (theta[0] if relative else 1)
    versus = {"versus": (0, relative)}
    ask = partial(ask, alpha=ALPHA, rng=seed, draws=DRAWS)
    for best, leaders in [("max", theta == theta.max()), ("min", theta == theta.min())]:
        for name, frame, truth in [
            ("winner", ask("winner", best=best), theta),
            ("anchored", ask("winner", best=best, method="anchored"), theta),
            ("best lift", ask("winner", best=best, **versus), lifts),
        ]:
            yield (best, True, name), int(inside(frame, truth[frame["candidate"]]).sum())
        # Each of those who tie for the best has the promise, so their average is taken.
        listed = ask("shortlist", best=best)["candidate"]
        yield (best, True, "shortlist"), leaders[listed].sum() / leaders.sum()
    frame = ask("near_winners", method="simultaneous", **versus)
    right = runs_where(frame, inside(frame, lifts[frame["candidate"]]))
    yield ("max", True, "all lifts"), int(right.sum())
    ours, welch = (_width(ask("winner", plain=plain, **versus)) for plain in (False, True))
    yield ("naive", True, "lift's width"), len(right) * ours / welch
    se = ask("near_winners").groupby("candidate")["estimate"].std().max()
    oracle = 2 * stats.norm.isf(ALPHA / 2 / len(theta)) * se
    yield ("naive", True, "width"), len(right) * _width(ask("winner")) / oracle


def tables(results: pd.DataFrame) -> dict[str, str]:
    """Tabulate each way's lowest coverage, and its largest widths."""
    rows = []
    for way, part in results.groupby("way", sort=False):
        figures = part.groupby("question")["coverage"]
        least = figures.min()[list(QUESTIONS)].map("{:.3f}".format)
        most = figures.max()[["width", "lift's width"]].map("{:.2f}".format)
        rows.append([way, part["cell"].nunique(), *least, *most])
    return {"shapes": table(["input", "cells", *QUESTIONS, "width", "lift's width"], rows)}


def _asking(samples: np.ndarray, **stated: object) -> Ask:
    """Pass samples along (run, unit, candidate). ``plain=True`` asks with ``skew=False``."""
    zoom = xr.DataArray(samples, dims=["run", "unit", "candidate"]).zoom
    asks = [
        ways.asking(zoom.from_samples("unit", dim="candidate", skew=skew, **stated))
        for skew in ("auto", False)
    ]
    return lambda question, plain=False, **options: asks[plain](question, **options)


def uneven_clusters(rng, runs, *, truth, size, clusters, shape, cov) -> Data:
    """Clusters of 1 to 28 rows, whose effects have twice the deviation of a row's own noise."""
    of = np.arange(clusters).repeat(np.rint(np.geomspace(1, 28, clusters)).astype(int))
    effects = SHAPES[shape](rng.standard_normal((runs, clusters, size)))
    samples = 2 * effects[:, of] + rng.standard_normal((runs, len(of), size))
    return np.zeros(size), _asking(samples, cluster=of, cov=cov)


def clustered_rates(rng, runs, *, truth, size, rate, clusters, icc, cov) -> Data:
    """Clusters of 20 answers, whose rates have a beta distribution."""
    total = 1 / icc - 1
    of = np.arange(clusters).repeat(20)
    rates = rng.beta(rate * total, (1 - rate) * total, (runs, clusters, size))
    samples = rng.random((runs, len(of), size)) < rates[:, of]
    return np.full(size, rate), _asking(samples, cluster=of, cov=cov)


def revenue(rng, runs, *, truth, size, zeros, users, cov, relative=False, factor=1) -> Data:
    """Lognormal spending, of which a share is 0. ``users`` are the control's and each arm's."""
    shape = runs, max(users), size
    theta = np.where(np.arange(size) > 0, factor, 1) * np.exp(0.5) * (1 - zeros)
    samples = rng.lognormal(-0.5, 1, shape) * (rng.random(shape) >= zeros) * theta / (1 - zeros)
    samples[:, users[0] :, 0] = np.nan
    samples[:, users[1] :, 1:] = np.nan
    return theta, _asking(samples, cov=cov)


_way = partial(Way, truths=("",))
_SIZES = {"size": (2, 20), "cov": (None, "independent")}
_ARMS = {"size": (2, 5), "zeros": (0, 0.95)}
_revenue = partial(revenue, cov="independent")
WAYS = {
    "clusters": _way(
        "20 candidates in 15 to 60 uneven clusters, skewed effects",
        partial(uneven_clusters, size=20),
        {"cov": _SIZES["cov"], "clusters": (15, 30, 60), "shape": ("exponential", "lognormal")},
    ),
    "few clusters": _way(
        "… two candidates, 15 or 30 clusters",
        partial(uneven_clusters, size=2, cov=None),
        {"clusters": (15, 30), "shape": ("exponential", "lognormal")},
        assumed=False,
    ),
    "normal clusters": _way(
        "… 2 or 20 candidates, normal effects",
        partial(uneven_clusters, shape="normal"),
        _SIZES | {"clusters": (15, 30)},
    ),
    "rates": _way(
        "rates of 0.8 to 0.98 in 10 to 50 clusters",
        partial(clustered_rates, icc=0.2),
        _SIZES | {"rate": (0.8, 0.95, 0.98), "clusters": (10, 20, 50)},
        halved=True,
    ),
    "equal arms": _way("revenue, 500 against 500", partial(_revenue, users=(500, 500)), _ARMS),
    "paired arms": _way("… paired", partial(revenue, users=(500, 500), cov=None), _ARMS),
    "relative": _way(
        "… relative lifts, 2,000 against 2,000",
        partial(_revenue, users=(2000, 2000), relative=True),
        _ARMS,
    ),
    "larger arms": _way(
        "… arms 1.5 or 3 times the control",
        partial(_revenue, users=(500, 500)),
        _ARMS | {"factor": (1.5, 3)},
    ),
    "unequal arms": _way(
        "… 500 against 4,500", _revenue, _ARMS | {"users": ((500, 4500), (4500, 500))}
    ),
}
