"""Running the claims, and showing their outcomes."""

from __future__ import annotations

import difflib
import gc
import importlib
import shutil
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import asdict, dataclass
from functools import partial
from typing import get_args

from hqp_verify.checking.claims.paper_map import DEPENDS, dependents
from hqp_verify.checking.claims.registry import CLAIMS, Check, Claim, Description, Verdict, verdict
from hqp_verify.decoding.experiments.executors import in_parallel
from hqp_verify.errors import InputError
from hqp_verify.runtime.progress import track
from hqp_verify.runtime.results import JsonObject, Readable

# The files of claims, in the order of the paper.
_TOPICS = (
    "setting",
    "algorithm",
    "simulations",
    "nishimori",
    "the_map",
    "thresholds",
    "large_d",
    "beyond",
    "shape",
    "noise",
    "coupling",
    "extensions",
)
VERDICTS = get_args(Verdict)


@dataclass(frozen=True, repr=False, kw_only=True)
class Outcome(Readable, Description):
    """A claim with the verdict just computed. A crash gives an `error` and no verdict."""

    verdict: str | None
    checks: tuple[Check, ...]
    error: str | None

    @property
    def as_recorded(self) -> bool:
        """The verdict is the one on record, and so is the result of every single check."""
        return self.verdict == self.recorded and all(c.passed == c.expected for c in self.checks)

    @property
    def status(self) -> str:
        if self.verdict is None:
            return "ERROR"
        if self.verdict != self.recorded:
            return f"{self.verdict} (ON RECORD: {self.recorded})"
        return self.verdict + ("" if self.as_recorded else " (A CHECK IS NOT AS ON RECORD)")

    @property
    def depends(self) -> tuple[str, ...]:
        return DEPENDS.get(self.id, ())

    @property
    def touches(self) -> tuple[str, ...]:
        return dependents(self.id)

    def touched(self, ours: bool) -> tuple[str, ...]:
        """The claims that rest on this one: either our own, or the paper's."""
        return tuple(id for id in self.touches if all_claims()[id].beyond_paper == ours)

    def as_dict(self) -> JsonObject:
        derived = "as_recorded", "depends", "touches"
        return asdict(self) | {name: getattr(self, name) for name in derived}

    def __str__(self) -> str:
        severity = self.severity and f" ({self.severity})"
        fields = {
            "Question" if self.recorded == "answered" else "Statement": self.statement,
            "Verdict": f"{self.status}{severity}; evidence: {self.evidence}",
            "Scope": self.scope,
            "Repaired": self.correction,
            "Remark": self.remark,
            "Note": self.note,
            "Rests on": ", ".join(self.depends),
            "Touches": ", ".join(self.touched(ours=False) if self.correction else ()),
            "Our own claims that use the repair": ", ".join(
                self.touched(ours=True) if self.correction else ()
            ),
            "Error": self.error,
        }
        lines = [f"{self.id} ({self.source})"]
        lines += [_wrapped(f"{name}: {text}", 2) for name, text in fields.items() if text]
        for check in self.checks:
            mark = "repair " if check.repaired else ""
            mark += "remark " if check.remark else ""
            mark += "passes" if check.passed else "FAILS"
            mark += "" if check.passed == check.expected else ", NOT AS ON RECORD"
            lines.append(_wrapped(f"[{mark}] {check.computed}: {check.margin}", 2))
            if check.counterexample:
                lines.append(_wrapped(f"Counterexample: {check.counterexample}", 6))
        return "\n".join(lines)


def _wrapped(text: str, indent: int) -> str:
    width = max(60, min(100, shutil.get_terminal_size().columns))
    return textwrap.fill(
        text,
        width,
        initial_indent=" " * indent,
        subsequent_indent=" " * (indent + 2),
        break_on_hyphens=False,
    )


def all_claims() -> dict[str, Claim]:
    for topic in _TOPICS:
        importlib.import_module(f"hqp_verify.checking.claims.{topic}")
    return CLAIMS


def _decide(id: str, thorough: bool) -> Outcome:
    claim = all_claims()[id]
    checks: list[Check] = []
    found: str | None = claim.recorded
    error = None
    if claim.decide is not None:
        try:
            checks.extend(claim.decide(thorough))
            found = verdict(checks, question=claim.recorded == "answered")
        except Exception as crash:
            found, error = None, f"{type(crash).__name__}: {crash}"
    described = {key: value for key, value in vars(claim).items() if key != "decide"}
    return Outcome(**described, verdict=found, checks=tuple(checks), error=error)


def check_claims(ids: Iterable[str] | None = None, *, thorough: bool = False) -> list[Outcome]:
    """Check the paper's statements, and our own, in this process.

    Parameters
    ----------
    ids
        The names of the claims. By default all of them.
    thorough
        Use more cases and more runs.

    Returns
    -------
    list of Outcome
        A verdict on each claim, with its checks.

    Examples
    --------
    >>> hqp.check_claims(["linear-form"])[0].verdict
    'holds'
    """
    known = all_claims()
    ids = [ids] if isinstance(ids, str) else ids
    wanted = list(known if ids is None else ids)
    for id in wanted:
        if id not in known:
            near = " or ".join(difflib.get_close_matches(id, known, 3, 0.4))
            hint = f"did you mean {near}?" if near else "`hqp-verify claims` lists them"
            raise InputError(f"there is no claim {id!r}; {hint}")
    return [_decide(id, thorough) for id in track(wanted, "Claims", len(wanted))]


def check_all(thorough: bool, executor: Executor | None = None) -> list[Outcome]:
    """Decide every claim, on all cores. Those that use the same AMP runs share one process."""
    claims = all_claims()
    together = [id for id, claim in claims.items() if claim.shares_runs]
    # The paper's first claims are quick, so with them last no core waits long for the others.
    groups = [together, *([id] for id in reversed(claims) if id not in together)]
    jobs = [partial(_in_a_worker, ids, thorough) for ids in groups]
    found = {o.id: o for outcomes in in_parallel(jobs, "Claims", executor) for o in outcomes}
    return [found[id] for id in claims]


def _in_a_worker(ids: list[str], thorough: bool) -> list[Outcome]:
    # Modules and SymPy's caches last as long as the worker, so the collector need not rescan them.
    gc.freeze()
    return check_claims(ids, thorough=thorough)


def overview(outcomes: list[Outcome]) -> str:
    """The totals, then what needs attention, and last the IDs of all the rest."""
    counts = Counter(outcome.status for outcome in outcomes)
    totals = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    lines, rest = [f"{len(outcomes)} claims: {totals}."], outcomes
    for heading, belongs, text in _SECTIONS:
        group, rest = [o for o in rest if belongs(o)], [o for o in rest if not belongs(o)]
        lines += ["", heading] if group else []
        lines += [_wrapped(f"{o.id} ({o.source}): {text(o)}", 2) for o in group]
    lines += [""] if rest else []
    for status in dict.fromkeys(outcome.status for outcome in rest):
        ids = (f"{o.id}*" if o.remark else o.id for o in rest if o.status == status)
        lines.append(_wrapped(f"{status.capitalize()}: {', '.join(ids)}.", 0))
    hint = (
        "* has a remark. `claims ID` shows one in full, and `claims --verdict NAME` lists a kind."
    )
    return "\n".join([*lines, "", hint])


def listing(outcomes: list[Outcome]) -> str:
    lines = []
    for o in outcomes:
        lines.append(f"{o.id:<24} {o.status:<10} {o.evidence:<11} {o.source}")
        texts = o.error or o.statement, o.correction, o.remark
        lines += [_wrapped(text, 4) for text in texts if text]
    return "\n".join(lines) or "No claim has that verdict."


_SECTIONS: list[tuple[str, Callable[[Outcome], bool], Callable[[Outcome], str]]] = [
    ("NOT AS ON RECORD", lambda o: not o.as_recorded, lambda o: o.error or o.status),
    ("Errors that could mislead", lambda o: o.severity == "error", lambda o: o.correction),
    ("Gaps in proofs", lambda o: o.severity == "gap", lambda o: o.correction),
    ("Slips of the pen", lambda o: o.severity == "slip", lambda o: o.correction),
    ("Questions answered", lambda o: o.verdict == "answered", lambda o: f"{o.statement} {o.note}"),
]
