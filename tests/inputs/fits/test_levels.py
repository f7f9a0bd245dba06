"""Levels, slopes and clusters, with statsmodels under both of its formula engines."""

import formulaic
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from sklearn.tree import DecisionTreeRegressor

import pdzoom
from tests.inputs.fits.test_statsmodels import fitted

rng = np.random.default_rng(0)
DATA = pd.DataFrame({"arm": np.repeat(list("abc"), 20), "site": np.resize(list("ns"), 60)})
DATA = DATA.assign(x=rng.normal(size=60), z=rng.normal(size=60))
DATA["y"] = np.repeat([3.0, 2, 1], 20) * (1 + DATA["x"]) + 0.3 * rng.normal(size=60)
MEANS = DATA.groupby("arm")["y"].mean()
SLOPES = {arm: np.polyfit(own["x"], own["y"], 1)[0] for arm, own in DATA.groupby("arm")}


def by_patsy(formula, data=DATA):
    return smf.ols(f"y ~ {formula}", data).fit()


def by_formulaic(formula, data=DATA):
    design = formulaic.model_matrix(formula, data)
    fit = sm.OLS(data["y"], pd.DataFrame(design)).fit()
    fit.model.data.model_spec = design.model_spec
    return fit


def by_columns(formula, data=DATA):
    """Fit columns that a formula made, of which only the names are left."""
    return sm.OLS(data["y"], pd.DataFrame(formulaic.model_matrix(formula, data))).fit()


def effects(fit, terms):
    return pdzoom.from_model(fit, terms).to_frame().set_index("level")["estimate"]


@pytest.mark.parametrize("coding", ["treatment('b')", "sum", "helmert", "diff", "poly"])
@pytest.mark.parametrize("intercept", ["1", "0"])
def test_formulaics_codings_give_the_differences_of_the_means(coding, intercept):
    found = effects(by_formulaic(f"{intercept} + C(arm, contr.{coding})"), "C(arm)")
    assert_allclose((found - found["c"])[MEANS.index], MEANS - MEANS["c"], atol=1e-9)


@pytest.mark.parametrize("engine", [by_patsy, by_formulaic, by_columns])
@pytest.mark.parametrize("formula", ["x * C(arm)", "C(arm) * x", "C(arm) + x:C(arm)"])
@pytest.mark.parametrize("terms", ["x:C(arm)", "C(arm) : x"])
def test_an_interaction_brings_each_levels_own_slope(engine, formula, terms):
    fit = engine(formula)
    found = pdzoom.from_model(fit, terms).to_frame().sort_values("estimate", ascending=False)
    assert_allclose(found["estimate"], list(SLOPES.values()))
    assert found["level"].tolist()[1:] == ["b", "c"]
    spread = DATA.groupby("arm")["x"].var() * 19
    assert_allclose(found["se"], np.sqrt(fit.scale / spread))


def test_slopes_under_another_coding():
    assert effects(by_patsy("x * C(arm, Sum)"), "x:C(arm)").to_dict() == pytest.approx(SLOPES)


@pytest.mark.parametrize("engine", [by_patsy, by_formulaic])
@pytest.mark.parametrize("formula", ["arm * site", "arm:site", "0 + site:arm", "site + site:arm"])
def test_two_factors_bring_every_cell(engine, formula):
    found = effects(engine(formula), "arm:site")
    found.index = ["".join(sorted(cell.split(":"))) for cell in found.index]
    means = DATA.groupby(DATA["arm"] + DATA["site"])["y"].mean()
    assert_allclose((found - found["an"])[means.index], means - means["an"], atol=1e-9)


def test_a_level_is_found_by_its_plain_name_or_its_term():
    arms = pdzoom.from_model(by_patsy("C(arm, Treatment('b'))"), "C(arm)")
    assert arms.to_frame()["level"].tolist() == ["a", "c", "b"]
    for control in ("c", "C(arm, Treatment('b'))[T.c]", {"level": "c"}):
        best = arms.versus(control).winner()
        assert best["level"].item() == "a"
        assert best["estimate"].item() == pytest.approx(MEANS["a"] - MEANS["c"])
    assert pdzoom.from_model(by_patsy("0 + arm")).to_frame()["level"].tolist() == ["a", "b", "c"]
    assert "level" not in pdzoom.from_model(by_patsy("x + z")).to_frame()


@pytest.mark.parametrize("engine", [by_patsy, by_formulaic])
@pytest.mark.parametrize(
    "levels",
    [[2, 0, 1], ["9:00", "a]:b[", "c"], list(pd.date_range("2020", periods=3, freq="h"))],
)
def test_levels_keep_their_own_values(engine, levels):
    data = DATA.assign(arm=DATA["arm"].map(dict(zip("abc", levels, strict=True))).astype(object))
    lifts = pdzoom.from_model(engine("C(arm)", data), "C(arm)").versus(levels[2]).top_k(2)
    assert lifts["level"].tolist() == levels[:2]
    assert_allclose(lifts["estimate"], MEANS[:2] - MEANS["c"])


def test_a_regressor_comes_before_a_level_of_its_name():
    both = pdzoom.from_model(by_patsy("arm + a", DATA.assign(a=DATA["x"])), ["arm", "a"])
    assert both.versus("a").to_frame()["level"].tolist() == ["b", "c", "a"]


def test_a_short_name_that_fits_two_terms_is_refused():
    fit = by_patsy("C(arm, Sum):x + C(arm, Helmert):z + C(x > 0)")
    assert len(effects(fit, "z:C(arm)")) == 3
    with pytest.raises(ValueError, match="could be any of"):
        pdzoom.from_model(fitted(smf.ols("y ~ C(arm, Sum) + C(arm, Helmert)", DATA)), "C(arm)")


def test_two_regressors_of_one_name_both_compete():
    fit = sm.OLS(DATA["y"], DATA[["x", "z"]].set_axis(["v", "v"], axis=1)).fit()
    for terms in (None, "v"):
        assert_allclose(pdzoom.from_model(fit, terms).to_frame()["estimate"], fit.params)


def test_without_a_record_the_levels_are_those_of_the_rows():
    found = effects(by_columns("C(arm, contr.sum)"), "C(arm)")
    assert_allclose(found[["a", "b", "(reference)"]], MEANS - MEANS.mean())
    # These names promise a reference, and no row has it.
    dummies = pd.get_dummies(DATA["arm"], dtype=float).rename(columns="arm[T.{}]".format)
    assert effects(sm.OLS(DATA["y"], dummies).fit(), "arm").to_dict() == pytest.approx(dict(MEANS))


@pytest.mark.parametrize("coding", ["diff", "helmert", "poly"])
def test_contrasts_without_a_record_are_not_taken_for_levels(coding):
    fit = by_columns(f"C(arm, contr.{coding})")
    with pytest.raises(ValueError, match="contrasts.*default coding"):
        pdzoom.from_model(fit, "C(arm)")
    with pytest.warns(pdzoom.ZoomWarning, match="contrasts"):
        pdzoom.from_model(fit)


def test_without_record_or_rows_no_level_is_invented():
    fit = by_columns("arm")
    fit.bse  # noqa: B018 - The variance is computed while the data is still there.
    fit.remove_data()
    with pytest.warns(pdzoom.ZoomWarning, match="levels of 'arm' cannot be recovered"):
        assert len(pdzoom.from_model(fit, "arm").to_frame()) == 2
    assert pdzoom.from_model(fit, ["arm", "(reference)"]).winner()["term"].item() == "(reference)"


def test_the_columns_of_a_spline_are_no_levels():
    for engine in (by_patsy, by_formulaic, by_columns):
        found = pdzoom.from_model(engine("bs(x, df=4)"), "bs(x, df=4)").to_frame()
        assert len(found) == 4
        assert "level" not in found


def test_a_bradley_terry_reference_competes():
    pairs = np.array([rng.choice(3, 2, replace=False) for _ in range(600)])
    games = pd.DataFrame(np.eye(3)[pairs[:, 0]] - np.eye(3)[pairs[:, 1]], columns=list("abc"))
    won = 1 * (rng.logistic(size=600) < games @ [1.5, 0.3, 0])
    fit = sm.Logit(won, games[["b", "c"]]).fit(disp=False)
    with pytest.warns(pdzoom.ZoomWarning, match="Bradley-Terry"):
        pdzoom.from_model(fit)
    added = pdzoom.from_model(fit, ["(reference)", "b", "c"])
    assert added.shortlist()["term"].tolist() == ["(reference)"]
    whole = sm.GLM(won, games, sm.families.Binomial())
    named = pdzoom.from_model(whole.fit_constrained("a = 0"))
    assert named.shortlist()["term"].tolist() == ["a"]
    # The lifts do not depend on who is the reference.
    other = sm.Logit(won, games[["a", "b"]]).fit(disp=False)
    for lifts in (added.versus("c"), named.versus("c")):
        assert_allclose(lifts.to_frame()[["estimate", "se"]].T, [other.params, other.bse], 1e-4)


def schools(classes, count=3):
    rows = pd.DataFrame({"room": np.arange(count * classes).repeat(4)})
    rows = rows.assign(school=rows["room"] // classes, seat=np.resize(range(4), len(rows)))
    return rows.assign(y=rng.normal(size=len(rows)), x=rng.normal(size=len(rows)))


def clustered(formula, data, *keys):
    groups = data[list(keys)].to_numpy().squeeze()
    return fitted(smf.ols(f"y ~ {formula}", data), cov_type="cluster", cov_kwds={"groups": groups})


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("C(school)", "C(school)"),
        ("C(school, Helmert)", "C(school)"),
        ("0 + C(school)", None),
        ("x * C(school)", "x:C(school)"),
    ],
)
def test_levels_on_few_clusters_warn(formula, terms):
    with pytest.warns(pdzoom.ZoomWarning, match="few clusters, as few as 4 "):
        pdzoom.from_model(clustered(formula, schools(4), "room"), terms)
    pdzoom.from_model(clustered(formula, schools(25), "room"), terms)


def test_levels_that_are_in_every_cluster_do_not_warn():
    pdzoom.from_model(clustered("C(seat)", schools(3), "room"), "C(seat)")


def test_a_reference_on_one_cluster_warns():
    data = schools(25).assign(room=lambda d: d["room"] * (d["school"] > 0))
    with pytest.warns(pdzoom.ZoomWarning, match=r"'C\(school\)\[T.0\]' is estimated from a single"):
        pdzoom.from_model(clustered("C(school)", data, "room"), "C(school)")


def test_one_large_cluster_counts_for_few():
    data = schools(60).assign(room=lambda d: d["room"].clip(lower=30))
    with pytest.warns(pdzoom.ZoomWarning, match="as few as 3.6 "):
        # The first school has 31 parts in one cluster and 29 in their own: 60² / (31² + 29).
        pdzoom.from_model(clustered("C(school)", data, "room"), "C(school)")


def test_gee_and_two_way_clusters_are_counted_too():
    data = schools(4)
    with pytest.warns(pdzoom.ZoomWarning, match="few clusters"):
        pdzoom.from_model(fitted(smf.gee("y ~ C(school)", "room", data)), "C(school)")
    data = schools(25).assign(row=range(300))
    with pytest.warns(pdzoom.ZoomWarning, match="single cluster"):
        pdzoom.from_model(clustered("C(school) + x", data, "row", "school"), "C(school)")


def test_only_an_unfitted_model_is_told_to_fit():
    with pytest.raises(TypeError, match=r"fit\(\) first"):
        pdzoom.from_model(DecisionTreeRegressor())
    with pytest.raises(TypeError, match=r"Regressor. Use from_arrays"):
        pdzoom.from_model(DecisionTreeRegressor().fit(DATA[["x"]], DATA["y"]))
