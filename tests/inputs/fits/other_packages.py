"""Fits of pyfixest, linearmodels and lifelines. ``make test-fits`` runs this file by its name."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdzoom

pytestmark = pytest.mark.filterwarnings("ignore", "error::pdzoom.ZoomWarning")

rng = np.random.default_rng(0)
DATA = pd.DataFrame(rng.normal(size=(120, 4)) + rng.normal(size=(120, 1)), columns=list("abcz"))
DATA = DATA.assign(firm=np.arange(120) // 10, year=np.arange(120) % 10)
DATA["arm"] = rng.choice(list("pqr"), 120)
DATA["y"] = DATA["a"] + DATA["arm"].map({"p": 4, "q": 2, "r": 0}) + rng.normal(size=120)
DATA = DATA.assign(count=rng.poisson(np.exp(DATA["a"] / 3)), event=rng.random(120) < 0.8)
DATA["time"] = rng.exponential(np.exp(-DATA["y"]))
PANEL = DATA.set_index(["firm", "year"])


def assert_own_intervals(fit, theirs, terms=("a", "b", "c")):
    top = pdzoom.from_model(fit).top_k(9).set_index("term")
    assert sorted(top.index) == list(terms)
    assert_allclose(top[["naive_lower", "naive_upper"]], theirs.loc[top.index], rtol=1e-7)
    assert (top["ci_lower"] < top["naive_lower"]).all()


@pytest.mark.parametrize("vcov", ["iid", "hetero", {"CRV1": "firm"}])
def test_pyfixest(vcov):
    import pyfixest as pf

    for fit in [
        pf.feols("y ~ a + b + c | firm", DATA, vcov=vcov),
        pf.feols("y ~ a + b + c", DATA, vcov=vcov),
        pf.feols("y ~ a + b | firm | c ~ z", DATA, vcov=vcov),
        pf.fepois("count ~ a + b + c | firm", DATA, vcov=vcov),
    ]:
        assert_own_intervals(fit, fit.confint())
    with pytest.raises(ValueError, match="several fits"):
        pdzoom.from_model(pf.feols("y + z ~ a + b", DATA))


@pytest.mark.parametrize("debiased", [True, False])
@pytest.mark.parametrize("kind", ["unadjusted", "robust"])
def test_linearmodels(kind, debiased):
    import linearmodels as lm

    for model in [
        lm.PanelOLS.from_formula("y ~ 1 + a + b + c + EntityEffects", PANEL),
        lm.RandomEffects.from_formula("y ~ 1 + a + b + c", PANEL),
        lm.IV2SLS.from_formula("y ~ 1 + a + b + [c ~ z]", DATA),
    ]:
        fit = model.fit(cov_type=kind, debiased=debiased)
        assert_own_intervals(fit, fit.conf_int())


@pytest.mark.parametrize("robust", [False, True])
def test_lifelines(robust):
    import lifelines

    data = DATA[["time", "event", "a", "b", "c"]]
    cox = lifelines.CoxPHFitter().fit(data, "time", "event", robust=robust)
    assert_own_intervals(cox, cox.confidence_intervals_)
    assert ("covariance matrix" in pdzoom.from_model(cox).winner().attrs["noise"]) != robust
    weibull = lifelines.WeibullAFTFitter().fit(data, "time", "event", robust=robust)
    assert_own_intervals(weibull, weibull.confidence_intervals_.loc["lambda_"])


def test_a_named_factor_brings_its_reference():
    import lifelines
    import linearmodels as lm
    import pyfixest as pf

    for fit, term, best in [
        (pf.feols("y ~ a + C(arm) | firm", DATA), "C(arm)", "C(arm)[T.p]"),
        (pf.feols("y ~ a + i(arm, ref='p') | firm", DATA), "arm", "arm::p"),
        (lm.PanelOLS.from_formula("y ~ 1 + a + arm", PANEL).fit(), "arm", "arm[T.(reference)]"),
        (lifelines.CoxPHFitter().fit(DATA, "time", "event", formula="a + arm"), "arm", "arm[T.p]"),
    ]:
        levels = pdzoom.from_model(fit, term)
        assert len(levels.to_frame()) == 3
        assert levels.shortlist()[["term", "estimate"]].to_numpy().tolist() == [[best, 0]]


def test_robust_errors_of_unknown_dependence_add_up_in_a_sum():
    import lifelines

    formula = "C(arm, contr.sum)"
    cox = lifelines.CoxPHFitter().fit(DATA, "time", "event", formula=formula, robust=True)
    own = cox.standard_errors_.tolist()
    found = pdzoom.from_model(cox, formula).to_frame()["se"]
    np.testing.assert_allclose(sorted(found), sorted([*own, sum(own)]))
