"""`decode`: run one of the algorithms until its labels fit, it settles, or its steps run out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hqp_verify.decoding.algorithms.amp import amp
from hqp_verify.decoding.algorithms.convex import convex
from hqp_verify.decoding.algorithms.exact_bp import exact_bp
from hqp_verify.decoding.algorithms.observations import Observations, checked_observations
from hqp_verify.decoding.algorithms.paper_amp import paper_amp
from hqp_verify.decoding.algorithms.posterior import Iterate, Problem
from hqp_verify.decoding.algorithms.relaxed_bp import relaxed_bp
from hqp_verify.decoding.algorithms.suitability import check_suits_amp
from hqp_verify.decoding.products.multiply import products_for
from hqp_verify.errors import InputError, LimitError
from hqp_verify.model.aliases import Matrix, Number, Proportions, Values
from hqp_verify.model.arrays import Booleans, Floats, Integers
from hqp_verify.model.bands import Band, recognised_bands
from hqp_verify.model.design import Design, as_design
from hqp_verify.model.instances import decoding_bytes
from hqp_verify.model.keywords import refuse_others, takes
from hqp_verify.model.labelled import aligned, aligned_priors
from hqp_verify.model.measurements.histogram import Histogram
from hqp_verify.model.measurements.measurement import Belief, Measurement
from hqp_verify.model.measurements.noise import checked_law
from hqp_verify.model.measurements.sums import checked_sums
from hqp_verify.model.model import applied
from hqp_verify.model.numbers import positive, probability, whole
from hqp_verify.model.options import names_of
from hqp_verify.model.priors import checked_item_pi
from hqp_verify.model.setting import UNCOUPLED, Coupling, count_error_option
from hqp_verify.runtime.memory import require_memory
from hqp_verify.runtime.progress import track
from hqp_verify.runtime.results import Readable

Algorithm = Callable[[Problem], Iterator[Iterate]]
METHODS: dict[str, Algorithm] = {
    "amp": amp,
    # The same code, which this name allows to be told the law of the noise.
    "gamp": amp,
    "paper": paper_amp,
    "relaxed-bp": relaxed_bp,
    "bp": exact_bp,
    "convex": convex,
    "no-onsager": partial(amp, onsager=False),
}
AMP_METHODS = "amp", "gamp", "no-onsager"
MAX_ITERATIONS, ITERATIONS_FOR_A_BAND = 200, 20
LEAST_DOUBT = 1e-15
_FURTHER_READINGS = [name for name in names_of("measurement") if name != "values"]


@dataclass(frozen=True)
class Step:
    """One iteration: the MSE that the estimates expect of themselves, and how far they moved."""

    expected_mse: float
    change: float
    damping: float


@dataclass(frozen=True, repr=False, eq=False)
class Decoding(Readable):
    """What `decode` found: labels from 0, their (n, d) probabilities, and whether they fit.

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
    count_error: float
    # What a pool reports: "histogram" or "sum".
    reported: str

    def __str__(self) -> str:
        verb = "reproduce" if self.consistent else "do NOT reproduce"
        within = " within its noise" if self.count_error else ""
        return (
            f"{len(self.labels)} labels that {verb} every {self.reported}{within} "
            f"({self.method}, {len(self.history)} iterations, stopped: {self.stop_reason}), "
            "with estimated probabilities"
        )


Observer = Callable[[Floats, Floats | None], None]


@takes(*_FURTHER_READINGS)
def decode(
    A: Matrix,
    h: Matrix,
    pi: Proportions | None = None,
    method: str | None = None,
    *,
    alpha: Number | None = None,
    max_iterations: int | None = None,
    tolerance: float | None = None,
    threads: int | None = None,
    callback: Observer | None = None,
    count_error: Number | None = None,
    values: Values | None = None,
    item_pi: Matrix | None = None,
    noise_law: str = "gaussian",
    **options: object,
) -> Decoding:
    """Run one algorithm, by default AMP, on a design and its counts.

    Its probabilities assume a large random design. For your own pools, use `recover`.

    Parameters
    ----------
    A
        The m × n design of 0 and 1: an array, a sparse matrix or a packed design.
    h
        The m × d counts, or the number of positives in each pool. With values, the sums.
    pi
        The proportions. By default they are estimated from the counts. Sums need them.
    method
        "amp", "gamp", "paper", "relaxed-bp", "bp", "convex", or the control "no-onsager".
        If none is named it is "amp", and a design that AMP does not suit is refused.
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
    values
        A number for each category, or a row of them, whose sums the pools report.
    item_pi
        In place of pi, an n × d array with the proportions for each item.
    noise_law
        The law of the noise, such as "uniform", of which "gamp" makes use.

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
    is_named = method is not None
    method = "amp" if method is None else method
    max_iterations = check_options(method, max_iterations)
    threads = None if threads is None else whole(threads, "threads", 1, 1024)
    tolerance = None if tolerance is None else positive(tolerance, "tolerance")
    item_pi = aligned_priors(A, h, item_pi)
    if values is None:
        h, pi = aligned(A, h, pi)
    else:
        h = aligned(A, h, None)[0]
    refuse_others(options, _FURTHER_READINGS)
    # A histogram's results show how many categories it has.
    measurement: Measurement = Histogram(2) if values is None else checked_sums(values, pi=pi)
    design, measurement = as_design(A), applied(measurement, "measurement", options)
    observed = checked_observations(design, h, measurement, count_error_option(count_error))
    priors = None if item_pi is None else checked_item_pi(item_pi, design.n, pi)
    law = checked_law(noise_law)
    check_method(method, measurement, priors is not None)
    if law != "gaussian" and method != "gamp":
        raise InputError(f"the method {method!r} cannot use the law of the noise: use gamp")
    if law != "gaussian" and observed.error is None:
        raise InputError("gamp must be told the size of the noise: give count_error as a number")
    if observed.error is None and method != "amp":
        first = decode_checked(observed, pi, item_pi=priors, threads=threads)
        observed = replace(observed, error=first.count_error)
    return decode_checked(
        observed,
        pi,
        method,
        item_pi=priors,
        law=law,
        alpha=alpha,
        max_iterations=max_iterations,
        tolerance=tolerance,
        threads=threads,
        callback=callback,
        only_if_suited=not is_named,
    )


def decode_checked(
    observed: Observations,
    pi: object = None,
    method: str = "amp",
    *,
    item_pi: Floats | None = None,
    law: str = "gaussian",
    alpha: object = None,
    max_iterations: int | None = None,
    tolerance: float | None = None,
    threads: int | None = None,
    callback: Observer | None = None,
    bands: list[Band] | None = None,
    only_if_suited: bool = False,
) -> Decoding:
    """Do the work of `decode`, on a design and results that are already checked."""
    design, measurement = observed.design, observed.measurement
    overall = pi if item_pi is None else item_pi.mean(axis=0)
    prior = measurement.proportions(overall, observed.h, design, observed.error)
    (m, n), d = design.shape, len(prior)
    bands = bands or recognised_bands(design)
    overlap = sum(items.stop - items.start for _, items in bands) / n
    require_memory(decoding_bytes(m, n, d, overlap), "decoding")
    density, present = _density(design, alpha), prior > 0

    def spread(rows: Floats) -> Floats:
        """Turn a row for each category that occurs into an (n, d) array over all categories."""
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
            given = measurement.given(observed.h, design, Belief(prior, observed.error, law))
            problem = Problem(
                design,
                products,
                given.h,
                prior[present],
                density,
                given.deviation,
                bands,
                show_fields=callback is not None and given.values is None,
                values=given.values,
                item_pi=None if item_pi is None else item_pi.T[present],
                scoring=given.scoring,
            )
            if only_if_suited:
                check_suits_amp(problem)
            limit = max_iterations or MAX_ITERATIONS + ITERATIONS_FOR_A_BAND * (len(bands) - 1)
            tolerance = tolerance or (1e-12 if method == "bp" else 1e-5)
            estimates, history, reason = run(problem, METHODS[method], limit, tolerance, observe)
    labels = np.flatnonzero(present)[estimates.argmax(axis=0)]
    possible = present if item_pi is None else item_pi > 0
    if pi is None and item_pi is None and not present.all():
        # That no pool has shown a category does not rule it out for an item in no pool.
        possible = present | ~design.pooled[:, None]
    probabilities = np.ascontiguousarray(short_of_certain(spread(estimates), possible))
    error = observed.error
    if error is None:
        error = observed.estimated_error(bands, probabilities)
    is_checked = reason == "consistent" and present.sum() > 1
    consistent = bool(is_checked or observed.fits(labels, error, law))
    return Decoding(
        labels, probabilities, consistent, reason, history, method, error, measurement.reported
    )


def _density(design: Design, alpha: object) -> float:
    if alpha is None:
        return float(np.clip(design.sizes.mean() / design.n, 1e-9, 1 - 1e-9))
    density = float(probability(alpha, "alpha"))
    if not 1e-100 <= density < 1:
        raise LimitError("alpha is past the limits of 1e-100 and 1 − 1e-16")
    return density


def short_of_certain(probabilities: Floats, allowed: Booleans) -> Floats:
    """Move probabilities away from 0 and 1, except where `allowed` has ruled categories out."""
    estimates = np.clip(probabilities, np.finfo(float).tiny, 1 - LEAST_DOUBT)
    return np.asarray(np.where(allowed.sum(axis=-1, keepdims=True) > 1, estimates, 1.0) * allowed)


def check_options(
    method: str, max_iterations: int | None = None, coupling: Coupling = UNCOUPLED
) -> int | None:
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if coupling != UNCOUPLED and method in ("paper", "relaxed-bp", "gamp"):
        raise InputError(f"the method {method!r} is for uncoupled designs: use amp")
    return None if max_iterations is None else whole(max_iterations, "max_iterations", 1, 10**6)


def check_method(method: str, measurement: Measurement, has_own_prior: bool) -> None:
    """Refuse an algorithm that was not made for this measurement or prior."""
    if (measurement.values or has_own_prior) and method not in AMP_METHODS:
        raise InputError(
            f"the method {method!r} is for histograms and one true prior: with values, groups or "
            "a wrong prior, use amp"
        )
    if method == "gamp" and measurement.vectors.shape[1] > 1:
        raise InputError("the method 'gamp' is for one sum: give a value for each category")
    if method == "no-onsager" and not measurement.is_a_total:
        raise InputError(f"the control {method!r} is for results that are totals: use amp")


def run(
    problem: Problem,
    algorithm: Algorithm,
    max_iterations: int = MAX_ITERATIONS,
    tolerance: float = 1e-5,
    observe: Callable[[Iterate], None] = lambda iterate: None,
) -> tuple[Floats, tuple[Step, ...], str]:
    """The last (d, n) estimates, the history, and why the algorithm stopped."""
    n = problem.design.n
    last = problem.priors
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
