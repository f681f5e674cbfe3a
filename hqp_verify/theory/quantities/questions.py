"""Asking for a quantity: its inputs are checked once, whether they come as values or as text."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from hqp_verify.errors import InputError
from hqp_verify.model.model import model_of
from hqp_verify.model.numbers import exact, positive, probability, whole
from hqp_verify.model.options import MODEL_OPTIONS, OPTIONS, names_of
from hqp_verify.model.priors import Prior, checked_prior, prior_of
from hqp_verify.model.proportions import matching
from hqp_verify.model.setting import Setting
from hqp_verify.theory.quantities.catalogue import PROPORTIONS, QUANTITIES
from hqp_verify.theory.quantities.enclosures import Enclosure, Question
from hqp_verify.theory.quantities.spelling import read_input
from hqp_verify.trusted.readers import MAX_D

# These change most values, so a quantity that cannot take one says so, and does not ignore it.
_OF_THE_MODEL = "groups", *MODEL_OPTIONS


def enclosures(question: Question, digits: int, prove: bool = True) -> Iterator[Enclosure]:
    """Narrower and narrower intervals, for a value of `digits` digits. Proofs come first.

    Without `prove`, a threshold is only estimated, which is several times quicker.
    """
    return QUANTITIES[question.quantity].enclose(question, digits, prove)


def check_limits(question: Question) -> None:
    """Refuse at once what could not be computed."""
    if check := QUANTITIES[question.quantity].check:
        check(question)


def question_of(quantity: str, given: Mapping[str, object]) -> Question:
    """Check the inputs of a quantity, by the names of their options. Pairs count from 1."""
    (source,) = given.keys() & names_of("proportions")
    options = {name: given[name] for name in MODEL_OPTIONS if name in given}
    prior = _prior(quantity, source, given[source])
    if "sigma" in given:
        options["noise"] = _noise_of(given)
    model = model_of(prior, options)
    if model.prior.assumed and source != "pi":
        raise InputError("what a decoder assumes needs the true proportions as pi, in that order")
    if "kappa" in QUANTITIES[quantity].inputs and "kappa" not in given:
        symbol = QUANTITIES[quantity].symbol
        raise InputError(f"the {symbol} needs kappa: add that column, or give --kappa")
    positive(given.get("kappa", 1), "kappa")
    question = Question(
        quantity,
        model,
        exact(given.get("kappa", 1), "kappa"),
        matching(given["pairs"], model.d, first=1) if given.get("pairs") else None,
        whole(given["step"], "the step", 0, 100_000) if "step" in given else None,
        probability(given.get("cutoff", "1/2"), "the cutoff"),
    )
    _check_inputs(question)
    return question


def _noise_of(given: Mapping[str, object]) -> Fraction:
    """The Δ of Tan et al.'s σ, which is the error of each number that a pool reports, over √n."""
    if "noise" in given:
        raise InputError("give the noise either as Δ or as σ, not both")
    sigma, alpha = exact(given["sigma"], "sigma"), probability(given.get("alpha", "1/2"), "alpha")
    if sigma < 0:
        raise InputError("sigma is a standard deviation, and cannot be negative")
    return sigma**2 / (alpha * (1 - alpha))


def _prior(quantity: str, source: str, value: object) -> Prior:
    if source == "d":
        return Prior(whole(value, "d", 2, MAX_D))
    if source != "p":
        return checked_prior(value)
    share = probability(value, "p")
    # For the error rates, p is the share of the positives, which come second.
    is_a_rate = "cutoff" in QUANTITIES[quantity].inputs
    return prior_of((1 - share, share) if is_a_rate else (share, 1 - share))


def _check_inputs(question: Question) -> None:
    """Refuse a model for which this quantity is not defined, or is not computed."""
    name, model = question.quantity, question.model
    takes = QUANTITIES[name].inputs
    if (takes[0] == "p" and model.d != 2) or (takes[0] == "d" and model.prior.unequal):
        raise InputError("binary is for two categories and sym for equal ones; use general")
    if "noise" not in takes and model.setting != Setting():
        raise InputError(f"{name} is for exact counts and no coupling")
    if unwanted := [option for option in model.options if option not in takes]:
        raise InputError(f"{name} is not computed with {unwanted[0]}")
    if question.pairs and not model.is_the_papers:
        raise InputError("pairs are for the paper's model: no values, groups or wrong prior")
    if QUANTITIES[name].kind == "landmark":
        if "groups" not in takes and not model.sums and model.prior.unequal and model.d > 2:
            raise InputError(f"{name} is for two categories or equal ones, with no coupling")
        if "noise" in takes and model.is_gaussian and not model.setting.noise:
            raise InputError(
                f"{name} needs noise above 0: without any, exact recovery is a fixed point at "
                "every κ, and the best estimator needs only about n/log n pools (see gamma_optimal)"
            )
    if "cutoff" in takes and (model.d != 2 or not all(model.prior.pi)):
        raise InputError("false positives and negatives need exactly two categories")


def read_question(
    quantity: str, own: Mapping[str, str], options: Mapping[str, str]
) -> tuple[Question, dict[str, str]]:
    """Check the inputs of a quantity, as an author prints them. Returns those it used, too.

    `own` holds those that a table gives. The `options` fill only what it leaves out.
    """
    given, takes = {**options, **own}, QUANTITIES[quantity].inputs
    if given.get("groups", "").lower() == "none":
        del given["groups"]
    wanted = {_source(quantity, own, given), *_OF_THE_MODEL, *(set(takes) - set(PROPORTIONS))}
    wanted |= {"sigma", "alpha"} if "sigma" in given else set()
    if QUANTITIES[quantity].unit == "noise":
        wanted -= {"noise", "sigma", "alpha"}
    elif "noise" in own and "sigma" not in own:
        wanted -= {"sigma", "alpha"}
    elif "sigma" in own and "noise" not in own:
        wanted.remove("noise")
    used = {name: given[name] for name in OPTIONS if name in wanted and name in given}
    values = {name: read_input(name, text) for name, text in used.items()}
    return question_of(quantity, {k: v for k, v in values.items() if v is not None}), used


def _source(quantity: str, own: Mapping[str, str], given: Mapping[str, str]) -> str:
    """Which input gives the proportions. Any others in the same row must agree with it."""
    order = [name for name in QUANTITIES[quantity].inputs if name in PROPORTIONS]
    # A row's d says only how many categories there are, if anything else says how common.
    sources = [name for name in order if name in own and (name != "d" or order[0] == "d")]
    sources += [name for name in (*order, "groups") if name in given]
    if not sources:
        raise InputError(f"{quantity} needs {order[0]}: add that column, or give --{order[0]}")
    source = "groups" if "groups" in given else sources[0]
    chosen = _prior(quantity, source, read_input(source, given[source]))
    for name in own.keys() & PROPORTIONS:
        other = _prior(quantity, name, read_input(name, own[name]))
        same_shares = sorted(other.unequal or ()) == sorted(chosen.unequal or ())
        if other.d != chosen.d or not (name == "d" or same_shares):
            raise InputError(f"{name} and {source} disagree")
    return source
