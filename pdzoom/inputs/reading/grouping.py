"""Whatever ``groupby`` takes, as one integer code a row."""

from __future__ import annotations

import copy
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks.messages import quote, suggestion, warn
from pdzoom.core.numerics.typing import Ints
from pdzoom.inputs.reading.column_names import found
from pdzoom.inputs.reading.internals import selected_columns


def combine(first: Ints, second: Ints) -> Ints:
    """Return dense codes for pairs of codes, in lexicographic order."""
    return np.unique(first * (second.max(initial=0) + 1) + second, return_inverse=True)[1]


def _codes(grouped: Any) -> Ints:
    codes: Ints = grouped.ngroup().to_numpy(dtype=float, na_value=-1).astype(np.intp)
    return codes


def _is_name(key: object, frame: pd.DataFrame) -> bool:
    return isinstance(key, Hashable) and (key in frame.columns or key in frame.index.names)


def _as_list(frame: pd.DataFrame, by: Any) -> list[Any]:
    """Return a list of keys; like pandas, take a list of one label a row for a single key."""
    if not isinstance(by, list):
        return [by]
    plain = all(pd.api.types.is_scalar(key) for key in by)
    if plain and len(by) == len(frame) > 0 and not all(_is_name(key, frame) for key in by):
        return [pd.Index(by)]
    return by


@dataclass(frozen=True)
class Grouping:
    """A frame and the keys that split it."""

    frame: pd.DataFrame
    keys: list[Any]
    #: Each row's group in groupby's order, or -1 if it is in none. None if there are no keys.
    codes: Ints | None = None
    #: The columns among which estimates are looked for, if not all.
    selection: list[Hashable] | None = None
    #: Whether pandas has put the rows in another order than the user's.
    reordered: bool = False

    @classmethod
    def by(cls, frame: pd.DataFrame, by: Any, keyword: str = "by") -> Grouping:
        """Group by keys. Missing keys form groups of their own, which come last."""
        _refuse_repeated_names(frame)
        keys = [] if by is None else _as_list(frame, by)
        codes = None
        for key in keys:
            if pd.api.types.is_scalar(key) and not _is_name(key, frame):
                names = [*frame.columns, *filter(None, frame.index.names)]
                raise KeyError(
                    f"There is no column or index level {quote(key)} for {keyword}."
                    f"{suggestion(key, names)} {found(frame.columns.tolist())}"
                )
            own = _codes(_one_key(frame, key))
            # A Grouper with a frequency drops missing times even when told not to.
            own[own < 0] = own.max(initial=0) + 1
            codes = own if codes is None else combine(codes, own)
        return cls(frame, keys, codes)

    @classmethod
    def of(cls, grouped: Any) -> Grouping:
        """Take over a groupby object's groups, with its own order and its own ``dropna``."""
        frame = grouped.obj
        _refuse_repeated_names(frame)
        if grouped.keys is not None and grouped.level is None:
            keys = _as_list(frame, grouped.keys)
        else:
            levels = grouped.level if isinstance(grouped.level, list | tuple) else [grouped.level]
            keys = [frame.index.get_level_values(level) for level in levels]
            keys = keys if grouped.keys is None else [keys[0].map(grouped.keys)]
        sorts = isinstance(grouped.keys, pd.Grouper)
        return cls(frame, keys, _codes(grouped), selected_columns(grouped), sorts)

    def labels(self, rows: Ints) -> list[tuple[Hashable, Any]]:
        """Return each key's name, and its value in these rows."""
        labels: list[tuple[Hashable, Any]] = []
        for key in self.keys:
            grouped = _one_key(self.frame, key)
            codes, sizes = _codes(grouped), grouped.size()
            # Codes may skip empty groups or count them, so match them up by order.
            names = sizes.index[sizes.to_numpy() > 0]
            places = np.where(
                codes[rows] < 0, -1, np.unique(codes[codes >= 0]).searchsorted(codes[rows])
            )
            name = key if isinstance(key, tuple) else names.name
            values = names.to_flat_index().array.take(places, allow_fill=bool((places < 0).any()))
            labels.append(("group" if name is None else name, values))
        return labels

    @cached_property
    def names(self) -> tuple[Hashable, ...]:
        """The frame's column labels."""
        return tuple(self.frame.columns.tolist())

    def columns(self) -> list[Hashable]:
        """Return the columns that may hold numbers: those selected, less the keys."""
        names = self.names if self.selection is None else self.selection
        keys = [key.key if isinstance(key, pd.Grouper) else key for key in self.keys]
        keys = [key for key in keys if pd.api.types.is_scalar(key) or isinstance(key, tuple)]
        return [name for name in names if name not in keys]


def _one_key(frame: pd.DataFrame, key: Any) -> Any:
    # In a list, a Grouper leaves the rows in their order. It keeps state, hence the copy.
    key = copy.copy(key) if isinstance(key, pd.Grouper) else key
    return frame.groupby([key], observed=True, dropna=False)


def _refuse_repeated_names(frame: pd.DataFrame) -> None:
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(
            f"The column name {quote(repeated)} is duplicated, so it is unclear which is meant. "
            "Rename or drop the duplicates."
        )


def warn_if_all_alone(sizes: Ints) -> None:
    """Warn if grouping has left nobody with a rival."""
    if len(sizes) > 1 and sizes.max() == 1:
        warn(
            "Every group has one row, so nothing was corrected. by= is probably the candidates' "
            "own label: leave it out to make them compete."
        )
