"""Series in time: trends in frames, regressions, correlations and seasons."""

import numpy as np
import pandas as pd
import xarray as xr

from tests.api.option_cases import call, changes, heeds

_NOISE = np.random.default_rng(0).normal(size=(37, 2, 4))
_NOISE += 2 * np.random.default_rng(2).normal(size=(37, 1, 1))
MONTHS = xr.DataArray(
    _NOISE[1:] + _NOISE[:-1],
    {"date": pd.date_range("2000", periods=36, freq="MS"), "site": ["n", "s"], "arm": list("abcd")},
    name="y",
).assign_coords(step=("date", np.arange(36) ** 1.2))
INDEX = np.random.default_rng(1).normal(size=36)
LONG = MONTHS.to_dataframe().reset_index().assign(z=lambda rows: rows["y"] ** 3)
LONG["other"] = LONG["arm"].str.upper()
LONG["x"] = INDEX.repeat(8)

FITS = ("from_trend", "from_regression", "from_correlation")
UNGROUPED = "|".join(f"frame.{name}" for name in FITS)
TRENDS = "|".join(f"*frame.{name}" for name in FITS)
ON_X = "*array.from_regression|*array.from_correlation"
BOTH = f"{TRENDS}|{ON_X}"
ON_COLUMN = {"x": "x", "value": "y", "candidate": "arm", "time": "date"}

ENTRIES = [
    call("frame.from_trend", LONG.query("site == 'n'"), value="y", candidate="arm", time="date"),
    call("grouped frame.from_trend", LONG, value="y", candidate="arm", time="date"),
    call("frame.from_regression|frame.from_correlation", LONG.query("site == 'n'"), **ON_COLUMN),
    call("grouped frame.from_regression|grouped frame.from_correlation", LONG, **ON_COLUMN),
    changes("x", "step", on="*frame.from_regression|*frame.from_correlation"),
    call(ON_X, MONTHS, x=INDEX, time_dim="date"),
    changes("value", "z", on=TRENDS),
    changes("candidate", "other", on=TRENDS),
    changes("time", "step", on=TRENDS, given={"serial": 0.5}),
    changes("by", "site", on=UNGROUPED, data=LONG.assign(date=LONG.index)),
    changes("x", INDEX**2, on=ON_X),
    changes("time_dim", "step", on=ON_X, given={"serial": 0.5}),
    changes("dim", "arm", on="array.from_regression|array.from_correlation"),
    changes(
        "dim",
        ["site", "arm"],
        on="grouped array.from_regression|grouped array.from_correlation",
        data=MONTHS * xr.DataArray([1, -1], dims="sign"),
    ),
    changes("cov", "independent", on=BOTH),
    changes("joint", True, on=BOTH),
    changes(
        "missing", "drop", on=TRENDS, data=LONG.query("site == 'n' and (arm < 'd' or step < 2)")
    ),
    changes("missing", "drop", on=ON_X, data=MONTHS.where((MONTHS.arm < "d") | (MONTHS.step < 2))),
    changes("season", "month", on=BOTH),
    changes("season", "month", on="*array.from_samples", data=MONTHS, given={"sample_dim": "date"}),
    changes("season", "month", on="*array.from_trend", data=MONTHS, given={"time_dim": "date"}),
    changes(
        "season",
        "month",
        on="*frame.from_samples",
        data=LONG.query("site == 'n'"),
        given={"unit": "date"},
    ),
    heeds("season", "month", on="*.from_samples", when="without dates"),
    heeds("season", "month", on="*.from_samples", when="with bounds", given={"bounds": (-20, 20)}),
    heeds("season", "month", on="array.from_samples", when="with block", given={"block": 3}),
]
