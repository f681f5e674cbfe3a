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
_COUNTS = names_of("measurement", "setting")
_MODEL = (*PROPORTIONS, "groups", *MODEL_OPTIONS)
_LIMIT = (*_MODEL, "kappa")
_ITERATE = (*_LIMIT, "step", "pairs")
_NOISY = (*PROPORTIONS, "noise")


@dataclass(frozen=True)
class Quantity:
    """Something that we can `enclose`, with the `inputs` that it takes.

    `symbol` and `latex` head its column in a table, in words that `validate` reads back. `check`
    refuses at once what could not be computed. A quantity of the kind "run" describes where AMP
    ends at one κ. Every run records its accuracy and success, and `measure` gives any other figure.
    """

    kind: Literal["threshold", "landmark", "run", "information"]
    inputs: tuple[str, ...]
    title: str
    symbol: str
    latex: str
    enclose: Enclose
    check: Callable[[Question], None] | None = None
    measure: Measure | None = None
    is_a_chance: bool = False

    def __post_init__(self) -> None:
        if "noise" in self.inputs:
            object.__setattr__(self, "inputs", (*self.inputs, "sigma"))


def _threshold(
    title: str, inputs: tuple[str, ...], subscript: str, enclose: Enclose = of_thresholds.threshold
) -> Quantity:
    latex = rf"$\kappa^*_{{\mathrm{{{subscript}}}}}$"
    check = None if "pairs" in inputs else of_thresholds.check
    return Quantity("threshold", inputs, title, f"κ*_{subscript}", latex, enclose, check)


def _landmark(
    title: str,
    inputs: tuple[str, ...],
    symbol: str,
    latex: str = "",
    enclose: Enclose = of_thresholds.landmark,
) -> Quantity:
    return Quantity("landmark", inputs, title, symbol, latex, enclose, of_thresholds.check)


def _run(
    title: str,
    inputs: tuple[str, ...],
    symbol: str,
    enclose: Enclose,
    measure: Measure | None = None,
) -> Quantity:
    is_a_chance = "MSE" not in symbol
    return Quantity("run", inputs, title, symbol, "", enclose, of_runs.check, measure, is_a_chance)


def _gamma(title: str, subscript: str, formula: Callable[[Shares], float]) -> Quantity:
    def enclose(question: Question, digits: int, prove: bool) -> Iterator[Enclosure]:
        gamma = formula(question.model.prior.pi)
        yield around(gamma, gamma * ROUNDING)

    latex = rf"$\gamma_{{\mathrm{{{subscript}}}}}$"
    return Quantity("information", PROPORTIONS, title, f"γ_{subscript}", latex, enclose)


QUANTITIES = {
    "binary": _threshold("The threshold of AMP", ("p", "pi", *_COUNTS), "binary"),
    "sym": _threshold("The threshold of AMP", (*PROPORTIONS, *_COUNTS), "sym"),
    "matching": _threshold(
        "The threshold of a matching", (*PROPORTIONS, "pairs"), "rs", of_thresholds.matching
    ),
    "general": _threshold("The threshold of AMP", _MODEL, "AMP"),
    "sufficient": _threshold(
        "The paper's sufficient threshold", PROPORTIONS, "suff", of_thresholds.sufficient
    ),
    "load": Quantity(
        "threshold",
        _MODEL,
        "The most items for each pool with which AMP succeeds",
        "load 1/κ*",
        r"load $1/\kappa^*$",
        of_thresholds.load,
        of_thresholds.check,
    ),
    "mse": _run("The MSE by state evolution", _ITERATE, "MSE", of_runs.mse, of_runs.measured_mse),
    "kappa_optimal": _landmark(
        "Where the best estimator jumps, by the replica method",
        (*_NOISY, "groups", "values"),
        "κ_opt",
        r"$\kappa_{\mathrm{opt}}$",
    ),
    "kappa_stable": _landmark(
        "Where the good fixed point appears",
        (*_NOISY, "groups", "values"),
        "κ_stable",
        r"$\kappa_{\mathrm{stable}}$",
    ),
    "critical_noise": _landmark(
        "The critical noise",
        (*PROPORTIONS, "values"),
        "Δ_c",
        r"$\Delta_c$",
        of_thresholds.critical_noise,
    ),
    "mse_below": _landmark("The MSE just below the jump", _NOISY, "MSE below"),
    "mse_above": _landmark("The MSE just above the jump", _NOISY, "MSE above"),
    "value_mse": _run(
        "The squared error of the values",
        _ITERATE,
        "value MSE",
        of_runs.value_mse,
        of_runs.measured_value_mse,
    ),
    "accuracy": _run("The share of labels that are right", _LIMIT, "accuracy", of_runs.accuracy),
    "correlation": _run(
        "The correlation with the truth, tr M",
        # It is 1 − MSE only for a decoder that has the true prior.
        tuple(name for name in _ITERATE if name not in names_of("prior")),
        "correlation",
        of_runs.correlation,
        of_runs.measured_correlation,
    ),
    "false_positive": _run(
        "The share of negatives called positive",
        (*_LIMIT, "cutoff"),
        "false-positive rate",
        of_runs.error_rate,
        partial(of_runs.measured_rate, "false_positive"),
    ),
    "false_negative": _run(
        "The share of positives called negative",
        (*_LIMIT, "cutoff"),
        "false-negative rate",
        of_runs.error_rate,
        partial(of_runs.measured_rate, "false_negative"),
    ),
    "success": _run("The share of runs with every label right", _LIMIT, "success", of_runs.success),
    "gamma_low": _gamma("The constant below which no decoder succeeds", "low", gamma_low),
    "gamma_optimal": _gamma(
        "The constant of the fewest pools for any decoder", "opt", gamma_optimal
    ),
}
