"""The entries of ``test_no_option_is_ignored.py``. Each module here has a list ``ENTRIES``.

A new call needs a ``call``, and a new keyword one of ``changes``, ``heeds`` and ``exempt``::

    ENTRIES = [
        call("*frame.from_counts", data=COUNTS, successes="k", trials="n"),
        changes("alpha", 0.2),
        changes("n_tests", 500, on="*.significant", given={"method": "fcr"}),
        heeds("n_tests", 500, when="without fcr"),
        exempt("progress", "It only shows a bar."),
    ]

A call is named ``kind.method``, with the kinds of ``KINDS``. ``on`` holds shell patterns of such
names, parted by "|". Of the entries for one keyword and one ``when``, a call takes that which
matches the fewest calls, so a module can make an exception to another's entry.
"""

import re
import string
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import xarray as xr

#: For each kind of target, the form of its data and the key by which it is grouped.
KINDS = {
    "pdzoom": ("plain", None),
    "candidates": ("plain", None),
    "frame": ("table", None),
    "grouped frame": ("table", "site"),
    "series": ("table", None),
    "grouped series": ("table", "site"),
    "array": ("grid", None),
    "grouped array": ("grid", "site"),
    "dataset": ("grid", None),
    "grouped dataset": ("grid", "site"),
}
# The gaps grow by small steps, so that a change of radius moves some candidate in or out of a set.
# The last few lie so far behind that the corrections differ.
_GAPS = np.r_[0, np.linspace(0.8, 3.2, 17), np.linspace(9, 12, 6)]
GRID = xr.Dataset(
    {
        "estimate": (("site", "arm"), 20 - np.array([_GAPS, 0.1 + 0.95 * _GAPS])),
        "se": (("site", "arm"), np.tile(np.resize([0.5, 0.3, 0.45, 0.35, 0.4], 24), (2, 1))),
    },
    {"site": ["n", "s"], "arm": list(string.ascii_lowercase[:24])},
)
TABLE = GRID.to_dataframe()


@dataclass(frozen=True, eq=False)
class Each:
    """A value that depends on the form of the data: pandas, xarray or NumPy."""

    table: Any
    grid: Any
    plain: Any


def each(array):
    """Return an array over the dimensions of ``GRID`` in every form."""
    return Each(array.to_series(), array, array.to_numpy())


class AnyOf(list):
    """Values of which one must count, since a set of candidates moves only by whole steps."""


@dataclass(frozen=True, eq=False)
class Entry:
    """What one line of ``ENTRIES`` says."""

    on: str
    keyword: str | None = None
    value: Any = None
    #: Other keywords. Those that a method of Candidates lacks go to ``from_arrays``.
    given: dict = field(default_factory=dict)
    #: The object whose accessor is used, not yet grouped, or the Candidates.
    data: Any = None
    #: Names a further context in which the keyword is tried.
    when: str = ""
    must_change: bool = False
    why_exempt: str = ""

    def matches(self, name):
        # A Dataset takes an array's entries, but for counts, whose first keyword differs.
        alias = re.sub(r"dataset(?=\.from_(?!counts))", "array", name)
        patterns = self.on.split("|")
        return any(fnmatchcase(each, pattern) for each in (name, alias) for pattern in patterns)


def call(on, data=None, **given):
    """Say with which data and arguments these calls work."""
    return Entry(on, given=given, data=data)


def heeds(keyword, value, on="*", **context):
    """Say that this value changes the result or the warnings, or is refused by its name."""
    return Entry(on, keyword, value, **context)


def changes(keyword, value, on="*", **context):
    """Say that this value changes the result. Some calls, but not all, may refuse it by name."""
    return Entry(on, keyword, value, must_change=True, **context)


def exempt(keyword, why, on="*", when=""):
    """Say why a keyword need not change the result."""
    return Entry(on, keyword, why_exempt=why, when=when)
