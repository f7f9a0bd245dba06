"""The one table of corrections: what each answers, what it needs, and what computes it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.corrections import classical, conditional
from pdzoom.core.corrections.anchored import AnchoredRegion, anchored
from pdzoom.core.corrections.large_samples import shortage
from pdzoom.core.corrections.pairwise import PAIRWISE_LIMIT, pairwise
from pdzoom.core.corrections.stepdown import StepDownRegion
from pdzoom.core.corrections.zoom import ZoomRegion
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.regions.region import Region, SimultaneousRegion


@dataclass(frozen=True)
class Need:
    """Something that a correction requires, and what to tell a user who has not given it."""

    holds: Callable[[Contest, Settings], bool]
    remedy: str

    def __call__(self, contest: Contest, settings: Settings) -> str:
        """Return the remedy, unless the need is met."""
        return "" if self.holds(contest, settings) else self.remedy


def _nearly_normal(contest: Contest, settings: Settings) -> str:
    """Given the other estimates, it is the winner's error that must be normal."""
    return shortage(contest, contest.facing(settings.best).winners)


def _equal_errors(contest: Contest, settings: Settings) -> bool:
    groups, se = contest.groups, contest.se
    return bool((groups.max(se) <= groups.min(se) * (1 + 1e-9)).all())


_INDEPENDENT = Need(
    lambda contest, _: contest.noise.independent,
    'independent errors: pass cov="independent" if they are',
)
_JOINTLY_NORMAL = Need(
    lambda contest, _: contest.noise.dependence.gaussian,
    'the dependence between the errors: pass cov="independent" or a covariance matrix, or samples '
    "that share their units and are not adjusted for autocorrelation",
)
_NORMAL = Need(
    lambda contest, _: contest.noise.margins.normal,
    "normal errors with known standard errors: pass estimates and se without dof= or tail= if "
    "the samples are large enough for that",
)
_EQUAL_ERRORS = Need(_equal_errors, "equal standard errors within each group")
_SIGNED = Need(lambda _, settings: settings.best != "abs", 'best="max" or best="min"')
_SIDED = Need(
    lambda contest, _: contest.noise.tail.sided,
    "one-sided tails: pass a SciPy distribution or a name as tail=, not a function",
)
_FEW = Need(
    lambda contest, _: contest.groups.sizes.max(initial=0) <= PAIRWISE_LIMIT,
    f"at most {PAIRWISE_LIMIT:,} candidates in a group",
)
_EXCHANGEABLE = (_INDEPENDENT, _NORMAL, _EQUAL_ERRORS, _SIGNED)
_GAUSSIAN = (_JOINTLY_NORMAL, _nearly_normal, _SIGNED)


@dataclass(frozen=True)
class Method:
    """A correction. A region answers every question; the other kinds answer their own."""

    needs: tuple[Callable[[Contest, Settings], str], ...] = ()
    #: What it assumes beyond the stated noise model, for ``compare()``.
    assumes: str = ""
    region: Callable[[Contest, Settings, int], Region] | None = None
    #: The winner's interval and, for those that condition on it, a median-unbiased estimate.
    winner: Callable[[Contest, Settings], tuple[Floats, ...]] | None = None
    top_k: Callable[[Contest, Settings, int], Region] | None = None
    identity_set: Callable[[Contest, Settings], tuple[Ints, Segments]] | None = None
    conditions: bool = False
    #: What else to try, if its needs are not met.
    instead: str = ""

    def answers(self, question: str) -> bool:
        """Tell whether it answers the question of this name."""
        return self.region is not None or getattr(self, question, None) is not None

    def lacks(self, contest: Contest, settings: Settings) -> list[str]:
        """Return a remedy for each need that is not met."""
        return [remedy for need in self.needs if (remedy := need(contest, settings))]


_SAME = "independent normal errors of equal size"
_SHORTLIST = " To compare by differences on any input, use shortlist() or shortlist_mask()."
_KNOWN = "normal errors of known covariance"

METHODS = {
    "zoom": Method(region=ZoomRegion),
    "anchored": Method((_SIDED, _SIGNED), winner=anchored, top_k=AnchoredRegion),
    "stepdown": Method(region=StepDownRegion),
    "simultaneous": Method(region=SimultaneousRegion),
    "local": Method(winner=classical.local),
    "sos": Method(_EXCHANGEABLE, _SAME, winner=classical.sos),
    "fuentes": Method(_EXCHANGEABLE, _SAME, winner=classical.fuentes),
    "conditional": Method(_GAUSSIAN, _KNOWN, winner=conditional.conditional, conditions=True),
    "hybrid": Method(_GAUSSIAN, _KNOWN, winner=conditional.hybrid, conditions=True),
    "zoom_hybrid": Method(_GAUSSIAN, _KNOWN, winner=conditional.zoom_hybrid, conditions=True),
    "pairwise": Method(
        (_JOINTLY_NORMAL, _NORMAL, _SIGNED, _FEW), _KNOWN, identity_set=pairwise, instead=_SHORTLIST
    ),
}


def answering(question: str) -> list[str]:
    """Return the names of the corrections that answer a question."""
    return [name for name, method in METHODS.items() if method.answers(question)]


def require(contest: Contest, settings: Settings) -> None:
    """Refuse a correction whose assumptions have not been stated."""
    if lacking := METHODS[settings.method].lacks(contest, settings):
        raise ValueError(
            f'method="{settings.method}" needs {"; and ".join(lacking)}. '
            'The default, method="zoom", needs none of this.' + METHODS[settings.method].instead
        )
