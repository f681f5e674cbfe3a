"""A tabulation as a picture: predictions are lines, and measurements are dots with bars."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from hqp_verify.model.options import OPTIONS
from hqp_verify.reporting.canvas import GREEN, ORANGE, RED, scale_for
from hqp_verify.reporting.curves import NUMBERS, horizontal, series_of
from hqp_verify.reporting.tabulation.cells import FilledGrid, MeanOfRuns, TableValue
from hqp_verify.reporting.tabulation.layout import setting_text
from hqp_verify.reporting.tabulation.predictions import predict
from hqp_verify.theory.quantities.catalogue import QUANTITIES
from hqp_verify.theory.quantities.spelling import read_input

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED, _MARKERS = 12, "osD^vPX"
# A step of the line is searched for a jump if it is among the tallest few, and this share of all.
_SUSPECTS, _TALL, _HALVINGS = 3, 0.03, 7
Line = list[tuple[float, float]]


def draw_tabulation(ax: Axes, table: FilledGrid, is_named: bool = False) -> None:
    """Draw each quantity and decoder. If it `is_named`, the legend tells it from other tables."""
    along, quantities = horizontal(table.inputs), table.quantities
    fixed = [
        setting_text(name, texts[0]) for name, texts in table.inputs.items() if len(texts) == 1
    ]
    decoders, lines = table.decoders or {"": ["amp"]}, {}
    for quantity, (knowing, methods) in itertools.product(quantities, decoders.items()):
        own = [cell for cell in table.cells if cell.inputs.get("quantity", quantity) == quantity]
        by_method = [[c for c in own if c.inputs.get("method", m) == m] for m in methods]
        series = series_of(ax, [_inputs(cell) for cell in by_method[0]])
        for label, (x, members) in series.items():
            words = [_symbol(quantity)] if is_named or len(quantities) > 1 else []
            name = ", ".join(filter(None, [*words, *(fixed if is_named else ()), label]))
            name = name if len(series) <= _MOST_NAMED else "_hidden"
            cells = [[each[k] for k in members] for each in by_method]
            named = methods if "method" in table.axes else []
            lines[quantity] = _draw_series(ax, quantity, along, x, cells, name, named, knowing)
    if len(series) == 1 and along in NUMBERS:
        _shade_regions(ax, lines)
    title = textwrap.shorten("; ".join(fixed), 70, placeholder=" …")
    if table.runs is not None:
        are_shares = all(QUANTITIES[name].stand_in for name in quantities)
        bars = "95 % intervals" if are_shares else "SE (lines) and mean ± SD"
        title += f"\n{bars} of {table.runs.count} runs"
    elif scale_for(cell.predicted.value for cell in table.cells) == "log":
        ax.set_yscale("log")
    ax.set(ylabel=axis_name(quantities), title="" if is_named else title)


def axis_name(quantities: Iterable[str]) -> str:
    """What the vertical axis shows, if these quantities share it."""
    names = dict.fromkeys(quantities)
    are_rates = len(names) > 1 and all(QUANTITIES[name].unit == "kappa" for name in names)
    return "κ = m/n" if are_rates else ", ".join(map(_symbol, names))


def _symbol(quantity: str) -> str:
    return QUANTITIES[quantity].latex or QUANTITIES[quantity].symbol


def _inputs(cell: TableValue) -> dict[str, str]:
    return {name: text for name, text in cell.inputs.items() if name in OPTIONS}


def _draw_series(
    ax: Axes,
    quantity: str,
    along: str,
    x: list[float],
    cells: list[list[TableValue]],
    name: str,
    methods: list[str],
    knowing: str,
) -> Line:
    """Draw one curve, with the measurements of each decoder. Returns its predicted points."""
    line = [(place, cell.predicted.value) for place, cell in zip(x, cells[0], strict=True)]
    is_measured, inputs, colour = cells[0][0].measured is not None, _inputs(cells[0][0]), None
    if knowing:
        del inputs["noise_law"]
    if not QUANTITIES[quantity].stand_in:
        can_jump = QUANTITIES[quantity].kind == "run" and "step" not in inputs
        is_continuous = along in ("kappa", "p", "noise", "sigma")
        drawn = _broken(line, quantity, inputs, along) if can_jump and is_continuous else line
        label = ", ".join(filter(None, [name, f"SE {knowing}".strip()])) if methods else name
        (curve,) = ax.plot(*zip(*drawn, strict=True), label=label or None)
        colour = curve.get_color()
        if not is_measured and len(x) <= 25:
            curve.set(marker="o", markersize=4, markevery=[drawn.index(each) for each in line])
    for k, method in enumerate((methods or [""]) if is_measured else ()):
        label = ", ".join(filter(None, [name, method])) if methods else "" if colour else name
        style = {"linestyle": "" if colour else "-", "color": None if k and not name else colour}
        found = [cell.measured for cell in cells[k] if cell.measured]
        dots = _measured(ax, x, found, marker=_MARKERS[k], label=label or None, **style)
    if QUANTITIES[quantity].stand_in and along == "kappa":
        _mark_threshold(ax, inputs, dots)
    return line


def _measured(ax: Axes, x: list[float], found: list[MeanOfRuns], **style: Any) -> Any:
    """Draw means with their bars, and return their colour."""
    means = np.array([each.mean for each in found])
    ends = np.array([each.interval or (each.mean - each.sd, each.mean + each.sd) for each in found])
    bars = ax.errorbar(x, means, np.abs(ends.T - means), markersize=4, capsize=2, **style)
    return bars.lines[0].get_color()


def _broken(line: Line, quantity: str, inputs: dict[str, str], along: str) -> Line:
    """Open the line at each jump: a tall step that halving does not shrink."""

    def point(x: float) -> tuple[float, float]:
        given = {name: read_input(name, text) for name, text in inputs.items()} | {along: x}
        return x, predict(quantity, given, 3, certify=False).value

    def gap(ends: Line) -> float:
        return abs(ends[0][1] - ends[-1][1])

    steps = np.nan_to_num(np.abs(np.diff([y for _, y in line])))
    drawn = [*line]
    for k in sorted(np.argsort(-steps)[:_SUSPECTS], reverse=True):
        if steps[k] > _TALL * steps.sum():
            seen = ends = line[k : k + 2]
            for _ in range(_HALVINGS):
                middle = point((ends[0][0] + ends[1][0]) / 2)
                seen, ends = [*seen, middle], max([ends[0], middle], [middle, ends[1]], key=gap)
            if gap(ends) > steps[k] / 8:
                drawn[k : k + 2] = sorted([*seen, ((ends[0][0] + ends[1][0]) / 2, math.nan)])
    return drawn


def _mark_threshold(ax: Axes, inputs: dict[str, str], colour: Any) -> None:
    given = {name: read_input(name, text) for name, text in inputs.items() if name != "kappa"}
    found = predict("general", given, 3, certify=False)
    label = f"κ* = {found.text}"
    if not found.failure and label not in ax.get_legend_handles_labels()[1]:
        ax.axvline(found.value, color=colour, linestyle=":", label=label)


def _shade_regions(ax: Axes, lines: dict[str, Line]) -> None:
    """Between AMP's threshold and the best estimator's, recovery is possible but hard."""
    of_amp = [line for name, line in lines.items() if QUANTITIES[name].is_amps_threshold]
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
