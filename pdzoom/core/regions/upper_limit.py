"""The largest of many upper roots, found by solving for only a few."""

from __future__ import annotations

import numpy as np

from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.regions.solver import UpperLevel
from pdzoom.core.regions.tail_bound import TailBound

_MAX_SOLVED = 100


def highest(bound: TailBound, rows: Ints, among: Segments, cap: Floats, radius: Floats) -> Floats:
    """Return the highest that the best value can be, if it belongs to one of these rows.

    Each has a limit on its radius, at first R, and so a height that it could reach at most.
    The most promising is solved first. A more precise one can then get higher only with a
    smaller radius, which rules out most of the rest, however many there are.
    """
    x, weight, limit = bound.x[rows], bound.weight[rows], radius.repeat(among.sizes)
    live, top = np.arange(among.count), np.zeros(among.count)
    promise = np.fmin(x + limit * weight, limit * among.spread(cap))
    for _ in range(_MAX_SOLVED):
        leading = promise == among.spread(among.max(promise))
        pick = among.argmax(np.where(leading, weight, -1.0))
        best = UpperLevel(x[pick], weight[pick], cap[live])
        root = bound.upper_radius(live, best, limit[pick])
        top[live] = np.maximum(top[live], best.at(root)[0])
        np.minimum(limit, among.spread(root), out=limit, where=weight <= among.spread(best.weight))
        promise = np.fmin(x + limit * weight, limit * among.spread(best.cap))
        kept, among = among.where(promise > among.spread(top[live]))
        if not len(kept):
            break
        live, among = live[among.sizes > 0], Segments(among.sizes[among.sizes > 0])
        x, weight, limit, promise = x[kept], weight[kept], limit[kept], promise[kept]
    else:
        # So many are level that what the rest could reach is the safe answer.
        top[live] = among.max(promise)
    return bound.centre + top
