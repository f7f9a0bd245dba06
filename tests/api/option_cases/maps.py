"""The summary, the maps of significance, shrinkage and ranks, and the keywords of pictures."""

from tests.api.option_cases import call, changes, exempt, heeds

ENTRIES = [
    call("*.summary|*.shrink_map|*.ranks_map"),
    call("*.significant_mask", p=1e-250),
    exempt("cov", "Each test rests on its own estimate alone.", on="*.significant_mask"),
    exempt("dim", "Groups do not matter to a fixed threshold.", on="*.significant_mask"),
    changes("dof", 3, on="*.shrink_map", fault="shrink() ignores dof="),
    heeds("tail", "chebyshev", on="*.shrink_map", fault="shrink() ignores tail="),
]
