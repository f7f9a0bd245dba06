"""The ways in that do not start from a pandas or xarray object."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from pdzoom.api.candidates import Candidates
from pdzoom.api.signatures import public
from pdzoom.inputs.fits import read_fit
from pdzoom.inputs.numpy_estimates import read_numpy
from pdzoom.inputs.reading.description import DESCRIPTION, Description


@public(description=DESCRIPTION)
def from_arrays(
    estimate: ArrayLike,
    se: ArrayLike | None = None,
    *,
    by: ArrayLike | None = None,
    axis: int | Sequence[int] | None = None,
    variance: ArrayLike | None = None,
    ci: tuple[ArrayLike, ArrayLike] | None = None,
    ci_level: float = 0.95,
    cov: Any = None,
    dof: ArrayLike | None = None,
    tail: Any = "normal",
    scale: str | None = None,
    missing: str = "raise",
) -> Candidates:
    """Make candidates from plain arrays or lists.

    Parameters
    ----------
    estimate : array_like
        The estimates. Missing and masked ones are skipped. Candidates are labelled by position:
        in the column ``candidate``, or in ``dim_0``, ``dim_1``, … if there are several axes.
    se : float or array_like, optional
        Their standard errors, broadcast as NumPy does.
    by : array_like, optional
        A group label for each estimate, reported in the column ``group``.
    axis : int or sequence of int, optional
        The axes that compete; the others are groups. By default, all.
    {description}

    Returns
    -------
    Candidates

    Examples
    --------
    >>> arms = pdzoom.from_arrays([10.0, 9.0, 4.0], 1.0, cov="independent")
    >>> arms.winner()[["candidate", "ci_lower", "ci_upper"]].round(2)
       candidate  ci_lower  ci_upper
    0          0      7.61     12.28
    """
    description = Description(se, variance, ci, dof, ci_level, cov, tail, scale, missing)
    return Candidates(read_numpy(estimate, by, axis, description))


@public()
def from_model(fit: Any, terms: str | Sequence[str] | None = None) -> Candidates:
    """Make candidates from the coefficients of a fitted regression.

    The fit's own covariance is used, robust or not. So are its degrees of freedom if it does
    t tests, which makes the naive intervals equal to ``fit.conf_int()``.

    Parameters
    ----------
    fit : result
        A fit of statsmodels, pyfixest, linearmodels or lifelines.
    terms : str or sequence of str, optional
        The coefficients that compete. The name of a factor, such as ``"C(firm)"``, stands for
        all its levels under any coding, the reference included. By default, all but the
        intercept.

    Returns
    -------
    Candidates
        Labelled by the column ``term``.

    Raises
    ------
    ValueError
        If a candidate is not identified, or its robust error has collapsed to 0.

    Warns
    -----
    ZoomWarning
        If the fit did not converge, separates some outcomes perfectly, or has a factor that
        ``terms`` does not name.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> plants = sm.datasets.stackloss.load_pandas()
    >>> fit = sm.OLS(plants.endog, sm.add_constant(plants.exog)).fit()
    >>> pdzoom.from_model(fit).identity_set()["term"].tolist()
    ['WATERTEMP', 'AIRFLOW']
    """
    return Candidates(read_fit(fit, terms))
