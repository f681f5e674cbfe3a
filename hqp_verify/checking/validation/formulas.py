"""Columns that a formula heads. Its variables stand in other columns, headings or the caption."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from hqp_verify.checking.statements.values import FormulaAt, calls_in, term_of
from hqp_verify.checking.validation.entries import Entry
from hqp_verify.checking.validation.phrases import Phrase, apart_from, is_unset, read_phrase
from hqp_verify.errors import InputError
from hqp_verify.model.numbers import exact
from hqp_verify.model.options import MODEL_OPTIONS, OPTIONS
from hqp_verify.theory.quantities.catalogue import QUANTITIES, Quantity
from hqp_verify.theory.quantities.spelling import read_input, spelled_plainly
from hqp_verify.trusted.terms import LIST, QUOTE, Term

_OF_A_RUN = "kappa", "step", "cutoff"


def read_formula_question(
    entry: Entry, options: Mapping[str, str]
) -> tuple[FormulaAt, dict[str, str]]:
    """The point at which an entry's formula is claimed, and the inputs as they are printed."""
    formula = entry.column.formula
    used = {name: _printed(name, entry, options) for name in sorted(term_of(formula).variables)}
    _refuse_other_settings(entry, formula)
    place = tuple((name, _number(name, text)) for name, text in used.items())
    return FormulaAt(formula, place), used


def words_around(entry: Entry) -> Entry:
    """The entry of a formula, with only the words that may qualify it, such as "simulated"."""
    symbols = [each for variable in entry.variables for each in _spellings(variable, entry)]

    def rest(phrase: Phrase) -> Phrase:
        return apart_from(phrase, symbols, is_sentence=phrase not in entry.column.phrases)

    # A formula names its measure, so a caption that says "ratio" or "normalised" raises no doubt.
    far = tuple(replace(each, tags=each.tags - {"foreign"}) for each in map(rest, entry.far))
    near = (*map(rest, entry.near),)
    if not _is_of_a_run(entry.column.formula):
        near += (Phrase(tags=frozenset({"theory"})),)
    column = replace(entry.column, phrases=(*map(rest, entry.column.phrases),))
    return replace(entry, column=column, far=far, near=near)


def like_quantity(formula: str) -> Quantity:
    """A quantity that simulations measure in the same sense as this formula."""
    return QUANTITIES["mse" if _is_of_a_run(formula) else "general"]


def _is_of_a_run(formula: str) -> bool:
    return any(quantity.kind == "run" for quantity, _ in calls_in(formula))


def _spellings(variable: str, entry: Entry) -> list[str]:
    """The headings that may stand for a variable: its name, or our symbol if that is no other."""
    symbol = OPTIONS[variable].symbol if variable in OPTIONS else variable
    return [variable] if symbol in entry.variables else [variable, symbol]


def _printed(variable: str, entry: Entry, options: Mapping[str, str]) -> str:
    """The nearest value of a variable: in the headings, the row, the caption or the options."""
    headings = (phrase.numbers for phrase in reversed(entry.column.phrases))
    farther = (phrase.numbers for phrase in reversed((*entry.far, *entry.near)))
    for numbers in (*headings, entry.row, *farther, options):
        for spelling in _spellings(variable, entry):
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
    phrases = *entry.far, *entry.near
    named = {name for phrase in phrases for name in _settings_in(phrase)}
    fixed = {name: text for phrase in phrases for name, text in phrase.fixes.items()}
    # A variable may have a name that authors use for an input, as delta is for the noise.
    for variable in entry.variables:
        for spelling in _spellings(variable, entry):
            named -= _settings_in(read_phrase(f"{spelling} = 1", True))
    of_a_run = fixed.keys() & _OF_A_RUN if _is_of_a_run(formula) else ()
    for name in sorted(named & {"groups", *MODEL_OPTIONS, *of_a_run}):
        own = [given[name] for _, given in calls_in(formula) if name in given]
        if not own:
            raise InputError(f"the table seems to set the {name}, which its formula does not")
        if name in fixed and not any(_may_be(each, name, fixed[name]) for each in own):
            raise InputError(f"the table sets {name} = {fixed[name]}, and its formula another")


def _may_be(argument: Term, name: str, text: str) -> bool:
    """Whether a formula's argument may have the value that a table prints for this input."""
    if argument.variables:
        return True
    if OPTIONS[name].form == "word":
        return str(argument.head).lower() == QUOTE + text.lower()
    printed = [exact(each, name) for each in np.array(read_input(name, text), object).flat]
    return printed == [*_constants(argument)]


def _constants(term: Term) -> Iterator[Fraction | str]:
    if term.head != LIST:
        yield term.head
        return
    for each in term.arguments:
        yield from _constants(each)


def _settings_in(phrase: Phrase) -> set[str]:
    fixed = {name for name, text in phrase.fixes.items() if not is_unset(name, text)}
    named = fixed | phrase.wants | phrase.unread.keys()
    return named | ({"coupling"} if named & {"width", "length"} else set())
