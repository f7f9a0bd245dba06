"""The synthetic experiment of Zrnic and Fithian, for every correction."""

from __future__ import annotations

import itertools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pdzoom
from benchmarks.common import DOCS, publish, table, wants_written

ALPHA, TRIALS, DRAWS = 0.1, 100, 5000
SIZES, WINNERS = (10, 100, 1000), (1, 2, 5, 10, 50, 100, 1000)
PANELS = ["correlation", "c", "m"]
# The palette of Okabe and Ito, with a marker or dashes for each method.
LOOKS = {
    "zoom": ("#D55E00", "o-"),
    "stepdown": ("#D55E00", ":"),
    "anchored": ("#882255", "D-"),
    "zoom_hybrid": ("#0072B2", "s-"),
    "hybrid": ("#56B4E9", "^--"),
    "conditional": ("#CC79A7", "v--"),
    "local": ("#009E73", "x-"),
    "sos": ("#E69F00", "+-."),
    "fuentes": ("#E69F00", ".:"),
    "simultaneous": ("#000000", "--"),
    "naive": ("#8C8C8C", ":"),
}


def widths(cell: tuple[float, int, int, int]) -> pd.DataFrame:
    """Return each correction's widths when some are tied and the rest are c radii below."""
    warnings.simplefilter("ignore", pdzoom.ZoomWarning)
    correlation, c, m, winners = cell
    cov = correlation + (1 - correlation) * np.eye(m)
    tied = pdzoom.from_arrays(np.zeros(m), cov=cov).winner(method="simultaneous", alpha=ALPHA)
    theta = np.where(np.arange(m) < winners, 0, -c * tied["ci_upper"].item())
    noise = np.random.default_rng([c, m, winners]).standard_normal((TRIALS, m + 1))
    x = theta + correlation**0.5 * noise[:, :1] + (1 - correlation) ** 0.5 * noise[:, 1:]
    result = pdzoom.from_arrays(x, cov=cov, axis=1).compare(alpha=ALPHA, draws=DRAWS)
    return result.assign(correlation=correlation, c=c, m=m, winners=winners)


def figure(quantiles: pd.DataFrame) -> Figure:
    """Plot the median widths, with bands from the 5% to the 95% point."""
    picture = Figure(figsize=(10, 11), layout="constrained")
    axes = picture.subplots(4, 3, sharey=True)
    for ax, (key, panel) in zip(axes.flat, quantiles.groupby(PANELS), strict=True):
        for method, line in panel.groupby("correction", observed=True):
            (colour, form), winners = LOOKS[method], line.index.get_level_values("winners")
            ax.plot(winners, line[0.5], form, color=colour, label=method, markersize=4)
            if method in ("zoom", "zoom_hybrid", "hybrid"):
                ax.fill_between(winners, line[0.05], line[0.95], color=colour, alpha=0.12, lw=0)
        ax.set(xscale="log", ylim=(3, 8), title="correlation {:g}, c = {}, m = {}".format(*key))
    picture.supxlabel("number of true winners")
    picture.supylabel("width, in standard errors")
    lines, names = axes[0, 0].get_legend_handles_labels()
    picture.legend(lines, names, loc="outside upper center", ncols=6, frameon=False)
    return picture


def main() -> None:
    """Run the experiment, and fail if one of its claims does not hold."""
    write = wants_written(__doc__)
    cells = [
        cell for cell in itertools.product((0, 0.5), (4, 8), SIZES, WINNERS) if cell[3] <= cell[2]
    ]
    with ProcessPoolExecutor() as pool:
        results = pd.concat(pool.map(widths, cells))
    results["correction"] = pd.Categorical(results["correction"], LOOKS)
    grouped = results.groupby([*PANELS, "winners", "correction"], observed=True)["width"]
    quantiles = grouped.quantile([0.05, 0.5, 0.95]).unstack()
    medians = quantiles[0.5].unstack()

    to_local = medians["zoom"] / medians["local"]
    to_hybrid = (medians["zoom_hybrid"] / medians["hybrid"]).loc[0]
    few = to_hybrid.loc[8, 1000].loc[[2, 5]]
    shown = medians.xs(8, level="c").query("m == 1000").droplevel("m")[list(LOOKS)]
    rows = [
        (f"{key[0]:g}", f"{key[1]:,}", *row.map("{:.2f}".format).replace("nan", ""))
        for key, row in shown.iterrows()
    ]
    claims = (
        f"Over all {len(cells)} cells, zoom's median width is at most {to_local.max():.3f} times "
        "the locally simultaneous one. With independent errors the zoom-hybrid's is at most "
        f"{to_hybrid.max():.3f} times the hybrid's; for m = 1,000 and c = 8 it is "
        f"{1 - few[2]:.0%} shorter with 2 winners and {1 - few[5]:.0%} with 5."
    )
    to_zoom, to_best = (medians["anchored"] / medians[each] for each in ("zoom", "zoom_hybrid"))
    claims += (
        f" The anchored interval is shorter than zoom's in {(to_zoom < 0.999).sum()} cells, with "
        f"{to_zoom.min():.2f} to {to_zoom.max():.2f} times its width, and shorter than the "
        f"zoom-hybrid in {(to_best < 0.999).sum()}, with {to_best.min():.2f} to "
        f"{to_best.max():.2f} times."
    )
    text = table(["correlation", "winners", *LOOKS], rows)
    publish("corrections.md", "synthetic", f"{text}\n\n{claims}", write)
    if write:
        figure(quantiles).savefig(DOCS / "images" / "synthetic.png", dpi=90)
    sys.exit(bool(to_local.max() > 1 + 1e-9 or to_hybrid.max() > 1.01 or few.max() > 0.85))


if __name__ == "__main__":
    main()
