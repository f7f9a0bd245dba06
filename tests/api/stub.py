"""Write ``pdzoom/__init__.pyi`` from the running package: ``python -m tests.api.stub``.

Accessors get their keywords at run time, and jedi cannot read ``Unpack``, so the stub spells every
signature out. Types come from the annotations, and choices from the tables that check them.
"""

import inspect
import json
import textwrap
from dataclasses import fields
from inspect import Parameter
from pathlib import Path

import pdzoom
from pdzoom.api.on_pandas import FrameAccessor, SeriesAccessor
from pdzoom.api.on_xarray import ArrayAccessor, DatasetAccessor
from pdzoom.api.options import RankedOptions
from pdzoom.core.corrections.methods import answering
from pdzoom.core.questions.table import QUESTIONS
from pdzoom.data.scales import SCALES
from pdzoom.inputs.description import _TAILS, Description
from pdzoom.inputs.times import _SEASONS
from pdzoom.plotting import KINDS

PATH = Path(pdzoom.__file__).with_suffix(".pyi")
#: An accessor of groups has the same calls as its base.
CLASSES = {
    "Candidates": pdzoom.Candidates,
    "_FrameAccessor": FrameAccessor,
    "_SeriesAccessor": SeriesAccessor,
    "_ArrayAccessor": ArrayAccessor,
    "_DatasetAccessor": DatasetAccessor,
}
CHOICES = {
    "average": ["micro", "macro"],
    "best": ["max", "min", "abs"],
    "cov": ["independent"],
    "equal_var": ["moderated"],
    "kind": list(KINDS),
    "missing": ["raise", "drop"],
    "rank_by": ["estimate", "z"],
    "scale": list(SCALES),
    "season": list(_SEASONS),
    "serial": ["auto"],
    "skew": ["auto"],
    "tail": list(_TAILS),
}
# What else these take, where the source says Any.
_BESIDES = {
    "cov": "str | _Matrix | Sequence[Sequence[float]] | None",
    "tail": "str | _Distribution | Callable[..., Any]",
}
_MAPPED = {"identity_mask": "identity_set", "plot": "winner"}

_HEAD = """\
# Written by `python -m tests.api.stub`. Do not edit.
# ruff: noqa
# fmt: off
from collections.abc import Callable, Hashable, Sequence
from datetime import timedelta
from typing import Any, Literal, Protocol, Self, overload

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from pandas.api.typing import DataFrameGroupBy, Resampler, SeriesGroupBy
from xarray.core.groupby import GroupBy

from pdzoom.checks import ZoomWarning as ZoomWarning

__version__: str
__all__ = {names}

class _Matrix(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...

class _Distribution(Protocol):
    @property
    def cdf(self) -> Callable[..., Any]: ...

# pandas has any attribute, so filter and shape serve to tell its objects from these.
class _ArrowStream(Protocol):
    def filter(self, mask: Any, /) -> Self: ...
    def __arrow_c_stream__(self) -> object: ...

class _Table(_ArrowStream, Protocol):
    @property
    def shape(self) -> tuple[int, int]: ...

class _Column(_ArrowStream, Protocol):
    @property
    def name(self) -> str: ...

# xarray comes first: without pandas-stubs, the types of pandas match anything.
@overload
def zoom(obj: xr.DataArray | GroupBy[xr.DataArray]) -> _ArrayAccessor: ...
@overload
def zoom(obj: xr.Dataset | GroupBy[xr.Dataset]) -> _DatasetAccessor: ...
@overload
def zoom(
    obj: pd.DataFrame | DataFrameGroupBy[Any, Any] | Resampler[pd.DataFrame],
) -> _FrameAccessor: ...
@overload
def zoom(
    obj: pd.Series[Any] | SeriesGroupBy[Any, Any] | Resampler[pd.Series[Any]],
) -> _SeriesAccessor: ...
@overload
def zoom(obj: _Table) -> _FrameAccessor: ...
@overload
def zoom(obj: _Column) -> _SeriesAccessor: ...
"""


def calls(owner):
    """Return the public functions of the package or of a class."""
    found = inspect.getmembers(owner, inspect.isfunction)
    return {name: each for name, each in found if name[0] != "_" and each is not pdzoom.zoom}


def choices(call, keyword):
    """Return the words that a keyword of this call takes, if it takes only certain ones."""
    name = _MAPPED.get(call, call.removesuffix("_map").removesuffix("_mask"))
    if keyword == "method":
        if name == "significant":
            return ["conditional", "fcr"]
        return answering(QUESTIONS[name].corrected_as) + ["fcr"] * (call == "plot")
    if keyword == "best" and name in QUESTIONS and QUESTIONS[name].paired:
        return ["max", "min"]
    return CHOICES.get(keyword)


def _annotations(owner, name):
    """Gather the annotations from wherever the call's parameters are declared."""
    question = getattr(pdzoom.Candidates, name, None)
    found = {each.name: each.type for each in fields(Description)}
    found |= {key: each.__forward_arg__ for key, each in RankedOptions.__annotations__.items()}
    if question and hasattr(owner, "_read"):
        found |= owner._read.__annotations__
    return found | (question or getattr(owner, name)).__annotations__


def _parameter(call, parameter, annotation):
    if words := choices(call, parameter.name):
        parts = (_BESIDES[parameter.name] if annotation == "Any" else annotation).split(" | ")
        parts[parts.index("str")] = f"Literal{json.dumps(words)}"
        annotation = " | ".join(parts)
    default = "" if parameter.default is Parameter.empty else f" = {parameter.default!r}"
    return f"{parameter.name}: {annotation}{default}".replace("'", '"')


def _forms(owner, name):
    """Yield the call's parameters and annotations, and then those of its short forms.

    On an accessor, a name ends the question's own arguments, as in ``identity_set("acc")``.
    """
    parameters = dict(inspect.signature(getattr(owner, name)).parameters)
    parameters.pop("self", None)
    annotations = _annotations(owner, name)
    yield list(parameters.values()), annotations
    if not (hasattr(owner, "_read") and hasattr(pdzoom.Candidates, name)):
        return
    first = list(inspect.signature(owner._read).parameters)[2]
    for own in reversed(list(parameters)[: list(parameters).index(first)]):
        if parameters[own].default is not Parameter.empty:
            parameters[own] = parameters[own].replace(kind=Parameter.KEYWORD_ONLY)
            form = parameters | {first: parameters[first].replace(default=Parameter.empty)}
            before = list(form)[: list(form).index(own)]
            form |= {key: form[key].replace(default=Parameter.empty) for key in before}
            ordered = sorted(form.values(), key=lambda each: each.kind)
            yield ordered, annotations | {first: "str | tuple[Hashable, ...]"}


def _definition(owner, name):
    forms, lines = list(_forms(owner, name)), []
    for parameters, annotations in forms:
        parts = [_parameter(name, each, annotations[each.name]) for each in parameters]
        by_position = sum(each.kind is not Parameter.KEYWORD_ONLY for each in parameters)
        parts[by_position:by_position] = ["*"] * (by_position < len(parts))
        parts[:0] = ["self"] * inspect.isclass(owner)
        # Lines break only between parameters.
        joined = ", ".join(part.replace(" ", "\0") for part in parts)
        wrapped = textwrap.indent(textwrap.fill(joined, 92, break_long_words=False), "    ")
        lines += ["@overload"] * (len(forms) > 1)
        lines += [f"def {name}(", wrapped.replace("\0", " "), f") -> {annotations['return']}:"]
        if hasattr(owner, "_read"):
            # Editors find the other docstrings in the source, under the same names.
            lines.append(f'    """{inspect.getdoc(getattr(owner, name)).splitlines()[0]}"""')
        else:
            lines[-1] += " ..."
    return "\n".join(lines)


def text():
    """Return the stub."""
    parts = [_HEAD.format(names=json.dumps(pdzoom.__all__)).rstrip()]
    parts += [_definition(pdzoom, name) for name in calls(pdzoom)]
    for title, owner in CLASSES.items():
        body = "\n".join(_definition(owner, name) for name in calls(owner))
        parts.append(f"class {title}:\n{textwrap.indent(body, '    ')}")
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PATH.write_text(text())
