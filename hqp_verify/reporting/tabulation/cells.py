"""The cells of a grid, each with its prediction and any measurement."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hqp_verify.checking.statements.values import described, is_a_formula
from hqp_verify.model.measurements.noise import GAUSSIAN
from hqp_verify.model.options import OPTIONS, Option


@dataclass(frozen=True)
class PrintedJump:
    """A κ at which the MSE jumps, and the MSE on each side, with only their supported digits."""

    kappa: str
    mse_below: str
    mse_above: str

    def __str__(self) -> str:
        return f"{self.kappa}: {self.mse_below} → {self.mse_above}"


@dataclass(frozen=True)
class Prediction:
    """A computed value. `text` has only supported digits, and the truth is within `error` of it.

    If there is no value, `failure` gives the reason in full, and `text` gives it in brief. With
    levels or a known law, a threshold lists all its `jumps`, the largest κ first.
    """

    text: str
    value: float = math.nan
    error: float = math.nan
    certified: bool = False
    failure: str | None = None
    jumps: tuple[PrintedJump, ...] = ()

    @property
    def status(self) -> str:
        if self.failure:
            return "missing"
        return "certified" if self.certified else "estimate"


@dataclass(frozen=True)
class MeanOfRuns:
    """The `mean` over some runs, with their `sd`. For success it has a 95 % `interval` instead."""

    text: str
    mean: float = math.nan
    sd: float = math.nan
    interval: tuple[float, float] | None = None
    failure: str | None = None


@dataclass(frozen=True)
class TableValue:
    """One point of the grid. For success, the prediction is that of the accuracy."""

    inputs: dict[str, str]
    predicted: Prediction
    measured: MeanOfRuns | None = None

    @property
    def failure(self) -> str | None:
        return self.predicted.failure or (self.measured.failure if self.measured else None)

    @property
    def has_no_jump(self) -> bool:
        """Whether its value is missing because it does not exist, which is an answer."""
        return self.predicted.text == NO_JUMP


NO_JUMP, NOT_DEFINED, PAST_A_LIMIT = "n/a (no jump)", "n/a (not defined)", "n/a (past a limit)"
FURTHER_AXES = "quantity", "method"


@dataclass(frozen=True)
class Runs:
    """How the measurements were made: `count` runs for each point of the grid."""

    count: int
    method: str
    seed: int


@dataclass(frozen=True, repr=False, eq=False)
class FilledGrid:
    """The cells of a grid, with the values of each of its `axes` as text."""

    quantity: str
    axes: dict[str, list[str]]
    cells: tuple[TableValue, ...]
    runs: Runs | None = None

    @property
    def quantities(self) -> list[str]:
        return self.axes.get("quantity", [self.quantity])

    @property
    def inputs(self) -> dict[str, list[str]]:
        """The axes that are inputs of the model or of its runs, or the variables of formulas."""
        return {name: texts for name, texts in self.axes.items() if name not in FURTHER_AXES}

    @property
    def options(self) -> dict[str, Option]:
        """The row of the table of options for each input. A variable is headed as it is written."""
        if is_a_formula(self.quantity):
            return {name: Option(name, "question", "number", "", "") for name in self.inputs}
        return {name: OPTIONS[name] for name in self.inputs}

    @property
    def decoders(self) -> dict[str, list[str]]:
        """The decoders that share each prediction, by the words that set it apart."""
        shared: dict[str, list[str]] = {}
        for method in self.runs.method.split(",") if self.runs else ():
            is_untold = has_a_law(self.axes) and method != "gamp"
            shared.setdefault("with the law unknown" if is_untold else "", []).append(method)
        return shared


def predicted_for(quantity: str) -> str:
    """The quantity that is computed for this one. SE predicts no chance of success."""
    return described(quantity).stand_in or quantity


def has_a_law(axes: Mapping[str, Iterable[str]]) -> bool:
    """Whether some noise of a grid is not Gaussian."""
    return any(law != GAUSSIAN for law in axes.get("noise_law", ()))


def as_decoded(point: Mapping[str, Any]) -> dict[str, Any]:
    """The inputs whose SE a point's decoder follows. Only GAMP is told the law of the noise."""
    is_told = point.get("method", "gamp") == "gamp"
    return {name: value for name, value in point.items() if is_told or name != "noise_law"}
