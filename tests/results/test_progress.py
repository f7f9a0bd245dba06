import sys

import pytest

from pdzoom.results import progress
from tests.helpers import equicorrelated, frame


@pytest.mark.parametrize(
    ("wanted", "terminal", "patience", "shown"),
    [
        (None, True, 0, True),
        (None, True, 600, False),
        (None, False, 0, False),
        (False, True, 0, False),
        (True, False, 600, True),
    ],
)
def test_when_the_bar_shows(wanted, terminal, patience, shown, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", patience)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    frame([1, 2, 3]).zoom.winner(cov=equicorrelated(3, 0.5), progress=wanted)
    assert ("pdzoom" in capsys.readouterr().err) == shown


def test_without_tqdm_only_a_request_fails(monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setattr(progress, "find_spec", lambda name: None)
    zoom, cov = frame([1, 2]).zoom, equicorrelated(2, 0.5)
    assert len(zoom.winner(cov=cov)) == 1
    with pytest.raises(ImportError, match="pip install tqdm"):
        zoom.winner(cov=cov, progress=True)
