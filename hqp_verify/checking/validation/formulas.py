"""Columns that a formula heads. Its variables stand in other columns, headings or the caption."""

import re
from collections.abc import Mapping
from fractions import Fraction

from hqp_verify.checking.statements.values import FormulaAt, term_of
from hqp_verify.checking.validation.entries import Entry
from hqp_verify.checking.validation.phrases import Phrase, is_unset, read_phrase
from hqp_verify.errors import InputError
from hqp_verify.model.numbers import exact
from hqp_verify.model.options import MODEL_OPTIONS, OPTIONS
from hqp_verify.theory.quantities.spelling import read_input, spelled_plainly


def read_formula_question(
    entry: Entry, options: Mapping[str, str]
) -> tuple[FormulaAt, dict[str, str]]:
    """The point at which an entry's formula is claimed, and the inputs as they are printed."""
    formula = entry.column.formula
    used = {name: _printed(name, entry, options) for name in sorted(term_of(formula).variables)}
    _refuse_other_settings(entry, formula)
    place = tuple((name, _number(name, text)) for name, text in used.items())
    return FormulaAt(formula, place), used


def _spellings(variable: str) -> list[str]:
    """The headings that may stand for a variable: its name, or our symbol for that name."""
    return [variable, OPTIONS[variable].symbol] if variable in OPTIONS else [variable]


def _printed(variable: str, entry: Entry, options: Mapping[str, str]) -> str:
    """The nearest value of a variable: in the headings, the row, the caption or the options."""
    headings = (phrase.numbers for phrase in reversed(entry.column.phrases))
    farther = (phrase.numbers for phrase in reversed((*entry.far, *entry.near)))
    for numbers in (*headings, entry.row, *farther, options):
        for spelling in _spellings(variable):
            if spelling in numbers:
                return numbers[spelling]
    raise InputError(f"nothing gives the formula's variable {variable}: add that column")


def _number(variable: str, text: str) -> Fraction:
    if variable == "d":
        return exact(read_input("d", text), "d")
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"in {variable} = {text}, the comma may be decimal or may part thousands")
    return exact(spelled_plainly(text), variable)


def _refuse_other_settings(entry: Entry, formula: str) -> None:
    """A formula names its whole model, so a table that sets more may mean something else."""
    named = {name for phrase in (*entry.far, *entry.near) for name in _settings_in(phrase)}
    # A variable may have a name that authors use for an input, as delta is for the noise.
    for variable in entry.variables:
        for spelling in _spellings(variable):
            named -= _settings_in(read_phrase(f"{spelling} = 1", True))
    for name in ("groups", *MODEL_OPTIONS):
        if name in named and f"{name}=" not in formula.replace(" ", ""):
            raise InputError(f"the table seems to set the {name}, which its formula does not")


def _settings_in(phrase: Phrase) -> set[str]:
    fixed = {name for name, text in phrase.fixes.items() if not is_unset(name, text)}
    named = fixed | phrase.wants | phrase.unread.keys()
    return named | ({"coupling"} if named & {"width", "length"} else set())
