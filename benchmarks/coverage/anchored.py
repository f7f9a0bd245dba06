"""The anchored interval on the ways in that the study of values lacks: lifts, skew and memory."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.coverage import differences, samples
from benchmarks.coverage.scoring import DRAWS, Tally, right_runs
from benchmarks.coverage.ways import ALPHA, Ask, Cell

QUESTIONS = ("winner", "top 3")
_LIFTS = "lifts: "


def score(ask: Ask, theta: np.ndarray, cell: Cell, seed: int) -> Iterator[Tally]:
    """Count the runs in which the intervals of the best, and of the best three, hold."""
    options = {"method": "anchored", "alpha": ALPHA, "rng": seed, "draws": DRAWS}
    if cell.way.startswith(_LIFTS):
        control = min(1 + cell.seed % 2, len(theta) - 1)
        options["versus"] = control, cell.ratios
        theta = theta / theta[control] - 1 if cell.ratios else theta - theta[control]
        theta[control] = -np.inf
    for name, k in zip(QUESTIONS, (1, 3), strict=True):
        right = right_runs(ask("top_k", k=k, **options), theta, "top_k", k, "anchored")
        yield ("anchored", True, name), right


_ARMS = ("union", "independent", "dof", "samples", "counts", "poisson", "ratios", "rate ratios")
WAYS = {
    f"lifts {name}": replace(way, title=_LIFTS + way.title)
    for name, way in differences.WAYS.items()
    if name in _ARMS
} | {name: way for name, way in samples.WAYS.items() if way.assumed}
