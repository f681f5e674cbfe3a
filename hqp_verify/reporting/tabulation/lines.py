"""The line of a prediction: filled in between the points of a grid, and opened where it jumps."""

import math
from collections.abc import Callable

import numpy as np

Line = list[tuple[float, float]]
Height = Callable[[float], float]
# A line with this many steps looks smooth.
_STEPS = 32
# A step of the line is searched for a jump if it is among the tallest few, and this share of all.
_SUSPECTS, _TALL, _HALVINGS = 3, 0.03, 7


def filled_in(line: Line, height: Height, is_logarithmic: bool) -> Line:
    """Add points between those of a line, in proportion to the room that each step takes."""
    places = np.array([x for x, _ in line])
    lengths = np.diff(np.log(places) if is_logarithmic else places)
    spaced = np.geomspace if is_logarithmic else np.linspace
    added = []
    for low, high, length in zip(places, places[1:], lengths, strict=False):
        steps = max(1, round(_STEPS * length / lengths.sum()))
        added += [(x, height(x)) for x in spaced(low, high, steps + 1)[1:-1].tolist()]
    return sorted(line + added)


def broken(line: Line, height: Height) -> Line:
    """Open the line at each jump: a tall step that halving does not shrink."""

    def gap(ends: Line) -> float:
        return abs(ends[0][1] - ends[-1][1])

    steps = np.nan_to_num(np.abs(np.diff([y for _, y in line])))
    drawn = [*line]
    for k in sorted(np.argsort(-steps)[:_SUSPECTS], reverse=True):
        if steps[k] > _TALL * steps.sum():
            seen = ends = line[k : k + 2]
            for _ in range(_HALVINGS):
                x = (ends[0][0] + ends[1][0]) / 2
                middle = x, height(x)
                seen, ends = [*seen, middle], max([ends[0], middle], [middle, ends[1]], key=gap)
                if not gap(ends) > steps[k] / 8:
                    break
            else:
                drawn[k : k + 2] = sorted([*seen, ((ends[0][0] + ends[1][0]) / 2, math.nan)])
    return drawn
