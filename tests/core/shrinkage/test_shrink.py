import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import signal, stats

import pdzoom
from benchmarks.shrinkage import calibration, errors, rms
from pdzoom.core.shrinkage.best_probability import probability_of_best
from pdzoom.core.shrinkage.errors import split
from pdzoom.core.shrinkage.kinds import Kinds, Observed
from pdzoom.core.shrinkage.prior import FORMS, heavy_tails
from tests.helpers import equicorrelated, frame, paper_data, quiet

ADDED = ["shrunk", "shrunk_se", "p_best"]
pytestmark = quiet


@pytest.mark.parametrize("center", [None, 0])
@pytest.mark.parametrize("shape", [(4000, 5), (1, 20_000)])
def test_with_much_data_it_is_the_normal_posterior(shape, center):
    rng = np.random.default_rng(0)
    se = rng.uniform(0.5, 2, shape)
    x = rng.normal(0, 1.5, shape) + se * rng.normal(size=shape)
    result = pdzoom.from_arrays(x, se, axis=1).shrink(center=center).sort_index()
    weight, pull = 1 / (se**2 + 1.5**2), se**2 / (se**2 + 1.5**2)
    total = weight.sum(axis=1, keepdims=True) if center is None else np.inf
    mean = x - pull * (x - (weight * x).sum(axis=1, keepdims=True) / total)
    sd = np.sqrt(se**2 * (1 - pull) + pull**2 / total)
    assert rms(result["shrunk"] - mean.ravel()) < 0.06
    assert np.mean(result["shrunk_se"] / sd.ravel()) == pytest.approx(1, abs=0.025)
    assert_allclose(result.groupby("dim_0")["p_best"].sum(), 1)


@pytest.mark.parametrize("magnitudes", [False, True])
def test_the_chance_of_being_best_is_that_of_a_simulation(magnitudes):
    rng = np.random.default_rng(0)
    mean, sd = rng.normal(0, 1, (20, 5)), np.exp(rng.normal(0, 1, (20, 5)))
    sd[:5, 0] = 0
    draws = mean + sd * rng.normal(size=(50_000, 20, 5))
    wins = (np.abs(draws) if magnitudes else draws).argmax(axis=2)[..., None] == np.arange(5)
    found = probability_of_best(np.ones(1), mean.T[None], sd.T[None], magnitudes, 14).T
    assert_allclose(found, wins.mean(axis=0), atol=0.02)


def test_p_best_is_calibrated():
    said, true, count = calibration(5, 8000).to_numpy().T
    assert (np.abs(said - true) < 0.01 + 3 * np.sqrt(said * (1 - said) / count)).all()


@pytest.mark.parametrize(
    ("truth", "size", "most"),
    [
        ("all tied", 100, 1 / 3),
        ("all tied", 500, 1 / 3),
        ("one outlier", 10, 1.15),
        ("one outlier", 500, 1.15),
    ],
)
def test_ties_are_pulled_in_and_an_outlier_stands(truth, size, most):
    found = errors(truth, size, 100)
    assert rms(found["shrunk, one group"]) < most * rms(found["raw"])
    assert rms(found["shrunk, many"]) < most * rms(found["raw"])


def test_upworthy():
    tests = paper_data("upworthy.csv")
    best = tests.zoom.from_counts("clicks_half", "impressions_half", by="test").shrink(1)
    other = best.eval("(clicks - clicks_half) / (impressions - impressions_half)")
    assert abs(100 * (best["shrunk"] - other).mean()) <= 0.04
    assert 100 * rms(best["shrunk"] - other) <= 0.47


def test_body_mass():
    zoom = paper_data("bmi_halves.csv").zoom
    hits = zoom.shrink("beta", "se", best="abs").loc[zoom.significant(5e-8, "beta", "se").index]
    missed = np.sign(hits["beta"]) * hits.eval("(shrunk - replication_beta) / replication_se")
    assert len(hits) == 69
    assert abs(missed.mean()) <= 0.15
    assert rms(missed) < 1.57


X, SE = np.array([3.0, 1, 0.5, 0, -2]), np.array([1, 0.5, 2, 1, 1])


@pytest.mark.parametrize("size", [2, 5])
def test_shared_noise_says_nothing_about_differences(size):
    alone = pdzoom.from_arrays(X[:size], SE[:size]).shrink()
    shared = pdzoom.from_arrays(X[:size], cov=np.diag(SE[:size] ** 2) + 25).shrink()
    assert_allclose(shared[["shrunk", "p_best"]], alone[["shrunk", "p_best"]], atol=1e-9)
    assert_allclose(shared["shrunk_se"] ** 2, alone["shrunk_se"] ** 2 + 25)


@pytest.mark.parametrize("cov", [None, "independent"])
def test_a_control_is_such_noise(cov):
    lifts = frame([*X, 1], [*SE, 5]).zoom.versus(5, cov=cov)
    matrix = pdzoom.from_arrays(X - 1, cov=np.diag(SE**2) + 25)
    for center in (None, 0):
        assert_allclose(lifts.shrink(center=center)[ADDED], matrix.shrink(center=center)[ADDED])
    # So noisy a control says little about the level, which is then the stated centre's.
    assert abs(frame([*X, -9], [*SE, 50]).zoom.versus(5).shrink(center=0)["shrunk"].mean()) < 0.5


@pytest.mark.parametrize("size", [6, 300])
def test_paired_samples_lose_what_their_units_share(size):
    rng = np.random.default_rng(0)
    own = rng.normal(0, 0.2, size) + rng.normal(size=(200, size))
    shared = rng.normal(0, 10, (200, 1))
    alone, paired = (pd.DataFrame(y).zoom.from_samples().shrink() for y in (own, own + shared))
    assert rms(paired["shrunk"] - shared.mean() - alone["shrunk"]) < 0.01
    assert paired["shrunk_se"].min() > 0.6


def test_the_own_errors_of_many_series_leave_out_the_slow_noise_that_they_share():
    rng = np.random.default_rng(0)
    shared = signal.lfilter([1], [1, -0.8], rng.normal(size=(200, 1)), axis=0)
    series = xr.DataArray(shared + rng.normal(size=(200, 300)), dims=["time", "cell"])
    contest = series.zoom.from_samples("time")._table.entries.contest
    with np.errstate(all="ignore"):
        errors = split(contest, 1.0)
    assert np.median(errors.own) ** 0.5 * errors.unit == pytest.approx(200**-0.5, rel=0.15)


@pytest.mark.parametrize("repeats", [1, 60])
def test_units_signs_and_order_change_nothing(repeats):
    x, se = np.tile(X, repeats) + np.linspace(0, 1, 5 * repeats), np.tile(SE, repeats)
    plain = frame(x, se).zoom.shrink()
    for unit in (1e-200, 1e150):
        moved = frame(-(x + 1000) * unit, se * unit)[::-1].zoom.shrink(best="min")
        assert moved.index.equals(plain.index)
        assert_allclose(moved[ADDED] / [-unit, unit, 1] - [1000, 0, 0], plain[ADDED], atol=1e-6)
    ratios = frame(np.exp(x), se).zoom.shrink(center=1, scale="log")
    assert_allclose(np.log(ratios["shrunk"]), frame(x, se).zoom.shrink(center=0)["shrunk"])
    pd.testing.assert_frame_equal(frame(x, se).zoom.shrink(2), plain[:2], check_exact=True)


def test_magnitudes_shrink_towards_0_and_keep_their_sign():
    result = frame([1, -4, 4, 0.5]).zoom.shrink(best="abs")
    assert result.index.tolist() == [1, 2, 0, 3]
    assert -4 < result["shrunk"][1] == pytest.approx(-result["shrunk"][2])
    assert result["p_best"][1] == pytest.approx(result["p_best"][2])
    assert result["p_best"][1] > 0.4


def test_a_group_learns_from_the_others():
    rng, own = np.random.default_rng(0), np.array([[2.0, 0, -2]])
    calm, wild = (
        pdzoom.from_arrays(np.vstack([own, rng.normal(0, sd, (500, 3))]), 1, axis=1).shrink(1)
        for sd in (1, 5)
    )
    assert calm["shrunk"].iloc[0] < 0.4
    assert wild["shrunk"].iloc[0] == pytest.approx(2 * 24 / 25, abs=0.08)


def test_rates_stay_rates():
    arms = pd.DataFrame(
        {"hits": [0, 0, 1, 5, 5, 400], "n": [5, 900, 2, 5, 5, 1000], "g": [0, 0, 0, 1, 1, 2]}
    )
    result = arms.zoom.from_counts("hits", "n", by="g").shrink().sort_index()
    assert result["shrunk"].between(0, 1, inclusive="neither").all()
    # Alone, a rate has Jeffreys' posterior.
    jeffreys = stats.beta(400.5, 600.5)
    assert_allclose(result[ADDED].iloc[-1], [jeffreys.mean(), jeffreys.std(), 1], rtol=1e-3)
    with pytest.raises(ValueError, match="center .* between 0 and 1"):
        arms.zoom.from_counts("hits", "n").shrink(center=5)


@pytest.mark.parametrize("kind", ["events", "successes", "failures"])
def test_sparse_counts_keep_their_rate(kind):
    rng = np.random.default_rng(0)
    n = np.ceil(40 * rng.lognormal(0, 1, 1000)).astype(int)
    k = rng.poisson(0.01 * n) if kind == "events" else rng.binomial(n, 0.01)
    counts = pd.DataFrame({"k": n - k if kind == "failures" else k, "n": n}).zoom
    rates = (
        counts.from_counts("k", exposure="n") if kind == "events" else counts.from_counts("k", "n")
    )
    with pytest.warns(pdzoom.ZoomWarning, match="counts are sparse"):
        shrunk = rates.shrink()["shrunk"]
    shrunk = 1 - shrunk if kind == "failures" else shrunk
    assert shrunk.mean() == pytest.approx(k.sum() / n.sum(), rel=0.03)
    assert shrunk.min() < 0.01 < shrunk.max()


@pytest.mark.filterwarnings("error")
def test_the_summary_warns_only_if_most_counts_are_sparse():
    counts = pd.DataFrame(
        {"k": [0, 0, 1, 20, 30], "few": [1, 1, 1, 99, 99], "some": [1, 1, 9, 9, 9]}
    )
    with pytest.warns(pdzoom.ZoomWarning, match="counts are sparse"):
        counts.zoom.from_counts("k", exposure="few").summary()
    counts.zoom.from_counts("k", exposure="some").summary()


def test_lifts_of_rates_have_the_errors_of_rates():
    arms = pd.DataFrame({"hits": [4000, 5000], "n": 100_000}).zoom.from_counts("hits", "n")
    assert_allclose(arms.versus(0).shrink()[ADDED[:2]], [[0.01, (0.0859 / 1e5) ** 0.5]], rtol=1e-3)
    expected = [[0.25, 1.25 * (0.96 / 4000 + 0.95 / 5000) ** 0.5]]
    assert_allclose(arms.versus(0, relative=True).shrink()[ADDED[:2]], expected, rtol=1e-3)


def test_known_values_and_lone_candidates_stay():
    data = frame([5, 5, 1, 2, 0, 7, np.nan], [0, 0, 0, 0, 1, 2, 1], g=list("aaabbcd"))
    result = data.zoom.shrink(by="g")
    assert_allclose(
        result.loc[[0, 1, 2, 5], ADDED], [[5, 0, 0.5], [5, 0, 0.5], [1, 0, 0], [7, 2, 1]], atol=1e-6
    )
    assert result.loc[3, ADDED[:2]].tolist() == [2, 0]
    assert data[:3].zoom.shrink()["p_best"].tolist() == [0.5, 0.5, 0]
    assert data[:0].zoom.shrink().columns.tolist() == result.columns.tolist()


def test_every_way_in():
    rng = np.random.default_rng(0)
    y = xr.DataArray(rng.beta(2, 5, (3, 4, 30)), dims=["g", "arm", "year"])
    y[0] = y[0] > 0.3
    ways = [
        y.zoom.from_samples("year", dim="arm", **stated)
        for stated in ({}, {"joint": True}, {"bounds": (0, 1)}, {"cov": "independent", "skew": 1.5})
    ] + [
        y.zoom.from_trend("year", dim="arm"),
        pdzoom.from_arrays(X + 20, SE, tail=stats.laplace()),
        pdzoom.from_arrays(X + 20, cov=equicorrelated(5, -0.2), dof=9),
    ]
    for candidates in [*ways, *(each.versus(0) for each in ways), ways[-1].versus(0, True)]:
        result = candidates.shrink()
        groups = result.groupby(result.get("g", np.zeros(len(result))))
        assert_allclose(groups["p_best"].sum(), 1)
        assert (groups["shrunk"].std() < groups["estimate"].std()).all()
        assert (result["shrunk_se"] > 0).all()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"center": 0, "scale": "log"}, ValueError, "no effect is 1"),
        ({"center": np.nan}, ValueError, "center must be finite"),
        ({"center": "mean"}, TypeError, "center must be a number"),
        ({"alpha": 0.1}, TypeError, "no keyword 'alpha'"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        frame([1, 2]).zoom.shrink(**options)


def test_extremes():
    nearly, known = (frame([0, 1, 2], [se, 1, 1]).zoom.shrink(center=0) for se in (1e-200, 1e-12))
    assert_allclose(nearly[ADDED], known[ADDED], atol=1e-6)
    with pytest.raises(ValueError, match="placeholder"):
        frame([1e200, 0, 1]).zoom.shrink()


def test_shrink_leaves_precise_leaders_their_precision():
    se = np.r_[0.1, 0.1, np.ones(40)]
    x = np.r_[0, -1, np.random.default_rng(8).normal(-20, 1, 40)]
    for center in (None, 0):
        top = pdzoom.from_arrays(x, cov=equicorrelated(42, 0.5) * np.outer(se, se)).shrink(
            1, center
        )
        assert_allclose(top[["shrunk", "shrunk_se", "p_best"]], [[0, 0.1, 1]], atol=0.02)


@pytest.mark.parametrize("spread", [0.0, 0.5])
def test_a_lucky_standard_error_makes_no_winner_of_pure_noise(spread):
    rng = np.random.default_rng(9)
    noise = rng.normal(size=(3, 4, 3000)) * rng.lognormal(0, spread, (4, 3000))
    genes = xr.DataArray(noise, dims=["sample", "run", "gene"]).zoom.from_samples(
        "sample", dim="gene"
    )
    answer = genes.shrink()
    assert answer["p_best"].max() < 0.1
    assert (answer["shrunk"].abs() < 3 * answer["shrunk_se"]).all()


@pytest.mark.parametrize(("size", "dof"), [(5, 4), (400, 2), (400, 9)])
@pytest.mark.parametrize("scatter", [1, 30])
def test_estimated_errors_give_calibrated_posteriors(scatter, size, dof):
    rng = np.random.default_rng(10)
    shape = (2000 // size, size)
    truth, se = rng.normal(0, scatter, shape), rng.lognormal(0, 0.3, shape)
    stated = se * np.sqrt(rng.chisquare(dof, shape) / dof)
    arms = pdzoom.from_arrays(rng.normal(truth, se), stated, dof=dof, axis=1)
    answer = arms.shrink().sort_index()
    inside = np.abs(answer["shrunk"] - truth.ravel()) < 1.645 * answer["shrunk_se"]
    assert 0.87 < inside.mean() < 0.96


@pytest.mark.parametrize("size", [200, 250, 299])
def test_one_more_ordinary_candidate_hardly_changes_an_outlier(size):
    x = np.append(5.0, stats.norm.ppf((np.arange(size - 1) + 0.5) / (size - 1)))
    before, after = (frame(each).zoom.shrink().loc[0, ADDED] for each in (x, np.append(x, 0.0)))
    assert_allclose(after, before, rtol=0.03)


def test_a_heavy_tailed_kind_has_the_moments_of_its_mixture_of_normals():
    x, grid, kind = np.array([6.0, 2.5, -0.5]), np.geomspace(0.25, 32, 8), 1
    ones = np.ones((3, 1))
    observed = Observed(x[:, None], ones, ones, np.ones(1), np.array([1e100]))
    only = np.eye(2 * len(grid))[:, [len(grid) + kind]]
    shrunk, variance, _ = Kinds(observed, FORMS[0], grid).posterior(only, stated=True)
    truth = np.linspace(-12, 18, 6001)[:, None]
    density = stats.norm.pdf(truth, 0, grid) @ heavy_tails(grid)[kind, :, None]
    weights = density * stats.norm.pdf(x - truth)
    weights /= weights.sum(axis=0)
    mean = (weights * truth).sum(axis=0)
    assert_allclose(shrunk[:, 0], mean, rtol=1e-6)
    assert_allclose(variance[:, 0], (weights * (truth - mean) ** 2).sum(axis=0), rtol=1e-6)
