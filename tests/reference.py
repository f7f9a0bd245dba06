"""The mathematics of docs/method.md, written plainly and slowly, with none of pdzoom's code."""

import numpy as np
from scipy import optimize, special


def normal(z):
    return special.erfc(z / np.sqrt(2))


def union(se, weight, tail=normal):
    return lambda z: tail(z * weight / se).sum(axis=-1)


def independent(se, weight, tail=normal):
    return lambda z: 1 - (1 - tail(z * weight / se)).prod(axis=-1)


def accepts(theta, x, weight, bound, alpha, k):
    """Run the zoom test on each row of theta."""
    level = np.sort(theta, axis=1)[:, [-k]]
    widest = np.where(theta >= level, weight, 0).max(axis=1, keepdims=True)
    boxes = np.maximum(level - theta, 0) / (weight + widest)
    errors = np.abs(x - theta) / weight
    # The radius must reach every error that is outside its own box, and S falls with the radius.
    needed = np.where(errors > boxes, errors, 0).max(axis=1, keepdims=True)
    return bound(np.maximum(needed, boxes)) >= alpha


def active_radius(bound, boxes, alpha):
    return optimize.brentq(lambda r: bound(np.maximum(r, boxes)) - alpha, 0, 1e6, xtol=1e-14)


def largest_radius(x, weight, bound, alpha, k=1):
    radius = active_radius(bound, np.zeros_like(x), alpha)
    while True:
        level = np.sort(x - radius * weight)[-k]
        widest = weight[x + radius * weight >= level].max()
        previous, radius = radius, active_radius(bound, (level - x) / (2 * weight + widest), alpha)
        if previous - radius < 1e-13:
            return radius


def _root(excess):
    return optimize.brentq(excess, 0, 1e6, xtol=1e-14) if excess(0) > 0 else 0.0


def answers(x, weight, bound, alpha):
    """Return the contenders, and the intervals of the winner, the best value and everyone."""
    radius, best = largest_radius(x, weight, bound, alpha), x.argmax()
    level = (x - radius * weight).max()
    rivals = (x + radius * weight >= level).nonzero()[0]

    def own(i, u):
        top = x[best] + u * weight[best]
        least = max(u, (top - x[i]) / weight[i])
        return bound(np.maximum(least, (top - x) / (2 * weight + weight[i]))) - alpha

    def theirs(i, u):
        return bound(np.maximum(u, (x[i] + u * weight[i] - x) / (2 * weight + weight[i]))) - alpha

    upper = max(_root(lambda u, i=i: own(i, u)) for i in rivals)
    winner = x[best] + np.array([-radius, upper]) * weight[best]
    top = max(x[i] + _root(lambda u, i=i: theirs(i, u)) * weight[i] for i in rivals)

    heights, widths = np.minimum(top, x + radius * weight)[rivals, None], weight[rivals, None]
    excess = np.maximum(heights - x, 0) * weight
    idle = x - (excess / widths).max(axis=0), x + (excess / (2 * weight + widths)).max(axis=0)
    low = np.maximum(x - radius * weight, level - radius * (weight + widths.max()))
    high = np.minimum(x + radius * weight, top)
    hull = np.minimum(idle[0], low), np.maximum(idle[1], high)
    everyone = np.where(low <= high, hull, idle).T
    everyone[best] = winner
    return rivals, winner, (level, top), everyone
