"""A tabulation over two numbers with many values each, as a map of colours."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from hqp_verify.model.arrays import Floats
from hqp_verify.reporting.canvas import COLOURS, scale_for
from hqp_verify.reporting.curves import horizontal, input_name
from hqp_verify.reporting.tabulation.cells import FilledGrid

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MANY = 8


def is_a_map(table: FilledGrid) -> bool:
    """Whether just two numbers vary, over too many values for curves to show them well."""
    varying = [name for name, texts in table.axes.items() if len(texts) > 1]
    numbers = [name for name, option in table.options.items() if option.form == "number"]
    if len(varying) != 2 or not {*varying} <= {*numbers}:
        return False
    fewest = min(len(table.axes[name]) for name in varying)
    # Curves against κ show their jumps, so they stay while each has a colour of its own.
    is_against_kappa = horizontal(table.inputs, table.options) == "kappa"
    return fewest > len(COLOURS) if is_against_kappa else fewest >= _MANY


def draw_map(ax: Axes, table: FilledGrid, label: str) -> None:
    """Colour each cell by its value, or by its measurement if it has one. A failed one is grey."""
    across = horizontal(table.inputs, table.options)
    (up,) = (name for name, texts in table.axes.items() if len(texts) > 1 and name != across)
    columns, rows = (sorted(table.axes[name], key=Fraction) for name in (across, up))
    heights = np.empty((len(rows), len(columns)))
    for cell in table.cells:
        place = rows.index(cell.inputs[up]), columns.index(cell.inputs[across])
        heights[place] = cell.measured.mean if cell.measured else cell.predicted.value
    x, y = ([float(Fraction(text)) for text in texts] for texts in (columns, rows))
    ax.set(xscale=scale_for(x), yscale=scale_for(y), facecolor="lightgrey")
    ax.set(xlabel=input_name(table.options[across]), ylabel=input_name(table.options[up]))
    mesh = ax.pcolormesh(_edges(x), _edges(y), heights, norm=scale_for(heights.flat))
    ax.figure.colorbar(mesh, ax=ax, label=f"measured {label}" if table.runs else label)


def _edges(centres: list[float]) -> Floats:
    """The edges of cells, each halfway between two centres on the scale of their axis."""
    is_logarithmic = scale_for(centres) == "log"
    x = np.log(centres) if is_logarithmic else np.array(centres)
    padded = np.pad(x, 1, mode="reflect", reflect_type="odd")
    edges = (padded[:-1] + padded[1:]) / 2
    return np.asarray(np.exp(edges) if is_logarithmic else edges)
