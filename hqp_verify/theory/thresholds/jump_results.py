"""The results of models whose error jumps without reaching 0."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import mpmath

from hqp_verify.errors import AccuracyError
from hqp_verify.model.numbers import (
    Estimate,
    brief,
    significant,
)
from hqp_verify.runtime.results import JsonObject
from hqp_verify.theory.quadrature.precision import Real
from hqp_verify.theory.thresholds.results import ThresholdResult, figures_of_first

_FROM_PHYSICS = "(a prediction from physics)"


@dataclass(frozen=True, repr=False, kw_only=True)
class MseJump(ThresholdResult):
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
class WithLandmarks(ThresholdResult):
    """A threshold that knows where the best estimator jumps, and where it could at the earliest.

    The good fixed point exists from `kappa_stable` on. `kappa_optimal` is where the best estimator
    reaches it, by the replica-symmetric prediction of physics. `landmarks` holds both with their
    errors. They are computed on first use, and are None with no jump, with a wrong prior, or with
    exact totals.
    """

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

    def _landmark_fields(self) -> JsonObject:
        found, _ = self.landmarks_if_found()
        fields: JsonObject = {}
        for name in LANDMARKS[:2]:
            own = found[name].as_dict() if found else {}
            fields |= {name: own.get("kappa"), f"{name}_error": own.get("error")}
        return fields

    def _landmark_lines(self) -> list[str]:
        found, failure = self.landmarks_if_found()
        if not found:
            return [f"The best estimator's jump was not found: {failure}."] if failure else []
        optimal, stable = ("{kappa} ± {error}".format(**found[k].as_dict()) for k in LANDMARKS[:2])
        if not self.kappa_stable:
            return [
                f"the best estimator's MSE jumps to 0 at {optimal}  {_FROM_PHYSICS}",
                "exact recovery is a stable fixed point at every κ",
            ]
        return [
            f"the best estimator jumps at {optimal}  {_FROM_PHYSICS}",
            f"a good fixed point exists from {stable}  (estimate)",
        ]


@dataclass(frozen=True, repr=False, kw_only=True)
class NoisyJumps(WithLandmarks):
    """Each κ at which the MSE of noisy SE jumps, largest first. `kappa` is the first, or None.

    `kappa_stable` is where the good fixed point appears, and `kappa_optimal` where physics predicts
    that the best estimator reaches it.
    """

    noise: Fraction = field()
    thresholds: tuple[MseJump, ...]

    def as_dict(self) -> JsonObject:
        steps = [step.as_dict() for step in self.thresholds]
        fields = super().as_dict() | {"noise": brief(self.noise), "thresholds": steps}
        return fields | self._landmark_fields()

    def __str__(self) -> str:
        lines = [*map(str, self.thresholds)]
        if not lines:
            lines.append("No jump was found: the MSE falls smoothly as κ grows.")
        lines += self._landmark_lines()
        return "\n".join([f"With noise Δ = {brief(self.noise)}:", *lines])


def noisy_jumps(noise: Fraction, steps: Sequence[MseJump]) -> NoisyJumps:
    """The result that holds these jumps, which come largest first."""
    return NoisyJumps(**figures_of_first(steps), noise=noise, thresholds=tuple(steps))
