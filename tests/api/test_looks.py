"""Repeated looks at data that grow."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import pdzoom

TABLE = pd.DataFrame({"estimate": [3.0, 2.5, 0.0, -1.0], "se": 0.5, "g": list("aabb")})


@pytest.mark.parametrize(("looks", "reach"), [(5, 2.58), (21, 3.04), (100, 3.48)])
def test_one_candidate_gets_bonferronis_value_over_the_looks(looks, reach):
    row = pdzoom.from_arrays([0.0], 1.0).winner(looks=looks).iloc[0]
    assert row["ci_upper"] == pytest.approx(reach, abs=0.005)
    assert row["naive_upper"] == pytest.approx(stats.norm.isf(0.025))


@pytest.mark.parametrize("question", ["winner", "near_winners", "shortlist", "ranks", "summary"])
def test_looks_split_alpha_and_are_recorded(question):
    ask = getattr(TABLE.zoom, question)
    found = ask(by="g", familywise=True, alpha=0.1, looks=8)
    expected = ask(by="g", alpha=0.1 / 16)
    kept = [name for name in found if not name.startswith("naive")]
    pd.testing.assert_frame_equal(found[kept], expected[kept])
    assert (found.attrs["alpha"], found.attrs["looks"]) == (0.1, 8)
    assert "looks" not in expected.attrs


def test_lazy_maps_split_alpha_too():
    array = xr.DataArray([[3.0, 2.5], [0.0, 1.0]], dims=["g", "arm"]).chunk(g=1)
    found = array.zoom.winner_map(se=1, dim="arm", looks=5)
    expected = array.zoom.winner_map(se=1, dim="arm", alpha=0.01)
    xr.testing.assert_allclose(found["ci_lower"], expected["ci_lower"])
    assert found.attrs["looks"] == 5


def test_a_daily_look_at_an_a_a_test_seldom_finds_a_winner():
    days = np.arange(1, 22)[:, None]
    means = np.random.default_rng(0).normal(size=(1000, 21, 2)).cumsum(axis=1) / days
    arms = xr.DataArray(means, dims=["run", "day", "arm"])
    described = {"se": xr.DataArray(days[:, 0] ** -0.5, dims="day"), "dim": "arm"}

    def false_winners(**options):
        listed = arms.zoom.shortlist_mask(**described, cov="independent", **options)
        return float((~listed.isel(arm=0)).any("day").mean())

    assert false_winners() > 0.15
    assert false_winners(looks=21) < 0.05


@pytest.mark.parametrize("looks", [0, -1, 2.5, True, "3", None, 10**13])
def test_looks_must_be_a_count(looks):
    with pytest.raises((TypeError, ValueError), match="looks must be"):
        TABLE.zoom.winner(looks=looks)
