"""What a heading, a label or a caption says: its words, its unit, and the inputs that it sets."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache

from hqp_verify.checking.validation.arithmetic import (
    has_a_loose_digit,
    has_a_pair,
    signs_of_arithmetic,
)
from hqp_verify.checking.validation.formula_headings import formula_in
from hqp_verify.checking.validation.units import NO_UNIT, Unit, without_unit
from hqp_verify.checking.validation.words import (
    FIGURES,
    INPUTS,
    TAGS,
    VALUES,
    options_mentioned,
    words_of,
)
from hqp_verify.model.options import OPTIONS

_NUMBER = r"(?:10\^-?\d+|(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d+| ?[×x·] ?10\^-?\d+|/\d+| ?%)?)"
_LIST = r"[(\[][^()\[\]=]*[)\]]|[\d./%]+(?:[,;:] ?[\d./%]*[\d%])+"
_SETTING = re.compile(r"(\([^()=]{1,12}\)|[^\s,;:(=]{1,20}) ?(=|∈|≈|[<>≤≥]) ?(?=[-\d.(\[{∞])")
# After a number, these show that it was only the start of a list, a range or a formula.
_GOES_ON = re.compile(
    r"[\w/^(]|\.\d| ?[-–×·…+]+ ?[\d(]|(,| and| or| to|, and) ?([\d.]*\d(?! ?[a-z]{4})|…)"
    r"|\*[\w(*]| ?[-×·+*/] ?[^\W\d]\b"
)
# Before a symbol, this shows that it is only the end of a formula, as in a + b = 5.
_LEADS_UP = re.compile(r"(?<!\w)([^\W\d]|\d+) [-×·+*/] $")
_COUNTED = re.compile(r"\b(two|three|four|five|\d+) (?:equal(?:ly likely)? )?categories", re.I)
_SMALL = {"two": "2", "three": "3", "four": "4", "five": "5"}
NAMED = "sym", "binary", "matching", "general", "sufficient", "kappa_optimal", "kappa_stable"
# A threshold whose kind is not said.
SOME_THRESHOLD = "threshold"
UNKNOWN_INPUT = "input"
# The words which say that an input is not in play, with the value that they give it.
_DENIALS = {
    "noiseless": ("noise", "0"),
    "uncoupled": ("coupling", "none"),
    "unknown_law": ("noise_law", "none"),
}


@dataclass(frozen=True)
class Phrase:
    """What a heading, a caption or a sentence says: its tags, and the inputs that it `fixes`.

    `unread` holds the inputs that it seems to set, each with the words that we cannot read. `wants`
    holds those that it only says are in play, as "noisy" does. A heading may be a `formula`, whose
    variables may be among the `numbers` that any phrase gives to symbols.
    """

    text: str = ""
    tags: frozenset[str] = frozenset()
    unknown: tuple[str, ...] = ()
    fixes: dict[str, str] = field(default_factory=dict)
    unread: dict[str, str] = field(default_factory=dict)
    wants: frozenset[str] = frozenset()
    unit: Unit = NO_UNIT
    formula: str = ""
    numbers: dict[str, str] = field(default_factory=dict)

    def has(self, *tags: str) -> bool:
        return not self.tags.isdisjoint(tags)

    def as_hint(self) -> "Phrase":
        """Turn what this phrase sets into mere doubts, for text that may be about another value."""
        doubtful = {k: f"{k} = {v}" for k, v in self.fixes.items() if not is_unset(k, v)}
        return replace(self, fixes={}, numbers={}, unread=self.unread | doubtful)


def is_unset(name: str, text: str) -> bool:
    """Whether this value of an input leaves the paper's model as it is. A cut at 0 does not."""
    return text == "none" or (text == "0" and name != "levels")


@lru_cache(maxsize=4096)
def read_phrase(printed: str, is_sentence: bool = False) -> Phrase:
    """Read a heading or a sentence into its tags, its settings and its unknown words."""
    start, _, setting = printed.partition(" at ")
    if not is_sentence and (formula := formula_in(start)):
        return replace(read_phrase(setting), text=printed, formula=formula)
    text, unit = (printed[-5000:], NO_UNIT) if is_sentence else without_unit(printed[:300])
    text = re.sub("[Aa]ssumed[ _](π|pi)", "assumedpi", text)
    rest, fixes, unread, tags = _settings(re.sub("Tan['’]s σ|tan_sigma", "tansigma", text))
    if counted := _COUNTED.search(rest):
        fixes.setdefault("d", _SMALL.get(counted[1].lower(), counted[1]))
        rest = _COUNTED.sub("", rest)
    words = words_of(rest)
    tags |= {TAGS[word] for word in words if word in TAGS}
    digits = "".join(word for word in words if word.isdigit())
    names_a_quantity = "critical" not in tags and tags & {"threshold", "mse", *FIGURES, *NAMED}
    if not is_sentence and "kappa" in tags and len(digits) == 2 and has_a_pair(rest):
        fixes["pairs"], tags = "-".join(digits), tags | {"matching"}
    elif not is_sentence and digits:
        may_be_indexed = tags & {"pi", "p", "sigma", "foreign"}
        if not may_be_indexed or (names_a_quantity and has_a_loose_digit(rest)):
            words.append(f"#{digits}")
    if not is_sentence and names_a_quantity:
        words += [f"#{sign}" for sign in signs_of_arithmetic(rest)]
    if "sigma" in tags or ({"noise", "variance"} <= tags and not {"Δ", "delta"} & {*words}):
        tags = tags - {"noise"} | {"sigma"}
    wants = options_mentioned(text) - fixes.keys()
    wants |= {"noise"} if tags & {"noise", "sigma"} else set()
    wants |= {"pi"} if "unequal" in tags else set()
    for tag, (name, plain) in _DENIALS.items():
        if tag in tags and (name in wants or fixes.setdefault(name, plain) != plain):
            unread[name] = printed[:80]
    fixes = {name: value for name, value in fixes.items() if name not in unread}
    unknown = tuple(word for word in words if word not in TAGS and not word.isdigit())
    phrase = Phrase(printed, frozenset(tags), unknown, fixes, unread, frozenset(wants), unit)
    return replace(phrase, numbers=_numbers(text))


def _numbers(text: str) -> dict[str, str]:
    """The number that a text gives to each symbol. If it gives several, that is no number."""
    given = defaultdict[str, set[str]](set)
    for found in re.finditer(rf"(?<![^\s,;:(])(\w+) ?= ?(-?{_NUMBER})", text):
        given[found[1]].add(found[2] if _is_whole(text, *found.span()) else "several")
    return {symbol: " and ".join(sorted(numbers)) for symbol, numbers in given.items()}


def _is_whole(text: str, start: int, stop: int) -> bool:
    """Whether a setting stands by itself, and is no piece of a list, a range or a formula."""
    return not (_LEADS_UP.search(text, max(0, start - 20), start) or _GOES_ON.match(text, stop))


def apart_from(phrase: Phrase, symbols: Iterable[str], is_sentence: bool) -> Phrase:
    """What a phrase says beside its formula, and beside the numbers that it gives these symbols."""
    text = phrase.text.partition(" at ")[2] if phrase.formula else phrase.text
    for symbol in symbols:
        text = re.sub(rf"(?<!\w){symbol} ?= ?-?{_NUMBER}", "", text)
    return phrase if text == phrase.text else read_phrase(text, is_sentence)


def _settings(text: str) -> tuple[str, dict[str, str], dict[str, str], set[str]]:
    """The text without settings such as "Δ = 0.01", those read, those not, and their tags."""
    fixes: dict[str, str] = {}
    unread: dict[str, str] = {}
    tags, rest, done = set[str](), list[str](), 0
    for found in _SETTING.finditer(text):
        if found.start() < done:
            continue
        name, is_plain = _input_named(found[1])
        pattern = _LIST if name in OPTIONS and OPTIONS[name].form != "number" else _NUMBER
        value = re.compile(r"\d+-+\d+" if name == "pairs" else pattern).match(text, found.end())
        value = value or re.compile(pattern).match(text, found.end())
        stop = value.end() if value else found.end() + 1
        rest, done = [*rest, text[done : found.start()]], stop
        is_plain = is_plain and found[2] == "=" and _is_whole(text, found.start(), stop)
        if name == "size":
            tags |= {"theory" if text[found.end()] == "∞" else "measured"}
        elif name and value and is_plain:
            if fixes.setdefault(name, value[0].strip("()[] ")) != value[0].strip("()[] "):
                unread[name] = f"several values of {found[1]}"
        elif name:
            unread[name] = text[found.start() : stop + 8].strip()
    return " ".join([*rest, text[done:]]), fixes, unread, tags


def _input_named(symbol: str) -> tuple[str | None, bool]:
    """The input that a symbol bears on, and whether it is that input itself, as 2Δ is not."""
    words = words_of(symbol)
    tags = {TAGS.get(word) for word in words}
    if tags == {"width", "length"}:
        return "coupling", True
    if words in (["values"], ["dosages"], ["v"]):
        return VALUES, True
    if words == ["r", "s"]:
        return "pairs", True
    if "sigma" in tags:
        return "noise", False
    if tags & {"threshold", "critical", *NAMED}:
        return None, False
    if name := next((name for name in (*INPUTS, "size") if name in tags), None):
        return name, len(words) == 1 and symbol.isalpha()
    return (UNKNOWN_INPUT if _is_unknown_symbol(symbol) else None), False


def _is_unknown_symbol(text: str) -> bool:
    """A letter that authors use for a parameter of the model. The density α changes no value."""
    return bool(re.fullmatch(r"[β-ωϵϱkKqLw]", text)) and text not in TAGS


def quantities_in(tags: frozenset[str]) -> list[str]:
    """The quantities that these words name together."""
    if figures := [name for name in FIGURES if name in tags]:
        return figures
    if "mse" in tags:
        return [f"mse_{side}" for side in ("below", "above") if side in tags] or ["mse"]
    if "noise" in tags and "kappa" not in tags and tags & {"critical"}:
        return ["critical_noise"]
    if named := [name for name in NAMED if name in tags]:
        return [name for name in named if name not in NAMED[:2]] or named
    if "threshold" in tags or ("kappa" in tags and tags & {"critical", "amp", "se"}):
        return ["general" if tags & {"amp", "se"} else SOME_THRESHOLD]
    return []


def quantities_in_sentence(phrase: Phrase) -> list[str]:
    """The quantities that a sentence names. "General" names one only beside κ or "threshold"."""
    tags = [TAGS.get(word, "") for word in words_of(phrase.text)]
    found = ["mse"] if phrase.has("mse") else []
    for k, tag in enumerate(tags):
        if tag in ("threshold", "critical") or (
            tag == "kappa" and {*tags[k + 1 : k + 2]} & {*NAMED}
        ):
            found += quantities_in(frozenset(tags[max(0, k - 1) : k + 2]) - {"mse", *FIGURES})
    named = [name for name in dict.fromkeys(found) if name != SOME_THRESHOLD]
    is_unnamed = SOME_THRESHOLD in found and named in ([], ["mse"])
    return [*named, SOME_THRESHOLD] if is_unnamed else named


def quantity_named(text: str) -> str | None:
    """The quantity that an option names, or a cell in a column of quantities, or else None."""
    phrase = read_phrase(text)
    if phrase.unknown or phrase.has("foreign"):
        return None
    found = quantities_in(phrase.tags)
    if not found and phrase.has("kappa", "amp", "se", "noisy", "coupled", "critical"):
        return "critical_noise" if phrase.tags == {"critical"} else "general"
    return found[0] if len(found) == 1 else None
