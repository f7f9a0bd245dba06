"""Every keyword of every public call changes the result, is refused, or says why it need not.

The calls and keywords are found by introspection, and their entries are in ``option_cases``. An
accessor's questions are generated from those of ``Candidates``, so a keyword is tried on each
question through one accessor. Set PDZOOM_EVERY_OPTION=1 to try every call, in a few minutes.
"""

import importlib
import inspect
import os
import pkgutil
import warnings
import zlib
from collections import defaultdict
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot as plt
from matplotlib.axes import Axes

import pdzoom
from pdzoom.api.accessor import Accessor
from tests.api import option_cases
from tests.api.option_cases import GRID, KINDS, TABLE, AnyOf, Each, changes, heeds

ENTRIES = [
    entry
    for module in pkgutil.iter_modules(option_cases.__path__)
    for entry in importlib.import_module(f"{option_cases.__name__}.{module.name}").ENTRIES
]
#: For each kind, the data and the arguments with which its questions are put.
USUAL = {
    "frame": (TABLE, {"by": "site"}),
    "grouped frame": (TABLE, {}),
    "series": (TABLE["estimate"], {"se": TABLE["se"], "by": "site"}),
    "grouped series": (TABLE["estimate"], {"se": TABLE["se"]}),
    "array": (GRID["estimate"], {"se": GRID["se"], "dim": "arm"}),
    "grouped array": (GRID["estimate"], {"se": GRID["se"]}),
    "dataset": (GRID, {"dim": "arm"}),
    "grouped dataset": (GRID, {}),
}
PLAIN = {"estimate": GRID["estimate"].to_numpy(), "se": GRID["se"].to_numpy(), "axis": 1}


def target(kind, data=None, **described):
    """Return what has the public calls of one kind."""
    if kind == "pdzoom":
        return pdzoom
    if kind == "candidates":
        return pdzoom.from_arrays(**PLAIN | described) if data is None else data
    data, key = USUAL[kind][0] if data is None else data, KINDS[kind][1]
    return (data.groupby(key) if key else data).zoom


def discover():
    """Return the keywords of every public call."""
    found = {}
    for kind in KINDS:
        owner = target(kind)
        for name in pdzoom.__all__ if owner is pdzoom else dir(owner):
            if name[0] != "_" and inspect.isroutine(function := getattr(owner, name)):
                found[f"{kind}.{name}"] = list(inspect.signature(function).parameters)
    return found


CALLS = discover()
RIVALS = defaultdict(list)
for listed in ENTRIES:
    RIVALS[listed.keyword, listed.when].append(listed)


@cache
def reach(entry):
    """Return the calls that an entry matches."""
    return {
        name
        for name, keywords in CALLS.items()
        if entry.keyword in [None, *keywords] and entry.matches(name)
    }


@cache
def entry_for(name, keyword=None, when=""):
    rivals = [entry for entry in RIVALS[keyword, when] if name in reach(entry)]
    return min(rivals, key=lambda entry: len(reach(entry)), default=None)


def sample(entry):
    """Return some of the calls that take this entry. A keyword meets each method once."""
    names = [name for name in CALLS if entry_for(name, entry.keyword, entry.when)]
    names.sort(key=lambda name: zlib.crc32(f"{entry.keyword} {name}".encode()))
    own = [name for name in names if entry_for(name, entry.keyword, entry.when) is entry]
    if "PDZOOM_EVERY_OPTION" in os.environ:
        return own
    # A picture costs as much as all the other questions together.
    turn = {name.partition(".")[2]: name for name in names if not name.endswith(".plot")}
    return [name for name in own if name in turn.values()][: 1 if entry.when else None] or own[:1]


def in_form(value, form):
    if type(value) is tuple:
        return tuple(in_form(part, form) for part in value)
    return getattr(value, form) if isinstance(value, Each) else value


def drawn(ax):
    """Return the numbers and the words of a picture."""
    shapes = [line.get_xydata() for line in ax.lines]
    for marks in ax.collections:
        shapes += [marks.get_offsets(), marks.get_facecolor()]
        shapes += [path.vertices for path in marks.get_paths()]
    words = [
        ax.get_title(loc="left"),
        *ax.yaxis.get_major_formatter().format_ticks(ax.get_yticks()),
    ]
    return [ax.get_label(), *words, *(np.round(shape, 9).tolist() for shape in shapes)]


def content(result):
    """Yield the parts of a result, without its attrs or the rounding of its numbers."""
    if isinstance(result, pdzoom.Candidates):
        for answer in (result.to_frame(), result.winner(draws=500), result.shortlist(draws=500)):
            yield from content(answer)
    elif isinstance(result, Accessor):
        yield from content(result.winner())
    elif isinstance(result, xr.DataArray | xr.Dataset):
        whole = result.to_dataset(name="value") if isinstance(result, xr.DataArray) else result
        yield [(name, rounded(part.to_numpy())) for name, part in whole.variables.items()]
    elif isinstance(result, pd.DataFrame):
        yield [list(result.index), *((n, rounded(part.to_numpy())) for n, part in result.items())]
    elif isinstance(result, Axes | np.ndarray):
        yield [drawn(ax) for ax in np.ravel(result)]
        plt.close("all")
    else:
        raise AssertionError(f"Teach content() to read a {type(result).__name__}.")


def rounded(values):
    return (values.round(9) if values.dtype.kind == "f" else values).tolist()


def outcome(name, data, given):
    """Return a call's error or None, its result as text, and its warnings."""
    (kind, method), base = name.split("."), entry_for(name)
    usual = USUAL[kind][1] if kind in USUAL and hasattr(pdzoom.Candidates, method) else {}
    given = {key: in_form(v, KINDS[kind][0]) for key, v in (usual | base.given | given).items()}
    described = {
        k: given.pop(k) for k in list(given) if kind == "candidates" and k not in CALLS[name]
    }
    data = in_form(base.data if data is None else data, KINDS[kind][0])
    if "dataset" in kind and isinstance(data, xr.DataArray):
        data, given = xr.Dataset({"y": data, "z": data**2}), {"value": "y"} | given
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pdzoom.ZoomWarning)
        try:
            seen = list(content(getattr(target(kind, data, **described), method)(**given)))
        except (TypeError, ValueError) as error:
            return str(error), "", set()
    return None, repr(seen), {str(w.message) for w in caught if w.category is pdzoom.ZoomWarning}


@cache
def plain_outcome(name):
    return outcome(name, None, {})


def verdict(name, entry):
    """Return "changed", "refused" or what is wrong."""
    plain = entry.data is None and not entry.given
    before = plain_outcome(name) if plain else outcome(name, entry.data, entry.given)
    for value in entry.value if isinstance(entry.value, AnyOf) else [entry.value]:
        error, result, warned = outcome(name, entry.data, entry.given | {entry.keyword: value})
        if error is not None:
            named = error != before[0] and entry.keyword in error
            return "refused" if named else f"an error that does not name the keyword: {error}"
        if result != before[1] or (warned != before[2] and not entry.must_change):
            return "changed"
    return "ignored"


def test_every_call_and_keyword_has_an_entry():
    assert {"pdzoom.from_model", "candidates.winner", "grouped dataset.winner_map"} <= set(CALLS)
    lacking = [
        f"{name}({keyword or ''})"
        for name, keywords in CALLS.items()
        for keyword in [None, *keywords]
        if entry_for(name, keyword) is None
    ]
    assert not lacking, f"Add a line to a module of tests/api/option_cases for {lacking}"


def test_every_entry_is_taken_by_a_call():
    assert [(e.on, e.keyword, e.when) for e in ENTRIES if not sample(e)] == []


@pytest.mark.parametrize(
    "entry",
    [
        pytest.param(
            entry,
            id=" ".join(filter(None, [entry.keyword, entry.when, "on", entry.on])),
        )
        for entry in ENTRIES
        if entry.keyword and not entry.why_exempt
    ],
)
def test_a_keyword_changes_the_result_or_is_refused(entry):
    verdicts = {name: verdict(name, entry) for name in sample(entry)}
    wrong = [f"{name}: {v}" for name, v in verdicts.items() if v not in ("changed", "refused")]
    assert not wrong, "\n".join(wrong)
    assert "changed" in verdicts.values() or not entry.must_change


def test_the_net_catches_a_keyword_that_reaches_only_the_attrs(monkeypatch):
    winner = pdzoom.Candidates.winner

    def deaf(self, alpha=0.05):
        result = winner(self)
        result.attrs["alpha"] = alpha
        return result

    assert verdict("candidates.winner", changes("alpha", 0.2)) == "changed"
    assert verdict("candidates.winner", heeds("alpha", 2.0)) == "refused"
    monkeypatch.setattr(pdzoom.Candidates, "winner", deaf)
    assert verdict("candidates.winner", changes("alpha", 0.2)) == "ignored"
