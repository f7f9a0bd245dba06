"""Records whose arrays move together, and the layout of an array in memory."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pdzoom.core.numerics.typing import Array, Floats, Ints


@dataclass(frozen=True)
class Arrays:
    """A record whose arrays, and those of the records in it, have an entry for each row."""

    def map(self, function: Callable[..., Array], *others: Self) -> Self:
        """Apply a function to each array, along with the same array of any other records."""
        changed: dict[str, Any] = {}
        for name, value in vars(self).items():
            rest = (getattr(other, name) for other in others)
            if isinstance(value, Arrays):
                changed[name] = value.map(function, *rest)
            elif isinstance(value, np.ndarray):
                changed[name] = function(value, *rest)
        return replace(self, **changed)

    def take(self, rows: Ints | slice) -> Self:
        """Return the record of these rows."""
        return self.map(lambda values: values[rows])


def longest_innermost(values: Floats) -> Floats:
    """Return the values with their longest axis innermost in memory, where loops are quickest."""
    axes = np.argsort(values.shape, kind="stable")
    return np.ascontiguousarray(values.transpose(axes)).transpose(axes.argsort())
