import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import optimize, stats

import pdzoom
from tests import reference
from tests.helpers import ENDS, ends, equicorrelated, frame, paper_data, quiet

ANCHORED = {"method": "anchored", "alpha": 0.1}
X, SE = [0, -1, -3, -12, -30], [1, 0.5, 3, 1, 2]


@pytest.mark.parametrize(
    ("x", "se", "dof", "expected"),
    [
        ([0, 0], 1, None, [[-2.013358, 1.644854]]),
        ([0] * 100, 1, None, [[-3.300976, 1.644854]]),
        ([0] + [-10.5] * 9, 1, None, [[-1.718496, 1.644854]]),
        (X, SE, None, [[-2.182542, 1.644854]]),
        (X, SE, None, [[-2.158935, 1.959964], [-2.079467, -0.020018]]),
        (X, 1, 5, [[-3.412797, 2.015048]]),
    ],
)
def test_reference_answers(x, se, dof, expected):
    zoom = frame(x, se).zoom
    assert_allclose(zoom.top_k(len(expected), dof=dof, **ANCHORED)[ENDS], expected, atol=1e-6)
    if len(expected) == 1:
        assert_allclose(zoom.winner(dof=dof, **ANCHORED)[ENDS], expected, atol=1e-6)


class Bound:
    """A law of which only a bound on each side is known."""

    def __init__(self, side):
        self.sf, self.cdf = side, lambda z: side(-z)
        self.ppf = lambda level: -optimize.brentq(lambda z: side(z) - level, 0, 1e6, xtol=1e-14)


NOISE = {
    "normal": ({}, stats.norm()),
    "t": ({"dof": 4}, stats.t(4)),
    "subgaussian": ({"tail": "subgaussian"}, Bound(lambda z: np.exp(-z * z / 2))),
    "Cantelli": ({"tail": "chebyshev"}, Bound(lambda z: 1 / (1 + z * z))),
    "skewed": ({"tail": stats.gumbel_r()}, stats.gumbel_r()),
}


@pytest.mark.parametrize("cov", [None, "independent"])
@pytest.mark.parametrize("noise", NOISE)
def test_ragged_groups_match_the_plain_iteration(noise, cov):
    (stated, law), rng = NOISE[noise], np.random.default_rng(1)
    g = rng.permutation(np.arange(7).repeat([1, 2, 3, 5, 8, 12, 20]))
    data = frame(rng.normal(0, 10, len(g)), np.exp(rng.normal(0, 0.7, len(g))), g=g)
    for k in (1, 3):
        top = data.zoom.top_k(k, by="g", cov=cov, **stated, **ANCHORED)
        plain = [
            reference.anchored_ends(*one[["estimate", "se"]].to_numpy().T, law, 0.1, k, bool(cov))
            for _, one in data.groupby("g")
        ]
        assert_allclose(top[ENDS], np.vstack(plain), rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("jitter", [0, 0.02])
def test_the_largest_root_is_kept_across_the_jump(jitter):
    rng = np.random.default_rng(3)
    x = -np.linspace(12.5, 14.5, 21)[:, None] * (np.arange(1000) > 0)
    x, se = x + jitter * rng.normal(size=x.shape), np.exp(jitter * rng.normal(size=x.shape))
    plain = np.vstack(
        [reference.anchored_ends(*one, stats.norm, 0.1) for one in zip(x, se, strict=True)]
    )
    assert np.diff((x[:, 0] - plain[:, 0]) / se[:, 0]).min() < -0.5
    assert_allclose(ends(pdzoom.from_arrays(x, se, axis=1).winner(**ANCHORED)), plain, atol=1e-7)


@pytest.mark.parametrize("k", [1, 2])
@pytest.mark.parametrize("seed", range(6))
def test_every_accepted_value_is_inside_and_the_ends_are_nearly_reached(seed, k):
    rng, size, independent = np.random.default_rng(seed), 3 + seed % 2, seed % 3 == 0
    x, se = -np.sort(rng.normal(0, 4, size)), np.exp(rng.normal(0, 0.5, size))
    theta, seen = np.tile(x, (300, 1)), []
    # Each walker presses one candidate up or down.
    aim = np.eye(size)[np.arange(300) % size] * rng.choice([-1, 1], (300, 1))
    for _ in range(500):
        step = rng.normal(size=theta.shape) * (rng.random(theta.shape) < 0.5)
        trial = theta + step * se * 10 ** rng.uniform(-2, 0.7, (300, 1))
        moves = ((trial - theta) * aim).sum(axis=1) >= 0
        moves &= reference.anchored_accepts(trial, x, se, stats.norm, 0.1, k, independent)
        theta[moves] = trial[moves]
        seen.append(trial[moves])
    theta = np.concatenate(seen)
    top = frame(x, se).zoom.top_k(k, cov="independent" if independent else None, **ANCHORED)
    reached = np.column_stack([theta.min(axis=0), theta.max(axis=0)])[:k]
    slack = (reached - top[ENDS].to_numpy()) * [1, -1] / se[:k, None]
    assert slack.min() >= -1e-9
    assert slack.max() < 0.1
    assert (theta >= np.sort(theta, axis=1)[:, [-k]])[:, :k][:, top["certain"]].all()


@pytest.mark.parametrize("rival_se", [1.0, 3.0])
def test_certain_changes_where_a_rival_can_reach_the_lower_end(rival_se):
    x = np.column_stack([np.zeros(80), -np.linspace(1, 14, 80)])
    se = np.array([1, rival_se])
    top = pdzoom.from_arrays(x, se, axis=1).top_k(1, **ANCHORED)
    radius = -np.array([reference.anchored_ends(row, se, stats.norm, 0.1)[0, 0] for row in x])
    expected = -radius > x[:, 1] + rival_se * np.maximum(stats.norm.isf(0.05), 1.25 * radius)
    assert 0 < expected.sum() < 80
    assert top["certain"].tolist() == expected.tolist()


@pytest.mark.parametrize("best", ["max", "min"])
def test_counts_have_clopper_and_pearsons_ends(best):
    arms = pd.DataFrame({"hits": [12] * 5, "n": 40}).zoom.from_counts("hits", "n")
    # Five tied arms: all upper sides cost exp(−R²/2), and four lower sides exp(−(κR)²/2).
    level = optimize.brentq(lambda s: 5 * s + 4 * s ** (1.25**2) - 0.05, 0, 0.1, xtol=1e-15)
    low, high = (level, 0.05) if best == "max" else (0.05, level)
    expected = stats.beta.ppf(low, 12, 29), stats.beta.isf(high, 13, 28)
    assert_allclose(ends(arms.winner(best=best, **ANCHORED)), expected, rtol=1e-7)


def test_minima_use_the_other_side_of_a_skewed_law():
    x, se = np.array(X, float), np.array(SE, float)
    result = frame(-x, se).zoom.winner(best="min", tail=stats.gumbel_r(), **ANCHORED)
    assert_allclose(-ends(result)[::-1], reference.anchored_ends(x, se, stats.gumbel_l(), 0.1)[0])


def test_scales_and_maps():
    ratios = frame(np.exp(X), SE).zoom.winner(scale="log", **ANCHORED)
    assert_allclose(np.log(ends(ratios)), [-2.182542, 1.644854], atol=1e-6)
    array = xr.DataArray([[0.0, 0.0], [0.0, -50.0]], dims=["site", "arm"]).chunk(site=1)
    best = array.zoom.winner_map(se=1.0, dim="arm", **ANCHORED)
    assert_allclose(best["ci_lower"], [-2.013358, -1.644854], atol=1e-6)


def simulated_radius(errors):
    """Return R for tied candidates, of whom the first is the anchor, from draws of their errors."""
    return np.quantile(np.maximum(errors.max(axis=1), -errors[:, 1:].min(axis=1) / 1.25), 0.95)


@pytest.mark.parametrize("correlation", [0.9, -0.1])
def test_a_matrix_simulates_errors_with_their_signs(correlation):
    cov = equicorrelated(10, correlation)
    draws = np.random.default_rng(1).multivariate_normal(np.zeros(10), cov, 400_000)
    low, high = ends(pdzoom.from_arrays(np.zeros(10), cov=cov).winner(**ANCHORED))
    assert high == pytest.approx(stats.norm.isf(0.05))
    assert 0.995 < -low / simulated_radius(draws) < 1.02


def test_lifts_share_their_control():
    arms = frame(np.zeros(9), [2] + [1] * 8).zoom.versus(0, cov="independent")
    errors = np.random.default_rng(1).normal(size=(400_000, 9)) * ([2] + [1] * 8)
    low, high = ends(arms.winner(**ANCHORED)) / 5**0.5
    assert high == pytest.approx(stats.norm.isf(0.05))
    # Condition B costs its true chance, and C the sum of seven tails.
    highest = (errors[:, 1:] - errors[:, :1]).max(axis=1) / 5**0.5
    spent = (highest > -low).mean() + 7 * stats.norm.cdf(1.25 * low)
    assert spent == pytest.approx(0.05, abs=0.001)


def test_the_anchors_are_taken_to_have_the_lightest_tails():
    x, dof = np.array([0, -0.1, -0.2, -0.3]), np.array([3, 40, 4, 9.0])
    top = frame(x, f=dof).zoom.top_k(2, dof="f", **ANCHORED)
    assert_allclose(top[ENDS], reference.anchored_ends(x, np.ones(4), stats.t(dof), 0.1, 2))


def test_gaffkes_upper_end_is_uncorrected_only_for_a_sure_anchor():
    scores = pd.DataFrame(np.random.default_rng(0).beta(16, 4, (200, 5)))
    tied, clear = (
        each.zoom.from_samples(bounds=(0, 1)).winner(**ANCHORED).iloc[0]
        for each in (scores, scores * [1, 0.1, 0.1, 0.1, 0.1])
    )
    assert clear["ci_upper"] == pytest.approx(clear["naive_upper"])
    hoeffding = tied["estimate"] + np.sqrt(np.log(20) / 400)
    assert tied["naive_upper"] + 0.005 < tied["ci_upper"] <= hoeffding


@pytest.mark.parametrize(
    ("stated", "message"),
    [({"best": "abs"}, 'best="max"'), ({"tail": lambda z: np.exp(-z)}, "one-sided tails")],
)
def test_what_has_no_sides_is_refused(stated, message):
    with pytest.raises(ValueError, match=f'method="anchored" needs.*{message}'):
        frame(X).zoom.winner(**stated, **ANCHORED)


def test_those_behind_the_top_get_no_interval():
    with pytest.raises(ValueError, match=r'"anchored" does not answer near_winners'):
        frame(X).zoom.near_winners(**ANCHORED)


@quiet
@pytest.mark.parametrize(
    ("name", "estimate", "se"),
    [
        ("chatbot_arena_win_rate.csv", "win_rate", "sigma"),
        ("pisa_math.csv", "math_score", "math_se"),
    ],
)
def test_it_is_13_percent_shorter_on_real_tables(name, estimate, se):
    widths = paper_data(name).zoom.compare(estimate, se).set_index("correction")["width"]
    assert round(1 - widths["anchored"] / widths["zoom"], 2) == 0.13
