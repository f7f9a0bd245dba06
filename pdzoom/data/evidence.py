"""What an input knows of its candidates, and what is made of that once its groups are known."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Generic, Literal, TypeVar

import numpy as np

from pdzoom.checks import Locator, refuse, warn
from pdzoom.core.contest import Noise
from pdzoom.core.numerics.arrays import Array, Arrays, Bools, Floats, Ints, Values
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.scales import NATURAL, Scale
from pdzoom.samples.storage import Samples
from pdzoom.samples.summary import Summary

_Errors = TypeVar("_Errors", bound=Arrays)


@dataclass(frozen=True)
class Column(Arrays):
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


@dataclass(frozen=True)
class Diagnostics(Arrays):
    """What the samples say against the noise model, for the warnings."""

    summary: Summary
    #: The samples themselves, and whether the candidates share their units.
    samples: Samples | None = None
    paired: bool = False
    #: True where the samples do not vary, or are too skewed to correct.
    constant: Bools | None = None
    too_skewed: Bools | None = None
    #: True in the groups whose candidates are skewed in opposite directions.
    mixed_skew: Bools | None = None
    #: Where one unit makes nearly all of the variance, words that name it; elsewhere None.
    outliers: Array | None = None
    #: Whether ``equal_var=`` could be stated for them, and was not.
    poolable: bool = False
    #: The names of the labels in ``Rows.crossed``.
    crossed: tuple[str, ...] = ()

    def of_rows(self, rows: Ints) -> Diagnostics:
        """Return those of some candidates, which have left the groups that shared their units."""
        return replace(self, samples=None).take(rows)


@dataclass(frozen=True)
class Measured:
    """Estimates and errors on the scale where the noise model holds."""

    x: Floats
    se: Floats
    noise: Noise
    scale: Scale
    #: The noise model in a few words.
    assumed: str
    #: The standard errors to show, if not those above.
    shown: Floats | None = None
    diagnostics: Diagnostics | None = None
    #: The kind of noise model that each group would have by itself, if they may differ.
    kinds: Ints | None = None
    #: Candidates that cannot compete though they have a standard error, and the reason in full.
    unfit: tuple[Bools, str] | None = None


@dataclass(frozen=True)
class Evidence(Arrays, Generic[_Errors]):
    """The estimates, on their natural scale and NaN if absent, with all that sizes their errors."""

    estimate: Column
    errors: _Errors
    #: Checks the flat arrays of candidates that have an estimate, and models their noise.
    measure: Callable[[Evidence[_Errors], Locator, Segments, Samples | None], Measured]
    #: The noise model in a few words, as far as it is known without computing anything.
    assumed: str
    #: The scale on which it holds.
    scale: Scale = NATURAL
    #: Whether an estimate without an error is left out, and not refused; and how that comes about.
    drop: bool = False
    why_incomplete: str = ""
    #: The adjustments beyond the noise model that ``assumed`` names.
    policies: dict[str, str | float] = field(default_factory=dict)
    #: Whose raw samples every question reads; "pairs" if only the questions on differences do.
    reads: Literal["pairs", "some", "all"] = "pairs"
