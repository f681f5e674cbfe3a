"""The pictures that go with the tables."""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise, permutations
from typing import TYPE_CHECKING

import numpy as np

from hqp_verify.checking.claims import printed
from hqp_verify.decoding.algorithms.decoder import decode
from hqp_verify.model.arrays import Floats
from hqp_verify.model.instances import random_instance
from hqp_verify.reporting.canvas import BLUE, GREEN, ORANGE, RED, panels, render
from hqp_verify.reporting.noise_figures import plane_figure
from hqp_verify.reporting.plots import draw_curve
from hqp_verify.reporting.sums import sums_figure
from hqp_verify.theory.evolution.dynamics import state_evolution
from hqp_verify.theory.thresholds.api import kappa_general
from hqp_verify.theory.thresholds.curves import search
from hqp_verify.theory.thresholds.matrices import folds
from hqp_verify.trusted.curves import Curve, PairCurve, SymmetricCurve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PALE_ORANGE = "#F7DCA0"
STAIRCASE_PI = "0.6,0.3,0.1"
STAIRCASE_N = 3000
_STEPS, _RAREST = 9, 0.01
# The triangular grid on which the simplex is computed.
_NODES = [(i, j) for i in range(_STEPS + 1) for j in range(_STEPS + 1 - i)]


def _top(curve: Curve) -> float:
    """A curve's threshold, to more digits than a picture can show."""
    return float(search.trapezoid_height(curve)(search.rough_peak(curve), 8))


def _binary(p: float) -> float:
    return _top(PairCurve(Fraction(p), 1 - Fraction(p)))


def curves_figure() -> "Figure":
    """The curves whose suprema are the thresholds."""
    figure, axes = panels(2)
    binary = {
        f"p = {p}": PairCurve(Fraction(p), 1 - Fraction(p)) for p in ("0.5", "0.3", "0.1", "0.01")
    }
    symmetric = {f"d = {d}": SymmetricCurve(d) for d in (2, 3, 5, 10, 100)}
    families: list[tuple[str, dict[str, Curve], float]] = [
        ("Binary", dict(binary), 7.0),
        ("Symmetric", dict(symmetric), 5.0),
    ]
    for ax, (title, curves, reach) in zip(axes, families, strict=True):
        for label, curve in curves.items():
            draw_curve(ax, curve, reach, label)
        ax.set(xlabel="x", ylabel="x²·m(x)", title=f"{title}: κ* is the top of each curve")
        ax.legend(frameon=False)
    return figure


def thresholds_figure() -> "Figure":
    """Draw κ*_sym beside the paper's table, its growth with d, and κ*_binary."""
    figure, (small, large, binary) = panels(3, width=4.2)
    d = list(printed.KAPPA_SYM)
    sizes = [*d, 30, 100, 1000, 10**4, 10**6, 10**8, 10**10, 10**12]
    kappa = [_top(SymmetricCurve(size)) for size in sizes]
    small.plot(d, kappa[: len(d)], "o-", color=BLUE, markersize=4, label="computed")
    small.plot(d, [float(v) for v in printed.KAPPA_SYM.values()], "x", color=RED, label="printed")
    small.set(xlabel="d", ylabel="κ*_sym(d)", title="The paper's table")
    small.legend(frameon=False)
    ratios = [k * size / math.log(size) for k, size in zip(kappa, sizes, strict=True)]
    large.semilogx(sizes, ratios, "o-", color=BLUE, markersize=4)
    large.axhline(1, color="grey", linestyle=":")
    large.set(xlabel="d", ylabel="d·κ*_sym / log d", title="The slow climb to the limit 2")
    p = 0.5 * np.linspace(0.03, 1, 30) ** 2
    binary.plot(p, [_binary(share) for share in p], color=BLUE)
    binary.set(xlabel="p", ylabel="κ*_binary(p)", title="The binary threshold")
    return figure


def _sorted_simplex() -> tuple[Floats, Floats]:
    """Points with π₁ ≥ π₂ ≥ π₃, each with the fold of all three."""
    corners = np.array([[1, 1, 1], [1.49, 1.49, 0.02], [2.96, 0.02, 0.02]]) / 3
    weights = [(i, j, _STEPS - i - j) for i, j in _NODES]
    points = -np.sort(-np.round(np.array(weights) / _STEPS @ corners, 12))
    return points, np.array([folds.fold(pi, 1e-5).kappa for pi in points])


def simplex_figure() -> "Figure":
    """The d = 3 threshold, computed on a sixth of the simplex and reflected."""
    from matplotlib.patches import Patch
    from matplotlib.tri import CubicTriInterpolator, Triangulation, UniformTriRefiner

    points, triple = _sorted_simplex()
    plane = np.array([[0, 0], [1, 0], [0.5, math.sqrt(3) / 2]])
    # Interpolating each smooth fold before taking their maximum keeps the crease sharp.
    coarse = Triangulation(points[:, 1], points[:, 2], _lattice())
    refiner = UniformTriRefiner(coarse)
    fine, triple = refiner.refine_field(triple, CubicTriInterpolator(coarse, triple, "geom"), 2)
    shares = np.column_stack([1 - fine.x - fine.y, fine.x, fine.y])
    pair, third = _binary_curve(shares.T[1:], np.array([shares[:, 0], 1 - shares[:, 2]]))
    figure, (values, regions) = panels(2, height=4.6)
    levels = np.arange(0, 0.51, 0.025)
    for order in permutations(range(3)):
        x, y = (shares[:, order] @ plane).T
        mesh = Triangulation(x, y, fine.triangles)
        filled = values.tricontourf(mesh, np.maximum(pair, triple), levels)
        regions.tricontourf(mesh, pair - triple, [-1, 0, 1], colors=[GREEN, PALE_ORANGE])
        regions.tricontourf(mesh, pair - third, [0, 1], colors=[ORANGE])
    figure.colorbar(filled, ax=values, label="SE threshold κ", shrink=0.8, ticks=levels[::4])
    keys = [
        Patch(color=ORANGE, label="exactly κ*₁₂, by the bounds"),
        Patch(color=PALE_ORANGE, label="κ*₁₂, by estimate"),
        Patch(color=GREEN, label="all three"),
    ]
    regions.legend(
        handles=keys, frameon=False, loc="upper left", bbox_to_anchor=(0.63, 1), fontsize=9
    )
    for ax, title in (
        (values, "The threshold over the simplex"),
        (regions, "Which categories decide it"),
    ):
        for (x, y), label in zip(plane, ("π₁ = 1", "π₂ = 1", "π₃ = 1"), strict=True):
            ax.text(x, y + (0.02 if y else -0.05), label, ha="center")
        ax.set(title=title, aspect="equal", xlim=(-0.08, 1.08), ylim=(-0.08, 0.95))
        ax.axis("off")
    return figure


def cascade_figure() -> "Figure":
    """The threshold for the ratios 1 : a : b, with the line between one jump and a cascade."""
    ratios = np.linspace(_RAREST, 1, 300)
    a, b = np.meshgrid(ratios, ratios)
    second, third = np.maximum(a, b), np.minimum(a, b)
    pair = _binary_curve(second / (1 + a + b), 1 / (1 + a + b))
    excess = fold_over_pair(second, third / second)
    figure, (values, gains) = panels(2, height=4.4)
    panels_shown = (
        (values, pair * np.maximum(excess, 1), np.arange(0, 0.51, 0.025), "viridis", "κ*"),
        (gains, np.maximum(excess, 1), np.arange(1, 1.241, 0.02), "Oranges", "κ* / κ*_rs"),
    )
    for ax, heights, levels, colours, label in panels_shown:
        filled = ax.contourf(a, b, heights, levels, cmap=colours)
        figure.colorbar(filled, ax=ax, label=label, ticks=levels[::4], shrink=0.9)
        ax.contour(a, b, excess, [1], colors="black", linewidths=1.2)
        for x, y, words in (0.76, 0.76, "one jump"), (0.7, 0.2, "cascade"), (0.22, 0.7, "cascade"):
            ax.text(x, y, words, ha="center", va="center")
        ax.set(xlabel="a", ylabel="b", aspect="equal")
    values.set_title("The threshold for the ratio 1 : a : b")
    gains.set_title("Over that of the two commonest")
    return figure


def fold_over_pair(second: Floats, likeness: Floats) -> Floats:
    """Interpolate the fold of all three categories, over κ*_rs of the two commonest.

    The ratio is 1 : second : likeness·second. Above 1, all three are recovered in one jump. Below
    1, the rarest is recovered first. That is always so below a likeness of 0.55, and the value
    there stands for all of those.
    """
    from scipy.interpolate import RectBivariateSpline

    def computed(a: float) -> Floats:
        triples = [folds.fold(np.array([1, a, r * a]), 1e-5).kappa for r in likenesses]
        return np.asarray(np.divide(triples, (1 + a) * _binary(a / (1 + a))))

    seconds = np.array([_RAREST, 0.05, 0.2, 0.5, 1])
    likenesses = np.array([0.55, 0.7, 0.85, 0.94, 1])
    spline = RectBivariateSpline(np.sqrt(seconds), likenesses, [*map(computed, seconds)])
    return np.asarray(spline.ev(np.sqrt(second), np.maximum(likeness, likenesses[0])))


def _binary_curve(rare: Floats, common: Floats) -> Floats:
    """Interpolate κ*_rs for many pairs of proportions at once."""
    from scipy.interpolate import CubicSpline

    shares = np.geomspace(0.005, 0.5, 20)
    spline = CubicSpline(np.log(shares), [_binary(p) / p for p in shares])
    return np.asarray(rare * spline(np.log(rare / (rare + common))))


def _lattice() -> list[tuple[int, int, int]]:
    """The triangles of the grid of `_sorted_simplex`. Delaunay adds slivers along its edges."""
    index = {node: k for k, node in enumerate(_NODES)}
    corners = [
        triangle
        for i, j in index
        for triangle in (((i, j), (i, j + 1), (i + 1, j)), ((i + 1, j), (i, j + 1), (i + 1, j + 1)))
    ]
    return [(index[a], index[b], index[c]) for a, b, c in corners if {a, b, c} <= index.keys()]


def staircase_figure() -> "Figure":
    """Draw the MSE against κ for three categories, whose cascade makes it a staircase."""
    figure, (ax,) = panels(1, width=7, height=4.3)
    found = kappa_general(STAIRCASE_PI)
    edges = [0.02, *sorted(float(step.kappa) for step in found.thresholds), 0.5]
    for low, high in pairwise(edges):
        kappas = high - 3e-4 - (high - low - 2e-3) * np.linspace(0, 1, 12) ** 2
        limits = [state_evolution(STAIRCASE_PI, k, tolerance=1e-4).mse[-1] for k in kappas]
        ax.plot(kappas, limits, color=BLUE, label="limit of SE" if low == edges[0] else None)
    kappas = np.arange(4, 50, 3) / 100
    ax.plot(
        kappas,
        [_final_mse(kappa, seed) for seed, kappa in enumerate(kappas)],
        "o",
        color=ORANGE,
        markersize=4,
        label=f"our AMP, one run each, n = {STAIRCASE_N:,}",
    )
    marks = "category 3 recovered", "all recovered", "paper's sufficient κ*"
    for kappa, label in zip([*edges[1:-1], float(found.sufficient)], marks, strict=True):
        ax.axvline(kappa, color="grey", linestyle=":")
        ax.text(kappa - 0.003, 0.04 if kappa < 0.3 else 0.3, label, rotation=90, ha="right")
    ax.set(xlabel="κ = m/n", ylabel="final MSE", title="The cascade for π = (0.6, 0.3, 0.1)")
    ax.legend(frameon=False, loc="lower left")
    return figure


def _final_mse(kappa: float, seed: int) -> float:
    instance = random_instance(STAIRCASE_N, STAIRCASE_PI, kappa, seed=seed)
    misses = decode(instance.A, instance.h).probabilities - np.eye(3)[instance.labels]
    return float((misses**2).sum() / STAIRCASE_N)


# The slowest come first, so that no core waits long for the last.
FIGURES: dict[str, Callable[[], "Figure"]] = {
    "sums": sums_figure,
    "simplex": simplex_figure,
    "staircase": staircase_figure,
    "cascade": cascade_figure,
    "noise": plane_figure,
    "thresholds": thresholds_figure,
    "curves": curves_figure,
}


def picture(name: str) -> bytes:
    """Draw the figure of this name, as PNG."""
    return render(FIGURES[name]())
