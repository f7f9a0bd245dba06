"""A warning for estimates that lack the units on which their rivals do better or worse."""

from __future__ import annotations

import numpy as np
import scipy

from pdzoom.checks.messages import Locator, warn
from pdzoom.core.noise.samples.storage import Observations, Samples
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints
from pdzoom.data.entries import Entries

# So many candidates of each of two kinds are looked at. Chance alone raises the warning this often.
_ENOUGH, _FALSE_ALARM = 200, 1e-3
# Real slopes change with the period, so less evidence is asked where under this share is shared.
_SAME_PERIOD, _OF_SLOPES = 0.9, 0.05
# Samples are read for about this many units at a time.
_AT_ONCE = 1 << 20
_ON_SHARED = "shortlist(), ranks() and versus() compare on shared units. For the other questions,"


def _shifts(samples: Samples, pairs: Ints) -> tuple[Floats, Floats]:
    """Return how far the first of each pair moves on the second's units, and how far by chance.

    Both are in standard errors. They are NaN unless the first has half of the second's units.
    """
    block = samples.block(pairs).astype(float)
    present = ~np.isnan(block)
    shared = present[:, 0] & present[:, 1]
    enough = 2 * shared.sum(axis=1) >= present[:, 1].sum(axis=1)
    present[:, 1] = np.where(enough[:, None], shared, present[:, 0])
    size = present.sum(axis=2, keepdims=True)
    weights = samples.weights(pairs, present)
    weights = present / size if weights is None else weights
    values = np.nan_to_num(block[:, 0])
    residuals = (values - values.sum(axis=1, keepdims=True) / size[:, 0]) * present[:, 0]
    length, change = np.linalg.norm(weights[:, 0], axis=1), weights[:, 1] - weights[:, 0]
    se = length * np.linalg.norm(residuals, axis=1) / np.sqrt(size[:, 0, 0] - 1)
    shift = np.where(enough, (change * residuals).sum(axis=1) / se, np.nan)
    return shift, np.linalg.norm(change, axis=1) / length


def _rivals(observed: Observations, sizes: Floats, groups: Segments) -> Ints:
    """Return each one's fullest rival that has other units, or itself if there is none."""
    unlike = observed.unlike_fullest(sizes, groups)
    fullest, other = groups.argmax(sizes), groups.argmax(np.where(unlike, sizes, -1.0))
    others = np.where(groups.spread(unlike[other]), groups.spread(other), np.arange(len(sizes)))
    return np.where(unlike, groups.spread(fullest), others)


def warn_if_incomparable(
    observed: Observations,
    sizes: Floats,
    groups: Segments,
    name: Locator,
    rows: Ints | None = None,
    inflation: Floats | None = None,
    unitwise: bool = False,
    periods: tuple[Floats, Floats] | None = None,
) -> None:
    """Warn if a rival has a clearly different estimate on the units of one of these rows.

    By default all rows are looked at. ``periods`` are the first and last times of slopes.
    """
    if not len(sizes):
        return
    rivals, rows = _rivals(observed, sizes, groups), np.arange(len(sizes)) if rows is None else rows
    # Those with fewer units than their rival come first, since they surely lack some.
    fewer = sizes[rows] < sizes[rivals[rows]]
    rows = np.append(rows[fewer][:_ENOUGH], rows[~fewer & (rivals[rows] != rows)][:_ENOUGH])
    if not len(rows):
        return
    rivals, level = rivals[rows], np.full(len(rows), _FALSE_ALARM)
    if periods is not None:
        start, end = periods
        both = np.minimum(end[rows], end[rivals]) - np.maximum(start[rows], start[rivals])
        level[both < _SAME_PERIOD * (end - start)[rivals]] = _OF_SLOPES
    pairs = observed.index[np.column_stack([rivals, rows])]
    step = max(int(_AT_ONCE // sizes.max()), 1)
    with np.errstate(all="ignore"):
        shift, spread = np.hstack(
            [_shifts(observed.samples, pairs[i : i + step]) for i in range(0, len(pairs), step)]
        )
        shift /= 1 if inflation is None else inflation[rivals]
        chance = 2 * scipy.special.ndtr(-np.abs(shift / spread))
    tests = max(np.count_nonzero(spread > 0), 1)
    if (clear := (chance < level / tests) & (np.abs(shift) > 1)).any():
        first, fill = clear.argmax(), f"{_ON_SHARED} fill" if unitwise else "Fill"
        clear &= (rows != rivals[first]) & (shift * shift[first] > 0)
        warn(
            f"The estimate {name(rows[clear])} lacks units or times without which the estimate "
            f"{name(rivals[first : first + 1])} would be clearly "
            f"{'higher' if shift[first] > 0 else 'lower'}, so the two are not comparable. "
            f"{fill} in the missing values, or keep only the units that all candidates have."
        )


def warn_of_missing_units(entries: Entries, rows: Ints | None) -> None:
    """Set these rows against their fullest rivals; or all, if they are compared in pairs."""
    groups, dependence = entries.contest.groups, entries.contest.noise.dependence
    unitwise, observed = dependence.unit_counts() is not None, dependence.observed()
    if observed is None or entries.diagnostics is None or observed.samples.lazy:
        return
    if rows is None and unitwise:
        return
    moments, periods = entries.diagnostics.moments, None
    if (fit := moments.fit) and fit.model.design.slope:
        periods = fit.pattern.start, fit.pattern.end
    sizes, inflation = moments.size * 1.0, dependence.inflation()
    warn_if_incomparable(observed, sizes, groups, entries.name, rows, inflation, unitwise, periods)
