"""What every picture shows: the winners, the contenders, and what to call them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from pdzoom.core.contest import Settings
from pdzoom.core.numerics.arrays import Bools, Ints
from pdzoom.core.questions.answer import Answer
from pdzoom.core.questions.significance import Threshold
from pdzoom.core.questions.table import QUESTIONS, Question
from pdzoom.data.grid import Grid
from pdzoom.data.table import Table
from pdzoom.inputs.column_names import lookup
from pdzoom.plotting.style import TEXT, axis_label, number, show, span
from pdzoom.results.evaluation import count_looks, evaluate

_NONE_RULED_OUT = "; nothing is ruled out"


@dataclass(frozen=True)
class Look:
    """The keywords of ``plot`` that change the picture but not the answer; most may be None."""

    #: The most candidates that a list shows, and whether the caller said so.
    n: int
    n_given: bool
    label: Hashable | None
    cmap: Any
    vmin: float | None
    vmax: float | None
    transform: Any


def _setting(value: object) -> str:
    """Write a setting so that 1.0, which to scikit-learn may be a share, differs from 1."""
    text = show(value)
    return f"{text}.0" if isinstance(value, float) and text.lstrip("-").isdigit() else text


def _keywords(names: Sequence[Hashable], values: Sequence[object]) -> str:
    """Name a search's candidate by the settings that it has."""
    given = [
        (n, v)
        for n, v in zip(names, values, strict=True)
        if not (isinstance(v, float) and np.isnan(v))
    ]
    return ", ".join(
        f"{show(str(name).rpartition('__')[2])} = {_setting(value)}" for name, value in given
    )


def _labelled(names: Sequence[Hashable], values: Sequence[object]) -> str:
    """Name a candidate by its labels. A number says little without the name of its column."""
    return ", ".join(
        f"{show(name)} = {show(value)}"
        if name not in (None, "candidate") and (value is None or isinstance(value, Real | np.bool_))
        else show(value)
        for name, value in zip(names, values, strict=True)
        if not (isinstance(value, str) and not value)
    )


class Scene:
    """The candidates of a plot. Rows are those of their contest."""

    def __init__(
        self,
        source: Table | Grid,
        question: Question,
        settings: Settings,
        look: Look,
        threshold: Threshold | None = None,
    ) -> None:
        self._question, self.look, self._threshold = question, look, threshold
        self.grid = source if isinstance(source, Grid) else None
        self.table = source.table if isinstance(source, Grid) else source
        self.entries, self.settings = self.table.entries, settings
        self._looks = f" over {count_looks(settings):,} looks" * (count_looks(settings) > 1)
        self._confidence = f"{100 * (1 - settings.naive_alpha):.10g}%"
        self.level = self._confidence + self._looks
        #: What the legend calls a corrected interval.
        self.corrected = f"corrected {self._confidence} interval{self._looks}"
        if self.grid is None:
            self.quantity = axis_label(self.table.quantity, {})
        else:
            self.quantity = axis_label(self.grid.estimate.name, self.grid.estimate.attrs)
        #: Whether the values are relative lifts, which are written in percent.
        self.percent = self.entries.assumed.startswith("relative")
        if self.entries.contest.arms is not None:
            self.quantity = "relative lift" if self.percent else "lift"

    @cached_property
    def answer(self) -> Answer:
        """The answer that the picture shows; for a forest, a curve or a plain map, ``winner``'s."""
        return evaluate(self._question, self.entries, self.settings)

    @cached_property
    def leaders(self) -> Ints:
        """The row of each group's winner, for pictures that need no interval."""
        settings = replace(self.settings, method="zoom")
        return evaluate(QUESTIONS["leaders"].given(n=1), self.entries, settings).rows

    def count(self, group: int) -> int:
        """Return the number of a group's candidates."""
        return int(self.entries.contest.groups.sizes[group])

    def _answered(self, group: int) -> int:
        return int((self.entries.contest.groups.owner[self.answer.rows] == group).sum())

    def label(self, axis: Axis) -> None:
        """Say that an axis shows the estimated quantity."""
        axis.set_label_text(self.quantity, **TEXT)
        if self.percent:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            # Rounding keeps a tick at 0 from reading -1e-15%.
            axis.set_major_formatter(
                lambda value, _: number(round(value, 12), "g", True) if round(value, 12) else "0%"
            )

    @cached_property
    def contender(self) -> Bools:
        """Whether each row may be its group's best."""
        member = np.zeros(len(self.entries.estimate), dtype=bool)
        member[self.answer.contenders] = True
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
        """Return the limits of a winner's "ci" or "naive" interval."""
        columns = self.answer.columns
        return columns[f"{prefix}_lower"][group], columns[f"{prefix}_upper"][group]

    def caption(self, group: int, name: str) -> str:
        """State a group's result."""
        estimate, columns = self.entries.estimate[self.answer.rows[group]], self.answer.columns
        kept, total = int(columns["n_contenders"][group]), self.count(group)
        rest = self._looks + _NONE_RULED_OUT * (kept == total > 1)
        return (
            f"{name}: {span(estimate, *self.interval(group, 'ci'), self.percent)}\n"
            f"{kept:,} of {total:,} may be the best{rest}"
        )

    def shortlist_caption(self, group: int) -> str:
        """State the size of a group's shortlist, in other words than that of its identity set."""
        kept, total = self._answered(group), self.count(group)
        rest = _NONE_RULED_OUT if kept == total else ": not shown to trail another"
        return f"{kept:,} of {total:,} shortlisted ({self.level}){rest}"

    def significance_caption(self, group: int, remark: str = "") -> str:
        """State how many of a group are significant, and by which rule."""
        assert self._threshold is not None
        rule = "a false discovery rate of" if self._threshold.fdr else "p ≤"
        return (
            f"{self._answered(group):,} of {self.count(group):,} significant at {rule} "
            f"{self._threshold.stated:g}{self._looks}{remark}"
        )

    def expectation(self, row: int, shrunk: float) -> str:
        """Set a row's shrunk estimate against its raw one."""
        values = (shrunk, self.entries.estimate[row])
        return "expect {}, not {}".format(*(number(each, ".4g", self.percent) for each in values))

    def names(self, rows: Ints, label: Hashable | None) -> list[str]:
        """Name these candidates."""
        frame = self.table.labels(self.entries.sources(rows))
        if label is not None and label in frame.index.names:
            return [show(value) for value in frame.index.get_level_values(str(label))]
        if label is not None:
            return [show(value) for value in frame[lookup(label, frame.columns.tolist(), "label")]]
        if self.table.names:
            names = [name for name in self.table.names if name in frame]
            write = _keywords if self.table.named_by_keyword else _labelled
            return [write(names, row) for row in zip(*(frame[n] for n in names), strict=True)]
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
        return [_labelled(index.names, each if index.nlevels > 1 else [each]) for each in index]
