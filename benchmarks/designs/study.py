"""Drawing a design, measuring its cells, and running the suspect ones again."""

from __future__ import annotations

import importlib
import traceback
import warnings
import zlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import pdzoom
from benchmarks.coverage.scoring import floor
from benchmarks.designs.inputs import Batch, Input
from benchmarks.designs.oracle import relative_width
from benchmarks.designs.questions import Question, draw_questions
from benchmarks.designs.scoring import score

RUNS, RERUNS = 300, 2000
#: A first pass below this is run again. One of 300 runs passes a true 0.86 in 1 case of 15.
SUSPECT = 0.89
#: For each kind that is known to fall short, its lowest coverage in about 56 of each input.
FLOORS = {
    "AR(1) under white noise": 0.862,
    "candidates differ in shape": 0.885,
    "one or two short, persistent series": 0.822,
    "too few clusters to show skew": 0.750,
    "too few observations to show skew": 0.890,
}
#: An answer this many times as wide as the oracle's is reported.
WIDE = 3
# Most cells cover far more than promised. A first pass ends after 60 runs if at most 2 were wrong,
# which a true 0.86 does in 1 case of 150.
_GLANCE, _FEW_WRONG = 60, 2
# Each batch has its own simulation, so that no rerun rests on one set of draws.
_BATCH = 300
# What a stream of random numbers is for.
_INPUT, _QUESTIONS, _RUNS, _RERUNS = range(4)


def _stream(kind: str, number: int, purpose: int) -> np.random.Generator:
    return np.random.default_rng([zlib.crc32(kind.encode()), number, purpose])


@dataclass(frozen=True)
class Design:
    """An input, and the questions that are put to it."""

    kind: str
    number: int
    data: Input
    questions: list[Question]

    @classmethod
    def draw(cls, kind: str, number: int) -> Design:
        """Return the design of this kind and number, which nothing else affects."""
        module = importlib.import_module(f"benchmarks.designs.kinds.{kind}")
        data = module.draw(_stream(kind, number, _INPUT))
        return cls(kind, number, data, draw_questions(_stream(kind, number, _QUESTIONS), data))

    def __str__(self) -> str:
        return f"{self.kind}-{self.number}"


@dataclass
class Cell:
    """What became of one question, over the batches that were answered."""

    design: Design
    question: Question
    rerun: bool = False
    right: float = 0
    trials: int = 0
    widths: list[float] = field(default_factory=list)
    #: The first ``ZoomWarning``, the first refusal and the first crash, if there was one.
    warning: str = ""
    refusal: str = ""
    crash: str = ""

    @property
    def coverage(self) -> float:
        """The share of trials that were right."""
        return self.right / self.trials if self.trials else np.nan

    @property
    def width(self) -> float:
        """The median width over the oracle's."""
        shown = [each for each in self.widths if not np.isnan(each)]
        return float(np.median(shown)) if shown else np.nan

    @property
    def short(self) -> bool:
        """Whether fresh draws confirmed a coverage three simulation errors below the target."""
        return self.rerun and self.trials > 0 and self.coverage < floor(self.trials)

    @property
    def too_short(self) -> bool:
        """Whether it is short. A kind that is known to be must be as far below its own floor."""
        known = self.design.data.falls_short
        if self.short and known:
            return self.coverage < floor(self.trials, FLOORS[known])
        return self.short

    @property
    def failed(self) -> bool:
        """Whether it crashed, or is too short."""
        return bool(self.crash) or self.too_short

    def add(self, batch: Batch, seed: int) -> None:
        """Put the question to a batch of runs."""
        (estimates, ask), data = batch, self.design.data
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", pdzoom.ZoomWarning)
            warnings.simplefilter("error", RuntimeWarning)
            try:
                frame = self.question.put(ask, seed)
            except Exception as error:
                self.stop(error)
                return
        issued = (str(each.message) for each in caught if each.category is pdzoom.ZoomWarning)
        self.warning = self.warning or next(issued, "")
        right, trials = score(frame, self.question, data, len(estimates))
        self.right, self.trials = self.right + right, self.trials + trials
        self.widths.append(relative_width(frame, estimates, self.question, data))

    def stop(self, error: Exception) -> None:
        """Record a refusal, which is a ``ValueError`` that pdzoom raises itself, or a crash."""
        last = traceback.extract_tb(error.__traceback__)[-1]
        ours = Path(last.filename).is_relative_to(Path(pdzoom.__file__).parent)
        if isinstance(error, ValueError) and ours and (last.line or "").startswith("raise"):
            self.refusal = self.refusal or str(error)
        else:
            self.crash = self.crash or f"{error!r} in {last.filename}:{last.lineno}"


def _fill(cells: list[Cell], design: Design, runs: int, rng: np.random.Generator) -> None:
    for done in range(0, runs if cells else 0, _BATCH):
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", pdzoom.ZoomWarning)
                batch = design.data.simulate(rng, min(_BATCH, runs - done))
        except Exception as error:
            for cell in cells:
                cell.stop(error)
            continue
        issued = [str(each.message) for each in caught if each.category is pdzoom.ZoomWarning]
        seed = int(rng.integers(2**32))
        for cell in cells:
            cell.warning = cell.warning or next(iter(issued), "")
            cell.add(batch, seed)


def measure(design: Design, runs: int = RUNS, reruns: int = RERUNS) -> list[Cell]:
    """Return a cell for each question. That of a suspect one has the figures of its rerun alone."""
    cells = [Cell(design, question) for question in design.questions]
    rng, glance = _stream(design.kind, design.number, _RUNS), min(_GLANCE, runs)
    _fill(cells, design, glance, rng)
    unsettled = [cell for cell in cells if cell.right < _GLANCE - _FEW_WRONG]
    _fill(unsettled, design, runs - glance, rng)
    cells = [
        Cell(design, cell.question, rerun=True) if cell.coverage < SUSPECT else cell
        for cell in cells
    ]
    _fill(
        [cell for cell in cells if cell.rerun],
        design,
        reruns,
        _stream(design.kind, design.number, _RERUNS),
    )
    return cells
