"""Proving a goal on one box without cutting it, by trying the checker's other steps in turn."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache

from hqp_verify.checking.statements.boxes import Place, as_box, centre, corners, middle
from hqp_verify.checking.statements.knots import Certifying, Store
from hqp_verify.checking.statements.spelling import term_text
from hqp_verify.errors import InputError
from hqp_verify.trusted.algebra import UNKNOWN_SLOPE, derivative, factored
from hqp_verify.trusted.enclosing import Box, Enclosing, Margin
from hqp_verify.trusted.goals import Cut, Enclose, Face, Goal, Near, Step, Use, facts
from hqp_verify.trusted.intervals import Span, Undefined, has_one_sign, point
from hqp_verify.trusted.known import Knot, Known
from hqp_verify.trusted.obligations import Rejected
from hqp_verify.trusted.readers import MAX_D
from hqp_verify.trusted.statements import read_formula
from hqp_verify.trusted.terms import ZERO, Term, constant, node, parts, replaced

# Steps may be nested so deep, and so many are tried on one box before it is cut instead.
_DEEPEST, _MOST_ATTEMPTS = 8, 80
# Within this distance of 0 or 1 the bounds of the tails may do better than knots.
_DEEP_IN_A_TAIL = Fraction(1, 10**4)
_SLOW = "kappa_sym", "kappa_general", "mse", "value_mse", "correlation"


@dataclass(eq=False)
class Node:
    """A goal with its step, and the goals that this leaves. With no step it is still open."""

    goal: Goal
    step: Step | None = None
    knots: list[Knot] = field(default_factory=list)
    children: list["Node"] = field(default_factory=list)

    def walk(self) -> Iterator["Node"]:
        """Yield this node and all below it, in the order of a certificate's steps."""
        waiting = [self]
        while waiting:
            yield (each := waiting.pop())
            waiting += each.children[::-1]

    def boxes(self) -> list["Node"]:
        """The nodes that cuts alone lead to, whose boxes make up this one."""
        cuts = [each for each in self.walk() if isinstance(each.step, Cut)]
        halves = [self, *(half for cut in cuts for half in cut.children)]
        return [each for each in halves if not isinstance(each.step, Cut)]


class Tactics:
    """The search for a proof on one box, with knots of so many digits."""

    def __init__(self, store: Store, digits: int) -> None:
        self._store, self._digits, self._attempts = store, digits, 0

    def proof(self, goal: Goal, depth: int = _DEEPEST) -> Node | None:
        if depth < _DEEPEST and self._fails_at_its_centre(goal):
            return None
        for step in self._steps(goal, depth):
            if self._attempts > _MOST_ATTEMPTS:
                break
            if found := self._by(step, goal, depth):
                return found
        return None

    def follows_from_a_fact(self, goal: Goal) -> bool:
        return any(self._by(use, goal, _DEEPEST) for use in _uses(goal.margin, goal.conditions))

    def _by(self, step: Step, goal: Goal, depth: int) -> Node | None:
        self._attempts += 1
        certifying = Certifying(self._store, self._digits)
        try:
            leaves = step.leaves(goal, certifying)
            if certifying.knots and (certifying.may_do_worse or isinstance(step, Near)):
                # The checker has all the knots from the start.
                leaves = step.leaves(goal, Known(certifying.knots))
        except (Rejected, Undefined, InputError):
            return None
        found = Node(goal, step, certifying.knots)
        for leaf in leaves:
            if not (child := self.proof(leaf, depth - 1)):
                return None
            found.children.append(child)
        return found

    def _steps(self, goal: Goal, depth: int) -> Iterator[Step]:
        """Yield the steps that may work, the cheapest first."""
        term, box = goal.margin.term, goal.box
        uses = _uses(goal.margin, goal.conditions) if depth > 0 else []
        # A fact is tried before any knot that takes long.
        has_slow_knots = any(str(part.head).startswith(_SLOW) for part in parts(term))
        yield from uses if has_slow_knots else ()
        yield from (near for near in tails(box, term) if near.end is None)
        yield Enclose()
        yield from () if has_slow_knots else uses
        for near in tails(box, term):
            if near.end is None:
                continue
            if near.end in (0, 1) or self._meet(term, box | {near.name: point(near.end)}):
                yield near
        slopes = slopes_over(box, term, Certifying(self._store, self._digits))
        if slopes:
            yield Enclose(lowest_centre(box, slopes))
        for name in smooth_variables(box, term) if depth > 0 else ():
            yield from self._faces(goal, name)

    def _faces(self, goal: Goal, name: str) -> Iterator[Face]:
        """Yield the faces on which the sides meet, be they a condition's edge or the box's side."""
        (term, strictly), span = goal.margin, goal.box[name]
        faces = [
            face
            for condition in goal.conditions
            for face in _edge(condition.term, name)
            if self._may_be_zero(condition.term, goal.box)
        ]
        for end, rising in (span.low, True), (span.high, False):
            on_the_side = goal.box | {name: Span(end, end)}
            if end < math.inf and any(self._meet(term, as_box(x)) for x in corners(on_the_side)):
                faces.append((constant(end), rising))
        for at, rising in dict.fromkeys(faces):
            slope = self._at(derivative(term, name), goal.box)
            is_downhill = slope and (slope.high < 0 if rising else slope.low > 0)
            if is_downhill and not goal.conditions:
                continue
            yield Face(
                name, at, rising, strictly and self._meet(replaced(term, name, at), goal.box)
            )

    def _fails_at_its_centre(self, goal: Goal) -> bool:
        def holds(condition: Margin) -> bool:
            span = self._at(condition.term, goal.box)
            return span is not None and condition.holds(span)

        span = self._at(goal.margin.term, goal.box)
        return span is not None and goal.margin.fails(span) and all(map(holds, goal.conditions))

    def _meet(self, term: Term, box: Box) -> bool:
        """Whether a margin may be 0, or have no value, at the centre of a box."""
        found = self._at(term, box)
        return found is None or found.low <= 0 <= found.high

    def _at(self, term: Term, box: Box) -> Span | None:
        """Enclose a term at the centre of a box."""
        return self._store.at_point(term, centre(box), self._digits)

    def _may_be_zero(self, term: Term, box: Box) -> bool:
        try:
            return Enclosing(box, Certifying(self._store, self._digits))(term).low <= 0
        except (Undefined, InputError):
            return True


def tails(box: Box, term: Term) -> Iterator[Near]:
    """Yield each end, and infinity, that a side of the box is near enough to."""
    for name in sorted(term.variables):
        low, high, is_whole = box[name]
        if low >= 2 and (high == math.inf or (is_whole and (low < high or low > MAX_D))):
            yield Near(name, None)
        elif not is_whole:
            ends = [low, high] if 0 < high - low <= Fraction(1, 2) else []
            ends += [Fraction(0)] if 0 < low <= high < _DEEP_IN_A_TAIL else []
            ends += [Fraction(1)] if 1 - _DEEP_IN_A_TAIL < low <= high < 1 else []
            yield from (Near(name, end) for end in ends)


def slopes_over(box: Box, term: Term, known: Known) -> dict[str, Span]:
    """Enclose the term's slope in each variable in which that can be done."""
    names, found = smooth_variables(box, term), {}
    over = Enclosing(box | {name: Span(*box[name][:2]) for name in names}, known)
    for name in names:
        with suppress(Undefined, InputError):
            found[name] = over(derivative(term, name))
    return found


def lowest_centre(box: Box, slopes: dict[str, Span]) -> Place:
    """The point from which slopes give the best lower bound: an end, if they have one sign."""
    place = {}
    # Ends come first, as that narrows the slopes in the other variables.
    for name, slope in sorted(slopes.items(), key=lambda entry: not has_one_sign(entry[1])):
        low, high, _ = box[name]
        if has_one_sign(slope):
            place[name] = low if slope.low >= 0 else high
        else:
            # The three that share their knots with other boxes are near enough.
            best = low + (high - low) * slope.low / (slope.low - slope.high)
            place[name] = min(low, middle(box[name]), high, key=lambda x: abs(x - best))
    return place


def smooth_variables(box: Box, term: Term) -> list[str]:
    """The variables that vary in the box, and in which we have the term's derivative."""
    return [
        v for v in box if v in term.variables and box[v].low < box[v].high and _is_smooth(term, v)
    ]


@lru_cache(maxsize=256)
def _is_smooth(term: Term, name: str) -> bool:
    try:
        return all(part.head != UNKNOWN_SLOPE for part in parts(derivative(term, name)))
    except InputError:
        return False


@lru_cache(maxsize=256)
def _edge(condition: Term, name: str) -> list[tuple[Term, bool]]:
    """If a condition is linear in a variable: where it turns 0, and whether it holds above that."""
    if name not in condition.variables or not _is_smooth(condition, name):
        return []
    slope = factored(derivative(condition, name))
    if not isinstance(slope.head, Fraction) or not slope.head:
        return []
    edge = _read_back(factored(node(name) - condition / slope))
    return [(edge, slope.head > 0)] if edge and name not in edge.variables else []


@lru_cache(maxsize=256)
def _uses(margin: Margin, conditions: tuple[Margin, ...]) -> list[Use]:
    """The facts which, once they are taken out of a margin, leave something simpler."""
    found, before = [], _complexity(margin.term)
    for fact, premises in facts(factored(margin.term), conditions):
        is_sure_to_fail = any(_is_false(each) for each in premises)
        if is_sure_to_fail or not (written := _read_back(fact.term)):
            continue
        if fact.strictly and premises and not margin.strictly:
            continue
        for use in (Use(Margin(written, fact.strictly), as_factor) for as_factor in (False, True)):
            if use.as_factor and margin.strictly and not fact.strictly:
                continue
            rest = use.rest(margin)
            if _complexity(rest.term) < before and not _is_false(rest):
                found.append(use)
    return found


def _complexity(term: Term) -> tuple[int, int, int]:
    """How many calls that vary a cancelled term has, how many variables, and how many factors."""
    product = factored(term)
    calls = [part for part in parts(product) if part.variables and str(part.head).endswith(")")]
    factors = product.arguments if product.head == "*" else [product]
    return len(calls), len(product.variables), sum(bool(each.variables) for each in factors)


def _is_false(margin: Margin) -> bool:
    value = factored(margin.term).head
    return isinstance(value, Fraction) and margin.fails(Span(value, value))


def _read_back(term: Term) -> Term | None:
    """The term as the checker will read it from a certificate, if it can be written there."""
    try:
        (again,) = read_formula(f"{term_text(term)} >= 0").sides[:1]
    except InputError:
        return None
    is_settled = read_formula(term_text(again)).sides[0] is again
    return again if is_settled and factored(again - term) is ZERO else None
