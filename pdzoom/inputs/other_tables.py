"""Polars and Arrow tables as pandas objects.

Neither library is imported: whoever has one of their objects has imported it already.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import pandas as pd


def _is(obj: object, library: str, *classes: str) -> bool:
    module = sys.modules.get(library)
    return module is not None and isinstance(obj, tuple(getattr(module, each) for each in classes))


def _polars_column(column: Any) -> pd.Series:
    """Convert through NumPy, since Polars' own ``to_pandas`` needs pyarrow."""
    dtype = column.dtype
    if _is(dtype, "polars", "Enum"):
        return pd.Series(column.to_list(), dtype=pd.CategoricalDtype(list(dtype.categories), True))
    if _is(dtype, "polars", "Categorical"):
        return pd.Series(column.to_list(), dtype="category")
    # NumPy has nothing like these, nor integers of 128 bits.
    if dtype.is_nested() or (dtype.is_integer() and str(dtype).endswith("128")):
        return pd.Series(column.to_list(), dtype=object)
    if column.null_count() and (dtype.is_integer() or _is(dtype, "polars", "Boolean")):
        # NumPy would give floats, which round large labels, or objects.
        filled = pd.Series(pd.array(column.fill_null(strategy="zero").to_numpy()))
        return filled.mask(column.is_null().to_numpy())
    values: pd.Series = pd.Series(column.to_numpy())
    if zone := getattr(dtype, "time_zone", None):
        values = values.dt.tz_localize("UTC").dt.tz_convert(zone)
    return values


def _arrow_table(table: Any) -> pd.DataFrame:
    arrow = sys.modules["pyarrow"]
    types = arrow.types
    # An older pyarrow cannot convert categoricals with unsigned codes, which Polars writes.
    for place, field in enumerate(table.schema):
        if types.is_dictionary(field.type) and types.is_unsigned_integer(field.type.index_type):
            signed = arrow.dictionary(arrow.int64(), field.type.value_type, field.type.ordered)
            table = table.set_column(place, field.name, table.column(place).cast(signed))
    nullable = {
        column.type: pd.array(np.empty(0, column.type.to_pandas_dtype())).dtype
        for column in table.columns
        if column.null_count and (types.is_integer(column.type) or types.is_boolean(column.type))
    }
    frame: pd.DataFrame = table.to_pandas(date_as_object=False, types_mapper=nullable.get)
    return frame


def as_pandas(obj: object) -> object:
    """Return a Polars or Arrow table as a pandas object, and anything else as it is."""
    table: Any = obj
    if _is(obj, "polars", "LazyFrame"):
        raise TypeError(
            "zoom() does not run the query of a Polars LazyFrame. Select the columns that you "
            "need and collect it: pdzoom.zoom(frame.collect())."
        )
    if _is(obj, "polars", "DataFrame"):
        return pd.DataFrame({each.name: _polars_column(each) for each in table.get_columns()})
    if _is(obj, "polars", "Series"):
        return _polars_column(table).rename(table.name or None)
    return _arrow_table(table) if _is(obj, "pyarrow", "Table", "RecordBatch") else obj
