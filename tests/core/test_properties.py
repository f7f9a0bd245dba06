import numpy as np
import pandas as pd
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from tests.helpers import ENDS, QUESTIONS, ask, assert_same, ends, frame, quiet

pytestmark = quiet
quick = settings(max_examples=60)


@st.composite
def contests(draw):
    """Estimates with no ties; the sizes, spreads and inequality of errors vary widely."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    size, spread = draw(st.integers(1, 25)), draw(st.sampled_from([0.1, 2, 6, 30]))
    se = np.exp(rng.normal(0, draw(st.sampled_from([0, 0.3, 2])), size))
    return frame(rng.normal(0, spread, size), se, g=rng.integers(3, size=size))


questions = st.sampled_from([name for name in QUESTIONS if name != "compare"])
intervals = st.sampled_from(["winner", "top_k", "near_winners", "best_value"])
noises = st.sampled_from([{}, {"cov": "independent"}, {"dof": 4}, {"tail": "subgaussian"}])
corrections = st.fixed_dictionaries(
    {"adaptive": st.booleans(), "method": st.sampled_from(["zoom", "stepdown", "simultaneous"])}
)
options = st.builds(dict.__or__, noises, corrections)


def assert_contains(outer, inner):
    outer, inner = np.atleast_2d(outer, inner)
    slack = 1e-9 * (1 + np.abs(inner))
    assert ((outer - inner) * [1, -1] <= slack).all()


@quick
@given(contests(), intervals, options, st.floats(-1e3, 1e3), st.floats(1e-3, 1e3))
def test_shifting_and_scaling_carry_over(data, question, options, shift, factor):
    moved = frame(factor * data["estimate"] + shift, factor * data["se"])
    back = (ends(ask(moved.zoom, question, **options)) - shift) / factor
    assert_allclose(back, ends(ask(data.zoom, question, **options)), rtol=1e-6, atol=1e-6)


@quick
@given(contests(), questions, options)
def test_row_order_does_not_matter(data, question, options):
    shuffled = data.sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(
        ask(shuffled.zoom, question, **options), ask(data.zoom, question, **options), rtol=1e-9
    )


@quick
@given(contests(), questions, options)
def test_min_mirrors_max(data, question, options):
    mirrored = ask(frame(-data["estimate"], data["se"]).zoom, question, best="min", **options)
    plain = ask(data.zoom, question, **options)
    assert mirrored.index.equals(plain.index)
    if "ci_lower" in plain:
        assert_allclose(-mirrored[ENDS[::-1]], plain[ENDS])


@quick
@given(contests(), st.integers(1, 4), st.floats(1e-6, 0.9))
def test_zoom_lies_between_naive_and_bonferroni(data, k, alpha):
    top = data.zoom.top_k(k, alpha=alpha)
    x, se = top[["estimate"]].to_numpy(), top[["se"]].to_numpy() * [-1, 1]
    assert_contains(top[ENDS], x + se * stats.norm.isf(alpha / 2))
    assert_contains(x + se * stats.norm.isf(alpha / 2 / len(data)), top[ENDS])


@quick
@given(contests(), intervals, noises)
def test_stepdown_contains_the_basic_zoom_interval(data, question, noise):
    assert_contains(
        ends(ask(data.zoom, question, method="stepdown", **noise)),
        ends(ask(data.zoom, question, adaptive=False, **noise)),
    )


@quick
@given(contests(), intervals, options, st.floats(1e-4, 0.5), st.floats(0.01, 0.99))
def test_a_smaller_alpha_gives_a_wider_answer(data, question, options, alpha, share):
    wide, narrow = ({"alpha": level, **options} for level in (alpha * share, alpha))
    assert_contains(
        ends(ask(data.zoom, question, **wide)), ends(ask(data.zoom, question, **narrow))
    )
    assert set(data.zoom.identity_set(**narrow).index) <= set(data.zoom.identity_set(**wide).index)


@quick
@given(contests(), questions, options)
def test_by_equals_one_call_per_group(data, question, options):
    apart = pd.concat(ask(one.zoom, question, **options) for _, one in data.groupby("g"))
    assert_same(ask(data.zoom, question, by="g", **options), apart)


@quick
@given(contests(), questions, options)
def test_a_frame_and_an_array_agree(data, question, options):
    x, se = (xr.DataArray(data[name].to_numpy(), dims="arm") for name in ("estimate", "se"))
    result, expected = ask(x.zoom, question, se=se, **options), ask(data.zoom, question, **options)
    assert result.index.tolist() == expected.index.tolist()
    assert_same(result, expected)


@quick
@given(contests(), options)
def test_the_questions_agree_with_each_other(data, options):
    winner, near = data.zoom.winner(**options), data.zoom.near_winners(**options)
    members = data.zoom.identity_set(**options)
    assert_allclose(ends(data.zoom.top_k(1, **options)), ends(winner))
    assert_allclose(ends(near[:1]), ends(winner))
    assert members["rank"].equals(near.loc[near["contender"], "rank"])
    assert winner["n_contenders"].item() == len(members)
    pd.testing.assert_frame_equal(data.zoom.near_winners(2, **options), near[:2])
