"""The study of selection by z score: ``rank_by="z"`` and ``significant``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.coverage import ways
from benchmarks.coverage.scoring import DRAWS, Tally, inside, runs_where
from benchmarks.coverage.ways import ALPHA, DEPENDENCE, ERRORS, SIZE, Ask, Cell, Data, Way

QUESTIONS = ("winner", "anchored", "top 3", "magnitude", "conditional", "fcr")
_P, _THRESHOLD = 0.1, 1.645
#: True z scores.
TRUTHS = {
    "none": np.zeros(SIZE),
    "near the threshold": _THRESHOLD * (-1) ** np.arange(SIZE),
    "spread": np.linspace(-5, 5, SIZE),
    "one clear": 30.0 * (np.arange(SIZE) == 0),
}


def score(ask: Ask, theta: np.ndarray, cell: Cell, seed: int) -> Iterator[Tally]:
    """Count the runs that are right; for hits, the share that is right, times the runs."""
    by_z = partial(ask, rank_by="z", alpha=ALPHA, rng=seed, draws=DRAWS)
    for name, frame in [
        ("winner", by_z("winner")),
        ("anchored", by_z("winner", method="anchored")),
        ("top 3", by_z("top_k", k=3)),
        ("magnitude", by_z("winner", best="abs")),
    ]:
        right = runs_where(frame, inside(frame, theta[frame["candidate"]]))
        yield ("z", True, name), int(right.sum())
    runs, hits = len(right), ask("significant", p=_P, alpha=ALPHA)
    yield ("z", True, "conditional"), runs * inside(hits, theta[hits["candidate"]]).mean()
    if cell.settings.get("dependence", "0") == "0":
        hits = ask("significant", p=_P, alpha=ALPHA, method="fcr")
        missed = pd.Series(~inside(hits, theta[hits["candidate"]]))
        yield ("z", True, "fcr"), runs - missed.groupby(hits["run"].to_numpy()).mean().sum()


def effects(rng, runs, *, truth, error, dependence="0", cov=None, scale="natural") -> Data:
    """Normal errors of known size."""
    se, natural = ways.errors(error) / 10, np.exp if scale == "log" else np.asarray
    theta = TRUTHS[truth] * se
    frame = ways.tidy(estimate=natural(theta + se * ways.gaussian(rng, dependence, runs)), se=se)
    if cov == "matrix":
        scaled = se[:, None] * ways.factor(dependence)
        cov = pd.DataFrame(scaled @ scaled.T)
    return natural(theta), ways.asking(frame.zoom, by="run", cov=cov, scale=scale)


_way, _UNEQUAL = partial(Way, truths=tuple(TRUTHS)), {"error": ERRORS[1:]}
WAYS = {
    "union": _way("`se`, any dependence", effects, {"error": ERRORS, "dependence": DEPENDENCE}),
    "independent": _way('`cov="independent"`', partial(effects, cov="independent"), _UNEQUAL),
    "matrix": _way(
        "`cov=` a matrix", partial(effects, cov="matrix"), _UNEQUAL | {"dependence": DEPENDENCE[1:]}
    ),
    "scale": _way('`scale="log"`', partial(effects, scale="log"), _UNEQUAL),
}
