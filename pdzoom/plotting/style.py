"""Colours and text. Every colour comes with its own marker or line, so none is needed to read."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap
from numpy.typing import ArrayLike

from pdzoom.core.numerics.arrays import Floats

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


def over(top: ArrayLike, bottom: ArrayLike) -> Floats:
    """Return the opaque colours that translucent ones make over others, all as RGBA."""
    top, bottom = np.asarray(top), np.asarray(bottom)
    mixed: Floats = top[..., 3:] * top + (1 - top[..., 3:]) * bottom
    mixed[..., 3] = 1.0
    return mixed


def colour_map(cmap: Any) -> Colormap:
    """Return the colour map that a name, a list of colours or a colour map stands for."""
    return ListedColormap(cmap) if isinstance(cmap, list | tuple) else colormaps.get_cmap(cmap)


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


def number(value: float, form: str, percent: bool) -> str:
    """Write a value in this form; a relative lift of 1.18 as +118%."""
    return f"{100 * value:+{form}}%" if percent else f"{value:{form}}"


def span(estimate: float, low: float, high: float, percent: bool) -> str:
    """Write an estimate and its interval, to three digits of its width, or two in percent."""
    width, form = (high - low) * (100 if percent else 1), ".6g"
    if 1e-6 < width < 1e6:
        form = f".{max((1 if percent else 2) - int(np.floor(np.log10(width))), 0)}f"
    texts = [number(each, form, percent) for each in (estimate, low, high)]
    return "{} [{}, {}]".format(*texts)
