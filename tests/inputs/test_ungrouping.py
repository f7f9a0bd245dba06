"""Candidates of different groups that compete with each other."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import pdzoom

LIMITS = ["estimate", "ci_lower", "ci_upper"]
RNG = np.random.default_rng(0)
TRIAL = xr.DataArray(
    RNG.normal(5, 1, size=(2, 3, 3, 12)),
    {"site": ["n", "s"], "age": [20, 40, 60], "arm": ["p", "a", "b"]},
    ["site", "age", "arm", "patient"],
    name="y",
)
LONG = TRIAL.to_dataframe().reset_index()


def lifts_of(frame, **options):
    arms = frame.zoom.from_samples("y", "arm", by=["site", "age"], cov="independent", skew=False)
    return arms.versus("p", **options)


def test_each_lift_keeps_welchs_tail_and_the_tails_add_up_to_alpha():
    found = lifts_of(LONG).ungroup().near_winners(method="simultaneous", alpha=0.12)
    assert len(found) == 12
    spent = 0
    for row in found.itertuples():
        cell = TRIAL.sel(site=row.site, age=row.age)
        test = stats.ttest_ind(cell.sel(arm=row.arm), cell.sel(arm="p"), equal_var=False)
        assert row.estimate / row.se == pytest.approx(test.statistic)
        spent += 2 * stats.t.sf((row.ci_upper - row.estimate) / row.se, test.df)
    assert spent == pytest.approx(0.12)


def test_independence_within_groups_is_not_claimed_between_them():
    table = pd.DataFrame({"estimate": [1.0, 0.0, 1.0, 0.0], "se": 1.0, "g": list("aabb")})
    joined = table.zoom.versus(table["estimate"] == 0, by="g", cov="independent").ungroup()
    expected = pdzoom.from_arrays([1.0, 1.0], 2**0.5)
    np.testing.assert_allclose(joined.winner()[LIMITS], expected.winner()[LIMITS])
    np.testing.assert_allclose(joined.shortlist()["max_gap"], expected.shortlist()["max_gap"])


def test_one_key_is_dropped_and_the_other_still_groups():
    joined = lifts_of(LONG.sample(frac=1, random_state=0)).ungroup("site")
    assert joined.best_value()["age"].tolist() == [20, 40, 60]
    assert joined.winner()["n_candidates"].tolist() == [4, 4, 4]
    again = pickle.loads(pickle.dumps(joined)).ungroup("age")
    np.testing.assert_allclose(again.winner()[LIMITS], lifts_of(LONG).ungroup().winner()[LIMITS])
    with pytest.raises(KeyError, match=r"no key 'sites'.*Did you mean 'site'"):
        lifts_of(LONG).ungroup("sites")


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("lazy", [False, True])
def test_arrays_agree_with_frames(lazy, relative):
    array = TRIAL.chunk(site=1, age=2) if lazy else TRIAL
    arms = array.zoom.from_samples("patient", dim="arm", cov="independent", skew=False)
    lifts, expected = arms.versus("p", relative), lifts_of(LONG, relative=relative)
    found = lifts.ungroup("site").winner_map()
    assert bool(found.chunks) == lazy
    np.testing.assert_allclose(
        found.to_dataframe()[LIMITS], expected.ungroup("site").winner()[LIMITS]
    )
    for question, columns in [("winner", LIMITS), ("shortlist", ["estimate", "max_gap"])]:
        np.testing.assert_allclose(
            getattr(lifts.ungroup(), question)()[columns],
            getattr(expected.ungroup(), question)()[columns],
        )
    assert lifts.ungroup().shortlist_mask().sum() == len(expected.ungroup().shortlist())


def test_keys_that_are_no_columns_become_labels():
    table = pd.DataFrame({"estimate": [1.0, 2, 1, 5], "se": 1.0, "x": [1, 2, 11, 12]})
    lifts = table.zoom.versus(table["estimate"] == 1, by=table["x"] // 10)
    assert lifts.ungroup().winner()[["x_group", "x"]].values.tolist() == [[1, 12]]
    array = xr.DataArray([1.0, 2, 1, 5, 9], {"x": [1, 2, 11, 12, 99]})
    grouped = array.groupby_bins("x", [0, 10, 20]).zoom.versus(array == 1, se=1)
    best = grouped.ungroup().winner()
    assert best[["x_bins", "x", "n_candidates"]].values.tolist() == [[pd.Interval(10, 20), 12, 2]]


def test_a_group_of_rates_keeps_its_exact_limits_beside_a_group_of_means():
    frame = pd.DataFrame({"metric": np.repeat(["rate", "mean"], 40), "arm": list("ab") * 40})
    frame["y"] = np.r_[np.arange(40) == 0, RNG.normal(size=40)]
    joined = frame.zoom.from_samples("y", "arm", by="metric").ungroup()
    found = joined.near_winners(method="simultaneous", alpha=0.04).set_index(["metric", "arm"])
    mean = found.loc[("mean", "a")]
    # The normal and the t tails are cut at one number of standard errors.
    level = 2 * stats.norm.sf((mean["ci_upper"] - mean["estimate"]) / mean["se"])
    for arm, hits in [("a", 1), ("b", 0)]:
        exact = stats.binomtest(hits, 20).proportion_ci(1 - level)
        np.testing.assert_allclose(found.loc[("rate", arm), LIMITS[1:]].tolist(), exact, atol=1e-9)
    assert len(joined.summary()) == 4


def test_lone_lifts_draw_a_warning_that_ungroup_and_familywise_do_not():
    lifts = lifts_of(LONG[LONG["arm"] != "b"])
    with pytest.warns(pdzoom.ZoomWarning, match=r"nothing was corrected.*ungroup\(\)") as caught:
        lifts.summary()
    assert len(caught) == 1
    assert len(lifts.winner(familywise=True)) == lifts.ungroup().winner()["n_candidates"].item()
