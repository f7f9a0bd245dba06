"""One data set in every layout, and the check that all layouts give the same answers.

The data is a DataArray over ``group`` and ``arm``, and for samples ``run``, with the labels of
``labelled``. To put a new keyword or question through all layouts::

    assert_layouts_agree(sample_layouts(samples, skew=False))
    assert_layouts_agree(estimate_layouts(estimate, se=se, dof=5), {"ranks": {"looks": 3}})

A keyword whose value is a DataArray is laid out as the data is.
"""

import string
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

import pdzoom

QUESTIONS = {
    "winner": {},
    "top_k": {"k": 2},
    "identity_set": {},
    "near_winners": {},
    "best_value": {},
    "compare": {},
    "shortlist": {},
    "ranks": {},
    "shrink": {},
    "plan": {"times": 3, "margin": 0.1},
    "significant": {"method": "fcr"},
    "summary": {},
}
#: The columns that carry the input along, which differ between layouts.
_CARRIED = ["run", "estimate_input", "se_input", "y"]
#: A simulation deals its draws by position, so these move a little with the order of the arms. They
#: must then lie between the answers at a somewhat smaller and a somewhat larger alpha.
_SIMULATED = ["max_gap", "rank_lower", "rank_upper", "shortlisted"]
#: The default draws leave an error of 0.5% in a radius, which is some 4% of alpha in each run.
_SLACK = 1.15


@dataclass
class Layout:
    """An accessor or Candidates, with the keywords that describe its data."""

    target: object
    described: dict = field(default_factory=dict)
    #: Each arm's label in this layout, if it is not its own.
    labels: dict = field(default_factory=dict)


def labelled(values):
    """Label an array over groups and arms, and perhaps runs."""
    dims = ["group", "arm", "run"][: np.ndim(values)]
    labels = [string.ascii_uppercase, string.ascii_lowercase, range(10**6)]
    coords = {d: list(own[:n]) for d, own, n in zip(dims, labels, np.shape(values), strict=False)}
    return xr.DataArray(values, coords, dims)


def _split(keywords):
    arrays = {key: value for key, value in keywords.items() if isinstance(value, xr.DataArray)}
    return arrays, {key: value for key, value in keywords.items() if key not in arrays}


def _shuffled(data):
    """Return the data with its groups and arms in another order, and its dimensions reversed."""
    order = {dim: np.roll(np.arange(data.sizes[dim])[::-1], 2) for dim in ("group", "arm")}
    return data.isel(order | {"group": slice(None, None, -1)}).transpose(*list(data.dims)[::-1])


def _numbers(data):
    """Return integer labels that are also positions, but of other arms."""
    arms = data["arm"].to_numpy().tolist()
    return dict(zip(arms, np.roll(np.arange(len(arms)), 1).tolist(), strict=True))


def sample_layouts(samples, paired=True, **keywords):
    """Return samples as long and wide frames and as arrays. ``paired`` gives long data its unit.

    A wide frame has room only for keywords that lie along the runs alone, or else is left out.
    """
    arrays, plain = _split(keywords)
    data, numbers = xr.Dataset({"y": samples, **arrays}), _numbers(samples)
    numbered = data.assign_coords(arm=list(numbers.values()))

    def long(own, mixed=False):
        rows = own.to_dataframe().reset_index()
        rows = rows.dropna(subset="y").sample(frac=1, random_state=0) if mixed else rows
        how = {key: key for key in arrays} | plain | ({"unit": "run"} if paired else {})
        if mixed:
            return rows.groupby("group").zoom.from_samples("y", "arm", **how)
        return rows.zoom.from_samples("y", "arm", by="group", **how)

    def array(own):
        return own["y"].zoom.from_samples("run", dim="arm", **{k: own[k] for k in arrays}, **plain)

    named = {key: key for key in arrays} | plain
    layouts = {
        "long": Layout(long(data)),
        "dataset": Layout(data.zoom.from_samples("y", "run", dim="arm", **named)),
        "long, shuffled and grouped": Layout(long(data, mixed=True)),
        "long, numbered": Layout(long(numbered), labels=numbers),
        "array": Layout(array(data)),
        "array, shuffled and numbered": Layout(array(_shuffled(numbered)), labels=numbers),
        "dask": Layout(array(data.chunk(group=1, run=samples.sizes["run"] // 2 + 1))),
    }
    if all(each.dims == ("run",) for each in arrays.values()):
        wide = _shuffled(numbered)["y"].to_series().unstack("arm")[list(numbers.values())[::-1]]
        runs = wide.index.get_level_values("run")
        wide = wide.assign(**{key: each.to_numpy()[runs] for key, each in arrays.items()})
        layouts["wide"] = Layout(wide.zoom.from_samples(by="group", **named), labels=numbers)
    return layouts


def trend_layouts(samples, times, **keywords):
    """Return the trends of samples, whose runs are at these times, in frames and arrays."""
    data, numbers = samples.rename(run="time").assign_coords(time=times), _numbers(samples)
    data, order = data.rename("y"), np.random.default_rng(0).permutation(len(times))
    mixed = _shuffled(data.assign_coords(arm=list(numbers.values()))).isel(time=order)
    rows, wide = mixed.to_dataframe().dropna().reset_index(), mixed.to_series().unstack("arm")
    lazy = data.chunk(group=1, time=len(times) // 2 + 1)
    plain = {
        "long": (
            data.to_dataframe().reset_index().zoom,
            ("y", "arm"),
            {"time": "time", "by": "group"},
        ),
        "array": (data.zoom, ("time",), {"dim": "arm"}),
        "dask": (lazy.zoom, ("time",), {"dim": "arm"}),
    }
    numbered = {
        "long, shuffled and grouped": (rows.groupby("group").zoom, ("y", "arm"), {"time": "time"}),
        "wide, shuffled": (wide.reset_index("group")[::-1].zoom, (), {"by": "group"}),
        "array, shuffled": (mixed.zoom, ("time",), {"dim": "arm"}),
    }
    return {
        name: Layout(zoom.from_trend(*names, **how, **keywords), labels=labels)
        for calls, labels in [(plain, {}), (numbered, numbers)]
        for name, (zoom, names, how) in calls.items()
    }


def estimate_layouts(estimate, **keywords):
    """Return estimates as frames, a Series, arrays and a Dataset."""
    arrays, plain = _split(keywords)
    data, numbers = xr.Dataset({"estimate": estimate, **arrays}), _numbers(estimate)
    numbered = _shuffled(data.assign_coords(arm=list(numbers.values())))
    rows, named = data.to_dataframe(), {key: key for key in arrays} | plain
    mixed = numbered.to_dataframe().reset_index().sample(frac=1, random_state=0)
    lazy = data.chunk(group=1, arm=3)

    def beside(own):
        return {key: own[key] for key in arrays} | plain

    return {
        "frame": Layout(rows.reset_index().zoom, named | {"by": "group"}),
        "frame, shuffled and numbered": Layout(mixed.groupby("group").zoom, named, numbers),
        "series": Layout(rows["estimate"].zoom, beside(rows[::-1]) | {"by": "group"}),
        "array": Layout(data["estimate"].zoom, beside(data) | {"dim": "arm"}),
        "dataset, shuffled and numbered": Layout(numbered.zoom, named | {"dim": "arm"}, numbers),
        "dask": Layout(lazy["estimate"].zoom, beside(lazy) | {"dim": "arm"}),
    }


def count_layouts(successes, **keywords):
    """Return counts as frames and arrays. The keywords include ``trials`` or ``exposure``."""
    arrays, plain = _split(keywords)
    data, numbers = xr.Dataset({"y": successes, **arrays}), _numbers(successes)
    numbered = _shuffled(data.assign_coords(arm=list(numbers.values())))

    def frame(own):
        named = {key: key for key in arrays} | plain
        return own.to_dataframe().reset_index().zoom.from_counts("y", by="group", **named)

    def array(own):
        return own["y"].zoom.from_counts(dim="arm", **{key: own[key] for key in arrays}, **plain)

    return {
        "frame": Layout(frame(data)),
        "frame, shuffled and numbered": Layout(frame(numbered), labels=numbers),
        "array, shuffled and numbered": Layout(array(numbered), labels=numbers),
        "dask": Layout(array(data.chunk(group=1))),
    }


def _answer(layout, question, options):
    """Return an answer under the arms' own labels, or the kind of error that refuses it."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", pdzoom.ZoomWarning)
            found = getattr(layout.target, question)(**layout.described, **options)
    except (TypeError, ValueError) as error:
        return type(error), str(error)
    keys = [name for name in found.index.names if name in ("group", "arm") and name not in found]
    found = found.reset_index(keys).reset_index(drop=True).rename_axis(columns=None)
    if "arm" in found and layout.labels:
        found["arm"] = found["arm"].map({new: old for old, new in layout.labels.items()})
    keys = [name for name in ("group", "arm", "correction", "times") if name in found]
    found = found.astype(dict.fromkeys(keys, object)).set_index(keys).sort_index()
    found = found.drop(columns=_CARRIED, errors="ignore").select_dtypes(["number", bool])
    return found.astype(float), len(caught)


def versus(layouts, control, relative=False):
    """Return each layout's lifts over the arm with this label."""
    return {
        name: Layout(
            own.target.versus({"arm": own.labels.get(control, control)}, relative, **own.described),
            labels=own.labels,
        )
        for name, own in layouts.items()
    }


def _assert_between(found, layout, question, options, where):
    alpha = options.get("alpha", 0.05)
    wide, narrow = (
        _answer(layout, question, options | {"alpha": alpha * factor})[0]
        for factor in (1 / _SLACK, _SLACK)
    )
    assert set(narrow.index) <= set(found.index) <= set(wide.index), where
    for name in found.columns.intersection(_SIMULATED):
        ends = [own[name].reindex(found.index, fill_value=0) for own in (wide, narrow)]
        low, high = np.sort(ends, axis=0)
        assert found[name].between(low - 1e-10, high + 1e-10).all(), f"{name} in {where}"


def _close(found, expected):
    return found.index.equals(expected.index) and np.allclose(found, expected, 1e-7, 1e-10, True)


def assert_layouts_agree(layouts, questions=QUESTIONS):
    """Assert that a question gets the same rows, numbers and count of warnings, or is refused."""
    (first, usual), *others = layouts.items()
    answered = 0
    for question, options in questions.items():
        expected, said = _answer(usual, question, options)
        answered += isinstance(expected, pd.DataFrame)
        for name, layout in others:
            found, also_said = _answer(layout, question, options)
            where = f"{question}() of {name!r} against {first!r}"
            if not isinstance(expected, pd.DataFrame) or not isinstance(found, pd.DataFrame):
                assert found is expected, f"{where}: {also_said!r} and {said!r}"
                continue
            assert also_said == said, f"{where}: {also_said} and {said} warnings"
            shared = expected.columns.intersection(found.columns)
            assert len(shared), where
            found, own = found[shared], expected[shared]
            if shared.isin(_SIMULATED).any() and not _close(found, own):
                _assert_between(found, usual, question, options, where)
                rows, exact = own.index.intersection(found.index), shared.difference(_SIMULATED)
                found, own = found.loc[rows, exact], own.loc[rows, exact]
            assert _close(found, own), f"{where}:\n{found}\n{own}"
    assert answered, "every question was refused"
