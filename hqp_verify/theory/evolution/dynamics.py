"""`state_evolution`: repeat the step of `step.py` until it settles, and track its error."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Unpack

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.model.aliases import Matrix, Number, Pairs, Proportions
from hqp_verify.model.arrays import Floats
from hqp_verify.model.graphs import limit_matrix, psd_matrix
from hqp_verify.model.keywords import takes
from hqp_verify.model.labelled import in_order_of
from hqp_verify.model.model import Model, checked_model
from hqp_verify.model.numbers import exact, flag, positive, whole
from hqp_verify.model.options import MODEL_OPTIONS, ModelOptions
from hqp_verify.model.priors import Groups, labelled
from hqp_verify.model.proportions import matching
from hqp_verify.model.setting import UNCOUPLED
from hqp_verify.runtime.memory import require_memory
from hqp_verify.runtime.progress import track
from hqp_verify.theory.evolution.chain import mirrored
from hqp_verify.theory.evolution.reading_curve import noise_at, reading_curve
from hqp_verify.theory.evolution.result import Evolution
from hqp_verify.theory.evolution.step import EvolutionStep
from hqp_verify.theory.fmap.corners import Corners
from hqp_verify.theory.fmap.look import Look
from hqp_verify.theory.fmap.points import DECODED_ERROR

# The relative error allowed for rounding along a coupled chain.
_SAME = 1e-12
# Entries of f underflow to 0 below this.
_UNDERFLOW = 1e-300
MAX_STEPS, TOLERANCE = 2000, 1e-11
_CERTIFIED_DIGITS = 10


@takes(*MODEL_OPTIONS)
def state_evolution(
    pi: Proportions | Groups,
    kappa: Number,
    start: Matrix | None = None,
    *,
    pairs: Pairs | None = None,
    max_steps: int = MAX_STEPS,
    tolerance: float = TOLERANCE,
    certify: bool = False,
    **options: Unpack[ModelOptions],
) -> Evolution:
    """Predict AMP's error after each iteration, for large n.

    Parameters
    ----------
    pi
        The share of each category, or whole counts in the same ratio, or `Groups`.
    start
        The first X. By default nothing is known.
    pairs
        Start from knowing everything but how to separate these pairs of categories.
    max_steps
        Stop here, converged or not.
    tolerance
        The run has converged when every entry is this near its limit, relatively.
    certify
        Also prove bounds on the errors in the limit, from the uninformative start. This takes two
        categories, equal ones or one sum, with Gaussian noise or none.

    Returns
    -------
    Evolution
        `mse` at each step, the limit `X`, and its `partition`. With `certify`, the proved
        bounds are in `limit`, and their proof in `certificate`.

    Examples
    --------
    >>> run = hqp.state_evolution("1,1", kappa=0.3)
    >>> round(float(run.mse[-1]), 3)
    0.34
    >>> run = hqp.state_evolution("49,42,9", kappa=0.5, values=[0, 1, 2])
    >>> round(float(run.value_mse[-1]), 4)
    0.1887
    >>> low, high = hqp.state_evolution("1,1", kappa=0.3, certify=True).limit.mse[:2]
    >>> 0.340 < low < high < 0.341
    True
    """
    model = checked_model(pi, **options)
    positive(kappa, "kappa")
    limit = None
    if flag(certify, "certify"):
        from hqp_verify.theory.proving.limits import certified_limit

        if start is not None or pairs is not None:
            raise InputError("only the limit from the uninformative start can be certified")
        limit = certified_limit(model, exact(kappa, "kappa"), _CERTIFIED_DIGITS)
    run = evolve(
        model,
        positive(kappa, "kappa"),
        whole(max_steps, "max_steps", 0, 1_000_000),
        positive(tolerance, "tolerance"),
        in_order_of(labelled(pi), start),
        pairs,
    )
    return replace(run, limit=limit)


def evolve(
    model: Model,
    kappa: float,
    max_steps: int = MAX_STEPS,
    tolerance: float = TOLERANCE,
    start: object = None,
    pairs: object = None,
) -> Evolution:
    """Run SE on a model that is already checked."""
    step, coupling = EvolutionStep(model), model.setting.coupling
    posterior = step.posterior
    first, X = _start(step, kappa, start, pairs)
    # The part of X that comes from f is kept apart, so that a small MSE keeps its digits.
    signal = np.tile(first.covariance / kappa, (coupling.length, 1, 1))
    trajectory = [step.noise_after(signal, kappa) if X is None else X[None]]
    totals = [signal.sum(axis=0)]
    diagonals = [np.tile(first.by_category / kappa, (coupling.length, 1))]
    # The errors of the MSE and of the values' MSE.
    errors, method = [np.zeros(2)], "trapezoid"
    remaining, moved, stretch = np.inf, np.inf, 0.0
    for t in track(range(max_steps), "State evolution"):
        require_memory(len(trajectory) * signal.nbytes, "keeping every iterate")
        looks = _look_at_each(step, trajectory[-1])
        last, signal = signal, np.array([look.covariance for look in looks]) / kappa
        totals.append(signal.sum(axis=0))
        if step.channel and not signal.any():
            trajectory.append(_past_underflow(step, trajectory[-1], kappa))
        else:
            trajectory.append(step.noise_after(signal, kappa))
        by_category = np.array([look.by_category for look in looks])
        diagonals.append(by_category / kappa)
        method = "sobol" if any(look.method == "sobol" for look in looks) else method
        size = np.maximum(posterior.sizes(signal), posterior.sizes(last)).max(axis=0)
        move = np.abs(signal - last)
        change = float((move / np.where(size > 0, size, 1.0)).max())
        # Successive moves measure how the step stretches an error made earlier.
        moved, before = float(move.sum()), moved
        if before > 1e-13 * np.abs(signal).sum():
            stretch = moved / before
        errors.append(_own_errors(looks, by_category) + stretch * errors[-1])
        errors[-1] += _channel_errors(step, kappa * last[0], trajectory[-2][0], looks[0])
        # With noise, an error of 0 is no fixed point: the next X is the noise alone.
        if not trajectory[-1].any() or (change < 1e-14 and (t or X is None)):
            remaining = 0.0
        elif t:
            remaining = change / (1 - stretch) if stretch < 1 else np.inf
        if remaining <= tolerance:
            break
    converged = bool(remaining <= tolerance)
    mse = np.maximum(kappa * np.array(diagonals).sum(axis=2), 0).mean(axis=1)
    traces = np.trace(posterior.outward(np.array(totals)), axis1=1, axis2=2)
    value_mse = np.maximum(kappa * traces, 0) / coupling.length
    final = errors[-1] + (remaining if converged else 0) * np.array([mse[-1], value_mse[-1]])
    if not mse[-1]:
        final = _error_of_zero(step, trajectory[-1])
    iterates, plain = posterior.outward(np.array(trajectory)), coupling == UNCOUPLED
    return Evolution(
        kappa,
        iterates[:, 0] if plain else iterates,
        np.array(errors)[:, 0],
        converged,
        float(final[0]),
        method,
        np.array(model.prior.pi, float),
        float(model.setting.noise),
        coupling,
        np.array(diagonals),
        posterior.partition(trajectory[-1][0] if plain else totals[-1] + step.floor),
        value_mse,
        float(final[1]),
        model,
    )


def _look_at_each(step: EvolutionStep, X: Floats) -> list[Look]:
    """Look at each block. The chain is symmetric, and away from the waves its blocks are alike."""
    if len(X) == 1:
        return [step.posterior.look(X[0])]
    half, looks, source = mirrored(len(X)), [step.posterior.look(X[0])], X[0]
    for block in X[1 : half.max() + 1]:
        if (np.abs(block - source) <= _SAME / 100 * np.abs(source)).all():
            looks.append(looks[-1])
        else:
            source = block
            looks.append(step.posterior.look(block))
    return [looks[c] for c in half]


def _own_errors(looks: list[Look], by_category: Floats) -> Floats:
    """The errors that one step adds to the MSE and to the values' MSE."""
    rounding = _SAME * by_category.sum() if len(looks) > 1 else 0.0
    of_mse = sum(look.mse_error for look in looks) + rounding
    of_values = sum(look.value_error for look in looks) + rounding
    return np.array([of_mse / len(looks), of_values / len(looks)])


def _past_underflow(step: EvolutionStep, X: Floats, kappa: float) -> Floats:
    """Where SE goes once a channel's error is too small for a float. That need not be to 0."""
    if not step.points.guess().by_category.any() or not X.any():
        return step.noise_after(np.zeros_like(X), kappa)
    curve = reading_curve(step.model)
    place = curve.limit(kappa, -math.log(X.item()))
    # If the error grows again, plain steps take over as soon as it shows.
    return noise_at(max(place, curve.last_visible - 1e-9))[None]


def _channel_errors(step: EvolutionStep, before: Floats, X: Floats, look: Look) -> Floats:
    """What a channel's error adds to the two MSEs, which fall about as exp(−distance/8).

    The channel made X from the error `before`.
    """
    if step.channel is None or not look.by_category.any():
        return np.zeros(2)
    log_V = math.log(max(step.points.outward(before).item(), _UNDERFLOW))
    share = math.expm1(step.channel.error_at(log_V) * (1 + step.points.nearest(X) / 8))
    of_values = step.points.outward(look.covariance).trace()
    return np.array([share * look.by_category.sum(), share * of_values])


def _error_of_zero(step: EvolutionStep, X: Floats) -> Floats:
    """An MSE of 0 is exact only if no noise is left. Otherwise it is too small to compute."""
    if not X.any() or not step.posterior.guess().by_category.any():
        return np.zeros(2)
    if isinstance(step.posterior, Corners):
        return np.full(2, _UNDERFLOW)
    return np.array([DECODED_ERROR, DECODED_ERROR * step.points.diameter**2])


def _start(
    step: EvolutionStep, kappa: float, start: object, pairs: object
) -> tuple[Look, Floats | None]:
    """The errors at t = 0, and the first X if it was given."""
    model, posterior = step.model, step.posterior
    if start is not None and pairs is not None:
        raise InputError("give either a start matrix or pairs, not both")
    if pairs is not None:
        if not model.is_the_papers:
            raise InputError("pairs are for the paper's model: no values, groups or wrong prior")
        matched = matching(pairs, model.d)
        single = [(r,) for r in range(model.d) if all(r not in pair for pair in matched)]
        limit = limit_matrix(model.prior.pi, [*matched, *single])
        return Look(limit, limit.diagonal()), None
    if start is None:
        return posterior.guess(), None
    if model.setting.coupling != UNCOUPLED:
        raise InputError("with coupling, SE starts from no information or from pairs, not a matrix")
    size = model.measurement.vectors.shape[1]
    X = posterior.inward(psd_matrix(start, size, "the start matrix"))
    if not model.is_the_papers:
        # In general X does not determine the errors that led to it.
        return posterior.guess(), X
    covariance = kappa * X - step.floor
    return Look(covariance, covariance.diagonal()), X
