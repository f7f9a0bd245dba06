"""Errors that share one thing: a control's error, an estimate of their variance, or a shift."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Self

import numpy as np
import scipy

from pdzoom.core.noise.dependence import Dependence, Pairs
from pdzoom.core.noise.gaussian import Gaussian
from pdzoom.core.noise.samplers import Sampler
from pdzoom.core.noise.student import TTails
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments

# Less correlation can only widen an answer (Slepian, Šidák), and the cap bounds the nodes.
_LARGEST_LOADING = 0.9995
_TILE = 1 << 16
# The table of the normal distribution reaches this far, with this many cells in a unit.
_FAR, _CELLS = 12, 1 << 14
# Groups of more than this many errors are gathered on a grid, which has this many cells in a unit
# of arsinh(slope) and of √(limit - the least limit). It reaches so far beyond the least limit.
_WORTH_A_GRID, _GRID_CELLS, _GRID_REACH = 256, 32, 16
# With more degrees of freedom, quadrature for normal errors is within 0.2% of the multivariate t.
_AS_GOOD_AS_NORMAL = 300
# Among more candidates the draws would be slow, and the union bound serves.
_MOST_DRAWN = 1000


@dataclass(frozen=True)
class OneFactor(Gaussian):
    """Each error's correlation with the shared part. Quadrature replaces draws."""

    loading: Floats
    simulated = False

    def take(self, rows: Ints | slice) -> OneFactor:
        return OneFactor(self.loading[rows])

    def loadings(self) -> Floats:
        return self.loading

    def correlation(self, rows: Ints, others: Ints) -> Floats:
        return np.where(rows == others, 1.0, self.loading[rows] * self.loading[others])


@lru_cache(maxsize=64)
def _nodes(halvings: int, reach: int, both: bool) -> tuple[Floats, Floats]:
    """Return the trapezoid rule for the shared part, which is exact to about 1e-7 here."""
    step = 0.5 ** (halvings / 2)
    nodes = np.arange(0 if both else -np.ceil(4.5 / step), reach / step + 1) * step
    mass = step * np.exp(-0.5 * nodes**2) / np.sqrt(2 * np.pi)
    return nodes, mass * np.where(nodes > 0, 2, 1) if both else mass


@cache
def _log_inside_table() -> Floats:
    """Tabulate log Φ. Single precision is far finer than the cells, and fits the cache better."""
    logs = scipy.special.log_ndtr(np.arange(2 * _FAR * _CELLS + 1) / _CELLS - _FAR)
    return np.asarray(logs, dtype=np.float32)


def _log_inside(edge: Floats, shared: Floats, nodes: Floats, both: bool, rough: bool) -> Floats:
    """Return the logarithm of the chance of staying inside, at each node."""
    if rough:
        places = np.column_stack([edge + _FAR, -shared]) @ (np.array([nodes**0, nodes]) * _CELLS)
        return np.asarray(_log_inside_table().take(places.astype(np.intp), mode="clip"))
    shared, edge = shared[:, None] * nodes, edge[:, None]
    outside = scipy.special.ndtr(shared - edge)
    if both:
        outside += scipy.special.ndtr(-shared - edge)
    return np.asarray(np.log1p(-np.minimum(outside, 1 - 1e-16)))


def _cell(values: Floats, grid: Floats, place: Floats) -> tuple[Ints, Floats]:
    """Return the grid point below each value's place, and the next point's share of the value."""
    cell = np.minimum(place.astype(np.intp), len(grid) - 2)
    return cell, ((values - grid.take(cell)) / np.diff(grid).take(cell)).clip(0, 1)


def _on_grid(edge: Floats, slope: Floats) -> tuple[Floats, Floats, Floats]:
    """Share one group's errors among grid points. Return their edges, slopes and numbers of errors.

    Each error's mean edge and slope are kept, and the chance of staying inside is log-concave in
    the two. So by Jensen's inequality that chance can only fall.
    """
    angle = np.arcsinh(slope)
    place = (angle - angle.min()) * _GRID_CELLS
    slopes = np.sinh(angle.min() + np.arange(int(place.max()) + 2) / _GRID_CELLS)
    column, right = _cell(slope, slopes, place)
    # Errors with one limit lie on a curve, which the grid follows.
    spreads = np.hypot(1, slopes)
    limit = np.maximum(edge / (spreads.take(column) + right * np.diff(spreads).take(column)), -_FAR)
    beyond = np.minimum(limit - limit.min(), _GRID_REACH)
    place = np.sqrt(beyond) * _GRID_CELLS
    steps = (np.arange(int(place.max()) + 2) / _GRID_CELLS) ** 2
    row, up = _cell(beyond, steps, place)
    corner, counts = row * len(slopes) + column, np.zeros(len(steps) * len(slopes))
    for offset, share in [(0, 1 - up), (len(slopes), up)]:
        counts += np.bincount(corner + offset, share * (1 - right), len(counts))
        counts += np.bincount(corner + (offset + 1), share * right, len(counts))
    row, column = np.divmod(used := counts.nonzero()[0], len(slopes))
    return (limit.min() + steps[row]) * spreads[column], slopes[column], counts[used]


def _log_all_inside(edge: Floats, slope: Floats, nodes: Floats, both: bool) -> Floats:
    """Return the sum of ``_log_inside`` over one large group, or a little less."""
    grid = _on_grid(edge, slope)
    edge, slope, counts = grid if len(grid[0]) < len(edge) else (edge, slope, np.ones(len(edge)))
    total, step = np.zeros(len(nodes)), _TILE // len(nodes)
    for start in range(0, len(edge), step):
        part = slice(start, start + step)
        total += counts[part] @ _log_inside(edge[part], slope[part], nodes, both, rough=False)
    return total


def exceedance_probability(
    limit: Floats, loading: Floats, groups: Segments, both: bool, rough: bool = False
) -> Floats:
    """Return each group's probability that some normal error exceeds its limit: equation (10).

    ``limit`` and ``loading`` have an entry for each error. With ``both``, either sign counts.
    Given the shared part, the errors are independent. No group may be empty. For one sign,
    ``rough`` is many times quicker, and acts as if the limits were up to 1e-4 lower.
    """
    loading = np.minimum(loading, _LARGEST_LOADING)
    own = np.sqrt(1 - loading * loading)
    # As the shared part grows, the chance of staying inside falls in a step of this width.
    width = groups.min(own) / np.sqrt(1 + 0.5 * np.log(groups.sizes))
    halvings = np.ceil(-2 * np.log2(1.1 * width)).clip(1).astype(int)
    reach = np.ceil(np.clip(groups.min(limit), 3, 30) / 2).astype(int) * 2 + 4
    kinds, result = halvings * 64 + reach, np.empty(groups.count)
    limit, loading = np.minimum(limit, 1e3) / own, loading / own
    for kind in np.unique(kinds).tolist():
        nodes, mass = _nodes(*divmod(kind, 64), both)
        chosen, tabled = (kinds == kind).nonzero()[0], rough and kind % 64 <= _FAR
        large = (groups.sizes[chosen] > _WORTH_A_GRID) & (not rough)
        for group in chosen[large]:
            part = slice(groups.starts[group], groups.starts[group] + groups.sizes[group])
            result[group] = (
                -np.expm1(_log_all_inside(limit[part], loading[part], nodes, both)) @ mass
            )
        chosen = chosen[~large]
        rows, alike = groups.take(chosen)
        for some, part in alike.blocks(_TILE // len(nodes)):
            inside = _log_inside(limit[rows[part]], loading[rows[part]], nodes, both, tabled)
            if (sizes := alike.sizes[some]).min() == sizes.max():
                inside = np.einsum("gin->gn", inside.reshape(len(sizes), sizes[0], -1))
            else:
                inside = np.add.reduceat(inside, alike.starts[some] - part.start)
            result[chosen[some]] = -np.expm1(inside, dtype=float) @ mass
    return result


def _loading(arm: Floats, control: Floats) -> Floats:
    """Return the correlation of a difference of independent errors with its control's."""
    return np.nan_to_num(control / np.hypot(arm, control))


@dataclass(frozen=True)
class _MultivariateT(Gaussian):
    """Errors with one common factor, whose sizes all rest on one estimated variance."""

    loading: Floats
    dof: Floats

    def take(self, rows: Ints | slice) -> Self:
        return replace(self, loading=self.loading[rows], dof=self.dof[rows])

    def correlation(self, rows: Ints, others: Ints) -> Floats:
        return OneFactor(self.loading).correlation(rows, others)

    def estimated(self, rows: Ints) -> tuple[Floats, Floats]:
        return np.full(len(rows), np.inf), self.dof[rows].min(axis=1)

    def key(self, rows: Ints) -> Hashable | None:
        return self.loading[rows].tobytes(), self.dof[rows].tobytes()

    def sampler(self, rows: Ints) -> tuple[Bools, Sampler] | None:
        return super().sampler(rows) if len(rows) <= _MOST_DRAWN else None


@dataclass(frozen=True)
class PooledVariance(_MultivariateT):
    """Independent errors with one estimated variance. Their lifts have Dunnett's distribution."""

    se: Floats
    simulated = False

    @classmethod
    def of(cls, se: Floats, dof: Floats) -> Self:
        """Return it for these standard errors, with their group's degrees of freedom."""
        return cls(np.zeros(len(se)), dof, se)

    def take(self, rows: Ints | slice) -> Self:
        return self.of(self.se[rows], self.dof[rows])

    def loadings(self) -> Floats:
        return self.loading

    def of_lifts(self, controls: Self, weight: Floats, matched: Bools) -> Dependence:
        loading = _loading(self.se, weight * controls.se)
        if self.dof.min(initial=np.inf) > _AS_GOOD_AS_NORMAL:
            return OneFactor(loading)
        return _MultivariateT(loading, self.dof)


@dataclass(frozen=True)
class CommonShift(Dependence):
    """Each error is one of its own plus one that its whole group shares."""

    #: The dependence between the own errors, which must be known, and their tails.
    within: Dependence
    own: TTails
    #: The standard errors of the sums.
    se: Floats
    known = True

    def take(self, rows: Ints | slice) -> Self:
        return type(self)(self.within.take(rows), self.own.take(rows), self.se[rows])

    @property
    def gaussian(self) -> bool:
        return self.within.gaussian

    def correlation(self, rows: Ints, others: Ints) -> Floats:
        rows, others = np.broadcast_arrays(rows, others)
        pairs = self.pairs(rows.reshape(-1, 1), others.reshape(-1, 1), self.se, None)
        return np.where(rows == others, 1.0, pairs.correlation.reshape(rows.shape))

    @property
    def unitwise(self) -> bool:
        return self.within.unitwise

    def has_gaps(self, groups: Segments) -> Bools:
        return self.within.has_gaps(groups)

    def inflation(self) -> Floats | None:
        return self.within.inflation()

    def mirrored(self) -> Self:
        return replace(self, within=self.within.mirrored(), own=self.own.mirrored())

    def loaded(self, rows: Ints) -> Self:
        return replace(self, within=self.within.loaded(rows))

    def tested_at(self, level: float) -> Self:
        return replace(self, within=self.within.tested_at(level))

    def unadjusted(self) -> Self:
        within = self.within.unadjusted()
        return self if within is self.within else replace(self, within=within)

    def pairs(self, references: Ints, rivals: Ints, se: Floats, tails: TTails | None) -> Pairs:
        found = self.within.pairs(references, rivals, self.own.se, self.own)
        first, second = se[found.references], se[found.rivals]
        # The law of cosines, in a form whose squares cannot overflow.
        cosine = 0.5 * (first / second + second / first - (found.se / first) * (found.se / second))
        correlation = np.clip(np.nan_to_num(cosine, posinf=0, neginf=0), -1, 1)
        return replace(found, correlation=correlation, reference_se=first)

    def of_lifts(self, controls: Self, weight: Floats, matched: Bools) -> Dependence:
        if (weight != 1).any():
            # In a ratio the shift does not cancel.
            return Dependence()
        if self.within.independent:
            return OneFactor(_loading(self.own.se, controls.own.se))
        return self.within.of_lifts(controls.within, weight, matched)
