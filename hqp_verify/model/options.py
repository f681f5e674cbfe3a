"""The one table of options. The functions, the commands, grids and stored files all read it.

This file imports nothing heavy, since `--help` needs it.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, TypedDict, get_args

if TYPE_CHECKING:
    from hqp_verify.model.aliases import CouplingLike, Number, Numbers, Proportions, Values

Form = Literal["number", "word", "list", "proportions", "rows", "groups", "pairs", "coupling"]
ModelPart = Literal["measurement", "prior", "setting"]
Part = Literal[ModelPart, "proportions", "pools", "question", "runs"]


@dataclass(frozen=True)
class Option:
    """One input of the toolkit. `meaning` is its sentence in `--help` and in docstrings.

    For an option of the model, `APPLY` in model.py has the function that gives a caller's value to
    its part of the model. That part then has the checked value in the attribute `held_as`.
    `words` are patterns for the ways in which an author says that it is in play. They are sought in
    a text's words, in lower case and with one space between them.
    """

    name: str
    part: Part
    form: Form
    metavar: str
    meaning: str
    # Its heading in a table for people and in one for programs, if either is not its name.
    symbol: str = ""
    key: str = ""
    held_as: str = ""
    default: object = None
    # What is held, and what a table shows, if it is not given.
    neutral: object = None
    unset: str = "none"
    words: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for spelling in "symbol", "key", "held_as":
            object.__setattr__(self, spelling, getattr(self, spelling) or self.name)

    def set_to(self, value: str) -> str:
        """Say, as a heading or a legend does, that this input has a value."""
        return f"{self.symbol} = {value}"


# Any word before "noise" may name a law, unless it is one of these.
_PLAIN_NOISE = (
    "gaussian|normal|white|additive|independent|iid|d|random|measurement|count|counting|critical|"
    "no|zero|any|some|a|the|this|that|such|same|given|fixed|each|every|known|unknown|"
    "little|much|more|less|small|large|low|high|weak|strong|mild|moderate|heavy|"
    "increasing|growing|varying|various|several|different|Δ|[0-9]+|"
    "and|or|of|with|without|under|for|in|at|to|against|versus"
)

# Inputs are shown in the order of these rows.
_ROWS = (
    Option("p", "proportions", "number", "P", "The share of one of two categories."),
    Option("d", "proportions", "number", "D", "The number of equally common categories."),
    Option(
        "pi", "proportions", "proportions", "PI",
        "The share of each category, or whole counts in the same ratio.",
        symbol="π",
    ),
    Option(
        "groups", "proportions", "groups", "SIZE:PI",
        "Groups of items.",
        words=(
            "groups|(risk|age|each|per|by|second) group(?! test)",
            "subgroups|subpopulations|strata|stratified|cohorts|risk (classes|tiers)",
            "side information|item (specific |wise )?priors",
        ),
    ),
    Option(
        "values", "measurement", "rows", "LIST",
        "A pool reports the sum of its items' values: 0,1,2, or two sums as 1,0;0,1;-1,0.",
        unset="histogram",
        words=("dosages?", "(one|single) (sum|count)", "sums? of", "values [0-9]+ [0-9]+"),
    ),
    Option(
        "levels", "measurement", "list", "CUTS",
        "A pool says only between which of these cuts its sum lies, in standard deviations.",
        words=(
            "(?<!noise )(?<!Δ )(?<!confidence )(?<!prevalence )(?<!equal )levels(?! of)",
            "levels? of (its|their|the|a|each|one) (sum|pool|count)",
            "(only|reports?|reads?) (a|one|its|the) (level|sign)",
            "(level|ternary) (read ?outs?|readings?|outputs?|assays?)|high or low|low or high",
            "quanti[sz](ed|er|ation)|semi ?quantitative|thresholded|perceptron|cuts|cut at",
            "(one|two|single|[0-9]+) bits?|signs? of|binary (outputs?|outcomes?|readings?)",
        ),
    ),
    Option(
        "assumed_pi", "prior", "proportions", "PI",
        "The proportions that the decoder believes, if they are not the true ones.",
        symbol="assumed π", held_as="assumed",
        words=(
            "assumedpi|(assumed|wrong|incorrect) (p|pi|priors?|proportions?|prevalence)",
            "prior is (wrong|incorrect)|mis ?specifi(ed|cation)|mismatch(ed)?",
            "(decoder|amp) (that |which |wrongly )*(believes|assumes|is told)",
        ),
    ),
    Option("pairs", "pools", "pairs", "LIST", "A matching that counts from 1, such as 1-2,3-4."),
    Option("kappa", "pools", "number", "K", "The number of pools for each item.", symbol="κ"),
    Option(
        "noise", "setting", "number", "Δ",
        "Δ. Each count has an error of variance Δ·nα(1 − α).",
        symbol="Δ", default=0, neutral=0,
        words=("noisy",),
    ),
    Option(
        "noise_law", "setting", "word", "LAW",
        "The law of the noise: gaussian, or one of SciPy's, such as uniform, laplace or t:5.",
        symbol="known law", key="known_law", held_as="law",
        default="gaussian", neutral="gaussian", unset="gaussian",
        words=(
            "knownlaw|(?<!gaussian )(?<!normal )laws?",
            "non ?gaussian|not gaussian|(?<!runs of )gamp",
            "(?<!proportions are )uniform(ly)?(?! (pi|priors?|proportions|shares|at random))",
            "laplac(e|ian (noise|errors?))|student|cauchy|logistic|gumbel|weibull",
            "triang(ular)?|trunc(norm|ated (normal|gaussian))|lognormal",
            "(heavy|fat|light) tail(s|ed)",
            f"(with|under|for)( [a-z]+)? (?!({_PLAIN_NOISE}) )[a-z]+ noise(?! (level|variance))",
            "(half|log|skew) normal|rayleigh|pareto|arcsine|chi squared? (noise|errors?)",
            "(noise|errors?) (is |are )?known to|distribution of the (noise|errors?)",
            "(t|t [0-9]+|gamma|beta|exponential|poisson|bounded) (noise|errors?|distributed)",
            "(noise|errors?) (is|are) (t|gamma|beta|exponential(ly)?|poisson|bounded)",
        ),
    ),
    Option(
        "coupling", "setting", "coupling", "ω,Λ",
        "(ω, Λ). The items form Λ blocks, and a pool draws from ω neighbouring ones.",
        symbol="(ω, Λ)", neutral=(1, 1),
        words=("coupled|coupling",),
    ),
    Option(
        "sigma", "question", "number", "σ",
        "In place of the noise, Tan et al.'s σ: a measured number has an error of σ·√n.",
        symbol="Tan's σ", key="tan_sigma",
    ),
    Option(
        "step", "question", "number", "T",
        "The iteration, if the limit is not wanted.",
        symbol="t",
        words=("(after|at|first) ([^ ]+ ){0,2}(iteration|step)s?",),
    ),
    Option(
        "cutoff", "question", "number", "C",
        "For error rates, the probability above which an item is called positive. By default 1/2.",
        words=("cut ?offs?",),
    ),
    Option("n", "runs", "number", "N", "The number of items."),
    Option("alpha", "runs", "number", "A", "The chance that an item joins a pool.", symbol="α"),
)  # fmt: skip
OPTIONS = {option.name: option for option in _ROWS}
MODEL_OPTIONS = {option.name: option for option in _ROWS if option.part in get_args(ModelPart)}


class ModelOptions(TypedDict, total=False):
    """The keywords that describe a model, as a type checker sees them."""

    values: "Values | None"
    levels: "Numbers | None"
    assumed_pi: "Proportions | None"
    noise: "Number"
    noise_law: str
    coupling: "CouplingLike | None"


def names_of(*parts: Part) -> tuple[str, ...]:
    """The options of these parts, in the order in which they are shown."""
    return tuple(name for name, option in OPTIONS.items() if option.part in parts)


def stored(value: object) -> Any:
    """Spell what a model holds exactly, in the form that files keep and functions read back."""
    if type(value) is tuple:
        separator = ";" if isinstance(value[0], tuple) else ","
        return separator.join(map(stored, value))
    if hasattr(value, "as_text"):
        return tuple(value.as_text())
    return str(value) if isinstance(value, Fraction) else value
