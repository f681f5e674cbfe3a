"""Exact numbers in, decimal strings out."""

import decimal
import math
import numbers
from fractions import Fraction
from typing import Any, NamedTuple

from hqp_verify.errors import InputError, LimitError
from hqp_verify.trusted.numbers import brief as brief
from hqp_verify.trusted.numbers import parse

SMALLEST = Fraction(1, 10**100)


def exact(value: object, name: str) -> Fraction:
    """The rational that `value` denotes. 0.1, "0.1", "1/10" and "10%" are all one tenth."""
    if isinstance(value, bool):
        raise InputError(f"{name} must be a number, not {value}")
    if isinstance(value, numbers.Rational):
        _check_size(
            max(int(value.numerator).bit_length(), int(value.denominator).bit_length()), name
        )
        return Fraction(int(value.numerator), int(value.denominator))
    refuse_a_range(value, name)
    if ends := range_of(value):
        value = ends[0]
    if hasattr(value, "_mpf_") and (value._mpf_[1] or not value):
        sign, mantissa, exponent, bits = value._mpf_
        _check_size(abs(exponent) + bits, name)
        return Fraction(-int(mantissa) if sign else int(mantissa)) * Fraction(2) ** int(exponent)
    if isinstance(value, list | tuple | range) or getattr(value, "shape", None):
        symbol = name.split()[-1] if name.split()[-1].isidentifier() else "x"
        raise InputError(
            f"{name} must be one number, not several. Call the function once for each, as in "
            f"[function(…, {symbol}, …) for {symbol} in values]"
        )
    return parse(" ".join(str(value).split()), name)


def range_of(value: Any) -> tuple[Any, Any] | None:
    """The ends of a ball of Arb's or an interval of mpmath's. None for anything else."""
    if hasattr(value, "_mpi_"):
        import mpmath

        return mpmath.mp.make_mpf(value._mpi_[0]), mpmath.mp.make_mpf(value._mpi_[1])
    if hasattr(value, "rad") and hasattr(value, "_mpf_"):
        import mpmath

        middle, radius = (mpmath.mp.make_mpf(part._mpf_) for part in (value.mid(), value.rad()))
        return mpmath.fsub(middle, radius, exact=True), mpmath.fadd(middle, radius, exact=True)
    return None


def refuse_a_range(value: object, name: str) -> None:
    """Refuse a ball or an interval, however narrow, since its midpoint would pass for all of it."""
    if (ends := range_of(value)) and ends[0] != ends[1]:
        raise InputError(
            f"{name} must be one number, not the range {value}. Text such as '0.1' or '1/3' is "
            "exact, and `extremes` encloses a quantity over a range"
        )


def _check_size(bits: int, name: str) -> None:
    """Refuse a number so long that arithmetic on it would take a minute to fail."""
    if bits > 100_000:
        raise LimitError(f"{name} is past the limit of 30,000 digits")


def whole(value: object, name: str, least: int, most: int) -> int:
    """An integer within its documented limits. "1e6" is accepted."""
    number = exact(value, name)
    if number.denominator != 1:
        raise InputError(f"{name} must be a whole number, not {brief(number)}")
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {brief(number)}")
    if number > most:
        raise LimitError(f"{name} = {brief(number)} is past the limit of {most:,}")
    return int(number)


def flag(value: object, name: str) -> bool:
    if getattr(value, "ndim", 0) or value not in (0, 1, None):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def whole_seed(seed: Any, most: int, least: int = 0) -> int:
    """Validate a seed. If it is a NumPy Generator, draw one from it."""
    if hasattr(seed, "bit_generator"):
        return int(seed.integers(min(most, 2**63 - 1)))
    return whole(seed, "seed", least, most)


def positive(value: object, name: str) -> float:
    """A positive real, of a size that float64 can square."""
    number = exact(value, name)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {brief(number)}")
    if not SMALLEST <= number <= 1 / SMALLEST:
        raise LimitError(f"{name} = {brief(number)} is past the limits of 1e-100 to 1e100")
    return float(number)


def probability(value: object, name: str) -> Fraction:
    """A rational in the open interval (0, 1)."""
    number = exact(value, name)
    if not 0 < number < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, not {brief(number)}")
    return number


def rounded(value: object, digits: int, rounding: str = decimal.ROUND_HALF_EVEN) -> decimal.Decimal:
    """`value` to exactly `digits` significant digits, trailing zeros included."""
    number = Fraction(value) if isinstance(value, float) else exact(value, "a result")
    context = decimal.Context(prec=digits, rounding=rounding)
    result = context.divide(decimal.Decimal(number.numerator), decimal.Decimal(number.denominator))
    if not result:
        return result
    return context.quantize(result, decimal.Decimal((0, (1,), result.adjusted() - digits + 1)))


def significant(value: object, digits: int, rounding: str = decimal.ROUND_HALF_EVEN) -> str:
    """Spell a value to exactly so many significant digits."""
    return str(rounded(value, digits, rounding)).lower()


def error_text(error: object) -> str:
    """An error to two digits, rounded up."""
    return f"{rounded(error, 2, decimal.ROUND_CEILING):.1e}" if error else "0"


def supported_digits(value: object, error: Any, most: int) -> int:
    """How many significant digits of `value` have a last unit of at least twice the error."""
    if not value or not error:
        return most
    return max(1, min(most, rounded(value, 20).adjusted() - rounded(2 * error, 20).adjusted()))


def estimate_text(value: float, error: float, most: int) -> str:
    """The digits that the error supports. A value that the error swamps is only bounded."""
    if error > value:
        return f"< {error_text(value + error)}"
    return significant(value, supported_digits(value, error, most))


class Estimate(NamedTuple):
    """A figure that is not negative, and its error. A 0 is exact only if its error is 0 too."""

    value: float
    error: float

    def __str__(self) -> str:
        return estimate_text(self.value, self.error, 9)


def rounded_probabilities(probabilities: Any, places: int) -> Any:
    """An array rounded for print, in which 0 and 1 appear only where they did before."""
    unit = 10.0**-places
    between = (probabilities > 0) & (probabilities < 1)
    return (probabilities.clip(between * unit, 1 - between * unit)).round(places)


def success_interval(successes: int, runs: int, places: int) -> tuple[float, float]:
    """Clopper and Pearson's 95 % interval for a chance of success, rounded outwards."""
    from scipy.stats import binomtest

    low, high = binomtest(successes, runs).proportion_ci()
    return math.floor(low * 10**places) / 10**places, math.ceil(high * 10**places) / 10**places
