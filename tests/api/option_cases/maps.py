"""The summary, the maps of significance, shrinkage and ranks, and the keywords of pictures."""

from matplotlib.transforms import Affine2D
from scipy import stats

from tests.api.option_cases import call, changes, exempt, heeds

ENTRIES = [
    call("*.summary|*.shrink_map|*.ranks_map"),
    call("*.significant_mask", p=1e-250),
    exempt("cov", "Each test rests on its own estimate alone.", on="*.significant_mask"),
    exempt("dim", "Groups do not matter to a fixed threshold.", on="*.significant_mask"),
    changes("dof", 3, on="*.shrink_map"),
    changes("tail", stats.laplace(), on="*.shrink_map"),
    changes("looks", 10**6, on="*.significant_mask", given={"p": 1e-250}),
    # The calls above have p=, beside which fdr= is refused. Its effect has tests of its own.
    heeds("fdr", 0.1),
    heeds("n_tests", 500, on="*.significant_mask|*.plot"),
    changes("fdr", 1e-250, on="*.plot", given={"kind": "significant"}),
    changes("p", 1e-250, on="*.plot", given={"kind": "significant"}),
    # These pictures are lists, which refuse them; tests/plotting/test_maps.py has the maps.
    heeds("cmap", "magma"),
    heeds("vmin", 0.0),
    heeds("vmax", 30.0),
    heeds("transform", Affine2D()),
]
