"""The user's metric: how it is called, and what is known of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pdzoom.checks.messages import choose, quote
from pdzoom.data.metrics import RANGES

# scikit-learn and SciPy state neither range nor direction on a function, so their names serve.
_SCORES = {
    "logit": "accuracy_score balanced_accuracy_score roc_auc_score average_precision_score "
    "f1_score fbeta_score precision_score recall_score jaccard_score rand_score v_measure_score "
    "homogeneity_score completeness_score normalized_mutual_info_score fowlkes_mallows_score",
    "fisher_z": "matthews_corrcoef cohen_kappa_score adjusted_rand_score pearsonr spearmanr "
    "kendalltau pointbiserialr",
    "shortfall": "r2_score explained_variance_score d2_tweedie_score d2_log_loss_score",
}
_LOSSES = {
    "logit": "zero_one_loss hamming_loss brier_score_loss",
    "log": "log_loss hinge_loss mean_squared_error root_mean_squared_error mean_absolute_error "
    "mean_squared_log_error root_mean_squared_log_error mean_absolute_percentage_error "
    "mean_pinball_loss mean_poisson_deviance mean_gamma_deviance mean_tweedie_deviance "
    "median_absolute_error max_error",
}
_SCALE = {
    name: scale
    for table in (_SCORES, _LOSSES)
    for scale, names in table.items()
    for name in names.split()
}
_NOT_SMOOTH = ("median_absolute_error", "max_error")
# With these keywords, a known metric has another range.
_RESCALING = {"normalize": False, "adjusted": True, "scale_by_half": False}


@dataclass(frozen=True)
class Metric:
    """A function of the truth and one candidate's values, or of those alone."""

    function: Callable[..., Any]
    name: str
    #: The scale of its errors, and the range of its values.
    scale: str
    bounds: tuple[float, float]
    #: Whether it is known that less is better, and that the jackknife suits it.
    loss: bool
    smooth: bool
    #: Whether neither the user nor its name tells its scale.
    unscaled: bool

    @classmethod
    def of(cls, function: Any, scale: Any) -> Metric:
        """Check the arguments, and look the metric up by its name."""
        if not callable(function):
            raise TypeError(
                f"metric must be a function, such as sklearn.metrics.roc_auc_score, not "
                f"{quote(function)}."
            )
        inner: Any = function
        keywords: dict[str, Any] = {}
        while isinstance(inner, partial):
            inner, keywords = inner.func, inner.keywords | keywords
        name = getattr(inner, "__name__", "")
        rescaled = any(keywords.get(key) is value for key, value in _RESCALING.items())
        usual = None if rescaled else _SCALE.get(name)
        stated = [each for each in RANGES if each != "shortfall"]
        chosen = (usual or "natural") if scale is None else choose("scale", scale, stated)
        return cls(
            function,
            name if name.isidentifier() else "metric",
            chosen,
            RANGES[usual or chosen if chosen == "natural" else chosen],
            loss=any(name in names.split() for names in _LOSSES.values()),
            smooth=name in _SCALE and name not in _NOT_SMOOTH,
            unscaled=scale is None and usual is None,
        )

    def __call__(self, *columns: Any) -> float:
        """Return the metric's one finite number, or raise."""
        result = self.function(*columns)
        # SciPy's correlations come with their p-value.
        value = np.asarray(getattr(result, "statistic", result))
        if value.size != 1 or value.dtype.kind not in "fiub":
            raise TypeError(f"it must return one number, and returned {quote(result)}")
        if not np.isfinite(number := float(value.item())):
            raise ValueError(f"it returned {number}")
        return number
