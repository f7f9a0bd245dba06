import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pdzoom.core.numerics.fronts import UpperHull, pareto_front
from pdzoom.core.numerics.segments import Segments, stable_order


@pytest.mark.parametrize("largest", [1, 2**16, 2**16 + 1, 2**40])
def test_stable_order(largest):
    codes = np.random.default_rng(0).integers(largest, size=2000).repeat(2)[::-1]
    assert_array_equal(stable_order(codes), np.argsort(codes, kind="stable"))


@pytest.mark.parametrize("sizes", [[40], [1, 7, 2, 30]])
def test_reductions_agree_with_pandas_on_ties(sizes):
    groups = Segments(np.array(sizes))
    values = np.random.default_rng(0).integers(5, size=40).astype(float)
    grouped = pd.Series(values).groupby(groups.owner)
    assert_array_equal(groups.argmax(values), grouped.idxmax())
    assert_array_equal(groups.before(values), grouped.cumsum() - values)
    assert_array_equal(groups.kth_largest(values, 3), grouped.apply(lambda v: v.nlargest(3).min()))
    assert_array_equal(groups.descending(values), np.lexsort([-values, groups.owner]))


@pytest.mark.parametrize("digits", [9, 1, 0])
def test_the_skyline_agrees_with_the_table_of_all_pairs(digits):
    rng, groups = np.random.default_rng(0), Segments(np.array([1, 2, 600]))
    across = rng.uniform(0.6, 3, 603).round(digits)
    up = np.sqrt(across) + rng.normal(0, 1e-3, 603)
    behind, eye = rng.uniform(0, 2, 603), rng.normal(0, 1, 603)
    slopes = (up - eye[:, None]) / (across + behind[:, None])
    expected = slopes.max(axis=1, where=groups.owner == groups.owner[:, None], initial=0)
    with np.errstate(all="ignore"):
        assert_allclose(UpperHull(across, up, groups).steepest(behind, eye, groups), expected)


@pytest.mark.parametrize("digits", [12, 2])
def test_the_front_of_one_large_group(digits):
    rng = np.random.default_rng(0)
    first = rng.normal(size=40_000).round(digits)
    second = rng.normal(-first, 0.05)
    order = np.lexsort([-second, -first])
    expected = order[second[order] == np.maximum.accumulate(second[order])]
    rows = pareto_front(first, second, Segments.single(len(first)))[0]
    assert set(expected) <= set(rows)
    assert set(first[rows]) == set(first[expected])


def test_the_kth_largest_is_the_same_for_few_and_for_many_places():
    rng = np.random.default_rng(0)
    groups = Segments(rng.integers(1, 12, 150))
    values = rng.choice([-np.inf, 0.0, 1.0, 2.0, 3.0, np.inf], groups.sizes.sum())
    for k in range(1, 10):
        expected = [np.sort(own)[-k:][0] for own in np.split(values, groups.starts[1:])]
        assert groups.kth_largest(values, k).tolist() == expected
