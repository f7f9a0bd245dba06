"""Real signatures and docstrings for methods whose keywords are declared elsewhere."""

from __future__ import annotations

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Collection, Mapping
from inspect import Parameter
from typing import Any, TypeVar, cast

from pdzoom.api.options import DEFAULTS, DOCS
from pdzoom.checks import level_advice, listing, suggestion

_Function = TypeVar("_Function", bound=Callable[..., Any])


# What other libraries call a confidence level, or an error level, in lower case and without "_".
_LEVEL = re.compile(
    r"(conf|confidence|ci|cred|credible|interval|coverage|sig|significance)?"
    r"(level|lvl|prob|probability|width|alpha)|conf(idence)?(int|interval)?|ci|cl|coverage"
)


def check_keywords(name: str, given: Mapping[str, Any], valid: Collection[str]) -> None:
    """Refuse a keyword that is not valid, and list those that are."""
    for keyword, value in given.items():
        if keyword in valid:
            continue
        advice = suggestion(keyword, valid)
        close = suggestion(keyword, ["confidence_level", "confidence", "ci_level"], 0.8)
        if close or _LEVEL.fullmatch(re.sub(r"[\W_]", "", keyword.casefold())):
            advice = f" {level_advice(value)}"
            if "ci" in given and "ci_level" in valid:
                advice += " The level of the intervals in ci= is ci_level."
        raise TypeError(
            f"{name}() has no keyword {keyword!r}.{advice} Its keywords are {listing(valid, 40)}."
        )


def keywords(parameters: Collection[Parameter]) -> dict[str, None]:
    """Return the names by which these parameters can be passed, as an ordered set."""
    return dict.fromkeys(each.name for each in parameters if each.name != "self")


def fill(docstring: str | None, parts: Mapping[str, str]) -> str:
    """Replace each ``{name}`` that stands on a line of its own."""
    lines = inspect.cleandoc(docstring or "").splitlines()
    return "\n".join(parts.get(line[1:-1], line) if line[:1] == "{" else line for line in lines)


def public(**parts: str) -> Callable[[_Function], _Function]:
    """Make a function name its valid keywords when one is misspelt, and fill in its docstring.

    A parameter ``**options`` is spelt out as the keys of the ``TypedDict`` that it unpacks.
    """

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        parameters = [each for each in signature.parameters.values() if each.name != "options"]
        options = []
        if "options" in signature.parameters:
            unpacked = signature.parameters["options"].annotation.removeprefix("Unpack[")[:-1]
            taken = function.__globals__[unpacked].__annotations__
            options = [name for name in DEFAULTS if name in taken]
            defaults = dict(DEFAULTS)
            parameters += [
                Parameter(name, Parameter.KEYWORD_ONLY, default=defaults[name]) for name in options
            ]
        valid = keywords(parameters)
        texts = {name: textwrap.dedent(text).strip() for name, text in parts.items()}
        texts["options"] = "\n".join(DOCS[name] for name in options)
        function.__doc__ = fill(function.__doc__, texts)
        bare = [each.replace(annotation=Parameter.empty) for each in parameters]
        function.__dict__["__signature__"] = signature.replace(parameters=bare)

        @functools.wraps(function)
        def checked(*args: Any, **kwargs: Any) -> Any:
            check_keywords(function.__name__, kwargs, valid)
            return function(*args, **kwargs)

        return cast("_Function", checked)

    return decorate
