"""State evolution: X ← f(X)/κ, equation (4), or (f(X) + ΔP)/κ with noisy counts."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.evolution import error_rates as rates
from hqp_verify.evolution.chain import mirrored, received
from hqp_verify.fmap.evaluate import MapValue, float_map, map_proportions, matrix_text
from hqp_verify.model.aliases import CouplingLike, Matrix, Number, Pairs, Proportions
from hqp_verify.model.arrays import Floats
from hqp_verify.model.graphs import (
    Partition,
    components,
    limit_matrix,
    partition_text,
    projector,
    psd_matrix,
)
from hqp_verify.model.labelled import in_order_of
from hqp_verify.model.numbers import error_text, positive, significant, supported_digits, whole
from hqp_verify.model.proportions import matching
from hqp_verify.model.setting import UNCOUPLED, Coupling, setting
from hqp_verify.runtime.memory import require_memory
from hqp_verify.runtime.progress import track
from hqp_verify.runtime.results import Readable

# The relative error allowed for rounding along a coupled chain.
_SAME = 1e-12


@dataclass(frozen=True, repr=False, eq=False)
class Evolution(Readable):
    """A run of SE. `errors[t]` estimates the error of `mse[t]`; `error` that of the limit's.

    With coupling, each iterate holds a matrix for each block, and `mse` is the blocks' mean.
    """

    kappa: float
    trajectory: Floats
    errors: Floats
    converged: bool
    error: float
    method: str
    pi: Floats
    noise: float
    coupling: Coupling
    # The diagonal of each block's f(X_(t−1))/κ, from t = 0. Without noise or coupling, of X_t.
    diagonals: Floats
    # The groups of categories that the last iterate still confuses.
    partition: Partition

    @cached_property
    def block_mse(self) -> Floats:
        """A row for each t, and a column for each block."""
        return np.asarray(np.maximum(self.kappa * self.diagonals.sum(axis=2), 0))

    @cached_property
    def mse(self) -> Floats:
        return np.asarray(self.block_mse.mean(axis=1))

    @property
    def X(self) -> Floats:
        """The last iterate: the limit, if the run converged."""
        last: Floats = self.trajectory[-1]
        return last

    @cached_property
    def _confusion(self) -> tuple[Floats, float]:
        return rates.confusion(self.pi, self.X)

    @property
    def confusion(self) -> Floats:
        """Row r is the law of the most probable label of an item in category r, at `X`."""
        return self._confusion[0]

    @property
    def confusion_error(self) -> float:
        return self._confusion[1] + 4 * self.error

    def error_rates(self, cutoffs: Any = rates.CUTOFFS) -> rates.ErrorRates:
        """For two categories, of which the second is the positive one."""
        return rates.error_rates(self.pi, self.X, cutoffs)

    def __str__(self) -> str:
        steps, mse = len(self.trajectory) - 1, float(self.mse[-1])
        status = f"Converged after {steps} steps. The limit"
        if not self.converged:
            status = f"NOT CONVERGED after {steps} steps. The last iterate"
        trace = "the mean of tr f(X)" if self.X.ndim > 2 else "tr f(X)" if self.noise else "κ·tr X"
        shown = significant(mse, supported_digits(mse, self.error, 10))
        text = (
            f"{status} has MSE = {trace} = {shown}"
            f" (estimated error {error_text(self.error)}),\n"
            f"partition {partition_text(self.partition)} (counting from 1), and "
        )
        if self.X.ndim > 2:
            places = supported_digits(0.5, self.error * self.coupling.length, 3)
            blocks = " ".join(f"{block:.{places}f}" for block in self.block_mse[-1])
            return (
                text + "in each block the MSE\n" + textwrap.indent(textwrap.fill(blocks, 72), "  ")
            )
        errors = (self.error / mse if mse else 0) * np.abs(self.X)
        return text + "X =\n" + matrix_text(self.X, errors, 8)


def state_evolution(
    pi: Proportions,
    kappa: Number,
    start: Matrix | None = None,
    *,
    pairs: Pairs | None = None,
    max_steps: int = 2000,
    tolerance: float = 1e-11,
    noise: Number = 0,
    coupling: CouplingLike | None = None,
) -> Evolution:
    """Predict AMP's error after each iteration, for large n.

    Parameters
    ----------
    pi
        The share of each category, or whole counts in the same ratio.
    kappa
        The number of pools for each item.
    start
        The first X. By default nothing is known.
    pairs
        Start from knowing everything but how to separate these pairs of categories.
    max_steps
        Stop here, converged or not.
    tolerance
        The run has converged when every entry is this near its limit, relatively.
    noise
        Δ. Each count has an error of variance Δ·nα(1 − α).
    coupling
        (ω, Λ). The items form Λ blocks, and a pool draws from ω neighbouring ones.

    Returns
    -------
    Evolution
        `mse` at each step, the limit `X`, and its `partition`.

    Examples
    --------
    >>> run = hqp.state_evolution("1,1", kappa=0.3)
    >>> round(float(run.mse[-1]), 3)
    0.34
    """
    p, rate = map_proportions(pi), positive(kappa, "kappa")
    max_steps = whole(max_steps, "max_steps", 0, 1_000_000)
    tolerance = positive(tolerance, "tolerance")
    measured = setting(noise, coupling=coupling)
    level, chain, d = float(measured.noise), measured.coupling, len(p)
    if chain != UNCOUPLED and start is not None:
        raise InputError("with coupling, SE starts from no information or from pairs, not a matrix")
    floor = level * projector(d) / rate
    # The part of X that comes from f is kept apart, so that a small MSE keeps its digits.
    first = np.tile(_start(p, rate, in_order_of(pi, start), pairs), (chain.length, 1, 1))
    signal = first if start is None else first - floor
    trajectory = [received(signal, floor, chain) if start is None else first]
    diagonals, errors, changes, method = (
        [signal.diagonal(0, 1, 2).copy()],
        [0.0],
        [np.inf],
        "trapezoid",
    )
    remaining, moved, stretch = np.inf, np.inf, 0.0
    for _ in track(range(max_steps), "State evolution"):
        require_memory(len(trajectory) * first.nbytes, "keeping every iterate")
        steps = _map_of_each(p, trajectory[-1])
        last, signal = signal, np.array([step.value for step in steps]) / rate
        trajectory.append(received(signal, floor, chain))
        diagonals.append(signal.diagonal(0, 1, 2).copy())
        method = "sobol" if any(step.method == "sobol" for step in steps) else method
        size, move = np.maximum(np.abs(signal), np.abs(last)).max(axis=0), np.abs(signal - last)
        changes.append(float((move / np.where(size > 0, size, 1.0)).max()))
        # Successive moves measure how the step stretches an error made earlier.
        moved, before = float(move.sum()), moved
        if before > 1e-13 * np.abs(signal).sum():
            stretch = moved / before
        own = [
            step.entry_errors.trace() + _SAME * (chain != UNCOUPLED) * step.value.trace()
            for step in steps
        ]
        errors.append(float(sum(own)) / len(own) + stretch * errors[-1])
        if not signal.any() or changes[-1] < 1e-14:
            remaining = 0.0
        elif len(changes) > 2:
            remaining = changes[-1] / (1 - stretch) if stretch < 1 else np.inf
        if remaining <= tolerance:
            break
    converged, mse = bool(remaining <= tolerance), max(0.0, rate * diagonals[-1].sum(axis=1).mean())
    error = float(errors[-1] + (remaining * mse if converged else 0)) if mse else 0.0
    plain = chain == UNCOUPLED
    return Evolution(
        rate,
        np.array(trajectory)[:, 0] if plain else np.array(trajectory),
        np.array(errors),
        converged,
        error,
        method,
        p,
        level,
        chain,
        np.array(diagonals),
        components(trajectory[-1][0] if plain else signal.sum(axis=0) + floor),
    )


def _map_of_each(pi: Floats, X: Floats) -> list[MapValue]:
    """The chain is symmetric, and away from the waves its blocks are alike."""
    half, values, source = mirrored(len(X)), [float_map(pi, X[0])], X[0]
    for block in X[1 : half.max() + 1]:
        if (np.abs(block - source) <= _SAME / 100 * np.abs(source)).all():
            values.append(values[-1])
        else:
            source = block
            values.append(float_map(pi, block))
    return [values[c] for c in half]


def _start(pi: Floats, kappa: float, start: Any, pairs: Any) -> Floats:
    if start is not None and pairs is not None:
        raise InputError("give either a start matrix or pairs, not both")
    if start is not None:
        return psd_matrix(start, len(pi), "the start matrix")
    if pairs is None:
        return limit_matrix(pi) / kappa
    matched = matching(pairs, len(pi))
    single = [(r,) for r in range(len(pi)) if all(r not in pair for pair in matched)]
    return limit_matrix(pi, [*matched, *single]) / kappa
