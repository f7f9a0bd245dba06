import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pdzoom
from tests.helpers import assert_same, ends, equicorrelated, frame

NAMES, X, SE = list("abcd"), np.array([4.0, 5, 4.5, 3]), np.array([1.0, 2, 1, 0.5])
CORRELATION = 0.9 ** np.abs(np.subtract.outer(range(4), range(4)))
COV = pd.DataFrame(CORRELATION * np.outer(SE, SE), NAMES, NAMES)
DATA = pd.DataFrame({"estimate": X}, NAMES)


def test_a_labelled_matrix_is_aligned_by_label():
    expected = DATA.zoom.near_winners(cov=COV.to_numpy())
    shuffled = COV.loc[list("cadb"), list("dbac")]
    array = xr.DataArray(X, {"arm": NAMES})
    for result in [
        DATA.zoom.near_winners(cov=shuffled),
        DATA.zoom.near_winners(cov=xr.DataArray(shuffled)),
        DATA["estimate"].zoom.near_winners(cov=shuffled),
        DATA.assign(se=SE).zoom.near_winners(cov=shuffled),
        array.zoom.near_winners(cov=shuffled),
    ]:
        assert_same(result, expected)
    assert_same(DATA[:2].zoom.winner(cov=COV), DATA[:2].zoom.winner(cov=COV.iloc[:2, :2]))


def test_each_group_takes_its_block():
    apart = [DATA.iloc[rows].zoom.winner(cov=COV.iloc[rows, rows]) for rows in ([0, 3], [1, 2])]
    for cov in (COV, COV.to_numpy()):
        assert_same(DATA.zoom.winner(cov=cov, by=list("pqqp")), pd.concat(apart))


def test_rounding_is_mended():
    mixing = np.random.default_rng(0).normal(size=(12, 2))
    exact = mixing @ mixing.T
    rounded = exact * (1 + np.random.default_rng(1).normal(0, 1e-6, exact.shape))
    assert np.linalg.eigvalsh(rounded).min() < 0
    zoom = frame(np.zeros(12))[["estimate"]].zoom
    assert_allclose(ends(zoom.winner(cov=rounded)), ends(zoom.winner(cov=exact)), rtol=0.015)


def changed(row, column, value):
    cov = COV.copy()
    cov.loc[row, column] = value
    return cov


@pytest.mark.parametrize(
    ("data", "cov", "message"),
    [
        (DATA, changed("a", "b", 0.1), r"not symmetric: \['a', 'b'\] is 0.1 and.* is 1.8"),
        (DATA, changed("a", "b", np.nan), "missing or infinite entry"),
        (DATA, changed("b", "b", -1), "diagonal of cov is negative in row 'b'"),
        (DATA, equicorrelated(4, 1.5), "correlation beyond 1"),
        (DATA, equicorrelated(4, -0.5), r"negative eigenvalue -0\.5"),
        (DATA, np.eye(3), r"shape \(4, 4\), not \(3, 3\)"),
        (DATA, SE, r"not \(4,\)"),
        (DATA.assign(se=SE), CORRELATION, "contradicts.*it gives 1, but they give 2"),
        (DATA, COV.iloc[1:, 1:], "lacks 'a'"),
        (DATA.reset_index(), COV, "lacks 0, 1.*set_index"),
        (DATA.set_axis(list("aabc")), COV, "'a' repeat"),
        (DATA, COV.rename(columns={"a": "z"}), "different labels"),
        (DATA, "independant", 'None, "independent" or a matrix'),
    ],
)
def test_a_wrong_matrix_is_refused_with_the_figure(data, cov, message):
    with pytest.raises(ValueError, match=message):
        data.zoom.winner(cov=cov)


def test_a_missing_estimate_takes_its_row_and_column_with_it():
    cov = COV.to_numpy().copy()
    cov[0], cov[:, 0] = np.nan, np.nan
    result = pdzoom.from_arrays([np.nan, *X[1:]], cov=cov).winner()
    assert_same(result, pdzoom.from_arrays(X[1:], cov=cov[1:, 1:]).winner())
