"""Writing a proof or a counterexample as a certificate, which must pass the checker."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from hqp_verify.checking.statements.boxes import Place
from hqp_verify.checking.statements.knots import Store
from hqp_verify.checking.statements.reading import Task
from hqp_verify.checking.statements.spelling import spelled, term_text
from hqp_verify.checking.statements.tactics import Node
from hqp_verify.errors import LimitError
from hqp_verify.theory.proving.certificates import Certificate, Proof, certificate_text, seal
from hqp_verify.trusted.document import MAX_BYTES, VERSION
from hqp_verify.trusted.goals import Cut, Enclose, Face, Near, Step, Use
from hqp_verify.trusted.intervals import Undefined
from hqp_verify.trusted.known import Knot, Known
from hqp_verify.trusted.obligations import Rejected
from hqp_verify.trusted.steps import INFINITY


def of_proof(task: Task, roots: list[Node], store: Store) -> Certificate:
    nodes = [node for root in roots for node in root.walk()]
    steps = [(node.step, _quickest_knots(node, store)) for node in nodes if node.step]
    return _sealed("statement", _inputs(task, task.ends, task.given), steps, store)


def _quickest_knots(node: Node, store: Store) -> list[Knot]:
    """Its knots without their covers, if the step needs only their lower bounds."""
    lighter = [*map(store.without_cover, node.knots)]
    if isinstance(node.step, Enclose | Near) and lighter != node.knots:
        with suppress(Rejected, Undefined):
            node.step.leaves(node.goal, Known(lighter))
            return lighter
    return node.knots


def of_counterexample(task: Task, place: Place, knots: list[Knot], store: Store) -> Certificate:
    """Its ranges are single points, so an end that is a formula becomes a condition."""
    within = []
    for name, low, high, _ in task.ranges:
        first, last = task.ends[name]
        if not all(isinstance(end.head, Fraction) for end in (low, high) if end):
            within.append(f"{first} <= {name} <= {last}" if high else f"{first} <= {name}")
    ends = {name: (spelled(x), spelled(x)) for name, x in place.items()}
    inputs = _inputs(task, ends, (*within, *task.given))
    return _sealed("counterexample", inputs, [(Enclose(), knots)], store)


def _inputs(task: Task, ends: dict[str, tuple[str, str]], given: Sequence[str]) -> Proof:
    ranges = [
        {"name": each.name, "ends": [*ends[each.name]], "whole": each.is_whole}
        for each in task.ranges
    ]
    return {"text": task.text, "ranges": ranges} | ({"given": [*given]} if given else {})


def _sealed(
    kind: str, inputs: Proof, steps: Sequence[tuple[Step, list[Knot]]], store: Store
) -> Certificate:
    numbers: dict[int, int] = {}
    entries = []
    for step, knots in steps:
        named = [numbers.setdefault(id(knot), len(numbers)) for knot in knots]
        entries.append(_entry(step) | ({"knots": named} if named or step == Enclose() else {}))
    proof = {"knots": [store.entries[key] for key in numbers], "steps": entries}
    certificate = seal(kind, inputs, proof, store.memo, least_version=VERSION)
    if len(certificate_text(certificate).encode()) > MAX_BYTES:
        raise LimitError(f"it is past the limit of {MAX_BYTES:,} bytes")
    return certificate


def _entry(step: Step) -> Proof:
    match step:
        case Cut(name, at):
            return {"cut": name, "at": spelled(at)}
        case Enclose(centre):
            entries = [{"name": name, "at": spelled(x)} for name, x in centre.items()]
            return {"centre": entries} if centre else {}
        case Near(name, end):
            return {"near": name, "end": INFINITY if end is None else spelled(end)}
        case Face(name, at, rising, strictly):
            return {"face": name, "at": term_text(at), "rising": rising, "strictly": strictly}
        case Use((term, strictly), as_factor):
            fact = f"{term_text(term)} {'>' if strictly else '>='} 0"
            return {"use": fact, "as": "factor" if as_factor else "term"}
