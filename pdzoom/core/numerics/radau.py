"""A few weighted points that stand for many samples: their Gauss-Radau rule."""

from __future__ import annotations

import numpy as np

from pdzoom.core.numerics.typing import Floats

#: The free nodes of a rule. With the one at 0, it has the samples' first 32 moments.
NODES = 16
# Distances below this share of the largest value are rounding.
_ROUNDING = 1e-12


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
