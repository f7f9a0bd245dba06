"""The one place where every way in has its numbers checked and its groups brought together."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pdzoom.core.engine.contest import Contest, Noise
from pdzoom.core.noise.binomial import Binomial
from pdzoom.core.noise.laws import Covariance, JointLaw, Replicates
from pdzoom.core.noise.student import Student
from pdzoom.core.noise.tails import Normal, Tail
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Array, Bools, Floats, Ints
from pdzoom.inputs.reading.description import Model
from pdzoom.inputs.reading.numbers import Locator

# Standard errors rounded to three digits differ from a matrix's by up to this much.
_ROUNDING = 5e-3


@dataclass(frozen=True)
class Entries:
    """A contest, and the way back from its rows to the input."""

    contest: Contest
    #: The estimates on their natural scale.
    estimate: Floats
    model: Model
    #: Each row's place in the input; None if nothing was moved or left out.
    order: Ints | None
    locate: Locator
    #: For means of series: their lag-1 autocorrelation, and the number of pairs behind it.
    serial: Floats | None = None

    def sources(self, rows: Ints) -> Ints:
        """Return the places of these rows in the input."""
        return rows if self.order is None else self.order[rows]

    def name(self, rows: Ints) -> str:
        """Say where these rows are in the input."""
        return self.locate(self.sources(rows))


def refuse(bad: Bools, values: Array, problem: str, locate: Locator, advice: str = "") -> None:
    """Raise an error that names the first offending rows, if there are any."""
    if bad.any():
        rows = bad.nonzero()[0]
        raise ValueError(f"{problem} {locate(rows)}; the first is {values[rows[0]]:.15g}.{advice}")


class _Checks:
    """Turns the fields of the rows that have an estimate into x and se."""

    def __init__(self, fields: Mapping[str, Array], model: Model, locate: Locator) -> None:
        self.fields, self.model, self.locate = fields, model, locate

    def refuse(self, name: str, bad: Bools, problem: str, advice: str = "") -> None:
        refuse(bad, self.fields[name], f"{self.model.title(name)} {problem}", self.locate, advice)

    def working(self, name: str) -> Floats:
        """Return a field of natural values on the scale of the standard errors."""
        values, scale = self.fields[name], self.model.scale
        self.refuse(name, np.isinf(values), "is infinite", " Correct or remove such values.")
        if scale.forward is None:
            return values
        working = scale.forward(values)
        self.refuse(
            name,
            ~np.isfinite(working) & ~np.isnan(values),
            f'must be {scale.domain} for scale="{scale.name}", and is not',
            " With scale=, only the standard errors are on that scale.",
        )
        return working

    def size(self, name: str) -> Floats:
        values = self.fields[name]
        advice = " It must be finite and at least 0."
        self.refuse(name, values < 0, "is negative", advice)
        self.refuse(name, values == np.inf, "is infinite", advice)
        return values

    def tail(self) -> Tail:
        if not self.model.student:
            return self.model.tail
        dof = self.fields["dof"]
        self.refuse("dof", dof <= 0, "must be positive, and is not")
        return (
            Normal() if len(dof) and dof.min() == np.inf else Student.of(np.nan_to_num(dof, nan=1))
        )

    def stated_se(self, x: Floats) -> Floats | None:
        if "se" in self.fields:
            return self.size("se")
        if "variance" in self.fields:
            return np.sqrt(self.size("variance"))
        if "lower" not in self.fields:
            return None
        below, above = x - self.working("lower"), self.working("upper") - x
        advice = " ci takes the ends themselves, not their distances from the estimate."
        self.refuse("lower", below < 0, "is above the estimate", advice)
        self.refuse("upper", above < 0, "is below the estimate", advice)
        tail = self.tail() if self.model.student else Normal()
        return np.maximum(below, above) / tail.quantiles(1 - self.model.ci_level, len(x))

    def se(self, x: Floats) -> Floats:
        stated = self.stated_se(x)
        if "diagonal" not in self.fields:
            assert stated is not None
            return stated
        se = np.sqrt(self.size("diagonal"))
        if stated is not None and (differs := np.abs(stated - se) > _ROUNDING * se).any():
            first = differs.argmax()
            raise ValueError(
                f"The diagonal of cov contradicts the standard errors "
                f"{self.locate(differs.nonzero()[0])}: it gives {se[first]:.6g}, and they give "
                f"{stated[first]:.6g}. cov must hold covariances, not correlations."
            )
        return se


def _law(fields: Mapping[str, Array], model: Model, samples: Array | None) -> JointLaw | None:
    if samples is not None:
        return Replicates(samples, fields["row"])
    if model.matrix is None:
        return None
    dof = fields.get("dof")
    known = dof is None or bool(np.isinf(dof).all())
    return Covariance(model.matrix, fields["row"], None if known else dof, model.pooled)


def _arrange(estimate: Floats, codes: Ints | None) -> tuple[Ints | None, Segments]:
    """Return the rows that have an estimate and a group, group by group; None for all."""
    absent = np.isnan(estimate) if codes is None else np.isnan(estimate) | (codes < 0)
    order = (~absent).nonzero()[0] if absent.any() else None
    if codes is None:
        size = len(estimate if order is None else order)
        return order, Segments(np.array([size] if size else [], dtype=np.intp))
    codes = codes if order is None else codes[order]
    if (codes[1:] >= codes[:-1]).all():
        sizes = np.bincount(codes)
        return order, Segments(sizes[sizes > 0])
    together, groups = Segments.gather(codes)
    return (together if order is None else order[together]), groups


def assemble(
    fields: Mapping[str, Array], codes: Ints | None, model: Model, locate: Locator
) -> Entries:
    """Check flat fields and gather their groups. Rows with a negative code are in no group."""
    given, own = fields, dict(fields)
    if (samples := own.pop("samples", None)) is not None:
        own["row"] = np.arange(len(samples))
    order, groups = _arrange(own["estimate"], codes)
    if order is not None:
        own = {name: values.take(order) for name, values in own.items()}
    checks = _Checks(own, model, lambda rows: locate(rows if order is None else order[rows]))
    with np.errstate(all="ignore"):
        x = checks.working("estimate")
        se, tail = checks.se(x), checks.tail()

    lacking = np.isnan(se + own["dof"]) if model.student else np.isnan(se)
    if lacking.any():
        rows = lacking.nonzero()[0]
        if not model.drop:
            what = "standard error" if np.isnan(se[rows[0]]) else "degrees of freedom"
            raise ValueError(
                f"There is an estimate but no {what} {checks.locate(rows)}.{model.why_missing} "
                'It might be the true best, so it is left out only with missing="drop".'
            )
        estimate = given["estimate"].copy()
        estimate[rows if order is None else order[rows]] = np.nan
        return assemble({**given, "estimate": estimate}, codes, model, locate)

    counts = Binomial(own["successes"], own["trials"]) if model.counts else None
    noise = Noise(tail, model.independent, _law(own, model, samples), counts)
    serial = np.stack([own["serial"], own["pairs"]]) if "serial" in own else None
    return Entries(Contest(x, se, groups, noise), own["estimate"], model, order, locate, serial)
