"""The public names, and what help and completion show of them."""

import ast
import inspect
import pickle
import subprocess
import sys

import jedi
import pandas as pd
import pytest
import xarray as xr

import pdzoom
from tests.helpers import QUESTIONS, ROOT, assert_same, frame

DATA, ARRAY = frame([1, 2], g=1), xr.DataArray([1.0, 2], {"x": [0, 1]})
ASKED = {*QUESTIONS, "summary", "plot", "shortlist", "ranks", "versus", "shrink", "significant"}
ASKED |= {"plan"}
MAPS = {
    "winner_map",
    "identity_mask",
    "shortlist_mask",
    "significant_mask",
    "shrink_map",
    "ranks_map",
}
CONSTRUCTORS = {"from_trend", "from_samples", "from_counts", "from_replicates", "from_metric"}
CONSTRUCTORS |= {"from_regression", "from_correlation"}
TARGETS = {
    "frame": (DATA.zoom, ASKED | CONSTRUCTORS),
    "grouped frame": (DATA.groupby("g").zoom, ASKED | CONSTRUCTORS),
    "series": (DATA["estimate"].zoom, ASKED),
    "grouped series": (DATA.groupby("g")["estimate"].zoom, ASKED),
    "grouped dataset": (ARRAY.to_dataset(name="v").groupby("x").zoom, ASKED | MAPS | CONSTRUCTORS),
    "array": (ARRAY.zoom, ASKED | MAPS | CONSTRUCTORS),
    "grouped array": (ARRAY.groupby("x").zoom, ASKED | MAPS | CONSTRUCTORS),
    "dataset": (ARRAY.to_dataset(name="v").zoom, ASKED | MAPS | CONSTRUCTORS),
    "candidates": (pdzoom.from_arrays([1], 1), ASKED | MAPS | {"to_frame", "ungroup"}),
}


@pytest.mark.parametrize("kind", TARGETS)
def test_the_public_methods_document_each_keyword_and_have_an_example(kind):
    target, names = TARGETS[kind]
    assert {name for name in dir(target) if not name.startswith("_")} == names
    for method in [*(getattr(target, name) for name in names), pdzoom.from_arrays, pdzoom.zoom]:
        text = inspect.getdoc(method)
        assert ">>> " in text
        headings = [line.partition(" : ")[0] for line in text.splitlines() if " : " in line]
        assert set(inspect.signature(method).parameters) <= set(", ".join(headings).split(", "))


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("zoom.wi", "winner"), ("zoom.winner(fam", "familywise="), ("zoom.top_k(do", "dof=")],
)
def test_completion(typed, offered, monkeypatch, tmp_path):
    monkeypatch.setattr(jedi.settings, "cache_directory", tmp_path)
    completions = jedi.Interpreter(typed, [{"zoom": DATA.zoom}]).complete()
    assert offered in [each.name for each in completions]


def test_columns_by_position():
    zoom = pd.DataFrame({"p": [1.0, 2], "q": 1.0}).zoom
    assert_same(zoom.top_k(2, "p", "q"), DATA.zoom.top_k(2))
    assert_same(zoom.identity_set("p", "q"), zoom.identity_set(1, "p", "q"))
    with pytest.raises(TypeError, match="only estimate, se by position"):
        zoom.winner("p", "q", 0.1)


def test_the_accessor_sees_later_changes_and_results_are_plain():
    data = DATA.copy()
    assert data.zoom.winner().index.item() == 1
    data.loc[0, "estimate"] = 9
    assert data.zoom.winner().index.item() == 0
    assert b"pdzoom" not in pickle.dumps([data.zoom.winner(), ARRAY.zoom.winner_map(se=1)])


def test_the_repr_shows_labels_as_text():
    text = repr(pd.DataFrame({"<b>$5": [1.0, 2], "_base": [3.0, 5]}).zoom.from_samples())
    assert text.startswith("<pdzoom.Candidates: 2 candidates in 1 group; t tails, any dependence>")
    assert "<b>$5" in text


def test_importing_loads_nothing_heavy():
    code = "import sys, pdzoom; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "pdzoom.core.corrections.zoom" in loaded
    assert {"scipy.stats", "matplotlib", "dask", "statsmodels", "tqdm"}.isdisjoint(loaded)


@pytest.mark.parametrize("path", sorted((ROOT / "pdzoom/core").rglob("*.py")), ids=lambda p: p.name)
def test_the_core_needs_only_numpy_and_scipy(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            name = getattr(node, "module", node.names[0].name)
            allowed = name.split(".")[0] in {*sys.stdlib_module_names, "numpy", "scipy"}
            assert allowed or name.startswith("pdzoom.core")
