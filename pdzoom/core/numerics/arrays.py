"""The array types of the core, and records whose arrays move together."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]
#: A NumPy array; or on a grid, a dask array or an xarray Variable.
Values: TypeAlias = Any
_WORTH_IT = 200
_MIX = np.uint64(0x9E3779B97F4A7C15)


def _mapped(function: Callable[..., Any], value: Any, *others: Any) -> Any:
    if isinstance(value, Arrays):
        return value.map(function, *others)
    if isinstance(value, tuple):
        return tuple(_mapped(function, *each) for each in zip(value, *others, strict=True))
    is_array = hasattr(value, "ndim") and not isinstance(value, np.generic)
    return function(value, *others) if is_array else value


@dataclass(frozen=True)
class Arrays:
    """A record whose arrays, and those of the records in it, have an entry for each row."""

    #: The fields that belong to all rows alike, and so stay as they are.
    common: ClassVar[tuple[str, ...]] = ()

    def map(self, function: Callable[..., Any], *others: Self) -> Self:
        """Apply a function to each array, along with the same array of any other records."""
        changed = {
            name: _mapped(function, getattr(self, name), *(getattr(each, name) for each in others))
            for name in vars(self)
            if name in self.__dataclass_fields__ and name not in self.common
        }
        return replace(self, **changed)

    def take(self, rows: Ints | slice) -> Self:
        """Return the record of these rows."""
        return self.map(lambda values: values[rows])

    def arrays(self) -> list[Values]:
        """Return the arrays, in a fixed order."""
        arrays: list[Values] = []
        self.map(arrays.append)
        return arrays

    def holding(self, arrays: Iterable[Values]) -> Self:
        """Return the record with other arrays, given in the order of ``arrays``."""
        remaining = iter(arrays)
        return self.map(lambda _: next(remaining))


def apply_unique(function: Callable[..., Floats], *arguments: Floats) -> Floats:
    """Apply a function of flat arrays to arrays that broadcast, and skip the repeats."""
    shape = np.broadcast_shapes(*(np.shape(each) for each in arguments))
    flat = [np.broadcast_to(each, shape).astype(float).ravel() for each in arguments]
    if len(flat[0]) > _WORTH_IT:
        key = np.zeros(len(flat[0]), np.uint64)
        for each in flat:
            key = (key ^ each.view(np.uint64)) * _MIX
            key ^= key >> np.uint64(32)
        # Rows that land in one slot share its answer only if they are really the same.
        slot = (key % np.uint64(2 * len(key) + 1)).astype(np.intp)
        holder, rows = np.empty(2 * len(key) + 1, np.intp), np.arange(len(key))
        holder[slot] = rows
        model = holder[slot]
        model = np.where(np.all([each[model] == each for each in flat], axis=0), model, rows)
        own, result = (model == rows).nonzero()[0], np.empty(len(key))
        result[own] = function(*(each[own] for each in flat))
        return result[model].reshape(shape)
    return function(*flat).reshape(shape)
