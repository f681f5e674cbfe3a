"""The sides of a statement, or an expression, against one of its variables."""

from __future__ import annotations

import math
import re
import textwrap
import time
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from hqp_verify.checking.statements.boxes import at_share, centre
from hqp_verify.checking.statements.reading import Task
from hqp_verify.checking.statements.results import Assignment, Extremes, Verdict
from hqp_verify.checking.statements.scouting import Scout
from hqp_verify.checking.statements.spelling import place_text
from hqp_verify.errors import InputError
from hqp_verify.reporting.canvas import RED, scale_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS, _SECONDS = 64, 20
# Matplotlib's ticks overflow long before floats do.
_LARGEST = 10**100


def draw_statement(ax: Axes, found: Verdict) -> None:
    """Draw each side, with any counterexample. Other variables are held where it is tightest."""
    marked = found.counterexample or (found.margin.at if found.margin else {})
    along = _draw_sides(ax, found.task, marked, found.verdict.capitalize())
    if found.counterexample:
        x = found.counterexample[along]
        ax.axvline(float(x), color=RED, linestyle=":", label=f"fails at {place_text({along: x})}")
        ax.plot(
            [float(x)] * len(found.sides),
            [_drawn(side.lower) for side in found.sides],
            "o",
            color=RED,
            ms=4,
        )
    for k, box in enumerate(found.left if found.proved and len(found.ranges) == 1 else ()):
        farthest = at_share(found.task.box[along], 1)
        low, high = (min(float(end), float(farthest)) for end in box[along])
        ax.axvspan(low, high, color="grey", alpha=0.3, label=None if k else "not proved")


def draw_extremes(ax: Axes, found: Extremes) -> None:
    """Draw the expression through its least value, and mark the extremes on that line."""
    along = _draw_sides(ax, found.task, found.least.at, "Extremes")
    for name, each, marker in ("least", found.least, "v"), ("greatest", found.greatest, "^"):
        if each.at | {along: 0} == found.least.at | {along: 0}:
            ax.plot(float(each.at[along]), _drawn(each.lower), marker, color=RED, label=name)


def _drawn(height: Fraction) -> float:
    """A height as a float, or nan if it is too large or too small for an axis."""
    return float(height) if not height or 1 / _LARGEST <= abs(height) <= _LARGEST else math.nan


def _draw_sides(ax: Axes, task: Task, held: Assignment, title: str) -> str:
    """Draw estimates of the sides against the first variable that varies, and return its name."""
    box = task.box
    if (along := next((v for v, span in box.items() if span.low < span.high), None)) is None:
        raise InputError("there is nothing to draw, as no variable has a range")
    place = task.nearest(centre(box)) | {v: Fraction(x) for v, x in held.items()}
    scout, values = Scout(task, time.monotonic() + _SECONDS), {}
    # Coarse points come first, so that a slow formula is still drawn from end to end.
    shares = sorted(range(_POINTS + 1), key=lambda k: -math.gcd(k, _POINTS))
    for x in [place[along], *(at_share(box[along], k / _POINTS) for k in shares)]:
        if time.monotonic() < scout.deadline:
            sample = scout.at(place | {along: x})
            sides = [_drawn(side.low) for side in sample.sides] if sample else []
            values[float(x)] = sides or [math.nan] * len(task.formula.sides)
    heights = np.array([values[x] for x in sorted(values)])
    for side, y in zip(re.split("[<>]=?", task.text), heights.T, strict=False):
        label = textwrap.shorten(side, 50, placeholder=" …")
        ax.plot(sorted(values), y, ".-" if box[along].is_whole else "-", label=label)
    others = {name: x for name, x in place.items() if name != along}
    ax.set(xlabel=along, title=f"{title}, drawn at {place_text(others)}" if others else title)
    if np.isnan(heights).any():
        ax.set_xlabel(f"{along} (a gap is out of range, or has no value that can be drawn)")
    ax.set(xscale=scale_for([*values]), yscale=scale_for(heights.ravel()))
    ax.update_datalim([(min(values), 1), (max(values), 1)], updatey=False)
    return along
