"""The methods for normal errors, on samples, counts and metrics that are large enough."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import pdzoom
from benchmarks.coverage import large_samples
from benchmarks.coverage.metrics import roc_auc_score
from benchmarks.coverage.scoring import floor, measure
from tests.helpers import ends, quiet

pytestmark = quiet
rng = np.random.default_rng(0)
WIDE = pd.DataFrame(
    rng.normal([0.3, 0.22, 0.2, 0], [1, 1.5, 0.7, 1], (2000, 4))
    + rng.normal(size=(2000, 1)) * [1, 2, 0.5, 1]
)


def as_known(samples):
    covariance = np.cov(samples.to_numpy().T) / len(samples)
    return pdzoom.from_arrays(samples.mean().to_numpy(), cov=covariance)


@pytest.mark.parametrize("best", ["max", "min"])
@pytest.mark.parametrize("lifts", [False, True])
def test_large_samples_get_the_answer_of_their_covariance_matrix(lifts, best):
    long = WIDE.melt(ignore_index=False).reset_index()
    options = {"method": "conditional", "best": best}
    expected = as_known(WIDE.iloc[:, :3].sub(WIDE[3], axis=0) if lifts else WIDE).winner(**options)
    for arms in (
        WIDE.zoom.from_samples(skew=False),
        WIDE.zoom.from_samples(skew=False, joint=True, weights=np.ones(2000)),
        long.zoom.from_samples("value", "variable", unit="index", skew=False),
        xr.DataArray(WIDE).chunk(dim_0=900).zoom.from_samples("dim_0", skew=False),
    ):
        result = (arms.versus(3) if lifts else arms).winner(**options)
        assert_allclose(ends(result), ends(expected), atol=2e-3 * np.ptp(ends(expected)))


def test_a_shared_variance_or_covariate_leaves_the_correlation_known():
    shared = pd.DataFrame(rng.normal([0.1, 0.05, 0], 1, (2000, 3)) + rng.normal(0, 2, (2000, 1)))
    pooled = shared.zoom.from_samples(equal_var=True).winner(method="conditional")
    expected = ends(as_known(shared).winner(method="conditional"))
    assert_allclose(ends(pooled), expected, atol=0.05 * np.ptp(expected))
    long = shared.melt().assign(x=rng.normal(size=6000))
    arms = long.zoom.from_samples("value", "variable", covariates="x", cov="independent")
    assert "hybrid" in arms.compare()["correction"].tolist()


def test_a_clear_leader_of_a_board_pays_little():
    skill = rng.normal(size=(400, 1)) + rng.normal(size=(400, 20))
    board = pd.DataFrame(skill < np.where(np.arange(20) == 0, 1.1, 0.5))
    for best, models in [("max", board), ("min", ~board)]:
        table = models.zoom.from_samples().compare(best=best).set_index("correction")
        exact = stats.binomtest(models[0].sum(), 400).proportion_ci()
        assert 1 < table.loc["hybrid", "width"] / np.ptp(exact) < 1.1
        assert_allclose(ends(table.loc[["conditional"]]), exact, atol=2e-3)
        assert ((ends(table.loc[["conditional"]]) - exact) * [-1, 1] > -1e-4).all()


def test_a_metric_gets_the_hybrid_too():
    truth = np.arange(2000) % 2 == 0
    models = WIDE.add(np.outer(truth, [1.5, 1, 0.5, 0])).zoom.from_metric(roc_auc_score, truth)
    best = models.winner(method="hybrid")
    assert_allclose(ends(best), best[["naive_lower", "naive_upper"]].iloc[0], atol=2e-3)


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda: WIDE[:12].zoom.from_samples(skew=False), r"28% off .* 9 times as much"),
        (lambda: np.exp(WIDE[:200]).zoom.from_samples(), "times as much data"),
        (lambda: (WIDE[:100] < 3).zoom.from_samples(), "15 successes and 15 failures"),
        (lambda: WIDE.melt().zoom.from_samples("value", "variable"), "share their units"),
        (lambda: WIDE.zoom.from_samples(serial=0.3), "autocorrelation"),
        (lambda: pdzoom.from_arrays([3.0, 0], 1, cov="independent", tail="subgaussian"), "tails"),
    ],
    ids=["few", "skewed", "rare", "unpaired", "series", "tail"],
)
def test_the_rest_is_refused_and_left_out_of_the_comparison(read, message):
    with pytest.raises(ValueError, match=f'method="hybrid" needs.*{message}'):
        read().winner(method="hybrid")
    assert "hybrid" not in read().compare()["correction"].tolist()


@pytest.mark.parametrize("best", ["max", "min", "abs"])
@pytest.mark.parametrize("skew", [False, 0.5])
def test_large_samples_are_ranked_by_z(skew, best):
    arms = WIDE.zoom.from_samples(skew=skew)
    known = arms.to_frame().zoom.top_k(2, rank_by="z", best=best)
    result = arms.top_k(2, rank_by="z", best=best)
    assert result.index.tolist() == known.index.tolist()
    wider = (ends(result) - ends(known)) * [-1, 1] / known[["se"]].to_numpy()
    assert 0 < wider.min() < wider.max() < 0.06
    with pytest.raises(ValueError, match="large enough"):
        WIDE[:12].zoom.from_samples(skew=skew).winner(rank_by="z")


def test_a_hit_of_samples_excludes_0_where_the_truncated_t_test_does():
    noise = stats.zscore(rng.normal(size=40), ddof=1)[:, None]
    critical = stats.t.isf(0.05 / 2 * 0.05, 39)
    wide = pd.DataFrame(noise + np.array([critical, -critical, 20]) / 40**0.5)
    hits = wide.zoom.from_samples(skew=False).significant(0.05).set_index("candidate")
    # Given |t| above its 5% point, this value is passed upwards with a chance of 2.5%.
    assert_allclose([hits.loc[0, "ci_lower"], hits.loc[1, "ci_upper"]], 0, atol=1e-6)
    expected = stats.ttest_1samp(wide[2], 0).confidence_interval()
    assert_allclose(ends(hits.loc[[2]]), expected, rtol=1e-6)


def test_lifts_of_counts_get_conditional_intervals_if_the_arms_are_independent():
    shop = pd.DataFrame({"sales": [400, 700, 410], "visits": 10_000}).zoom
    lifts = shop.from_counts("sales", "visits", cov="independent").versus(0)
    hit = lifts.significant()
    assert_allclose(ends(hit), hit[["naive_lower", "naive_upper"]].iloc[0], atol=1e-5)
    assert lifts.winner(rank_by="z").index.item() == 1
    with pytest.raises(ValueError, match='pass cov="independent"'):
        shop.from_counts("sales", "visits").versus(0).significant()


def test_the_first_cell_of_the_study_covers():
    results = measure(next(large_samples.WAYS["normal"].cells()), 500, large_samples.score)
    assert results.query("method == 'normal'")["coverage"].min() > floor(500)


def test_z_is_the_estimate_over_the_standard_error_that_is_shown():
    skewed = stats.zscore(np.random.default_rng(0).exponential(size=3000), ddof=1)
    even = stats.zscore(np.linspace(0, 1, 3000), ddof=1)
    wide = pd.DataFrame({"skewed": skewed + 0.1, "even": even + 0.0995})
    best = wide.zoom.from_samples().winner(rank_by="z")
    assert best["candidate"].item() == "skewed"
    assert best["naive_lower"].item() == pytest.approx(0.1 - stats.t.isf(0.025, 2999) / 3000**0.5)
