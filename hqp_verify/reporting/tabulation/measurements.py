"""Measuring a quantity at each point of a grid, in seeded runs that go through `sweep`."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from hqp_verify.decoding.experiments.measures import ALWAYS_MEASURED
from hqp_verify.decoding.experiments.sweeps import Cell, CellResult, sweep
from hqp_verify.errors import InputError
from hqp_verify.model.numbers import success_interval
from hqp_verify.model.options import MODEL_OPTIONS
from hqp_verify.reporting.tabulation.cells import MeanOfRuns, Runs
from hqp_verify.reporting.tabulation.predictions import failure_mark
from hqp_verify.runtime.storage import PathLike
from hqp_verify.theory.quantities.catalogue import QUANTITIES
from hqp_verify.theory.quantities.enclosures import Question
from hqp_verify.theory.quantities.questions import question_of

MAX_RUNS = 100_000


def measure(
    points: Sequence[Mapping[str, Any]],
    runs: Runs,
    store: PathLike | None,
    executor: Executor | None,
    wait: float,
) -> list[MeanOfRuns]:
    """A measurement for each point. One whose runs cannot be made says why."""
    # The same runs serve every quantity and every cutoff.
    cutoffs = dict.fromkeys(point.get("cutoff", Fraction(1, 2)) for point in points)
    quantities = dict.fromkeys(point["quantity"] for point in points)
    measures = [*dict.fromkeys(m for each in quantities for m in _measures(each, [*cutoffs]))]
    planned: list[list[Cell] | InputError] = []
    for point in points:
        try:
            first = _cell(question_of(point["quantity"], point), point, measures, runs)
            planned.append([replace(first, seed=first.seed + k) for k in range(runs.count)])
        except InputError as reason:
            planned.append(reason)
    cells = [cell for each in planned if isinstance(each, list) for cell in each]
    results = dict(zip(cells, sweep(cells, store, executor, wait=wait), strict=True))
    return [
        _summary(point["quantity"], point, [results[cell] for cell in each])
        if isinstance(each, list)
        else MeanOfRuns(failure_mark(each), failure=str(each))
        for point, each in zip(points, planned, strict=True)
    ]


def _measures(quantity: str, cutoffs: list[Fraction]) -> list[str]:
    """What a cell must record beside its MSE and its wrong labels."""
    if "cutoff" in QUANTITIES[quantity].inputs:
        rates = [name for name, each in QUANTITIES.items() if "cutoff" in each.inputs]
        return [f"{rate}:{cutoff}" for cutoff in cutoffs if 0 < cutoff < 1 for rate in rates]
    return [] if quantity in ALWAYS_MEASURED else [quantity]


def _cell(question: Question, point: Mapping[str, Any], measures: list[str], runs: Runs) -> Cell:
    """Make the first run of a point of the grid. Each seed has a million runs to itself."""
    model = question.model
    usual = "amp" if model.setting.law == "gaussian" else "gamp"
    return Cell(
        point["n"],
        model.prior.groups or model.prior.pi,
        question.kappa,
        point.get("alpha", "1/2"),
        runs.seed * 10**6,
        point.get("method", usual),
        measures=measures,
        **{name: value for name, value in model.options.items() if name in MODEL_OPTIONS},
    )


def _summary(quantity: str, point: Mapping[str, object], results: list[CellResult]) -> MeanOfRuns:
    """Sum up a point's runs. A mean ends at the SD's second digit, or at one item if coarser."""
    if QUANTITIES[quantity].stand_in:
        successes = sum(result.recovered for result in results)
        share, places = successes / len(results), max(2, math.ceil(math.log10(len(results))))
        low, high = success_interval(successes, len(results), places)
        text = f"{share:.{places}f} [{low:.{places}f}, {high:.{places}f}]"
        return MeanOfRuns(text, share, interval=(low, high))
    at_a_cutoff = "cutoff" in QUANTITIES[quantity].inputs
    name = f"{quantity}:{point.get('cutoff', '1/2')}" if at_a_cutoff else quantity
    figures = [result.figures[name] for result in results]
    mean, sd = float(np.mean(figures)), float(np.std(figures, ddof=1))
    finest = math.ceil(math.log10(results[0].cell.n * len(results)))
    places = max(0, min(finest, 1 - math.floor(math.log10(sd)))) if sd else finest
    return MeanOfRuns(f"{mean:.{places}f} ± {sd:.{places}f}", mean, sd)
