"""Any result as a DataFrame."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from hqp_verify.checking.statements.results import Extremes
from hqp_verify.checking.validation.results import Validation
from hqp_verify.decoding.algorithms.decoder import Decoding
from hqp_verify.decoding.experiments.simulation import Simulation
from hqp_verify.decoding.experiments.sweeps import CellResult
from hqp_verify.errors import InputError
from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.instances import Instance
from hqp_verify.model.numbers import exact
from hqp_verify.reporting.tabulation.cells import TableValue
from hqp_verify.reporting.tabulation.results import Tabulation
from hqp_verify.runtime.results import Row, by_column, rows_of
from hqp_verify.theory.evolution.error_rates import ErrorRates
from hqp_verify.theory.evolution.result import Evolution
from hqp_verify.theory.fmap.evaluate import MapValue
from hqp_verify.theory.proving.enclosure import MapEnclosure
from hqp_verify.theory.quantities.catalogue import QUANTITIES
from hqp_verify.theory.thresholds.cascade_results import GeneralThreshold, Transition
from hqp_verify.theory.thresholds.jump_results import LANDMARKS, NoisyThreshold, WithLandmarks
from hqp_verify.theory.thresholds.landscape.results import FixedPoints
from hqp_verify.theory.thresholds.results import MatchingThresholds, ThresholdResult, figures

if TYPE_CHECKING:
    from pandas import DataFrame

_EXTRAS = "x", "sufficient", "tight", "categories", "decided"


def to_frame(results: object) -> DataFrame:
    """Turn a result, or a list of results, into a pandas DataFrame.

    A threshold, a plan or a cell of a sweep gives one row, with its inputs first. A threshold's
    cascade or later jumps go on in the columns `kappa_2`, `error_2` and so on. A run gives a row
    for each iteration, a decoding one for each item, and a tabulation or a validation one for each
    value. Where several such results are given, the column `result` numbers them.

    Parameters
    ----------
    results
        What a function of this package returned, or a list of such results.

    Returns
    -------
    pandas.DataFrame
        Numbers are floats, with nan for what is missing.

    Examples
    --------
    >>> frame = hqp.to_frame([hqp.kappa_binary(p) for p in (0.1, 0.5)])
    >>> frame[["p", "kappa"]].round(3).values.tolist()
    [[0.1, 0.238], [0.5, 0.48]]
    """
    import pandas

    tables = [[*rows_of(each)] for each in several(results)]
    numbered = len(tables) > 1 and any(len(rows) > 1 for rows in tables)
    return pandas.DataFrame(
        ({"result": k} if numbered else {}) | {name: _plain(value) for name, value in row.items()}
        for k, rows in enumerate(tables)
        for row in rows
    )


def several(results: object) -> list[Any]:
    """The results in a list of them, or else a list of the one result."""
    if isinstance(results, Iterable) and not isinstance(results, str | FixedPoints):
        return [*results]
    return [results]


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    is_real = isinstance(value, numbers.Real) or hasattr(value, "_mpf_")
    return float(value) if is_real and not isinstance(value, numbers.Integral) else value


@rows_of.register
def _rows(result: object) -> Iterable[Row]:
    """Turn any of the verifier's results into rows. The laboratory's register their own."""
    match result:
        case MatchingThresholds():
            return map(_of_threshold, result.thresholds)
        case ThresholdResult():
            return [_of_threshold(result)]
        case Evolution():
            of_values = (
                {"value_mse": result.value_mse} if result.model and result.model.sums else {}
            )
            steps = by_column(
                t=range(len(result.mse)), mse=result.mse, **of_values, error=result.errors
            )
            return ({"kappa": result.kappa, "noise": result.noise} | step for step in steps)
        case Simulation():
            names = ["mse", "predicted_mse", "zero_one"]
            if result.instance.values is not None:
                names += ["value_mse", "predicted_value_mse"]
            curves = {name: getattr(result, name) for name in names}
            inputs = {"n": result.instance.A.n, "kappa": result.instance.kappa}
            return (inputs | step for step in by_column(t=range(len(result.mse)), **curves))
        case Decoding():
            return label_rows(result.labels, result.probabilities)
        case Instance():
            return by_column(item=range(len(result.labels)), label=result.labels)
        case MapValue() | MapEnclosure():
            return _of_matrices(result)
        case Tabulation():
            return (
                _of_table_value(cell.inputs.get("quantity", result.quantity), cell)
                for cell in result.cells
            )
        case FixedPoints():
            inputs = {"kappa": result.kappa, "noise": float(result.model.setting.noise)}
            return (inputs | vars(point) | {"complete": result.complete} for point in result)
        case ErrorRates():
            return by_column(**vars(result))
        case Validation():
            return ({**row.inputs, **_scalars(row)} for row in result.rows)
        case Extremes():
            both = {"least": result.least, "greatest": result.greatest}
            return (
                {"extreme": k, "lower": v.lower, "upper": v.upper, **v.at} for k, v in both.items()
            )
        case CellResult():
            cell = {name: value for name, value in vars(result.cell).items() if value is not None}
            rates = {name: exact(cell[name], name) for name in ("kappa", "alpha", "noise")}
            measures = dict(zip(cell.pop("measures", ()), result.measures, strict=True))
            outcome = {"recovered": result.recovered, "errors": result.errors}
            return [cell | rates | _scalars(result) | outcome | measures]
    if dataclasses.is_dataclass(result):
        return [_scalars(result)]
    raise InputError(f"to_frame takes results of this package, not a {type(result).__name__}")


def label_rows(labels: Integers, probabilities: Floats) -> Iterator[Row]:
    chances = {f"probability_{r}": p for r, p in enumerate(probabilities.T)}
    return by_column(item=range(len(labels)), label=labels, **chances)


def _scalars(result: object) -> Row:
    fields = vars(result).items()
    return {k: v for k, v in fields if v is None or np.isscalar(v) or isinstance(v, np.ndarray)}


def _of_matrices(result: MapValue | MapEnclosure) -> Iterator[Row]:
    matrices = {k: np.array(v, float) for k, v in vars(result).items() if k != "method"}
    for r, s in np.ndindex(next(iter(matrices.values())).shape):
        yield {"r": r, "s": s} | {name: matrix[r, s] for name, matrix in matrices.items()}


def _of_table_value(quantity: str, cell: TableValue) -> Row:
    """The inputs as numbers or tuples of them, the prediction, and any measurement."""
    row: Row = {name: _as_numbers(text) for name, text in cell.inputs.items()}
    row["quantity"] = quantity
    predicted, measured = cell.predicted, cell.measured
    if measured and (stand_in := QUANTITIES[quantity].stand_in):
        lower, upper = measured.interval or (math.nan, math.nan)
        row |= {"value": measured.mean, "lower": lower, "upper": upper}
        return row | {f"predicted_{stand_in}": predicted.value, "failure": cell.failure}
    row |= {"value": predicted.value, "error": predicted.error, "certified": predicted.certified}
    row |= {"measured": measured.mean, "sd": measured.sd} if measured else {}
    return row | {"failure": cell.failure}


def _as_numbers(text: str) -> Any:
    try:
        numbers = [Fraction(part) for part in text.removeprefix("(").removesuffix(")").split(",")]
    except ValueError:
        return text
    plain = [int(number) if number.denominator == 1 else float(number) for number in numbers]
    return tuple(plain) if text.startswith("(") else plain[0]


def _of_threshold(result: ThresholdResult) -> Row:
    """One row, with the later steps of a cascade in further columns."""
    names = [*_EXTRAS, *(LANDMARKS if isinstance(result, NoisyThreshold) else ())]
    extras = {name: getattr(result, name) for name in names if hasattr(result, name)}
    numbers = {k: v for k, v in (figures(result) | extras).items() if k != "name"}
    if numbers.get("categories", ()) is None:
        del numbers["categories"]
    for k, step in enumerate(getattr(result, "thresholds", ()), 1):
        suffix = f"_{k}" if k > 1 else ""
        own = ("kappa", "error", "lower", "upper") if k > 1 else ()
        numbers |= {name + suffix: getattr(step, name) for name in own}
        for side in "mse_below", "mse_above":
            if found := getattr(step, side, None):
                numbers[side + suffix] = found.value
        if isinstance(step, Transition):
            numbers["partition" + suffix] = step.partition
    estimates = dict(result.landmarks_if_found()[0]) if isinstance(result, WithLandmarks) else {}
    if isinstance(result, GeneralThreshold) and result.sufficient_estimate:
        estimates["sufficient"] = result.sufficient_estimate
    for name, estimate in estimates.items():
        numbers |= {name: estimate.kappa, f"{name}_error": estimate.error}
    return result.inputs | {k: math.nan if v is None else v for k, v in numbers.items()}
