"""What one sum costs against a histogram: the cases of the table, and the figure."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from hqp_verify.model.model import checked_model
from hqp_verify.reporting.canvas import BLUE, ORANGE, panels
from hqp_verify.theory.evolution.step import EvolutionStep
from hqp_verify.theory.thresholds.api import kappa_general, kappa_sym
from hqp_verify.theory.thresholds.points.jumps import curve_on_a_line
from hqp_verify.theory.thresholds.results import ThresholdResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DOSAGES = 0, 1, 2
FREQUENCIES = "0.01", "0.05", "0.1", "0.2", "0.3", "0.4"
LEVELS = 2, 3, 4, 6, 8


def genotypes(frequency: Fraction | str) -> list[Fraction]:
    """The Hardy–Weinberg proportions of the dosages 0, 1 and 2 of an allele."""
    q = Fraction(frequency)
    return [(1 - q) ** 2, 2 * q * (1 - q), q**2]


def sums_figure() -> Figure:
    """Draw the thresholds of one sum beside those of a histogram."""
    figure, (alleles, levels) = panels(2)
    frequencies = [Fraction(k * k, 200) for k in range(1, 11)]
    alleles.set(xlabel="allele frequency", title="Genotypes: the dosages 0, 1 and 2")
    _draw(
        alleles,
        [float(q) for q in frequencies],
        [_of_a_sum(genotypes(q), DOSAGES) for q in frequencies],
        [kappa_general(genotypes(q), digits=3) for q in frequencies],
    )
    sizes = [2, 3, 4, 5, 6, 8, 10, 12]
    levels.set(xlabel="d", title="d equally common values: 0, 1, …, d − 1")
    _draw(
        levels,
        sizes,
        [_of_a_sum([1] * d, range(d)) for d in sizes],
        [kappa_sym(d, digits=3) for d in sizes],
    )
    alleles.legend(frameon=False, title="A pool reports", loc="upper left", alignment="left")
    return figure


def _of_a_sum(pi: Sequence[Fraction | int], values: Sequence[int]) -> float:
    """The top of the curve on a grid, which is as near to the threshold as a picture can show."""
    step = EvolutionStep(checked_model(pi, values=values), by_points=True)
    return float(curve_on_a_line(step, 60)[1].max())


def _draw(
    ax: Axes, x: Sequence[float], sums: Sequence[float], counts: Sequence[ThresholdResult]
) -> None:
    for found, colour, label in (sums, ORANGE, "one sum"), (counts, BLUE, "the whole histogram"):
        ax.plot(x, [float(each) for each in found], "o-", color=colour, markersize=4, label=label)
    ax.set(ylabel="threshold κ*", ylim=(0, 1))
