import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pdzoom
from tests import reference
from tests.helpers import ENDS, EXPECTED, both_tests, ends, frame, paper_data, quiet


def assert_digits(actual, expected, se):
    """Agree to 1e-8 of a standard error, beyond the rounding to ten digits."""
    expected = np.asarray(expected)
    rounding = 0.5 * 10 ** (np.floor(np.log10(np.abs(expected))) - 9)
    assert (np.abs(np.asarray(actual) - expected) <= 1e-8 * se + rounding).all()


@both_tests
@pytest.mark.parametrize("case", EXPECTED["union"], ids=lambda case: case["name"])
def test_reference_answers(case, adaptive):
    x, se = case["estimate"], case["se"]
    if "file" in case:
        x, se = paper_data(case["file"])[[x, se]].to_numpy().T
    zoom, unit = frame(x, se).zoom, np.min(se)
    options = {"alpha": case["alpha"], "dof": case.get("dof"), "adaptive": adaptive}
    expected = case["adaptive" if adaptive else "not_adaptive"]
    winner = zoom.winner(**options)
    assert winner.index.tolist() == [expected["winner"]]
    assert winner["n_contenders"].item() == len(expected["identity_set"])
    assert_digits(ends(winner), expected["interval"], unit)
    assert_digits(ends(zoom.best_value(**options)), expected["best_value"], unit)
    assert sorted(zoom.identity_set(**options).index) == expected["identity_set"]
    if top := expected.get("top_k"):
        result = zoom.top_k(top["k"], **options)
        assert result.index.tolist() == top["rows"]
        assert_digits(ends(result).T, [top["lower"], top["upper"]], unit)
        assert sorted(zoom.identity_set(top["k"], **options).index) == top["identity_set"]
    if near := expected.get("near_winners"):
        everyone, result = np.array([near["lower"], near["upper"]]).T, zoom.near_winners(**options)
        if adaptive:
            tail = lambda z: 2 * stats.t.sf(z, case.get("dof") or np.inf)  # noqa: E731
            own = result[["estimate", "se"]].to_numpy().T
            everyone = reference.boxed(everyone, *own, case["alpha"], tail)
        assert_digits(ends(result), everyone, unit)


@both_tests
@pytest.mark.parametrize(
    ("name", "estimate", "se", "zoom", "bonferroni"),
    [
        ("torchvision.csv", "top1_acc", "top1_sigma", 3, 3),
        ("torchvision.csv", "top5_acc", "top5_sigma", 3, 4),
        ("chatbot_arena_win_rate.csv", "win_rate", "sigma", 6, 9),
        ("chatbot_arena_BT.csv", "BT_score", "sigma", 1, 2),
    ],
)
def test_identity_sets_of_the_paper(name, estimate, se, zoom, bonferroni, adaptive):
    board, options = paper_data(name).zoom, {"alpha": 0.1, "adaptive": adaptive}
    assert len(board.identity_set(estimate, se, **options)) == zoom
    assert len(board.identity_set(estimate, se, method="simultaneous", **options)) == bonferroni


def test_politeness_correlation():
    case = EXPECTED["politeness"]
    data = paper_data(case["file"])
    r = data.drop(columns="Politeness").corrwith(data["Politeness"])
    result = r.zoom.winner(se=(len(data) - 3) ** -0.5, scale="fisher_z", alpha=case["alpha"])
    assert result.index.tolist() == [case["winner"]]
    assert_allclose(result["estimate"], case["correlation"], rtol=1e-9)
    assert_allclose(ends(result), case["interval"], rtol=1e-9)


def accepted_values(rng, x, weight, bound, k):
    """Sample the test's region by random walks that never leave it, with steps of all sizes."""
    theta, seen = np.tile(x, (400, 1)), []
    aim = rng.normal(size=theta.shape) * (rng.random(theta.shape) < 0.5)
    aim[:100] = 0
    aim[:100, x.argmax()] = np.tile([-1, 1], 50)
    for _ in range(600):
        step = rng.normal(size=theta.shape) * (rng.random(theta.shape) < 0.5)
        trial = theta + step * weight * 10 ** rng.uniform(-2.5, 0.5, (len(theta), 1))
        # Each walker presses outwards in a direction of its own.
        onwards = ((trial - theta) * aim).sum(axis=1) >= 0
        moves = onwards & reference.accepts(trial, x, weight, bound, 0.1, k)
        theta[moves] = trial[moves]
        seen.append(trial[moves])
    return np.concatenate(seen)


@both_tests
@pytest.mark.parametrize("seed", range(8))
def test_every_accepted_value_is_inside_every_answer(seed, adaptive):
    rng = np.random.default_rng(seed)
    size, cov = 3 + seed % 3, "independent" if seed % 2 else None
    x, se = rng.normal(0, 4, size), np.exp(rng.normal(0, 0.6, size))
    weight = se if adaptive else np.full(size, se.max())
    bound = (reference.independent if cov else reference.union)(se, weight)
    arms, options = pdzoom.from_arrays(x, se, cov=cov), {"alpha": 0.1, "adaptive": adaptive}

    def assert_inside(values, result):
        assert (values >= result["ci_lower"].to_numpy() - 1e-9).all()
        assert (values <= result["ci_upper"].to_numpy() + 1e-9).all()

    for k in (2, 1):
        theta = accepted_values(rng, x, weight, bound, k)
        among_best = theta >= np.sort(theta, axis=1)[:, [-k]]
        assert set(among_best.any(axis=0).nonzero()[0]) <= set(
            arms.identity_set(k, **options).index
        )
        top = arms.top_k(k, **options)
        assert_inside(theta[:, top.index], top)
        assert among_best[:, top.index[top["certain"]]].all()
    near, winner = arms.near_winners(**options), arms.winner(**options)
    # The adaptive test also asks that everyone lies in the wide box.
    wide = (np.abs(x - theta) <= stats.norm.isf(1e-10 / 2 / size) * se).all(axis=1) | (not adaptive)
    assert_inside(theta[wide][:, near.index], near)
    assert_inside(theta.max(axis=1), arms.best_value(**options))
    own = theta[:, x.argmax()]
    assert_inside(own, winner)
    assert_allclose([own.min(), own.max()], ends(winner), atol=0.03 * np.ptp(ends(winner)))


NOISE = {
    "normal": ({}, reference.union, reference.normal),
    "independent": ({"cov": "independent"}, reference.independent, reference.normal),
    "t": ({"dof": 7}, reference.union, lambda z: 2 * stats.t.sf(z, 7)),
    "subgaussian": (
        {"tail": "subgaussian"},
        reference.union,
        lambda z: np.minimum(1, 2 * np.exp(-z * z / 2)),
    ),
    "chebyshev": (
        {"tail": "chebyshev", "cov": "independent"},
        reference.independent,
        lambda z: 1 / np.maximum(z * z, 1),
    ),
    "laplace": ({"tail": stats.laplace()}, reference.union, lambda z: np.exp(-z)),
}


def assert_plain_answers(data, stated, make_bound, tail, adaptive, alpha):
    options = {"alpha": alpha, "adaptive": adaptive, "by": "g", **stated}
    near, best = data.zoom.near_winners(**options).sort_index(), data.zoom.best_value(**options)
    top = data.zoom.top_k(3, **options)
    for g, one in data.groupby("g"):
        x, se = one["estimate"].to_numpy(), one["se"].to_numpy()
        weight = se if adaptive else np.ones_like(se)
        bound = make_bound(se, weight, tail)
        rivals, _, value, everyone = reference.answers(x, weight, bound, alpha)
        everyone = reference.boxed(everyone, x, se, alpha, tail) if adaptive else everyone
        assert near.loc[one.index, "contender"].to_numpy().nonzero()[0].tolist() == rivals.tolist()
        assert_allclose(near.loc[one.index, ENDS], everyone, rtol=1e-8, atol=1e-8)
        assert_allclose(best.loc[g, ENDS], value, atol=1e-8)
        radius = reference.largest_radius(x, weight, bound, alpha, min(3, len(x)))
        own = top[top["g"] == g]
        reach = (own["ci_upper"] - own["estimate"]) / (own["se"] if adaptive else 1)
        assert_allclose(reach, radius, rtol=1e-8)


@both_tests
@pytest.mark.parametrize("noise", NOISE)
def test_ragged_groups_match_the_plain_equations(noise, adaptive):
    rng = np.random.default_rng(1)
    g = rng.permutation(np.arange(8).repeat([1, 2, 3, 5, 8, 8, 12, 20]))
    data = frame(rng.normal(0, 8, len(g)), np.exp(rng.normal(0, 0.7, len(g))), g=g)
    assert_plain_answers(data, *NOISE[noise], adaptive, 0.05)


@pytest.mark.parametrize(("size", "spread"), [(3000, 8), (40_000, 30)])
def test_screened_and_tabulated_groups_match_the_plain_equations(size, spread):
    rng = np.random.default_rng(2)
    data = frame(rng.normal(0, spread, size), np.exp(rng.normal(0, 0.3, size)), g=0)
    assert_plain_answers(data, *NOISE["normal"], True, 0.05)


@pytest.mark.parametrize(("size", "spread"), [(300, 0.1), (1500, 10)])
def test_a_group_beyond_the_cache_matches_the_plain_equations(size, spread, monkeypatch):
    # The plain equations would take minutes on a group of the real size.
    for module in ("numerics.segments", "regions.union_bound"):
        monkeypatch.setattr(f"pdzoom.core.{module}.CACHED", 64)
    rng = np.random.default_rng(2)
    data = frame(rng.normal(0, spread, size), np.exp(rng.normal(0, 0.3, size)), g=0)
    assert_plain_answers(data, *NOISE["normal"], True, 0.05)


def test_the_cap_on_solved_contenders_only_widens(monkeypatch):
    rng = np.random.default_rng(5)
    arms = pdzoom.from_arrays(rng.normal(0, 8, (300, 30)), rng.uniform(0.5, 3, (300, 30)), axis=1)
    exact = ends(arms.best_value())[:, 1]
    monkeypatch.setattr("pdzoom.core.regions.upper_limit._MAX_SOLVED", 1)
    excess = ends(arms.best_value())[:, 1] - exact
    assert excess.min() > -1e-12
    assert excess.max() > 0.01


@pytest.mark.parametrize("noise", ["normal", "independent"])
@pytest.mark.parametrize("jitter", [0, 0.02])
def test_the_largest_of_three_roots_is_kept_across_the_jump(noise, jitter):
    stated, make_bound, _ = NOISE[noise]
    rng = np.random.default_rng(3)
    gaps = np.append(np.linspace(10, 10.5, 60), 4 * stats.norm.isf(0.005) + np.array([-1e-6, 1e-6]))
    x = -gaps[:, None] * (np.arange(10) > 0) + jitter * rng.normal(size=(len(gaps), 10))
    se = np.exp(jitter * rng.normal(size=x.shape))
    result = pdzoom.from_arrays(x, se, axis=1, **stated).winner(alpha=0.1)
    plain = [
        reference.largest_radius(row, own, make_bound(own, own), 0.1)
        for row, own in zip(x, se, strict=True)
    ]
    assert np.abs(np.diff(plain)).max() > 0.3
    assert_allclose((x[:, 0] - result["ci_lower"]) / se[:, 0], plain, rtol=1e-8)


def test_many_groups_are_answered_in_blocks_like_a_few():
    rng = np.random.default_rng(4)
    data = frame(rng.normal(0, 8, 150_000), rng.uniform(0.5, 2, 150_000))
    data["g"] = rng.integers(70_000, size=len(data))
    few = data[data["g"] % 997 == 0]
    expected = few.zoom.near_winners(by="g")
    pd.testing.assert_frame_equal(data.zoom.near_winners(by="g").loc[expected.index], expected)


def test_with_100_tied_candidates_naive_fails_and_zoom_covers():
    x = np.random.default_rng(0).standard_normal((2000, 100))
    result = pdzoom.from_arrays(x, 1.0, axis=1).winner()
    assert (result["naive_lower"] <= 0).mean() == pytest.approx(0.975**100, abs=0.02)
    covered = (result["ci_lower"] <= 0) & (result["ci_upper"] >= 0)
    assert covered.mean() >= 0.95


def test_largest_magnitude_keeps_signs_and_covers():
    theta = np.array([3.0, -3, 2.5, -2.5, 0.5, -0.5, 0, 12, -12])
    x = theta + np.random.default_rng(0).standard_normal((2000, 9))
    arms = pdzoom.from_arrays(x, 1.0, axis=1)
    near = arms.near_winners(best="abs", alpha=0.1)
    own = theta[near["dim_1"]]
    right = (near["ci_lower"] <= own) & (own <= near["ci_upper"])
    assert right.groupby(near["dim_0"]).all().mean() >= 0.9
    one, plain = frame([1, -10, 9]).zoom, frame([1, 10, 9]).zoom
    assert_allclose(ends(one.winner(best="abs")), -ends(plain.winner())[::-1])
    pd.testing.assert_frame_equal(one.best_value(best="abs"), plain.best_value())


@quiet
@both_tests
def test_a_known_value_is_a_point_and_spends_no_alpha(adaptive):
    zoom = frame([5, 4.5, 4.4], [0, 1, 1]).zoom
    assert ends(zoom.winner(adaptive=adaptive)).tolist() == [5, 5]
    reach = stats.norm.isf(0.05 / 4)
    assert_allclose(ends(zoom.top_k(3, adaptive=adaptive))[1], [4.5 - reach, 4.5 + reach])
    assert frame([1, 2, 2], 0.0).zoom.identity_set(adaptive=adaptive).index.tolist() == [1, 2]


def test_familywise_splits_alpha_but_not_the_naive_interval():
    zoom = frame([1, 2, 3, 9, 5, 6], g=list("aabbcc")).zoom
    family = zoom.winner(by="g", alpha=0.06, familywise=True)
    assert_allclose(ends(family), ends(zoom.winner(by="g", alpha=0.02)))
    assert_allclose(family["naive_upper"], family["estimate"] + stats.norm.isf(0.03))


def test_certain_needs_fewer_than_k_rivals_in_reach():
    assert frame([20, 10, 9.5, 0]).zoom.top_k(2)["certain"].tolist() == [True, False]


def test_an_active_runner_up_may_lie_as_low_as_the_noisiest_contender_allows():
    rng = np.random.default_rng(0)
    for _ in range(60):
        x, se = rng.normal(0, 6, 5), np.exp(rng.normal(0, 0.7, 5))
        everyone = reference.answers(x, se, reference.union(se, se), 0.05)[3]
        everyone = reference.boxed(everyone, x, se, 0.05)
        assert_allclose(ends(frame(x, se).zoom.near_winners().sort_index()), everyone, atol=1e-6)


@quiet
def test_near_winners_stay_within_the_wide_box():
    near = frame([10, 9.9, 0], [1, 0, 1]).zoom.near_winners()
    assert_allclose(near["ci_lower"].iloc[2], -stats.norm.isf(1e-9 * 0.05 / 2 / 3))
    pisa = paper_data("pisa_math.csv").set_index("country")
    colombia = pisa.zoom.near_winners(estimate="math_score", se="math_se").loc["Colombia"]
    assert 6.5 < (colombia["math_score"] - colombia["ci_lower"]) / colombia["math_se"] < 7.5


def test_the_solver_goes_on_where_the_bound_only_comes_close_to_alpha():
    x = [2.425671, 1.283196, 6.632584, 1.255163, -0.114037, -3.185611, 2.604231, 0.562528]
    se = [0.754071, 0.716648, 0.576349, 0.941841, 0.991272, 0.992938, 0.881752, 1.061102]
    data = frame([*x, -4.966404, -3.333693], [*se, 0.672361, 1.123577], g=0)
    assert_plain_answers(data, *NOISE["normal"], True, 0.05)
