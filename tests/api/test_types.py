"""What editors and type checkers see is what runs. ``make lint`` checks ``typed_calls.py``."""

import ast
import inspect
import re
from collections import defaultdict

import jedi
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdzoom
from tests.api import stub
from tests.api.test_interface import TARGETS
from tests.helpers import ROOT

TREE = ast.parse(stub.PATH.read_text())
REWRITE = "The stub is out of date. Run: python -m tests.api.stub"


def definitions(scope):
    """Return each function's arguments, and of an overloaded one the first."""
    return {n.name: n.args for n in reversed(scope.body) if isinstance(n, ast.FunctionDef)}


STATIC = {node.name: definitions(node) for node in TREE.body if isinstance(node, ast.ClassDef)}
STATIC["pdzoom"] = definitions(TREE)
CLASS_OF = {
    "frame": "_FrameAccessor",
    "series": "_SeriesAccessor",
    "array": "_ArrayAccessor",
    "dataset": "_DatasetAccessor",
    "candidates": "Candidates",
    "pdzoom": "pdzoom",
}


def without_docstrings(text):
    return re.sub(r'(?m)^ +""".*"""\n', "", text).splitlines()


def test_the_stub_is_current():
    assert without_docstrings(stub.PATH.read_text()) == without_docstrings(stub.text()), REWRITE


@pytest.mark.parametrize("kind", [*TARGETS, "pdzoom"])
def test_names_order_kinds_and_defaults_are_those_of_run_time(kind):
    target = pdzoom if kind == "pdzoom" else TARGETS[kind][0]
    static = STATIC[CLASS_OF[kind.removeprefix("grouped ")]]
    public = [name for name in dir(target) if name[0] != "_"]
    assert set(static) == {n for n in public if inspect.isroutine(getattr(target, n))}, REWRITE
    for name, arguments in static.items():
        scope = {}
        exec(f"from __future__ import annotations\ndef f({ast.unparse(arguments)}): ...", scope)
        seen, run = (
            [(p.name, p.kind, p.default) for p in inspect.signature(f).parameters.values()]
            for f in (scope["f"], getattr(target, name))
        )
        assert seen[kind != "pdzoom" :] == run, REWRITE


def literals(title):
    """Yield each call and keyword of a class that has choices, with the choices."""
    for name, arguments in STATIC[title].items():
        for each in arguments.kwonlyargs:
            if found := re.search(r"Literal(\[.*?\])", ast.unparse(each.annotation)):
                yield name, each.arg, ast.literal_eval(found[1])


def test_only_free_text_is_typed_as_any_string():
    free = defaultdict(set)
    for title in CLASS_OF.values():
        for name, arguments in STATIC[title].items():
            for each in arguments.args + arguments.kwonlyargs:
                if each.annotation and "str" in ast.unparse(each.annotation).split(" | "):
                    free[name].add(each.arg)
    assert free == {"from_model": {"terms"}, "from_search": {"metric"}}


SERIES = xr.DataArray(
    np.random.default_rng(0).normal(size=(36, 3)),
    {"time": pd.date_range("2000", periods=36, freq="MS"), "x": [0, 1, 2]},
)
NEEDED = {
    "top_k": {"k": 2},
    "versus": {"control": 0},
    "from_counts": {"trials": 9},
    "from_samples": {"sample_dim": "time"},
    "from_metric": {"metric": np.mean, "sample_dim": "time"},
    "from_replicates": {"replicate_dim": "time"},
    "from_trend": {"time_dim": "time"},
    "from_regression": {"x": SERIES[:, 0].drop_vars("x"), "time_dim": "time"},
    "from_correlation": {"x": SERIES[:, 0].drop_vars("x"), "time_dim": "time"},
}


def test_the_choices_are_those_that_a_refusal_lists():
    """The accessor of an array has every call and every keyword with choices."""
    tried, wrong = set(), []
    for name, keyword, words in literals("_ArrayAccessor"):
        made = name.startswith("from_")
        accessor = (SERIES if made else SERIES[0]).zoom
        given = NEEDED.get(name, {}) | ({} if made else {"se": 1.0})
        with pytest.raises(ValueError, match=f"{keyword} must be") as refusal:
            getattr(accessor, name)(**given, **{keyword: "?"})
        listed = set(re.findall(r"""['"](\w+)['"]""", str(refusal.value)))
        if keyword == "best" and "abs" not in words:
            with pytest.raises(ValueError, match="Magnitudes"):
                getattr(accessor, name)(**given, best="abs")
            listed.remove("abs")
        if (name, keyword) == ("plot", "method"):
            listed.add("fcr")  # For kind="significant".
        if listed != set(words):
            wrong.append((name, keyword, listed ^ set(words)))
        tried.add(keyword)
    assert not wrong
    assert tried == {"method", *stub.CHOICES}


def test_static_completion_offers_the_keywords(monkeypatch, tmp_path):
    monkeypatch.setattr(jedi.settings, "cache_directory", tmp_path)
    script = jedi.Script(
        "import pdzoom\npdzoom.Candidates().versus(0).winner(fam",
        project=jedi.Project(ROOT),
        environment=jedi.InterpreterEnvironment(),
    )
    assert [each.name for each in script.complete()] == ["familywise="]
