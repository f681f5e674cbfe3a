"""The command line: it parses, calls the library, and prints.

Start at `main` in this file. Commands import the library only when they run, so help is quick.
"""

import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import cache
from typing import Annotated, Any

import typer

from hqp_verify import __version__
from hqp_verify.cli import (
    decoding,
    evolution,
    examples,
    experiments,
    planning,
    statements,
    tabulation,
    thresholds,
    validation,
    verdicts,
)
from hqp_verify.cli.streams import Guarded, OutputFailed, one_line
from hqp_verify.cli.terminal import progress_on
from hqp_verify.errors import AccuracyError, ClusterError, InputError, InputNote
from hqp_verify.runtime.storage import guarding_inputs

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
app.command()(verdicts.tables)
app.command()(tabulation.tabulate)
# A formula may start with a minus sign.
app.command(context_settings={"ignore_unknown_options": True})(statements.prove)
app.command(context_settings={"ignore_unknown_options": True})(statements.extremes)
app.command()(verdicts.claims)
app.command()(validation.validate)
app.command()(verdicts.check)
app.command()(verdicts.report)
app.add_typer(thresholds.app, name="threshold")
app.command()(evolution.se)
app.command()(evolution.fixed_points)
app.command()(experiments.simulate)
app.command()(experiments.phase_diagram)
app.command()(planning.design)
app.command()(decoding.decode)
app.command()(examples.examples)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Check the paper "Decoding from Pooled Data" (arXiv:1702.02279), and decode your own pools.

    Exit status: 0 done, 1 a negative answer, 2 bad input.
    """
    if version or context.invoked_subcommand is None:
        print(f"hqp-verify {__version__}" if version else context.get_help())
        raise typer.Exit


@cache
def _command() -> Any:
    """Build the command once. Calling `app` would do so each time, and replace `sys.excepthook`."""
    return typer.main.get_command(app)


def _refuse_repeated_flags(words: list[str]) -> None:
    """The parser would keep only the last value of a flag that takes one."""
    command = _command()
    while words and words[0] in getattr(command, "commands", {}):
        command, words = command.commands[words[0]], words[1:]
    context = typer.Context(command, resilient_parsing=True, **command.context_settings)
    *_, given = command.make_parser(context).parse_args(list(words))
    for flag in given:
        if given.count(flag) > 1 and not (flag.multiple or flag.is_flag):
            raise InputError(f"{flag.opts[0]} is given more than once, but takes only one value")


def _fail(message: object, status: int) -> int:
    print("hqp-verify:", *str(message).split(), file=sys.stderr)
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    terminal, errors = sys.stderr, Guarded(sys.stderr, essential=False)
    with redirect_stdout(Guarded(sys.stdout, essential=True)), redirect_stderr(errors):
        try:
            progress = progress_on(terminal if errors.isatty() else None)
            with warnings.catch_warnings(), progress, guarding_inputs():
                warnings.simplefilter("always", InputNote)
                warnings.showwarning = lambda message, *_, **__: print(
                    "note:", one_line(message), file=sys.stderr
                )
                _refuse_repeated_flags(list(sys.argv[1:] if arguments is None else arguments))
                status = _command()(arguments, prog_name="hqp-verify", standalone_mode=False) or 0
                sys.stdout.flush()
        except (Exception, KeyboardInterrupt) as error:
            with suppress(OutputFailed):
                sys.stdout.flush()
            return _reported(error)
        return _fail("interrupted", 130) if status == 130 else int(status)


def _reported(error: BaseException) -> int:
    """Print one line for an error and return its exit status. A fault of ours is raised again."""
    from concurrent.futures import BrokenExecutor

    resume = "finished cells are kept, and the same command resumes"
    match error:
        case InputError():
            return _fail(f"error: {error}", 2)
        case typer.TyperException():
            return _fail(f"error: {error.format_message()}", 2)
        case AccuracyError():
            return _fail(f"failed: {error}", 1)
        case ClusterError():
            return _fail(f"failed: {error}; {resume}", 1)
        case BrokenExecutor():
            return _fail(f"failed: a worker process died; {resume}", 1)
        case MemoryError():
            return _fail("error: this input needs more memory than is available", 2)
        case KeyboardInterrupt() | typer.Abort():
            return _fail("interrupted", 130)
        case OutputFailed(__cause__=BrokenPipeError()):
            return 141
        case OutputFailed():
            return _fail(f"error: cannot write to standard output: {error}", 2)
        case OSError():
            where = f"{error.filename}: " if error.filename else ""
            return _fail(f"error: {where}{error.strerror or error}", 2)
    raise error
