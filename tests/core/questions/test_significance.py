import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import special, stats

import pdzoom
from benchmarks.coverage import significance
from benchmarks.coverage.scoring import floor, measure
from tests.helpers import ENDS, ends, equicorrelated, frame, paper_data, quiet

X, SE = np.array([9.0, -3, 1.5, 0.2]), np.array([6, 0.5, 0.3, 1])


@quiet
@pytest.mark.parametrize(
    ("options", "correlation"),
    [
        ({}, None),
        ({"best": "abs"}, 0.6),
        ({"best": "min", "method": "anchored"}, None),
        ({"method": "hybrid"}, 0.6),
    ],
)
def test_ranking_by_z_is_the_answer_for_z_scores_times_the_error(options, correlation):
    unit = None if correlation is None else equicorrelated(4, correlation)
    cov = None if unit is None else unit * np.outer(SE, SE)
    result = pdzoom.from_arrays(X, SE, cov=cov).winner(rank_by="z", **options)
    plain = pdzoom.from_arrays(X / SE, 1, cov=unit).winner(**options)
    assert result.index.equals(plain.index)
    values = [name for name in plain if name.endswith(("lower", "upper", "unbiased"))]
    assert_allclose(result[values], plain[values] * SE[plain.index.item()], rtol=1e-5)
    assert result["n_contenders"].item() == plain["n_contenders"].item()
    assert result.attrs["rank_by"] == "z"


def test_ranking_by_z_in_top_k_maps_plots_scales_and_lifts():
    top = frame(np.exp(X), SE).zoom.top_k(2, rank_by="z", scale="log")
    assert top.index.tolist() == [2, 0]
    assert_allclose(np.log(ends(top)), ends(frame(X / SE).zoom.top_k(2)) * SE[[2, 0], None])
    array = xr.Dataset({"estimate": ("arm", X), "se": ("arm", SE)}).chunk()
    assert array.zoom.winner_map(rank_by="z")["arm"].compute() == 2
    assert frame(X, SE).zoom.plot(rank_by="z").get_yticklabels()[0].get_text() == "2"
    lifts = frame(X, SE).zoom.versus(3, cov="independent").winner(rank_by="z", best="abs")
    matrix = pdzoom.from_arrays(X[:3] - X[3], cov=np.diag(SE[:3] ** 2) + 1)
    assert_allclose(ends(lifts), ends(matrix.winner(rank_by="z", best="abs")), rtol=0.03)


def test_the_lead_variants():
    loci = paper_data("parkinson_loci.csv")
    leads = loci.zoom.winner("Effect", "StdErr", by="locus", rank_by="z", best="abs")
    assert leads["SNP"].tolist() == ["rs4698412", "rs76904798", "rs8087969"]


def test_reference_intervals():
    expected = np.array([[5.86910, 9.95991], [0.04317, 7.83300], [-0.29922, 5.95476]])
    z = np.array([5.5, 6, 8, 5.4])
    assert_allclose(ends(frame(z).zoom.significant(5e-8)), expected, atol=1e-4)
    ratios = frame(np.exp(-z / 10), 0.1).zoom.significant(5e-8, scale="log")
    assert_allclose(-10 * np.log(ends(ratios))[:, ::-1], expected, atol=1e-4)


@pytest.mark.parametrize("alpha", [0.05, 1e-12])
@pytest.mark.parametrize("p", [0.5, 5e-8, 1e-300])
def test_each_end_has_its_share_of_the_truncated_law(p, alpha):
    threshold = stats.norm.isf(p / 2)
    z = threshold + np.array([40, 3, 0.5, 0.01, 1e-4])
    low, high = ends(frame(z).zoom.significant(p, alpha=alpha)).T

    def parts(mean):
        odds = special.log_ndtr(mean - threshold) - special.log_ndtr(-mean - threshold)
        return (
            special.expit(odds),
            special.expit(-odds),
            stats.truncnorm(threshold - mean, np.inf, mean),
        )

    above, _, law = parts(low)
    assert_allclose(above * law.sf(z), alpha / 2, rtol=1e-6)
    above, below, law = parts(high)
    assert_allclose(below + above * law.cdf(z), alpha / 2, rtol=1e-6)


@quiet
def test_far_past_the_threshold_the_interval_is_the_usual_one():
    result = frame([1e9, -200, 3, 0], [1, 1, 0, 0]).zoom.significant(1e-300)
    assert result.index.tolist() == [2, 0, 1]
    assert_allclose(ends(result), result[["naive_lower", "naive_upper"]], rtol=1e-12)


@pytest.mark.parametrize("dof", [None, 6])
def test_false_coverage_rate_intervals_per_group(dof):
    data, law = frame([4, -5, 0, 1, 0.5, 9, 0], g=list("aaaabcc")), stats.t(dof or np.inf)
    for n_tests, shares in [(None, [2 / 4, 2 / 4, 1 / 2]), (100, [0.02, 0.02, 0.01])]:
        hits = data.zoom.significant(by="g", method="fcr", n_tests=n_tests, dof=dof)
        assert hits.index.tolist() == [1, 0, 5]
        assert hits["rank"].tolist() == [1, 2, 1]
        expected = law.interval(1 - 0.05 * np.array(shares))
        assert_allclose(hits[ENDS].T - hits["estimate"], expected, rtol=1e-7)


def test_who_passes_and_in_which_order():
    zoom = frame([1.97, -2.5, 1.95, 30], [1, 1, 1, 14]).zoom
    assert zoom.significant().index.tolist() == [1, 3, 0]
    assert zoom.significant(best="max").index.tolist() == [3, 0, 1]
    assert zoom.significant(best="min").index.tolist() == [1, 0, 3]
    assert zoom.significant(method="fcr", dof=20).index.tolist() == [1, 3]
    for method in ("conditional", "fcr"):
        assert zoom.significant(1e-9, method=method).columns.equals(zoom.significant().columns)
        assert frame([]).zoom.significant(method=method).empty


def test_lifts_of_rates_pass_where_their_own_interval_leaves_0():
    arms = pd.DataFrame({"hits": np.arange(70, 140, 3), "n": 2000}).zoom.from_counts(
        "hits", "n", cov="independent"
    )
    lifts = arms.versus(10)
    alone = lifts.top_k(99).query("naive_lower > 0 or naive_upper < 0")
    assert 0 < len(alone) < 20
    assert sorted(lifts.significant(method="fcr").index) == sorted(alone.index)
    with pytest.raises(ValueError, match="says nothing about a rate"):
        arms.significant()
    with pytest.raises(ValueError, match="says nothing about a rate"):
        arms.winner(rank_by="z")


@pytest.mark.parametrize(
    ("question", "options", "message"),
    [
        ("significant", {"dof": 9}, 'Use method="fcr"'),
        ("significant", {"n_tests": 9}, 'Only method="fcr"'),
        ("significant", {"n_tests": 3, "method": "fcr"}, "fewer than the 4"),
        ("significant", {"p": 5}, "p must lie strictly"),
        ("winner", {"rank_by": "z", "dof": 9}, "known standard errors"),
        ("winner", {"rank_by": "z", "se": 0}, "which is 0"),
        ("winner", {"rank_by": "p"}, "rank_by"),
    ],
)
def test_refusals(question, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(frame(X, SE).zoom, question)(**options)


def test_coverage():
    for cell in significance.WAYS["independent"].cells():
        assert measure(cell, 1000, significance.score)["coverage"].min() >= floor(1000)


@pytest.mark.parametrize(("p", "alpha"), [(0.05, 0.05), (5e-8, 1e-100), (1e-300, 0.05)])
def test_very_many_hits_get_the_intervals_of_a_few(p, alpha):
    data = frame(stats.norm.isf(p / 2) + np.exp(np.random.default_rng(0).uniform(-12, 5, 20_000)))
    few = data[::20].zoom.significant(p, alpha=alpha)
    wider = (ends(data.zoom.significant(p, alpha=alpha).loc[few.index]) - ends(few)) * [-1, 1]
    assert -1e-9 < wider.min() <= wider.max() < 1e-7
