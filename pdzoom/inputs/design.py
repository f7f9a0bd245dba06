"""What the user states of how the samples were collected."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdzoom.checks import Locator, quote, refuse
from pdzoom.core.numerics.arrays import Floats
from pdzoom.inputs.sampling import Sampling

ON_FRAMES = """
cluster : hashable or list, optional
    A column or index level within which rows are dependent, such as a class or a user. The
    estimate stays the mean over rows. Clusters that candidates share pair them. A ``unit`` may
    then repeat, and must lie within one cluster.
weights : hashable, optional
    A column of sampling or importance weights; the estimate is the weighted mean. They are not
    counts of repeated rows. For wide data it may be a frame with the same rows and columns.
denominator : hashable, optional
    A column, or a frame as for ``weights``. The estimate is sum(value) / sum(denominator).
covariates : hashable or list, optional
    Columns that were measured before randomisation, to adjust for (CUPED). Each estimate is moved
    to its group's mean of them. A column of text or categories gets a term for each level.
"""
ON_ARRAYS = """
cluster : hashable or DataArray, optional
    A coordinate along the samples within which they are dependent. The estimate stays the mean
    over samples.
weights : hashable or DataArray, optional
    Sampling or importance weights, broadcast by name; the estimate is the weighted mean.
denominator : hashable or DataArray, optional
    The estimate is sum(value) / sum(denominator).
"""
EQUAL_VAR = """
equal_var : bool or "moderated", default False
    For few replicates that are about normal. True pools the variance within each group;
    "moderated" shrinks each variance towards the others'. Where units are shared, differences
    take the variance of the two-way residuals. Skew and autocorrelation are then not adjusted for.
"""

# Why each of these cannot be given with a design, or with equal variances, and the way out.
_NOT_WITH_DESIGN = {
    "bounds": "Gaffke's bound is for a plain mean of independent samples. Average each cluster "
    "first, if that mean is the one you want, or leave out bounds=",
    "season": "the seasonal means would ignore it. Subtract them first",
    "block": "the blocks' means would ignore it. Label the blocks, and pass them as cluster=",
    "equal_var": "a shared variance is for plain means of replicates. Reduce each replicate to one "
    "value first",
}
_NOT_WITH_EQUAL_VAR = {
    "bounds": "Gaffke's bound uses no variance. Pass one of the two",
    "joint": "resampling gives each candidate a variance of its own. Leave out joint=; shared "
    "units are still paired",
    "skew": "a shared variance is for samples that are about normal. Transform them first",
    "serial": "a shared variance is for independent replicates. Average blocks of samples first",
    "season": "a shared variance is for independent replicates. Average whole cycles first",
}


@dataclass(frozen=True)
class StudyDesign:
    """The keywords of ``ON_FRAMES``, as the user gave them."""

    cluster: Any = None
    weights: Any = None
    denominator: Any = None
    covariates: Any = None

    @property
    def stated(self) -> tuple[str, ...]:
        """The keywords that were given."""
        return tuple(name for name, value in vars(self).items() if value is not None)

    def quantity(self, value: Any) -> str:
        """Name what is estimated, given the argument that holds the values."""
        if not isinstance(value, str):
            return "mean" if self.denominator is None else "ratio"
        return f"{value} / {self.denominator}" if isinstance(self.denominator, str) else value

    def checked(self, sampling: Sampling, equal_var: Any, block: Any = None) -> Sampling:
        """Return the assumptions with ``equal_var`` added, having refused what cannot combine."""
        if not isinstance(equal_var, bool | np.bool_) and not (
            isinstance(equal_var, str) and equal_var == "moderated"
        ):
            raise ValueError(
                f'equal_var must be True, False or "moderated", not {quote(equal_var)}.'
            )
        given = {
            "bounds": sampling.bounds is not None,
            "season": sampling.season is not None,
            "block": block not in (None, 1),
            "equal_var": bool(equal_var),
            "joint": sampling.joint,
            "skew": isinstance(sampling.adjustments.skew, float),
            "serial": sampling.insists and sampling.season is None,
        }
        if self.stated:
            _refuse(self.stated[0], given, _NOT_WITH_DESIGN)
        if self.covariates is not None:
            reason = (
                "resampling would ignore the standard error of the covariates' mean. Leave out "
                "joint="
            )
            _refuse("covariates", given, {"joint": reason})
        if not equal_var:
            return sampling
        _refuse("equal_var", given, _NOT_WITH_EQUAL_VAR)
        adjustments = replace(sampling.adjustments, serial=None)
        stated = "moderated" if isinstance(equal_var, str) else "pooled"
        return replace(sampling, adjustments=adjustments, equal_var=stated)


def _refuse(keyword: str, given: dict[str, bool], reasons: dict[str, str]) -> None:
    for other, reason in reasons.items():
        if given[other]:
            raise ValueError(f"{keyword}= cannot be given with {other}=: {reason}.")


def check_numbers(keyword: str, values: Floats, locate: Locator) -> Floats:
    """Return the weights, denominators or covariates of samples that are there."""
    if not np.isfinite(values).all():
        if len(rows := np.isnan(values).nonzero()[0]):
            raise ValueError(
                f"A value of {keyword} is missing {locate(rows)}, where there is a sample. Fill "
                "it in, or drop those samples."
            )
        refuse(np.isinf(values), values, f"A value of {keyword} is infinite", locate)
    if keyword == "weights":
        refuse(values < 0, values, "weights must not be negative, and are", locate)
    return values
