"""hqp-verify threshold …"""

import itertools
import sys
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

import hqp_verify as hqp
from hqp_verify.cli.streams import one_line
from hqp_verify.cli.terminal import (
    Encoding,
    Group,
    Json,
    Kappa,
    OverallPi,
    Pairs,
    Pi,
    flags,
    given_options,
    given_prior,
    given_proportions,
    option,
    pairs_from_zero,
    print_json,
    was_typed,
)
from hqp_verify.errors import InputError
from hqp_verify.model.numbers import probability, whole
from hqp_verify.model.options import MODEL_OPTIONS
from hqp_verify.runtime.storage import reserve_output, write_text

app = typer.Typer(
    help="Locate a threshold κ*: the pools for each item above which AMP succeeds.",
    rich_markup_mode=None,
)
# So that a negative number reaches the library, which names the cause.
_NUMBERS = {"ignore_unknown_options": True}

Digits = Annotated[int, option("N", "Significant digits.")]
Method = Annotated[str, option("RULE", "auto (the fastest), trapezoid or hermite.")]
Certify = Annotated[bool, typer.Option("--certify", help="Prove an interval, in ball arithmetic.")]
CertificateFile = Annotated[
    str | None, option("FILE", "Write the proof, for `check`. Implies --certify.")
]
CoqFile = Annotated[Path | None, option("FILE.v", "Write a proof that coqc checks.")]


@app.callback(invoke_without_command=True)
def _help_by_default(context: typer.Context) -> None:
    if context.invoked_subcommand is None:
        print(context.get_help())


def _asked(digits: int | None, method: str, certify: bool, file: str | None) -> dict[str, Any]:
    if file is not None:
        reserve_output(file)
    return {"digits": digits, "method": method, "certify": certify or file is not None}


def _as_typed(context: typer.Context, asked: dict[str, Any]) -> dict[str, Any]:
    """Drop `digits` unless it was typed, since Coq and coupling cannot meet its default."""
    return {k: v for k, v in asked.items() if k != "digits" or was_typed(context, k)}


def _for_coq(file: Path, pairs: list[tuple[Fraction, Fraction]], asked: dict[str, Any]) -> None:
    from hqp_verify.theory.proving.coq.writer import DEFAULT_DIGITS, check_request, coq_file

    digits = asked.setdefault("digits", DEFAULT_DIGITS)
    reserve_output(file)
    check_request(file, pairs, digits)
    write_text(file, coq_file(pairs, digits))
    print(f"Wrote {one_line(file)}. It is proved once coqc accepts it.", file=sys.stderr)


def _finish(result: Any, file: str | None, as_json: bool, **extra: Any) -> None:
    if file is not None:
        hqp.save_certificate(result.certificate, file)
    if as_json:
        print_json(result.as_dict() | extra)
    else:
        print(result)
    if not getattr(result, "decided", True):
        raise typer.Exit(1)


@app.command(context_settings=_NUMBERS)
@flags("noise", "coupling")
def binary(
    context: typer.Context,
    p: Annotated[str, typer.Argument(metavar="P", help="The share of one category.")],
    digits: Digits = 15,
    method: Method = "auto",
    certify: Certify = False,
    certificate: CertificateFile = None,
    coq: CoqFile = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Two categories, in proportions P and 1 − P."""
    asked = _as_typed(context, _asked(digits, method, certify, certificate))
    if coq is not None:
        from hqp_verify.model.setting import setting

        if setting(**options) != setting():
            raise InputError("--coq is for exact counts and no coupling")
        share = probability(p, "p")
        _for_coq(coq, [(share, 1 - share)], asked)
    _finish(hqp.kappa_binary(p, **asked, **options), certificate, as_json)


@app.command(context_settings=_NUMBERS)
@flags("noise", "coupling")
def sym(
    context: typer.Context,
    d: Annotated[str, typer.Argument(metavar="D", help="The number of categories.")],
    digits: Digits = 15,
    method: Method = "auto",
    certify: Certify = False,
    certificate: CertificateFile = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """D equally common categories."""
    asked = _as_typed(context, _asked(digits, method, certify, certificate))
    _finish(hqp.kappa_sym(d, **asked, **options), certificate, as_json)


@app.command()
def matching(
    context: typer.Context,
    pi: Pi,
    pairs: Pairs = None,
    digits: Digits = 15,
    method: Method = "auto",
    certify: Certify = False,
    certificate: CertificateFile = None,
    coq: CoqFile = None,
    as_json: Json = False,
) -> None:
    """The cascade of a matching, largest first; without --pairs, every pair."""
    asked = _as_typed(context, _asked(digits, method, certify, certificate))
    shares = given_proportions(pi)
    chosen = pairs_from_zero(pairs, shares)
    if coq is not None:
        from hqp_verify.model.proportions import exact_proportions

        p = exact_proportions(shares)
        every = [*itertools.combinations(range(len(p)), 2)] if chosen is None else chosen
        _for_coq(coq, [(p[r], p[s]) for r, s in every], asked)
    result = hqp.kappa_matching(shares, chosen, **asked)
    _finish(result, certificate, as_json)


@app.command()
@flags(*MODEL_OPTIONS)
def general(
    pi: OverallPi = None,
    n: Annotated[str | None, option("N", "Also give the pools needed for N items.", "--n")] = None,
    digits: Annotated[int | None, option("N", "Significant digits: up to 9 by default.")] = None,
    method: Annotated[str, option("RULE", "Only auto.")] = "auto",
    certify: Certify = False,
    certificate: CertificateFile = None,
    group: Group = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Any proportions, groups or sums: the true threshold, and its cascade."""
    from hqp_verify.model.model import model_of
    from hqp_verify.model.priors import checked_prior

    items = None if n is None else whole(n, "n", 1, 10**15)
    prior, given = given_prior(pi, group), given_options(options)
    model = None if items is None else model_of(checked_prior(prior), given)
    if model and ("coupling" in model.options or not model.can_be_exact):
        raise InputError(
            "--n is for exact counts or a law of noise with an edge, and no coupling; `design` "
            "answers for the rest"
        )
    asked = _asked(digits, method, certify, certificate)
    result: Any = hqp.kappa_general(prior, **asked, **given)
    if items is None:
        _finish(result, certificate, as_json)
        return
    pools = result.pools_needed(items)
    _finish(result, certificate, as_json, n=items, pools=pools)
    if not as_json:
        print(f"\nA large-n prediction for n = {items:,} items in random pools:")
        if result.bounds is not None:
            print("  (from the upper bound, for a category that has no threshold of its own above)")
        for r, count in enumerate(pools, 1):
            if count:
                print(f"  category {r} is recovered in about half of the runs at {count:,} pools")
            else:
                print(f"  category {r} needs no pools")
        print(
            "A threshold is not a sample size. `design` gives the pools for a chosen chance of\n"
            "success, and `tabulate success` measures that chance."
        )


@app.command()
def bounds(
    pi: Pi,
    digits: Annotated[int, option("N", "Digits, where the bounds meet.")] = 6,
    certify: Annotated[bool, typer.Option("--certify", help="The bounds always are.")] = False,
    certificate: CertificateFile = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Certified bounds on the true threshold and its cascade, for up to 1,000 categories."""
    if certificate is not None:
        reserve_output(certificate)
    _finish(hqp.kappa_bounds(given_proportions(pi, encoding), digits=digits), certificate, as_json)


@app.command()
def counterexample(
    pi: Pi, kappa: Kappa, certificate: CertificateFile = None, as_json: Json = False
) -> None:
    """Prove that SE succeeds at a κ below the paper's sufficient κ* (d = 3)."""
    from hqp_verify.theory.thresholds.matrices.proofs import certify_not_necessary

    proof = certify_not_necessary(given_proportions(pi), kappa)
    if certificate is not None:
        hqp.save_certificate(proof, certificate)
    if as_json:
        print_json({key: proof[key] for key in ("statement", "inputs", "sufficient_lower")})
    else:
        print(f"{proof['statement']}  (certified)")
