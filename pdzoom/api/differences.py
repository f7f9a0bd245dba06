"""The questions that compare candidates by their differences."""

from __future__ import annotations

from typing import Unpack

import pandas as pd

from pdzoom.api.base import CandidatesBase
from pdzoom.api.options import PairedOptions
from pdzoom.api.signatures import public
from pdzoom.checks import scalars


class DifferenceQuestions(CandidatesBase):
    """A part of ``Candidates``."""

    @public()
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

    @public()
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
