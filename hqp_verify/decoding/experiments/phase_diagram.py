"""The numbers behind Figure 1: AMP and SE over the plane of p and κ."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hqp_verify.decoding.experiments.sweeps import Cell, CellResult
from hqp_verify.model.aliases import Number
from hqp_verify.model.arrays import Floats
from hqp_verify.model.numbers import whole
from hqp_verify.model.setting import setting

LARGEST_KAPPA, LARGEST_WITH_NOISE = Fraction(3, 5), Fraction(4, 5)
NOISY_AGREEMENT = 0.03
HEADINGS = "p", "kappa", "mse", "predicted_mse", "recovered"


@dataclass(frozen=True, eq=False)
class PhaseDiagram:
    """Square arrays indexed by [κ, p]."""

    n: int
    method: str
    p: Floats
    kappa: Floats
    mse: Floats
    predicted_mse: Floats
    recovered: Floats
    noise: Fraction = Fraction(0)

    @property
    def agreement(self) -> float:
        """The share of cells in which AMP recovers every label exactly when SE reaches 0.

        With noise SE never does, and a cell agrees if the two MSEs are within NOISY_AGREEMENT.
        """
        if self.noise:
            return float(np.mean(np.abs(self.mse - self.predicted_mse) <= NOISY_AGREEMENT))
        return float(np.mean((self.recovered == 1) == (self.predicted_mse == 0)))

    def rows(self) -> list[list[str]]:
        """The numbers, under a header."""
        columns = self.p, self.kappa, self.mse, self.predicted_mse, self.recovered
        return [[*HEADINGS]] + [
            [f"{p:.10g}", f"{kappa:.10g}", f"{mse:.6f}", f"{predicted:.6f}", f"{recovered:.0f}"]
            for p, kappa, mse, predicted, recovered in zip(*map(np.ravel, columns), strict=True)
        ]


def phase_cells(
    n: Number = 2000,
    points: object = 32,
    alpha: Number = "1/2",
    seed: int = 0,
    method: str = "amp",
    noise: Number = 0,
    noise_law: str = "gaussian",
) -> list[Cell]:
    """A grid of points × points cells over 0 < p < 1 and 0 < κ < 0.6, or 0.8 with noise."""
    points = whole(points, "points", 2, 200)
    centres = [Fraction(2 * k + 1, 2 * points) for k in range(points)]
    top = LARGEST_WITH_NOISE if setting(noise).noise else LARGEST_KAPPA
    return [
        Cell(n, (p, 1 - p), top * k, alpha, seed, method, noise, noise_law)
        for k in centres
        for p in centres
    ]


def phase_diagram(results: list[CellResult]) -> PhaseDiagram:
    """Arrange the results of `phase_cells`."""
    rows = []
    for result in results:
        place = Fraction(result.cell.pi.split(",")[0]), Fraction(result.cell.kappa)
        rows.append((*place, result.mse, result.predicted_mse, result.recovered))
    points = round(len(results) ** 0.5)
    p, kappa, mse, predicted, recovered = np.array(rows, dtype=float).T.reshape(5, points, points)
    cell = results[0].cell
    noise = Fraction(cell.noise)
    return PhaseDiagram(cell.n, cell.method, p, kappa, mse, predicted, recovered, noise)
