"""The step from candidates in groups to candidates that compete across them."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Self

from pdzoom.api.base import CandidatesBase
from pdzoom.api.signatures import public
from pdzoom.inputs.ungrouping import ungroup


class Ungrouping(CandidatesBase):
    """A part of ``Candidates``."""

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
