import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

from tests.helpers import ask, assert_same, ends, every_question, frame, quiet

rng = np.random.default_rng(0)
WIDE = pd.DataFrame(
    rng.normal(size=(12, 1)) + rng.normal([0, 0.5, 0.3, -9], 0.3, (12, 4)), columns=list("abcd")
)
LONG = WIDE.reset_index(names="unit").melt("unit", var_name="arm", value_name="y")


@every_question
def test_unbalanced_samples_give_means_with_their_own_t_tails(question):
    long = LONG.drop([0, 1, 2, 13]).sample(frac=1, random_state=0)
    summary = long.groupby("arm")["y"].agg(["mean", "sem", "count"])
    expected = ask(summary.zoom, question, dof=summary["count"] - 1)
    wide = long.pivot(index="unit", columns="arm", values="y")
    for arms in [
        long.zoom.from_samples("y", "arm"),
        wide.zoom.from_samples(),
        xr.DataArray(wide).zoom.from_samples("unit"),
    ]:
        result = ask(arms, question)
        assert_same(result, expected)
        if question != "best_value":
            assert result["arm"].tolist() == expected.index.tolist()
            assert result.columns[:3].tolist() == ["arm", "estimate", "se"]


@pytest.mark.parametrize("joint", [False, True])
def test_groups(joint):
    both = pd.concat([LONG.assign(g="q"), LONG.assign(g="p", y=-LONG["y"], unit=LONG["unit"] + 50)])
    options = {"value": "y", "candidate": "arm", "unit": "unit", "joint": joint}
    apart = pd.concat(one.zoom.from_samples(**options).winner() for _, one in both.groupby("g"))
    wide = pd.concat([WIDE.assign(g="q"), (-WIDE).assign(g="p")])
    for arms in [
        both.zoom.from_samples(by="g", **options),
        both.groupby("g").zoom.from_samples(**options),
        wide.zoom.from_samples(by="g", joint=joint),
    ]:
        assert_same(arms.winner(), apart)
        assert arms.winner().iloc[:, :2].to_numpy().tolist() == [["p", "d"], ["q", "b"]]
        assert arms.best_value()["g"].tolist() == ["p", "q"]


def test_joint_gains_on_shared_units_and_is_the_same_in_every_layout():
    joint = WIDE.zoom.from_samples(joint=True).winner()
    shuffled = LONG.sample(frac=1, random_state=0)
    assert_same(shuffled.zoom.from_samples("y", "arm", unit="unit", joint=True).winner(), joint)
    assert_same(xr.DataArray(WIDE).zoom.from_samples("dim_0", joint=True).winner(), joint)
    assert np.ptp(ends(joint)) < 0.95 * np.ptp(ends(WIDE.zoom.from_samples().winner()))
    assert joint["ci_lower"].item() < joint["naive_lower"].item()


def test_copies_of_one_candidate_need_only_its_t_interval():
    copies = pd.DataFrame(np.tile(WIDE[["a"]], 30))
    expected = stats.ttest_1samp(WIDE["a"], 0).confidence_interval()
    result = ends(copies.zoom.from_samples(joint=True, skew=False).winner())
    assert_allclose(result - WIDE["a"].mean(), np.array(expected) - WIDE["a"].mean(), rtol=0.015)


def test_joint_forms_no_square_matrix():
    samples = xr.DataArray(np.random.default_rng(0).normal(size=(10, 20_000)))
    tracemalloc.start()
    result = samples.zoom.from_samples("dim_0", joint=True).winner(draws=500)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result["n_contenders"].item() > 15_000
    assert peak < 20_000**2 / 4


def test_bounds_give_an_interval_even_for_one_observation():
    scores = pd.DataFrame({"a": np.tile([2.0, 6.0], 100)})
    # With one sample, its weight against the bound is uniform.
    alone = ends(scores[:1].zoom.from_samples(bounds=(0, 10)).winner())
    assert_allclose(alone, [0.025 * 2, 10 - 0.025 * 8], rtol=1e-3)
    for data in (scores, xr.DataArray(scores)):
        with pytest.raises(ValueError, match=r"outside bounds=\(0.0, 5.0\).*6"):
            data.zoom.from_samples(*getattr(data, "dims", ())[:1], bounds=(0, 5))


def test_one_observation_is_an_error_unless_dropped():
    lone = pd.concat([LONG, pd.DataFrame({"unit": [0], "arm": ["e"], "y": [9.0]})])
    with pytest.raises(ValueError, match=r"no standard error for 'e'.*one observation"):
        lone.zoom.from_samples("y", "arm")
    dropped = lone.zoom.from_samples("y", "arm", missing="drop")
    assert_same(dropped.winner(), WIDE.zoom.from_samples().winner())


@quiet
def test_constant_samples_have_an_error_of_exactly_zero():
    wide = pd.DataFrame({"a": [0.1] * 7, "b": 1e9 + np.arange(7)})
    for arms in (wide.zoom.from_samples(), xr.DataArray(wide).zoom.from_samples("dim_0")):
        assert_allclose(arms.to_frame()["se"], [0, stats.sem(np.arange(7))], rtol=1e-12)


@every_question
@pytest.mark.parametrize("joint", [False, True])
def test_no_samples_give_no_rows(question, joint):
    usual = ask(LONG.zoom.from_samples("y", "arm"), question)
    result = ask(LONG[:0].zoom.from_samples("y", "arm", unit="unit", joint=joint), question)
    assert result.empty
    assert result.columns.equals(usual.columns)
    assert ask(WIDE[:0].zoom.from_samples(joint=joint), question).empty


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pd.concat([LONG, LONG[3:4]]), {"unit": "unit"}, "pair is repeated in row 3.*average"),
        (LONG, {"joint": True}, "needs unit="),
        (LONG.assign(arm=LONG["arm"].mask(LONG.index == 5)), {}, "candidate is missing in row 5"),
        (LONG.assign(y=LONG["y"].mask(LONG.index == 5, np.inf)), {}, "infinite in row 5"),
        (LONG, {"bounds": (1, 0)}, "low < high"),
        (LONG, {"bounds": (-99, 99), "joint": True}, "cannot be given with bounds"),
    ],
)
def test_bad_samples(data, options, message):
    with pytest.raises(ValueError, match=message):
        data.zoom.from_samples("y", "arm", **options)


def test_long_data_taken_for_wide_is_told_apart():
    with pytest.raises(ValueError, match=r"from_samples\(value, candidate\)"):
        LONG.zoom.from_samples()
    with pytest.raises(TypeError, match="pass both"):
        frame([1, 2]).zoom.from_samples("estimate")


@quiet
def test_memory_follows_the_number_of_observations():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"who": np.arange(30_000).repeat(5), "y": rng.normal(size=150_000)})
    data["unit"] = (rng.integers(75_000, size=30_000).repeat(5) + data.index % 5) % 75_000
    tracemalloc.start()
    best = data.zoom.from_samples("y", "who", unit="unit", joint=True).winner(draws=500)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert best["estimate"].item() == pytest.approx(data.groupby("who")["y"].mean().max())
