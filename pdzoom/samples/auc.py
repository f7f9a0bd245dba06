"""The influence values of the area under the ROC curve, after DeLong and others (1988)."""

from __future__ import annotations

import numpy as np

from pdzoom.core.numerics.arrays import Array, Bools, Floats, Ints


def placements(positive: Bools, scores: Array) -> Floats:
    """Return the share of the other class with which each row is in order. Ties count half."""
    distinct, level = np.unique(scores, return_inverse=True)
    positives, negatives = (
        np.bincount(level, members, len(distinct)) / members.sum()
        for members in (positive, ~positive)
    )
    negatives_below = negatives.cumsum() - negatives / 2
    positives_above = positives[::-1].cumsum()[::-1] - positives / 2
    return np.asarray(np.where(positive, negatives_below[level], positives_above[level]))


def auc_skewness(area: float) -> float:
    """Return the skewness of the placements in Hanley and McNeil's model of exponential scores.

    Each class's have a beta distribution with one parameter of 1; this is the more skewed class.
    """
    odds = max(min(area, 1 - area) / max(area, 1 - area), np.finfo(float).eps)
    return float(np.sign(0.5 - area) * 2 * (1 - odds) * np.sqrt(1 + 2 / odds) / (odds + 3))


def auc_effects(positive: Bools, scores: Array, folds: Ints) -> tuple[Floats, float]:
    """Return what the AUC loses without each fold, and the degrees of freedom of their squares.

    Each class must lie in two folds or more. Folds of one row are scaled to DeLong's variance,
    which is the jackknife's with each class as a stratum.
    """
    placement = placements(positive, scores)
    count = int(folds.max()) + 1
    parts, dof = np.empty((2, count)), np.empty(2)
    for place, members in enumerate([positive, ~positive]):
        sizes = np.bincount(folds[members], minlength=count)
        total = sizes.sum()
        residuals = placement[members] - placement[members].mean()
        parts[place] = np.bincount(folds[members], residuals, count) / (total - sizes)
        if count == len(folds):
            parts[place] *= np.sqrt((1 - 1 / total) / (1 - 1 / count))
        dof[place] = min(np.count_nonzero(sizes) - 1, total**2 / (sizes @ sizes))
    # Satterthwaite's, if the rows of both classes are equally noisy.
    shares = np.array([np.mean(~positive), np.mean(positive)])
    return parts.sum(axis=0), float(1 / np.sum(shares**2 / dof))
