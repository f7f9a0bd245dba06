"""The constructors: samples, counts, trends, fitted models and searches."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
import xarray as xr

from tests.api.option_cases import call, changes, exempt, heeds

rng = np.random.default_rng(0)
SHAPE = (2, 4, 30)
SAMPLES = xr.DataArray(
    rng.normal(size=SHAPE) + 2 * rng.normal(size=30) + 0.3 * np.arange(4)[:, None],
    {"site": ["n", "s"], "arm": list("abcd"), "half": ("arm", [0, 0, 1, 1]), "run": range(30)},
    ["site", "arm", "run"],
    name="y",
)
LONE = SAMPLES.where((SAMPLES.arm != "a") | (SAMPLES.run == 0))
BY_DAY = SAMPLES[..., :6] * xr.DataArray([1, 3, 2, 5, 4], dims="day")
LONG = SAMPLES.to_dataframe().reset_index().assign(z=lambda d: 2 * d["y"])
LONG_LONE = LONE[:1].to_dataframe().reset_index()
ONE_SITE = LONG[LONG["site"] == "n"]
COUNTS = pd.DataFrame({"site": list("nnnsss"), "k": [30, 26, 20, 9, 12, 14], "n": 50, "m": 60})
GAPPY_COUNTS = COUNTS.assign(n=COUNTS["n"].mask(COUNTS.index == 0))

PLANTS = sm.datasets.stackloss.load_pandas()
FIT = sm.OLS(PLANTS.endog, PLANTS.exog).fit()
SCORES = {f"split{n}_test_{m}": rng.random(3) for n in range(11) for m in ("f1", "auc")}
SEARCH = {"params": [{"c": 1}, {"c": 2}, {"c": 3}], **SCORES}
ONE_METRIC = {key: values for key, values in SEARCH.items() if "auc" not in key}

FRAMES, ARRAYS = "*frame.from_samples", "*array.from_samples|*array.from_trend"

ENTRIES = [
    call(FRAMES, ONE_SITE, value="y", candidate="arm"),
    call("*frame.from_counts", COUNTS, successes="k", trials="n"),
    call("*array.from_samples", SAMPLES, sample_dim="run"),
    call("*array.from_trend", SAMPLES, time_dim="run"),
    call("pdzoom.from_model", fit=FIT),
    call("pdzoom.from_search", search=SEARCH, metric="f1", n_folds=11),
    changes("value", "z", on=FRAMES),
    changes("candidate", "half", on=FRAMES),
    changes("by", "half", on="frame.from_samples"),
    changes("unit", "run", on=FRAMES),
    changes("joint", True, on=FRAMES, given={"unit": "run"}),
    changes("joint", True, on=ARRAYS),
    changes("bounds", (-20, 20)),
    changes("skew", 2.0),
    changes("serial", 0.5),
    changes("block", 3),
    changes("per", 10),
    changes("cov", "independent", on=f"{FRAMES}|{ARRAYS}|*.from_counts"),
    changes("missing", "drop", on=FRAMES, data=LONG_LONE),
    changes("missing", "drop", on=ARRAYS, data=LONE),
    changes("missing", "drop", on="*frame.from_counts", data=GAPPY_COUNTS),
    changes("sample_dim", "day", on="*array.from_samples", data=BY_DAY),
    changes("time_dim", "day", on="*array.from_trend", data=BY_DAY),
    changes("dim", ["site", "arm"], on=ARRAYS, data=BY_DAY),
    changes("successes", 7),
    changes("trials", "m"),
    changes("by", "site", on="frame.from_counts"),
    changes("fit", sm.OLS(PLANTS.endog, sm.add_constant(PLANTS.exog)).fit()),
    changes("terms", ["AIRFLOW", "ACIDCONC"]),
    changes("search", SEARCH | {"split0_test_f1": np.zeros(3)}),
    changes("metric", "auc", on="pdzoom.from_search"),
    changes("n_folds", 3),
    # Where a keyword is likely to be swallowed.
    heeds("joint", True, on=FRAMES, when="without unit"),
    heeds("joint", True, when="with bounds", on="*.from_samples", given={"bounds": (-20, 20)}),
    heeds("joint", True, when="with cov", given={"cov": "independent"}),
    heeds("skew", 2.0, when="with bounds", given={"bounds": (-20, 20)}),
    heeds("skew", 2.0, on="array.*", when="with joint", given={"joint": True}),
    heeds(
        "skew",
        2.0,
        on="array.*",
        when="with 0 and 1",
        data=1.0 * (SAMPLES > 0),
    ),
    heeds("serial", 0.5, on="array.from_samples", when="with bounds", given={"bounds": (-20, 20)}),
    heeds("serial", 0.5, on="array.from_samples", when="with block", given={"block": 3}),
    heeds("serial", 0.5, on="array.from_samples", when="with 0 and 1", data=1.0 * (SAMPLES > 0)),
    heeds("serial", 0.5, on="array.*", when="with joint", given={"joint": True}),
    heeds("block", 3, when="with bounds", given={"bounds": (-20, 20)}),
    heeds(
        "cov", "independent", on="*.from_samples", when="with bounds", given={"bounds": (-20, 20)}
    ),
    heeds("unit", "run", on=FRAMES, when="with bounds", given={"bounds": (-20, 20)}),
    exempt("unit", "The rows are the units already.", on=FRAMES, when="with wide data"),
    heeds(
        "metric",
        "auc",
        on="pdzoom.from_search",
        when="with one metric",
        given={"search": ONE_METRIC},
    ),
]
