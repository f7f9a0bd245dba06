import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.helpers import assert_same, ends, equicorrelated, frame, quiet

FREE = ["zoom", "anchored", "stepdown", "simultaneous", "local"]
EXCHANGEABLE = ["sos", "fuentes"]
GAUSSIAN = ["conditional", "hybrid", "zoom_hybrid"]
ALL = FREE + EXCHANGEABLE + GAUSSIAN
X = [9, 5, 4, -8]


@pytest.mark.parametrize(
    ("se", "stated", "allowed", "remedy"),
    [
        (1.0, {}, FREE, 'cov="independent"'),
        (1.0, {"cov": "independent"}, ALL, ""),
        ([1, 1, 2, 1], {"cov": "independent"}, FREE + GAUSSIAN, "equal standard errors"),
        (1.0, {"cov": equicorrelated(4, 0.5)}, FREE + GAUSSIAN, 'cov="independent"'),
        (1.0, {"cov": "independent", "dof": 9}, FREE, "known standard errors"),
        (1.0, {"cov": "independent", "dof": 60}, FREE + GAUSSIAN, "without dof="),
        (1.0, {"cov": "independent", "best": "abs"}, [FREE[0], *FREE[2:]], 'best="max"'),
    ],
)
def test_compare_lists_what_winner_allows_and_winner_refuses_the_rest(se, stated, allowed, remedy):
    zoom = frame(X, se).zoom
    table = zoom.compare(**stated).set_index("correction")
    assert table.index.tolist() == ["naive", *allowed]
    assert_allclose(table["width"], table["ci_upper"] - table["ci_lower"])
    assert "not valid" in table.loc["naive", "assumes"]
    for method in allowed:
        result = zoom.winner(method=method, **stated)
        assert_allclose(ends(table.loc[[method]]), ends(result))
        assert_allclose(ends(table.loc[["naive"]]), result[["naive_lower", "naive_upper"]].iloc[0])
        assert ("median_unbiased" in result) == (method in GAUSSIAN)
    for method in set(ALL) - set(allowed):
        with pytest.raises(ValueError, match=f'method="{method}" needs.*{remedy}'):
            zoom.winner(method=method, **stated)


@quiet
@pytest.mark.parametrize("method", [*ALL, "pairwise"])
def test_every_method_works_with_groups_minima_and_arrays(method):
    x = np.random.default_rng(0).normal(0, 3, (5, 7))
    x[0, 1:], x[1, 4:] = np.nan, np.nan
    question = "identity_set" if method == "pairwise" else "winner"
    options = {"method": method, "cov": "independent"}
    apart = pd.concat(getattr(frame(row).zoom, question)(**options) for row in x)
    long = frame(x.ravel(), g=np.arange(5).repeat(7))
    assert_same(getattr(long.zoom, question)(by="g", **options), apart, atol=1e-7)
    array = xr.DataArray(-x, dims=["g", "arm"])
    mirrored = getattr(array.zoom, question)(se=1.0, dim="arm", best="min", **options)
    assert mirrored["arm"].tolist() == apart.index.tolist()
    if question == "winner":
        assert_allclose(-ends(mirrored)[:, ::-1], ends(apart), atol=1e-7)
    if method in GAUSSIAN:
        assert_allclose(-mirrored["median_unbiased"], apart["median_unbiased"], atol=1e-7)


@quiet
@pytest.mark.parametrize("method", FREE + GAUSSIAN)
def test_known_values_give_points_and_no_nan(method):
    data = frame([2, 1, 2, 1, 2, 1], [0, 1, 1, 0, 0, 0], g=list("aabbcc"))
    result = ends(data.zoom.winner(by="g", method=method, cov="independent"))
    assert result[[0, 2]].tolist() == [[2, 2], [2, 2]]
    assert -np.inf < result[1, 0] < 2 < result[1, 1] < np.inf


def test_a_method_for_another_question_is_refused():
    with pytest.raises(ValueError, match=r'"hybrid" does not answer top_k\(\).*stepdown'):
        frame(X).zoom.top_k(2, method="hybrid", cov="independent")
    with pytest.raises(ValueError, match="needs the dependence"):
        frame(X).zoom.identity_set(method="pairwise")
