"""Opening a manuscript in any format, and copying a text file with a few digits changed."""

import bisect
import codecs
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from hqp_verify.errors import InputError
from hqp_verify.files.grid.text import text_encoding, text_rows
from hqp_verify.files.tables import file_kind, readable
from hqp_verify.runtime.storage import PathLike, note_input, write_bytes
from hqp_verify.validation.manuscripts import digits
from hqp_verify.validation.manuscripts.grid import (
    MAX_BYTES,
    MAX_CELL,
    Changes,
    Manuscript,
    Table,
    TableCell,
    check_size,
)
from hqp_verify.validation.manuscripts.html import as_printed
from hqp_verify.validation.manuscripts.latex import latex_tables
from hqp_verify.validation.manuscripts.macros import Expander
from hqp_verify.validation.manuscripts.markdown import markdown_tables
from hqp_verify.validation.manuscripts.printed import line_starts, typed
from hqp_verify.validation.manuscripts.sentences import stated_thresholds
from hqp_verify.validation.manuscripts.stored import read_arrays, read_workbook
from hqp_verify.validation.manuscripts.tokens import tokenised

_LATEX = re.compile(r"\\(begin|input|include) ?\{|&.{0,2000}\\\\[ \t\r]*+(?:$|\\[a-z])", re.M)
_MARKDOWN = re.compile(r"^[ >]*(\||:?-+:? ?\|)|<table", re.M | re.I)


def read_manuscript(file: PathLike, encoding: str | None) -> Manuscript:
    path = Path(file)
    with readable(path):
        kind = file_kind(path)
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is past the limit of {MAX_BYTES // 10**6} MB")
        if kind == "text":
            return _text_file(path, encoding)
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > 10 * MAX_BYTES:
                    raise InputError(f"{path} unpacks past the limit of {MAX_BYTES // 10**5} MB")
        return read_workbook(path) if kind == "workbook" else read_arrays(path)


def _decoded(path: Path, given: str | None) -> tuple[str, str]:
    note_input(path)
    encoding = text_encoding(path, given)
    try:
        return path.read_bytes().decode(encoding), encoding
    except (UnicodeError, LookupError):
        raise InputError(f"{path} is not valid {encoding}; name its --encoding") from None


def _text_file(path: Path, given: str | None) -> Manuscript:
    text, encoding = _decoded(path, given)
    suffix, start = path.suffix.lower(), path.read_bytes()[:4]
    if suffix in (".md", ".html", ".qmd", ".rmd") or (suffix != ".tex" and _MARKDOWN.search(text)):
        tables = markdown_tables(text)
    elif _LATEX.search(text):
        expander = Expander(path, lambda included: _decoded(included, given)[0])
        tables = latex_tables(expander.expanded(tokenised(typed(text))))
    else:
        tables = []
    stated = tuple(stated_thresholds(text)) if tables or suffix in (".tex", ".md") else ()
    if not tables and suffix not in (".tex", ".html"):
        tables = [Table([*_delimited(path, encoding, text)])]

    def write(out: PathLike, changes: Changes) -> None:
        edits = (e for cell, new in changes.items() for e in digits.edits(text, cell.printed, new))
        write_bytes(out, _encoded(digits.edited(text, edits), encoding, start))

    def obstacle(cell: TableCell, new: str) -> str | None:
        return digits.obstacle(text, cell.printed, new)

    return Manuscript(tables, write, obstacle, stated)


def _encoded(text: str, encoding: str, start: bytes) -> bytes:
    """With the original's byte order, and with a byte-order mark only if that had one."""
    marks = {codecs.BOM_UTF32_BE: "utf-32-be", codecs.BOM_UTF16_BE: "utf-16-be"}
    if name := next((name for mark, name in marks.items() if start.startswith(mark)), None):
        return ("\ufeff" + text.removeprefix("\ufeff")).encode(name)
    plain = encoding == "utf-8-sig" and not start.startswith(codecs.BOM_UTF8)
    return text.encode("utf-8" if plain else encoding)


def _delimited(path: Path, encoding: str, text: str) -> Iterator[list[TableCell]]:
    """Each cell is found again in the text, where only separators and quotes lie between them."""
    lines = line_starts(text)
    cursor = count = 0
    for number, contents in text_rows(path, encoding):
        check_size(count := count + len(contents), number)
        cells = []
        for content in (each.strip() for each in contents):
            for spelling in content, content.replace('"', '""'):
                if (start := text.find(spelling, cursor, lines[number])) >= 0:
                    cursor = start + len(spelling)
                    break
            else:
                raise InputError(f"{path}, row {number}: a quote stands inside a cell")
            printed = as_printed(typed(spelling[:MAX_CELL], start))
            cells.append(TableCell(printed, min(number, bisect.bisect(lines, start))))
        cursor = lines[number]
        yield cells
