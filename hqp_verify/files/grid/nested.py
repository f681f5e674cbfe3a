"""The rows of a nested list or a dictionary of lists, as JSON and Python print them."""

import json
import re
from pathlib import Path

from hqp_verify.files.grid.text import Row

_LARGEST = 100_000_000
_OPENING = re.compile(r"\s*(\[\s*[\[(\d]|\{\s*[\"'])")


def nested_rows(path: Path, encoding: str) -> list[Row] | None:
    """A row for each inner list, led by its key if it has one. None for any other text."""
    if path.stat().st_size > _LARGEST:
        return None
    try:
        with path.open(encoding=encoding) as stream:
            if not _OPENING.match(text := stream.read(200)):
                return None
            text += stream.read()
        if '"' not in text:
            text = text.translate(str.maketrans("'()", '"[]'))
        # Numbers stay as they were typed, and a key that is used twice stays twice.
        value = json.loads(
            text, parse_int=str, parse_float=str, object_pairs_hook=lambda pairs: [*pairs]
        )
    except (ValueError, LookupError, RecursionError):
        return None
    rows = [
        [row[0], *_as_list(row[1])] if isinstance(row, tuple) else _as_list(row) for row in value
    ]
    if any(isinstance(cell, list | tuple) for row in rows for cell in row):
        return None
    return [(k, ["" if c is None else str(c) for c in row]) for k, row in enumerate(rows, 1)]


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]
