import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import pdzoom
from tests.helpers import assert_same, ends, paper_data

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
    result = pdzoom.from_model(fit, "arm").winner(method="simultaneous")
    radius = ((result["ci_upper"] - result["estimate"]) / result["se"]).item()
    law = stats.multivariate_t(shape=0.5 + 0.5 * np.eye(3), df=8, seed=0)
    inside = law.cdf(np.full(3, radius), lower_limit=np.full(3, -radius), maxpts=100_000)
    assert inside == pytest.approx(0.95, abs=0.002)


def test_terms():
    fit = smf.ols("y ~ a + C(firm)", DATA).fit()
    assert len(pdzoom.from_model(fit, "C(firm)").to_frame()) == 5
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
