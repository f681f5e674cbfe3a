"""Thresholds that a manuscript states in its sentences, which are listed but not judged."""

import re
from collections.abc import Iterator

_STATED = re.compile(
    r"(?:(?:\\kappa|κ)[^=\s$]{0,30}(?:\*|\\star|\\ast)[^=$]{0,30}\$?|threshold)"
    r" ?\$? ?(?:=|≈|\\approx|\\simeq|is|of|at) ?\$? ?(\d*\.\d+)"
)


def stated_thresholds(text: str) -> Iterator[tuple[int, str]]:
    """Each such number with its line. Rows of tables and LaTeX's comments are passed over."""
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        if not re.search(r"(?<!\\)&|^\s*[|%]|<t[dh]", line):
            yield from ((number, value) for value in _STATED.findall(line))
