"""What the threshold functions return."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from functools import cached_property
from typing import Any

import mpmath

from hqp_verify.errors import AccuracyError
from hqp_verify.model.arrays import Floats
from hqp_verify.model.graphs import Partition, counted_from_one, partition_text
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import (
    Estimate,
    brief,
    error_text,
    exact,
    rounded,
    significant,
    supported_digits,
    whole,
)
from hqp_verify.model.priors import Groups
from hqp_verify.model.setting import Coupling
from hqp_verify.runtime.results import JsonObject, Readable
from hqp_verify.theory.proving.certificates import Certificate
from hqp_verify.theory.quadrature.precision import Real, error_bound, public
from hqp_verify.theory.thresholds.arithmetic import LikeANumber

JUMP = "a jump of the MSE at κ"
_FROM_PHYSICS = "(a prediction from physics)"


@dataclass(frozen=True, repr=False, kw_only=True)
class ThresholdResult(LikeANumber, Readable):
    """What every threshold has. It converts to a float, takes a format, compares and calculates.

    `<` and `>` are true only if they hold whatever the errors. Equal requests give equal results.

    Attributes
    ----------
    kappa, error : mpmath number or None
        The threshold and a bound on its error. They are None where nothing jumps, and the float
        is then nan.
    digits : int
        The significant digits that the method supports.
    method : str
        How it was computed.
    lower, upper : mpmath number or None
        Certified bounds, if there are any.
    certificate : dict or None
        Their proof, for `save_certificate`.
    inputs : dict
        `p`, `d` or `pi`, with `noise` and `coupling`, and any other option of the model that was
        set. Each is an attribute too.
    """

    name: str = field(default="", compare=False)
    kappa: Real = None
    error: Real = None
    digits: int = 0
    method: str = ""
    lower: Real = None
    upper: Real = None
    certificate: Certificate | None = field(default=None, compare=False)
    model: Model | None = None
    inputs: dict[str, Any] = field(default_factory=dict, compare=False)
    p: Fraction | None = None
    d: int | None = None
    pi: tuple[Fraction, ...] | None = None
    groups: Groups | None = None
    assumed_pi: tuple[Fraction, ...] | None = None
    values: tuple[Any, ...] | None = None
    levels: tuple[Fraction, ...] | None = None
    noise: Fraction | None = None
    noise_law: str = "gaussian"
    coupling: Coupling | None = None

    def __float__(self) -> float:
        return math.nan if self.kappa is None else float(self.kappa)

    def __format__(self, spec: str) -> str:
        return format(math.nan if self.kappa is None else self.kappa, spec) if spec else str(self)

    def pools_needed(self, n: object) -> Any:
        """κ*·n for n items, rounded up, or None if nothing jumps.

        This is no sample size: with so many pools, about half of the runs succeed. `design_pools`
        gives the pools for a chosen chance. A `GeneralThreshold` gives a count for each category.
        """
        n = whole(n, "n", 1, 10**15)
        if self.kappa is None:
            return None
        # A count is a multiple of κ, so it has no more digits than κ has.
        return math.ceil(rounded(exact(self.kappa, "kappa") * n, self.digits, ROUND_CEILING))

    def as_dict(self) -> JsonObject:
        """The JSON form. Its error also covers the rounding of `kappa` to its digits."""
        if self.kappa is None:
            return {"kappa": None, "error": None, "method": self.method}
        kappa = significant(self.kappa, self.digits)
        error = abs(Fraction(kappa) - exact(self.kappa, "kappa")) + exact(self.error, "error")
        fields = {"kappa": kappa, "error": error_text(error), "method": self.method}
        if self.lower is not None:
            # The stored ends are decimals of this length, nudged outward to binary.
            fields["lower"] = significant(self.lower, self.digits + 2, ROUND_CEILING)
            fields["upper"] = significant(self.upper, self.digits + 2, ROUND_FLOOR)
        return fields

    def __str__(self) -> str:
        fields = self.as_dict()
        if self.lower is not None:
            return f"{fields['lower']} ≤ {self.name} ≤ {fields['upper']}  (certified)"
        return f"{self.name} = {fields['kappa']} ± {fields['error']}  (estimate, {self.method})"


def figures(result: ThresholdResult, **changes: Any) -> dict[str, Any]:
    """Copy a result's figures as the arguments of another, with any changes."""
    names = "name", "kappa", "error", "digits", "method", "lower", "upper"
    return {name: getattr(result, name) for name in names} | changes


def figures_of_first(thresholds: Sequence[ThresholdResult]) -> dict[str, Any]:
    """The figures of the first of several thresholds, or those of no jump if there is none."""
    return figures(thresholds[0]) if thresholds else {"name": JUMP, "method": "fixed points"}


def estimated(kappa: float, error: float, digits: int | None, most: int) -> dict[str, Any]:
    """A result's numbers: to the `digits` asked for, or else as many of `most` as hold."""
    supported = supported_digits(kappa, error, digits or most)
    if digits is not None and supported < digits:
        raise AccuracyError(f"only {supported} of {digits} digits were reached")
    return {
        "kappa": public(Fraction(kappa), 17),
        "error": error_bound(Fraction(error)),
        "digits": supported,
    }


def bounds(proof: dict[str, Any], digits: int) -> dict[str, Real]:
    """The ends that a proof states, as mpmath numbers rounded outward."""
    return {
        "lower": public(Fraction(proof["lower"]), digits + 10, "down"),
        "upper": public(Fraction(proof["upper"]), digits + 10, "up"),
    }


@dataclass(frozen=True, repr=False, kw_only=True)
class Threshold(ThresholdResult):
    """A supremum over x. The maximiser `x` is an estimate to `x_digits`; None if the curve is 0.

    For a certified pair, `x_bounds` holds two decimals that are proved to enclose the maximiser.
    """

    x: Real
    x_digits: int
    x_bounds: tuple[str, str] | None = None
    categories: tuple[int, int] | None = None

    def as_dict(self) -> JsonObject:
        fields = super().as_dict()
        fields["x"] = None if self.x is None else significant(self.x, self.x_digits)
        if self.x_bounds:
            fields["x_bounds"] = list(self.x_bounds)
        if self.categories:
            fields["categories"] = [r + 1 for r in self.categories]
        return fields

    def __str__(self) -> str:
        where = "" if self.x is None else f"\n  reached at x ≈ {self.as_dict()['x']}"
        proved = " (certified: between {} and {})".format(*self.x_bounds) if self.x_bounds else ""
        return super().__str__() + where + proved


@dataclass(frozen=True, repr=False, kw_only=True)
class MatchingThresholds(ThresholdResult):
    """The thresholds κ*_rs, largest first. Its own figures are those of the largest."""

    thresholds: tuple[Threshold, ...]

    def as_dict(self) -> JsonObject:
        return {"thresholds": [threshold.as_dict() for threshold in self.thresholds]}

    def __str__(self) -> str:
        return "\n".join(map(str, self.thresholds))


@dataclass(frozen=True, repr=False, kw_only=True)
class Jump(ThresholdResult):
    """A κ at which the MSE jumps. With levels or a known law, it has the MSE on each side."""

    mse_below: Estimate | None = None
    mse_above: Estimate | None = None

    def as_dict(self) -> JsonObject:
        fields = super().as_dict()
        for name, side in ("mse_below", self.mse_below), ("mse_above", self.mse_above):
            if side is not None:
                fields |= {name: side.value, f"{name}_error": side.error}
        return fields

    def __str__(self) -> str:
        if self.mse_below is None:
            return super().__str__()
        if not any(self.mse_below):
            return f"{super().__str__()}\n  where the MSE reaches 0 without a jump"
        sides = f"from {self.mse_below} to {self.mse_above}"
        return f"{super().__str__()}\n  where the MSE jumps {sides}"


@dataclass(frozen=True, repr=False, kw_only=True)
class Transition(Jump):
    """One step of a cascade: just below `kappa` the limit of SE is near X, with this partition."""

    partition: Partition
    X: Floats = field(compare=False)

    def as_dict(self) -> JsonObject:
        return super().as_dict() | {"partition": counted_from_one(self.partition)}

    def __str__(self) -> str:
        if self.mse_below is not None:
            return super().__str__()
        return f"{super().__str__()}\n  below it the partition is {partition_text(self.partition)}"


@dataclass(frozen=True, kw_only=True)
class StepBounds:
    """SE recovers this category for κ > `upper`, and not for κ < `lower`. `text` spells both."""

    category: int
    lower: Real
    upper: Real
    text: tuple[str, str]


@dataclass(frozen=True, repr=False, kw_only=True)
class ThresholdBounds(ThresholdResult):
    """Certified bounds for each category that occurs, commonest first.

    If they meet, the threshold is exactly that of the categories `lead` alone. `kappa` is the
    middle of the bounds on the threshold, and `error` is half their gap.
    """

    steps: tuple[StepBounds, ...]
    lead: tuple[int, ...] | None
    certificate: Certificate = field(compare=False)

    @property
    def tight(self) -> bool:
        return self.lead is not None

    def as_dict(self) -> JsonObject:
        steps = [
            {"category": step.category + 1, "lower": step.text[0], "upper": step.text[1]}
            for step in self.steps
        ]
        lead = [r + 1 for r in self.lead] if self.lead else None
        lower, upper = self.steps[0].text
        return {"lower": lower, "upper": upper, "tight": self.tight, "lead": lead, "steps": steps}

    def headline(self) -> str:
        line = "{} ≤ SE threshold ≤ {}  (certified)".format(*self.steps[0].text)
        if self.lead is None:
            return line
        if len(self.lead) == 2:
            return f"{line}\n  It is exactly κ*_({self.lead[0] + 1},{self.lead[1] + 1})."
        return f"{line}\n  It is exactly that of the {len(self.lead)} commonest categories alone."

    def __str__(self) -> str:
        lines = [self.headline(), "The κ above which SE recovers a category lies within:"]
        for (low, high), group in itertools.groupby(self.steps, lambda step: step.text):
            names = [str(step.category + 1) for step in group]
            shown = names if len(names) <= 8 else [*names[:6], f"and {len(names) - 6} more"]
            lines.append(f"  [{low}, {high}] for {', '.join(shown)}")
        if (hidden := len(lines) - 16) > 1:
            lines[15:-1] = [f"  … and {hidden} more intervals, which the JSON and certificate hold"]
        return "\n".join(lines)


@dataclass(frozen=True, repr=False, kw_only=True)
class GeneralThreshold(ThresholdResult):
    """The true SE threshold, its cascade (largest first), and the paper's sufficient κ*.

    Where the cascade is not computed whole, `bounds` encloses the steps that `thresholds` lacks.
    The sufficient κ* is None beyond the paper's model.
    """

    d: int = field()
    thresholds: tuple[Transition, ...]
    sufficient_estimate: Threshold | None
    bounds: ThresholdBounds | None = None

    @property
    def sufficient(self) -> Real:
        """κ* of equation (11); `sufficient_estimate` has its error."""
        return None if self.sufficient_estimate is None else self.sufficient_estimate.kappa

    def pools_needed(self, n: object) -> list[int]:
        """For each category, the pools with which about half of the runs recover it."""
        n = whole(n, "n", 1, 10**15)
        pools = [0] * self.d
        if self.bounds:
            for each in self.bounds.steps:
                pools[each.category] = math.ceil(Fraction(each.text[1]) * n)
        for step in reversed(self.thresholds):
            count = step.pools_needed(n)
            for r in itertools.chain(*(part for part in step.partition if len(part) > 1)):
                pools[r] = count
        if self.bounds and self.thresholds:
            pools = [min(count, each) for each in pools]
        return pools

    def as_dict(self) -> JsonObject:
        sufficient = self.sufficient_estimate.as_dict() if self.sufficient_estimate else {}
        fields = super().as_dict() | (self.bounds.as_dict() if self.bounds else {})
        return fields | {
            "sufficient": sufficient.get("kappa"),
            "sufficient_error": sufficient.get("error"),
            "x": sufficient.get("x"),
            "thresholds": [step.as_dict() for step in self.thresholds],
        }

    def __str__(self) -> str:
        steps = [str(step) for step in self.thresholds] or [super().__str__()]
        if self.bounds is not None:
            estimates = [] if self.bounds.tight else self.thresholds
            steps = [*(ThresholdResult.__str__(step) for step in estimates), str(self.bounds)]
        if self.sufficient_estimate is not None:
            steps.append(ThresholdResult.__str__(self.sufficient_estimate))
        return "\n".join(steps)


LANDMARKS = "kappa_optimal", "kappa_stable", "mse_below", "mse_above", "critical_noise"


@dataclass(frozen=True, repr=False, kw_only=True)
class NoisyThreshold(ThresholdResult):
    """Figures to `digits` digits. Above `critical_noise` there is no jump, and the rest is None.

    At `kappa`, the limit of AMP's MSE jumps from `mse_below` to `mse_above`. The good fixed point
    exists from `kappa_stable` on. `kappa_optimal` is where the best estimator jumps, by the
    replica-symmetric prediction of physics. Only `kappa` can be certified.
    """

    noise: Fraction = field()
    critical_noise: Real
    method: str = "trapezoid"
    kappa_optimal: Real = None
    kappa_stable: Real = None
    mse_below: Real = None
    mse_above: Real = None

    def as_dict(self) -> JsonObject:
        fields = super().as_dict() | {name: self._text(getattr(self, name)) for name in LANDMARKS}
        fields["noise"] = brief(self.noise)
        if self.certificate is not None:
            fields |= {key: self.certificate[key] for key in ("lower", "upper", "statement")}
        return fields

    def _text(self, value: Real) -> str | None:
        if value is None:
            return None
        if value > 1e-300:
            return significant(value, self.digits)
        return str(mpmath.nstr(value, self.digits, strip_zeros=False))

    def __str__(self) -> str:
        fields = self.as_dict()
        lines = [f"{self.name} with noise Δ = {fields['noise']}  (estimates, {self.method})"]
        if self.kappa is None:
            lines.append("  There is no jump: the MSE falls smoothly as κ grows.")
        else:
            lines += [
                f"  AMP's threshold             {fields['kappa']} ± {fields['error']}",
                f"    where its MSE jumps from  {fields['mse_below']} to {fields['mse_above']}",
                f"  the best estimator jumps at {fields['kappa_optimal']}  {_FROM_PHYSICS}",
                f"  a good fixed point from     {fields['kappa_stable']}",
            ]
        lines.append(f"  no jump remains above Δ =   {fields['critical_noise']}")
        if self.certificate:
            lines.append(f"{fields['statement']}  (certified)")
        return "\n".join(lines)


@dataclass(frozen=True, repr=False, kw_only=True)
class NoisyJumps(ThresholdResult):
    """Each κ at which the MSE of noisy SE jumps, largest first. `kappa` is the first, or None.

    The good fixed point exists from `kappa_stable` on. `kappa_optimal` is where the best estimator
    reaches it, by the replica-symmetric prediction of physics. `landmarks` holds both with their
    errors. They are computed on first use, and are None with no jump, with a wrong prior, or with
    a reading other than Gaussian noise.
    """

    noise: Fraction = field()
    thresholds: tuple[Jump, ...]
    find_landmarks: Callable[[], dict[str, ThresholdResult]] = field(default=dict, compare=False)

    @cached_property
    def landmarks(self) -> dict[str, ThresholdResult]:
        return self.find_landmarks()

    @property
    def kappa_optimal(self) -> Real:
        return self.landmarks["kappa_optimal"].kappa if self.landmarks else None

    @property
    def kappa_stable(self) -> Real:
        return self.landmarks["kappa_stable"].kappa if self.landmarks else None

    def landmarks_if_found(self) -> tuple[dict[str, ThresholdResult], str | None]:
        """The landmarks, or none and the reason, so that the jumps can be shown without them."""
        try:
            return self.landmarks, None
        except AccuracyError as reason:
            return {}, str(reason)

    def as_dict(self) -> JsonObject:
        steps = [step.as_dict() for step in self.thresholds]
        fields = super().as_dict() | {"noise": brief(self.noise), "thresholds": steps}
        found, _ = self.landmarks_if_found()
        for name in LANDMARKS[:2]:
            own = found[name].as_dict() if found else {}
            fields |= {name: own.get("kappa"), f"{name}_error": own.get("error")}
        return fields

    def __str__(self) -> str:
        lines = [*map(str, self.thresholds)]
        if not lines:
            lines.append("No jump was found: the MSE falls smoothly as κ grows.")
        found, failure = self.landmarks_if_found()
        if found:
            optimal, stable = (
                "{kappa} ± {error}".format(**found[k].as_dict()) for k in LANDMARKS[:2]
            )
            lines.append(f"the best estimator jumps at {optimal}  {_FROM_PHYSICS}")
            lines.append(f"a good fixed point exists from {stable}  (estimate)")
        elif failure:
            lines.append(f"The best estimator's jump was not found: {failure}.")
        return "\n".join([f"With noise Δ = {brief(self.noise)}:", *lines])


def noisy_jumps(noise: Fraction, steps: Sequence[Jump]) -> NoisyJumps:
    """The result that holds these jumps, which come largest first."""
    return NoisyJumps(**figures_of_first(steps), noise=noise, thresholds=tuple(steps))


@dataclass(frozen=True, repr=False, kw_only=True)
class CoupledThreshold(ThresholdResult):
    """Above `kappa`, the waves of coupled SE cross the chain.

    With noise `kappa` may be None: there is then no jump if `decided`, and else we cannot tell.
    """

    coupling: Coupling = field()
    noise: Fraction = field()
    digits: int = 6
    decided: bool = True
    method: str = "waves"

    def as_dict(self) -> JsonObject:
        setting = {"coupling": list(self.coupling), "noise": brief(self.noise)}
        return super().as_dict() | setting | {"decided": self.decided}

    def __str__(self) -> str:
        fields = self.as_dict()
        noise = f" and noise Δ = {fields['noise']}" if self.noise else ""
        title = f"{self.name} with coupling {self.coupling}{noise}"
        if not self.decided:
            return f"{title}: undecided. The search found no jump, but cannot rule one out."
        if self.kappa is None:
            return f"{title}: no jump was found, and the MSE falls smoothly as κ grows."
        return f"{title} = {fields['kappa']} ± {fields['error']}  (an estimate)"
