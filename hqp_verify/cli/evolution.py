"""hqp-verify se and hqp-verify fixed-points"""

from typing import Annotated, Any

import typer

import hqp_verify as hqp
from hqp_verify.cli.terminal import (
    Encoding,
    Group,
    Json,
    Kappa,
    OverallPi,
    Pairs,
    Plot,
    flags,
    given_options,
    given_prior,
    option,
    pairs_from_zero,
    print_json,
    show,
)
from hqp_verify.model.options import MODEL_OPTIONS
from hqp_verify.runtime.storage import reserve_output


@flags(*MODEL_OPTIONS)
def se(
    *,
    pi: OverallPi = None,
    kappa: Kappa,
    start: Annotated[str | None, option("FILE", "Start from this d × d PSD matrix.")] = None,
    pairs: Pairs = None,
    max_steps: Annotated[int, option("N", "Give up after N steps.")] = 2000,
    certify: Annotated[
        bool, typer.Option("--certify", help="Prove bounds on the limit's MSE, in ball arithmetic.")
    ] = False,
    certificate: Annotated[
        str | None, option("FILE", "Write the proof, for `check`. Implies --certify.")
    ] = None,
    group: Group = None,
    plot: Plot = None,
    encoding: Encoding = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Run state evolution to its limit.

    The start is the uninformative one, a matching (--pairs) or a matrix (--start). The exit
    status is 1 if the run has not converged.
    """
    from hqp_verify.files.matrices import read_start_matrix
    from hqp_verify.model.graphs import counted_from_one
    from hqp_verify.model.model import checked_model
    from hqp_verify.model.numbers import estimate_text
    from hqp_verify.reporting import canvas
    from hqp_verify.theory.evolution.error_rates import SHOWN_CATEGORIES, confusion_text, is_binary

    if certificate is not None:
        reserve_output(certificate)
    prior, matrix = given_prior(pi, group, encoding), None
    if start is not None:
        size = checked_model(prior, values=options["values"]).measurement.vectors.shape[1]
        matrix = read_start_matrix(start, size, encoding)
    run = hqp.state_evolution(
        prior,
        kappa,
        matrix,
        pairs=pairs_from_zero(pairs, prior),
        max_steps=max_steps,
        certify=certify or certificate is not None,
        **given_options(options, encoding),
    )
    if certificate is not None:
        hqp.save_certificate(run.certificate, certificate)
    if plot is not None:
        from hqp_verify.reporting.run_figures import evolution_figure

        canvas.save(evolution_figure(run), plot)
    if as_json:
        print_json(
            {
                "mse": run.mse.tolist(),
                "mse_errors": run.errors.tolist(),
                "value_mse": run.value_mse.tolist(),
                "value_error": run.value_error,
                "block_mse": run.block_mse.tolist(),
                "X": run.X.tolist(),
                "partition": counted_from_one(run.partition),
                "converged": run.converged,
                "error": run.error,
                "method": run.method,
                "confusion": run.confusion.tolist(),
                "confusion_error": run.confusion_error,
                "error_rates": run.error_rates().as_dict() if is_binary(run.pi) else None,
            }
            | ({"certified": run.limit.as_dict()} if run.limit else {})
        )
    else:
        print(f"{'t':>5}  MSE")
        for t, (mse, error) in enumerate(zip(run.mse, run.errors, strict=True)):
            print(f"{t:>5}  {estimate_text(mse, error, 10)}")
        print(run)
        if run.mse[-1] and len(run.pi) <= SHOWN_CATEGORIES:
            print("The most probable label in each true category (row):")
            print(confusion_text(run.confusion_error, run.confusion))
    raise typer.Exit(0 if run.converged else 1)


@flags("values", "levels", "noise", "noise_law")
def fixed_points(
    *,
    pi: OverallPi = None,
    kappa: Kappa,
    group: Group = None,
    plot: Plot = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """List the fixed points of state evolution, with their stability and potential.

    With --plot, their branches are drawn against κ.
    """

    show(hqp.fixed_points(given_prior(pi, group), kappa, **options), plot, as_json)
