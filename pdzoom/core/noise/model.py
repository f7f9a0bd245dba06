"""A noise model: each error's own distribution, and how the errors depend on each other."""

from __future__ import annotations

from dataclasses import dataclass, field

from pdzoom.core.noise.joint.base import Dependence, Independent
from pdzoom.core.noise.margins.base import Margins
from pdzoom.core.noise.tails.base import Tail
from pdzoom.core.numerics.typing import Ints


@dataclass(frozen=True)
class Noise:
    """What is known of the errors. With margins alone, any dependence is allowed."""

    margins: Margins
    dependence: Dependence = field(default_factory=Dependence)

    @classmethod
    def of(cls, tail: Tail, independent: bool = False) -> Noise:
        """Return the noise of errors that have this tail."""
        return cls(Margins(tail=tail), Independent() if independent else Dependence())

    @property
    def tail(self) -> Tail:
        """The bound on error / se."""
        return self.margins.tail

    @property
    def own_limits(self) -> bool:
        """Whether the candidates have confidence limits of their own."""
        return self.margins.own_limits

    @property
    def independent(self) -> bool:
        """Whether the errors are independent."""
        return self.dependence.independent

    @property
    def paired(self) -> bool:
        """Whether it is known which samples share a unit."""
        return self.dependence.paired

    @property
    def simulated(self) -> bool:
        """Whether the regions draw from the joint distribution, group by group."""
        return self.dependence.simulated

    @property
    def knows_differences(self) -> bool:
        """Whether more is known of a difference than that the two errors may add up."""
        return self.margins.adds if self.independent else self.dependence.known

    def mirrored(self) -> Noise:
        """Return the noise of estimates whose sign has been changed."""
        return Noise(self.margins.mirrored(), self.dependence.mirrored())

    def take(self, rows: Ints | slice) -> Noise:
        """Return the noise of these candidates."""
        return Noise(self.margins.take(rows), self.dependence.take(rows))
