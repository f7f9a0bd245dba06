# Written by `python -m tests.api.stub`. Do not edit.
# ruff: noqa
# fmt: off
from collections.abc import Callable, Hashable, Sequence
from datetime import timedelta
from typing import Any, Literal, Protocol, Self, overload

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from pandas.api.typing import DataFrameGroupBy, Resampler, SeriesGroupBy
from xarray.core.groupby import GroupBy

from pdzoom.checks import ZoomWarning as ZoomWarning

__version__: str
__all__ = ["Candidates", "ZoomWarning", "from_arrays", "from_model", "from_search", "zoom"]

class _Matrix(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...

class _Distribution(Protocol):
    @property
    def cdf(self) -> Callable[..., Any]: ...

# pandas has any attribute, so filter and shape serve to tell its objects from these.
class _ArrowStream(Protocol):
    def filter(self, mask: Any, /) -> Self: ...
    def __arrow_c_stream__(self) -> object: ...

class _Table(_ArrowStream, Protocol):
    @property
    def shape(self) -> tuple[int, int]: ...

class _Column(_ArrowStream, Protocol):
    @property
    def name(self) -> str: ...

# xarray comes first: without pandas-stubs, the types of pandas match anything.
@overload
def zoom(obj: xr.DataArray | GroupBy[xr.DataArray]) -> _ArrayAccessor: ...
@overload
def zoom(obj: xr.Dataset | GroupBy[xr.Dataset]) -> _DatasetAccessor: ...
@overload
def zoom(
    obj: pd.DataFrame | DataFrameGroupBy[Any, Any] | Resampler[pd.DataFrame],
) -> _FrameAccessor: ...
@overload
def zoom(
    obj: pd.Series[Any] | SeriesGroupBy[Any, Any] | Resampler[pd.Series[Any]],
) -> _SeriesAccessor: ...
@overload
def zoom(obj: _Table) -> _FrameAccessor: ...
@overload
def zoom(obj: _Column) -> _SeriesAccessor: ...

def from_arrays(
    estimate: ArrayLike, se: ArrayLike | None = None, *, by: ArrayLike | None = None,
    axis: int | Sequence[int] | None = None, variance: ArrayLike | None = None,
    ci: tuple[ArrayLike, ArrayLike] | None = None, ci_level: float = 0.95,
    cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
    dof: ArrayLike | None = None,
    tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
    scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
    missing: Literal["raise", "drop"] = "raise"
) -> Candidates: ...

def from_model(
    fit: Any, terms: str | Sequence[str] | None = None
) -> Candidates: ...

def from_search(
    search: Any, metric: str | None = None, *, n_folds: float | None = None
) -> Candidates: ...

class Candidates:
    def best_value(
        self, *, alpha: float = 0.05, best: Literal["max", "min", "abs"] = "max",
        adaptive: bool = True, method: Literal["zoom", "stepdown", "simultaneous"] = "zoom",
        familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame: ...
    def compare(
        self, *, alpha: float = 0.05, best: Literal["max", "min", "abs"] = "max",
        adaptive: bool = True, familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame: ...
    def identity_mask(
        self, k: int = 1, *, alpha: float = 0.05, best: Literal["max", "min", "abs"] = "max",
        adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous", "pairwise"] = "zoom",
        familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> xr.DataArray: ...
    def identity_set(
        self, k: int = 1, *, alpha: float = 0.05, best: Literal["max", "min", "abs"] = "max",
        adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous", "pairwise"] = "zoom",
        familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame: ...
    def near_winners(
        self, n: int | None = None, *, alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous"] = "zoom", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame: ...
    def plan(
        self, times: float | Sequence[float] = (2, 4, 8, 16), *, margin: float = 0,
        alpha: float = 0.05, best: Literal["max", "min"] = "max"
    ) -> pd.DataFrame: ...
    def plot(
        self, *,
        kind: Literal["auto", "forest", "ranks", "shortlist", "shrink", "significant", "curve", "compare", "map", "winners"] = "auto",
        n: int = 15, label: Hashable | None = None, ax: Axes | Any = None, cmap: Any = None,
        vmin: float | None = None, vmax: float | None = None, transform: Any = None,
        p: float = 0.05, fdr: float | None = None, n_tests: int | None = None, alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous", "local", "sos", "fuentes", "conditional", "hybrid", "zoom_hybrid", "fcr"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> Axes | Any: ...
    def ranks(
        self, simultaneous: bool = True, *, alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame: ...
    def ranks_map(
        self, simultaneous: bool = True, *, alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> xr.Dataset: ...
    def shortlist(
        self, *, alpha: float = 0.05, best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame: ...
    def shortlist_mask(
        self, *, alpha: float = 0.05, best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> xr.DataArray: ...
    def shrink(
        self, n: int | None = None, center: float | None = None, *,
        best: Literal["max", "min", "abs"] = "max"
    ) -> pd.DataFrame: ...
    def shrink_map(
        self, center: float | None = None, *, best: Literal["max", "min", "abs"] = "max"
    ) -> xr.Dataset: ...
    def significant(
        self, p: float = 0.05, *, fdr: float | None = None,
        method: Literal["conditional", "fcr"] = "conditional", n_tests: int | None = None,
        alpha: float = 0.05, best: Literal["max", "min", "abs"] = "abs", looks: int = 1
    ) -> pd.DataFrame: ...
    def significant_mask(
        self, p: float = 0.05, *, fdr: float | None = None, n_tests: int | None = None,
        looks: int = 1
    ) -> xr.DataArray: ...
    def summary(
        self, n: int | None = None, *, alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame: ...
    def to_frame(
        self
    ) -> pd.DataFrame: ...
    def top_k(
        self, k: int, *, alpha: float = 0.05, best: Literal["max", "min", "abs"] = "max",
        adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame: ...
    def ungroup(
        self, key: Hashable | list[Hashable] = None
    ) -> Self: ...
    def versus(
        self, control: Any, relative: bool = False
    ) -> Candidates: ...
    def winner(
        self, *, alpha: float = 0.05, best: Literal["max", "min", "abs"] = "max",
        adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous", "local", "sos", "fuentes", "conditional", "hybrid", "zoom_hybrid"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame: ...
    def winner_map(
        self, *, alpha: float = 0.05, best: Literal["max", "min", "abs"] = "max",
        adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous", "local", "sos", "fuentes", "conditional", "hybrid", "zoom_hybrid"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> xr.Dataset: ...

class _FrameAccessor:
    def best_value(
        self, estimate: Any = None, se: Any = None, *, by: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous"] = "zoom", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return a confidence interval for each group's best true value, whoever has it."""
    def compare(
        self, estimate: Any = None, se: Any = None, *, by: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True, familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the winner's interval under every correction that the stated assumptions allow."""
    def from_correlation(
        self, x: Any, value: Any = None, candidate: Any = None, *, time: Any = None, by: Any = None,
        serial: Literal["auto"] | bool | float = "auto", joint: bool = False,
        cov: Literal["independent"] | None = None, missing: Literal["raise", "drop"] = "raise",
        season: Literal["month", "quarter", "dayofyear", "dayofweek", "hour"] | None = None
    ) -> Candidates:
        """Make candidates from time series: their correlations with ``x``."""
    def from_counts(
        self, successes: Any, trials: Any = None, *, exposure: Any = None, by: Any = None,
        cov: Literal["independent"] | None = None, missing: Literal["raise", "drop"] = "raise"
    ) -> Candidates:
        """Make candidates from counts, with confidence intervals that cover at any rate and size."""
    def from_metric(
        self, metric: Callable[..., Any], truth: Any = None, *, by: Any = None, cluster: Any = None,
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None
    ) -> Candidates:
        """Make candidates from any smooth metric of each column, such as AUC or a Sharpe ratio."""
    def from_regression(
        self, x: Any, value: Any = None, candidate: Any = None, *, time: Any = None, by: Any = None,
        serial: Literal["auto"] | bool | float = "auto", joint: bool = False,
        cov: Literal["independent"] | None = None, missing: Literal["raise", "drop"] = "raise",
        season: Literal["month", "quarter", "dayofyear", "dayofweek", "hour"] | None = None
    ) -> Candidates:
        """Make candidates from time series: their least-squares slopes on ``x``."""
    def from_replicates(
        self, value: Any = None, candidate: Any = None, *, replicate: Any = None,
        estimate: Any = None, by: Any = None,
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None
    ) -> Candidates:
        """Make candidates from bootstrap replicates, ensemble members or posterior draws."""
    def from_samples(
        self, value: Any = None, candidate: Any = None, *, by: Any = None, unit: Any = None,
        joint: bool = False, bounds: tuple[float, float] | None = None,
        cov: Literal["independent"] | None = None, missing: Literal["raise", "drop"] = "raise",
        skew: Literal["auto"] | bool | float = "auto",
        serial: Literal["auto"] | bool | float = "auto",
        season: Literal["month", "quarter", "dayofyear", "dayofweek", "hour"] | None = None,
        cluster: Any = None, weights: Any = None, denominator: Any = None, covariates: Any = None,
        strata: Any = None, average: Literal["micro", "macro"] = "micro",
        equal_var: bool | Literal["moderated"] = False
    ) -> Candidates:
        """Make candidates from raw observations: their means."""
    def from_trend(
        self, value: Any = None, candidate: Any = None, *, time: Any = None, by: Any = None,
        per: float | timedelta | np.timedelta64 | None = None,
        serial: Literal["auto"] | bool | float = "auto", joint: bool = False,
        cov: Literal["independent"] | None = None, missing: Literal["raise", "drop"] = "raise",
        season: Literal["month", "quarter", "dayofyear", "dayofweek", "hour"] | None = None
    ) -> Candidates:
        """Make candidates from time series: their least-squares slopes."""
    @overload
    def identity_set(
        self, k: int = 1, estimate: Any = None, se: Any = None, *, by: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous", "pairwise"] = "zoom",
        familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return every candidate that may truly be the best, or among the k best."""
    @overload
    def identity_set(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, k: int = 1, by: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous", "pairwise"] = "zoom",
        familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return every candidate that may truly be the best, or among the k best."""
    @overload
    def near_winners(
        self, n: int | None = None, estimate: Any = None, se: Any = None, *, by: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous"] = "zoom", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return simultaneous confidence intervals for the winner and the runners-up."""
    @overload
    def near_winners(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, n: int | None = None,
        by: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous"] = "zoom", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return simultaneous confidence intervals for the winner and the runners-up."""
    @overload
    def plan(
        self, times: float | Sequence[float] = (2, 4, 8, 16), estimate: Any = None, se: Any = None,
        *, by: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", margin: float = 0, alpha: float = 0.05,
        best: Literal["max", "min"] = "max"
    ) -> pd.DataFrame:
        """Return the chance that more data would settle which candidate is the best."""
    @overload
    def plan(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *,
        times: float | Sequence[float] = (2, 4, 8, 16), by: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", margin: float = 0, alpha: float = 0.05,
        best: Literal["max", "min"] = "max"
    ) -> pd.DataFrame:
        """Return the chance that more data would settle which candidate is the best."""
    def plot(
        self, estimate: Any = None, se: Any = None, *, by: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise",
        kind: Literal["auto", "forest", "ranks", "shortlist", "shrink", "significant", "curve", "compare", "map", "winners"] = "auto",
        n: int = 15, label: Hashable | None = None, ax: Axes | Any = None, cmap: Any = None,
        vmin: float | None = None, vmax: float | None = None, transform: Any = None,
        p: float = 0.05, fdr: float | None = None, n_tests: int | None = None, alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous", "local", "sos", "fuentes", "conditional", "hybrid", "zoom_hybrid", "fcr"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> Axes | Any:
        """Draw the winner with its corrected and naive confidence intervals, or another result."""
    @overload
    def ranks(
        self, simultaneous: bool = True, estimate: Any = None, se: Any = None, *, by: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return a confidence interval for each candidate's true rank."""
    @overload
    def ranks(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, simultaneous: bool = True,
        by: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return a confidence interval for each candidate's true rank."""
    def shortlist(
        self, estimate: Any = None, se: Any = None, *, by: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the candidates that no other is shown to beat, and how far each may trail."""
    @overload
    def shrink(
        self, n: int | None = None, center: float | None = None, estimate: Any = None,
        se: Any = None, *, by: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> pd.DataFrame:
        """Return what to expect of each candidate: its estimate, shrunk by empirical Bayes."""
    @overload
    def shrink(
        self, n: int | None, estimate: str | tuple[Hashable, ...], se: Any = None, *,
        center: float | None = None, by: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> pd.DataFrame:
        """Return what to expect of each candidate: its estimate, shrunk by empirical Bayes."""
    @overload
    def shrink(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, n: int | None = None,
        center: float | None = None, by: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> pd.DataFrame:
        """Return what to expect of each candidate: its estimate, shrunk by empirical Bayes."""
    @overload
    def significant(
        self, p: float = 0.05, estimate: Any = None, se: Any = None, *, by: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", fdr: float | None = None,
        method: Literal["conditional", "fcr"] = "conditional", n_tests: int | None = None,
        alpha: float = 0.05, best: Literal["max", "min", "abs"] = "abs", looks: int = 1
    ) -> pd.DataFrame:
        """Return the significant candidates, with confidence intervals corrected for selection."""
    @overload
    def significant(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, p: float = 0.05,
        by: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", fdr: float | None = None,
        method: Literal["conditional", "fcr"] = "conditional", n_tests: int | None = None,
        alpha: float = 0.05, best: Literal["max", "min", "abs"] = "abs", looks: int = 1
    ) -> pd.DataFrame:
        """Return the significant candidates, with confidence intervals corrected for selection."""
    @overload
    def summary(
        self, n: int | None = None, estimate: Any = None, se: Any = None, *, by: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the leaderboard. Start here if you do not yet know which question to ask."""
    @overload
    def summary(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, n: int | None = None,
        by: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the leaderboard. Start here if you do not yet know which question to ask."""
    def top_k(
        self, k: int, estimate: Any = None, se: Any = None, *, by: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the k best of each group, with simultaneous confidence intervals."""
    @overload
    def versus(
        self, control: Any, relative: bool = False, estimate: Any = None, se: Any = None, *,
        by: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise"
    ) -> Candidates:
        """Compare each candidate with its group's control, and return the lifts as candidates."""
    @overload
    def versus(
        self, control: Any, estimate: str | tuple[Hashable, ...], se: Any = None, *,
        relative: bool = False, by: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise"
    ) -> Candidates:
        """Compare each candidate with its group's control, and return the lifts as candidates."""
    def winner(
        self, estimate: Any = None, se: Any = None, *, by: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous", "local", "sos", "fuentes", "conditional", "hybrid", "zoom_hybrid"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return each group's best candidate, with a confidence interval for its true value."""

class _SeriesAccessor:
    def best_value(
        self, se: Any = None, *, by: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous"] = "zoom", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return a confidence interval for each group's best true value, whoever has it."""
    def compare(
        self, se: Any = None, *, by: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True, familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the winner's interval under every correction that the stated assumptions allow."""
    @overload
    def identity_set(
        self, k: int = 1, se: Any = None, *, by: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous", "pairwise"] = "zoom",
        familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return every candidate that may truly be the best, or among the k best."""
    @overload
    def identity_set(
        self, se: str | tuple[Hashable, ...], *, k: int = 1, by: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous", "pairwise"] = "zoom",
        familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return every candidate that may truly be the best, or among the k best."""
    @overload
    def near_winners(
        self, n: int | None = None, se: Any = None, *, by: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous"] = "zoom", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return simultaneous confidence intervals for the winner and the runners-up."""
    @overload
    def near_winners(
        self, se: str | tuple[Hashable, ...], *, n: int | None = None, by: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous"] = "zoom", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return simultaneous confidence intervals for the winner and the runners-up."""
    @overload
    def plan(
        self, times: float | Sequence[float] = (2, 4, 8, 16), se: Any = None, *, by: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", margin: float = 0, alpha: float = 0.05,
        best: Literal["max", "min"] = "max"
    ) -> pd.DataFrame:
        """Return the chance that more data would settle which candidate is the best."""
    @overload
    def plan(
        self, se: str | tuple[Hashable, ...], *, times: float | Sequence[float] = (2, 4, 8, 16),
        by: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", margin: float = 0, alpha: float = 0.05,
        best: Literal["max", "min"] = "max"
    ) -> pd.DataFrame:
        """Return the chance that more data would settle which candidate is the best."""
    def plot(
        self, se: Any = None, *, by: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise",
        kind: Literal["auto", "forest", "ranks", "shortlist", "shrink", "significant", "curve", "compare", "map", "winners"] = "auto",
        n: int = 15, label: Hashable | None = None, ax: Axes | Any = None, cmap: Any = None,
        vmin: float | None = None, vmax: float | None = None, transform: Any = None,
        p: float = 0.05, fdr: float | None = None, n_tests: int | None = None, alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous", "local", "sos", "fuentes", "conditional", "hybrid", "zoom_hybrid", "fcr"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> Axes | Any:
        """Draw the winner with its corrected and naive confidence intervals, or another result."""
    @overload
    def ranks(
        self, simultaneous: bool = True, se: Any = None, *, by: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return a confidence interval for each candidate's true rank."""
    @overload
    def ranks(
        self, se: str | tuple[Hashable, ...], *, simultaneous: bool = True, by: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return a confidence interval for each candidate's true rank."""
    def shortlist(
        self, se: Any = None, *, by: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the candidates that no other is shown to beat, and how far each may trail."""
    @overload
    def shrink(
        self, n: int | None = None, center: float | None = None, se: Any = None, *, by: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> pd.DataFrame:
        """Return what to expect of each candidate: its estimate, shrunk by empirical Bayes."""
    @overload
    def shrink(
        self, n: int | None, se: str | tuple[Hashable, ...], *, center: float | None = None,
        by: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> pd.DataFrame:
        """Return what to expect of each candidate: its estimate, shrunk by empirical Bayes."""
    @overload
    def shrink(
        self, se: str | tuple[Hashable, ...], *, n: int | None = None, center: float | None = None,
        by: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> pd.DataFrame:
        """Return what to expect of each candidate: its estimate, shrunk by empirical Bayes."""
    @overload
    def significant(
        self, p: float = 0.05, se: Any = None, *, by: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", fdr: float | None = None,
        method: Literal["conditional", "fcr"] = "conditional", n_tests: int | None = None,
        alpha: float = 0.05, best: Literal["max", "min", "abs"] = "abs", looks: int = 1
    ) -> pd.DataFrame:
        """Return the significant candidates, with confidence intervals corrected for selection."""
    @overload
    def significant(
        self, se: str | tuple[Hashable, ...], *, p: float = 0.05, by: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", fdr: float | None = None,
        method: Literal["conditional", "fcr"] = "conditional", n_tests: int | None = None,
        alpha: float = 0.05, best: Literal["max", "min", "abs"] = "abs", looks: int = 1
    ) -> pd.DataFrame:
        """Return the significant candidates, with confidence intervals corrected for selection."""
    @overload
    def summary(
        self, n: int | None = None, se: Any = None, *, by: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the leaderboard. Start here if you do not yet know which question to ask."""
    @overload
    def summary(
        self, se: str | tuple[Hashable, ...], *, n: int | None = None, by: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the leaderboard. Start here if you do not yet know which question to ask."""
    def top_k(
        self, k: int, se: Any = None, *, by: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the k best of each group, with simultaneous confidence intervals."""
    @overload
    def versus(
        self, control: Any, relative: bool = False, se: Any = None, *, by: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise"
    ) -> Candidates:
        """Compare each candidate with its group's control, and return the lifts as candidates."""
    @overload
    def versus(
        self, control: Any, se: str | tuple[Hashable, ...], *, relative: bool = False,
        by: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise"
    ) -> Candidates:
        """Compare each candidate with its group's control, and return the lifts as candidates."""
    def winner(
        self, se: Any = None, *, by: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous", "local", "sos", "fuentes", "conditional", "hybrid", "zoom_hybrid"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return each group's best candidate, with a confidence interval for its true value."""

class _ArrayAccessor:
    def best_value(
        self, se: Any = None, *, dim: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous"] = "zoom", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return a confidence interval for each group's best true value, whoever has it."""
    def compare(
        self, se: Any = None, *, dim: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True, familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the winner's interval under every correction that the stated assumptions allow."""
    def from_correlation(
        self, x: Any, time_dim: Any, *, dim: Any = None,
        serial: Literal["auto"] | bool | float = "auto", joint: bool = False,
        cov: Literal["independent"] | None = None, missing: Literal["raise", "drop"] = "raise",
        season: Literal["month", "quarter", "dayofyear", "dayofweek", "hour"] | None = None
    ) -> Candidates:
        """Make candidates from series along a dimension: their correlations with ``x``."""
    def from_counts(
        self, trials: Any = None, *, exposure: Any = None, dim: Any = None,
        cov: Literal["independent"] | None = None, missing: Literal["raise", "drop"] = "raise"
    ) -> Candidates:
        """Make candidates from an array of counts, with exact confidence intervals."""
    def from_metric(
        self, metric: Callable[..., Any], sample_dim: Any, truth: Any = None, *, dim: Any = None,
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None, cluster: Any = None
    ) -> Candidates:
        """Make candidates from any smooth metric of each cell's samples, such as RMSE."""
    def from_regression(
        self, x: Any, time_dim: Any, *, dim: Any = None,
        serial: Literal["auto"] | bool | float = "auto", joint: bool = False,
        cov: Literal["independent"] | None = None, missing: Literal["raise", "drop"] = "raise",
        season: Literal["month", "quarter", "dayofyear", "dayofweek", "hour"] | None = None
    ) -> Candidates:
        """Make candidates from series along a dimension: their least-squares slopes on ``x``."""
    def from_replicates(
        self, replicate_dim: Any, *, dim: Any = None, estimate: Any = None,
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None
    ) -> Candidates:
        """Make candidates from bootstrap replicates, ensemble members or posterior draws."""
    def from_samples(
        self, sample_dim: Any, *, dim: Any = None, block: int | None = None, joint: bool = False,
        bounds: tuple[float, float] | None = None, cov: Literal["independent"] | None = None,
        missing: Literal["raise", "drop"] = "raise", skew: Literal["auto"] | bool | float = "auto",
        serial: Literal["auto"] | bool | float = "auto",
        season: Literal["month", "quarter", "dayofyear", "dayofweek", "hour"] | None = None,
        cluster: Any = None, weights: Any = None, denominator: Any = None, covariates: Any = None,
        strata: Any = None, average: Literal["micro", "macro"] = "micro",
        equal_var: bool | Literal["moderated"] = False
    ) -> Candidates:
        """Make candidates from raw observations along a dimension: their means."""
    def from_trend(
        self, time_dim: Any, *, dim: Any = None,
        per: float | timedelta | np.timedelta64 | None = None,
        serial: Literal["auto"] | bool | float = "auto", joint: bool = False,
        cov: Literal["independent"] | None = None, missing: Literal["raise", "drop"] = "raise",
        season: Literal["month", "quarter", "dayofyear", "dayofweek", "hour"] | None = None
    ) -> Candidates:
        """Make candidates from series along a dimension: their least-squares slopes."""
    @overload
    def identity_mask(
        self, k: int = 1, se: Any = None, *, dim: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous", "pairwise"] = "zoom",
        familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> xr.DataArray:
        """Return a mask of the cells that may truly be the best. It stays lazy on dask arrays."""
    @overload
    def identity_mask(
        self, se: str | tuple[Hashable, ...], *, k: int = 1, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous", "pairwise"] = "zoom",
        familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> xr.DataArray:
        """Return a mask of the cells that may truly be the best. It stays lazy on dask arrays."""
    @overload
    def identity_set(
        self, k: int = 1, se: Any = None, *, dim: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous", "pairwise"] = "zoom",
        familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return every candidate that may truly be the best, or among the k best."""
    @overload
    def identity_set(
        self, se: str | tuple[Hashable, ...], *, k: int = 1, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous", "pairwise"] = "zoom",
        familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return every candidate that may truly be the best, or among the k best."""
    @overload
    def near_winners(
        self, n: int | None = None, se: Any = None, *, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous"] = "zoom", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return simultaneous confidence intervals for the winner and the runners-up."""
    @overload
    def near_winners(
        self, se: str | tuple[Hashable, ...], *, n: int | None = None, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous"] = "zoom", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return simultaneous confidence intervals for the winner and the runners-up."""
    @overload
    def plan(
        self, times: float | Sequence[float] = (2, 4, 8, 16), se: Any = None, *, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", margin: float = 0, alpha: float = 0.05,
        best: Literal["max", "min"] = "max"
    ) -> pd.DataFrame:
        """Return the chance that more data would settle which candidate is the best."""
    @overload
    def plan(
        self, se: str | tuple[Hashable, ...], *, times: float | Sequence[float] = (2, 4, 8, 16),
        dim: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", margin: float = 0, alpha: float = 0.05,
        best: Literal["max", "min"] = "max"
    ) -> pd.DataFrame:
        """Return the chance that more data would settle which candidate is the best."""
    def plot(
        self, se: Any = None, *, dim: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise",
        kind: Literal["auto", "forest", "ranks", "shortlist", "shrink", "significant", "curve", "compare", "map", "winners"] = "auto",
        n: int = 15, label: Hashable | None = None, ax: Axes | Any = None, cmap: Any = None,
        vmin: float | None = None, vmax: float | None = None, transform: Any = None,
        p: float = 0.05, fdr: float | None = None, n_tests: int | None = None, alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous", "local", "sos", "fuentes", "conditional", "hybrid", "zoom_hybrid", "fcr"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> Axes | Any:
        """Draw the winner with its corrected and naive confidence intervals, or another result."""
    @overload
    def ranks(
        self, simultaneous: bool = True, se: Any = None, *, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return a confidence interval for each candidate's true rank."""
    @overload
    def ranks(
        self, se: str | tuple[Hashable, ...], *, simultaneous: bool = True, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return a confidence interval for each candidate's true rank."""
    @overload
    def ranks_map(
        self, simultaneous: bool = True, se: Any = None, *, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> xr.Dataset:
        """Return a confidence interval for each cell's true rank, on the array's own grid."""
    @overload
    def ranks_map(
        self, se: str | tuple[Hashable, ...], *, simultaneous: bool = True, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> xr.Dataset:
        """Return a confidence interval for each cell's true rank, on the array's own grid."""
    def shortlist(
        self, se: Any = None, *, dim: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the candidates that no other is shown to beat, and how far each may trail."""
    def shortlist_mask(
        self, se: Any = None, *, dim: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> xr.DataArray:
        """Return the shortlist of an array as a mask. It stays lazy on dask arrays."""
    @overload
    def shrink(
        self, n: int | None = None, center: float | None = None, se: Any = None, *, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> pd.DataFrame:
        """Return what to expect of each candidate: its estimate, shrunk by empirical Bayes."""
    @overload
    def shrink(
        self, n: int | None, se: str | tuple[Hashable, ...], *, center: float | None = None,
        dim: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> pd.DataFrame:
        """Return what to expect of each candidate: its estimate, shrunk by empirical Bayes."""
    @overload
    def shrink(
        self, se: str | tuple[Hashable, ...], *, n: int | None = None, center: float | None = None,
        dim: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> pd.DataFrame:
        """Return what to expect of each candidate: its estimate, shrunk by empirical Bayes."""
    @overload
    def shrink_map(
        self, center: float | None = None, se: Any = None, *, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> xr.Dataset:
        """Return the shrunk estimates of an array, on its own grid."""
    @overload
    def shrink_map(
        self, se: str | tuple[Hashable, ...], *, center: float | None = None, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> xr.Dataset:
        """Return the shrunk estimates of an array, on its own grid."""
    @overload
    def significant(
        self, p: float = 0.05, se: Any = None, *, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", fdr: float | None = None,
        method: Literal["conditional", "fcr"] = "conditional", n_tests: int | None = None,
        alpha: float = 0.05, best: Literal["max", "min", "abs"] = "abs", looks: int = 1
    ) -> pd.DataFrame:
        """Return the significant candidates, with confidence intervals corrected for selection."""
    @overload
    def significant(
        self, se: str | tuple[Hashable, ...], *, p: float = 0.05, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", fdr: float | None = None,
        method: Literal["conditional", "fcr"] = "conditional", n_tests: int | None = None,
        alpha: float = 0.05, best: Literal["max", "min", "abs"] = "abs", looks: int = 1
    ) -> pd.DataFrame:
        """Return the significant candidates, with confidence intervals corrected for selection."""
    @overload
    def significant_mask(
        self, p: float = 0.05, se: Any = None, *, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", fdr: float | None = None,
        n_tests: int | None = None, looks: int = 1
    ) -> xr.DataArray:
        """Return the cells that ``significant`` selects as a mask. It stays lazy on dask arrays."""
    @overload
    def significant_mask(
        self, se: str | tuple[Hashable, ...], *, p: float = 0.05, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", fdr: float | None = None,
        n_tests: int | None = None, looks: int = 1
    ) -> xr.DataArray:
        """Return the cells that ``significant`` selects as a mask. It stays lazy on dask arrays."""
    @overload
    def summary(
        self, n: int | None = None, se: Any = None, *, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the leaderboard. Start here if you do not yet know which question to ask."""
    @overload
    def summary(
        self, se: str | tuple[Hashable, ...], *, n: int | None = None, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the leaderboard. Start here if you do not yet know which question to ask."""
    def top_k(
        self, k: int, se: Any = None, *, dim: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the k best of each group, with simultaneous confidence intervals."""
    @overload
    def versus(
        self, control: Any, relative: bool = False, se: Any = None, *, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise"
    ) -> Candidates:
        """Compare each candidate with its group's control, and return the lifts as candidates."""
    @overload
    def versus(
        self, control: Any, se: str | tuple[Hashable, ...], *, relative: bool = False,
        dim: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise"
    ) -> Candidates:
        """Compare each candidate with its group's control, and return the lifts as candidates."""
    def winner(
        self, se: Any = None, *, dim: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous", "local", "sos", "fuentes", "conditional", "hybrid", "zoom_hybrid"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return each group's best candidate, with a confidence interval for its true value."""
    def winner_map(
        self, se: Any = None, *, dim: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous", "local", "sos", "fuentes", "conditional", "hybrid", "zoom_hybrid"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> xr.Dataset:
        """Return the winner of every slice of an array, as a Dataset."""

class _DatasetAccessor:
    def best_value(
        self, estimate: Any = None, se: Any = None, *, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous"] = "zoom", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return a confidence interval for each group's best true value, whoever has it."""
    def compare(
        self, estimate: Any = None, se: Any = None, *, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True, familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the winner's interval under every correction that the stated assumptions allow."""
    def from_correlation(
        self, value: Hashable, x: Any, time_dim: Any, *, dim: Any = None,
        serial: Literal["auto"] | bool | float = "auto", joint: bool = False,
        cov: Literal["independent"] | None = None, missing: Literal["raise", "drop"] = "raise",
        season: Literal["month", "quarter", "dayofyear", "dayofweek", "hour"] | None = None
    ) -> Candidates:
        """Make candidates from series along a dimension: their correlations with ``x``."""
    def from_counts(
        self, successes: Hashable, trials: Any = None, *, exposure: Any = None, dim: Any = None,
        cov: Literal["independent"] | None = None, missing: Literal["raise", "drop"] = "raise"
    ) -> Candidates:
        """Make candidates from an array of counts, with exact confidence intervals."""
    def from_metric(
        self, value: Hashable, metric: Callable[..., Any], sample_dim: Any, truth: Any = None, *,
        dim: Any = None, scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        cluster: Any = None
    ) -> Candidates:
        """Make candidates from any smooth metric of each cell's samples, such as RMSE."""
    def from_regression(
        self, value: Hashable, x: Any, time_dim: Any, *, dim: Any = None,
        serial: Literal["auto"] | bool | float = "auto", joint: bool = False,
        cov: Literal["independent"] | None = None, missing: Literal["raise", "drop"] = "raise",
        season: Literal["month", "quarter", "dayofyear", "dayofweek", "hour"] | None = None
    ) -> Candidates:
        """Make candidates from series along a dimension: their least-squares slopes on ``x``."""
    def from_replicates(
        self, value: Hashable, replicate_dim: Any, *, dim: Any = None, estimate: Any = None,
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None
    ) -> Candidates:
        """Make candidates from bootstrap replicates, ensemble members or posterior draws."""
    def from_samples(
        self, value: Hashable, sample_dim: Any, *, dim: Any = None, block: int | None = None,
        joint: bool = False, bounds: tuple[float, float] | None = None,
        cov: Literal["independent"] | None = None, missing: Literal["raise", "drop"] = "raise",
        skew: Literal["auto"] | bool | float = "auto",
        serial: Literal["auto"] | bool | float = "auto",
        season: Literal["month", "quarter", "dayofyear", "dayofweek", "hour"] | None = None,
        cluster: Any = None, weights: Any = None, denominator: Any = None, covariates: Any = None,
        strata: Any = None, average: Literal["micro", "macro"] = "micro",
        equal_var: bool | Literal["moderated"] = False
    ) -> Candidates:
        """Make candidates from raw observations along a dimension: their means."""
    def from_trend(
        self, value: Hashable, time_dim: Any, *, dim: Any = None,
        per: float | timedelta | np.timedelta64 | None = None,
        serial: Literal["auto"] | bool | float = "auto", joint: bool = False,
        cov: Literal["independent"] | None = None, missing: Literal["raise", "drop"] = "raise",
        season: Literal["month", "quarter", "dayofyear", "dayofweek", "hour"] | None = None
    ) -> Candidates:
        """Make candidates from series along a dimension: their least-squares slopes."""
    @overload
    def identity_mask(
        self, k: int = 1, estimate: Any = None, se: Any = None, *, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous", "pairwise"] = "zoom",
        familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> xr.DataArray:
        """Return a mask of the cells that may truly be the best. It stays lazy on dask arrays."""
    @overload
    def identity_mask(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, k: int = 1, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous", "pairwise"] = "zoom",
        familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> xr.DataArray:
        """Return a mask of the cells that may truly be the best. It stays lazy on dask arrays."""
    @overload
    def identity_set(
        self, k: int = 1, estimate: Any = None, se: Any = None, *, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous", "pairwise"] = "zoom",
        familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return every candidate that may truly be the best, or among the k best."""
    @overload
    def identity_set(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, k: int = 1, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous", "pairwise"] = "zoom",
        familywise: bool = False, rng: int | np.random.Generator | None = 0,
        draws: int | None = None, progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return every candidate that may truly be the best, or among the k best."""
    @overload
    def near_winners(
        self, n: int | None = None, estimate: Any = None, se: Any = None, *, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous"] = "zoom", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return simultaneous confidence intervals for the winner and the runners-up."""
    @overload
    def near_winners(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, n: int | None = None,
        dim: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "stepdown", "simultaneous"] = "zoom", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return simultaneous confidence intervals for the winner and the runners-up."""
    @overload
    def plan(
        self, times: float | Sequence[float] = (2, 4, 8, 16), estimate: Any = None, se: Any = None,
        *, dim: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", margin: float = 0, alpha: float = 0.05,
        best: Literal["max", "min"] = "max"
    ) -> pd.DataFrame:
        """Return the chance that more data would settle which candidate is the best."""
    @overload
    def plan(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *,
        times: float | Sequence[float] = (2, 4, 8, 16), dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", margin: float = 0, alpha: float = 0.05,
        best: Literal["max", "min"] = "max"
    ) -> pd.DataFrame:
        """Return the chance that more data would settle which candidate is the best."""
    def plot(
        self, estimate: Any = None, se: Any = None, *, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise",
        kind: Literal["auto", "forest", "ranks", "shortlist", "shrink", "significant", "curve", "compare", "map", "winners"] = "auto",
        n: int = 15, label: Hashable | None = None, ax: Axes | Any = None, cmap: Any = None,
        vmin: float | None = None, vmax: float | None = None, transform: Any = None,
        p: float = 0.05, fdr: float | None = None, n_tests: int | None = None, alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous", "local", "sos", "fuentes", "conditional", "hybrid", "zoom_hybrid", "fcr"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> Axes | Any:
        """Draw the winner with its corrected and naive confidence intervals, or another result."""
    @overload
    def ranks(
        self, simultaneous: bool = True, estimate: Any = None, se: Any = None, *, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return a confidence interval for each candidate's true rank."""
    @overload
    def ranks(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, simultaneous: bool = True,
        dim: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return a confidence interval for each candidate's true rank."""
    @overload
    def ranks_map(
        self, simultaneous: bool = True, estimate: Any = None, se: Any = None, *, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> xr.Dataset:
        """Return a confidence interval for each cell's true rank, on the array's own grid."""
    @overload
    def ranks_map(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, simultaneous: bool = True,
        dim: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> xr.Dataset:
        """Return a confidence interval for each cell's true rank, on the array's own grid."""
    def shortlist(
        self, estimate: Any = None, se: Any = None, *, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the candidates that no other is shown to beat, and how far each may trail."""
    def shortlist_mask(
        self, estimate: Any = None, se: Any = None, *, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> xr.DataArray:
        """Return the shortlist of an array as a mask. It stays lazy on dask arrays."""
    @overload
    def shrink(
        self, n: int | None = None, center: float | None = None, estimate: Any = None,
        se: Any = None, *, dim: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> pd.DataFrame:
        """Return what to expect of each candidate: its estimate, shrunk by empirical Bayes."""
    @overload
    def shrink(
        self, n: int | None, estimate: str | tuple[Hashable, ...], se: Any = None, *,
        center: float | None = None, dim: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> pd.DataFrame:
        """Return what to expect of each candidate: its estimate, shrunk by empirical Bayes."""
    @overload
    def shrink(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, n: int | None = None,
        center: float | None = None, dim: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> pd.DataFrame:
        """Return what to expect of each candidate: its estimate, shrunk by empirical Bayes."""
    @overload
    def shrink_map(
        self, center: float | None = None, estimate: Any = None, se: Any = None, *, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> xr.Dataset:
        """Return the shrunk estimates of an array, on its own grid."""
    @overload
    def shrink_map(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, center: float | None = None,
        dim: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", best: Literal["max", "min", "abs"] = "max"
    ) -> xr.Dataset:
        """Return the shrunk estimates of an array, on its own grid."""
    @overload
    def significant(
        self, p: float = 0.05, estimate: Any = None, se: Any = None, *, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", fdr: float | None = None,
        method: Literal["conditional", "fcr"] = "conditional", n_tests: int | None = None,
        alpha: float = 0.05, best: Literal["max", "min", "abs"] = "abs", looks: int = 1
    ) -> pd.DataFrame:
        """Return the significant candidates, with confidence intervals corrected for selection."""
    @overload
    def significant(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, p: float = 0.05,
        dim: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", fdr: float | None = None,
        method: Literal["conditional", "fcr"] = "conditional", n_tests: int | None = None,
        alpha: float = 0.05, best: Literal["max", "min", "abs"] = "abs", looks: int = 1
    ) -> pd.DataFrame:
        """Return the significant candidates, with confidence intervals corrected for selection."""
    @overload
    def significant_mask(
        self, p: float = 0.05, estimate: Any = None, se: Any = None, *, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", fdr: float | None = None,
        n_tests: int | None = None, looks: int = 1
    ) -> xr.DataArray:
        """Return the cells that ``significant`` selects as a mask. It stays lazy on dask arrays."""
    @overload
    def significant_mask(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, p: float = 0.05,
        dim: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", fdr: float | None = None,
        n_tests: int | None = None, looks: int = 1
    ) -> xr.DataArray:
        """Return the cells that ``significant`` selects as a mask. It stays lazy on dask arrays."""
    @overload
    def summary(
        self, n: int | None = None, estimate: Any = None, se: Any = None, *, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the leaderboard. Start here if you do not yet know which question to ask."""
    @overload
    def summary(
        self, estimate: str | tuple[Hashable, ...], se: Any = None, *, n: int | None = None,
        dim: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the leaderboard. Start here if you do not yet know which question to ask."""
    def top_k(
        self, k: int, estimate: Any = None, se: Any = None, *, dim: Any = None,
        variance: Any = None, ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return the k best of each group, with simultaneous confidence intervals."""
    @overload
    def versus(
        self, control: Any, relative: bool = False, estimate: Any = None, se: Any = None, *,
        dim: Any = None, variance: Any = None, ci: Any = None, dof: Any = None,
        ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise"
    ) -> Candidates:
        """Compare each candidate with its group's control, and return the lifts as candidates."""
    @overload
    def versus(
        self, control: Any, estimate: str | tuple[Hashable, ...], se: Any = None, *,
        relative: bool = False, dim: Any = None, variance: Any = None, ci: Any = None,
        dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise"
    ) -> Candidates:
        """Compare each candidate with its group's control, and return the lifts as candidates."""
    def winner(
        self, estimate: Any = None, se: Any = None, *, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous", "local", "sos", "fuentes", "conditional", "hybrid", "zoom_hybrid"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> pd.DataFrame:
        """Return each group's best candidate, with a confidence interval for its true value."""
    def winner_map(
        self, estimate: Any = None, se: Any = None, *, dim: Any = None, variance: Any = None,
        ci: Any = None, dof: Any = None, ci_level: float = 0.95,
        cov: Literal["independent"] | _Matrix | Sequence[Sequence[float]] | None = None,
        tail: Literal["normal", "subgaussian", "chebyshev"] | _Distribution | Callable[..., Any] = "normal",
        scale: Literal["natural", "log", "logit", "fisher_z"] | None = None,
        missing: Literal["raise", "drop"] = "raise", alpha: float = 0.05,
        best: Literal["max", "min", "abs"] = "max", adaptive: bool = True,
        method: Literal["zoom", "anchored", "stepdown", "simultaneous", "local", "sos", "fuentes", "conditional", "hybrid", "zoom_hybrid"] = "zoom",
        rank_by: Literal["estimate", "z"] = "estimate", familywise: bool = False,
        rng: int | np.random.Generator | None = 0, draws: int | None = None,
        progress: bool | None = None, looks: int = 1
    ) -> xr.Dataset:
        """Return the winner of every slice of an array, as a Dataset."""
