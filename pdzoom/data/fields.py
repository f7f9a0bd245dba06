"""Numbers that every candidate has, kept together so that they move together."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import xarray as xr

from pdzoom.checks import Locator, refuse, warn
from pdzoom.core.numerics.arrays import Bools, Floats

#: A value for each candidate: a NumPy array in a table, and an xarray Variable in a grid.
Values: TypeAlias = Any


@dataclass(frozen=True)
class Fields:
    """A record whose arrays, and those of the records in it, each have a value a candidate."""

    def map(self, function: Callable[[Values], Values]) -> Self:
        """Return the record with a function applied to each array."""
        changed = {
            name: value.map(function) if isinstance(value, Fields) else function(value)
            for name, value in vars(self).items()
            if isinstance(value, Fields | np.ndarray | xr.Variable)
        }
        return replace(self, **changed)

    def arrays(self) -> list[Values]:
        """Return the arrays, in a fixed order."""
        found: list[Values] = []
        self.map(found.append)
        return found

    def holding(self, arrays: Iterable[Values]) -> Self:
        """Return the record with other arrays, given in the order of ``arrays``."""
        remaining = iter(arrays)
        return self.map(lambda _: next(remaining))


@dataclass(frozen=True)
class Column(Fields):
    """Numbers that the user gave, and what messages call them."""

    values: Values
    title: str

    def refuse(self, bad: Bools, problem: str, locate: Locator, advice: str = "") -> None:
        """Raise an error that names the first offending candidates, if there are any."""
        refuse(bad, self.values, f"{self.title} {problem}", locate, advice)

    def warn_if_all_missing(self) -> None:
        """Warn if there are rows or cells, but none has a value."""
        if self.values.size and np.isnan(np.asarray(self.values)).all():
            warn(
                f"{self.title} is missing everywhere, so there are no candidates. Was it lost in "
                "a join, a mask or a conversion?"
            )

    def sizes(self, locate: Locator) -> Floats:
        """Return the values, which must be finite and not negative."""
        values: Floats = self.values
        advice = " It must be finite and at least 0."
        self.refuse(values < 0, "is negative", locate, advice)
        self.refuse(values == np.inf, "is infinite", locate, advice)
        return values
