"""The search by estimates for the place at which some score of a formula is least."""

import itertools
import time
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hqp_verify.checking.statements.boxes import Place, at_share, middle
from hqp_verify.checking.statements.estimates import Estimates
from hqp_verify.checking.statements.reading import Task
from hqp_verify.checking.statements.spelling import name_and_keywords, spelled
from hqp_verify.errors import AccuracyError, InputError, LimitError
from hqp_verify.runtime.progress import track
from hqp_verify.trusted.algebra import UNKNOWN_SLOPE
from hqp_verify.trusted.functions import FUNCTIONS
from hqp_verify.trusted.intervals import Span, Undefined
from hqp_verify.trusted.terms import LIST, Term

# Points to try for each variable, and the optimiser's evaluations for each.
_SAMPLES, _REFINEMENTS = 8, 20
# With no proof to follow, the search is this many times as thorough.
_THOROUGH = 6
_NO_SCORE, _NUDGE = 1e300, Fraction(1, 10**9)


class Sample(NamedTuple):
    """The sides of a formula, and their margins, at one place that meets the conditions."""

    place: Place
    sides: list[Span]
    margins: list[Span]


class Scout:
    """Estimates a formula at chosen places. `is_covered` says whether a proof is possible too."""

    def __init__(self, task: Task, deadline: float) -> None:
        self.task, self.deadline = task, deadline
        # The places at which the formula surely has no value, and the other failures.
        self.undefined: list[tuple[Place, Undefined]] = []
        self.failures: list[Exception] = []
        self.was_cut_short = False
        self.is_covered = all(map(self._may_be_enclosed, task.terms))
        self._samples: dict[tuple[Fraction, ...], Sample | None] = {}

    def _may_be_enclosed(self, part: Term) -> bool:
        """Whether a part has a row in the table of functions. Refuses a d that is not whole."""
        box = self.task.box
        reals = {name for name, span in box.items() if span.low < span.high and not span.is_whole}
        name, keywords = name_and_keywords(part)
        if name == "kappa_sym" and part.arguments and part.arguments[0].variables & reals:
            raise InputError(
                "kappa_sym takes a whole number: give a range such as 2..10, or range(2, 11)"
            )
        if not str(part.head).endswith(")"):
            return part.head != UNKNOWN_SLOPE
        lists = [
            x for key, x in zip(keywords, part.arguments, strict=True) if key and x.head == LIST
        ]
        return part.head in FUNCTIONS and not any(each.variables & reals for each in lists)

    def at(self, place: Place) -> Sample | None:
        """Estimate the formula. There is no sample if that fails, or a condition may."""
        if (key := tuple(place.values())) not in self._samples:
            over, self._samples[key] = Estimates(place), None
            try:
                if self._meets_the_conditions(over):
                    sides = [*map(over, self.task.formula.sides)]
                    margins = [over(each.term) for each in self.task.formula.margins]
                    self._samples[key] = Sample(place, sides, margins)
            except Undefined as failure:
                if failure.surely:
                    self.undefined.append((place, failure))
            except (AccuracyError, InputError) as failure:
                self.failures.append(failure)
            self.is_covered &= over.is_covered
        return self._samples[key]

    def _meets_the_conditions(self, over: Estimates) -> bool:
        try:
            return all(each.holds(over(each.term)) for each in self.task.conditions)
        except Undefined:
            return False

    def exclusion(self, place: Place) -> str:
        """A condition that leaves out a place with no value, if all is well beside it."""
        for name, x in place.items():
            low, high, is_whole = self.task.box[name]
            step = 1 if is_whole else _NUDGE * (abs(x) or 1)
            beside = [place | {name: y} for y in (x - step, x + step) if low <= y <= high]
            undefined = [each for each in beside if not self.at(each) and self._has_no_value(each)]
            if not undefined and any(map(self.at, beside)):
                sign = {low: ">", high: "<"}.get(x, "!=")
                return f"{name} {sign} {spelled(x)}"
        return ""

    def _has_no_value(self, place: Place) -> bool:
        return any(place == where for where, _ in self.undefined)

    def gaps(self) -> list[str]:
        """What the search had to leave out, which a result from estimates must mention."""
        found = []
        if self.failures:
            found.append(f"{len(self.failures)} points were left out: {self.failures[0]}")
        if self.was_cut_short:
            found.append(f"the time ran out at point {len(self._samples)} of the search")
        return found

    def least(self, score: Callable[[Sample], float]) -> list[Sample]:
        """The places that were tried, the lowest score first: corners, a spread, and a descent."""
        from scipy.optimize import minimize
        from scipy.stats import qmc

        free = [name for name, span in self.task.box.items() if span.low < span.high]

        def value(shares: Iterable[float]) -> float:
            place = self._place(dict(zip(free, shares, strict=True)))
            is_late = time.monotonic() > self.deadline and (self._found() or self.failures)
            if is_late and tuple(place.values()) not in self._samples:
                self.was_cut_short = True
                return _NO_SCORE
            return score(sample) if (sample := self.at(place)) else _NO_SCORE

        starts = [(0.5,) * len(free), *itertools.product((0.0, 1.0), repeat=len(free))]
        scores = [*map(value, starts)]
        if free:
            effort = len(free) * (1 if self.is_covered else _THOROUGH)
            spread = [*map(tuple, qmc.Halton(len(free), scramble=False).random(effort * _SAMPLES))]
            scores += map(value, track(spread, "Looking for a counterexample", len(spread)))
            descents = 1 if self.is_covered else 3
            for best in np.array([*starts, *spread])[np.argsort(scores)[:descents]]:
                simplex = [best, *(best + np.diag(np.where(best > 0.5, -0.1, 0.1)))]
                options = {
                    "maxfev": effort * _REFINEMENTS // descents,
                    "initial_simplex": simplex,
                    "xatol": 1e-6,
                }
                minimize(
                    value, best, method="Nelder-Mead", bounds=[(0, 1)] * len(free), options=options
                )
        if not self._found() and not self.undefined:
            for failure in self.failures:
                # The bounds of a tail may reach beyond the solvers' limits.
                if not (self.is_covered and isinstance(failure, LimitError)):
                    raise failure
        return sorted(self._found(), key=score)

    def _found(self) -> list[Sample]:
        return [sample for sample in self._samples.values() if sample]

    def _place(self, shares: dict[str, float]) -> Place:
        """The place so far along each range, whose ends may depend on the earlier variables."""
        place: Place = {}
        for each in self.task.ranges:
            span = self.task.span_at(each, place)
            place[each.name] = (
                at_share(span, shares[each.name]) if each.name in shares else middle(span)
            )
        return place
