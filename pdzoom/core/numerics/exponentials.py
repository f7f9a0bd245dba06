"""The chance that a weighted sum of independent exponential variables is above 0.

For a few variables it follows from a recursion. For more, it is the integral of the moment
generating function over s, along the vertical line through the saddle point, where the trapezoid
rule converges geometrically.
"""

from __future__ import annotations

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Floats

# Nodes lie this far apart in units of the integrand's width, and come in rounds up to these.
_STEP, _ROUNDS = 0.33, (18, 30, 64, 160, 512)
_NEGLIGIBLE = 1e-8
# Where the integrand has not died out it is tapered, and the chance is raised by this share.
_SLACK = 1e-4
#: Up to this many variables, the recursion is the quicker.
FEW = 80
#: The free nodes of a rule. With the one at 0, it has the samples' first 32 moments.
NODES = 16
# Distances below this share of the largest value are rounding.
_ROUNDING = 1e-12


def _by_recursion(weights: Floats) -> Floats:
    """Return the chance for unit shapes. Of the extreme two variables, one outlasts the other."""
    ordered = np.ascontiguousarray(np.sort(weights, axis=1).T)
    up, down = np.maximum(ordered, 0), np.maximum(-ordered, 1e-300)
    chance: Floats = (ordered > 0).astype(float)
    for span in range(1, len(ordered)):
        top, bottom = up[span:], down[:-span]
        chance = (top * chance[1:] + bottom * chance[:-1]) / (top + bottom)
    return np.asarray(chance[0])


def _saddle(weights: Floats, shapes: Floats) -> Floats:
    """Return where the integrand is least on the real axis. The largest weight must be 1."""
    low, high = np.zeros(len(weights)), np.ones(len(weights))
    mean, variance = (shapes * weights).sum(axis=1), (shapes * weights * weights).sum(axis=1)
    point = (np.sqrt(mean * mean + 4 * variance) - mean) / (2 * variance)
    point /= 1 + point
    for _ in range(50):
        tilted = weights / (1 - point[:, None] * weights)
        slope = np.einsum("ij,ij->i", shapes, tilted) - 1 / point
        curvature = np.einsum("ij,ij,ij->i", shapes, tilted, tilted) + point**-2
        if not (moving := slope * slope > 0.01 * curvature).any():
            break
        low, high = np.where(slope < 0, point, low), np.where(slope < 0, high, point)
        step = point - slope / curvature
        point = np.where(
            moving, np.where((low < step) & (step < high), step, (low + high) / 2), point
        )
    return np.asarray(point)


def log_probability_above_zero(weights: Floats, shapes: Floats) -> Floats:
    """Return log P(Σ weight · Gamma(shape) > 0) for each row, which needs a positive weight."""
    weights = weights / weights.max(axis=1, keepdims=True)
    if weights.shape[1] <= FEW and ((shapes == 1) | (weights == 0)).all():
        return np.log(_by_recursion(weights))
    point = _saddle(weights, shapes)[:, None]
    peak = -(shapes * np.log1p(-point * weights)).sum(axis=1)
    # The pole at 0 acts like one more variable.
    tilted = np.hstack([weights / (1 - point * weights), -1 / point])
    shapes = np.hstack([shapes, np.ones_like(point)])
    width = np.sqrt(np.einsum("ij,ij,ij->i", shapes, tilted, tilted) / np.minimum(shapes.max(1), 1))
    tilted *= _STEP / width[:, None]

    total, live = np.full(len(weights), 0.5), np.arange(len(weights))
    for first, last in zip((0, *_ROUNDS), _ROUNDS, strict=False):
        nodes = np.arange(first + 1, last + 1)
        taper = scipy.special.erfc((nodes - 0.66 * _ROUNDS[-1]) / (0.085 * _ROUNDS[-1])) / 2
        height = max((1 << 16) // tilted.shape[1] // len(nodes), 1)
        width_of_part, left = max((1 << 20) // tilted.shape[1], 1), np.empty(len(live))
        for top in range(0, len(live), height):
            rows = live[top : top + height]
            for start in range(0, len(nodes), width_of_part):
                some = slice(start, start + width_of_part)
                angle, own = nodes[some, None] * tilted[rows, None], shapes[rows, :, None]
                size = np.exp(-0.5 * (np.log1p(angle * angle) @ own)[..., 0])
                total[rows] += (size * np.cos((np.arctan(angle) @ own)[..., 0])) @ taper[some]
                left[top : top + height] = size[:, -1]
        live = live[left > _NEGLIGIBLE]
    total[live] *= 1 + _SLACK
    return np.asarray(peak + np.log(total * _STEP / (np.pi * width * point[:, 0])))


def _jacobi(values: Floats, mass: Floats) -> Floats:
    """Return the lower half of the Jacobi matrix of each row's distribution, by Lanczos' method."""
    matrix = np.zeros((len(values), NODES, NODES))
    vector, previous = np.sqrt(mass), np.zeros_like(mass)
    for step in range(NODES):
        new = values * vector - previous
        matrix[:, step, step] = centre = np.einsum("ij,ij->i", new, vector)
        if step + 1 < NODES:
            new -= centre[:, None] * vector
            length = np.sqrt(np.einsum("ij,ij->i", new, new))
            # With few distinct values, the rule is complete early.
            length *= length > _ROUNDING
            matrix[:, step + 1, step] = length
            previous = length[:, None] * vector
            vector = new / np.where(length > 0, length, np.inf)[:, None]
    return matrix


def radau_rule(values: Floats) -> tuple[Floats, Floats]:
    """Return nodes, of which the first is 0, and how many of each row's values they stand for.

    Values are at least 0, or NaN where there is none. The rule overstates the sum of a function
    whose odd derivatives are negative, such as -log(c + value).
    """
    count = np.count_nonzero(~np.isnan(values), axis=1)
    values = np.fmax(values, 0.0)
    scale = np.maximum(values.max(axis=1, keepdims=True), np.finfo(float).tiny)
    values /= scale
    total = np.maximum(values.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    # The free nodes are Gauss's for the values weighted by themselves.
    nodes, vectors = np.linalg.eigh(_jacobi(values, values / total))
    shares = total * vectors[:, 0] ** 2 / np.where(nodes > _ROUNDING, nodes, np.inf)
    at_zero = np.maximum(count - shares.sum(axis=1), 0.0)
    return np.pad(np.maximum(nodes, 0) * scale, ((0, 0), (1, 0))), np.column_stack(
        [at_zero, shares]
    )
