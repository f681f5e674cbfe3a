"""What a value claims, if its author's words and the user's options say so in full."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from hqp_verify.checking.statements.values import FormulaAt
from hqp_verify.checking.validation.claimed import Claimed, read_claimed
from hqp_verify.checking.validation.entries import Entry
from hqp_verify.checking.validation.formulas import (
    like_quantity,
    read_formula_question,
    words_around,
)
from hqp_verify.checking.validation.phrases import (
    NAMED,
    SOME_THRESHOLD,
    UNKNOWN_INPUT,
    Phrase,
    is_unset,
    quantities_in,
    quantities_in_sentence,
    quantity_named,
)
from hqp_verify.checking.validation.words import TAN_SIGMA, words_of
from hqp_verify.errors import InputError
from hqp_verify.model.options import MODEL_OPTIONS, OPTIONS, names_of
from hqp_verify.theory.quantities.catalogue import PROPORTIONS, QUANTITIES, Quantity
from hqp_verify.theory.quantities.enclosures import Question
from hqp_verify.theory.quantities.questions import read_question

# The inputs that settle each doubt.
_SETTLED_BY = {
    "p": ("p", "pi"),
    "pi": ("p", "pi"),
    "d": ("d", "p", "pi"),
    "noise": ("noise", "sigma", TAN_SIGMA),
    "coupling": ("coupling", "width"),
    "width": ("coupling", "width"),
    "length": ("coupling", "length"),
}
# The inputs that `validate` takes as keywords, for tables that leave them out.
KEYWORDS = (*names_of("proportions"), *names_of("pools"), *MODEL_OPTIONS, "sigma", "alpha")
_ADVICE = {name: f": give --{name.replace('_', '-')}" for name in KEYWORDS}
_ADVICE |= {name: f"{_ADVICE[name]}, which may be {OPTIONS[name].unset}" for name in MODEL_OPTIONS}
_ADVICE["groups"] = ": give --group for each, or --group none"
_ADVICE[UNKNOWN_INPUT] = ": if it changes nothing, give --column"
_ADVICE["noise"] = (
    ": it must be given as Δ, in the table or with --noise, "
    "or as Tan et al.'s σ with --as sigma=sigma"
)


@dataclass(frozen=True)
class Interpretation:
    """One question that a value may answer. Its `assumption` sets it apart from the others."""

    question: Question | FormulaAt
    inputs: dict[str, str]
    assumption: str = ""


@dataclass(frozen=True)
class Meaning:
    """A value is wrong only if it is wrong under every one of its `readings`."""

    claimed: Claimed
    readings: list[Interpretation]
    is_measured: bool


def meaning_of(entry: Entry, options: Mapping[str, str]) -> Meaning:
    """Work out what an entry claims. Raises InputError with the reason if that is not clear."""
    if entry.reason:
        raise InputError(entry.reason)
    kind, error = entry.error
    claimed = read_claimed(
        entry.cell.text, error or options.get("tolerance", ""), entry.column.unit
    )
    claimed = replace(claimed, is_statistical=kind == "stderr")
    if formula := entry.column.formula:
        reading = Interpretation(*read_formula_question(entry, options))
        _check_words(around := words_around(entry))
        return Meaning(claimed, [reading], _is_measured(around, like_quantity(formula)))
    _check_words(entry)
    readings, faults = dict[Question | FormulaAt, Interpretation](), []
    for assumed in [{}, entry.doubtful] if entry.doubtful else [{}]:
        try:
            for reading in _readings(entry, assumed, options):
                readings.setdefault(reading.question, reading)
        except InputError as fault:
            faults.append(fault)
    if not readings:
        raise faults[-1]
    is_measured = _is_measured(entry, QUANTITIES[next(iter(readings)).quantity])
    return Meaning(claimed, [*readings.values()], is_measured)


def _tags(phrases: tuple[Phrase, ...]) -> frozenset[str]:
    return frozenset().union(*(phrase.tags for phrase in phrases))


def _check_words(entry: Entry) -> None:
    """Refuse a value under an unknown word, or near words that are about another subject."""
    headings = () if entry.column.is_chosen else entry.column.phrases
    if {"log", "ln", "db"} & {*words_of(entry.column.heading)}:
        raise InputError(f"{entry.column.heading!r} holds logarithms: give the numbers themselves")
    for phrase in (*headings, *entry.labels):
        is_input = (
            phrase in entry.labels
            and len(phrase.tags) == 1
            and phrase.has(*PROPORTIONS, "pairs", "noise")
        )
        is_error = phrase.has("stderr", "spread") and "±" not in words_of(phrase.text)
        if phrase.unknown or phrase.has("foreign", "aside") or is_error or is_input:
            raise InputError(f"{phrase.text[:80]!r} is not a quantity that we compute")
    is_ours = entry.column.is_chosen or entry.column.tags & {"se", "amp", "theory", *NAMED}
    loose = [phrase for phrase in entry.near if phrase not in entry.column.phrases]
    for phrase in [*loose, *([] if is_ours or _tags(entry.labels) else entry.far)]:
        if phrase.has("foreign") and not entry.column.is_chosen:
            raise InputError(
                f"{phrase.text[:80]!r} seems to be about another method or measure; if this column "
                "is not, give --column"
            )


def _is_measured(entry: Entry, quantity: Quantity) -> bool:
    """Whether the words around a value say that it comes from a simulation."""
    near, far = _tags(entry.near), _tags(entry.far)
    if quantity.stand_in:
        return True
    is_error = quantity.unit == "mse" or quantity.kind == "run"
    if "measured" in near or (is_error and "amp" in near and not near & {"se", "theory"}):
        return True
    if near & {"se", "theory", *NAMED}:
        return False
    if "size" in near:
        return "amp" in near or not entry.beside_measurements
    of_a_run = is_error and "amp" in far and not far & {"se", "theory"}
    return ("measured" in far or of_a_run) and ("amp" in near or not entry.beside_measurements)


def _readings(
    entry: Entry, assumed: dict[str, str], options: Mapping[str, str]
) -> Iterator[Interpretation]:
    """Yield each question that a value may answer, with the doubtful inputs as `assumed`."""
    own, doubts = _inputs((*entry.far, *entry.near, Phrase(fixes=assumed)))
    quantity = _quantity(entry, own.pop("quantity", None), options.get("quantity"))
    if TAN_SIGMA in own:
        own["sigma"] = own.pop(TAN_SIGMA)
    claimed = QUANTITIES["general" if quantity == SOME_THRESHOLD else quantity]
    irrelevant = _irrelevant(claimed, {**options, **own})
    irrelevant |= {UNKNOWN_INPUT} if entry.column.is_chosen else set()
    for name, words in doubts.items():
        if name not in irrelevant and options.keys().isdisjoint(_SETTLED_BY.get(name, [name])):
            raise InputError(
                f"the text seems to set the {name} in a way that we cannot read ({words[:80]!r})"
                + _ADVICE.get(name, "")
            )
    if "step" in own and "step" not in assumed and "step" not in claimed.inputs:
        if claimed.kind != "run":
            raise InputError("a threshold has no step; of a cascade we check only the first")
        raise InputError(f"we compute {quantity} only where SE ends, and not at a step")
    said = ", ".join(f"{name} = {text}" for name, text in assumed.items())
    if quantity != SOME_THRESHOLD:
        yield Interpretation(*read_question(quantity, own, options), said)
        return
    question, used = read_question("general", own, options)
    model = question.model
    if model.is_the_papers and (model.d == 2 or not model.prior.unequal):
        if "d" in used:
            question = replace(question, quantity="sym")
        elif model.d == 2:
            question = replace(question, quantity="binary")
        yield Interpretation(question, used, said)
        return
    yield Interpretation(question, used, said)
    # The paper writes κ* for its sufficient condition, which differs from the threshold here.
    if model.is_the_papers and not used.keys() & {"noise", "coupling"}:
        yield Interpretation(
            replace(question, quantity="sufficient"), used, "the paper's sufficient κ*"
        )


def _irrelevant(quantity: Quantity, given: Mapping[str, str]) -> set[str]:
    """The inputs that cannot change a value of this quantity, whatever the text says of them."""
    is_exact = all(is_unset(name, given.get(name, "none")) for name in ("noise", "sigma"))
    idle = {
        ("kappa", "step", "pairs"): quantity.kind != "run",
        ("p", "pi"): quantity.inputs[0] == "d",
        ("noise",): quantity.unit == "noise",
        ("noise_law",): is_exact and quantity.unit != "noise",
        # The density changes nothing but the Δ that a σ stands for.
        ("alpha",): "sigma" not in given,
        ("cutoff",): "cutoff" not in quantity.inputs,
    }
    return {name for names, is_idle in idle.items() if is_idle for name in names}


def _inputs(phrases: tuple[Phrase, ...]) -> tuple[dict[str, str], dict[str, str]]:
    """Collect the inputs that phrases set, nearest last, and the doubts that none settles."""
    own, doubts = dict[str, str](), dict[str, str]()
    for phrase in phrases:
        for name in phrase.wants - phrase.fixes.keys():
            if all(is_unset(k, own.get(k, "none")) for k in _SETTLED_BY.get(name, [name])):
                doubts[name] = phrase.text
                own.pop(name, None)
        own |= phrase.fixes
        doubts = {
            name: words
            for name, words in doubts.items()
            if phrase.fixes.keys().isdisjoint(_SETTLED_BY.get(name, [name]))
        }
        for name, words in phrase.unread.items():
            if words != f"{name} = {own.get(name)}":
                doubts[name] = words
                own.pop(name, None)
    if "width" in own or "length" in own:
        own["coupling"] = f"{own.pop('width', '')};{own.pop('length', '')}"
    return own, doubts


def _quantity(entry: Entry, in_its_row: str | None, option: str | None) -> str:
    """Name a value's quantity. The nearest words decide, and farther ones say which threshold."""
    tags = _tags((*entry.column.phrases, *entry.labels))
    levels = [quantities_in(tags)]
    if not levels[0] and "kappa" in tags and in_its_row is None and option is None:
        levels = [[SOME_THRESHOLD]]
    if in_its_row is not None:
        if (named := quantity_named(in_its_row)) is None:
            raise InputError(
                f"{in_its_row[:40]!r} is not a quantity; they are {', '.join(QUANTITIES)}"
            )
        levels.append([named])
    loose = [p for p in entry.near if p not in (*entry.column.phrases, *entry.labels)]
    levels += [quantities_in_sentence(phrase) for phrase in (*entry.far, *loose)[::-1]]
    found = None
    for level in levels:
        level = [name for name in level if found is None or name in NAMED]
        if len(level) > 1 and option not in level:
            raise InputError(f"it may be {' or '.join(level)}: give --quantity")
        if level:
            found = option if len(level) > 1 else level[0]
        if found not in (None, SOME_THRESHOLD):
            return str(found)
    if found is None and option is None:
        raise InputError("no quantity is named: add that column, or give --quantity")
    return str(option if found is None or option in NAMED else found)
