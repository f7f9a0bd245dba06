"""The constructors that do not start from a pandas or xarray object."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from pdzoom.api.candidates import Candidates
from pdzoom.api.signatures import public
from pdzoom.inputs.arrays import read_numpy
from pdzoom.inputs.description import DESCRIPTION, Description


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

    The fit's own covariance matrix is used, robust or not. So are its degrees of freedom if it uses
    t tests, which makes the naive intervals equal to ``fit.conf_int()``.

    Parameters
    ----------
    fit : result
        A fit of statsmodels, pyfixest, linearmodels or lifelines.
    terms : str or sequence of str, optional
        The coefficients that compete. The name of a factor, such as ``"C(firm)"``, stands for
        all its levels under any coding, the reference included, and ``"x:C(firm)"`` for each
        level's own slope. ``"(reference)"`` adds a candidate of exactly 0, for a column that
        you left out. By default, all but the constant.

    Returns
    -------
    Candidates
        Labelled by the column ``term``, and a factor's levels by ``level`` too.

    Raises
    ------
    ValueError
        If a candidate is not identified, its robust standard error is 0, or the fit's
        contrasts cannot be turned into levels.

    Warns
    -----
    ZoomWarning
        If the fit did not converge, separates some outcomes perfectly, has a factor that
        ``terms`` does not name, or has a level with few clusters.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> plants = sm.datasets.stackloss.load_pandas()
    >>> fit = sm.OLS(plants.endog, sm.add_constant(plants.exog)).fit()
    >>> pdzoom.from_model(fit).identity_set()["term"].tolist()
    ['WATERTEMP', 'AIRFLOW']
    """
    from pdzoom.inputs.fits import read_fit

    return Candidates(read_fit(fit, terms))


@public()
def from_search(
    search: Any, metric: str | None = None, *, n_folds: float | None = None
) -> Candidates:
    """Make candidates from the settings of a scikit-learn search.

    The settings are paired by fold. Folds share training rows, so the standard errors get Nadeau
    and Bengio's correction, which is **approximate**. A setting's true value is the mean score of
    models that are trained as in one fold. A metric that is known to be at most 1, such as accuracy
    or R², gets no confidence limit above 1.

    Parameters
    ----------
    search : fitted search, dict or pandas.DataFrame
        A grid, random or halving search, or its ``cv_results_``. Each round of a halving search
        is a group, and ``best_score_`` comes from the last. A round's result is not corrected for
        the selection in earlier rounds.
    metric : str, optional
        Which of several metrics to use. By default the only one, or that of ``refit``.
    n_folds : float, optional
        The number of folds in one repeat, or 1 over the share of rows that is held out. By default
        it is read from the search; ``cv_results_`` with up to 10 splits is taken as one repeat.

    Returns
    -------
    Candidates
        Labelled by their parameters, and indexed as ``cv_results_`` is.

    Warns
    -----
    ZoomWarning
        If some settings are skipped because a fit failed, or a callable ``refit`` chose another
        setting than the best.

    References
    ----------
    Nadeau and Bengio (2003), "Inference for the Generalization Error".

    Examples
    --------
    >>> from sklearn import datasets, linear_model, model_selection
    >>> search = model_selection.GridSearchCV(linear_model.Ridge(), {"alpha": [0.01, 0.1, 10]})
    >>> search = search.fit(*datasets.load_diabetes(return_X_y=True))
    >>> pdzoom.from_search(search).shortlist()["alpha"].tolist()
    [0.01, 0.1]
    """
    from pdzoom.inputs.searches import read_search

    return Candidates(read_search(search, metric, n_folds))
