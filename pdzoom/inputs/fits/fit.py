"""What is read from a fitted model, whichever package made it."""

from __future__ import annotations

from dataclasses import dataclass, field

from pdzoom.core.numerics.typing import Floats

INTERCEPTS = ("Intercept", "const", "(Intercept)", "intercept", "_intercept")


@dataclass(frozen=True)
class Factor:
    """A factor's coefficients, and the matrix that turns them into an effect for each level."""

    columns: list[str]
    levels: list[object]
    coding: Floats


@dataclass(frozen=True)
class Fit:
    """Coefficients with their errors."""

    names: list[str]
    params: Floats
    cov: Floats
    #: The coefficients that compete by default; None if that is not clear.
    regressors: list[str] | None
    dof: float | None = None
    #: Whether the covariance is known up to one estimated variance.
    pooled: bool = False
    #: Whether the correlations are known. If not, only the diagonal of ``cov`` counts.
    joint: bool = True
    factors: dict[str, Factor] = field(default_factory=dict)
    #: A column for each direction in which the coefficients are not identified.
    unidentified: Floats | None = None
    #: Whether the covariance is a sandwich, in which an error can collapse to 0.
    robust: bool = False
    #: Coefficients of regressors that are 0 outside one cluster.
    in_one_cluster: tuple[str, ...] = ()
