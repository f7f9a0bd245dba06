"""The picture of any answer."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any, Unpack

from pdzoom import checks
from pdzoom.api.base import CandidatesBase
from pdzoom.api.options import DEFAULT_METHOD, DEFAULT_N, DEFAULT_P, RankedOptions, check, stated
from pdzoom.api.signatures import public
from pdzoom.checks import warn
from pdzoom.core.contest import Settings
from pdzoom.core.questions.significance import Threshold
from pdzoom.core.questions.table import QUESTIONS, Question

if TYPE_CHECKING:
    from collections.abc import Hashable

    from matplotlib.axes import Axes


def _limits(vmin: float | None, vmax: float | None) -> tuple[float | None, float | None]:
    low = None if vmin is None else checks.number("vmin", vmin)
    high = None if vmax is None else checks.number("vmax", vmax)
    if low is not None and high is not None and low >= high:
        raise ValueError(f"vmin must be below vmax, and they are {low:g} and {high:g}.")
    return low, high


class Plots(CandidatesBase):
    """A part of ``Candidates``."""

    @public()
    def plot(
        self,
        *,
        kind: str = "auto",
        n: int = DEFAULT_N,
        label: Hashable | None = None,
        ax: Axes | Any = None,
        cmap: Any = None,
        vmin: float | None = None,
        vmax: float | None = None,
        transform: Any = None,
        p: float = DEFAULT_P,
        fdr: float | None = None,
        n_tests: int | None = None,
        **options: Unpack[RankedOptions],
    ) -> Axes | Any:
        """Draw the winner with its corrected and naive confidence intervals, or another result.

        It needs matplotlib. Each group gets a panel, and there may be at most 36.

        Parameters
        ----------
        kind : str, default "auto"
            "forest" lists the leading candidates. "curve" and "map" show an array with one or
            two competing dimensions, and "auto" picks them where those are ordered. "ranks",
            "shortlist", "shrink", "significant" and "compare" draw those answers, and take the
            options of those questions. Where "auto" would draw a map, the first four do too,
            unless ``n`` or ``label`` asks for a list. "winners" maps who wins in each cell of
            the dimensions that do not compete, in a pale colour where the winner is not alone on
            the shortlist.
        n : int, default 15
            The most candidates that are listed.
        label : hashable, optional
            The column that names the candidates. By default the index names them; if it is
            only row numbers, a column of text that identifies them does.
        ax : matplotlib.axes.Axes or a sequence of them, optional
            Where to draw, one for each group. By default, a new figure. On cartopy's axes a map
            is placed by its longitudes and latitudes, which may be two-dimensional.
        cmap : str, matplotlib.colors.Colormap or list of colours, optional
            The colours of a map.
        vmin, vmax : float, optional
            The limits of its colour scale. As in xarray, a scale that passes through 0 is symmetric
            about 0 unless both are given.
        transform : cartopy.crs.CRS, optional
            The system that a map's coordinates are in, if they are not longitude and latitude.
            Without ``ax`` it is also the projection.
        p, fdr, n_tests : optional
            For kind="significant", as in ``significant``.
        {options}

        Returns
        -------
        matplotlib.axes.Axes or numpy.ndarray
            The axes, or an array of them if there are several groups.

        Examples
        --------
        >>> df = pd.DataFrame({"estimate": [10.0, 9.0, 4.0], "se": 1.0}, index=["a", "b", "c"])
        >>> [name.get_text() for name in df.zoom.plot().get_yticklabels()]
        ['a', 'b', 'c']
        """
        from pdzoom import plotting  # Imports matplotlib.

        count = checks.count("n", n)
        look = plotting.Look(
            count, stated(n) is not None, label, cmap, *_limits(vmin, vmax), transform
        )
        kind, on_map = plotting.resolve(self._source, kind, look, ax)
        selecting = {"p": stated(p), "fdr": fdr, "n_tests": n_tests}
        self._check_options(
            kind, on_map, [*options, *(k for k, v in selecting.items() if v is not None)]
        )
        threshold: Threshold | None = None
        if kind != "significant":
            question, settings = _question(kind, count, on_map, options)
        elif on_map:
            settings = check("discovered", options)
            threshold = self._threshold(p, fdr, n_tests, settings)
            question = QUESTIONS["discovered"].given(threshold=threshold)
        else:
            method = options.get("method", DEFAULT_METHOD)
            threshold, settings = self._significance(p, fdr, n_tests, method, options)
            question = QUESTIONS["significant"].given(threshold=threshold)
        scene = plotting.Scene(self._source, question, settings, look, threshold)
        return plotting.draw(scene, kind, on_map, ax)

    def _check_options(self, kind: str, on_map: bool, given: list[str]) -> None:
        """Refuse the options that the question behind a picture does not take."""
        name = kind if kind in ("ranks", "shortlist", "shrink", "significant") else "winner"
        name = "significant_mask" if on_map and kind == "significant" else name
        taken = inspect.signature(getattr(self, name)).parameters
        if unused := [keyword for keyword in given if keyword not in taken]:
            raise TypeError(f'kind="{kind}" takes no {unused[0]}=, as {name}() takes none.')


def _question(kind: str, n: int, on_map: bool, options: RankedOptions) -> tuple[Question, Settings]:
    """Return the question behind a picture, and its settings."""
    question = {
        "ranks": QUESTIONS["ranks"].given(simultaneous=True),
        "shortlist": QUESTIONS["shortlisted" if on_map else "shortlist"],
        "shrink": QUESTIONS["shrink"].given(n=None if on_map else n),
    }.get(kind)
    settings = check(kind if question else "winner", options)
    # The map of winners rests on the shortlist wherever that can be asked.
    by_shortlist = kind == "winners" and settings.best != "abs" and not settings.by_z
    unused = {"method": by_shortlist or kind == "compare", "adaptive": by_shortlist}
    for keyword in options:
        if unused.get(keyword):
            warn(f'{keyword}= has no effect on kind="{kind}".')
    if kind == "winners":
        question = QUESTIONS["shortlisted"] if by_shortlist else QUESTIONS["contenders"].given(k=1)
    return question or QUESTIONS["winner"], settings
