"""Find the estimate and its standard error among a table's column names."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from pdzoom.checks.messages import listing, quote, suggestion

#: Whether a standard error must be found by its name, may be, or was given otherwise.
Search = Literal["required", "optional", "given"]

_ESTIMATES = {"estimate", "est", "coef", "coefficient", "beta", "value", "mean", "effect"}
# These are taken for the estimate only if nothing above is there.
_SCORES = {"acc", "accuracy", "score"}
_RATIOS = {"or", "hr", "rr", "oddsratio", "hazardratio", "riskratio"}
_ERROR = re.compile(
    r"\b(?:(?:std|standard) ?err(?:or)?(?: of(?: the)?)?|se(?=beta\b)|se\b|sem\b|bse\b)"
)
_DEVIATION = re.compile(r"\b(?:sd|std|stdev|stddev|standard deviation)\b")
_ESTIMATE = re.compile(rf"\b(?:{'|'.join(sorted(_ESTIMATES))})\b")


def _words(label: Hashable) -> str:
    """Return a label as lower-case words, whatever its case, punctuation or byte-order mark."""
    text = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.replace("ï»¿", ""))
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


@dataclass(frozen=True)
class _Column:
    label: Hashable
    #: The name without spaces, and that without its word for "estimate".
    name: str
    subject: str | None
    #: For a standard error, the rest of its name: "" if it does not say whose it is.
    error_of: str | None
    deviation: bool

    @classmethod
    def of(cls, label: Hashable, labels: Sequence[Hashable]) -> _Column:
        # read_csv tells repeated names apart by adding ".1", ".2", …
        repeat = re.fullmatch(r"(.+)\.\d+", label) if isinstance(label, str) else None
        words = _words(repeat[1] if repeat and repeat[1] in labels else label)
        rest, is_error = _ERROR.subn("", words, count=1)
        subject, is_estimate = _ESTIMATE.subn("", words, count=1)
        return cls(
            label,
            words.replace(" ", ""),
            subject.replace(" ", "") if is_estimate else None,
            rest.replace(" ", "") if is_error else None,
            not is_error and bool(_DEVIATION.search(words)),
        )

    def owns(self, error: _Column) -> bool:
        """Tell whether an error column names this one, or its logarithm."""
        names = (self.name, self.subject, f"log{self.name}", f"ln{self.name}")
        return bool(error.error_of) and error.error_of in names


def found(labels: Sequence[Hashable]) -> str:
    """Show the columns that there are, and what they suggest about how the file was read."""
    texts, advice = [str(label) for label in labels], ""
    if len(texts) <= 2 and (mark := re.search(r"(?<!sep=)[;\t|,]", "".join(texts))):
        advice = f" Was the file read with the wrong separator? Try sep={mark[0]!r}."
    elif len(texts) == 1 or any(text.startswith("Unnamed: ") for text in texts[1:]):
        advice = " If the file has a title above its header, read it with skiprows= or header=."
    return f"The columns are: {listing(labels)}.{advice}"


def lookup(label: Hashable, labels: Sequence[Hashable], keyword: str) -> Hashable:
    """Return the column of this name, or the only one that differs just in its spelling."""
    if label in labels:
        return labels[labels.index(label)]
    alike = [other for other in labels if _words(other) == _words(label) != ""]
    if len(alike) == 1 and isinstance(label, str | tuple):
        return alike[0]
    raise KeyError(
        f"There is no column {quote(label)} for {keyword}.{suggestion(label, labels)} "
        + found(labels)
    )


def _only_estimate(columns: list[_Column], errors: list[_Column]) -> _Column:
    others = [column for column in columns if column.error_of is None]
    possible = [
        column
        for column in others
        if column.name in _ESTIMATES or any(column.owns(error) for error in errors)
    ]
    possible = possible or [column for column in others if column.name in _SCORES | _RATIOS]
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


def _errors_of(estimate: _Column, columns: list[_Column], errors: list[_Column]) -> list[_Column]:
    """Return the columns that could be this estimate's standard error."""
    own = [error for error in errors if estimate.owns(error)]
    plain = [error for error in errors if not error.error_of and error is not estimate]
    if estimate.name in _ESTIMATES:
        return own + plain
    # A plain "se" belongs to the column with a usual name, if there is one.
    return own or ([] if any(column.name in _ESTIMATES for column in columns) else plain)


def _refuse_errors(estimate: _Column, possible: list[_Column], columns: list[_Column]) -> None:
    name = quote(estimate.label)
    if possible:
        raise ValueError(
            f"Several columns could be the standard error of {name}: "
            f"{listing([error.label for error in possible])}. Name one, as in "
            f"winner(estimate={name}, se={quote(possible[0].label)})."
        )
    if deviations := [column.label for column in columns if column.deviation]:
        raise ValueError(
            f"{quote(deviations[0])} is a standard deviation, not a standard error. Use "
            "from_samples() on the raw observations, or divide it by the square root of their "
            "number and pass that as se=."
        )
    raise ValueError(
        f"No column has a usual name for the standard error of {name}. Pass se= (a column or a "
        "number), variance=, ci= or cov=; for rates use from_counts(). "
        + found([column.label for column in columns])
    )


@lru_cache(maxsize=128)
def find_pair(
    labels: tuple[Hashable, ...],
    estimate: Hashable | None,
    se: Hashable | None,
    search: Search,
    scale: str | None,
) -> tuple[Hashable, Hashable | None]:
    """Return the estimate's column and the standard error's, finding those that are None."""
    columns = [_Column.of(label, labels) for label in labels]
    errors = [column for column in columns if column.error_of is not None]
    if estimate is None:
        chosen = _only_estimate(columns, errors)
    else:
        chosen = columns[labels.index(estimate)]
    error = None if se is None else columns[labels.index(se)]
    if search != "given":
        possible = _errors_of(chosen, columns, errors)
        if len(possible) == 1:
            error = possible[0]
        elif search == "required":
            _refuse_errors(chosen, possible, columns)
    if error and scale != "log":
        of_log = error.error_of in (f"log{chosen.name}", f"ln{chosen.name}")
        if of_log or (se is None and chosen.name in _RATIOS and not error.error_of):
            raise ValueError(
                f"{quote(error.label)} {'is' if of_log else 'is probably'} the standard error of "
                f'the logarithm of {quote(chosen.label)}. Pass scale="log".'
                + ("" if of_log else " If it is not, name it with se=.")
            )
    return chosen.label, error.label if error else None
