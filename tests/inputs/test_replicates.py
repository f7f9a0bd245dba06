"""Bootstrap replicates, ensemble members and posterior draws."""

import dask
import numpy as np
import pytest
import xarray as xr
from scipy import stats

from pdzoom import ZoomWarning
from pdzoom.inputs.sampling import warn_if_draws
from tests.helpers import assert_same, paper_data
from tests.layouts import Layout, assert_layouts_agree, labelled, versus

rng = np.random.default_rng(0)
MEANS = np.array([[5.0, 5.5, 5.7, 4], [5.2, 4.6, 5.9, 5.1]])
NOISE = 0.3 * (rng.normal(size=(2, 1, 60)) + rng.normal(size=(2, 4, 60)))
ARRAY, ESTIMATE = labelled(MEANS[..., None] + NOISE), labelled(MEANS)
WIDE, GIVEN = ARRAY[0].T.to_pandas(), ESTIMATE[0].to_series()
LONG = ARRAY.to_dataframe("y").reset_index()


def test_the_standard_error_is_the_spread_and_the_interval_students():
    best = WIDE.zoom.from_replicates(estimate=GIVEN).winner().iloc[0]
    assert (best["arm"], best["estimate"], best["se"]) == ("c", 5.7, pytest.approx(WIDE["c"].std()))
    expected = stats.t.interval(0.95, 59, 5.7, WIDE["c"].std())
    np.testing.assert_allclose(best[["naive_lower", "naive_upper"]].astype(float), expected)


def test_without_estimates_the_interval_is_the_prediction_interval_of_one_more_member():
    values = WIDE["a"][:5]
    best = values.to_frame().zoom.from_replicates().winner()
    expected = stats.t.interval(0.95, 4, values.mean(), values.std() * (1 + 1 / 5) ** 0.5)
    np.testing.assert_allclose(best[["ci_lower", "ci_upper"]].iloc[0], expected, rtol=1e-6)


def test_a_difference_has_the_spread_of_the_differences():
    lifts = WIDE.zoom.from_replicates(estimate=GIVEN).versus("a").to_frame()
    np.testing.assert_allclose(lifts["se"], WIDE.sub(WIDE["a"], axis=0).std()[1:])


def test_a_scale_is_that_of_transformed_replicates():
    logged = WIDE.zoom.from_replicates().winner()
    ratios = np.exp(WIDE).zoom.from_replicates(scale="log").winner()
    columns = ["estimate", "ci_lower", "ci_upper"]
    np.testing.assert_allclose(ratios[columns], np.exp(logged[columns]))


@pytest.mark.parametrize(("given", "scale"), [(True, None), (False, "log")])
def test_every_layout_gives_the_same_answers(given, scale):
    array = ARRAY.where((ARRAY.run != 3) | (ARRAY.arm != "b"))
    long = array.to_dataframe("y").assign(full=ESTIMATE.broadcast_like(array).to_series())
    long, mixed = long.reset_index(), ESTIMATE[::-1, [2, 0, 3, 1]]

    def read(data, *args, estimate, **options):
        estimate = estimate if given else None
        return Layout(data.zoom.from_replicates(*args, estimate=estimate, scale=scale, **options))

    wide = array.to_series().unstack("arm")
    layouts = {
        "long": read(long, "y", "arm", replicate="run", by="group", estimate="full"),
        "shuffled": read(
            long[::-1].groupby("group"), "y", "arm", replicate="run", estimate=mixed.T.to_series()
        ),
        "wide": read(wide, by="group", estimate=mixed.to_pandas()),
        "array": read(array.T, "run", dim="arm", estimate=mixed),
        "dask": read(array.chunk(run=25, group=1), "run", dim="arm", estimate=mixed),
    }
    assert_layouts_agree(layouts, {"shortlist" if given else "shrink": {}})
    assert_layouts_agree(versus(layouts, "a", not given), {"winner": {}})


def test_dask_stays_lazy_and_candidates_may_outnumber_the_replicates():
    array = xr.DataArray(
        rng.normal(size=(12, 2, 30)) + 9 * (np.arange(30) < 2), dims=["m", "g", "x"]
    )
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = array.chunk(m=5, g=1).zoom.from_replicates("m", dim="x", estimate=array.mean("m"))
        mask = lazy.shortlist_mask()
    assert mask.chunks
    assert (mask.to_numpy() == (np.arange(30) < 2)).all()


def test_chains_are_pooled_and_a_key_along_the_replicates_makes_groups():
    one = ARRAY[0].drop_vars("group")
    chains = one.coarsen(run=30).construct(run=("chain", "draw"))
    assert_same(
        chains.zoom.from_replicates(["chain", "draw"]).winner(),
        one.zoom.from_replicates("run").winner(),
    )
    split = one.assign_coords(late=one.run >= 20).groupby("late").zoom.from_replicates("run")
    assert_same(split.winner(), WIDE.zoom.from_replicates(by=WIDE.index >= 20).winner())


@pytest.mark.parametrize("layout", ["frame", "array"])
def test_skewed_biased_and_failed_replicates_draw_warnings(layout):
    def read(frame, **options):
        if layout == "frame":
            return frame.zoom.from_replicates(**options)
        return xr.DataArray(frame).zoom.from_replicates("run", **options)

    with pytest.warns(ZoomWarning, match="skewed.*scale="):
        read(np.exp(2 * WIDE))
    read(np.exp(2 * WIDE), scale="log")
    with pytest.warns(ZoomWarning, match="far from the estimate.*'b'.*scale="):
        read(WIDE, estimate=GIVEN + np.array([0, 0.6, 0, 0]))
    with pytest.warns(ZoomWarning, match="20% of the replicates are missing.*'d'"):
        found = read(WIDE.assign(d=WIDE["d"][12:])).to_frame()
    assert found["se"].iloc[3] == pytest.approx(WIDE["d"][12:].std())
    with pytest.raises(ValueError, match=r'positive for scale="log".*\'d\''):
        read(WIDE - 4, scale="log")
    with pytest.raises(ValueError, match="fewer than two replicates"):
        read(WIDE[:1])
    with pytest.raises(ValueError, match="does not match"):
        read(WIDE, estimate=GIVEN.rename({"a": "z"}))


def test_long_data_names_an_estimate_that_varies_and_a_candidate_that_always_failed():
    with pytest.raises(ValueError, match="one estimate for each candidate"):
        LONG.zoom.from_replicates("y", "arm", by="group", estimate="run")
    with pytest.warns(ZoomWarning, match="All replicates of 'b' are missing"):
        LONG.assign(y=LONG["y"].mask(LONG["arm"] == "b")).zoom.from_replicates(
            "y", "arm", by="group"
        )


@pytest.mark.parametrize("name", ["bootstrap", "draw", ".draw", "Resample_ID", "chain"])
def test_names_of_draws_point_to_from_replicates(name):
    warn_if_draws(["withdrawal", "drawdown", "member", None, 3])
    with pytest.warns(ZoomWarning, match="from_replicates"):
        warn_if_draws([name])


def test_2010_or_2014_was_the_warmest_year_up_to_2014():
    members = paper_data("hadcrut5_ensemble.csv").set_index("year").loc[:2014].T
    years = members.zoom.from_replicates()
    assert years.shortlist()["year"].tolist() == [2010, 2014]
    shares = members.idxmax(axis=1).value_counts(normalize=True)
    chances = years.shrink().set_index("year")["p_best"]
    assert chances.sub(shares, fill_value=0).abs().max() < 0.05
