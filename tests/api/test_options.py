import pytest

from tests.helpers import ask, every_question, frame

ZOOM = frame([1, 2]).zoom


@every_question
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"alpha": 0}, ValueError, "alpha must lie strictly between 0 and 1"),
        ({"alpha": 95}, ValueError, "alpha must lie strictly between 0 and 1"),
        ({"alpha": float("nan")}, ValueError, "alpha must lie"),
        ({"alpha": "5%"}, TypeError, "alpha must be a number"),
        ({"alpah": 0.1}, TypeError, "Did you mean 'alpha'.*'familywise'"),
        ({"best": "highest"}, ValueError, "'max', 'min', 'abs'"),
        ({"adaptive": "no"}, TypeError, "True or False"),
        ({"draws": 0}, ValueError, "at least 1"),
        ({"tail": "gaussian"}, ValueError, "'normal', 'subgaussian', 'chebyshev'"),
        ({"scale": "Log"}, ValueError, "Did you mean 'log'"),
        ({"missing": "ignore"}, ValueError, "'raise', 'drop'"),
    ],
)
def test_bad_options(question, options, error, message):
    with pytest.raises(error, match=message):
        ask(ZOOM, question, **options)


def test_a_misspelt_method():
    with pytest.raises(ValueError, match="Did you mean 'zoom_hybrid'"):
        ZOOM.winner(method="zoom-hybrid")


@pytest.mark.parametrize("question", ["top_k", "identity_set", "near_winners"])
@pytest.mark.parametrize(("k", "error"), [(0, ValueError), (1.5, TypeError), (True, TypeError)])
def test_bad_counts(question, k, error):
    with pytest.raises(error, match=r"[kn] must be"):
        getattr(ZOOM, question)(k)
