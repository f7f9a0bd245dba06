"""A record behaves as a frozen dataclass does, but for assignment."""

from dataclasses import dataclass, field, replace

import pytest

from pdzoom.core.numerics.records import record


@pytest.mark.parametrize("decorator", [record(), dataclass(frozen=True)])
def test_records_are_compared_and_shown_by_their_fields(decorator):
    @decorator
    class Point:
        x: int
        memo: dict = field(default_factory=dict, compare=False, repr=False)

    @decorator
    class Other(Point):
        pass

    point = Point(1, {"seen": True})
    assert len({point, Point(1), replace(point, x=2), Other(1)}) == 3
    assert repr(point).endswith("Point(x=1)")
