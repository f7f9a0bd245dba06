"""Measure the coverage of every way in, or of those named. ``--write`` updates the docs."""

from __future__ import annotations

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pandas as pd

from benchmarks.common import DOCS, publish, table
from benchmarks.coverage.scoring import QUESTIONS, floor, measure
from benchmarks.coverage.ways import WAYS

RESULTS = DOCS.parent / "build" / "coverage"


def lowest(results: pd.DataFrame, keys: list[str], questions: list[str]) -> str:
    """Tabulate the lowest coverage over the cells and both tests."""
    rows = []
    for key, part in results.groupby(keys, sort=False):
        naive = part["method"] == "naive"
        least = part[~naive].groupby("question")["coverage"].min()
        least["naive"] = part.loc[naive, "coverage"].min()
        figures = least.reindex(questions).map("{:.3f}".format).replace("nan", "")
        rows.append([*key, part["cell"].nunique(), *figures])
    return table([*keys, "cells", *questions], rows)


def report(results: pd.DataFrame, write: bool) -> None:
    """Print the summaries."""
    zoom = results[results["method"].isin(["zoom", "naive"])]
    text = lowest(zoom[zoom["assumed"]], ["way"], ["naive", *QUESTIONS])
    publish("validity.md", "ways", text, write)
    methods = results[results["assumed"] & (results["method"] != "naive")]
    publish("validity.md", "methods", lowest(methods, ["method"], list(QUESTIONS)), write)
    if len(beyond := zoom[~zoom["assumed"]]):
        option = beyond.reindex(columns=["joint", "block"]).apply(
            lambda row: (
                f"`block={row['block']:.0f}`"
                if row["block"] > 1
                else "`joint=True`" * (row["joint"] is True)
            ),
            axis=1,
        )
        beyond = beyond.assign(samples=beyond["shape"], n=beyond["n"].astype(int), option=option)
        text = lowest(beyond, ["samples", "n", "option"], ["naive", "winner", "identity set"])
        publish("validity.md", "beyond", text, write)


def main() -> None:
    """Run the study, and fail if a cell within the stated assumptions falls short."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ways", nargs="*", help=", ".join(WAYS))
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    folder = RESULTS / str(arguments.runs)
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for name in arguments.ways or WAYS:
            start = time.perf_counter()
            parts = pool.map(partial(measure, runs=arguments.runs), WAYS[name].cells())
            pd.concat(parts).to_csv(folder / f"{name}.csv", index=False)
            print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)
    # Ways that were not named keep the figures of their last run.
    files = [path for name in WAYS if (path := folder / f"{name}.csv").exists()]
    if arguments.write and len(files) < len(WAYS):
        sys.exit("--write needs every way to have been run.")
    results = pd.concat(map(pd.read_csv, files), ignore_index=True)
    report(results, arguments.write)
    promised = results[results["assumed"] & (results["method"] != "naive")]
    short = promised[promised["coverage"] < floor(arguments.runs)]
    verdict = (
        f"Of {len(promised):,} figures from {promised['cell'].nunique()} cells within the stated "
        f"assumptions, {len(short)} lie below {floor(arguments.runs):.3f}."
    )
    publish("validity.md", "verdict", verdict, arguments.write)
    if len(short):
        sys.exit(short.dropna(axis=1, how="all").to_string())


if __name__ == "__main__":
    main()
