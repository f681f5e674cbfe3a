"""`decode`: run one of the algorithms until its labels fit, it settles, or its steps run out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hqp_verify.algorithms.amp import amp
from hqp_verify.algorithms.convex import convex
from hqp_verify.algorithms.exact_bp import exact_bp
from hqp_verify.algorithms.paper_amp import paper_amp
from hqp_verify.algorithms.posterior import Iterate, Problem
from hqp_verify.algorithms.relaxed_bp import relaxed_bp
from hqp_verify.algorithms.residuals import NoisyCounts
from hqp_verify.errors import InputError
from hqp_verify.model.aliases import Matrix, Number, Proportions
from hqp_verify.model.arrays import Booleans, Floats, Integers
from hqp_verify.model.bands import Band, recognised_bands
from hqp_verify.model.design import Design, as_counts, as_design, as_histograms
from hqp_verify.model.instances import decoding_bytes
from hqp_verify.model.labelled import aligned
from hqp_verify.model.numbers import positive, probability, whole
from hqp_verify.model.proportions import proportions
from hqp_verify.model.setting import UNCOUPLED, Coupling, count_error_option
from hqp_verify.products.multiply import products_for
from hqp_verify.runtime.memory import require_memory
from hqp_verify.runtime.progress import track
from hqp_verify.runtime.results import Readable

Algorithm = Callable[[Problem], Iterator[Iterate]]
METHODS: dict[str, Algorithm] = {
    "amp": amp,
    "paper": paper_amp,
    "relaxed-bp": relaxed_bp,
    "bp": exact_bp,
    "convex": convex,
    "no-onsager": partial(amp, onsager=False),
}
AMP_METHODS = "amp", "no-onsager"
MAX_ITERATIONS, ITERATIONS_FOR_A_BAND = 200, 20
LEAST_DOUBT = 1e-15


@dataclass(frozen=True)
class Step:
    """One iteration: the MSE that the estimates expect of themselves, and how far they moved."""

    expected_mse: float
    change: float
    damping: float


@dataclass(frozen=True, repr=False, eq=False)
class Decoding(Readable):
    """Labels from 0, their (n, d) probabilities, and whether they reproduce every histogram.

    The probabilities are one algorithm's estimates, which `recover` improves on for a design
    that is not large and random. `stop_reason` is "consistent", "converged" or
    "max_iterations". With a `count_error`, `consistent` says that it explains the residuals.
    """

    labels: Integers
    probabilities: Floats
    consistent: bool
    stop_reason: str
    history: tuple[Step, ...]
    method: str
    count_error: float = 0.0

    def __str__(self) -> str:
        verb = "reproduce" if self.consistent else "do NOT reproduce"
        within = " within its noise" if self.count_error else ""
        return (
            f"{len(self.labels)} labels that {verb} every histogram{within} "
            f"({self.method}, {len(self.history)} iterations, stopped: {self.stop_reason}), "
            "with estimated probabilities"
        )


Observer = Callable[[Floats, Floats | None], None]


def decode(
    A: Matrix,
    h: Matrix,
    pi: Proportions | None = None,
    method: str = "amp",
    *,
    alpha: Number | None = None,
    max_iterations: int | None = None,
    tolerance: float | None = None,
    threads: int | None = None,
    callback: Observer | None = None,
    count_error: Number | None = None,
) -> Decoding:
    """Run one algorithm, by default AMP, on a design and its counts.

    Its probabilities assume a large random design. For your own pools, use `recover`.

    Parameters
    ----------
    A
        The m × n design of 0 and 1: an array, a sparse matrix or a packed design.
    h
        The m × d counts, or the number of positives in each pool.
    pi
        The proportions. By default they are estimated from the counts.
    method
        "amp", "paper", "relaxed-bp", "bp", "convex", or the control "no-onsager".
    alpha
        The chance that an item joins a pool. By default it is estimated from A.
    max_iterations
        By default 200, and 20 more for each further band of a coupled design.
    tolerance
        The run has converged when the estimates move by less, in root mean square.
    threads
        By default, all the cores.
    callback
        Called with the probabilities and z after each iteration.
    count_error
        The standard deviation of a noisy count, or "auto" to estimate it.

    Returns
    -------
    Decoding
        The labels, their estimated probabilities, and the history of the run.

    Examples
    --------
    >>> instance = hqp.random_instance(500, "1,1", kappa=0.7)
    >>> bool((hqp.decode(instance.A, instance.h).labels == instance.labels).all())
    True
    """
    max_iterations = check_options(method, max_iterations)
    threads = None if threads is None else whole(threads, "threads", 1, 1024)
    default_tolerance = 1e-12 if method == "bp" else 1e-5
    tolerance = default_tolerance if tolerance is None else positive(tolerance, "tolerance")
    h, pi = aligned(A, h, pi)
    design = as_design(A)
    counts, noisy, error = _counts(design, h, count_error)
    if noisy is not None and error is None and method != "amp":
        error = decode(design, counts, pi, count_error="auto", threads=threads).count_error
    (m, n), d, bands = design.shape, counts.shape[1], recognised_bands(design)
    overlap = sum(items.stop - items.start for _, items in bands) / n
    require_memory(decoding_bytes(m, n, d, overlap), "decoding")
    prior = noisy_proportions(pi, noisy, n, error) if noisy else prior_proportions(pi, counts)
    density, present = _density(design, alpha), prior > 0

    def spread(rows: Floats) -> Floats:
        """From the categories that occur, as rows, to an (n, d) array."""
        full = np.zeros((d, n))
        full[present] = rows
        return full.T

    def observe(iterate: Iterate) -> None:
        if callback is not None:
            callback(spread(iterate.estimates), None if iterate.z is None else spread(iterate.z))

    if present.sum() == 1:
        estimates, history, reason = np.ones((1, n)), tuple[Step, ...](), "consistent"
    else:
        with products_for(
            design, threads, rounding=method in AMP_METHODS, wide=method == "paper"
        ) as products:
            given, deviation = _as_given(design, counts[:, present], noisy, error)
            is_watched = callback is not None
            problem = Problem(
                design, products, given, prior[present], density, deviation, bands, is_watched
            )
            limit = max_iterations or MAX_ITERATIONS + ITERATIONS_FOR_A_BAND * (len(bands) - 1)
            estimates, history, reason = run(problem, METHODS[method], limit, tolerance, observe)
    labels = np.flatnonzero(present)[estimates.argmax(axis=0)]
    possible = present | (pi is None) & ~design.pooled[:, None] if not present.all() else present
    probabilities = np.ascontiguousarray(short_of_certain(spread(estimates), possible))
    if noisy is None:
        consistent = reason == "consistent" or not design.misfits(counts, labels).any()
        return Decoding(labels, probabilities, consistent, reason, history, method)
    error = error or _estimated_error(design, bands, noisy, probabilities)
    consistent = noisy.fit(design.histograms(labels, d), error).passed
    return Decoding(labels, probabilities, consistent, reason, history, method, error)


def _counts(
    design: Design, h: Any, count_error: Any
) -> tuple[Any, NoisyCounts | None, float | None]:
    """The checked counts, the same as noisy ones if they are, and their error if it is known."""
    if (error := count_error_option(count_error)) == 0:
        return as_histograms(h, design), None, error
    noisy = NoisyCounts(as_counts(h, design), design.sizes)
    return noisy.h, noisy, error or noisy.error_from_sums()


def _as_given(
    design: Design, counts: Any, noisy: NoisyCounts | None, error: float | None
) -> tuple[Any, float]:
    """The counts and their deviation, as the algorithms take them."""
    if noisy is None:
        return counts, 0.0
    # Our AMP measures the noise for itself, so any positive stand-in will do.
    return NoisyCounts(counts, design.sizes).balanced, (error or 1) * noisy.spread


def _estimated_error(design: Design, bands: list[Band], counts: NoisyCounts, p: Floats) -> float:
    """In a dense design, the pools of a band have about the same posterior variance.

    They also share one large error, that of the estimated totals, which is no noise.
    """
    with products_for(design) as products:
        expected = products.to_pools(np.ascontiguousarray(p.T)).T
    variances = []
    for pools, items in bands:
        sizes, inside = design.sizes[pools], p[items]
        alpha = sizes.mean() / len(inside)
        covariance = alpha * (1 - alpha) * (np.diag(inside.sum(axis=0)) - inside.T @ inside)
        shared = len(sizes) > 1
        expected[pools] += shared * (counts.balanced[pools] - expected[pools]).mean(axis=0)
        variances.append(np.tile(np.linalg.eigvalsh(covariance)[1:], len(sizes) - shared))
    return counts.error_from_estimates(expected, np.maximum(np.concatenate(variances), 0))


def _density(design: Design, alpha: Any) -> float:
    if alpha is None:
        return float(np.clip(design.sizes.mean() / design.n, 1e-9, 1 - 1e-9))
    density = float(probability(alpha, "alpha"))
    if not 1e-100 <= density < 1:
        raise InputError("alpha is past the limits of 1e-100 and 1 − 1e-16")
    return density


def short_of_certain(probabilities: Floats, allowed: Booleans) -> Floats:
    """The same, but 0 only for a category that is ruled out, and 1 only if all others are."""
    estimates = np.clip(probabilities, np.finfo(float).tiny, 1 - LEAST_DOUBT)
    return np.asarray(np.where(allowed.sum(axis=-1, keepdims=True) > 1, estimates, 1.0) * allowed)


def check_options(
    method: str, max_iterations: int | None = None, coupling: Coupling = UNCOUPLED
) -> int | None:
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if coupling != UNCOUPLED and method in ("paper", "relaxed-bp"):
        raise InputError(f"the method {method!r} is for uncoupled designs: use amp")
    return None if max_iterations is None else whole(max_iterations, "max_iterations", 1, 10**6)


def prior_proportions(pi: Any, counts: Integers) -> Floats:
    """The given π, checked against the counts, or else its estimate from them."""
    totals, d = counts.sum(axis=0), counts.shape[1]
    if pi is None:
        return np.asarray(totals / totals.sum()) if totals.any() else np.full(d, 1 / d)
    prior = proportions(pi)
    if len(prior) != d:
        raise InputError(f"pi has {len(prior)} proportions, but the counts have {d} categories")
    if totals[prior == 0].any():
        raise InputError("pi gives the proportion 0 to a category that the counts contain")
    return prior


def noisy_proportions(pi: Any, counts: NoisyCounts, n: int, error: float | None) -> Floats:
    """Noise can show a category that is absent, and hide one that is present."""
    if pi is not None:
        return prior_proportions(pi, np.zeros(counts.h.shape, np.int64))
    return counts.proportions(n, error or counts.error_from_sums())


def run(
    problem: Problem,
    algorithm: Algorithm,
    max_iterations: int = MAX_ITERATIONS,
    tolerance: float = 1e-5,
    observe: Callable[[Iterate], None] = lambda iterate: None,
) -> tuple[Floats, tuple[Step, ...], str]:
    """The last (d, n) estimates, the history, and why the algorithm stopped."""
    n = problem.design.n
    last: Floats = np.repeat(problem.pi[:, None], n, axis=1)
    history: list[Step] = []
    for iterate in track(algorithm(problem), "Decoding"):
        observe(iterate)
        move, last = iterate.estimates - last, iterate.estimates
        doubt = max(0.0, 1 - float(np.vdot(last, last)) / n)
        history.append(Step(doubt, float(np.sqrt(np.vdot(move, move) / n)), iterate.damping))
        # The check costs a pass over A, so it waits until the estimates expect no error.
        # Exact BP, and any run with noise, is left to settle: its marginals are the answer.
        sure = n * doubt < 1e-2 and algorithm is not exact_bp and not problem.deviation
        if sure and problem.fits(last.argmax(axis=0)):
            return last, tuple(history), "consistent"
        if history[-1].change < tolerance * (1 - iterate.damping):
            return last, tuple(history), "converged"
        if len(history) == max_iterations:
            break
    return last, tuple(history), "max_iterations"
