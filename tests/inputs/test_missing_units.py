"""Estimates that keep their own rows warn when the rows that they lack would matter."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdzoom

QUESTIONS = {
    "winner": lambda c: c.winner(),
    "shortlist": lambda c: c.shortlist(),
    "ranks": lambda c: c.ranks(),
    "lift": lambda c: c.versus("all").winner(),
    "lift over the gappy one": lambda c: c.versus("some").winner(),
}
DESIGNS = [
    {"weights": "one"},
    {"denominator": "one"},
    {"cluster": "task"},
    {"cluster": "source"},
    {"equal_var": True},
    {"equal_var": "moderated"},
]


def melted(wide):
    long = wide.rename_axis("task").reset_index().melt("task").dropna()
    return long.assign(one=1.0, source=long["task"] % 40)


def ask_design(wide, design, question):
    found = melted(wide).zoom.from_samples("value", "variable", unit="task", **design)
    return QUESTIONS[question](found)


def expect(design, question, message):
    """Return a context for the warning, unless the question compares on the shared units."""
    if question == "winner" or "equal_var" in design:
        return pytest.warns(pdzoom.ZoomWarning, match=message)
    return np.testing.assert_no_warnings()


def tasks(skips_hard):
    rng = np.random.default_rng(0)
    ease = rng.normal(size=400)
    wide = pd.DataFrame(ease[:, None] + rng.normal(0, 0.3, (400, 2)), columns=["all", "some"])
    wide["some"] = wide["some"].mask((ease if skips_hard else rng.normal(size=400)) < -0.5)
    return wide, melted(wide)


@pytest.mark.parametrize("design", DESIGNS, ids=str)
@pytest.mark.parametrize("question", QUESTIONS)
def test_a_design_warns_of_skipped_hard_tasks(design, question):
    with expect(design, question, "lacks units .* higher"):
        ask_design(tasks(skips_hard=True)[0], design, question)
    with np.testing.assert_no_warnings():
        ask_design(tasks(skips_hard=False)[0], design, question)


@pytest.mark.parametrize(
    "design",
    [{"weights": "w"}, {"denominator": "w"}, {"cluster": "source"}, {"strata": "source"}],
    ids=str,
)
def test_a_lift_under_a_design_is_that_of_the_shared_units_alone(design):
    wide, long = tasks(skips_hard=True)
    long["w"] = 1 + long["task"] % 3

    def lift(rows):
        found = rows.zoom.from_samples("value", "variable", unit="task", skew=False, **design)
        return found.versus("all").winner()[["estimate", "se", "ci_lower", "ci_upper"]]

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*mixes of strata differ")
        expected = lift(long[long["task"].isin(wide.dropna().index)])
        np.testing.assert_allclose(lift(long), expected, rtol=1e-6)


def test_a_metric_warns_of_missing_rows():
    wide = tasks(skips_hard=True)[0]
    share = wide["some"].notna().mean()
    with pytest.warns(pdzoom.ZoomWarning, match=f"'some' is measured on as little as {share:.0%}"):
        wide.zoom.from_metric(np.mean).shortlist()


def twins(signal):
    rng = np.random.default_rng(1)
    dates = pd.date_range("1950", periods=720, freq="MS")
    full = pd.Series(5 * np.cos(np.arange(720) * np.pi / 6) + rng.normal(size=720), dates) + signal
    return pd.DataFrame({"full": full, "late": full.loc["1970":]})


def test_a_record_that_seems_to_warm_faster_than_itself_is_warned_of():
    bent = twins(np.maximum(np.arange(720) - 300, 0) / 250)
    with pytest.warns(pdzoom.ZoomWarning, match="'late' lacks units or times"):
        bent.zoom.from_trend(season="month").versus("full").winner()


@pytest.mark.parametrize("call", ["from_samples", "from_trend"])
def test_a_record_and_a_part_of_it_differ_by_the_error_of_the_rest(call):
    def se(frame):
        return getattr(frame.zoom, call)(season="month").to_frame()["se"].to_numpy()

    frame = twins(0.0)
    lift = getattr(frame.zoom, call)(season="month").versus("full").winner()
    whole, part = se(frame)
    # The estimate from all times is uncorrelated with the difference, by Gauss and Markov.
    assert lift["se"].item() == pytest.approx(np.sqrt(part**2 - whole**2), rel=0.2)


def test_digits_in_text_are_levels_of_a_covariate():
    rng = np.random.default_rng(2)
    site = rng.integers(10, 16, 300)
    frame = pd.DataFrame({"arm": rng.choice(["a", "b"], 300), "y": rng.normal(site % 3)})

    def lift(sites):
        arms = frame.assign(site=sites).zoom.from_samples(
            "y", "arm", covariates="site", cov="independent"
        )
        return arms.versus("a").winner()["estimate"].item()

    terms = np.column_stack([frame["arm"] == "b", site[:, None] == np.unique(site)]) * 1.0
    assert lift(site.astype(str)) == pytest.approx(np.linalg.lstsq(terms, frame["y"], None)[0][0])
    with pytest.raises(TypeError, match="must be a column of the frame"):
        frame.zoom.from_samples("y", "arm", covariates=pd.Series(site.astype(str)))


def swapped(by_ease, rivals=0, extra=0):
    """Two equal models that each skip 60 tasks: the hardest and the easiest, or any."""
    rng = np.random.default_rng(0)
    ease = rng.normal(size=400)
    wide = pd.DataFrame(ease[:, None] + rng.normal(0, 0.3, (400, 2)), columns=["some", "other"])
    order = np.argsort(ease) if by_ease else rng.permutation(400)
    wide.loc[order[:60], "some"] = wide.loc[order[-60 - extra :], "other"] = np.nan
    for rival in range(rivals):
        wide[f"worse {rival}"] = wide["some"] - 2 + rng.normal(0, 0.3, 400)
    return wide, melted(wide)


@pytest.mark.parametrize("design", DESIGNS, ids=str)
@pytest.mark.parametrize("question", QUESTIONS)
def test_a_design_warns_of_equally_many_but_different_tasks(design, question):
    uneven, fair = (swapped(each)[0].rename(columns={"other": "all"}) for each in (True, False))
    with expect(design, question, "lacks units .* not comparable"):
        ask_design(uneven, design, question)
    with np.testing.assert_no_warnings():
        ask_design(fair, design, question)


LAYOUTS = {
    "wide": lambda wide, long: wide.zoom.from_samples(),
    "long": lambda wide, long: long.zoom.from_samples("value", "variable", unit="task"),
    "array": lambda wide, long: xr.DataArray(wide, dims=["task", "m"]).zoom.from_samples("task"),
    "split array": lambda wide, long: (
        xr.DataArray(wide, dims=["task", "m"])
        .assign_coords(part=("task", np.arange(400) < 150))
        .groupby("part")
        .zoom.from_samples("task")
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("rivals", "extra"), [(0, 0), (0, 5), (12, 0)])
def test_a_winner_with_the_most_tasks_may_still_have_skipped_the_hard_ones(layout, rivals, extra):
    with pytest.warns(pdzoom.ZoomWarning, match="'some'.* lacks units .* higher"):
        LAYOUTS[layout](*swapped(True, rivals, extra)).winner()
    with np.testing.assert_no_warnings():
        LAYOUTS[layout](*swapped(False, rivals, extra)).winner()


@pytest.mark.parametrize("layout", ["wide", "long", "array", "lazy"])
def test_means_of_equally_many_tasks_do_not_overrule_the_shared_ones(layout):
    wide, long = swapped(by_ease=True, rivals=12)
    # On shared tasks "other" is the best by 0.1, or 4 standard errors. Its own mean trails by 0.4.
    wide["other"] += 0.1
    long.loc[long["variable"] == "other", "value"] += 0.1
    # Many copies of the tasks make the means precise enough for a box to part them.
    wide = pd.concat([wide] * 4, ignore_index=True)
    long = pd.concat([long.assign(task=long["task"] + 400 * copy) for copy in range(4)])
    if layout == "lazy":
        found = xr.DataArray(wide, dims=["task", "m"]).chunk(m=5).zoom.from_samples("task")
    else:
        found = LAYOUTS[layout](wide, long)
    assert found.shortlist().iloc[:, 0].tolist() == ["other"]


def test_slopes_over_equally_long_but_different_periods_are_warned_of():
    bent = twins(np.maximum(np.arange(720) - 300, 0) / 250)
    bent["full"] = bent["full"].loc[:"1989"]
    assert bent.count().nunique() == 1
    with pytest.warns(pdzoom.ZoomWarning, match="lacks units or times"):
        bent.zoom.from_trend(season="month").versus("full").winner()


@pytest.mark.parametrize("layout", ["frame", "array", "lazy"])
def test_a_metric_warns_of_equally_many_but_different_rows(layout):
    def ask(wide):
        if layout == "frame":
            return wide.zoom.from_metric(np.mean).shortlist()
        array = xr.DataArray(wide, dims=["task", "m"])
        array = array.chunk(m=1) if layout == "lazy" else array
        return array.zoom.from_metric(np.mean, "task").shortlist()

    wide = swapped(by_ease=True)[0]
    with pytest.warns(pdzoom.ZoomWarning, match="as little as 85% of the rows"):
        ask(wide)
    with np.testing.assert_no_warnings():
        ask(wide.where(wide.notna().all(axis=1)))


@pytest.mark.parametrize("layout", ["frame", "array", "lazy"])
def test_a_metric_warns_of_a_few_missing_rows_if_they_are_the_hardest(layout):
    def ask(lacking):
        wide = swapped(by_ease=False)[0].ffill().bfill()
        wide.loc[lacking(wide["other"]).index, "some"] = np.nan
        if layout == "frame":
            return wide.zoom.from_metric(np.mean).shortlist()
        array = xr.DataArray(wide, dims=["task", "m"])
        array = array.chunk(m=1, task=150) if layout == "lazy" else array
        return array.zoom.from_metric(np.mean, "task").shortlist()

    with pytest.warns(pdzoom.ZoomWarning, match="'other'.* is clearly different without the rows"):
        ask(lambda scores: scores.nsmallest(20))
    with np.testing.assert_no_warnings():
        ask(lambda scores: scores.sample(20, random_state=0))


@pytest.mark.parametrize("stated", [{}, {"weights": "one"}, {"cluster": "source"}], ids=str)
@pytest.mark.parametrize("order", [1, -1])
def test_a_flat_baseline_does_not_hide_skipped_tasks(stated, order):
    wide = tasks(skips_hard=True)[0]
    wide.insert(0, "a guess", np.random.default_rng(1).normal(-3, 0.1, 400))
    wide.loc[0, "all"] = np.nan
    with pytest.warns(pdzoom.ZoomWarning, match="lacks units .* higher"):
        ask_design(wide.iloc[:, ::order], stated, "winner")


def test_one_early_value_or_one_gap_does_not_change_the_warning_about_a_period():
    def warned(change):
        count = 0
        for seed in range(12):
            noise = np.random.default_rng(seed).normal(size=(120, 1))
            years = pd.RangeIndex(1900, 2020, name="year")
            bent = noise + np.maximum(np.arange(120) - 50, 0)[:, None] / 22
            wide = pd.DataFrame(bent + np.random.default_rng(seed).normal(0, 0.1, (120, 3)), years)
            with warnings.catch_warnings(record=True) as seen:
                warnings.simplefilter("always")
                change(wide).zoom.from_trend().shortlist()
            count += any("lacks units" in str(each.message) for each in seen)
        return count

    def without(*gaps):
        def change(wide):
            for times, columns in gaps:
                wide.loc[times, columns] = np.nan
            return wide

        return change

    plain = warned(without((slice(1900, 1935), 0)))
    assert plain >= 10
    assert warned(without((slice(1901, 1935), 0))) >= plain - 1
    assert warned(without((slice(1900, 1935), 0), (1980, [1, 2]))) >= plain - 1
