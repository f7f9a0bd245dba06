"""The study of series in time, with default options: all candidates tied, or one clearly best."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal, stats

from benchmarks.coverage.scoring import DRAWS, Tally, inside, runs_where
from benchmarks.coverage.ways import ALPHA, Ask, Cell, Data, Way, asking

QUESTIONS = ("winner", "shortlist", "ranks", "lift")
_BURN_IN = 200


def score(ask: Ask, theta: np.ndarray, cell: Cell, seed: int) -> Iterator[Tally]:
    """Count the runs in which each answer is right. Candidate 0 is a true best."""
    ask = partial(ask, alpha=ALPHA, rng=seed, draws=DRAWS)
    best = ask("winner")
    right = {"winner": inside(best, theta[best["candidate"]]).sum()}
    right["shortlist"] = (ask("shortlist")["candidate"] == 0).sum()
    ranks = ask("ranks")
    own = theta[ranks["candidate"], None]
    holds = (ranks["rank_lower"] <= 1 + (own < theta).sum(axis=1)) & (
        ranks["rank_upper"] >= (own <= theta).sum(axis=1)
    )
    right["ranks"] = runs_where(ranks, holds).sum()
    lift = ask("winner", versus=(1, False))
    right["lift"] = inside(lift, (theta - theta[1])[lift["candidate"]]).sum()
    for question, count in right.items():
        yield ("zoom", True, question), int(count)


def autoregressive(rng, rho, runs: int, n: int) -> np.ndarray:
    """Return AR(1) series of unit variance along (run, time, candidate), with these ρ."""
    rho = np.asarray(rho, dtype=float)
    noise = rng.standard_normal((runs, n, len(rho)))
    for time in range(1, n):
        noise[:, time] = rho * noise[:, time - 1] + np.sqrt(1 - rho**2) * noise[:, time]
    return noise


def _truth(truth: str, size: int, lead: float) -> np.ndarray:
    return np.where(np.arange(size) == 0, 0.0, -lead * (truth == "one clear"))


def _array(values: np.ndarray, times=None) -> xr.DataArray:
    coords = {} if times is None else {"time": times}
    return xr.DataArray(values, coords, ["run", "time", "candidate"], "y")


def _fitted(noise, truth: str, trend: bool, times=None, block=None, **stated) -> Data:
    """Ask about the means of these series, or about their trends."""
    theta = _truth(truth, noise.shape[2], 50.0)
    if not trend:
        zoom = _array(noise + theta, times).zoom
        return theta, asking(zoom.from_samples("time", dim="candidate", block=block, **stated))
    clock = np.arange(noise.shape[1]) if times is None else times
    if isinstance(times, pd.DatetimeIndex):
        clock = ((times - times[0]).days / 365.25).to_numpy()
    array = _array(noise + theta * clock[:, None], times)
    array = array.coarsen(time=block, boundary="trim").mean() if block else array
    per = 1 / block if block and times is None else None
    return theta, asking(array.zoom.from_trend("time", dim="candidate", per=per, **stated))


def mixed(rng, runs, *, truth, trend, size, some, rho, n=30, shared=0.0) -> Data:
    """The first ``some`` series are AR(1) and the rest white; all may share AR(1) noise."""
    each = np.where(np.arange(size) < some, rho, 0.0)
    common = autoregressive(rng, [rho], runs, n)
    noise = (1 - shared) ** 0.5 * autoregressive(rng, each, runs, n) + shared**0.5 * common
    return _fitted(noise, truth, trend)


def hidden(rng, runs, *, truth, trend, size, some, rho) -> Data:
    """A few series are AR(1), and all share white noise that is five times as large."""
    own = autoregressive(rng, np.where(np.arange(size) >= size - some, rho, 0.0), runs, 30)
    return _fitted(own + 5 * rng.standard_normal((runs, 30, 1)), truth, trend)


def alternate(rng, runs, *, truth, trend) -> Data:
    """Every second sample is missing."""
    noise = autoregressive(rng, [0.85] * 10, runs, 120)
    noise[:, 1::2] = np.nan
    return _fitted(noise, truth, trend)


def uneven(rng, runs, *, truth, trend) -> Data:
    """The times are a random quarter of all, and each series lacks a fifth of those."""
    times = np.sort(rng.choice(320, 80, replace=False))
    noise = autoregressive(rng, [0.9] * 6, runs, 320)[:, times]
    return _fitted(np.where(rng.random(noise.shape) < 0.2, np.nan, noise), truth, trend, times)


def seasonal(rng, runs, *, truth, trend) -> Data:
    """Six years of months, with a cycle five times the noise."""
    dates = pd.date_range("2000", periods=72, freq="MS")
    cycle = 5 * np.cos(2 * np.pi * dates.month.to_numpy() / 12)[:, None] * np.linspace(0.5, 1.5, 10)
    noise = autoregressive(rng, [0.7] * 10, runs, 72) + cycle
    return _fitted(noise, truth, trend, dates, season="month")


def daily(rng, runs, *, truth) -> Data:
    """Shuffled rows of half a year of days, at stations that share most of their weather."""
    theta, dates = _truth(truth, 8, 50.0), pd.date_range("2020", periods=180)
    noise = autoregressive(rng, [0.8], runs, 180) + 0.5 * autoregressive(rng, [0.8] * 8, runs, 180)
    long = _array(theta + noise, dates).to_series().reset_index().sample(frac=1, random_state=rng)
    return theta, asking(long.zoom.from_samples("y", "candidate", unit="time", by="run"))


def overlapping(rng, runs, *, truth) -> Data:
    """Returns over 20 business days, on each day of two years, in a wide frame."""
    theta, dates = _truth(truth, 6, 50.0), pd.bdate_range("2020", periods=500)
    returns = signal.lfilter(np.ones(20), 1, rng.standard_normal((runs, 519, 6)), axis=1)[:, 19:]
    wide = pd.DataFrame((theta + returns).reshape(-1, 6), pd.DatetimeIndex(np.tile(dates, runs)))
    wide["run"] = np.arange(runs).repeat(500)
    return theta, asking(wide.zoom.from_samples(by="run"))


def hits(rng, runs, *, truth, kind, block=None) -> Data:
    """Two forecasts whose hits follow states of their own; or do so on only some days."""
    theta, shape = np.full(2, 0.5), (runs, 300, 2)
    if kind == "thresholded":
        own = autoregressive(rng, [0.9] * 2, runs, 300) > 0
    else:
        own = ((rng.random(shape) < 0.05).cumsum(axis=1) + rng.integers(2, size=(runs, 1, 2))) % 2
    apart = rng.random((runs, 300, 1)) < (1 / 3 if kind == "on some days" else 1)
    values = np.where(apart, own, rng.random((runs, 300, 1)) < 0.5)
    return theta, asking(_array(values).zoom.from_samples("time", dim="candidate", block=block))


def bounded(rng, runs, *, truth) -> Data:
    """Shares that persist."""
    values = stats.norm.cdf(autoregressive(rng, [0.7] * 3, runs, 60))
    zoom = _array(values).zoom
    return np.full(3, 0.5), asking(zoom.from_samples("time", dim="candidate", bounds=(0, 1)))


def indexed(rng, runs, *, truth, correlates) -> Data:
    """No cell depends on the index, and all of them persist."""
    index, zoom = (
        autoregressive(rng, [0.8], 1, 120).ravel(),
        _array(autoregressive(rng, [0.7] * 20, runs, 120)).zoom,
    )
    read = zoom.from_correlation if correlates else zoom.from_regression
    return np.zeros(20), asking(read(index, "time", dim="candidate"))


def slow_noise(rng, kind: str, runs: int, n: int, size: int) -> np.ndarray:
    """Return series along (run, time, candidate) whose autocorrelation is not AR(1)."""
    white = rng.standard_normal((runs, n + _BURN_IN, size))
    if kind == "long memory":
        # Fractional Gaussian noise with a Hurst exponent of 0.8.
        powers = np.abs(np.arange(-1, n + 1)) ** 1.6
        covariance = (np.diff(powers, 2) / 2)[np.abs(np.arange(n)[:, None] - np.arange(n))]
        return np.linalg.cholesky(covariance) @ white[:, :n]
    if kind == "oscillation":
        # A damped cycle of 48 steps.
        feedback = [1, -2 * 0.95 * np.cos(2 * np.pi / 48), 0.95**2]
        cycle = signal.lfilter([1], feedback, white, axis=1)[:, _BURN_IN:]
        return cycle / cycle.std() + 0.5 * rng.standard_normal(cycle.shape)
    if kind == "random walk":
        return white[:, :n].cumsum(axis=1)
    quick, slow = {"masked": (0, 0.9), "drift": (0, 0.95), "two scales": (0.7, 0.99)}[kind]
    quick, slow = (autoregressive(rng, [rho] * size, runs, n) for rho in (quick, slow))
    return quick + 0.5 * slow


def other(rng, runs, *, truth, trend, kind, block=None, n=480, size=6, shared=0, gaps="") -> Data:
    """Series with slow variability, which may share white noise or lack some samples."""
    noise = slow_noise(rng, kind, runs, n, size) + shared * rng.standard_normal((runs, n, 1))
    time, place = np.arange(n)[:, None], rng.uniform(0, n / 2, size)
    absent = {
        "": False,
        "scattered": rng.random((n, size)) < 0.2,
        "late starts": time < place,
        "holes": (place < time) & (time < place + n / 3),
    }[gaps]
    return _fitted(np.where(absent, np.nan, noise), truth, trend, block=block)


def unequal(rng, runs, *, truth, kind, size=20, n=120, serial="auto") -> Data:
    """Slopes and correlations of 0, whose noise is larger at some values of x."""
    x, noise = rng.standard_normal(n), rng.standard_normal((runs, n, size))
    if kind == "two periods":
        x = np.where(np.arange(n) < n // 4, 0.0, 1.0)
        spread = 2 - x
    elif kind == "volatility":
        spread = np.exp(0.6 * autoregressive(rng, [0.9], 1, n).ravel())
        x *= spread
    else:
        spread = np.abs(x)
    zoom = _array(spread[:, None] * noise).zoom
    read = zoom.from_correlation if kind == "volatility" else zoom.from_regression
    return np.zeros(size), asking(read(x, "time", dim="candidate", serial=serial))


def periods(rng, runs, *, truth, kind) -> Data:
    """The change from the first third of 480 samples to the last, under slow variability."""
    x = np.repeat([0, np.nan, 1], 160)
    zoom = _array(slow_noise(rng, kind, runs, 480, 20)).zoom
    return np.zeros(20), asking(zoom.from_regression(x, "time", dim="candidate"))


_tied = partial(Way, truths=("all tied",))
_BOTH = {"trend": (False, True)}


def _mixed(title: str, crossed=None, **settings) -> Way:
    return _tied(title, partial(mixed, **settings), _BOTH | (crossed or {}))


def _other(title: str, kind: str, crossed=None, assumed=True, **settings) -> Way:
    make = partial(other, kind=kind, **settings)
    return Way(
        title, make, _BOTH | (crossed or {}), assumed=assumed, truths=("all tied", "one clear")
    )


def _slow(title: str, kind: str, crossed=None, **settings) -> Way:
    return _tied(title, partial(other, kind=kind, size=20, **settings), _BOTH | (crossed or {}))


WAYS = {
    "sea": _mixed("20 of 200 at ρ = 0.6, n = 30", size=200, some=20, rho=0.6),
    "some": _mixed("5 of 50 at 0.7", size=50, some=5, rho=0.7),
    "all": _mixed("all 20 at 0.8", size=20, some=20, rho=0.8),
    "together": _mixed(
        "… correlated 0.9, 0.99", {"shared": (0.9, 0.99)}, size=20, some=20, rho=0.8
    ),
    "hidden": _tied(
        "3 or 10 of 20 at 0.8, under shared white noise",
        partial(hidden, size=20, rho=0.8),
        _BOTH | {"some": (3, 10)},
    ),
    "three": _mixed("3 at 0.8", size=3, some=3, rho=0.8),
    "few": _mixed(
        "3 or 6 at 0.5 or 0.8, n = 60", {"size": (3, 6), "rho": (0.5, 0.8)}, some=6, n=60
    ),
    "white": _mixed("white, n = 16 or 30", {"n": (16, 30)}, size=20, some=0, rho=0),
    "alternate": _tied("every second sample NaN, ρ = 0.85", alternate, _BOTH),
    "uneven": _tied("uneven steps and gaps", uneven, _BOTH),
    "seasonal": _tied('`season="month"`, 6 years', seasonal, _BOTH),
    "daily": _tied("days in a long frame", daily, {}),
    "overlapping": _tied("overlapping returns in a wide frame", overlapping, {}),
    "hits": _tied("0/1 hits that persist", hits, {"kind": ("Markov", "thresholded")}),
    "bounded": _tied("`bounds=(0, 1)`", bounded, {}),
    "index": _tied(
        "slopes on, and correlations with, an index", indexed, {"correlates": (False, True)}
    ),
    "scales": _slow("20 of AR(0.7) + 0.5 · AR(0.99), n = 480", "two scales"),
    "scales shared": _slow("… under shared white noise", "two scales", shared=3),
    "scales gappy": _slow(
        "… with gaps, late starts or holes",
        "two scales",
        {"gaps": ("scattered", "late starts", "holes")},
    ),
    "drift": _slow("20 of AR(0.95) under white noise", "drift"),
    "memory": _slow("20 with long memory, H = 0.8", "long memory"),
    "oscillation": _other("6 with a damped cycle of 48 steps", "oscillation"),
    "masked": _other("6 of AR(0.9) under white noise", "masked"),
    "masked blocks": _other("… in means of 24", "masked", block=24),
    "some days": _tied(
        "0/1 hits that persist on a third of the days",
        partial(hits, kind="on some days"),
        {"block": (None, 20)},
    ),
    "unequal": _tied(
        "regressions and correlations with unequal variances",
        unequal,
        {"kind": ("grows with x", "two periods", "volatility"), "serial": ("auto", False)},
    ),
    "periods": _tied(
        "two periods under slow variability", periods, {"kind": ("two scales", "long memory")}
    ),
    "lone": Way(
        "one clear winner of 2 at 0.8, n = 30",
        partial(mixed, size=2, some=2, rho=0.8),
        _BOTH,
        assumed=False,
        truths=("one clear",),
    ),
    "few hidden": _tied(
        "3 of 10 at 0.9, n = 30, under shared white noise",
        partial(hidden, size=10, some=3, rho=0.9),
        _BOTH,
        assumed=False,
    ),
    "few scales": _other("2 of AR(0.7) + 0.5 · AR(0.99)", "two scales", assumed=False, size=2),
    "long": _other("6 with long memory", "long memory", assumed=False),
    "long blocks": _other("… in means of 48", "long memory", assumed=False, block=48),
    "walk": _other("20 random walks", "random walk", assumed=False, size=20),
}
