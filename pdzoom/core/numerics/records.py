"""Dataclasses that are quick to define.

``dataclass(frozen=True)`` compiles six methods for each class, which for all of ours would be most
of the time of ``import pdzoom``. Here only ``__init__`` is compiled. Three others are written once,
and it is the type checker that refuses an assignment to a field.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

_Class = TypeVar("_Class")


def _compared(self: Any) -> tuple[Any, ...]:
    return type(self), *(getattr(self, each.name) for each in fields(self) if each.compare)


def _equal(self: Any, other: object) -> bool:
    return type(other) is type(self) and _compared(self) == _compared(other)


def _hash(self: Any) -> int:
    return hash(_compared(self))


def _repr(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(*, kw_only: bool = False) -> Callable[[type[_Class]], type[_Class]]:
    """Make a dataclass that is never changed, and is compared by its fields."""

    def define(cls: type[_Class]) -> type[_Class]:
        for name, method in {"__eq__": _equal, "__hash__": _hash, "__repr__": _repr}.items():
            setattr(cls, name, method)
        return dataclass(cls, eq=False, repr=False, kw_only=kw_only)

    return define
