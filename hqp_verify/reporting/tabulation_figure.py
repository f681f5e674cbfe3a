"""A tabulation as a picture: predictions are lines, and measurements are dots with bars."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hqp_verify.checking.statements.values import described, is_a_formula, may_jump
from hqp_verify.errors import InputError
from hqp_verify.reporting.canvas import GREEN, MARKERS, ORANGE, RED, curve_style, scale_for
from hqp_verify.reporting.curves import horizontal, series_of
from hqp_verify.reporting.tabulation.cells import FilledGrid, MeanOfRuns, TableValue, as_decoded
from hqp_verify.reporting.tabulation.heat_map import draw_map, is_a_map
from hqp_verify.reporting.tabulation.lines import Line, broken, filled_in
from hqp_verify.reporting.tabulation.predictions import predict
from hqp_verify.theory.quantities.spelling import read_input

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED, _MOST_MARKED, _LONGEST_LABEL = 20, 25, 45
_CONTINUOUS = "kappa", "p", "noise", "sigma", "cutoff"


class _Series(NamedTuple):
    """One prediction against the input `along`, with the cells of each decoder that it predicts.

    If only one decoder ran, or none, its name is empty.
    """

    quantity: str
    name: str
    prediction: str
    along: str
    x: list[float]
    cells: dict[str, list[TableValue]]

    @property
    def first_cells(self) -> list[TableValue]:
        return next(iter(self.cells.values()))

    @property
    def line(self) -> Line:
        return [(x, cell.predicted.value) for x, cell in zip(self.x, self.first_cells, strict=True)]

    @property
    def others(self) -> dict[str, object]:
        """The values of the inputs that stay the same along it."""
        texts = as_decoded(self.first_cells[0].inputs)
        names = texts.keys() - {self.along, "quantity", "method"}
        if is_a_formula(self.quantity):
            return {name: texts[name] for name in names}
        return {name: read_input(name, texts[name]) for name in names}

    def height(self, x: float) -> float:
        return predict(self.quantity, self.others | {self.along: x}, 4, certify=False).value


def draw_tabulation(ax: Axes, table: FilledGrid, is_named: bool = False) -> None:
    """Draw each quantity and decoder. If it `is_named`, the legend tells it from other tables."""
    if not table.inputs:
        raise InputError("a formula with no variable has no picture")
    title = textwrap.shorten("; ".join(_fixed(table)), 70, placeholder=" …")
    if is_a_map(table) and not is_named:
        draw_map(ax, table, axis_name(table.quantities))
        ax.set_title(title)
        return
    every = [*_series(ax, table, is_named)]
    # Another table may have drawn on these axes already.
    for number, series in enumerate(every, len(ax.get_legend_handles_labels()[1])):
        _draw_series(ax, series, number, table.axes.get("method", []))
    if len(every) == len(table.quantities) and table.options[every[0].along].form == "number":
        _shade_regions(ax, {series.quantity: series.line for series in every})
    if table.runs is not None:
        are_shares = all(described(name).stand_in for name in table.quantities)
        bars = "95 % intervals" if are_shares else "SE (lines) and mean ± SD"
        title += f"\n{bars} of {table.runs.count} runs"
    elif scale_for(cell.predicted.value for cell in table.cells) == "log":
        ax.set_yscale("log")
    ax.set(ylabel=axis_name(table.quantities), title="" if is_named else title)


def axis_name(quantities: Iterable[str]) -> str:
    """What the vertical axis shows, if these quantities share it."""
    names = dict.fromkeys(quantities)
    if len(names) > 1 and any(map(is_a_formula, names)):
        return "value"
    are_rates = len(names) > 1 and all(described(name).unit == "kappa" for name in names)
    return "κ = m/n" if are_rates else _wrapped(", ".join(map(_symbol, names)))


def _wrapped(label: str) -> str:
    """Break a long label, such as a formula, into lines. Mathematics cannot be broken."""
    return label if "$" in label else textwrap.fill(label, _LONGEST_LABEL, break_long_words=False)


def _symbol(quantity: str) -> str:
    return described(quantity).latex or described(quantity).symbol


def _fixed(table: FilledGrid) -> list[str]:
    """Each input that does not vary, with its value."""
    fixed = {name: texts[0] for name, texts in table.inputs.items() if len(texts) == 1}
    return [table.options[name].set_to(text) for name, text in fixed.items()]


def _joined(*words: str) -> str:
    return ", ".join(filter(None, words))


def _series(ax: Axes, table: FilledGrid, is_named: bool) -> Iterator[_Series]:
    """Label the horizontal axis, and split a table's cells into its curves."""
    along = horizontal(table.inputs, table.options)
    decoders = table.decoders if "method" in table.axes else {"": [""]}
    for quantity, (knowing, methods) in itertools.product(table.quantities, decoders.items()):
        own = [cell for cell in table.cells if cell.inputs.get("quantity", quantity) == quantity]
        cells = {m: [cell for cell in own if cell.inputs.get("method", m) == m] for m in methods}
        points = [{name: cell.inputs[name] for name in table.inputs} for cell in cells[methods[0]]]
        curves = series_of(ax, points, table.options)
        words = [_wrapped(_symbol(quantity))] if is_named or len(table.quantities) > 1 else []
        words += _fixed(table) if is_named else []
        for k, (label, (x, members)) in enumerate(curves.items()):
            # A legend has room for so many, so it names every second curve, or every third.
            is_in_legend = k % math.ceil(len(curves) / _MOST_NAMED) == 0
            name = _joined(*words, label) if is_in_legend else "_hidden"
            prediction = f"SE {knowing}".strip() if "method" in table.axes else ""
            on_it = {method: [each[j] for j in members] for method, each in cells.items()}
            yield _Series(quantity, name, prediction, along, x, on_it)


def _draw_series(ax: Axes, series: _Series, number: int, decoders: list[str]) -> None:
    """Draw a picture's curve of this number, with the measurements of each decoder."""
    is_predicted = not described(series.quantity).stand_in
    style: dict[str, Any] = curve_style(number)
    if is_predicted:
        colour = _draw_prediction(ax, series, style)
        style |= {"color": colour, "linestyle": ""}
    for k, (method, cells) in enumerate(series.cells.items()):
        if not (found := [cell.measured for cell in cells if cell.measured]):
            return
        if method:
            style["marker"] = MARKERS[decoders.index(method)]
        if k and not series.name:
            style.pop("color", None)
        label = _joined(series.name, method) if method or not is_predicted else ""
        dots = _draw_means(ax, series.x, found, label=label or None, **style)
    if not is_predicted and series.along == "kappa":
        _mark_threshold(ax, series.others, dots.get_color())


def _draw_prediction(ax: Axes, series: _Series, style: dict[str, Any]) -> Any:
    """Draw a prediction's line, and return its colour."""
    line = drawn = series.line
    is_measured = series.first_cells[0].measured is not None
    if is_a_formula(series.quantity):
        drawn = broken(line, series.height) if may_jump(series.quantity) else line
    elif described(series.quantity).kind == "run" and series.along in _CONTINUOUS:
        if is_measured:
            drawn = filled_in(drawn, series.height, ax.get_xscale() == "log")
        if "step" not in series.others:
            drawn = broken(drawn, series.height)
    label = _joined(series.name, series.prediction) or None
    (curve,) = ax.plot(*zip(*drawn, strict=True), label=label, **style)
    # On a long line a few markers are enough to tell it from the others.
    marked = line if len(line) <= _MOST_MARKED else line[:: len(line) // 8]
    curve.set(markersize=4, markevery=[*map(drawn.index, marked)])
    if is_measured:
        curve.set_marker("")
    return curve.get_color()


def _draw_means(ax: Axes, x: list[float], found: list[MeanOfRuns], **style: Any) -> Any:
    """Draw means with their bars, and return the line of the means."""
    means = np.array([each.mean for each in found])
    ends = np.array([each.interval or (each.mean - each.sd, each.mean + each.sd) for each in found])
    return ax.errorbar(x, means, np.abs(ends.T - means), markersize=4, capsize=2, **style).lines[0]


def _mark_threshold(ax: Axes, inputs: dict[str, object], colour: Any) -> None:
    found = predict("general", inputs, 3, certify=False)
    marks = {} if found.failure else {f"κ* = {found.text}": found.value}
    marks |= {f"a jump at {jump.kappa}": float(jump.kappa) for jump in found.jumps[1:]}
    for label, kappa in marks.items():
        if label not in ax.get_legend_handles_labels()[1]:
            ax.axvline(kappa, color=colour, linestyle=":", label=label)


def _shade_regions(ax: Axes, lines: dict[str, Line]) -> None:
    """Between AMP's threshold and the best estimator's, recovery is possible but hard."""
    of_amp = [line for name, line in lines.items() if described(name).is_amps_threshold]
    if not of_amp or "kappa_optimal" not in lines:
        return
    (x, amp), (_, best) = (np.transpose(line) for line in (of_amp[0], lines["kappa_optimal"]))
    if len(known := np.flatnonzero(np.isfinite(amp + best))) < 2:
        return
    top, k = 1.25 * np.nanmax(amp), known[len(known) // 3]
    regions = ("easy", amp, top, GREEN), ("hard", best, amp, ORANGE), ("impossible", 0, best, RED)
    for name, low, high, colour in regions:
        ax.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
        ax.text(x[k], ((low + high) / 2)[k], name, ha="center", va="center")
    ax.set_ylim(0, top)
