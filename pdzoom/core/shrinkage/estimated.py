"""Normal errors that stand for t errors, so that a lucky standard error is not taken at its word.

The variances are moderated first. A t error is a normal one whose variance is unknown, and is large
if the estimate lies far from the true value. So the fit starts with a large variance for every
outlier, and then returns to the variances that its residuals suggest.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy

from pdzoom.core.noise.samples.moderation import moderate
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats
from pdzoom.core.shrinkage.model import Posterior

# With this many degrees of freedom a t error is as good as normal.
_KNOWN = 200
# The fit is made at most this often, until no variance falls below this share of what it was.
_ROUNDS, _SETTLED = 3, 0.9
# The median distance of a standard normal value from 0.
_QUARTILE = 0.6745

#: Returns the posterior, given each candidate's own variance over the stated one.
Fit = Callable[[Floats], Posterior]


def _median(values: Floats, groups: Segments) -> Floats:
    return groups.spread(values[groups.descending(values)[groups.starts + groups.sizes // 2]])


def with_estimated_errors(
    fit: Fit, x: Floats, own: Floats, dof: Floats, groups: Segments, centre: float | None
) -> Posterior:
    """Return the posterior of estimates whose own errors have these degrees of freedom."""
    if dof.min(initial=np.inf) >= _KNOWN or not own.any():
        return fit(np.ones(len(x)))
    variance, dof = moderate(own * own, np.where(own > 0, dof, 0.0), groups)
    variance, dof = np.where(own > 0, variance, 1.0), np.clip(dof, 1, _KNOWN**2)
    distance = np.abs(x - (_median(x, groups) if centre is None else centre))
    between = np.maximum(
        (_median(distance, groups) / _QUARTILE) ** 2 - _median(variance, groups), 0.0
    )
    # An estimate's distance from the centre is about t, with Satterthwaite's degrees of freedom.
    # Quantile mapping gives the variance with which a normal distance would be as surprising.
    total = between + variance
    t = distance / np.sqrt(total)
    tail = scipy.special.stdtr(np.minimum(dof * (total / variance) ** 2, _KNOWN**2), -t)
    # Far out, the tail of a sum is that of its heavier part.
    tail = np.maximum(tail, scipy.special.stdtr(dof, -distance / np.sqrt(variance)))
    stretch = np.where(t > 1e-3, t / -scipy.special.ndtri(np.maximum(tail, 1e-300)), 1.0)
    trial = np.maximum(variance + total * (stretch**2 - 1), variance * (dof + 1) / dof)
    for _ in range(_ROUNDS):
        found = fit(np.nan_to_num(trial / own**2, posinf=1.0))
        squares = (x - found.mean) ** 2 + np.minimum(found.variance, trial)
        trial, before = np.minimum(trial, variance + squares / np.maximum(dof - 1, 1)), trial
        if (trial > _SETTLED * before).all():
            break
    return found
