import numpy as np
import pytest
from scipy import stats

import pdzoom
from tests.helpers import equicorrelated, frame


def test_two_candidates_make_a_one_sided_z_test():
    critical = 5 * stats.norm.isf(0.05)
    for gap, size in [(0.999 * critical, 2), (1.001 * critical, 1)]:
        zoom = frame([gap, 0], [3, 4]).zoom
        assert len(zoom.identity_set(method="pairwise", cov="independent")) == size


@pytest.mark.parametrize("correlation", [0, 0.6])
@pytest.mark.parametrize("own", [0.05, 1, 20])
def test_the_critical_value_is_the_quantile_of_the_largest_difference(correlation, own):
    se = np.array([own, 1, 0.5, 2, 1, 1, 3, 0.2])
    cov = equicorrelated(8, correlation) * np.outer(se, se)
    spread = np.sqrt(cov[0, 0] + cov.diagonal() - 2 * cov[0])[1:]
    noise = np.random.default_rng(0).multivariate_normal(0 * se, cov, 400_000)
    critical = np.quantile(((noise[:, 1:] - noise[:, :1]) / spread).max(axis=1), 0.95)
    for share, kept in [(0.98, True), (1.02, False)]:
        x = np.zeros(8)
        x[1] = share * critical * spread[0]
        members = pdzoom.from_arrays(x, cov=cov).identity_set(method="pairwise")
        assert (0 in members.index) == kept


def test_limits():
    with pytest.raises(ValueError, match="needs k=1"):
        frame([1, 2]).zoom.identity_set(2, method="pairwise", cov="independent")
    with pytest.raises(ValueError, match="at most 5,000 candidates"):
        frame(np.zeros(5001)).zoom.identity_set(method="pairwise", cov="independent")
