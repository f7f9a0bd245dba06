import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.helpers import ends, frame

z = stats.norm.isf


@pytest.mark.parametrize(
    ("x", "radius"),
    [
        ([0, -1, -11, -13, -40], z(0.09 / 2 / 3)),
        ([0, -40, -40], z(0.09 / 2)),
        ([0, 0, 0], z(0.1 / 2 / 3)),
    ],
)
def test_local_corrects_over_those_within_four_radii_but_never_beyond_bonferroni(x, radius):
    assert 11 < 4 * z(0.01 / 2 / 5) < 13
    result = frame(2 * np.array(x), 2.0).zoom.winner(method="local", alpha=0.1)
    assert_allclose(ends(result), [-2 * radius, 2 * radius])


def test_sos():
    result = frame([5, 1, 2, 3], 2.0).zoom.winner(method="sos", cov="independent", alpha=0.1)
    assert_allclose(ends(result), [5 - 2 * z(0.1 / 8), 5 + 2 * z(0.05)])


@pytest.mark.parametrize("size", [1, 2, 5, 100])
def test_fuentes_is_the_shortest_that_meets_every_constraint(size):
    low, high = ends(frame(-np.arange(size)).zoom.winner(method="fuentes", cov="independent"))
    j, cdf = np.arange(1, size + 1), stats.norm.cdf
    assert (cdf(-low) ** j - cdf(-high) ** j >= 0.95 - 1e-12).all()
    d = z(0.05) + np.geomspace(1e-9, 1, 20_000)
    c = stats.norm.ppf(((0.95 + cdf(-d)[:, None] ** j) ** (1 / j)).max(axis=1))
    assert high - low == pytest.approx((c + d).min(), abs=1e-4)
