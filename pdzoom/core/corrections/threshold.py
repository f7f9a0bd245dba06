"""Intervals for normal estimates that were selected for passing a threshold."""

from __future__ import annotations

import math

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Floats
from pdzoom.core.numerics.roots import find_root

# This far beyond the threshold, and the interval's own reach, the selection no longer matters.
_FAR = 60.0
_NODES, _ROOM = 4096, 1e-8


def beyond(z: Floats, threshold: float, alpha: float) -> tuple[Floats, Floats]:
    """Return ``_solved``; for very many, from a spline through it wherever that fits."""
    if len(z) <= 4 * _NODES:
        return _solved(z, threshold, alpha)
    # The upper limit changes within this distance of the threshold.
    finest = max(alpha / (1 + threshold), 1e-4)
    nodes = np.linspace(math.log(finest), math.log(finest + _FAR), 2 * _NODES + 1)
    limits = np.array(_solved(threshold + (np.exp(nodes) - finest), threshold, alpha))
    spline = scipy.interpolate.CubicSpline(nodes[::2], limits[:, ::2], axis=1)
    rough = np.abs(spline(nodes[1::2]) - limits[:, 1::2]).max(axis=0) > _ROOM / 10
    place = np.log(finest + np.clip(z - threshold, 0, _FAR))
    cell = np.clip((place - nodes[0]) / (nodes[2] - nodes[0]), 0, _NODES - 1).astype(np.intp)
    (inwards, outwards), rough = (
        spline(place) + _ROOM,
        np.convolve(rough, np.ones(5), "same")[cell] > 0,
    )
    inwards[rough], outwards[rough] = _solved(z[rough], threshold, alpha)
    return inwards, outwards


def _solved(z: Floats, threshold: float, alpha: float) -> tuple[Floats, Floats]:
    """Return how far below and above z ≥ threshold its mean may lie, given that |z| passed.

    Each limit inverts the truncated normal distribution, in logarithms throughout.
    """
    log_cdf, level = scipy.special.log_ndtr, math.log(alpha / 2)
    z = np.clip(z, threshold, threshold + _FAR)
    reach = 1 - scipy.special.ndtri(alpha / 2)

    def selected(mean: Floats) -> Floats:
        return np.asarray(np.logaddexp(log_cdf(mean - threshold), log_cdf(-mean - threshold)))

    def at_least(mean: Floats) -> Floats:
        return np.asarray(log_cdf(mean - z) - selected(mean))

    def at_most(mean: Floats) -> Floats:
        # The mass between the threshold and z, from whichever tail keeps its digits.
        sign = np.where(mean > z, 1.0, -1.0)
        near, far = np.sort([log_cdf(sign * (end - mean)) for end in (z, threshold)], axis=0)[::-1]
        between = near + np.log(-np.expm1(far - near))
        return np.asarray(np.logaddexp(log_cdf(-mean - threshold), between) - selected(mean))

    widest = z + threshold + reach
    return (
        find_root(lambda down: at_least(z - down) - level, np.zeros_like(z), widest, 1e-13),
        find_root(lambda up: at_most(z + up) - level, -widest, np.full_like(z, reach), 1e-13),
    )
