"""Which candidates are controls, and the entries of the others' lifts over them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.contrasts.versus_control import versus_control
from pdzoom.core.numerics.arrays import Bools, Ints
from pdzoom.data.entries import Entries, Part
from pdzoom.data.fields import Fields, Values
from pdzoom.data.missing_units import warn_of_missing_units
from pdzoom.data.scales import NATURAL, RATIO_LESS_ONE

# A ratio needs a control whose interval of this error level lies above 0.
_SURELY_POSITIVE = 0.01


@dataclass(frozen=True)
class Control(Fields):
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
            warn_of_missing_units(entries, None)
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
            diagnostics=entries.diagnostics
            and entries.diagnostics.map(lambda values: values[rows]),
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
