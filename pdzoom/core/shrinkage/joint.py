"""The posterior of each group's leaders, given the full covariance of their own errors.

Within a stratum, each has the normal prior that gave its shrunk value, so the posterior is normal.
Arrays lie along (stratum, group, leader), and are scaled to a marginal variance of 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Floats
from pdzoom.core.shrinkage.kinds import Strata

# Candidates that share noise, as neighbouring cells and checkpoints do, tend to be alike in truth.
# So the true values' correlations are 0 or this share of the errors', as the data suggest.
_ALIKE = (0.0, 0.9)
# Added to a diagonal, this keeps a singular matrix positive definite despite rounding.
_JITTER = 1e-9
# With fewer degrees of freedom than this, estimated correlations are not used.
_FEWEST = 3


@dataclass(frozen=True)
class Joint:
    """A mixture of normal posteriors within each stratum, with its parts along a first axis."""

    weights: Floats
    mean: Floats
    #: The Cholesky factors of the covariances.
    factor: Floats


def _regularised(correlation: Floats, dof: Floats) -> Floats:
    """Shrink estimated correlations, whose chance structure would pass for information.

    A weak one shrinks as under an inverse Wishart prior that is worth as many units as there are
    candidates, and one near 1 stays. It is a mean of odd elementwise powers, so positive definite.
    """
    size = correlation.shape[-1]
    correlation = np.where(dof < _FEWEST, np.eye(size), correlation)
    dof = np.maximum(dof, _FEWEST)
    # With few units some pair is nearly parallel by chance, and has about this for 1 - r².
    closest = (size * (size - 1) / 2) ** (-2 / (dof - 1))
    kept = np.minimum(1 / (1 + size / dof), closest)
    return np.asarray(correlation * kept / (kept + (1 - kept) * (1 - correlation**2)))


def cholesky(matrices: Floats) -> Floats:
    """Return the lower factors of covariance matrices, which may be singular."""
    return np.linalg.cholesky(matrices * (1 + _JITTER * np.eye(matrices.shape[-1])))


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(first.swapaxes(-1, -2) @ second)


def joint_posterior(
    x: Floats,
    own: Floats,
    strata: Strata,
    errors: tuple[Floats, Floats],
    centre: tuple[Floats, Floats],
    stated: bool,
) -> Joint:
    """Return the leaders' posterior, given ``Errors.correlation``.

    ``centre`` has the precision of the prior's level, and the share of it that is taken as common.
    """
    correlation = _regularised(*errors)
    root = cholesky(correlation)
    # From here on, vectors are columns.
    precision, distance = strata.precision[..., None], strata.distance[..., None]
    pull = np.minimum(own[..., None] * precision, 1.0)
    one = np.sqrt(precision)
    noise = np.sqrt(pull) * root
    total, common = (each[..., None, None] for each in centre)
    of_others = np.maximum(total - _dot(one, one), 0.0)
    doubt = own**2 * (strata.distance**2 * strata.doubt + strata.precision**2 * strata.of_slope)
    fits, means, factors = [], [], []
    for alike in _ALIKE:
        prior = np.sqrt(1 - pull) * cholesky(alike * correlation + (1 - alike) * np.eye(x.shape[1]))
        of_prior, of_noise = (each @ each.swapaxes(-1, -2) for each in (prior, noise))
        inverse = np.linalg.inv(of_prior + of_noise)
        # The level moves by what the covariance changes of the leaders' say in it.
        weight = inverse @ one
        certainty = _dot(one, weight) + of_others
        shift = _dot(weight - one, one * distance) / certainty
        score = inverse @ (one * distance)
        fit = shift**2 * certainty - np.log(certainty) - _dot(one * distance, score)
        fits.append((fit[..., 0, 0] + np.linalg.slogdet(inverse)[1]) / 2)
        score -= shift * weight
        means.append(of_prior @ score / one if stated else x[..., None] - of_noise @ score / one)
        follows = (of_prior if stated else of_noise) @ weight - common * one
        columns = [
            of_noise @ inverse @ prior,
            of_prior @ inverse @ noise,
            follows / np.sqrt(certainty),
            np.sqrt(doubt)[..., None] * one * root,
        ]
        wide = np.concatenate(columns, axis=-1)
        covariance = wide @ wide.swapaxes(-1, -2) + _JITTER**3 * np.eye(x.shape[1])
        factors.append(cholesky(covariance) / one)
    return Joint(scipy.special.softmax(fits, axis=0), np.array(means)[..., 0], np.array(factors))
