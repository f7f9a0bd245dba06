"""Samples that are named as draws are, and so may not be samples at all."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable

from pdzoom.checks import quote, warn
from pdzoom.inputs.column_names import words

_DRAWS = re.compile(r"\b(boot|bootstrap|bootstrapped|draw|resample|chain)s?\d*\b")


def warn_if_draws(names: Iterable[Hashable]) -> None:
    """Warn if one of the names of what labels the samples is a name for draws."""
    for name in names:
        if isinstance(name, str) and _DRAWS.search(words(name)):
            warn(
                f"The samples are labelled by {quote(name)}. If they are bootstrap replicates or "
                "posterior draws, their standard deviation is the standard error already, and "
                "from_samples() makes the intervals far too short: use from_replicates(). If "
                "they are independent observations, rename the label."
            )
            return
