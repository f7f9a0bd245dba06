"""Any table gives the clean table's answer or one of our own messages, and nothing else."""

import traceback
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import pdzoom
from tests.helpers import QUESTIONS, ask, numbers, quiet

DTYPES = ["float64", "float32", "Float64", "double[pyarrow]", "object", "category"]
MARKS = ["", "NA", "N/A", ".", "-", None]


@st.composite
def columns(draw, values):
    form = draw(st.sampled_from([*DTYPES, "Decimal", "text", "string"]))
    if form in DTYPES:
        return pd.Series(values, dtype=float).astype(form)
    convert, mark = (Decimal, None) if form == "Decimal" else (str, draw(st.sampled_from(MARKS)))
    cells = [mark if np.isnan(value) else convert(value) for value in values]
    return pd.Series(cells, dtype="string" if form == "string" else object)


@st.composite
def tables(draw):
    size = draw(st.integers(0, 9))

    def cells(usual, rare=()):
        choices = [*usual, *rare] if rare and draw(st.integers(0, 5)) == 0 else usual
        return draw(st.lists(st.sampled_from(choices), min_size=size, max_size=size))

    x = cells([-8.0, 0.0, 0.25, 3.0, 3.0, 12.5, np.nan], [np.inf])
    se = cells([0.5, 1.0, 2.0, 0.0], [np.nan, -1.0, np.inf])
    keys = cells(["q", "p", None])
    key_type = draw(st.sampled_from([object, "string", pd.CategoricalDtype(["z", "p", "q"])]))
    data = pd.DataFrame({"estimate": draw(columns(x)), "se": draw(columns(se))})
    data["g"], data["row"] = pd.Series(keys, dtype=key_type), np.arange(size)
    labels = cells([3, 1, 2])
    index = [range(size), labels, list(map(str, labels)), pd.MultiIndex.from_arrays([labels, keys])]
    return data.set_axis(draw(st.sampled_from(index))), np.array(x), np.array(se), keys


@quiet
@settings(max_examples=500)
@given(
    tables(),
    st.sampled_from(list(QUESTIONS)),
    st.sampled_from(["none", "by", "groupby", "groupby with missing"]),
    st.sampled_from(["raise", "drop"]),
    st.fixed_dictionaries(
        {"best": st.sampled_from(["max", "min", "abs"]), "adaptive": st.booleans()}
    ),
)
def test_a_right_answer_or_our_own_message(table, question, grouping, missing, options):
    data, x, se, keys = table
    before, zoom, by = data.copy(), data.zoom, "g" if grouping == "by" else None
    if grouping.startswith("groupby"):
        zoom = data.groupby("g", dropna=grouping == "groupby", observed=False).zoom
    groups = [np.array([key == name for key in keys], bool) for name in ("p", "q", None)]
    groups = {"none": [np.ones(len(x), bool)], "groupby": groups[:2]}.get(grouping, groups)
    used = np.any(groups, axis=0) & ~np.isnan(x)
    bad = np.isinf(x) | np.isinf(se) | (se < 0) | (np.isnan(se) & (missing == "raise"))
    try:
        result = ask(zoom, question, by=by, missing=missing, **options)
    except ValueError as error:
        result, raiser = None, traceback.extract_tb(error.__traceback__)[-1]
    pd.testing.assert_frame_equal(data, before)
    assert (result is None) == (bad & used).any()
    if result is None:
        assert Path(pdzoom.__file__).parent in Path(raiser.filename).parents
        assert raiser.line.startswith("raise")
        return
    parts = [
        ask(
            pdzoom.from_arrays(np.where(member & ~np.isnan(se), x, np.nan), se), question, **options
        )
        for member in groups
    ]
    np.testing.assert_allclose(
        numbers(result), np.vstack([numbers(one) for one in parts]), atol=1e-9
    )
    assert not np.isnan(numbers(result)).any()
    if question != "best_value":
        assert result["row"].tolist() == [row for one in parts for row in one.index]
