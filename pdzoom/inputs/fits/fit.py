"""What is read from a fitted model, whichever package made it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from pdzoom.core.numerics.arrays import Array, Bools, Floats

#: The usual names of a constant. They count only where the fit has let go of its regressors.
INTERCEPTS = ("Intercept", "const", "(Intercept)", "intercept", "_intercept")
#: Stands for a reference level whose name the fit does not have.
REFERENCE = "(reference)"


@dataclass(frozen=True)
class Factor:
    """One factor of a term. A numeric one has no levels."""

    name: str
    levels: Sequence[Hashable] = ()
    #: What each level, as a row, gives to the factor's columns.
    coding: Floats | None = None
    #: What stands before and after a level in its label, if not as in a formula's "arm[b]".
    around: tuple[str, str] | None = None


@dataclass(frozen=True)
class Block:
    """The columns that are all products of these factors' columns; the first varies fastest."""

    factors: Sequence[Factor]
    columns: Sequence[str]


@dataclass(frozen=True)
class Term:
    """A term of the model, such as ``C(arm):x``."""

    name: str
    columns: Sequence[str]
    #: How its columns were made, the block with all its factors last. Empty if that is not known.
    blocks: Sequence[Block] = ()
    #: Why its levels cannot be told, if it has any and they cannot.
    unknown: str = ""
    #: Whether its coefficients are known to be contrasts of several levels.
    contrasts: bool = False


@dataclass(frozen=True)
class Clustering:
    """One clustering of the rows."""

    count: int
    #: Each row's cluster, if the fit has kept it.
    codes: Array | None = None
    #: The variable that holds the clusters, if it is known.
    name: str | None = None


@dataclass(frozen=True)
class Fit:
    """Coefficients with their errors."""

    names: list[str]
    params: Floats
    cov: Floats
    #: Which coefficients compete by default; None if that is not clear.
    regressors: Bools | None
    dof: float | None = None
    #: Whether the covariance is known up to one estimated variance.
    pooled: bool = False
    #: Whether the correlations are known. If not, only the diagonal of ``cov`` counts.
    joint: bool = True
    terms: Sequence[Term] = ()
    #: A row for each observation and a column for each of the first coefficients, if still there.
    design: Floats | None = None
    #: A column for each direction in which the coefficients are not identified.
    unidentified: Floats | None = None
    #: Whether the covariance is a sandwich, in which an error can collapse to 0.
    robust: bool = False
    clusterings: Sequence[Clustering] = ()


def varying(names: Sequence[str], design: Floats | None) -> Bools:
    """Mark the regressors that are not the constant."""
    if design is None:
        return np.array([name not in INTERCEPTS for name in names], dtype=bool)
    return np.asarray((np.ptp(design, axis=0) != 0) | (design[0] == 0))
