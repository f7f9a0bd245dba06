"""Give an accessor the questions of ``Candidates``, with the keywords that describe its input."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import fields
from inspect import Parameter
from numbers import Real
from typing import Any

from pdzoom.api.candidates import Candidates
from pdzoom.api.signatures import check_keywords, keywords
from pdzoom.data.grid import Grid
from pdzoom.data.table import Table
from pdzoom.inputs.description import DESCRIPTION, Description

# Every accessor has its own words for se, and takes it by position.
_DESCRIBING = {
    each.name: each.default for each in fields(Description) if each.name not in ("se", "testing")
}


class Accessor:
    """Holds the object and nothing else, since pandas and xarray may cache an accessor.

    A subclass defines ``_read(self, description, …)``. Its further parameters, which its
    docstring describes, become those of every question.
    """

    _read: Callable[..., Table | Grid]

    # Each subclass gets its own versions. Tab completion finds only names that are written out.
    summary = Candidates.summary
    winner = Candidates.winner
    top_k = Candidates.top_k
    identity_set = Candidates.identity_set
    near_winners = Candidates.near_winners
    best_value = Candidates.best_value
    shortlist = Candidates.shortlist
    ranks = Candidates.ranks
    shrink = Candidates.shrink
    plan = Candidates.plan
    significant = Candidates.significant
    versus = Candidates.versus
    compare = Candidates.compare
    plot = Candidates.plot

    def __init__(self, obj: Any) -> None:
        self._obj = obj

    def __init_subclass__(cls) -> None:
        if "_read" in vars(cls):
            for name, question in inspect.getmembers(Candidates):
                if not name.startswith("_") and hasattr(cls, name):
                    setattr(cls, name, _forward(cls, question))


class GridAccessor(Accessor):
    """An accessor that also makes maps."""

    winner_map = Candidates.winner_map
    identity_mask = Candidates.identity_mask
    shortlist_mask = Candidates.shortlist_mask
    significant_mask = Candidates.significant_mask
    shrink_map = Candidates.shrink_map
    ranks_map = Candidates.ranks_map


def _are_numbers(value: object) -> bool:
    return isinstance(value, tuple) and all(isinstance(each, Real) for each in value)


def _forward(cls: type[Accessor], question: Callable[..., Any]) -> Callable[..., Any]:
    """Return a method that reads the accessor's object and then asks the question."""
    this, *own = inspect.signature(question).parameters.values()
    reading = [
        each.replace(annotation=Parameter.empty)
        for each in list(inspect.signature(cls._read).parameters.values())[2:]
    ]
    reading += [
        Parameter(name, Parameter.KEYWORD_ONLY, default=default)
        for name, default in _DESCRIBING.items()
    ]
    leading = [each for each in own if each.kind is not Parameter.KEYWORD_ONLY]
    parameters = [*leading, *reading, *own[len(leading) :]]
    positional = [each.name for each in parameters if each.kind is not Parameter.KEYWORD_ONLY]
    valid, asked, name = keywords(parameters), keywords(own), question.__name__
    required = sum(each.default is Parameter.empty for each in leading)

    def method(self: Accessor, *args: Any, **kwargs: Any) -> Any:
        check_keywords(name, kwargs, valid)
        # So identity_set("acc", "acc_stderr") works as well as identity_set(2, "acc", …).
        names = [n for n, arg in enumerate(args) if n >= required and isinstance(arg, str | tuple)]
        if positional[0] == "times" and args and _are_numbers(args[0]):
            names = [n for n in names if n]
        places = positional[: min([*names, len(leading)])] + positional[len(leading) :]
        if len(args) > len(places):
            raise TypeError(f"{name}() takes only {', '.join(places)} by position.")
        for keyword, value in zip(places, args, strict=False):
            if keyword in kwargs:
                raise TypeError(f"{name}() got {keyword} both by position and by keyword.")
            kwargs[keyword] = value
        options = {key: kwargs.pop(key) for key in asked if key in kwargs}
        stated = {key: kwargs.pop(key) for key in _DESCRIBING if key in kwargs}
        testing = name.startswith("significant") or options.get("kind") == "significant"
        description = Description(**stated, testing=testing)
        return question(Candidates(self._read(description, **kwargs)), **options)

    described = (
        f"{inspect.cleandoc(cls._read.__doc__ or '').partition(chr(10) * 2)[2]}{DESCRIPTION}"
    )
    anchor = f"\n{own[len(leading)].name} : " if own[len(leading) :] else "\n\nReturns\n"
    method.__doc__ = (question.__doc__ or "").replace(anchor, f"\n{described.strip()}{anchor}", 1)
    method.__name__, method.__qualname__ = name, f"{cls.__name__}.{name}"
    method.__module__ = cls.__module__
    signature = inspect.signature(question).replace(parameters=[this, *parameters])
    method.__dict__["__signature__"] = signature
    return method
