"""The questions, each written once."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd
import xarray as xr

from pdzoom.api.options import CommonOptions, Options, PairedOptions, check
from pdzoom.api.signatures import public
from pdzoom.checks import scalars
from pdzoom.core.corrections.methods import METHODS
from pdzoom.core.engine.contest import Settings
from pdzoom.core.questions.selected import winner_columns
from pdzoom.core.questions.table import QUESTIONS, Question
from pdzoom.data.grid import Grid
from pdzoom.data.table import Table
from pdzoom.inputs.controls import read_control
from pdzoom.results import maps
from pdzoom.results.asking import compared, put, record

if TYPE_CHECKING:
    from collections.abc import Hashable

    from matplotlib.axes import Axes

# Larger than any group, and small enough for NumPy's integers.
_ALL = 2**62


class Candidates:
    """Estimates with their labels, groups and noise model, ready for any question.

    It is returned by ``from_samples``, ``from_counts``, ``pdzoom.from_model`` and
    ``pdzoom.from_arrays``, and is not constructed directly.

    Examples
    --------
    >>> pdzoom.from_arrays([10.0, 9.0, 4.0], 1.0)
    <pdzoom.Candidates: 3 candidates in 1 group; normal tails, any dependence>
       candidate  estimate   se
    0          0      10.0  1.0
    1          1       9.0  1.0
    2          2       4.0  1.0
    """

    def __init__(self, source: Table | Grid) -> None:
        self._source = source

    @property
    def _table(self) -> Table:
        return self._source.table if isinstance(self._source, Grid) else self._source

    def _grid(self, name: str) -> Grid:
        if not isinstance(self._source, Grid):
            raise TypeError(
                f"{name}() needs candidates made from an array, and these come from a table. "
                "Use winner(), shortlist() or identity_set()."
            )
        return self._source

    def _ask(self, name: str, options: PairedOptions, **arguments: object) -> pd.DataFrame:
        return self._frame(QUESTIONS[name].given(**arguments), check(name, options))

    def _frame(self, question: Question, settings: Settings) -> pd.DataFrame:
        table = self._table
        answer = put(question, table.entries, settings)
        show = table.groups if question.of_group else table.rows
        frame = show(answer.rows, answer.columns)
        assumed, units = table.entries.assumed, table.entries.contest.noise.replicates is not None
        frame.attrs = dict(
            (record(question, settings, assumed, units) | table.entries.policies).items()
        )
        return frame

    def __repr__(self) -> str:
        source = self._source
        if isinstance(source, Grid) and source.lazy:
            competing = ", ".join(map(str, source.competing))
            sizes = ", ".join(f"{dim}: {size}" for dim, size in source.estimate.sizes.items())
            policies = "".join(f", {k}={v}" for k, v in source.evidence.policies().items())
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
            The labels, then ``estimate`` and ``se``. The rows of any answer are rows of this
            frame, with the same index.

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
    def winner(self, **options: Unpack[Options]) -> pd.DataFrame:
        """Return the best candidate of each group, with a valid interval for its true value.

        If only the winner's value is wanted, ``method="anchored"`` is usually shorter than the
        default, on no further assumption. ``method`` may also be "local", or, given ``cov``,
        "sos", "fuentes", "conditional", "hybrid" or "zoom_hybrid".

        Parameters
        ----------
        {options}

        Returns
        -------
        pandas.DataFrame
            One row a group, with ``ci_lower`` and ``ci_upper``; the uncorrected ``naive_lower``
            and ``naive_upper``; ``n_candidates``; and ``n_contenders``, the size of the identity
            set. The last three methods add ``median_unbiased``. A tie goes to the first row.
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
    def top_k(self, k: int, **options: Unpack[Options]) -> pd.DataFrame:
        """Return the k best of each group, with intervals that hold all at once.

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
            ``naive_upper``, and ``certain``: whether the candidate is surely in the true top k.

        Examples
        --------
        >>> df = pd.DataFrame({"estimate": [10.0, 9.0, 4.0], "se": 1.0}, index=["a", "b", "c"])
        >>> df.zoom.top_k(2)[["rank", "ci_lower", "ci_upper", "certain"]].round(2)
           rank  ci_lower  ci_upper  certain
        a     1      7.61     12.39     True
        b     2      6.61     11.39     True
        """
        k = min(scalars.count("k", k), _ALL)
        return self._ask("top_k", options, k=k)

    @staticmethod
    def _identity_settings(k: int, options: Options) -> tuple[int, Settings]:
        k, settings = min(scalars.count("k", k), _ALL), check("identity_set", options)
        if k > 1 and METHODS[settings.method].region is None:
            raise ValueError(f'method="{settings.method}" needs k=1; method="zoom" takes any k.')
        return k, settings

    @public()
    def identity_set(self, k: int = 1, **options: Unpack[Options]) -> pd.DataFrame:
        """Return every candidate that may truly be the best, or among the k best.

        ``method`` may also be "pairwise", which needs ``cov`` and k = 1. Its set is smaller,
        but holds only one true best if several are tied, and not jointly with the intervals.

        Parameters
        ----------
        k : int, default 1
            The set holds all of the true top k, ties included.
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
        """Return intervals for the runners-up too, which all hold at once with the winner's.

        Unlike k in ``top_k``, n may be chosen after looking. In return the intervals widen with
        the distance from the winner, up to about 7 standard errors. For runners-up alone,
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
            candidate is in the identity set.

        Examples
        --------
        >>> df = pd.DataFrame({"estimate": [10.0, 9.0, 4.0], "se": 1.0}, index=["a", "b", "c"])
        >>> df.zoom.near_winners().round(2)
           estimate   se  rank  ci_lower  ci_upper  contender
        a      10.0  1.0     1      7.61     12.29       True
        b       9.0  1.0     2      5.71     11.39       True
        c       4.0  1.0     3     -4.29      6.76      False
        """
        n = None if n is None else min(scalars.count("n", n), _ALL)
        return self._ask("near_winners", options, n=n)

    @public()
    def best_value(self, **options: Unpack[Options]) -> pd.DataFrame:
        """Return an interval for the best true value of each group, whoever has it.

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

    @public(without=["method", "adaptive"])
    def shortlist(self, **options: Unpack[PairedOptions]) -> pd.DataFrame:
        """Return the candidates that no other is shown to beat, and how far each may trail.

        It compares by differences, so noise that the candidates share cancels, and samples that
        share units are paired. The list holds the true best; if several are exactly tied, it
        holds any given one of them. That is a separate statement from any interval. ``best``
        may not be "abs".

        Parameters
        ----------
        {options}

        Returns
        -------
        pandas.DataFrame
            Best first, with ``rank``, the place of the estimate in its whole group, and
            ``max_gap``, the most by which the candidate may trail the true best. It is 0 for a
            sole winner. With ``scale=`` it is a difference on that scale, such as the logarithm
            of a ratio.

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

    @public(without=["method", "adaptive"])
    def ranks(self, simultaneous: bool = True, **options: Unpack[PairedOptions]) -> pd.DataFrame:
        """Return the best and the worst rank that each candidate may truly have.

        It compares by differences, as ``shortlist`` does. ``best`` may not be "abs".

        Parameters
        ----------
        simultaneous : bool, default True
            Whether all intervals of a group hold at once. If False they are shorter, and each
            holds alone: use that only for a candidate that was chosen before looking.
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
        simultaneous = scalars.flag("simultaneous", simultaneous)
        frame = self._ask("ranks", options, simultaneous=simultaneous)
        frame.attrs["simultaneous"] = int(simultaneous)
        return frame

    @public()
    def versus(self, control: Any, relative: bool = False) -> Candidates:
        """Make candidates of each other one's lift over its group's control.

        Every question can be put to them, and allows for the control's error being in all lifts.

        Parameters
        ----------
        control : label, dict or boolean mask
            The control's label; a dict of column or coordinate and value, such as
            ``{"arm": "control"}``; or True for each candidate that is a control.
        relative : bool, default False
            False gives the difference from the control, and True the ratio to it less 1.

        Returns
        -------
        Candidates
            With the lift as ``estimate``. Columns of the input that are in the way get the
            suffix ``_input``. A control that is alone in its group leaves no row.

        Raises
        ------
        ValueError
            If a group has no control or several, or if a ratio's control may be 0 or less.

        Examples
        --------
        >>> arms = pd.DataFrame({"sales": [100, 150, 120], "visits": 2000}, index=["old", "b", "c"])
        >>> rates = arms.zoom.from_counts("sales", "visits", cov="independent")
        >>> best = rates.versus("old", relative=True).winner()
        >>> best[["estimate", "ci_lower", "ci_upper"]].round(2)
           estimate  ci_lower  ci_upper
        b       0.5      0.13       1.0
        """
        return Candidates(read_control(self._source, control, scalars.flag("relative", relative)))

    @public(without=["method"])
    def compare(self, **options: Unpack[CommonOptions]) -> pd.DataFrame:
        """Return the winner's interval under every correction that the stated assumptions allow.

        Choosing the narrowest after looking voids the guarantee. Choose beforehand:
        "anchored" if only the winner's value matters, and "zoom" if it must hold together with
        the identity set. The manual's page "Other corrections" has a table for choosing.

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
        0      anchored   4.26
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
    def winner_map(self, **options: Unpack[Options]) -> xr.Dataset:
        """Return the winner of every slice of an array, as a Dataset.

        ``method`` is as in ``winner``. On dask arrays nothing is computed until the result is,
        so errors and warnings about the values come only then.

        Parameters
        ----------
        {options}

        Returns
        -------
        xarray.Dataset
            Over the dimensions that do not compete: the winner's coordinates, ``estimate``,
            ``se`` and the columns of ``winner``. A slice with no estimate has NaN, and counts
            of 0. cftime dates cannot be stored beside NaN, so they then become text.

        Examples
        --------
        >>> skill = xr.DataArray([[1.0, 8.0], [9.0, 2.0]], dims=["site", "model"])
        >>> best = skill.zoom.winner_map(se=0.1, dim="model")
        >>> best["model"].values, best["ci_lower"].values.round(2)
        (array([1, 0]), array([7.8, 8.8]))
        """
        settings = check("winner", options)
        return maps.winner_map(self._grid("winner_map"), settings, winner_columns(settings))

    @public()
    def identity_mask(self, k: int = 1, **options: Unpack[Options]) -> xr.DataArray:
        """Return the identity set of an array as a mask. It stays lazy on dask arrays.

        Parameters
        ----------
        k : int, default 1
            The mask covers all of the true top k, ties included.
        {options}

        Returns
        -------
        xarray.DataArray
            Over the estimates' dimensions: True where a cell may be among the k best of its
            group, and False elsewhere, missing cells included.

        Examples
        --------
        >>> field = xr.DataArray([[1.0, 8.9], [9.0, np.nan]], dims=["y", "x"])
        >>> field.zoom.identity_mask(se=0.1).values
        array([[False,  True],
               [ True, False]])
        """
        k, settings = self._identity_settings(k, options)
        question, grid = QUESTIONS["contenders"].given(k=k), self._grid("identity_mask")
        long_name = "may be the best" if k == 1 else f"may be among the best {k}"
        return maps.mask(grid, question, settings, "contender", long_name)

    @public(without=["method", "adaptive"])
    def shortlist_mask(self, **options: Unpack[PairedOptions]) -> xr.DataArray:
        """Return the shortlist of an array as a mask. It stays lazy on dask arrays.

        Parameters
        ----------
        {options}

        Returns
        -------
        xarray.DataArray
            Over the estimates' dimensions: True where no other cell of the group is shown to be
            better, and False elsewhere, missing cells included.

        Examples
        --------
        >>> skill = xr.DataArray([[1.0, 8.0], [9.0, 8.9]], dims=["site", "model"])
        >>> skill.zoom.shortlist_mask(se=0.1, dim="model").values
        array([[False,  True],
               [ True,  True]])
        """
        settings, grid = check("shortlisted", options), self._grid("shortlist_mask")
        long_name = "is not shown to trail another"
        return maps.mask(grid, QUESTIONS["shortlisted"], settings, "shortlisted", long_name)

    @public()
    def plot(
        self,
        *,
        kind: str = "auto",
        n: int = 15,
        label: Hashable | None = None,
        ax: Axes | Any = None,
        **options: Unpack[Options],
    ) -> Axes | Any:
        """Draw the winner with its corrected and naive intervals, and the other contenders.

        It needs matplotlib. Groups become small multiples, of which there may be at most 36.

        Parameters
        ----------
        kind : {"auto", "forest", "curve", "map", "compare"}, default "auto"
            "forest" lists the leading candidates. "curve" and "map" show an array with one or
            two competing dimensions, and "auto" picks them where those are ordered. "compare"
            draws the result of ``compare``.
        n : int, default 15
            The most candidates that a forest plot lists.
        label : hashable, optional
            The column that names the candidates. By default the index names them; if it is
            only row numbers, a column of text that tells them apart does.
        ax : matplotlib.axes.Axes or a sequence of them, optional
            Where to draw, one for each group. By default, a new figure.
        {options}

        Returns
        -------
        matplotlib.axes.Axes or numpy.ndarray
            The axes, or an array of them if there are several groups.

        Examples
        --------
        >>> df = pd.DataFrame({"estimate": [10.0, 9.0, 4.0], "se": 1.0}, index=["a", "b", "c"])
        >>> [name.get_text() for name in df.zoom.plot().get_yticklabels()]
        ['a', 'b', 'c']
        """
        from pdzoom import plotting  # Imports matplotlib.

        settings = check("winner", options)
        return plotting.draw(self._source, settings, kind, scalars.count("n", n), label, ax)
