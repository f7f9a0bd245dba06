import numpy as np
import pytest
from scipy import stats

import pdzoom
from tests.helpers import frame, paper_data

LIMITS = ["rank_lower", "rank_upper"]


@pytest.mark.parametrize("kind", ["marginal", "simultaneous"])
def test_pisa_agrees_with_csranks(kind):
    zoom = paper_data("pisa_math.csv").zoom
    result = zoom.ranks(kind == "simultaneous", "math_score", "math_se", cov="independent")
    apart = result[LIMITS].to_numpy() - result[[f"{kind}_lower", f"{kind}_upper"]].to_numpy()
    assert np.abs(apart).max() <= 2
    assert (apart == 0).mean() >= 0.9


def limits(x, *args, **options):
    return frame(x).zoom.ranks(*args, **options)[LIMITS].to_numpy().tolist()


@pytest.mark.parametrize("dof", [np.inf, 5])
def test_the_first_step_is_tukeys(dof):
    edge = stats.studentized_range.isf(0.05, 5, dof)
    if np.isinf(dof):
        for share, worst in [(0.985, 5), (1.015, 4)]:
            assert limits(np.array([1, 0.5, 0.5, 0.5, 0]) * share * edge, cov="independent")[0] == [
                1,
                worst,
            ]
        return
    sm = pytest.importorskip("statsmodels.api")
    exog = np.eye(5).repeat(2, axis=0) + 0.01
    for share, worst in [(0.97, 5), (1.03, 4)]:
        means = np.array([1, 0.5, 0.5, 0.5, 0]) * share * edge
        fit = sm.OLS(exog @ means + np.tile([1.0, -1], 5), exog).fit()
        assert pdzoom.from_model(fit).ranks()["rank_upper"].iloc[0] == worst


def plain_step_down(x, se, family):
    errors = np.random.default_rng(0).normal(size=(40_000, len(x))) * se
    spread, rejected = np.hypot(se[:, None], se), np.zeros_like(family)
    score = (x - x[:, None]) / spread
    while True:
        i, j = (family & ~rejected).nonzero()
        critical = np.quantile(((errors[:, j] - errors[:, i]) / spread[i, j]).max(axis=1), 0.95)
        if not (new := family & ~rejected & (score > critical)).any():
            return rejected
        rejected |= new


def test_it_steps_down():
    rng, differing = np.random.default_rng(0), []
    for _ in range(12):
        x, se, off = rng.normal(0, 5, 6), rng.uniform(0.5, 2, 6), ~np.eye(6, dtype=bool)
        together, alone = (
            frame(x, se).zoom.ranks(kind, cov="independent").sort_index() for kind in (True, False)
        )
        shown = plain_step_down(x, se, off)
        differing += [
            together["rank_lower"] != 1 + shown.sum(axis=1),
            together["rank_upper"] != 6 - shown.sum(axis=0),
        ]
        own = [plain_step_down(x, se, off & (each[:, None] | each)) for each in ~off]
        differing.append(alone["rank_lower"] != [1 + own[i][i].sum() for i in range(6)])
        differing.append(alone["rank_upper"] != [6 - own[i][:, i].sum() for i in range(6)])
    # A score within simulation error of its critical value may go either way.
    assert np.sum(differing) <= 2


@pytest.mark.parametrize(("size", "cov"), [(5, None), (60, None), (1200, "independent")])
def test_margins_compare_simultaneous_intervals(size, cov):
    rng = np.random.default_rng(0)
    x, se = rng.normal(0, 4, size), rng.uniform(0.5, 2, size)
    x[:2], x[2:4] = x.max(), x.min()
    reach = stats.norm.isf(0.025 / size) * se
    beats = (x - reach)[:, None] > x + reach
    result = frame(x, se).zoom.ranks(cov=cov).sort_index()
    assert result["rank_lower"].tolist() == (1 + beats.sum(axis=0)).tolist()
    assert result["rank_upper"].tolist() == (size - beats.sum(axis=1)).tolist()
    alone = frame(x, se).zoom.ranks(False, cov=cov).sort_index()
    assert (alone["rank_lower"] >= result["rank_lower"]).all()
    assert (alone["rank_upper"] <= result["rank_upper"]).all()


def test_margins_step_down_and_give_one_candidate_half_of_alpha():
    for share, expected in [(0.999, [2, 3]), (1.001, [2, 2])]:
        assert limits([99, share * 2 * stats.norm.isf(0.05 / 5), 0])[1] == expected
        edge = stats.norm.isf(0.05 / 4) + stats.norm.isf(0.05 / 4 / 9)
        assert limits([share * edge, *[0] * 9], False)[0] == [1, 10 if share < 1 else 1]


def test_without_draws_it_is_holms():
    x = np.append(
        2**0.5 * stats.norm.isf(0.05 / 300 / 299) + np.array([0.001, -0.01]), np.zeros(298)
    )
    assert limits(x, cov="independent")[:2] == [[1, 2], [1, 300]]


def test_a_column_may_come_first():
    data = frame([9, 1]).rename(columns={"estimate": "a", "se": "b"})
    assert data.zoom.ranks("a", "b").equals(data.zoom.ranks(True, "a", "b"))
    with pytest.raises(TypeError, match="simultaneous must be True or False"):
        frame([9, 1]).zoom.ranks(1)
