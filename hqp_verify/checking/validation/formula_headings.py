"""How a formula heads a column, so that it is not taken for an author's words, nor they for it."""

import re

from hqp_verify.checking.statements.reading import ESTIMATED, read_expression
from hqp_verify.errors import InputError

_MARK = "formula: "


def heading_of(formula: str) -> str:
    """The heading of a formula's column. It says that it is one, unless that is plain."""
    return formula if _is_plainly_a_formula(formula) else _MARK + formula


def formula_in(heading: str) -> str:
    """The formula that a heading is, or "" if it is none. A marked one is kept with its faults."""
    is_marked = heading.lower().startswith(_MARK)
    if not (is_marked or _is_plainly_a_formula(heading)):
        return ""
    written = heading[len(_MARK) :] if is_marked else heading
    try:
        return read_expression(written)[0]
    except InputError:
        return written if is_marked else ""


def _is_plainly_a_formula(text: str) -> bool:
    """Whether text calls one of our quantities, and is more than a heading such as "mse(SE)"."""
    calls_ours = any(name in ESTIMATED for name in re.findall(r"\b(\w+)\(", text))
    is_one_plain_call = re.fullmatch(r"\w+\([^()\[*/+]*\)", text)
    # A spreadsheet would compute a heading that starts with a sign, so that one needs the mark.
    return calls_ours and not is_one_plain_call and not text.startswith(("+", "-"))
