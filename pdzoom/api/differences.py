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
        simultaneous = scalars.flag("simultaneous", simultaneous)
        frame = self._ask("ranks", options, simultaneous=simultaneous)
        frame.attrs["simultaneous"] = int(simultaneous)
        return frame
