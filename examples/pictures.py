"""Redraw the plots that the README and the docs show, from the examples on those pages."""

import doctest
from pathlib import Path
from typing import Any

import cartopy.crs as ccrs
from matplotlib import pyplot as plt

ROOT = Path(__file__).resolve().parent.parent


def names_after(page: str) -> dict[str, Any]:
    """Run a page's examples, and return what they define."""
    names: dict[str, Any] = {}
    for example in doctest.DocTestParser().get_examples((ROOT / page).read_text()):
        exec(example.source, names)
    return names


if __name__ == "__main__":
    images = ROOT / "docs" / "images"
    names_after("README.md")["df"].zoom.plot().figure.savefig(images / "forest.png", dpi=110)
    grids = names_after("docs/grids.md")
    grids["ax"].figure.savefig(images / "map.png", dpi=110)
    grids["winners"].figure.savefig(images / "winners.png", dpi=110)
    ax = plt.figure(figsize=(7, 4), layout="compressed").add_subplot(projection=ccrs.Robinson(270))
    trends = grids["years"][110:150].zoom.from_trend("time", per=10)
    trends.plot(kind="significant", fdr=0.1, ax=ax).figure.savefig(images / "stippled.png", dpi=110)
