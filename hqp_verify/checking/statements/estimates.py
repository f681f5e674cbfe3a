"""A formula at single points, by estimates with their errors, and the search for its least."""

import ast
import itertools
import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hqp_verify.checking.statements.boxes import Place, as_box, at_share, centre
from hqp_verify.checking.statements.reading import FUNCTIONS, Task
from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.model.options import OPTIONS, names_of
from hqp_verify.runtime.progress import track
from hqp_verify.theory.quantities.catalogue import QUANTITIES
from hqp_verify.theory.quantities.enclosures import Enclosure, Question
from hqp_verify.theory.quantities.questions import check_limits, enclosures, question_of
from hqp_verify.theory.thresholds.problem import SMALLEST_P
from hqp_verify.trusted.intervals import Span, Undefined, point
from hqp_verify.trusted.known import Corner, Known, NotCovered, Value

_DIGITS = 4
# Points to try for each variable, and the optimiser's evaluations for each.
_SAMPLES, _REFINEMENTS = 8, 20
# With no proof to follow, the search is this many times as thorough.
_THOROUGH = 6
_NO_SCORE = 1e300
_MOST_CORNERS = 32


class Estimating(Known):
    """Every quantity of the catalogue, at a point. `is_covered` stays true if all have proofs."""

    def __init__(self) -> None:
        super().__init__([])
        self.is_covered = True

    def call(self, name: str, arguments: list[Value], keywords: dict[str, Value]) -> Span:
        with suppress(NotCovered):
            return super().call(name, arguments, keywords)
        if name not in FUNCTIONS or len(arguments) != 1:
            what = (
                "the proportions first, and then keywords"
                if name in FUNCTIONS
                else "other arguments"
            )
            raise InputError(f"{name} takes {what}")
        quantity, (first,) = FUNCTIONS[name], arguments
        takes = [
            each for each in QUANTITIES[quantity].inputs if each not in names_of("proportions")
        ]
        for unknown in keywords.keys() - takes:
            raise InputError(
                f"{name} does not take {unknown}; it takes {', '.join(takes) or 'none'}"
            )
        if "kappa" in takes and "kappa" not in keywords:
            raise InputError(f"{name} needs kappa, as in {name}([p, 1 - p], kappa=0.3)")
        self.is_covered = False
        source = "pi" if isinstance(first, list) else "d" if quantity == "sym" else "p"
        return _estimate(quantity, {source: first, **keywords})

    def of_two(self, least: Fraction, most: Fraction) -> Span:
        """The threshold rises with the rarer share, which bounds it where we compute none."""
        low = _estimate("binary", {"p": point(least)}).low if least >= SMALLEST_P else Fraction(0)
        high = _estimate("binary", {"p": point(max(most, SMALLEST_P))}).high if most else most
        return Span(low, high)

    def of_equal(self, fewest: int, most: int) -> Span:
        return _estimate("sym", {"d": point(fewest)})

    def of_counts(self, lows: Corner, highs: Corner) -> Span:
        return _between_corners(lows, highs, {})

    def of_sum(self, values: Corner, lows: Corner, highs: Corner) -> Span:
        return _between_corners(lows, highs, {"values": [*map(point, values)]})


def _between_corners(lows: Corner, highs: Corner, options: dict[str, Value]) -> Span:
    """Estimate a threshold that rises with each share, and scales with them."""
    low, high = (_estimate("general", {"pi": [*map(point, c)], **options}) for c in (lows, highs))
    return Span(sum(lows) * low.low, sum(highs) * high.high)


def _estimate(quantity: str, inputs: dict[str, Value]) -> Span:
    """Estimate a quantity. Inputs that are not exact are tried at every choice of their ends."""
    choices = [_ends(name, value) for name, value in inputs.items()]
    found = [
        _first_enclosure(question_of(quantity, dict(zip(inputs, chosen, strict=True))))
        for chosen in _combinations(choices)
    ]
    return Span(min(each.lower for each in found), max(each.upper for each in found))


@lru_cache(maxsize=4096)
def _first_enclosure(question: Question) -> Enclosure:
    check_limits(question)
    return next(enclosures(question, _DIGITS, prove=False))


def _ends(name: str, value: Value) -> list[Any]:
    """A value at each choice of its ends, as the catalogue takes it. Its pairs count from 1."""
    if isinstance(value, Span):
        return sorted({end + (name == "pairs") for end in (value.low, value.high)})
    if isinstance(value, str):
        return [value]
    lists = _combinations([_ends(name, entry) for entry in value])
    if name in OPTIONS and OPTIONS[name].form == "proportions":
        return [[x / (sum(entries) or 1) for x in entries] for entries in lists]
    return lists


def _combinations(choices: list[list[Any]]) -> list[list[Any]]:
    if math.prod(map(len, choices)) > _MOST_CORNERS:
        raise AccuracyError("too many arguments of one quantity are themselves estimates")
    return [list(chosen) for chosen in itertools.product(*choices)]


class Sample(NamedTuple):
    """The sides of a formula at one place, and the `score` by which places are compared."""

    score: float
    place: Place
    sides: list[Span]


class Scout:
    """Looks for the place at which a score of the formula's sides is least."""

    def __init__(self, task: Task, deadline: float) -> None:
        self.task, self.deadline = task, deadline
        self.estimating = Estimating()
        # The places at which the formula surely has no value, and the other failures.
        self.undefined: list[tuple[Place, Undefined]] = []
        self.failures: list[Exception] = []
        self.was_cut_short = False
        self._sides: dict[tuple[Fraction, ...], list[Span]] = {}

    def sides_at(self, place: Place) -> list[Span]:
        """Estimate each side. The list is empty if that fails."""
        if (key := tuple(place.values())) not in self._sides:
            self._sides[key] = []
            try:
                self._sides[key] = self.task.formula.over(as_box(place), self.estimating)
            except Undefined as failure:
                if failure.surely:
                    self.undefined.append((place, failure))
            except (AccuracyError, InputError) as failure:
                self.failures.append(failure)
        return self._sides[key]

    def gaps(self) -> list[str]:
        """What the search had to leave out, which a result from estimates must mention."""
        found = []
        if self.failures:
            found.append(f"{len(self.failures)} points were left out: {self.failures[0]}")
        if self.was_cut_short:
            found.append(f"the time ran out at point {len(self._sides)} of the search")
        return found

    def least(self, score: Callable[[list[Span]], float]) -> list[Sample]:
        """The places that were tried, the lowest score first: corners, a spread, and a descent."""
        from scipy.optimize import minimize
        from scipy.stats import qmc

        box, seen = self.task.box, list[Sample]()
        free = [name for name, span in box.items() if span.low < span.high]

        def value(shares: Iterable[float]) -> float:
            place = centre(box) | {
                v: at_share(box[v], s) for v, s in zip(free, shares, strict=True)
            }
            is_late = time.monotonic() > self.deadline and (seen or self.failures)
            if is_late and tuple(place.values()) not in self._sides:
                self.was_cut_short = True
                return _NO_SCORE
            if not (sides := self.sides_at(place)):
                return _NO_SCORE
            seen.append(Sample(score(sides), place, sides))
            return seen[-1].score

        starts = [*itertools.product((0.0, 1.0), repeat=len(free))]
        scores = [*map(value, starts)]
        if free:
            effort = len(free) * (1 if self.estimating.is_covered else _THOROUGH)
            spread = [*map(tuple, qmc.Halton(len(free), scramble=False).random(effort * _SAMPLES))]
            scores += map(value, track(spread, "Looking for a counterexample", len(spread)))
            descents = 1 if self.estimating.is_covered else 3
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
        if not seen and not self.undefined and self.failures:
            raise self.failures[0]
        return sorted(seen, key=lambda sample: sample.score)


def is_provable(scout: Scout) -> bool:
    """Whether every function of a formula has an enclosure. Refuses a d that is not whole."""
    task = scout.task
    reals = {name for name, span in task.box.items() if span.low < span.high and not span.is_whole}

    def varies(node: ast.AST) -> bool:
        return any(isinstance(each, ast.Name) and each.id in reals for each in ast.walk(node))

    calls = [n for side in task.formula.sides for n in ast.walk(side) if isinstance(n, ast.Call)]
    if any(ast.unparse(call.func) == "kappa_sym" and any(map(varies, call.args)) for call in calls):
        raise InputError(
            "kappa_sym takes a whole number: give a range such as 2..10, or range(2, 11)"
        )
    for share in 0.5, 0.0, 1.0:
        if scout.sides_at({name: at_share(span, share) for name, span in task.box.items()}):
            break
    have_fixed_keywords = not any(varies(keyword) for call in calls for keyword in call.keywords)
    return scout.estimating.is_covered and have_fixed_keywords
