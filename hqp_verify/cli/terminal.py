"""What the commands share: common options, JSON and progress bars."""

import inspect
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, TextIO

import typer

from hqp_verify.cli.streams import one_line
from hqp_verify.errors import InputError
from hqp_verify.model.keywords import Function, with_parameters
from hqp_verify.model.options import OPTIONS
from hqp_verify.runtime import progress
from hqp_verify.runtime.progress import T


def option(
    metavar: str, meaning: str, *names: str, check: Callable[..., object] | None = None
) -> Any:
    return typer.Option(*names, metavar=metavar, help=meaning, callback=check)


def _drawable(path: str | None) -> str | None:
    """Refuse a picture that could not be written, before the computation."""
    if path is not None:
        from hqp_verify.reporting.canvas import picture_format
        from hqp_verify.runtime.storage import reserve_output

        picture_format(path)
        reserve_output(path)
    return path


def was_typed(context: typer.Context, name: str) -> bool:
    """Whether a flag was given, and does not only have its default."""
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_PI = option(
    "PI", "Proportions: 0.5,0.3,0.2 or 1/2,1/2 or 60%,40% or counts, or a file of them.", "--pi"
)
Pi = Annotated[str, _PI]
Plot = Annotated[str | None, option("FILE", "Draw into a png, svg or pdf file.", check=_drawable)]
Encoding = Annotated[str | None, option("NAME", "The code page of text files, such as cp1250.")]
# With --group, --pi is not needed.
OverallPi = Annotated[str | None, _PI]
Group = Annotated[
    list[str] | None, option("SIZE:PI", "In place of --pi: a group of items. Give it for each.")
]


def _flag(name: str, repeated: bool = False) -> Any:
    """The flag of a row of the table of options."""
    row, flag = OPTIONS[name], "--" + name.replace("_", "-")
    if repeated and row.form == "number":
        return option("LIST", row.meaning, flag)
    meaning = f"{row.meaning} Repeat it for several." if repeated else row.meaning
    return option(row.metavar, meaning, flag)


Kappa = Annotated[str, _flag("kappa")]
Pairs = Annotated[str | None, _flag("pairs")]
Items = Annotated[str, _flag("n")]
Alpha = Annotated[str, _flag("alpha")]
Workers = Annotated[int | None, option("N", "Local processes; by default one a core.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on this Dask cluster instead.")]
Wait = Annotated[float, option("SECONDS", "How long the cluster may have no worker.")]


def flags(
    *names: str, optional: bool = False, repeated: bool = False
) -> Callable[[Function], Function]:
    """Give a command a flag for each of these options, which it receives as `**options`."""

    def parameter(name: str) -> inspect.Parameter:
        usual = None if optional or repeated else OPTIONS[name].default
        kind: Any = list[str] if repeated else str
        return inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None if usual is None else str(usual),
            annotation=Annotated[kind | None, _flag(name, repeated)],
        )

    return lambda command: with_parameters(command, map(parameter, names))


def given_options(options: Mapping[str, Any], encoding: str | None = None) -> dict[str, Any]:
    """What the flags of `flags` say, with any files of proportions read."""
    return {
        name: given_proportions(text, encoding) if OPTIONS[name].form == "proportions" else text
        for name, text in options.items()
        if text is not None
    }


def executor_for(workers: int | None, scheduler: str | None) -> Any:
    """The context of the executor that --workers or --scheduler asks for."""
    from hqp_verify.decoding.experiments import clusters, executors

    if scheduler is not None and workers is not None:
        raise InputError("give either --workers or --scheduler, not both")
    return clusters.dask_cluster(scheduler) if scheduler else executors.local_processes(workers)


def print_json(fields: Mapping[str, object]) -> None:
    print(json.dumps(fields, indent=2, ensure_ascii=False, allow_nan=False))


def show(result: Any, plot: str | None, as_json: bool) -> None:
    """Print a result, and draw it if that is asked for."""
    if plot is not None:
        from hqp_verify.reporting.plots import save_plot

        save_plot(result, plot)
    if as_json:
        print_json(result.as_dict())
    else:
        print(result)


def given_proportions(pi: str, encoding: str | None = None, categories: Sequence[str] = ()) -> Any:
    """The text of --pi, or the counts in the file that it names."""
    if not os.path.lexists(pi) and ("," in pi or not re.search(r"[^\d\s./%+eE-]", pi)):
        return pi
    from hqp_verify.files.proportions import read_proportions

    return read_proportions(pi, encoding, categories)


def given_prior(pi: str | None, groups: list[str] | None, encoding: str | None = None) -> Any:
    """What --pi or the --group options say."""
    from hqp_verify.model.priors import Groups

    if (pi is None) == (not groups):
        raise InputError("give either --pi, or --group for each group of items")
    if pi is not None:
        return given_proportions(pi, encoding)
    parts = [text.partition(":") for text in groups or ()]
    return Groups(
        (size, given_proportions(shares, encoding)) if shares else size for size, _, shares in parts
    )


def pairs_from_zero(pairs: str | None, pi: object) -> Any:
    from hqp_verify.model.priors import checked_prior
    from hqp_verify.model.proportions import matching

    return None if pairs is None else matching(pairs, checked_prior(pi).d, first=1)


def _bar(items: Iterable[T], label: str, total: int | None, terminal: TextIO) -> Iterator[T]:
    """Yield the items under a progress bar, which is erased when they are done."""
    from rich import progress as columns
    from rich.console import Console

    bar = columns.Progress(
        columns.TextColumn("{task.description}", markup=False),
        columns.BarColumn(),
        columns.MofNCompleteColumn(),
        columns.TimeElapsedColumn(),
        console=Console(file=terminal),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task(one_line(label), total=total)
    _open_bars.append(bar)
    try:
        with bar:
            for item in items:
                yield item
                bar.advance(task)
    finally:
        _open_bars.remove(bar)


_open_bars: list[Any] = []


@contextmanager
def progress_on(terminal: TextIO | None) -> Iterator[None]:
    def show(items: Iterable[T], label: str, total: int | None) -> Iterable[T]:
        return items if _open_bars or terminal is None else _bar(items, label, total, terminal)

    token = progress.display.set(show)
    try:
        yield
    finally:
        progress.display.reset(token)
        # An exception's traceback keeps a loop alive, and with it the hidden cursor.
        for bar in _open_bars:
            bar.stop()
