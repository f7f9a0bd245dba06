"""Measure the coverage of every way in, or of those named. ``--write`` updates the docs."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import pandas as pd

from benchmarks.common import DOCS, publish, table
from benchmarks.coverage import (
    anchored,
    design,
    differences,
    large_samples,
    metrics,
    samples,
    scoring,
    series,
    shapes,
    shortfalls,
    significance,
    ways,
)
from benchmarks.coverage.scoring import Scorer, floor, measure

RESULTS = DOCS.parent / "build" / "coverage"
PAGE = "coverage.md"


def lowest(results: pd.DataFrame, keys: list[str], questions: list[str]) -> str:
    """Tabulate the lowest coverage over the cells and both tests."""
    rows = []
    for key, part in results.groupby(keys, sort=False):
        naive = part["method"] == "naive"
        least = part[~naive].groupby("question")["coverage"].min()
        least["naive"] = part.loc[naive, "coverage"].min()
        figures = least.reindex(questions).map("{:.3f}".format).replace("nan", "")
        rows.append([*key, part["cell"].nunique(), *figures])
    header = ["input" if key == "way" else key for key in keys]
    return table([*header, "cells", *questions], rows)


def of_values(results: pd.DataFrame) -> dict[str, str]:
    """Tabulate by way in and by method."""
    zoom, questions = results[results["method"].isin(["zoom", "naive"])], list(scoring.QUESTIONS)
    return {
        "ways": lowest(zoom, ["way"], ["naive", *questions]),
        "anchored ways": lowest(
            results[results["method"] == "anchored"], ["way"], list(anchored.QUESTIONS)
        ),
        "methods": lowest(results[results["method"] != "naive"], ["method"], questions),
    }


def by_way(marker: str, questions: tuple[str, ...], results: pd.DataFrame) -> dict[str, str]:
    """Tabulate by way in."""
    return {marker: lowest(results, ["way"], list(questions))}


def of_samples(results: pd.DataFrame) -> dict[str, str]:
    """Tabulate the samples that are promised, and those that fall short."""
    # Of the widths the largest is shown, and Student's coverage is no question of ours.
    shown = results.assign(method="zoom")
    widths = shown["question"] == "width"
    shown.loc[widths, "coverage"] = shown[widths].groupby("way")["coverage"].transform("max")
    return {
        marker: lowest(shown[shown["assumed"] == assumed], ["way"], list(samples.QUESTIONS))
        for marker, assumed in [("samples", True), ("short", False)]
    }


def of_series(results: pd.DataFrame) -> dict[str, str]:
    """Tabulate the series that are promised, and those that fall short."""
    return {
        marker: lowest(results[results["assumed"] == assumed], ["way"], list(series.QUESTIONS))
        for marker, assumed in [("series", True), ("series short", False)]
    }


@dataclass(frozen=True)
class Study:
    """Some ways in, how their answers are scored, and the tables that sum them up."""

    ways: dict[str, ways.Way]
    score: Scorer
    tables: Callable[[pd.DataFrame], dict[str, str]]


STUDIES = {
    "values": Study(ways.WAYS, scoring.score, of_values),
    "differences": Study(
        differences.WAYS, differences.score, partial(by_way, "differences", differences.QUESTIONS)
    ),
    "samples": Study(samples.WAYS, samples.score, of_samples),
    "shapes": Study(shapes.WAYS, shapes.score, shapes.tables),
    "large samples": Study(large_samples.WAYS, large_samples.score, large_samples.tables),
    "shortfalls": Study(shortfalls.WAYS, shortfalls.score, shortfalls.tables),
    "series": Study(series.WAYS, series.score, of_series),
    "metrics": Study(metrics.WAYS, metrics.score, metrics.tables),
    "design": Study(design.WAYS, design.score, partial(by_way, "design", design.QUESTIONS)),
    "anchored": Study(
        anchored.WAYS, anchored.score, partial(by_way, "anchored", anchored.QUESTIONS)
    ),
    "significance": Study(
        significance.WAYS,
        significance.score,
        partial(by_way, "significance", significance.QUESTIONS),
    ),
}


def run(name: str, arguments: argparse.Namespace) -> pd.DataFrame:
    """Run one study, and return the figures within the stated assumptions that fall short."""
    study, folder = STUDIES[name], RESULTS / str(arguments.runs) / name
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for way in study.ways if arguments.ways is None else arguments.ways:
            start, work = (
                time.perf_counter(),
                partial(measure, runs=arguments.runs, score=study.score),
            )
            pd.concat(pool.map(work, study.ways[way].cells())).to_csv(
                folder / f"{way}.csv", index=False
            )
            print(f"{name}, {way}: {time.perf_counter() - start:.0f} s", flush=True)
    # Ways that were not named keep the figures of their last run.
    files = [path for way in study.ways if (path := folder / f"{way}.csv").exists()]
    if arguments.write and len(files) < len(study.ways):
        sys.exit("--write needs every way of the study to have been run.")
    results = pd.concat(map(pd.read_csv, files), ignore_index=True)
    for marker, text in study.tables(results).items():
        publish("validity.md" if marker.endswith("short") else PAGE, marker, text, arguments.write)
    promised = results[results["assumed"] & (results["method"] != "naive")]
    short = promised[promised["coverage"] < floor(arguments.runs)]
    if promised.empty:
        return short
    verdict = (
        f"Of {len(promised):,} figures from {promised['cell'].nunique()} cells within the stated "
        f"assumptions, {len(short)} lie below {floor(arguments.runs):.3f}. The lowest is "
        f"{promised['coverage'].min():.3f}."
    )
    publish("validity.md", name, verdict, arguments.write)
    return short


def main() -> None:
    """Run the studies, and fail if a cell within the stated assumptions falls short."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=", ".join(STUDIES))
    parser.add_argument("--ways", nargs="*", help="of one study; none, to report the last run")
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    short = pd.concat([run(name, arguments) for name in arguments.studies or STUDIES])
    if len(short):
        sys.exit(short.dropna(axis=1, how="all").to_string())


if __name__ == "__main__":
    main()
