"""The one table of methods: which solves a problem, what it can do, and what it refuses."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from hqp_verify.errors import InputError, LimitError, warn
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import flag, whole
from hqp_verify.model.proportions import MAX_CATEGORIES
from hqp_verify.model.setting import UNCOUPLED
from hqp_verify.theory.thresholds.coupled import chains
from hqp_verify.theory.thresholds.curves import exact, noisy
from hqp_verify.theory.thresholds.jump_results import NoisyJumps
from hqp_verify.theory.thresholds.landscape.landmarks import landmarks
from hqp_verify.theory.thresholds.matrices import cascade
from hqp_verify.theory.thresholds.matrices.noisy import jumps
from hqp_verify.theory.thresholds.points import jumps as any_model
from hqp_verify.theory.thresholds.points import one_sum, readings
from hqp_verify.theory.thresholds.problem import Accuracy, Case, ThresholdProblem
from hqp_verify.theory.thresholds.results import ThresholdResult


@dataclass(frozen=True)
class Method:
    """A solver, with the problems that it takes and its limits. The first that fits is used.

    More than its `digits` are refused, but a `lenient` one gives what it has, and warns.
    `least_noise` is for a histogram; for sums it is a share of the values' squared diameter.
    """

    cases: tuple[Case, ...]
    counts: str
    solver: Callable[[ThresholdProblem, Accuracy], ThresholdResult]
    digits: int
    certified_digits: int = 0
    hermite_digits: int = 0
    lenient: bool = False
    categories: int = MAX_CATEGORIES
    smallest_share: float = 0
    least_noise: float = 0
    widest: int = 1
    takes_wrong_prior: bool = True


_PAIR, _EQUAL = exact.MOST_DIGITS["binary"], exact.MOST_DIGITS["symmetric"]
_CURVES: tuple[Case, ...] = "binary", "symmetric"
_CASCADE = Method(("unequal",), "exact", cascade.cascade, 10, _PAIR, smallest_share=1e-12)
_JUMPS = Method(("unequal",), "noisy", jumps, 8, smallest_share=1e-4, least_noise=1e-7)
_WAVES = Method((*_CURVES, "reducible"), "coupled", chains.of_curve, 6, lenient=True, widest=64)
_ON_A_LINE: tuple[Case, ...] = "one sum", "dimension 1"
_ONE_SUM = Method(("one sum",), "exact", one_sum.threshold, 30, 30, smallest_share=1e-12)
_LINE = Method(("dimension 1",), "exact", any_model.threshold, 10, smallest_share=1e-12)
_FEW = Method(("dimension 2 or 3",), "exact", any_model.threshold, 6, smallest_share=1e-4)
_MANY = Method(("dimension 4 to 7",), "exact", any_model.threshold, 2, smallest_share=1e-2)
METHODS = (
    Method(("binary",), "exact", exact.threshold, _PAIR, _PAIR, hermite_digits=40),
    Method(("symmetric",), "exact", exact.threshold, _EQUAL, _EQUAL, hermite_digits=20),
    Method(("reducible",), "exact", cascade.cascade, _EQUAL, _PAIR),
    replace(_CASCADE, categories=3),
    replace(_CASCADE, categories=4, digits=9),
    replace(_CASCADE, categories=8, digits=3),
    Method(("unequal",), "exact", cascade.from_bounds, 4, _PAIR, lenient=True),
    Method(_CURVES, "noisy", noisy.threshold, 30, 30),
    Method(("reducible",), "noisy", noisy.as_jumps, 30),
    replace(_JUMPS, categories=16),
    _WAVES,
    replace(
        _WAVES,
        cases=("unequal",),
        solver=chains.of_proportions,
        categories=16,
        smallest_share=1e-4,
        widest=16,
    ),
    _ONE_SUM,
    _LINE,
    _FEW,
    _MANY,
    replace(_ONE_SUM, counts="noisy", certified_digits=0),
    replace(_LINE, counts="noisy"),
    replace(_FEW, counts="noisy", least_noise=1e-7),
    replace(_MANY, counts="noisy", least_noise=1e-7),
    replace(_LINE, cases=_ON_A_LINE, counts="any reading", solver=readings.threshold),
    replace(
        _WAVES,
        cases=_ON_A_LINE,
        solver=chains.of_line,
        smallest_share=1e-6,
        takes_wrong_prior=False,
    ),
)


_CONTEXTS = {
    "exact": "",
    "noisy": "with noise, ",
    "any reading": "with this reading, ",
    "coupled": "with coupling, ",
}


def _counts(model: Model) -> str:
    if model.setting.coupling != UNCOUPLED:
        return "coupled"
    if not model.is_gaussian:
        return "any reading"
    return "noisy" if model.setting.noise else "exact"


def method_for(problem: ThresholdProblem) -> Method:
    """Refuses what is past a limit, before any work."""
    setting, model = problem.setting, problem.model
    # A curve costs the same for any number of categories.
    count = 2 if problem.case in _CURVES else len(problem.shares)
    counts = _counts(model)
    rows = [row for row in METHODS if problem.case in row.cases and row.counts == counts]
    context = _CONTEXTS[counts]
    if not rows:
        raise InputError(
            f"{context}the threshold for values, groups or a wrong prior needs one sum or two "
            "categories; `se` runs this model at any κ"
        )
    whole(count, f"{context}the number of categories", 0, rows[-1].categories)
    row = next(row for row in rows if count <= row.categories)
    if model.prior.assumed is not None and not row.takes_wrong_prior:
        raise InputError(f"{context}we have no threshold for a wrong prior; `se` runs it at any κ")
    whole(setting.coupling.width, "for this threshold, the coupling's width ω", 1, row.widest)
    unit = problem.step.points.diameter**2 if model.sums else 1
    for name, value, least in (
        ("a positive proportion", model.prior.smallest_share, row.smallest_share),
        ("the noise", setting.noise, row.least_noise * unit),
    ):
        if value < Fraction(str(least)):
            limit = f"{least:.2g}" if unit != 1 and name == "the noise" else f"{least:.0e}"
            raise LimitError(f"{context}{name} is past the limit of {limit.replace('e-0', 'e-')}")
    return row


def checked(problem: ThresholdProblem, digits: object, method: object, certify: object) -> Accuracy:
    """Validate the digits, method and proof that are asked for, against what the solver offers."""
    row, certify = method_for(problem), flag(certify, "certify")
    known = ["auto"]
    if problem.case in _CURVES and row.counts != "coupled":
        known.append("trapezoid")
    if row.hermite_digits:
        known.append("hermite")
    if method not in known:
        raise InputError(f"here the method must be {' or '.join(known)}, not {method!r}")
    if certify and method == "hermite":
        raise InputError("Gauss–Hermite has no error bound here: certify with the default method")
    if certify and not row.certified_digits:
        raise InputError(
            "this threshold is an estimate: with noise only `threshold binary` and `sym` can be "
            "certified, with coupling none, and beyond the paper's model only one exact sum"
        )
    if certify:
        most = row.certified_digits
    else:
        most = row.hermite_digits if method == "hermite" else row.digits
    if digits is not None:
        digits = whole(digits, "digits", 1, 10**6 if row.lenient else most)
    return Accuracy(digits, method, certify)


def solve(
    problem: ThresholdProblem,
    digits: object = None,
    method: object = "auto",
    certify: object = False,
) -> Any:
    """Compute a problem's threshold, and warn if it has fewer digits than were asked for."""
    asked = checked(problem, digits, method, certify)
    result: Any = method_for(problem).solver(problem, asked)
    if result.kappa and asked.digits and result.digits < asked.digits:
        warn(f"{asked.digits} digits were asked for, but this method gives {result.digits}")
    # A curve brings its own landmarks. The potential is for the true prior.
    has_landmarks = problem.model.prior.assumed is None and problem.case != "reducible"
    has_potential = isinstance(result, NoisyJumps | readings.ReadingThreshold)
    if has_landmarks and has_potential and result.kappa:
        find = partial(landmarks, problem.model, float(result), asked.digits)
        result = replace(result, find_landmarks=find)
    return problem.posed(result)
