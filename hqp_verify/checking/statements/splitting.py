"""Splitting a range into boxes until a statement is proved on each, or a point refutes it."""

import heapq
import itertools
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from hqp_verify.checking.statements.boxes import (
    Place,
    as_box,
    can_be_cut,
    centre,
    contains,
    corners,
    cut_point,
    is_short,
    middle,
    share_of,
    size,
)
from hqp_verify.checking.statements.knots import (
    FIRST_DIGITS,
    MOST_DIGITS,
    Certifying,
    Enclosed,
    Store,
    enclosed,
    sharpened,
)
from hqp_verify.checking.statements.reading import Task
from hqp_verify.checking.statements.spelling import place_text
from hqp_verify.checking.statements.tactics import Node, Tactics, slopes_over, smooth_variables
from hqp_verify.runtime.progress import track
from hqp_verify.trusted.enclosing import NO_DERIVATIVE, Box, Enclosing, Margin
from hqp_verify.trusted.goals import Cut, Goal, fails
from hqp_verify.trusted.intervals import Span, Undefined, has_one_sign, point
from hqp_verify.trusted.known import Knot, Known

# A certificate of more boxes would pass the checker's limit on its size.
MOST_BOXES = 6000
# Shares of a range. No smaller box is cut where the sides meet, with derivatives and without, or
# where nothing can be told at the box's centre.
_AT_A_SMOOTH_TIE, _NEAR_A_TIE, _IN_THE_DARK = 1e-6, 1e-3, 1 / 32
_TOO_MANY = f"the limit of {MOST_BOXES:,} boxes was reached"
_TOO_LATE = "the limit on time was reached"


def best_cut(
    goal: Goal, whole_box: Box, known: Known, gain: Callable[[Box], Fraction | float]
) -> Cut | None:
    """Cut the variable whose width costs most: that for which `gain` is best with it fixed."""
    box = goal.box
    used = {name for each in (goal.margin, *goal.conditions) for name in each.term.variables}
    free = [name for name in box if name in used and can_be_cut(box[name], whole_box[name])]
    if free[1:] and not goal.conditions:
        # Where the slope has one sign, an end decides, however wide the side is.
        slopes = slopes_over(box, goal.margin.term, known)
        free = [v for v in free if v not in slopes or not has_one_sign(slopes[v])] or free
    widths = {name: share_of(box[name], whole_box[name]) for name in free}
    # A variable that seems not to matter is still cut now and then.
    free = [name for name in free if _lag(goal) * widths[name] >= max(widths.values())]
    if free[1:]:
        free = [max(free, key=lambda v: (gain(box | {v: point(middle(box[v]))}), widths[v]))]
    return Cut(free[0], cut_point(box[free[0]])) if free else None


def _lag(goal: Goal) -> int:
    """How many times wider than another a side may stay. The edge of a condition needs both cut."""
    return 16 if goal.conditions else 10**6


class Refutation(NamedTuple):
    """A place at which a statement is false, and the knots that prove it, of so many digits."""

    place: Place
    knots: list[Knot]
    digits: int
    failure: Undefined | None


class Probe(NamedTuple):
    """A margin at a place that meets the conditions, and the digits that it took."""

    found: Enclosed
    digits: int
    knots_of_conditions: list[Knot]


class Splitter:
    """Works on the largest open box first, so that a search cut short has still proved most."""

    def __init__(self, task: Task, store: Store, deadline: float) -> None:
        self.task, self._store, self._deadline = task, store, deadline
        self.roots = [Node(task.goal(margin)) for margin in task.formula.margins]
        # Each margin that was enclosed at a point.
        self.seen: list[tuple[Place, Span]] = []
        self._probes: dict[tuple[Margin, tuple[Fraction, ...]], Probe | None] = {}
        self._ties: list[tuple[Margin, Place, Span]] = []
        self._given_up: list[Node] = []
        self._limit, self._finest = "", 0.0

    def is_plainly_true(self) -> bool:
        """Whether the table's facts prove it at once, so that no counterexample need be sought."""
        tactics = Tactics(self._store, FIRST_DIGITS)
        return all(tactics.follows_from_a_fact(root.goal) for root in self.roots)

    def first_refutation(self, places: Iterable[Place]) -> Refutation | None:
        """The first of these places at which the statement is proved false, if there is one."""
        for place, margin in ((p, each) for p in places for each in self.task.formula.margins):
            if refutation := self._refutation(margin, place, FIRST_DIGITS):
                return refutation
        return None

    def run(self) -> Refutation | None:
        """Split until no box is open or a limit is reached. Returns any counterexample."""
        order = itertools.count()
        waiting = [(-1.0, next(order), root, FIRST_DIGITS) for root in self.roots]
        boxes = len(waiting)
        for _ in track(itertools.count(), "Boxes"):
            if not waiting:
                break
            if self._is_late() or boxes >= MOST_BOXES:
                self._limit = _TOO_MANY if boxes >= MOST_BOXES else _TOO_LATE
                break
            _, _, node, digits = heapq.heappop(waiting)
            if self._settle(node, digits):
                continue
            for place in self._places(node.goal):
                if refutation := self._refutation(node.goal.margin, place, digits):
                    return refutation
            digits = self._cut(node, digits)
            if isinstance(node.step, Cut):
                boxes += 1
                for half in node.children:
                    heapq.heappush(
                        waiting, (-size(half.goal.box, self.task.box), next(order), half, digits)
                    )
        return None

    def obstacle(self) -> str:
        """Why boxes are left."""
        if not self._given_up:
            return self._limit
        goal = self._given_up[0].goal
        failure = enclosed([goal.margin.term], goal.box, self._store, FIRST_DIGITS).failure
        for node in self._given_up if str(failure) != NO_DERIVATIVE else ():
            if tie := self._tie_in(node.goal):
                return self._about_a_tie(*tie)
        if any(span.high == math.inf for span in goal.box.values()):
            return "our bounds do not decide it for the largest numbers"
        if failure:
            return f"it may involve {failure}"
        return _TOO_LATE if self._is_late() else "its sides cannot be told apart in the boxes left"

    def _about_a_tie(self, place: Place, margin: Span) -> str:
        if margin.low == margin.high:
            return f"its sides meet at {place_text(place)}, and our bounds do not decide it nearby"
        sides = enclosed(self.task.formula.sides, as_box(place), self._store, FIRST_DIGITS).spans
        scale = max((abs(side.high) for side in sides), default=0)
        if (margin.high - margin.low) * 10 ** (MOST_DIGITS // 3) <= scale:
            return f"its sides seem to meet at {place_text(place)}, in a way that we cannot prove"
        return f"our certified bounds are too wide at {place_text(place)}"

    def _settle(self, node: Node, digits: int) -> bool:
        if found := Tactics(self._store, digits).proof(node.goal):
            node.step, node.knots, node.children = found.step, found.knots, found.children
        return found is not None

    def _places(self, goal: Goal) -> list[Place]:
        """The points of a box that are tried as counterexamples: its centre, and those on edges."""
        box = goal.box
        places = [
            centre(box),
            {v: cut_point(x) if x.low < x.high else x.low for v, x in box.items()},
        ]
        if goal.conditions or sum(x.low < x.high for x in box.values()) == 1:
            places += corners(box)
        return [*map(self.task.nearest, places)]

    def _cut(self, node: Node, digits: int) -> int:
        """Settle a box with the digits that its centre needs, or else cut it, or give it up."""
        goal, place = node.goal, self.task.nearest(centre(node.goal.box))
        probe = self._probe(goal.margin, place, digits)
        if probe and probe.digits > digits and self._settle(node, probe.digits):
            return digits
        digits = max(digits, probe.digits) if probe else digits
        least_size = self._finest
        if probe and not self._holds_at(goal, place, probe):
            least_size = _IN_THE_DARK
        elif tie := self._tie_in(goal):
            is_in_a_tail = any(x in (0, 1) for x in tie[0].values())
            is_smooth = smooth_variables(goal.box, goal.margin.term)
            if not is_in_a_tail or not is_smooth:
                least_size = max(least_size, _AT_A_SMOOTH_TIE if is_smooth else _NEAR_A_TIE)
        cut = best_cut(
            goal,
            self.task.box,
            Certifying(self._store, digits),
            lambda box: self._floor(goal.margin, box, digits),
        )
        if cut and (size(goal.box, self.task.box) > least_size or not least_size):
            node.step, node.children = cut, [*map(Node, cut.leaves(goal, Known([])))]
        else:
            self._given_up.append(node)
            # No proof can follow now, and boxes beside a tie would multiply without end.
            self._finest = _NEAR_A_TIE if self._tie_in(goal) else self._finest
        return digits

    def _holds_at(self, goal: Goal, place: Place, probe: Probe) -> bool:
        if probe.found.spans and goal.margin.holds(probe.found.spans[0]):
            return True
        return bool(Tactics(self._store, probe.digits).proof(replace(goal, box=as_box(place))))

    def _tie_in(self, goal: Goal) -> tuple[Place, Span] | None:
        ties = (
            tie[1:] for tie in self._ties if tie[0] == goal.margin and contains(goal.box, tie[1])
        )
        return next(ties, None)

    def _floor(self, margin: Margin, box: Box, digits: int) -> Fraction | float:
        found = enclosed([margin.term], box, self._store, digits)
        return -math.inf if found.failure else found.spans[0].low

    def _refutation(self, margin: Margin, place: Place, digits: int) -> Refutation | None:
        if (probe := self._probe(margin, place, digits)) is None:
            return None
        spans, knots, failure = probe.found
        if not (failure.surely if failure else spans[0].low <= 0):
            return None
        if fails(margin, Enclosing(as_box(place), Known(knots))):
            return Refutation(place, [*probe.knots_of_conditions, *knots], probe.digits, failure)
        return None

    def _probe(self, margin: Margin, place: Place, digits: int) -> Probe | None:
        """Enclose a margin at a point that meets the conditions, with an error well below it."""
        if (key := (margin, tuple(place.values()))) in self._probes:
            return self._probes[key]

        def is_enough(spans: list[Span]) -> bool:
            (x,) = spans
            return margin.fails(x) or 4 * (x.high - x.low) <= x.low or self._is_late()

        probe, knots = None, meeting(self.task, place, self._store)
        if knots is not None and all(map(is_short, place.values())):
            probe = Probe(
                *sharpened([margin.term], as_box(place), self._store, digits, is_enough), knots
            )
            for span in probe.found.spans:
                self.seen.append((place, span))
                if span.low <= 0 <= span.high and not self._is_late():
                    self._ties.append((margin, place, span))
        return self._probes.setdefault(key, probe)

    def _is_late(self) -> bool:
        return time.monotonic() > self._deadline


def meeting(task: Task, place: Place, store: Store) -> list[Knot] | None:
    """The knots which prove that a place meets every condition, or None if it may not."""
    terms = [each.term for each in task.conditions]
    found = enclosed(terms, as_box(place), store, 2 * FIRST_DIGITS)
    if found.failure or not all(map(Margin.holds, task.conditions, found.spans)):
        return None
    return found.knots
