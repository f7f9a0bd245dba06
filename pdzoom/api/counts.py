"""The constructors that take counts."""

from __future__ import annotations

from typing import Any

from pdzoom.api.accessor import OnFrame
from pdzoom.api.candidates import Candidates
from pdzoom.api.signatures import public
from pdzoom.inputs.frame_counts import read_counts


class FrameCounts(OnFrame):
    """A part of the accessor of a DataFrame."""

    @public()
    def from_counts(
        self,
        successes: Any,
        trials: Any,
        *,
        by: Any = None,
        cov: str | None = None,
        missing: str = "raise",
    ) -> Candidates:
        """Make candidates from success counts, with intervals that are valid at any rate and size.

        A row with no trials, or whose successes are missing, has no estimate and is skipped.

        Parameters
        ----------
        successes, trials : hashable, int, Series or array
            Each row's whole numbers of successes and of trials.
        by : optional
            Whatever ``groupby`` takes; each group has its own winner.
        cov : None or "independent", optional
            None allows any dependence between candidates, as when they share test questions.
        missing : {"raise", "drop"}, default "raise"
            What to do with successes whose number of trials is missing.

        Returns
        -------
        Candidates
            The frame's rows, with the rate as ``estimate``. Its usual standard error ``se`` is
            only for display: the intervals are Clopper-Pearson's.

        Examples
        --------
        >>> arms = pd.DataFrame({"sales": [20, 17, 9], "visits": 20}, index=["a", "b", "c"])
        >>> best = arms.zoom.from_counts("sales", "visits").winner()
        >>> best[["estimate", "ci_lower", "ci_upper"]].round(2)
           estimate  ci_lower  ci_upper
        a       1.0      0.79       1.0
        """
        return Candidates(read_counts(self._grouping(by), successes, trials, cov, missing))
