"""A table as text, CSV, Markdown and LaTeX, and the comparison with the files on disk."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from hqp_verify.files.output import delimited_text

_ASCII = {"κ": "kappa", "γ": "gamma", "Δ_c": "critical_noise", "±": "+/-", "→": "->"}
_COMMANDS = {"<": "<", ">": ">", "±": r"\pm", "†": r"^\dagger", "→": r"\to"}
# The Greek letters for which LaTeX has a command.
_GREEK = "[α-ξπρσ-ωΓΔΘΛΞΠΣΦΨΩ]"
# The characters that fit across a page of the class article, and those that a column's gap takes.
_PAGE, _GAP = 65, 2.4
# The width of a typewriter's character, in digits.
_TYPEWRITER = 1.05
# A whole number is exact, and keeps its form.
_DECIMAL = re.compile(r"^(?P<before>([<>] )?-?)(?P<number>\d+\.\d+|[\d.]+e[-+]?\d+)(?P<after>†?)$")


@dataclass(frozen=True)
class PrintedColumn:
    """Its heading in CSV, in Markdown and in LaTeX, where neighbours may share one `above` too.

    One that `is_a_remark` on the column before it is never parted from that.
    """

    key: str
    title: str
    latex: str
    above: str = ""
    is_a_remark: bool = False


@dataclass(frozen=True)
class PrintedTable:
    """The caption says how the figures were found. The first `keys` cells of a row name it."""

    name: str
    title: str
    caption: str
    columns: tuple[PrintedColumn, ...]
    rows: list[list[str]]
    notes: tuple[str, ...] = ()
    keys: int = 1


def as_text(table: PrintedTable) -> str:
    """Format a table for a terminal, with its columns aligned."""
    rows = [[column.title for column in table.columns], *table.rows]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in rows]
    return "\n".join([table.title, "", *lines, "", table.caption, *table.notes])


def in_ascii(text: str) -> str:
    """Spell symbols in ASCII, since a spreadsheet may open a CSV file in any code page."""
    return re.sub("|".join(_ASCII), lambda found: _ASCII[found[0]], text)


def as_csv(table: PrintedTable) -> str:
    return delimited_text([[column.key for column in table.columns], *table.rows])


def as_markdown(table: PrintedTable) -> str:
    header = [[column.title for column in table.columns], ["---"] * len(table.columns)]
    lines = [f"# {table.title}", "", table.caption, ""]
    lines += ["| " + " | ".join(row) + " |" for row in header + table.rows]
    lines += ["", *(f"- {note}" for note in table.notes)] if table.notes else []
    return "\n".join(lines).replace("*", r"\*") + "\n"


def as_latex(table: PrintedTable) -> str:
    """The bare tabular, with its title and caption as comments."""
    comments = [f"% {table.title}. Needs the package booktabs.", f"% {table.caption}"]
    return "\n".join([*comments, *_tabular(table)]) + "\n"


def as_latex_float(table: PrintedTable, label: str | None = None) -> str:
    """A whole table with its caption, ready for \\input. The notes follow it as comments."""
    caption = rf"\caption{{{latex_text(table.title)}. {latex_text(table.caption)}}}"
    lines, packages = [r"\begin{table}", r"\centering", caption], "package booktabs"
    lines += [rf"\label{{{label}}}"] if label else []
    columns = (in_one_notation(column) for column in zip(*table.rows, strict=True))
    table = replace(table, rows=[[*row] for row in zip(*columns, strict=True)])
    for k, part in enumerate(_page_wide_parts(table)):
        lines += [r"\par\bigskip"] if k else []
        if max(_width(part), _width_of_spans(part)) <= _PAGE:
            lines += _tabular(part)
        else:
            lines += [r"\resizebox{\linewidth}{!}{%", *_tabular(part), "}"]
            packages = "packages booktabs and graphicx"
    notes = (f"% {' '.join(note.split())}" for note in table.notes)
    return "\n".join([f"% Needs the {packages}.", *lines, r"\end{table}", *notes]) + "\n"


def in_one_notation(texts: Sequence[str]) -> list[str]:
    """If any of these numbers has a power of ten, give one to every decimal. Its digits stay."""
    if not any(_DECIMAL.fullmatch(text) and "e" in text for text in texts):
        return [*texts]

    def with_a_power(found: re.Match[str]) -> str:
        return f"{found['before']}{Decimal(found['number']):e}{found['after']}".replace("+", "")

    return [_DECIMAL.sub(with_a_power, text) for text in texts]


def _page_wide_parts(table: PrintedTable) -> Iterator[PrintedTable]:
    """Split a table's values among tables that fit the page, each with the columns of inputs."""

    def part(numbers: list[int]) -> PrintedTable:
        kept = [*range(table.keys), *numbers]
        rows = [[row[j] for j in kept] for row in table.rows]
        return replace(table, columns=tuple(table.columns[j] for j in kept), rows=rows)

    numbers: list[int] = []
    for j in range(table.keys, len(table.columns)):
        may_part = numbers and not table.columns[j].is_a_remark
        if may_part and _width(part([*numbers, j])) > _PAGE:
            yield part(numbers)
            numbers = []
        numbers.append(j)
    yield part(numbers)


def _width(table: PrintedTable) -> float:
    """About how many digits wide LaTeX sets a table's columns."""
    headings = [column.latex for column in table.columns]
    cells = zip(headings, *(map(_latex_cell, row) for row in table.rows), strict=True)
    return sum(max(map(_length, column)) + _GAP for column in cells)


def _width_of_spans(table: PrintedTable) -> float:
    """The width that the headings over several columns need, beside the columns of inputs."""
    keys = slice(table.keys)
    inputs = replace(table, columns=table.columns[keys], rows=[row[keys] for row in table.rows])
    spans = {column.above for column in table.columns if column.above}
    return _width(inputs) + sum(_length(above) + _GAP for above in spans)


def _length(latex: str) -> float:
    if latex.startswith(r"\texttt"):
        return _TYPEWRITER * len(re.sub(r"\\texttt|[${}\\]", "", latex))
    text = re.sub(r"\\mathrm|[${}^_]", "", latex)
    return len(re.sub(r"\\[a-zA-Z]+", "xx", text)) - 0.45 * len(re.findall(r"[ .,()]", text))


def _tabular(table: PrintedTable) -> Iterator[str]:
    """Yield the lines of a LaTeX tabular with the rules of booktabs."""

    def line(cells: Iterable[str]) -> str:
        return "  " + " & ".join(cells) + r" \\"

    yield r"\begin{tabular}{" + "l" * len(table.columns) + "}"
    yield r"  \toprule"
    if any(column.above for column in table.columns):
        spans, rules, last = [], [], 0
        for above, group in itertools.groupby(column.above for column in table.columns):
            width = len([*group])
            spans.append(rf"\multicolumn{{{width}}}{{c}}{{{above}}}")
            rules += [rf"\cmidrule(lr){{{last + 1}-{last + width}}}"] if above else []
            last += width
        yield from (line(spans), "  " + " ".join(rules))
    yield line(column.latex for column in table.columns)
    yield r"  \midrule"
    yield from (line(map(_latex_cell, row)) for row in table.rows)
    yield r"  \bottomrule"
    yield r"\end{tabular}"


def _latex_cell(text: str) -> str:
    escaped = re.sub(r"([{}%&_#$])", r"\\\1", text)
    escaped = re.sub(r"(-?[0-9.]+)e\+?(-?[0-9]+)", r"$\1 \\times 10^{\2}$", escaped)
    escaped = re.sub(r"^-[0-9.]+", r"$\g<0>$", escaped)
    return re.sub("[<>±†→]", lambda found: f"${_COMMANDS[found[0]]}$", escaped).replace("$$", "")


def latex_code(text: str) -> str:
    """A formula as it was typed, so that it can be read back."""
    escaped = re.sub(r"([{}%&_#$])", r"\\\1", text)
    return r"\texttt{" + re.sub(_GREEK, _greek, escaped) + "}"


def latex_text(text: str) -> str:
    """A heading or a caption, with its symbols set as mathematics."""
    text = re.sub(r"(?<![\w'])[a-z](?= =|$)", r"$\g<0>$", _latex_cell(text))
    return re.sub(_GREEK, _greek, text)


def _greek(letter: re.Match[str]) -> str:
    name = unicodedata.name(letter[0]).split()[-1].replace("LAMDA", "LAMBDA")
    return f"$\\{name.title() if letter[0].isupper() else name.lower()}$"


# For each suffix: how to write a table, and how to split a line back into cells.
FORMATS: dict[str, tuple[Callable[[PrintedTable], str], Callable[[str], list[str]]]] = {
    "csv": (as_csv, lambda line: next(csv.reader([line[:100_000]]), [])),
    "md": (as_markdown, lambda line: line.strip("| ").split(" | ")),
    "tex": (as_latex, lambda line: line.strip(" \\").split(" & ")),
}


def differences(table: PrintedTable, directory: Path) -> Iterator[str]:
    """Each cell or line of the table's files that is not what it should be."""
    for suffix, (render, split) in FORMATS.items():
        path = directory / f"{table.name}.{suffix}"
        try:
            found = path.read_text(encoding="utf-8", errors="replace").splitlines()
        except OSError as error:
            yield f"{path}: {error.strerror}"
            continue
        lines = itertools.zip_longest(found, render(table).splitlines(), fillvalue="")
        for number, (written, computed) in enumerate(lines, 1):
            theirs, ours = split(written), split(computed)
            if len(theirs) == len(ours) == len(table.columns) and theirs != ours:
                for column, old, new in zip(table.columns, theirs, ours, strict=True):
                    if old != new:
                        where = f"row {table.columns[0].key} = {ours[0]}, column {column.key}"
                        yield f"{path}, line {number}, {where}: found {old}, computed {new}"
            elif written != computed:
                yield f"{path}, line {number}: found {written[:200]!r}, computed {computed!r}"
