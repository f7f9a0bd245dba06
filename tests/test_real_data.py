"""Whole jobs on files that may not be redistributed, against SciPy and statsmodels."""

import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import pdzoom
from tests.helpers import ends, paper_data, quiet


def assert_between(interval, naive, bonferroni, slack=1e-9):
    assert bonferroni[0] - slack <= interval[0] <= naive[0] + slack
    assert naive[1] - slack <= interval[1] <= bonferroni[1] + slack


@quiet
def test_the_best_coding_model_is_between_clopper_pearson_and_bonferroni():
    solved = paper_data("mbpp_plus.csv").set_index("example_id")
    best = solved.zoom.from_samples().winner()
    exact = stats.binomtest(int(solved.sum().max()), len(solved))
    assert best["candidate"].item() == solved.sum().idxmax()
    assert_between(ends(best), exact.proportion_ci(), exact.proportion_ci(1 - 0.05 / 59))


@quiet
def test_the_best_headline_has_the_lift_of_its_counts():
    arms = paper_data("upworthy.csv").query("test == 1").set_index("arm")
    rates = arms["clicks"] / arms["impressions"]
    counts = arms.zoom.from_counts("clicks", "impressions", cov="independent")
    best = counts.versus(0, relative=True).winner(method="anchored")
    assert best.index.item() == rates.idxmax()
    assert_allclose(best["estimate"], rates.max() / rates[0] - 1)
    assert 0 < best["ci_lower"].item() < best["naive_lower"].item()


def test_the_strongest_body_mass_variant_needs_no_correction():
    snps = paper_data("bmi_halves.csv").set_index("snp")
    hit = snps.zoom.significant(5e-8, "beta", "se").loc[["rs1421085"]]
    assert_allclose(ends(hit), stats.norm.interval(0.95, *snps.loc["rs1421085", ["beta", "se"]]))


def test_the_politeness_regression_without_its_separated_feature():
    data = paper_data("politeness.csv").query("Feature_4 == 0").drop(columns="Feature_4")
    fit = sm.Logit(data.pop("Politeness"), data).fit(cov_type="HC0", disp=False)
    best, term = pdzoom.from_model(fit).winner(alpha=0.1), fit.params.idxmax()
    naive, bonferroni = (fit.conf_int(level).loc[term] for level in (0.1, 0.1 / 20))
    assert best["term"].item() == term
    assert_between(ends(best), naive, bonferroni)


@quiet
def test_one_diverged_forecast_adds_only_its_forecaster_to_the_shortlist():
    losses = paper_data("fev_quantile_loss.csv").select_dtypes("float")
    members = [
        set(each.zoom.from_samples().shortlist(best="min")["candidate"])
        for each in (losses, losses.drop(columns="AutoETS"))
    ]
    assert members[0] == members[1] | {"AutoETS"}
