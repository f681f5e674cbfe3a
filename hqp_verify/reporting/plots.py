"""Any result as a picture, on the caller's Axes."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from hqp_verify.checking.statements.results import Extremes, Verdict
from hqp_verify.decoding.algorithms.decoder import Decoding
from hqp_verify.decoding.experiments.simulation import Simulation
from hqp_verify.decoding.experiments.sweeps import CellResult
from hqp_verify.errors import InputError
from hqp_verify.model.arrays import Floats
from hqp_verify.model.model import Model
from hqp_verify.reporting.canvas import BLUE, ORANGE, add_legend, panels, save
from hqp_verify.reporting.curves import as_a_curve, briefly, draw_branches, draw_thresholds
from hqp_verify.reporting.frames import several
from hqp_verify.reporting.run_figures import draw_evolution, draw_simulation
from hqp_verify.reporting.statements import draw_extremes, draw_statement
from hqp_verify.reporting.tabulation.layout import setting_text
from hqp_verify.reporting.tabulation.results import Tabulation
from hqp_verify.reporting.tabulation_figure import axis_name, draw_tabulation
from hqp_verify.runtime.results import draw
from hqp_verify.runtime.storage import PathLike
from hqp_verify.theory.evolution.dynamics import evolve
from hqp_verify.theory.evolution.error_rates import ErrorRates
from hqp_verify.theory.evolution.result import Evolution
from hqp_verify.theory.evolution.step import EvolutionStep
from hqp_verify.theory.thresholds import problem
from hqp_verify.theory.thresholds.curves.search import trapezoid_height
from hqp_verify.theory.thresholds.landscape.results import FixedPoints
from hqp_verify.theory.thresholds.points import jumps
from hqp_verify.theory.thresholds.results import MatchingThresholds, ThresholdResult
from hqp_verify.trusted.curves import Curve, SymmetricCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Past this, a curve of SE would take minutes.
_MOST_CATEGORIES = 8


def plot(result: object, ax: Axes | None = None) -> Axes:
    """Draw a result, or a list of results.

    A threshold is drawn on its curve, and several as κ* against the input that varies. A tabulation
    shows its curves, fixed points their branches against κ, and error rates their trade-off. An
    evolution or a simulation shows its MSE at each iteration, and a sweep its final MSE against κ.
    A plan shows its pools, and a recovery each item's chance of not being in the commonest
    category.

    Parameters
    ----------
    result
        What a function of this package returned, or a list of such results.
    ax
        Where to draw. By default a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The one drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = hqp.plot(hqp.state_evolution("2,1,1", 0.3), Figure().subplots())
    >>> ax.get_ylabel()
    'MSE'
    """
    results = several(result)
    can_draw = all(draw.dispatch(type(each)) is not draw.dispatch(object) for each in results)
    is_sweep = bool(results) and all(isinstance(each, CellResult) for each in results)
    if not (is_sweep or (results and can_draw)):
        raise InputError(
            "plot takes a threshold, a tabulation, a verdict, extremes, fixed points, error rates, "
            "an evolution, a simulation, a sweep, a plan or a recovery"
        )
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    are_thresholds = all(isinstance(each, ThresholdResult) and each.inputs for each in results)
    if is_sweep:
        _sweep(ax, results)
    elif are_thresholds and (points := as_a_curve(results)):
        draw_thresholds(ax, results, points)
    elif results[1:] and all(isinstance(each, Tabulation) for each in results):
        for table in results:
            draw_tabulation(ax, table, is_named=True)
        ax.set_ylabel(axis_name(name for table in results for name in table.quantities))
    else:
        for each in results:
            draw(each, ax)
    add_legend(ax)
    return ax


def draw_curve(ax: Axes, curve: Curve, reach: float, label: str, noise: float = 0) -> None:
    """The κ at which SE has a fixed point at x, with its first peak marked."""
    x, height = np.linspace(0, reach, 71), trapezoid_height(curve)
    y = np.array([0.0, *(float(height(Fraction(point**2), 3)) for point in x[1:])])
    y += float(curve.speed) * noise * x**2
    (line,) = ax.plot(x, y, label=label)
    for k in np.flatnonzero(np.diff(y) < 0)[:1]:
        ax.plot(x[k], y[k], "o", color=line.get_color(), markersize=4)
    ax.set(xlabel="x", ylabel="κ at which SE has a fixed point at x")


def _threshold(ax: Axes, result: ThresholdResult) -> None:
    """Draw a threshold in the way that suits its model."""
    if isinstance(result, MatchingThresholds):
        for each in result.thresholds[:_MOST_CATEGORIES]:
            pair = (result.inputs["pi"][r] for r in each.categories or ())
            draw_curve(ax, problem.pair_curve(*pair), 7, _label(each))
        return
    if (model := result.model) is None:
        raise InputError("this threshold does not know its inputs: plot the result that holds it")
    if result.coupling or (result.pi and model.is_the_papers):
        _final_mse(ax, result, model)
    elif result.pi:
        _fixed_points(ax, result, model)
    elif result.p:
        draw_curve(
            ax, problem.pair_curve(*model.prior.pi), 7, _label(result), float(model.setting.noise)
        )
    else:
        reach = 4 + math.sqrt(math.log(model.d))
        draw_curve(ax, SymmetricCurve(model.d), reach, _label(result), float(model.setting.noise))


def _fixed_points(ax: Axes, result: ThresholdResult, model: Model) -> None:
    """The curve of fixed points of one variable, with a dot at each jump."""
    step = EvolutionStep(model, by_points=True)
    if step.points.dimension > 1 or not step.points.guess().by_category.any():
        _final_mse(ax, result, model)
        return
    x, kappa = jumps.curve_on_a_line(step)
    (line,) = ax.plot(x, kappa, label=_label(result))
    tops = np.flatnonzero((kappa[1:-1] > kappa[:-2]) & (kappa[1:-1] >= kappa[2:])) + 1
    for jump in getattr(result, "thresholds", [result]):
        # A jump from an error of 0 is the curve's limit, and no top.
        if len(tops) and getattr(jump, "mse_below", None) != (0, 0):
            top = tops[np.abs(kappa[tops] - float(jump)).argmin()]
            ax.plot(x[top], float(jump), "o", color=line.get_color(), markersize=4)
    if step.points.farthest(np.eye(1)) > 25 * step.points.nearest(np.eye(1)):
        ax.set_xscale("log")
    ax.set(xlabel="x", ylabel="κ at which SE has a fixed point at x")


def _label(result: ThresholdResult) -> str:
    name = ", ".join([result.name, *_settings(result.model)])
    if result.kappa is None:
        return f"{name}: no jump found"
    return f"{name}: {result:.{min(4, result.digits)}g}"


def _settings(model: Model | None) -> list[str]:
    """A few words for each option that is set."""
    options = model.options.items() if model else ()
    texts = (setting_text(name, briefly(name, value)) for name, value in options)
    return [textwrap.shorten(text, 36, placeholder=" …") for text in texts]


def _final_mse(ax: Axes, result: ThresholdResult, model: Model) -> None:
    """Draw the limit of SE against κ, for a model that one variable does not describe."""
    top = float(result.kappa or 0.5)
    if model.d <= _MOST_CATEGORIES or not model.is_the_papers:
        kappas = top * np.array([*np.linspace(0.1, 0.99, 24), 1.02, 1.1, 1.25])
        runs = (evolve(model, k, 10**4, 1e-3) for k in kappas)
        ax.plot(kappas, [run.mse[-1] for run in runs], label="limit of SE")
    if result.kappa is not None:
        ax.axvline(top, color="grey", linestyle=":", label=_label(result))
    if result.lower is not None:
        ax.axvspan(float(result.lower), float(result.upper), color="grey", alpha=0.2)
    ax.set(xlabel="κ = m/n", ylabel="final MSE")


def _sweep(ax: Axes, results: list[CellResult]) -> None:
    """Draw the MSE of a sweep's runs against κ, beside SE, with a colour for each setting."""
    groups: dict[str, list[tuple[float, float, float]]] = {}
    for each in results:
        cell = each.cell
        label = ", ".join([f"{cell.method}, π = {cell.pi}, n = {cell.n:,}", *_settings(cell.model)])
        groups.setdefault(label, []).append(
            (float(Fraction(cell.kappa)), each.mse, each.predicted_mse)
        )
    for label, points in groups.items():
        kappa, mse, predicted = zip(*sorted(points), strict=True)
        named = label if len(groups) <= _MOST_CATEGORIES else None
        (dots,) = ax.plot(kappa, mse, "o", markersize=4, label=named)
        ax.plot(kappa, predicted, color=dots.get_color())
    ax.set(xlabel="κ = m/n", ylabel="final MSE", title="Runs (dots) and state evolution (lines)")


def _error_rates(ax: Axes, rates: ErrorRates) -> None:
    marker = "o" if len(rates.cutoffs) <= 25 else None
    ax.plot(rates.false_positive, rates.false_negative, marker=marker, markersize=4)
    ax.set(xlabel="false-positive rate", ylabel="false-negative rate")


def draw_labels(ax: Axes, probabilities: Floats, certain: Sequence[int] = ()) -> None:
    """Draw each item's chance of not being in the commonest category."""
    commonest = int(probabilities.sum(axis=0).argmax())
    chances = 1 - probabilities[:, commonest]
    proved = np.isin(np.arange(len(chances)), certain)
    for chosen, colour, label in (proved, BLUE, "proved"), (~proved, ORANGE, "not proved"):
        if chosen.any():
            ax.plot(np.flatnonzero(chosen), chances[chosen], "o", color=colour, ms=4, label=label)
    ax.set(xlabel="item", ylabel=f"chance of not being in category {commonest}", ylim=(-0.05, 1.05))


draw.register(ThresholdResult, lambda result, ax: _threshold(ax, result))
draw.register(Tabulation, lambda table, ax: draw_tabulation(ax, table))
draw.register(FixedPoints, lambda points, ax: draw_branches(ax, points))
draw.register(Verdict, lambda verdict, ax: draw_statement(ax, verdict))
draw.register(Extremes, lambda extremes, ax: draw_extremes(ax, extremes))
draw.register(ErrorRates, lambda rates, ax: _error_rates(ax, rates))
draw.register(Evolution, lambda run, ax: draw_evolution(ax, run))
draw.register(Simulation, lambda run, ax: draw_simulation(ax, run))
draw.register(Decoding, lambda decoding, ax: draw_labels(ax, decoding.probabilities))


def save_plot(result: object, path: PathLike) -> None:
    """Draw a result as `plot` does, on a figure of its own, into this file."""
    figure, (ax,) = panels(1, width=6.4, height=4.4)
    plot(result, ax)
    save(figure, path)
