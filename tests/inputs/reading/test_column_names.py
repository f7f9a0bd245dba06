import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.helpers import ask, assert_same, ends, every_question, frame

X, SE = [10.0, 9, 4], [1.0, 2, 1]
CLEAN = frame(X, SE)


def named(estimate, se, **others):
    return pd.DataFrame({"name": list("abc"), estimate: X, se: SE, **others})


@pytest.mark.parametrize(
    ("estimate", "se"),
    [
        ("estimate", "std.error"),
        ("Coef.", "Std.Err."),
        ("coef", "std err"),
        ("BETA", "SE"),
        ("beta", "standard_error"),
        ("beta", "sebeta"),
        ("Value", "Stderr"),
        ("acc", "acc_stderr"),
        ("acc,none", "acc_stderr,none"),
        ("mean", "sem"),
        ("mean", "mean_se"),
        ("\ufeffEstimate", " Std. Error "),
        ("winRate", "winRateSE"),
    ],
)
def test_usual_names_are_found(estimate, se):
    zoom = named(estimate, se, p_value=0.5, n=20, seed=3).zoom
    assert_same(zoom.near_winners(), CLEAN.zoom.near_winners())
    assert_same(zoom.near_winners(estimate=estimate), CLEAN.zoom.near_winners())


def test_naming_the_estimate_finds_its_own_error():
    data = named("acc,none", "acc_stderr,none", **{"acc_norm,none": 1, "acc_norm_stderr,none": 7})
    assert_same(data.zoom.winner("acc,none"), CLEAN.zoom.winner())
    assert_same(data.zoom.winner("acc_norm,none"), frame([1, 1, 1], 7).zoom.winner())
    with pytest.raises(
        ValueError, match="No column has a usual name for the standard error of 'n'"
    ):
        CLEAN.assign(n=5).zoom.winner("n")


@every_question
def test_the_output_of_agg(question):
    raw = pd.DataFrame({"arm": list("aaabbb"), "y": [1.0, 2, 4, 7, 5, 9], "z": range(6)})
    flat = raw.groupby("arm")["y"].agg(["mean", "sem"])
    expected = ask(frame(flat["mean"], flat["sem"].to_numpy()).zoom, question)
    assert_same(ask(flat.zoom, question), expected)
    nested = raw.groupby("arm")[["y"]].agg(["mean", "sem", "count"])
    assert_same(ask(nested.zoom, question), expected)
    both = raw.groupby("arm").agg(["mean", "sem"])
    assert_same(ask(both.zoom, question, estimate=("y", "mean")), expected)
    with pytest.raises(ValueError, match=r"Several.*\('y', 'mean'\), \('z', 'mean'\)"):
        ask(both.zoom, question)


def test_integer_names_are_columns_and_floats_are_numbers():
    zoom = pd.DataFrame(np.column_stack([X, SE])).zoom
    assert_same(zoom.winner(0, 1), CLEAN.zoom.winner())
    assert_same(zoom.winner(0, 1.0), frame(X, 1).zoom.winner())
    with pytest.raises(KeyError, match=r"write 2\.0"):
        zoom.winner(0, 2)


def test_input_columns_make_way():
    data = CLEAN.assign(rank=[7, 8, 9], ci_lower="x", ci_lower_input="y", zoom=[1, 1, 1])
    result = data.zoom.top_k(2)
    assert_same(result, CLEAN.zoom.top_k(2))
    assert result.iloc[0, 2:6].to_dict() == {
        "rank_input": 7,
        "ci_lower_input_input": "x",
        "ci_lower_input": "y",
        "zoom": 1,
    }
    assert data.groupby("ci_lower").zoom.sum().item() == 3


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN.assign(beta=1), r"'estimate', 'beta'.*winner\(estimate='estimate', se='se'\)"),
        (CLEAN.assign(sem=1), r"'se', 'sem'.*winner\(estimate='estimate', se='se'\)"),
        (pd.concat([CLEAN, CLEAN["se"]], axis=1), "'se' is duplicated"),
        (pd.read_csv(io.StringIO("beta,se,se\n1,2,3")), r"Several.*'se', 'se\.1'"),
        (named("mean", "std"), "'std' is a standard deviation.*from_samples"),
        (named("estimate", "SD"), "'SD' is a standard deviation.*from_samples"),
        (named("OR", "LOG(OR)_SE"), 'scale="log"'),
        (named("OR", "SE"), 'scale="log"'),
        (named("height", "width"), "No column has a usual name.*'name', 'height', 'width'"),
        (pd.read_csv(io.StringIO("beta;se\n1;2")), "'beta;se'.*sep=';'"),
        (pd.read_csv(io.StringIO("sep=;\nbeta;se\n1;2")), "skiprows=1, sep=';'"),
        (pd.read_csv(io.StringIO("sep=,\nbeta,se\n1,2")), "skiprows=1, sep=','"),
        (pd.read_csv(io.StringIO("beta\tse\n1\t2")), r"sep='\\t'"),
        (pd.read_csv(io.StringIO("Results,,\nname,beta,se\na,1,2")), "'Results'.*skiprows="),
        (pd.read_csv(io.StringIO("Results\nname,beta,se\na,1,2")), "'Results'.*skiprows="),
    ],
)
def test_doubt_is_an_error_that_shows_the_way_out(data, message):
    with pytest.raises(ValueError, match=message):
        data.zoom.winner()


def test_odds_ratios_with_the_scale_stated():
    result = named("OR", "LOG(OR)_SE").zoom.winner(scale="log")
    assert_allclose(np.log(ends(result)), ends(frame(np.log(X), SE).zoom.winner()))


def test_no_such_column():
    with pytest.raises(KeyError, match="no column 'estimat'.*Did you mean 'estimate'"):
        CLEAN.zoom.winner("estimat")
    with pytest.raises(KeyError, match="no column 'sigma' for se"):
        CLEAN.zoom.winner(se="sigma")


ALPACA = pd.DataFrame({"win_rate": [1.0, 2, 3], "standard_error": 7.0, "avg_length": 900})
ALPACA = ALPACA.assign(length_controlled_winrate=X, lc_standard_error=SE)


def test_an_error_is_found_by_the_initials_of_its_estimate():
    deseq = named("log2FoldChange", "lfcSE", baseMean=50.0)
    for result in (
        ALPACA.zoom.winner("length_controlled_winrate"),
        ALPACA.to_xarray().zoom.winner("length_controlled_winrate"),
        deseq.zoom.winner("log2FoldChange"),
        deseq.zoom.winner(),
    ):
        assert_same(result, CLEAN.zoom.winner())
    assert_same(ALPACA.zoom.winner("win_rate"), frame([1, 2, 3], 7).zoom.winner())


def test_the_error_of_another_column_is_not_borrowed():
    with pytest.raises(ValueError, match="'standard_error' seems to belong to 'win_rate'"):
        ALPACA.zoom.winner("avg_length")
    with pytest.raises(ValueError, match="No column has a usual name for an estimate"):
        ALPACA.zoom.winner()
    with pytest.raises(ValueError, match="Several.*'se', 'adjusted_se'"):
        pd.DataFrame({"elo": X, "se": 1, "debiased": X, "adjusted_se": 2}).zoom.winner("debiased")


@pytest.mark.parametrize("indexed", [False, True])
def test_keys_ignore_case_and_spaces_too(indexed):
    runs = pd.DataFrame({"Model Name": list("aabb"), " Task": [1, 2, 1, 2], "Y": [1.0, 2, 4, 7]})
    runs = runs.assign(Site="x").set_index(" Task") if indexed else runs.assign(Site="x")
    expected = runs.zoom.from_samples("Y", "Model Name", unit=" Task", by="Site").shortlist()
    for candidate, by in [("model_name", "site"), (["modelname"], pd.Grouper(key="SITE"))]:
        found = runs.zoom.from_samples("y", candidate, unit="task", by=by).shortlist()
        pd.testing.assert_frame_equal(found, expected)
