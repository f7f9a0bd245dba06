"""The options that every question takes, and their checks."""

from __future__ import annotations

from typing import Any, TypedDict, TypeVar

import numpy as np

from pdzoom import checks
from pdzoom.checks import choose, listing
from pdzoom.core.contest import Settings
from pdzoom.core.corrections.methods import METHODS, answering
from pdzoom.core.questions.table import QUESTIONS

_SMALLEST_ALPHA = 1e-100
# Far more than anyone can take, and few enough to be read back from the two levels of alpha.
_MOST_LOOKS = 10**12
_Value = TypeVar("_Value", int, float, str)


class PairedOptions(TypedDict, total=False):
    """Options of a question about differences."""

    alpha: float
    best: str
    familywise: bool
    rng: int | np.random.Generator | None
    draws: int | None
    progress: bool | None
    looks: int


class CommonOptions(PairedOptions, total=False):
    """Options of a question about values."""

    adaptive: bool


class Options(CommonOptions, total=False):
    """Options of a question that uses one correction."""

    method: str


class RankedOptions(Options, total=False):
    """Options of a question about the leaders alone."""

    rank_by: str


DEFAULTS: RankedOptions = {
    "alpha": 0.05,
    "best": "max",
    "adaptive": True,
    "method": "zoom",
    "rank_by": "estimate",
    "familywise": False,
    "rng": 0,
    "draws": None,
    "progress": None,
    "looks": 1,
}

SHRINKING = """
center : float, optional
    The value to shrink towards, on the estimates' own scale: 0 suits effects and lifts.
    By default it is estimated for each group; with ``best="abs"`` the default is the value that
    means no effect, such as 0.
best : {"max", "min", "abs"}, default "max"
    Whether the largest value, the smallest or the largest magnitude wins.
"""
DOCS = {
    "alpha": """alpha : float, default 0.05
    The error level: the result is right with probability at least 1 - alpha, so 0.05 gives 95%
    confidence intervals.""",
    "best": """best : {"max", "min", "abs"}, default "max"
    Whether the largest value, the smallest or the largest magnitude wins.""",
    "adaptive": """adaptive : bool, default True
    Scale each candidate's interval by its own standard error. False gives the basic test
    of Zrnic and Fithian, in which all have one width. Only "zoom" and "zoom_hybrid" use it.""",
    "method": """method : str, default "zoom"
    The correction: "zoom", "stepdown", "simultaneous", or one named above.""",
    "rank_by": """rank_by : {"estimate", "z"}, default "estimate"
    "z" selects by estimate / se, which needs known standard errors or large samples. The intervals
    stay in the estimate's units, but "may be the best" and ``certain`` then refer to the true z
    scores.""",
    "familywise": """familywise : bool, default False
    Split alpha between the groups, so that the results are right in all of them at once. This
    controls the family-wise error rate.""",
    "rng": """rng : int, numpy.random.Generator or None, default 0
    Seeds a simulation, if one is needed. None gives fresh draws at each call.""",
    "draws": """draws : int, optional
    The number of Monte Carlo draws. By default, enough for a simulation error under 0.5% of the
    interval's half-width.""",
    "progress": """progress : bool, optional
    Whether a simulation shows a progress bar. By default it does after two seconds, on a
    terminal or in a notebook, if tqdm is installed.""",
    "looks": """looks : int, default 1
    The most times that you will ask this as the data grow, fixed beforehand. Alpha is split
    between the looks, so all their results are right together, and you may stop at any.""",
}


def _seed(rng: int | np.random.Generator | None) -> int:
    """Reduce ``rng`` to one number, from which every group and chunk draws alike."""
    if rng is None or isinstance(rng, np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**63))
    return checks.count("rng", rng, least=0)


def _method(question: str, name: str) -> str:
    if isinstance(name, str) and name in METHODS and METHODS[name].answers(question):
        return name
    valid = answering(question)
    if isinstance(name, str) and name in METHODS:
        raise ValueError(f'method="{name}" does not answer {question}(). Use {listing(valid)}.')
    return choose("method", name, valid)


def check(name: str, options: PairedOptions) -> Settings:
    """Return the core's settings for a question's options."""
    question = QUESTIONS[name]
    given: RankedOptions = {**DEFAULTS, **options}
    alpha, draws, progress = given["alpha"], given["draws"], given["progress"]
    alpha = checks.probability("alpha", alpha)
    if alpha < _SMALLEST_ALPHA:
        raise ValueError(f"alpha must be at least {_SMALLEST_ALPHA}, not {alpha}.")
    if (looks := checks.count("looks", given["looks"])) > _MOST_LOOKS:
        raise ValueError(f"looks must be at most {_MOST_LOOKS:,}, not {looks:,}.")
    if question.paired and given["best"] == "abs":
        raise ValueError(
            'Magnitudes cannot be compared by differences, so best must be "max" or "min" here. '
            'identity_set(best="abs") tells who may have the largest.'
        )
    corrected_as = question.corrected_as
    return Settings(
        alpha=alpha / looks,
        naive_alpha=alpha,
        best=choose("best", given["best"], ("max", "min", "abs")),
        adaptive=checks.flag("adaptive", given["adaptive"]),
        method=_method(corrected_as, given["method"]) if corrected_as else question.method,
        by_z=choose("rank_by", given["rank_by"], ("estimate", "z")) == "z",
        familywise=checks.flag("familywise", given["familywise"]),
        seed=_seed(given["rng"]),
        draws=None if draws is None else checks.count("draws", draws),
        progress=None if progress is None else checks.flag("progress", progress),
    )


class _Default:
    """Marks a value that the caller did not give.

    A call can then refuse ``p=0.05`` beside ``fdr=``, while its signature still shows the default.
    """


def _default(value: _Value) -> _Value:
    marked: _Value = type("Default", (_Default, type(value)), {})(value)
    return marked


def stated(value: Any) -> Any:
    """Return an argument that the caller gave, and None for one of these defaults."""
    return None if isinstance(value, _Default) else value


DEFAULT_P = _default(0.05)
DEFAULT_METHOD = _default("conditional")
DEFAULT_N = _default(15)
