"""Random questions, with options that suit the input."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.coverage.scoring import DRAWS
from benchmarks.coverage.ways import ALPHA, Ask
from benchmarks.designs.choices import pick
from benchmarks.designs.inputs import Input

_OF_VALUES = ("winner",) * 4 + ("top_k", "identity_set", "near_winners", "best_value")
_OF_DIFFERENCES = ("shortlist", "shortlist", "ranks")


@dataclass(frozen=True)
class Question:
    """A method of ``Candidates`` with its options, put to the values or to their lifts."""

    name: str
    options: dict[str, Any]
    #: The control, and whether the lifts are relative.
    versus: tuple[int, bool] | None = None

    def __str__(self) -> str:
        lifts = "versus({}, relative={}).".format(*self.versus) if self.versus else ""
        return f"{lifts}{self.name}({', '.join(f'{k}={v!r}' for k, v in self.options.items())})"

    def put(self, ask: Ask, seed: int) -> pd.DataFrame:
        """Return the answer, with the candidates numbered as in ``about``."""
        simulation = {} if self.name == "significant" else {"rng": seed, "draws": DRAWS}
        frame = ask(self.name, versus=self.versus, alpha=ALPHA, **simulation, **self.options)
        frame = frame.reset_index(drop=True)
        if "candidate" in frame:
            own = frame["candidate"].to_numpy(dtype=int)
            frame["candidate"] = own - (own > self.versus[0]) if self.versus else own
        return frame

    def about(self, values: np.ndarray) -> np.ndarray:
        """Return what is asked about: these values, or the others' lifts over the control."""
        if self.versus is None:
            return values
        control, relative = self.versus
        base = values[..., [control]]
        return (np.delete(values, control, axis=-1) - base) / (base if relative else 1)


def _options(
    rng: np.random.Generator, name: str, data: Input, size: int, lifts: bool
) -> dict[str, Any]:
    if name == "significant":
        methods = ["fcr"] * data.independent + ["conditional"] * (data.normal and not lifts)
        return {"p": pick(rng, 0.01, 0.05, 0.3), "method": pick(rng, *methods)}
    options: dict[str, Any] = {"best": pick(rng, "max", "max", "min")}
    if name in _OF_DIFFERENCES:
        return options | ({"simultaneous": pick(rng, True, True, False)} if name == "ranks" else {})
    if name in ("top_k", "identity_set"):
        options["k"] = min(pick(rng, 1 if name == "identity_set" else 2, 2, 3), size)
    methods = ["zoom"] * 4 + ["simultaneous", "stepdown"]
    methods += ["anchored"] * 3 * (name in ("winner", "top_k")) + ["local"] * (name == "winner")
    if data.normal and data.dependence_known and not lifts:
        methods += ["conditional", "hybrid", "zoom_hybrid"] * 2 * (name == "winner")
        methods += ["pairwise"] * 3 * (name == "identity_set" and options["k"] == 1)
    options["method"] = pick(rng, *methods)
    if options["method"] == "zoom":
        other = [{"adaptive": False}] + [{"best": "abs"}] * (not data.logged)
        options |= pick(rng, {}, {}, {}, *other)
    return options


def draw_questions(rng: np.random.Generator, data: Input) -> list[Question]:
    """Draw one about the values, one about their differences, and one about each kind of lift."""
    size, truth = len(data.truth), data.truth

    def one(names: tuple[str, ...], versus: tuple[int, bool] | None = None) -> Question:
        name, lifts = pick(rng, *names), versus is not None
        return Question(name, _options(rng, name, data, size - lifts, lifts), versus)

    testable = (data.normal or data.independent) and not data.rates
    of_values = _OF_VALUES + ("significant",) * 2 * testable
    of_lifts = _OF_VALUES + ("near_winners",) + ("significant",) * data.independent
    of_lifts += ("shortlist", "ranks") * (size > 2)
    questions = [one(of_values), one(_OF_DIFFERENCES)]
    for relative in [False, True][: 1 + data.ratios]:
        control = pick(rng, truth.argmin(), truth.argmax(), rng.integers(size))
        questions.append(one(of_lifts, (int(control), relative)))
    return questions
