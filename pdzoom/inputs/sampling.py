"""What the user states about raw samples, and about how they were collected."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pdzoom import checks
from pdzoom.checks import Locator, choose, quote, refuse, warn
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.data.sampled import Sampling, StatedDependence
from pdzoom.inputs.column_names import words
from pdzoom.inputs.description import drops, is_independent, is_matrix
from pdzoom.inputs.times import FEWEST_TIMES, Times
from pdzoom.samples.covariates import Adjusted, adjusted
from pdzoom.samples.skew import Adjustments, Policy
from pdzoom.samples.units import Partition, Rows, Units, combine

_DRAWS = re.compile(r"\b(boot|bootstrap|bootstrapped|draw|resample|chain)s?\d*\b")
# A covariate with more levels than this is probably a label of the rows.
_MOST_LEVELS = 100
# Why the first of each pair cannot be given with the second, and the way out.
_REFUSED = {
    ("joint", "cov"): "it estimates the dependence by resampling. Pass one of the two",
    ("joint", "bounds"): "it resamples t statistics, which Gaffke's bound does not use. Pass one "
    "of the two",
    ("skew", "bounds"): "Gaffke's bound is valid at any skewness. Leave out skew=",
    ("season", "bounds"): "Gaffke's bound needs samples of one distribution. Average whole cycles "
    "first, or leave out one of the two",
    ("season", "block"): "the blocks average over the seasons. Pass season= alone, or a block of "
    "whole cycles",
    ("denominator", "bounds"): "limits of the values do not bound a ratio. Leave out bounds=",
    ("cluster", "block"): "both say which samples belong together. Label the blocks, and pass "
    "them as cluster=",
    ("strata", "block"): "a block may span several strata. Label the blocks, and pass them as "
    "cluster=",
    ("covariates", "block"): "the blocks' means would ignore them. Label the blocks, and pass "
    "them as cluster=",
    ("covariates", "bounds"): "adjusted values need not lie within the bounds. Leave out bounds=",
    ("covariates", "joint"): "resampling would ignore the standard error of the covariates' mean. "
    "Leave out joint=",
    ("covariates", "season"): "the seasonal means would ignore them. Pass the season as one more "
    "covariate",
    ("covariates", "strata"): "the slopes are not fitted within strata. Pass the stratum as one "
    "more covariate",
    ("covariates", "equal_var"): "each adjusted mean has a variance of its own. Leave out "
    "equal_var=",
    ("equal_var", "bounds"): "Gaffke's bound uses no variance. Pass one of the two",
    ("equal_var", "joint"): "resampling gives each candidate a variance of its own. Leave out "
    "joint=; shared units are still paired",
    ("equal_var", "skew"): "a shared variance is for samples that are about normal. Transform "
    "them first",
    ("equal_var", "season"): "a shared variance is for independent replicates. Average whole "
    "cycles first",
    ("equal_var", "serial"): "a shared variance is for independent replicates. Average blocks of "
    "samples first",
}


def _policy(keyword: str, given: Any, limit: float) -> Policy:
    if given is False or given is np.False_:
        return None
    if isinstance(given, str) and given == "auto":
        return "auto"
    if isinstance(given, bool) or not (isinstance(given, Real) and abs(float(given)) < limit):
        number = "a finite number" if limit == np.inf else "True, a correlation between -1 and 1"
        raise ValueError(f'{keyword} must be "auto", {number} or False, not {quote(given)}.')
    return float(given)


def _read_bounds(bounds: Any) -> tuple[float, float]:
    try:
        low, high = (float(end) for end in bounds)
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise ValueError(f"bounds must be finite (low, high) with low < high, not {quote(bounds)}.")
    return low, high


def _read_equal_var(given: Any) -> str | None:
    if isinstance(given, bool | np.bool_):
        return "pooled" if given else None
    if not (isinstance(given, str) and given == "moderated"):
        raise ValueError(f'equal_var must be True, False or "moderated", not {quote(given)}.')
    return given


@dataclass(frozen=True)
class StudyDesign:
    """The keywords that state a design, and an array's ``block``, as the user gave them."""

    cluster: Any = None
    weights: Any = None
    denominator: Any = None
    covariates: Any = None
    strata: Any = None
    block: int = 1

    @property
    def stated(self) -> tuple[str, ...]:
        """The keywords that were given, but for ``block``."""
        return tuple(k for k, value in vars(self).items() if value is not None and k != "block")

    def quantity(self, value: Any) -> str:
        """Name what is estimated, given the argument that holds the values."""
        if not isinstance(value, str):
            return "mean" if self.denominator is None else "ratio"
        return f"{value} / {self.denominator}" if isinstance(self.denominator, str) else value

    def listed_covariates(self) -> list[Any]:
        """Return each covariate's argument."""
        given = self.covariates
        if isinstance(given, pd.DataFrame):
            return [column for _, column in given.items()]
        if not isinstance(given, list | pd.Index):
            return [] if given is None else [given]
        if not len(given):
            raise ValueError("covariates must name at least one column.")
        return list(given)


def read_sampling(
    joint: bool,
    cov: str | None,
    missing: str,
    serial: Any,
    season: Any,
    *,
    estimand: str = "mean",
    bounds: Any = None,
    skew: Any = False,
    equal_var: Any = False,
    average: Any = "micro",
    design: StudyDesign | None = None,
) -> Sampling:
    """Check the assumptions about raw samples, and refuse those that cannot be combined."""
    if is_matrix(cov):
        raise ValueError(
            'With raw samples cov must be None or "independent". To estimate the dependence from '
            "the samples, pass joint=True."
        )
    design = design or StudyDesign()
    skew = _policy("skew", skew, np.inf)
    lag = _policy("serial", "auto" if serial is True or serial is np.True_ else serial, 1.0)
    equal_var = _read_equal_var(equal_var)
    given = dict.fromkeys(design.stated, True) | {
        "joint": checks.flag("joint", joint),
        "cov": is_independent(cov),
        "bounds": bounds is not None,
        "skew": isinstance(skew, float),
        "serial": lag is not None and not isinstance(serial, str),
        "season": season is not None,
        "block": design.block > 1,
        "equal_var": equal_var is not None,
    }
    for (first, second), reason in _REFUSED.items():
        if given.get(first) and given.get(second):
            raise ValueError(f"{first}= cannot be given with {second}=: {reason}.")
    macro = choose("average", average, ("micro", "macro")) == "macro"
    if macro and design.strata is None:
        raise ValueError('average="macro" gives each stratum the same weight, so it needs strata=.')
    stated: StatedDependence = "independent" if given["cov"] else "any dependence"
    return Sampling(
        "joint by resampling" if joint else stated,
        None if bounds is None else _read_bounds(bounds),
        drops(missing),
        Adjustments(None if given["bounds"] else skew, None if equal_var else lag),
        season,
        given["serial"] or given["season"],
        estimand,
        equal_var,
        design.stated,
        macro,
    )


def along(sampling: Sampling, times: Times | None) -> Sampling:
    """Return the assumptions for samples with these labels, or with none."""
    if not (sampling.insists or (times and times.in_time)):
        return replace(sampling, adjustments=replace(sampling.adjustments, serial=None))
    if "covariates" in sampling.design and sampling.fits:
        raise ValueError(
            "covariates= cannot be given with time series, because the covariates' mean would "
            "not be adjusted for autocorrelation. If the samples are independent, pass "
            "serial=False."
        )
    if len(sampling.strata) > 1 and sampling.fits:
        raise ValueError(
            "strata= cannot be given with time series, because it takes the samples of a stratum "
            "to be independent. If they are, pass serial=False and no season=. If the strata are "
            "the seasons, pass season= in place of strata=."
        )
    return sampling


def beside_time(
    rows: Rows, series: Ints, times: Times, sampling: Sampling, block: int = 1
) -> tuple[Rows, Sampling, bool]:
    """Use the times of rows that have other labels too, and tell whether that can be done.

    A series' rows of one time become a cluster, and an eye is kept on the other labels. Where the
    times are few or other clusters were stated, they are only one more label to keep an eye on.
    """
    if not sampling.fits:
        return rows, sampling, False
    moments = Partition.of(combine(series, times.moments + 1))
    units = len(series) if rows.cluster is None else combine(series, rows.cluster).max() + 1
    repeated = bool(moments.count < units)
    counts = np.bincount(series[moments.first])
    few = np.median(counts[counts > 0]) < FEWEST_TIMES and not sampling.insists
    timed = not (few or (repeated and rows.cluster is not None))
    obstacles = {
        "missing times": times.moments.min() < 0,
        "covariates=": "covariates" in sampling.design and not sampling.insists,
        "strata=": len(sampling.strata) > 1 and not sampling.insists,
        "bounds= and several samples at one time": repeated and sampling.bounds,
        "block= and several samples at one time": repeated and block > 1,
    }
    if timed and (obstacle := next((name for name, holds in obstacles.items() if holds), None)):
        warn(
            f"The samples are labelled by time, {quote(times.name)}, but with {obstacle} that "
            "cannot be used to adjust for autocorrelation, so the standard errors may be too "
            "small. Make it one sample for each time and candidate, without covariates= or "
            "strata=; or if the samples are independent, pass serial=False."
        )
        return rows, sampling, False
    if repeated:
        crossed = {str(key.name): key.places for key in times.beside}
        crossed |= {} if timed else {str(times.name): times.moments + 1}
        rows = replace(rows, crossed=tuple(crossed.values()))
        sampling = replace(sampling, crossed=tuple(crossed))
    if timed and (repeated or rows.cluster is not None):
        rows = replace(rows, cluster=times.moments)
        sampling = replace(sampling, design=tuple(dict.fromkeys(("cluster", *sampling.design))))
    return rows, sampling, timed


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


def straying(inner: Ints, outer: Ints) -> Ints:
    """Return the rows whose inner label also has another outer one."""
    home = np.empty(inner.max(initial=-1) + 1, dtype=np.intp)
    home[inner] = outer
    return np.flatnonzero(home[inner] != outer)


def require_clusters_in_strata(cluster: Ints, stratum: Ints, locate: Locator) -> None:
    """Refuse a cluster that lies in several strata."""
    if len(rows := straying(cluster, stratum)):
        raise ValueError(
            f"A cluster lies in more than one stratum {locate(rows)}, so the strata are not "
            "independent. If clusters are numbered afresh in each stratum, pass both names as "
            "cluster=[stratum, cluster]; if they cross the strata, leave out strata=."
        )


def has_levels(labels: Any) -> bool:
    """Tell whether a covariate holds text or categories."""
    return pd.api.types.infer_dtype(labels) in ("string", "categorical")


def indicators(labels: Any, name: Hashable) -> list[Floats]:
    """Return 1 at each of a covariate's levels but the first, and NaN where it is missing."""
    codes, levels = pd.factorize(labels)
    if len(levels) > _MOST_LEVELS:
        raise ValueError(
            f"Of the covariates, {quote(name)} has {len(levels):,} levels, and at most "
            f"{_MOST_LEVELS} are fitted. If rows with one label belong together, pass cluster=."
            " If it holds numbers as text, convert it with pd.to_numeric()."
        )
    return [np.where(codes < 0, np.nan, codes == code) for code in range(1, max(len(levels), 2))]


def with_covariates(units: Units, covariates: list[Floats], groups: Ints) -> tuple[Units, Adjusted]:
    """Adjust the units, and warn if that is in vain."""
    units, errors = adjusted(units, covariates, groups)
    if units.values.size and not (np.abs(errors.shift) > 1e-9 * np.nan_to_num(errors.se)).any():
        warn(
            "covariates= changes no estimate: they do not vary within the candidates, or all "
            "candidates have the same covariate means, as when they share all units. Leave it "
            "out."
        )
    return units, errors


def warn_if_draws(names: Iterable[Hashable]) -> None:
    """Warn if one of the names of what labels the samples is a name for draws."""
    for name in names:
        if isinstance(name, str) and _DRAWS.search(words(name)):
            warn(
                f"The samples are labelled by {quote(name)}. If they are bootstrap replicates or "
                "posterior draws, their standard deviation is the standard error already, and "
                "from_samples() makes the intervals far too short: use from_replicates(). If "
                "they are independent observations, rename the label."
            )
            return
