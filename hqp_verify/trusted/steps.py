"""Reading the certificate of a user's statement: what it claims, and each step of its proof."""

from fractions import Fraction

from hqp_verify.errors import InputError
from hqp_verify.trusted.document import Field
from hqp_verify.trusted.enclosing import Box, Margin
from hqp_verify.trusted.goals import Cut, Enclose, Face, Goal, Near, Step, Use
from hqp_verify.trusted.numbers import is_number
from hqp_verify.trusted.statements import (
    MAX_CONDITIONS,
    MAX_VARIABLES,
    Range,
    read_formula,
    region,
)
from hqp_verify.trusted.terms import Term, constant

INFINITY = "inf"


def read_goals(inputs: Field) -> tuple[str, list[Goal]]:
    """The statement in words, and a goal for each of its comparisons."""
    ranges, places = [], []
    for entry in inputs["ranges"].items(0, MAX_VARIABLES):
        name, is_whole, ends = (
            entry["name"].text(),
            entry["whole"].flag(),
            entry["ends"].items(2, 2),
        )
        low, first = _end(ends[0])
        high, last = (None, "infinity") if ends[1].text() == INFINITY else _end(ends[1])
        ranges.append(Range(name, low, high, is_whole))
        every = f"every {'whole ' if is_whole else ''}{name} from {first} to {last}"
        is_one_number = low is high and isinstance(low.head, Fraction)
        places.append(f"{name} = {first}" if is_one_number else every)
    box, conditions = region(ranges)
    given = inputs["given"].items(1, MAX_CONDITIONS + MAX_VARIABLES) if inputs.has("given") else []
    conditions += [margin for each in given for margin in _margins(each)]
    margins = _margins(inputs["text"])
    used = frozenset[str]().union(*(each.term.variables for each in (*margins, *conditions)))
    for name in sorted(used - box.keys()):
        raise InputError(f"{name[:40]} has no range")
    statement = inputs["text"].text() + (f", for {' and '.join(places)}" if places else "")
    statement += f", where {' and '.join(each.text() for each in given)}" if given else ""
    return statement, [Goal(each, box, tuple(conditions)) for each in margins]


def read_step(step: Field, box: Box) -> Step:
    if step.has("cut"):
        return Cut(step["cut"].choice(*box), step["at"].short_rational())
    if step.has("near"):
        end = None if step["end"].text() == INFINITY else step["end"].short_rational()
        return Near(step["near"].choice(*box), end)
    if step.has("face"):
        name, (at, _) = step["face"].choice(*box), _end(step["at"])
        return Face(name, at, step["rising"].flag(), step["strictly"].flag())
    if step.has("use"):
        if len(facts := _margins(step["use"])) > 1:
            raise InputError(f"{step.path} uses more than one fact")
        return Use(facts[0], step["as"].choice("term", "factor") == "factor")
    centre = step["centre"].items(1, MAX_VARIABLES) if step.has("centre") else []
    return Enclose({each["name"].choice(*box): each["at"].short_rational() for each in centre})


def _end(end: Field) -> tuple[Term, str]:
    """A number or a formula, and how a statement shows it."""
    if is_number(end.text()):
        return constant(end.short_rational()), end.shown()
    if (formula := read_formula(end.text())).margins:
        raise InputError(f"{end.path} must compare nothing")
    return formula.sides[0], end.text()


def _margins(comparison: Field) -> list[Margin]:
    if not (margins := read_formula(comparison.text()).margins):
        raise InputError(f"{comparison.path} compares nothing")
    return margins
