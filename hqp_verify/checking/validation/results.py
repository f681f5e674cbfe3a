"""What `validate` returns."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from hqp_verify.checking.statements.values import FormulaAt, certificate_of
from hqp_verify.checking.validation.claimed import VERDICTS
from hqp_verify.errors import AccuracyError, InputError, warn
from hqp_verify.runtime.results import JsonObject, Readable
from hqp_verify.runtime.storage import PathLike, check_replaceable, opens_with
from hqp_verify.theory.proving.certificates import Certificate, save_certificate
from hqp_verify.trusted.document import FORMAT

# With more values than this, the right ones are only counted.
_SCREENFUL = 40


@dataclass(frozen=True)
class ValidatedRow:
    """The verdict on one value. The truth lies between `lower` and `upper`, as decimal text.

    If `certified`, that is proved, and so is the verdict. `ours` has only supported digits.
    `uncorrected` says why a corrected copy leaves a wrong or truncated value as it is.
    """

    row: int
    table: str
    quantity: str
    inputs: dict[str, str]
    value: str
    verdict: str
    ours: str | None = None
    lower: str | None = None
    upper: str | None = None
    certified: bool = False
    corrected: str | None = None
    slips: tuple[str, ...] = ()
    remark: str | None = None
    certificate: Certificate | None = field(default=None, repr=False)
    column: str = ""
    uncorrected: str | None = None
    # A formula's certificate is made from this, and only if it is asked for.
    formula: FormulaAt | None = field(default=None, repr=False)

    def as_dict(self) -> JsonObject:
        hidden = "certificate", "formula"
        return {name: value for name, value in vars(self).items() if name not in hidden}


@dataclass(frozen=True)
class Skipped:
    """A value that was not judged or, if `value` is empty, a whole table."""

    table: str
    row: int
    column: str
    value: str
    reason: str

    @property
    def place(self) -> str:
        return ", ".join(filter(None, (self.table, f"row {self.row}")))

    def as_dict(self) -> JsonObject:
        return {"place": self.place, **vars(self)}


@dataclass(frozen=True, repr=False, eq=False)
class Validation(Readable):
    """A verdict for each value. `save_corrected(path)` copies the file with the values mended."""

    rows: tuple[ValidatedRow, ...]
    save_corrected: Callable[[PathLike], None] = field(compare=False)
    skipped: tuple[Skipped, ...] = ()

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(row.verdict for row in self.rows)
        return dict.fromkeys(VERDICTS, 0) | found

    def save_certificates(self, directory: PathLike) -> list[Path]:
        """A file for each certified value, numbered as the values are, from 1."""
        files = {}
        for k, row in enumerate(self.rows, 1):
            if (certificate := _certificate(row)) is not None:
                name = "formula" if row.formula else row.quantity
                files[Path(directory) / f"{k}-{name}.json"] = certificate
        check_replaceable(files, lambda path: opens_with(path, f'"format": "{FORMAT}"'))
        for path, certificate in files.items():
            save_certificate(certificate, path)
        return list(files)

    def as_dict(self) -> JsonObject:
        return {
            "rows": [row.as_dict() for row in self.rows],
            "counts": self.counts,
            "skipped": [each.as_dict() for each in self.skipped],
        }

    def __str__(self) -> str:
        shown = self.rows
        if len(shown) > _SCREENFUL:
            shown = tuple(row for row in shown if row.verdict != "right")
        table = [("row", "quantity", "claimed", "verdict", "ours"), *map(_cells, shown)]
        widths = [min(40, max(map(len, column))) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table]
        for k, row in enumerate(shown, 1):
            remarks = [f"It matches {slip}." for slip in row.slips] + [row.remark or ""]
            lines[k] += "".join(f"\n{' ' * widths[0]}    {text}" for text in remarks if text)
        if hidden := len(self.rows) - len(shown):
            lines = [
                *(lines if shown else []),
                f"{hidden:,} right values are not shown; --json has all.",
            ]
        totals = ", ".join(f"{count} {name}" for name, count in self.counts.items() if count)
        unjudged = ["", "Not judged:", *_by_reason(self.skipped)] if self.skipped else []
        left = f"; {len(self.skipped)} not judged" if self.skipped else ""
        return "\n".join([*lines, *unjudged, "", f"{totals or 'No verdict'}{left}."])


class NothingJudged(InputError):
    """The source holds no value that we can judge. `validation` lists what was passed over."""

    def __init__(self, name: str, validation: Validation) -> None:
        reasons = [line.strip() for line in _by_reason(validation.skipped)]
        super().__init__(f"{name} holds no values to check. " + " ".join(reasons[:3]))
        self.validation = validation

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)


def _certificate(row: ValidatedRow) -> Certificate | None:
    if not (row.certified and row.formula):
        return row.certificate
    try:
        return certificate_of(row.formula, str(row.lower), str(row.upper))
    except (AccuracyError, InputError) as reason:
        warn(f"{row.value} in row {row.row} gets no certificate: {reason}")
        return None


def _by_reason(skipped: tuple[Skipped, ...]) -> list[str]:
    groups: dict[tuple[str, str], list[str]] = {}
    for each in skipped:
        value = f" ({each.value[:20]})" if each.value else ""
        groups.setdefault((each.table, each.reason), []).append(f"row {each.row}{value}")
    return [
        f"  {', '.join(filter(None, [table, *rows[:12]]))}"
        + (f" and {len(rows) - 12} more" if len(rows) > 12 else "")
        + f": {reason}."
        for (table, reason), rows in groups.items()
    ]


def _cells(row: ValidatedRow) -> tuple[str, ...]:
    inputs = ", ".join(f"{name} = {text[:40]}" for name, text in row.inputs.items())
    status = "certified" if row.certified else "estimate"
    ours = f"{row.ours} ({status})" if row.ours else "none"
    where = f"{row.table}, {row.row}" if row.table else str(row.row)
    return where, f"{row.quantity}, {inputs}", row.value, row.verdict, ours
