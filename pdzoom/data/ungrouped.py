"""Candidates that were measured in groups, and compete across them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.checks import Locator
from pdzoom.core.contest import Contest, Noise
from pdzoom.core.noise.margins.mixed import Kind, mix
from pdzoom.core.noise.samples.storage import Observations, Samples
from pdzoom.core.numerics.arrays import Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.control import Control
from pdzoom.data.entries import Entries, assemble
from pdzoom.data.evidence import Evidence, Measured
from pdzoom.data.fields import Values
from pdzoom.data.scales import NATURAL, Scale


def _describe(assumed: str) -> str:
    return f"{assumed}; ungrouped, however the groups depend on each other"


def _of_one_kind(entries: Entries) -> Entries:
    """Return entries whose groups had different kinds of noise as one contest."""
    parts = []
    for part in entries.parts:
        own, scale = part.entries.contest, part.entries.scale
        parts.append((part.rows, Kind(own.x, own.se, own.noise.margins, scale.to_natural)))
    with np.errstate(all="ignore"):
        se, margins = mix(entries.estimate, entries.se, parts)
    contest = Contest(entries.estimate, se, entries.contest.groups, Noise(margins))
    diagnostics = entries.diagnostics
    for part in entries.parts:
        if diagnostics and part.entries.diagnostics and part.entries.diagnostics.constant is None:
            # Rates have exact limits, so it is no fault that they are constant or skewed.
            others = ~np.isin(np.arange(len(se)), part.rows)
            marks = {name: getattr(diagnostics, name) for name in ("constant", "too_skewed")}
            kept = {name: mark & others for name, mark in marks.items() if mark is not None}
            diagnostics = replace(diagnostics, **kept)
    return replace(entries, contest=contest, scale=NATURAL, parts=(), diagnostics=diagnostics)


def regroup(entries: Entries, codes: Ints) -> Entries:
    """Let the rows with equal codes compete. Each keeps its margins, and any dependence is allowed.

    Groups may be joined but not split. If none is joined, what is known of the dependence stays.
    """
    rows, groups = Segments.gather(codes)
    if groups.count == entries.contest.groups.count:
        return entries
    entries = _of_one_kind(entries) if entries.parts else entries
    contest = entries.contest
    noise = Noise(contest.noise.margins.take(rows))
    return replace(
        entries,
        contest=Contest(contest.x[rows], contest.se[rows], groups, noise),
        estimate=entries.estimate[rows],
        se=entries.se[rows],
        assumed=_describe(entries.assumed),
        order=entries.sources(rows),
        diagnostics=entries.diagnostics and entries.diagnostics.map(lambda values: values[rows]),
        locate_groups=None,
    )


@dataclass(frozen=True, kw_only=True)
class Ungrouped(Evidence):
    """Evidence on a grid that is measured, and set against any controls, in its former groups."""

    measured: Evidence
    #: Each cell's former group; -1 for none.
    former: Values
    control: Control | None

    @property
    def scale(self) -> Scale:
        return self.measured.scale

    @property
    def resampled(self) -> bool:
        return self.measured.resampled or self.control is not None

    @property
    def revisits(self) -> bool:
        return self.measured.revisits or self.control is not None

    def policies(self) -> dict[str, str | float]:
        return self.measured.policies()

    def describe(self) -> str:
        assumed = self.measured.describe()
        return _describe(self.control.describe(assumed) if self.control else assumed)

    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        return self.measured.measure(locate, groups, observations)

    def assembled(self, codes: Ints | None, locate: Locator, samples: Samples | None) -> Entries:
        entries = assemble(self.measured, self.former, locate, samples)
        entries = self.control.lifts(entries) if self.control else entries
        sources = entries.sources(np.arange(len(entries.estimate)))
        return regroup(entries, 0 * sources if codes is None else codes[sources])
