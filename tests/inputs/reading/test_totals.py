"""Totals, saved indexes and labels of rows must not compete."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdzoom
from tests.helpers import frame

WIDE = pd.DataFrame({"a": [1.0, 2, 4, 3, 2, 1], "b": [3.0, 5, 4, 6, 5, 5]})


@pytest.mark.parametrize(
    ("names", "values"),
    [
        (["Total", "a", "b", "c"], [9, 2, 3, 4]),
        (["a", "ALL", "b", "c"], [-2, 5, 3, 4]),
        (["a", "b", "subtotal", "c", "d", "subtotal"], [1, 2, 3, 4, 5, 9]),
        (["a", "b", "Total_1", "c", "d", "Total_2", "Grand total"], [1, 2, 3, 4, 5, 9, 12]),
    ],
)
def test_a_total_is_refused_wherever_it_stands(names, values):
    data = frame(values, name=names)
    array, wide = xr.DataArray(values, {"name": names}), pd.DataFrame([values] * 2, columns=names)
    for call in [
        data.zoom.winner,
        data.set_index("name").zoom.winner,
        lambda: data.set_index("name")["estimate"].zoom.winner(se=1),
        lambda: pdzoom.from_arrays(data.set_index("name")["estimate"], 1),
        lambda: (
            data.assign(n=data["estimate"].abs()).zoom.from_counts("n", 20)
            if min(values) > 0
            else data.zoom.winner()
        ),
        lambda: array.zoom.winner(se=1),
        lambda: array.expand_dims(year=2).zoom.from_samples("year"),
        wide.zoom.from_samples,
        lambda: wide.melt().zoom.from_samples("value", "variable"),
    ][: 9 if len(set(names)) == len(names) else 7]:
        with pytest.raises(ValueError, match="is the total of"):
            call()


def test_a_total_in_each_group_and_a_total_of_units():
    data = frame([1, 2, 3, 30, 10, 20], g=list("aaabbb"), name=["x", "y", "Sum", "Sum", "x", "y"])
    with pytest.raises(ValueError, match="rows 2, 3, 'Sum'"):
        data.zoom.winner(by="g")
    with pytest.raises(ValueError, match="last row, 'Total'"):
        pd.concat([WIDE, WIDE.sum().to_frame("Total").T]).zoom.from_samples()


def test_a_name_or_a_sum_alone_is_no_total():
    assert frame([1, 2, 7], name=["BP", "Shell", "Total"]).zoom.winner()["name"].item() == "Total"
    assert frame([1, 2, 3], name=["BP", "Shell", "Tallow"]).zoom.winner()["estimate"].item() == 3


def test_labels_of_wide_samples():
    with pytest.raises(ValueError, match="saved index.*index_col=0"):
        WIDE.assign(**{"Unnamed: 0": range(6)}).zoom.from_samples()
    for name, values in [("seed", [7, 3, 99, 4, 1, 8]), ("k", range(10, 16))]:
        with pytest.warns(pdzoom.ZoomWarning, match=f"'{name}' looks like a label"):
            WIDE.assign(**{name: values}).zoom.from_samples()
    dated = WIDE.assign(year=[2000] * 3 + [2001] * 3)
    assert (
        dated.groupby(dated["year"]).zoom.from_samples().winner()["candidate"].tolist() == ["b"] * 2
    )
    units = WIDE.assign(item=list("uvwxyz"))
    for data in (units, WIDE):
        assert len(data.zoom.from_samples(unit=units["item"]).to_frame()) == 2
    with pytest.warns(pdzoom.ZoomWarning, match="'c' have no samples"):
        WIDE.assign(c=np.nan).zoom.from_samples()
