"""What a printed value claims, and the verdict on it once the truth is enclosed."""

import math
import re
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from hqp_verify.checking.validation.units import NO_UNIT, Unit
from hqp_verify.errors import InputError
from hqp_verify.model.numbers import exact, rounded
from hqp_verify.theory.quantities.spelling import spelled_plainly

VERDICTS = "right", "truncated", "wrong", "undecided"
_RELATIONS = {"<": "<", "<=": "≤", "≤": "≤", ">": ">", ">=": "≥", "≥": "≥"}
_DECIMAL = r"(?:\d++(?:\.\d*+)?|\.\d++)"
_POWER = r"e[+-]?\d{1,3}"
_ERROR = rf"{_DECIMAL}(?:{_POWER})?%?"
_VALUE = re.compile(
    rf"(?P<relation>[<>]=?|[≤≥≈~=])?(?P<number>[+-]?{_DECIMAL}(?:{_POWER}|/{_DECIMAL})?)"
    r"(?:\((?P<last>\d{1,9})\))?(?P<percent>%)?(?P<dots>…)?"
    rf"(?:±(?P<spread>{_ERROR})|[(\[]±?(?P<bracket>{_ERROR})[)\]]"
    rf"|\^\+(?P<up>{_ERROR})_-(?P<down>{_ERROR})|_-(?P<under>{_ERROR})\^\+(?P<over>{_ERROR})"
    rf"|[(\[](?P<low>{_DECIMAL})[;–-]+(?P<high>{_DECIMAL})[)\]])?",
    re.ASCII,
)
# Within this many standard errors, a value is not called wrong.
STANDARD_ERRORS = 3


@dataclass(frozen=True)
class Claimed:
    """A value as it is printed, with the precision, tolerance or inequality that it claims.

    `unit` is that of the last printed place. It is 0 for what is exact: a fraction, or 0.
    """

    number: str
    scale: Fraction
    relation: str = ""
    tolerance: Fraction | None = None
    continues: bool = False
    is_statistical: bool = False

    @property
    def value(self) -> Fraction:
        return exact(self.number, "the value") * self.scale

    @property
    def unit(self) -> Fraction:
        if "/" in self.number or self.number.lstrip("+-") == "0":
            return Fraction(0)
        return Fraction(10) ** int(Decimal(self.number).as_tuple().exponent) * self.scale

    @property
    def digits(self) -> int:
        """The significant digits that it claims."""
        step = self.tolerance or self.unit
        return len(str(int(abs(self.value) / step))) if step else 3

    def verdict(self, lower: Fraction, upper: Fraction) -> str:
        """Judge this claim, given that the truth lies between these ends."""
        value = self.value
        if value < 0 and not self.relation:
            # Cutting off digits moves a number towards 0.
            return replace(self, number=self.number.lstrip("-")).verdict(-upper, -lower)
        if self.relation:
            low, high = (lower, upper) if self.relation in "<≤" else (-upper, -lower)
            bound = value if self.relation in "<≤" else -value
            holds = [end < bound or (end == bound and self.relation in "≤≥") for end in (low, high)]
            if holds[1]:
                return "right"
            return "undecided" if holds[0] else "wrong"
        reach = self.unit / 2 if self.tolerance is None else self.tolerance
        cut = value + self.unit if self.tolerance is None else value + reach
        if value - reach <= lower and upper <= (cut if self.continues else value + reach):
            return "right"
        if value + reach < lower and upper < cut:
            return "truncated"
        beyond = lower >= cut and lower > value + reach
        return "wrong" if upper < value - reach or beyond else "undecided"

    def excuse(self, lower: Fraction, upper: Fraction) -> str | None:
        """Why a value that misses may still be no mistake."""
        if self.is_statistical and self.tolerance:
            wider = replace(self, tolerance=STANDARD_ERRORS * self.tolerance)
            if wider.verdict(lower, upper) != "wrong":
                return f"It is off by between 1 and {STANDARD_ERRORS} of its standard errors."
        if self.tolerance is None and re.fullmatch(r"\d+\.\d{4}00", self.number):
            short = self.number.rstrip("0")
            holds = replace(self, number=short).verdict(lower, upper) == "right"
            if holds and len(short.lstrip("0.")) > 1:
                return (
                    f"It is right as {short}. pandas pads numbers with zeros, which claim digits."
                )
        return None

    def mended(self, lower: Fraction, upper: Fraction, fewer: bool) -> str | None:
        """A number that is right in its place: as long as it, or with `fewer` digits if need be."""
        middle, lengths = (lower + upper) / 2 / self.scale, range(self.digits, 0, -1)
        if self.relation:
            return self._like_it((upper if self.relation in "<≤" else lower) / self.scale, 0)
        extra = range(30 if self.tolerance else 1)
        for more in [*extra, *(length - self.digits for length in lengths if fewer)]:
            number = self._like_it(middle, more)
            if replace(self, number=number, continues=False).verdict(lower, upper) == "right":
                return number
        return None

    def _like_it(self, truth: Fraction, more: int) -> str:
        """Print the truth in the style of this claim, with `more` digits than it has."""
        if not truth and not self.relation and "." not in self.number:
            return "0"
        scientific = "e" in self.number or (not self.unit and 0 < abs(truth) < 1e-4)
        if scientific or "." not in self.number or not self.unit:
            mantissa = self.number.partition("e")[0].lstrip("+-0.").replace(".", "")
            length = max(1, (len(mantissa) if "e" in self.number else 3) + more)
            place = rounded(truth or 1, 20).adjusted() - length + 1
        else:
            place = int(Decimal(self.number).as_tuple().exponent) - more
        steps = truth / Fraction(10) ** place
        if self.relation:
            count = math.floor(steps) + 1 if self.relation in "<≤" else math.ceil(steps) - 1
        else:
            count = round(steps)
        number = Decimal(f"{count}e{place}")
        text = f"{number:e}".replace("+", "") if scientific else f"{number:f}"
        return text.removeprefix("0") if self.number.startswith(".") and place < 0 else text


def is_value(text: str) -> bool:
    return bool(_VALUE.fullmatch(spelled_plainly(text)))


def size_of(text: str) -> float:
    """The rough size of a printed value, or 0 if it is no number."""
    found = _VALUE.fullmatch(spelled_plainly(text))
    return abs(float(found["number"])) if found and "/" not in found["number"] else 0.0


def read_claimed(text: str, tolerance: str = "", unit: Unit = NO_UNIT) -> Claimed:
    """Parse a printed value. Its own tolerance, as in 0.48 ± 0.01 or 0.48(1), takes precedence.

    The heading's `unit` is that of the value and of its tolerance.
    """
    found = _VALUE.fullmatch(spelled_plainly(text))
    if found is None or len(text) > 400:
        raise InputError(f"{text[:40]!r} is not a value such as .40, 1.5e-3, 0.48 ± 0.01 or < 0.25")
    claimed = Claimed(
        found["number"],
        Fraction(1, 100) if found["percent"] else unit.scale,
        _RELATIONS.get(found["relation"], ""),
        continues=bool(found["dots"]),
    )
    size = abs(claimed.value)
    if found["last"]:
        return replace(claimed, tolerance=int(found["last"]) * claimed.unit)
    own = _own_error(found, exact(found["number"], "the value"))
    if not (spread := own or spelled_plainly(tolerance).removeprefix("±")):
        return claimed
    if (allowed := exact(spread, "the tolerance")) < 0:
        raise InputError(f"the tolerance cannot be negative: {spread}")
    if not spread.endswith("%"):
        scale = claimed.scale if own else unit.scale
        return replace(claimed, tolerance=allowed * scale)
    in_percent = unit.percent or found["percent"]
    return replace(claimed, tolerance=allowed if in_percent else allowed * size)


def _own_error(found: re.Match[str], value: Fraction) -> str | None:
    """The error that is printed with a value. If its two sides differ, this is the larger."""
    if found["low"]:
        low, high = Fraction(found["low"]), Fraction(found["high"])
        if not low <= value <= high:
            raise InputError(f"{found[0]!r} lies outside its own interval")
        return str(max(value - low, high - value))
    bracket = found["bracket"]
    if bracket and "±" not in found[0] and "%" not in bracket and 2 * Fraction(bracket) > value > 0:
        raise InputError(f"in {found[0]!r}, the number in brackets is too large to be an error")
    errors = [found[name] for name in ("spread", "bracket", "up", "down", "under", "over")]
    return max(filter(None, errors), key=lambda text: exact(text, "an error"), default=None)
