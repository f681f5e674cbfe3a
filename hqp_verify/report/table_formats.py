"""A table as CSV, Markdown and LaTeX, and the comparison with the files on disk."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from hqp_verify.files.output import delimited_text


@dataclass(frozen=True)
class Column:
    key: str
    title: str
    latex: str


@dataclass(frozen=True)
class Table:
    """The caption says how the figures were found. Each row's first cell names the row."""

    name: str
    title: str
    caption: str
    columns: tuple[Column, ...]
    rows: list[list[str]]


def as_csv(table: Table) -> str:
    return delimited_text([[column.key for column in table.columns], *table.rows])


def as_markdown(table: Table) -> str:
    header = [[column.title for column in table.columns], ["---"] * len(table.columns)]
    lines = [f"# {table.title}", "", table.caption, ""]
    lines += ["| " + " | ".join(row) + " |" for row in header + table.rows]
    return "\n".join(lines).replace("*", r"\*") + "\n"


def as_latex(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return "  " + " & ".join(cells) + r" \\"

    def cell(text: str) -> str:
        escaped = re.sub(r"([{}%&_#$])", r"\\\1", text)
        return re.sub(r"^([0-9.]+)e(-?[0-9]+)$", r"$\1 \\times 10^{\2}$", escaped)

    lines = [
        f"% {table.title}. Needs the package booktabs.",
        f"% {table.caption}",
        r"\begin{tabular}{" + "l" * len(table.columns) + "}",
        r"  \toprule",
        line([column.latex for column in table.columns]),
        r"  \midrule",
        *(line([cell(text) for text in row]) for row in table.rows),
        r"  \bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


# For each suffix: how to write a table, and how to split a line back into cells.
FORMATS: dict[str, tuple[Callable[[Table], str], Callable[[str], list[str]]]] = {
    "csv": (as_csv, lambda line: next(csv.reader([line[:100_000]]), [])),
    "md": (as_markdown, lambda line: line.strip("| ").split(" | ")),
    "tex": (as_latex, lambda line: line.strip(" \\").split(" & ")),
}


def differences(table: Table, directory: Path) -> Iterator[str]:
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
