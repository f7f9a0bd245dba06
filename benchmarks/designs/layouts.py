"""How raw samples along (run, unit, candidate) are passed to pdzoom."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from benchmarks.coverage.ways import Ask, as_long, as_wide, asking
from benchmarks.designs.choices import pick
from benchmarks.designs.noise import Noise


def chunked(array: Any, layout: str) -> Any:
    """Cut each dimension in two, if the layout is dask."""
    halves = {dim: (size + 1) // 2 for dim, size in array.sizes.items()}
    return array.chunk(halves) if layout == "dask" else array


@dataclass(frozen=True)
class Layout:
    """A container, and what is stated about the samples in it."""

    name: str
    stated: dict[str, Any]
    in_time: bool

    @classmethod
    def draw(
        cls, rng: np.random.Generator, noise: Noise, in_time: bool = False, joint: bool = True
    ) -> Layout:
        """Draw a layout, and a statement of the dependence that is true of this noise."""
        frames = [] if in_time else ["long", "wide"] * 3
        statements = [{}] * 5 + [{"joint": True}] * joint
        statements += [{"cov": "independent"}] * (0 if noise.shared else 6)
        return cls(pick(rng, *frames, *["array"] * 5, "dask"), pick(rng, *statements), in_time)

    @property
    def independent(self) -> bool:
        """Whether the candidates are stated to be independent."""
        return "cov" in self.stated

    def settings(self) -> dict[str, Any]:
        """Return what was drawn."""
        return {"layout": self.name, **self.stated}

    def array(self, samples: np.ndarray) -> xr.DataArray:
        """Return the samples as an array, whose units are years if they are in time."""
        dims = ["run", "year" if self.in_time else "unit", "candidate"]
        return chunked(xr.DataArray(samples, dims=dims), self.name)

    def means(self, samples: np.ndarray, **stated: Any) -> Ask:
        """Pass the samples to ``from_samples``."""
        stated |= self.stated
        if self.name in ("long", "wide"):
            return (as_long if self.name == "long" else as_wide)(samples, **stated)
        array = self.array(samples)
        return asking(array.zoom.from_samples(array.dims[1], dim="candidate", **stated))
