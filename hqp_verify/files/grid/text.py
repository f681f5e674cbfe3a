"""The rows of a delimited text file, whatever its encoding and separator."""

import csv
import io
import itertools
import re
import shlex
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from hqp_verify.errors import InputError, LimitError, warn

Row = tuple[int, list[str]]  # its number in the file, and its cells
MAX_LINE, SAMPLED_BYTES = 50_000_000, 32_000_000
_SAMPLE_LINES = 30
# A list may be set off from its name by another separator: "Pool 1: a, b" or "P1,S1;S2".
_LABEL = re.compile(r'^([^\t;|,:"]{1,60})(?:: |:\t|(?<=\d),(?=[A-Za-z]+\d+;))')
_DRAWN_RULE = re.compile(r"(?=.*(--|==))[-=+|:,;\s]+")
_WITH_A_MARK = "utf-8-sig", "utf-16", "utf-32"
_ENCODINGS = "ascii", "utf-8", "cp1252", "utf-16-le", "utf-16-be", *_WITH_A_MARK
_UNDECODED = "{} is not valid {}; name its encoding with --encoding"


def text_encoding(stream: IO[bytes], path: Path, given: str | None) -> str:
    """Name a file's encoding from its start. Only a byte-order mark outranks the `given` one."""
    import chardet

    found = chardet.detect(
        stream.read(SAMPLED_BYTES),
        max_bytes=SAMPLED_BYTES,
        include_encodings=_ENCODINGS,
        no_match_encoding=None,
        compat_names=False,
    )["encoding"]
    if given and found not in _WITH_A_MARK:
        try:
            return io.TextIOWrapper(io.BytesIO(), given).encoding
        except LookupError:
            raise InputError(f"{given!r} is not a known text encoding") from None
    if found is None:
        raise InputError(f"{path} is not a text, xlsx, npy, npz or mat file, or needs --encoding")
    if found in ("ascii", "utf-8", "utf-8-sig"):
        return "utf-8" if found == "ascii" else found
    name = found.upper().replace("CP", "Windows-")
    warn(f"{path} is not UTF-8, so it was read as {name}; --encoding overrides that")
    return name


def _separator(lines: list[str]) -> str:
    """The separator that splits the most lines evenly. A comma may be decimal, so it is last."""

    def evenness(separator: str) -> int:
        unquoted = (re.sub(r'"[^"]*"', "", line) for line in lines)
        counts = Counter(line.count(separator) for line in unquoted if separator in line)
        return max(counts.values(), default=0)

    best = max("\t;|,", key=evenness)
    # Lists have rows of any length, but the separator is in nearly all of them.
    everywhere = 5 * sum(best in line for line in lines) >= 4 * len(lines)
    if everywhere or 2 * evenness(best) >= len(lines):
        return best
    return " " if any(" " in line.strip() for line in lines) else best


def text_rows(path: Path, name: str, spaces: bool = True) -> Iterator[Row]:
    """Stream the rows, in the encoding of this name. With `spaces`, those may separate cells."""
    try:
        with path.open(encoding=name, newline="") as stream:
            lines = (_checked(line, path) for line in iter(lambda: stream.readline(MAX_LINE), ""))
            head: list[str] = []
            sample: list[str] = []
            for line in lines:
                head.append(line)
                sample += [line] if line.strip() else []
                if len(sample) == _SAMPLE_LINES:
                    break
            separator = _separator(sample) if spaces else _separator(sample).replace(" ", "\t")
            if sample and (declared := re.fullmatch(r'"?sep=(.)"?\s*', sample[0])):
                separator, head[head.index(sample[0])] = declared[1], "\n"
            every: Iterator[str] = itertools.chain(head, lines)
            if spaces and len(sample) > 1 and all(map(_LABEL.match, sample)):
                separator = _separator([_LABEL.sub("", line) for line in sample])
                every = (_LABEL.sub(rf'"\1"{separator}', line) for line in every)
            if separator == " ":
                for number, line in enumerate(every, 1):
                    yield number, shlex.split(line) if '"' in line else line.split()
                return
            yield from _csv_rows(every, separator)
    except InputError:
        raise
    except UnicodeError:
        raise InputError(_UNDECODED.format(path, name)) from None
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{path} cannot be read as a table (is a quote unclosed?): {error}"
        ) from None


def _checked(line: str, path: Path) -> str:
    """Refuse an endless line, and blank one that only draws a rule between the rows."""
    if len(line) >= MAX_LINE:
        raise LimitError(f"{path} has a line past the limit of {MAX_LINE:,} characters")
    if line[0] in "-=+|: " and _DRAWN_RULE.fullmatch(line):
        return "\n"
    # Ctrl-Z ends files from old Windows programs.
    return line.rstrip("\x1a")


def decoded_text(path: Path, encoding: str) -> str:
    try:
        return path.read_bytes().decode(encoding)
    except UnicodeError:
        raise InputError(_UNDECODED.format(path, encoding)) from None


def _csv_rows(lines: Iterator[str], separator: str) -> Iterator[Row]:
    """A cell may be as long as a line. The limit of `csv` is global, so it is put back."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    while True:
        limit = csv.field_size_limit(MAX_LINE)
        try:
            cells = next(reader, None)
        finally:
            csv.field_size_limit(limit)
        if cells is None:
            return
        yield reader.line_num, cells
