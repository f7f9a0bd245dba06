"""The candidates of a frame whose rows are observations: one for each label in each group."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from pdzoom.checks import listing
from pdzoom.core.noise.samples.storage import Samples
from pdzoom.core.numerics.arrays import Ints
from pdzoom.data.entries import assemble
from pdzoom.data.evidence import Evidence
from pdzoom.data.table import Table, as_frame
from pdzoom.inputs.grouping import warn_if_all_alone
from pdzoom.inputs.totals import refuse_totals


@dataclass(frozen=True)
class FrameCells:
    """Each candidate's group, the keys of that group, and its own labels."""

    groups: Ints
    keys: list[tuple[Hashable, Any]]
    names: list[tuple[Hashable, Any]]

    @cached_property
    def labels(self) -> pd.DataFrame:
        """The keys and the labels, with a row for each candidate."""
        return as_frame(self.keys + self.names, pd.RangeIndex(len(self.groups)))

    def locate(self, some: Ints) -> str:
        """Name the first of these candidates."""
        named = self.labels.take(some).itertuples(index=False, name=None)
        return f"for {listing([row if row[1:] else row[0] for row in named], 3)}"

    def table(self, evidence: Evidence, samples: Samples | None, quantity: Hashable) -> Table:
        """Check the evidence, and label it."""
        keys, own = self.keys, self.labels.iloc[:, len(self.keys) :]
        refuse_totals(evidence.estimate.values, self.groups if keys else None, own, self.locate)
        entries = assemble(evidence, self.groups, self.locate, samples)
        warn_if_all_alone(entries.contest.groups.sizes)
        return Table(
            entries,
            len(own),
            self.labels.take,
            lambda some: [(name, key[some]) for name, key in keys],
            names=tuple(own.columns),
            quantity=quantity,
        )
