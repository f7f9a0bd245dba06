"""A warning for estimates that lack the units on which their rivals do better or worse."""

from __future__ import annotations

import numpy as np
import scipy

from pdzoom.checks.messages import Locator, warn
from pdzoom.core.noise.samples.storage import Observations, Samples
from pdzoom.core.numerics.typing import Floats, Ints
from pdzoom.data.entries import Entries

# So many candidates are looked at. Chance alone raises the warning this often.
_ENOUGH, _FALSE_ALARM = 200, 1e-3
# Real slopes change with the period, so less evidence is asked where one spans under this share.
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
    own = present[:, 1].sum(axis=1)
    present[:, 1] &= present[:, 0]
    size = present.sum(axis=2, keepdims=True)
    weights = samples.weights(pairs)
    weights = present / size if weights is None else weights * present
    values = np.nan_to_num(block[:, 0])
    residuals = (values - values.sum(axis=1, keepdims=True) / size[:, 0]) * present[:, 0]
    length, change = np.linalg.norm(weights[:, 0], axis=1), weights[:, 1] - weights[:, 0]
    se = length * np.linalg.norm(residuals, axis=1) / np.sqrt(size[:, 0, 0] - 1)
    shift = np.where(2 * size[:, 1, 0] >= own, (change * residuals).sum(axis=1) / se, np.nan)
    return shift, np.linalg.norm(change, axis=1) / length


def warn_if_incomparable(
    observed: Observations,
    rows: Ints,
    rivals: Ints,
    sizes: Floats,
    name: Locator,
    inflation: Floats | None = None,
    unitwise: bool = False,
    level: Floats | float = _FALSE_ALARM,
) -> None:
    """Warn if a rival with more units has a clearly different estimate on its row's units."""
    lacking = (sizes[rows] < sizes[rivals]).nonzero()[0][:_ENOUGH]
    if not len(lacking):
        return
    rows, rivals, level = rows[lacking], rivals[lacking], np.broadcast_to(level, len(rows))[lacking]
    pairs = observed.index[np.column_stack([rivals, rows])]
    step = max(int(_AT_ONCE // sizes[rivals].max()), 1)
    with np.errstate(all="ignore"):
        shift, spread = np.hstack(
            [_shifts(observed.samples, pairs[i : i + step]) for i in range(0, len(pairs), step)]
        )
        shift /= 1 if inflation is None else inflation[rivals]
        chance = 2 * scipy.special.ndtr(-np.abs(shift / spread))
    if (clear := (chance < level / len(rows)) & (np.abs(shift) > 1)).any():
        first, fill = clear.argmax(), f"{_ON_SHARED} fill" if unitwise else "Fill"
        warn(
            f"The estimate {name(rows[clear])} lacks units or times without which the estimate "
            f"{name(rivals[first : first + 1])} would be clearly "
            f"{'higher' if shift[first] > 0 else 'lower'}, so the two are not comparable. "
            f"{fill} in the missing values, or keep only the units that all candidates have."
        )


def warn_of_missing_units(entries: Entries, rows: Ints | None) -> None:
    """Set these rows against their most complete rivals; or all, if they are compared in pairs."""
    groups, dependence = entries.contest.groups, entries.contest.noise.dependence
    unitwise, observed = dependence.unit_counts() is not None, dependence.observed()
    if observed is None or entries.diagnostics is None or observed.samples.lazy:
        return
    sizes = entries.diagnostics.moments.size
    if (rows is None and unitwise) or not len(sizes) or sizes.min() == sizes.max():
        return
    rows = np.arange(len(sizes)) if rows is None else rows
    rivals = groups.argmax(sizes * 1.0)[groups.owner[rows]]
    level = np.full(len(rows), _FALSE_ALARM)
    if (fit := entries.diagnostics.moments.fit) and fit.model.design.slope:
        span = fit.pattern.end - fit.pattern.start
        level[span[rows] < _SAME_PERIOD * span[rivals]] = _OF_SLOPES
    warn_if_incomparable(
        observed, rows, rivals, sizes, entries.name, dependence.inflation(), unitwise, level
    )
