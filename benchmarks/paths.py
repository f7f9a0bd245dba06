"""The speed of the other ways in, and of the questions beyond the plain winner."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.metrics import average_precision_score, roc_auc_score

from benchmarks.timing import MILLION, Line, candidates, idxmax, peak, timed

Task = Callable[[], object]
_GROUPS = 100_000


def _grouped(count: int = _GROUPS, spread: float = 3) -> pd.DataFrame:
    return candidates([10] * count, spread)


def long_samples(rows: int = 10 * MILLION) -> tuple[Task, Task]:
    """Normal samples of 1,000 candidates, whose true values differ by three standard errors."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"c": rng.integers(1000, size=rows)})
    frame["y"] = rng.normal(0, 3 * (1000 / rows) ** 0.5, 1000)[frame["c"]] + rng.normal(size=rows)
    return (
        lambda: frame.zoom.from_samples("y", "c").winner(),
        lambda: frame.groupby("c").y.agg(["mean", "sem"]),
    )


def counts() -> tuple[Task, Task]:
    """Tied rates, beside normal errors."""
    frame = _grouped()
    rates = frame[["group"]].assign(n=1000)
    rates["hits"] = np.random.default_rng(0).binomial(1000, 0.05, len(rates))
    return (
        lambda: rates.zoom.from_counts("hits", "n", by="group").winner(),
        partial(frame.zoom.winner, by="group"),
    )


def fractional() -> tuple[Task, Task]:
    """Degrees of freedom that all differ, beside normal errors."""
    frame = _grouped()
    welch = frame.assign(f=np.random.default_rng(1).uniform(3, 50, len(frame)))
    return partial(welch.zoom.winner, by="group", dof="f"), partial(frame.zoom.winner, by="group")


def trends(rows: int = 721) -> tuple[Task, Task]:
    """40 years of a globe that warms by 0.02 a year at the equator, and more at the poles."""
    rng, years = np.random.default_rng(0), np.arange(1981, 2021)
    slope = 0.02 + 0.04 * np.linspace(-1, 1, rows)[:, None] ** 2
    values = rng.standard_normal((40, rows, 1440)) + slope * years[:, None, None]
    field = xr.DataArray(values, {"year": years}, ["year", "lat", "lon"])
    return lambda: field.zoom.from_trend("year").winner(), partial(field.polyfit, "year", 1)


def forecasts(rows: int, question: str, joint: bool = False) -> tuple[Task, Task]:
    """Five models' scores in 30 years, which share noise as large as their own."""
    rng, dims = np.random.default_rng(0), ["year", "model", "lat", "lon"]
    values = rng.standard_normal((30, 5, rows, 360)) + rng.standard_normal((30, 1, rows, 360))
    scores = xr.DataArray(values + rng.normal(0, 0.3, (5, rows, 360)), dims=dims)
    return (
        lambda: getattr(scores.zoom.from_samples("year", dim="model", joint=joint), question)(),
        lambda: (scores.mean("year"), scores.std("year")),
    )


def metrics(metric: Callable[..., float], rows: int) -> tuple[Task, Task]:
    """Two classifiers' scores, beside one call of the metric for each."""
    rng = np.random.default_rng(0)
    truth = rng.random(rows) < 0.3
    scores = truth + rng.standard_normal((2, rows))
    frame = pd.DataFrame(scores.T)
    return (
        lambda: frame.zoom.from_metric(metric, truth).winner(),
        lambda: [metric(truth, each) for each in scores],
    )


def _line(work: str, beside: str, tasks: tuple[Task, Task], target: float, rounds: int = 5) -> Line:
    return timed(work, tasks[0], beside, tasks[1], target, rounds=rounds)


def ways_in() -> Iterator[Line]:
    """The winner, from other input than normal estimates."""
    work = "`from_samples`, 10 million shuffled rows, 1,000 candidates"
    yield _line(work, "`mean` and `sem` by group", long_samples(), 4)
    yield _line("`from_counts`, rate 0.05 of 1,000", "normal errors", counts(), 5)
    yield _line("`dof=` a column, from 3 to 50", "normal errors", fractional(), 6)
    yield _line("`from_trend`, 721 × 1440 × 40", "`polyfit`", trends(), 3, rounds=3)
    work = "`from_metric(roc_auc_score, …)`, 100,000 rows"
    yield _line(work, "one call for each model", metrics(roc_auc_score, 100_000), 5)
    work = "… `average_precision_score`, 20,000 rows"
    yield _line(work, "one call for each model", metrics(average_precision_score, 20_000), 50)


def clustered(rows: int = 10 * MILLION) -> tuple[Task, Task]:
    """Shuffled samples of 100 candidates in 1,000 clusters, which all of them share."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"c": rng.integers(100, size=rows), "k": rng.integers(1000, size=rows)})
    frame["y"] = rng.normal(size=1000)[frame["k"]] + rng.normal(size=rows)
    return (
        lambda: frame.zoom.from_samples("y", "c", cluster="k").winner(),
        lambda: frame.groupby(["c", "k"]).y.sum(),
    )


def _monthly() -> Iterator[Line]:
    """40 years of months with a seasonal cycle, and an index that the cells follow."""
    rng, months = np.random.default_rng(0), pd.date_range("1981", periods=480, freq="MS")
    index = xr.DataArray(rng.standard_normal(480), {"time": months})
    signal = 3 * np.cos(np.pi * np.arange(480) / 6) + 0.2 * index.to_numpy()
    values = rng.standard_normal((480, 180, 360)) + signal[:, None, None]
    field = xr.DataArray(values, {"time": months}, ["time", "lat", "lon"])
    for name, read in [
        ('`from_trend(season="month")`', partial(field.zoom.from_trend, "time")),
        ("`from_regression`, likewise", partial(field.zoom.from_regression, index, "time")),
        ("`from_correlation`, likewise", partial(field.zoom.from_correlation, index, "time")),
    ]:
        tasks = lambda read=read: read(season="month").winner(), partial(field.polyfit, "time", 1)
        yield _line(f"{name}, 180 × 360 × 480", "`polyfit`", tasks, 3, rounds=3)


def _bounded() -> Iterator[Line]:
    """Tied samples from a beta distribution."""
    rng = np.random.default_rng(0)
    long = pd.DataFrame({"arm": rng.integers(3, size=60_000), "y": rng.beta(2, 5, 60_000)}).zoom
    wide = pd.DataFrame(rng.beta(2, 5, (4000, 20))).zoom

    def lift(**options: object) -> object:
        return long.from_samples("y", "arm", cov="independent", **options).versus(0).winner()

    def shortlist(**options: object) -> object:
        return wide.from_samples(**options).shortlist()

    for work, task in [("a lift on 60,000 rows", lift), ("a shortlist on 4,000 × 20", shortlist)]:
        yield _line(f"`bounds=`, {work}", "no `bounds`", (partial(task, bounds=(0, 1)), task), 30)


def _layouts() -> Iterator[Line]:
    """The same samples with weights, and in a wide frame."""
    rng = np.random.default_rng(0)
    for units, size in [(40, 100_000), (2000, 2000), (200_000, 20)]:
        values = rng.normal(rng.normal(0, 3 / units**0.5, size), 1, (units, size))
        read = partial(xr.DataArray(values, dims=["unit", "arm"]).zoom.from_samples, "unit")
        for work, other, target in [
            ("`weights=`", partial(read, weights=rng.uniform(1, 2, units)), 3),
            ("a wide frame", pd.DataFrame(values).zoom.from_samples, 1.5),
        ]:
            tasks = lambda other=other: other().winner(), lambda read=read: read().winner()
            yield _line(f"{work}, {units:,} units × {size:,}", "the plain array", tasks, target)


def designs() -> Iterator[Line]:
    """Weights, bounds, clusters and seasons."""
    yield from _layouts()
    yield from _bounded()
    work = "`cluster=`, 10 million rows, 100 candidates × 1,000 clusters"
    yield _line(work, "`sum` by both keys", clustered(), 4, rounds=3)
    yield from _monthly()


def dependence() -> Iterator[Line]:
    """Questions that use what is known of the joint distribution."""
    rng = np.random.default_rng(0)
    ranks = partial(candidates([200, 200], 1).zoom.ranks, by="group", cov="independent")
    tasks = ranks, partial(rng.standard_normal, (10_000, 400))
    yield _line('`ranks(cov="independent")`, 2 groups of 200', "4 million normal draws", tasks, 20)
    zoom = candidates([20_000], 1).zoom
    tasks = lambda: zoom.versus(0, cov="independent").winner(), lambda: zoom.versus(0).winner()
    yield _line('`versus(0, cov="independent").winner()`, 20,000 rows', "no `cov`", tasks, 20)
    tied = xr.DataArray(rng.standard_normal((300, 20, 100)), dims=["group", "arm", "unit"])
    read, beside = partial(tied.zoom.from_samples, "unit", dim="arm"), "xarray's `mean` and `std`"

    def plain() -> object:
        return tied.mean("unit"), tied.std("unit")

    work = "paired `shortlist()`, 300 groups × 20 tied × 100 units"
    yield _line(work, beside, (lambda: read().shortlist(), plain), 300, rounds=3)
    tasks = lambda: read(joint=True).winner(method="anchored"), plain
    yield _line('the same data, `joint=True`, `method="anchored"`', beside, tasks, 1500, rounds=3)


def _questions(frame: pd.DataFrame) -> dict[str, Task]:
    zoom = frame.zoom
    return {
        '`winner(method="anchored")`': partial(zoom.winner, by="group", method="anchored"),
        "`shortlist`": partial(zoom.shortlist, by="group"),
        "`ranks`": partial(zoom.ranks, by="group"),
        "`shrink`": partial(zoom.shrink, by="group"),
        "`significant`": partial(zoom.significant, by="group"),
        "`versus(…).winner()`": lambda: zoom.versus(
            ~frame["group"].duplicated(), by="group"
        ).winner(),
    }


def questions() -> Iterator[Line]:
    """Other questions, on many groups."""
    for s, targets in [(3, (15, 15, 100)), (8, (15, 15))]:
        frame = _grouped(spread=s)
        (name, anchored), *others = _questions(frame).items()
        zoom = partial(frame.zoom.winner, by="group")
        yield _line(f"{name}, s = {s}", "zoom", (anchored, zoom), 1.25, rounds=9)
        for (name, task), target in zip(others, targets, strict=False):
            yield _line(f"{name}, s = {s}", "`idxmax`", (task, partial(idxmax, frame)), target)
    zoom = _grouped(_GROUPS // 10).zoom
    tasks = partial(zoom.shortlist, by="group", cov="independent"), partial(zoom.winner, by="group")
    yield _line('`shortlist(cov="independent")`, 10,000 groups', "`winner`", tasks, 30)


def maps() -> Iterator[Line]:
    """The best of five models in each cell."""
    beside = "xarray's `mean` and `std`"
    yield _line("`shortlist_mask()`, 180 × 360", beside, forecasts(180, "shortlist_mask"), 100, 2)
    joint = forecasts(18, "winner_map", joint=True)
    yield _line("`winner_map()` with `joint=True`, 18 × 360", beside, joint, 2000, 2)


def _tenfold() -> Iterator[tuple[str, Task, Task]]:
    large, small = _questions(_grouped()), _questions(_grouped(_GROUPS // 10))
    for name in large:
        yield name, large[name], small[name]
    yield "`shortlist_mask`", *(forecasts(rows, "shortlist_mask")[0] for rows in (180, 18))
    yield "`from_trend(…).winner()`", *(trends(rows)[0] for rows in (720, 72))


def scaling() -> Iterator[Line]:
    """Ten times the input."""
    for name, *tasks in _tenfold():
        yield _line(name, "a tenth", tuple(tasks), 13, rounds=3)


def memory() -> Iterator[Line]:
    """Peak memory, for ten times the input."""
    for name, *tasks in _tenfold():
        large, small = map(peak, tasks)
        yield name, "a tenth", f"{large:.0f} MB", f"{small:.0f} MB", large / small, 10
    group = np.arange(501).repeat([20_000] + [4] * 500)
    values = np.random.default_rng(0).standard_normal((len(group), 100))
    ragged = xr.DataArray(values, {"group": ("unit", group)}, ["unit", "arm"])
    size = peak(lambda: ragged.groupby("group").zoom.from_samples("unit").winner())
    work, own = (
        "`groupby(…).zoom.from_samples`, a group of 20,000 and 500 of 4",
        values.nbytes / 1e6,
    )
    yield work, "the input", f"{size:.0f} MB", f"{own:.0f} MB", size / own, 20
