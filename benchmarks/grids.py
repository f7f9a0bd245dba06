"""Time and peak memory on large grids. Each case runs in a process of its own."""

from __future__ import annotations

import itertools
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from functools import partial

import dask
import dask.array
import numpy as np
import xarray as xr

import pdzoom  # noqa: F401 - Registers the accessor.
from benchmarks.common import best_times, duration, publish, table, wants_written

LATITUDE, LONGITUDE = np.linspace(-90, 90, 721), np.arange(1440) / 4


def temperatures(years: int) -> xr.DataArray:
    """Return lazy float32 years of a quarter-degree globe, 50 K warmer at the equator."""
    rng, shape = dask.array.random.default_rng(0), (years, len(LATITUDE), len(LONGITUDE))
    climate = (250 + 50 * np.cos(np.radians(LATITUDE))).astype("float32")[:, None]
    # Each latitude has an anomaly of its own in each year, on top of each cell's.
    zonal = np.random.default_rng(1).normal(0, 0.5, (*shape[:2], 1)).astype("float32")
    noise = rng.standard_normal(shape, chunks=(40, 181, 1440), dtype="float32")
    coords = {"lat": LATITUDE, "lon": LONGITUDE}
    return xr.DataArray(noise + (climate + zonal), coords, ["year", "lat", "lon"])


def long_record() -> list[float]:
    """Time the winner of 1,000 years."""
    return best_times(lambda: temperatures(1000).zoom.from_samples("year").winner(), rounds=2)


def moments() -> list[float]:
    """Time xarray's own reduction of the same, in one pass."""
    tas = temperatures(1000)
    return best_times(partial(dask.compute, tas.mean("year"), tas.std("year")), rounds=2)


def joint() -> list[float]:
    """Time resampling, and count the contenders."""
    start = time.perf_counter()
    result = temperatures(40).zoom.from_samples("year", joint=True).winner()
    return [time.perf_counter() - start, result["n_contenders"].item()]


def shortlisted(question: str) -> list[float]:
    """Time the shortlist of the same grid, and count its members."""
    start = time.perf_counter()
    result = getattr(temperatures(40).zoom.from_samples("year"), question)()
    count = len(result) if question == "shortlist" else int(result.sum())
    return [time.perf_counter() - start, count]


def models() -> list[float]:
    """Time the best of 30 models in each cell, as a map and through a frame."""
    rng, dims, shape = np.random.default_rng(0), ["model", "lat", "lon"], (30, 180, 360)
    data = xr.Dataset(
        {"estimate": (dims, rng.normal(0, 3, shape)), "se": (dims, rng.lognormal(0, 0.3, shape))}
    )
    frame = data.to_dataframe().reset_index(drop=True)
    frame["cell"] = np.tile(np.arange(180 * 360), 30)
    return best_times(
        partial(data.zoom.winner_map, dim="model"), partial(frame.zoom.winner, by="cell"), rounds=3
    )


MONTHLY = {
    "shortlist()": lambda trends: trends.shortlist(),
    "ranks()": lambda trends: trends.ranks(),
    "shrink()": lambda trends: trends.shrink(),
    "versus(…).winner()": lambda trends: trends.versus({"lat": 0, "lon": 0}).winner(),
}


def monthly(shape: tuple[int, int], question: str, timed: bool) -> list[float]:
    """Ask once about 40 years of AR(0.6) months with trends; or time that and the winner."""
    values = np.random.default_rng(0).standard_normal((480, *shape))
    for month in range(1, 480):
        values[month] += 0.6 * values[month - 1]
    values += np.linspace(0, 2, 480)[:, None, None] * np.linspace(-1, 1, shape[0])[:, None] ** 2
    coords = {"time": xr.date_range("1981", periods=480, freq="MS"), "lat": range(shape[0])}
    read = partial(xr.DataArray(values, coords | {"lon": range(shape[1])}).zoom.from_trend, "time")
    if not timed:
        MONTHLY[question](read())
        return []
    return best_times(lambda: MONTHLY[question](read()), lambda: read().winner(), rounds=2)


def _with_peak(case: Callable[[], list[float]]) -> list[float]:
    figures, unit = case(), 1 if sys.platform == "darwin" else 1024
    return [resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9, *figures]


def apart(case: Callable[[], list[float]]) -> list[float]:
    """Return the peak memory in GB of a fresh process that runs a case, then its figures."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_with_peak, (case,))


def main() -> None:
    """Run the cases, and fail if a target is missed."""
    write = wants_written(__doc__)
    (peak, ours), (_, plain) = apart(long_record), apart(moments)
    joint_peak, joint_time, contenders = apart(joint)
    map_peak, mapped, framed = apart(models)
    rows = [
        (
            "`from_samples(…).winner()`, 721 × 1440 × 1,000 (4 GB, lazy)",
            duration(ours),
            f"{ours / plain:.2f} × xarray's `mean` and `std` (target 2)",
            f"{peak:.2f} GB (target 1.5)",
        ),
        (
            f"`joint=True`, 721 × 1440 × 40, {contenders:,} contenders",
            duration(joint_time),
            "",
            f"{joint_peak:.2f} GB (target 2)",
        ),
        (
            "`winner_map()`, 30 models in 180 × 360 cells",
            duration(mapped),
            f"{mapped / framed:.2f} × `by=` on a frame (target 3)",
            f"{map_peak:.2f} GB",
        ),
    ]
    for question in ("shortlist", "shortlist_mask"):
        own_peak, seconds, members = apart(partial(shortlisted, question))
        work = f"`{question}()`, 721 × 1440 × 40, {members:,} members"
        rows.append((work, duration(seconds), "", f"{own_peak:.2f} GB"))
    slow = False
    for shape, question in itertools.product([(180, 360), (60, 120)], MONTHLY):
        (own_peak,) = apart(partial(monthly, shape, question, timed=False))
        _, seconds, winner = apart(partial(monthly, shape, question, timed=True))
        work = f"`from_trend(…).{question}`, {shape[0]} × {shape[1]} × 480"
        ratio = f"{seconds / winner:.1f} × `winner()` (target 10)"
        rows.append((work, duration(seconds), ratio, f"{own_peak:.2f} GB (target 1)"))
        slow |= seconds > 10 * winner or own_peak > 1
    text = table(["work", "takes", "ratio", "peak memory of the process"], rows)
    publish("speed.md", "grids", text, write)
    sys.exit(slow or ours > 2 * plain or peak > 1.5 or joint_peak > 2 or mapped > 3 * framed)


if __name__ == "__main__":
    main()
