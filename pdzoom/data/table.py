"""Checked estimates with their labels, and the assembly of tidy frames."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.checks import Locator, listing, quote, some
from pdzoom.core.numerics.arrays import Array, Ints
from pdzoom.data.entries import Entries


def free_name(name: Hashable, taken: Collection[Hashable]) -> Hashable:
    """Return the name under which an input column makes way for one of the result."""
    while name in taken:
        name = f"{name}_input"
    return name


@lru_cache(maxsize=64)
def _text_index(names: tuple[Hashable, ...], dtype: Any) -> pd.Index:
    index: pd.Index = pd.Index(names, dtype=dtype)
    return index


def _extended(labels: pd.Index, tops: list[Any], names: Collection[str]) -> pd.Index:
    """Return column labels, whose first level is ``tops``, with these names added."""
    if type(labels) is pd.Index and tops and all(type(top) is str for top in tops):
        return _text_index((*tops, *names), labels.dtype).copy(labels.name, deep=True)
    padding = [""] * (labels.nlevels - 1)
    added = pd.Index([(name, *padding) if padding else name for name in names])
    return labels.append(added).set_names(labels.names)


def with_columns(frame: pd.DataFrame, columns: Mapping[str, Array]) -> pd.DataFrame:
    """Return a frame with columns added; one of its own that is in the way is renamed."""
    levels = frame.columns.nlevels
    tops = (frame.columns.get_level_values(0) if levels > 1 else frame.columns).tolist()
    if not columns.keys().isdisjoint(tops):
        moved = {name: free_name(name, [*tops, *columns]) for name in columns}
        frame = frame.rename(columns=moved, level=0 if levels > 1 else None)
        tops = [moved.get(top, top) for top in tops]
    # Building the labels once and each run of one dtype as a block takes a third of the time of
    # a frame made from a dict, which on small input would outweigh the correction itself.
    blocks = [
        pd.DataFrame(np.array(list(run)).T, frame.index, copy=False)
        for _, run in groupby(columns.values(), lambda values: values.dtype)
    ]
    result = pd.concat([frame, *blocks], axis=1, ignore_index=True)
    result.columns = _extended(frame.columns, tops, columns)
    return result


def as_frame(labels: list[tuple[Hashable, Any]], index: pd.Index) -> pd.DataFrame:
    """Return named labels as a frame, with a name that repeats moved out of the way."""
    columns: dict[Hashable, Any] = {}
    for name, values in labels:
        columns[free_name(name, columns)] = values
    return pd.DataFrame(columns, index=index)


def name_groups(keys: list[tuple[Hashable, Any]], total: int) -> str:
    """Say which groups are meant, given each key's values in the first few of them."""
    each = [[f"{name}={quote(value)}" for value in values] for name, values in keys]
    named = some([f"({', '.join(parts)})" for parts in zip(*each, strict=True)], total)
    return f"in the group{'s' * (total > 1)} {named}" if keys else "among the candidates"


def _take_keys(keys: list[tuple[Hashable, Any]], rows: Ints) -> list[tuple[Hashable, Any]]:
    return [(name, values.take(rows)) for name, values in keys]


def _name_by_keys(keys: Callable[[Ints], list[tuple[Hashable, Any]]], rows: Ints) -> str:
    return name_groups(keys(rows[:3]), len(rows))


def _locate(names: pd.DataFrame, rows: Ints) -> str:
    if names.columns.empty:
        return f"in row{'s' * (len(rows) > 1)} {listing(names.index[rows], 3)}"
    first = names.take(rows[:3]).itertuples(index=False, name=None)
    return f"for {some((quote(row if row[1:] else row[0]) for row in first), len(rows))}"


def _locating(entries: Entries, locate: Locator) -> Entries:
    parts = tuple(replace(each, entries=_locating(each.entries, locate)) for each in entries.parts)
    return replace(entries, locate=locate, parts=parts)


@dataclass(frozen=True)
class Table:
    """Entries, and what to show for them. Both functions take rows of the input."""

    entries: Entries
    #: The number of rows in the input, with an estimate or not.
    size: int
    labels: Callable[[Ints], pd.DataFrame]
    #: The name and the values of each key of the rows' groups.
    keys: Callable[[Ints], list[tuple[Hashable, Any]]]
    #: Whether ``labels`` gives the user's own rows, which hold the estimates already.
    own_rows: bool = False
    #: The columns of ``labels`` that name a candidate, where those are known.
    names: tuple[Hashable, ...] = ()
    #: What the estimates are called.
    quantity: Hashable | None = None
    #: Whether the values of ``names`` mean little without the names, as a model's settings do.
    named_by_keyword: bool = False
    #: Whether the estimates are a model's coefficients, which need not be values of anything.
    coefficients: bool = False
    #: The columns of ``labels`` that were read as numbers, and so name no candidate.
    measures: tuple[Hashable, ...] = ()
    #: Further columns by which a control may be named, if it is not found in ``names``.
    aliases: tuple[Hashable, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        """Replace the functions, which may be closures, by the labels that they look up."""
        rows = np.arange(self.size)
        frame = self.labels(rows)
        locate = partial(_locate, frame[list(self.names)] if self.names else frame.iloc[:, :0])
        keys = partial(_take_keys, self.keys(rows))
        name = self.entries.locate_groups and partial(_name_by_keys, keys)
        entries = _locating(self.entries, locate).naming(name)
        return vars(self) | {"entries": entries, "labels": frame.take, "keys": keys}

    def rows(self, rows: Ints, columns: Mapping[str, Array]) -> pd.DataFrame:
        """Return these rows of the contest, with columns added."""
        entries = self.entries
        if not self.own_rows:
            columns = {
                "estimate": entries.estimate[rows],
                "se": entries.se[rows],
                **columns,
            }
        frame = self.labels(entries.sources(rows))
        return with_columns(frame, columns) if columns else frame

    def groups(self, rows: Ints, columns: Mapping[str, Array]) -> pd.DataFrame:
        """Return the keys of these rows' groups, with columns added."""
        keys = as_frame(self.keys(self.entries.sources(rows)), pd.RangeIndex(len(rows)))
        return with_columns(keys, columns)

    def name_groups(self, sources: Ints) -> str:
        """Name the groups of these rows of the input by their keys."""
        return _name_by_keys(self.keys, sources)

    def everything(self) -> pd.DataFrame:
        """Return all candidates, group by group."""
        return self.rows(np.arange(len(self.entries.estimate)), {})
