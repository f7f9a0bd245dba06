"""The questions about what to expect, and about what passed a threshold."""

from __future__ import annotations

import pandas as pd

from pdzoom.api import defaults
from pdzoom.api.base import ALL, CandidatesBase
from pdzoom.api.options import PairedOptions
from pdzoom.api.signatures import public
from pdzoom.checks import scalars
from pdzoom.core.questions.table import QUESTIONS

SHRINKING = """
center : float, optional
    The value to shrink towards, on the estimates' own scale: 0 suits effects and lifts.
    By default it is estimated for each group; with ``best="abs"`` the default is the value that
    means no effect, such as 0.
best : {"max", "min", "abs"}, default "max"
    Whether the largest value, the smallest or the largest magnitude wins.
"""


class EffectQuestions(CandidatesBase):
    """A part of ``Candidates``."""

    @public(shrinking=SHRINKING)
    def shrink(
        self, n: int | None = None, center: float | None = None, *, best: str = "max"
    ) -> pd.DataFrame:
        """Return what to expect of each candidate: its estimate, shrunk by empirical Bayes.

        It depends on a model for the distribution of the true values, and has **no coverage
        guarantee**. That distribution is estimated from all groups together, so a group's result
        depends on the other groups, which should be in the same units. Pass all candidates, not
        only the good ones. Noise that they share is left out of their comparison if the samples are
        paired or ``cov`` says so; otherwise the errors are taken as independent.

        Parameters
        ----------
        n : int, optional
            How many of each group's best, by raw estimate, to return. By default, all.
        {shrinking}

        Returns
        -------
        pandas.DataFrame
            Best first, with ``rank``; ``shrunk`` and ``shrunk_se``, the posterior mean and standard
            deviation; and ``p_best``, the probability of being the best, which sums to 1 over a
            whole group. With ``scale=``, the mean is taken on that scale and mapped back, and
            ``shrunk_se`` stays on it, as ``se`` does. After ``from_metric`` both are in the
            metric's own units. Rates stay within [0, 1].

        Examples
        --------
        >>> df = pd.DataFrame({"estimate": [10.0, 9.0, 8.5], "se": 1.0}, index=["a", "b", "c"])
        >>> df.zoom.shrink().round(2)
           estimate   se  rank  shrunk  shrunk_se  p_best
        a      10.0  1.0     1    9.44       0.78    0.53
        b       9.0  1.0     2    9.11       0.75    0.28
        c       8.5  1.0     3    8.94       0.77    0.20
        """
        n = None if n is None else min(scalars.count("n", n), ALL)
        settings = self._shrink_settings(center, best)
        frame = self._frame(QUESTIONS["shrink"].given(n=n), settings)
        del frame.attrs["alpha"]
        frame.attrs |= {} if center is None else {"center": settings.centre}
        return frame

    @public()
    def significant(
        self,
        p: float = defaults.P,
        *,
        fdr: float | None = None,
        method: str = defaults.INTERVALS,
        n_tests: int | None = None,
        alpha: float = 0.05,
        best: str = "abs",
        looks: int = 1,
    ) -> pd.DataFrame:
        """Return the significant candidates, with confidence intervals corrected for selection.

        The test is two-sided, against 0; with ``scale=``, against 0 on that scale, such as a ratio
        of 1. The intervals are not simultaneous.

        Parameters
        ----------
        p : float, default 0.05
            The largest p-value that is significant, fixed before seeing the data.
        fdr : float, optional
            In place of p, select each group's hits by the Benjamini-Hochberg procedure at this
            false discovery rate. It is valid for independent or positively dependent errors. The
            intervals are then those of "fcr".
        method : {"conditional", "fcr"}, default "conditional"
            Each "conditional" interval covers the true value given that its candidate is
            significant, under any dependence. It needs normal errors with known standard errors, so
            it does not take counts or samples. With "fcr" the expected share of intervals that miss
            (the false coverage rate) is at most alpha, if the errors are independent. These
            intervals take any error distribution, and are shorter near the threshold.
        n_tests : int, optional
            For "fcr" and fdr: the number of tests in each group, if the table has only some.
        alpha : float, default 0.05
            The error level of the intervals.
        best : {"max", "min", "abs"}, default "abs"
            Whether the largest z score, the smallest or the largest magnitude comes first. It
            does not change which are significant.
        looks : int, default 1
            The most times that you will look as the data come in. Each look then uses
            p / looks or fdr / looks, and alpha / looks. ``p_value`` stays as it is.

        Returns
        -------
        pandas.DataFrame
            With ``rank`` among the group's hits, ``ci_lower``, ``ci_upper``, ``naive_lower``,
            ``naive_upper`` and ``p_value``, which is not adjusted for the number of tests. A
            group with no hit has no row.

        References
        ----------
        Benjamini and Hochberg (1995), for the false discovery rate; Benjamini and Yekutieli
        (2005), for the false coverage rate.

        Examples
        --------
        >>> df = pd.DataFrame({"estimate": [6.0, -8.0, 2.0], "se": 1.0}, index=["a", "b", "c"])
        >>> df.zoom.significant(5e-8)[["estimate", "ci_lower", "ci_upper"]].round(2)
           estimate  ci_lower  ci_upper
        b      -8.0     -9.96     -5.87
        a       6.0      0.04      7.83
        >>> df.zoom.significant(fdr=0.05)["p_value"].round(4).to_dict()
        {'b': 0.0, 'a': 0.0, 'c': 0.0455}
        """
        options: PairedOptions = {"alpha": alpha, "best": best, "looks": looks}
        threshold, settings = self._significance(p, fdr, n_tests, method, options)
        frame = self._frame(QUESTIONS["significant"].given(threshold=threshold), settings)
        frame.attrs[threshold.keyword] = threshold.stated
        return frame
