"""What `state_evolution` returns."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hqp_verify.model.arrays import Floats
from hqp_verify.model.graphs import Partition, partition_text
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import error_text, estimate_text, supported_digits
from hqp_verify.model.setting import Coupling
from hqp_verify.runtime.results import Readable
from hqp_verify.theory.evolution import error_rates as rates
from hqp_verify.theory.fmap.evaluate import matrix_text

if TYPE_CHECKING:
    from hqp_verify.theory.proving.certificates import Certificate
    from hqp_verify.theory.proving.limits import CertifiedLimit


@dataclass(frozen=True, repr=False, eq=False)
class Evolution(Readable):
    """A run of SE. `errors[t]` estimates the error of `mse[t]`; `error` that of the limit's.

    With coupling, each iterate holds a matrix for each block, and `mse` is the blocks' mean. With
    values, X is the covariance of the noise on an item's values, and `value_mse[t]` is their
    squared error. For a histogram that is `mse` again.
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
    # Each category's share of each block's MSE, over κ. In the paper's model, the diagonal of X_t.
    diagonals: Floats
    # The groups of categories that the last iterate still confuses.
    partition: Partition
    value_mse: Floats
    # The error of the last `value_mse`.
    value_error: float
    model: Model
    # Proved bounds on the errors in the limit, if they were asked for.
    limit: CertifiedLimit | None = None

    @property
    def certificate(self) -> Certificate | None:
        return self.limit.certificate if self.limit else None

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
        return rates.confusion(self.model, self.X)

    @property
    def confusion(self) -> Floats:
        """Row r is the law of the most probable label of an item in category r, at `X`."""
        return self._confusion[0]

    @property
    def confusion_error(self) -> float:
        return self._confusion[1] + 4 * self.error

    def error_rates(self, cutoffs: object = rates.CUTOFFS) -> rates.ErrorRates:
        """Predict the error rates of two categories, of which the second is the positive one."""
        return rates.error_rates(self.model, self.X, cutoffs)

    def __str__(self) -> str:
        return f"{self._estimates()}\n{self.limit}" if self.limit else self._estimates()

    def _estimates(self) -> str:
        steps, mse = len(self.trajectory) - 1, float(self.mse[-1])
        status = f"Converged after {steps} steps. The limit"
        if not self.converged:
            status = f"NOT CONVERGED after {steps} steps. The last iterate"
        text = f"{status} has MSE {self._formula()}{_stated(mse, self.error)},\n"
        if self.model.sums:
            text += f"the values' MSE {_stated(float(self.value_mse[-1]), self.value_error)},\n"
        text += f"partition {partition_text(self.partition)} (counting from 1), and "
        if self.X.ndim > 2:
            places = supported_digits(0.5, self.error * self.coupling.length, 3)
            blocks = " ".join(f"{block:.{places}f}" for block in self.block_mse[-1])
            return (
                text + "in each block the MSE\n" + textwrap.indent(textwrap.fill(blocks, 72), "  ")
            )
        if self.model.sums or self.model.prior.assumed:
            return text + "X =\n" + self._noise_text()
        errors = (self.error / mse if mse else 0) * np.abs(self.X)
        return text + "X =\n" + matrix_text(self.X, errors, 8)

    def _formula(self) -> str:
        """How the MSE follows from X, in the paper's model."""
        if not self.model.is_the_papers:
            return ""
        if self.X.ndim > 2:
            return "= the mean of tr f(X) "
        return "= tr f(X) " if self.noise else "= κ·tr X "

    def _noise_text(self) -> str:
        """X where its entries share one absolute error, below which they are shown as 0."""
        error = self.value_error / self.kappa + 1e-14 * self.X.trace()
        shown = np.where(np.abs(self.X) > error, self.X, 0.0)
        return matrix_text(shown, np.full(shown.shape, error), 8)


def _stated(value: float, error: float) -> str:
    text = estimate_text(value, error, 10)
    return text if text.startswith("<") else f"= {text} (estimated error {error_text(error)})"
