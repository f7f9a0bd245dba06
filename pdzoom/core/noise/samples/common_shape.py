"""The skew of differences between candidates that have one shape, but unequal variances.

A difference then leans as its noisier member does. So the signs differ among one reference's
rivals, and cancel in their average; and a noisy reference that missed its long tail shows no skew
against anyone. The shape is therefore fitted to the whole table of pairs.
"""

from __future__ import annotations

import numpy as np

from pdzoom.core.noise.samples import skew
from pdzoom.core.noise.student import ScaledT, TTails
from pdzoom.core.numerics.arrays import Floats

# The shape counts beyond this z (10%, two-sided). Fewer candidates than this cannot show it.
_CLEAR, _FEWEST = 1.645, 4


def leans(se: Floats, skewness: Floats, size: Floats) -> Floats:
    """Return the signed lean of each rival's error less the reference's.

    The arguments describe the differences of all pairs, along (group, reference, rival).
    """
    usable, count = np.isfinite(skewness) & (se > 0) & (size > 2), se.shape[1]
    if count < _FEWEST or not usable.any():
        return np.zeros(se.shape)
    # Each candidate's own variance, without what all share, from D² = own + own.
    squares = (se / se.max(axis=(1, 2), keepdims=True)) ** 2
    sums = squares.sum(axis=1, keepdims=True)
    own = np.maximum(sums - sums.sum(axis=2, keepdims=True) / (2 * count - 2), 0.0)
    share = np.nan_to_num(own / (own + own.swapaxes(1, 2))) ** 1.5 * usable
    loading = share - share.swapaxes(1, 2)

    weight = (loading * loading).sum(axis=(1, 2))
    shape = (loading * np.where(usable, skewness, 0.0)).sum(axis=(1, 2)) / weight
    usual = (size * usable).sum(axis=(1, 2)) / usable.sum(axis=(1, 2))
    # Each candidate's own sample skewness enters all its pairs.
    spread = 4 * ((loading * share).sum(axis=1) ** 2).sum(axis=1) + 2 * weight
    clear = (
        np.abs(shape) * weight > _CLEAR * np.sqrt(skew.null_variance(usual) * spread)
    ).nonzero()[0]
    lean = np.zeros(len(se))
    if len(clear):
        lean[clear] = (
            np.sign(shape[clear])
            * skew.debiased_lean(shape[clear], usual[clear])
            * np.sqrt(usual[clear])
        )
    return np.where(usable, lean[:, None, None] * loading / np.sqrt(size), 0.0)


def lengthened(tails: TTails, dof: Floats, lean: Floats) -> TTails:
    """Return tails that are also as long as these leans call for. ``dof`` is Student's."""
    if not lean.any():
        return tails

    def longer(side: ScaledT, lean: Floats) -> ScaledT:
        flat = (each.ravel() for each in (tails.se, dof, dof + 1, lean))
        se, fewer = (each.reshape(lean.shape) for each in skew.lengthened(*flat))
        return ScaledT(np.maximum(side.se, se), np.minimum(side.dof, fewer))

    # A sample that misses a long lower tail errs upwards.
    return TTails(tails.se, longer(tails.above, -lean), longer(tails.below, lean))
