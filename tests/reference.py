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


def boxed(intervals, x, se, alpha, tail=normal):
    """Cut near-winner intervals to the box that fails with the chance 1e-9·α."""
    level = np.log(1e-9 * alpha / len(x))
    reach = se * np.exp(
        optimize.brentq(lambda u: np.log(max(tail(np.exp(u)), 1e-300)) - level, 0, 30, xtol=1e-14)
    )
    return np.clip(intervals, (x - reach)[:, None], (x + reach)[:, None])


STRETCH = 1.25


def anchored_cost(z, anchors, law, independent):
    """Return the chance that condition B or C fails."""
    each = law.sf(z) + np.where(anchors, 0, law.cdf(-STRETCH * z))
    return 1 - (1 - each).prod(axis=-1) if independent else each.sum(axis=-1)


def anchored_accepts(theta, x, se, law, alpha, k, independent=False):
    """Run conditions A to C on each row of theta."""
    reach, errors = -law.ppf(alpha / 2 / k) * se, (x - theta) / se
    mark = np.sort(theta - reach, axis=1)[:, [-k]]
    anchors, boxes = theta - reach >= mark, (mark - theta) / se
    needed = np.where(anchors, errors, np.maximum(errors, -errors / STRETCH))
    needed = np.where(needed > boxes, needed, 0).max(axis=1, keepdims=True)
    cost = anchored_cost(np.maximum(np.maximum(needed, 0), boxes), anchors, law, independent)
    return ((x - theta >= -reach) | ~anchors).all(axis=1) & (cost >= alpha / 2)


@np.errstate(over="ignore")
def anchored_ends(x, se, law, alpha, k=1, independent=False):
    """Return the intervals of the k best, by plain iteration from above."""
    k, top = min(k, len(x)), np.argsort(-x, kind="stable")[:k]
    reach = -law.ppf(alpha / 2 / k) * se

    def excess(radius, boxes):
        each = law.sf(np.maximum(radius, boxes)) + law.cdf(-STRETCH * np.maximum(radius, boxes))
        one, both = law.sf(radius), law.sf(radius) + law.cdf(-STRETCH * radius)
        if independent:
            return 1 - (1 - each).prod() * ((1 - one) / (1 - both)) ** k - alpha / 2
        return each.sum() - np.sort(both - one + 0 * x)[:k].sum() - alpha / 2

    radius, boxes = np.inf, np.zeros_like(x)
    while True:
        previous, radius = radius, optimize.brentq(excess, 1, 1e4, (boxes,), xtol=1e-14)
        if previous - radius < 1e-12:
            return np.column_stack([x - radius * se, x + reach])[top]
        boxes = (np.sort(x - radius * se - reach)[-k] - x) / (1 + STRETCH) / se
