"""A warning for candidates whose missing units are not like the others."""

from __future__ import annotations

import numpy as np
import scipy

from pdzoom.checks.messages import warn
from pdzoom.core.numerics.typing import Ints
from pdzoom.data.entries import Entries

# At most this many candidates are looked at, and all of them together draw a false warning this
# often.
_ENOUGH, _FALSE_ALARM = 200, 1e-3


def warn_of_missing_units(entries: Entries, rows: Ints) -> None:
    """Warn if the most complete rival does clearly differently on these rows' units."""
    contest, groups = entries.contest, entries.contest.groups
    dependence = contest.noise.dependence
    if (units := dependence.unit_counts()) is None or not (dependence.cheap and len(rows)):
        return
    rivals = groups.argmax(units)[groups.owner[rows]]
    lacking = (units[rows] < units[rivals]).nonzero()[0][:_ENOUGH]
    if not len(lacking):
        return
    rows, rivals = rows[lacking], rivals[lacking]
    with np.errstate(all="ignore"):
        pairs = dependence.pairs(rivals[:, None], rows[:, None], contest.se, None)
        # A mean over a random share of the units differs from the whole by this many standard
        # errors.
        shift, spread = (
            pairs.shared.reference_shift / pairs.reference_se,
            np.sqrt(1 / pairs.shared.share - 1),
        )
        z = (shift / spread).ravel()
    clear = (2 * scipy.special.ndtr(-np.abs(z)) < _FALSE_ALARM / len(rows)) & (
        np.abs(shift.ravel()) > 1
    )
    if clear.any():
        first = clear.argmax()
        warn(
            f"The mean {entries.name(rows[clear])} lacks units on which the values "
            f"{entries.name(rivals[first : first + 1])} are clearly "
            f"{'lower' if z[first] > 0 else 'higher'}, so the means are not comparable. "
            "shortlist(), ranks() and versus() compare on shared units. For the other questions, "
            "fill in the missing values, or keep only the units that all candidates have."
        )
