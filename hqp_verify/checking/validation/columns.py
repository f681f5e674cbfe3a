"""The role of a column, from the headings above it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hqp_verify.checking.validation.phrases import NAMED, Phrase, quantities_in, read_phrase
from hqp_verify.checking.validation.units import NO_UNIT, Unit
from hqp_verify.checking.validation.words import INPUTS, words_of

ERRORS = "tolerance", "spread", "stderr"
_OF_A_VALUE = "value", "threshold", "mse", "theory", "measured", "amp", "se", *NAMED
_OF_A_GROUP = "noisy", "noiseless", "coupled", "uncoupled"


@dataclass(frozen=True)
class HeadedColumn:
    """A column's headings, and the `role` that they give it.

    A role is an input, a kind of error, value, quantity, size, sigma, method, variable, aside
    or "".
    """

    role: str = ""
    phrases: tuple[Phrase, ...] = ()
    footnote: str = ""
    is_chosen: bool = False

    @property
    def heading(self) -> str:
        return " / ".join(phrase.text for phrase in self.phrases)

    @property
    def formula(self) -> str:
        return next((phrase.formula for phrase in self.phrases if phrase.formula), "")

    @property
    def tags(self) -> frozenset[str]:
        return frozenset().union(*(phrase.tags for phrase in self.phrases))

    @property
    def unit(self) -> Unit:
        return next((p.unit for p in self.phrases[::-1] if p.unit.places), NO_UNIT)

    def as_values(self) -> "HeadedColumn":
        return replace(self, role="value")


def read_column(headings: Sequence[str], footnote: str = "") -> HeadedColumn:
    """Read the headings over a column. The lowest one that has a role gives it."""
    phrases = tuple(read_phrase(text) for text in headings if text)
    role = next(filter(None, map(_role, phrases[::-1])), "")
    is_a_threshold = role == "kappa" and any(phrase.has("threshold") for phrase in phrases)
    if is_a_threshold or any(phrase.formula for phrase in phrases):
        role = "value"
    return HeadedColumn(role, phrases, footnote.strip())


def _role(phrase: Phrase) -> str:
    """The role that one heading gives its column, or "" if it gives none."""
    tags = phrase.tags - {"filler", "variance"}
    if "aside" in tags or tags == {"sigma"}:
        return "aside" if "aside" in tags else "sigma"
    if error := next((role for role in ERRORS[::-1] if role in tags), None):
        is_with_value = phrase.has("mse", "threshold", "measured") and "±" in words_of(phrase.text)
        return "value" if is_with_value else error
    if phrase.has(*_OF_A_VALUE) or quantities_in(tags) or phrase.fixes or phrase.unread:
        return "aside" if "step" in tags and not phrase.has("mse", "threshold") else "value"
    if phrase.has(*_OF_A_GROUP):
        return "value"
    if tags >= {"width", "length"}:
        return "coupling"
    tags -= {"coupling"} if tags & {"width", "length"} else set()
    tags -= {"d"} if "pi" in tags else set()
    if len(tags) == 1 and not phrase.unknown:
        (tag,) = tags
        is_share = tag == "p" and any(map(str.isdigit, phrase.text))
        if is_share or tag in (*INPUTS, "size", "quantity", "method"):
            return "pi" if is_share else tag
    return ""
