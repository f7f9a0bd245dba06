"""Fits of pyfixest, linearmodels and lifelines. ``make test-fits`` runs this file by its name."""

from contextlib import nullcontext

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


MEANS = DATA.groupby("arm")["y"].mean()


def effects(fit, terms):
    return pdzoom.from_model(fit, terms).to_frame().set_index("level")["estimate"]


def assert_differences(found, means):
    assert sorted(found.index) == sorted(means.index)
    first = means.index[0]
    assert_allclose((found - found[first])[means.index], means - means[first], atol=1e-7)


@pytest.mark.parametrize("lean", [False, True])
@pytest.mark.parametrize(
    "formula", ["i(arm)", "0 + i(arm)", "i(arm, ref='q')", "arm", "C(arm, contr.diff)"]
)
def test_pyfixest_levels_come_from_its_design(formula, lean):
    import pyfixest as pf

    fit = pf.feols(f"y ~ {formula}", DATA.assign(y=DATA["y"] - 9), lean=lean)
    assert_differences(effects(fit, "C(arm)" if "C(" in formula else "arm"), MEANS)


@pytest.mark.parametrize("lean", [False, True])
def test_pyfixest_bins_are_the_levels(lean):
    import pyfixest as pf

    fit = pf.feols("y ~ i(arm, ref='p', bin={'qr': ['q', 'r']})", DATA, lean=lean)
    means = DATA.groupby(DATA["arm"].replace({"q": "qr", "r": "qr"}))["y"].mean()
    for terms in ("arm", "i(arm)"):
        assert_differences(effects(fit, terms), means)


@pytest.mark.parametrize("term", ["i(arm)", "C(arm)"])
@pytest.mark.parametrize(
    "levels", [["9:00", "a::b", "c"], list(pd.date_range("2020", periods=3)), [3.0, 1.5, 2.0]]
)
def test_pyfixest_levels_may_be_dates_or_hold_colons(term, levels):
    import pyfixest as pf

    data = DATA.assign(arm=DATA["arm"].map(dict(zip("pqr", levels, strict=True))))
    fit = pf.feols(f"y ~ {term}", data)
    assert_differences(effects(fit, term), data.groupby("arm")["y"].mean())
    found = pdzoom.from_model(fit, term)
    assert set(fit.coef().index[1:]) < set(found.to_frame()["term"])
    assert found.versus(levels[2]).winner()["level"].item() == levels[0]


def test_slopes_of_each_level():
    import linearmodels as lm
    import pyfixest as pf

    slopes = [np.polyfit(own["a"], own["y"], 1)[0] for _, own in DATA.groupby("arm")]
    for fit, terms in [
        (pf.feols("y ~ i(arm, a) | arm", DATA), "i(arm, a)"),
        (pf.feols("y ~ a + i(arm, a, ref='p') | arm", DATA), "arm:a"),
        (pf.feols("y ~ a * C(arm)", DATA), "C(arm):a"),
        (lm.PooledOLS.from_formula("y ~ 1 + a * arm", PANEL).fit(), "arm:a"),
    ]:
        assert_allclose(sorted(effects(fit, terms)), sorted(slopes))


def test_an_event_study_has_its_reference_period_at_0():
    import pyfixest as pf

    data = DATA.assign(treated=1.0 * (DATA["firm"] < 6))
    fit = pf.feols("y ~ treated + i(year, treated, ref=4) | firm + year", data, vcov="iid")
    gaps = data.groupby(["treated", "year"])["y"].mean().pipe(lambda m: m[1.0] - m[0.0])
    assert_allclose(effects(fit, "i(year, treated)").sort_index(), gaps - gaps[4], atol=1e-7)


def test_what_pyfixest_dropped_or_crossed_is_said():
    import pyfixest as pf

    data = DATA.assign(copy=1.0 * (DATA["arm"] == "r"), late=np.where(DATA["year"] > 4, "u", "v"))
    with pytest.raises(ValueError, match="dropped 'arm::r'"):
        pdzoom.from_model(pf.feols("y ~ copy + i(arm)", data), "arm")
    with pytest.warns(pdzoom.ZoomWarning, match="cannot be recovered"):
        pdzoom.from_model(pf.feols("y ~ i(arm, late)", data), "i(arm, late)")


def test_linearmodels_levels():
    import linearmodels as lm

    data = PANEL.assign(one=1.0, kind=pd.Categorical(PANEL["arm"]))
    for fit, terms in [
        (lm.PooledOLS(data["y"], data[["one", "kind"]]).fit(), "kind"),
        (lm.PooledOLS(data["y"], data[["one", "arm"]]).fit(), "arm"),
        (lm.IV2SLS(data["y"], data[["one", "kind"]], None, None).fit(), "kind"),
        (lm.PooledOLS.from_formula("y ~ 0 + arm", data).fit(), "arm"),
    ]:
        assert_differences(effects(fit, terms), MEANS)
    unnamed = MEANS.rename({"p": "(reference)"})
    system = lm.SUR.from_formula({"one": "y ~ 1 + arm", "two": "z ~ 1 + arm"}, DATA).fit()
    assert_differences(effects(system, "one_arm"), unnamed)
    # A category without rows is no reference.
    empty = pd.Categorical(PANEL["arm"], list("opqr"))
    assert_differences(
        effects(lm.PooledOLS(data["y"], data.assign(kind=empty)[["kind"]]).fit(), "kind"), MEANS
    )
    with pytest.warns(pdzoom.ZoomWarning, match="One level of 'kind'"):
        pdzoom.from_model(lm.PooledOLS(data["y"], data[["one", "kind"]]).fit())


def test_linearmodels_contrasts_are_no_levels():
    import linearmodels as lm

    fit = lm.PooledOLS.from_formula("y ~ 1 + C(arm, contr.diff)", PANEL).fit()
    with pytest.raises(ValueError, match="contrasts"):
        pdzoom.from_model(fit, "C(arm, contr.diff)")
    with pytest.warns(pdzoom.ZoomWarning, match="contrasts"):
        pdzoom.from_model(fit)


def test_a_level_that_linearmodels_absorbed_is_said():
    import linearmodels as lm

    data = PANEL.assign(kind=PANEL["arm"].mask(DATA["firm"].to_numpy() == 0, "s"))
    formula = "y ~ 1 + a + kind + EntityEffects"
    with pytest.warns(pdzoom.ZoomWarning, match="dropped absorbed"):
        pdzoom.from_model(lm.PanelOLS.from_formula(formula, data, drop_absorbed=True).fit(), "kind")
    data = data.reset_index().astype({"kind": "category", "firm": "category"})
    model = lm.AbsorbingLS(
        data["y"], data[["a", "kind"]], absorb=data[["firm"]], drop_absorbed=True
    )
    with pytest.raises(ValueError, match="dropped 'kind.s'"):
        pdzoom.from_model(model.fit(), "kind")


def test_the_constant_is_known_by_its_values():
    import lifelines
    import linearmodels as lm
    import pyfixest as pf

    data = PANEL.assign(one=1.0, const=PANEL["b"])
    columns = ["one", "a", "const"]
    for fit in [
        lm.PooledOLS(data["y"], data[columns]).fit(),
        lm.IV2SLS(data["y"], data[columns], None, None).fit(),
        pf.feols("y ~ 0 + one + a + const", data.reset_index(), lean=True),
        pf.fepois("count ~ 0 + one + a + const", data.reset_index()),
        lifelines.WeibullAFTFitter().fit(data, "time", "event", formula="0 + one + a + const"),
    ]:
        assert sorted(pdzoom.from_model(fit).to_frame()["term"]) == ["a", "const"]


def clustered_fits(data, key):
    import linearmodels as lm
    import pyfixest as pf

    panel, vcov = data.set_index(["firm", "year"], drop=False), {"CRV1": key}
    how = {"cov_type": "clustered", "clusters": panel[key]}
    return [
        pf.feols("y ~ a + C(school)", data, vcov=vcov),
        pf.feols("y ~ a + C(school) | year", data, vcov=vcov),
        pf.feols("y ~ a + C(school) | year", data, vcov=vcov, lean=True),
        pf.fepois("count ~ a + C(school)", data, vcov=vcov),
        lm.PooledOLS.from_formula("y ~ 1 + a + C(school)", panel).fit(**how),
        lm.IV2SLS.from_formula("y ~ 1 + a + C(school)", panel).fit(**how),
    ]


@pytest.mark.parametrize(
    ("key", "warning"), [("school", "a single cluster"), ("firm", "few clusters"), ("row", None)]
)
def test_clusters_are_counted_in_every_package(key, warning):
    for fit in clustered_fits(DATA.assign(school=DATA["firm"] // 4, row=range(120)), key):
        with pytest.warns(pdzoom.ZoomWarning, match=warning) if warning else nullcontext():
            pdzoom.from_model(fit, "C(school)")


def test_lifelines_keeps_no_rows_to_count_clusters_by():
    import lifelines

    cox, data = lifelines.CoxPHFitter(), DATA.assign(row=range(120))
    with pytest.warns(
        pdzoom.ZoomWarning, match="may each be estimated from few clusters: there are 12"
    ):
        pdzoom.from_model(cox.fit(data, "time", "event", formula="arm", cluster_col="firm"), "arm")
    pdzoom.from_model(cox.fit(data, "time", "event", formula="arm", cluster_col="row"), "arm")


def test_pyfixest_counts_the_clusters_of_bins_and_of_plain_dummies():
    import pyfixest as pf

    data = DATA.assign(own=1.0 * (DATA["firm"] == 3))
    fit = pf.feols(
        "y ~ a + own + i(firm, bin={0: [1, 2, 3], 4: [5, 6, 7], 8: [9, 10, 11]}) | year",
        data,
        vcov={"CRV1": "firm"},
    )
    with pytest.warns(pdzoom.ZoomWarning, match="as few as 4 "):
        pdzoom.from_model(fit, "firm")
    with pytest.warns(pdzoom.ZoomWarning, match="'own' is estimated from a single"):
        pdzoom.from_model(fit, ["a", "own"])


def test_lifelines_levels_do_not_depend_on_the_coding():
    import lifelines

    for model in (lifelines.CoxPHFitter, lifelines.WeibullAFTFitter):
        plain = model().fit(DATA, "time", "event", formula="a + C(arm)")
        other = model().fit(DATA, "time", "event", formula="a + C(arm, contr.diff)")
        found, expected = effects(other, "C(arm)"), effects(plain, "C(arm)")
        assert_allclose((found - found["p"])[expected.index], expected, atol=2e-3)
    both = lifelines.WeibullAFTFitter().fit(DATA, "time", "event", formula="arm", ancillary="arm")
    assert_allclose(effects(both, "rho_:arm")[["q", "r", "p"]], [*both.params_["rho_"][1:], 0])


def test_fitted_models_without_coefficients_are_not_told_to_fit():
    import lifelines

    aalen = lifelines.AalenAdditiveFitter()
    with pytest.raises(TypeError, match=r"fit\(\) first"):
        pdzoom.from_model(aalen)
    with pytest.raises(TypeError, match="vary with time"):
        pdzoom.from_model(aalen.fit(DATA, "time", "event", formula="a + b"))
    for model in (lifelines.KaplanMeierFitter, lifelines.WeibullFitter):
        with pytest.raises(TypeError, match="Fitter. Use from_arrays"):
            pdzoom.from_model(model().fit(DATA["time"]))
