"""The posterior of every candidate, with the groups sorted into small and large.

The variances are moderated first. A t error is a normal one whose variance is unknown, and is large
if the estimate lies far from the true value. So the fit starts with a large variance for every
outlier, and then returns to the variances that its residuals suggest.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import scipy

from pdzoom.core.noise.moderation import moderate
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.shrinkage import large
from pdzoom.core.shrinkage.model import KNOWN, Observed, Posterior, scales
from pdzoom.core.shrinkage.small import Components, LearntPrior

# Groups up to the first size learn from each other, and from the second on each learns alone. In
# between, the two posteriors are mixed.
_LARGEST_SMALL, _SMALLEST_LARGE = 200, 300
# Nothing may span more standard errors than this.
_WIDEST = 1e30
# An error below this share of its group's is as good as 0.
_NEGLIGIBLE = 1e-6
# The kinds are learnt from at most this many groups, spread evenly from calm to scattered.
_ENOUGH, _AT_ONCE = 10_000, 1 << 11
# With this many degrees of freedom a t error is as good as normal.
_KNOWN = 200
# The fit is made at most this often, until no variance falls below this share of what it was.
_ROUNDS, _SETTLED = 3, 0.9
# The median distance of a standard normal value from 0.
_QUARTILE = 0.6745

#: Returns the posterior, given each candidate's own variance over the stated one.
Fit = Callable[[Floats], Posterior]


def _typical(own: Floats, groups: Segments) -> Floats:
    """Return each group's geometric mean error. Groups of known values get the others' median."""
    noisy = own > 0
    # One error that is nearly 0 must not set the scale of all.
    own = np.maximum(own, groups.spread(groups.max(own)) / 100)
    typical = np.exp(groups.sum(np.log(np.where(noisy, own, 1.0))) / groups.sum(noisy * 1.0))
    found = ~np.isnan(typical)
    return np.where(found, typical, np.median(typical[found]))


def _mixed(first: Floats, second: Posterior, weight: float) -> Floats:
    """Return the moments and the probabilities of a mixture, in which the first has this weight."""
    parts = np.array([second.mean, second.variance, second.best])
    if weight:
        between = weight * (1 - weight) * (first[0] - parts[0]) ** 2
        parts += weight * (first - parts)
        parts[1] += between
    return parts


def _in_units(
    x: Floats,
    variance: Floats,
    precision: Floats,
    typical: Floats,
    scatter: Floats,
    groups: Segments,
    stated: bool,
    magnitudes: bool,
) -> Floats:
    """Return the means, variances and probabilities of being best, in a unit of typical errors.

    ``precision``, ``typical`` and ``scatter`` have an entry for each group.
    """

    def tables(which: Ints, whole: bool = False) -> Iterator[tuple[Ints, Ints, Observed]]:
        for some, rows in groups.tables(which, 16 * _AT_ONCE, square=False):
            step = len(some) if whole else _AT_ONCE // rows.shape[1]
            for start in range(0, len(some), step):
                few, own_rows = some[start : start + step], rows[start : start + step]
                observed = Observed.of(
                    x[own_rows], variance[own_rows], precision[few], typical[few]
                )
                yield few, own_rows, observed

    found, alone = (
        np.zeros((3, len(x))),
        np.interp(groups.sizes, (_LARGEST_SMALL, _SMALLEST_LARGE), (0, 1)),
    )
    for some, rows, observed in tables((alone > 0).nonzero()[0], whole=True):
        grid = scales(typical[some], scatter[some].max())
        each = large.posterior(observed, grid, typical[some], stated, magnitudes)
        found[:, rows] = each.mean, each.variance, each.best
    if len(small := (alone < 1).nonzero()[0]):
        grid = scales(typical[small], scatter[small].max())
        step = -(-len(small) // _ENOUGH)
        teachers = small[np.argsort((scatter / typical)[small])][step // 2 :: step]
        likelihood = np.vstack([Components(each, grid).likelihood for *_, each in tables(teachers)])
        learnt = LearntPrior(likelihood, grid, typical[teachers])
        for some, rows, observed in tables(small):
            kinds = Components(observed, grid)
            each = kinds.posterior(
                learnt.prior(kinds.likelihood, typical[some]), stated, magnitudes
            )
            found[:, rows] = _mixed(found[:, rows], each, alone[some[0]])
    return found


def posterior(
    x: Floats, own: Floats, whole: Floats, groups: Segments, centre: float | None, magnitudes: bool
) -> Posterior:
    """Shrink estimates with these errors towards a stated centre, or towards each group's own."""
    each = np.maximum(whole**2 - own**2, 0.0)
    if not own.any():
        values = np.abs(x) if magnitudes else x
        ties = (values == groups.spread(groups.max(values))) * 1.0
        return Posterior(x, each, ties / groups.spread(groups.sum(ties)))
    typical, stated = _typical(own, groups), centre is not None
    # What all share is no more than the precise ones have.
    weight = ((whole / groups.spread(typical)) ** 2 + _NEGLIGIBLE**2) ** -2
    shared = groups.sum(each * weight) / groups.sum(weight)
    unit, offset = float(np.median(typical)), centre or 0.0
    x, variance, typical = (x - offset) / unit, (own / unit) ** 2, typical / unit
    precision = np.minimum(unit**2 / shared, KNOWN) if stated else np.zeros(groups.count)
    scatter = groups.max(np.abs(x)) if stated else groups.max(x) - groups.min(x)
    if not max(scatter.max(), typical.max()) <= _WIDEST * typical.min():
        raise ValueError(
            f"The estimates or their errors span over {_WIDEST:g} standard errors, which shrink() "
            "cannot model. Look for a placeholder value, or for groups in different units."
        )

    found = _in_units(x, variance, precision, typical, scatter, groups, stated, magnitudes)
    mean, spread, best = found
    # Noise that all share moves a centre that is learnt, and so every value with it.
    spread = spread * unit**2 + (np.maximum(each - groups.spread(shared), 0.0) if stated else each)
    return Posterior(mean * unit + offset, spread, best)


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
