"""The fit under AR(1) against dense matrices, and the learnt distribution against simulation."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

import pdzoom
from benchmarks.coverage import series
from pdzoom.core.contest import Contest
from pdzoom.core.corrections import shortlist
from pdzoom.core.noise.dependence import Scope
from pdzoom.core.numerics.segments import Segments
from pdzoom.samples.time import Design, LeastSquares, TimeAxis, autocorrelation, differences
from pdzoom.samples.time.autocorrelation import NODES, _scaled_t, _tails
from tests.helpers import assert_same, quiet


def by_matrices(times, design, y, rho):
    """Return the restricted log-likelihood, and the logarithm of the standard error."""
    matrix = rho ** np.abs(times[:, None] - times)
    root = linalg.cholesky(matrix, lower=True)
    white, target = (linalg.solve_triangular(root, each, lower=True) for each in (design, y))
    squares, weights = np.linalg.lstsq(white, target, rcond=None)[1][0], np.linalg.pinv(design)[0]
    likelihood = -np.log(np.diag(root)).sum() - np.linalg.slogdet(white.T @ white)[1] / 2
    likelihood -= (len(y) - design.shape[1]) / 2 * np.log(squares)
    return np.array([likelihood, np.log(squares * (weights @ matrix @ weights)) / 2])


@pytest.mark.parametrize("slope", [False, True])
@pytest.mark.parametrize("absent", [[], [0, 7, 8, 14, 15, 16, 29]])
def test_the_sums_give_the_restricted_likelihood_in_any_runs(slope, absent):
    rng = np.random.default_rng(0)
    times, x = np.r_[0:20, 22:32].astype(float), rng.normal(size=30)
    y = 1e4 + rng.normal(size=(30, 3)).cumsum(axis=0)
    y[absent, 0] = np.nan
    model, seen = LeastSquares(Design(times, x, slope)), ~np.isnan(y[:, 0])
    given = times[seen], np.vander(x[seen], 1 + slope), y[seen, 0] - 1e4
    expected = np.array([by_matrices(*given, rho) for rho in NODES]) - by_matrices(*given, 0.0)
    run = model.run(y[:14], 0).followed_by(
        model.run(y[14:17], 14).followed_by(model.run(y[17:], 17))
    )
    for rows in (model.of_table(y), model.of_run(run)):
        fit = dict(zip(model.names, rows[:, 0], strict=True))
        found = [model.curve(fit, name) for name in ("likelihood", "inflation")]
        assert_allclose(np.transpose(found), expected, atol=1e-7)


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
def test_missing_samples_count_by_their_length_in_time():
    noise = series.autoregressive(np.random.default_rng(0), [0.85] * 5, 1, 120)[0]
    array = xr.DataArray(noise, {"year": np.arange(120)}, ["year", "x"])
    blanked = array.where(array.year % 2 == 0).zoom.from_samples("year").winner()
    assert "AR(1)" in blanked.attrs["noise"]
    assert_same(blanked, array[::2].zoom.from_samples("year").winner())


@pytest.mark.parametrize("absent", [0.0, 0.03])
def test_series_that_share_a_mixture_are_no_shorter_than_alone_and_little_longer(
    absent, monkeypatch
):
    rng, size, times = np.random.default_rng(0), 6000, np.arange(30.0)
    noise = series.autoregressive(rng, rng.uniform(0, 0.8, size), 1, 30)[0]
    noise[rng.random(noise.shape) < absent] = np.nan
    model = LeastSquares(Design(times, times - times.mean(), True))
    fit = dict(zip(model.names, model.of_table(noise), strict=True))
    given = model.curve(fit, "likelihood"), model.curve(fit, "inflation"), fit["dof"]
    alone = autocorrelation.inflate(*given, Segments.single(size))
    monkeypatch.setattr(autocorrelation, "LARGE_GROUP", size)
    shared = autocorrelation.inflate(*given, Segments.single(size))
    assert len(np.unique(shared.factor)) < 0.9 * size
    for level in (0.05, 0.025 / size):
        longer, own = (each.factor * stats.t.isf(level, each.dof) for each in (shared, alone))
        assert (longer / own).min() > 0.998
        assert np.median(longer / own) < 1.01


@quiet
def test_large_groups_get_one_answer_from_any_chunks():
    size = autocorrelation.LARGE_GROUP
    noise = series.autoregressive(np.random.default_rng(0), [0.5] * size, 2, 12)
    array = xr.DataArray(noise, dims=["run", "year", "x"])
    whole, chunked = (
        each.zoom.from_trend("year", dim="x").winner()
        for each in (array, array.chunk(run=1, x=20_000))
    )
    assert "AR(1)" in whole.attrs["noise"]
    assert_allclose(chunked[["ci_lower", "ci_upper"]], whole[["ci_lower", "ci_upper"]], rtol=1e-9)


@pytest.mark.parametrize("size", [1, 2, 5, 40])
def test_no_group_is_spared_the_em_that_it_would_have_found_autocorrelated(size):
    rng, times, grid = np.random.default_rng(size), np.arange(30.0), autocorrelation._grid(0)
    model = LeastSquares(Design(times, times - times.mean()))
    fit = dict(zip(model.names, model.of_table(rng.normal(size=(30, 3000 * size))), strict=True))
    logs = np.column_stack(model.curve(fit, "likelihood")) @ grid.of_likelihood
    ratios = np.exp(logs).reshape(3000, size, -1)
    # Equation (6) of docs/time.md, with plain steps, for every group.
    weights = np.tile(grid.prior, (3000, 1))
    for _ in range(150):
        posteriors = weights * ((1 / (ratios @ weights[..., None])).swapaxes(1, 2) @ ratios)[:, 0]
        weights = (grid.prior + posteriors) / (size + 1)
    twice = 2 * np.log((ratios * weights[:, None]).sum(axis=2)).sum(axis=1)
    wanted = (twice > np.interp(size, (1, 20), (0.5, 2)) + 0.01).nonzero()[0]
    evident, found = autocorrelation._distribution(ratios, np.ones(size), grid.prior)
    assert len(wanted) > 50
    assert np.isin(wanted, evident).all()
    # Neighbouring correlations can trade weight at no cost, so it is the fits that must agree.
    fitted = 2 * np.log((ratios[evident] * found[:, None]).sum(axis=2)).sum(axis=1)
    assert_allclose(fitted, twice[evident], atol=0.05)


@pytest.mark.parametrize("absent", [0.0, 0.05])
def test_a_pair_that_is_fitted_once_serves_both_its_orders(absent, monkeypatch):
    # The references' deviations count only if they are the rivals, in the same order.
    monkeypatch.setattr(differences, "_FEWEST_RIVALS", 99)
    rng, times = np.random.default_rng(0), np.arange(40.0)
    noise = series.autoregressive(rng, rng.uniform(0, 0.8, 12), 1, 40)[0].T
    noise[rng.random(noise.shape) < absent] = np.nan
    model = LeastSquares(Design(times, times - times.mean()))
    block, weight = noise.reshape(2, 6, 40), np.ones((2, 6, 6))
    once = TimeAxis(model, np.zeros((2, 6))).of_differences(block, weight, True, Scope(), False)
    # With the rivals in another order, every pair is fitted.
    both = np.hstack([block, block[:, ::-1]])
    each = TimeAxis(model, np.zeros((2, 12))).of_differences(both, weight, False, Scope(), False)
    assert np.ptp(once.factor) > 0.5
    assert_allclose(once.factor, each.factor[..., ::-1], rtol=1e-9)
    assert_allclose(once.dof, each.dof[..., ::-1], rtol=1e-9)


@quiet
@pytest.mark.parametrize(("rho", "serial"), [(0.0, "auto"), (0.5, "auto"), (-0.5, -0.5)])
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
def test_a_difference_in_a_large_group_has_one_tail_however_few_are_asked_for():
    noise = series.autoregressive(np.random.default_rng(0), [0.3] * 400, 1, 40)[0]
    found = xr.DataArray(noise, dims=["year", "x"]).zoom.from_samples("year")
    contest, z = found._table.entries.contest, np.full(2, stats.norm.isf(1e-7))
    rows, leaders = np.arange(100, 400)[None], np.arange(100)[None]
    with np.errstate(all="ignore"):
        few, many = (
            contest.differences(some, leaders, z).critical_difference(z[:1, None, None])[0, :2]
            for some in (rows[:, :2], rows)
        )
    assert_allclose(few, many, rtol=1e-9)
    # Student's limit for independent times would be about 1.5.
    assert np.median(few) > 3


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
    # Without the warning's advice they cover 0.55, as docs/validity.md says; with it, 0.9.
    assert hold_together() > 0.55 - 3 * (0.55 * 0.45 / 300) ** 0.5
    assert hold_together(serial=0.3) > 0.9 - 3 * (0.09 / 300) ** 0.5


@quiet
@pytest.mark.parametrize(("size", "some", "rho", "least"), [(20, 10, 0.8, 0.9), (10, 3, 0.9, 0.8)])
def test_deviations_show_the_persistent_rivals_that_shared_noise_hides(size, some, rho, least):
    # The floor of the second case is below 0.9, as docs/validity.md says.
    rng = np.random.default_rng(0)
    own = series.autoregressive(rng, [0.0] * (size - some) + [rho] * some, 400, 30)
    array = xr.DataArray(own + 5 * rng.normal(size=(400, 30, 1)), dims=["run", "year", "model"])
    mask = array.zoom.from_samples("year", dim="model").shortlist_mask(alpha=0.1)
    assert mask.isel(model=slice(size - some)).mean() > least
