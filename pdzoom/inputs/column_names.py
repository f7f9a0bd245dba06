"""Find the estimate and its standard error among a table's column names."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal

from pdzoom.checks import listing, quote, suggestion

#: Whether a standard error must be found by its name, may be, or was given otherwise.
Search = Literal["required", "optional", "given"]

_ESTIMATES = {"estimate", "est", "coef", "coefficient", "beta", "value", "mean", "effect"}
# These are taken for the estimate only if nothing above is there.
_SCORES = {"acc", "accuracy", "score"}
_RATIOS = {"or", "hr", "rr", "oddsratio", "hazardratio", "riskratio"}
_SHORT_RATIO = re.compile(r"(a|adj|adjusted|crude|unadjusted|pooled)?(or|hr|rr|irr|smr|sir)")
_LONG_RATIO = re.compile(
    r"(odds|hazards?|risk|rate|prevalence|mortality|incidence)ratio|relativerisk|foldchange"
    r"|^exp(b|beta|coef|coefficient|est|estimate)$"
)
_LOGARITHM = re.compile(r"\b(log\d*|ln|logit)(\b|or\b|hr\b|rr\b|fc\b|odds|fold)")
# Words that say what kind of number a column holds, and not what it is about.
_GENERIC = _ESTIMATES | _SCORES | {"avg", "average", "rate"}
_ERROR = re.compile(
    r"\b(?:(?:std|standard) ?err(?:or)?(?: of(?: the)?)?|se(?=beta\b)|se\b|sem\b|bse\b)"
)
_DEVIATION = re.compile(r"\b(?:sd|std|stdev|stddev|standard deviation)\b")
_ESTIMATE = re.compile(rf"\b(?:{'|'.join(sorted(_ESTIMATES))})\b")
_P_VALUE = re.compile(
    r"\b(?P<log>(?:neg |minus |m|neg)?log ?10 ?)?(?:p ?val(?:ue)?s?|pr? [tz]|p wald|p)\b"
)
_STATISTIC = re.compile(
    r"\b(?:n|nobs|count|df|dof|var|variance|ci|conf|lower|upper|p|pval|pvalue|padj|fdr|z|stat"
    r"|statistic|rank)\b"
)


def words(label: Hashable) -> str:
    """Return a label as lower-case words, whatever its case, punctuation or byte-order mark."""
    text = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.replace("ï»¿", ""))
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


@lru_cache(maxsize=256)
def is_ratio(label: Hashable) -> bool:
    """Tell whether a name is usual for a ratio whose logarithm is what has the normal error."""
    text = words(label)
    name, capitals = (
        text.replace(" ", ""),
        re.findall(r"(?<![A-Z])(?:OR|HR|RR|IRR)(?![A-Za-z])", str(label)),
    )
    found = (
        _SHORT_RATIO.fullmatch(name) or _LONG_RATIO.search(name) or (capitals and "per" not in text)
    )
    return bool(found) and not _LOGARITHM.search(text)


@lru_cache(maxsize=256)
def is_logarithm(label: Hashable) -> bool:
    """Tell whether a name is usual for the logarithm of a ratio."""
    return words(label) in ("beta", "coef", "coefficient") or bool(_LOGARITHM.search(words(label)))


def is_statistic(label: Hashable) -> bool:
    """Tell whether a name is usual for a result, such as a count or a p-value, not for a label."""
    text = words(label)
    return text in _GENERIC or any(each.search(text) for each in (_STATISTIC, _ERROR, _DEVIATION))


@dataclass(frozen=True)
class _Column:
    label: Hashable
    #: The name without spaces, its words, and the name without its word for "estimate".
    name: str
    parts: tuple[str, ...]
    subject: str | None
    #: For a standard error, the rest of its name: "" if it does not say whose it is.
    error_of: str | None
    deviation: bool

    @classmethod
    def of(cls, label: Hashable, labels: Sequence[Hashable]) -> _Column:
        # read_csv tells repeated names apart by adding ".1", ".2", …
        repeat = re.fullmatch(r"(.+)\.\d+", label) if isinstance(label, str) else None
        text = words(repeat[1] if repeat and repeat[1] in labels else label)
        rest, is_error = _ERROR.subn("", text, count=1)
        subject, is_estimate = _ESTIMATE.subn("", text, count=1)
        return cls(
            label,
            text.replace(" ", ""),
            tuple(text.split()),
            subject.replace(" ", "") if is_estimate else None,
            rest.replace(" ", "") if is_error else None,
            not is_error and bool(_DEVIATION.search(text)),
        )

    def owns(self, error: _Column) -> bool:
        """Tell whether an error column names this one, or its logarithm."""
        names = (self.name, self.subject, f"log{self.name}", f"ln{self.name}")
        return bool(error.error_of) and error.error_of in names

    def resembles(self, error: _Column) -> bool:
        """Tell whether an error column names what this one is about: math_score and math_se."""
        about = "".join(part for part in self.parts if part not in _GENERIC)
        return self.error_of is None and bool(about) and about == error.error_of

    def shortens_to(self, error: _Column) -> bool:
        """Tell whether an error column has this one's initials: log2FoldChange and lfcSE."""
        initials = "".join(word[0] for word in re.findall(r"[^\W\d]+", " ".join(self.parts)))
        short = error.error_of or ""
        return self.error_of is None and len(short) > 1 and initials.startswith(short)


def found(labels: Sequence[Hashable]) -> str:
    """Show the columns that there are, and what they suggest about how the file was read."""
    texts, advice = [str(label) for label in labels], ""
    if texts and texts[0].startswith("sep="):
        stated = texts[0].removeprefix("sep=") or ","
        advice = f" The first line only names the separator. Try skiprows=1, sep={stated!r}."
    elif len(texts) <= 2 and (mark := re.search(r"[;\t|,]", "".join(texts))):
        advice = f" Was the file read with the wrong separator? Try sep={mark[0]!r}."
    elif len(texts) == 1 or any(text.startswith("Unnamed: ") for text in texts[1:]):
        advice = " If the file has a title above its header, read it with skiprows= or header=."
    return f"The columns are: {listing(labels)}.{advice}"


def spelt_like(label: Hashable, labels: Sequence[Hashable]) -> list[Hashable]:
    """Return the labels that differ from this one only in case, spaces and punctuation."""
    for gap in (" ", ""):
        own = words(label).replace(" ", gap)
        if alike := [other for other in labels if words(other).replace(" ", gap) == own != ""]:
            return alike
    return []


def lookup(label: Hashable, labels: Sequence[Hashable], keyword: str) -> Hashable:
    """Return the column of this name, or the only one that differs just in its spelling."""
    if label in labels:
        return labels[labels.index(label)]
    alike = spelt_like(label, labels)
    if len(alike) == 1 and isinstance(label, str | tuple):
        return alike[0]
    raise KeyError(
        f"There is no column {quote(label)} for {keyword}.{suggestion(label, labels)} "
        + found(labels)
    )


def _all_named(errors: list[_Column]) -> bool:
    """Tell whether every error says whose it is. A plain one points to a further estimate."""
    return all(error.error_of for error in errors)


def _only_estimate(
    columns: list[_Column], errors: list[_Column], scale: str | None, texts: tuple[Hashable, ...]
) -> _Column:
    others = [column for column in columns if column.error_of is None]
    # Text can be meant only if no column of numbers is; reading it then says what is wrong.
    for pool in ([column for column in others if column.label not in texts], others):
        ratios = [
            column
            for column in pool
            if is_ratio(column.label) and not column.deviation and len(column.parts) < 4
        ]
        usual = [c for c in pool if c.name in _ESTIMATES or any(map(c.owns, errors))]
        possible = (
            (ratios if scale == "log" and len(ratios) == 1 else [])
            or usual
            or [column for column in pool if column.name in _SCORES | _RATIOS]
            or [column for column in pool if any(map(column.resembles, errors))]
            or [c for c in pool if any(c.shortens_to(e) for e in errors) and _all_named(errors)]
        )
        if possible:
            break
    if len(possible) == 1:
        return possible[0]
    if possible:
        first = possible[0]
        own = [error.label for error in errors if first.owns(error) or not error.error_of]
        call = "".join(f", se={quote(label)}" for label in own[:1])
        raise ValueError(
            f"Several columns could be the estimate: {listing([c.label for c in possible])}. "
            f"Name one, as in winner(estimate={quote(first.label)}{call})."
        )
    raise ValueError(
        f"No column has a usual name for an estimate. {found([c.label for c in columns])} Name "
        'it and its standard error, as in winner("acc", "acc_stderr"), or use from_samples() for '
        "raw observations."
    )


def _owner_of_plain(estimate: _Column, columns: list[_Column], scale: str | None) -> _Column | None:
    """Return another column to which an error that is just called "se" would rather belong."""
    if estimate.name in _ESTIMATES or (scale == "log" and is_ratio(estimate.label)):
        return None
    usual = _ESTIMATES if estimate.name in _SCORES | _RATIOS else _ESTIMATES | _SCORES | _RATIOS
    # As in win_rate, standard_error, avg_length: the error stands with a score before this one.
    earlier = [
        column
        for column, after in pairwise(
            columns[: columns.index(estimate)] if estimate in columns else []
        )
        if after.error_of == "" and column.name.endswith(tuple(_GENERIC - {"est"}))
    ]
    return next((column for column in columns if column.name in usual), next(iter(earlier), None))


def _errors_of(
    estimate: _Column, columns: list[_Column], errors: list[_Column], scale: str | None
) -> list[_Column]:
    """Return the columns that could be this estimate's standard error."""
    own = [error for error in errors if estimate.owns(error)]
    plain = [error for error in errors if not error.error_of and error is not estimate]
    if estimate.name in _ESTIMATES:
        return own + plain
    free = [e for e in errors if e.error_of and not any(c.owns(e) for c in columns)]
    if loose := own or [error for error in free if estimate.resembles(error)]:
        return loose
    others = [column for column in columns if column is not estimate]
    free = [error for error in free if not any(column.resembles(error) for column in others)]
    free_of_initials = [e for e in free if not any(column.shortens_to(e) for column in others)]
    if short := [error for error in free_of_initials if estimate.shortens_to(error)]:
        return short
    if not plain or _owner_of_plain(estimate, columns, scale):
        return []
    # An error that fits no other column may be this one's as well as the plain one, unless that
    # stands next to it.
    after = dict(pairwise(columns))
    if after.get(estimate) in plain:
        return plain
    return plain + [e for e in free if estimate.shortens_to(e) or after.get(estimate) is e]


def _refuse_errors(estimate: _Column, possible: list[_Column], columns: list[_Column]) -> None:
    name = quote(estimate.label)
    if possible:
        raise ValueError(
            f"Several columns could be the standard error of {name}: "
            f"{listing([error.label for error in possible])}. Name one, as in "
            f"winner(estimate={name}, se={quote(possible[0].label)})."
        )
    plain = [column.label for column in columns if column.error_of == ""]
    if plain and (owner := _owner_of_plain(estimate, columns, None)):
        raise ValueError(
            f"No column has a usual name for the standard error of {name}: {quote(plain[0])} seems "
            f"to belong to {quote(owner.label)}. If it does not, pass se={quote(plain[0])}."
        )
    about = set(estimate.parts) - _ESTIMATES
    deviations = [column for column in columns if column.deviation]
    subjects = [set(_DEVIATION.sub("", " ".join(each.parts)).split()) for each in deviations]
    if own := [
        c.label
        for c, its in zip(deviations, subjects, strict=True)
        if its - _ESTIMATES in (about, set())
    ]:
        raise ValueError(
            f"{quote(own[0])} is a standard deviation, not a standard error. Use "
            "from_samples() on the raw observations, or divide it by the square root of their "
            "number and pass that as se=."
            + " For a scikit-learn search, use pdzoom.from_search()."
            * ("test" in about)
        )
    raise ValueError(
        f"No column has a usual name for the standard error of {name}. Pass se= (a column or a "
        "number), variance=, ci= or cov=; for rates use from_counts(). "
        + found([column.label for column in columns])
    )


@lru_cache(maxsize=128)
def own_p_values(labels: tuple[Hashable, ...], estimate: Hashable) -> tuple[Hashable, bool] | None:
    """Return the column of this estimate's unadjusted p-values, and whether it holds −log10(p)."""
    columns = [_Column.of(label, labels) for label in labels]
    own = columns[labels.index(estimate)]
    about = "".join(part for part in own.parts if part not in _GENERIC)
    usual = own.name in _ESTIMATES or is_ratio(estimate) or is_logarithm(estimate)
    # A plain "p" is another column's if that is the table's main estimate.
    plain = (usual and not own.subject) or not any(each.name in _ESTIMATES for each in columns)
    found = {}
    for column in columns:
        text = " ".join(column.parts)
        if column is not own and (match := _P_VALUE.search(text)):
            rest = (text[: match.start()] + text[match.end() :]).replace(" ", "")
            found[rest] = column.label, bool(match["log"])
    return next(
        (found[k] for k in [own.name, *[about] * bool(about), *[""] * plain] if k in found), None
    )


def find_pair(
    labels: tuple[Hashable, ...],
    estimate: Hashable | None,
    se: Hashable | None,
    search: Search,
    scale: str | None,
    is_text: Callable[[Hashable], bool],
) -> tuple[Hashable, Hashable | None]:
    """Return the estimate's column and the standard error's, finding those that are None."""
    usual = _usual_names(labels)
    texts = tuple(filter(is_text, usual)) if len(usual) > 1 else ()
    return _find_pair(labels, estimate, se, search, scale, texts)


@lru_cache(maxsize=128)
def _usual_names(labels: tuple[Hashable, ...]) -> list[Hashable]:
    names = _ESTIMATES | _SCORES | _RATIOS
    columns = [_Column.of(label, labels) for label in labels]
    errors = [column for column in columns if column.error_of]
    return [c.label for c in columns if c.name in names or any(map(c.owns, errors))]


@lru_cache(maxsize=128)
def _find_pair(
    labels: tuple[Hashable, ...],
    estimate: Hashable | None,
    se: Hashable | None,
    search: Search,
    scale: str | None,
    texts: tuple[Hashable, ...],
) -> tuple[Hashable, Hashable | None]:
    columns = [_Column.of(label, labels) for label in labels]
    errors = [column for column in columns if column.error_of is not None]
    if estimate is None:
        chosen = _only_estimate(columns, errors, scale, texts)
    else:
        chosen = columns[labels.index(estimate)]
    error = None if se is None else columns[labels.index(se)]
    if search != "given":
        columns = [column for column in columns if column.label not in texts]
        possible = _errors_of(chosen, columns, errors, scale)
        if len(possible) == 1:
            error = possible[0]
        elif search == "required":
            _refuse_errors(chosen, possible, columns)
    if error and scale not in ("log", "natural"):
        of_log = error.error_of in (f"log{chosen.name}", f"ln{chosen.name}")
        if of_log or (se is None and chosen.name in _RATIOS and not error.error_of):
            raise ValueError(
                f"{quote(error.label)} {'is' if of_log else 'is probably'} the standard error of "
                f'the logarithm of {quote(chosen.label)}. Pass scale="log".'
                + ("" if of_log else ' If it is not, pass scale="natural".')
            )
    return chosen.label, error.label if error else None
