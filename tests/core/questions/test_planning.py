import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import pdzoom
from benchmarks.planning import DESIGNS, boards, fifths, scored, upworthy
from tests.helpers import frame, paper_data, quiet

COLUMNS = ["times", "p_decided", "n_shortlisted", "regret"]
TABLE = frame([10, 9, 4, 3, 0, 0.1], g=list("aaabbb"))


@pytest.mark.parametrize(("cov", "reach"), [("independent", 1.645 * 2**0.5), (None, 2 * 1.96)])
def test_two_candidates_have_a_closed_form(cov, reach):
    # The other groups show that true values are standard normal, so the true lead is N(1, 1).
    x = np.tile(
        2**0.5 * stats.zscore(stats.norm.ppf(np.linspace(0.05, 0.95, 12)), ddof=1), (200, 1)
    )
    x[0] = [2, 0, *[np.nan] * 10]
    plan = pdzoom.from_arrays(x, 1.0, axis=1, cov=cov).plan([4, 16], margin=0.3)[:3]
    times = np.array([4, 16])
    lead = stats.norm((2 + (times - 1)) / times, np.sqrt((times - 1) * (times + 1)) / times)
    allowance = reach / np.sqrt(times)
    decided = lead.sf(allowance - 0.3) + lead.cdf(0.3 - allowance)
    assert_allclose(plan["p_decided"][1:], decided, atol=0.03)
    assert_allclose(
        plan["n_shortlisted"][1:], 2 - lead.sf(allowance) - lead.cdf(-allowance), atol=0.03
    )
    assert plan["regret"][0] == pytest.approx(stats.norm.pdf(1) - stats.norm.sf(1), abs=0.015)
    assert plan["regret"].is_monotonic_decreasing


@pytest.mark.parametrize("name", [name for name in DESIGNS if not name.startswith("30")])
@quiet
def test_a_little_more_data_gives_todays_shortlist(name):
    design, margin = DESIGNS[name]
    data = design(np.random.default_rng(0), 40 if name.startswith("200") else 150, 4)[1]
    plan = data.plan(1 + 1e-9, margin=margin)
    today, later = plan[::2].mean(), plan[1::2].mean()
    assert later["p_decided"] == pytest.approx(today["p_decided"], abs=0.04)
    assert later["n_shortlisted"] == pytest.approx(today["n_shortlisted"], rel=0.03)
    assert later["regret"] == pytest.approx(today["regret"], rel=0.03)


def test_paired_boards_are_calibrated():
    scores = scored(*boards(np.random.default_rng(0), 400, 4, size=5), 4, 0)
    assert scores["p_decided"].mean() == pytest.approx(scores["decided"].mean(), abs=0.05)
    assert scores["n_shortlisted"].mean() == pytest.approx(scores["size"].mean(), rel=0.05)
    said, true, count = fifths(scores).to_numpy().T
    assert (np.abs(said - true) < 3 * np.sqrt(said * (1 - said) / count)).all()


def test_half_of_each_upworthy_test_predicts_the_whole():
    scores = upworthy(paper_data("upworthy.csv"), "independent")
    assert scores["p_decided"].mean() == pytest.approx(scores["decided"].mean(), abs=0.015)
    bins = fifths(scores)
    assert_allclose(bins["said"], bins["true"], atol=0.07)


def test_the_frame_is_tidy_and_starts_with_today():
    plan = TABLE.zoom.plan((8, 2, 8), by="g", cov="independent", alpha=0.1)
    assert plan.columns.tolist() == ["g", *COLUMNS]
    assert plan["g"].tolist() == list("aaabbb")
    assert plan["times"].tolist() == [1, 2, 8] * 2
    listed = TABLE.zoom.shortlist(by="g", cov="independent", alpha=0.1).groupby("g").size()
    assert plan["n_shortlisted"][::3].tolist() == listed.tolist() == [2, 1]
    assert plan["p_decided"][::3].tolist() == [0, 1]
    assert (plan.attrs["alpha"], plan.attrs["margin"]) == (0.1, 0)
    again = TABLE.zoom.plan([2, 8], "estimate", "se", by="g", cov="independent", alpha=0.1)
    pd.testing.assert_frame_equal(plan, again, check_exact=True)
    assert TABLE.zoom.plan("estimate", "se")["times"].tolist() == [1, 2, 4, 8, 16]
    assert TABLE.zoom.plan(1.5)["times"].tolist() == [1, 1.5]
    assert TABLE[:0].zoom.plan().columns.tolist() == COLUMNS


def test_a_margin_settles_a_tie():
    ties = frame([0, 0, 0], 0.1).zoom
    gap = ties.shortlist()["max_gap"].iloc[0]
    assert ties.plan(16)["p_decided"].max() < 0.3
    assert ties.plan(16, margin=0.99 * gap)["p_decided"].tolist() == [0, 1]
    assert ties.plan(16, margin=1.01 * gap)["p_decided"].tolist() == [1, 1]


def test_units_and_direction_change_nothing():
    plain = TABLE.zoom.plan(margin=0.5)
    for unit in (1e-200, 1e150):
        moved = frame(-unit * TABLE["estimate"], unit).zoom.plan(margin=0.5 * unit, best="min")
        assert_allclose(moved / [1, 1, 1, unit], plain, atol=1e-9)
    ratios = frame(np.exp(TABLE["estimate"])).zoom.plan(margin=0.5, scale="log")
    assert_allclose(ratios, plain, atol=1e-9)
    arms = pd.DataFrame({"won": [100, 131, 120], "n": 2000}).eval("lost = n - won").zoom
    won = arms.from_counts("won", "n").plan(margin=0.005)
    assert_allclose(arms.from_counts("lost", "n").plan(margin=0.005, best="min"), won, atol=1e-9)


def test_two_copies_of_one_model_are_never_told_apart():
    values = np.random.default_rng(0).normal([1, 0, 0], 1, (100, 3))
    plan = pd.DataFrame(values[:, [0, 0, 1, 2]]).zoom.from_samples().plan()
    assert_allclose(plan["n_shortlisted"], 2)
    assert_allclose(plan["regret"], 0, atol=1e-5)


@quiet
def test_every_way_in():
    rng = np.random.default_rng(0)
    y = xr.DataArray(rng.beta(2, 5, (2, 4, 60)), dims=["g", "arm", "unit"])
    y += 0.02 * y["arm"]
    y[0] = y[0] > 0.3
    cluster = y["unit"] // 3
    stated = [{}, {"bounds": (0, 2)}, {"cluster": cluster}, {"cov": "independent"}]
    ways = [y.zoom.from_samples("unit", dim="arm", **each) for each in stated]
    ways += [
        pd.DataFrame(y[1].values.T).zoom.from_metric(np.std),
        frame([30, 41, 45]).zoom.from_counts("estimate", exposure="se"),
        pdzoom.from_arrays([20, 21, 22], 0.5, tail=stats.laplace()),
    ]
    for candidates in [*ways, *(each.versus(0) for each in ways), ways[0].versus(0, True)]:
        plan = candidates.plan([4, 10**6])
        today, more, endless = (plan[place::3].reset_index() for place in range(3))
        assert (endless["p_decided"] > 0.95).all()
        assert (more["n_shortlisted"] >= 1).all()
        assert (endless["regret"] < more["regret"] + 1e-12).all()
        assert (more["regret"] < today["regret"] + 1e-12).all()


def test_it_warns_if_a_candidate_lacks_the_hard_units():
    rng = np.random.default_rng(0)
    scores = np.linspace(3, -3, 100)[:, None] + rng.normal(0, 0.3, (100, 3))
    scores[70:, 0] = np.nan
    board = pd.DataFrame(scores).sample(frac=1, random_state=0).zoom.from_samples()
    with pytest.warns(pdzoom.ZoomWarning) as of_shrink:
        board.shrink()
    with pytest.warns(pdzoom.ZoomWarning) as of_plan:
        board.plan(2)
    assert [str(each.message) for each in of_plan] == [str(each.message) for each in of_shrink]


def test_known_values_and_lone_candidates_are_decided():
    with pytest.warns(pdzoom.ZoomWarning, match="standard error of exactly 0"):
        assert_allclose(frame([1, 2, 0], 0).zoom.plan(2), [[1, 1, 1, 0], [2, 1, 1, 0]], atol=1e-9)
    with pytest.warns(pdzoom.ZoomWarning, match=r"nothing to decide.*without versus\(\)"):
        assert_allclose(frame([1, 2]).zoom.versus(0).plan(2), [[1, 1, 1, 0], [2, 1, 1, 0]])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"times": 0.5}, ValueError, "from 1 to"),
        ({"times": [2, np.inf]}, ValueError, "times must be finite"),
        ({"times": ["2"]}, TypeError, "times must be a number"),
        ({"margin": -1}, ValueError, "margin must be at least 0"),
        ({"best": "abs"}, ValueError, "Magnitudes"),
        ({"looks": 2}, TypeError, "no keyword 'looks'"),
    ],
)
def test_bad_options_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        TABLE.zoom.plan(**options)


@quiet
def test_trends_and_replicates_are_refused_with_the_reason():
    y = xr.DataArray(np.random.default_rng(0).normal(size=(2, 3, 50)), dims=["g", "arm", "time"])
    trends = y.zoom.from_trend("time", dim="arm")
    for each in (
        trends,
        trends.versus(0),
        trends.ungroup(),
        y.zoom.from_correlation(y[0, 0] ** 2, "time"),
    ):
        with pytest.raises(ValueError, match="trends.*range of the regressor"):
            each.plan()
    replicates = y.zoom.from_replicates("time", dim="arm")
    for each in (replicates, replicates.versus(0)):
        with pytest.raises(ValueError, match="replicates.*would not reduce it"):
            each.plan()
    assert len(y.zoom.from_samples("time", dim="arm").plan(2)) == 4
