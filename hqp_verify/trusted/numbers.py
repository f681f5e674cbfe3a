"""Exact numbers from text, and back."""

import decimal
import re
from fractions import Fraction

from hqp_verify.errors import InputError

MAX_LENGTH = 2500
MAX_BITS = 13_288  # Python refuses to print much longer integers
# No digit can be matched in two ways, so a failure takes linear time. Three exponent digits at
# most: "1e999999999" would take minutes to expand.
_DECIMAL = r"[+-]?(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][+-]?[0-9]{1,3})?"
_NUMBER = re.compile(rf" *+({_DECIMAL}) *+(?:/ *+({_DECIMAL})|(%))? *+")


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text.replace("−", "-")))


def parse(text: str, name: str) -> Fraction:
    """The rational that the text denotes. "0.1", "1/10" and "10%" are all one tenth."""
    match = _NUMBER.fullmatch(text.replace("−", "-")) if len(text) <= MAX_LENGTH else None
    if match is None:
        raise InputError(f"{name} must be a finite number such as 0.25 or 1/4, not {text[:40]!r}")
    number = Fraction(decimal.Decimal(match[1]))
    if match[2] or match[3]:
        if (divisor := Fraction(match[2] or 100)) == 0:
            raise InputError(f"{name} divides by zero: {text[:40]!r}")
        number /= divisor
    if max(abs(number.numerator), number.denominator).bit_length() > MAX_BITS:
        raise InputError(f"{name} is past the limit of 4,000 digits")
    return number


def brief(number: Fraction) -> str:
    """A short form for messages."""
    context = decimal.Context(prec=17)
    value = context.divide(number.numerator, number.denominator).normalize(context)
    return f"{value:f}" if -5 < value.adjusted() < 16 else f"{value:e}"
