"""Timing and reporting for the benchmarks."""

from __future__ import annotations

import argparse
import os
import platform
import re
import time
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"


def best_times(
    *tasks: Callable[[], object],
    rounds: int = 7,
    calls: int = 1,
    clock: Callable[[], float] = time.perf_counter,
) -> list[float]:
    """Return each task's best time in seconds. They take turns, so that drift hits all alike."""
    best = [float("inf")] * len(tasks)
    for _ in range(rounds):
        for place, task in enumerate(tasks):
            start = clock()
            for _ in range(calls):
                task()
            best[place] = min(best[place], (clock() - start) / calls)
    return best


def duration(seconds: float) -> str:
    """Format a time to three digits."""
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Format a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def machine() -> str:
    """Describe the hardware and the libraries."""
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(
        f"{each} {version(each)}" for each in ("numpy", "scipy", "pandas", "xarray")
    )
    return (
        f"Measured on {os.cpu_count()} cores of {name[1] if name else platform.machine()}, with "
        f"Python {platform.python_version()}, {libraries}."
    )


def wants_written(description: str | None) -> bool:
    """Read a command line whose only option is ``--write``."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--write", action="store_true", help="update the docs")
    return parser.parse_args().write


def publish(page: str, name: str, text: str, write: bool) -> None:
    """Print a result and, if asked, put it between its markers in a page of the docs."""
    print(f"\n{text}\n")
    if write:
        path, start, end = DOCS / page, f"<!-- {name} -->", f"<!-- /{name} -->"
        before, rest = path.read_text().split(start)
        path.write_text(f"{before}{start}\n\n{text}\n\n{end}{rest.split(end)[1]}")
