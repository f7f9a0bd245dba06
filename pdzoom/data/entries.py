"""Checked candidates in their groups: as measured, as lifts over a control, or grouped anew."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pdzoom.checks import Locator, warn
from pdzoom.core.contest import Contest, Noise
from pdzoom.core.contrasts.versus_control import versus_control
from pdzoom.core.noise.margins.mixed import Kind, mix
from pdzoom.core.numerics.arrays import Arrays, Bools, Floats, Ints, Values
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.comparable import warn_of_skew, warn_of_units
from pdzoom.data.evidence import Diagnostics, Evidence
from pdzoom.data.scales import NATURAL, RATIO_LESS_ONE, Scale
from pdzoom.samples.storage import Samples

# A ratio needs a control whose interval of this error level lies above 0.
_SURELY_POSITIVE = 0.01
#: What ``regroup`` adds to the name of a noise model.
UNGROUPED = "; ungrouped, however the groups depend on each other"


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


def _without(evidence: Evidence[Any], rows: Ints) -> Evidence[Any]:
    values = evidence.estimate.values.copy()
    values[rows] = np.nan
    return replace(evidence, estimate=replace(evidence.estimate, values=values))


def assemble(
    evidence: Evidence[Any], codes: Ints | None, locate: Locator, samples: Samples | None = None
) -> Entries:
    """Check flat evidence and gather its groups. Rows with a negative code are in no group."""
    order, groups = _arrange(evidence.estimate.values, codes)
    own = evidence if order is None else evidence.take(order)

    def sources(rows: Ints) -> Ints:
        return rows if order is None else order[rows]

    def name(rows: Ints) -> str:
        return locate(sources(rows))

    with np.errstate(all="ignore"):
        measured = own.measure(
            own, name, groups, samples if samples is None or order is None else samples.take(order)
        )
    unfit, reason = measured.unfit or (np.isnan(measured.se), "")
    if len(rows := unfit.nonzero()[0]):
        if not own.drop:
            usual = f"There is an estimate but no standard error {name(rows)}.{own.why_incomplete}"
            raise ValueError(
                f"{reason or usual} It might be the true best, so it is left out only with "
                'missing="drop".'
            )
        if reason and (2 * groups.sum(unfit * 1.0) > groups.sizes).any():
            warn(f'missing="drop" leaves out most of a group\'s candidates. {reason}')
        return assemble(_without(evidence, sources(rows)), codes, locate, samples)

    parts = []
    if measured.kinds is not None and len(kinds := np.unique(measured.kinds)) > 1:
        for kind in kinds:
            inside = groups.spread(measured.kinds == kind)
            rest = _without(evidence, sources((~inside).nonzero()[0]))
            parts.append(Part(inside.nonzero()[0], assemble(rest, codes, locate, samples)))
    return Entries(
        Contest(measured.x, measured.se, groups, measured.noise),
        own.estimate.values,
        measured.se if measured.shown is None else measured.shown,
        measured.scale,
        "; in some groups ".join(part.entries.assumed for part in parts) or measured.assumed,
        order,
        locate,
        measured.diagnostics,
        tuple(parts),
        policies=own.policies,
    )


@dataclass(frozen=True)
class Control(Arrays):
    """True for each candidate that is its group's control."""

    mask: Values
    relative: bool

    def describe(self, assumed: str) -> str:
        """Name the noise model of the lifts."""
        return f"{'relative ' * self.relative}lifts over a control, from {assumed}"

    def lifts(self, entries: Entries) -> Entries:
        """Return the other candidates of each group, measured against its control."""
        marked: Bools = self.mask[entries.sources(np.arange(len(entries.estimate)))]
        controls = _one_in_each_group(entries, marked)
        if self.relative and not entries.parts:
            _require_positive(entries, controls)
        if not entries.parts:
            warn_of_units(entries.diagnostics, entries.contest, entries.name, None)
            warn_of_skew(entries.diagnostics, entries.name, controls)
        place = np.cumsum(~marked) - 1
        parts = tuple(
            Part(place[part.rows[~marked[part.rows]]], self.lifts(part.entries))
            for part in entries.parts
        )

        # A difference of logarithms is a ratio, exactly.
        logged = self.relative and entries.scale.name == "log"
        natural = None if logged else entries.scale.backward
        with np.errstate(all="ignore"):
            rows, contest, se = versus_control(
                entries.contest, controls, natural, self.relative and not logged, entries.name
            )
        assert contest.arms is not None
        se, shift = se.copy(), contest.arms.shift.copy()
        for part in parts:
            assert part.entries.contest.arms is not None
            se[part.rows], shift[part.rows] = part.entries.se, part.entries.contest.arms.shift
        control = entries.estimate[controls].repeat(entries.contest.groups.sizes)[rows]
        return replace(
            entries,
            contest=contest,
            estimate=(entries.estimate[rows] - control) / (control if self.relative else 1) + shift,
            se=se,
            scale=RATIO_LESS_ONE if logged else NATURAL,
            assumed=self.describe(entries.assumed),
            order=entries.sources(rows),
            diagnostics=entries.diagnostics and entries.diagnostics.of_rows(rows),
            parts=parts,
        )


def _one_in_each_group(entries: Entries, marked: Bools) -> Ints:
    groups = entries.contest.groups
    controls, found = groups.where(marked)
    if (lacking := found.sizes == 0).any():
        raise ValueError(
            f"There is no control with an estimate {entries.name_groups(groups.starts[lacking])}. "
            "Each group needs exactly one; leave out those that have none."
        )
    if (crowded := found.sizes > 1).any():
        raise ValueError(
            f"There is more than one control {entries.name_groups(groups.starts[crowded])}: "
            f"{entries.name(controls[crowded[found.owner]])}. Each group needs exactly one; if "
            "they belong to different experiments, group by those."
        )
    return controls


def _require_positive(entries: Entries, controls: Ints) -> None:
    if entries.scale.name in ("log", "logit"):
        return
    contest = entries.contest
    with np.errstate(all="ignore"):
        low = contest.limit(np.full(contest.groups.count, _SURELY_POSITIVE / 2), upper=False)
    if len(near_zero := controls[entries.scale.to_natural(low[controls]) <= 0]):
        raise ValueError(
            f"The control may be 0 or less {entries.name_groups(near_zero)}: its estimate is "
            f"{entries.estimate[near_zero[0]]:.6g}, and its {1 - _SURELY_POSITIVE:.0%} interval "
            "does not lie above 0. A ratio to it has no finite confidence limits; use "
            "relative=False."
        )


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
            names = "constant", "too_skewed", "mixed_skew"
            marks = {name: getattr(diagnostics, name) for name in names}
            kept = {name: mark & others for name, mark in marks.items() if mark is not None}
            if diagnostics.outliers is not None:
                kept["outliers"] = np.where(others, diagnostics.outliers, np.array(None))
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
        assumed=entries.assumed + UNGROUPED,
        order=entries.sources(rows),
        diagnostics=entries.diagnostics and entries.diagnostics.of_rows(rows),
        locate_groups=None,
    )
