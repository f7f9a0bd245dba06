"""The examples in the README, the docs and the docstrings."""

import doctest
import inspect
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdzoom
from pdzoom.api.on_pandas import FrameAccessor
from pdzoom.api.on_xarray import ArrayAccessor, DatasetAccessor
from tests.helpers import ROOT

PAGES = {path.name: path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
DOCSTRINGS = {
    each.__qualname__: each.__doc__
    for each in [
        *(getattr(pdzoom, name) for name in pdzoom.__all__),
        *(each for name, each in inspect.getmembers(pdzoom.Candidates) if not name.startswith("_")),
        *(
            each
            for accessor in (FrameAccessor, ArrayAccessor, DatasetAccessor)
            for name, each in inspect.getmembers(accessor)
            if name.startswith("from_")
        ),
    ]
}


def run(name, text, names):
    test = doctest.DocTestParser().get_doctest(text, names, name, name, 0)
    with pd.option_context("display.width", 120, "display.max_columns", 20):
        result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("name", sorted(name for name in PAGES if ">>>" in PAGES[name]))
def test_page(name):
    run(name, re.sub(r"(?m)^```.*$", "", PAGES[name]), {})


@pytest.mark.parametrize("name", DOCSTRINGS)
def test_docstring(name):
    run(name, DOCSTRINGS[name], {"np": np, "pd": pd, "xr": xr, "pdzoom": pdzoom})


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {pdzoom.__version__}\n" in (ROOT / "CITATION.cff").read_text()
