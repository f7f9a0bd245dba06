"""Errors that belong to another scale, level or column."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import special, stats

import pdzoom
from tests.helpers import assert_same, ends, frame

RATIOS, Z = np.array([4, 2, 1.2]), stats.norm.isf(0.025)
LOW, HIGH = RATIOS * np.exp(-0.3 * Z), RATIOS * np.exp(0.3 * Z)
LOGGED = np.exp(ends(frame(np.log(RATIOS), 0.3).zoom.winner()))


def warns(text):
    return pytest.warns(pdzoom.ZoomWarning, match=text)


@pytest.mark.parametrize(
    "name", ["OR", "aOR", "HR_adj", "IRR", "exp(coef)", "Odds Ratio", "relative_risk", "foldChange"]
)
def test_a_ratio_without_its_scale_warns(name):
    data = pd.DataFrame({name: RATIOS, "SE": 0.3})
    for call in [
        lambda **scale: data.zoom.winner(name, "SE", **scale),
        lambda **scale: data[name].zoom.winner(0.3, **scale),
        lambda **scale: data.to_xarray().zoom.winner(name, "SE", **scale),
        lambda **scale: pdzoom.from_arrays(data[name], 0.3, **scale).winner(),
    ]:
        with warns('like a ratio.*scale="log"'):
            assert_same(call(), call(scale="natural"))
        assert_allclose(ends(call(scale="log")), [1.95, 8.20], atol=0.005)


@pytest.mark.parametrize("name", ["log_OR", "logHR", "cor", "cost_per_HR", "sharpe_ratio", "ERROR"])
def test_other_names_do_not(name):
    assert len(pd.DataFrame({name: RATIOS}).zoom.winner(name, 0.3)) == 1


def test_intervals_that_are_even_in_the_logarithm_warn():
    with warns("symmetric on the log scale"):
        pdzoom.from_arrays(RATIOS, ci=(LOW, HIGH))
    assert_allclose(ends(pdzoom.from_arrays(RATIOS, ci=(LOW, HIGH), scale="log").winner()), LOGGED)


@pytest.mark.parametrize(
    "names", [("conf.low", "conf.high"), ("L95", "U95"), ("[0.025", "0.975]"), ("ci_lo", "ci_hi")]
)
def test_the_tables_own_interval_is_checked(names):
    data = pd.DataFrame({"estimate": RATIOS, "std.error": 0.3, names[0]: LOW, names[1]: HIGH})
    for target in (data.round(2), data.to_xarray()):
        with pytest.raises(ValueError, match='own interval.*Pass scale="log"'):
            target.zoom.winner()
        assert_allclose(ends(target.zoom.winner(scale="log")), LOGGED)
    even = data.assign(**{names[0]: RATIOS - 0.3 * Z, names[1]: RATIOS + 0.3 * Z})
    assert_same(even.zoom.winner(), frame(RATIOS, 0.3).zoom.winner())
    with pytest.raises(ValueError, match='Pass scale="natural"'):
        even.zoom.winner(scale="log")
    with warns("reaches 196 times"):
        even.assign(**{"std.error": 0.003}).zoom.winner()


def test_shares_and_our_own_results():
    odds = np.array([3.0, 2, 2.5])
    low, x, high = special.expit([odds - 0.5 * Z, odds, odds + 0.5 * Z])
    with pytest.raises(ValueError, match='scale="logit"'):
        frame(x, 0.5, lower=low, upper=high).zoom.winner()
    top = frame(RATIOS, 0.3).zoom.top_k(3, alpha=1e-12)
    assert top.zoom.winner()["estimate"].item() == 4


def test_the_log_scale_takes_the_ratio_and_not_its_logarithm():
    data = pd.DataFrame({"OR": RATIOS, "BETA": np.log(RATIOS), "SE": 0.3})
    assert_allclose(ends(data.zoom.winner(scale="log")), LOGGED)
    assert_allclose(ends(data.zoom.winner("OR", scale="log")), LOGGED)
    assert_allclose(np.exp(ends(data.zoom.winner())), LOGGED)
    with warns("like a logarithm"):
        data.drop(columns="OR").zoom.winner(scale="log")


def test_whose_error_it_is():
    board = pd.DataFrame({"acc": [0.8, 0.82], "stderr": 0.01, "latency": [120, 90]})
    with pytest.raises(ValueError, match="'stderr' seems to belong to 'acc'"):
        board.zoom.winner("latency", best="min")
    pisa = pd.DataFrame({"math_score": [1, 2], "math_se": 3, "read_score": [2, 1], "read_se": 5})
    assert_same(pisa.zoom.winner("math_score"), frame([1, 2], 3.0).zoom.winner())
    assert_same(pisa.iloc[:, 2:].zoom.winner(), frame([2, 1], 5.0).zoom.winner())
    search = pd.DataFrame({"std_fit_time": 1, "mean_test_score": [1, 2], "std_test_score": 1})
    with pytest.raises(ValueError, match="^'std_test_score' is a standard dev.*from_search"):
        search.zoom.winner("mean_test_score")
    named = frame([1, 2]).assign(Coefficient=["age", "height"])
    assert named.zoom.winner()["Coefficient"].item() == "height"


@pytest.mark.parametrize(
    ("names", "level"),
    [
        (("lower 90%", "upper 90%"), 0.9),
        (("ci80_lo", "ci80_hi"), 0.8),
        (("lower 99%", "upper 99%"), 0.99),
        (("hdi_3%", "hdi_97%"), 0.94),
        (("q0.05", "q0.95"), 0.9),
        (("low_2020", "high_2020"), 0.95),
    ],
)
def test_a_level_in_the_names_of_ci_is_read(names, level):
    half = stats.norm.isf((1 - level) / 2)
    data = pd.DataFrame({"estimate": RATIOS, names[0]: RATIOS - half, names[1]: RATIOS + half})
    expected, columns = frame(RATIOS).zoom.winner(), [data[name] for name in names]
    assert_same(data.zoom.winner(ci=names), expected)
    assert_same(data.to_xarray().zoom.winner(ci=names), expected)
    assert_same(xr.DataArray(data["estimate"]).zoom.winner(ci=columns), expected)
    assert_same(pdzoom.from_arrays(RATIOS, ci=columns).winner(), expected)
    if level != 0.95:
        with warns("names of ci suggest"):
            data.zoom.winner(ci=names, ci_level=0.5)
