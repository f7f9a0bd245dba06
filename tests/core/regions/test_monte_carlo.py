import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import pdzoom
from tests import reference
from tests.helpers import (
    EXPECTED,
    ask,
    both_tests,
    ends,
    equicorrelated,
    every_question,
    frame,
    quiet,
)


@pytest.mark.parametrize("case", EXPECTED["joint"])
def test_reference_answers(case):
    zoom, size = frame(case["estimate"], case["se"]).zoom, len(case["estimate"])
    # A diagonal matrix would be recognised and never simulated.
    cov = equicorrelated(size, case["correlation"] or 1e-9)
    assert_allclose(ends(zoom.winner(cov=cov, alpha=case["alpha"])), case["interval"], atol=0.03)
    for exact in ("independent", np.eye(size)) if case["correlation"] == 0 else ():
        result = zoom.winner(cov=exact, alpha=case["alpha"])
        assert_allclose(ends(result), case["interval"], atol=1e-6)


def one_factor(se, weight, correlation):
    """Return the exact S of equally correlated errors, by quadrature over their common part."""
    nodes = np.linspace(-9, 9, 361)
    mass = np.exp(-0.5 * nodes**2)
    common, own = correlation**0.5 * nodes[:, None], (1 - correlation) ** 0.5

    def bound(z):
        z = np.maximum(z, 0) * weight / se
        outside = (reference.normal((z - common) / own) + reference.normal((z + common) / own)) / 2
        return 1 - mass @ (1 - outside).prod(axis=1) / mass.sum()

    return bound


@both_tests
@pytest.mark.parametrize("size", [6, 90])
def test_every_question_matches_quadrature(size, adaptive):
    rng = np.random.default_rng(size)
    x, se = rng.normal(0, 4, size), np.exp(rng.normal(0, 0.4, size))
    weight = se if adaptive else np.ones(size)
    bound = one_factor(se, weight, 0.7)
    arms = pdzoom.from_arrays(x, cov=equicorrelated(size, 0.7) * np.outer(se, se))
    options = {"alpha": 0.1, "adaptive": adaptive, "draws": 200_000}
    _, winner, best, everyone = reference.answers(x, weight, bound, 0.1)
    assert_allclose(ends(arms.winner(**options)) - x.max(), winner - x.max(), rtol=0.01)
    assert_allclose(ends(arms.best_value(**options)) - x.max(), best - x.max(), rtol=0.01)
    everyone = reference.boxed(everyone, x, se, 0.1) if adaptive else everyone
    near = ends(arms.near_winners(**options).sort_index())
    assert_allclose(near - x[:, None], everyone - x[:, None], rtol=0.01)
    top = arms.top_k(3, **options)
    radius = reference.largest_radius(x, weight, bound, 0.1, 3)
    assert_allclose(top["ci_upper"] - top["estimate"], radius * weight[top.index], rtol=0.01)
    widest = reference.active_radius(one_factor(se, se, 0.7), 0 * x, 0.1) * se[x.argmax()]
    reach = arms.winner(method="simultaneous", **options)["ci_upper"] - x.max()
    assert_allclose(reach, widest, rtol=0.01)


@pytest.mark.parametrize("size", [2, 50, 2500])
def test_perfect_correlation_needs_no_correction(size):
    signs = np.resize([1.0, -1.0], size)
    result = frame(np.zeros(size)).zoom.winner(cov=np.outer(signs, signs), draws=40_000)
    assert_allclose(ends(result), [-1.96, 1.96], rtol=0.02)


@pytest.mark.parametrize(
    ("x", "correlation", "alpha", "dof"),
    [
        ([0, 0], 0.999, 0.05, None),
        ([0, 0], 0.999, 0.3, None),
        ([0, 0, 0], 0.99, 0.01, None),
        ([0, 0, 0], 0.9, 0.1, 8),
        ([0] + [-10.3] * 9, 0.5, 0.1, None),
    ],
)
def test_default_draws_keep_the_error_under_half_a_percent(x, correlation, alpha, dof):
    arms = pdzoom.from_arrays(x, cov=equicorrelated(len(x), correlation), dof=dof)
    radii = np.array([-arms.winner(alpha=alpha, rng=seed)["ci_lower"].item() for seed in range(40)])
    assert 0 < radii.std(ddof=1) / radii.mean() < 0.005


@every_question
def test_the_same_call_gives_the_same_answer_and_leaves_global_state_alone(question):
    zoom, cov = frame([1, 2, 2.5, 0]).zoom, equicorrelated(4, 0.8)
    before = np.random.get_state()[1:3]  # noqa: NPY002
    pd.testing.assert_frame_equal(ask(zoom, question, cov=cov), ask(zoom, question, cov=cov))
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


def test_rng_chooses_the_draws():
    arms = pdzoom.from_arrays([1, 2, 2.5], cov=equicorrelated(3, 0.8))
    seeds = [0, 1, None, np.random.default_rng(5), np.random.default_rng(5)]
    lower = [arms.winner(rng=rng)["ci_lower"].item() for rng in seeds]
    assert lower[3] == lower[4]
    assert len(set(lower)) == 4


@quiet
@pytest.mark.parametrize("draws", [1, 10, 100, None])
def test_it_never_exceeds_the_union_bound(draws):
    zoom = frame([1, 2, 2.5, -3]).zoom
    low, high = ends(zoom.winner())
    for seed in range(10):
        joint = ends(zoom.winner(cov=equicorrelated(4, 0.01), draws=draws, rng=seed))
        assert low <= joint[0] <= 2.5 - stats.norm.isf(0.025) + 1e-12
        assert joint[1] <= high


def test_an_alpha_that_needs_too_many_draws_is_refused():
    with pytest.raises(ValueError, match=r"draws, more than the limit.*union bound"):
        frame([1, 2]).zoom.winner(cov=equicorrelated(2, 0.5), alpha=1e-9)


def test_too_many_left_after_screening_are_refused_and_screened_ones_are_not(monkeypatch):
    # At the real limit the matrix alone takes 800 MB.
    assert pdzoom.core.noise.gaussian.DENSE_LIMIT == 10_000
    monkeypatch.setattr(pdzoom.core.noise.gaussian, "DENSE_LIMIT", 100)
    cov = equicorrelated(101, 0.5)
    with pytest.raises(ValueError, match=r'101 candidates are left.*cov="independent".*joint=True'):
        frame(np.zeros(101)).zoom.winner(cov=cov)
    assert frame(-30.0 * np.arange(101)).zoom.winner(cov=cov)["n_contenders"].item() == 1


@pytest.mark.parametrize("question", ["winner", "shortlist", "ranks"])
def test_too_few_draws_warn(question):
    ask = getattr(pdzoom.from_arrays([1, 2, 3], cov=equicorrelated(3, 0.5)), question)
    with pytest.warns(pdzoom.ZoomWarning, match="draws=499 is too few.*at least 500"):
        ask(draws=499)
    assert len(ask(draws=500))


@quiet
def test_the_radius_is_the_right_order_statistic():
    """With 19 draws at α = 0.1 it is the second largest, which is exceeded 1 time in 10."""
    arms = pdzoom.from_arrays(np.zeros(50), cov=equicorrelated(50, 0.9))
    bound, options = one_factor(np.ones(50), 1.0, 0.9), {"method": "simultaneous", "draws": 19}
    radii = [arms.winner(alpha=0.1, rng=seed, **options)["ci_upper"].item() for seed in range(300)]
    assert np.mean([bound(np.full(50, radius)) for radius in radii]) < 0.11


def test_groups_share_a_radius_only_if_they_share_their_law():
    cov = linalg.block_diag(equicorrelated(20, 0.99), equicorrelated(20, 0.01))
    result = frame(np.zeros(40), g=np.arange(40) // 20).zoom.winner(
        by="g", cov=cov, method="simultaneous"
    )
    assert_allclose(result["ci_upper"].iloc[1], stats.norm.isf((1 - 0.95**0.05) / 2), rtol=0.01)


def paired_radius(samples):
    arms = pd.DataFrame(samples).zoom.from_samples(joint=True, skew=False)
    best = arms.winner(method="simultaneous")
    return ((best["ci_upper"] - best["estimate"]) / best["se"]).item()


def test_candidates_that_are_not_drawn_pay_by_the_union_bound():
    # Ten copies of one series spend as much as one does. Four others each lack another unit.
    samples = np.random.default_rng(0).normal(size=(200, 5)).repeat([10, 1, 1, 1, 1], axis=1)
    samples[range(4), range(10, 14)] = np.nan
    assert_allclose(paired_radius(samples), stats.t.isf(0.025 / 5, 199), rtol=0.01)


def test_rotations_have_the_samples_degrees_of_freedom():
    # Two of five units' residual directions, at a right angle: their caps never overlap.
    samples = linalg.helmert(5)[:2].T.repeat(10, axis=1)
    assert_allclose(paired_radius(samples), stats.t.isf(0.025 / 2, 4), rtol=0.02)
