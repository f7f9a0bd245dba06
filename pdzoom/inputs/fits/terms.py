"""Which coefficients compete. Each candidate is a weighted sum of them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from pdzoom.checks import listing, quote, suggestion, warn
from pdzoom.core.numerics.arrays import Floats
from pdzoom.inputs.fits.fit import REFERENCE, Fit, Term
from pdzoom.inputs.fits.formulas import exactly, loosely
from pdzoom.inputs.fits.levels import Effect, categorical, dropped, levels


def _coefficients(fit: Fit, places: Iterable[int]) -> list[Effect]:
    return [Effect(fit.names[n], np.eye(1, len(fit.names), n)[0]) for n in places]


def _named(fit: Fit, names: Sequence[Hashable]) -> list[Effect]:
    return _coefficients(fit, [n for n, name in enumerate(fit.names) if name in names])


def _is_pairing_less_one(design: Floats) -> bool:
    """Tell whether each row sets one column against another, but some lack one of the two."""
    above, below = (design > 0).sum(axis=1), (design < 0).sum(axis=1)
    if design.shape[1] < 2 or above.max() != 1 or below.max() != 1:
        return False
    even = np.ptp(np.abs(design[design != 0])) == 0
    return bool(even and (above & below).any() and (above != below).any())


def _warn_of_what_is_left_out(fit: Fit, competing: Sequence[Hashable]) -> None:
    for term in fit.terms:
        name, alone = quote(term.name), set(term.columns) == set(competing)
        if not (alone or (len(term.columns) > 1 and set(term.columns) & set(competing))):
            continue
        if term.contrasts:
            return warn(
                f"The coefficients of {name} are contrasts between its levels, and compete as "
                "they are. To compare the levels, refit with the default coding and name the term."
            )
        if term.unknown:
            return warn(_unknown_levels(term))
        codings = [f.coding for f in categorical(term) if f.coding is not None]
        if all(np.array_equal(coding, np.eye(len(coding))) for coding in codings):
            continue
        if not all(np.isin(coding, (0, 1)).all() for coding in codings):
            problem = f"The coefficients of {name} are contrasts, not one for each of its levels."
        elif alone:
            problem = (
                f"One level of {name} has no coefficient, so it does not compete, though it may "
                "be the best."
            )
        else:
            problem = (
                f"The coefficients of {name} compete with the other regressors, and one of its "
                "levels has none."
            )
        return warn(f"{problem} To compare all its levels, pass terms={name}.")
    return None


def _unknown_levels(term: Term) -> str:
    return (
        f"The levels of {quote(term.name)} cannot be recovered, because {term.unknown}. Its "
        f"coefficients compete as they are. If a reference level is 0, add {quote(REFERENCE)} to "
        "terms=."
    )


def _by_default(fit: Fit) -> list[Effect]:
    if fit.regressors is None:
        raise ValueError(
            "This model has parameters that are not coefficients of its regressors. Say which "
            f"compete with terms=; they are {listing(fit.names)}."
        )
    places = np.flatnonzero(fit.regressors)
    effects = _coefficients(fit, places)
    _warn_of_what_is_left_out(fit, [effect.label for effect in effects])
    if fit.design is not None and len(places) and _is_pairing_less_one(fit.design[:, places]):
        warn(
            "The regressors set one player against another, as in a Bradley-Terry model, and one "
            "player has no column. It does not compete, though it may be the best. Pass "
            f"terms=[*players, {quote(REFERENCE)}] to include it with the value 0."
        )
    # A coefficient that is a level's effect is known by that level too.
    known = {
        level.label: level
        for term in fit.terms
        if len(categorical(term)) == 1 and not dropped(fit, term)
        for level in levels(fit, term)
    }
    pairs = ((effect, known.get(effect.label, effect)) for effect in effects)
    return [level if np.array_equal(level.weights, own.weights) else own for own, level in pairs]


def _find(fit: Fit, name: Hashable) -> Term:
    for spelt in (exactly, loosely):
        found = [term for term in fit.terms if spelt(term.name) == spelt(str(name))]
        if len(found) > 1:
            raise ValueError(
                f"{quote(name)} could be any of {listing([term.name for term in found])}. Write "
                "out the one that is meant."
            )
        if found:
            return found[0]
    several = [term.name for term in fit.terms if list(term.columns) != [term.name]]
    known = [*(each for each in several if each != "1"), *fit.names]
    raise KeyError(
        f"The fit has no term {quote(name)}.{suggestion(name, known)} Its terms are "
        f"{listing(known)}."
    )


def _of_term(fit: Fit, term: Term, reference_given: bool) -> list[Effect]:
    if categorical(term):
        return levels(fit, term)
    if term.contrasts:
        raise ValueError(
            f"The coefficients of {quote(term.name)} are contrasts, and {term.unknown}, so its "
            "levels cannot be recovered. Refit with the default coding."
        )
    if not (effects := _named(fit, term.columns)):
        raise ValueError(
            f"The fit dropped {quote(term.name)}, so it has no coefficient. Leave it out of terms=."
        )
    if term.unknown and not reference_given:
        warn(_unknown_levels(term))
    return effects


def competing(fit: Fit, terms: str | Sequence[str] | None) -> list[Effect]:
    """Return the candidates that these names stand for, each once."""
    if terms is None:
        return _by_default(fit)
    names = list(terms) if isinstance(terms, Iterable) and not isinstance(terms, str) else [terms]
    chosen: dict[tuple[Hashable, bytes], Effect] = {}
    for name in names:
        if name in fit.names:
            effects = _named(fit, [name])
        elif name == REFERENCE:
            effects = [Effect(REFERENCE, np.zeros(len(fit.names)))]
        else:
            effects = _of_term(fit, _find(fit, name), REFERENCE in names)
        chosen |= {(each.label, (each.weights + 0.0).tobytes()): each for each in effects}
    return list(chosen.values())
