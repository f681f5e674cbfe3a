"""`extremes`: the least and the greatest value of an expression, by the search of `prove`."""

import heapq
import itertools
import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

from hqp_verify.checking.statements.boxes import Place, as_box, as_float, centre, shorter
from hqp_verify.checking.statements.knots import FIRST_DIGITS, Certifying, Store, sharpened
from hqp_verify.checking.statements.prove import TIME_LIMIT
from hqp_verify.checking.statements.reading import Task, read_task
from hqp_verify.checking.statements.results import Bounded, Extremes, as_values
from hqp_verify.checking.statements.scouting import Sample, Scout
from hqp_verify.checking.statements.spelling import place_text
from hqp_verify.checking.statements.splitting import best_cut, meeting
from hqp_verify.checking.statements.tactics import lowest_centre, slopes_over, tails
from hqp_verify.errors import AccuracyError, InputError, warn
from hqp_verify.model.aliases import Number
from hqp_verify.model.numbers import positive, whole
from hqp_verify.runtime.progress import track
from hqp_verify.theory.thresholds.problem import SMALLEST_P
from hqp_verify.trusted.enclosing import Box, Margin
from hqp_verify.trusted.goals import Enclose, Goal
from hqp_verify.trusted.intervals import Span, Undefined, absolute, point
from hqp_verify.trusted.known import Known, NotCovered
from hqp_verify.trusted.readers import MAX_D
from hqp_verify.trusted.tails import Tail
from hqp_verify.trusted.terms import ZERO, constant

_MOST_DIGITS = 20


def extremes(
    expression: object,
    /,
    *,
    given: object = None,
    digits: int = 4,
    time_limit: Number = TIME_LIMIT,
    **ranges: object,
) -> Extremes:
    """Enclose the least and the greatest value of an expression, and say where they are.

    Parameters
    ----------
    expression
        As one side of a statement for `prove`.
    given
        A comparison, or a list of them. Only the points that meet them count.
    digits
        The significant digits to which the ends of each enclosure must agree.
    time_limit
        About the seconds that the search may take.
    ranges
        For each variable, its range as for `prove`.

    Returns
    -------
    Extremes
        `least` and `greatest`, each with `lower`, `upper` and the place `at`.

    Examples
    --------
    >>> span = hqp.extremes("kappa_binary(p)/entropy(p)", p=("0.01", "0.1"), digits=2)
    >>> span.least.lower < 0.733 < span.least.upper, span.least.at
    (True, {'p': Fraction(1, 10)})
    """
    task = read_task(expression, ranges, compares=False, given=given)
    return extremes_of(task, digits, time_limit)


def extremes_of(task: Task, digits: object, time_limit: object) -> Extremes:
    """Enclose the extremes of an expression that is already read."""
    wanted = whole(digits, "digits", 1, _MOST_DIGITS)
    deadline = time.monotonic() + positive(time_limit, "the time limit")
    scout, store = Scout(task, deadline), Store()
    ends = _estimated(scout)
    if scout.is_covered:
        scale = max(absolute(span).high for span, _ in ends)
        try:
            ends = [
                _Descent(scout, store, sign, wanted, scale).run(place, deadline)
                for sign, (_, place) in zip((1, -1), ends, strict=True)
            ]
        except _TooWide:
            scout.is_covered = False
            ends = _estimated(scout)
    if not scout.is_covered:
        for gap in scout.gaps():
            warn(gap)
    low, high = (Bounded.of(span, as_values(at, task.box), wanted + 2) for span, at in ends)
    return Extremes(task, low, high, scout.is_covered)


def _estimated(scout: Scout) -> list[tuple[Span, Place]]:
    """The least and the greatest value that estimates find, each with its place."""
    found = [scout.least(partial(_height, sign)) for sign in (1, -1)]
    for place, failure in scout.undefined:
        raise _no_value(scout, place, failure)
    if not all(found) and scout.failures:
        raise scout.failures[0]
    if not all(found):
        raise AccuracyError(
            "the expression may have no value at any point that was tried: see whether it divides "
            "by 0, or takes a root or a logarithm of 0, and whether any point meets the conditions"
        )
    return [(samples[0].sides[0], samples[0].place) for samples in found]


def _height(sign: int, sample: Sample) -> float:
    return as_float(sign * (sample.sides[0].low + sample.sides[0].high) / 2)


def _no_value(scout: Scout, place: Place, failure: Undefined) -> InputError:
    message = f"the expression has no value at {place_text(place)}: it involves {failure}"
    if condition := scout.exclusion(place):
        message += f'. To leave that point out, add --given "{condition}"'
    return InputError(message)


class _TooWide(AccuracyError):
    """Our certified bounds at one point are wider than the accuracy that was asked for."""


class _Descent:
    """Branch and bound for the least value of `sign` times the expression."""

    def __init__(self, scout: Scout, store: Store, sign: int, digits: int, scale: Fraction) -> None:
        self._scout, self._task, self._store = scout, scout.task, store
        self._sign, self._digits, self._scale = sign, digits, scale
        self._name = "least" if sign > 0 else "greatest"
        # As a sum it is cancelled, as a margin is.
        self._term = constant(sign) * self._task.formula.sides[0] + ZERO
        self._root = self._task.goal(Margin(self._term, False))

    def run(self, start: Place, deadline: float) -> tuple[Span, Place]:
        """Cut the box with the lowest bound, until that is near the best value at a point."""
        best, at = self._first(start)
        order = itertools.count()
        waiting = [
            (self._floor(self._root.box, FIRST_DIGITS), next(order), self._root, FIRST_DIGITS)
        ]
        for _ in track(itertools.count(), "Boxes"):
            floor, _, goal, digits = heapq.heappop(waiting)
            if floor >= best.high - self._tolerance(best):
                break
            if time.monotonic() > deadline:
                raise AccuracyError(self._shortfall(floor, best))
            place = self._task.nearest(centre(goal.box))
            here, digits = self._at(place, digits, best.high)
            if here and here.high < best.high:
                best, at = here, place
            cut = best_cut(
                goal,
                self._root.box,
                Certifying(self._store, FIRST_DIGITS),
                partial(self._floor, digits=FIRST_DIGITS),
            )
            is_stuck = here is None and _is_beyond_knots(goal.box) and self._is_ours(place)
            if cut and not is_stuck:
                for half in cut.leaves(goal, Known([])):
                    heapq.heappush(
                        waiting,
                        (max(floor, self._floor(half.box, digits)), next(order), half, digits),
                    )
            elif here and floor < here.low and all(x.low == x.high for x in goal.box.values()):
                heapq.heappush(waiting, (here.low, next(order), goal, digits))
            else:
                self._give_up(floor, goal.box)
                break
        return self._signed(Span(Fraction(min(floor, best.high)), best.high)), at

    def _first(self, start: Place) -> tuple[Span, Place]:
        """The value at the best place that estimates found, in short decimals that do as well."""
        best, _ = self._at(start, FIRST_DIGITS, None)
        if best is None:
            raise _TooWide
        for place in shorter(start, self._root.box):
            here, _ = self._at(place, FIRST_DIGITS, None)
            if here and here.high <= best.high + self._tolerance(best) / 20:
                return here, place
        return best, start

    def _give_up(self, floor: Fraction | float, box: Box) -> None:
        """Deal with a lowest box that cannot be narrowed. Only in a tail is its bound an answer."""
        if floor == -math.inf:
            place = {name: span.low for name, span in box.items()}
            raise InputError(f"the expression may be unbounded near {place_text(place)}")
        if not _is_beyond_knots(box):
            raise _TooWide
        warn(
            f"the {self._name} value has fewer digits than were asked for: it may be approached "
            "only in a tail, where we have bounds and no values"
        )

    def _signed(self, span: Span) -> Span:
        return span if self._sign > 0 else Span(-span.high, -span.low)

    def _tolerance(self, value: Span) -> Fraction:
        """A unit of the last digit. A value near 0 takes that of the other extreme."""
        magnitude = absolute(value).low
        unit = Fraction(1, 10) ** self._digits
        return unit * (magnitude if magnitude > unit**2 * self._scale else unit * self._scale)

    def _floor(self, box: Box, digits: int) -> Fraction | float:
        goal, known = replace(self._root, box=box), Certifying(self._store, digits)
        if goal.has_no_point(known):
            return math.inf
        return max(self._floors(goal, known, digits), default=-math.inf)

    def _floors(self, goal: Goal, known: Known, digits: int) -> Iterator[Fraction | float]:
        """Yield lower bounds on a box, by each rule of the checker that applies."""
        box, slopes = goal.box, slopes_over(goal.box, self._term, known)
        for step in (Enclose(), Enclose(lowest_centre(box, slopes))) if slopes else (Enclose(),):
            with suppress(Undefined, NotCovered):
                yield step.span(goal, known).low
        for near in tails(box, self._term):
            if (
                near.end in (None, 0, 1)
                or self._scout.at(centre(box) | {near.name: near.end}) is None
            ):
                with suppress(Undefined, NotCovered):
                    tail = Tail(box, known, near.name, near.end)
                    ends = [point(x) for x in box[near.name][:2] if x == near.end]
                    yield min(
                        [
                            tail.flat(tail(self._term)).low,
                            *(self._floor(box | {near.name: x}, digits) for x in ends),
                        ]
                    )

    def _is_ours(self, place: Place) -> bool:
        return meeting(self._task, place, self._store) is not None

    def _at(self, place: Place, digits: int, best: Fraction | None) -> tuple[Span | None, int]:
        """The value at a point, and the digits that tell it from `best`.

        There is none if the point may not meet the conditions, or lies where no knot can.
        """

        def is_enough(spans: list[Span]) -> bool:
            (value,) = spans
            room = self._tolerance(value) + (
                0 if best is None else max(value.low - best, Fraction(0))
            )
            return 4 * (value.high - value.low) <= room

        if not self._is_ours(place):
            return None, digits
        found, finer = sharpened([self._term], as_box(place), self._store, digits, is_enough)
        if found.failure and found.failure.surely:
            raise _no_value(self._scout, place, found.failure)
        if found.failure or not is_enough(found.spans):
            if found.failure or _is_beyond_knots(as_box(place)):
                return None, digits
            if best is None or found.spans[0].low < best:
                raise _TooWide
        return found.spans[0], finer

    def _shortfall(self, floor: Fraction | float, best: Span) -> str:
        if floor == -math.inf:
            return f"the time ran out, and the {self._name} value may be unbounded"
        reached = Bounded.of(self._signed(Span(Fraction(floor), best.high)), {}, self._digits + 2)
        return f"the time ran out with the {self._name} value {reached}: ask for fewer digits"


def _is_beyond_knots(box: Box) -> bool:
    """Whether a side is too near to 0 or 1, or too far out, for a threshold to be computed."""
    return any(
        span.low > MAX_D
        or any(0 < abs(span.low - end) + abs(span.high - end) < SMALLEST_P for end in (0, 1))
        for span in box.values()
    )
