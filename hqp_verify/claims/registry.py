"""What a claim is. A new claim is one decorated function in one of the files beside this."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

Verdict = Literal["holds", "corrected", "refuted", "open", "cited"]
Evidence = Literal["symbolic", "certified", "numeric", "property", "simulation", "none"]


@dataclass(frozen=True)
class Check:
    """One thing computed. `repaired` marks a check of the repair, not of the printed text."""

    computed: str
    passed: bool
    margin: str
    counterexample: str = ""
    repaired: bool = False


# Given whether to be thorough, yields the checks.
Decider = Callable[[bool], Iterable[Check]]


@dataclass(frozen=True)
class Claim:
    """`recorded` is the verdict that the checks are expected to give. `formula` is LaTeX."""

    id: str
    source: str
    statement: str
    recorded: Verdict
    evidence: Evidence
    decide: Decider | None
    formula: str = ""
    correction: str = ""
    note: str = ""
    beyond_paper: bool = False


CLAIMS: dict[str, Claim] = {}


def claim(
    id: str,
    source: str,
    evidence: Evidence,
    recorded: Verdict = "holds",
    *,
    formula: str = "",
    correction: str = "",
    note: str = "",
    beyond_paper: bool = False,
) -> Callable[[Decider], Decider]:
    """Register a decider. Its docstring is the statement, in our own words."""

    def register(decide: Decider) -> Decider:
        statement = " ".join((decide.__doc__ or "").split())
        _add(
            Claim(
                id,
                source,
                statement,
                recorded,
                evidence,
                decide,
                formula,
                correction,
                note,
                beyond_paper,
            )
        )
        return decide

    return register


def unchecked(
    id: str, source: str, status: Literal["open", "cited"], statement: str, note: str = ""
) -> None:
    """Register a statement that nothing here decides."""
    _add(Claim(id, source, statement, status, "none", None, note=note))


def _add(entry: Claim) -> None:
    if entry.id in CLAIMS:
        raise ValueError(f"two claims have the id {entry.id!r}")
    CLAIMS[entry.id] = entry


def verdict(checks: list[Check]) -> Verdict:
    """A statement holds if its checks pass, and is corrected if only its repair's do."""
    printed = [check.passed for check in checks if not check.repaired]
    repairs = [check.passed for check in checks if check.repaired]
    if not printed:
        raise ValueError("the statement as printed was never checked")
    if all(printed):
        return "holds"
    return "corrected" if repairs and all(repairs) else "refuted"
