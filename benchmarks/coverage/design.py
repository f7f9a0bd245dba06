"""The study of stated designs: clusters, weights, strata, covariates, few replicates and looks."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal, stats

from benchmarks.coverage import ways
from benchmarks.coverage.scoring import DRAWS, Tally, inside, runs_where
from benchmarks.coverage.ways import ALPHA, Ask, Cell, Data, Way

QUESTIONS = ("winner", "anchored", "all values", "shortlist", "best lift", "all lifts")
#: The tasks of each repository in SWE-bench Verified.
REPOSITORIES = (231, 75, 44, 34, 32, 22, 22, 19, 10, 8, 2, 1)
_SIZE = 10
# The differences of more tied candidates than this take too long for a study.
_MOST_COMPARED = 100


def score(ask: Ask, theta: np.ndarray, cell: Cell, seed: int) -> Iterator[Tally]:
    """Count the runs in which an answer is right, at every look if there are several."""
    looks = cell.settings.get("looks", 1)
    ask = partial(ask, alpha=ALPHA, rng=seed, draws=DRAWS * looks, looks=looks)
    asked = []
    # A mean over the easy questions does not estimate the mean over all. Only differences do.
    if cell.settings.get("lacks") != "hardest":
        asked += [
            ("winner", ask("winner"), theta),
            ("anchored", ask("winner", method="anchored"), theta),
            ("all values", ask("near_winners", method="simultaneous"), theta),
        ]
    compared = len(theta) <= _MOST_COMPARED
    if compared and "overlap" not in cell.settings:
        lifts = partial(ask, versus=(1, False))
        asked += [
            ("best lift", lifts("winner"), theta - theta[1]),
            ("all lifts", lifts("near_winners", method="simultaneous"), theta - theta[1]),
        ]
    for name, frame, truth in asked:
        right = runs_where(frame, inside(frame, truth[frame["candidate"]]))
        yield ("design", True, name), int(right.sum())
    if not compared:
        return
    # Candidate 0 is always a true best.
    listed = ask("shortlist").query("candidate == 0")
    yield ("design", True, "shortlist"), int((np.bincount(listed["run"]) == looks).sum())


def uneven(clusters: int, divisor: float = 4) -> np.ndarray:
    """Return the cluster of each row, for sizes that are spread as the repositories' are."""
    places = np.linspace(0, len(REPOSITORIES) - 1, clusters)
    sizes = np.interp(places, np.arange(len(REPOSITORIES)), REPOSITORIES) / divisor
    return np.arange(clusters).repeat(np.ceil(sizes).astype(int))


def as_frame(**columns: np.ndarray) -> pd.DataFrame:
    """Return arrays that broadcast to (run, row, candidate) as a long frame."""
    arrays = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    run, row, candidate = (each.ravel() for each in np.indices(arrays["y"].shape))
    flat = {name: values.ravel() for name, values in arrays.items()}
    return pd.DataFrame({"run": run, "row": row, "candidate": candidate, **flat})


def _asking(frame: pd.DataFrame, **stated: object) -> Ask:
    return ways.asking(frame.zoom.from_samples("y", "candidate", by="run", **stated))


def _behind(truth: str, gap: float, size: int = _SIZE) -> np.ndarray:
    return -gap * (truth != "all tied") * (np.arange(size) > 0)


def pupils(rng, runs, *, truth, clusters, icc) -> Data:
    """Each school has classes of its own."""
    of, theta = uneven(clusters), _behind(truth, 30)
    y = icc**0.5 * rng.standard_normal((runs, clusters, _SIZE))[:, of]
    y += theta + (1 - icc) ** 0.5 * rng.standard_normal(y.shape)
    frame = as_frame(y=y, cluster=of[:, None] * _SIZE + np.arange(_SIZE))
    return theta, _asking(frame, cluster="cluster", cov="independent")


def answers(rng, runs, *, truth, clusters, layout) -> Data:
    """Right or wrong answers to shared questions, each asked ten times or lying in a passage."""
    of = np.arange(clusters).repeat(10) if layout == "repeats" else uneven(clusters)
    theta = 0.7 + _behind(truth, 0.4)
    skill = (0.2**0.5 * rng.standard_normal((runs, clusters, 1))) + (
        0.2**0.5 * rng.standard_normal((runs, clusters, _SIZE))
    )
    luck = skill[:, of] + 0.6**0.5 * rng.standard_normal((runs, len(of), _SIZE))
    array = xr.DataArray(luck < stats.norm.ppf(theta), dims=["run", "unit", "candidate"])
    return theta, ways.asking(array.zoom.from_samples("unit", dim="candidate", cluster=of))


def sessions(rng, runs, *, truth, users, adjusted) -> Data:
    """Clicks per session, for users who differ in how often they come and click."""
    shape, theta = (runs, users, 4), 1 + _behind(truth, 0.6, 4)
    visits, habit = 1 + rng.poisson(rng.lognormal(1, 1, shape)), rng.gamma(2, 0.5, shape)
    frame = as_frame(
        y=rng.poisson(visits * habit * theta), n=visits, before=rng.poisson(visits * habit)
    )
    covariates = "before" if adjusted else None
    return theta, _asking(frame, denominator="n", covariates=covariates, cov="independent")


def before_and_after(rng, runs, *, truth, users, correlation) -> Data:
    """A normal outcome, and its value before randomisation."""
    theta, (x, noise) = _behind(truth, 10, 3), rng.standard_normal((2, runs, users, 3))
    frame = as_frame(y=theta + correlation * x + (1 - correlation**2) ** 0.5 * noise, x=x)
    return theta, _asking(frame, covariates="x", cov="independent")


def survey(rng, runs, *, truth, people, outcome) -> Data:
    """Lognormal weights that are related to the outcome, so that the plain mean is biased."""
    z, noise = rng.standard_normal((2, runs, people, _SIZE))
    # Under the weights exp(z), z has the mean 1, so this is standard normal.
    latent = 0.4 * (z - 1) + 0.84**0.5 * noise
    theta = 0.4 + _behind(truth, 0.3)
    y = {
        "yes or no": latent < stats.norm.ppf(theta),
        "income": theta * np.exp(0.5 * latent - 0.125),
    }[outcome]
    return theta, _asking(as_frame(y=y * 1.0, w=np.exp(z)), weights="w", cov="independent")


def skipped(rng, runs, *, truth, questions, lacks, stated) -> Data:
    """Weighted questions, of which the control lacks a fifth. All scores move with their ease."""
    theta, ease = _behind(truth, 1, 4), rng.standard_normal((runs, questions, 1))
    y = theta + 2 * ease + rng.standard_normal((runs, questions, 4))
    order = ease if lacks == "hardest" else rng.random(ease.shape)
    y[..., 1:2][order < np.quantile(order, 0.2, axis=1, keepdims=True)] = np.nan
    frame = as_frame(y=y, w=rng.lognormal(0, 0.5, ease.shape), c=np.arange(questions)[:, None] // 3)
    cluster = "c" if stated == "and clusters" else None
    return theta, _asking(frame, unit="row", weights="w", cluster=cluster)


def benchmark(rng, runs, *, truth, tasks, seeds, outcome) -> Data:
    """Fixed tasks that differ in level and in noise. ``seeds`` are the fewest and the most runs."""
    task = np.arange(tasks).repeat(np.rint(np.geomspace(*seeds, tasks)).astype(int))
    level = rng.uniform(0.3, 0.9, tasks)
    theta = _behind(truth, 0.25, 5)
    mean = level[task, None] + theta
    if outcome == "yes or no":
        y = 1.0 * (rng.random((runs, *mean.shape)) < mean)
    else:
        noise = rng.standard_normal((runs, *mean.shape)) + rng.standard_normal((runs, len(task), 1))
        y = mean + rng.lognormal(-2.5, 0.5, tasks)[task, None] * noise
    frame = as_frame(y=y, task=task[:, None])
    return level.mean() + theta, _asking(frame, unit="row", strata="task", average="macro")


def ensemble(rng, runs, *, truth, members, weather) -> Data:
    """60 years of members, each with AR(1) noise of its own and some that all share."""
    theta, noise = _behind(truth, 3, 5), rng.standard_normal((runs, 160, members + 1, 5))
    noise = signal.lfilter([1], [1, -0.5], noise, axis=1)[:, 100:]
    y = theta + noise[:, :, 1:] + weather * noise[:, :, :1]
    array = xr.DataArray(y, dims=["run", "year", "member", "candidate"])
    return theta, ways.asking(array.zoom.from_samples(["year", "member"], dim="candidate"))


def subgroups(rng, runs, *, truth, patients, overlap) -> Data:
    """A trial's lift in eight subgroups, which part the patients or overlap."""
    arm, theta = np.arange(patients) % 2, _behind(truth, 0 if overlap else 5, 8)
    member = rng.random((patients, 8)) < 0.5
    if not overlap:
        member = (np.arange(patients) // 2 % 8)[:, None] == np.arange(8)
    y = rng.standard_normal((runs, patients, 1)) + theta * arm[:, None]
    frame = as_frame(y=np.where(member, y, np.nan), arm=arm[:, None]).dropna()
    arms = frame.zoom.from_samples("y", "arm", by=["run", "candidate"], cov="independent")
    return theta, ways.asking(arms.versus({"arm": 0}).ungroup("candidate"))


def daily(rng, runs, *, truth, looks) -> Data:
    """Two arms' conversions, as they add up from day to day."""
    theta, days = 0.1 + _behind(truth, 0.05, 2), np.arange(1, looks + 1)[:, None]
    frame = as_frame(y=rng.binomial(500, theta, (runs, looks, 2)).cumsum(axis=1), n=500 * days)
    return theta, ways.asking(
        frame.zoom.from_counts("y", "n", by=["run", "row"], cov="independent")
    )


def replicates(rng, runs, *, truth, size, deviations, shared, equal_var) -> Data:
    """Three replicates. ``shared`` is the deviation of a seed's effect; None for no seeds."""
    # The variances are exchangeable, so each run has its own.
    chance = rng.random((runs, 1, size))
    sd = {
        "equal": 1.0,
        "lognormal": np.exp(stats.norm.ppf(chance) / 2),
        "2% thrice": np.where(chance < 0.02, 3.0, 1.0),
    }[deviations]
    theta = _behind(truth, 300, size)
    samples = theta + sd * rng.standard_normal((runs, 3, size))
    samples += (shared or 0) * rng.standard_normal((runs, 3, 1))
    cov = "independent" if shared is None else None
    return theta, ways.as_array(samples, cov=cov, equal_var=equal_var)


_way = partial(Way, truths=("all tied", "one clear"))
_CLUSTERS, _SEEDS = (4, 12, 50), {"size": (20,), "shared": (None, 0, 1, 5)}
WAYS = {
    "pupils": _way("pupils in classes", pupils, {"clusters": _CLUSTERS, "icc": (0.05, 0.5)}),
    "answers": _way(
        "repeated answers; questions in passages",
        answers,
        {"clusters": _CLUSTERS, "layout": ("repeats", "passages")},
    ),
    "sessions": _way(
        "clicks per session, by user", sessions, {"users": (100, 500), "adjusted": (False, True)}
    ),
    "covariates": _way(
        "a covariate", before_and_after, {"users": (8, 100), "correlation": (0.3, 0.9)}
    ),
    "survey": _way(
        "a weighted survey", survey, {"people": (100, 400), "outcome": ("yes or no", "income")}
    ),
    "skipped": _way(
        "weighted questions, a fifth missing",
        skipped,
        {"questions": (15, 40, 200), "lacks": ("hardest", "any"), "stated": ("", "and clusters")},
    ),
    "macro": _way(
        "a macro average of 2 to 100 runs a task",
        benchmark,
        {
            "tasks": (3, 20),
            "seeds": ((3, 3), (10, 10), (40, 40), (3, 40), (2, 100)),
            "outcome": ("score", "yes or no"),
        },
    ),
    "ensemble": _way("years × members", ensemble, {"members": (3, 10), "weather": (0, 1)}),
    "subgroups": _way(
        "the subgroup that benefits most", subgroups, {"patients": (160,), "overlap": (False, True)}
    ),
    "looks": _way("a look every day", daily, {"looks": (21,)}),
    "pooled": _way(
        "3 seeds, `equal_var=True`",
        partial(replicates, equal_var=True, deviations="equal"),
        _SEEDS,
    ),
    "moderated": _way(
        '3 seeds, `equal_var="moderated"`',
        partial(replicates, equal_var="moderated"),
        _SEEDS | {"deviations": ("equal", "lognormal")},
    ),
    "genes": _way(
        '3 pairs of 2,000 genes, `"moderated"`',
        partial(replicates, equal_var="moderated", size=2000, shared=None),
        {"deviations": ("lognormal",)},
        truths=("all tied",),
    ),
    "noisy genes": _way(
        "… of which 2% are three times as noisy",
        partial(replicates, equal_var="moderated", size=2000, shared=None),
        {"deviations": ("2% thrice",)},
        truths=("all tied",),
        assumed=False,
    ),
}
