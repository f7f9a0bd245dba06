import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

from tests.helpers import ENDS, frame, paper_data, quiet

rng = np.random.default_rng(0)
Z = np.array([9.0, -6, 3, -2.5, 37])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 2 * stats.norm.sf(abs(Z))),
        ({"dof": 7}, 2 * stats.t.sf(abs(Z), 7)),
        ({"dof": np.arange(3.0, 8)}, 2 * stats.t.sf(abs(Z), np.arange(3, 8))),
        ({"tail": "subgaussian"}, 2 * np.exp(-(Z**2) / 2)),
        ({"tail": "chebyshev"}, 2 / (1 + Z**2)),
    ],
)
def test_p_values_follow_the_tail_and_set_the_order(options, expected):
    hits = frame(Z / 2, 0.5).zoom.significant(0.5, method="fcr", **options)
    assert list(hits)[-2:] == ["naive_upper", "p_value"]
    assert hits.index.tolist() == np.argsort(expected).tolist()
    assert_allclose(hits["p_value"], np.sort(expected), rtol=1e-10)


def test_p_values_of_samples_are_those_of_the_t_tests():
    data = pd.DataFrame(rng.normal([0, 1, -2], 1, (12, 3)) + rng.normal(size=(12, 1)))
    means = data.zoom.from_samples(skew=False)
    found = means.significant(0.999, method="fcr")["p_value"].sort_index()
    assert_allclose(found, stats.ttest_1samp(data, 0).pvalue)
    lifts = means.versus(0).significant(0.999, method="fcr")["p_value"].sort_index()
    assert_allclose(lifts, stats.ttest_rel(data[[1, 2]], data[[0]]).pvalue)


SHIFTS = np.linspace(-1, 1, 7)
SAMPLES = pd.DataFrame(rng.lognormal(0, 0.7, (60, 7)) + SHIFTS)
COUNTS = pd.DataFrame({"k": [100, 60, 75, 96, 125, 131, 900], "n": 2000})
MODELS = {
    "skewed": lambda: (SAMPLES - 1.2).zoom.from_samples(),
    "bounded": lambda: (SAMPLES - 1.2).clip(-3, 3).zoom.from_samples(bounds=(-3, 3)),
    "lifts of rates": lambda: COUNTS.zoom.from_counts("k", "n", cov="independent").versus(0),
    "ratios of rates": lambda: COUNTS.zoom.from_counts("k", "n").versus(0, relative=True),
    "lifts of Poisson rates": lambda: COUNTS.zoom.from_counts("k", exposure="n").versus(0),
    "ratios of means": lambda: SAMPLES.zoom.from_samples().versus(3, relative=True),
}


@quiet
@pytest.mark.parametrize("model", MODELS)
def test_a_p_value_is_the_level_at_which_the_own_interval_touches_0(model):
    candidates = MODELS[model]()
    hits = candidates.significant(0.5, method="fcr")
    for sign in (1, -1):
        hit = hits[sign * hits["estimate"] > 0].tail(1)
        alone = candidates.significant(0.5, method="fcr", alpha=hit["p_value"].item())
        limits = alone.loc[hit.index, ["naive_lower", "naive_upper"]].abs().squeeze()
        assert limits.min() < 1e-5 * limits.max()
    adjusted = stats.false_discovery_control(
        hits["p_value"].reindex(candidates.to_frame().index, fill_value=1.0)
    )
    expected = candidates.to_frame().index[adjusted <= 0.02]
    assert 0 < len(expected) < len(adjusted)
    assert sorted(candidates.significant(fdr=0.02).index) == sorted(expected)


def test_a_ratio_is_no_more_significant_than_that_its_control_is_positive():
    ratios = frame([5, 100]).zoom.versus(0, relative=True, cov="independent")
    assert_allclose(ratios.significant(fdr=0.05)["p_value"], 2 * stats.norm.sf(5), rtol=1e-6)


@pytest.mark.parametrize("fdr", [0.01, 0.1, 0.6])
def test_fdr_selects_as_scipy_does_in_each_group(fdr):
    rng = np.random.default_rng(1)
    z = (rng.normal(size=900) + 3 * (rng.random(900) < 0.2)).round(1)
    data = frame(z, g=rng.geometric(0.05, 900))
    p_values = pd.Series(2 * stats.norm.sf(abs(z)))
    expected = p_values.groupby(data["g"]).transform(stats.false_discovery_control) <= fdr
    hits = data.zoom.significant(fdr=fdr, by="g")
    assert sorted(hits.index) == data.index[expected].tolist()
    share = expected.groupby(data["g"]).transform("mean")[hits.index]
    assert_allclose(hits[ENDS].T, stats.norm.interval(1 - 0.05 * share, hits["estimate"]))
    assert (hits.attrs["fdr"], hits.attrs["method"], "p" in hits.attrs) == (fdr, "fcr", False)


def test_a_table_of_the_smallest_p_values_gives_the_same_hits_with_n_tests():
    snps = paper_data("bmi_halves.csv")
    hits = snps.zoom.significant("beta", "se", fdr=0.05)
    p_values = 2 * stats.norm.sf(abs(snps["beta"] / snps["se"]))
    assert len(hits) == (stats.false_discovery_control(p_values) <= 0.05).sum()
    some = snps[p_values < 0.1].zoom.significant("beta", "se", fdr=0.05, n_tests=len(snps))
    pd.testing.assert_frame_equal(some, hits)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": 0.05, "fdr": 0.1}, "Pass only one"),
        ({"method": "conditional", "fdr": 0.1}, "fixed before seeing the data"),
        ({"fdr": 5}, "fdr must lie strictly"),
        ({"fdr": 0.1, "n_tests": 2}, "fewer than the 5"),
        ({"p": 0.01, "dof": 9}, r'significant\(p=0.01, method="fcr"\)'),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        frame(Z).zoom.significant(**options)
    if "method" not in options and "dof" not in options:
        with pytest.raises(ValueError, match=message):
            xr.DataArray(Z).zoom.significant_mask(se=1, **options)


@pytest.mark.parametrize("rule", ["p", "fdr"])
def test_looks_share_the_threshold_as_well_as_alpha(rule):
    z = np.linspace(-4, 4, 30)
    hits = frame(z).zoom.significant(looks=10, **{rule: 0.1})
    once = frame(z).zoom.significant(alpha=0.005, **{rule: 0.01})
    pd.testing.assert_frame_equal(hits[[*ENDS, "p_value"]], once[[*ENDS, "p_value"]])
    mask = xr.DataArray(z).zoom.significant_mask(se=1, looks=10, **{rule: 0.1})
    assert sorted(hits.index) == np.flatnonzero(mask).tolist()
    assert hits.attrs[rule] == mask.attrs[rule] == 0.1
