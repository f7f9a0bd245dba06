"""Fixed strata, and the macro average over them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import pdzoom
from tests.helpers import ends, paper_data

RNG = np.random.default_rng(0)
RUNS = [3, 4, 6, 11]
TASK = np.repeat(list("pqrs"), RUNS)
LONG = pd.DataFrame(
    {
        "model": np.repeat(["a", "b"], 24),
        "task": np.tile(TASK, 2),
        "run": np.tile(np.concatenate([np.arange(n) for n in RUNS]), 2),
        "y": np.tile(np.repeat([0, 10, 20, 5], RUNS), 2)
        + RNG.normal(size=48) * np.tile(np.repeat([3, 1, 2, 1], RUNS), 2),
        "w": np.tile(RNG.uniform(1, 2, 24), 2),
    }
)
ONE = LONG[LONG["model"] == "a"]


def read(frame=LONG, **stated):
    return frame.zoom.from_samples("y", "model", **{"strata": "task", "skew": False} | stated)


def textbook(values, strata, macro):
    """Return Cochran's estimate, standard error and Satterthwaite's degrees of freedom."""
    each = values.groupby(strata).agg(["mean", "var", "size"])
    share = 1 / len(each) if macro else each["size"] / each["size"].sum()
    terms = share**2 * each["var"] / each["size"]
    # The degrees of freedom are at most those that equal variances would give.
    dof = min(
        own.sum() ** 2 / (own**2 / (each["size"] - 1)).sum()
        for own in (terms, share**2 / each["size"])
    )
    return (share * each["mean"]).sum(), terms.sum() ** 0.5, dof


@pytest.mark.parametrize("average", ["micro", "macro"])
def test_an_interval_is_the_textbooks(average):
    estimate, se, dof = textbook(ONE["y"], ONE["task"], average == "macro")
    best = read(ONE, average=average).winner()
    np.testing.assert_allclose(best[["estimate", "se"]], [[estimate, se]])
    np.testing.assert_allclose(ends(best), stats.t.interval(0.95, dof, estimate, se))


@pytest.mark.parametrize("average", ["micro", "macro"])
def test_a_lift_is_the_textbooks_on_the_differences_of_runs_numbered_within_tasks(average):
    differences = LONG.pivot(index=["task", "run"], columns="model", values="y").eval("b - a")
    estimate, se, dof = textbook(differences, "task", average == "macro")
    lift = read(unit="run", average=average).versus("a").winner()
    np.testing.assert_allclose(ends(lift), stats.t.interval(0.95, dof, estimate, se))


@pytest.mark.parametrize("average", ["micro", "macro"])
def test_weighted_clusters_get_the_stratified_jackknife(average):
    rows = ONE.assign(pair=ONE["run"] // 2)

    def estimate(weights):
        sums = pd.DataFrame({"top": weights * rows["y"], "bottom": weights})
        sums = sums.groupby(rows["task"] if average == "macro" else 0 * rows["run"]).sum()
        return (sums["top"] / sums["bottom"]).mean()

    variance = 0.0
    for task, pairs in rows.groupby("task")["pair"].unique().items():
        inside, n = rows["task"] == task, len(pairs)
        for pair in pairs:
            factor = np.where(inside, (rows["pair"] != pair) * n / (n - 1), 1)
            variance += (n - 1) / n * (estimate(rows["w"] * factor) - estimate(rows["w"])) ** 2
    found = read(rows, cluster=["task", "pair"], weights="w", average=average).to_frame()
    np.testing.assert_allclose(found[["estimate", "se"]], [[estimate(rows["w"]), variance**0.5]])


def test_the_errors_of_atari_are_the_textbooks():
    runs = paper_data("atari_runs.csv")
    found = runs.zoom.from_samples("scaled", "agent", strata="game", average="macro").to_frame()
    expected = [textbook(own["scaled"], own["game"], True)[:2] for _, own in runs.groupby("agent")]
    np.testing.assert_allclose(found[["estimate", "se"]], expected)
    assert found.set_index("agent").loc["IQN", "se"] == pytest.approx(0.0088, abs=5e-5)


def test_rates_in_strata_keep_their_limits_inside_0_and_1_and_gain_from_the_strata():
    rows = pd.DataFrame({"model": "a", "task": np.arange(400) // 100})
    rows["y"] = 1.0 * (np.arange(400) % 100 < np.repeat([5, 10, 90, 95], 100))
    estimate, se, dof = textbook(rows["y"], rows["task"], False)
    expected = stats.t.interval(0.95, dof, estimate, se)
    low, high = ends(read(rows, skew="auto").winner())
    assert expected[0] - 0.002 < low < expected[0] < expected[1] < high < expected[1] + 0.002
    low, high = ends(read(rows.assign(y=1.0 * (rows.index > 0)), skew="auto").winner())
    assert low < stats.binomtest(399, 400).proportion_ci().low + 1e-3 < high < 1


def test_a_tiny_stratum_that_shows_little_spread_does_not_make_differences_certain():
    values = np.random.default_rng(0).normal(size=(400, 42, 3))
    array = xr.DataArray(values, {"s": ("i", np.repeat([0, 1, 2], [20, 20, 2]))}, ["run", "i", "m"])
    ranks = array.zoom.from_samples("i", dim="m", strata="s", average="macro").ranks_map(alpha=0.1)
    assert (ranks["rank_lower"] == 1).all("m").mean() > 0.9 - 3 * 0.015


def test_rates_that_the_strata_explain_wholly_are_not_known_exactly():
    rows = pd.DataFrame({"model": "a", "task": np.arange(200) // 100})
    low, high = ends(read(rows.assign(y=rows["task"] * 1.0), skew="auto").winner())
    # One miss in 200 is compatible with strata whose rates are 0.03 and 1.
    assert low < 0.485 < 0.515 < high
    almost = rows.assign(y=1.0 * ((rows["task"] == 1) | (rows.index == 0)))
    assert ends(read(almost, skew="auto").winner())[1] > 0.505 + 1.96 * 2**0.5 / 200


def test_a_lift_is_not_taken_on_shared_units_that_lack_a_stratum():
    rows = LONG.assign(run=LONG["run"] + 100 * (LONG["model"] == "b") * (LONG["task"] == "p"))
    found = read(rows, unit="run", average="macro")
    estimates = found.to_frame()["estimate"]
    assert found.versus("a").winner()["estimate"].item() == pytest.approx(estimates.diff()[1])


def test_a_macro_average_of_ratios_of_few_units_warns_of_its_bias():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"model": "a", "task": np.arange(240) // 3, "n": rng.exponential(size=240)})
    with pytest.warns(pdzoom.ZoomWarning, match="macro average is biased.* by about -"):
        read(rows.assign(y=rows["n"] ** 2), denominator="n", average="macro")
    with np.testing.assert_no_warnings():
        read(rows.assign(y=rows["n"] * rng.normal(size=240)), denominator="n", average="macro")


def test_dropping_most_candidates_for_one_extra_stratum_draws_a_warning():
    three = pd.concat([LONG, ONE.assign(model="c")])
    with pytest.warns(pdzoom.ZoomWarning, match="leaves out most.* lacks 'extra'"):
        read(pd.concat([three, ONE[:2].assign(task="extra")]), missing="drop")
    stray = pd.concat([three, ONE[:1].assign(model="new", task="extra")])
    assert read(stray, missing="drop").to_frame()["model"].tolist() == ["a", "b", "c"]


LONE = LONG.drop(index=[24, 25])


@pytest.mark.parametrize(
    ("frame", "stated", "message"),
    [
        (LONE, {}, "only one observation for 'b'.* it is 'p'"),
        (LONG, {"cluster": "task"}, "only one cluster for 'a', 'b'.* it is 'p', 'q', 'r'"),
        (LONG.drop(index=[3, 4, 5, 6]), {}, "no samples for 'a'.* lacks 'q'"),
        (LONG.drop(index=[0, 1, 2, 27, 28, 29, 30]), {}, "no samples for 'a', 'b'.* lacks 'p'"),
        (LONG, {"weights": 1.0 * (LONG.index > 2)}, "no samples for 'a'.* lacks 'p'"),
        (LONG, {"cluster": "run"}, r"more than one stratum.*cluster=\[stratum, cluster\]"),
        (LONG, {"strata": LONG["task"].mask(LONG.index == 0)}, "stratum is missing in row 0"),
        (LONG, {"strata": None, "average": "macro"}, "needs strata="),
        (LONG, {"average": "mean"}, "average must be"),
        (LONG, {"serial": True}, "strata= cannot be given with time series"),
        (LONG, {"bounds": (-50, 50)}, "bounds= is for a plain mean .* with strata="),
    ],
)
def test_bad_strata_are_refused_with_their_cause(frame, stated, message):
    with pytest.raises(ValueError, match=message):
        read(frame, **stated)


def test_a_candidate_with_a_bad_stratum_may_be_dropped():
    assert read(LONE, missing="drop").to_frame()["model"].tolist() == ["a"]


def test_a_micro_average_warns_if_the_mixes_differ_and_a_macro_average_does_not():
    fewer = LONG.drop(index=[7, 8, 9, 10])
    with pytest.warns(pdzoom.ZoomWarning, match="mixes of strata differ.*'a'"):
        read(fewer)
    with np.testing.assert_no_warnings():
        read(fewer, average="macro").winner()


def test_arms_that_were_drawn_at_random_have_alike_mixes():
    rng = np.random.default_rng(1)
    users = pd.DataFrame({"model": rng.integers(0, 3, 30_000), "task": rng.integers(0, 5, 30_000)})
    users["y"] = rng.normal(users["task"] / 5)
    with np.testing.assert_no_warnings():
        read(users, by=users.index % 20)
    users.loc[users["model"] == 0, "task"] = rng.choice(
        5, (users["model"] == 0).sum(), p=[0.3, 0.1, 0.2, 0.2, 0.2]
    )
    with pytest.warns(pdzoom.ZoomWarning, match="mixes of strata differ"):
        read(users.assign(y=rng.normal(size=len(users))))


@pytest.mark.parametrize("chunks", [None, {"run": 4, "task": 2}])
def test_a_dimension_of_the_samples_may_be_the_strata(chunks):
    cube = xr.DataArray.from_series(LONG.set_index(["model", "task", "run"])["y"])
    cube = cube.chunk(chunks) if chunks else cube
    stated = {"strata": "task", "average": "macro", "skew": False}
    found = cube.zoom.from_samples(["task", "run"], **stated)
    expected = read(unit="run", **stated)
    np.testing.assert_allclose(found.winner_map()["ci_lower"], expected.winner()["ci_lower"])
    np.testing.assert_allclose(*(ends(each.versus("a").winner()) for each in (found, expected)))
    lacking = cube.where((cube["model"] == "a") | (cube["task"] != "q"))
    with pytest.raises(ValueError, match=r"no samples at \(model='b'\).* lacks 'q'"):
        lacking.zoom.from_samples(["task", "run"], **stated).winner()
