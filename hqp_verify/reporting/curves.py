"""Curves against an input: a list of thresholds, and the branches of fixed points."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from hqp_verify.model.options import OPTIONS, Option
from hqp_verify.reporting.canvas import BLUE, RED, curve_style, scale_for
from hqp_verify.theory.evolution.reading_curve import reading_curve
from hqp_verify.theory.quantities.spelling import printed_input
from hqp_verify.theory.thresholds.continuation import Point
from hqp_verify.theory.thresholds.landscape import branches
from hqp_verify.theory.thresholds.landscape.fixed_points import is_stable, landscape_step
from hqp_verify.theory.thresholds.landscape.results import FixedPoints
from hqp_verify.theory.thresholds.points.states import matrix_of
from hqp_verify.theory.thresholds.results import ThresholdResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The order in which numbers claim the horizontal axis, if they have equally many values.
_CLAIMS = "kappa", "step", "cutoff"
Inputs = dict[str, str]


def horizontal(axes: Mapping[str, list[str]], options: Mapping[str, Option]) -> str:
    """The input with the most values. A number is preferred to a list."""
    varying = [name for name in (*_CLAIMS, *axes) if len(axes.get(name, ())) > 1] or [*axes]
    return max(varying, key=lambda name: (options[name].form == "number", len(axes[name])))


def input_name(option: Option) -> str:
    """What an axis that shows this input is called."""
    return "κ = m/n" if option.symbol == "κ" else option.symbol


def series_of(
    ax: Axes, points: Sequence[Inputs], options: Mapping[str, Option]
) -> dict[str, tuple[list[Any], list[int]]]:
    """Label the horizontal axis. Then give each curve's name, its x, and which points are on it."""
    axes = {name: list(dict.fromkeys(p[name] for p in points)) for name in points[0]}
    along = horizontal(axes, options)
    others = [name for name in axes if name != along and len(axes[name]) > 1]
    is_a_number = options[along].form == "number"
    places: list[Any] = [float(Fraction(p[along])) if is_a_number else p[along] for p in points]
    ax.set_xlabel(input_name(options[along]))
    if is_a_number and scale_for(places) == "log":
        ax.set_xscale("log")
    elif along in ("d", "step"):
        ax.locator_params("x", integer=True)
    series: dict[str, tuple[list[Any], list[int]]] = {}
    for k in np.argsort(places) if is_a_number else range(len(points)):
        label = ", ".join(options[name].set_to(points[k][name]) for name in others)
        x, members = series.setdefault(label, ([], []))
        x.append(places[k])
        members.append(k)
    return dict(sorted(series.items(), key=lambda entry: min(entry[1][1])))


def as_a_curve(results: Sequence[ThresholdResult]) -> list[Inputs] | None:
    """The inputs of thresholds of one kind as text, or None if they make no curve."""
    names = [name for name in OPTIONS if any(name in each.inputs for each in results)]
    points = [{name: briefly(name, each.inputs.get(name)) for name in names} for each in results]
    is_one_kind = len({next(iter(each.inputs)) for each in results}) == 1
    return points if is_one_kind and any(point != points[0] for point in points) else None


def briefly(name: str, value: object) -> str:
    """Print an input for a picture, where a list has room for only three digits of each entry."""
    if isinstance(value, tuple):
        entries = (
            f"{float(v):.3g}" if isinstance(v, Fraction) else briefly(name, v) for v in value
        )
        return f"({', '.join(entries)})"
    return f"{float(value):.12g}" if isinstance(value, Fraction) else printed_input(name, value)


def draw_thresholds(ax: Axes, results: Sequence[ThresholdResult], points: list[Inputs]) -> None:
    """κ* against the input that varies, with a curve for each value of any other."""
    for number, (label, (x, members)) in enumerate(series_of(ax, points, OPTIONS).items()):
        heights = [float(results[k]) for k in members]
        ax.plot(x, heights, markersize=4, label=label or None, **curve_style(number))
    ax.set_ylabel("threshold κ*")


def draw_branches(ax: Axes, found: FixedPoints) -> None:
    """The MSE of every branch against κ: solid where it is stable, and dashed where it is not."""
    step, most = landscape_step(found.model), max(1.0, 1.3 * found.kappa)
    if step.channel:
        # The folds of a reading may lie far beyond one pool for each item.
        bends = reading_curve(found.model).turns
        most = max([most, *(1.3 * math.exp(bend.log_kappa) for bend in bends)])
    seeds = [
        Point(state, kappa)
        for kappa in (found.kappa, 0.1)
        for state in branches.stable_states(step, kappa)
    ]
    folds, labels = [found.kappa], {True: "stable", False: "unstable"}
    for curve in branches.curves(step, seeds, min(0.02, found.kappa / 2), most, longest=0.08):
        kappa = np.array([point.kappa for point in curve])
        mse = [step.points.look_by(matrix_of(p.state), 0).by_category.sum() for p in curve]
        rises = np.diff(kappa) > 0
        turns = [0, *(1 + np.flatnonzero(rises[:-1] != rises[1:])), len(curve) - 1]
        folds += [*kappa[turns[1:-1]]]
        # Stability changes where κ turns, so one point decides it for each arc.
        for start, stop in itertools.pairwise(turns):
            stable, arc = is_stable(step, curve[(start + stop) // 2].state), slice(start, stop + 1)
            colour, dashes = (BLUE, "-") if stable else (RED, "--")
            ax.plot(kappa[arc], mse[arc], dashes, color=colour, label=labels.pop(stable, None))
    if found.model.can_be_exact:
        stable_from = reading_curve(found.model).last_kappa if step.channel else 0
        ax.plot([stable_from, max(most, stable_from)], [0, 0], color=BLUE)
    ax.axvline(found.kappa, color="grey", linestyle=":")
    for point in found:
        ax.plot(
            found.kappa, point.mse, "o", color="black", mfc="black" if point.stable else "white"
        )
    ax.set(
        xlabel="κ = m/n", ylabel="MSE", xlim=(0, min(most, 1.3 * max(folds)) if folds[1:] else most)
    )
    ax.set_title(f"Fixed points of SE, Δ = {float(found.model.setting.noise):g}")
