"""How ``Candidates`` puts a question to its data. The questions are in its other bases."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from pdzoom import checks
from pdzoom.api.options import (
    Options,
    PairedOptions,
    check,
    stated,
)
from pdzoom.checks import choose
from pdzoom.core.contest import Settings
from pdzoom.core.corrections.methods import METHODS
from pdzoom.core.numerics.arrays import Array
from pdzoom.core.questions.answer import Answer
from pdzoom.core.questions.significance import Threshold
from pdzoom.core.questions.table import QUESTIONS, Question
from pdzoom.data.grid import Grid
from pdzoom.data.table import Table
from pdzoom.results.evaluation import count_looks, evaluate, record

# Larger than any group, and small enough for NumPy's integers.
ALL = 2**62
# Far more data than anyone can gather.
_MOST_TIMES = 10**9
# Other maps have the name of their question, and a suffix.
_AS_FRAME = {"identity_mask": "identity_set"}


class CandidatesBase:
    """Stores checked input, and turns answers into frames."""

    def __init__(self, source: Table | Grid) -> None:
        self._source = source

    @property
    def _table(self) -> Table:
        return self._source.table if isinstance(self._source, Grid) else self._source

    def _grid(self, name: str) -> Grid:
        if not isinstance(self._source, Grid):
            raise TypeError(
                f"{name}() needs candidates made from an array, and these come from a table. "
                f"Use {_AS_FRAME.get(name, name.rpartition('_')[0])}(), which returns a frame."
            )
        return self._source

    def _ask(self, name: str, options: PairedOptions, **arguments: object) -> pd.DataFrame:
        return self._frame(QUESTIONS[name].given(**arguments), check(name, options))

    def _frame(self, question: Question, settings: Settings) -> pd.DataFrame:
        return self._show(question, evaluate(question, self._table.entries, settings), settings)

    def _show(self, question: Question, answer: Answer, settings: Settings) -> pd.DataFrame:
        table = self._table
        show = table.groups if question.of_group else table.rows
        frame = show(answer.rows, answer.columns)
        assumed, units = table.entries.assumed, table.entries.contest.noise.paired
        frame.attrs = dict(
            (record(question, settings, assumed, units) | table.entries.policies).items()
        )
        return frame

    @staticmethod
    def _shrink_settings(center: float | None, best: str) -> Settings:
        centre = None if center is None else checks.number("center", center)
        return replace(check("shrink", {"best": best}), centre=centre)

    @staticmethod
    def _multiples(times: float | Iterable[float]) -> Array:
        """Return 1 and the other multiples in rising order, as integers if they are whole."""
        given = times if isinstance(times, Iterable) and not isinstance(times, str) else [times]
        values = [checks.number("times", each) for each in given]
        if wrong := [each for each in values if not 1 <= each <= _MOST_TIMES]:
            raise ValueError(
                "times holds multiples of today's data, which they include, so each must be from 1 "
                f"to {_MOST_TIMES:,}, not {wrong[0]:g}. For half as much again, pass 1.5."
            )
        multiples = np.unique([1.0, *values])
        return multiples if (multiples % 1).any() else multiples.astype(np.int64)

    @staticmethod
    def _threshold(
        p: float, fdr: float | None, n_tests: int | None, settings: Settings
    ) -> Threshold:
        if fdr is not None and stated(p) is not None:
            raise ValueError("p and fdr are two rules for significance. Pass only one.")
        level = checks.probability("p", p) if fdr is None else checks.probability("fdr", fdr)
        if n_tests is not None:
            n_tests = min(checks.count("n_tests", n_tests), ALL)
            if fdr is None and settings.method != "fcr":
                users = (
                    'method="fcr" and fdr= use' if settings.method == "conditional" else "fdr= uses"
                )
                raise ValueError(f"Only {users} n_tests. Pass that, or leave n_tests out.")
        return Threshold(level, fdr is not None, n_tests, count_looks(settings))

    @classmethod
    def _significance(
        cls, p: float, fdr: float | None, n_tests: int | None, method: str, options: PairedOptions
    ) -> tuple[Threshold, Settings]:
        chosen = str(choose("method", method, ("conditional", "fcr")))
        if fdr is not None and stated(method) == "conditional":
            raise ValueError(
                'method="conditional" needs a threshold that is fixed before seeing the data, '
                "but the threshold of fdr= depends on the data. Leave method out, or pass p= in "
                "place of fdr=."
            )
        chosen = chosen if fdr is None else "fcr"
        settings = replace(check("significant", {"best": "abs", **options}), method=chosen)
        return cls._threshold(p, fdr, n_tests, settings), settings

    @staticmethod
    def _identity_settings(k: int, options: Options) -> tuple[int, Settings]:
        k, settings = min(checks.count("k", k), ALL), check("identity_set", options)
        if k > 1 and METHODS[settings.method].region is None:
            raise ValueError(f'method="{settings.method}" needs k=1; method="zoom" takes any k.')
        return k, settings
