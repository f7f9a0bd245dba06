"""The keywords that state a design."""

import numpy as np

from tests.api.option_cases import call, changes, heeds
from tests.api.option_cases.inputs import FRAMES, ONE_SITE, SAMPLES

RUNS = np.arange(30)
STATED = {"c": RUNS // 3, "w": 1 + RUNS % 4, "d": 1 + RUNS % 3, "s": RUNS // 18}
ARRAY = SAMPLES.assign_coords({name: ("run", values) for name, values in STATED.items()})
FRAME = ONE_SITE.assign(
    x=np.sin(np.arange(len(ONE_SITE))), **{k: v[ONE_SITE["run"]] for k, v in STATED.items()}
)
ARRAYS = "*array.from_samples"
SHARED = {"cluster": "c", "weights": "w", "denominator": "d", "strata": "s", "equal_var": True}
OTHERS = {
    "bounds": (-20, 20),
    "joint": True,
    "cov": "independent",
    "skew": 2.0,
    "serial": 0.5,
    "block": 3,
    "season": "month",
}

ENTRIES = [
    changes("looks", 50),
    call("*.ungroup"),
    changes("key", [], on="*.ungroup"),
    changes("value", "z", on="*dataset.from_*"),
    changes("covariates", "x", on=FRAMES, data=FRAME),
    changes("covariates", np.sin(SAMPLES), on=ARRAYS),
    changes("average", "macro", on=FRAMES, data=FRAME, given={"strata": "s"}),
    changes("average", "macro", on=ARRAYS, data=ARRAY, given={"strata": "s"}),
    heeds("average", "macro", when="without strata"),
    *(changes(keyword, value, on=FRAMES, data=FRAME) for keyword, value in SHARED.items()),
    *(changes(keyword, value, on=ARRAYS, data=ARRAY) for keyword, value in SHARED.items()),
    *(
        heeds(other, value, on="array.from_samples", when=f"with {own}", data=ARRAY, given=given)
        for own in ("cluster", "weights", "strata", "equal_var")
        for given in [{own: SHARED[own]}]
        for other, value in OTHERS.items()
    ),
    *(
        heeds(name, OTHERS[name], on=FRAMES, when="with covariates", data=FRAME, given=given)
        for given in [{"covariates": "x", "unit": "run"}]
        for name in ("joint", "cov", "skew", "serial")
    ),
]
