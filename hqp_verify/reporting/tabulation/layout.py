"""Setting a tabulation out in rows and columns, under headings that `validate` reads back.

An input that varies gets a column, or runs across the headings. One that is fixed stands in the
title, or in a column if the format has no title.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Literal, NamedTuple

from hqp_verify.checking.statements.values import described, is_a_formula
from hqp_verify.checking.validation.formula_headings import heading_of
from hqp_verify.errors import InputError
from hqp_verify.files.output import write_table
from hqp_verify.model.options import OPTIONS, Option
from hqp_verify.reporting.tabulation.cells import (
    FURTHER_AXES,
    FilledGrid,
    Runs,
    TableValue,
    predicted_for,
)
from hqp_verify.reporting.tabulation.formats import (
    PrintedColumn,
    PrintedTable,
    as_latex_float,
    as_markdown,
    in_ascii,
    in_one_notation,
    latex_code,
    latex_text,
)
from hqp_verify.runtime.storage import PathLike, check_writable, write_text
from hqp_verify.theory.quantities.catalogue import PROPORTIONS

# The inputs that can be set in a heading, as in "Δ = 0.01". The earlier ones prefer the rows.
_IN_HEADINGS = "kappa", *PROPORTIONS, "values", "coupling", "noise", "sigma", "step", "cutoff", "n"
_SUFFIXES = ".tex", ".md", ".csv", ".tsv", ".xlsx"


def check_destination(path: PathLike, label: str | None = None) -> str:
    """The suffix of a file that a table can be written to. Call it first, to refuse early."""
    if (suffix := Path(path).suffix.lower()) not in _SUFFIXES:
        raise InputError(f"cannot write {path}: its name must end in {', '.join(_SUFFIXES)}")
    if label is not None and (suffix != ".tex" or not re.fullmatch(r"[\w:./-]+", label, re.ASCII)):
        raise InputError("a label is for a .tex file, and is made of letters, digits and : . / _ -")
    check_writable(path)
    return suffix


def save(result: FilledGrid, path: PathLike, label: str | None) -> None:
    suffix = check_destination(path, label)
    table = laid_out(result, has_caption=suffix in (".tex", ".md"))
    if suffix in (".tex", ".md"):
        write_text(path, as_latex_float(table, label) if suffix == ".tex" else as_markdown(table))
        return
    spelled = _stored if suffix == ".xlsx" else in_ascii
    write_table(path, [[c.key for c in table.columns], *([*map(spelled, r)] for r in table.rows)])


def _stored(text: str) -> Decimal | str:
    """Turn text into a number, if it is one whose digits a spreadsheet can all hold."""
    is_number = re.fullmatch(r"-?\d+(\.\d+)?(e-\d\d?)?", text)
    return Decimal(text) if is_number and len(Decimal(text).as_tuple().digits) <= 15 else text


def setting_text(name: str, value: str) -> str:
    return OPTIONS[name].set_to(value)


def _fit_for_headings(result: FilledGrid) -> list[str]:
    """The inputs that a heading can set, in the order in which they prefer the rows."""
    axes = result.inputs
    names = [*axes] if is_a_formula(result.quantity) else [n for n in _IN_HEADINGS if n in axes]
    return [
        name
        for name in names
        if all(len(v) <= 40 and v.count("(") <= 1 and v != "histogram" for v in axes[name])
    ]


def laid_out(result: FilledGrid, has_caption: bool) -> PrintedTable:
    """Arrange a tabulation as a table. Of two inputs that vary, the shorter runs across."""
    axes, options, fit = result.inputs, result.options, _fit_for_headings(result)
    varying = [name for name in axes if len(axes[name]) > 1]
    able = [name for name in fit if name in varying]
    across = None
    if able and len(varying) > 1:
        across = min(reversed(able), key=lambda name: len(axes[name]))
    fixed = [name for name in axes if name not in varying] if has_caption else []
    titled = [name for name in fixed if name in fit or name == "alpha"]
    down = [name for name in axes if name not in (across, *titled)]
    if not down:
        down, titled = titled[:1], titled[1:]
    lines: dict[tuple[str, ...], list[TableValue]] = {}
    for cell in result.cells:
        lines.setdefault(tuple(cell.inputs[name] for name in down), []).append(cell)
    found = [cell.predicted for cell in result.cells if not cell.predicted.failure]
    certified = sum(each.certified for each in found)
    is_mixed = 0 < certified < len(found)
    slots = [*_slots(result, across)]
    columns = [*(_input_column(options[name]) for name in down), *(slot.column for slot in slots)]
    rows = [
        [*(map(_readable, down, inputs) if has_caption else inputs)]
        + [_text(slot, cells, is_mixed and has_caption, has_caption) for slot in slots]
        for inputs, cells in lines.items()
    ]
    if not has_caption:
        columns.append(PrintedColumn("note", "note", "note"))
        for row, cells in zip(rows, lines.values(), strict=True):
            row.append(_status(cells))
    settings = [options[name].set_to(axes[name][0]) for name in titled]
    first, *others = dict.fromkeys(described(name).title for name in result.quantities)
    title = "; ".join([first, *(other[0].lower() + other[1:] for other in others), *settings])
    named = [options[name] for name in varying or down]
    failures = [_failure_note(cell, named) for cell in result.cells if cell.failure]
    caption = _caption(result, certified, is_mixed)
    return PrintedTable(
        result.quantity, title, caption, tuple(columns), rows, tuple(failures), len(down)
    )


def for_a_terminal(result: FilledGrid) -> PrintedTable:
    """A table that is not read back, so that one formula can stand once, as its title."""
    table, (name, *others) = laid_out(result, has_caption=True), result.quantities
    if others or not is_a_formula(name):
        return table
    titles = [
        column.title.removeprefix(heading_of(name)).removeprefix(" at ") or "value"
        for column in table.columns[table.keys :]
    ]
    values = (PrintedColumn(title, title, title) for title in titles)
    title = table.title.replace(described(name).title, name, 1)
    return replace(table, title=title, columns=(*table.columns[: table.keys], *values))


def _failure_note(cell: TableValue, named: list[Option]) -> str:
    where = [option.set_to(cell.inputs[option.name]) for option in named]
    about = [cell.inputs[key] for key in FURTHER_AXES if key in cell.inputs]
    return f"{', '.join([*about, *where])}: {cell.failure}."


def _input_column(option: Option) -> PrintedColumn:
    return PrintedColumn(in_ascii(option.key), option.symbol, latex_text(option.symbol))


class _Slot(NamedTuple):
    """A column of values. It `shows` a part of the cell with these `inputs`."""

    column: PrintedColumn
    inputs: dict[str, str]
    shows: Literal["prediction", "measurement", "jumps"] = "prediction"


def _slots(result: FilledGrid, across: str | None) -> Iterator[_Slot]:
    """For each value of the input that runs across: each prediction, and its measurements."""
    for value in result.axes[across] if across else [""]:
        setting = {across: value} if across else {}
        for name in result.quantities:
            if result.runs is None:
                yield _computed_slot(result, name, setting)
            else:
                yield from _measured_slots(result, result.runs, name, setting)
        if with_jumps := [cell for cell in result.cells if cell.predicted.jumps]:
            inputs = {"quantity": with_jumps[0].inputs.get("quantity", result.quantity)} | setting
            column = _headed(result, "every jump", "every jump", setting)
            yield _Slot(replace(column, is_a_remark=True), inputs, "jumps")


def _headed(
    result: FilledGrid, key: str, title: str, setting: dict[str, str], latex: str = ""
) -> PrintedColumn:
    """A column whose headings end in the value of the input that runs across, if one does."""
    if not setting:
        return PrintedColumn(in_ascii(key), title, latex or title)
    ((name, value),) = setting.items()
    option, values = result.options[name], result.axes[name]
    above = latex_text(option.set_to(in_one_notation(values)[values.index(value)]))
    key = in_ascii(f"{key} at {option.key} = {value}")
    return PrintedColumn(key, f"{title} at {option.set_to(value)}", latex or title, above)


def _computed_slot(result: FilledGrid, name: str, setting: dict[str, str]) -> _Slot:
    quantity = described(name)
    heading, latex = quantity.symbol, quantity.latex
    if is_a_formula(name):
        heading = heading_of(name)
        latex = latex_code(heading)
    column = _headed(result, heading, heading, setting, latex)
    if setting and len(result.quantities) == 1:
        column = replace(column, latex=column.above, above=column.latex)
    return _Slot(column, {"quantity": name} | setting)


def _measured_slots(
    result: FilledGrid, runs: Runs, name: str, setting: dict[str, str]
) -> Iterator[_Slot]:
    """Each prediction of a quantity, followed by the decoders that it predicts."""
    inputs, symbol = {"quantity": name} | setting, described(name).symbol
    for words, methods in result.decoders.items():
        predicted = f"predicted {described(predicted_for(name)).symbol} {words}".strip()
        first = inputs | {"method": methods[0]}
        if "n" not in setting:
            yield _Slot(_headed(result, predicted, predicted, setting), first)
        elif setting["n"] == result.axes["n"][0]:
            # The prediction does not depend on n, and so stands once.
            yield _Slot(_headed(result, predicted, predicted, {}), first)
        for method in methods:
            title = symbol if described(name).stand_in else f"measured {symbol}"
            if "method" in result.axes:
                title = f"{symbol} of {runs.count} runs of {method}"
            column = _headed(result, symbol, title, setting)
            key = in_ascii(f"{column.key}, {_how_measured(name, runs.count, method)}")
            yield _Slot(replace(column, key=key), inputs | {"method": method}, "measurement")


def _how_measured(quantity: str, count: int, method: str) -> str:
    runs = f"{count} runs" if method == "amp" else f"{count} runs of {method}"
    if described(quantity).stand_in:
        return f"share of {runs} with its 95% interval"
    return f"mean ± SD of {runs}"


def _text(slot: _Slot, row: list[TableValue], marks_certified: bool, has_caption: bool) -> str:
    """A slot's value in a row. With no caption there are no notes, so a failed cell says why."""
    cell = next(c for c in row if all(c.inputs.get(k, v) == v for k, v in slot.inputs.items()))
    if slot.shows == "jumps":
        return "; ".join(map(str, reversed(cell.predicted.jumps)))
    is_measured = slot.shows == "measurement"
    result = cell.measured if is_measured and cell.measured else cell.predicted
    if result.failure and not has_caption:
        return f"n/a ({result.failure})"
    is_marked = marks_certified and cell.predicted.certified and not is_measured
    return result.text + ("†" if is_marked else "")


def _readable(name: str, text: str) -> str:
    """Set each group's proportions apart from its size."""
    if name != "groups":
        return text
    return re.sub(r":([^;]+)", lambda found: f": ({found[1].replace(',', ', ')})", text)


def _status(cells: list[TableValue]) -> str:
    """For a row of a format with no caption: what each prediction is, or the one word for all."""
    words = [cell.predicted.status for cell in cells]
    return words[0] if len(set(words)) == 1 else ", ".join(words)


def _caption(result: FilledGrid, certified: int, is_mixed: bool) -> str:
    if is_mixed:
        text = "Values marked † are certified by ball arithmetic, and the others are estimates."
    elif certified:
        text = "Every digit is certified by ball arithmetic."
    else:
        text = "The computed values are estimates, good to the last digit."
    if any(cell.predicted.jumps for cell in result.cells):
        text += " A jump shows the pools for each item, and the squared error before and after."
    if "sigma" in result.axes and not is_a_formula(result.quantity):
        text += " Each number that a pool reports has its own error."
    if (runs := result.runs) is not None:
        method = "amp" if "method" in result.axes else runs.method
        ways = dict.fromkeys(_how_measured(each, runs.count, method) for each in result.quantities)
        text += f" Measured values: {', or '.join(ways)}, from the seed {runs.seed}."
    return text
