"""Simulated data for each way in. Every run is a group, so a batch of runs is one call."""

from __future__ import annotations

import itertools
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import pdzoom

ALPHA, SIZE = 0.1, 20
TRUTHS = ("all tied", "three tied", "one clear", "near 4 radii")
ERRORS = ("equal", "hundredfold")
DEPENDENCE = ("0", "0.9", "rank 2")
REPLICATES = (4, 10, 30)
BOTH = ("zoom", "anchored")

# Puts the question of this name. Its rows have "run" and, but for best_value, "candidate". With
# versus=(control, relative), it is put to the lifts over the candidate of that number.
Ask = Callable[..., pd.DataFrame]
Data = tuple[np.ndarray, Ask]


def errors(kind: str, size: int = SIZE) -> np.ndarray:
    """Return standard errors. If unequal, the first three are middling, smallest and largest."""
    if kind == "equal":
        return np.ones(size)
    spread = np.geomspace(0.1, 10, size)
    first = [size // 2, 0, size - 1]
    return np.append(spread[first], np.delete(spread, first))


def true_values(truth: str, se: np.ndarray, dof: float = np.inf) -> np.ndarray:
    """Return true values whose best is 0, with gaps measured in simultaneous radii."""
    size = len(se)
    radii = {
        "all tied": np.zeros(size),
        "three tied": np.where(np.arange(size) < 3, 0.0, 8.0),
        "close": np.where(np.arange(size) < 1, 0.0, 0.2),
        "one clear": np.where(np.arange(size) < 1, 0.0, 30.0),
        "near 4 radii": np.append(0, np.linspace(3.5, 4.5, size - 1)),
    }[truth]
    return -radii * stats.t.isf(ALPHA / 2 / size, min(dof, 1e9)) * (se + se[0]) / 2


def factor(dependence: str, size: int = SIZE) -> np.ndarray:
    """Return F such that F Fᵀ is the correlation matrix."""
    if dependence == "rank 2":
        angles = np.linspace(0, 3, size)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    shared = float(dependence)
    return np.column_stack([np.full(size, shared**0.5), (1 - shared) ** 0.5 * np.eye(size)])


def gaussian(rng: np.random.Generator, dependence: str, *shape: int) -> np.ndarray:
    """Return standard normal errors, with the candidates along a last axis."""
    mixing = factor(dependence)
    return rng.standard_normal((*shape, mixing.shape[1])) @ mixing.T


def tidy(**columns: np.ndarray) -> pd.DataFrame:
    """Return arrays that broadcast to (run, candidate) as a frame, indexed by the candidate."""
    arrays = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    run, candidate = (each.ravel() for each in np.indices(next(iter(arrays.values())).shape))
    flat = {name: values.ravel() for name, values in arrays.items()}
    return pd.DataFrame({"run": run, "candidate": candidate, **flat}, index=candidate)


def asking(target: Any, **described: Any) -> Ask:
    """Return a function that puts questions to an accessor or to candidates."""

    def ask(question: str, versus: tuple[Any, bool] | None = None, **options: Any) -> pd.DataFrame:
        if versus is None:
            return getattr(target, question)(**described, **options)
        return getattr(target.versus(*versus, **described), question)(**options)

    return ask


def known(rng, runs, *, truth, error, dependence="0", cov=None) -> Data:
    """Normal errors of known size."""
    se = errors(error)
    theta = true_values(truth, se)
    frame = tidy(estimate=theta + se * gaussian(rng, dependence, runs), se=se)
    if cov == "matrix":
        scaled = se[:, None] * factor(dependence)
        cov = pd.DataFrame(scaled @ scaled.T)
    return theta, asking(frame.zoom, by="run", cov=cov)


def hardest(rng, runs, *, truth, error, k) -> Data:
    """Normal errors that all fall into their lowest α/2k together, and rise one at a time."""
    se, level = errors(error), ALPHA / 2 / k
    theta, shared = true_values(truth, se), rng.random((runs, 1))
    turns = level + (1 - level) * (((shared - level) / (1 - level) + np.arange(SIZE) / SIZE) % 1)
    noise = stats.norm.ppf(np.where(shared < level, shared, turns))
    return theta, asking(tidy(estimate=theta + se * noise, se=se).zoom, by="run")


def estimated(rng, runs, *, truth, error, n) -> Data:
    """Normal errors whose size was estimated, given as ordinary t intervals."""
    se = errors(error)
    theta = true_values(truth, se, n - 1)
    x = theta + se * gaussian(rng, "0", runs)
    half = se * np.sqrt(rng.chisquare(n - 1, x.shape) / (n - 1)) * stats.t.isf(0.025, n - 1)
    frame = tidy(estimate=x, low=x - half, high=x + half)
    return theta, asking(frame.zoom, by="run", ci=("low", "high"), dof=n - 1)


def other_tails(rng, runs, *, truth, error, tail) -> Data:
    """Errors that are not normal, with a tail that bounds them, through plain arrays."""
    se, shape = errors(error), (runs, SIZE)
    theta = true_values(truth, se)
    noise, stated = {
        "subgaussian": (rng.choice([-1.0, 1.0], shape), "subgaussian"),
        "chebyshev": (rng.exponential(size=shape) - 1, "chebyshev"),
        "laplace": (rng.laplace(size=shape), stats.laplace()),
    }[tail]
    ask = asking(pdzoom.from_arrays(theta + se * noise, variance=se**2, axis=1, tail=stated))
    names = {"dim_0": "run", "dim_1": "candidate"}
    return theta, lambda question, **options: ask(question, **options).rename(columns=names)


def ratios(rng, runs, *, truth, error) -> Data:
    """Estimates whose logarithm is normal."""
    se = errors(error) / 20
    theta = true_values(truth, se)
    frame = tidy(estimate=np.exp(theta + se * gaussian(rng, "0", runs)), se=se)
    return np.exp(theta), asking(frame.groupby("run").zoom, scale="log")


def as_long(samples: np.ndarray, **stated: Any) -> Ask:
    """Pass samples along (run, unit, candidate) as a frame with one in each row."""
    run, unit, candidate = (each.ravel() for each in np.indices(samples.shape))
    frame = pd.DataFrame({"run": run, "unit": unit, "candidate": candidate, "y": samples.ravel()})
    return asking(frame.zoom.from_samples("y", "candidate", by="run", unit="unit", **stated))


def as_wide(samples: np.ndarray, **stated: Any) -> Ask:
    """Pass them as a frame with a column for each candidate."""
    frame = pd.DataFrame(samples.reshape(-1, samples.shape[2]))
    frame["run"] = np.arange(len(samples)).repeat(samples.shape[1])
    return asking(frame.zoom.from_samples(by="run", **stated))


def as_array(samples: np.ndarray, **stated: Any) -> Ask:
    """Pass them as a DataArray."""
    array = xr.DataArray(samples, dims=["run", "unit", "candidate"])
    return asking(array.zoom.from_samples("unit", dim="candidate", **stated))


def normal_samples(rng, runs, *, truth, error, dependence, n, joint=False, gaps=False) -> Data:
    """Normal replicates. The three layouts take turns."""
    se = errors(error)
    theta = true_values(truth, se, n - 1)
    samples = theta + se * n**0.5 * gaussian(rng, dependence, runs, n)
    if gaps:
        samples[:, n // 3 :, ::3] = np.nan
    return theta, (as_long, as_wide, as_array)[[*TRUTHS, "close"].index(truth) % 3](
        samples, joint=joint
    )


def few_joint(rng, runs, *, truth, error, dependence, n, size) -> Data:
    """Small groups of paired samples, which need no draws of the errors."""
    se = errors(error)[:size]
    theta = true_values(truth, se, n - 1)
    ask = as_array(theta + se * n**0.5 * gaussian(rng, dependence, runs, n)[..., :size], joint=True)
    return theta, lambda question, **options: ask(question, **options | {"draws": None})


def rates(truth: str, rate: float, trials: np.ndarray) -> np.ndarray:
    """Return true rates whose best is this one."""
    angles = np.arcsin(rate**0.5) + true_values(truth, 0.5 / np.sqrt(trials))
    return np.sin(np.maximum(angles, 0)) ** 2


def bounded_samples(rng, runs, *, truth, rate, n) -> Data:
    """Samples in [0, 1] that are nearly all at its ends, and so as skewed as can be."""
    theta = np.maximum(rates(truth, rate, np.full(SIZE, n)), 1e-4)
    samples = rng.beta(0.1 * theta, 0.1 * (1 - theta), (runs, n, SIZE))
    return theta, as_array(samples, bounds=(0, 1))


def counts(rng, runs, *, truth, rate, trials, cov=None) -> Data:
    """Successes out of trials."""
    total = (200 * errors("hundredfold")).round() if trials == "20 to 2,000" else trials
    total = np.broadcast_to(total, SIZE).astype(int)
    theta = rates(truth, rate, total)
    frame = tidy(hits=rng.binomial(total, theta, (runs, SIZE)), total=total)
    return theta, asking(frame.zoom.from_counts("hits", "total", by="run", cov=cov))


def events(rng, runs, *, truth, expected, cov=None) -> Data:
    """Poisson counts. The best rate is 1, so its exposure is its expected count."""
    mixed = 0.2 * (10 * errors("hundredfold")) ** (np.log(2500) / np.log(100))
    exposure = mixed if expected == "0.2 to 500" else np.full(SIZE, expected)
    theta = np.maximum(1 + true_values(truth, 0.5 / np.sqrt(exposure)), 0) ** 2
    frame = tidy(hits=rng.poisson(theta * exposure, (runs, SIZE)), exposure=exposure)
    return theta, asking(frame.zoom.from_counts("hits", exposure="exposure", by="run", cov=cov))


def regression(rng, runs, *, truth, design) -> Data:
    """Six coefficients of a linear model. Each run has its own fit."""
    import statsmodels.api as sm

    rows, dependence, error, robust = {
        "4 degrees, collinear": (11, "0.9", "hundredfold", False),
        "HC3, 200 rows": (200, "0.9", "equal", True),
    }[design]
    mixing = factor(dependence, 6)
    exog = np.random.default_rng(0).standard_normal((rows, 7)) @ mixing.T / errors(error, 6)
    spread = 0.5 + np.abs(exog[:, 0]) if robust else np.ones(rows)
    full = sm.add_constant(exog)
    theta = true_values(truth, np.linalg.norm(np.linalg.pinv(full) * spread, axis=1)[1:], rows - 7)
    how = {"cov_type": "HC3", "use_t": True} if robust else {}
    fits = [
        pdzoom.from_model(sm.OLS(exog @ theta + spread * noise, full).fit(**how))
        for noise in rng.standard_normal((runs, rows))
    ]

    def ask(question: str, versus: tuple[int, bool] | None = None, **options: Any) -> pd.DataFrame:
        term = versus and (f"x{versus[0] + 1}", versus[1])
        frames = dict(enumerate(asking(fit)(question, term, **options) for fit in fits))
        return pd.concat(frames, names=["run", "candidate"]).reset_index()

    return theta, ask


@dataclass(frozen=True)
class Cell:
    """One way in, under one truth."""

    way: str
    make: Callable[..., Data]
    settings: dict[str, Any]
    methods: tuple[str, ...]
    #: Whether the data meet the assumptions that were stated.
    assumed: bool
    ratios: bool

    @property
    def seed(self) -> int:
        """A seed that follows from what the cell is."""
        return zlib.crc32(f"{self.way} {self.settings}".encode())


@dataclass(frozen=True)
class Way:
    """A way in, and the settings that are crossed with the truths."""

    title: str
    make: Callable[..., Data]
    crossed: dict[str, Any]
    methods: tuple[str, ...] = (*BOTH, "stepdown", "simultaneous", "local")
    assumed: bool = True
    truths: tuple[str, ...] = TRUTHS
    #: Take every other cell, as on a chequerboard. All pairs of settings still meet.
    halved: bool = False
    #: Whether the control is surely positive, and whether differences would repeat another way.
    ratios: bool = False
    levels_only: bool = False

    def cells(self) -> Iterator[Cell]:
        """Yield the combinations."""
        crossed = {"truth": self.truths, **self.crossed}
        for numbered in itertools.product(*map(enumerate, crossed.values())):
            places, values = zip(*numbered, strict=True)
            if self.halved and sum(places) % 2:
                continue
            settings = dict(zip(crossed, values, strict=True))
            methods = self.methods
            if "sos" in methods and settings["error"] != "equal":
                methods = tuple(name for name in methods if name not in ("sos", "fuentes"))
            yield Cell(self.title, self.make, settings, methods, self.assumed, self.ratios)


_GAUSSIAN = (*BOTH, "simultaneous", "local", "conditional", "hybrid", "zoom_hybrid", "pairwise")
_SAMPLED = {"error": ERRORS, "dependence": DEPENDENCE, "n": REPLICATES}
_RATES = (0.01, 0.5, 0.95)

WAYS = {
    "union": Way("`se`, any dependence", known, {"error": ERRORS, "dependence": DEPENDENCE}),
    "hardest": Way(
        "… the hardest", hardest, {"error": ERRORS, "k": (1, 3)}, BOTH, levels_only=True
    ),
    "independent": Way(
        '`cov="independent"`',
        partial(known, cov="independent"),
        {"error": ERRORS},
        (*_GAUSSIAN, "stepdown", "sos", "fuentes"),
    ),
    "matrix": Way(
        "`cov=` a matrix",
        partial(known, cov="matrix"),
        {"error": ERRORS, "dependence": DEPENDENCE[1:]},
        _GAUSSIAN,
    ),
    "dof": Way("`ci` and `dof`", estimated, {"error": ERRORS, "n": REPLICATES}),
    "tail": Way(
        "`variance` and `tail`",
        other_tails,
        {"error": ERRORS, "tail": ("subgaussian", "chebyshev", "laplace")},
    ),
    "scale": Way('`scale="log"`', ratios, {"error": ERRORS}),
    "samples": Way("`from_samples`", normal_samples, _SAMPLED),
    "joint": Way(
        "… with `joint=True`", partial(normal_samples, joint=True), _SAMPLED, BOTH, halved=True
    ),
    "unbalanced": Way(
        "… and unbalanced",
        partial(normal_samples, joint=True, gaps=True, error="equal", dependence="0.9", n=12),
        {},
        BOTH,
        levels_only=True,
    ),
    "small joint": Way(
        "… and 2 to 8 candidates",
        few_joint,
        {"error": ERRORS, "dependence": ("0.9", "rank 2"), "n": (20,), "size": (2, 5, 8)},
        ("zoom",),
        halved=True,
        levels_only=True,
    ),
    "bounds": Way("… with `bounds`", bounded_samples, {"rate": _RATES, "n": REPLICATES}),
    "counts": Way(
        "`from_counts`",
        counts,
        {"rate": _RATES, "trials": (20, 200, 2000, "20 to 2,000"), "cov": (None, "independent")},
    ),
    "poisson": Way(
        "… with `exposure`",
        events,
        {"expected": (0.2, 2, 20, 500, "0.2 to 500"), "cov": (None, "independent")},
    ),
    "model": Way(
        "`from_model`",
        regression,
        {"design": ("4 degrees, collinear", "HC3, 200 rows")},
        BOTH,
    ),
}
