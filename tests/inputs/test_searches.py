import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn import datasets, linear_model, metrics, neighbors, tree
from sklearn import model_selection as select
from sklearn.experimental import enable_halving_search_cv  # noqa: F401

import pdzoom
from tests.helpers import assert_same, quiet

X, Y = datasets.load_diabetes(return_X_y=True)
ALPHAS = {"alpha": [0.01, 0.3, 1, 30]}


def ridge(kind=select.GridSearchCV, **options):
    return kind(linear_model.Ridge(), ALPHAS, **options).fit(X, Y)


def scores(search, metric="score"):
    return pd.DataFrame(search.cv_results_).filter(regex=rf"split\d+_test_{metric}").to_numpy()


@pytest.mark.parametrize(
    "cv",
    [
        None,
        3,
        select.RepeatedKFold(n_splits=5, n_repeats=4, random_state=0),
        select.ShuffleSplit(6, random_state=0),
        select.ShuffleSplit(6, train_size=0.7, random_state=0),
        select.ShuffleSplit(6, train_size=200, test_size=100, random_state=0),
        select.TimeSeriesSplit(4),
        select.PredefinedSplit(np.arange(442) % 4 - 1),
        list(select.KFold(4).split(X)),
    ],
    ids=lambda cv: type(cv).__name__,
)
def test_the_errors_are_nadeau_and_bengios(cv):
    search = ridge(cv=cv)
    ratio = np.mean([len(test) / len(train) for train, test in select.check_cv(cv).split(X)])
    folds, best = scores(search), pdzoom.from_search(search).winner()
    se = np.sqrt((1 / folds.shape[1] + ratio) * folds[search.best_index_].var(ddof=1))
    assert best.index.item() == search.best_index_
    assert best[["alpha", "estimate"]].iloc[0].tolist() == [
        search.best_params_["alpha"],
        search.best_score_,
    ]
    assert best["se"].item() == pytest.approx(se, rel=0.01)
    expected = stats.t.interval(0.95, folds.shape[1] - 1, search.best_score_, best["se"].item())
    assert_allclose(best[["naive_lower", "naive_upper"]].iloc[0], expected)


def test_settings_are_paired_by_fold():
    search = select.GridSearchCV(linear_model.Ridge(), {"alpha": [0.01, 3]}, cv=7).fit(X, Y)
    lead = scores(search)[1] - scores(search)[0]
    lift = pdzoom.from_search(search).versus({"alpha": 0.01}).winner()
    se = np.sqrt((1 / 7 + 1 / 6) * lead.var(ddof=1))
    assert_allclose(
        lift[["ci_lower", "ci_upper"]].iloc[0], stats.t.interval(0.95, 6, lead.mean(), se)
    )
    assert pdzoom.from_search(search).shortlist()["alpha"].tolist() == [0.01]


def test_results_as_a_dict_a_frame_or_a_file():
    search = ridge(select.RandomizedSearchCV, n_iter=4, random_state=0)
    table = pd.DataFrame(search.cv_results_)
    expected = pdzoom.from_search(search).near_winners()
    for results in (search.cv_results_, table[::-1], pd.read_csv(io.StringIO(table.to_csv()))):
        found = pdzoom.from_search(results).near_winners()
        assert_same(found, expected)
        pd.testing.assert_series_equal(found["alpha"], expected["alpha"])


def test_results_alone_do_not_tell_repeats():
    search = ridge(cv=select.RepeatedKFold(n_splits=5, n_repeats=3, random_state=0))
    with pytest.raises(ValueError, match="15 splits are repeats.*n_folds="):
        pdzoom.from_search(search.cv_results_)
    stated = pdzoom.from_search(search.cv_results_, n_folds=5)
    assert_same(stated.winner(), pdzoom.from_search(search).winner())
    with pytest.warns(pdzoom.ZoomWarning, match="treated as 10 folds"):
        pdzoom.from_search(ridge(cv=10).cv_results_)


def test_metrics():
    both = ["r2", "neg_mean_squared_error"]
    search = ridge(scoring=both, refit=both[1], cv=2)
    best = pdzoom.from_search(search).winner(alpha=0.001)
    assert best[["estimate", "ci_upper"]].iloc[0].tolist() == [search.best_score_, 0]
    assert pdzoom.from_search(search, "r2").winner(alpha=0.001)["ci_upper"].item() == 1
    assert pdzoom.from_search(search, "r2").winner(alpha=0.001)["ci_lower"].item() < 0
    with pytest.raises(ValueError, match="several metrics.*'r2'"):
        pdzoom.from_search(search.cv_results_)


def test_an_accuracy_has_no_end_above_1():
    grid = [{"n_neighbors": [1, 5, 9]}, {"weights": ["distance"]}]
    search = select.GridSearchCV(neighbors.KNeighborsClassifier(), grid)
    settings = pdzoom.from_search(search.fit(*datasets.load_iris(return_X_y=True)))
    near = settings.near_winners(alpha=1e-6)
    assert (near["ci_lower"].min(), near["ci_upper"].max()) == (0, 1)
    assert near["weights"].isna().sum() == 3
    assert settings.shrink()["shrunk"].between(0.9, 1).all()


@pytest.mark.filterwarnings("ignore:(?s).*(fits failed|non-finite)")
def test_failed_fits_are_skipped():
    search = select.GridSearchCV(
        tree.DecisionTreeRegressor(random_state=0), {"max_depth": [-1, 2, None]}
    )
    with pytest.warns(pdzoom.ZoomWarning, match="failed in the setting 0"):
        settings = pdzoom.from_search(search.fit(X, Y))
    assert settings.to_frame()["max_depth"].tolist() == [2, None]
    assert settings.plot(kind="shortlist").get_yticklabels()[0].get_text() == "max_depth = 2"


@quiet
def test_each_round_of_halving_is_a_group():
    search = ridge(select.HalvingGridSearchCV, factor=2, random_state=0)
    best = pdzoom.from_search(search).winner()
    assert best["n_candidates"].tolist() == search.n_candidates_
    assert best["n_resources"].tolist() == search.n_resources_
    assert best.index[-1] == search.best_index_


def test_refusals():
    for given, options, error, message in [
        (select.GridSearchCV(linear_model.Ridge(), ALPHAS), {}, TypeError, "Call its fit"),
        (linear_model.RidgeCV().fit(X, Y), {}, TypeError, "not a RidgeCV"),
        ({"mean_test_score": [1, 2]}, {}, ValueError, "no scores of single folds"),
        (ridge(cv=select.ShuffleSplit(1)), {}, ValueError, "one split"),
        (
            ridge(cv=select.ShuffleSplit(3, test_size=50)),
            {},
            ValueError,
            "does not report the sizes",
        ),
        (ridge(), {"n_folds": 1}, ValueError, "more than 1"),
        (ridge(), {"metric": "f1"}, ValueError, "metric"),
    ]:
        with pytest.raises(error, match=message):
            pdzoom.from_search(given, **options)


def test_a_gap_makes_the_sizes_unknown_and_the_advice_gives_them():
    search = ridge(cv=select.TimeSeriesSplit(4, gap=70))
    with pytest.raises(ValueError, match=r"does not report the sizes.*n_folds=1 \+ 1 / np.mean"):
        pdzoom.from_search(search)
    ratio = np.mean([len(test) / len(train) for train, test in search.cv.split(X)])
    se = pdzoom.from_search(search, n_folds=1 + 1 / ratio).to_frame()["se"]
    assert_allclose(se, np.sqrt((1 / 4 + ratio) * scores(search).var(axis=1, ddof=1)))


def test_a_splitter_of_another_package_is_not_trusted_by_its_name():
    class PurgedKFold(select.KFold):
        pass

    with pytest.warns(pdzoom.ZoomWarning, match="assumed to train on all rows"):
        pdzoom.from_search(ridge(cv=PurgedKFold(2)))


@quiet
@pytest.mark.parametrize(
    ("scoring", "bounded"),
    [
        ("mutual_info_score", False),
        (lambda model, x, y: 0.99 * model.score(x, y), False),
        ("normalized_mutual_info_score", True),
        (metrics.make_scorer(metrics.f1_score, average="macro"), True),
    ],
)
def test_only_a_metric_that_is_known_to_end_at_1_is_cut_there(scoring, bounded):
    model = tree.DecisionTreeClassifier(random_state=0)
    search = select.GridSearchCV(model, {"max_depth": [1, 2]}, scoring=scoring, cv=3)
    settings = pdzoom.from_search(search.fit(*datasets.load_iris(return_X_y=True)))
    assert settings.to_frame()["estimate"].max() < 1
    upper = settings.winner(alpha=1e-3)["ci_upper"].item()
    assert upper == 1 if bounded else upper > 1


@pytest.mark.filterwarnings("ignore:(?s).*(fits failed|Scoring failed)")
@pytest.mark.parametrize("bad", [-1, 1000], ids=["in fitting", "in scoring"])
def test_an_error_score_does_not_win(bad):
    grid, options = {"n_neighbors": [bad, 1, 9]}, {"scoring": "neg_mean_absolute_error", "cv": 3}
    search = select.GridSearchCV(
        neighbors.KNeighborsRegressor(), grid, error_score=0, refit=False, **options
    ).fit(X, Y)
    with pytest.warns(pdzoom.ZoomWarning, match="failed in the setting 0"):
        assert pdzoom.from_search(search).winner()["n_neighbors"].item() == 9
    with pytest.warns(pdzoom.ZoomWarning, match="failed in the setting 0|error_score"):
        pdzoom.from_search(search.cv_results_)


def test_a_refit_that_chose_another_setting_is_pointed_out():
    with pytest.warns(pdzoom.ZoomWarning, match=r"chose the setting 3.*reports 0.*loc\[3\]"):
        settings = pdzoom.from_search(ridge(refit=lambda _: 3, cv=2))
    assert settings.near_winners(method="simultaneous").loc[3, "alpha"] == 30
    pdzoom.from_search(ridge(refit=lambda results: results["mean_test_score"].argmax(), cv=2))


def test_a_count_a_share_and_none_are_different_settings():
    grid = {"max_features": [1, 1.0], "max_depth": [2, None]}
    search = select.GridSearchCV(tree.DecisionTreeRegressor(random_state=0), grid, cv=2).fit(X, Y)
    means = search.cv_results_["mean_test_score"]
    for results in (search, pd.read_csv(io.StringIO(pd.DataFrame(search.cv_results_).to_csv()))):
        settings = pdzoom.from_search(results)
        assert list(map(repr, settings.to_frame()["max_features"])) == ["1", "1.0"] * 2
        for row, setting in enumerate(search.cv_results_["params"]):
            lifts = settings.versus(setting).to_frame()["estimate"]
            assert_allclose(lifts, np.delete(means, row) - means[row])
