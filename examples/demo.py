"""Correct two real winners: a barley variety for each year, and the warmest cell of a grid."""

from pathlib import Path

import iris_sample_data
import pandas as pd
import xarray as xr
from vega_datasets import local_data

import pdzoom  # noqa: F401 - Registers .zoom.


def show(title: str, winners: pd.DataFrame, labels: list[str]) -> None:
    """Print each winner with its naive and its corrected interval."""
    rows = winners.to_dict("records")
    table = winners[[*labels, "estimate"]].assign(
        naive=["{naive_lower:.2f} to {naive_upper:.2f}".format(**row) for row in rows],
        corrected=["{ci_lower:.2f} to {ci_upper:.2f}".format(**row) for row in rows],
        contenders=["{n_contenders} of {n_candidates:,}".format(**row) for row in rows],
    )
    print(f"\n{title}, with 95% intervals\n")
    print(table.to_string(index=False, float_format="{:.2f}".format))


def main() -> None:
    """Run both examples."""
    varieties = local_data.barley().zoom.from_samples("yield", "variety", by="year", unit="site")
    title = "The best barley in Minnesota (bushels an acre, mean of 6 sites)"
    show(title, varieties.winner(), ["year", "variety"])

    data = xr.load_dataset(Path(iris_sample_data.path) / "A1B_north_america.nc")
    cells = data["air_temperature"].sel(time=slice("1860", "1889")).zoom.from_samples("time")
    title = "The warmest cell of North America in a climate model (K, mean of 1860 to 1889)"
    show(title, cells.winner(), ["latitude", "longitude"])


if __name__ == "__main__":
    main()
