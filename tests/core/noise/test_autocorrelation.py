"""The spectrum of a series against dense matrices, and the learnt shapes against simulation."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import fft, linalg, optimize, stats

import pdzoom
from benchmarks.coverage import series
from benchmarks.coverage.scoring import floor
from pdzoom.core.contest import Contest
from pdzoom.core.corrections import shortlist
from pdzoom.samples.time import Design, LeastSquares, TimeAxis
from pdzoom.samples.time.mixture import _scaled_t, _tails
from pdzoom.samples.time.spectrum import BANDS, _correlations, evidence
from tests.helpers import assert_same, ends, paper_data, quiet


def cosines(size):
    rows = fft.dct(np.eye(size), axis=0, norm="ortho")[1:65]
    return np.pad(rows, [(0, 64 - len(rows)), (0, 0)])


def over_time(noise, way="from_samples", **stated):
    zoom = xr.DataArray(noise, dims=["run", "time", "candidate"]).zoom
    return getattr(zoom, way)("time", dim="candidate", **stated)


def covered(frame):
    return ((frame["ci_lower"] <= 0) & (frame["ci_upper"] >= 0)).mean()


@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize("size", [30, 200])
def test_each_shape_has_the_likelihood_and_the_error_of_its_matrix(size, trend):
    times = np.arange(size) - (size - 1) / 2
    y = 1e4 + np.random.default_rng(0).normal(size=size).cumsum()
    fitted = np.vander(times, 1 + trend)
    weights, left = np.linalg.pinv(fitted)[0], np.eye(size) - fitted @ np.linalg.pinv(fitted)
    rows = cosines(size) @ left
    power, white = BANDS @ (rows @ (y - 1e4)) ** 2, BANDS @ (rows**2).sum(axis=1)
    seen, expected = white > 0, []
    for matrix in map(linalg.toeplitz, _correlations(size)[0]):
        due = (BANDS @ np.diag(rows @ matrix @ rows.T))[seen] / white[seen]
        squares = (power[seen] / due).sum()
        likelihood = -0.5 * (white[seen] @ np.log(due) + white.sum() * np.log(squares))
        expected.append([likelihood, weights @ matrix @ weights * squares / white.sum()])
    expected = np.transpose(expected)
    model = LeastSquares(Design(times, times, trend), estimand="slope" if trend else "mean")
    fit = model.of_table(y[:, None], np.zeros(1, int))
    likelihood, factor, _ = evidence(fit.spectrum, np.arange(1))
    usual = fit.moments.squares / (size - 1 - trend) / fit.leverage
    assert_allclose(likelihood[0], np.exp(expected[0] - expected[0].max()), atol=1e-9)
    assert_allclose(usual * np.exp(2 * factor[0]), expected[1])


@pytest.mark.parametrize("absent", [[], [0, 7, 8, 14, 15, 16, 59]])
def test_a_regression_has_the_hc2_error_and_white_noise_has_the_level_1(absent):
    rng, times = np.random.default_rng(0), np.arange(90.0)
    x, season = rng.normal(size=90).cumsum(), np.arange(90) // 5 % 4
    model = LeastSquares(Design(times, times, False, season, np.full(90, 0.25)), estimand="slope")
    # The sum over all unit vectors is the expectation under white noise.
    table = np.delete(np.eye(90), absent, axis=1)
    table[absent] = np.nan
    fit = model.of_table(table, np.zeros(table.shape[1], int), x[:, None])
    variance = fit.moments.squares / (fit.moments.size - 5)
    assert_allclose(np.array(fit.spectrum.levels) @ (variance * fit.robust.factor**2), 1)
    fitted = np.delete(np.column_stack([x, np.eye(4)[season]]), absent, axis=0)
    weights, left = np.linalg.pinv(fitted)[0], np.eye(len(fitted)) - fitted @ np.linalg.pinv(fitted)
    hc2 = weights**2 / np.diag(left) @ left**2
    assert_allclose(fit.robust.factor**2 * variance / fit.leverage, hc2)


@quiet
@pytest.mark.parametrize("way", ["from_samples", "from_trend"])
@pytest.mark.parametrize("size", [300, 1500])
def test_any_chunks_give_the_answer_of_the_whole_with_gaps_too(way, size):
    noise = 1e4 + series.autoregressive(np.random.default_rng(0), [0.9] * 4, 1, size)[0]
    noise[[3, 20, 21], 1], noise[:17, 2] = np.nan, np.nan
    array = xr.DataArray(noise, dims=["time", "x"])
    whole, chunked = (
        getattr(each.zoom, way)("time").near_winners()
        for each in (array, array.chunk(time=size // 3 - 1, x=3))
    )
    assert_same(chunked, whole, rtol=1e-7)


@pytest.mark.parametrize("weights", [(0.9, 0.09, 0.01), (0.2, 0.6, 0.2), (0.999, 0, 0.001)])
def test_the_scaled_t_is_as_long_as_the_mixture_and_touches_it(weights):
    scales, tails = np.array([1, 1.6, 4]), _tails(28.0, 64.0)
    factor, excess = _scaled_t(np.array([weights]), np.log(scales)[None], tails)
    ratios = [
        factor[0]
        * stats.t.isf(level / 2, 1 / (1 / 28 + excess[0]))
        / optimize.brentq(lambda x, p=level: 2 * stats.t.sf(x / scales, 28) @ weights - p, 1, 99)
        for level in np.exp(tails.log_levels[:, 0])
    ]
    assert 0.995 < min(ratios) < 1.02


def coverage(ask, theta):
    return {key[2]: count for key, count in series.score(ask, theta, None, 0)}


@quiet
def test_a_few_autocorrelated_series_among_white_ones_are_covered():
    _, ask = series.mixed(
        np.random.default_rng(0), 300, truth="", trend=False, size=50, some=5, rho=0.7
    )
    assert (ask("winner", alpha=0.1)["ci_lower"] < 0).mean() > 0.92


@quiet
def test_one_persistent_series_is_found_among_very_many_white_ones():
    rng = np.random.default_rng(0)
    noise = np.hstack([series.autoregressive(rng, [0.8], 1, 100)[0], rng.normal(size=(100, 9000))])
    se = xr.DataArray(noise, dims=["year", "x"]).zoom.from_samples("year").to_frame()["se"]
    inflation = se / stats.sem(noise)
    assert inflation[0] > 2
    assert inflation.median() < 1.03


@quiet
@pytest.mark.parametrize("kind", ["thresholded", "on some days"])
def test_hits_whose_differences_persist_keep_their_ranks_and_lifts(kind):
    theta, ask = series.hits(np.random.default_rng(0), 400, truth="", kind=kind)
    found = coverage(ask, theta)
    assert min(found["ranks"], found["lift"]) > 0.85 * 400


@quiet
def test_a_series_of_zeros_is_as_persistent_as_its_rivals():
    hits = series.autoregressive(np.random.default_rng(0), [0.9] * 20, 1, 40) > 0.5
    hits[..., 0] = False
    upper = over_time(hits).winner(best="min")["naive_upper"].item()
    assert upper > 3 * stats.beta.ppf(0.975, 1, 40)


@quiet
def test_a_missing_sample_is_as_good_as_no_row():
    noise = series.autoregressive(np.random.default_rng(0), [0.85] * 5, 1, 120)[0]
    array = xr.DataArray(noise, {"year": np.arange(120)}, ["year", "x"])
    blanked = array.where(array.year % 2 == 0).zoom.from_samples("year").winner()
    assert "autocorrelation" in blanked.attrs["noise"]
    assert_same(blanked, array[::2].zoom.from_samples("year").winner())


@quiet
@pytest.mark.parametrize("way", ["from_samples", "from_trend"])
def test_a_short_record_on_a_long_axis_is_as_precise_as_by_itself(way):
    noise = np.random.default_rng(0).normal(size=(1, 2000, 1))
    noise[:, 40:] = np.nan
    assert_same(over_time(noise, way).winner(), over_time(noise[:, :40], way).winner())


def test_a_hole_raises_the_slowest_shapes_as_it_does_a_random_walks_trend():
    times = np.r_[0:40, 80:120].astype(float)
    weights, even = np.linalg.pinv(np.vander(times, 2))[0], np.linspace(0, 119, 80)
    uneven, usual = (weights @ np.minimum.outer(each, each) @ weights for each in (times, even))
    y, factors = np.random.default_rng(0).normal(size=(80, 1)), []
    for ticks in (times, even):
        model = LeastSquares(Design(ticks, times - times.mean(), True), estimand="slope")
        factors.append(evidence(model.of_table(y, np.zeros(1, int)).spectrum, np.arange(1))[1][0])
    raised = np.exp(2 * (factors[0] - factors[1]))
    assert_allclose([raised[0], raised.max()], [1, uneven / usual])


@quiet
@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize("kind", ["two scales", "drift", "long memory"])
def test_slow_variability_is_covered(kind, trend):
    noise = series.slow_noise(np.random.default_rng(0), kind, 200, 480, 20)
    candidates = over_time(noise, "from_trend" if trend else "from_samples")
    for each in (candidates, candidates.versus(0)):
        assert covered(each.winner(alpha=0.1)) > floor(200)


@quiet
def test_lifts_do_not_learn_from_the_luck_of_their_control_alone():
    noise = series.slow_noise(np.random.default_rng(0), "long memory", 700, 480, 20)
    assert covered(over_time(noise, skew=False).versus(0).winner(alpha=0.1)) > 0.88


@quiet
def test_few_maps_without_a_trend_have_a_significant_cell():
    noise = series.slow_noise(np.random.default_rng(0), "two scales", 40, 480, 300)
    mask = over_time(noise, "from_trend").significant_mask(fdr=0.1)
    assert mask.any("candidate").mean() <= 0.15


@quiet
@pytest.mark.parametrize("way", ["from_samples", "from_trend"])
@pytest.mark.parametrize("rho", [0, 0.8])
def test_an_interval_is_little_longer_than_if_the_correlation_were_known(rho, way):
    noise = series.autoregressive(np.random.default_rng(0), [rho] * 20, 50, 480)
    widths = [
        np.median(np.diff(ends(over_time(noise, way, serial=serial).winner(alpha=0.1))))
        for serial in ("auto", float(rho))
    ]
    assert 1 < widths[0] / widths[1] < 1.2


@quiet
@pytest.mark.parametrize("serial", ["auto", False])
@pytest.mark.parametrize("kind", ["grows with x", "two periods", "volatility"])
def test_regressions_and_correlations_allow_for_unequal_variances(kind, serial):
    _, ask = series.unequal(np.random.default_rng(0), 300, truth="", kind=kind, serial=serial)
    for versus in ({}, {"versus": (1, False)}):
        assert covered(ask("winner", alpha=0.1, **versus)) > floor(300)


@quiet
def test_the_change_between_two_periods_is_covered_in_lifts_too():
    _, ask = series.periods(np.random.default_rng(0), 200, truth="", kind="two scales")
    for versus in ({}, {"versus": (1, False)}):
        assert covered(ask("winner", alpha=0.1, **versus)) > floor(200)


@quiet
def test_joint_intervals_do_not_take_shared_quick_noise_for_shared_errors():
    rng = np.random.default_rng(0)
    noise = 0.3 * series.slow_noise(rng, "two scales", 200, 480, 10) + rng.normal(
        size=(200, 480, 1)
    )
    union, joint = (
        over_time(noise, "from_trend", joint=joint).winner(alpha=0.1) for joint in (False, True)
    )
    assert covered(joint) > floor(200)
    assert np.median(np.diff(ends(joint)) / np.diff(ends(union))) > 0.9


@quiet
def test_pieces_of_a_control_run_have_no_trend():
    control = paper_data("mpi_control_monthly.csv").select_dtypes(float)
    pieces = control.to_numpy().reshape(10, 360, -1).transpose(1, 0, 2).reshape(360, -1)
    wide = pd.DataFrame(pieces, pd.date_range("2000", periods=360, freq="MS"))
    trends = wide.zoom.from_trend(season="month")
    limits = trends.top_k(pieces.shape[1], alpha=0.1)
    assert len(limits) == 40
    assert ((limits["naive_lower"] <= 0) & (limits["naive_upper"] >= 0)).mean() >= 0.86


def warnings_of(candidates):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        candidates.winner()
    return " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(("kind", "warns"), [("random walk", True), ("two scales", False)])
def test_a_random_walk_draws_a_warning_and_slow_variability_does_not(kind, warns):
    for noise in series.slow_noise(np.random.default_rng(0), kind, 5, 480, 20):
        assert ("random walk" in warnings_of(over_time(noise[None], "from_trend"))) == warns


@pytest.mark.parametrize("way", ["from_samples", "from_trend"])
def test_only_a_seasonal_cycle_that_is_not_fitted_is_called_one(way):
    dates = pd.date_range("2000", periods=1500)
    noise, line = np.random.default_rng(0).normal(size=(1500, 4)), np.arange(1500)[:, None] / 10
    cycle = 2 * np.sin(dates.day_of_year.to_numpy() / 365 * 2 * np.pi)[:, None]

    def called(values, **stated):
        read = getattr(pd.DataFrame(values, dates[: len(values)]).zoom, way)
        return "seasonal cycle" in warnings_of(read(**stated))

    assert not called((noise + line)[:365])
    assert not called(noise + line)
    assert called(noise + line + cycle)
    assert not called(noise + 9 * cycle, season="quarter")


@quiet
def test_large_groups_get_one_answer_from_any_chunks():
    size = 1 << 15
    noise = series.autoregressive(np.random.default_rng(0), [0.5] * size, 2, 12)
    array = xr.DataArray(noise, dims=["run", "year", "x"])
    whole, chunked = (
        each.zoom.from_trend("year", dim="x").winner()
        for each in (array, array.chunk(run=1, x=20_000))
    )
    assert "autocorrelation" in whole.attrs["noise"]
    assert_allclose(chunked[["ci_lower", "ci_upper"]], whole[["ci_lower", "ci_upper"]], rtol=1e-9)


@pytest.mark.parametrize("trend", [False, True])
def test_the_cosines_of_a_difference_are_the_difference_of_the_cosines(trend):
    rng, times = np.random.default_rng(0), np.arange(100.0)
    model = LeastSquares(Design(times, times - 49.5, trend), estimand="slope" if trend else "mean")
    axis = TimeAxis(model, np.zeros(3), np.full(3, 64.0))
    left = axis.residuals(series.autoregressive(rng, [0, 0.5, 0.9], 1, 100)[0].T, None)
    pairs, weight = np.array([[0, 0, 1], [1, 2, 2]]), np.array([1, -0.5, 3])
    differences = left[pairs[1]] - weight[:, None] * left[pairs[0]]
    linear, afresh = (
        axis.of_differences(left, left.std(axis=1), pairs, weight, whole)
        for whole in (differences.std(axis=1), np.full(3, np.nan))
    )
    assert_allclose(linear.levels, afresh.levels)


@quiet
@pytest.mark.parametrize(("rho", "serial"), [(0.0, False), (0.5, 0.5), (-0.5, -0.5)])
def test_a_large_shortlist_is_the_same_if_everyone_is_tested(rho, serial, monkeypatch):
    rng = np.random.default_rng(0)
    noise = series.autoregressive(rng, [rho] * 1500, 1, 60)[0] + 3 * rng.normal(size=(60, 1))
    array = xr.DataArray(noise + rng.uniform(0, 2, 1500), dims=["year", "x"])
    candidates = array.zoom.from_samples("year", serial=serial)
    # As few leaders as a far larger group has.
    monkeypatch.setattr(shortlist, "leaders_tabled", lambda size: 0)
    quick = candidates.shortlist_mask()
    monkeypatch.setattr(Contest, "unadjusted", lambda contest: contest)
    assert 100 < quick.sum() < 1480
    assert (quick == candidates.shortlist_mask()).all()


@quiet
def test_a_large_shortlist_of_series_keeps_the_tied_and_drops_the_clearly_worse():
    noise = series.slow_noise(np.random.default_rng(0), "two scales", 1, 480, 1500)
    mask = over_time(noise - 8 * (np.arange(1500) >= 1200)).shortlist_mask(alpha=0.1)[0]
    assert mask[:1200].mean() > 0.9
    assert mask[1200:].mean() < 0.05


@quiet
def test_a_difference_in_a_large_group_has_its_tail_however_few_are_asked_for():
    noise = series.autoregressive(np.random.default_rng(0), [0.3] * 400, 1, 40)[0]
    found = xr.DataArray(noise, dims=["year", "x"]).zoom.from_samples("year")
    contest, z = found._table.entries.contest, np.full(2, stats.norm.isf(1e-7))
    with np.errstate(all="ignore"):
        few = contest.differences(np.array([[100, 101]]), np.arange(100)[None], z)
    # Student's limit for independent times would be about 1.5.
    assert np.median(few.critical_difference(z[:1, None, None])) > 3


def test_many_groups_of_one_series_warn_if_they_must_hold_together():
    def read(rho, groups, **stated):
        noise = series.autoregressive(np.random.default_rng(0), [rho], groups, 30)
        array = xr.DataArray(noise, dims=["site", "year", "model"])
        return array.zoom.from_samples("year", dim="model", **stated)

    def hold_together(**stated):
        found = read(0.3, 100 * 300, **stated).winner(alpha=0.1 / 100)
        covered = (found["ci_lower"] <= 0) & (found["ci_upper"] >= 0)
        return covered.to_numpy().reshape(300, 100).all(axis=1).mean()

    with pytest.warns(pdzoom.ZoomWarning, match=r"correlation 0\.[23]\d on average"):
        read(0.3, 100).winner(familywise=True)
    with np.testing.assert_no_warnings():
        read(0.3, 100).winner()
        read(0.0, 100).winner(familywise=True)
        read(0.3, 100, serial=0.3).winner(familywise=True)
    assert min(hold_together(), hold_together(serial=0.3)) > floor(300)


@quiet
@pytest.mark.parametrize(("size", "some", "rho", "least"), [(20, 10, 0.8, 0.9), (10, 3, 0.9, 0.8)])
def test_differences_show_the_persistent_rivals_that_shared_noise_hides(size, some, rho, least):
    # The floor of the second case is below 0.9, as docs/validity.md says.
    rng = np.random.default_rng(0)
    own = series.autoregressive(rng, [0.0] * (size - some) + [rho] * some, 400, 30)
    array = xr.DataArray(own + 5 * rng.normal(size=(400, 30, 1)), dims=["run", "year", "model"])
    mask = array.zoom.from_samples("year", dim="model").shortlist_mask(alpha=0.1)
    assert mask.isel(model=slice(size - some)).mean() > least
