"""A progress bar for simulations that turn out to be slow."""

from __future__ import annotations

import sys
import time
import warnings
from importlib.util import find_spec
from typing import Any

_PATIENCE = 2.0


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


class Progress:
    """Counts simulated groups; a question may pass over them several times."""

    def __init__(self, groups: int, wanted: bool | None) -> None:
        if wanted and find_spec("tqdm") is None:
            raise ImportError("progress=True needs tqdm. Install it with: pip install tqdm")
        self._groups, self._wanted, self._done = groups, wanted, 0.0
        self._due = time.monotonic() + (0.0 if wanted else _PATIENCE)
        self._bar: Any = None

    def advance(self, share: float) -> None:
        """Record that this share of one group's simulation is done."""
        self._done += share
        if self._bar is None and self._wanted is not False and time.monotonic() >= self._due:
            self._open()
        if self._bar is not None:
            while self._done > self._bar.total + 1e-6:
                self._bar.total += self._groups
            self._bar.update(min(self._done, self._bar.total) - self._bar.n)

    def _open(self) -> None:
        if not (self._wanted or (_someone_is_watching() and find_spec("tqdm"))):
            self._wanted = False
            return
        with warnings.catch_warnings():
            # Without ipywidgets, tqdm says so and falls back to text.
            warnings.simplefilter("ignore")
            from tqdm.auto import tqdm
        layout = "{l_bar}{bar}| {elapsed}<{remaining}"
        self._bar = tqdm(total=self._groups, desc="pdzoom", bar_format=layout, leave=False)

    def close(self) -> None:
        """Remove the bar."""
        if self._bar is not None:
            self._bar.close()
