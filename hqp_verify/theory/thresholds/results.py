"""What every threshold has, and the results that are one κ of a curve or of a chain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from typing import Any

from hqp_verify.errors import AccuracyError
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import (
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
