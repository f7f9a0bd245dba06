"""The class that users see, and its questions whose answers are frames."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, Self, Unpack

import pandas as pd

from pdzoom import checks
from pdzoom.api.base import ALL
from pdzoom.api.maps import MapQuestions
from pdzoom.api.options import (
    DEFAULT_METHOD,
    DEFAULT_P,
    SHRINKING,
    CommonOptions,
    Options,
    PairedOptions,
    RankedOptions,
    check,
)
from pdzoom.api.plots import Plots
from pdzoom.api.signatures import public
from pdzoom.core.questions.table import QUESTIONS
from pdzoom.data.grid import Grid
from pdzoom.inputs.controls import read_control
from pdzoom.inputs.ungrouping import ungroup
from pdzoom.results.evaluation import INTERVALS, compared, planned, summary


class Candidates(MapQuestions, Plots):
    """Estimates with their labels, their groups and the assumptions about their errors.

    It is returned by ``from_samples``, ``from_counts``, ``pdzoom.from_model`` and
    ``pdzoom.from_arrays``, among others, and is not constructed directly. Its methods are the
    questions. A few of their options need normal errors, and raise an error on counts and samples
    that are not large enough for those.

    Examples
    --------
    >>> pdzoom.from_arrays([10.0, 9.0, 4.0], 1.0)
    <pdzoom.Candidates: 3 candidates in 1 group; normal tails, any dependence>
       candidate  estimate   se
    0          0      10.0  1.0
    1          1       9.0  1.0
    2          2       4.0  1.0
    """

    def __repr__(self) -> str:
        source = self._source
        if isinstance(source, Grid) and source.lazy:
            competing = ", ".join(map(str, source.competing))
            sizes = ", ".join(f"{dim}: {size}" for dim, size in source.estimate.sizes.items())
            policies = "".join(f", {k}={v}" for k, v in source.evidence.policies.items())
            return (
                f"<pdzoom.Candidates: lazy ({sizes}), competing over {competing}; "
                f"{source.describe()}{policies}>"
            )
        entries = self._table.entries
        size, groups = len(entries.estimate), entries.contest.groups.count
        return (
            f"<pdzoom.Candidates: {size:,} candidate{'s' * (size != 1)} in {groups:,} "
            f"group{'s' * (groups != 1)}; {entries.assumed}>\n"
            + self.to_frame().to_string(max_rows=10, max_cols=12)
        )

    def to_frame(self) -> pd.DataFrame:
        """Return every candidate that has an estimate, group by group.

        Returns
        -------
        pandas.DataFrame
            The labels, then ``estimate`` and ``se``. A result that lists candidates uses the index
            of this frame.

        Examples
        --------
        >>> runs = pd.DataFrame({"a": [1.0, 2.0, 3.0], "b": [4.0, 4.0, 7.0]})
        >>> runs.zoom.from_samples().to_frame().round(2)
          candidate  estimate    se
        0         a       2.0  0.58
        1         b       5.0  1.00
        """
        return self._table.everything()

    @public()
    def summary(self, n: int | None = None, **options: Unpack[PairedOptions]) -> pd.DataFrame:
        """Return the leaderboard. Start here if you do not yet know which question to ask.

        Its intervals, ranks and shortlist are three separate statements. Each is right with
        probability at least 1 - alpha, but they need not all be right at once. ``shrunk`` and
        ``p_best`` depend on a model, and have no coverage guarantee.

        Parameters
        ----------
        n : int, optional
            How many of each group's best to return. By default, all. It may be chosen after seeing
            the data, and changes no number.
        {options}

        Returns
        -------
        pandas.DataFrame
            Best first, with ``rank``; ``ci_lower`` and ``ci_upper``, confidence intervals that
            cover all of a group's true values at once (``winner`` has a shorter one for the
            winner); ``rank_lower`` and ``rank_upper``, as in ``ranks``; ``shortlisted``, as in
            ``shortlist``; and ``shrunk`` and ``p_best``, as in ``shrink``. Magnitudes cannot be
            compared by differences, so ``best="abs"`` leaves out the limits of the ranks and
            ``shortlisted``.

        Examples
        --------
        >>> df = pd.DataFrame({"estimate": [10.0, 9.0, 4.0], "se": 1.0}, index=["a", "b", "c"])
        >>> df.zoom.summary()[["ci_lower", "ci_upper", "rank_upper", "shortlisted"]].round(2)
           ci_lower  ci_upper  rank_upper  shortlisted
        a      7.61     12.39           2         True
        b      6.61     11.39           2         True
        c      1.61      6.39           3        False
        """
        n = None if n is None else min(checks.count("n", n), ALL)
        settings = replace(check("near_winners", options), method="simultaneous")
        frame = self._show(INTERVALS, summary(self._table.entries, settings, n), settings)
        del frame.attrs["adaptive"]
        return frame

    @public()
    def winner(self, **options: Unpack[RankedOptions]) -> pd.DataFrame:
        """Return each group's best candidate, with a confidence interval for its true value.

        The interval is corrected for the winner's curse: the best estimate tends to be too good. If
        only the winner's value is wanted, ``method="anchored"`` usually gives a shorter interval
        than the default, and assumes nothing more. ``method`` may also be "local", or, given
        ``cov``, "sos", "fuentes", "conditional", "hybrid" or "zoom_hybrid". The last three also
        take large samples that share their units.

        Parameters
        ----------
        {options}

        Returns
        -------
        pandas.DataFrame
            One row a group, with ``ci_lower`` and ``ci_upper``; the uncorrected ``naive_lower``
            and ``naive_upper``; ``n_candidates``; and ``n_contenders``, the number of candidates
            that may truly be the best (see ``identity_set``). The methods "conditional", "hybrid"
            and "zoom_hybrid" add the estimate ``median_unbiased``. A tie goes to the first row.
            Missing estimates are skipped, and a group with none has no row.

        Raises
        ------
        ValueError
            If the input or an option is invalid, or the method's assumptions are not stated.

        References
        ----------
        Zrnic and Fithian, "A Flexible Defense Against the Winner's Curse", arXiv:2411.18569.

        Examples
        --------
        >>> df = pd.DataFrame({"estimate": [10.0, 9.0, 4.0], "se": 1.0}, index=["a", "b", "c"])
        >>> df.zoom.winner()[["estimate", "ci_lower", "ci_upper", "n_contenders"]].round(2)
           estimate  ci_lower  ci_upper  n_contenders
        a      10.0      7.61     12.29             2
        """
        return self._ask("winner", options)

    @public()
    def top_k(self, k: int, **options: Unpack[RankedOptions]) -> pd.DataFrame:
        """Return the k best of each group, with simultaneous confidence intervals.

        ``method`` may also be "anchored", whose intervals are usually shorter.

        Parameters
        ----------
        k : int
            How many to return. A smaller group gives all its rows.
        {options}

        Returns
        -------
        pandas.DataFrame
            Best first, with ``rank``, ``ci_lower``, ``ci_upper``, ``naive_lower``,
            ``naive_upper``, and ``certain``: whether the candidate is in the true top k, at the
            same confidence level.

        Examples
        --------
        >>> df = pd.DataFrame({"estimate": [10.0, 9.0, 4.0], "se": 1.0}, index=["a", "b", "c"])
        >>> df.zoom.top_k(2)[["rank", "ci_lower", "ci_upper", "certain"]].round(2)
           rank  ci_lower  ci_upper  certain
        a     1      7.61     12.39     True
        b     2      6.61     11.39     True
        """
        k = min(checks.count("k", k), ALL)
        return self._ask("top_k", options, k=k)

    @public()
    def identity_set(self, k: int = 1, **options: Unpack[Options]) -> pd.DataFrame:
        """Return every candidate that may truly be the best, or among the k best.

        ``method`` may also be "pairwise", which needs ``cov`` and k = 1. Its set is smaller,
        but if several are tied for best it is guaranteed to contain only one of them, and its
        guarantee is separate from that of the confidence intervals.

        Parameters
        ----------
        k : int, default 1
            The set contains all of the true top k, ties included.
        {options}

        Returns
        -------
        pandas.DataFrame
            Best first, with ``rank``, the place of the estimate in its whole group.

        Examples
        --------
        >>> df = pd.DataFrame({"estimate": [10.0, 9.0, 4.0], "se": 1.0}, index=["a", "b", "c"])
        >>> df.zoom.identity_set()
           estimate   se  rank
        a      10.0  1.0     1
        b       9.0  1.0     2
        """
        k, settings = self._identity_settings(k, options)
        return self._frame(QUESTIONS["identity_set"].given(k=k), settings)

    @public()
    def near_winners(self, n: int | None = None, **options: Unpack[Options]) -> pd.DataFrame:
        """Return simultaneous confidence intervals for the winner and the runners-up.

        Unlike k in ``top_k``, n may be chosen after seeing the data. In return the intervals widen
        with the distance from the winner, up to a cap. For runners-up alone,
        ``method="simultaneous"`` is nearly always narrower.

        Parameters
        ----------
        n : int, optional
            How many of each group's best to return. By default, all.
        {options}

        Returns
        -------
        pandas.DataFrame
            Best first, with ``rank``, ``ci_lower``, ``ci_upper``, and ``contender``: whether the
            candidate may truly be the best (see ``identity_set``).

        Examples
        --------
        >>> df = pd.DataFrame({"estimate": [10.0, 9.0, 4.0], "se": 1.0}, index=["a", "b", "c"])
        >>> df.zoom.near_winners().round(2)
           estimate   se  rank  ci_lower  ci_upper  contender
        a      10.0  1.0     1      7.61     12.29       True
        b       9.0  1.0     2      5.71     11.39       True
        c       4.0  1.0     3     -2.73      6.76      False
        """
        n = None if n is None else min(checks.count("n", n), ALL)
        return self._ask("near_winners", options, n=n)

    @public()
    def best_value(self, **options: Unpack[Options]) -> pd.DataFrame:
        """Return a confidence interval for each group's best true value, whoever has it.

        With ``best="abs"`` the estimate and the interval are magnitudes.

        Parameters
        ----------
        {options}

        Returns
        -------
        pandas.DataFrame
            One row a group, with its keys, ``estimate``, ``ci_lower`` and ``ci_upper``.

        Examples
        --------
        >>> pd.DataFrame({"estimate": [10.0, 9.0], "se": [0.1, 2.0]}).zoom.best_value().round(2)
           estimate  ci_lower  ci_upper
        0      10.0      9.78     13.48
        """
        return self._ask("best_value", options)

    @public()
    def versus(self, control: Any, relative: bool = False) -> Candidates:
        """Compare each candidate with its group's control, and return the lifts as candidates.

        Results on the lifts account for the control's error, which all of them share.

        Parameters
        ----------
        control : label, dict or boolean mask
            The control's label; a dict of column or coordinate and value, such as
            ``{"arm": "control"}``; or True for each candidate that is a control.
        relative : bool, default False
            False gives the difference from the control, and True the ratio to it minus 1.

        Returns
        -------
        Candidates
            With the lift as ``estimate``. Columns of the input whose names clash with the result
            get the suffix ``_input``. A control that is alone in its group gives no row.

        Raises
        ------
        ValueError
            If a group has no control or several, if a label could mean different rows, or if the
            lifts are relative and the control may be 0 or less.

        Examples
        --------
        >>> arms = pd.DataFrame({"sales": [100, 150, 120], "visits": 2000}, index=["old", "b", "c"])
        >>> rates = arms.zoom.from_counts("sales", "visits", cov="independent")
        >>> best = rates.versus("old", relative=True).winner()
        >>> best[["estimate", "ci_lower", "ci_upper"]].round(2)
           estimate  ci_lower  ci_upper
        b       0.5      0.13       1.0
        """
        return Candidates(read_control(self._source, control, checks.flag("relative", relative)))

    @public()
    def compare(self, **options: Unpack[CommonOptions]) -> pd.DataFrame:
        """Return the winner's interval under every correction that the stated assumptions allow.

        Choosing the narrowest after seeing the results voids the guarantee. Choose beforehand:
        "anchored" if only the winner's value matters, and "zoom" if the interval and
        ``identity_set`` must be right together. The manual's page "Other corrections" has a table
        for choosing.

        Parameters
        ----------
        {options}

        Returns
        -------
        pandas.DataFrame
            Each group's winner once for each correction, the invalid "naive" first, with
            ``correction``, ``ci_lower``, ``ci_upper``, ``width`` and ``assumes``.

        Examples
        --------
        >>> df = pd.DataFrame({"estimate": [10.0, 9.0, -4.0, -9.0], "se": 1.0})
        >>> df.zoom.compare()[["correction", "width"]].round(2)
             correction  width
        0         naive   3.92
        0          zoom   4.48
        0      anchored   4.24
        0      stepdown   4.48
        0  simultaneous   5.00
        0         local   4.56
        """
        settings = check("winner", options)
        names, question = compared(self._table.entries, settings)
        frame = self._frame(question, settings)
        frame.attrs["method"] = ", ".join(names)
        return frame

    @public()
    def shortlist(self, **options: Unpack[PairedOptions]) -> pd.DataFrame:
        """Return the candidates that no other is shown to beat, and how far each may trail.

        It tests the differences between candidates, so noise that the candidates share cancels, and
        samples that share units are paired. The list contains the true best with probability at
        least 1 - alpha. If several are exactly tied, that is true of each one, but not of all
        together. This guarantee is separate from that of any confidence interval. ``best`` may not
        be "abs".

        Parameters
        ----------
        {options}

        Returns
        -------
        pandas.DataFrame
            Best first, with ``rank``, the place of the estimate in its whole group, and
            ``max_gap``, an upper confidence bound on how far the candidate trails the true best. It
            is 0 for a sole winner. With ``scale=`` it is a difference on that scale, such as the
            logarithm of a ratio. After ``from_metric`` it is in the metric's own units.

        References
        ----------
        Gupta's subset selection, and Hsu's multiple comparisons with the best.

        Examples
        --------
        >>> df = pd.DataFrame({"estimate": [10.0, 9.0, 4.0], "se": 1.0}, index=["a", "b", "c"])
        >>> df.zoom.shortlist(cov="independent").round(2)
           estimate   se  rank  max_gap
        a      10.0  1.0     1     1.71
        b       9.0  1.0     2     3.71
        """
        return self._ask("shortlist", options)

    @public()
    def ranks(self, simultaneous: bool = True, **options: Unpack[PairedOptions]) -> pd.DataFrame:
        """Return a confidence interval for each candidate's true rank.

        It tests the differences between candidates, as ``shortlist`` does. ``best`` may not be
        "abs".

        Parameters
        ----------
        simultaneous : bool, default True
            Whether the intervals cover all true ranks of a group at once. If False they are
            shorter, and each covers only its own: use that only for a candidate that was chosen
            before seeing the data.
        {options}

        Returns
        -------
        pandas.DataFrame
            Every candidate, best first, with ``rank``, ``rank_lower`` and ``rank_upper``. Rank 1
            is the best.

        References
        ----------
        Mogstad, Romano, Shaikh and Wilhelm's inference for ranks.

        Examples
        --------
        >>> df = pd.DataFrame({"estimate": [10.0, 9.0, 4.0], "se": 1.0}, index=["a", "b", "c"])
        >>> df.zoom.ranks(cov="independent")
           estimate   se  rank  rank_lower  rank_upper
        a      10.0  1.0     1           1           2
        b       9.0  1.0     2           1           2
        c       4.0  1.0     3           3           3
        """
        simultaneous = checks.flag("simultaneous", simultaneous)
        frame = self._ask("ranks", options, simultaneous=simultaneous)
        frame.attrs["simultaneous"] = int(simultaneous)
        return frame

    @public(shrinking=SHRINKING)
    def shrink(
        self, n: int | None = None, center: float | None = None, *, best: str = "max"
    ) -> pd.DataFrame:
        """Return what to expect of each candidate: its estimate, shrunk by empirical Bayes.

        It depends on a model for the distribution of the true values, and has **no coverage
        guarantee**. That distribution is estimated from all groups together, so a group's result
        depends on the other groups, which should be in the same units. Pass all candidates, not
        only the good ones. Noise that they share is left out of their comparison if the samples are
        paired or ``cov`` says so; otherwise the errors are taken as independent. After ``versus``,
        the groups that have a single lift share a centre, which starts from 0.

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
        n = None if n is None else min(checks.count("n", n), ALL)
        settings = self._shrink_settings(center, best)
        frame = self._frame(QUESTIONS["shrink"].given(n=n), settings)
        del frame.attrs["alpha"]
        frame.attrs |= {} if center is None else {"center": settings.centre}
        return frame

    @public()
    def plan(
        self,
        times: float | Sequence[float] = (2, 4, 8, 16),
        *,
        margin: float = 0,
        alpha: float = 0.05,
        best: str = "max",
    ) -> pd.DataFrame:
        """Return the chance that more data would settle which candidate is the best.

        A power calculation takes the observed lead for true, which is the winner's curse again.
        This draws the true values from the posterior of ``shrink``, adds data like today's, and
        predicts ``shortlist``. So it rests on the same model, and has **no guarantee**. More data
        means more units or clusters for every candidate; trends and replicates are refused. If you
        decide today and again later, pass ``looks=2`` to ``shortlist`` both times, and half its
        alpha here. ``best`` may not be "abs".

        Parameters
        ----------
        times : float or sequence of float, default (2, 4, 8, 16)
            Multiples of today's data, which they include. Each is at least 1.
        margin : float, default 0
            A loss too small to matter, in the units of ``max_gap``.
        alpha : float, default 0.05
            The error level of the shortlist.
        best : {"max", "min"}, default "max"
            Whether the largest value or the smallest wins.

        Returns
        -------
        pandas.DataFrame
            For each group, a row for each multiple in rising order, with today's (1) first. It has
            the group's keys; ``times``; ``p_decided``, the chance that the shortlist then has one
            member, or that the leader's ``max_gap`` is at most the margin; ``n_shortlisted``, the
            expected size of that shortlist; and ``regret``, by how much that leader is expected to
            trail the true best, in the units of ``max_gap``.

        Examples
        --------
        >>> df = pd.DataFrame({"estimate": [10.0, 9.0, 4.0], "se": 1.0}, index=["a", "b", "c"])
        >>> df.zoom.plan([4, 16], cov="independent").round(2)
           times  p_decided  n_shortlisted  regret
        0      1       0.00           2.00    0.20
        1      4       0.36           1.64    0.07
        2     16       0.65           1.35    0.02
        """
        settings = check("plan", {"alpha": alpha, "best": best})
        multiples, margin = self._multiples(times), checks.number("margin", margin)
        if margin < 0:
            raise ValueError(f"margin must be at least 0, not {margin:g}.")
        question = QUESTIONS["plan"].given(times=multiples, margin=margin)
        answer = planned(question, self._table.entries, settings)
        frame = self._show(replace(question, of_group=True), answer, settings)
        frame.attrs["margin"] = margin
        return frame

    @public()
    def significant(
        self,
        p: float = DEFAULT_P,
        *,
        fdr: float | None = None,
        method: str = DEFAULT_METHOD,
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
            significant, under any dependence. It needs normal errors, so samples and lifts of
            counts must be large. With "fcr" the expected share of intervals that miss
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

    @public()
    def ungroup(self, key: Hashable | list[Hashable] = None) -> Self:
        """Let the candidates of different groups compete, with the groups' keys as labels.

        After ``versus`` it asks which subgroup benefits most. Each candidate keeps its own
        estimate, standard error and error distribution. Any dependence between the joined groups is
        allowed, so subgroups may overlap.

        Parameters
        ----------
        key : hashable or list, optional
            The keys to drop, or for an array the dimensions; the others still form groups. By
            default, all.

        Returns
        -------
        Candidates

        Raises
        ------
        KeyError
            If the groups have no such key.

        Examples
        --------
        >>> trial = pd.DataFrame({"age": ["young", "young", "old", "old"], "arm": list("pdpd")})
        >>> trial = trial.assign(estimate=[1.0, 1.5, 1.0, 3.0], se=0.5)
        >>> lifts = trial.zoom.versus({"arm": "p"}, by="age", cov="independent")
        >>> lifts.ungroup().winner()[["age", "estimate", "ci_lower", "ci_upper"]].round(2)
           age  estimate  ci_lower  ci_upper
        3  old       2.0      0.42      3.58
        """
        return type(self)(ungroup(self._source, key))
