import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pdzoom
from tests.helpers import ends, frame
from tests.reference import normal


def printed(gaps, alpha, upper):
    """Follow Algorithm 1 or 2 of the paper; infinite where the budget runs out."""
    budget = alpha
    for left, gap in zip(range(len(gaps), 0, -1), sorted(gaps, reverse=True), strict=True):
        if budget <= 0:
            break
        radius = stats.norm.isf(budget / left / 2)
        if gap <= (2 if upper else 4) * radius:
            return radius
        budget -= normal((gap + stats.norm.isf(alpha / 2) if upper else gap - radius) / 3)
    return np.inf


def test_it_follows_the_algorithms_with_the_largest_error():
    rng = np.random.default_rng(0)
    x, se = rng.normal(0, 12, (60, 15)), rng.uniform(1, 2, (60, 15))
    arms = pdzoom.from_arrays(x, se, axis=1)
    results = ends(arms.winner(method="stepdown")), ends(arms.top_k(2, method="stepdown"))[1::2]
    for row, unit, winner, second in zip(x, se.max(axis=1), *results, strict=True):
        low, high = (printed((row.max() - row) / unit, 0.05, upper) for upper in (False, True))
        assert_allclose(winner, row.max() + unit * np.array([-low, min(low, high)]))
        level = np.sort(row)[-2]
        radius = printed(np.maximum(level - row, 0) / unit, 0.05, False)
        assert_allclose(second, level + unit * np.array([-radius, radius]))


def test_all_get_the_heaviest_tail_of_their_group():
    arms = pdzoom.from_arrays([[0, 0, 0], [0, 0, 0]], 1, dof=[[50, 3, 9], [7, 50, 9]], axis=1)
    radius = stats.t.isf(0.05 / 6, [3, 7])
    assert_allclose(ends(arms.winner(method="stepdown")), np.outer(radius, [-1, 1]))


@pytest.mark.parametrize(("gap", "rivals"), [(6.6, 19), (5.3, 9)])
def test_where_the_printed_upper_rule_fails_the_lower_radius_stands(gap, rivals):
    gaps, bonferroni = np.array([0] + [gap] * rivals), stats.norm.isf(0.05 / (rivals + 1))
    assert printed(gaps, 0.1, upper=True) > bonferroni
    result = frame(-gaps).zoom.winner(method="stepdown", alpha=0.1)
    assert_allclose(ends(result), [-bonferroni, bonferroni])
