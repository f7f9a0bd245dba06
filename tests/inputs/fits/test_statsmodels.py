import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import pdzoom
from tests.helpers import assert_same, ends, paper_data, quiet

rng = np.random.default_rng(0)
DATA = pd.DataFrame(rng.normal(size=(60, 3)) + rng.normal(size=(60, 1)), columns=list("abc"))
DATA = DATA.assign(y=DATA["a"] + rng.normal(size=60), firm=np.resize(list("pqrstu"), 60))
DATA["sold"] = (DATA["y"] + rng.normal(size=60) > 0).astype(int)
MODEL = smf.ols("y ~ a + b + c", DATA)


def fitted(model, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return model.fit(**options)


@pytest.mark.parametrize(
    "fit",
    [
        MODEL.fit(),
        MODEL.fit(cov_type="HC3"),
        MODEL.fit(cov_type="HC1", use_t=True),
        MODEL.fit(cov_type="cluster", cov_kwds={"groups": DATA["firm"]}, use_t=True),
        smf.logit("sold ~ a + b + c", DATA).fit(disp=False),
        smf.glm("sold ~ a + b + c", DATA, family=sm.families.Binomial()).fit(),
        smf.rlm("y ~ a + b + c", DATA).fit(),
        smf.gee("y ~ a + b + c", "firm", DATA).fit(),
        fitted(smf.mixedlm("y ~ a + b + c", DATA, groups="firm"), method="powell"),
    ],
)
def test_the_fits_own_intervals_are_the_naive_ones(fit):
    top = pdzoom.from_model(fit).top_k(9).set_index("term")
    assert sorted(top.index) == ["a", "b", "c"]
    assert_allclose(top[["naive_lower", "naive_upper"]], fit.conf_int().loc[top.index])
    assert (top["ci_lower"] < top["naive_lower"]).all()
    assert (top["ci_lower"] >= fit.conf_int(0.05 / 3).loc[top.index, 0] - 1e-9).all()


def test_least_squares_uses_the_multivariate_t():
    groups = pd.DataFrame({"y": rng.normal(size=12), "arm": np.resize(list("wxyz"), 12)})
    fit = smf.ols("y ~ arm", groups).fit()
    result = pdzoom.from_model(fit, list(fit.params.index[1:])).winner(method="simultaneous")
    radius = ((result["ci_upper"] - result["estimate"]) / result["se"]).item()
    law = stats.multivariate_t(shape=0.5 + 0.5 * np.eye(3), df=8, seed=0)
    inside = law.cdf(np.full(3, radius), lower_limit=np.full(3, -radius), maxpts=100_000)
    assert inside == pytest.approx(0.95, abs=0.002)


def test_terms():
    fit = smf.ols("y ~ a + C(firm)", DATA).fit()
    assert len(pdzoom.from_model(fit, "C(firm)").to_frame()) == 6
    assert pdzoom.from_model(fit, ["Intercept", "a"]).winner()["term"].item() == "a"
    with pytest.raises(KeyError, match="no term 'firm'"):
        pdzoom.from_model(fit, "firm")
    bare = sm.OLS(DATA["y"].to_numpy(), sm.add_constant(DATA[["a", "b", "c"]].to_numpy())).fit()
    assert_same(pdzoom.from_model(bare).winner(), pdzoom.from_model(MODEL.fit()).winner())


def test_what_is_not_one_fitted_equation_is_refused():
    with pytest.raises(TypeError, match=r"fit\(\) first"):
        pdzoom.from_model(MODEL)
    with pytest.raises(ValueError, match="several equations"):
        pdzoom.from_model(fitted(sm.MNLogit(DATA["firm"], DATA[["a", "b"]]), disp=False))


@pytest.mark.parametrize("kind", ["logit", "glm"])
def test_separation_warns(kind):
    data = DATA.assign(rare=(DATA["sold"].cumsum() <= 3) * DATA["sold"])
    family = {"family": sm.families.Binomial()} if kind == "glm" else {}
    fit = fitted(getattr(smf, kind)("sold ~ a + rare", data, **family), disp=False)
    with pytest.warns(pdzoom.ZoomWarning, match="may not be finite"):
        pdzoom.from_model(fit)


def test_the_politeness_regression_warns():
    data = paper_data("politeness.csv")
    fit = fitted(sm.Logit(data.pop("Politeness"), data), cov_type="HC0", disp=False)
    with pytest.warns(pdzoom.ZoomWarning, match="did not converge"):
        result = pdzoom.from_model(fit).winner(alpha=0.1)
    assert result["term"].item() == "Feature_4"
    assert np.isfinite(ends(result)).all()


ARMS = pd.DataFrame({"arm": np.repeat(list("abc"), 20), "x": rng.normal(size=60)})
ARMS["y"] = np.repeat([10.0, 8, 6], 20) + rng.normal(size=60)


@pytest.mark.parametrize(
    "term",
    ["arm", "C(arm)", "C(arm, Treatment('b'))", "C(arm, Sum)", "C(arm, Helmert)", "C(arm, Poly)"],
)
@pytest.mark.parametrize("intercept", ["1", "0"])
def test_a_factor_brings_all_its_levels_under_any_coding(term, intercept):
    levels = pdzoom.from_model(smf.ols(f"y ~ {intercept} + {term}", ARMS).fit(), term)
    assert levels.shortlist()["term"].item().endswith("a]")
    effects = levels.to_frame().assign(arm=lambda d: d["term"].str[-2]).set_index("arm")["estimate"]
    means = ARMS.groupby("arm")["y"].mean()
    assert_allclose((effects - effects["c"])[means.index], means - means["c"], atol=1e-9)
    # Each difference has the error of the pooled t test.
    lifts = levels.versus(levels.to_frame()["term"].iloc[0]).to_frame()
    assert_allclose(lifts["se"], np.sqrt(ARMS.groupby("arm")["y"].var().mean() / 10))


def test_the_reference_is_exactly_0_and_is_missed_only_with_a_warning():
    fit = smf.ols("y ~ C(arm)", ARMS).fit()
    best = pdzoom.from_model(fit, "C(arm)").identity_set()
    assert best[["term", "estimate", "se"]].to_numpy().tolist() == [["C(arm)[T.a]", 0, 0]]
    with pytest.warns(pdzoom.ZoomWarning, match=r"terms='C\(arm\)'"):
        assert len(pdzoom.from_model(fit).to_frame()) == 2


@quiet
def test_thresholds_do_not_compete():
    data = DATA.assign(grade=pd.qcut(DATA["y"], 3, labels=False))
    fit = fitted(smf.ordinal_gee("grade ~ 0 + a + b", "firm", data))
    assert pdzoom.from_model(fit).to_frame()["term"].tolist() == ["a", "b"]
    with pytest.raises(ValueError, match="terms="):
        pdzoom.from_model(fitted(smf.nominal_gee("grade ~ a + b", "firm", data)))


@pytest.mark.parametrize("removed", [False, True])
def test_only_what_is_identified_may_compete(removed):
    fit = fitted(smf.ols("y ~ a + b + c + twice", DATA.assign(twice=2e6 * DATA["c"])))
    expected = pdzoom.from_model(MODEL.fit(), ["a", "b"]).winner(method="stepdown")
    if removed:
        fit.bse  # noqa: B018 - The variance is computed while the data is still there.
        fit.remove_data()
    with pytest.raises(ValueError, match="rank-deficient, so 'c'.* not identified"):
        pdzoom.from_model(fit)
    # The step-down draws nothing, so the two fits must agree to rounding.
    assert_same(pdzoom.from_model(fit, ["a", "b"]).winner(method="stepdown"), expected, atol=1e-6)


def test_an_empty_level_is_refused():
    data = ARMS.assign(arm=pd.Categorical(ARMS["arm"], list("abcd")))
    with pytest.raises(ValueError, match=r"'arm\[T.d\]'.*not identified"):
        pdzoom.from_model(fitted(smf.ols("y ~ arm", data)), "arm")


def test_clustering_on_the_competing_factor():
    how = {"cov_type": "cluster", "cov_kwds": {"groups": pd.factorize(ARMS["arm"])[0]}}
    with pytest.raises(ValueError, match="0 up to rounding.*cluster on"):
        pdzoom.from_model(fitted(smf.ols("y ~ arm", ARMS), **how), "arm")
    with pytest.warns(pdzoom.ZoomWarning, match="single cluster"):
        pdzoom.from_model(fitted(smf.ols("y ~ arm + x", ARMS), **how), "arm")


def test_fits_that_were_trimmed_constrained_or_imputed():
    model = smf.glm("sold ~ a + b + c", DATA, family=sm.families.Binomial())
    fit, constrained = model.fit(), model.fit_constrained("b = c")
    whole = pdzoom.from_model(fit).winner()
    own = pdzoom.from_model(constrained).to_frame()
    assert_allclose(own["se"], constrained.bse[1:])
    fit.remove_data()
    assert_same(pdzoom.from_model(fit).winner(), whole)

    gappy = DATA[["y", "a", "b"]].assign(b=DATA["b"].mask(DATA.index < 5))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        imputed = sm.MICE("y ~ a + b", sm.OLS, sm.MICEData(gappy)).fit(1, 3)
    own = pdzoom.from_model(imputed).to_frame()
    assert own["term"].tolist() == ["a", "b"]
    assert_allclose(own["se"], imputed.bse[1:])


def test_a_bayesian_fit_is_refused():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = sm.BinomialBayesMixedGLM.from_formula("sold ~ a + b", {"f": "0 + C(firm)"}, DATA)
        fit = model.fit_vb(mean=np.zeros(10), sd=np.ones(10))
    with pytest.raises(TypeError, match="posterior means"):
        pdzoom.from_model(fit)
