"""Any metric, with errors from the jackknife."""

import pickle
from functools import partial

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal, special, stats
from sklearn import metrics

from benchmarks.coverage import metrics as study
from benchmarks.coverage.metrics import f1_score, mean_squared_error, pearsonr, roc_auc_score
from benchmarks.coverage.scoring import floor, measure
from pdzoom import ZoomWarning
from pdzoom.results.progress import Progress
from pdzoom.samples.auc import auc_skewness
from tests.helpers import ENDS, assert_same, ends, paper_data
from tests.layouts import QUESTIONS, Layout, assert_layouts_agree, labelled, versus

rng = np.random.default_rng(0)
Y = np.arange(40) % 3 == 0
SCORES = pd.DataFrame(Y[:, None] * [0.5, 1, 1.5] + rng.normal(size=(40, 3)), columns=list("abc"))


def delong(truth, scores):
    wins = np.sign(scores[truth][:, None] - scores[~truth]) / 2
    return sum(np.cov(wins.mean(axis).T) / wins.shape[1 - axis] for axis in (0, 1))


def brier_score_loss(truth, scores):
    return np.mean((truth - special.expit(scores)) ** 2)


def test_the_mean_gets_the_answers_of_from_samples():
    ours, theirs = SCORES.zoom.from_metric(np.mean), SCORES.zoom.from_samples()
    assert_same(ours.top_k(2), theirs.top_k(2))
    assert_same(ours.versus("a").winner(), theirs.versus("a").winner())


def test_skew_is_adjusted_for_on_the_same_side_as_in_from_samples():
    skewed = np.exp(0.7 * SCORES)
    assert_same(skewed.zoom.from_metric(np.mean).winner(), skewed.zoom.from_samples().winner())


@pytest.mark.parametrize(
    ("metric", "forward", "backward", "slope"),
    [
        (brier_score_loss, special.logit, special.expit, lambda p: p * (1 - p)),
        (pearsonr, np.arctanh, np.tanh, lambda r: 1 - r * r),
        (mean_squared_error, np.log, np.exp, lambda x: x),
    ],
)
def test_a_known_metric_has_students_interval_on_its_scale(metric, forward, backward, slope):
    # Errors of bounded size leave no skew for the influence values to show.
    values = Y + np.linspace(0.6, 1, 40) * (-1) ** np.arange(40)
    left = np.array([metric(np.delete(Y, n), np.delete(values, n)) for n in range(40)])
    x = metric(Y, values)
    se = np.sqrt(39 / 40 * np.sum((left - x) ** 2))
    best = pd.DataFrame(values).zoom.from_metric(metric, Y).winner(best="max")
    assert best[["estimate", "se"]].iloc[0].tolist() == pytest.approx([x, se])
    expected = backward(stats.t.interval(0.95, 39, forward(x), se / slope(x)))
    np.testing.assert_allclose(ends(best), expected, rtol=1e-5)


def test_credit_scores_have_delongs_errors_and_shortlist():
    data = paper_data("credit_predictions.csv")
    truth, scores = data.pop("y").to_numpy() == 1, data.to_numpy()

    def roc_auc_score(y, p):
        negatives = np.sort(p[~y])
        below = sum(negatives.searchsorted(p[y], side).sum() for side in ("left", "right"))
        return below / 2 / len(negatives) / y.sum()

    found = data.zoom.from_metric(roc_auc_score, truth)
    expected = [metrics.roc_auc_score(truth, each) for each in scores.T]
    np.testing.assert_allclose(found.to_frame()["estimate"], expected)
    errors = [delong(truth, each) ** 0.5 for each in scores.T]
    np.testing.assert_allclose(found.to_frame()["se"], errors)
    assert len(found.shortlist()) == 6


@pytest.mark.parametrize("relative", [False, True])
def test_two_that_nearly_agree_are_compared_as_closely_as_by_delong(relative):
    truth = np.arange(200) % 2 == 0
    scores = 1.5 * truth[:, None] + rng.normal(size=(200, 1)) + 0.03 * rng.normal(size=(200, 2))
    found = pd.DataFrame(scores).zoom.from_metric(roc_auc_score, truth)
    width = np.diff(ends(found.versus({"candidate": 0}, relative).winner())).item()
    se = np.sqrt([1, -1] @ delong(truth, scores) @ [1, -1])
    unit = roc_auc_score(truth, scores[:, 0]) if relative else 1
    assert 1 <= width * unit / (2 * 1.96 * se) < 1.1


def test_against_a_precise_control_a_lift_keeps_the_long_side_of_its_arm():
    frame = pd.DataFrame({"arm": SCORES["c"] + 2 * Y, "control": Y + 1e-4 * SCORES["a"]})
    found = frame.zoom.from_metric(pearsonr, 1.0 * Y)
    own, lift = found.winner(best="min"), found.versus("control").winner()
    assert lift["ci_lower"].item() == pytest.approx(own["naive_lower"].item() - 1, rel=1e-3)


def test_the_worst_loss_and_the_best_of_its_complement_have_one_shortlist():
    def shortlist(metric, best):
        found = (SCORES > 0.4).zoom.from_metric(metric, Y, scale="logit")
        return found.shortlist(best=best, alpha=0.01)["max_gap"]

    right, wrong = (lambda y, p: np.mean(y == p)), (lambda y, p: np.mean(y != p))
    pd.testing.assert_series_equal(shortlist(right, "max"), shortlist(wrong, "min"), rtol=1e-2)


def test_unequal_clusters_get_cr3_errors_and_fewer_degrees_of_freedom():
    sizes = np.array([16, 8, 6, 4, 3, 2, 1])
    cluster, values = np.arange(7).repeat(sizes), SCORES["a"]
    best = values.to_frame().assign(site=cluster).zoom.from_metric(np.mean, cluster="site").winner()
    shares = sizes / 40
    sums = (values - values.mean()).groupby(cluster).sum() / 40 / (1 - shares)
    se = np.sqrt(6 / 7 * (sums**2).sum())
    assert best["se"].item() == pytest.approx(se)
    assert np.diff(ends(best)).item() / 2 / se == pytest.approx(
        stats.t.isf(0.025, 1 / (shares @ shares)), rel=0.05
    )


def test_a_time_index_keeps_runs_together_in_any_order():
    values = signal.lfilter([1], [1, -0.7], rng.normal(size=(900, 8)), axis=0)
    frame = pd.DataFrame(values, pd.date_range("2020", periods=900, name="when"))
    found = frame.zoom.from_metric(np.mean).to_frame()["se"]
    assert found.mean() == pytest.approx(1 / 0.3 / 30, rel=0.15)
    mixed = frame.sample(frac=1, random_state=0)
    parts = mixed.index.month.rename("month"), mixed.index.year.rename("year")
    for other in (
        mixed.zoom.from_metric(np.mean),
        xr.DataArray(mixed).zoom.from_metric(np.mean, "when"),
        mixed.set_index([mixed.index.day.rename("day"), *parts]).zoom.from_metric(np.mean),
    ):
        np.testing.assert_allclose(other.to_frame()["se"], found)
    with pytest.warns(ZoomWarning, match="drifts"):
        frame.cumsum().zoom.from_metric(np.mean)


def test_folds_leave_the_chance_variation_of_a_class_in_the_error():
    truth = rng.random(2000) < 0.3
    found = pd.DataFrame({"always": np.ones(2000, bool)}).zoom.from_metric(
        lambda y, p: np.mean(y == p), truth
    )
    assert found.to_frame()["se"].item() == pytest.approx((0.3 * 0.7 / 2000) ** 0.5, rel=0.15)


def test_a_rare_class_is_never_in_one_fold():
    def both_are_left(truth, values):
        assert truth.sum() >= 9
        return values.mean()

    frame = pd.DataFrame({"a": rng.normal(size=600)})
    for shift in range(4):
        truth = np.arange(600) % 60 == shift
        found = frame.zoom.from_metric(both_are_left, truth, scale="natural").to_frame()
        assert found["se"].item() == pytest.approx(600**-0.5, rel=0.25)


def test_every_layout_gives_the_same_answers():
    truth = labelled(rng.normal(size=(2, 1, 20))).isel(arm=0, drop=True)
    array = (truth + labelled(0.5 * rng.normal(size=(2, 3, 20)))).transpose("group", "arm", "run")
    array = array.where((array.run != 3) | (array.arm != "b"))
    wide, y = array.to_series().unstack("arm"), truth.to_series()
    joined = array.assign_coords(y=truth).stack(row=["group", "run"]).reset_index("row")
    layouts = {
        "frame": wide.assign(y=y).zoom.from_metric(pearsonr, "y", by="group"),
        "shuffled": wide.iloc[::-1, ::-1].groupby("group").zoom.from_metric(pearsonr, y),
        "array": array.T.zoom.from_metric(pearsonr, "run", truth, dim="arm"),
        "split": joined.groupby("group").zoom.from_metric(pearsonr, "row", "y"),
    }
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        layouts["dask"] = array.chunk(run=9, arm=2).zoom.from_metric(
            pearsonr, "run", truth, dim="arm"
        )
    layouts = {name: Layout(each) for name, each in layouts.items()}
    assert_layouts_agree(layouts, {"near_winners": {}, "shrink": {}})
    assert_layouts_agree(versus(layouts, "a", True), {"winner": {}})


@pytest.mark.parametrize("size", [0, 40])
def test_every_question_is_answered_within_the_range(size):
    found = (SCORES > 0.4).assign(d=Y)[:size].zoom.from_metric(f1_score, Y[:size])
    for question, options in QUESTIONS.items():
        limits = getattr(found, question)(**options).filter(regex="^(ci|naive)_|^shrunk$")
        assert ((limits >= 0) & (limits <= 1)).all(axis=None)
        assert bool(len(limits)) == bool(size)


def test_text_labels_and_scikit_learns_metrics_serve_as_they_are():
    frame = (SCORES[:12] > 0.4).assign(y=Y[:12]).replace({True: "cat", False: "dog"})
    metric = partial(metrics.f1_score, pos_label="cat")
    found = frame.astype({"a": "category", "b": "string"}).zoom.from_metric(metric, "y")
    assert found.to_frame()["estimate"].tolist() == [metric(frame["y"], frame[n]) for n in "abc"]
    assert "logit" in repr(found)
    limits = found.summary(alpha=1e-9)[ENDS]
    assert limits.min(axis=None) >= 0
    assert limits.max(axis=None) <= 1


def test_scipys_correlations_and_methods_of_series_serve_too():
    frame, truth = SCORES[["a"]][:15], SCORES["b"][:15]
    assert_same(
        frame.zoom.from_metric(stats.pearsonr, truth).winner(),
        frame.zoom.from_metric(lambda y, p: y.corr(p), truth, scale="fisher_z").winner(),
    )


def test_a_perfect_score_gets_about_clopper_and_pearsons_limit():
    def recall_score(y, p):
        return p[y].mean()

    frame = pd.DataFrame({"perfect": Y, "twin": Y})
    best = frame[["perfect"]].zoom.from_metric(recall_score, Y).winner()
    assert ends(best) == pytest.approx([stats.beta.ppf(0.025, Y.sum(), 1), 1], abs=0.02)
    assert (frame.zoom.from_metric(f1_score, Y).shortlist()["max_gap"] > 0.05).all()
    with pytest.warns(ZoomWarning, match="maximum of 1"):
        own = frame.zoom.from_metric(lambda y, p: np.mean(y == p), Y).winner()
    assert own["ci_lower"].item() < 0.025 ** (1 / 40) + 0.01
    exact = frame.astype(float).zoom.from_metric(mean_squared_error, Y).winner(best="min")
    assert exact["ci_lower"].item() == 0 < exact["ci_upper"].item()


def test_a_loss_warns_unless_the_direction_is_stated():
    losses = pickle.loads(pickle.dumps(SCORES.zoom.from_metric(mean_squared_error, Y)))
    for ask in losses.winner, losses.shortlist, losses.summary, losses.versus("a").winner:
        with pytest.warns(ZoomWarning, match='best="min"'):
            assert ask().equals(ask(best="max"))
        ask(best="min")


@pytest.mark.parametrize("metric", [np.median, np.max, partial(np.quantile, q=0.95)])
def test_a_metric_that_is_not_smooth_draws_a_warning(metric):
    with pytest.warns(ZoomWarning, match="not smooth.*from_replicates"):
        SCORES.zoom.from_metric(metric)


def test_a_failure_names_the_candidate_and_the_cause():
    def fussy(values):
        if len(values) < 40 and values[-1] == SCORES["b"].iloc[-1]:
            raise ZeroDivisionError("too few")
        return values.mean()

    with pytest.raises(ValueError, match=r"fussy.. failed for 'b' without 1 of its 40.*too few"):
        SCORES.zoom.from_metric(fussy)
    array = xr.DataArray(SCORES, dims=["row", "model"])
    with pytest.raises(ValueError, match=r"at \(model='a'\) without 1.*returned nan"):
        array.zoom.from_metric(lambda v: np.nan if len(v) < 40 else 0, "row")
    with pytest.raises(TypeError, match="one number"):
        SCORES.zoom.from_metric(np.cumsum)
    with pytest.raises(TypeError, match="truth=None"):
        SCORES.zoom.from_metric(roc_auc_score)
    with pytest.raises(TypeError, match="must be a function"):
        SCORES.zoom.from_metric("roc_auc", Y)
    with pytest.raises(ValueError, match="not between 0 and 1"):
        (SCORES + 5).zoom.from_metric(np.mean, scale="logit")
    with pytest.raises(ValueError, match="only one row, cluster or time"):
        SCORES.zoom.from_metric(np.mean, cluster=np.zeros(40))


def test_the_data_is_safe_from_a_metric_that_changes_it():
    def careless(truth, values):
        values -= truth
        truth[:] = 0
        return values.mean()

    array, truth = xr.DataArray(SCORES.to_numpy(copy=True)), 1.0 * Y
    expected = SCORES.sub(truth, axis=0).zoom.from_metric(np.mean).winner()
    assert_same(array.zoom.from_metric(careless, "dim_0", truth).winner(), expected)
    assert (array == SCORES.to_numpy()).all()
    assert (truth == Y).all()


def test_a_call_repeats_its_answer_and_reports_its_progress(monkeypatch):
    shares, frame = [], pd.DataFrame(rng.normal(size=(300, 2)))
    first = frame.zoom.from_metric(np.std).winner()
    monkeypatch.setattr(Progress, "advance", lambda _, share: shares.append(share))
    assert frame.zoom.from_metric(np.std).winner().equals(first)
    assert sum(shares) == pytest.approx(1)
    xr.DataArray(frame).zoom.from_metric(np.std, "dim_0")
    assert sum(shares) == pytest.approx(2)


@pytest.mark.parametrize("way", ["correlation", "replicates"])
def test_the_first_cell_of_the_study_covers(way):
    found = measure(next(study.WAYS[way].cells()), 150, study.score)
    assert found.query("method == 'zoom'")["coverage"].min() > floor(150)


def test_a_difference_never_gets_less_than_the_paired_t_interval():
    frame = pd.DataFrame({"arm": SCORES["c"] + 2 * Y, "control": Y + 1e-4 * SCORES["a"]})
    lift = frame.zoom.from_metric(pearsonr, 1.0 * Y).versus("control").winner().iloc[0]
    expected = lift["estimate"] + stats.t.isf(0.025, 39) * lift["se"]
    assert lift["ci_upper"] == pytest.approx(expected, rel=1e-6)


def test_a_loss_has_the_skewed_limit_of_the_mean_of_its_rows():
    errors = pd.DataFrame(np.random.default_rng(0).laplace(size=(40, 6)))
    losses = errors.zoom.from_metric(mean_squared_error, np.zeros(40)).winner(best="min")
    means = (errors**2).zoom.from_samples().winner(best="min")
    assert losses["naive_upper"].item() == pytest.approx(means["naive_upper"].item())


def test_what_neighbouring_runs_share_raises_the_standard_error():
    runs = np.array([1.0, 2, 0, -1, 1, 0, -2, -1, 1, -1])
    frame = pd.DataFrame({"a": runs.repeat(10)}, pd.RangeIndex(100, name="day"))
    lag = runs[1:] @ runs[:-1] / (runs @ runs) + 1 / 10
    expected = stats.sem(runs) * np.sqrt((1 + lag) / (1 - lag))
    assert frame.zoom.from_metric(np.mean).to_frame()["se"].item() == pytest.approx(expected)


def test_the_lift_of_an_uncorrelated_metric_reaches_zous_limits():
    rng = np.random.default_rng(0)
    truth, noise = rng.normal(size=40), rng.normal(size=(2, 40))
    # The influence values of the two lie on different rows, and so are nearly uncorrelated.
    rows = np.arange(80) < 40
    halves = {
        "a": np.where(rows, np.tile(truth + 0.4 * noise[0], 2), np.nan),
        "b": np.where(rows, np.nan, np.tile(truth + 0.7 * noise[1], 2)),
    }
    found = pd.DataFrame(halves).zoom.from_metric(
        lambda y, x: np.corrcoef(y, x)[0, 1], np.tile(truth, 2), scale="fisher_z"
    )
    r, se = found.to_frame()[["estimate", "se"]].to_numpy().T
    steps = stats.t.isf(0.025, 39) * se / (1 - r**2)
    up, down = np.tanh(np.arctanh(r) + steps) - r, r - np.tanh(np.arctanh(r) - steps)
    lift = found.versus("b").winner().iloc[0]
    assert lift["ci_upper"] == pytest.approx(r[0] - r[1] + np.hypot(up[0], down[1]), rel=1e-3)
    assert lift["ci_lower"] <= r[0] - r[1] - np.hypot(down[0], up[1]) + 1e-9


@pytest.mark.parametrize("labels", [(0, 1), (False, True), ("cat", "dog"), (-1.0, 1.0)])
def test_auc_has_delongs_covariance_from_one_call_for_each_model(labels):
    rng, calls = np.random.default_rng(0), []
    truth = rng.random(900) < 0.1
    scores = (truth[:, None] + rng.normal(size=(900, 1)) + rng.normal(size=(900, 2))).round(1)

    def roc_auc_score(y, p):
        calls.append(len(y))
        return metrics.roc_auc_score(y, p)

    frame, named = pd.DataFrame(scores), np.array(labels)[truth * 1]
    covariance = delong(truth, scores)
    for arms in (
        frame.zoom.from_metric(roc_auc_score, named),
        xr.DataArray(frame).zoom.from_metric(roc_auc_score, "dim_0", xr.DataArray(named)),
    ):
        np.testing.assert_allclose(arms.to_frame()["se"] ** 2, np.diag(covariance))
        lift = arms.versus(0).to_frame()
        assert lift["se"].item() ** 2 == pytest.approx([1, -1] @ covariance @ [1, -1])
    assert calls.count(900) == 4
    assert len(calls) == 6


def test_auc_in_clusters_is_close_to_the_jackknife_and_a_partial_area_is_not_taken_for_it():
    cluster = np.arange(40) // 4
    exact, deleted = (
        SCORES.zoom.from_metric(metric, Y, cluster=cluster, scale="logit").to_frame()["se"]
        for metric in (roc_auc_score, lambda y, p: roc_auc_score(y, p))
    )
    np.testing.assert_allclose(exact, deleted, rtol=0.07)
    area, scores = partial(metrics.roc_auc_score, max_fpr=0.3), SCORES["b"].to_numpy()
    left = np.array([area(Y[cluster != n], scores[cluster != n]) for n in range(10)])
    se = SCORES[["b"]].zoom.from_metric(area, Y, cluster=cluster).to_frame()["se"].item()
    assert se == pytest.approx(np.sqrt(0.9 * np.sum((left - area(Y, scores)) ** 2)))
    with pytest.raises(ValueError, match=r"without 4 of its 40 rows.*more than one row"):
        SCORES.zoom.from_metric(roc_auc_score, np.arange(40) < 3, cluster=cluster)


def test_a_high_auc_of_few_positives_is_covered_and_so_is_its_lift_over_a_perfect_one():
    rng, truth = np.random.default_rng(0), np.arange(400) < 30
    scores = 2**0.5 * special.ndtri(0.95) * truth[:, None] + rng.normal(size=(100, 400, 11))
    scores[..., 0] = 1e-9 * truth
    array = xr.DataArray(scores, dims=["run", "row", "model"])
    with_control = array.zoom.from_metric(roc_auc_score, "row", truth, dim="model")
    models = array[..., 1:].zoom.from_metric(roc_auc_score, "row", truth, dim="model")
    best = models.winner(alpha=0.1)
    plain = special.expit(
        special.logit(best["estimate"])
        - 2.75 * best["se"] / best["estimate"] / (1 - best["estimate"])
    )
    assert (plain > 0.95).mean() > 0.12
    assert (best["ci_lower"] > 0.95).mean() < 0.08
    assert (with_control.versus(0).winner(alpha=0.1)["ci_lower"] > -0.05).mean() < 0.08


@pytest.mark.parametrize("index", [pd.RangeIndex(20_000), pd.RangeIndex(20_000, name="day")])
@pytest.mark.parametrize("cluster", [None, np.arange(20_000) // 5])
def test_many_rows_take_at_most_fifty_calls(cluster, index):
    values, calls = np.random.default_rng(0).normal(size=20_000), []

    def mean(rows):
        calls.append(len(rows))
        return rows.mean()

    arms = pd.DataFrame(values, index).zoom.from_metric(mean, cluster=cluster)
    assert len(calls) <= 50
    assert arms.to_frame()["se"].item() == pytest.approx(stats.sem(values), rel=0.3)


def test_a_prediction_that_diverged_draws_a_warning():
    predictions = SCORES.copy()
    predictions.loc[7, "b"] = 1e8
    with pytest.warns(ZoomWarning, match=r"A few rows decide the metric \(for 'b'\)"):
        predictions.zoom.from_metric(mean_squared_error, Y)


@pytest.mark.parametrize("area", [0.03, 0.6, 0.99])
def test_placements_are_as_skewed_as_those_of_exponential_scores(area):
    classes = stats.beta(area / (1 - area), 1), stats.beta(1, (1 - area) / area)
    assert auc_skewness(area) == pytest.approx(max((each.stats("s") for each in classes), key=abs))


def test_a_lone_auc_near_1_is_covered_though_its_positives_show_little_skew():
    truth = np.arange(300) < 15
    scores = 2**0.5 * special.ndtri(0.99) * truth + np.random.default_rng(0).normal(size=(600, 300))
    array = xr.DataArray(scores[..., None], dims=["run", "row", "model"])
    best = array.zoom.from_metric(roc_auc_score, "row", truth, dim="model").winner(alpha=0.1)
    assert ((best["ci_lower"] <= 0.99) & (best["ci_upper"] >= 0.99)).mean() > 0.9
