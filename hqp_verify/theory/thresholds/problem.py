"""What a threshold is asked for: the proportions and the setting, checked and classified once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, TypeVar

from hqp_verify.errors import LimitError
from hqp_verify.model.measurements.histogram import Histogram
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import brief, probability, whole
from hqp_verify.model.options import stored
from hqp_verify.model.priors import Prior, prior_of
from hqp_verify.model.setting import Setting
from hqp_verify.theory.evolution.step import EvolutionStep
from hqp_verify.theory.thresholds.results import ThresholdResult
from hqp_verify.trusted.curves import Curve, PairCurve, SymmetricCurve
from hqp_verify.trusted.readers import MAX_D

SMALLEST_P = Fraction(1, 10**30)
# A list of proportions is "reducible" if those that occur are two or all equal, as it has a curve.
# Other models go by the dimension of what a pool reports: d − 1 for a histogram.
Case = Literal[
    "binary",
    "symmetric",
    "reducible",
    "unequal",
    "one sum",
    "dimension 1",
    "dimension 2 or 3",
    "dimension 4 to 7",
]
MOST_DIMENSIONS = 7


Result = TypeVar("Result", bound=ThresholdResult)


@dataclass(frozen=True)
class ThresholdProblem:
    """A model whose threshold is asked for. `given` names how its proportions were given."""

    model: Model
    given: Literal["p", "d", "pi"] = "pi"
    name: str = "SE threshold"

    @cached_property
    def case(self) -> Case:
        """The class by which the table of methods picks a solver. The paper's have faster ones."""
        if self.given != "pi":
            return "binary" if isinstance(self.curve, PairCurve) else "symmetric"
        if self.model.is_the_papers:
            return "reducible" if self.curve or len(self.shares) == 1 else "unequal"
        dimension, prior = self.step.points.dimension, self.model.prior
        if dimension > MOST_DIMENSIONS:
            raise LimitError(
                f"a pool reports {dimension} independent numbers. With values, groups or a wrong "
                f"prior, that is past the limit of {MOST_DIMENSIONS} for a threshold; `se` has none"
            )
        if dimension > 1:
            return "dimension 2 or 3" if dimension <= 3 else "dimension 4 to 7"
        is_plain = prior.groups is None and prior.assumed is None
        is_one_sum = is_plain and self.model.measurement.vectors.shape[1] == 1
        return "one sum" if is_one_sum else "dimension 1"

    @cached_property
    def curve(self) -> Curve | None:
        """The paper's curve, if one variable describes SE."""
        if self.given == "d":
            return SymmetricCurve(self.model.d)
        if self.given == "p":
            return pair_curve(*self.pi)
        return curve_of(self.shares) if self.model.is_the_papers else None

    @cached_property
    def step(self) -> EvolutionStep:
        """The general step of SE."""
        return EvolutionStep(self.model, by_points=True)

    @property
    def setting(self) -> Setting:
        return self.model.setting

    @property
    def pi(self) -> tuple[Fraction, ...]:
        return self.model.prior.pi

    @property
    def order(self) -> list[int]:
        """The categories that occur, commonest first."""
        return sorted((r for r, share in enumerate(self.pi) if share), key=lambda r: -self.pi[r])

    @property
    def shares(self) -> list[Fraction]:
        return [self.pi[r] for r in self.order]

    @property
    def _proportions(self) -> object:
        if self.given == "d":
            return self.model.d
        return self.pi[0] if self.given == "p" else self.pi

    @property
    def certified_inputs(self) -> dict[str, object]:
        """The inputs, as a certificate spells them."""
        if self.given == "pi":
            return {"pi": [str(share) for share in self.pi]}
        return {self.given: stored(self._proportions)}

    def posed(self, result: Result) -> Result:
        """Tell a result what was asked."""
        inputs: dict[str, Any] = {self.given: self._proportions, "noise": self.setting.noise}
        inputs |= {"coupling": None} | self.model.options
        return replace(result, model=self.model, inputs=inputs, **inputs)


def binary(p: object, setting: Setting) -> ThresholdProblem:
    share = probability(p, "p")
    name = f"κ*_binary({' '.join(p.split()) if isinstance(p, str) else brief(share)})"
    return ThresholdProblem(Model(prior_of((share, 1 - share)), Histogram(2), setting), "p", name)


def symmetric(d: object, setting: Setting) -> ThresholdProblem:
    count = whole(d, "d", 2, MAX_D)
    return ThresholdProblem(Model(Prior(count), Histogram(count), setting), "d", f"κ*_sym({count})")


def quickest(model: Model) -> ThresholdProblem:
    """Pose a model's problem in the form that has the quickest and most exact method."""
    if model.is_the_papers and model.d == 2 and all(model.prior.pi):
        return binary(model.prior.pi[0], model.setting)
    if model.is_the_papers and not model.prior.unequal:
        return symmetric(model.d, model.setting)
    return ThresholdProblem(model)


def curve_of(shares: Sequence[Fraction]) -> Curve | None:
    """The curve of these falling shares if they are two or all equal, and otherwise None."""
    if len(shares) == 2:
        return pair_curve(shares[1] / sum(shares), shares[0] / sum(shares))
    return SymmetricCurve(len(shares)) if shares[1:] and shares[0] == shares[-1] else None


def pair_curve(pi_r: Fraction, pi_s: Fraction) -> PairCurve:
    if 0 < min(pi_r, pi_s) < SMALLEST_P * (pi_r + pi_s):
        raise LimitError("the rarer category's share of its pair is past the limit of 1e-30")
    return PairCurve(pi_r, pi_s)


@dataclass(frozen=True)
class Accuracy:
    """What the caller asked for, once checked. `digits` is None if they left it to the method."""

    digits: int | None = None
    method: str = "auto"
    certify: bool = False
