import numpy as np
import pandas as pd
import pytest

import pdzoom
from tests.helpers import ask, assert_same, every_question, frame, quiet

DAYS = ["2020-03-05", "2020-01-02", "2020-03-09", "2020-01-20", "2020-04-01", "2020-04-02"]
DATA = frame(
    [1, 20, 3, 19, 50, 45],
    [1, 2, 1, 1, 3, 1],
    g=list("babacc"),
    h=[1, 2, 1, 2, 1, 1],
    day=pd.to_datetime(DAYS),
)
LEVELS = pd.CategoricalDtype(["unused", "c", "never", "a", "b"])
MONTH = pd.Grouper(key="day", freq="MS")
CASES = {
    "a column": (DATA, "g", {"g": list("abc")}, [20, 3, 50]),
    "two keys": (DATA, ["h", "g"], {"h": [1, 1, 2], "g": list("bca")}, [3, 50, 20]),
    "an index level": (DATA.set_index(["h", "g"]), "g", {"g": list("abc")}, [20, 3, 50]),
    "a level and a column": (
        DATA.set_index("g"),
        ["g", "h"],
        {"g": list("abc"), "h": [2, 1, 1]},
        [20, 3, 50],
    ),
    "a Grouper": (
        DATA,
        MONTH,
        {"day": pd.to_datetime(["2020-01", "2020-03", "2020-04"])},
        [20, 3, 50],
    ),
    "a Grouper and a column": (
        DATA,
        ["h", MONTH],
        {"h": [1, 1, 2], "day": pd.to_datetime(["2020-03", "2020-04", "2020-01"])},
        [3, 50, 20],
    ),
    "a Grouper on the index": (
        DATA.set_index("day"),
        pd.Grouper(freq="MS"),
        {"day": pd.to_datetime(["2020-01", "2020-03", "2020-04"])},
        [20, 3, 50],
    ),
    "categories": (DATA.astype({"g": LEVELS}), "g", {"g": list("cab")}, [50, 20, 3]),
    "two categoricals": (
        DATA.astype({"g": LEVELS, "h": "category"}),
        ["g", "h"],
        {"g": list("cab"), "h": [1, 2, 1]},
        [50, 20, 3],
    ),
    "a Series": (DATA, DATA["g"][::-1].rename("key"), {"key": list("abc")}, [20, 3, 50]),
    "an array": (DATA, DATA["g"].to_numpy(), {"group": list("abc")}, [20, 3, 50]),
    "a list of labels": (DATA, list("babacc"), {"group": list("abc")}, [20, 3, 50]),
    "a function": (DATA, lambda label: label // 3, {"group": [0, 1]}, [20, 50]),
    "a dict": (DATA, dict(enumerate("xxxyyy")), {"group": ["x", "y"]}, [20, 50]),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("way", ["by", "groupby", "unobserved", "as_index"])
def test_every_row_has_the_right_label(case, way):
    data, by, keys, best = CASES[case]
    grouped = data.groupby(by, observed=way != "unobserved", as_index=way != "as_index")
    zoom, options = (data.zoom, {"by": by}) if way == "by" else (grouped.zoom, {})
    values = zoom.best_value(**options)
    assert {name: values[name].tolist() for name in values.columns[:-2]} == {
        **{name: list(labels) for name, labels in keys.items()},
        "estimate": best,
    }
    apart = pd.concat(one.zoom.winner() for _, one in data.groupby(by, observed=True) if len(one))
    pd.testing.assert_frame_equal(zoom.winner(**options), apart)


@pytest.mark.parametrize("level", ["g", 1, ["g", "h"]])
def test_groupby_level(level):
    result = DATA.set_index(["h", "g"]).groupby(level=level).zoom.best_value()
    assert result[["g", "estimate"]].to_numpy().tolist() == [["a", 20], ["b", 3], ["c", 50]]


@every_question
def test_by_groupby_and_apply_agree(question):
    result = ask(DATA.zoom, question, by="g")
    pd.testing.assert_frame_equal(ask(DATA.groupby("g").zoom, question), result)
    applied = DATA.groupby("g")[["estimate", "se"]].apply(lambda one: ask(one.zoom, question))
    assert_same(applied, result)


def test_a_groupby_keeps_its_own_order_and_selection():
    assert DATA.groupby("g", sort=False).zoom.best_value()["g"].tolist() == list("bac")
    result = DATA.assign(beta=0).groupby("g")[["estimate", "se"]].zoom.winner()
    assert result.columns[:4].tolist() == ["estimate", "se", "g", "ci_lower"]
    with pytest.raises(TypeError, match="already grouped"):
        DATA.groupby("g").zoom.winner(by="h")


@pytest.mark.parametrize("dtype", [object, "string", LEVELS, "string[pyarrow]"])
def test_missing_keys(dtype):
    data = DATA.assign(g=pd.Series([None, "a", None, "a", "c", "c"], dtype=dtype))
    for kept in (
        data.zoom.best_value(by="g"),
        data.zoom.best_value(by=["g", "h"]),
        data.groupby("g", dropna=False, observed=True).zoom.best_value(),
    ):
        assert kept["g"].isna().tolist() == [False, False, True]
        assert kept.set_index("estimate")["g"].dropna().to_dict() == {20: "a", 50: "c"}
    dropped = data.groupby("g", observed=True).zoom.best_value()
    assert dropped.set_index("estimate")["g"].to_dict() == {20: "a", 50: "c"}


@quiet
def test_missing_times_form_a_group():
    data = DATA.assign(day=DATA["day"].where(DATA["g"] != "b"))
    result = data.zoom.best_value(by=MONTH)
    assert result["estimate"].tolist() == [20, 50, 3]
    assert result["day"].dt.month.fillna(0).tolist() == [1, 4, 0]


def test_positions_count_in_the_users_order_of_rows():
    errors = np.arange(1, 7)
    assert_same(DATA.groupby(MONTH).zoom.winner(se=errors), DATA.zoom.winner(se=errors, by="g"))
    with pytest.raises(ValueError, match="reorders the rows"):
        DATA.groupby(pd.Grouper(key="g", sort=True)).zoom.winner(se=errors)
    assert_same(DATA.groupby(MONTH).zoom.winner(se=DATA["se"]), DATA.zoom.winner(by="g"))


def test_by_is_never_guessed():
    assert len(DATA.rename(columns={"g": "group"}).zoom.winner()) == 1
    with pytest.raises(KeyError, match="no column or index level 'days'.*Did you mean 'day'"):
        DATA.zoom.winner(by="days")


def test_groups_of_one_row_warn_at_the_callers_line():
    with pytest.warns(pdzoom.ZoomWarning, match="Every group has one row") as caught:
        DATA.zoom.winner(by="day")
    assert caught[0].filename == __file__
