"""One AMP run on a random instance, measured against the truth and against SE."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from hqp_verify.algorithms.decoder import MAX_ITERATIONS, Decoding, check_options, decode
from hqp_verify.evolution import error_rates as rates
from hqp_verify.evolution.dynamics import state_evolution
from hqp_verify.fmap.evaluate import map_proportions
from hqp_verify.model.aliases import CouplingLike, Number, Proportions, Seed
from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.bands import block_edges
from hqp_verify.model.instances import Instance, random_instance
from hqp_verify.model.numbers import supported_digits
from hqp_verify.model.setting import as_coupling
from hqp_verify.runtime.results import Readable


@dataclass(frozen=True, eq=False)
class Measurements:
    """Order parameters of Section 2.2, indexed by t from 0.

    `noise[t]` is the covariance of z_t − x*, which SE predicts to be X_t. It has one entry
    fewer than the rest, and none for belief propagation or coupled designs. `block_mse` has a
    column for each block of items.
    """

    mse: Floats
    zero_one: Floats
    M: Floats
    Q: Floats
    noise: Floats
    block_mse: Floats


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Readable, Measurements):
    """The measurements of a run, with its instance, its decoding and SE's prediction."""

    instance: Instance
    decoding: Decoding
    predicted_mse: Floats
    predicted_block_mse: Floats
    predicted_X: Floats
    prediction_error: float

    @property
    def confusion(self) -> Floats:
        """Row r holds the shares of the labels given to the items of category r."""
        d = len(self.instance.pi)
        cells = np.bincount(self.instance.labels * d + self.decoding.labels, minlength=d * d)
        table: Integers = cells.reshape(d, d)
        return np.asarray(table / np.maximum(table.sum(axis=1, keepdims=True), 1))

    @property
    def predicted_confusion(self) -> Floats:
        return rates.confusion(self.instance.pi, self._last_noise)[0]

    def error_rates(self, cutoffs: Any = rates.CUTOFFS) -> rates.ErrorRates:
        """As measured, for two categories of which the second is the positive one."""
        levels = rates.checked_cutoffs(cutoffs, self.instance.pi)
        positive = self.instance.labels == 1
        called = self.decoding.probabilities[:, 1] > levels[:, None]
        false_positive = (called & ~positive).sum(axis=1) / max(1, (~positive).sum())
        return rates.ErrorRates(
            levels, false_positive, (~called & positive).sum(axis=1) / max(1, positive.sum())
        )

    def predicted_error_rates(self, cutoffs: Any = rates.CUTOFFS) -> rates.ErrorRates:
        return rates.error_rates(self.instance.pi, self._last_noise, cutoffs)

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
        if wrong and len(self.instance.pi) <= rates.SHOWN_CATEGORIES:
            lines.append("The labels given in each true category (row), measured | predicted:")
            error = max(1e-4, self.prediction_error)
            lines.append(rates.confusion_text(error, self.confusion, self.predicted_confusion))
        return "\n".join([str(self.instance), *lines])


def measure(instance: Instance, **options: Any) -> tuple[Decoding, Measurements]:
    """Decode with these options. The truth stays on this side of the callback."""
    n, d = instance.A.n, len(instance.pi)
    truth = np.eye(d)[instance.labels]
    edges = block_edges(n, instance.coupling.length)
    mse, M, Q, noise, blocks = [], [], [], [], []

    def record(estimates: Floats, z: Floats | None) -> None:
        miss = estimates - truth
        mse.append(np.vdot(miss, miss) / n)
        blocks.append(np.add.reduceat(miss**2, edges[:-1]).sum(axis=1) / np.diff(edges))
        M.append(estimates.T @ truth / n)
        Q.append(estimates.T @ estimates / n)
        if z is not None:
            noise.append((z - truth).T @ (z - truth) / n)

    record(np.tile(instance.pi, (n, 1)), None)
    decoding = decode(instance.A, instance.h, callback=record, **options)
    zero_one = 1 - np.trace(M, axis1=1, axis2=2)
    return decoding, Measurements(
        np.array(mse), zero_one, np.array(M), np.array(Q), np.array(noise), np.array(blocks)
    )


def simulate(
    n: Number,
    pi: Proportions,
    kappa: Number,
    alpha: Number = 0.5,
    seed: Seed = 0,
    *,
    method: str = "amp",
    max_iterations: int | None = None,
    noise: Number = 0,
    noise_law: str = "gaussian",
    coupling: CouplingLike | None = None,
) -> Simulation:
    """Draw an instance, decode it, and compare each iteration with state evolution.

    The default method is told neither π nor α. "paper" and "relaxed-bp" are told α and the
    empirical π, as the paper assumes. The baseline "convex" is set beside where AMP would end.

    Parameters
    ----------
    n
        The number of items.
    pi
        The share of each category, or whole counts in the same ratio.
    kappa
        The number of pools for each item.
    alpha
        The chance that an item joins a pool.
    seed
        The same seed gives the same result.
    method
        As for `decode`.
    max_iterations
        By default 200, and 20 more for each further band of a coupled design.
    noise
        Δ. Each count has an error of variance Δ·nα(1 − α).
    noise_law
        "gaussian" or "uniform".
    coupling
        (ω, Λ). The items form Λ blocks, and a pool draws from ω neighbouring ones.

    Returns
    -------
    Simulation
        `mse` and `predicted_mse` for each iteration, and whether it `recovered`.

    Examples
    --------
    >>> hqp.simulate(500, "1,1", kappa=0.7).recovered
    True
    """
    map_proportions(pi)
    check_options(method, max_iterations, as_coupling(coupling))
    instance = random_instance(
        n, pi, kappa, alpha, seed, noise=noise, noise_law=noise_law, coupling=coupling
    )
    known: dict[str, Any] = {"count_error": instance.count_error}
    if method in ("paper", "relaxed-bp"):
        known |= {"pi": instance.empirical_pi, "alpha": instance.alpha}
    decoding, measured = measure(instance, method=method, max_iterations=max_iterations, **known)
    t = np.arange(len(measured.mse)) * (MAX_ITERATIONS if method == "convex" else 1)
    evolution = state_evolution(pi, instance.kappa, max_steps=t[-1], noise=noise, coupling=coupling)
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
    )
