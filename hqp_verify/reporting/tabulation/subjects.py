"""What is to be tabulated: quantities by their names, or formulas."""

import re

from hqp_verify.checking.statements.reading import read_expression
from hqp_verify.errors import InputError
from hqp_verify.theory.quantities.catalogue import QUANTITIES


def checked_quantities(given: object) -> list[str]:
    """The names of quantities, or else the texts of formulas. Commas may stand between them."""
    each = [*given] if isinstance(given, list | tuple) else [given]
    parts = [part for one in each or [""] for part in _between_commas(one)]
    names = [part for part in parts if isinstance(part, str) and re.fullmatch(r"[\w-]*", part)]
    if len(names) == len(parts):
        return [*dict.fromkeys(map(_checked_name, names))]
    formulas = [*dict.fromkeys(read_expression(part)[0] for part in parts if part not in names)]
    if names or not QUANTITIES.keys().isdisjoint(formulas):
        raise InputError("beside a formula, write each quantity as one too, such as kappa_sym(d)")
    return formulas


def _between_commas(given: object) -> list[object]:
    """Split text at the commas that stand outside all brackets."""
    if not isinstance(given, str):
        return [given]
    parts, depth = [""], 0
    for sign in given:
        depth += (sign in "([") - (sign in ")]")
        if sign == "," and not depth:
            parts.append("")
        else:
            parts[-1] += sign
    return [part.strip() for part in parts]


def _checked_name(quantity: str) -> str:
    name = quantity.lower().replace("-", "_").removesuffix("_rate")
    if name not in QUANTITIES:
        raise InputError(
            f"{quantity!r:.40} is not a quantity; they are {', '.join(QUANTITIES)}, "
            "or give a formula such as kappa_sym(d)*d"
        )
    return name
