"""A confidence level is set by alpha, and whatever else looks like one says so."""

import pytest

import pdzoom
from tests.helpers import frame

DATA = frame([3, 1], k=[3, 1])
CALLS = {
    "frame": DATA.zoom.winner,
    "groupby": DATA.assign(g=1).groupby("g").zoom.shortlist,
    "series": lambda **options: DATA["estimate"].zoom.winner(se=1, **options),
    "array": lambda **options: DATA["estimate"].to_xarray().zoom.winner_map(se=1, **options),
    "dataset": DATA.to_xarray().zoom.winner,
    "from_arrays": lambda **options: pdzoom.from_arrays([3, 1], 1, **options),
    "candidates": pdzoom.from_arrays([3, 1], 1).winner,
    "from_counts": lambda **options: DATA.zoom.from_counts("k", 9, **options),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_every_word_for_a_level_points_to_alpha(call):
    words = "ci_level confidence_level confidence conf_level conf.level level conf confidenceLevel"
    for keyword in [*words.split(), "confidance_level", "coverage", "cl", "ci"]:
        for level in (0.99, 99):
            with pytest.raises((TypeError, ValueError), match=r"99%, pass alpha=0\.01") as caught:
                call(**{keyword: level})
            assert "Did you mean" not in str(caught.value)


def test_beside_ci_both_levels_are_named():
    with pytest.raises(TypeError, match=r"alpha=0\.1 .* in ci= is ci_level"):
        DATA.zoom.winner(ci=([2, 0], [4, 2]), confidence_level=0.9)
