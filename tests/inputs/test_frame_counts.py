import itertools

import mpmath
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.helpers import ask, both_tests, ends, every_question


def counts(hits, trials, **options):
    return pd.DataFrame({"hits": hits, "n": trials}).zoom.from_counts("hits", "n", **options)


@pytest.mark.parametrize(("hits", "trials"), [(0, 20), (1, 2000), (19, 20), (20, 20), (1, 1)])
def test_a_lone_rate_has_the_clopper_pearson_interval(hits, trials):
    exact = stats.binomtest(hits, trials).proportion_ci()
    for best in ("max", "min"):
        result = counts([hits], trials).winner(best=best)
        assert_allclose(ends(result), exact, atol=1e-10)
        assert_allclose(result[["naive_lower", "naive_upper"]].iloc[0], exact, atol=1e-10)


def test_tied_rates_have_bonferronis_interval():
    exact = stats.binomtest(30, 100).proportion_ci(1 - 0.05 / 8)
    assert_allclose(ends(counts([30] * 8, 100).winner()), exact)


@every_question
@both_tests
@pytest.mark.parametrize("best", ["max", "min", "abs"])
def test_results_are_rates_around_the_estimate(question, adaptive, best):
    arms = counts([0, 8, 4990, 1, 0], [3, 8, 5000, 2000, 0])
    result = ask(arms, question, adaptive=adaptive, best=best)
    assert result["estimate"].iloc[0] == (best != "min")
    if "ci_lower" in result:
        ordered = result.assign(zero=0, one=1)[["zero", "ci_lower", "estimate", "ci_upper", "one"]]
        assert (np.diff(ordered) >= 0).all()


@both_tests
@pytest.mark.parametrize("best", ["max", "min"])
def test_exact_coverage_over_all_outcomes(adaptive, best):
    trials = np.array([3, 8, 60])
    outcomes = np.array(list(itertools.product(*(range(n + 1) for n in trials))))
    runs = np.arange(len(outcomes)).repeat(3)
    arms = counts(outcomes.ravel(), np.tile(trials, len(outcomes)), by=runs, cov="independent")
    options = {"alpha": 0.2, "adaptive": adaptive, "best": best}
    near = arms.near_winners(**options).sort_index()
    low, high = ends(near).T.reshape(2, -1, 3)
    member, value = near["contender"].to_numpy().reshape(-1, 3), ends(arms.best_value(**options))
    for rates in map(np.array, itertools.product([0.01, 0.2, 0.5, 0.9, 0.99], repeat=3)):
        top = getattr(rates, best)()
        right = ((low <= rates) & (rates <= high) & (member | (rates != top))).all(axis=1)
        right &= (value[:, 0] <= top) & (top <= value[:, 1])
        assert stats.binom.pmf(outcomes, trials, rates).prod(axis=1) @ right >= 0.8


@pytest.mark.parametrize(
    ("hits", "trials", "message"),
    [
        ([1, -1], 5, "'hits' is negative in row 1"),
        ([0.5, 1], 5, "'hits' is not a whole number in row 0.*not rates"),
        ([1, 1], [5, np.inf], "'n' is not a whole number"),
        ([6, 1], 5, "more successes than trials in row 0"),
        ([1, 1], [5, np.nan], 'successes but no trials in row 1.*missing="drop"'),
    ],
)
def test_counts_that_cannot_be(hits, trials, message):
    with pytest.raises(ValueError, match=message):
        counts(hits, trials)


@pytest.mark.parametrize("hits", [998, 999, 1000, 1001])
@pytest.mark.parametrize("trials", [1999, 10**4, 10**6, 10**9])
def test_limits_where_scipys_beta_quantile_fails(hits, trials):
    low, high = ends(pd.DataFrame({"k": [hits]}).zoom.from_counts("k", trials).winner())

    @mpmath.workdps(40)
    def at_most(count, rate):
        rate = mpmath.mpf(rate)
        terms = (
            mpmath.binomial(trials, k) * rate**k * (1 - rate) ** (trials - k)
            for k in range(count - 300, count + 1)
        )
        return float(mpmath.fsum(terms))

    np.testing.assert_allclose([1 - at_most(hits - 1, low), at_most(hits, high)], 0.025, rtol=1e-6)


def test_counts_may_carry_rounding():
    rates = pd.DataFrame({"k": [0.57 * 100, 0.29 * 100]}).zoom.from_counts("k", 100).to_frame()
    assert rates["estimate"].tolist() == [0.57, 0.29]
