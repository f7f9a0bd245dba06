"""What a release promised: every signature and every result's columns.

``released.json`` holds them. After a release, add its names with
``python -m tests.api.test_released``, which refuses to record a break.
"""

import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr

import pdzoom

PATH = Path(__file__).with_name("released.json")
RELEASED = json.loads(PATH.read_text())

FRAME = pd.DataFrame({"g": [1, 1, 1], "estimate": [9.0, 5, 1], "se": 1.0})
RUNS = pd.DataFrame({"g": 1, "arm": list("aabb"), "y": [1.0, 2, 4, 6], "n": 9})
ARRAY = xr.DataArray([[9.0, 5, 1], [8, 6, 3]], {"x": [0, 1, 2], "g": ("x", [1, 1, 1])}, ["t", "x"])
DATASET = xr.Dataset({"estimate": ARRAY, "se": xr.ones_like(ARRAY)})
PLANTS = sm.datasets.stackloss.load_pandas()

ACCESSORS = {
    "frame": (FRAME.zoom, {"by": "g"}),
    "grouped frame": (FRAME.groupby("g").zoom, {}),
    "series": (FRAME["estimate"].zoom, {"se": 1.0}),
    "array": (ARRAY.zoom, {"se": 1.0, "dim": "x"}),
    "grouped array": (ARRAY.groupby("g").zoom, {"se": 1.0}),
    "dataset": (DATASET.zoom, {}),
    "candidates": (pdzoom.from_arrays([9.0, 5], 1.0, by=[1, 1]), {}),
}
WAYS = ACCESSORS | {
    "long samples": (RUNS.zoom.from_samples("y", "arm", by="g"), {}),
    "wide samples": (RUNS[["y", "n"]].assign(n=[0.5, 0, 1, 2]).zoom.from_samples(), {}),
    "array samples": (ARRAY.zoom.from_samples("t"), {}),
    "counts": (RUNS.zoom.from_counts("y", "n"), {}),
    "fit": (pdzoom.from_model(sm.OLS(PLANTS.endog, PLANTS.exog).fit()), {}),
}


def signatures():
    """Return each public callable's parameters: "*" marks keyword-only, and "=" a default."""
    found = {f"pdzoom.{name}": getattr(pdzoom, name) for name in pdzoom.__all__}
    found = {name: each for name, each in found.items() if not inspect.isclass(each)}
    for kind, (target, _) in ACCESSORS.items():
        found |= {f"{kind}.{name}": getattr(target, name) for name in dir(target) if name[0] != "_"}
    return {
        name: " ".join(
            "*" * (each.kind is each.KEYWORD_ONLY) + str(each.replace(annotation=each.empty))
            for each in inspect.signature(function).parameters.values()
        )
        for name, function in found.items()
    }


def columns():
    """Return the columns, then the attrs after "@", of each result that needs no more than k."""
    hybrid = {"cov": "independent", "method": "hybrid"}
    results = {
        "hybrid.winner": FRAME.zoom.winner(**hybrid),
        "hybrid.winner_map": ARRAY.zoom.winner_map(se=1.0, dim="x", **hybrid),
    }
    for kind, (target, described) in WAYS.items():
        for name in dir(target):
            if name[0] == "_" or name.startswith("from_") or name in ("plot", "versus", "ungroup"):
                continue
            try:
                result = getattr(target, name)(*[2] * (name == "top_k"), **described)
            except (TypeError, ValueError):
                continue  # Not every question suits every way in. A released one is missed below.
            results[f"{kind}.{name}"] = result
    return {
        key: " ".join([each.name] if isinstance(each, xr.DataArray) else map(str, each.keys()))
        + "".join(f" @{name}" for name in each.attrs)
        for key, each in results.items()
    }


def keeps(released, current):
    remaining = iter(current.split())
    return all(each in remaining for each in released.split())


def callable_alike(released, current):
    old = released.split()
    # A required parameter may gain a default.
    new = [name if (name := each.partition("=")[0]) in old else each for each in current.split()]
    current = " ".join(new)
    by_position = [each for each in old if each[0] != "*"]
    optional = all("=" in each for each in new if each not in old)
    return new[: len(by_position)] == by_position and optional and keeps(released, current)


def breaks():
    checks = {"signatures": (signatures(), callable_alike), "columns": (columns(), keeps)}
    return [
        f"{name}: was {was!r}, is {current.get(name)!r}"
        for part, (current, holds) in checks.items()
        for name, was in RELEASED[part].items()
        if name not in current or not holds(was, current[name])
    ]


def test_programs_written_against_a_release_keep_working():
    assert len(RELEASED["signatures"]) > 60
    assert breaks() == []
    assert issubclass(pdzoom.ZoomWarning, UserWarning)
    assert isinstance(pdzoom.from_arrays(np.ones(2), 1.0), pdzoom.Candidates)


@pytest.mark.parametrize(
    ("current", "allowed"),
    [
        ("k se=None *a=1 *b=2", True),
        ("k se=None n=3 *a=1 *new=0 *b=2", True),
        ("k=1 se=None *a=1 *b=2", True),
        ("k se *a=1 *b=2", False),
        ("k se=None *a=1", False),
        ("k se=None *b=2 *a=1", False),
        ("k n=3 se=None *a=1 *b=2", False),
        ("k *se=None *a=1 *b=2", False),
        ("k se=None *a=1 *b=3", False),
        ("k se=None *a=1 *b=2 *required", False),
    ],
)
def test_only_additions_pass(current, allowed):
    assert callable_alike("k se=None *a=1 *b=2", current) is allowed


if __name__ == "__main__":
    assert not breaks(), breaks()
    record = {"signatures": signatures(), "columns": columns()}
    PATH.write_text(json.dumps(record, indent=1) + "\n")
