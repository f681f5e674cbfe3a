"""The quantity that a row speaks of, with its inputs checked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from hqp_verify.errors import InputError
from hqp_verify.model.measurements.sums import Sums, checked_sums
from hqp_verify.model.numbers import exact, positive, probability, whole
from hqp_verify.model.proportions import MAX_CATEGORIES, Pair, exact_proportions, matching
from hqp_verify.model.setting import UNCOUPLED, Setting, setting
from hqp_verify.trusted.checker import MAX_D
from hqp_verify.validation.claimed import read_claimed, spelled_plainly

THRESHOLDS = "binary", "sym", "matching", "general", "sufficient"
# The other fields of a NoisyThreshold.
LANDMARKS = "kappa_optimal", "kappa_stable", "critical_noise", "mse_below", "mse_above"
QUANTITIES = (*THRESHOLDS, "mse", *LANDMARKS)
_INPUTS = "p", "d", "pi", "values", "pairs", "kappa", "noise", "coupling", "step"


@dataclass(frozen=True)
class Question:
    """`pi` is None for d equal categories, which may be too many to list."""

    quantity: str
    d: int
    pi: tuple[Fraction, ...] | None
    setting: Setting
    kappa: Fraction = Fraction(0)
    pairs: tuple[Pair, ...] | None = None
    step: int | None = None
    sums: Sums | None = None

    @property
    def shares(self) -> tuple[Fraction, ...]:
        return self.pi or (Fraction(1, self.d),) * whole(self.d, "d", 2, MAX_CATEGORIES)


def read_question(
    quantity: str, own: Mapping[str, str], options: Mapping[str, str]
) -> tuple[Question, dict[str, str]]:
    """And the inputs that it used. Options fill only what the table leaves out."""
    given = {**options, **own}
    source, d, pi = _proportions(quantity, own, given)
    wanted = [source, "values", "noise", "coupling"]
    wanted += {"mse": ["kappa", "step", "pairs"], "matching": ["pairs"]}.get(quantity, [])
    used = {name: given[name] for name in _INPUTS if name in wanted and name in given}
    if quantity == "critical_noise":
        used.pop("noise", None)
    coupling = used.get("coupling", "none")
    measured = setting(
        spelled_plainly(used.get("noise", "0").lower().replace("none", "0")),
        coupling=None if coupling.lower() == "none" else _listed(coupling),
    )
    _check_setting(quantity, measured, d, pi)
    if quantity == "mse" and "kappa" not in used:
        raise InputError("the MSE needs kappa: add that column, or give --kappa")
    rate = spelled_plainly(used.get("kappa", "1"))
    positive(rate, "kappa")
    pairs = used.get("pairs", "").strip("()").replace("--", "-")
    pairs = re.sub(r"^(\d+) ?, ?(\d+)$", r"\1-\2", pairs)
    question = Question(
        quantity,
        d,
        pi,
        measured,
        exact(rate, "kappa"),
        matching(pairs, d, first=1) if pairs else None,
        whole(used["step"], "the step", 0, 100_000) if "step" in used else None,
        _sums(quantity, used.get("values", "none"), d, bool(pairs)),
    )
    return question, used


def check_options(options: Mapping[str, str]) -> None:
    """Each must make sense, and agree with the others, whether or not a value needs it."""
    shares = {name: options[name] for name in ("p", "d", "pi") if name in options}
    try:
        # The MSE takes every input, and without proportions any pair of categories may exist.
        d = len(checked_sums(value_rows(options["values"])).values) if "values" in options else 0
        read_question("mse", shares or {"d": str(d or MAX_CATEGORIES)}, {"kappa": "1", **options})
        read_claimed("1", options.get("tolerance", ""))
    except InputError as error:
        raise InputError(f"in the options: {error}") from None


def value_rows(text: str) -> list[list[str]]:
    """A row for each category, from text such as "0, 1, 2", "(1,0), (0,1)" or "1,0; 0,1"."""
    text = text.replace("{", "(").replace("}", ")")
    if len(rows := re.findall(r"[(\[]([^()\[\]]*)[)\]]", text)) > 1:
        return [_listed(row) for row in rows]
    rows = [
        [spelled_plainly(v.strip()) for v in row.split(",")]
        for row in text.strip("()[] ").split(";")
    ]
    is_table = len(rows) > 1 and len({len(row) for row in rows}) == 1
    return rows if is_table else [[value] for value in _listed(text)]


def _sums(quantity: str, text: str, d: int, has_pairs: bool) -> Sums | None:
    if text.lower() in ("none", "histogram"):
        return None
    if quantity not in ("binary", "sym", "general", "mse") or has_pairs:
        raise InputError("with values we compute only the threshold and the MSE, with no pairs")
    return checked_sums(value_rows(text), d)


def _listed(text: str) -> list[str]:
    """Entries between commas, or between semicolons, colons or spaces if commas are decimal."""
    text = text.strip("()[] ")
    separator = next((mark for mark in (";", ":", ", ", ",") if mark in text), None)
    entries = text.split(separator)
    if any("." in entry and "," in entry for entry in entries):
        entries = text.split(",")
    return [spelled_plainly(entry.strip()) for entry in entries]


def _proportions(
    quantity: str, own: Mapping[str, str], given: Mapping[str, str]
) -> tuple[str, int, tuple[Fraction, ...] | None]:
    """Which input gives the proportions, their number, and the proportions unless all are equal."""

    def read(name: str) -> tuple[int, tuple[Fraction, ...] | None]:
        if name == "d":
            digits = re.sub(r"[, ](?=\d{3}\b)", "", given[name])
            return whole(spelled_plainly(digits), "d", 2, MAX_D), None
        if name == "p":
            share = probability(spelled_plainly(given[name]), "p")
            pi: tuple[Fraction, ...] = (share, 1 - share)
        else:
            pi = exact_proportions(_listed(given[name]))
        return len(pi), pi if len(set(pi)) > 1 else None

    order = {"sym": ("d", "pi", "p"), "binary": ("p", "pi")}.get(quantity, ("pi", "p", "d"))
    # A row's d says only how many categories there are, if anything else says how common.
    sources = [name for name in order if name in own and (name != "d" or quantity == "sym")]
    sources += [name for name in order if name in given]
    if not sources:
        raise InputError(f"{quantity} needs {order[0]}: add that column, or give --{order[0]}")
    d, pi = read(sources[0])
    for name in {"p", "pi", "d"} & own.keys():
        count, shares = read(name)
        if count != d or (name != "d" and sorted(shares or ()) != sorted(pi or ())):
            raise InputError(f"{name} and {sources[0]} disagree")
    if (quantity == "binary" and d != 2) or (quantity == "sym" and pi):
        raise InputError("binary is for two categories and sym for equal ones; use general")
    return sources[0], d, pi


def _check_setting(
    quantity: str, measured: Setting, d: int, pi: tuple[Fraction, ...] | None
) -> None:
    if quantity in ("matching", "sufficient") and measured != setting():
        raise InputError(f"{quantity} is for exact counts and no coupling")
    if quantity in LANDMARKS:
        if measured.coupling != UNCOUPLED or (pi and d > 2):
            raise InputError(f"{quantity} is for two categories or equal ones, with no coupling")
        if not measured.noise and quantity != "critical_noise":
            raise InputError(f"{quantity} needs noise: add that column, or give --noise")
