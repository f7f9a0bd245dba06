"""Candidates whose metric is a loss, so that the default ``best="max"`` picks the worst."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

from pdzoom.api.candidates import Candidates
from pdzoom.checks import warn


class Losses(Candidates):
    """Candidates whose questions warn unless ``best`` is stated."""


def _reminding(method: Callable[..., Any]) -> Callable[..., Any]:
    best = inspect.signature(method).parameters.get("best")

    @functools.wraps(method)
    def reminding(self: Losses, *args: Any, **kwargs: Any) -> Any:
        result = method(self, *args, **kwargs)
        if best and best.default == "max" and "best" not in kwargs:
            warn(
                "The metric is a loss, but by default the largest value is the best. Pass "
                'best="min", or best="max" if you are looking for the worst.'
            )
        return Losses(result._source) if isinstance(result, Candidates) else result

    return reminding


for _name, _method in inspect.getmembers(Candidates, inspect.isfunction):
    if not _name.startswith("_"):
        setattr(Losses, _name, _reminding(_method))
