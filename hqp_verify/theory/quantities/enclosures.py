"""A question about a model, and the interval that answers it."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from hqp_verify.model.model import Model
from hqp_verify.model.numbers import exact, significant
from hqp_verify.model.proportions import Pair
from hqp_verify.theory.proving.certificates import Certificate

SPARE_DIGITS = 4
UNDERFLOW, ROUNDING = Fraction(1, 10**300), 1e-14


@dataclass(frozen=True)
class Question:
    """A quantity of the catalogue, with its checked inputs."""

    quantity: str
    model: Model
    kappa: Fraction = Fraction(1)
    pairs: tuple[Pair, ...] | None = None
    step: int | None = None
    cutoff: Fraction = Fraction(1, 2)


@dataclass(frozen=True)
class Enclosure:
    """An interval around the truth. It is an estimate unless it is `certified`.

    `result` is the whole threshold that it was taken from, if there is one. What `is_proved` was
    enclosed in ball arithmetic, though no one certificate holds the proof.
    """

    lower: Fraction
    upper: Fraction
    certificate: Certificate | None = None
    result: Any = None
    is_proved: bool = False

    @property
    def certified(self) -> bool:
        return self.is_proved or self.certificate is not None

    @property
    def width(self) -> Fraction:
        return self.upper - self.lower

    def rounded(self, digits: int) -> str | None:
        """The number of this many digits to which both ends round, if there is one."""
        text = significant(self.lower, digits)
        return text if text == significant(self.upper, digits) else None


def around(value: object, error: object) -> Enclosure:
    """The interval of an estimate, for a quantity that is never negative."""
    middle, reach = exact(value, "a result"), exact(error, "an error")
    return Enclosure(max(middle - reach, Fraction(0)), middle + reach)
