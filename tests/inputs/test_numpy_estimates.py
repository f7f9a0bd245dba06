import numpy as np
import pandas as pd
import pytest

import pdzoom
from tests.helpers import ask, assert_same, every_question, frame

X = np.array([[4.0, 10, 9], [1, 2, 30]])


@every_question
def test_groups_by_label_or_by_axis(question):
    expected = ask(frame(X.ravel(), [1, 2, 3] * 2, g=list("pppqqq")).zoom, question, by="g")
    assert_same(ask(pdzoom.from_arrays(X, [1, 2, 3], axis=-1), question), expected)
    result = ask(pdzoom.from_arrays(X.ravel(), [1, 2, 3] * 2, by=list("pppqqq")), question)
    assert_same(result, expected)
    assert result["group"].tolist() == expected["g"].tolist()


def test_masked_cells_are_skipped_and_the_input_is_copied():
    values = X.copy()
    masked = pdzoom.from_arrays(np.ma.masked_greater(values, 20), 1)
    values[:] = 0
    assert masked.winner()[["dim_0", "dim_1", "n_candidates"]].iloc[0].tolist() == [0, 1, 5]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"se": [1, 2]}, r"shape \(2,\), which does not fit.*\(2, 3\)"),
        ({"se": -1}, r"se is negative at \(dim_0=0, dim_1=0\)"),
        ({"se": 1, "axis": 2}, "axis=2 does not fit"),
        ({}, "needs its standard errors"),
    ],
)
def test_bad_arrays(arguments, message):
    with pytest.raises(ValueError, match=message):
        pdzoom.from_arrays(X, **arguments)


def test_series_that_would_be_misaligned_are_refused():
    with pytest.raises(ValueError, match="aligns by position"):
        pdzoom.from_arrays(pd.Series([1, 2]), pd.Series([1, 2], [1, 0]))
