"""Colours and text. Every colour comes with its own marker or line, so none is needed to read."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

# From the palette of Okabe and Ito.
VERMILION, BLUE, GREY = "#D55E00", "#0072B2", "#8C8C8C"

WINNER: dict[str, Any] = {"marker": "D", "color": VERMILION, "label": "winner", "zorder": 5}
CONTENDER: dict[str, Any] = {"marker": "o", "color": BLUE, "label": "may be the best", "zorder": 4}
RULED_OUT: dict[str, Any] = {
    "marker": "o",
    "color": GREY,
    "markerfacecolor": "white",
    "label": "ruled out",
    "zorder": 3,
}
CORRECTED: dict[str, Any] = {"color": VERMILION, "linewidth": 6, "alpha": 0.45}
NAIVE: dict[str, Any] = {"color": "#404040", "linewidth": 1, "label": "naive interval"}
CONTROL: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": ":", "label": "control"}
#: Colours that tell candidates apart; the first seven are Okabe and Ito's.
DISTINCT = (
    *(BLUE, VERMILION, "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#F0E442"),
    *("#332288", "#882255", "#999933", "#44AA99", "#663300"),
)

#: Keeps a user's label from being read as TeX.
TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
_LONGEST = 40


def show(value: object) -> str:
    """Return a label as short text."""
    if isinstance(value, tuple):
        return ", ".join(show(part) for part in value if not (isinstance(part, str) and not part))
    if isinstance(value, float | np.floating):
        return f"{value:.6g}"
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    text = str(value).removesuffix(" 00:00:00")
    # Long names tend to differ at their ends.
    return text if len(text) <= _LONGEST else f"{text[:22]}…{text[-17:]}"


def axis_label(name: Hashable | None, attrs: Mapping[Any, Any]) -> str:
    """Name a quantity, with its units if they are known."""
    text = show(attrs.get("long_name") or ("estimate" if name is None else name))
    return f"{text} [{attrs['units']}]" if attrs.get("units") else text


def span(estimate: float, low: float, high: float) -> str:
    """Write an estimate and its interval, to three digits of the interval's width."""
    width = high - low
    if not 1e-6 < width < 1e6:
        return f"{estimate:.6g} [{low:.6g}, {high:.6g}]"
    digits = max(2 - int(np.floor(np.log10(width))), 0)
    return f"{estimate:.{digits}f} [{low:.{digits}f}, {high:.{digits}f}]"
