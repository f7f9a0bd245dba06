"""What an input knows of its candidates. Each kind holds only what makes sense for it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pdzoom.checks import Locator
from pdzoom.core.contest import Noise
from pdzoom.core.noise.samples.storage import Observations, Samples
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.fields import Column, Fields
from pdzoom.data.moments import Diagnostics
from pdzoom.data.scales import NATURAL, Scale

if TYPE_CHECKING:
    from pdzoom.data.entries import Entries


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


@dataclass(frozen=True, kw_only=True)
class Evidence(Fields, ABC):
    """The estimates, on their natural scale and NaN if absent, with all that sizes their errors."""

    estimate: Column
    #: Whether an estimate without an error is left out, and not refused.
    drop: bool = False
    #: Whether ``equal_var=`` could be stated for it, and was not.
    poolable: bool = False

    @property
    def scale(self) -> Scale:
        """The scale on which the noise model holds."""
        return NATURAL

    @property
    def resampled(self) -> bool:
        """Whether every question reads the raw samples."""
        return False

    @property
    def revisits(self) -> bool:
        """Whether every question reads the raw samples of at least a few candidates."""
        return self.resampled

    def policies(self) -> dict[str, str | float]:
        """Return the adjustments beyond the noise model that ``describe`` names."""
        return {}

    @abstractmethod
    def describe(self) -> str:
        """Name the noise model in a few words."""

    @abstractmethod
    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        """Check the flat arrays of candidates that have an estimate, and model their noise."""

    def assembled(
        self, codes: Ints | None, locate: Locator, samples: Samples | None
    ) -> Entries | None:
        """Return the entries, if they are not simply measured in the groups that compete."""
        return None

    def separate(self, groups: Segments) -> Bools:
        """Tell which groups have a noise model of another kind, if measured without the rest."""
        return np.zeros(groups.count, dtype=bool)

    def incomplete(self, se: Floats) -> Bools:
        """Tell which candidates lack something that their error needs."""
        return np.isnan(se)

    def why_incomplete(self) -> str:
        """Return a sentence on how that can come about, or on the way out."""
        return ""


def dependence(independent: bool) -> str:
    """Name the dependence of errors that have no joint distribution."""
    return "independent" if independent else "any dependence"
