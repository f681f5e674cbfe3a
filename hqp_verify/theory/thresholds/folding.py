"""The one search for SE's jumps, in either system of coordinates.

A rough rule follows the stable branch towards more pools, until κ turns back. Fine rules measure
that fold. There SE jumps, and plain SE finds the next branch.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hqp_verify.errors import AccuracyError
from hqp_verify.model.arrays import Floats
from hqp_verify.theory.thresholds.continuation import JUST_ABOVE, NEAR_CRITICAL, Branch, Point

# A rough rule may put folds that are this near in the wrong order.
_ROUGH_ERROR = 5e-5
Bend = tuple[list[Point], Point]


class Fold(NamedTuple):
    """A κ at which SE jumps, with its error and the state of the fixed point that ends there."""

    kappa: float
    error: float
    state: Floats


@dataclass(frozen=True)
class Coordinates:
    """The fixed points of a model in one kind of state, by a rough rule and by fine ones.

    `error_of` takes the κ that the fine rules give to the error of their mean. Where folds may
    tie, `rule_error` gives the relative error of the first fine rule at a state.
    """

    rough: Branch
    fine: Sequence[Branch]
    method: str
    error_of: Callable[[list[float]], float]
    rule_error: Callable[[Floats], float] | None = None


def folds(coordinates: Coordinates, blind: Point) -> list[Fold]:
    """The folds that SE meets from a start that knows nothing, the largest κ first."""
    found: list[Fold] = []
    for fold in _measured(coordinates, lambda branch: list(branch.bends(blind)), 8e-7):
        # SE jumps over any later fold that needs fewer pools, which the rough rule may not see.
        if not found or fold.kappa > found[0].kappa:
            found.insert(0, fold)
    return found


def birth(coordinates: Coordinates, good: Point, is_blind: Callable[[Floats], bool]) -> Fold:
    """Follow the good fixed point towards fewer pools, to the fold where it ends."""

    def mirrored(branch: Branch) -> Branch:
        return branch.mirrored(lambda image: is_blind(-image.state))

    def first_bend(branch: Branch) -> list[Bend]:
        if (found := next(branch.bends(Point(-good.state, 1 / good.kappa)), None)) is None:
            raise AccuracyError(NEAR_CRITICAL)
        return [found]

    rule_error = coordinates.rule_error
    mirror = replace(
        coordinates,
        rough=mirrored(coordinates.rough),
        fine=[*map(mirrored, coordinates.fine)],
        rule_error=(lambda state: rule_error(-state)) if rule_error else None,
    )
    (fold,) = _measured(mirror, first_bend, 2e-5)
    return Fold(1 / fold.kappa, fold.error / fold.kappa**2, -fold.state)


def _measured(
    coordinates: Coordinates, bends_of: Callable[[Branch], list[Bend]], tolerated: float
) -> list[Fold]:
    """Refine the rough rule's folds, unless that leaves more than the `tolerated` relative error.

    Where two folds nearly tie, the curve is too tangled to refine, and a fine rule searches anew.
    """
    bends = bends_of(coordinates.rough)
    if coordinates.rule_error is None:
        return [_refined(coordinates, *each) for each in bends]
    if (np.diff(np.log([top.kappa for _, top in bends])) > _ROUGH_ERROR).all():
        with suppress(AccuracyError):
            found = [_refined(coordinates, *each) for each in bends]
            if all(fold.error < tolerated * fold.kappa for fold in found):
                return found
    # Plain SE is seen to jump just above each of these tops.
    fine = coordinates.fine[0]
    margin = JUST_ABOVE * fine.tolerance
    return [
        Fold(top.kappa, (margin + coordinates.rule_error(top.state)) * top.kappa, top.state)
        for _, top in bends_of(fine)
    ]


def _refined(coordinates: Coordinates, bend: list[Point], top: Point) -> Fold:
    """Refine one fold. The curve is flat there, so each further rule repeats only that point."""
    first, *others = coordinates.fine
    top, miss = first.top_near(top.state, bend)
    if not others:
        # With nothing to compare, the parabola's miss is all the error, and a second one ends it.
        top, miss = first.top_near(top.state, bend)
    heights = [top.kappa, *(branch.near(top.state, bend).kappa for branch in others)]
    kappa = float(np.mean(heights))
    return Fold(
        kappa, coordinates.error_of(heights) + miss + 10 * kappa * first.tolerance, top.state
    )
