import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

from tests.helpers import ends, quiet

pytestmark = quiet


def samples(groups, units, size, correlation, spread):
    rng = np.random.default_rng(size)
    own, shared = rng.normal(size=(groups, units, size)), rng.normal(size=(groups, units, 1))
    values = correlation**0.5 * shared + (1 - correlation) ** 0.5 * own
    values = values * rng.lognormal(0, 0.3, size) + rng.normal(0, spread, (groups, 1, size))
    return xr.DataArray(values, dims=["g", "unit", "arm"])


def reach(result):
    return ends(result) - result[["estimate"]].to_numpy()


@pytest.mark.parametrize(
    ("question", "options"),
    [
        ("winner", {}),
        ("winner", {"adaptive": False}),
        ("top_k", {"k": 2}),
        ("winner", {"method": "simultaneous"}),
    ],
)
@pytest.mark.parametrize(
    ("size", "correlation", "skew"), [(2, 0.9, False), (5, 0.7, 1.0), (8, 0.8, False)]
)
def test_directions_agree_with_draws_of_the_errors(size, correlation, skew, question, options):
    array = samples(3, 25, size, correlation, 0.8)
    joint, union = (
        getattr(array.zoom.from_samples("unit", dim="arm", joint=each, skew=skew), question)
        for each in (True, False)
    )
    found = reach(joint(alpha=0.1, **options))
    assert_allclose(found, reach(joint(alpha=0.1, draws=150_000, **options)), rtol=0.015)
    assert (found / reach(union(alpha=0.1, **options))).min() < 0.98


@pytest.mark.parametrize("method", ["zoom", "anchored"])
@pytest.mark.parametrize(("size", "units"), [(3, 6), (9, 19), (20, 8), (20, 100)])
def test_larger_groups_and_fewer_units_agree_with_draws_too(size, units, method):
    arms = samples(1, units, size, 0.85, 0.2).zoom.from_samples(
        "unit", dim="arm", joint=True, skew=False
    )
    found, drawn = (reach(arms.winner(alpha=0.2, method=method, draws=n)) for n in (None, 80_000))
    assert_allclose(found, drawn, rtol=0.015)


@pytest.mark.parametrize("alpha", [0.05, 1e-7])
def test_copies_of_one_candidate_cost_nothing_at_any_level(alpha):
    values = np.random.default_rng(0).normal(size=(30, 1)).repeat(12, axis=1)
    result = (
        xr.DataArray(values).zoom.from_samples("dim_0", joint=True, skew=False).winner(alpha=alpha)
    )
    ratio = np.abs(reach(result)) / stats.t.isf(alpha / 2, 29) / result[["se"]].to_numpy()
    assert ((ratio >= 1 - 1e-6) & (ratio < 1.001)).all()


def on_a_circle(groups, gap):
    """Eight errors of rank 2. Rivals stray only where their neighbour, the leader, does too."""
    angles = np.linspace(0, 3, 8)
    noise = np.random.default_rng(0).normal(size=(groups, 20, 2)) @ [np.cos(angles), np.sin(angles)]
    values = 20**0.5 * noise - gap * np.append(0, np.linspace(0.9, 1.1, 7))
    array = xr.DataArray(values, dims=["g", "unit", "arm"])
    return array.zoom.from_samples("unit", dim="arm", joint=True, skew=False)


@pytest.mark.parametrize("adaptive", [True, False])
@pytest.mark.parametrize("gap", [0, 7, 11])
def test_idle_rivals_never_push_an_interval_inside_the_naive_one(gap, adaptive):
    result = on_a_circle(40, gap).winner(alpha=0.1, adaptive=adaptive)
    assert (np.abs(reach(result)) >= stats.t.isf(0.05, 19) * result[["se"]].to_numpy()).all()


@pytest.mark.parametrize("question", ["winner", "best_value"])
@pytest.mark.parametrize("gap", [7, 11])
def test_directions_agree_with_draws_where_rivals_are_idle(gap, question):
    ask = getattr(on_a_circle(4, gap), question)
    assert_allclose(reach(ask(alpha=0.1)), reach(ask(alpha=0.1, draws=150_000)), rtol=0.015)


def test_a_group_gets_the_same_answer_among_others_of_any_kind():
    array = samples(5, 25, 4, 0.7, 0.5)
    array[1, :, 0], array[2, 3:9], array[3, 2, 1], array[4, :, 2] = np.nan, np.nan, np.nan, 0.0
    read = {"dim": "arm", "joint": True, "skew": False}
    apart = [ends(one.zoom.from_samples("unit", **read).winner()) for one in array]
    assert_allclose(ends(array.zoom.from_samples("unit", **read).winner()), apart, rtol=1e-4)


def test_a_pair_whose_units_differ_gets_the_union_bound():
    array = samples(1, 30, 2, 0.9, 0)
    array[0, 0, 0] = np.nan
    joint, union = (array.zoom.from_samples("unit", joint=each).winner() for each in (True, False))
    assert_allclose(ends(joint), ends(union))
