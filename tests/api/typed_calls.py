"""Calls for type checkers to read. Each ignore is an error that they must find; none is run."""

# pyright: reportUnnecessaryTypeIgnoreComment=true
from typing import assert_type

import numpy as np
import pandas as pd
import polars as pl
import xarray as xr
from scipy import stats

import pdzoom
from pdzoom import Candidates, zoom


def right(df: pd.DataFrame, da: xr.DataArray, ds: xr.Dataset, table: pl.DataFrame) -> None:
    assert_type(zoom(df).winner("acc", "se", by="task", dof=9, method="anchored"), pd.DataFrame)
    assert_type(zoom(df).identity_set("acc", "se", best="min"), pd.DataFrame)
    assert_type(zoom(df).shrink(3, "acc", "se"), pd.DataFrame)
    assert_type(zoom(df).top_k(2, cov=np.eye(2), scale="log"), pd.DataFrame)
    assert_type(zoom(df).winner(cov=[[1, 0], [0, 1]], tail=stats.t(5)), pd.DataFrame)
    assert_type(zoom(df).winner(cov=df, tail=lambda z: 1 / z**2), pd.DataFrame)
    assert_type(zoom(df).significant(0.01, method="fcr", cov="independent"), pd.DataFrame)
    assert_type(zoom(df.groupby("g")).from_samples("y", "arm", skew=False), Candidates)
    zoom(df).from_samples("y", "arm", cluster="c", weights="w", denominator="n", covariates=["x"])
    zoom(da).from_samples("member", equal_var="moderated")
    assert_type(zoom(df.resample("D")).from_counts("k", "n").ungroup(), Candidates)
    assert_type(zoom(df["y"]).ranks(se=df["se"]), pd.DataFrame)
    assert_type(zoom(df.groupby("g")["y"]).winner(se=1.0), pd.DataFrame)
    assert_type(zoom(df["y"].resample("D")).winner(se=1.0), pd.DataFrame)
    assert_type(zoom(da).winner_map(se=1.0, dim="x"), xr.Dataset)
    assert_type(zoom(da.groupby("g")).from_trend("t", season="month"), Candidates)
    assert_type(zoom(da.resample(t="YE")).from_samples("member"), Candidates)
    assert_type(zoom(ds).identity_mask(2, "tas", "tas_se"), xr.DataArray)
    assert_type(zoom(ds.groupby("g")).winner(estimate="tas"), pd.DataFrame)
    assert_type(zoom(table).from_samples("y", "arm").versus("a").summary(), pd.DataFrame)
    assert_type(zoom(table["y"]).winner(se=table["se"]), pd.DataFrame)
    assert_type(pdzoom.from_arrays([1.0], 1.0).winner(alpha=0.1, rank_by="z"), pd.DataFrame)


def wrong(df: pd.DataFrame, da: xr.DataArray, table: pl.DataFrame, made: Candidates) -> None:
    zoom(df).winner(method="anchord")  # type: ignore[arg-type]
    zoom(df).winner(best="maximum")  # type: ignore[arg-type]
    zoom(df).winner(cov="independant")  # type: ignore[arg-type]
    zoom(df).winner(tail="gaussian")  # type: ignore[arg-type]
    zoom(df).winner(alhpa=0.1)  # type: ignore[call-arg]
    zoom(df).winner(dim="x")  # type: ignore[call-arg]
    zoom(df).identity_set(alhpa=0.1)  # type: ignore[call-overload]
    zoom(df).best_value(method="anchored")  # type: ignore[arg-type]
    zoom(df).shortlist(best="abs")  # type: ignore[arg-type]
    zoom(df).winner_map()  # type: ignore[attr-defined]
    zoom(df["y"]).from_samples()  # type: ignore[attr-defined]
    zoom(df.groupby("g")["y"]).from_samples()  # type: ignore[attr-defined]
    zoom(da).from_trend("t", season="months")  # type: ignore[arg-type]
    zoom(df).from_samples(equal_var="pooled")  # type: ignore[arg-type]
    zoom(da).from_samples("t", unit="x")  # type: ignore[call-arg]
    zoom(da.groupby("g")).winner(by="x")  # type: ignore[call-arg]
    zoom(table).plot(kind="forrest")  # type: ignore[arg-type]
    zoom(table["y"]).from_samples()  # type: ignore[attr-defined]
    zoom([1.0, 2.0])  # type: ignore[call-overload]
    made.winner(method="anchord")  # type: ignore[arg-type]
    made.shrink(best="maximum")  # type: ignore[arg-type]
    made.winner(se=1.0)  # type: ignore[call-arg]
    pdzoom.from_arrays([1.0], 1.0, missing="omit")  # type: ignore[arg-type]
