"""The certificate checker. It searches for nothing and trusts no stored value.

A document is read, whole, into its statement and the obligations that imply it. The statement
is rebuilt from the inputs and bounds, so the one that a reader sees is the one that is proved.
"""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hqp_verify.errors import InputError
from hqp_verify.trusted.document import FORMAT, VERSION, Field, read_document
from hqp_verify.trusted.goals import Counterexample, Proof
from hqp_verify.trusted.limits import LastJump, Limit
from hqp_verify.trusted.obligations import (
    MAX_WORK,
    Dip,
    Memo,
    Peak,
    Rejected,
    Supremum,
    require,
)
from hqp_verify.trusted.readers import READERS, Obligation, Reading
from hqp_verify.trusted.sums import SumCurve

# Passes on the steps of a check, and may count them.
Watcher = Callable[[Iterator[None]], Iterable[None]]


@dataclass(frozen=True)
class CheckResult:
    """Whether a certificate proves its statement, and if not, the first step that fails."""

    valid: bool
    statement: str
    reason: str = ""

    def __bool__(self) -> bool:
        return self.valid


def check_certificate(certificate: str | os.PathLike[str] | dict[str, Any] | None) -> CheckResult:
    """Verify a certificate, recomputing every bound.

    Raises InputError if it is malformed or oversized.

    Parameters
    ----------
    certificate
        A path, or the parsed JSON.

    Returns
    -------
    CheckResult
        `valid`, the `statement`, and the `reason` if it is not proved.

    Examples
    --------
    >>> proof = hqp.kappa_binary(0.5, digits=4, certify=True).certificate
    >>> hqp.check_certificate(proof).valid
    True
    """
    return check(certificate, iter)


def check(certificate: object, watch: Watcher) -> CheckResult:
    if not isinstance(certificate, str | os.PathLike):
        return verify(certificate, {}, watch)
    try:
        return verify(read_document(Path(certificate)), {}, watch)
    except InputError as error:
        raise InputError(f"{certificate}: {error}") from None


def verify(document: object, memo: Memo, watch: Watcher) -> CheckResult:
    statement, obligations = read(document)
    written = Field(document)["statement"].text()
    try:
        _limit_work(obligations)
        matches = written == statement or written == read(document, as_typed=True)[0]
        require(matches, "the statement does not match the inputs and bounds")
        require(obligations, "the certificate bounds no threshold")
        for _ in watch(step for obligation in obligations for step in obligation.verify(memo)):
            pass
    except (Rejected, ArithmeticError) as failure:
        return CheckResult(False, statement, str(failure))
    return CheckResult(True, statement)


def read(document: object, as_typed: bool = False) -> Reading:
    root = Field(document, as_typed=as_typed)
    root["format"].choice(FORMAT)
    if (version := root["version"].integer(1, 10**6)) > VERSION:
        raise InputError(f"its format version is {version}; this release reads up to {VERSION}")
    statement, obligations = READERS[root["kind"].choice(*READERS)](root)
    root["statement"].text()
    root.refuse_what_was_not_read()
    if version < least_version(obligations):
        raise InputError(f"its proof needs format version {least_version(obligations)}")
    return statement, obligations


def least_version(obligations: list[Obligation]) -> int:
    if any(isinstance(each, Limit | LastJump) for each in obligations):
        return 5
    if any(isinstance(each, Proof | Counterexample) for each in obligations):
        return 4
    if any(isinstance(each, Supremum) and isinstance(each.curve, SumCurve) for each in obligations):
        return 3
    return 2 if any(isinstance(each, Peak | Dip) for each in obligations) else 1


def _limit_work(obligations: list[Obligation]) -> None:
    costs = (cost for obligation in obligations for cost in obligation.costs())
    if any(total > MAX_WORK for total in itertools.accumulate(costs)):
        raise InputError("it asks for more work than the checker's limit")
