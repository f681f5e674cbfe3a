"""One AMP run on a random instance, measured against the truth and against SE."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from hqp_verify.decoding.algorithms.decoder import (
    MAX_ITERATIONS,
    Decoding,
    check_method,
    check_options,
    decode,
)
from hqp_verify.errors import warn
from hqp_verify.model.aliases import Number, Proportions, Seed
from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.bands import block_edges
from hqp_verify.model.instances import Instance, drawn_instance
from hqp_verify.model.keywords import takes
from hqp_verify.model.model import Model, checked_model
from hqp_verify.model.numbers import supported_digits
from hqp_verify.model.options import MODEL_OPTIONS, ModelOptions, names_of
from hqp_verify.model.priors import Groups
from hqp_verify.model.setting import Coupling
from hqp_verify.runtime.results import Readable
from hqp_verify.theory.evolution import error_rates as rates
from hqp_verify.theory.evolution.dynamics import evolve
from hqp_verify.theory.evolution.step import check_model

# With a usual α, an item is in few pools only if n is small, which its user knows.
_USUAL_ALPHA, _FEWEST_POOLS_EACH = 0.1, 15


@dataclass(frozen=True, eq=False)
class Measurements:
    """Order parameters of Section 2.2, indexed by t from 0.

    `noise[t]` is the covariance of z_t − x*, which SE predicts to be X_t. It has one entry
    fewer than the rest, and none for belief propagation, sums or coupling. `block_mse` has a
    column for each block of items. `value_mse` is the squared error of the items' values, which
    for a histogram is `mse` again.
    """

    mse: Floats
    zero_one: Floats
    M: Floats
    Q: Floats
    noise: Floats
    block_mse: Floats
    value_mse: Floats


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Readable, Measurements):
    """The measurements of a run, with its instance, its decoding and SE's prediction."""

    instance: Instance
    decoding: Decoding
    predicted_mse: Floats
    predicted_block_mse: Floats
    predicted_X: Floats
    prediction_error: float
    predicted_value_mse: Floats
    # The model of the prediction.
    model: Model

    @property
    def confusion(self) -> Floats:
        """Row r holds the shares of the labels given to the items of category r."""
        d = len(self.instance.pi)
        cells = np.bincount(self.instance.labels * d + self.decoding.labels, minlength=d * d)
        table: Integers = cells.reshape(d, d)
        return np.asarray(table / np.maximum(table.sum(axis=1, keepdims=True), 1))

    @property
    def predicted_confusion(self) -> Floats:
        return rates.confusion(self.model, self._last_noise)[0]

    def error_rates(self, cutoffs: object = rates.CUTOFFS) -> rates.ErrorRates:
        """As measured, for two categories of which the second is the positive one."""
        levels = rates.checked_cutoffs(cutoffs, self.instance.pi)
        return rates.measured(self.instance.labels, self.decoding.probabilities, levels)

    def predicted_error_rates(self, cutoffs: object = rates.CUTOFFS) -> rates.ErrorRates:
        return rates.error_rates(self.model, self._last_noise, cutoffs)

    @property
    def _last_noise(self) -> Floats:
        """The last estimates come from the fields of the step before."""
        back = 1 if self.decoding.method == "convex" else 2
        return np.asarray(self.predicted_X[max(0, len(self.predicted_X) - back)])

    @property
    def recovered(self) -> bool:
        """Whether every label is the true one."""
        return bool(np.array_equal(self.decoding.labels, self.instance.labels))

    def __str__(self) -> str:
        places = supported_digits(0.5, self.prediction_error, 5)
        lines = [f"{'t':>4}  {'measured MSE':>12}  {'predicted MSE':>13}"]
        for t, (measured, predicted) in enumerate(zip(self.mse, self.predicted_mse, strict=True)):
            lines.append(f"{t:>4}  {measured:>12.5f}  {predicted:>13.{places}f}")
        wrong = int((self.decoding.labels != self.instance.labels).sum())
        outcome = f"Not recovered: {wrong} labels are wrong." if wrong else "Every label recovered."
        lines += [f"{self.decoding}.", outcome]
        if self.decoding.method == "convex":
            lines.append("SE does not describe this baseline: the prediction is where AMP ends.")
        if self.instance.noise and self.instance.noise_law != self.model.setting.law:
            lines.append(
                f"The noise has the law {self.instance.noise_law}, but this method and its "
                "prediction treat it as Gaussian. For one sum, the method gamp uses the law."
            )
        if wrong and len(self.instance.pi) <= rates.SHOWN_CATEGORIES:
            lines.append("The labels given in each true category (row), measured | predicted:")
            error = max(1e-4, self.prediction_error)
            lines.append(rates.confusion_text(error, self.confusion, self.predicted_confusion))
        return "\n".join([str(self.instance), *lines])


def warn_if_sparse(alpha: float, pools: int, coupling: Coupling) -> None:
    """SE takes an item's pools to be so many that their errors add up to a Gaussian."""
    rarer = min(alpha, 1 - alpha)
    each = rarer * pools * coupling.width / coupling.pool_blocks
    if rarer < _USUAL_ALPHA and each < _FEWEST_POOLS_EACH:
        warn(
            f"with α = {alpha:g}, an item {'joins' if alpha < 0.5 else 'misses'} only about "
            f"{each:.2g} pools. State evolution does not apply to so few, "
            "and its prediction may be far off. `design` plans sparse pools"
        )


def predicting(model: Model, method: str) -> Model:
    """The model whose SE this method follows. Refuses what the method or SE cannot do."""
    check_options(method, coupling=model.setting.coupling)
    has_own_prior = model.prior.groups is not None or model.prior.assumed is not None
    check_method(method, model.measurement, has_own_prior)
    if method != "gamp" and model.measurement.is_a_total:
        model = model.with_setting(law="gaussian")
    check_model(model)
    return model


def told(model: Model, instance: Instance) -> dict[str, Any]:
    """What the decoder is told, as keywords of `decode`. Histograms show π by themselves."""
    known: dict[str, Any] = {"count_error": instance.count_error, "noise_law": model.setting.law}
    if model.prior.groups is not None:
        known["item_pi"] = instance.item_pi
    elif not model.is_the_papers:
        known["pi"] = model.prior.assumed or model.prior.pi
    return known | {name: getattr(instance, name) for name in names_of("measurement")}


def measure(
    instance: Instance, start: Floats | None = None, **options: Any
) -> tuple[Decoding, Measurements]:
    """Decode with these options, from the prior `start`. The decoder never sees the truth."""
    n, d = instance.A.n, len(instance.pi)
    truth = np.eye(d)[instance.labels]
    edges = block_edges(n, instance.coupling.length)
    values = None if instance.values is None else np.array(instance.values, float).reshape(d, -1)
    mse, M, Q, noise, blocks, value_mse = [], [], [], [], [], []

    def record(estimates: Floats, z: Floats | None) -> None:
        miss = estimates - truth
        mse.append(np.vdot(miss, miss) / n)
        value_miss = miss if values is None else miss @ (values - values[0])
        value_mse.append(np.vdot(value_miss, value_miss) / n)
        blocks.append(np.add.reduceat(miss**2, edges[:-1]).sum(axis=1) / np.diff(edges))
        M.append(estimates.T @ truth / n)
        Q.append(estimates.T @ estimates / n)
        if z is not None:
            noise.append((z - truth).T @ (z - truth) / n)

    record(np.broadcast_to(instance.pi if start is None else start, (n, d)), None)
    decoding = decode(instance.A, instance.h, callback=record, **options)
    zero_one = 1 - np.trace(M, axis1=1, axis2=2)
    series = mse, zero_one, M, Q, noise, blocks, value_mse
    return decoding, Measurements(*map(np.array, series))


@takes(*MODEL_OPTIONS)
def simulate(
    n: Number,
    pi: Proportions | Groups,
    kappa: Number,
    alpha: Number = 0.5,
    seed: Seed = 0,
    *,
    method: str = "amp",
    max_iterations: int | None = None,
    **options: Unpack[ModelOptions],
) -> Simulation:
    """Draw an instance, decode it, and compare each iteration with state evolution.

    In the paper's model the default method is told neither π nor α, and in others it is told its
    prior. "paper" and "relaxed-bp" are told α and the empirical π, as the paper assumes. Only
    "gamp" is told the law of the noise. The baseline "convex" is set beside where AMP would end.

    Parameters
    ----------
    pi
        The share of each category, or whole counts in the same ratio, or `Groups`.
    seed
        The same seed gives the same result.
    method
        As for `decode`.
    max_iterations
        By default 200, and 20 more for each further band of a coupled design.

    Returns
    -------
    Simulation
        `mse` and `predicted_mse` for each iteration, and whether it `recovered`.

    Examples
    --------
    >>> hqp.simulate(500, "1,1", kappa=0.7).recovered
    True
    """
    drawn = checked_model(pi, **options)
    check_options(method, max_iterations)
    model, instance = predicting(drawn, method), drawn_instance(drawn, n, kappa, alpha, seed)
    warn_if_sparse(instance.alpha, instance.A.shape[0], instance.coupling)
    known = told(model, instance)
    if method in ("paper", "relaxed-bp"):
        known |= {"pi": instance.empirical_pi, "alpha": instance.alpha}
    start = model.prior.belief[0] if instance.item_pi is None else instance.item_pi
    decoding, measured = measure(
        instance, start, method=method, max_iterations=max_iterations, **known
    )
    t = np.arange(len(measured.mse)) * (MAX_ITERATIONS if method == "convex" else 1)
    evolution = evolve(model, instance.kappa, max_steps=int(t[-1]))
    # SE may have reached its limit before AMP stopped.
    t = np.minimum(t, len(evolution.mse) - 1)
    return Simulation(
        **vars(measured),
        instance=instance,
        decoding=decoding,
        predicted_mse=evolution.mse[t],
        predicted_block_mse=evolution.block_mse[t],
        predicted_X=evolution.trajectory[t],
        prediction_error=float(evolution.errors.max()),
        predicted_value_mse=evolution.value_mse[t],
        model=model,
    )
