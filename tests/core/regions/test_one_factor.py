import numpy as np
import pytest
from scipy import integrate, special, stats

from pdzoom.core.noise.shared import exceedance_probability
from pdzoom.core.numerics.segments import Segments


@pytest.mark.parametrize("both", [True, False])
@pytest.mark.parametrize("idle", [0, 0.5, 0.99])
def test_the_grid_of_a_large_group_errs_slightly_upwards(idle, both):
    rng, size = np.random.default_rng(0), 5000
    loading = np.cos(np.arctan(rng.lognormal(0, 0.3, size)))
    limit = 4 + rng.exponential(1, size) * (rng.random(size) < idle)
    own = np.sqrt(1 - loading**2)

    def outside(shared):
        above, below = (special.ndtr((s * loading * shared - limit) / own) for s in (1, -1))
        return (1 - np.prod(1 - above - both * below)) * stats.norm.pdf(shared)

    exact = integrate.quad(outside, -9, 9, points=[-4, 0, 4], epsabs=1e-9)[0]
    (found,) = exceedance_probability(limit, loading, Segments.single(size), both)
    assert exact < found < 1.005 * exact
