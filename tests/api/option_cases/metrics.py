"""Replicates and metrics."""

import numpy as np
import xarray as xr

from tests.api.option_cases import call, changes

rng = np.random.default_rng(0)
SHARES = xr.DataArray(
    rng.uniform(0.3, 0.5, (2, 4, 12, 2)) + rng.uniform(0, 0.1, (12, 2)),
    {"site": ["n", "s"], "arm": list("abcd"), "half": ("arm", [0, 0, 1, 1]), "run": range(12)},
    ["site", "arm", "run", "take"],
    name="y",
)
ONE_TAKE = SHARES.isel(take=0)
LONG = ONE_TAKE.to_dataframe().reset_index().query("site == 'n'")
LONG = LONG.assign(z=LONG["y"] / 2, full=0.45)
WIDE = ONE_TAKE.to_series().unstack("arm").loc[["n"]]
REPLICATES, METRICS = "*frame.from_replicates", "*frame.from_metric"
ARRAYS = "*array.from_replicates|*array.from_metric"


def mean_of_product(*columns):
    return np.prod(columns, axis=0).mean()


ENTRIES = [
    call(REPLICATES, LONG, value="y", candidate="arm"),
    call("*array.from_replicates", SHARES, replicate_dim="run"),
    call(METRICS, WIDE, metric=mean_of_product),
    call("*array.from_metric", SHARES[:, :2], metric=mean_of_product, sample_dim="run"),
    changes("value", "z", on=REPLICATES),
    changes("candidate", "half", on=REPLICATES),
    changes("replicate", "run"),
    changes("replicate_dim", "take"),
    changes("estimate", "full", on=REPLICATES),
    changes("estimate", SHARES.median("run"), on="*array.from_replicates"),
    changes("by", "half", on="frame.from_replicates"),
    changes("by", np.arange(12) % 2, on="frame.from_metric"),
    changes("dim", ["site", "arm"], on=ARRAYS),
    changes("scale", "logit", on="*.from_replicates|*.from_metric"),
    changes("metric", np.std, on="*.from_metric"),
    changes("truth", np.linspace(1, 2, 12)),
    changes("cluster", np.arange(12) // 2, on="*.from_metric"),
    changes("sample_dim", "arm", on="*array.from_metric"),
]
