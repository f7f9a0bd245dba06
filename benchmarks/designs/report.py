"""Designs and cells as text."""

from __future__ import annotations

import numpy as np

from benchmarks.common import table
from benchmarks.designs.study import WIDE, Cell, Design


def describe(design: Design) -> str:
    """Return all that was drawn, a line each."""
    data = design.data
    shown = {"candidates": len(data.truth), "truth": data.truth, **data.settings}
    if data.falls_short:
        shown["known to fall short"] = data.falls_short
    with np.printoptions(precision=4, linewidth=90):
        return "\n".join([str(design), *(f"  {name}: {value}" for name, value in shown.items())])


def verdicts(cell: Cell) -> list[str]:
    """Return what is amiss with a cell."""
    known = cell.design.data.falls_short
    found = {
        "SHORT": cell.too_short,
        f"short, as known ({known})": cell.short and not cell.too_short,
        f"CRASH: {cell.crash}": cell.crash,
        "wide": cell.width > WIDE,
        f"refused: {cell.refusal}": cell.refusal,
    }
    return [verdict for verdict, applies in found.items() if applies]


def line(cell: Cell) -> str:
    """Return a cell's figures and verdicts."""
    figures = f"covers {cell.coverage:.3f} of {cell.trials}, width {cell.width:.3g}"
    notes = [figures, *["warned"] * bool(cell.warning), *verdicts(cell)]
    return f"{cell.design} {cell.question}: {'; '.join(notes)}"


def _row(name: str, cells: list[Cell]) -> list[object]:
    coverage, widths = np.array([[cell.coverage, cell.width] for cell in cells]).T
    return [
        name,
        len({str(cell.design) for cell in cells}),
        len(cells),
        sum(cell.short for cell in cells),
        f"{np.fmin.reduce(coverage):.3f}",
        f"{np.nanmedian(widths):.2f}",
        int((widths > WIDE).sum()),
        *(sum(bool(getattr(cell, what)) for cell in cells) for what in ("warning", "refusal")),
        sum(bool(cell.crash) for cell in cells),
    ]


def summary(cells: list[Cell]) -> str:
    """Tabulate by kind, and after those the designs that are known to fall short."""
    parts: dict[str, list[Cell]] = {}
    for cell in sorted(cells, key=lambda cell: (cell.design.data.falls_short, cell.design.kind)):
        known = cell.design.data.falls_short
        parts.setdefault(f"known: {known}" if known else cell.design.kind, []).append(cell)
    header = ["input", "designs", "cells", "short", "lowest coverage", "median width"]
    header += [f"width over {WIDE}", "warned", "refused", "crashed"]
    return table(header, (_row(name, part) for name, part in parts.items()))
