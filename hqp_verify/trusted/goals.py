"""The steps of a proof. Each turns one goal into those that imply it (proofs/rules.md)."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from unicodedata import is_normalized

from hqp_verify.errors import InputError
from hqp_verify.trusted.algebra import derivative, factored
from hqp_verify.trusted.enclosing import Box, Enclosing, Margin
from hqp_verify.trusted.functions import FUNCTIONS
from hqp_verify.trusted.intervals import Span, Undefined, minus, plus, point, times
from hqp_verify.trusted.known import Knot, Known
from hqp_verify.trusted.obligations import MAX_WORK, Memo, Rejected, require
from hqp_verify.trusted.tails import Tail
from hqp_verify.trusted.terms import THEN, ZERO, Term, constant, node, parts, replaced

_MOST_CALLS = 8


@dataclass(frozen=True)
class Goal:
    """The margin has a value, and holds, at every point of the box that meets the conditions."""

    margin: Margin
    box: Box
    conditions: tuple[Margin, ...] = ()

    def within(self, name: str, span: Span) -> "Goal":
        return replace(self, box=self.box | {name: span})

    def has_no_point(self, known: Known) -> bool:
        for condition in self.conditions:
            with suppress(Undefined):
                if condition.fails(Enclosing(self.box, known)(condition.term)):
                    return True
        return False


@dataclass(frozen=True)
class Cut:
    """The two boxes on either side of a cut hold every point between them."""

    name: str
    at: Fraction

    def leaves(self, goal: Goal, known: Known) -> list[Goal]:
        return [replace(goal, box=half) for half in self.halves(goal.box)]

    def halves(self, box: Box) -> list[Box]:
        low, high, is_whole = box[self.name]
        is_a_value = self.at.denominator == 1 or not is_whole
        require(low <= self.at < high and is_a_value, "a cut is out of place")
        spans = Span(low, self.at, is_whole), Span(self.at + is_whole, high, is_whole)
        return [box | {self.name: span} for span in spans]


@dataclass(frozen=True)
class Enclose:
    """Enclose the margin. With a `centre`, go there by slopes, in one variable after another."""

    centre: dict[str, Fraction] = field(default_factory=dict)

    def leaves(self, goal: Goal, known: Known) -> list[Goal]:
        if not goal.has_no_point(known):
            require(goal.margin.holds(self.span(goal, known)), "the margin is not proved")
        return []

    def span(self, goal: Goal, known: Known) -> Span:
        term, box = goal.margin.term, goal.box
        if not self.centre:
            return Enclosing(box, known, goal.conditions)(term)
        change = point(0)
        for name, x in self.centre.items():
            low, high, _ = box[name]
            require(low <= x <= high, "a centre is outside its box")
            # The way to the centre may leave the whole numbers, and the conditions.
            on_the_way = Enclosing(box | {name: Span(low, high)}, known)
            way = minus(on_the_way(node(name)), point(x))
            change = plus(change, times(on_the_way(derivative(term, name)), way))
            box = box | {name: point(x)}
        return plus(Enclosing(box, known)(term), change)


@dataclass(frozen=True)
class Near:
    """Find the margin's sign from its size near an end. That end itself is left to prove."""

    name: str
    end: Fraction | None

    def leaves(self, goal: Goal, known: Known) -> list[Goal]:
        size = Tail(goal.box, known, self.name, self.end)(goal.margin.term)
        require(goal.margin.holds(size.span), "the margin is not proved in the tail")
        if self.end is None or self.end not in goal.box[self.name][:2]:
            return []
        return [goal.within(self.name, point(self.end))]


@dataclass(frozen=True)
class Face:
    """The margin holds on a face, and grows away from it. The face lies below if it is `rising`.

    If it grows `strictly`, and no point is on the face, then the margin may be 0 there.
    """

    name: str
    at: Term
    rising: bool
    strictly: bool

    def leaves(self, goal: Goal, known: Known) -> list[Goal]:
        name, (term, strictly) = self.name, goal.margin
        require(name not in self.at.variables, "a face depends on its own variable")
        slope, way = derivative(term, name), node(name) - self.at
        if not self.rising:
            slope, way = -slope, -way
        face, span = Enclosing(goal.box, known)(self.at), goal.box[name]
        reach = Span(min(face.low, span.low), max(face.high, span.high))
        # Between a point and the face, a condition on this variable may fail.
        kept = tuple(each for each in goal.conditions if name not in each.term.variables)
        on_the_face = Margin(replaced(term, name, self.at), strictly and not self.strictly)
        goals = [
            replace(goal, margin=Margin(way, self.strictly)),
            Goal(on_the_face, goal.box, kept),
            Goal(Margin(slope, False), goal.box | {name: reach}, (*kept, Margin(way, False))),
        ]
        return [*goals, replace(goal, margin=Margin(slope, True))] if self.strictly else goals


@dataclass(frozen=True)
class Use:
    """Take a fact out of the margin, as a term of a sum or else as a factor, and leave the rest."""

    fact: Margin
    as_factor: bool

    def leaves(self, goal: Goal, known: Known) -> list[Goal]:
        for fact, premises in facts(self.fact.term, goal.conditions):
            if fact.strictly == self.fact.strictly and factored(fact.term - self.fact.term) is ZERO:
                return [replace(goal, margin=each) for each in (*premises, self.rest(goal.margin))]
        raise Rejected("a fact that is used is not known")

    def rest(self, margin: Margin) -> Margin:
        (term, strictly), fact = margin, self.fact
        if self.as_factor:
            require(fact.strictly or not strictly, "a factor may be 0")
        rest = factored(term / fact.term if self.as_factor else term - fact.term)
        is_needed = strictly and (self.as_factor or not fact.strictly)
        return Margin(node(THEN, term + fact.term, rest), is_needed)


def facts(term: Term, conditions: Sequence[Margin]) -> Iterator[tuple[Margin, list[Margin]]]:
    """Yield the conditions, and what the table says of a term's calls, each with its premises."""
    yield from ((condition, []) for condition in conditions)
    rows = [(part, FUNCTIONS[str(part.head)]) for part in parts(term) if part.head in FUNCTIONS]
    for call, row in rows:
        if row.at_most:
            yield Margin(row.at_most(*call.arguments) - call, False), []
    orders = [(x, row.rises_with(*x.arguments), row.strictly) for x, row in rows if row.rises_with]
    for (x, above, strictly), (y, below, _) in itertools.permutations(orders[-_MOST_CALLS:], 2):
        if _family(x) == _family(y) and len(above) == len(below):
            for is_strict in (False, True) if strictly else (False,):
                premises = [Margin(a - b, is_strict) for a, b in zip(above, below, strict=True)]
                yield Margin(x - y, is_strict), premises


def _family(call: Term) -> str:
    """The use of a function. One that names no noise is the same with a noise of 0."""
    return str(call.head).replace(", noise=x", "")


Step = Cut | Enclose | Near | Face | Use


@dataclass(frozen=True)
class Proof:
    """Each step, with its knots, works on the first goal that is open. None may be left."""

    goals: Sequence[Goal]
    steps: Sequence[tuple[Step, list[Knot]]]

    def costs(self) -> Iterator[float]:
        least = min(len(parts(goal.margin.term)) for goal in self.goals)
        return (_cost(least, knots) for _, knots in self.steps)

    def verify(self, memo: Memo) -> Iterator[None]:
        _require_every_range_used(self.goals)
        waiting, work = [*reversed(self.goals)], 0
        for k, (step, knots) in enumerate(self.steps):
            require(waiting, "there are more steps than goals")
            goal = waiting.pop()
            # Derivatives grow, so their cost is known only now.
            size = sum(len(parts(each.term)) for each in (goal.margin, *goal.conditions))
            if (work := work + _cost(size * (1 + len(goal.conditions)), knots)) > MAX_WORK:
                raise InputError("it asks for more work than the checker's limit")
            try:
                waiting += reversed(step.leaves(goal, Known(knots)))
            except (Rejected, Undefined) as failure:
                cause = f"it may involve {failure}" if isinstance(failure, Undefined) else failure
                raise Rejected(f"step {k} does not follow: {cause}") from None
            yield
        require(not waiting, "a goal is left over")


def _require_every_range_used(goals: Sequence[Goal]) -> None:
    """Python's parser takes 𝑝 for p, so a range of 𝑝 would be shown and never used."""
    terms = [each.term for goal in goals for each in (goal.margin, *goal.conditions)]
    for name in goals[0].box:
        is_used = any(name in x.variables for x in terms)
        require(is_used and is_normalized("NFKC", name), "a range names no variable of the text")


def _cost(size: int, knots: list[Knot]) -> int:
    return size * 10 * (4 + len(knots))


@dataclass(frozen=True)
class Counterexample:
    """On a whole box every condition holds, and some margin fails or has no value."""

    goals: Sequence[Goal]
    knots: list[Knot]

    def costs(self) -> Iterator[float]:
        return (_cost(len(parts(goal.margin.term)), self.knots) for goal in self.goals)

    def verify(self, memo: Memo) -> Iterator[None]:
        _require_every_range_used(self.goals)
        over = Enclosing(self.goals[0].box, Known(self.knots))
        for condition in self.goals[0].conditions:
            require(condition.holds(over(condition.term)), "a condition may fail at the point")
        require(any(fails(goal.margin, over) for goal in self.goals), "it may hold at the point")
        yield


def fails(margin: Margin, over: Enclosing) -> bool:
    """Whether a margin fails, or has no value, at every point of a box."""
    term = margin.term
    # With numbers in the place of variables, two calls with equal arguments cancel.
    for name, (low, high, _) in over.box.items():
        term = replaced(term, name, constant(low)) if low == high else term
    try:
        return margin.fails(over(term))
    except Undefined as failure:
        return failure.surely
