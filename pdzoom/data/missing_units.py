"""A warning for estimates that lack the units on which their rivals do better or worse."""

from __future__ import annotations

import numpy as np
import scipy

from pdzoom.checks import Locator, warn
from pdzoom.core.noise.samples.storage import Observations, Samples
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.entries import Entries

# So many candidates of each of two kinds are looked at, each beside its fullest rival and so many
# leaders. Chance alone raises the warning this often.
_ENOUGH, _FEWEST, _LEADERS, _FALSE_ALARM = 200, 10, 3, 1e-3
# An estimate that chance moves by less than this hardly ever moves by a whole standard error.
_STEADY = 0.3
# Real slopes change with the period, so less evidence is asked where the shared times differ from
# all as much as if this share were cut from one end.
_OTHER_PERIOD, _OF_SLOPES = 0.1, 0.05
# Samples are read for about this many units at a time.
_AT_ONCE = 1 << 20
_ON_SHARED = "shortlist(), ranks() and versus() compare on shared units. For the other questions,"


def _cut(present: Bools) -> Floats:
    """Return how the second's times differ from the first's, as a share cut from one end."""
    weights, place = present / present.sum(axis=2, keepdims=True), np.arange(present.shape[2])
    middle = weights @ place
    span = np.sqrt(12 * (weights @ place**2 - middle**2))
    return np.asarray(np.maximum(2 * np.ptp(middle, axis=1), np.ptp(span, axis=1)) / span[:, 0])


def _shifts(samples: Samples, pairs: Ints) -> tuple[Floats, Floats, Floats]:
    """Return how far the first of each pair moves on the second's units, and how far by chance.

    Both are in standard errors. They are NaN unless the first has half of the second's units.
    Last comes the ``_cut`` in its times.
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
    return shift, np.linalg.norm(change, axis=1) / length, _cut(present)


def _pairs(
    observed: Observations, x: Floats, sizes: Floats, groups: Segments, rows: Ints
) -> tuple[Ints, Ints]:
    """Return some rows, each with its group's leaders and the fullest rival with other units."""
    unlike = observed.unlike_fullest(sizes, groups)
    if not unlike.any():
        return rows[:0], rows[:0]
    rows = rows[groups.sum(unlike * 1.0)[groups.owner[rows]] > 0]
    fullest, other = groups.argmax(sizes), groups.argmax(np.where(unlike, sizes, -1.0))
    # Those with fewer units than a rival come first, since they surely lack some.
    rows = rows[np.argsort(-x[rows], kind="stable")]
    fewer = sizes[rows] < sizes[fullest[groups.owner[rows]]]
    rows = np.append(rows[fewer][:_ENOUGH], rows[~fewer][:_ENOUGH])
    own, some = np.unique(groups.owner[rows], return_inverse=True)
    members, taken = groups.take(own)
    # Which end is the best is not known here. The middle stands for the rest.
    last, top = taken.sizes[:, None] - 1, np.arange(_LEADERS)
    places = np.hstack([np.minimum(top, last), np.maximum(last - top, 0), last // 2])
    leaders = members[taken.descending(x[members])][taken.starts[:, None] + places][some]
    first = np.where(unlike[rows], fullest[own][some], other[own][some])
    # Of long samples only the highest and lowest rows meet the leaders, which bounds the work.
    most, rank = max(_AT_ONCE / 4 / sizes.max(), _FEWEST), x[rows].argsort().argsort()
    meets = np.minimum(rank, len(rows) - 1 - rank) < most
    rivals = np.column_stack([first, np.where(meets[:, None], leaders, first[:, None])])
    pairs = np.unique(np.column_stack([rows.repeat(rivals.shape[1]), rivals.ravel()]), axis=0)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return pairs[:, 0], pairs[:, 1]


def warn_if_incomparable(
    observed: Observations,
    x: Floats,
    sizes: Floats,
    groups: Segments,
    name: Locator,
    rows: Ints | None = None,
    inflation: Floats | None = None,
    unitwise: bool = False,
    slopes: bool = False,
) -> None:
    """Warn if a rival has a clearly different estimate on the units of one of these rows.

    By default all rows are looked at. ``x`` are the estimates, and ``sizes`` their units' numbers.
    """
    if not len(sizes):
        return
    rows, rivals = _pairs(observed, x, sizes, groups, np.arange(len(x)) if rows is None else rows)
    if not len(rows):
        return
    pairs = observed.index[np.column_stack([rivals, rows])]
    step = max(int(_AT_ONCE // sizes.max()), 1)
    with np.errstate(all="ignore"):
        shift, spread, cut = np.hstack(
            [_shifts(observed.samples, pairs[i : i + step]) for i in range(0, len(pairs), step)]
        )
        shift /= 1 if inflation is None else inflation[rivals]
        chance = 2 * scipy.special.ndtr(-np.abs(shift / spread))
    level = np.where(slopes & (cut > _OTHER_PERIOD), _OF_SLOPES, _FALSE_ALARM)
    tests = max(np.count_nonzero(spread > _STEADY), 1)
    if (clear := (chance < level / tests) & (np.abs(shift) > 1)).any():
        first = np.argmin(np.where(clear, chance, np.inf))
        clear &= (rows != rivals[first]) & (shift * shift[first] > 0)
        fill = f"{_ON_SHARED} fill" if unitwise else "Fill"
        warn(
            f"The estimate {name(np.unique(rows[clear]))} lacks units or times without which the "
            f"estimate {name(rivals[first : first + 1])} would be clearly "
            f"{'higher' if shift[first] > 0 else 'lower'}, so the two are not comparable. "
            f"{fill} in the missing values, or keep only the units that all candidates have."
        )


def warn_of_missing_units(entries: Entries, rows: Ints | None) -> None:
    """Set these rows against some rivals; or all, if they are compared in pairs."""
    groups, dependence = entries.contest.groups, entries.contest.noise.dependence
    unitwise, observed = dependence.unit_counts() is not None, dependence.observed()
    if observed is None or entries.diagnostics is None or observed.samples.lazy:
        return
    if rows is None and unitwise:
        return
    moments, x = entries.diagnostics.moments, entries.contest.x
    slopes, inflation = bool(moments.fit and moments.fit.model.design.slope), dependence.inflation()
    warn_if_incomparable(
        observed, x, moments.size * 1.0, groups, entries.name, rows, inflation, unitwise, slopes
    )
