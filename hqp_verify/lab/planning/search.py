"""The search for the fewest pools that succeed often enough, and what a family offers to it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

from hqp_verify.lab.planning.request import FEWEST_RUNS, Recipe, Request
from hqp_verify.lab.planning.trials import Candidate, Stream, hardest_first
from hqp_verify.model.arrays import Integers
from hqp_verify.runtime.progress import track

# A design is tried on so many runs that one at just the wanted chance would fail this often, and
# it may fail this often. Such a design passes about once in twenty times, and is then measured.
_EXPECTED_FAILURES, _ALLOWED_FAILURES = 7.5, 3
# A first screening uses only this share of the runs, the hardest.
_SCREENED = 1 / 8
# Large problems get fewer runs: about so many items in all, to confirm and to screen.
_ITEMS_TO_CONFIRM, _ITEMS_TO_SCREEN = 300_000, 20_000
# Ratios of pools: the first stride, and the closest that are told apart, finely and roughly.
_STRIDE, NEAR_TIE, _ROUGHLY = 1.25, 1.02, 1.13
# Few runs say little about rare failures, so the search then adds this margin.
_MARGIN_FOR_FEW_RUNS = 1.04
# Values of more steps make each trial slow, so a kind that cannot win is not located at all.
_WIDE_VALUES = 30
R = TypeVar("R", bound=Recipe)


class Search:
    """Looks for the fewest pools with which a recipe succeeds, by simulating hard runs first."""

    def __init__(self, request: Request) -> None:
        self.request = request
        # The pools of the best design so far. A family that needs more is located only roughly.
        self.to_beat = math.inf
        needed = math.ceil(_EXPECTED_FAILURES / (1 - request.chance))
        self._runs = min(needed, max(request.runs, FEWEST_RUNS, _ITEMS_TO_CONFIRM // request.n))
        self._allowed = _ALLOWED_FAILURES * self._runs // needed
        self._margin = _MARGIN_FOR_FEW_RUNS if 3 * self._runs < needed else 1
        few = min(math.ceil(_SCREENED * self._runs), math.ceil(_ITEMS_TO_SCREEN / request.n))
        self._screened = max(few, 2 * self._allowed + 1)
        self._failed: dict[tuple[Recipe, int], list[bool]] = {}
        self._last: tuple[tuple[Recipe, int], Candidate | None] | None = None

    @cached_property
    def _totals(self) -> Integers:
        return hardest_first(self.request, max(self._runs, self._screened))

    def candidate(self, recipe: Recipe, m: int) -> Candidate | None:
        """Build a recipe's design of m pools. Only the last is kept, as one may take gigabytes."""
        if self._last is None or self._last[0] != (recipe, m):
            self._last = None
            design = recipe.build(self.request, m)
            found = None if design is None else Candidate(recipe, design)
            self._last = (recipe, m), found
        return self._last[1]

    def passes(self, recipe: Recipe, m: int, in_full: bool = False) -> bool:
        request, failed = self.request, self._failed.setdefault((recipe, m), [])
        runs = range(len(failed), self._runs if in_full else self._screened)
        for k in track(runs, f"Trying {m:,} pools", len(runs)):
            if sum(failed) > self._allowed or (found := self.candidate(recipe, m)) is None:
                return False
            run = found.run(
                request, self._totals[k], request.rng(Stream.CHOOSING, k), Stream.CHOOSING
            )
            failed.append(run.wrong > request.allowed_errors)
        return sum(failed) <= self._allowed

    def located(self, recipe: Recipe, guess: int, most: float = math.inf) -> int | None:
        """Find roughly the fewest pools that pass the screening, by strides and then bisection."""
        most = min(most, self.request.most_pools)
        is_costly = self.request.assay.vectors.max() > _WIDE_VALUES
        if is_costly and self.to_beat <= most and not self.passes(recipe, int(self.to_beat)):
            return None
        low, high, stride = 0, int(min(max(guess, 1), most)), _STRIDE
        while not self.passes(recipe, high):
            if high >= most:
                return None
            low, high, stride = high, int(min(most, math.ceil(high * stride))), stride * 1.1
        while high > max(low + 1, low * (_ROUGHLY if low > self.to_beat else NEAR_TIE)):
            middle = (low + high) // 2 if low else math.floor(high / _STRIDE)
            low, high = (low, middle) if middle and self.passes(recipe, middle) else (middle, high)
        return high

    def best(self, ladder: Sequence[R], first: int, guess: int) -> tuple[R, int] | None:
        """Choose the recipe that needs the fewest pools, and return it with that number.

        The `ladder` runs from the sparsest to the densest. We move from `first` while that gains. A
        sparser one gains if it needs no more pools, as it takes fewer transfers.
        """
        for at in range(first, len(ladder)):
            if m := self.located(ladder[at], guess):
                break
        else:
            return None
        if m < _ROUGHLY * self.to_beat:
            for step in (1, -1):
                while 0 <= at + step < len(ladder):
                    rival = ladder[at + step]
                    goal = math.ceil(m / NEAR_TIE) - 1 if step > 0 else m
                    if goal < 1 or not self.passes(rival, goal):
                        break
                    at, m = at + step, self._descended(rival, goal)
        self.to_beat = min(self.to_beat, m)
        return ladder[at], m

    def _descended(self, recipe: Recipe, m: int) -> int:
        while (fewer := math.ceil(m / NEAR_TIE) - 1) and self.passes(recipe, fewer):
            m = fewer
        return m

    def confirmed(self, recipe: Recipe, m: int, most: float = math.inf) -> Candidate | None:
        """The first design from m pools on that passes every run, the easier ones too."""
        most, stride = min(most, self.request.most_pools), NEAR_TIE
        m = max(m, int(min(most, math.ceil(m * self._margin))))
        while m <= most:
            if self.passes(recipe, m, in_full=True):
                return self.candidate(recipe, m)
            m, stride = max(m + 1, int(min(most, m * stride))), stride + (NEAR_TIE - 1) / 4
        return None


class Offer(NamedTuple):
    """A recipe that is worth trying, from so many `pools` up to the `most`."""

    recipe: Recipe
    pools: int
    most: float = math.inf


@dataclass(frozen=True)
class Family:
    """A kind of design. `offers` lists recipes to try in turn, of which the last is the surest.

    `obstacle` says why the family cannot serve a request, or is empty. The designs of a family
    that `is_proved` always succeed, and are not simulated.
    """

    name: str
    description: str
    offers: Callable[[Search], list[Offer]]
    most_items: int
    obstacle: Callable[[Request], str] = lambda request: ""
    is_proved: bool = False
