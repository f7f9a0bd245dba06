"""Data and shorthands for the tests."""

import json
import os
from pathlib import Path

import iris_sample_data
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdzoom  # noqa: F401 - Registers the accessor.

ROOT = Path(__file__).resolve().parent.parent
#: Answers of a separate implementation, to ten digits.
EXPECTED = json.loads((ROOT / "tests" / "expected.json").read_text())
ENDS = ["ci_lower", "ci_upper"]
QUESTIONS = {
    "winner": {},
    "top_k": {"k": 2},
    "identity_set": {},
    "near_winners": {},
    "best_value": {},
    "compare": {},
}

quiet = pytest.mark.filterwarnings("ignore::pdzoom.ZoomWarning")
every_question = pytest.mark.parametrize("question", QUESTIONS)
both_tests = pytest.mark.parametrize("adaptive", [True, False])


def ask(target, question, **options):
    return getattr(target, question)(**QUESTIONS[question], **options)


def frame(estimate, se=1.0, **columns):
    return pd.DataFrame({"estimate": np.asarray(estimate, float), "se": se, **columns})


def ends(result):
    return result[ENDS].to_numpy(float).squeeze()


def numbers(result):
    """Return what a question added, and so what two ways in must agree on."""
    added = ["rank", *ENDS, "naive_lower", "naive_upper", "n_candidates", "n_contenders", "certain"]
    return result[[name for name in added if name in result]].to_numpy(float)


def assert_same(result, expected, rtol=1e-9, atol=1e-9):
    assert numbers(result).shape == numbers(expected).shape
    np.testing.assert_allclose(numbers(result), numbers(expected), rtol=rtol, atol=atol)


def paper_data(name):
    if "PDZOOM_DATA" not in os.environ:
        pytest.skip("the paper's data may not be redistributed; set PDZOOM_DATA to its folder")
    return pd.read_csv(Path(os.environ["PDZOOM_DATA"]) / name)


def sample_grid(name, variable):
    return xr.load_dataset(Path(iris_sample_data.path) / name, decode_timedelta=False)[variable]


def equicorrelated(size, correlation):
    return correlation + (1 - correlation) * np.eye(size)
