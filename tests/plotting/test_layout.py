import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot as plt

from tests.helpers import frame
from tests.plotting.helpers import text_outside

LONG = [f"20241029_OpenHands-CodeAct-2.1-claude-sonnet-2024102{n}" for n in range(4)]
BOARD = frame([0.53, 0.5, 0.49, 0.2], 0.02, g=[1, 1, 2, 2]).set_axis([*LONG[:3], "W" * 60])
FIELD = xr.DataArray(
    [[1.0, 2], [3, 4], [9, 0], [1, 8]],
    {"model": LONG, "x": [1, 2]},
    attrs={"long_name": "W" * 40, "units": "kg m-2 s-1 per decade"},
)


@pytest.mark.parametrize(
    "draw",
    [
        lambda: BOARD.zoom.plot(),
        lambda: BOARD.zoom.plot(by="g", kind="shrink", best="min", n=1)[0],
        lambda: BOARD[:3].zoom.plot(ax=plt.subplots()[1]),
        lambda: FIELD.T.zoom.plot(se=1, kind="map"),
        lambda: FIELD.zoom.plot(se=3, kind="winners", dim="model"),
    ],
)
def test_no_text_leaves_the_figure(draw):
    assert text_outside(draw().figure) == []


def test_settings_have_their_names_and_a_relative_lift_is_in_percent():
    settings = pd.MultiIndex.from_product([["sgd"], [0.05, 0.1], [1e-5]], names=["by", "lr", "l2"])
    ax = frame([1, 2.18], 0.01).set_axis(settings).zoom.versus({"lr": 0.05}, relative=True).plot()
    assert ax.get_title("left").startswith("sgd, lr = 0.1, l2 = 1e-05: +118% [+1")
    assert {"0%", "+100%"} <= {text.get_text() for text in ax.get_xticklabels()}


def test_the_identity_set_and_the_shortlist_have_different_words():
    zoom = frame([10, 9, 6.1, 0]).zoom
    assert "3 of 4 may be the best" in zoom.plot(cov="independent").get_title("left")
    title = zoom.plot(kind="shortlist", cov="independent", looks=2).get_title("left")
    assert title == "2 of 4 shortlisted (95% over 2 looks): not shown to trail another"
