"""Kinds of series whose curves over the correlation nearly agree, and the worst of each kind.

A million series of one length are of some ten thousand kinds. The worst has the steepest rise of
the likelihood from each node to the next, the largest inflation and the fewest degrees of freedom,
so its errors are as long as any of its kind, to the 0.2% that interpolation leaves.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pdzoom.core.numerics.arrays import Floats, Ints

#: An array for each node, with a value for each series.
Curve = Sequence[Floats]
# Series of a kind agree at these nodes: in the log-likelihood to this times the root of the
# degrees of freedom, which is how its noise grows, and in the logarithm of the inflation to this.
_COMPARED, _LIKELIHOOD_STEP, _INFLATION_STEP = (1, 4, 8), 0.02, 0.01
# Mixes the rounded values into one key. Kinds that met in a key would only get longer errors.
_MIXER = 1_000_003


def _largest(values: Floats, kind: Ints, count: int) -> Floats:
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, kind, values)
    return largest


def envelopes(
    likelihood: Curve, inflation: Curve, dof: Floats, rows: Ints
) -> tuple[Ints, tuple[Curve, Curve], Floats]:
    """Return the kind of the series in each row, and each kind's worst curves and dof."""

    def known(node: Floats) -> Floats:
        values = node[rows]
        values[~np.isfinite(values)] = 0.0
        return np.asarray(values)

    dof = dof[rows]
    key, step = dof.astype(np.int64), _LIKELIHOOD_STEP * np.sqrt(dof)
    for node in _COMPARED:
        key = key * _MIXER + np.rint(known(likelihood[node]) / step).astype(np.int64)
    key = key * _MIXER + np.rint(known(inflation[_COMPARED[1]]) / _INFLATION_STEP).astype(np.int64)
    keys, kind = np.unique(key, return_inverse=True)
    rises = []
    before: Floats = np.zeros(len(rows))
    for values in map(known, likelihood):
        rises.append(_largest(values - before, kind, len(keys)))
        before = values
    longest = [_largest(values, kind, len(keys)) for values in map(known, inflation)]
    return kind, (list(np.cumsum(rises, axis=0)), longest), -_largest(-dof, kind, len(keys))
