"""The one table of options. The functions, the commands, grids and stored files all read it.

This file imports nothing heavy, since `--help` needs it.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict, get_args

if TYPE_CHECKING:
    from hqp_verify.model.aliases import CouplingLike, Number, Numbers, Proportions, Values

Form = Literal["number", "word", "list", "proportions", "rows", "groups", "pairs", "coupling"]
# In the order in which inputs are shown. Three are the parts of a `Model`.
Part = Literal["proportions", "measurement", "prior", "pools", "setting", "question", "runs"]


@dataclass(frozen=True)
class Option:
    """One input of the toolkit. `meaning` is its sentence in `--help` and in docstrings.

    An option of the model names the function, as "module:name", that `applies` a caller's value
    to its part of the model. That part then has the checked value in the attribute `held_as`.
    `words` are patterns for the ways in which an author says that it is in play. They are sought in
    a text's words, in lower case and with one space between them.
    """

    part: Part
    form: Form
    metavar: str
    meaning: str
    name: str = ""
    # Its heading in a table for people and in one for programs, if either is not its name.
    symbol: str = ""
    key: str = ""
    applies: str = ""
    held_as: str = ""
    default: object = None
    # What is held, and what a table shows, if it is not given.
    neutral: object = None
    unset: str = "none"
    # The first version of the stored formats that holds it.
    stored_since: int = 1
    words: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for spelling in "symbol", "key", "held_as":
            object.__setattr__(self, spelling, getattr(self, spelling) or self.name)


class ModelOptions(TypedDict, total=False):
    """The keywords that describe a model, each with its type and its row of the table."""

    values: Annotated[
        "Values | None",
        Option(
            "measurement",
            "rows",
            "LIST",
            "A pool reports the sum of its items' values: 0,1,2, or two sums as 1,0;0,1;-1,0.",
            applies="hqp_verify.model.measurements.sums:summed",
            unset="histogram",
            words=("dosages?", "(one|single) (sum|count)", "sums? of", "values [0-9]+ [0-9]+"),
            stored_since=4,
        ),
    ]
    levels: Annotated[
        "Numbers | None",
        Option(
            "measurement",
            "list",
            "CUTS",
            "A pool says only between which of these cuts its sum lies, in standard deviations.",
            applies="hqp_verify.model.measurements.levels:in_levels",
            stored_since=6,
            words=(
                "(?<!noise )(?<!Δ )(?<!confidence )(?<!prevalence )(?<!equal )levels(?! of)",
                "levels? of (its|their|the|a|each|one) (sum|pool|count)",
                "(only|reports?|reads?) (a|one|its) level",
                "quanti[sz](ed|er|ation)|semi ?quantitative|thresholded|perceptron|cuts|cut at",
                "(one|two|single|[0-9]+) bits?|signs? of|binary (outputs?|outcomes?|readings?)",
            ),
        ),
    ]
    assumed_pi: Annotated[
        "Proportions | None",
        Option(
            "prior",
            "proportions",
            "PI",
            "The proportions that the decoder believes, if they are not the true ones.",
            symbol="assumed π",
            applies="hqp_verify.model.priors:assuming",
            held_as="assumed",
            words=(
                "assumedpi|(assumed|wrong|incorrect) (p|pi|priors?|proportions?|prevalence)",
                "prior is (wrong|incorrect)|mis ?specifi(ed|cation)|mismatch(ed)?",
                "(decoder|amp) (that |which |wrongly )*(believes|assumes|is told)",
            ),
            stored_since=4,
        ),
    ]
    noise: Annotated[
        "Number",
        Option(
            "setting",
            "number",
            "Δ",
            "Δ. Each count has an error of variance Δ·nα(1 − α).",
            symbol="Δ",
            applies="hqp_verify.model.setting:with_variance",
            default=0,
            neutral=0,
            words=("noisy",),
            stored_since=2,
        ),
    ]
    noise_law: Annotated[
        str,
        Option(
            "setting",
            "word",
            "LAW",
            "The law of the noise: gaussian, or one of SciPy's, such as uniform, laplace or t:5.",
            symbol="known law",
            key="known_law",
            applies="hqp_verify.model.setting:with_law",
            held_as="law",
            default="gaussian",
            neutral="gaussian",
            unset="gaussian",
            words=(
                "knownlaw|(?<!gaussian )(?<!normal )laws?",
                "non ?gaussian|not gaussian|(?<!runs of )gamp",
                "(?<!proportions are )uniform(ly)?(?! (pi|priors?|proportions|shares|at random))",
                "laplac(e|ian (noise|errors?))|student|cauchy|logistic|gumbel|weibull",
                "triang(ular)?|trunc(norm|ated (normal|gaussian))|lognormal",
                "(heavy|fat|light) tail(s|ed)",
                "(t|t [0-9]+|gamma|beta|exponential|poisson|bounded) (noise|errors?|distributed)",
                "(noise|errors?) (is|are) (t|gamma|beta|exponential(ly)?|poisson|bounded)",
            ),
            stored_since=2,
        ),
    ]
    coupling: Annotated[
        "CouplingLike | None",
        Option(
            "setting",
            "coupling",
            "ω,Λ",
            "(ω, Λ). The items form Λ blocks, and a pool draws from ω neighbouring ones.",
            symbol="(ω, Λ)",
            applies="hqp_verify.model.setting:with_coupling",
            neutral=(1, 1),
            words=("coupled|coupling",),
            stored_since=3,
        ),
    ]


MODEL_OPTIONS: dict[str, Option] = {
    name: replace(row.__metadata__[0], name=name)
    for name, row in ModelOptions.__annotations__.items()
}
_OTHERS = (
    Option("proportions", "number", "P", "The share of one of two categories.", "p"),
    Option("proportions", "number", "D", "The number of equally common categories.", "d"),
    Option(
        "proportions",
        "proportions",
        "PI",
        "The share of each category, or whole counts in the same ratio.",
        "pi",
        "π",
    ),
    Option(
        "proportions",
        "groups",
        "SIZE:PI",
        "Groups of items.",
        "groups",
        stored_since=4,
        words=(
            "groups|(risk|age|each|per|by|second) group(?! test)",
            "subgroups|subpopulations|strata|stratified",
            "side information|item (specific |wise )?priors",
        ),
    ),
    Option("pools", "pairs", "LIST", "A matching that counts from 1, such as 1-2,3-4.", "pairs"),
    Option("pools", "number", "K", "The number of pools for each item.", "kappa", "κ"),
    Option(
        "question",
        "number",
        "σ",
        "In place of the noise, Tan et al.'s σ: a measured number has an error of σ·√n.",
        "sigma",
        "Tan's σ",
        "tan_sigma",
    ),
    Option(
        "question",
        "number",
        "T",
        "The iteration, if the limit is not wanted.",
        "step",
        "t",
        words=("(after|at|first) ([^ ]+ ){0,2}(iteration|step)s?",),
    ),
    Option(
        "question",
        "number",
        "C",
        "For error rates, the probability above which an item is called positive. By default 1/2.",
        "cutoff",
        words=("cut ?offs?",),
    ),
    Option("runs", "number", "N", "The number of items.", "n"),
    Option("runs", "number", "A", "The chance that an item joins a pool.", "alpha", "α"),
)
OPTIONS: dict[str, Option] = {
    option.name: option
    for part in get_args(Part)
    for option in (*_OTHERS, *MODEL_OPTIONS.values())
    if option.part == part
}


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
