"""What the user states about the noise: its tails, its dependence and its scale."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pdzoom.checks import scalars
from pdzoom.checks.messages import choose, listing, quote
from pdzoom.core.noise.tails import Chebyshev, Custom, Normal, SubGaussian, Tail
from pdzoom.core.numerics.typing import Floats
from pdzoom.data.scales import SCALES, Scale

DESCRIPTION = """
variance : optional
    Squared standard errors, given like ``se`` and in its place.
ci : (lower, upper), optional
    The ends of ordinary intervals, each given like ``se`` and in its place. The longer side
    counts.
ci_level : float, default 0.95
    The level of ``ci``.
cov : None, "independent" or matrix, optional
    None allows any dependence between the errors. A covariance matrix supplies ``se``, and is
    aligned by label if it has labels.
dof : optional
    Degrees of freedom of estimated standard errors, given like ``se``: use Student's t.
tail : str, SciPy distribution or function, default "normal"
    Or "subgaussian", "chebyshev", the distribution of error / se, or a function that maps z
    to P(|error| > z · se).
scale : {"log", "logit", "fisher_z"}, optional
    The scale of ``se``. Estimates, ``ci`` and results are on the natural scale.
missing : {"raise", "drop"}, default "raise"
    What to do with an estimate that has no standard error.
"""

_TAILS = {tail.name: tail for tail in (Normal(), SubGaussian(), Chebyshev())}
_NATURAL = Scale()


@dataclass(frozen=True)
class Model:
    """How to read the fields of the candidates as a noise model."""

    #: The tail, unless ``student`` is set and the field "dof" gives it.
    tail: Tail = _TAILS["normal"]
    student: bool = False
    independent: bool = False
    #: A covariance matrix, into which the field "row" points.
    matrix: Floats | None = None
    pooled: bool = False
    resampled: bool = False
    counts: bool = False
    scale: Scale = _NATURAL
    ci_level: float = 0.95
    drop: bool = False
    #: What messages call each field, and why a standard error may be missing.
    titles: Mapping[str, str] = field(default_factory=dict)
    why_missing: str = ""

    def title(self, name: str) -> str:
        """Return what the user knows a field as."""
        return self.titles.get(name, name)

    def describe(self) -> str:
        """Name the model in a few words."""
        margins = f"{'t' if self.student else self.tail.name} tails"
        if self.scale.name:
            margins += f" on the {self.scale.name} scale"
        dependence = "independent" if self.independent else "any dependence"
        if self.matrix is not None or self.resampled:
            dependence = "joint by resampling" if self.resampled else "covariance matrix"
        return f"{'binomial counts' if self.counts else margins}, {dependence}"


class _TwoSided:
    """P(|error| > z) for a SciPy distribution, which need not be symmetric."""

    def __init__(self, law: Any) -> None:
        self._above, self._below = law.sf if hasattr(law, "sf") else law.ccdf, law.cdf

    def __call__(self, z: Floats) -> Floats:
        return np.asarray(self._above(z) + self._below(-z))


def _read_tail(tail: Any) -> Tail:
    if isinstance(tail, str):
        return _TAILS[choose("tail", tail, _TAILS)]
    function = _TwoSided(tail) if hasattr(tail, "cdf") else tail
    if not callable(function):
        raise TypeError(
            f"tail must be one of {listing(_TAILS)}, a SciPy distribution or a function of z, "
            f"not {quote(tail)}."
        )
    probe = np.geomspace(1e-2, 1e2, 81)
    with np.errstate(all="ignore"):
        try:
            takes_arrays = np.shape(function(probe)) == probe.shape
        except (TypeError, ValueError):
            takes_arrays = False
        if not takes_arrays:
            function = np.vectorize(lambda z, one=function: one(np.float64(z)), otypes=[float])
        custom = Custom(function)
        values = custom(probe)
    if (np.diff(values) > 1e-12).any() or values[-1] >= values[0]:
        raise ValueError("tail must be a decreasing function: the chance that |error| > z·se.")
    if values[0] < 0.51:
        raise ValueError(
            f"tail gives {values[0]:.3g} near z=0, so it looks one-sided. It must bound "
            "P(|error| > z·se): double it, or pass the SciPy distribution itself."
        )
    return custom


def is_matrix(cov: object) -> bool:
    """Tell whether ``cov`` is meant as a covariance matrix."""
    return cov is not None and not isinstance(cov, str)


def read_model(
    *,
    cov: Any = None,
    tail: Any = "normal",
    scale: str | None = None,
    ci_level: float = 0.95,
    missing: str = "raise",
    student: bool = False,
) -> Model:
    """Check the stated assumptions. A matrix is added later, once it has been aligned."""
    if isinstance(cov, str) and cov != "independent":
        raise ValueError(f'cov must be None, "independent" or a matrix, not {quote(cov)}.')
    marginal = _read_tail(tail)
    if student and not isinstance(marginal, Normal):
        raise ValueError("dof= means Student's t tails, so it cannot be given with tail=.")
    if is_matrix(cov) and not isinstance(marginal, Normal):
        raise ValueError(
            "A covariance matrix is simulated as Gaussian, so it cannot be given with tail=. "
            "Pass se= and tail= without it, which allows any dependence."
        )
    return Model(
        tail=marginal,
        student=student,
        independent=isinstance(cov, str),
        scale=_NATURAL if scale is None else SCALES[choose("scale", scale, SCALES)],
        ci_level=scalars.probability("ci_level", ci_level),
        drop=choose("missing", missing, ("raise", "drop")) == "drop",
    )


def spread_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of se, variance, ci and dof that were given, with ci as two fields."""
    fields = {name: value for name, value in given.items() if value is not None}
    if len(rivals := [name for name in fields if name != "dof"]) > 1:
        raise ValueError(f"Give only one of se, variance and ci, not {' and '.join(rivals)}.")
    if "ci" in fields:
        ends = fields.pop("ci")
        if not isinstance(ends, tuple | list) or len(ends) != 2:
            raise TypeError(f"ci must be a pair (lower, upper), not {quote(ends)}.")
        fields["lower"], fields["upper"] = ends
    return fields


def states_errors(fields: Mapping[str, Any]) -> bool:
    """Tell whether these fields give the standard errors."""
    return not fields.keys().isdisjoint(("se", "variance", "lower"))
