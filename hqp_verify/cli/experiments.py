"""hqp-verify simulate and hqp-verify phase-diagram"""

from pathlib import Path
from typing import Annotated, Any

import hqp_verify as hqp
from hqp_verify.cli.terminal import (
    Alpha,
    Group,
    Items,
    Json,
    Kappa,
    OverallPi,
    Plot,
    Scheduler,
    Wait,
    Workers,
    executor_for,
    flags,
    given_options,
    given_prior,
    option,
    print_json,
)
from hqp_verify.model.options import MODEL_OPTIONS
from hqp_verify.runtime.storage import check_replaceable, opens_with, reserve_output

Seed = Annotated[int, option("S", "The same seed gives the same instances.")]
Method = Annotated[
    str, option("NAME", "amp (ours), gamp, paper, relaxed-bp, bp, convex or no-onsager.")
]


@flags(*MODEL_OPTIONS)
def simulate(
    *,
    n: Items,
    pi: OverallPi = None,
    kappa: Kappa,
    alpha: Alpha = "0.5",
    seed: Seed = 0,
    method: Method = "amp",
    group: Group = None,
    max_iterations: Annotated[
        int | None, option("N", "Stop after N iterations: 200, or more if coupled.")
    ] = None,
    save: Annotated[
        str | None, option("DIR", "Save the instance. `decode` reads it, unless it has levels.")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Decode a random instance, beside the MSE that SE predicts."""
    from hqp_verify.files.instances import check_folder
    from hqp_verify.reporting import canvas
    from hqp_verify.theory.evolution.error_rates import is_binary

    if save is not None:
        reserve_output(Path(save) / "instance.json")
        check_folder(Path(save))
    run = hqp.simulate(
        n,
        given_prior(pi, group),
        kappa,
        alpha,
        seed,
        method=method,
        max_iterations=max_iterations,
        **given_options(options),
    )
    saved = [] if save is None else [str(path) for path in hqp.save_instance(run.instance, save)]
    if plot is not None:
        from hqp_verify.reporting.run_figures import simulation_figure

        canvas.save(simulation_figure(run), plot)
    error = run.instance.count_error
    if not as_json:
        print(run)
        opening = f"To open it in Python: hqp.load_instance({save!r})"
        if saved and options["levels"] is not None:
            print("Saved. `decode` does not take levels.", opening)
        elif saved and run.instance.values is not None:
            print("Saved.", opening)
        elif saved:
            noise = ["--count-error", f"{error:.4g}"] if error else []
            print("Saved. To decode it: hqp-verify decode", *saved, *noise)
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


@flags("noise", "noise_law")
def phase_diagram(
    out: Annotated[Path, option("DIR", "Where the results go.")] = Path("phase-diagram"),
    n: Items = "2000",
    points: Annotated[int, option("N", "Cells along each axis.")] = 32,
    alpha: Alpha = "0.5",
    seed: Seed = 0,
    method: Method = "amp",
    workers: Workers = None,
    scheduler: Scheduler = None,
    wait: Wait = 30,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Redraw the paper's Figure 1: AMP beside SE over p and κ.

    Finished cells are saved as they arrive, so the same command resumes an interrupted run.
    """
    from hqp_verify.decoding.experiments import phase_diagram as grid
    from hqp_verify.decoding.experiments import sweeps
    from hqp_verify.files.output import write_table
    from hqp_verify.reporting import canvas
    from hqp_verify.reporting.run_figures import phase_figure

    cells = grid.phase_cells(n, points, alpha, seed, method, **options)
    picture, numbers = out / "phase-diagram.png", out / "phase-diagram.csv"
    check_replaceable([numbers, picture], lambda _: opens_with(numbers, ",".join(grid.HEADINGS)))
    if scheduler is None:
        sweeps.require_local_memory(cells, workers)
    with executor_for(workers, scheduler) as executor:
        diagram = grid.phase_diagram(hqp.sweep(cells, out / "cells", executor, wait=wait))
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
