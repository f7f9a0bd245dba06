"""Clusters, weights, ratios and covariates."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from scipy import stats

import pdzoom
from benchmarks.coverage import design
from benchmarks.coverage.scoring import floor, measure
from tests.helpers import ends, paper_data
from tests.layouts import QUESTIONS, assert_layouts_agree, labelled, sample_layouts

RNG = np.random.default_rng(0)
CLASSES = np.arange(8).repeat([9, 5, 3, 2, 2, 1, 1, 1])
CUBE = xr.Dataset(
    {
        "y": (("site", "arm", "task"), RNG.normal(9, 1, (2, 3, 24)) + RNG.normal(size=8)[CLASSES]),
        "n": (("site", "arm", "task"), RNG.integers(1, 4, (2, 3, 24)) * 1.0),
        "x": (("site", "arm", "task"), RNG.normal(size=(2, 3, 24))),
    },
    {
        "site": ["n", "s"],
        "arm": list("abd"),
        "task": range(24),
        "c": ("task", CLASSES),
        "even": ("task", np.arange(24) // 4),
        "w": ("task", RNG.lognormal(0, 0.5, 24)),
    },
)
BOTH = CUBE.to_dataframe().reset_index()
LONG = BOTH[BOTH["site"] == "n"].drop(columns="site").reset_index(drop=True)
ALL = {"cluster": "c", "weights": "w", "denominator": "n"}


def read(frame=LONG, **stated):
    return frame.zoom.from_samples("y", "arm", **{"skew": False} | stated)


def clustered_fit(y, x, groups):
    return sm.OLS(y, x).fit(cov_type="cluster", cov_kwds={"groups": groups}, use_t=True)


def test_even_clusters_have_the_errors_and_intervals_of_statsmodels():
    found = read(cluster="even").near_winners(method="simultaneous", alpha=0.15).set_index("arm")
    for arm, rows in LONG.groupby("arm"):
        fit = clustered_fit(rows["y"].to_numpy(), np.ones(24), rows["even"].to_numpy())
        np.testing.assert_allclose(
            found.loc[arm, ["estimate", "se", "ci_lower", "ci_upper"]].tolist(),
            [*fit.params, *fit.bse, *fit.conf_int(0.05)[0]],
        )


def test_shared_clusters_pair_the_candidates():
    two = LONG[LONG["arm"] != "d"]
    differences = two.pivot(index="task", columns="arm", values="y").eval("b - a").to_numpy()
    fit = clustered_fit(differences, np.ones(24), CUBE["even"].to_numpy())
    for unit in (None, "task"):
        lift = read(two, cluster="even", unit=unit).versus("a").winner()
        np.testing.assert_allclose(ends(lift), fit.conf_int()[0])


def test_uneven_clusters_get_the_jackknife_and_its_fewer_degrees_of_freedom():
    rows = LONG[LONG["arm"] == "a"]

    def ratio(part):
        return (part["w"] * part["y"]).sum() / (part["w"] * part["n"]).sum()

    deleted = np.array([ratio(rows[rows["c"] != c]) for c in range(8)])
    se = np.sqrt(7 / 8 * ((deleted - ratio(rows)) ** 2).sum())
    share = (rows["w"] * rows["n"]).groupby(rows["c"]).sum() / (rows["w"] * rows["n"]).sum()
    expected = stats.t.interval(0.95, 1 / (share**2).sum(), ratio(rows), se)
    np.testing.assert_allclose(ends(read(rows, **ALL).winner()), expected)


def test_weights_of_zero_leave_rows_out_and_their_scale_does_not_matter():
    kept = LONG["task"] % 5 > 0
    found = read(weights=1e-200 * LONG["w"] * kept, cov="independent")
    expected = read(LONG[kept], weights="w", cov="independent")
    pd.testing.assert_frame_equal(found.summary(), expected.summary())


def experiment(users=4000):
    rng = np.random.default_rng(1)
    habit, visits = rng.gamma(2, 0.5, 2 * users), 1 + rng.poisson(3, 2 * users)
    clicks, before = rng.poisson(4 * habit * visits, (2, 2 * users))
    return pd.DataFrame({"arm": [0, 1] * users, "y": clicks, "n": visits, "x": before})


def test_a_ratio_has_the_delta_methods_error():
    users = experiment()
    found = read(users, denominator="n").to_frame()
    for (_, rows), se in zip(users.groupby("arm"), found["se"], strict=True):
        gradient = np.array([1, -rows["y"].sum() / rows["n"].sum()]) / rows["n"].mean()
        variance = gradient @ rows[["y", "n"]].cov().to_numpy() @ gradient / len(rows)
        assert se == pytest.approx(variance**0.5, rel=1e-3)


@pytest.mark.parametrize("covariates", ["x", ["x", "kind", "twice"]])
def test_a_lift_with_covariates_is_that_of_a_regression(covariates):
    users = experiment().assign(kind=lambda d: "k" + d["n"].clip(upper=4).astype(str))
    users["twice"] = 2 * users["x"]
    formula = "y ~ arm + x" + " + kind" * (covariates != "x")
    fit = sm.OLS.from_formula(formula, users).fit(cov_type="HC3")
    lift = read(users, covariates=covariates, cov="independent").versus(0).winner()
    assert lift["estimate"].item() == pytest.approx(fit.params["arm"])
    assert lift["se"].item() == pytest.approx(fit.bse["arm"], rel=2e-3)


def test_the_error_of_a_small_arm_allows_for_leverage_and_for_the_fitted_slope():
    rng = np.random.default_rng(3)
    arm = np.arange(12) % 2
    rows = pd.DataFrame({"arm": arm, "x": rng.normal(size=12) + 2 * arm, "y": rng.normal(size=12)})
    fit = sm.OLS.from_formula("y ~ arm + x", rows).fit()
    centred = rows["x"] - rows.groupby("arm")["x"].transform("mean")
    squares = (centred**2).sum()
    residuals = fit.resid / (1 - centred**2 / squares)
    gaps = rows.groupby("arm")["x"].mean() - rows["x"].mean()
    variances = (residuals**2).groupby(arm).sum() / 30 * (1 + 6 * gaps**2 / squares)
    lift = read(rows, covariates="x", cov="independent").versus(0).winner()
    assert lift["se"].item() == pytest.approx(variances.sum() ** 0.5)


def test_an_adjusted_mean_carries_the_error_of_the_covariates_mean():
    users = experiment()
    fit = sm.OLS.from_formula("y ~ arm + x", users).fit()
    expected = np.sqrt(fit.scale / 4000 + fit.params["x"] ** 2 * users["x"].var() / 8000)
    found = read(users, covariates="x", cov="independent").to_frame()
    np.testing.assert_allclose(found["se"], expected, rtol=0.03)
    assert found["estimate"].mean() == pytest.approx(users["y"].mean())


@pytest.mark.parametrize("covariate", [None, "x"])
def test_ratios_and_covariates_agree_with_tea_tasting(covariate):
    tt, users = pytest.importorskip("tea_tasting"), experiment()
    theirs = tt.RatioOfMeans("y", "n", covariate).analyze(users, 0, 1, "arm")
    arms = read(users, denominator="n", covariates=covariate, cov="independent")
    for relative, name in [(False, "effect_size"), (True, "rel_effect_size")]:
        expected = [getattr(theirs, f"{name}_ci_{end}") for end in ("lower", "upper")]
        found = ends(arms.versus(0, relative).winner())
        np.testing.assert_allclose(found, expected, atol=0.005 * np.ptp(expected))


@pytest.mark.parametrize("stated", [ALL, {"weights": "w"}, ALL | {"joint": True}], ids=str)
def test_wide_frames_arrays_and_dask_agree_with_long_frames(stated):
    cube = CUBE.assign(y=CUBE["y"].where((CUBE["task"] > 1) | (CUBE["arm"] != "b")))
    long = cube.to_dataframe().reset_index().sample(frac=1, random_state=0)
    expected = read(long, by="site", unit="task", **stated)
    wide, sizes = (cube[name].stack(row=["site", "task"]).T.to_pandas() for name in "yn")
    wide = wide.assign(w=np.tile(CUBE["w"], 2)).set_index(np.tile(CLASSES, 2), append=True)
    sizes.index = wide.index = wide.index.set_names("c", level=2)
    on_wide = stated | ({"denominator": sizes} if "denominator" in stated else {})
    array = cube["y"].assign_coords(n=cube["n"])
    for found in [
        pickle.loads(pickle.dumps(wide.zoom.from_samples(by="site", skew=False, **on_wide))),
        array.zoom.from_samples("task", dim="arm", skew=False, **stated),
        array.chunk(site=1, task=7).zoom.from_samples("task", dim="arm", skew=False, **stated),
    ]:
        np.testing.assert_allclose(ends(found.winner()), ends(expected.winner()), rtol=1e-3)
        np.testing.assert_allclose(found.to_frame()["se"], expected.to_frame()["se"])
        np.testing.assert_allclose(
            ends(found.versus("a").winner()), ends(expected.versus("a").winner()), atol=0.02
        )


def test_an_array_whose_samples_are_split_by_label_stays_lazy():
    array = CUBE["y"].sel(site="n").chunk(task=5).assign_coords(half=("task", np.arange(24) % 2))
    found = array.groupby("half").zoom.from_samples("task", cluster="c", weights="w", skew=False)
    winners = found.winner_map()
    assert winners.chunks
    expected = read(by=LONG["task"] % 2, cluster="c", weights="w").winner()
    np.testing.assert_allclose(winners["ci_lower"], expected["ci_lower"])


def test_clusters_that_are_times_are_adjusted_for_autocorrelation():
    noise = np.random.default_rng(0).normal(size=(120, 3))
    days = (
        pd.DataFrame(noise, pd.date_range("2020", periods=120, name="date")).ewm(alpha=0.4).mean()
    )
    twice = pd.concat([days + 1, days - 1])
    found = twice.zoom.from_samples(cluster="date")
    pd.testing.assert_frame_equal(found.summary(), days.zoom.from_samples().summary())
    with pytest.warns(pdzoom.ZoomWarning, match="autocorrelated"):
        ignored = twice.zoom.from_samples(cluster="date", serial=False).winner()
    assert found.winner()["se"].item() > 1.5 * ignored["se"].item()


FIRST = LONG.index == 0


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"cluster": "arm"}, "no standard error for 'a'.*only one cluster"),
        ({"cluster": LONG["c"].mask(FIRST)}, "cluster is missing in row 0"),
        ({"weights": LONG["w"].mask(FIRST, -1)}, "weights must not be negative.*row 0"),
        ({"weights": LONG["w"].mask(FIRST)}, "weights is missing in row 0"),
        ({"weights": LONG["arm"] != "b"}, "weights sum to 0 for 'b'"),
        ({"weights": LONG["task"] == 0}, "no standard error.*weights"),
        ({"denominator": (-1.0) ** LONG["task"]}, "denominator sums to 0 for 'a'"),
        ({"denominator": LONG["n"].mask(FIRST, np.inf)}, "denominator is infinite in row 0"),
        ({"covariates": LONG["x"].mask(FIRST)}, "covariates is missing in row 0"),
        ({"covariates": []}, "covariates must name"),
        ({"unit": "c"}, "pair is repeated.*cluster="),
        ({"unit": "even", "cluster": "c"}, "unit lies in more than one cluster"),
        ({"weights": "w", "bounds": (-50, 50)}, "bounds= is for a plain mean .* with weights="),
        ({"weights": "w", "equal_var": True}, "equal_var= is for a plain mean .* with weights="),
        ({"denominator": "n", "bounds": (0, 20)}, "denominator= cannot be given with bounds="),
        ({"covariates": "x", "unit": "task", "joint": True}, "covariates= cannot .* joint="),
        ({"covariates": "x", "serial": 0.5}, "covariates= cannot .* serial=False"),
    ],
)
def test_bad_designs_are_refused_with_their_cause(stated, message):
    with pytest.raises(ValueError, match=message):
        read(**stated)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"cluster": np.zeros(24)}, "only one cluster"),
        ({"cluster": CUBE["c"].where(CUBE["c"] > 0)}, "cluster is missing at task=0"),
        ({"cluster": "arm"}, "cluster must lie along 'task'"),
        ({"weights": -CUBE["w"]}, "weights must not be negative"),
        ({"denominator": 0 * CUBE["n"]}, "denominator sums to 0 at"),
        ({"cluster": "c", "block": 2}, "cluster= cannot be given with block="),
    ],
)
def test_bad_designs_of_arrays_are_refused_too(stated, message):
    with pytest.raises(ValueError, match=message):
        CUBE["y"].zoom.from_samples("task", **stated).winner()


def test_a_lone_cluster_may_be_dropped_and_an_idle_covariate_draws_a_warning():
    lone = LONG["c"].where(LONG["arm"] != "a", 0)
    assert read(cluster=lone, missing="drop").to_frame()["arm"].tolist() == ["b", "d"]
    with pytest.warns(pdzoom.ZoomWarning, match="covariates= changes no estimate"):
        read(covariates="w", unit="task")


def test_clustering_swebench_by_repository_keeps_its_winner():
    solved = paper_data("swebench_verified.csv").set_index("example_id")
    repository = solved.index.str.partition("__").get_level_values(0)
    best = solved.zoom.from_samples(cluster=repository).winner()
    assert best["candidate"].item() == solved.mean().idxmax()
    assert best["candidate"].item() != solved.groupby(repository).mean().mean().idxmax()
    assert best["estimate"].item() == solved.mean().max()


@pytest.mark.parametrize(
    ("way", "settings"),
    [
        ("pupils", {"truth": "all tied", "clusters": 12, "icc": 0.5}),
        ("covariates", {"truth": "one clear", "users": 100, "correlation": 0.9}),
        ("skipped", {"truth": "all tied", "questions": 40, "lacks": "hardest", "stated": ""}),
        ("macro", {"truth": "all tied", "tasks": 3, "seeds": (3, 40), "outcome": "score"}),
    ],
)
def test_coverage(way, settings):
    cell = replace(next(design.WAYS[way].cells()), settings=settings)
    assert measure(cell, 250, design.score)["coverage"].min() >= floor(250)


def test_very_skewed_clusters_count_as_one_trial_each_on_their_long_side():
    hits = np.arange(10) < np.array([[1], [0], [4], [2], [0], [7], [1], [1]])
    best = pd.DataFrame(hits.ravel()).zoom.from_samples(cluster=np.arange(80) // 10).winner()
    assert best["naive_upper"].item() == pytest.approx(stats.beta.isf(0.025, 2.6, 6.4))


def test_clustered_rates_have_the_limits_of_korn_and_graubard():
    hits = np.arange(10) < np.array([[1], [0], [4], [2], [0], [4], [3], [2]])
    rows = pd.DataFrame({"some": hits.ravel(), "none": False})
    found = rows.zoom.from_samples(cluster=np.arange(80) // 10)
    found = found.near_winners().set_index("candidate")
    se = hits.mean(axis=1).std(ddof=1) / 8**0.5
    n = 0.2 * 0.8 / se**2 * (stats.norm.isf(0.025) / stats.t.isf(0.025, 7)) ** 2
    expected = stats.beta.ppf([0.025, 0.975], [0.2 * n, 0.2 * n + 1], [0.8 * n + 1, 0.8 * n])
    naive = rows.zoom.from_samples(cluster=np.arange(80) // 10).top_k(2).filter(like="naive")
    np.testing.assert_allclose(naive, [expected, stats.binomtest(0, 8).proportion_ci()], atol=1e-9)
    assert found["se"].tolist() == pytest.approx([se, 0])
    assert found["ci_lower"].min() >= 0
    assert found["ci_upper"].max() <= 1


def test_a_light_hit_does_not_make_a_weighted_rate_more_certain_than_its_rows():
    rows = pd.DataFrame({"y": np.arange(50) == 0, "arm": 0, "w": np.r_[1e-3, np.ones(49)]})
    assert ends(read(rows, weights="w", skew="auto").winner())[1] > 1 - 0.025 ** (1 / 50)


@pytest.mark.parametrize("binary", [False, True])
def test_all_layouts_agree(binary):
    samples = labelled(CUBE["y"].to_numpy() + 0.4 * np.arange(3)[:, None])
    along = {"cluster": samples["run"] // 2, "weights": 1.0 + samples["run"] % 3}
    if binary:
        # Only the first group has rates, so that the two kinds of limits meet.
        samples[0] = samples[0] > 9
    else:
        along["denominator"] = labelled(CUBE["n"].to_numpy())
    questions = {name: QUESTIONS[name] for name in ("summary", "winner")}
    assert_layouts_agree(sample_layouts(samples, **along), questions)


def test_samples_that_are_labelled_as_bootstrap_draws_get_a_warning():
    long, array = LONG.rename(columns={"task": "bootstrap"}), CUBE["y"].rename(task="bootstrap")
    for make in [
        lambda: read(long),
        lambda: read(long, unit="bootstrap"),
        lambda: array[0].T.to_pandas().zoom.from_samples(),
        lambda: array.zoom.from_samples("bootstrap"),
    ]:
        with pytest.warns(pdzoom.ZoomWarning, match="from_replicates"):
            make()


def test_a_few_uneven_shared_clusters_get_bonferronis_shortlist():
    arms = read(cluster="c")
    last = arms.shortlist().iloc[-1]
    lifts = arms.versus(last["arm"]).to_frame()
    dof = 1 / ((np.bincount(CLASSES) / 24) ** 2).sum()
    expected = (lifts["estimate"] + stats.t.isf(0.05 / 2, dof) * lifts["se"]).max()
    assert last["max_gap"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("stated", [{"cov": "independent"}, {}])
def test_a_clustered_arm_without_events_is_not_taken_for_known(stated):
    rows = pd.DataFrame({"arm": np.repeat(["a", "b"], [6000, 600]), "class": np.arange(6600) // 20})
    rows["y"] = np.isin(np.arange(6600), 20 * np.arange(18))
    # Fisher's exact test gives p = 0.4.
    arms = rows.zoom.from_samples("y", "arm", cluster="class", **stated)
    assert len(arms.shortlist(best="min")) == 2
    assert arms.versus("a").winner()["ci_upper"].item() > 0
