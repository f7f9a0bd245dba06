"""Whatever ``groupby`` takes, as one integer code a row."""

from __future__ import annotations

import copy
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks import quote, suggestion, warn
from pdzoom.core.numerics.arrays import Ints
from pdzoom.inputs.column_names import found, spelt_like
from pdzoom.inputs.internals import codes_and_labels, frame_groups
from pdzoom.inputs.numbers import as_series
from pdzoom.samples.units import combine


def _is_name(key: object, frame: pd.DataFrame) -> bool:
    return isinstance(key, Hashable) and (key in frame.columns or key in frame.index.names)


def _respelt(key: Any, frame: pd.DataFrame) -> Any:
    """Return a name as the frame spells it, and any other key as it is."""
    if not isinstance(key, str) or _is_name(key, frame):
        return key
    alike = spelt_like(key, list(dict.fromkeys([*frame.columns, *filter(None, frame.index.names)])))
    return alike[0] if len(alike) == 1 else key


def _as_list(frame: pd.DataFrame, by: Any) -> list[Any]:
    """Return a list of keys; like pandas, take a list of one label a row for a single key."""
    if not isinstance(by, list):
        return [by]
    plain = all(pd.api.types.is_scalar(key) for key in by)
    names = (_is_name(_respelt(key, frame), frame) for key in by)
    if plain and len(by) == len(frame) > 0 and not all(names):
        return [pd.Index(by)]
    return by


@dataclass(frozen=True)
class Key:
    """One key's labels, and each row's place among them. It shares no memory with the frame."""

    name: Hashable
    places: Ints
    labels: Any

    @classmethod
    def of(cls, frame: pd.DataFrame, key: Any) -> Key:
        """Read a key. Its labels are sorted, and a missing one comes last."""
        if isinstance(key, pd.Grouper):
            return cls._of_grouper(frame, key)
        own = pd.api.types.is_scalar(key) and key in frame.columns and key not in frame.index.names
        if own and isinstance(column := frame[key], pd.Series) and column.dtype.kind in "iub":
            places, numbers = pd.factorize(column, sort=True, use_na_sentinel=False)
            return cls(key, places, numbers.array)
        codes, labels = codes_and_labels(frame.groupby([key], observed=True, dropna=False))
        name = key if isinstance(key, tuple) else labels.name
        return cls("group" if name is None else name, codes, labels.to_flat_index().array)

    @classmethod
    def _of_grouper(cls, frame: pd.DataFrame, grouper: Any) -> Key:
        # A Grouper that has to sort the rows may lose track of them, so it never has to.
        if grouper.key is None:
            values = frame.index.get_level_values(grouper.level or 0)
        else:
            values = pd.Index(frame[grouper.key], name=grouper.key)
        if grouper.freq is None:
            return cls.of(frame, values)
        rows = np.flatnonzero(values.notna())
        rows = rows[values[rows].argsort(kind="stable")]
        grouper = copy.copy(grouper)
        grouper.key = grouper.level = None
        codes, labels = codes_and_labels(pd.Series(0, values[rows]).groupby(grouper))
        places = np.full(len(frame), len(labels))
        places[rows] = codes
        padded = labels.array.take([*range(len(labels)), -1], allow_fill=True)
        return cls("group" if values.name is None else values.name, places, padded)


def _column_of(frame: pd.DataFrame, key: Any) -> Hashable | None:
    """Return the column that a key is, if it is one."""
    if isinstance(key, pd.Series):
        return key.name if key.name in frame.columns and key.equals(frame[key.name]) else None
    key = getattr(key, "key", None) if isinstance(key, pd.Grouper) else key
    return key if pd.api.types.is_scalar(key) or isinstance(key, tuple) else None


def _misorders(key: Any) -> bool:
    """Tell whether pandas gives the wrong rows to this key's groups, when it is in a list."""
    return type(key) is pd.Grouper and bool(vars(key)["sort"])


@dataclass(frozen=True)
class Grouping:
    """A frame and the keys that split it."""

    frame: pd.DataFrame
    keys: tuple[Key, ...] = ()
    #: Each row's group in groupby's order, or -1 if it is in none. None if there are no keys.
    codes: Ints | None = None
    #: The columns that are keys.
    key_columns: tuple[Hashable, ...] = ()
    #: The columns among which estimates are looked for, if not all.
    selection: list[Hashable] | None = None
    #: Whether pandas has put the rows in an order from which the user's cannot be recovered.
    reordered: bool = False

    @classmethod
    def by(cls, frame: pd.DataFrame, by: Any, keyword: str = "by") -> Grouping:
        """Group by keys. Missing keys form groups of their own, which come last."""
        _refuse_repeated_names(frame)
        if by is None:
            return cls(frame)
        given = [_labelled(frame, key, keyword) for key in _as_list(frame, by)]
        keys, codes = tuple(Key.of(frame, key) for key in given), None
        for key in keys:
            codes = key.places if codes is None else combine(codes, key.places)
        return cls(frame, keys, codes, tuple(_column_of(frame, key) for key in given))

    @classmethod
    def of(cls, grouped: Any) -> Grouping:
        """Take over the groups of a groupby or a resampler, with its order and its ``dropna``."""
        split = frame_groups(grouped)
        frame = split.data if isinstance(split.data, pd.DataFrame) else split.data.to_frame()
        _refuse_repeated_names(frame)
        given = split.keys if isinstance(split.keys, list) else [split.keys]
        if isinstance(split.keys, list) and any(map(_misorders, given)):
            if split.data is not frame:
                raise ValueError("pandas misorders a Grouper(sort=True) in a list. Use its key.")
            own = cls.by(frame, given)
            absent = np.any([pd.isna(key.labels)[key.places] for key in own.keys], axis=0)
            assert own.codes is not None
            codes = np.where(absent & grouped.dropna, -1, own.codes)
            return replace(own, codes=codes, selection=split.selection)
        # A key of tuples is one key, though its labels have levels.
        labels = split.labels if len(split.labels.names) == split.count else None
        levels = [split.labels.to_flat_index()] if labels is None else _levels(labels)
        keys = tuple(
            Key("group" if each.name is None else each.name, split.codes, each.array)
            for each in levels
        )
        columns = tuple(_column_of(frame, key) for key in given if len(given) == split.count)
        return cls(frame, keys, split.codes, columns, split.selection, split.reordered)

    def labels(self, rows: Ints) -> list[tuple[Hashable, Any]]:
        """Return each key's name, and its value in these rows."""
        return [(key.name, key.labels.take(key.places[rows])) for key in self.keys]

    @cached_property
    def names(self) -> tuple[Hashable, ...]:
        """The frame's column labels."""
        return tuple(self.frame.columns.tolist())

    def columns(self) -> list[Hashable]:
        """Return the columns that may hold numbers: those selected, less the keys."""
        names = self.names if self.selection is None else self.selection
        return [name for name in names if name is None or name not in self.key_columns]


def _levels(labels: pd.Index) -> list[pd.Index]:
    return [labels.get_level_values(level) for level in range(labels.nlevels)]


def _labelled(frame: pd.DataFrame, key: Any, keyword: str) -> Any:
    """Return a key as pandas is to read it, having checked a name, or a Series' labels."""
    if isinstance(key, pd.Grouper):
        key = copy.copy(key)
        name = vars(key)["key"] = _respelt(vars(key)["key"], frame)
    else:
        name = key = _respelt(key, frame)
    if hasattr(key, "__array__") and not hasattr(getattr(key, "dtype", None), "kind"):
        # Another library's array, such as a Series of Polars.
        return np.asarray(key)
    if name is not None and pd.api.types.is_scalar(name) and not _is_name(name, frame):
        names = [*frame.columns, *filter(None, frame.index.names)]
        raise KeyError(
            f"There is no column or index level {quote(name)} for {keyword}."
            f"{suggestion(name, names)} {found(frame.columns.tolist())}"
        )
    return as_series(key, frame.index, keyword)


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
