"""How readings are weighed: each collects doubts, and the least doubted must win by a margin."""

from collections.abc import Iterable
from dataclasses import dataclass

# The scale of doubts. A SLIGHT one cannot decide between two readings, and a FAIR one just can.
# A GRAVE one rules a reading out, and so do two STRONG ones.
SLIGHT, FAIR, FAULT, STRONG, GRAVE = 1, 2, 3, 5, 8
MARGIN, TOO_DOUBTFUL = FAIR, 7


@dataclass(frozen=True)
class Doubt:
    """A weight against a reading. `sign` says what is amiss, and is empty for a mere preference."""

    weight: float
    sign: str = ""


def total(doubts: Iterable[Doubt]) -> float:
    return sum(doubt.weight for doubt in doubts)
