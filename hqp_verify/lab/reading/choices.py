"""The layouts of a design, and the options that say how to read the two files."""

from dataclasses import dataclass
from fractions import Fraction

from hqp_verify.errors import InputError
from hqp_verify.lab.sequencing.model import DOSAGES
from hqp_verify.model.measurements.sums import Sums
from hqp_verify.model.numbers import brief

# Each is a value of --layout, with how a summary describes it.
LAYOUTS = {
    "matrix": "a matrix with a row for each pool",
    "items-as-rows": "a matrix with a row for each item",
    "pairs": "pairs of a pool and an item",
    "pools-of-each-item": "a list of pools for each item",
    "items-of-each-pool": "a list of items for each pool",
    "pool-per-column": "a column of items for each pool",
    "grid": "a grid of items, whose rows and columns are the pools",
}


@dataclass(frozen=True)
class Choices:
    """The options with which the user has settled how the two files are to be read."""

    layout: str | None = None
    pool_column: str | None = None
    item_column: str | None = None
    count_column: str | None = None
    counts_pool_column: str | None = None
    # The name of a last category that has no column, and is found by subtraction.
    rest: str | None = None
    noisy: bool = False
    # Whether the user has said that the results are exact or noisy, and so are not reads.
    error_is_given: bool = False
    # The values whose sum a pool reports, if the user has given any.
    sums: Sums | None = None

    def __post_init__(self) -> None:
        if self.layout is not None and self.layout not in LAYOUTS:
            raise InputError(f"the layout must be one of {', '.join(LAYOUTS)}, not {self.layout!r}")

    @property
    def columns(self) -> bool:
        """Whether an option says what some column holds."""
        of_counts = self.count_column or self.counts_pool_column or self.rest
        return bool(self.pool_column or self.item_column or of_counts)

    @property
    def values(self) -> list[str]:
        """Sums and reads name no categories, so those are called by their values."""
        return [brief(Fraction(value)) for value in (self.sums.values if self.sums else DOSAGES)]


def layout_text(layout: str, pools_from: str, items_from: str) -> str:
    return f"{LAYOUTS[layout]}, with pools {pools_from} and items {items_from}"
