"""hqp-verify prove and hqp-verify extremes"""

from typing import Annotated

import typer

import hqp_verify as hqp
from hqp_verify.cli.terminal import Json, Plot, option, show
from hqp_verify.errors import InputError, warn
from hqp_verify.runtime.storage import reserve_output

Ranges = Annotated[
    list[str] | None,
    option(
        "VAR=RANGE",
        "p=0:1 or q=0:1-p for real numbers, d=2..40 or d=2..inf for whole ones. One for each.",
        "--for",
    ),
]
Given = Annotated[
    list[str] | None,
    option("CONDITION", 'Only the points that meet this, such as "p > 0". Repeat it for more.'),
]
TimeLimit = Annotated[str, option("SECONDS", "Stop the search after about so long.")]


def prove(
    statement: Annotated[
        str, typer.Argument(metavar="STATEMENT", help='Such as "kappa_binary(p) <= entropy(p)".')
    ],
    ranges: Ranges = None,
    given: Given = None,
    certificate: Annotated[str | None, option("FILE", "Write the proof, for `check`.")] = None,
    time_limit: TimeLimit = "60",
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Prove or refute an inequality over a whole range.

    The exit status is 0 only if it is proved.
    """
    from hqp_verify.checking.statements.prove import decide
    from hqp_verify.checking.statements.reading import read_task

    task = read_task(statement, _named(ranges), compares=True, given=given)
    if certificate is not None:
        reserve_output(certificate)
    found = decide(task, time_limit)
    if certificate is not None and found.certified:
        hqp.save_certificate(found.certificate, certificate)
    elif certificate is not None:
        warn(f"nothing is certified, so {certificate} was not written")
    show(found, plot, as_json)
    raise typer.Exit(0 if found else 1)


def extremes(
    expression: Annotated[
        str, typer.Argument(metavar="EXPRESSION", help='Such as "kappa_sym(d)*d/log(d)".')
    ],
    ranges: Ranges = None,
    given: Given = None,
    digits: Annotated[int, option("N", "Significant digits.")] = 4,
    time_limit: TimeLimit = "60",
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Enclose an expression's least and greatest values, and say where they are."""
    from hqp_verify.checking.statements.extremes import extremes_of
    from hqp_verify.checking.statements.reading import read_task

    task = read_task(expression, _named(ranges), compares=False, given=given)
    show(extremes_of(task, digits, time_limit), plot, as_json)


def _named(ranges: list[str] | None) -> dict[str, str]:
    named = {}
    for text in ranges or ():
        name, sign, span = (part.strip() for part in text.partition("="))
        if not sign or "=" in span:
            raise InputError(f"each --for is one range, as p=0.1:0.5 or d=2..40, not {text[:40]!r}")
        if name in named:
            raise InputError(f"{name} is given two ranges")
        named[name] = span
    return named
