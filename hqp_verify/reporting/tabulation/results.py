"""What `tabulate` returns."""

import math
from dataclasses import asdict

from hqp_verify.reporting.tabulation import layout
from hqp_verify.reporting.tabulation.cells import FilledGrid
from hqp_verify.reporting.tabulation.formats import as_text
from hqp_verify.runtime.results import JsonObject, Readable
from hqp_verify.runtime.storage import PathLike


class Tabulation(FilledGrid, Readable):
    """A quantity at every point of a grid. `axes` holds the values of each input, as text.

    Several quantities or decoders are the further axes "quantity" and "method". The attribute
    `quantity` is then the first.
    """

    def save(self, path: PathLike, label: str | None = None) -> None:
        """Write LaTeX, Markdown, CSV, TSV or xlsx, by the suffix. LaTeX may have a `label`."""
        layout.save(self, path, label)

    def as_dict(self) -> JsonObject:
        fields = asdict(self, dict_factory=_for_json)
        return {name: fields[name] for name in ("quantity", "runs")} | {"cells": [*fields["cells"]]}

    def __str__(self) -> str:
        return as_text(layout.for_a_terminal(self))


def _for_json(fields: list[tuple[str, object]]) -> JsonObject:
    """Fields with null in place of NaN, and with jumps only if there are some."""
    plain: JsonObject = {name: None if value is math.nan else value for name, value in fields}
    if jumps := plain.pop("jumps", ()):
        plain["jumps"] = [*jumps]
    return plain
