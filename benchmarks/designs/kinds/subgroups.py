"""Lifts in subgroups, which compete after ``ungroup``, at one of several looks."""

from __future__ import annotations

from functools import partial

import numpy as np

from benchmarks.coverage.design import as_frame
from benchmarks.coverage.ways import asking
from benchmarks.designs.choices import candidates, gaps, log_uniform, pick
from benchmarks.designs.inputs import Batch, Input


def draw(rng: np.random.Generator) -> Input:
    """Draw how many patients the subgroups have in common, and how many looks are allowed."""
    size, n = candidates(rng, 10), round(log_uniform(rng, 6, 60))
    common, looks = int(n * pick(rng, 0, 0.5, 0.9)), pick(rng, 1, 1, 3)
    pattern, truth = gaps(rng, np.full(size, (2 / n) ** 0.5))
    arm = np.arange(2 * n)[:, None] % 2

    def simulate(rng: np.random.Generator, runs: int) -> Batch:
        noise = rng.standard_normal((runs, 2 * n, size))
        noise[:, : 2 * common] = noise[:, : 2 * common, :1]
        y = noise + arm * truth
        frame = as_frame(y=y, arm=arm)
        arms = frame.zoom.from_samples("y", "arm", by=["run", "candidate"], cov="independent")
        lifts = arms.versus({"arm": 0}).ungroup("candidate")

        def ask(question: str, versus: tuple[int, bool] | None = None, **options: object):
            # The label alone could also mean a run or an arm.
            control = versus and ({"candidate": versus[0]}, versus[1])
            return asking(lifts)(question, control, **options)

        return y[:, 1::2].mean(axis=1) - y[:, ::2].mean(axis=1), partial(ask, looks=looks)

    return Input({"gaps": pattern, "n": n, "common": common, "looks": looks}, truth, simulate)
