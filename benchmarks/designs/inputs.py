"""What a kind of input tells the study."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.coverage.ways import Ask

#: The estimates along (run, candidate), computed without pdzoom, and how to question those runs.
Batch = tuple[np.ndarray, Ask]


@dataclass(frozen=True)
class Input:
    """Data with known true values. The flags decide which questions are fair to ask."""

    #: What was drawn, for the reader.
    settings: dict[str, Any]
    #: The true values, on the estimates' own scale. Candidates are labelled 0, 1, 2 and so on.
    truth: np.ndarray
    #: Simulates this many runs.
    simulate: Callable[[np.random.Generator, int], Batch]
    #: Whether pdzoom is told how the errors depend on each other, or can see it in shared units.
    dependence_known: bool = False
    #: Whether the errors are independent, and stated to be.
    independent: bool = False
    #: Whether the errors are normal and their size is known.
    normal: bool = False
    #: Whether every value lies so far above 0 that a ratio to it has limits.
    ratios: bool = False
    #: Whether they are rates, which it makes no sense to test against 0.
    rates: bool = False
    #: Whether the errors are those of the estimates' logarithms.
    logged: bool = False
    #: For counts and bounded samples, the most that one observation can move each estimate.
    grain: np.ndarray | float = 0.0
    #: Why such data falls short, as a key of ``study.FLOORS``. It never depends on a result.
    falls_short: str = ""
