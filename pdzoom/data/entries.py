"""The one place where every input has its numbers checked and its groups brought together."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from pdzoom.checks import Locator
from pdzoom.core.contest import Contest
from pdzoom.core.noise.samples.storage import Observations, Samples
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.evidence import Evidence
from pdzoom.data.moments import Diagnostics
from pdzoom.data.scales import Scale


@dataclass(frozen=True)
class Part:
    """Some groups as entries of their own, and their rows among all."""

    rows: Ints
    entries: Entries


@dataclass(frozen=True)
class Entries:
    """A contest, and the way back from its rows to the input."""

    contest: Contest
    #: The estimates on their natural scale, and the standard errors to show beside them.
    estimate: Floats
    se: Floats
    scale: Scale
    #: The noise model in a few words.
    assumed: str
    #: Each row's place in the input; None if nothing was moved or left out.
    order: Ints | None
    locate: Locator
    diagnostics: Diagnostics | None = None
    #: Where groups differ in their kind of noise model, questions are put to each kind.
    parts: tuple[Part, ...] = ()
    #: Names the groups of some places in the input.
    locate_groups: Locator | None = None
    #: What was stated about skew and autocorrelation.
    policies: dict[str, str | float] = field(default_factory=dict)
    #: Places in the input whose value is 0 by definition, such as a factor's reference level.
    baselines: tuple[int, ...] = ()
    #: Whether ``equal_var=`` could be stated for these, and was not.
    poolable: bool = False

    def sources(self, rows: Ints) -> Ints:
        """Return the places of these rows in the input."""
        return rows if self.order is None else self.order[rows]

    def name(self, rows: Ints) -> str:
        """Say where these rows are in the input."""
        return self.locate(self.sources(rows))

    def name_groups(self, rows: Ints) -> str:
        """Say which groups these rows are in."""
        if self.locate_groups is None:
            return f"in the groups of the candidates {self.name(rows)}"
        return self.locate_groups(self.sources(rows))

    def naming(self, locate_groups: Locator | None) -> Entries:
        """Return the entries with a way to name their groups."""
        parts = tuple(Part(each.rows, each.entries.naming(locate_groups)) for each in self.parts)
        return replace(self, locate_groups=locate_groups, parts=parts)


def _arrange(estimate: Floats, codes: Ints | None) -> tuple[Ints | None, Segments]:
    """Return the rows that have an estimate and a group, group by group; None for all."""
    absent = np.isnan(estimate) if codes is None else np.isnan(estimate) | (codes < 0)
    order = (~absent).nonzero()[0] if absent.any() else None
    if codes is None:
        size = len(estimate if order is None else order)
        return order, Segments(np.array([size] if size else [], dtype=np.intp))
    codes = codes if order is None else codes[order]
    if (codes[1:] >= codes[:-1]).all():
        sizes = np.bincount(codes)
        return order, Segments(sizes[sizes > 0])
    together, groups = Segments.gather(codes)
    return (together if order is None else order[together]), groups


def _without(evidence: Evidence, rows: Ints) -> Evidence:
    values = evidence.estimate.values.copy()
    values[rows] = np.nan
    return replace(evidence, estimate=replace(evidence.estimate, values=values))


def assemble(
    evidence: Evidence, codes: Ints | None, locate: Locator, samples: Samples | None = None
) -> Entries:
    """Check flat evidence and gather its groups. Rows with a negative code are in no group."""
    if (entries := evidence.assembled(codes, locate, samples)) is not None:
        return entries
    order, groups = _arrange(evidence.estimate.values, codes)
    own = evidence if order is None else evidence.map(lambda values: values.take(order))

    def sources(rows: Ints) -> Ints:
        return rows if order is None else order[rows]

    estimate = own.estimate.values
    observations = (
        None if samples is None else Observations(samples, sources(np.arange(len(estimate))))
    )
    with np.errstate(all="ignore"):
        found = own.measure(lambda rows: locate(sources(rows)), groups, observations)

    if len(rows := own.incomplete(found.se).nonzero()[0]):
        if not own.drop:
            what = "standard error" if np.isnan(found.se[rows[0]]) else "degrees of freedom"
            raise ValueError(
                f"There is an estimate but no {what} {locate(sources(rows))}."
                f"{own.why_incomplete()} It might be the true best, so it is left out only with "
                'missing="drop".'
            )
        return assemble(_without(evidence, sources(rows)), codes, locate, samples)

    parts, assumed, separate = [], found.assumed, own.separate(groups)
    if separate.any() and not separate.all():
        for inside in (separate[groups.owner], ~separate[groups.owner]):
            rest = _without(evidence, sources((~inside).nonzero()[0]))
            parts.append(Part(inside.nonzero()[0], assemble(rest, codes, locate, samples)))
        assumed = f"{parts[1].entries.assumed}; in some groups {parts[0].entries.assumed}"
    return Entries(
        Contest(found.x, found.se, groups, found.noise),
        estimate,
        found.se if found.shown is None else found.shown,
        found.scale,
        assumed,
        order,
        locate,
        found.diagnostics,
        tuple(parts),
        policies=own.policies(),
        poolable=own.poolable and not separate.all(),
    )
