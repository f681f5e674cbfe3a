"""The one list of quantities, each with its inputs, its heading, and the functions that find it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

from hqp_verify.model.arrays import Floats
from hqp_verify.model.instances import Instance
from hqp_verify.model.options import MODEL_OPTIONS, names_of
from hqp_verify.model.priors import Shares
from hqp_verify.model.proportions import gamma_low, gamma_optimal
from hqp_verify.theory.quantities import of_runs, of_thresholds
from hqp_verify.theory.quantities.enclosures import ROUNDING, Enclosure, Question, around

# Narrower and narrower intervals, for a value of so many digits, with proofs if they are wanted.
Enclose = Callable[[Question, int, bool], Iterator[Enclosure]]
# The figure of a finished run, from its instance, its probabilities and a cutoff.
Measure = Callable[[Instance, Floats, float], float]

PROPORTIONS = "p", "d", "pi"
_SHARES = "pi", "p", "d"
_COUNTS = names_of("measurement", "setting")
_MODEL = (*_SHARES, "groups", *MODEL_OPTIONS)
_LIMIT = (*_MODEL, "kappa")
_ITERATE = (*_LIMIT, "step", "pairs")
_NOISY = (*_SHARES, "noise")
_READINGS = (*_NOISY, "groups", "values", "levels", "noise_law")
Unit = Literal["kappa", "load", "noise", "mse", "value_mse", "chance", "gamma", "any"]


@dataclass(frozen=True)
class Quantity:
    """Something that we can `enclose`, with the `inputs` that it takes.

    The first input is its natural way to give proportions: with p it is for two categories, and
    with d for equal ones. `symbol` and `latex` head its column in a table, in words that `validate`
    reads back. `check` refuses at once what could not be computed. A quantity of the kind "run"
    describes where AMP ends at one κ. Every run records its accuracy and success, and `measure`
    gives any other figure. SE cannot predict a share of runs, and gives its `stand_in` instead.
    What `is_provable` can be certified for some models.
    """

    kind: Literal["threshold", "landmark", "run", "information", "formula"]
    unit: Unit
    inputs: tuple[str, ...]
    title: str
    symbol: str
    enclose: Enclose
    latex: str = ""
    check: Callable[[Question], None] | None = None
    measure: Measure | None = None
    stand_in: str = ""
    is_provable: bool = False

    def __post_init__(self) -> None:
        if "noise" in self.inputs:
            object.__setattr__(self, "inputs", (*self.inputs, "sigma"))

    @property
    def is_amps_threshold(self) -> bool:
        return self.enclose is of_thresholds.threshold


def _threshold(
    title: str, inputs: tuple[str, ...], subscript: str, enclose: Enclose = of_thresholds.threshold
) -> Quantity:
    latex = rf"$\kappa^*_{{\mathrm{{{subscript}}}}}$"
    check = None if "pairs" in inputs else of_thresholds.check
    symbol = f"κ*_{subscript}"
    return Quantity(
        "threshold", "kappa", inputs, title, symbol, enclose, latex, check, is_provable=True
    )


_landmark = partial(Quantity, "landmark", enclose=of_thresholds.landmark, check=of_thresholds.check)
_side = partial(
    _landmark, "mse", _READINGS, enclose=of_thresholds.side, check=of_thresholds.check_side
)
_run = partial(Quantity, "run", check=of_runs.check)


def _gamma(title: str, subscript: str, formula: Callable[[Shares], float]) -> Quantity:
    def enclose(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
        gamma = formula(question.model.prior.pi)
        yield around(gamma, gamma * ROUNDING)

    latex = rf"$\gamma_{{\mathrm{{{subscript}}}}}$"
    return Quantity("information", "gamma", _SHARES, title, f"γ_{subscript}", enclose, latex)


QUANTITIES = {
    "binary": _threshold("The threshold of AMP", ("p", "pi", *_COUNTS), "binary"),
    "sym": _threshold("The threshold of AMP", ("d", "pi", "p", *_COUNTS), "sym"),
    "matching": _threshold(
        "The threshold of a matching", (*_SHARES, "pairs"), "rs", of_thresholds.matching
    ),
    "general": _threshold("The threshold of AMP", _MODEL, "AMP"),
    "sufficient": _threshold(
        "The paper's sufficient threshold", _SHARES, "suff", of_thresholds.sufficient
    ),
    "load": Quantity(
        "threshold",
        "load",
        _MODEL,
        "The most items for each pool with which AMP succeeds",
        "load 1/κ*",
        of_thresholds.load,
        r"load $1/\kappa^*$",
        of_thresholds.check,
        is_provable=True,
    ),
    "mse": _run(
        "mse",
        _ITERATE,
        "The MSE by state evolution",
        "MSE",
        of_runs.mse,
        measure=of_runs.measured_mse,
        is_provable=True,
    ),
    "kappa_optimal": _landmark(
        "kappa",
        _READINGS,
        "Where the best estimator jumps, by the replica method",
        "κ_opt",
        latex=r"$\kappa_{\mathrm{opt}}$",
    ),
    "kappa_stable": _landmark(
        "kappa",
        _READINGS,
        "Where the good fixed point appears",
        "κ_stable",
        latex=r"$\kappa_{\mathrm{stable}}$",
    ),
    "critical_noise": _landmark(
        "noise",
        (*_SHARES, "values"),
        "The critical noise",
        "Δ_c",
        latex=r"$\Delta_c$",
        enclose=of_thresholds.critical_noise,
    ),
    "mse_below": _side("The MSE just below the jump", "MSE below"),
    "mse_above": _side("The MSE just above the jump", "MSE above"),
    "value_mse": _run(
        "value_mse",
        _ITERATE,
        "The squared error of the values",
        "value MSE",
        of_runs.value_mse,
        measure=of_runs.measured_value_mse,
        is_provable=True,
    ),
    "accuracy": _run(
        "chance", _LIMIT, "The share of labels that are right", "accuracy", of_runs.accuracy
    ),
    "correlation": _run(
        "chance",
        # It is 1 − MSE only for a decoder that has the true prior.
        tuple(name for name in _ITERATE if name not in names_of("prior")),
        "The correlation with the truth, tr M",
        "correlation",
        of_runs.correlation,
        measure=of_runs.measured_correlation,
        is_provable=True,
    ),
    "false_positive": _run(
        "chance",
        (*_LIMIT, "cutoff"),
        "The share of negatives called positive",
        "false-positive rate",
        of_runs.error_rate,
        measure=partial(of_runs.measured_rate, "false_positive"),
    ),
    "false_negative": _run(
        "chance",
        (*_LIMIT, "cutoff"),
        "The share of positives called negative",
        "false-negative rate",
        of_runs.error_rate,
        measure=partial(of_runs.measured_rate, "false_negative"),
    ),
    "success": _run(
        "chance",
        _LIMIT,
        "The share of runs with every label right",
        "success",
        of_runs.success,
        stand_in="accuracy",
    ),
    "gamma_low": _gamma("The constant below which no decoder succeeds", "low", gamma_low),
    "gamma_optimal": _gamma(
        "The constant of the fewest pools for any decoder", "opt", gamma_optimal
    ),
}
