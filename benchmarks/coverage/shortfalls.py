"""How often the cases that fall short draw a warning. Each run is a call of its own."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pdzoom
from benchmarks.common import table
from benchmarks.coverage import design, metrics, samples, series, shapes
from benchmarks.coverage.scoring import DRAWS, Tally, inside
from benchmarks.coverage.ways import ALPHA, Cell, Data, Way


def score(each: Iterator[tuple[bool, bool]], theta: None, cell: Cell, seed: int) -> Iterator[Tally]:
    """Count the runs that are right, that warn, and that are wrong with no warning."""
    right, warned = np.array(list(each)).T
    yield ("zoom", True, "covers"), right.sum()
    yield ("naive", True, "warned"), warned.sum()
    yield ("naive", True, "missed in silence"), (~right & ~warned).sum()


def tables(results: pd.DataFrame) -> dict[str, str]:
    """Tabulate the one cell of each way."""
    figures = results.pivot_table("coverage", "way", "question", sort=False).map("{:.3f}".format)
    return {"warned short": table(["input", *figures.columns], figures.itertuples())}


def _run(
    rng: np.random.Generator, make: Callable[..., Data], question: str, options: dict[str, Any]
) -> tuple[bool, bool]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pdzoom.ZoomWarning)
        theta, ask = make(rng, 1)
        frame = ask(question, alpha=ALPHA, draws=DRAWS, **options)
    warned = any(each.category is pdzoom.ZoomWarning for each in caught)
    if make.func.__module__ == metrics.__name__:
        warned |= ask("facts")["warned"](0)
    return bool(inside(frame, theta[frame["candidate"]]).all()), warned


def _runs(make, question, options, rng, runs, *, truth):
    return None, (_run(rng, partial(make, truth=truth), question, options) for _ in range(runs))


def _way(
    title: str,
    make: Callable[..., Data],
    question: str = "winner",
    truth: str = "all tied",
    **options: Any,
) -> Way:
    return Way(title, partial(_runs, make, question, options), {}, truths=(truth,), assumed=False)


_down = partial(samples.shaped, tail="down")
_slow = partial(partial, series.other, trend=False)
_seeds = partial(design.replicates, deviations="equal", equal_var=True, size=20, shared=1)
_genes = partial(design.replicates, equal_var="moderated", size=2000, shared=None)
WAYS = {
    "five": _way("lognormal, n = 5", partial(_down, shape="lognormal", n=5)),
    "two": _way("two candidates, lognormal, n = 5", partial(_down, shape="lognormal", n=5, size=2)),
    "failures": _way(
        "two candidates, rare failures, n = 30", partial(_down, shape="rare failures", n=30, size=2)
    ),
    "clusters": _way(
        "two candidates, lognormal effects of 15 uneven clusters",
        partial(shapes.uneven_clusters, size=2, clusters=15, shape="lognormal", cov=None),
        best="min",
    ),
    "mixed 10": _way(
        "half skewed each way, n = 10, all intervals",
        partial(_down, shape="mixed shapes", n=10),
        "near_winners",
    ),
    "mixed 30": _way("… n = 30", partial(_down, shape="mixed shapes", n=30), "near_winners"),
    "zeros": _way("90% zeros, n = 10", partial(_down, shape="mostly zeros", n=10)),
    "more zeros": _way("… n = 200", partial(_down, shape="mostly zeros", n=200)),
    "walks": _way("means of 20 random walks", _slow(kind="random walk", size=20)),
    "memory": _way("means of 6 series with long memory", _slow(kind="long memory")),
    "scales": _way(
        "means of 2 of AR(0.7) + 0.5 · AR(0.99), one clearly best",
        _slow(kind="two scales", size=2),
        truth="one clear",
    ),
    "hidden": _way(
        "3 of 10 series at 0.9 under shared white noise, the best lift",
        partial(series.hidden, trend=False, size=10, some=3, rho=0.9),
        versus=(1, False),
    ),
    "genes": _way(
        "2% of 2,000 genes three times as noisy, all intervals",
        partial(_genes, deviations="2% thrice"),
        "near_winners",
        method="simultaneous",
    ),
    "seeds": _way("`equal_var=True`, seeds as large as the noise", _seeds, truth="one clear"),
    "quantile": _way(
        "`from_metric`, the 95% point", partial(metrics.quantiles, size=20, share=0.95), best="min"
    ),
    "time": _way(
        "… five Sharpe ratios of 250 days, AR(1) at 0.95",
        partial(metrics.returns, size=5, n=250, rho=0.95),
    ),
    "own": _way(
        "… a correlation under another name",
        partial(metrics.correlation, size=20, value=0.9, known=False),
    ),
}
