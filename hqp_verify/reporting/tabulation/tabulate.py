"""`tabulate`: check the request, lay out its grid, and fill each cell."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from hqp_verify.checking.statements.values import described, is_a_formula
from hqp_verify.decoding.algorithms.decoder import check_options
from hqp_verify.decoding.experiments.clusters import WAIT
from hqp_verify.errors import InputError, LimitError, warn
from hqp_verify.model.aliases import Number
from hqp_verify.model.keywords import refuse_others, takes
from hqp_verify.model.numbers import flag, whole
from hqp_verify.model.options import OPTIONS, names_of
from hqp_verify.model.priors import Groups
from hqp_verify.reporting.tabulation.cells import (
    NOT_DEFINED,
    PAST_A_LIMIT,
    Prediction,
    Runs,
    TableValue,
    as_decoded,
    has_a_law,
    predicted_for,
)
from hqp_verify.reporting.tabulation.grid import MAX_VALUES, Axes, axes_of, axes_of_variables
from hqp_verify.reporting.tabulation.measurements import MAX_RUNS, measure
from hqp_verify.reporting.tabulation.predictions import predict
from hqp_verify.reporting.tabulation.results import Tabulation
from hqp_verify.reporting.tabulation.subjects import checked_quantities
from hqp_verify.runtime.progress import track
from hqp_verify.runtime.storage import PathLike
from hqp_verify.theory.quantities.catalogue import QUANTITIES

_DEFAULT_RUNS, _MOST_DIGITS = 10, 250
_OF_RUNS = *names_of("runs"), "quantity", "method"
_KEYWORDS = [name for name in OPTIONS if name != "groups"]


@takes(*_KEYWORDS, optional=True)
def tabulate(
    quantity: object,
    *,
    digits: int | None = None,
    certify: bool = False,
    runs: Number | None = None,
    method: str | Sequence[str] | None = None,
    seed: int | None = None,
    store: PathLike | None = None,
    executor: Executor | None = None,
    wait: float = WAIT,
    **inputs: object,
) -> Tabulation:
    """Compute a quantity or a formula over a grid, and with `n` measure it too.

    Any input may be a list. A number may also be text such as "0,0.01", or "0.1:0.5:0.1" for a
    range with both its ends. Give several sets of values or of levels as a list of texts.
    A cell that fails holds its reason, and the others are kept.

    Parameters
    ----------
    quantity
        Such as "binary", "sym", "general", "mse", "accuracy" or "success". The manual lists all.
        Or a formula as `prove` reads it, such as "kappa_sym(d)*d/log(d)", with a keyword for each
        of its variables. Several quantities, or several formulas, share one table.
    p
        The share of one of two categories. For error rates, that of the positives.
    pi
        The share of each category, or whole counts in the same ratio, or `Groups`.
    digits
        The significant digits wanted. By default 6, or as many as hold.
    certify
        Prove the digits of each threshold or formula in ball arithmetic, where that is possible.
    n
        The number of items. If it is given, the quantity is measured in simulations too.
    runs
        The simulations for each cell. By default 10.
    method
        The decoder, as for `decode`, or several. Only "gamp" is told a `noise_law`, and it is then
        the default.
    seed
        The same seed gives the same runs.
    store
        A directory for finished runs, from which a later call resumes.
    executor
        As for `sweep`. The default starts processes, so a script needs a guard for `__main__`.
    wait
        The seconds for which a Dask cluster may have no worker.

    Returns
    -------
    Tabulation
        Its `save` writes a table, and `to_frame` and `plot` take it.

    Examples
    --------
    >>> table = hqp.tabulate("binary", p=[0.1, 0.3], noise=[0, 0.01], digits=3)
    >>> [cell.predicted.text for cell in table.cells]
    ['0.238', '0.275', '0.427', '0.459']
    """
    names = checked_quantities(quantity)
    are_formulas = is_a_formula(names[0])
    axes = axes_of_variables(names, inputs) if are_formulas else _axes_of_options(inputs)
    methods = [*dict.fromkeys(_listed(method))] if method else []
    # Several quantities or decoders are further axes of the grid.
    several = {"quantity": names, "method": methods}
    for key, given in several.items():
        if len(given) > 1:
            axes[key] = {each: each for each in given}
    _check_size(axes)
    plan = None
    if are_formulas and (methods or any(x is not None for x in (runs, seed, store, executor))):
        raise InputError(
            "a formula cannot be measured: the options for runs need a quantity's name"
        )
    for name in () if are_formulas else names:
        _check_axes(name, axes)
        plan = _checked_runs(name, axes, runs, methods, seed, store or executor)
    digits = None if digits is None else whole(digits, "digits", 1, _MOST_DIGITS)
    if flag(certify, "certify") and not any(described(name).is_provable for name in names):
        provable = ", ".join(name for name, each in QUANTITIES.items() if each.is_provable)
        raise InputError(f"{names[0]} is an estimate: we can certify {provable} and formulas")

    points = [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]
    named = {key: given[0] for key, given in several.items() if given}
    values = [named | {name: axes[name][text] for name, text in point.items()} for point in points]
    cells = [*map(TableValue, points, _predictions(values, digits, certify))]
    _check_outcome(cells, digits, certify)
    if plan is not None:
        measured = zip(cells, measure(values, plan, store, executor, wait), strict=True)
        cells = [replace(cell, measured=each) for cell, each in measured]
    return Tabulation(names[0], {each: [*axes[each]] for each in axes}, tuple(cells), plan)


def _listed(given: str | Sequence[str]) -> list[str]:
    """The names in a list, or in text with commas between them."""
    texts = [*given] if isinstance(given, list | tuple) else [given]
    return [name.strip() for text in texts or [""] for name in str(text).split(",")]


def _predictions(
    points: list[dict[str, Any]], digits: int | None, certify: bool
) -> list[Prediction]:
    """Predict each point. Those that differ only in their runs share a prediction."""
    of_runs: tuple[str, ...] = ("n", "method") if "sigma" in points[0] else ("n", "method", "alpha")
    if is_a_formula(points[0]["quantity"]):
        of_runs = ()
    keys = [
        tuple(item for item in as_decoded(point).items() if item[0] not in of_runs)
        for point in points
    ]
    predicted = {}
    for key in track(distinct := dict.fromkeys(keys), "Cells", len(distinct)):
        inputs = dict(key)
        predicted[key] = predict(predicted_for(inputs.pop("quantity")), inputs, digits, certify)
    return [predicted[key] for key in keys]


def _axes_of_options(inputs: dict[str, object]) -> Axes:
    refuse_others(inputs, _KEYWORDS)
    pi = inputs.get("pi")
    if any(isinstance(each, Groups) for each in (pi if isinstance(pi, list) else [pi])):
        inputs["groups"] = inputs.pop("pi")
    return axes_of(inputs)


def _check_axes(name: str, axes: Axes) -> None:
    """Refuse, before any work, a grid that has the wrong inputs."""
    takes = QUANTITIES[name].inputs
    sources = [each for each in names_of("proportions") if each in takes]
    if sum(each in axes for each in sources) != 1:
        raise InputError(f"{name} needs just one of {', '.join(sources)}, for the proportions")
    if unused := [each for each in axes if each not in (*takes, *_OF_RUNS)]:
        raise InputError(f"{name} does not take {unused[0]}; its inputs are {', '.join(takes)}")
    if "kappa" in takes and "kappa" not in axes:
        raise InputError(f"{name} needs kappa")


def _check_size(axes: Axes) -> None:
    # A measured cell holds two values.
    size, most = math.prod(map(len, axes.values())), MAX_VALUES // (2 if "n" in axes else 1)
    if size > most:
        raise LimitError(f"a grid of {size:,} cells is past the limit of {most:,}")


def _checked_runs(
    name: str, axes: Axes, runs: object, methods: list[str], seed: int | None, place: object
) -> Runs | None:
    """What is to be measured, or None if nothing is."""
    if "n" not in axes:
        if QUANTITIES[name].stand_in:
            raise InputError(f"{name} is measured in simulations: give n, the number of items")
        is_idle = "alpha" in axes and "sigma" not in axes
        if is_idle or methods or any(each is not None for each in (runs, seed, place)):
            raise InputError("the options for runs need n, the number of items")
        return None
    if QUANTITIES[name].kind != "run":
        raise InputError(f"{name} cannot be measured: with n, tabulate mse, accuracy or success")
    if "step" in axes or "pairs" in axes:
        raise InputError("runs are measured at their end, with no step or pairs: see `simulate`")
    for method in methods:
        check_options(method)
    if {"amp", "gamp"} <= {*methods} and any(axes.get("levels", {}).values()):
        raise InputError("levels are always decoded by GAMP: name only one of amp and gamp")
    least = 1 if QUANTITIES[name].stand_in else 2
    count = whole(_DEFAULT_RUNS if runs is None else runs, "runs", least, MAX_RUNS)
    if (total := count * math.prod(map(len, axes.values()))) > MAX_RUNS:
        raise LimitError(f"{total:,} runs in all are past the limit of {MAX_RUNS:,}")
    usual = "gamp" if has_a_law(axes) else "amp"
    return Runs(count, ",".join(methods) or usual, whole(seed or 0, "seed", 0, 10**12))


def _check_outcome(cells: list[TableValue], digits: int | None, certify: bool) -> None:
    """Refuse a table in which every input was bad, and say what was asked for in vain."""
    if all(cell.predicted.text in (PAST_A_LIMIT, NOT_DEFINED) for cell in cells):
        raise InputError(cells[0].failure)
    found = [cell.predicted for cell in cells if not cell.failure]
    if certify and (count := sum(not each.certified for each in found)):
        warn(f"{count} of {len(found)} values could not be certified, and are marked as estimates")
    lengths = (len(re.sub(r"^[-0.]+|\.|e.*", "", each.text)) for each in found if each.error)
    if digits and (count := sum(length < digits for length in lengths)):
        warn(f"{digits} digits were asked for, but the method gives fewer in {count} of the cells")
