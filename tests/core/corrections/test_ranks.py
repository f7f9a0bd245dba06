import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import optimize, stats

import pdzoom
from benchmarks.coverage import series
from pdzoom.core.contrasts import large_groups
from tests.helpers import frame, paper_data, quiet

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


@pytest.mark.parametrize(("size", "cov"), [(5, None), (60, None), (1200, None)])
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
        2**0.5 * stats.norm.isf(0.05 / 600 / 599) + np.array([0.001, -0.01]), np.zeros(598)
    )
    assert limits(x, cov="independent")[:2] == [[1, 2], [1, 600]]


@pytest.mark.parametrize("noisy", [1e2, 1e4, 1e5, 1e6, 1e9])
@pytest.mark.parametrize("size", [12, 40])
def test_one_very_noisy_candidate_leaves_the_others_about_tukeys_value(size, noisy):
    def worst_rank(lead):
        leading = pd.DataFrame({"estimate": np.append(lead, np.zeros(size))})
        variances = np.append(np.ones(size), noisy**2)
        return leading.zoom.ranks(cov=np.diag(variances), alpha=0.1).loc[0, "rank_upper"]

    edge = stats.studentized_range.isf(0.1, size, np.inf)
    bonferroni = 2**0.5 * stats.norm.isf(0.1 / size / (size + 1))
    assert worst_rank(0.99 * edge) == size + 1
    # Beyond what double precision resolves, the value is Bonferroni's.
    assert worst_rank(1.03 * edge if noisy < 1e7 else 1.001 * bonferroni) == 2


@pytest.mark.parametrize("size", [40, 300])
@pytest.mark.parametrize("alpha", [0.1, 1e-5])
def test_many_independent_candidates_get_the_quantile_of_the_range(size, alpha):
    def excess(q):
        z = np.linspace(-9, 9, 4001)
        inside = (stats.norm.cdf(z + q) - stats.norm.cdf(z)) ** (size - 1)
        return 1 - size * (z[1] - z[0]) * stats.norm.pdf(z) @ inside - alpha

    edge = optimize.brentq(excess, 3, 12)
    for share, worst in [(0.99, size), (1.01, 1)]:
        x = np.append(share * edge, np.zeros(size - 1))
        assert limits(x, cov="independent", alpha=alpha)[0] == [1, worst]


def test_beyond_the_table_leaders_are_compared_by_pairs_and_the_rest_by_intervals():
    rng, size, share = np.random.default_rng(0), 2000, 500 / 2000 / 2
    x, se = rng.normal(0, 4, size), rng.uniform(0.5, 2, size)
    reach, leads = stats.norm.isf((1 - share) * 0.025 / size) * se, x >= np.sort(x)[-500]
    critical = stats.norm.isf(share * 0.05 / size / (size - 1)) * np.hypot(se[:, None], se)
    beats = (x - reach)[:, None] > x + reach
    beats |= (x[:, None] - x > critical) & leads & leads[:, None]
    result = frame(x, se).zoom.ranks(cov="independent").sort_index()
    assert result["rank_lower"].tolist() == (1 + beats.sum(axis=0)).tolist()
    assert result["rank_upper"].tolist() == (size - beats.sum(axis=1)).tolist()


def test_shared_noise_cancels_on_both_sides_of_the_largest_table(monkeypatch):
    for module in ("contrasts.critical_values", "corrections.ranks", "corrections.shortlist"):
        monkeypatch.setattr(f"pdzoom.core.{module}.PAIR_LIMIT", 100)
    rng = np.random.default_rng(1)
    truth = np.linspace(3, 0, 400)
    wide = pd.DataFrame(truth + rng.normal(size=(200, 400)) + 30 * rng.normal(size=(200, 1)))
    found = []
    for size in (100, 101, 400):
        arms = wide.iloc[:, :size].zoom.from_samples()
        ranks, listed = arms.ranks().sort_index(), arms.shortlist()
        assert (ranks["rank_lower"] <= ranks.index + 1).all()
        assert (ranks.index + 1 <= ranks["rank_upper"]).all()
        assert (listed["max_gap"] >= 3 - truth[listed["candidate"]]).all()
        found.append(
            [(ranks["rank_upper"] - ranks["rank_lower"]).mean() / size, listed["max_gap"].mean()]
        )
    assert_allclose(found[1], found[0], rtol=0.25)
    # Each candidate's own interval would reach beyond 7, and allow every rank.
    assert (np.array(found[2]) < [0.5, 1.0]).all()


def test_a_column_may_come_first():
    data = frame([9, 1]).rename(columns={"estimate": "a", "se": "b"})
    assert data.zoom.ranks("a", "b").equals(data.zoom.ranks(True, "a", "b"))
    with pytest.raises(TypeError, match="simultaneous must be True or False"):
        frame([9, 1]).zoom.ranks(1)


@pytest.mark.parametrize("size", [330, 360, 380])
def test_where_the_draws_run_out_the_critical_value_errs_wide(size):
    x = np.append(0.995 * stats.studentized_range.isf(0.1, size, np.inf), np.zeros(size - 1))
    for seed in range(3):
        assert limits(x, cov="independent", alpha=0.1, rng=seed)[0] == [1, size]


@quiet
@pytest.mark.parametrize("kind", ["series", "skewed", "hits"])
def test_an_adjustment_among_the_probes_does_not_part_a_large_tied_group(kind, monkeypatch):
    # As few leaders as a far larger group has.
    monkeypatch.setattr(large_groups, "leaders_tabled", lambda size: 0)
    rng, size, parted = np.random.default_rng(0), 1100, 0
    for _ in range(12):
        if kind == "hits":
            own = series.autoregressive(rng, [0.3] * size, 1, 90)[0]
            values = (0.3 * own + series.autoregressive(rng, [0.5], 1, 90)[0] > 0) * 1.0
        else:
            own = rng.normal(size=(40, size)) if kind == "series" else rng.gamma(1, 1, (40, size))
            values = own + 8 * rng.normal(size=(40, 1))
        along = "seed" if kind == "skewed" else "year"
        found = xr.DataArray(values, dims=[along, "model"]).zoom.from_samples(along).ranks()
        parted += (found["rank_lower"] > 1).any()
    assert parted <= stats.binom.isf(0.02, 12, 0.05)


@quiet
def test_the_subtracted_spread_has_no_skew_adjustment_under_covariates_either():
    rng, probes, z = np.random.default_rng(0), np.arange(12), np.array([4.0])
    long = pd.DataFrame({"model": np.tile(probes, 60), "task": np.arange(60).repeat(12)})
    long["y"], long["x"] = rng.lognormal(size=720), rng.normal(size=720)

    def contest(**stated):
        found = long.zoom.from_samples("y", "model", unit="task", covariates="x", **stated)
        return found._table.entries.contest

    with np.errstate(all="ignore"):
        plain = large_groups._reaches(contest(skew=False), probes, probes, z)[1:].mean()
        adjusted = large_groups._reaches(contest(), probes, probes, z)[1:].mean()
        assert adjusted > 1.2 * plain
        assert large_groups._least_square(contest(), probes, z) == pytest.approx(plain)
