"""``pdzoom.zoom`` on every kind of object that it takes, and on those that it does not."""

import datetime as dt
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pdzoom import zoom
from tests.helpers import ROOT, assert_same

pl, pa = pytest.importorskip("polars"), pytest.importorskip("pyarrow")

PLAIN = {"estimate": [1.0, 5, 2, 9], "se": [1.0, 1, 2, 1], "g": [0, 0, 1, 1]}
FRAME = pd.DataFrame(PLAIN, pd.date_range("2000", periods=4, name="t"))
DATASET = xr.Dataset.from_dataframe(FRAME).set_coords("g")
WHOLE = [FRAME, FRAME["estimate"], DATASET, DATASET["estimate"]]


@pytest.mark.parametrize(
    "obj",
    [
        *WHOLE,
        *(each.groupby(FRAME["g"]) for each in WHOLE[:2]),
        *(each.resample("2D") for each in WHOLE[:2]),
        FRAME.resample("2D")["estimate"],
        *(each.groupby("g") for each in WHOLE[2:]),
        *(each.resample(t="2D") for each in WHOLE[2:]),
    ],
    ids=lambda obj: type(obj).__name__,
)
def test_it_is_the_accessor(obj):
    assert type(zoom(obj)) is type(obj.zoom)
    whole = any(obj is each for each in WHOLE)
    assert zoom(obj).winner(se=1.0)["estimate"].tolist() == ([9] if whole else [5, 9])


def test_a_column_called_zoom_does_not_hide_it():
    grouped = FRAME.assign(zoom="x").groupby("g")
    assert zoom(grouped).winner()["estimate"].tolist() == [5, 9]


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table, pa.record_batch])
def test_other_tables_give_the_results_of_pandas(make):
    assert_same(zoom(make(PLAIN)).winner(by="g"), pd.DataFrame(PLAIN).zoom.winner(by="g"))


@pytest.mark.parametrize("name", ["", "acc"])
def test_a_series_of_polars(name):
    values = [1.0, None, 3]
    expected = pd.Series(values, name=name or None).zoom.winner(se=1)
    assert_same(zoom(pl.Series(name, values)).winner(se=pl.Series([1, 1, 1])), expected)


LARGE, NOON = 2**62 + 1, dt.datetime(2020, 7, 1, 12)
IN_PARIS = pd.Timestamp("2020-07-01 14:00", tz="Europe/Paris")
# A value, its type in Polars, and the value and the kind of dtype that are expected in pandas.
COLUMNS = {
    "large integer": (LARGE, pl.Int64, LARGE, "i"),
    "unsigned": (2**64 - 1, pl.UInt64, 2**64 - 1, "u"),
    "float": (0.5, pl.Float32, 0.5, "f"),
    "boolean": (False, pl.Boolean, False, "b"),
    "text": ("NA", pl.String, "NA", "O"),
    "date": (NOON.date(), pl.Date, pd.Timestamp("2020-07-01"), "M"),
    "time": (NOON, pl.Datetime("us"), pd.Timestamp(NOON), "M"),
    "zoned": (NOON.replace(tzinfo=dt.UTC), pl.Datetime("us", "Europe/Paris"), IN_PARIS, "M"),
    "duration": (dt.timedelta(days=2), pl.Duration("ms"), pd.Timedelta(days=2), "m"),
    "time of day": (dt.time(9), pl.Time, dt.time(9), "O"),
    "decimal": (Decimal("1.10"), pl.Decimal(5, 2), Decimal("1.10"), "O"),
    "struct": ({"a": 1, "b": "x"}, None, {"a": 1, "b": "x"}, "O"),
    "categorical": ("b", pl.Categorical, "b", "O"),
}


@pytest.mark.parametrize("library", ["polars", "arrow"])
@pytest.mark.parametrize("kind", COLUMNS)
def test_a_column_keeps_its_values_and_its_nulls(kind, library):
    value, dtype, expected, letter = COLUMNS[kind]
    table = pl.DataFrame({"estimate": [2, 1], "x": pl.Series([value, None], dtype=dtype)})
    column = zoom(table if library == "polars" else table.to_arrow()).top_k(2, se=1.0)["x"]
    assert column.tolist()[0] == expected
    assert column.isna().tolist() == [False, True]
    assert column.dtype.kind == letter
    assert isinstance(column.dtype, pd.CategoricalDtype) is (kind == "categorical")
    assert str(getattr(column.dtype, "tz", None)) == str(getattr(expected, "tz", None))


def test_an_enum_orders_the_groups_and_nulls_come_last():
    dose = pl.Series(["high", None, "low"] * 2, dtype=pl.Enum(["low", "unused", "high"]))
    table = pl.DataFrame({"estimate": range(6), "dose": dose})
    assert zoom(table).winner(se=1.0, by="dose")["estimate"].tolist() == [5, 3, 4]


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table])
def test_a_null_among_booleans_is_no_failure(make):
    table = make({"a": [True, None, False, True] * 5, "b": [False, False, True, False] * 5})
    assert zoom(table).from_samples().to_frame()["estimate"].tolist() == pytest.approx(
        [2 / 3, 0.25]
    )


def test_neither_library_is_imported_and_polars_needs_no_pyarrow():
    code = """
import datetime, sys
sys.modules["pyarrow"] = None
import pandas, pdzoom
pdzoom.zoom(pandas.Series([1.0]))
assert "polars" not in sys.modules
import polars as pl
columns = {"ok": [None, True], "day": [None, datetime.date(2020, 1, 2)], "id": [None, 7]}
table = pl.DataFrame({"estimate": [1, 2], "arm": ["a", "b"], **columns})
table = table.with_columns(level=pl.col("arm").cast(pl.Categorical))
print(*pdzoom.zoom(table).winner(se=1.0).iloc[0][table.columns[1:]])
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT)
    assert printed == "b True 2020-01-02 00:00:00 7 b\n"


@pytest.mark.parametrize(
    ("obj", "advice"),
    [
        (pl.LazyFrame(PLAIN), r"LazyFrame.*frame.collect\(\)"),
        (pl.DataFrame(PLAIN).group_by("g"), "not polars.GroupBy.*by="),
        (pa.table(PLAIN).group_by("g"), "not pyarrow.TableGroupBy.*by="),
        (np.ones(3), "takes a pandas DataFrame.*not numpy.ndarray.*from_arrays"),
        (PLAIN, "or an Arrow Table or RecordBatch, not dict"),
        (FRAME.rolling(2), "not pandas.Rolling"),
    ],
    ids=lambda each: type(each).__name__,
)
def test_anything_else_is_refused_with_the_way_out(obj, advice):
    with pytest.raises(TypeError, match=advice):
        zoom(obj)
