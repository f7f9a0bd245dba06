import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pdzoom
from tests.helpers import ask, assert_same, ends, every_question, frame

X, SE = [10, 9, -4, 1], [1, 2, 1, 3]
FORMS = {
    **{
        dtype: lambda values, dtype=dtype: pd.Series(values).astype(dtype)
        for dtype in (
            *("int8", "int64", "float16", "float32", "Int64", "Float32", "Float64", "object"),
            *("int64[pyarrow]", "double[pyarrow]", "category", "Sparse[float]", "string", "str"),
        )
    },
    "Decimal": lambda values: pd.Series([Decimal(each) for each in values]),
    "Arrow Decimal": lambda values: FORMS["Decimal"](values).convert_dtypes(
        dtype_backend="pyarrow"
    ),
    "Arrow text": lambda values: pd.Series(map(str, values), dtype="string[pyarrow]"),
    "spaces": lambda values: pd.Series([f" {each}.0\N{NO-BREAK SPACE}" for each in values]),
    "minus": lambda values: pd.Series([str(v).replace("-", "\N{MINUS SIGN}") for v in values]),
    "mixed": lambda values: pd.Series([f"{values[0]}E0", *values[1:]]),
}


@every_question
@pytest.mark.parametrize("form", FORMS)
def test_any_dtype_gives_the_clean_answer_and_is_kept(form, question):
    data = pd.DataFrame({"estimate": FORMS[form](X), "se": FORMS[form](SE)})
    result = ask(data.zoom, question)
    assert_same(result, ask(frame(X, SE).zoom, question))
    if question != "best_value":
        pd.testing.assert_frame_equal(result[["estimate", "se"]], data.loc[result.index])


@pytest.mark.parametrize("form", FORMS)
def test_any_dtype_on_the_other_ways_in(form):
    def ways(x, n):
        data = pd.DataFrame({"x": x, "n": n, "arm": list("aabb")})
        return [
            x.zoom.near_winners(se=n),
            pdzoom.from_arrays(x, n).near_winners(),
            data.zoom.from_samples("x", "arm").near_winners(),
            data[["x", "n"]].zoom.from_samples().near_winners(),
            data.zoom.from_counts("n", 5).near_winners(),
            xr.DataArray(x.to_numpy(), dims="arm").zoom.near_winners(se=1),
        ]

    clean = ways(pd.Series(X, dtype=float), pd.Series(SE, dtype=float))
    for result, expected in zip(ways(FORMS[form](X), FORMS[form](SE)), clean, strict=True):
        assert_same(result, expected)


@pytest.mark.parametrize("mark", ["N/A", "NA", "#NA", ".", "-", "", " n/a ", None, pd.NA, np.nan])
def test_marks_of_a_missing_value(mark):
    data = pd.DataFrame({"estimate": ["10", mark, "9", mark], "se": ["1", mark, "2", "1"]})
    assert_same(data.zoom.near_winners(), frame([10, 9], [1, 2]).zoom.near_winners())
    with pytest.raises(ValueError, match=r'no standard error in row 1.*missing="drop"'):
        pd.DataFrame({"estimate": [1, 2], "se": ["1", mark]}).zoom.winner()


def test_wholly_empty_rows():
    data = pd.read_csv(io.StringIO("g,estimate,se\n,,\na,10,1\n,,\na,9,2\n,,\n"))
    assert_same(data.zoom.winner(by="g"), frame([10, 9], [1, 2]).zoom.winner())


@pytest.mark.parametrize(
    ("cell", "advice"),
    [
        ("0,86", 'decimal=","'),
        ("1,234", 'thousands=","'),
        ("86%", "rstrip"),
        ("+7/-5", "ci="),
        ("0.86 ± 0.01", "two columns"),
        ("(0.5)", "minus sign"),
        ("1 234", "thousands="),
        ("1_000", "thousands="),
        ("failed", "na_values="),
        ([1, 2], "explode"),
    ],
)
def test_unclear_text_is_quoted_with_advice(cell, advice):
    data = pd.DataFrame({"estimate": [0.5, cell], "se": 1, "arm": "a"}, index=["p", "q"])
    for call in [
        data.zoom.winner,
        lambda: data.zoom.from_samples("estimate", "arm"),
        lambda: data.zoom.from_counts("estimate", 9),
    ]:
        with pytest.raises(ValueError, match=f"Column 'estimate'.*in row 'q'.*{advice}") as caught:
            call()
        assert repr(cell) in str(caught.value)


@pytest.mark.parametrize(
    ("values", "named"),
    [
        (pd.Series([True, False]), "booleans"),
        (pd.Series([True, None], dtype="boolean"), "booleans"),
        (pd.Series([True, None], dtype="bool[pyarrow]"), "booleans"),
        (pd.Series([True, None]), "bool values"),
        (pd.Series(pd.date_range("2020", periods=2)), "dates"),
        (pd.Series(pd.date_range("2020", periods=2, tz="UTC")), "dates"),
        (pd.Series(pd.date_range("2020", periods=2).date), "date values"),
        (pd.Series(pd.to_timedelta([1, 2], "D")), "durations"),
        (pd.Series([1j, 2]), "complex"),
    ],
)
def test_what_is_not_a_measurement_is_refused(values, named):
    for data in (frame([1, 2], values), frame([1, 2]).assign(estimate=values)):
        with pytest.raises(TypeError, match=named):
            data.zoom.winner()


@pytest.mark.parametrize("factor", [1e-150, 1e150])
@pytest.mark.parametrize("adaptive", [True, False])
@pytest.mark.parametrize("cov", [None, "independent", "matrix"])
def test_extreme_scales(factor, adaptive, cov):
    def results(unit):
        se = unit * np.array(SE)
        matrix = (0.5 + 0.5 * np.eye(4)) * np.outer(se, se)
        arms = pdzoom.from_arrays(unit * np.array(X), se, cov=matrix if cov == "matrix" else cov)
        questions = ("near_winners", "best_value", "top_k", "compare")
        return np.vstack([ends(ask(arms, name, adaptive=adaptive)) for name in questions]) / unit

    assert_allclose(results(factor), results(1.0), rtol=1e-6)


@pytest.mark.parametrize("factor", [1e-150, 1e150])
@pytest.mark.parametrize("joint", [False, True])
def test_extreme_scales_of_samples(factor, joint):
    samples = np.random.default_rng(0).normal(size=(9, 3))
    for make in (
        lambda values: pd.DataFrame(values).zoom.from_samples(joint=joint),
        lambda values: xr.DataArray(values).zoom.from_samples("dim_0", joint=joint),
    ):
        assert_allclose(
            ends(make(samples * factor).winner()) / factor, ends(make(samples).winner())
        )


def test_a_large_common_offset():
    shifted = frame(np.array(X) + 1e9, SE).zoom.near_winners()
    assert_allclose(ends(shifted) - 1e9, ends(frame(X, SE).zoom.near_winners()), rtol=0, atol=3e-7)


def test_full_width_digits_are_digits_and_superscripts_are_not():
    wide = "".join(chr(ord(each) + 0xFEE0) for each in "-12.5")
    result = pd.DataFrame({"mean": [wide], "se": 1}).zoom.best_value()
    assert result["estimate"].item() == -12.5
    with pytest.raises(ValueError, match="not one plain number"):
        pd.DataFrame({"mean": ["10²"], "se": 1}).zoom.winner()
