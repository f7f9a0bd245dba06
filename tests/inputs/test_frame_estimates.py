import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import pdzoom
from tests.helpers import ask, assert_same, ends, every_question, frame, quiet

X, SE = np.array([4.0, 10, 9, 1]), np.array([1.0, 2, 1, 3])
CLEAN = frame(X, SE)
INDEXES = [
    pd.Index([7, 7, 7, 2]),
    pd.Index(list("dbca"), name="estimate"),
    pd.Index([np.nan, 1, np.nan, 0]),
    pd.MultiIndex.from_arrays([list("bbaa"), [1, 1, 0, 2]]),
    pd.CategoricalIndex(list("abab")),
    pd.date_range("2020", periods=4)[::-1],
]


@every_question
@pytest.mark.parametrize("index", INDEXES)
def test_any_index_gives_the_inputs_own_rows(index, question):
    data = CLEAN.assign(note=pd.array(list("wxyz"), "string")).set_axis(index)
    before, expected = data.copy(), ask(CLEAN.zoom, question)
    result = ask(data.zoom, question)
    assert_same(result, expected)
    assert_same(ask(data["estimate"].zoom, question, se=data["se"]), expected)
    if question != "best_value":
        pd.testing.assert_frame_equal(result[data.columns], data.iloc[expected.index])
    result.iloc[0, 0] = 99
    pd.testing.assert_frame_equal(data, before)


def test_ways_to_state_the_error():
    expected, half = CLEAN.zoom.near_winners(), stats.norm.isf(0.05) * SE
    data = pd.DataFrame({"estimate": X, "var": SE**2, "lo": X - half / 3, "hi": X + half})
    for stated in [
        {"se": SE},
        {"se": SE.tolist()},
        {"se": pd.Series(SE)[::-1]},
        {"variance": "var"},
        {"ci": ("lo", "hi"), "ci_level": 0.9},
        {"ci": (X - half, X + half / 2), "ci_level": 0.9},
        {"se": SE, "dof": np.inf},
        {"se": SE, "tail": stats.norm()},
        {"se": SE, "tail": lambda z: special.erfc(z / 2**0.5)},
        {"se": SE, "tail": lambda z: min(1.0, 2 * stats.norm.sf(z))},
    ]:
        assert_same(data.zoom.near_winners(**stated), expected)


def test_an_interval_with_dof_is_read_as_a_t_interval():
    data = pd.DataFrame({"estimate": [5.0], "lo": [3.0], "hi": [7.0]})
    assert_allclose(ends(data.zoom.winner(ci=("lo", "hi"), dof=3)), [3, 7])


def test_each_candidate_has_its_own_dof():
    dof = np.array([2, 5, 30, np.inf])
    result = frame(np.zeros(4), SE, df=dof).zoom.winner(dof="df")
    assert 2 * stats.t.sf(result["ci_upper"].item(), dof).sum() == pytest.approx(0.05)
    assert result["naive_upper"].item() == pytest.approx(stats.t.isf(0.025, 2))


@pytest.mark.parametrize(
    ("scale", "back"), [("log", np.exp), ("logit", special.expit), ("fisher_z", np.tanh)]
)
@pytest.mark.parametrize("best", ["max", "min", "abs"])
def test_scales(scale, back, best):
    working = frame((X - 8) / 5, SE / 5)
    result = frame(back(working["estimate"]), SE / 5).zoom.near_winners(scale=scale, best=best)
    assert_allclose(ends(result), back(ends(working.zoom.near_winners(best=best))))


def test_small_and_degenerate_groups():
    z = stats.norm.isf
    assert_allclose(ends(frame([3], 2).zoom.winner(alpha=1e-12)), 3 + z(5e-13) * np.array([-2, 2]))
    for size in (2, 50):
        tied = frame(np.zeros(size)).zoom.winner(alpha=1e-12)
        assert tied.index.tolist() == [0]
        assert_allclose(ends(tied), z(5e-13 / size) * np.array([-1, 1]))
    assert CLEAN.zoom.top_k(10**30).index.tolist() == [1, 2, 0, 3]
    assert CLEAN.zoom.top_k(9)["certain"].all()
    assert len(CLEAN.zoom.identity_set(9)) == 4
    gaps = frame([np.nan, np.nan, 1, 2], g=list("aabb")).zoom
    assert gaps.best_value(by="g")["g"].tolist() == ["b"]


@every_question
@pytest.mark.parametrize("by", [None, "g"])
def test_an_empty_frame_gives_the_usual_columns(question, by):
    data = CLEAN.assign(g=1)
    usual = ask(data.zoom, question, by=by)
    with pytest.warns(pdzoom.ZoomWarning, match="'estimate' is missing everywhere"):
        missing = ask(data.assign(estimate=np.nan).zoom, question, by=by)
    for result in (ask(data[:0].zoom, question, by=by), missing):
        assert result.empty
        pd.testing.assert_series_equal(result.dtypes, usual.dtypes)


def test_an_estimate_without_an_error_is_dropped_only_on_request():
    data = frame([*X, 99], [*SE, np.nan])
    with pytest.raises(ValueError, match=r"no standard error in row 4.*might be the true best"):
        data.zoom.winner()
    assert_same(data.zoom.near_winners(missing="drop"), CLEAN.zoom.near_winners())


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (frame([1, 2], [1, -1]), {}, "'se' is negative in row 1; the first is -1"),
        (frame([1, 2], [np.inf, 1]), {}, "'se' is infinite in row 0"),
        (frame([1, -np.inf]), {}, "'estimate' is infinite in row 1"),
        (CLEAN, {"se": pd.Series(SE, [1, 2, 3, 4])}, "index of se does not match.*0, 4"),
        (CLEAN, {"se": [1, 2]}, "each of the 4 rows"),
        (CLEAN, {"se": 1, "variance": 1}, "only one of"),
        (CLEAN, {"variance": -SE}, "variance is negative"),
        (CLEAN, {"ci": (X + 1, X + 2)}, "above the estimate"),
        (CLEAN, {"dof": 0}, "dof must be positive"),
        (CLEAN, {"dof": [1, 2, np.nan, 3]}, "no degrees of freedom in row 2"),
        (CLEAN, {"dof": 3, "tail": "chebyshev"}, "cannot be given with tail="),
        (CLEAN, {"scale": "logit"}, "strictly between 0 and 1"),
        (CLEAN, {"tail": stats.norm.sf}, "one-sided"),
        (CLEAN, {"tail": stats.norm.cdf}, "decreasing"),
    ],
)
def test_bad_input_names_its_cause(data, options, message):
    with pytest.raises(ValueError, match=message):
        data.zoom.winner(**options)


def test_a_row_of_totals_is_refused_but_a_coincidence_is_not():
    data = frame([1, 2, 3], name=["a", "b", "Grand total"])
    for call in [
        data.zoom.winner,
        lambda: data.set_index("name")["estimate"].zoom.winner(se=1),
        lambda: data.zoom.from_counts("estimate", 9),
    ]:
        with pytest.raises(ValueError, match=r"'Grand total', is the total.*iloc"):
            call()
    assert data.assign(name=list("abc")).zoom.winner().index.item() == 2
    assert data.assign(estimate=[1, 2, 4]).zoom.winner().index.item() == 2


def test_a_series_needs_errors_and_groups_by_level():
    series = pd.Series(X, pd.MultiIndex.from_product([["p", "q"], [1, 2]], names=["g", "arm"]))
    with pytest.raises(ValueError, match="needs its standard errors"):
        series.zoom.winner()
    result = series.zoom.winner(se=SE, by="g")
    assert result.index.tolist() == [("p", 2), ("q", 1)]
    assert result.columns[:2].tolist() == ["estimate", "se"]
    assert_same(result, CLEAN.zoom.winner(by=list("ppqq")))


@every_question
def test_a_contender_with_no_error_warns(question):
    with pytest.warns(pdzoom.ZoomWarning, match=r"exactly 0 \(in row 1\).*from_counts"):
        ask(frame([0.9, 1.0], [0.1, 0]).zoom, question)
    ask(frame([0.9, 0.8, -5], [0.1, 0.1, 0]).zoom, question)


@quiet
def test_results_record_their_settings_and_concatenate():
    data = CLEAN.copy()
    data.attrs["source"] = "lab"
    result = data.zoom.winner(alpha=0.1, dof=4, cov="independent")
    assert {name: result.attrs[name] for name in ("alpha", "method", "noise")} == {
        "alpha": 0.1,
        "method": "zoom",
        "noise": "t tails, independent",
    }
    assert {type(value) for value in result.attrs.values()} <= {str, float, int}
    assert type(pd.concat([result, result])) is pd.DataFrame
    assert data.attrs == {"source": "lab"}
