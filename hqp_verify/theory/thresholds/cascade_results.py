"""The results of models whose categories are recovered in steps."""

import itertools
import math
from dataclasses import dataclass, field
from fractions import Fraction

from hqp_verify.model.arrays import Floats
from hqp_verify.model.graphs import Partition, counted_from_one, partition_text
from hqp_verify.model.numbers import (
    whole,
)
from hqp_verify.runtime.results import JsonObject
from hqp_verify.theory.proving.certificates import Certificate
from hqp_verify.theory.quadrature.precision import Real
from hqp_verify.theory.thresholds.jump_results import MseJump, WithLandmarks
from hqp_verify.theory.thresholds.results import Threshold, ThresholdResult


@dataclass(frozen=True, repr=False, kw_only=True)
class Transition(MseJump):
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
class GeneralThreshold(WithLandmarks):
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
