"""From the lists and ranges that a user gives to each value of each input."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from hqp_verify.checking.statements.values import term_of
from hqp_verify.errors import InputError, LimitError
from hqp_verify.files.grid.records import stored_text
from hqp_verify.model.labelled import is_pandas, listed_proportions
from hqp_verify.model.measurements.noise import checked_law
from hqp_verify.model.measurements.sums import checked_sums
from hqp_verify.model.numbers import exact
from hqp_verify.model.options import MODEL_OPTIONS, OPTIONS, Option
from hqp_verify.model.priors import Groups, Shares, checked_prior
from hqp_verify.model.proportions import exact_proportions
from hqp_verify.reporting.tabulation.formats import in_ascii
from hqp_verify.theory.quantities.spelling import printed_input

# As many as `validate` reads back.
MAX_VALUES = 2000
# No variable has the name of another keyword of `tabulate`, or of a column that a result adds.
_KEYWORDS = "quantity", "digits", "certify", "runs", "method", "seed", "store", "executor", "wait"
_COLUMNS = "value", "error", "certified", "failure", "note"
# For each input, its values by the text that a table prints for them.
Axes = dict[str, dict[str, object]]


class Several(list[object]):
    """Values of one input, each of them whole, as the uses of a repeated flag are."""


def axes_of(given: Mapping[str, object]) -> Axes:
    """The exact values of each input that is given."""
    axes: Axes = {}
    for name, option in OPTIONS.items():
        if (value := given.get(name)) is None:
            continue
        each: Sequence[object]
        if option.form == "number":
            each = _numbers(name, value)
        elif option.form == "rows":
            each = _value_sets(value, _categories(axes))
        else:
            each = _several(option, value)
        if not each:
            raise InputError(f"{name} holds no value")
        exact_values = [_exactly(option, one) for one in each]
        axes[name] = {printed_input(name, one): one for one in exact_values}
    return axes


def axes_of_variables(formulas: Sequence[str], given: Mapping[str, object]) -> Axes:
    """The exact values of each variable, in the order in which they are given."""
    variables = {name for formula in formulas for name in term_of(formula).variables}
    for name in sorted(variables):
        check_variable(name)
        if (spelled := in_ascii(name)) != name and spelled in variables:
            raise InputError(f"a CSV file would write {name} as {spelled}: rename one of the two")
        if given.get(name) is None:
            raise InputError(f"{name} has no values: give some, as in --for {name}=0.1:0.5:0.1")
    axes: Axes = {}
    for name, value in given.items():
        if value is None:
            continue
        if name not in variables:
            raise InputError(
                f"{name} is given, but it is no variable of the formula; a setting belongs inside "
                "it, as in kappa_binary(p, noise=0.01)"
            )
        if not (numbers := _numbers(name, value)):
            raise InputError(f"{name} holds no value")
        axes[name] = {printed_input(name, number): number for number in numbers}
    return axes


def check_variable(name: str) -> None:
    """Refuse a name that means something else to `tabulate`."""
    if name in OPTIONS and OPTIONS[name].form != "number":
        raise InputError(
            f"a variable is a number, so it cannot be {name}: write that out in the formula, "
            "as in kappa_general([1, a, b], values=[0, 1, 2])"
        )
    if name in (*_KEYWORDS, *_COLUMNS):
        raise InputError(f"tabulate uses the word {name}: give the variable another name")


def _exactly(option: Option, value: Any) -> object:
    """One value of an input, in exact numbers. It is None where the option is not set."""
    is_unset = value is None or (isinstance(value, str) and value == option.unset)
    if is_unset and option.name in MODEL_OPTIONS:
        return option.neutral
    match option.form:
        case "proportions":
            return _proportions(value)
        case "rows":
            return checked_sums(value).values
        case "list" | "coupling":
            entries = value.strip("()[] ").split(",") if isinstance(value, str) else value
            return tuple(exact(entry, option.name) for entry in entries)
        case "word":
            return checked_law(value)
        case "pairs":
            return "".join(str(value).split())
        case "groups" if not isinstance(value, Groups):
            raise InputError("groups must be Groups, or a list of Groups")
    return value


def _numbers(name: str, value: Any) -> list[Fraction]:
    """Read an input's values from a number, a list, or text such as "0,0.01", "1:5" or "1..5"."""
    if isinstance(value, str):
        parts = re.sub(r"(?<=\d)\.\.(?=-?\d)", ":", value).split(",")
    elif np.iterable(value):
        parts = list(itertools.islice(value, MAX_VALUES + 1))
    else:
        parts = [value]
    numbers: list[Fraction] = []
    for part in parts:
        text = stored_text(part) if isinstance(part, float | np.floating) else part
        numbers += _range(name, text) if ":" in str(text) else [exact(text, name)]
        if len(numbers) > MAX_VALUES:
            raise LimitError(f"{name} is past the limit of {MAX_VALUES:,} values")
    return numbers


def _range(name: str, text: str) -> list[Fraction]:
    """Expand FIRST:LAST:STEP, with both ends. Between whole numbers the step defaults to 1."""
    first, last, *rest = (exact(part, name) for part in text.split(":"))
    if len(rest) > 1 or not (rest or first.denominator == last.denominator == 1):
        raise InputError(f"a range of {name} is FIRST:LAST:STEP, such as 0.1:0.5:0.1, not {text!r}")
    step = rest[0] if rest else Fraction(1)
    if first == last:
        return [first]
    if not step or (last - first) / step < 1:
        raise InputError(
            f"in {text!r} the step does not lead from FIRST to LAST: a range is FIRST:LAST:STEP"
        )
    if (count := math.floor((last - first) / step) + 1) > MAX_VALUES:
        raise LimitError(f"{text!r} is past the limit of {MAX_VALUES:,} values")
    return [first + k * step for k in range(count)]


def _is_a_list(value: object) -> bool:
    return not isinstance(value, str | Mapping | Groups) and np.iterable(value)


def _several(option: Option, value: Any) -> list[object]:
    """List the values of an input that is itself a list, given once or as a list of such lists."""
    if isinstance(value, str):
        return _expanded(option, value)
    if not _is_a_list(value) or is_pandas(value):
        return [value]
    entries = list(itertools.islice(value, MAX_VALUES + 1))
    are_text = all(isinstance(entry, str) for entry in entries)
    if option.form == "pairs" and not are_text:
        raise InputError('give pairs as text that counts from 1, such as "1-2" or "1-2,3-4"')
    are_numbers = all(np.isscalar(e) or isinstance(e, Fraction | Decimal) for e in entries)
    holds_lists = any("," in str(entry) or entry == "none" for entry in entries if are_numbers)
    # One number is a whole set of cuts, so each text in a list is one.
    are_whole = isinstance(value, Several) or holds_lists or (option.form == "list" and are_text)
    if option.form in ("proportions", "list", "coupling") and are_numbers and not are_whole:
        return [entries]
    return [each for e in entries for each in (_expanded(option, e) if isinstance(e, str) else [e])]


def _expanded(option: Option, text: str) -> list[object]:
    """Split text at its semicolons. Either number of a coupling may also be a range."""
    if option.form != "coupling":
        return [*re.split("[,;]" if option.form == "word" else ";", text)]
    ranges = (
        [_numbers(option.name, each) for each in part.strip("() ").split(",")]
        for part in text.replace("none", "1,1").split(";")
    )
    couplings = (each for axes in ranges for each in itertools.product(*axes))
    return list(itertools.islice(couplings, MAX_VALUES + 1))


def _proportions(pi: object) -> Shares:
    """Keep proportions as they were given, unless they are floats that only nearly sum to 1."""
    shares = exact_proportions(pi)
    typed = [exact(stored_text(entry), "pi") for entry in listed_proportions(pi)]
    is_exact = sum(typed) == 1 or all(entry.denominator == 1 for entry in typed)
    return tuple(typed) if is_exact else shares


def _categories(axes: Axes) -> int:
    """The number of categories in the first proportions."""
    for name in axes.keys() & ("d", "pi", "groups"):
        first = next(iter(axes[name].values()))
        return int(first) if isinstance(first, Fraction) else checked_prior(first).d
    return 2


def _value_sets(value: Any, d: int) -> list[Any]:
    """List the sets of values. A list with an entry for each of d categories is one set."""
    if not _is_a_list(value) or is_pandas(value):
        return [value]
    if isinstance(value, Several):
        return value
    entries = list(value)
    are_sets = any(e is None or (isinstance(e, str) and re.search("[,;]|hist", e)) for e in entries)
    return (
        entries if are_sets or (len(entries) != d and all(map(_is_a_list, entries))) else [entries]
    )
