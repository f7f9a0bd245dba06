"""The same data gives the same answers in every layout. ``layouts.py`` has the helpers.

Each case gets two of the questions. Set PDZOOM_EVERY_OPTION=1 to put all of them to every case.
"""

import os

import numpy as np
import pandas as pd
import pytest

from tests.layouts import (
    QUESTIONS,
    assert_layouts_agree,
    count_layouts,
    estimate_layouts,
    labelled,
    sample_layouts,
    trend_layouts,
    versus,
)

rng = np.random.default_rng(0)
SHAPE = (2, 4, 40)
LEADS = np.array([[0.0, 0.5, 0.7, -1], [0.2, -0.4, 0.9, 0.1]])[..., None]
NORMAL = labelled(10 + LEADS + rng.normal(size=(2, 1, 40)) + rng.normal(size=SHAPE))
SKEWED = labelled(3 + LEADS + rng.lognormal(0, 1.2, SHAPE))
BINARY = labelled(1.0 * (rng.random(SHAPE) < np.array([0.6, 0.75, 0.9, 0.3])[:, None]))
BOUNDED = labelled(rng.beta(4 + 3 * LEADS, 2, SHAPE))
GAPPY = NORMAL.where(rng.random(SHAPE) > 0.15).where((NORMAL.group != "B") | (NORMAL.arm != "d"))
X, SE = labelled(5 + LEADS[..., 0]), labelled(rng.uniform(0.2, 0.4, SHAPE[:2]))
# Neighbours share noise, and the slopes differ. The years have a gap.
RISING = NORMAL + NORMAL.roll(run=1) + labelled((2 + LEADS) * np.arange(40) / 8)
YEARS, QUARTERS = np.r_[1980:2000, 2003:2023], pd.date_range("2000", periods=40, freq="QS")
RUN = NORMAL["run"].drop_vars("run")
WEIGHTS, BEFORE = 1 + RUN % 3 / 2, labelled(rng.normal(size=SHAPE)) + NORMAL / 2

CASES = {
    "normal": lambda: sample_layouts(NORMAL),
    "skewed": lambda: sample_layouts(SKEWED),
    "0 and 1": lambda: sample_layouts(BINARY),
    "bounded": lambda: sample_layouts(BOUNDED, bounds=(0, 1)),
    "gappy": lambda: sample_layouts(GAPPY),
    "independent": lambda: sample_layouts(GAPPY, paired=False, cov="independent"),
    "rates": lambda: count_layouts(BINARY.sum("run"), trials=0 * X + [40, 45, 50, 55]),
    "Poisson": lambda: count_layouts(BINARY.sum("run"), exposure=SE, cov="independent"),
    "estimates": lambda: estimate_layouts(X, se=SE),
    "gappy t": lambda: estimate_layouts(X.where(X < 5.8), se=SE, dof=20 * SE, cov="independent"),
    "heavy tails": lambda: estimate_layouts(X, se=SE / 2, tail="chebyshev"),
    "logarithms": lambda: estimate_layouts(X, variance=SE**2 / 25, scale="log"),
    "trends": lambda: trend_layouts(RISING, YEARS, per=10),
    "gappy seasons": lambda: trend_layouts(RISING + 0 * GAPPY, QUARTERS, season="quarter"),
    "weighted rates": lambda: sample_layouts(BINARY + 0 * GAPPY, weights=WEIGHTS),
    "clustered ratios": lambda: sample_layouts(GAPPY, cluster=RUN // 3, denominator=WEIGHTS),
    "macro": lambda: sample_layouts(GAPPY, strata=RUN // 15, average="macro", weights=WEIGHTS),
    "strata of clusters": lambda: sample_layouts(NORMAL, strata=RUN // 16, cluster=RUN // 2),
    "covariates": lambda: sample_layouts(GAPPY, covariates=BEFORE, weights=WEIGHTS),
}


@pytest.mark.parametrize(("turn", "case"), list(enumerate(CASES)))
def test_every_layout_gives_the_same_answers_and_lifts(turn, case):
    layouts, questions = CASES[case](), [{name: own} for name, own in QUESTIONS.items()]
    # The cases take turns at the questions, and at the two kinds of lift.
    plain, of_lifts = questions[turn % len(questions)], questions[(turn + 6) % len(questions)]
    kinds = [turn % 2 == 1]
    if "PDZOOM_EVERY_OPTION" in os.environ:
        plain, of_lifts, kinds = QUESTIONS, QUESTIONS, [False, True]
    assert_layouts_agree(layouts, plain)
    for relative in kinds:
        assert_layouts_agree(versus(layouts, "a", relative), of_lifts)


IDLE = {"weights": 1 + 0 * RUN, "denominator": 1 + 0 * RUN, "strata": 0 * RUN, "cluster": RUN}
PLAIN = {
    "normal": (NORMAL, {}),
    "skewed": (SKEWED, {}),
    "0 and 1": (BINARY, {}),
    "some 0 and 1": (BINARY.where(BINARY["group"] == "A", NORMAL), {}),
    "joint": (NORMAL, {"joint": True}),
    "independent": (SKEWED, {"cov": "independent"}),
    "autocorrelated": (NORMAL + NORMAL.roll(run=1), {"serial": 0.4}),
    "pooled": (NORMAL, {"equal_var": True}),
    "bounded": (BOUNDED, {"bounds": (0, 1)}),
}


@pytest.mark.filterwarnings("ignore:.* is not in order")
@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(("turn", "case"), list(enumerate(PLAIN)))
def test_a_design_that_says_nothing_gives_the_plain_answers(turn, case, gaps):
    samples, stated = PLAIN[case]
    samples = samples + 0 * GAPPY if gaps else samples
    idle = {k: v for k, v in IDLE.items() if (k, case) != ("denominator", "bounded")}
    designs = [{key: value} for key, value in idle.items()] + [idle]
    questions = [{name: own} for name, own in QUESTIONS.items()]
    # The cases take turns at the designs and at the questions, but all meet those on pairs.
    turn = 2 * turn + gaps
    asked = questions[turn % len(questions)] | {"shortlist": {}}
    everything = "PDZOOM_EVERY_OPTION" in os.environ
    plain = sample_layouts(samples, **stated)
    for design in designs if everything else [designs[turn % len(designs)]]:
        for name, layout in sample_layouts(samples, **stated, **design).items():
            pair = {"plain": plain[name], f"{name} with {list(design)}": layout}
            assert_layouts_agree(pair, QUESTIONS if everything else asked)
            for relative in [False, True] if everything else [turn % 4 > 1]:
                lifts = versus(pair, "a", relative)
                assert_layouts_agree(lifts, QUESTIONS if everything else {"winner": {}})


def test_the_net_catches_a_layout_that_differs():
    layouts = estimate_layouts(X, se=SE)
    layouts["array"].described["se"] = 1.001 * SE
    with pytest.raises(AssertionError, match="winner.. of 'array'"):
        assert_layouts_agree(layouts)
    layouts = estimate_layouts(X, se=SE)
    layouts["frame, shuffled and numbered"].labels = dict(zip("abcd", range(4), strict=True))
    with pytest.raises(AssertionError, match="shuffled and numbered"):
        assert_layouts_agree(layouts)
