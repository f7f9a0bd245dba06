"""Skew, memory and 0/1 data, through the public interface."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import linalg, optimize, signal, stats

import pdzoom
from tests.helpers import ENDS, ask, assert_same, ends, every_question, quiet


def cells(samples, along="unit", **stated):
    """Return candidates from samples along (run, sample, candidate)."""
    array = xr.DataArray(samples, dims=["run", along, "arm"])
    return array.zoom.from_samples(along, dim="arm", **stated)


def covered(result, value=0.0):
    return ((result["ci_lower"] <= value) & (value <= result["ci_upper"])).mean()


def remembering(rng, correlation, runs, n, size):
    noise = rng.normal(size=(runs, n + 60, size))
    return signal.lfilter([1], [1, -correlation], noise, axis=1)[:, 60:]


@quiet
@every_question
@pytest.mark.parametrize("dtype", [bool, float, "boolean"])
def test_right_and_wrong_answers_are_counts(question, dtype):
    hits = pd.DataFrame({"k": [30, 27, 0]}, index=list("abc"))
    wide = pd.DataFrame(np.arange(30)[:, None] < hits["k"].to_numpy(), columns=hits.index)
    expected = ask(hits.zoom.from_counts("k", 30), question)
    for arms in [
        wide.astype(dtype).zoom.from_samples(),
        wide.astype(dtype).melt().zoom.from_samples("value", "variable"),
        xr.DataArray(wide).chunk(dim_0=7).zoom.from_samples("dim_0"),
    ]:
        assert_same(ask(arms, question), expected)
        assert "0/1 samples" in ask(arms, question).attrs["noise"]


def test_no_success_in_30_is_not_known_to_be_0():
    arms = pd.DataFrame({"a": np.arange(30) < 3, "b": False}).zoom.from_samples()
    last = arms.near_winners(method="simultaneous").iloc[-1]
    assert last["contender"]
    assert_allclose(last[ENDS].astype(float), [0, 1 - 0.0125 ** (1 / 30)])


def test_one_outcome_a_row_is_sent_to_from_samples():
    with pytest.raises(TypeError, match="from_samples"):
        pd.DataFrame({"won": [True, False]}).zoom.from_counts("won", 1)


def test_only_the_groups_of_0_and_1_are_counts():
    rng = np.random.default_rng(0)
    samples = np.stack([rng.normal(size=(20, 3)), rng.random((20, 3)) < 0.5])
    apart = pd.concat([cells(samples[[run]]).top_k(2) for run in (0, 1)])
    assert_same(cells(samples).top_k(2), apart)


@pytest.mark.parametrize(("n", "skewness"), [(10, 2.0), (30, 2.0), (30, 0.7), (200, 5.0)])
def test_a_stated_skew_gives_the_tail_of_gamma_samples_on_one_side(n, skewness):
    shape = 4 / skewness**2
    samples = np.random.default_rng(0).gamma(shape, size=(4_000_000 // n, n, 1))[:100_000] - shape
    result = cells(samples, skew=skewness).winner(alpha=0.02)
    missed, error = (result["ci_upper"] < 0).mean(), np.sqrt(0.01 / len(samples))
    assert 0.006 < missed < 0.01 + 3 * error
    plain = cells(samples[:50], skew=False).winner(alpha=0.02)
    assert_allclose(result["ci_lower"][:50], plain["ci_lower"])
    mirrored = cells(-samples[:50], skew=-skewness).winner(alpha=0.02)
    assert_allclose(ends(mirrored), -ends(result[:50])[:, ::-1])


@quiet
@pytest.mark.parametrize("joint", [False, True])
def test_a_long_lower_tail_is_learnt_from_the_rivals(joint):
    runs = 200 if joint else 2000
    samples = 1 - np.random.default_rng(0).exponential(size=(runs, 10, 20))
    options = {"alpha": 0.1, "draws": 999}
    plain = cells(samples, skew=False, joint=joint).winner(**options)
    result = cells(samples, joint=joint).winner(**options)
    assert covered(plain) < 0.65
    assert covered(result) > 0.9
    assert np.median(np.diff(ends(result))) < 2 * np.median(np.diff(ends(plain)))
    assert_allclose(result["naive_upper"], plain["naive_upper"])
    assert (result.attrs["skew"], plain.attrs["skew"]) == ("auto", "off")
    assert "skewed t tails" in result.attrs["noise"]
    lowest = cells(-samples[:20], joint=joint).winner(best="min", **options)
    assert_allclose(ends(lowest), -ends(result[:20])[:, ::-1], rtol=0.05 if joint else 1e-9)


@quiet
def test_a_clear_skew_of_ones_own_counts_among_normal_rivals():
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(1500, 150, 20)) - 9
    samples[..., 0] = np.exp(0.5) - rng.lognormal(size=(1500, 150))
    result = cells(samples).winner(alpha=0.1)
    assert (cells(samples, skew=False).winner(alpha=0.1)["ci_lower"] > 0).mean() > 0.08
    assert (result["ci_lower"] > 0).mean() < 0.05 + 3 * np.sqrt(0.05 / 1500)


def test_normal_samples_mostly_keep_students_answer_to_the_digit():
    samples = np.random.default_rng(0).normal(size=(1000, 30, 20))
    plain = ends(cells(samples, skew=False).winner())
    result = ends(cells(samples).winner())
    assert np.isclose(result, plain, rtol=1e-9).all(axis=1).mean() > 0.8
    for each in (result, ends(cells(samples, "year").winner())):
        assert (np.diff(each) >= np.diff(plain) - 1e-9).all()


def test_too_much_skew_warns_and_names_the_ways_out():
    rng = np.random.default_rng(0)
    revenue = rng.lognormal(size=(40, 20)) * (np.arange(40) < 2)[:, None]
    with pytest.warns(pdzoom.ZoomWarning, match="too skewed.*bounds=.*logarithm"):
        pd.DataFrame(revenue).zoom.from_samples().winner()


@quiet
def test_skew_that_only_the_differences_show_widens_the_shortlist():
    rng = np.random.default_rng(0)
    samples = rng.normal(0, 30, (2000, 30, 1)) + rng.normal(0, 0.1, (2000, 30, 6))
    samples[..., 0] += rng.exponential(size=(2000, 30)) ** 1.5 - 1.3293
    kept = [cells(samples, skew=skew).shortlist_mask(alpha=0.1)[:, 0] for skew in (False, "auto")]
    assert kept[0].mean() < 0.87
    assert kept[1].mean() > 0.89


@quiet
@pytest.mark.parametrize("correlation", [-0.4, 0.3, 0.9])
@pytest.mark.parametrize("trend", [False, True])
def test_a_stated_memory_gives_satterthwaites_interval(correlation, trend):
    n, series = 25, np.random.default_rng(0).normal(size=25)
    design = np.vander(np.arange(n), 1 + trend)
    weights, matrix = np.linalg.pinv(design), linalg.toeplitz(correlation ** np.arange(n))
    residual = np.eye(n) - design @ weights
    mixed = residual @ matrix
    variance = (series @ residual @ series) / np.trace(mixed) * (weights[0] @ matrix @ weights[0])
    law = stats.t(
        np.trace(mixed) ** 2 / np.trace(mixed @ mixed), weights[0] @ series, variance**0.5
    )
    zoom = xr.DataArray(series[:, None], dims=["year", "site"]).zoom
    stated = {"serial": correlation} | ({} if trend else {"skew": False})
    result = (zoom.from_trend if trend else zoom.from_samples)("year", **stated).winner()
    assert_allclose(ends(result), law.interval(0.95))
    assert result.attrs["serial"] == correlation


@quiet
@pytest.mark.parametrize(("correlation", "n"), [(0.3, 30), (0.8, 60)])
@pytest.mark.parametrize("way", ["from_samples", "from_trend"])
def test_memory_is_learnt_along_time_only(correlation, n, way):
    samples = remembering(np.random.default_rng(0), correlation, 1500, n, 20)

    def winners(along, **stated):
        zoom = xr.DataArray(samples, dims=["run", along, "arm"]).zoom
        return getattr(zoom, way)(along, dim="arm", **stated).winner(alpha=0.1)

    result, plain = winners("year"), winners("year", serial=False)
    assert covered(plain) < 0.8
    assert covered(result) > 0.89
    assert covered(result.assign(ci_lower=result["estimate"] - 1.65 * result["se"])) < 0.9
    assert "autocorrelation" in result.attrs["noise"]
    assert_same(winners("member"), plain)
    assert_same(winners("member", serial=True), result)


@quiet
@pytest.mark.parametrize("kind", ["differences", "0/1", "bounds"])
def test_memory_counts_in_every_kind_of_sample(kind):
    samples = remembering(np.random.default_rng(0), 0.7, 400, 80, 6)
    stated = {"bounds": (0, 1)} if kind == "bounds" else {}
    if kind != "differences":
        samples = samples > 0 if kind == "0/1" else stats.norm.cdf(samples)
    shares = []
    for serial in (False, "auto"):
        arms = cells(samples, "year", serial=serial, **stated)
        if kind == "differences":
            shares.append(arms.shortlist_mask(alpha=0.1)[:, 0].mean())
        else:
            shares.append(covered(arms.winner(alpha=0.1), 0.5))
    assert shares[0] < 0.8
    assert shares[1] > 0.86


def test_dates_count_as_time_in_any_order():
    series = remembering(np.random.default_rng(0), 0.6, 1, 100, 5)[0]
    array = xr.DataArray(series, {"when": pd.date_range("2000", periods=100)}, ["when", "site"])
    result = array.zoom.from_samples("when").winner()
    assert "autocorrelation" in repr(array.zoom.from_samples("when"))
    assert_same(array[np.argsort(series[:, 0])].zoom.from_samples("when").winner(), result)


@pytest.mark.parametrize(
    ("course", "message"),
    [
        (np.arange(120) / 20, "have a trend"),
        (1.5 * np.sin(np.arange(120) * np.pi / 6), "a seasonal cycle"),
    ],
)
def test_what_memory_cannot_cure_warns(course, message):
    samples = np.random.default_rng(0).normal(size=(1, 120, 5)) + course[:, None]
    with pytest.warns(pdzoom.ZoomWarning, match=message):
        cells(samples, "time").winner()


def test_the_seasons_are_found_from_the_dates():
    dates = pd.date_range("2000", periods=400, freq="7D")
    cycle = np.sin(dates.day_of_year.to_numpy() / 365 * 2 * np.pi)[:, None]
    weeks = np.random.default_rng(0).normal(size=(400, 3)) + cycle
    zoom = xr.DataArray(weeks, {"when": dates}, ["when", "site"]).zoom
    for way in (zoom.from_samples, zoom.from_trend):
        with pytest.warns(pdzoom.ZoomWarning, match="a seasonal cycle"):
            way("when").winner()


@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.filterwarnings("ignore:With . samples each")
def test_near_winners_hold_with_very_few_samples(n):
    rng, theta = np.random.default_rng(n), np.append(0, np.full(39, -12.0))
    samples = theta + np.append(1, np.full(39, 0.01)) * rng.normal(size=(6000, n, 40))
    near = cells(samples, skew=False).near_winners(alpha=0.1)
    own = theta[near["arm"]]
    right = ((near["ci_lower"] <= own) & (own <= near["ci_upper"])).groupby(near["run"]).all()
    assert right.mean() > 0.9 - 3 * np.sqrt(0.09 / 6000)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"skew": "yes"}, "skew must be"),
        ({"skew": np.nan}, "skew must be"),
        ({"serial": 1.0}, "between -1 and 1"),
        ({"skew": 2.0, "bounds": (-9, 9)}, "any skewness"),
    ],
)
def test_bad_options(stated, message):
    with pytest.raises(ValueError, match=message):
        cells(np.ones((1, 5, 2)), **stated)


@pytest.mark.parametrize(
    ("read", "place"),
    [
        (lambda wide: wide.zoom.from_samples(), r"for 'd'; it is .* 7\b"),
        (lambda wide: wide[3:8].zoom.from_samples(), "for 'd'"),
        (lambda wide: wide.zoom.from_samples(cluster=np.arange(50) // 2), r"the cluster .* 6\b"),
        (lambda wide: wide.melt().zoom.from_samples("value", "variable"), r" 157\b"),
        (lambda wide: xr.DataArray(wide).zoom.from_samples("dim_0"), "at position 7 "),
        (lambda wide: xr.DataArray(wide).chunk(dim_0=9).zoom.from_samples("dim_0"), "its largest"),
        (lambda wide: wide.zoom.from_samples().versus("d"), r"for 'd'; it is .* 7\b"),
    ],
    ids=["wide", "five", "clusters", "long", "array", "dask", "control"],
)
def test_a_value_that_makes_nearly_all_of_the_variance_is_named(read, place):
    values = np.random.default_rng(0).normal([1, 1.1, 1.5, 2], 0.1, (50, 4))
    wide = pd.DataFrame(values, columns=list("abcd"))
    read(wide).shortlist(best="min")
    wide.loc[7, "d"] = 4e14
    with pytest.warns(pdzoom.ZoomWarning, match=f"nearly all of the variance.*{place}"):
        read(wide).shortlist(best="min")


def test_few_ratings_that_agree_but_for_one_are_no_outlier():
    pd.DataFrame({"a": [4, 4, 4, 4, 5], "b": [3, 4, 5, 4, 3]}).zoom.from_samples().winner()


def gamma_arms(sizes, factor=1.0, runs=1):
    """Return a control and an arm along (run, sample, arm), of skewness 8 and mean 0."""
    samples = np.random.default_rng(0).gamma(1 / 16, size=(runs, max(sizes), 2)) - 1 / 16
    return np.where(np.arange(max(sizes))[:, None] < sizes, samples * [1, factor], np.nan)


@pytest.mark.parametrize("skew", [8.0, "auto"])
@pytest.mark.parametrize("disjoint", [False, True])
def test_the_skew_of_like_arms_cancels_in_their_lift(disjoint, skew):
    control = gamma_arms([500, 500])[0, :, 0]
    wide = pd.DataFrame({"old": control + 1, "new": control[::-1] + 1.01})
    if disjoint:
        arms = pd.concat([wide[["old"]], wide[["new"]]]).zoom.from_samples(skew=skew)
    else:
        arms = wide.zoom.from_samples(cov="independent", skew=skew)
    welch = stats.ttest_ind(wide["new"], wide["old"], equal_var=False).confidence_interval()
    assert "skewed" in repr(arms)
    assert_allclose(ends(arms.versus("old").winner()), welch, rtol=1e-6)
    ratio = np.diff(ends(arms.versus("old", relative=True).winner())) * wide["old"].mean()
    assert ratio.item() == pytest.approx(np.diff(welch).item(), rel=0.03)


@quiet
@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize(("sizes", "factor"), [([900, 100], 1), ([100, 900], 1), ([900, 200], 3)])
def test_the_lift_of_unlike_arms_keeps_its_own_skew(sizes, factor, relative):
    samples = gamma_arms(sizes, factor, runs=1500) + 10
    misses = []
    for skew, best in [(False, "max"), ("auto", "max"), ("auto", "min")]:
        lifts = cells(samples, cov="independent", skew=skew).versus(0, relative)
        result = lifts.winner(alpha=0.1, best=best)
        misses.append(max((result["ci_lower"] > 0).mean(), (result["ci_upper"] < 0).mean()))
    assert misses[0] > 0.08
    assert max(misses[1:]) < 0.05 + 3 * np.sqrt(0.05 / 1500)


@quiet
@pytest.mark.parametrize("best", ["max", "min"])
def test_the_shortlist_of_unlike_arms_allows_for_skew_in_either_direction(best):
    samples = gamma_arms([100, 900], runs=1500) * (1 if best == "max" else -1)
    kept = [
        cells(samples, cov="independent", skew=skew).shortlist_mask(alpha=0.1, best=best)[:, 0]
        for skew in (False, "auto")
    ]
    assert kept[0].mean() < 0.86
    assert kept[1].mean() > 0.89


@quiet
def test_uneven_clusters_are_adjusted_for_skew():
    rng = np.random.default_rng(0)
    of = np.arange(15).repeat(np.rint(np.geomspace(1, 28, 15)).astype(int))
    effects = rng.lognormal(size=(400, 15, 20)) - np.exp(0.5)
    samples = effects[:, of] + rng.normal(size=(400, len(of), 20))
    assert covered(cells(samples, cluster=of, skew=False).winner(alpha=0.1, best="min")) < 0.7
    assert covered(cells(samples, cluster=of).winner(alpha=0.1, best="min")) > 0.88


@pytest.mark.parametrize(("rate", "best"), [(0.95, "max"), (0.05, "min")])
def test_rates_in_clusters_are_adjusted_for_the_clusters_skew(rate, best):
    rng, of = np.random.default_rng(0), np.arange(20).repeat(20)
    rates = rng.beta(4 * rate, 4 * (1 - rate), (200, 20, 20))
    result = cells(rng.random((200, 400, 20)) < rates[:, of], cluster=of).winner(
        alpha=0.1, best=best
    )
    assert covered(result, rate) > 0.9
    assert 0 <= ends(result).min() < ends(result).max() <= 1


def test_a_ratio_of_independent_arms_is_where_welchs_test_rejects():
    wide = pd.DataFrame(np.random.default_rng(0).normal([10, 14], [3, 4], (40, 2)))

    def excess(ratio, side):
        test = stats.ttest_ind(wide[1], ratio * wide[0], equal_var=False)
        return test.statistic - side * stats.t.isf(0.025, test.df)

    lift = wide.zoom.from_samples(cov="independent", skew=False).versus(0, relative=True).winner()
    expected = [optimize.brentq(excess, 0.1, 9, (side,)) - 1 for side in (1, -1)]
    assert_allclose(ends(lift), expected, atol=5e-4)


def test_candidates_that_are_skewed_both_ways_draw_a_warning_and_heavy_tails_do_not():
    rng = np.random.default_rng(0)
    with pytest.warns(pdzoom.ZoomWarning, match="many to the right"):
        cells((rng.exponential(size=(1, 30, 20)) - 1) * (-1) ** np.arange(20)).winner()
    cells(rng.standard_t(5, (200, 30, 20))).winner()


def test_a_perfect_rate_in_few_clusters_stays_on_the_shortlist_for_the_lowest():
    rng, of = np.random.default_rng(0), np.arange(10).repeat(20)
    hits = rng.random((100, 200, 20)) < rng.beta(3.92, 0.08, (100, 10, 20))[:, of]
    kept = cells(hits, cluster=of, cov="independent").shortlist_mask(alpha=0.1, best="min")
    assert kept.to_numpy()[hits.all(axis=1)].mean() > 0.9


def test_a_few_uneven_clusters_of_normal_effects_are_not_too_skewed():
    rng, of = np.random.default_rng(0), np.arange(8).repeat([1, 2, 3, 4, 7, 11, 17, 28])
    cells(rng.normal(size=(100, 8, 2))[:, of] + rng.normal(size=(100, 73, 2)), cluster=of).winner()


def test_a_diverged_value_is_named_by_its_label():
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 3))).rename("task {}".format)
    wide.loc["task 7", 2] = 1e8
    with pytest.warns(pdzoom.ZoomWarning, match="it is in row 'task 7'"):
        wide.zoom.from_samples().shortlist()
