"""Counts over an exposure, and counts in arrays."""

import numpy as np

from tests.api.option_cases import GRID, call, changes

EVENTS = (3 * GRID["estimate"]).round().assign_coords(n=90 + 0 * GRID["se"], m=80 + 0 * GRID["se"])
GAPPY = EVENTS.assign_coords(n=EVENTS["n"].where(EVENTS["arm"] != "c", np.nan))
ARRAYS, DATASETS = "*array.from_counts", "*dataset.from_counts"


def variables(events):
    return events.to_dataset(name="k").assign(j=events // 2).reset_coords()


ENTRIES = [
    call(ARRAYS, EVENTS, trials="n"),
    call(DATASETS, variables(EVENTS), successes="k", trials="n"),
    changes("exposure", "m", given={"trials": None, "exposure": "n"}),
    changes("successes", "j", on=DATASETS),
    changes("dim", "arm", on="array.from_counts|dataset.from_counts"),
    changes("dim", "site", on="grouped *.from_counts"),
    changes("missing", "drop", on=ARRAYS, data=GAPPY),
    changes("missing", "drop", on=DATASETS, data=variables(GAPPY)),
]
