"""The chance that a weighted sum of independent exponential variables is above 0.

For a few variables it follows from a recursion. For more, it is the integral of the moment
generating function over s, along the vertical line through the saddle point, where the trapezoid
rule converges geometrically.
"""

from __future__ import annotations

import numpy as np
import scipy

from pdzoom.core.numerics.typing import Floats

# Nodes lie this far apart in units of the integrand's width, and come in rounds up to these.
_STEP, _ROUNDS = 0.33, (18, 30, 64, 160, 512)
_NEGLIGIBLE = 1e-8
# Where the integrand has not died out it is tapered, and the chance is raised by this share.
_SLACK = 1e-4
#: Up to this many variables, the recursion is the quicker.
FEW = 80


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
