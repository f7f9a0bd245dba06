"""The tail bound S of one group, from draws of its joint noise."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.noise.samplers import Sampler, default_draws, map_quantiles
from pdzoom.core.noise.student import Student
from pdzoom.core.noise.tails import Asymmetric, Tail
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.fronts import pareto_front
from pdzoom.core.numerics.segments import Segments

# Candidates whose tails sum to this share of α are not drawn.
_SCREENED_SHARE = 1e-3
# Errors are formed this many at a time, for at most this many candidates, to stay in the cache.
_TILE, _TILE_WIDTH = 1 << 19, 2048
# With more candidates than this, a pilot run in which this many draws exceed sets a floor.
_PILOT_FROM, _PILOT_HITS = 64, 50
# What the undrawn candidates spend is tabulated at this many radii.
_RADII = 128
# The fronts of this many tiles are kept before they are merged.
_MOST_PARTS = 256


@dataclass(frozen=True)
class _Mapped:
    """A sampler, and for each of its candidates the tail that the draws must be given."""

    sampler: Sampler
    #: The sampler's degrees of freedom, and the candidates' if some of theirs are fewer.
    drawn: float
    dof: Floats | None
    #: The tail that all share, if the draws are t statistics and it is no t tail.
    other: Tail | None = None

    @classmethod
    def of(cls, sampler: Sampler, tail: Tail) -> _Mapped:
        drawn = sampler.studentised
        if tail.dof is None:
            return cls(sampler, drawn, None, tail if drawn else None)
        if (tail.dof >= drawn).all():
            return cls(sampler, drawn, None)
        # Rounding down leaves few tables to make.
        dof = np.where(tail.dof < drawn, 2 ** (np.floor(32 * np.log2(tail.dof)) / 32), drawn)
        return cls(sampler, drawn, np.broadcast_to(dof, len(sampler.factor)))

    def to_raw(self, z: Floats) -> Floats:
        z = Student.of(self.drawn).inverse(self.other(z)) if self.other else z.copy()
        for dof in () if self.dof is None else np.unique(self.dof).tolist():
            z[self.dof == dof] = map_quantiles(z[self.dof == dof], dof, self.drawn)
        return self.sampler.to_raw(z)

    def to_z(self, raw: Floats, candidate: Ints) -> Floats:
        z = self.sampler.to_z(raw)
        if self.other:
            return self.other.inverse(Student.of(self.drawn)(z))
        if self.dof is not None:
            own = self.dof[candidate]
            for dof in np.unique(own).tolist():
                z[own == dof] = map_quantiles(z[own == dof], self.drawn, dof)
        return z


def _exceedances(
    mapped: _Mapped,
    threshold: Floats,
    count: int,
    rng: np.random.Generator,
    advance: Callable[[float], object],
    stretch: float,
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield (draw, candidate, |error| / se) wherever that exceeds a threshold, tile by tile.

    An error below 0 is then divided by ``stretch``.
    """
    sampler, factor = mapped.sampler, mapped.sampler.factor
    cut = mapped.to_raw(threshold).astype(factor.dtype)
    height = _TILE // min(len(factor), _TILE_WIDTH)
    for top in range(0, count, height):
        latent = sampler.latent(rng, min(height, count - top))
        for left in range(0, len(factor), _TILE_WIDTH):
            raw = latent @ factor[left : left + _TILE_WIDTH].T
            size = np.abs(raw, out=raw if stretch == 1 else None)
            hits = np.flatnonzero(size > cut[left : left + _TILE_WIDTH])
            draw, candidate = np.divmod(hits, raw.shape[1])
            z = mapped.to_z(size.take(hits), left + candidate)
            if stretch != 1:
                z[raw.take(hits) < 0] /= stretch
            yield top + draw, left + candidate, z
        advance(len(latent) / count)


def _fronts(draw: Ints, size: Floats, reach: Floats) -> tuple[Ints, Floats, Floats]:
    """Keep, of each draw's errors, those that no other beats in both size and reach."""
    if not len(draw):
        return draw, size, reach
    order, draws = Segments.gather(draw - draw.min())
    kept = order[pareto_front(size[order], reach[order], draws)[0]]
    return draw[kept], size[kept], reach[kept]


@dataclass(frozen=True)
class Draws:
    """What matters of each draw: the front of its errors' ``size`` and ``reach``.

    With size = |error| / w and reach = x + (1 + stretch)·size·w, an error leaves its box exactly
    when size > radius and reach + size·width > level: equation (11) of docs/method.md.
    So a few numbers a draw serve every
    question, however many candidates there are.
    """

    size: Floats
    reach: Floats
    starts: Ints
    count: int
    #: Radii from the smallest to the largest that is considered, and the part of α that is
    #: left at each after the union bound has paid for the candidates that were not drawn.
    radii: Floats
    left: Floats

    def _settle(self, critical: Floats) -> float:
        """Return the smallest radius that few enough draws exceed, given each error's own."""
        worst = np.maximum.reduceat(critical, self.starts) if len(critical) else critical
        trials = np.append(-np.sort(-worst[worst > self.radii[0]]), self.radii[0])
        left = self.left[self.radii.searchsorted(trials, "right") - 1]
        allowed = np.count_nonzero(np.arange(1, len(trials) + 1) <= left * (self.count + 1))
        return float(trials[allowed - 1]) if allowed else math.inf

    def radius(self, level: float, width: float) -> float:
        """Return the active radius against a fixed best value."""
        return self._settle(self.size * (self.reach + self.size * width > level))

    def upper_radius(self, x: float, weight: float, cap: float) -> float:
        """Return the root for a best value of min(x + r·weight, r·cap)."""
        level = self.reach + self.size * weight
        return self._settle(np.fmin(self.size, np.fmax((level - x) / weight, level / cap)))


def _screen(tails: Floats, alpha: float) -> Ints:
    """Return the candidates that remain when the least likely to stray are left out."""
    order = np.argsort(tails, kind="stable")
    return np.sort(order[tails[order].cumsum().searchsorted(_SCREENED_SHARE * alpha, "right") :])


def _pilot_floor(
    mapped: _Mapped, threshold: Floats, unit: Floats, alpha: float, seed: int, stretch: float
) -> float:
    """Return a radius that the answer is all but sure to exceed: the one for 2α.

    No answer is allowed below it, so it is safe in any case. It spares the main run most
    errors, and tells how many draws that needs.
    """
    count = math.ceil(_PILOT_HITS / alpha)
    worst = np.zeros(count)
    rng = np.random.default_rng([seed, 1])
    for draw, candidate, z in _exceedances(mapped, threshold, count, rng, float, stretch):
        np.maximum.at(worst, draw, z * unit[candidate])
    return float(np.quantile(worst, max(1 - 2 * alpha, 0)))


def _default_dof(mapped: _Mapped, tail: Tail) -> float:
    """Return the degrees of freedom that set the default number of draws."""
    if mapped.dof is not None:
        # One rival's strong autocorrelation must not set it.
        return max(float(np.median(mapped.dof)), 2.0)
    return math.inf if tail.dof is None else float(tail.dof.min())


def _floor_and_count(
    mapped: _Mapped,
    tail: Tail,
    unit: Floats,
    largest: Floats,
    floor: float,
    alpha: float,
    settings: Settings,
    stretch: float,
) -> tuple[float, int]:
    """Return a radius below which no error matters, and the number of draws that are needed."""
    dof = _default_dof(mapped, tail)
    count = settings.draws or default_draws(alpha, dof)
    if len(unit) <= _PILOT_FROM or count * alpha <= 4 * _PILOT_HITS:
        return floor, count
    threshold = np.maximum(largest, floor) / unit
    floor = max(floor, _pilot_floor(mapped, threshold, unit, alpha, settings.seed, stretch))
    return floor, settings.draws or default_draws(alpha, dof, round(floor / unit.max(), 1))


def _gather_fronts(
    tiles: Iterator[tuple[Ints, Ints, Floats]], x: Floats, se: Floats, unit: Floats, stretch: float
) -> tuple[Floats, Floats, Ints]:
    """Return the ``size``, ``reach`` and ``starts`` of ``Draws``, from ``_exceedances``."""
    parts: list[tuple[Ints, Floats, Floats]] = []
    for draw, row, z in tiles:
        parts.append(_fronts(draw, z * unit[row], x[row] + (1 + stretch) * z * se[row]))
        if len(x) > _TILE_WIDTH and len(parts) == _MOST_PARTS:
            parts = [_fronts(*map(np.concatenate, zip(*parts, strict=True)))]
    draw, size, reach = map(np.concatenate, zip(*parts, strict=True))
    if len(x) > _TILE_WIDTH:
        draw, size, reach = _fronts(draw, size, reach)
    return size, reach, np.flatnonzero(np.diff(draw, prepend=-1))


def simulate(
    contest: Contest,
    weight: Floats,
    boxes: tuple[Floats, Floats],
    union_radius: float,
    alpha: float,
    settings: Settings,
    stretch: float = 1.0,
) -> Draws | None:
    """Draw the noise of a contest that has one group; None if that cannot beat the union bound.

    ``boxes`` holds the smallest and the largest box that each candidate can be given. A box
    reaches ``stretch`` times as far down as up.
    """
    tail, unit = contest.noise.tail, contest.se / weight
    outside = tail if stretch == 1 else Asymmetric(*tail.sides(), stretch)
    smallest, largest = (np.maximum(box, 0) for box in boxes)
    tails = np.where(contest.se > 0, outside(smallest / unit), 0.0)
    kept = _screen(tails, alpha)
    found = contest.noise.dependence.sampler(kept) if len(kept) > 1 else None
    if found is None:
        settings.advance(1.0)
        return None
    rows, undrawn = kept[found[0]], kept[~found[0]]
    mapped = _Mapped.of(found[1], tail.take(rows))

    # A candidate that is sure to be active needs its own uncorrected radius at the least.
    naive = outside.quantiles(alpha, len(unit)) * unit
    floor = float(naive.max(where=(naive > largest) & (contest.se > 0), initial=0.0))
    floor, count = _floor_and_count(
        mapped, tail.take(rows), unit[rows], largest[rows], floor, alpha, settings, stretch
    )
    radii = np.linspace(min(floor, union_radius), union_radius, _RADII if len(undrawn) else 1)
    left = alpha - np.delete(tails, kept).sum() - _spent(outside, undrawn, unit, smallest, radii)

    threshold, rng = (
        np.maximum(smallest[rows], radii[0]) / unit[rows],
        np.random.default_rng([settings.seed, 0]),
    )
    tiles = _exceedances(mapped, threshold, count, rng, settings.advance, stretch)
    return Draws(
        *_gather_fronts(tiles, contest.x[rows], contest.se[rows], unit[rows], stretch),
        count,
        radii,
        left,
    )


def _spent(tail: Tail, rows: Ints, unit: Floats, boxes: Floats, radii: Floats) -> Floats:
    """Return what the union bound charges for these candidates at each radius."""
    spent = np.zeros(len(radii))
    for start in range(0, len(rows), _TILE_WIDTH):
        some = rows[start : start + _TILE_WIDTH]
        z = np.maximum(boxes[some], radii[:, None]) / unit[some]
        spent += tail.take(np.tile(some, len(radii)))(z.ravel()).reshape(z.shape).sum(axis=1)
    return spent
