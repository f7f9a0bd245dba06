"""From the samples' times to the design of their fit: the order, the steps and the seasons."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdzoom.checks.messages import quote, warn
from pdzoom.core.noise.samples.series import Design
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints
from pdzoom.inputs.reading.times import Times

# A lag within this share of a whole number of steps is that number, as February's is.
_NEARLY = 0.125
# The year's cycle shows in samples that are at most this many years apart.
_SHOWS_SEASONS = 0.4
_MONTHS = 12


def _usual_steps(waits: Floats, axes: Segments) -> Floats:
    """Return each axis' median wait, of those that are not 0; or 1 if it has none."""
    rows, moving = axes.where(waits > 0)
    steps, some = np.ones(axes.count), moving.sizes > 0
    middle = (moving.starts + moving.sizes // 2)[some]
    steps[some] = waits[rows[moving.descending(waits[rows])[middle]]] if len(rows) else 1
    return steps


@dataclass(frozen=True)
class Timeline:
    """Samples in the order of time, on one axis or, end to end, on an axis for each group."""

    times: Times
    #: Each sample's time: the value of its label, or its place if the labels are not time.
    clock: Floats
    axes: Segments

    @classmethod
    def of(cls, times: Times, groups: Ints, matters: bool) -> tuple[Ints, Timeline]:
        """Return the order of samples that have these labels and groups, and their timeline.

        If the order ``matters``, labels that leave it unclear draw a warning.
        """
        order, axes = Segments.gather(groups)
        clock, values = axes.positions().astype(float), times.values
        if values is not None and np.isfinite(values).all():
            waits = np.diff(values[order])[np.diff(axes.owner) == 0]
            if times.in_time:
                order = order if (waits >= 0).all() else np.lexsort((values, groups))
                clock = values[order]
            elif (waits > 0).all() or (waits < 0).all():
                clock = values[order] * np.sign(waits[:1].sum())
            elif matters:
                warn(
                    f"{quote(times.name)} is not in order and is not known to be time, so serial= "
                    "takes the samples to be in the order of time as they stand. If it is time, "
                    "sort by it first."
                )
        elif values is not None and matters:
            warn(
                f"{quote(times.name)} has missing values, so the samples are taken to be in the "
                "order of time as they stand. Fill those in, or drop their samples."
            )
        repeats = ((np.diff(clock) == 0) & (np.diff(axes.owner) == 0)).sum()
        if matters and repeats:
            warn(
                f"{quote(times.name)} is repeated in {repeats:,} of the {len(clock):,} samples. "
                "Those of one time are put side by side and count as neighbours, which may not "
                "allow for all that they share. Drop the copies, average the samples of each "
                "time, or give each series a group or a dimension of its own."
            )
        return order, cls(times.take(order), clock, axes)

    def take(self, rows: Ints) -> Timeline:
        """Return some samples of the only axis."""
        return Timeline(self.times.take(rows), self.clock[rows], Segments.single(len(rows)))

    def design(self, season: Any, x: Floats | None = None) -> Design:
        """Return the design for the slope on ``x``, or without it for the mean."""
        axes, waits = self.axes, np.diff(self.clock, prepend=self.clock[:1])
        waits[axes.starts[axes.sizes > 0]] = 0.0
        step = _usual_steps(waits, axes).repeat(axes.sizes)
        lags, whole = waits / step, np.rint(waits / step)
        lags = np.where(np.abs(lags - whole) <= _NEARLY * whole, whole, lags)
        ticks = axes.before(lags) + lags if len(lags) else lags
        regressor = ticks if x is None else x
        centre = axes.sum(regressor) / np.maximum(axes.sizes, 1)
        design = Design(ticks, regressor - centre.repeat(axes.sizes), x is not None)
        if self.times.dates is not None and (shows := step <= _SHOWS_SEASONS).any():
            design = replace(design, phase=2 * np.pi * self.clock * shows)
        elif self.times.dates is None and not re.search("year|yr", str(self.times.name).casefold()):
            # Without dates, the steps may be months.
            design = replace(design, phase=2 * np.pi * ticks / _MONTHS)
        return design if season is None else self._with_seasons(design, season)

    def _with_seasons(self, design: Design, season: Any) -> Design:
        places = self.times.seasons(season)
        codes = self.axes.owner * (places.max(initial=0) + 1) + places
        counts = np.bincount(codes)[codes]
        if (counts == 1).all():
            raise ValueError(
                f"With season={quote(season)} no season comes twice along "
                f"{quote(self.times.name)}, so nothing is left to measure the noise by. Use a "
                "longer record or a shorter cycle."
            )
        return replace(design, season=places, share=counts / self.axes.sizes[self.axes.owner])
