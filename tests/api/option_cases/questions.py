"""The questions, and the keywords that describe estimates."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

from pdzoom.core.corrections.methods import METHODS
from tests.api.option_cases import GRID, AnyOf, Each, call, changes, each, exempt, heeds
from tests.helpers import equicorrelated

X, SE = GRID["estimate"], GRID["se"]
# No one factor gives these correlations, so they are simulated.
CHAIN = 0.6 ** np.abs(np.subtract.outer(np.arange(24), np.arange(24))) * np.outer(SE[0], SE[0])
TWICE = GRID.assign(twice=2 * X)
DAYS = xr.DataArray([0.0, 9.0], dims="day")
ENDS = each(X - SE), each(X + SE)
SHARED = equicorrelated(24, 0.9) * np.outer(SE[0], SE[0])
BOTH_SITES = np.kron(np.eye(2), CHAIN)
SIMULATED = {"cov": Each(BOTH_SITES, CHAIN, CHAIN), "draws": 60}
GROUPED_GRIDS = "grouped array.*|grouped dataset.*"
CONTROL = Each({"arm": "a"}, {"arm": "a"}, {"dim_1": 0})
AXES = Figure().subplots(2, subplot_kw={"label": "given"})

ENTRIES = [
    call("*.winner|*.identity_set|*.near_winners|*.best_value|*.compare|*.plot|*.to_frame"),
    call("*.shortlist|*.ranks|*.shrink|*.plan"),
    call("*.significant", p=1e-250),
    call("*.winner_map|*.identity_mask|*.shortlist_mask"),
    call("*.top_k", k=2),
    call("*.versus", control=CONTROL),
    call("pdzoom.from_arrays", estimate=each(X), se=each(SE)),
    # The options.
    changes("alpha", 0.4),
    changes("best", "min"),
    changes("adaptive", False),
    changes("method", "simultaneous"),
    changes("method", "fcr", on="*.significant"),
    changes("rank_by", "z"),
    changes("familywise", True),
    changes("rng", AnyOf(range(1, 20)), given=SIMULATED),
    changes("rng", AnyOf(range(1, 20)), on=GROUPED_GRIDS, given=SIMULATED | {"cov": BOTH_SITES}),
    changes("draws", AnyOf(range(20, 60, 3)), given=SIMULATED),
    changes(
        "draws", AnyOf(range(20, 60, 3)), on=GROUPED_GRIDS, given=SIMULATED | {"cov": BOTH_SITES}
    ),
    exempt("progress", "It only shows a bar; see tests/results/test_progress.py."),
    changes("k", 3),
    changes("n", 2),
    changes("center", 0.0),
    changes("times", (3, 5)),
    changes("margin", 1.0),
    changes("simultaneous", False),
    changes("p", 0.01),
    changes("n_tests", 500, given={"method": "fcr"}),
    heeds("n_tests", 500, when="without fcr"),
    changes("control", Each({"arm": "c"}, {"arm": "c"}, {"dim_1": 2})),
    changes("relative", True),
    changes("kind", "ranks"),
    changes("label", Each("site", "site", "dim_0"), given={"kind": "forest"}),
    changes("n", 2, on="*.plot", given={"kind": "forest"}),
    changes("ax", AXES),
    # What describes the estimates.
    changes(
        "estimate",
        "twice",
        data=Each(TWICE.to_dataframe(), TWICE, None),
        given={"se": "se", "estimate": "estimate"},
    ),
    changes("estimate", each(2 * X), on="pdzoom.*"),
    changes("se", each(2 * SE)),
    changes("by", each(X > 18)),
    changes("by", "site", on="frame.versus|series.versus", given={"by": None}),
    heeds("by", "arm", on="grouped*"),
    changes("dim", ["site", "arm"]),
    changes("dim", "arm", on="array.versus|dataset.versus", given={"dim": None}),
    changes("dim", ["site", "arm"], on="grouped array.*", data=X + DAYS),
    changes("dim", ["site", "arm"], on="grouped dataset.*", data=GRID.assign(estimate=X + DAYS)),
    changes("axis", 0),
    changes("variance", each(SE), given={"se": None}),
    changes("ci", ENDS, given={"se": None}),
    changes("ci_level", 0.6, given={"se": None, "ci": ENDS}),
    changes("dof", 3),
    changes("dof", 3, on="*.shrink"),
    changes("cov", AnyOf(["independent", Each(np.kron(np.eye(2), SHARED), SHARED, SHARED)])),
    changes("cov", AnyOf(["independent", np.kron(np.eye(2), SHARED)]), on=GROUPED_GRIDS),
    exempt("cov", "Each interval rests on its own estimate alone.", on="*.significant"),
    # Where a keyword is likely to be swallowed.
    heeds("ci_level", 0.99, when="without ci"),
    heeds("dof", 3, when="with a tail", given={"tail": "chebyshev"}),
    heeds("tail", "chebyshev", on="*.winner", when="with a matrix", given=SIMULATED),
    heeds("dof", 3, on="frame.winner|array.shortlist", when="with a matrix", given=SIMULATED),
    heeds(
        "dof", 3, on="frame.winner|array.shortlist", when="with ci", given={"se": None, "ci": ENDS}
    ),
    heeds("scale", "log", on="frame.winner|array.shortlist", when="with a matrix", given=SIMULATED),
    heeds("variance", 1.0, on="*.winner", when="with se", given={"se": 1.0}),
    heeds("ci", ENDS, on="*.winner", when="with se", given={"se": 1.0}),
    exempt("rng", "Only a simulation draws, and one is not always needed.", when="with no matrix"),
    exempt(
        "draws", "Only a simulation draws, and one is not always needed.", when="with no matrix"
    ),
    exempt("familywise", "One group is the whole family.", when="with one group"),
    exempt("missing", "There is nothing to drop.", when="with no gaps"),
    exempt(
        "adaptive",
        "Only zoom and zoom_hybrid have two tests, as its docs say.",
        when="with another method",
    ),
    *(
        heeds(
            keyword,
            value,
            on="candidates.winner",
            when=f"with {name}",
            given={"method": name, "cov": "independent", "se": 0.5},
        )
        for name in METHODS
        if METHODS[name].answers("winner")
        for keyword, value in {"alpha": 0.4, "best": "min", "familywise": True}.items()
    ),
    *(
        heeds(
            "rank_by",
            "z",
            on="candidates.winner",
            when=f"with {name}",
            given={"method": name, "cov": "independent"},
        )
        for name in METHODS
        if METHODS[name].answers("winner")
    ),
    *(
        heeds(
            keyword,
            value,
            on="candidates.plot",
            when=f"with {kind}",
            given={"kind": kind},
        )
        for keyword, value, kinds in [
            ("n", 2, ["curve", "winners", "compare"]),
            ("label", "dim_0", ["curve", "winners"]),
            ("method", "simultaneous", ["winners", "compare"]),
        ]
        for kind in kinds
    ),
    changes("tail", "chebyshev"),
    changes("tail", stats.laplace(), on="*.shrink|*.plan"),
    changes("scale", "log"),
    changes("missing", "drop", given={"se": each(SE.where(SE.arm != "d"))}),
]
