"""Student's t tails, alone or scaled on each side, and Welch's rule for their differences."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from pdzoom.core.noise.student_table import LEAST_DOF, log_peak, peak
from pdzoom.core.noise.student_table import tail as tabled
from pdzoom.core.noise.tails import OneSided, Tail
from pdzoom.core.numerics.arrays import Arrays, Bools, Floats, Ints
from pdzoom.core.numerics.roots import find_positive_root, halley
from pdzoom.core.numerics.segments import CACHED, Segments
from pdzoom.core.numerics.splines import NODES, look_up, tabulate

_MOST_TABLES = 64
_ROWS_WORTH_A_TABLE, _ROWS_WORTH_THE_WHOLE_TABLE = 500, 2000
# Beyond this the tail is the normal one to rounding.
_LARGEST_DOF = 1e15


def _exact(dof: Floats, z: Floats) -> Floats:
    return 2 * scipy.special.stdtr(dof, -z)


def _density(dof: Floats, top: Floats, z: Floats) -> Floats:
    return np.asarray(np.exp(top - 0.5 * (dof + 1) * np.log1p(z * z / dof)))


@lru_cache(maxsize=_MOST_TABLES)
def _table(degrees: float) -> Floats:
    """Tabulate log(tail) against log(1 + z), to about 1e-12 wherever a tail can matter."""
    dof, z = np.array([degrees]), np.expm1(NODES)
    tail = _exact(dof, z)
    tail[tail < 1e-290] = np.nan
    return tabulate(np.log(tail), -_density(dof, log_peak(dof), z) / tail * (1 + z))


@lru_cache(maxsize=2)
def _stacked(levels: tuple[float, ...]) -> Floats:
    return np.vstack([_table(level) for level in levels])


class Student(Tail):
    """Errors whose standard error was estimated, with the given degrees of freedom."""

    name = "t"
    smooth = adds = True

    def __init__(self, levels: Floats, kinds: Ints) -> None:
        """Hold the distinct degrees of freedom and, if there are several, each candidate's."""
        self._levels, self._kinds = levels, kinds
        self.shared = len(levels) == 1

    @classmethod
    def of(cls, dof: Floats | float) -> Student:
        """Return the tails for one number of degrees of freedom, or one for each candidate."""
        dof = np.minimum(np.atleast_1d(dof), _LARGEST_DOF)
        if len(dof) and dof.min() == dof.max():
            dof = dof[:1]
        return cls(*np.unique(dof, return_inverse=True))

    @classmethod
    def stated(cls, dof: Floats) -> Student:
        """Return ``of``; for very many that differ, tails from a table that errs upwards."""
        many = len(dof) > _ROWS_WORTH_THE_WHOLE_TABLE and dof.min() >= LEAST_DOF
        if many and len(np.unique(dof[:: len(dof) // 1000])) > _MOST_TABLES:
            dof = np.minimum(dof, _LARGEST_DOF)
            return _Tabled(dof, peak(dof))
        return cls.of(dof)

    @property
    def dof(self) -> Floats:
        """The degrees of freedom, ready to broadcast over the candidates."""
        return self._levels[self._kinds]

    def __call__(self, z: Floats) -> Floats:
        count = len(self._levels)
        if not 0 < count <= _MOST_TABLES or len(z) < _ROWS_WORTH_A_TABLE * count:
            return _exact(self.dof, z)
        tables = _stacked(tuple(self._levels.tolist()))
        value = look_up(tables, np.log1p(z), None if self.shared else self._kinds)
        np.exp(value, out=value)
        if (outside := np.isnan(value)).any():
            value[outside] = _exact(np.broadcast_to(self.dof, z.shape)[outside], z[outside])
        return value

    def inverse(self, p: Floats) -> Floats:
        return self._polished(np.abs(scipy.special.stdtrit(self.dof, 0.5 * p)), p)

    def _polished(self, z: Floats, p: Floats) -> Floats:
        # Older SciPy finds stdtrit to about 1e-8; a Newton step restores the other digits.
        tail, density, _ = self.derivatives(z)
        step = (tail - p) / density
        z = np.where(np.isfinite(step), z + step, z)
        # Far out SciPy's quantile stops short or fails, so there the tail itself is searched.
        if len(rows := (~(np.abs(tail - p) <= 1e-5 * p) & (p > 0)).nonzero()[0]):
            dof, level = (np.broadcast_to(each, z.shape)[rows] for each in (self.dof, p))
            z[rows] = find_positive_root(lambda far: np.log(_exact(dof, far) / level), len(rows))
        return np.where(p == 0, np.inf, z)

    def quantiles(self, p: float, count: int) -> Floats:
        if len(self._kinds) < len(self._levels):
            return self.inverse(np.full(len(self._kinds), p))
        each = Student(self._levels, np.arange(len(self._levels)))
        return each.inverse(np.full(len(self._levels), p))[self._kinds]

    def derivatives(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        dof = self.dof
        few = len(dof) < len(self._levels)
        density = _density(dof, log_peak(dof) if few else log_peak(self._levels)[self._kinds], z)
        return self(z), density, density * (dof + 1) / (dof / z + z)

    def take(self, rows: Ints | slice) -> Student:
        return self if self.shared else Student(self._levels, self._kinds[rows])

    def sides(self) -> tuple[Tail, Tail]:
        return OneSided(self), OneSided(self)

    def heaviest(self, groups: Segments) -> Student:
        if self.shared:
            return self
        return Student(self._levels, groups.min(self._kinds).repeat(groups.sizes))


class _Tabled(Student):
    """Many candidates whose degrees of freedom nearly all differ. Their tails err upwards."""

    def __init__(self, dof: Floats, peaks: Floats) -> None:
        self._dof, self._peaks, self.shared = dof, peaks, False

    @property
    def dof(self) -> Floats:
        return self._dof

    def __call__(self, z: Floats) -> Floats:
        return self.derivatives(z)[0]

    def derivatives(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        z, (tail, density, curvature) = (
            np.broadcast_to(z, self._dof.shape),
            np.empty((3, len(self._dof))),
        )
        for start in range(0, len(z), CACHED):
            part = slice(start, start + CACHED)
            dof, own = self._dof[part], z[part]
            tail[part], shape = tabled(dof, own)
            np.multiply(shape, self._peaks[part], out=density[part])
            np.multiply(density[part], (dof + 1) / (dof / own + own), out=curvature[part])
        return tail, density, curvature

    def inverse(self, p: Floats) -> Floats:
        # SciPy's quantile takes ten times as long as its tail, so the table comes close first.
        normal = -scipy.special.ndtri(0.5 * p)
        start = np.sqrt(self._dof * np.expm1(normal * normal / (self._dof - 0.45)))
        return self.exactly()._polished(halley(self.derivatives, p, start, 1e-2)[0], p)

    def quantiles(self, p: float, count: int) -> Floats:
        return self.inverse(np.full(len(self._dof), p))

    def exactly(self) -> Student:
        return Student(self._dof, np.arange(len(self._dof)))

    def take(self, rows: Ints | slice) -> Student:
        return _Tabled(self._dof[rows], self._peaks[rows])

    def heaviest(self, groups: Segments) -> Student:
        return Student.of(groups.min(self._dof).repeat(groups.sizes))


@dataclass(frozen=True)
class ScaledT(Arrays):
    """The scale and the degrees of freedom of errors in one direction."""

    se: Floats
    dof: Floats

    def reach(self, level: Floats) -> Floats:
        """Return the distance that an error exceeds with this probability."""
        reach = self.se * Student.of(self.dof).inverse(np.minimum(2 * level, 1.0))
        return np.where(self.se == 0, 0.0, reach)


@dataclass(frozen=True)
class TTails(Arrays):
    """Standard errors, and the tails of the errors above 0 and below."""

    se: Floats
    above: ScaledT
    below: ScaledT

    @classmethod
    def symmetric(cls, se: Floats, dof: Floats) -> TTails:
        """Return Student's t on both sides."""
        side = ScaledT(se, np.broadcast_to(dof, se.shape))
        return cls(se, side, side)

    @property
    def skewed(self) -> bool:
        """Whether the two sides of some error differ."""
        above, below = self.above, self.below
        return above is not below and bool(
            (above.se != below.se).any() | (above.dof != below.dof).any()
        )

    def side(self, above: bool) -> ScaledT:
        """Return the tail in one direction."""
        return self.above if above else self.below

    def skewed_reach(self, level: Floats, above: bool) -> Floats:
        """Return one side's ``reach`` where skew has lengthened that side, and elsewhere 0."""
        side = self.side(above)
        se, dof, level, usual = np.broadcast_arrays(side.se, side.dof, level, self.se)
        reach = np.zeros(se.shape)
        if (longer := se > usual).any():
            reach[longer] = ScaledT(se[longer], dof[longer]).reach(level[longer])
        return reach

    def mirrored(self) -> TTails:
        """Return the tails of errors whose sign has been changed."""
        return TTails(self.se, self.below, self.above)


def welch_dof(
    first_se: Floats, first_dof: Floats, second_se: Floats, second_dof: Floats, disjoint: Bools
) -> Floats:
    """Return Welch's degrees of freedom for independent errors, and otherwise the fewer.

    Welch's are too many when the smaller sample happens to show little spread, so they are
    capped by a number that grows quickly with that sample's own.
    """
    fewer = np.minimum(first_dof, second_dof)
    share = np.nan_to_num((first_se / np.hypot(first_se, second_se)) ** 2, nan=0.5)
    welch = 1 / (share**2 / first_dof + (1 - share) ** 2 / second_dof)
    most = np.maximum(np.maximum(2 * fewer - 1, fewer), fewer**2 / 2)
    return np.where(disjoint, np.minimum(welch, most), fewer)
