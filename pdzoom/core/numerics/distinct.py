"""Work out an expensive function once for each distinct set of arguments."""

from collections.abc import Callable

import numpy as np

from pdzoom.core.numerics.typing import Floats

_WORTH_IT = 200
_MIX = np.uint64(0x9E3779B97F4A7C15)


def apply_unique(function: Callable[..., Floats], *arguments: Floats) -> Floats:
    """Apply a function of flat arrays to arrays that broadcast, and skip the repeats."""
    shape = np.broadcast_shapes(*(np.shape(each) for each in arguments))
    flat = [np.broadcast_to(each, shape).astype(float).ravel() for each in arguments]
    if len(flat[0]) > _WORTH_IT:
        key = np.zeros(len(flat[0]), np.uint64)
        for each in flat:
            key = (key ^ each.view(np.uint64)) * _MIX
            key ^= key >> np.uint64(32)
        # Rows that land in one slot share its answer only if they are really the same.
        slot = (key % np.uint64(2 * len(key) + 1)).astype(np.intp)
        holder, rows = np.empty(2 * len(key) + 1, np.intp), np.arange(len(key))
        holder[slot] = rows
        model = holder[slot]
        model = np.where(np.all([each[model] == each for each in flat], axis=0), model, rows)
        own, result = (model == rows).nonzero()[0], np.empty(len(key))
        result[own] = function(*(each[own] for each in flat))
        return result[model].reshape(shape)
    return function(*flat).reshape(shape)
