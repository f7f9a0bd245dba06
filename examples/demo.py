"""Three answers on real data: an interval, a shortlist and a trend."""

from pathlib import Path

import iris_sample_data
import pandas as pd
import xarray as xr
from vega_datasets import local_data

import pdzoom  # noqa: F401 - Registers .zoom.


def show(title: str, answer: pd.DataFrame, columns: list[str]) -> None:
    """Print some columns of an answer."""
    print(f"\n{title}\n")
    print(answer[columns].to_string(index=False, float_format="{:.2f}".format))


def main() -> None:
    """Run the examples."""
    data = xr.load_dataset(Path(iris_sample_data.path) / "A1B_north_america.nc")
    tas, place = data["air_temperature"], ["latitude", "longitude", "estimate"]
    ends = ["ci_lower", "ci_upper", "naive_lower", "naive_upper"]

    cells = tas.sel(time=slice("1860", "1889")).zoom.from_samples("time")
    title = "How cold is the coldest of 1,813 cells of a climate model? (K, 1860 to 1889; 95%)"
    show(title, cells.winner(best="min", method="anchored"), [*place, *ends])

    plots = local_data.barley().zoom.from_samples("yield", "site", by="year", unit="variety")
    title = "Which of 6 sites in Minnesota may grow the most barley? (bushels an acre; 95%)"
    show(title, plots.shortlist(), ["year", "site", "estimate", "max_gap"])

    trends = tas.sel(time=slice("2000", None)).zoom.from_trend("time", per=10)
    title = "How fast does the fastest cell warm? (K a decade, 2000 to 2099; 95%)"
    show(title, trends.winner(method="anchored"), [*place, *ends])


if __name__ == "__main__":
    main()
