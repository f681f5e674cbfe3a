"""Many AMP runs, saved one by one so that a sweep can resume."""

from __future__ import annotations

import hashlib
import json
import math
import os
from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hqp_verify.decoding.algorithms.decoder import decode
from hqp_verify.decoding.experiments.clusters import WAIT, watch_for
from hqp_verify.decoding.experiments.executors import completed, local_processes
from hqp_verify.decoding.experiments.measures import ALWAYS_MEASURED, checked_measures, measure_of
from hqp_verify.decoding.experiments.simulation import predicting, told, warn_if_sparse
from hqp_verify.decoding.products.multiply import load_kernels
from hqp_verify.errors import InputError
from hqp_verify.model.aliases import CouplingLike, Number, Proportions, Values
from hqp_verify.model.bands import coupled_bands
from hqp_verify.model.instances import MAX_SEED, drawn_instance, pool_count, working_bytes
from hqp_verify.model.keywords import with_fields
from hqp_verify.model.model import Model, checked_model
from hqp_verify.model.numbers import exact, probability, whole
from hqp_verify.model.options import MODEL_OPTIONS, stored
from hqp_verify.model.priors import Groups, checked_prior
from hqp_verify.runtime.memory import require_memory
from hqp_verify.runtime.storage import PathLike, check_writable, read_versioned, write_text
from hqp_verify.runtime.threads import usable_cores
from hqp_verify.theory.evolution.dynamics import evolve

FORMAT = "hqp-verify sweep cell"
# A cell is found only under the newest version, so the results of two decoders are never mixed.
VERSION = 7


@dataclass(frozen=True)
@with_fields(*MODEL_OPTIONS)
class Cell:
    """The settings of one run. They are stored exactly, so 0.5 and "1/2" are the same cell.

    If `pi` is given as `Groups`, it then holds their overall proportions, and `groups` holds them.
    `measures` names further figures to record: "correlation", "value_mse", and "false_positive" or
    "false_negative" with any cutoff, as in "false_positive:0.9".
    """

    n: int
    pi: Any
    kappa: Any
    alpha: Any = "1/2"
    seed: int = 0
    method: str = "amp"
    noise: Any = "0"
    noise_law: str = "gaussian"
    coupling: Any = None
    values: Any = None
    assumed_pi: Any = None
    groups: tuple[str, ...] | None = None
    measures: tuple[str, ...] | None = None

    if TYPE_CHECKING:
        # What may be given. The fields then hold it as text, and the coupling as a pair.
        def __init__(
            self,
            n: Number,
            pi: Proportions | Groups,
            kappa: Number,
            alpha: Number = ...,
            seed: int = ...,
            method: str = ...,
            noise: Number = ...,
            noise_law: str = ...,
            coupling: CouplingLike | None = ...,
            values: Values | None = ...,
            assumed_pi: Proportions | None = ...,
            groups: tuple[str, ...] | None = ...,
            measures: Iterable[str] | None = ...,
            **options: object,
        ) -> None: ...

    def __post_init__(self) -> None:
        """Validate the settings, and spell each one way so that equal cells compare equal."""
        n = whole(self.n, "n", 1, 10**12)
        model = self.model
        coupled_bands(pool_count(n, self.kappa), n, model.setting.coupling)
        predicting(model, self.method)
        canonical = {name: stored(model.held(option)) for name, option in MODEL_OPTIONS.items()}
        canonical |= {
            "n": n,
            "pi": stored(model.prior.pi),
            "groups": stored(model.prior.groups),
            "measures": checked_measures(self.measures or (), model) or None,
            "kappa": str(exact(self.kappa, "kappa")),
            "alpha": str(probability(self.alpha, "alpha")),
            "seed": whole(self.seed, "seed", 0, MAX_SEED),
        }
        for name, value in canonical.items():
            object.__setattr__(self, name, value)

    @property
    def model(self) -> Model:
        """The checked model that the cell's settings describe."""
        pi = self.pi
        if self.groups is not None:
            pi = Groups(self.groups)
            if isinstance(self.pi, Groups) or checked_prior(self.pi).pi != pi.overall:
                raise InputError(
                    "this pi is not that of the cell's groups: give new Groups, and groups=None"
                )
        return checked_model(pi, **{name: getattr(self, name) for name in MODEL_OPTIONS})

    @property
    def instance_seed(self) -> int:
        """The seed of the cell's instance. Cells that differ only in noise or decoder share it."""
        return int(_digest([self.n, self.pi, self.kappa, self.alpha, self.seed]), 16)


@dataclass(frozen=True)
class CellResult:
    """AMP's final MSE beside the limit of SE. `errors[r]` counts wrong labels in category r.

    `measures` holds a figure for each of the cell's `measures`.
    """

    cell: Cell
    mse: float
    predicted_mse: float
    prediction_converged: bool
    errors: tuple[int, ...]
    consistent: bool
    iterations: int
    measures: tuple[float, ...]

    @property
    def recovered(self) -> bool:
        return not any(self.errors)

    @property
    def figures(self) -> dict[str, float]:
        """Everything that was measured, by the name of its quantity."""
        always = self.mse, 1 - sum(self.errors) / self.cell.n, float(self.recovered)
        names = (*ALWAYS_MEASURED, *(self.cell.measures or ()))
        return dict(zip(names, (*always, *self.measures), strict=True))


def run_cell(cell: Cell) -> CellResult:
    """Draw the cell's instance, decode it, and compare the outcome with the truth and with SE."""
    drawn = cell.model
    model = predicting(drawn, cell.method)
    instance = drawn_instance(drawn, cell.n, cell.kappa, cell.alpha, cell.instance_seed)
    load_kernels(math.prod(instance.A.shape))
    decoding = decode(
        instance.A, instance.h, method=cell.method, threads=1, **told(model, instance)
    )
    d = len(instance.pi)
    wrong = np.bincount(instance.labels[decoding.labels != instance.labels], minlength=d)
    limit = evolve(model, instance.kappa, tolerance=1e-8)
    return CellResult(
        cell,
        measure_of("mse", instance, decoding),
        float(limit.mse[-1]),
        limit.converged,
        tuple(wrong.tolist()),
        decoding.consistent,
        len(decoding.history),
        tuple(measure_of(name, instance, decoding) for name in cell.measures or ()),
    )


def sweep(
    cells: Iterable[Cell],
    store: PathLike | None = None,
    executor: Executor | None = None,
    *,
    wait: float = WAIT,
) -> list[CellResult]:
    """Run many simulations in parallel, and resume where an earlier sweep stopped.

    The default executor starts processes, so a script needs `if __name__ == "__main__":`.

    Parameters
    ----------
    cells
        The settings of each run.
    store
        A directory for finished cells. Those with the same settings are reused.
    executor
        Any executor, a Dask one included. By default local processes.
    wait
        The seconds for which a Dask cluster may have no worker.

    Returns
    -------
    list of CellResult
        In the order of the cells.

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> cells = [hqp.Cell(n=500, pi="1,1", kappa=k) for k in (0.3, 0.7)]
    >>> with ThreadPoolExecutor() as executor:
    ...     results = hqp.sweep(cells, store="cells", executor=executor)
    >>> [result.recovered for result in results]
    [False, True]
    """
    wanted = list(cells)
    if not all(isinstance(cell, Cell) for cell in wanted):
        raise InputError("a sweep takes Cell objects")
    sparsest = min(wanted, key=_pools_of_an_item, default=None)
    if sparsest is not None:
        pools = pool_count(sparsest.n, sparsest.kappa)
        warn_if_sparse(float(Fraction(sparsest.alpha)), pools, sparsest.coupling)
    done: dict[Cell, CellResult] = {}
    if store is not None:
        check_writable(Path(store) / "cell.json")
        for cell in wanted:
            try:
                saved = load_cell(_path(store, cell))
            except InputError:
                continue
            if saved.cell == cell:
                done[cell] = saved
    jobs = [partial(run_cell, cell) for cell in dict.fromkeys(wanted) if cell not in done]
    if executor is None:
        require_local_memory(wanted, None)
    with local_processes() if executor is None else nullcontext(executor) as pool:
        watch = watch_for(pool, wait) if jobs else None
        for _, result in completed(jobs, pool, "AMP runs", watch):
            done[result.cell] = result
            if store is not None:
                _save_cell(store, result)
    return [done[cell] for cell in wanted]


def _pools_of_an_item(cell: Cell) -> Fraction:
    alpha = Fraction(cell.alpha)
    return min(alpha, 1 - alpha) * Fraction(cell.kappa) * cell.n


def _save_cell(store: PathLike, result: CellResult) -> None:
    document = {"format": FORMAT, "version": VERSION, **asdict(result)}
    write_text(_path(store, result.cell), json.dumps(document) + "\n")


def require_local_memory(cells: list[Cell], workers: int | None) -> None:
    """Refuse a sweep whose largest cells could not run side by side on this machine."""
    sizes = [
        working_bytes(pool_count(c.n, c.kappa), c.n, len(c.pi.split(",")), c.coupling)
        for c in cells
    ]
    running = sorted(sizes, reverse=True)[: workers or usable_cores()]
    require_memory(sum(running), f"running {len(running)} of these cells at once")


def load_sweep(store: PathLike) -> list[CellResult]:
    """Every result saved in a directory, whatever its settings.

    Parameters
    ----------
    store
        The directory that was given to `sweep`.

    Returns
    -------
    list of CellResult
        One for each cell. Of a cell that two releases stored, it is the newer result.

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> cells = [hqp.Cell(n=500, pi="1,1", kappa=k) for k in (0.3, 0.7)]
    >>> with ThreadPoolExecutor() as executor:
    ...     results = hqp.sweep(cells, store="cells", executor=executor)
    >>> len(hqp.load_sweep("cells"))
    2
    """
    if not os.path.isdir(store):  # noqa: PTH112, as Path.is_dir raises on an over-long name
        raise InputError(f"{store} is not a directory")
    results: dict[Cell, CellResult] = {}
    for path in sorted(Path(store).glob("*.json")):
        result = load_cell(path)
        if result.cell not in results or path == _path(store, result.cell):
            results[result.cell] = result
    return list(results.values())


def load_cell(path: Path) -> CellResult:
    """Open one stored cell, and refuse it if it is damaged."""
    fields = read_versioned(path, FORMAT, VERSION)
    try:
        cell, errors = Cell(**fields.pop("cell")), tuple(fields.pop("errors"))
        measures = tuple(fields.pop("measures", ()))
        result = CellResult(cell, errors=errors, measures=measures, **fields)
    except (KeyError, TypeError, InputError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    sound = (
        all(
            type(mse) in (int, float) and 0 <= mse <= 2
            for mse in (result.mse, result.predicted_mse)
        )
        and all(type(flag) is bool for flag in (result.prediction_converged, result.consistent))
        and all(type(count) is int and count >= 0 for count in (*errors, result.iterations))
        and len(errors) == cell.model.d
        and sum(errors) <= cell.n
        and len(result.measures) == len(cell.measures or ())
        and all(type(figure) is float and 0 <= figure < math.inf for figure in result.measures)
    )
    if not sound:
        raise InputError(f"{path} is damaged: it holds an impossible result")
    return result


def _path(store: PathLike, cell: Cell) -> Path:
    return Path(store) / f"{_digest([VERSION, asdict(cell)])}.json"


def _digest(settings: object) -> str:
    return hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:24]
