"""A law's Fisher information under a blur that is too slight to integrate (proofs/sums.md).

The *depth* is the logarithm of how many times smaller the blur is than the last one of the table.
Each edge, kink or pole adds information at a rate that is exponential in the depth.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hqp_verify.errors import AccuracyError
from hqp_verify.model.arrays import Floats
from hqp_verify.model.measurements.noise import Law

# An edge is measured at about these numbers of halvings from it. Only one at 0 allows the last.
_HALVINGS, _WINDOW = (9, 20, 100), np.array([0, 3, 6, 9])
# A density that vanishes faster than this power adds nothing that the remainder does not cover.
_FLAT = 2.0
# Two measurements of a power agree this well, or it is none.
_AGREEMENT = 1e-3


class Gain(NamedTuple):
    """Information that is gained at the rate sign·exp(log_rate + exponent·depth)."""

    log_rate: float
    exponent: float
    sign: float = 1.0

    def log_gain(self, depth: float) -> float:
        """The logarithm of how much is gained between the depth 0 and this one."""
        if not self.exponent:
            return self.log_rate + math.log(abs(depth))
        power = self.exponent * depth
        size = max(power, 0) + math.log(-math.expm1(-abs(power)))
        return self.log_rate + size - math.log(abs(self.exponent))


class LawTail(NamedTuple):
    """The information at the depth 0, and the terms that continue it."""

    start: float
    terms: tuple[Gain, ...]

    def log_information(self, depth: float) -> float:
        logs = [math.log(self.start), *(term.log_gain(depth) for term in self.terms)]
        if (top := max(logs)) == math.inf:
            return top
        signs = [1.0, *(term.sign for term in self.terms)]
        return top + math.log(np.exp(np.array(logs) - top) @ signs)

    @property
    def last_rate(self) -> float:
        """The limit of the information over the depth."""
        if any(term.exponent > 0 for term in self.terms):
            return math.inf
        return sum(math.exp(term.log_rate) for term in self.terms if not term.exponent)


class Tails(NamedTuple):
    """Two tails from different measurements, and the share of the information that both omit."""

    best: LawTail
    other: LawTail
    omitted: float


def tails_of(
    law: Law, blur: float, information: Sequence[float], accuracy: float, has_a_kink: bool
) -> Tails:
    """Continue the information, which is given at the depths 0, −1, −2 and −3, below this blur.

    The edges are read from the density, as they may be too faint to show yet. What they leave
    unexplained is continued as a geometric series.
    """
    edges = [pair for side in (0, 1) if (pair := _edge_terms(law, side, blur))]
    explained = np.zeros(3)
    for term, _ in edges:
        explained += np.diff([0, *(math.exp(term.log_gain(-k)) for k in (1, 2, 3))])
    steps = -np.diff(information) - explained
    ratios = steps[:-1] / np.where(steps[1:], steps[1:], math.inf)
    omitted, pairs = 0.0, [*edges]
    is_noise = abs(steps[0]) < accuracy * information[0]
    is_fading = ratios.min() > 0 and ratios.max() < 0.9
    if is_noise or (not is_fading and abs(steps[0]) < 1e-4 * explained[0]):
        omitted = 3 * abs(steps[0]) / information[0]
    elif is_fading or (has_a_kink and steps.min() > 0):
        pairs.append(_series_terms(law, steps[0], ratios))
    else:
        raise _unresolved(law)
    best, other = (LawTail(information[0], tuple(pair[k] for pair in pairs)) for k in (0, 1))
    if (best.last_rate > 0) != (other.last_rate > 0):
        raise _unresolved(law)
    return Tails(best, other, omitted)


def _unresolved(law: Law) -> AccuracyError:
    return AccuracyError(
        f"the density of the law {law.name} has detail finer than a millionth of its spread, so we "
        "cannot follow the smallest errors"
    )


def _series_terms(law: Law, step: float, ratios: Floats) -> tuple[Gain, Gain]:
    """For each of two ratios, the term whose last step of depth gained this much."""

    def term(exponent: float) -> Gain:
        return Gain(
            math.log(abs(step)) - Gain(0, exponent).log_gain(-1), exponent, math.copysign(1, step)
        )

    one, other = np.log(ratios).tolist()
    doubt = 10 * abs(one - other)
    if max(one, other) < -0.1 or abs(one) > doubt:
        return term(one), term(other)
    if doubt > _AGREEMENT:
        raise _unresolved(law)
    return term(0), term(0)._replace(log_rate=term(0).log_rate - one)


def _edge_terms(law: Law, side: int, blur: float) -> tuple[Gain, Gain] | None:
    """The term of the lower or the upper edge, by two measurements. None if it has no term."""
    if math.isinf(law.support[side]):
        return None
    pairs = np.array([[_power_law(law, side, k + j, blur) for j in (2, 0)] for k in _HALVINGS])
    gaps = np.nan_to_num(np.abs(pairs[:, 0, 0] - pairs[:, 1, 0]), nan=math.inf)
    measured, gap = pairs[gaps.argmin()], gaps.min()
    if gap > _AGREEMENT or measured[0, 0] >= _FLAT:
        return None
    # A whole power must be exact, since the power 1 parts two kinds of threshold.
    if abs(measured[0, 0] - round(measured[0, 0])) < 10 * gap + 1e-12:
        measured[:, 0] = round(measured[0, 0])
    one, other = (
        Gain(log_height - math.log(blur) + math.log(_edge_constant(power)), 1 - power)
        for power, log_height in measured.tolist()
    )
    return one, other


def _power_law(law: Law, side: int, halvings: int, blur: float) -> tuple[float, float]:
    """Fit c·xᵝ·exp(ax + bx²) near an edge. Returns β and log(c·blurᵝ), or nan."""
    x, logs = law.near_edge(side, 0.5 ** (halvings + _WINDOW))
    if not (np.isfinite(logs).all() and (np.diff(x) < 0).all() and x[-1] > 0):
        return math.nan, math.nan
    columns = np.column_stack([np.log(x / blur), np.vander(x / x[0], 3, increasing=True)])
    power, log_height = np.linalg.solve(columns, logs)[:2]
    return power, log_height


def _edge_constant(power: float) -> float:
    """2·∫ P·((log P)″)² dy, where P is xᵝ, for x > 0, blurred by a standard Gaussian."""
    from scipy.special import expit

    # The nodes are even in x far from the edge, and in log x near it.
    step, reach = 0.25, 200.0
    w = np.arange(-min(36 / (power + 1), 700), reach + 12, step)
    x = np.logaddexp(0, w)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    cuts = np.array([-9, -4, -1, 2, 5, 10, 25, 70, reach])
    halves = np.diff(cuts)[:, None] / 2
    y = (cuts[:-1, None] + halves * (1 + nodes)).reshape(-1, 1)
    masses = step * expit(w) * x**power * np.exp(-((y - x) ** 2) / 2) / math.sqrt(math.tau)
    P = masses.sum(axis=1)
    mean = masses @ x / P
    curvature = (masses * (x - mean[:, None]) ** 2).sum(axis=1) / P - 1
    beyond = power**2 * reach ** (power - 3) / (3 - power)
    return 2 * float((halves * weights).ravel() @ (P * curvature**2) + beyond)
