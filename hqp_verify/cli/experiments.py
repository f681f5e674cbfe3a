"""hqp-verify simulate and hqp-verify phase-diagram"""

from pathlib import Path
from typing import Annotated

import typer

import hqp_verify as hqp
from hqp_verify.cli.terminal import (
    AssumedPi,
    Coupling,
    Group,
    Json,
    Kappa,
    Noise,
    OverallPi,
    Plot,
    Values,
    given_prior,
    given_proportions,
    print_json,
)
from hqp_verify.errors import InputError
from hqp_verify.runtime.storage import check_writable

Items = Annotated[str, typer.Option("--n", metavar="N", help="The number of items.")]
Alpha = Annotated[str, typer.Option(metavar="A", help="The chance that an item joins a pool.")]
Seed = Annotated[int, typer.Option(metavar="S", help="The same seed gives the same instances.")]
Method = Annotated[
    str,
    typer.Option(
        metavar="NAME", help="amp (ours), gamp, paper, relaxed-bp, bp, convex or no-onsager."
    ),
]
NoiseLaw = Annotated[str, typer.Option(metavar="LAW", help="Of the noise: gaussian or uniform.")]


def simulate(
    *,
    n: Items,
    pi: OverallPi = None,
    kappa: Kappa,
    alpha: Alpha = "0.5",
    seed: Seed = 0,
    method: Method = "amp",
    noise: Noise = "0",
    noise_law: NoiseLaw = "gaussian",
    coupling: Coupling = None,
    values: Values = None,
    group: Group = None,
    assumed_pi: AssumedPi = None,
    max_iterations: Annotated[
        int | None,
        typer.Option(metavar="N", help="Stop after N iterations: 200, or more if coupled."),
    ] = None,
    save: Annotated[
        str | None, typer.Option(metavar="DIR", help="Save the instance, as files for `decode`.")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Decode a random instance, beside the MSE that SE predicts."""
    from hqp_verify.evolution.error_rates import is_binary
    from hqp_verify.report import canvas

    if plot is not None:
        canvas.picture_format(plot)
    if save is not None:
        check_writable(Path(save) / "counts.csv")
    run = hqp.simulate(
        n,
        given_prior(pi, group),
        kappa,
        alpha,
        seed,
        method=method,
        max_iterations=max_iterations,
        noise=noise,
        noise_law=noise_law,
        coupling=coupling,
        values=values,
        assumed_pi=assumed_pi and given_proportions(assumed_pi),
    )
    saved = [] if save is None else [str(path) for path in hqp.save_instance(run.instance, save)]
    if plot is not None:
        from hqp_verify.report.run_figures import simulation_figure

        canvas.save(simulation_figure(run), plot)
    error = run.instance.count_error
    if not as_json:
        print(run)
        if saved and values is not None:
            print("Saved. To open it in Python: hqp.load_instance", repr(save))
        elif saved:
            option = ["--count-error", f"{error:.4g}"] if error else []
            print("Saved. To decode it: hqp-verify decode", *saved, *option)
        return
    binary = is_binary(run.instance.pi)
    print_json(
        {
            "mse": run.mse.tolist(),
            "predicted_mse": run.predicted_mse.tolist(),
            "value_mse": run.value_mse.tolist(),
            "predicted_value_mse": run.predicted_value_mse.tolist(),
            "block_mse": run.block_mse.tolist(),
            "predicted_block_mse": run.predicted_block_mse.tolist(),
            "zero_one": run.zero_one.tolist(),
            "recovered": run.recovered,
            "consistent": run.decoding.consistent,
            "stop_reason": run.decoding.stop_reason,
            "pools": run.instance.A.shape[0],
            "saved": saved,
            "count_error": error,
            "confusion": run.confusion.tolist(),
            "predicted_confusion": run.predicted_confusion.tolist(),
            "error_rates": run.error_rates().as_dict() if binary else None,
            "predicted_error_rates": run.predicted_error_rates().as_dict() if binary else None,
        }
    )


def phase_diagram(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")] = Path(
        "phase-diagram"
    ),
    n: Items = "2000",
    points: Annotated[int, typer.Option(metavar="N", help="Cells along each axis.")] = 32,
    alpha: Alpha = "0.5",
    seed: Seed = 0,
    method: Method = "amp",
    noise: Noise = "0",
    noise_law: NoiseLaw = "gaussian",
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes; by default one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long the cluster may have no worker.")
    ] = 30,
    as_json: Json = False,
) -> None:
    """Redraw the paper's Figure 1: AMP beside SE over p and κ.

    Finished cells are saved as they arrive, so the same command resumes an interrupted run.
    """
    from hqp_verify.experiments import clusters, executors, sweeps
    from hqp_verify.experiments import phase_diagram as grid
    from hqp_verify.files.output import write_table
    from hqp_verify.report import canvas
    from hqp_verify.report.run_figures import phase_figure

    if scheduler is not None and workers is not None:
        raise InputError("give either --workers or --scheduler, not both")
    cells = grid.phase_cells(n, points, alpha, seed, method, noise, noise_law)
    if scheduler is None:
        sweeps.require_local_memory(cells, workers)
    cluster = clusters.dask_cluster(scheduler) if scheduler else executors.local_processes(workers)
    with cluster as executor:
        diagram = grid.phase_diagram(hqp.sweep(cells, out / "cells", executor, wait=wait))
    picture, numbers = out / "phase-diagram.png", out / "phase-diagram.csv"
    write_table(numbers, diagram.rows())
    canvas.save(phase_figure(diagram), picture)
    if as_json:
        print_json(
            {"picture": str(picture), "numbers": str(numbers), "agreement": diagram.agreement}
        )
    else:
        on = f"the MSE, within {grid.NOISY_AGREEMENT}," if diagram.noise else "exact recovery"
        print(f"AMP and SE agree on {on} in {diagram.agreement:.1%} of {len(cells):,} cells.")
        print(f"Wrote {picture} and {numbers}.")
