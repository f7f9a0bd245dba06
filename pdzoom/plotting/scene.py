"""What every picture shows: the winners, the contenders, and what to call them."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property

import numpy as np
import pandas as pd

from pdzoom.core.contest import Settings
from pdzoom.core.numerics.typing import Bools, Ints
from pdzoom.core.questions.answer import Answer
from pdzoom.core.questions.table import QUESTIONS
from pdzoom.data.grid import Grid
from pdzoom.data.table import Table
from pdzoom.inputs.reading.column_names import lookup
from pdzoom.plotting.style import axis_label, show, span
from pdzoom.results.evaluation import evaluate


def _keywords(names: tuple[Hashable, ...], values: tuple[object, ...]) -> str:
    given = [
        (n, v)
        for n, v in zip(names, values, strict=True)
        if not (isinstance(v, float) and np.isnan(v))
    ]
    return ", ".join(
        f"{show(str(name).rpartition('__')[2])} = {show(value)}" for name, value in given
    )


class Scene:
    """The candidates of a plot. Rows are those of their contest."""

    def __init__(self, source: Table | Grid, settings: Settings) -> None:
        self.grid = source if isinstance(source, Grid) else None
        self.table = source.table if isinstance(source, Grid) else source
        self.entries, self.settings = self.table.entries, settings
        self.level = f"{100 * (1 - settings.alpha):.10g}%"
        if self.grid is None:
            self.quantity = axis_label(self.table.quantity, {})
        else:
            self.quantity = axis_label(self.grid.estimate.name, self.grid.estimate.attrs)
        if self.entries.contest.arms is not None:
            self.quantity = (
                "relative lift" if self.entries.assumed.startswith("relative") else "lift"
            )

    @cached_property
    def winner(self) -> Answer:
        """The answer to ``winner``."""
        return evaluate(QUESTIONS["winner"], self.entries, self.settings)

    @cached_property
    def contender(self) -> Bools:
        """Whether each row may be its group's best."""
        member = np.zeros(len(self.entries.estimate), dtype=bool)
        member[self.winner.contenders] = True
        return member

    @cached_property
    def _keys(self) -> list[tuple[Hashable, list[object]]]:
        first = self.entries.sources(self.entries.contest.groups.starts)
        return [(name, list(values)) for name, values in self.table.keys(first)]

    def titles(self) -> list[str]:
        """Name each group."""
        return [
            ", ".join(f"{show(name)} = {show(values[group])}" for name, values in self._keys)
            for group in range(self.entries.contest.groups.count)
        ]

    def interval(self, group: int, prefix: str) -> tuple[float, float]:
        """Return the ends of a winner's "ci" or "naive" interval."""
        columns = self.winner.columns
        return columns[f"{prefix}_lower"][group], columns[f"{prefix}_upper"][group]

    def caption(self, group: int, name: str) -> str:
        """State a group's result."""
        estimate, columns = self.entries.estimate[self.winner.rows[group]], self.winner.columns
        return (
            f"{name}: {span(estimate, *self.interval(group, 'ci'))}\n"
            f"{columns['n_contenders'][group]:,} of {columns['n_candidates'][group]:,} "
            "may be the best"
        )

    def names(self, rows: Ints, label: Hashable | None) -> list[str]:
        """Name these candidates."""
        frame = self.table.labels(self.entries.sources(rows))
        if label is not None and label in frame.index.names:
            return [show(value) for value in frame.index.get_level_values(str(label))]
        if label is not None:
            return [show(value) for value in frame[lookup(label, frame.columns.tolist(), "label")]]
        if self.table.names:
            columns = [frame[name] for name in self.table.names if name in frame]
            if self.table.named_by_keyword:
                return [_keywords(self.table.names, row) for row in zip(*columns, strict=True)]
            return [show(values) for values in zip(*columns, strict=True)]
        keys, index = [name for name, _ in self._keys], frame.index
        if index.nlevels == 1 and index.name is None and index.dtype.kind in "iu":
            owner = self.entries.contest.groups.owner[rows]
            for name, column in frame.items():
                texts = [show(value) for value in column]
                is_text = all(isinstance(value, str) for value in column)
                distinct = len(set(zip(owner, texts, strict=True))) == len(rows)
                if is_text and distinct and name not in keys:
                    return texts
        if isinstance(index, pd.MultiIndex) and not set(index.names) <= set(keys):
            index = index.droplevel([name for name in index.names if name in keys])
        return [show(value) for value in index]
