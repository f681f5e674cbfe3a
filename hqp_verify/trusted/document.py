"""Reading a certificate's JSON. Whatever is malformed or oversized raises InputError."""

import json
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from hqp_verify.errors import InputError
from hqp_verify.trusted.numbers import parse

FORMAT = "hqp-verify certificate"
VERSION = 5
MAX_BYTES = 2_000_000
MAX_WEIGHT_DIGITS = 100


@dataclass(frozen=True)
class Field:
    """A part of the document, with the path that names it in messages.

    `as_typed` makes `shown` repeat a number's text, as early certificates did in their statement.
    """

    value: Any
    path: str = "certificate"
    as_typed: bool = False
    # The keys that have been read from each object of the document, by its identity.
    read: set[tuple[int, str]] = field(default_factory=set)

    def _as(self, kind: type, description: str) -> Any:
        if type(self.value) is not kind:
            raise InputError(f"{self.path} must be {description}")
        return self.value

    def _part(self, value: object, step: str) -> "Field":
        return Field(value, self.path + step, self.as_typed, self.read)

    def __getitem__(self, key: str) -> "Field":
        if key not in self._as(dict, "an object"):
            raise InputError(f"{self.path} lacks {key!r}")
        self.read.add((id(self.value), key))
        return self._part(self.value[key], f".{key}")

    def has(self, key: str) -> bool:
        return key in self._as(dict, "an object")

    def refuse_what_was_not_read(self) -> None:
        """Refuse a key that the checker passed over, as it could claim what is not proved."""
        if isinstance(self.value, list):
            for item in self.items(0, len(self.value)):
                item.refuse_what_was_not_read()
        if isinstance(self.value, dict):
            for key in self.value:
                if (id(self.value), key) not in self.read:
                    raise InputError(f"{self.path} has the unknown key {str(key)[:40]!r}")
                self[key].refuse_what_was_not_read()

    def items(self, least: int, most: int) -> list["Field"]:
        if not least <= len(self._as(list, "a list")) <= most:
            raise InputError(f"{self.path} must have {least} to {most:,} entries")
        return [self._part(item, f"[{k}]") for k, item in enumerate(self.value)]

    def text(self) -> str:
        return str(self._as(str, "a string"))

    def flag(self) -> bool:
        return bool(self._as(bool, "true or false"))

    def choice(self, *options: str) -> str:
        if self.text() not in options:
            raise InputError(f"{self.path} must be one of: {', '.join(options)}")
        return self.text()

    def integer(self, least: int, most: int) -> int:
        if not least <= self._as(int, "an integer") <= most:
            raise InputError(f"{self.path} must lie within the limits of {least} and {most:,}")
        return int(self.value)

    def rational(self) -> Fraction:
        """Read a number. It must be a string, since JSON readers round bare ones."""
        return parse(self._as(str, "a number written as a string"), self.path)

    def shown(self) -> str:
        """The number in canonical form: a decimal with the digits given, or else a fraction."""
        value = self.rational()
        if self.as_typed:
            return self.text()
        plain = self.text().replace("−", "-").strip()
        return str(value) if "/" in plain or "%" in plain else str(Decimal(plain)).lower()

    def weights(self, size: int) -> list[Fraction]:
        """Read edge weights, whose length is bounded so that exact resistances stay quick."""
        return [item.short_rational() for item in self.items(size, size)]

    def short_rational(self) -> Fraction:
        number = self.rational()
        if max(abs(number.numerator), number.denominator) > 10**MAX_WEIGHT_DIGITS:
            raise InputError(f"{self.path} is past the limit of {MAX_WEIGHT_DIGITS} digits")
        return number

    def vector(self, least: int, most: int) -> list[Fraction]:
        return [item.rational() for item in self.items(least, most)]


def read_document(path: Path) -> Any:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"it is past the limit of {MAX_BYTES:,} bytes")
    try:
        return json.loads(data, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse a repeated key, which could show a reader one value and the checker another."""
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return dict(pairs)
