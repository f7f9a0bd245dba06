import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import pdzoom
from pdzoom.core.contest import Settings
from pdzoom.core.contrasts.critical_values import BinnedQuadrature, Families
from pdzoom.core.contrasts.importance import MonteCarlo
from pdzoom.core.contrasts.subset import Subset
from tests.helpers import equicorrelated, frame, paper_data, quiet

DIFFERENCES = ["shortlist", "ranks"]


@quiet
@pytest.mark.parametrize(
    ("name", "best", "most"),
    [
        ("mbpp_plus", "max", 8),
        ("humaneval_plus", "max", 16),
        ("classifier_losses_2023", "min", 36),
        ("classifier_losses_2024", "min", 32),
    ],
)
def test_leaderboards(name, best, most):
    answers = paper_data(f"{name}.csv").drop(columns="example_id", errors="ignore")
    listed = answers.zoom.from_samples().shortlist(best=best)
    assert most - 2 <= len(listed) <= most
    assert "paired by unit" in listed.attrs["noise"]


def test_headline_tests_have_sole_winners():
    arms = paper_data("upworthy.csv").zoom
    listed = arms.from_counts("clicks", "impressions", by="test", cov="independent").shortlist()
    alone = listed.groupby("test")["arm"].transform("size") == 1
    assert alone.sum() >= 0.07 * listed["test"].nunique()
    assert ((listed["max_gap"] == 0) == alone).all()


@pytest.mark.parametrize("n", [2, 5, 40])
def test_two_paired_candidates_get_the_paired_t_test(n):
    rng = np.random.default_rng(n)
    samples = rng.normal(size=(300, n, 2)) + rng.normal(0, 5, (300, n, 1)) + [2 / n**0.5, 0]
    if n >= 8:
        # Differences that are clearly skewed get more than the t test, as 1 in 200 are by chance.
        samples = samples[stats.skewtest(np.diff(samples)[..., 0], axis=1).pvalue > 0.005]
        assert len(samples) > 290
    cells = xr.DataArray(samples).zoom.from_samples("dim_1", dim="dim_2")
    tests = [
        stats.ttest_rel(samples[..., 1 - i], samples[..., i], 1, alternative="greater")
        for i in (0, 1)
    ]
    kept = np.column_stack([test.pvalue >= 0.05 for test in tests])
    assert 0 < kept.all(axis=1).mean() < 1
    np.testing.assert_equal(cells.shortlist_mask().values, kept)
    both = cells.shortlist().query("dim_2 == 0 and max_gap > 0")
    # Older SciPy's own quantile is off in the ninth digit.
    quantile = optimize.brentq(lambda t: stats.t.sf(t, n - 1) - 0.05, 0, 10, xtol=1e-15)
    gaps = np.diff(samples)[both["dim_0"], :, 0]
    assert_allclose(both["max_gap"], gaps.mean(axis=1) + quantile * stats.sem(gaps, axis=1))


def test_two_independent_samples_get_welchs_test():
    rng = np.random.default_rng(0)
    a, b = rng.normal(0.3, 1, 25), rng.normal(0, 3, 18)
    runs = pd.DataFrame({"arm": ["a"] * 25 + ["b"] * 18, "y": [*a, *b]})
    listed = runs.zoom.from_samples("y", "arm", cov="independent").shortlist().set_index("arm")
    test = stats.ttest_ind(a, b, equal_var=False, alternative="less")
    assert_allclose(listed.loc["b", "max_gap"], test.confidence_interval(0.95).high)


def hsu(x, cov, critical):
    """Return who is kept and their gaps, given each one's critical value."""
    spread = np.sqrt(np.add.outer(np.diag(cov), np.diag(cov)) - 2 * cov)
    gap = x[:, None] - x + np.array(critical)[:, None] * spread
    kept = (gap >= 0).all(axis=1)
    return kept.nonzero()[0], gap[np.ix_(kept, kept)].max(axis=0)


def dunnett(se, i):
    others = np.delete(se, i)

    def covered(c):
        def given(t):
            return stats.norm.cdf((c * np.hypot(se[i], others) + se[i] * t) / others).prod()

        return integrate.quad(lambda t: stats.norm.pdf(t) * given(t), -9, 9, points=[-c])[0]

    return optimize.brentq(lambda c: covered(c) - 0.95, 1, 4, xtol=1e-6)


@pytest.mark.parametrize("se", [[1, 1, 1, 1], [0.3, 1, 9, 2]])
def test_independent_errors_get_hsus_comparisons(se):
    x, se = np.array([3, 2, 0.3, -4]), np.array(se, float)
    kept, gaps = hsu(x, np.diag(se**2), [dunnett(se, i) for i in range(4)])
    listed = frame(x, se).zoom.shortlist(cov="independent")
    assert listed.index.tolist() == kept.tolist()
    assert_allclose(listed["max_gap"], gaps, rtol=1e-4)
    # Noise that all share changes nothing.
    drawn = pdzoom.from_arrays(x, cov=np.diag(se**2) + 1e4).shortlist()
    assert drawn.index.tolist() == kept.tolist()
    assert_allclose(drawn["max_gap"], gaps, rtol=0.015)


@pytest.mark.parametrize("cov", ["independent", equicorrelated(6, 1e-9)])
def test_the_boundary_is_at_the_critical_value(cov):
    edge = dunnett(np.ones(6), 0) * 2**0.5
    x = [0, -0.985 * edge, -1.015 * edge, -1, -1, -1]
    assert sorted(frame(x).zoom.shortlist(cov=cov).index) == [0, 1, 3, 4, 5]


@pytest.mark.parametrize(
    ("stated", "isf"),
    [
        ({}, stats.norm.isf),
        ({"dof": 4}, stats.t(4).isf),
        ({"tail": "subgaussian"}, lambda p: np.sqrt(-2 * np.log(p))),
        ({"tail": "chebyshev"}, lambda p: np.sqrt(1 / p - 1)),
        ({"tail": stats.laplace()}, stats.laplace.isf),
    ],
)
def test_with_only_the_margins_alpha_is_split(stated, isf):
    own, rival = isf(0.025), isf(0.025 / 3)
    x = np.array([0, 1e-3, -1e-3, -99]) - np.array([0, 1, 1, 1]) * (2 * own + rival)
    listed = frame(x, [1, 2, 2, 1]).zoom.shortlist(**stated)
    assert listed.index.tolist() == [0, 1]
    assert_allclose(listed["max_gap"], [1e-3, own + 2 * rival - x[1]], atol=1e-7)


def test_a_lopsided_tail_is_turned_round_for_the_smallest():
    law, x = stats.expon(-1), np.array([0, -0.5, -1.0])
    largest = frame(x).zoom.shortlist(tail=law)["max_gap"]
    assert_allclose(largest[2], 1 + law.isf(0.0125) - law.ppf(0.025))
    smallest = frame(-x).zoom.shortlist(tail=law, best="min")["max_gap"]
    assert_allclose(smallest[2], 1 - law.ppf(0.0125) + law.isf(0.025))


@pytest.mark.parametrize("cov", [None, "independent"])
@pytest.mark.parametrize("hopeless", [20, 3000])
def test_hopeless_rivals_cost_only_the_box(cov, hopeless):
    listed = frame([0, -0.1, *[-200] * hopeless]).zoom.shortlist(cov=cov)
    allowance = 2 * stats.norm.isf(0.049 / 2) if cov is None else 2**0.5 * stats.norm.isf(0.049)
    assert_allclose(listed["max_gap"], [allowance - 0.1, allowance + 0.1], rtol=1e-4)


def test_beyond_the_table_of_pairs_the_leaders_judge_at_bonferronis_level():
    edge = 2**0.5 * stats.norm.isf(0.049 / 1499)
    x = np.append([0, 0.01 - edge, -0.01 - edge], np.full(1497, -1.0))
    listed = frame(x).zoom.shortlist(cov="independent")
    assert set(range(1500)) - set(listed.index) == {2}
    assert (listed["max_gap"] >= edge - 1).all()


def test_paired_rates_get_mcnemars_test_and_a_gap_without_disagreements():
    def listed(wins, losses):
        a = [1] * wins + [0] * losses + [1] * 40 + [0] * 40
        b = [0] * wins + [1] * losses + [1] * 40 + [0] * 40
        return pd.DataFrame({"a": a, "b": b}).zoom.from_samples().shortlist()

    for wins, losses in [(3, 0), (4, 0), (7, 2), (8, 2), (20, 11), (21, 11)]:
        law = stats.binom(wins + losses, 0.5)
        assert len(listed(wins, losses)) == 1 + (law.sf(wins) + law.pmf(wins) / 2 > 0.05)
    assert_allclose(listed(0, 0)["max_gap"], 1 - 0.05 ** (1 / 80))


def test_independent_rates_combine_exact_limits():
    arms = pd.DataFrame({"k": [30, 0], "n": [1000, 40]})
    gaps = arms.zoom.from_counts("k", "n", cov="independent").shortlist()["max_gap"]
    (low, high), (_, highest) = (stats.binomtest(*row).proportion_ci(0.9) for row in arms.values)
    assert_allclose(gaps, [np.hypot(0.03 - low, highest) - 0.03, high], rtol=1e-6)


@quiet
@pytest.mark.parametrize("question", DIFFERENCES)
def test_identical_constant_and_lone_candidates(question):
    y = np.random.default_rng(0).normal(5, 1, 30)
    runs = pd.DataFrame({"a": y, "twin": y, "shifted": y - 1e-3, "constant": 2.0})
    long = runs.melt(ignore_index=False).reset_index().sample(frac=1, random_state=0)
    for candidates in (
        runs.zoom.from_samples(),
        long.zoom.from_samples("value", "variable", unit="index"),
    ):
        result = getattr(candidates, question)()
        if question == "shortlist":
            assert sorted(result.iloc[:, 0]) == ["a", "twin"]
            assert_allclose(result["max_gap"], 0, atol=1e-12)
        else:
            assert result["rank_lower"].tolist() == [1, 1, 3, 4]
            assert result["rank_upper"].tolist() == [2, 2, 3, 4]
    for cov in (None, "independent"):
        alone = getattr(frame([1.0]).zoom, question)(cov=cov).iloc[0, 3:]
        assert alone.tolist() == ([0] if question == "shortlist" else [1, 1])
        assert getattr(frame([]).zoom, question)(cov=cov).empty
    with pytest.raises(ValueError, match=r'"max" or "min".*identity_set'):
        getattr(frame([1, 2]).zoom, question)(best="abs")


def ways():
    rng = np.random.default_rng(1)
    values = rng.normal(size=(4, 12, 13)) + rng.normal(size=(4, 12, 1)) + np.linspace(0, 3, 13)
    values[0, :3, 4], values[1, :, 9:] = np.nan, np.nan
    values[2] = values[2] > 1.5
    return xr.DataArray(values, dims=["g", "unit", "c"])


@quiet
@pytest.mark.parametrize("question", DIFFERENCES)
@pytest.mark.parametrize("cov", [None, "independent"])
def test_layouts_groups_directions_and_familywise_agree(question, cov):
    array = ways()

    def put(candidates, **options):
        result = getattr(candidates, question)(**options)
        return result[["c", *result.columns[result.columns.get_loc("rank") :]]].to_numpy(float)

    cells = array.zoom.from_samples("unit", dim="c", cov=cov)
    whole, long = put(cells), array.to_dataframe("y").reset_index()
    assert_allclose(put(long.zoom.from_samples("y", "c", by="g", unit="unit", cov=cov)), whole)
    assert_allclose(put(array.chunk(g=1, c=5).zoom.from_samples("unit", dim="c", cov=cov)), whole)
    alone = [put(each.zoom.from_samples("unit", cov=cov)) for each in array]
    assert_allclose(np.vstack(alone), whole, rtol=1e-5)
    turned = (1 - array).zoom.from_samples("unit", dim="c", cov=cov)
    assert_allclose(put(turned, best="min"), whole, rtol=1e-5)
    assert_allclose(put(cells, familywise=True), put(cells, alpha=0.0125))


def test_units_that_few_share_need_no_dense_table():
    rng = np.random.default_rng(0)
    pairs = np.arange(60).repeat(6)
    long = pd.DataFrame({"c": pairs, "unit": pairs // 2 * 6 + np.arange(360) % 6})
    long["y"] = rng.normal(size=360) + rng.normal(0, 3, 180)[long["unit"]]
    wide = xr.DataArray(long.pivot(index="unit", columns="c", values="y"))
    sparse = long.zoom.from_samples("y", "c", unit="unit").shortlist()
    assert_allclose(
        sparse["max_gap"], wide.zoom.from_samples("unit").shortlist()["max_gap"], rtol=0.01
    )


@quiet
def test_the_mask_is_lazy_and_the_list_loads_only_survivors():
    array, reads = ways(), []
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        mask = array.chunk(g=1, unit=5).zoom.from_samples("unit", dim="c").shortlist_mask()
    listed = array.zoom.from_samples("unit", dim="c").shortlist()
    assert set(zip(*mask.values.nonzero(), strict=True)) == set(
        zip(listed["g"], listed["c"], strict=True)
    )

    def counted(block):
        reads.append(block.shape)
        return block

    field = xr.DataArray(np.random.default_rng(0).normal(size=(20, 60)) + 500 * (np.arange(60) < 4))
    data = field.chunk(dim_1=10).data.map_blocks(counted, meta=np.empty((0, 0)))
    assert len(field.copy(data=data).zoom.from_samples("dim_0").shortlist()) <= 4
    assert len(reads) == 6 + 1


def test_a_refused_pairwise_set_points_here():
    with pytest.raises(ValueError, match=r"shortlist\(\)"):
        frame([1, 2]).zoom.identity_set(method="pairwise", dof=5)


@pytest.mark.parametrize("reach", [0.002, 0.2])
def test_the_few_draws_of_a_large_group_keep_the_level_and_beat_bonferroni(reach):
    size, rng = 560, np.random.default_rng(0)
    places = rng.random(size)
    cov = np.exp(-(((places[:, None] - places) / reach) ** 2)) + 0.01 * np.eye(size)
    se = np.sqrt(2 * (cov[0, 0] - cov))
    contest = pdzoom.from_arrays(np.zeros(size), cov=cov)._table.entries.contest
    table = np.arange(size)[None]
    with np.errstate(all="ignore"):
        differences = contest.differences(table, table, np.array([1.0, 5.0]))
        floor, settings = np.zeros((1, size, size)), Settings(0.1, 0.1)
        subset = Subset(contest, table, differences, floor, np.array([0.1]), settings)
        critical = subset.critical(np.ones((1, size), dtype=bool))[0]
    # Each candidate in turn is the true best, and is lost if a tied rival leads it by too much.
    noise = rng.standard_normal((20 * size, size)) @ np.linalg.cholesky(cov).T
    best = np.arange(len(noise)) % size
    leads = noise - noise[np.arange(len(noise)), best][:, None]
    lost = (leads > (critical[:, None] * se)[best]).any(axis=1).mean()
    assert lost < 0.1 + 3 * (0.09 / len(noise)) ** 0.5
    assert np.median(critical) < stats.norm.isf(0.1 / (size - 1)) - 0.2


def test_a_close_decision_by_draws_mostly_keeps_the_candidate():
    def beyond(c):
        inside = integrate.quad(
            lambda u: stats.norm.pdf(u) * stats.norm.cdf(u + c * 2**0.5) ** 4, -9, 9
        )
        return 1 - inside[0] - 0.05

    # Five independent candidates, of which the first trails by Gupta's very constant.
    exact, table = np.array([optimize.brentq(beyond, 1, 4)]), np.arange(5)[None]
    contest = pdzoom.from_arrays(np.zeros(5), cov=np.eye(5))._table.entries.contest
    floor = np.array([[np.inf, 0, 0, 0, 0]])
    family = Families(np.zeros(1, int), np.zeros((1, 1), int), table, floor, np.array([0.05]))
    with np.errstate(all="ignore"):
        pairs = contest.pairs(table, table)
        draws = [MonteCarlo(pairs, Settings(0.05, 0.05, seed=seed)) for seed in range(100)]
        at, above = (
            np.mean([each.exceeded(family, c) for each in draws]) for c in (exact, exact + 0.02)
        )
    assert at < 0.3
    assert above > 0.9


@pytest.mark.parametrize("known", [0, 3])
def test_independent_references_that_share_a_critical_value_get_little_more_than_their_own(known):
    size, rng = 400, np.random.default_rng(0)
    se, table = rng.lognormal(0, 0.5, size), np.arange(size)[None]
    se[:known] = 0.0
    # Half of the rivals are surely behind, and count only beyond a floor.
    lengths = np.hypot(se[:, None], se)
    with np.errstate(all="ignore"):
        floor = np.where(lengths > 0, rng.uniform(-8, 8, size).clip(0) / lengths, np.inf)
        np.fill_diagonal(floor, np.inf)
        families = Families(np.zeros(size, int), table.T, table, floor, np.full(size, 0.05))
        critical = BinnedQuadrature(se[None]).critical(families)
    shared, levels = np.linspace(-8, 8, 801), []
    for best in range(0, size, 5):
        rivals = np.isfinite(floor[best])
        limits = (np.maximum(critical[best], floor[best, rivals]) * lengths[best, rivals])[:, None]
        with np.errstate(divide="ignore"):
            inside = stats.norm.cdf((limits + se[best] * shared) / se[rivals, None]).prod(axis=0)
        levels.append(1 - inside @ stats.norm.pdf(shared) * (shared[1] - shared[0]))
    assert 0.042 < min(levels) <= max(levels) < 0.05 * 1.002
