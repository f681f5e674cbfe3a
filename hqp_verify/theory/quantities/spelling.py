"""Inputs as authors print them, read into what our functions take, and printed in turn."""

import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

from hqp_verify.model.options import MODEL_OPTIONS, OPTIONS
from hqp_verify.model.priors import Groups

_POWER = r"e[+-]?\d{1,3}"


def spelled_plainly(text: str) -> str:
    """A printed number as `exact` reads it: 1,5 × 10^-3 becomes 1.5e-3."""
    # 2^3 may be a power or a 2 with a footnote, so it is left as no number.
    if re.fullmatch(r"(?!10\^)([2-9]|[1-9]\d+)\^\(?[2-9]\)?", text):
        return text
    # A mark for a footnote is dropped, and a gap between digits is kept as a fault.
    text = re.sub(r"\^?\*{1,3}$|\^[a-z]?$|(?<![^\d.]10)(?<!^10)\^\(?[\da-z]\)?$", "", text[:500])
    text = re.sub(r"(?<=[(\[])([\d.]+)(?:, |,(?=\d*\.))(?=[\d.]+[)\]]$)", r"\1;", text)
    text = re.sub(r"(?<=\d) (?=\d)", "?", text).replace(" ", "").replace("...", "…")
    text = re.sub(r"[×x·*]10\^", "e", text.replace(",", ".").replace("E", "e"))
    text = re.sub(r"(?<![\d.])10\^", "1e", re.sub(r"\+/?-", "±", text)).replace("_±", "±")
    # A power of ten that follows the error belongs to the value too.
    text = re.sub(rf"^\(([\d.]+)±([\d.]+)\)({_POWER})$", r"\1\3±\2\3", text)
    return re.sub(rf"(\(\d+\))({_POWER})$", r"\2\1", text)


def entries_of(text: str) -> list[str]:
    """Entries between commas, or between semicolons, colons or spaces if commas are decimal."""
    text = text.strip("()[] ")
    separator = next((mark for mark in (";", ":", ", ", ",") if mark in text), None)
    entries = text.split(separator)
    if any("." in entry and "," in entry for entry in entries):
        entries = text.split(",")
    return [spelled_plainly(entry.strip()) for entry in entries]


def value_rows(text: str) -> list[list[str]]:
    """A row for each category, from text such as "0, 1, 2", "(1,0), (0,1)" or "1,0; 0,1"."""
    text = text.replace("{", "(").replace("}", ")")
    if len(rows := re.findall(r"[(\[]([^()\[\]]*)[)\]]", text)) > 1:
        return [entries_of(row) for row in rows]
    rows = [
        [spelled_plainly(v.strip()) for v in row.split(",")]
        for row in text.strip("()[] ").split(";")
    ]
    is_table = len(rows) > 1 and len({len(row) for row in rows}) == 1
    return rows if is_table else [[value] for value in entries_of(text)]


def _pairs(text: str) -> str:
    return re.sub(r"^(\d+) ?, ?(\d+)$", r"\1-\2", text.strip("()").replace("--", "-"))


_READERS: dict[str, Callable[[str], object]] = {
    "number": spelled_plainly,
    "word": str.lower,
    "list": entries_of,
    "proportions": entries_of,
    "coupling": entries_of,
    "rows": value_rows,
    "groups": lambda text: Groups(re.sub(r"[() ]", "", text).split(";")),
    "pairs": _pairs,
}


def read_input(name: str, text: str) -> object:
    """The value of an option as it is printed, or None if it says that the option is not set."""
    option = OPTIONS[name]
    if name in MODEL_OPTIONS and text.lower() in ("none", option.unset):
        return None
    if name == "d":
        text = re.sub(r"[, ](?=\d{3}\b)", "", text)
    return _READERS[option.form](text)


def printed_input(name: str, value: object) -> str:
    """Print a checked value exactly, in the form that `read_input` reads back."""
    if value is None:
        return OPTIONS[name].unset
    if isinstance(value, Groups):
        pairs = zip(value.sizes, value.proportions, strict=True)
        return "; ".join(f"{_decimal(size)}:{','.join(map(_decimal, pi))}" for size, pi in pairs)
    if isinstance(value, tuple):
        entries = ", ".join(printed_input(name, entry) for entry in value)
        return entries if isinstance(value[0], tuple) else f"({entries})"
    return _decimal(value) if isinstance(value, Fraction) else str(value)


def _decimal(number: Fraction) -> str:
    """Spell a number as a decimal if it has one that ends, and else as a fraction."""
    if number.denominator == 1:
        return str(number)
    if 10**60 % number.denominator:
        return f"{number.numerator}/{number.denominator}"
    digits = str(abs(number) * 10**60)
    short = digits.rstrip("0")
    return f"{Decimal(f'{short}e{len(digits) - len(short) - 60}').copy_sign(number.numerator):g}"
