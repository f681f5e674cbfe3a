"""What any correct SE map satisfies. Each invariant measures a violation against its allowance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from hypothesis import strategies as st

from hqp_verify.decoding.algorithms.decoder import decode
from hqp_verify.model.arrays import EPS, Floats
from hqp_verify.model.graphs import (
    Partition,
    components,
    edge_weights,
    effective_resistances,
    laplacian,
    limit_matrix,
    projector,
)
from hqp_verify.model.instances import random_instance
from hqp_verify.testing import strategies
from hqp_verify.theory.evolution.four_matrices import full_state_evolution
from hqp_verify.theory.fmap.evaluate import MapValue, se_map
from hqp_verify.theory.quadrature.sobol import STANDARD_ERRORS

# f(π, X), with a bound on the error of each entry.
Map = Callable[[Floats, Floats], tuple[Floats, float]]
Measure = tuple[float, float]  # the violation, and how much of it the errors allow


@dataclass(frozen=True)
class Invariant:
    statement: str
    measure: Callable[..., Measure]
    examples: Callable[[int], dict[str, st.SearchStrategy[Any]]]
    most_examples: int = 10**6


REGISTRY: dict[str, Invariant] = {}


def invariant(
    name: str, most_examples: int = 10**6, **inputs: Callable[[int], st.SearchStrategy[Any]]
) -> Callable[[Callable[..., Measure]], Callable[..., Measure]]:
    """Register a measure. Its docstring is the statement; `inputs` draw its arguments, given d."""

    def examples(d: int) -> dict[str, st.SearchStrategy[Any]]:
        return {key: make(d) for key, make in ({"pi": strategies.proportions} | inputs).items()}

    def register(measure: Callable[..., Measure]) -> Callable[..., Measure]:
        REGISTRY[name] = Invariant(measure.__doc__ or name, measure, examples, most_examples)
        return measure

    return register


def error_bound(result: MapValue) -> float:
    return float(result.error) * (STANDARD_ERRORS if result.method == "sobol" else 1) + 4 * EPS


def _largest(matrix: Floats) -> float:
    return float(np.abs(matrix).max())


def excess(lower: Floats, upper: Floats) -> float:
    """How far lower ⪯ upper is from holding."""
    gap = lower - upper
    return max(0.0, float(np.linalg.eigvalsh((gap + gap.T) / 2)[-1]))


def _kappas(d: int) -> st.SearchStrategy[float]:
    return st.integers(1, 16).map(lambda k: k / 16)


def noises(d: int) -> st.SearchStrategy[float]:
    return st.integers(1, 8).map(lambda k: 2.0**-k)


def _seeds(d: int) -> st.SearchStrategy[int]:
    return st.integers(0, 1000)


@invariant("laplacian-image", X=strategies.psd_matrices)
def _laplacian_image(f: Map, pi: Floats, X: Floats) -> Measure:
    """f(X) is in 𝒜: symmetric, with zero row sums and no positive off-diagonal entry."""
    value, error = f(pi, X)
    faults = _largest(value - value.T), _largest(value.sum(axis=1)), -edge_weights(value).min()
    return max(faults), len(pi) * error


@invariant("components", X=strategies.laplacians)
def _components(f: Map, pi: Floats, X: Floats) -> Measure:
    """Proposition 3: f acts on each component of X alone, and joins none."""
    value, allowed = f(pi, X)
    expected = np.zeros_like(X)
    for members in components(X):
        block = np.ix_(members, members)
        alone = np.zeros_like(X)
        alone[block] = X[block]
        part, error = f(pi, alone)
        expected[block], allowed = part[block], allowed + error
    return _largest(value - expected), allowed


@invariant("monotone", pair=strategies.ordered_pairs)
def _monotone(f: Map, pi: Floats, pair: tuple[Floats, Floats]) -> Measure:
    """Proposition 2: X ⪯ Y implies f(X) ⪯ f(Y)."""
    (below, error), (above, other) = (f(pi, X) for X in pair)
    return excess(below, above), len(pi) * (error + other)


@invariant("limit-bound", X=strategies.laplacians)
def _limit_bound(f: Map, pi: Floats, X: Floats) -> Measure:
    """Equation (10): f(X) ⪯ L_K."""
    value, error = f(pi, X)
    return excess(value, limit_matrix(pi, components(X))), len(pi) * error


@invariant("limit", X=strategies.laplacians)
def _limit(f: Map, pi: Floats, X: Floats) -> Measure:
    """Equation (9): f(tX) tends to L_K."""
    R = effective_resistances(X)
    t = 2.0 ** np.ceil(np.log2(1e7 * max(R[np.isfinite(R)].max(), 1e-7)))
    value, error = f(pi, t * X)
    # f falls short of L_K by the posterior's variance, which is below the largest resistance.
    return _largest(value - limit_matrix(pi, components(X))), error + 1e-7


@invariant("pair-bound", X=strategies.psd_matrices)
def _pair_bound(f: Map, pi: Floats, X: Floats) -> Measure:
    """−f(X)_rs ≤ ½ √(π_r π_s) exp(−R_rs/8)."""
    value, error = f(pi, X)
    bound = np.sqrt(np.outer(pi, pi)) * np.exp(-effective_resistances(X) / 8) / 2
    return max(0.0, float((edge_weights(value) - bound).max())), error


@invariant("relabelling", X=strategies.psd_matrices, order=lambda d: st.permutations(range(d)))
def _relabelling(f: Map, pi: Floats, X: Floats, order: list[int]) -> Measure:
    """Relabelling the categories relabels f."""
    block = np.ix_(order, order)
    (value, error), (relabelled, other) = f(pi, X), f(pi[order], X[block])
    return _largest(value[block] - relabelled), error + other


@invariant("decreasing", X=strategies.laplacians, kappa=_kappas)
def _decreasing(f: Map, pi: Floats, X: Floats, kappa: float) -> Measure:
    """Theorem 4: from a start above L_K/κ, here L_K/κ + X, the iterates decrease."""
    last, drift = limit_matrix(pi, components(X)) / kappa + X, 0.0
    measures = []
    for _ in range(4):
        value, error = f(pi, last)
        # The earlier violation, at most `drift`, passes through f, whose slope stays below 2.
        drift = (2 * drift + 2 * len(pi) * error) / kappa
        measures.append((excess(value / kappa, last), drift + 8 * EPS * _largest(last)))
        last = laplacian(np.maximum(edge_weights(value + value.T), 0) / (2 * kappa))
    return max(measures, key=lambda measure: measure[0] / measure[1])


@invariant("nishimori", partition=strategies.partitions, kappa=_kappas)
def _nishimori(f: Map, pi: Floats, partition: Partition, kappa: float, noise: float = 0) -> Measure:
    """Proposition 1: from M₀ = Q₀ = D − L_K, the full SE gives D − M = D − Q = R = κX = f."""
    D, L, floor = np.diag(pi), limit_matrix(pi, partition), noise * projector(len(pi))
    step = full_state_evolution(pi, kappa, 1, M=D - L, Q=D - L, noise=noise)[1]
    value, error = f(pi, (L + floor) / kappa)
    routes = D - step.M, D - step.Q, step.R, kappa * step.X - floor
    return max(_largest(route - value) for route in routes), error + len(pi) * 2 * step.error


@invariant("amp", 6, kappa=_kappas, seed=_seeds)
def _amp(f: Map, pi: Floats, kappa: float, seed: int, noise: float = 0) -> Measure:
    """The first AMP iterate on 2,500 items has the MSE tr f(L₁/κ)."""
    n = 2500
    instance = random_instance(n, (pi + 0.1) / (pi + 0.1).sum(), kappa, seed=seed, noise=noise)
    shares = instance.empirical_pi
    first = decode(
        instance.A, instance.h, method="amp", max_iterations=1, count_error=instance.count_error
    )
    losses = ((first.probabilities - np.eye(len(pi))[instance.labels]) ** 2).sum(axis=1)
    value, error = f(shares, (limit_matrix(shares) + noise * projector(len(pi))) / instance.kappa)
    # Two sources of scatter: the items' own losses, and the noise level that m pools realise.
    gain = 1 - shares @ shares - losses.mean()
    variance = losses.var() / n + gain**2 * 2 / (kappa * n)
    return abs(float(losses.mean() - value.trace())), len(pi) * error + 5 * float(variance) ** 0.5


@invariant("noise-monotone", X=strategies.laplacians, kappa=_kappas, noise=noises)
def _noise_monotone(f: Map, pi: Floats, X: Floats, kappa: float, noise: float) -> Measure:
    """With noisy counts, a larger Δ gives a larger error: f(X + ΔP/κ) ⪯ f(X + 2ΔP/κ)."""
    floor = noise * projector(len(pi)) / kappa
    return _monotone(f, pi, (X + floor, X + 2 * floor))


@invariant("noise-nishimori", partition=strategies.partitions, kappa=_kappas, noise=noises)
def _noise_nishimori(f: Map, **example: Any) -> Measure:
    """With noisy counts, the full SE gives D − M = D − Q = R = κX − ΔP = f."""
    return _nishimori(f, **example)


@invariant("noise-amp", 6, kappa=_kappas, seed=_seeds, noise=noises)
def _noise_amp(f: Map, **example: Any) -> Measure:
    """With noisy counts, the first AMP iterate has the MSE tr f((L₁ + ΔP)/κ)."""
    return _amp(f, **example)


@invariant("agreement", X=strategies.psd_matrices)
def _agreement(f: Map, pi: Floats, X: Floats) -> Measure:
    """f equals hqp_verify.se_map."""
    (value, error), ours = f(pi, X), se_map(pi, X)
    return _largest(value - ours.value), error + error_bound(ours)
