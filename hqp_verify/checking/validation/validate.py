"""Checking every table of a manuscript, and accounting for what is not judged."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from hqp_verify.checking.validation.claimed import read_claimed
from hqp_verify.checking.validation.copies import obstacle, write_copy
from hqp_verify.checking.validation.entries import Entry, ValidationRequest, entries
from hqp_verify.checking.validation.evidence import on_evidence
from hqp_verify.checking.validation.meaning import KEYWORDS, Meaning, meaning_of
from hqp_verify.checking.validation.notation import in_our_symbols
from hqp_verify.checking.validation.phrases import quantity_named
from hqp_verify.checking.validation.results import NothingJudged, Skipped, ValidatedRow, Validation
from hqp_verify.checking.validation.sentences import stated_thresholds
from hqp_verify.checking.validation.verdicts import judged
from hqp_verify.errors import InputError, LimitError, warn
from hqp_verify.files.grid.cells import Table
from hqp_verify.files.grid.documents import Document, TextFile, open_document
from hqp_verify.files.grid.records import Records, stored_text
from hqp_verify.model.aliases import HasArray, Number
from hqp_verify.model.keywords import refuse_others, takes
from hqp_verify.model.labelled import listed_proportions, matched_to
from hqp_verify.model.measurements.sums import checked_sums
from hqp_verify.model.options import OPTIONS, names_of, stored
from hqp_verify.model.priors import Groups
from hqp_verify.model.proportions import MAX_CATEGORIES
from hqp_verify.runtime.progress import track
from hqp_verify.runtime.storage import PathLike, guarding_inputs
from hqp_verify.theory.quantities.catalogue import QUANTITIES
from hqp_verify.theory.quantities.enclosures import Question
from hqp_verify.theory.quantities.questions import check_limits, read_question
from hqp_verify.theory.quantities.spelling import printed_input, value_rows

MAX_VALUES = 2000
_Task = tuple[ValidatedRow, Entry, Meaning]


@takes(*KEYWORDS, optional=True)
def validate(
    table: PathLike | HasArray | Mapping[str, object] | Sequence[Mapping[str, object]],
    *,
    quantity: str | None = None,
    tolerance: Number | None = None,
    column: str | list[str] | None = None,
    encoding: str | None = None,
    symbols: str | None = None,
    **inputs: object,
) -> Validation:
    """Check the thresholds and errors claimed in a table or a manuscript.

    The keywords supply what the table leaves out. Categories count from 1, as in a manuscript.

    Parameters
    ----------
    table
        A path, a DataFrame or a list of dicts.
    quantity
        What the values are, such as "sym" or "mse".
    tolerance
        The error allowed, such as 0.01 or "1%", in place of rounding.
    column
        The headings of the columns to check.
    encoding
        The code page of a text file, such as "cp1250". Unicode is detected.
    symbols
        The author's symbols and ours, such as "L=d,delta=kappa".

    Returns
    -------
    Validation
        The verdicts in `rows`, and what was not judged in `skipped`.

    Examples
    --------
    >>> [row.verdict for row in hqp.validate([{"d": 2, "κ*": "0.47"}]).rows]
    ['truncated']
    """
    refuse_others(inputs, KEYWORDS)
    given = {name: _listed(name, inputs) for name in inputs}
    given |= {"quantity": quantity, "tolerance": tolerance}
    request = ValidationRequest(
        _options(given), [column] if isinstance(column, str) else [*(column or [])]
    )
    file = table if isinstance(table, str | os.PathLike) else None
    name = "the table" if file is None else str(file)
    with guarding_inputs() as sources:
        source = Records(table) if file is None else open_document(file, encoding)
    tables = source.tables if symbols is None else in_our_symbols(source.tables, str(symbols))
    original = b"" if file is None else Path(file).read_bytes()
    request.is_one_table = sum(bool(each.rows) for each in tables) == 1
    tasks, skipped = list[_Task](), list[Skipped]()
    for each in _read(tables, request):
        if isinstance(each, Skipped):
            skipped.append(each)
        elif len(tasks) < MAX_VALUES:
            tasks.append(each)
        else:
            raise LimitError(f"{name} is past the limit of {MAX_VALUES:,} values")
    _check_request(name, request, tasks)
    verdicts = []
    for place, entry, meaning in track(tasks, "Values", len(tasks)):
        try:
            verdicts.append((judged(place, meaning), entry))
        except InputError as error:
            skipped.append(_skipped(place, str(error)))
    if isinstance(source, TextFile):
        skipped += stated_thresholds(source)
    rows, changes = [], {}
    for row, (_, entry) in zip(on_evidence(verdicts, request.options), verdicts, strict=True):
        if row.verdict in ("wrong", "truncated"):
            row = replace(row, uncorrected=_obstacle(source, entry, row))
        if row.corrected and not row.uncorrected:
            changes[entry.cell] = row.corrected
        rows.append(row)

    def save_corrected(path: PathLike) -> None:
        check_copy(path, file)
        with guarding_inputs(*sources):
            write_copy(source, original, changes, path)

    result = Validation(tuple(rows), save_corrected, tuple(skipped))
    if not rows:
        raise NothingJudged(name, result)
    return result


def _listed(name: str, inputs: Mapping[str, object]) -> object:
    """A keyword's value, with any labelled entries put in the order of the categories."""
    value, form = inputs[name], OPTIONS[name].form
    if isinstance(value, Groups):
        return printed_input(name, value)
    if value is not None and form == "rows":
        return stored(checked_sums(value, pi=inputs.get("pi")).values)
    if value is None or isinstance(value, str) or form != "proportions":
        return value
    return listed_proportions(matched_to(inputs.get("pi"), value, name))


def _options(given: Mapping[str, object]) -> dict[str, str]:
    options = {name: stored_text(value) for name, value in given.items() if value is not None}
    if "quantity" in options:
        if (named := quantity_named(options["quantity"])) is None:
            raise InputError(
                f"{options['quantity'][:40]!r} is not a quantity; they are {', '.join(QUANTITIES)}"
            )
        options["quantity"] = named
    _check_options(options)
    return options


def _check_options(options: Mapping[str, str]) -> None:
    """Refuse options that make no sense or conflict, whether or not a value needs them."""
    shares = {name: options[name] for name in names_of("proportions") if name in options}
    if shares.get("groups") == "none":
        del shares["groups"]
    try:
        # The MSE takes every input, and without proportions any pair of categories may exist.
        d = len(checked_sums(value_rows(options["values"])).values) if "values" in options else 0
        if not shares:
            options = {k: v for k, v in options.items() if k not in names_of("prior")}
        read_question("mse", shares or {"d": str(d or MAX_CATEGORIES)}, {"kappa": "1", **options})
        read_claimed("1", options.get("tolerance", ""))
    except InputError as error:
        raise InputError(f"in the options: {error}") from None


def _read(tables: list[Table], request: ValidationRequest) -> Iterator[_Task | Skipped]:
    """Work out what every value claims, and check its limits, before any is computed."""
    for number, table in enumerate(tables, 1):
        title = _title(table, number) if len(tables) > 1 or table.file else ""
        found, ahead = itertools.tee(entries(table, request))
        if not any(entry.column.role in ("value", "unchosen") for entry in ahead):
            yield Skipped(title, table.row, "", "", table.fault or _why_not([*found]))
            continue
        for entry in found:
            cell = entry.cell
            place = ValidatedRow(
                cell.row, title, "", {}, cell.text, "", column=entry.column.heading
            )
            try:
                meaning = meaning_of(entry, request.options)
                for reading in meaning.readings:
                    if isinstance(reading.question, Question):
                        check_limits(reading.question)
            except InputError as error:
                yield _skipped(place, str(error))
            else:
                yield place, entry, meaning


def _title(table: Table, number: int) -> str:
    place = f" in {table.file}" if table.file else ""
    return table.name or f"table {number}{place}"


def _why_not(found: list[Entry]) -> str:
    spare = [*dict.fromkeys(repr(e.column.heading[:40]) for e in found if e.column.heading)]
    choice = f"; choose among {', '.join(spare[:10])} with --column" if spare else ""
    return f"no heading over its numbers names a threshold or an MSE{choice}"


def _skipped(place: ValidatedRow, reason: str) -> Skipped:
    return Skipped(place.table, place.row, place.column, place.value, reason)


def _check_request(name: str, request: ValidationRequest, tasks: list[_Task]) -> None:
    """Refuse a column that was asked for and not found, and warn of options that went unused."""
    if missing := [heading for heading in request.columns if heading not in request.found]:
        raise InputError(f"{name} has no column headed {missing[0]!r}")
    readings = [reading for _, _, meaning in tasks for reading in meaning.readings]
    used = {
        item for r in readings for item in (*r.inputs.items(), ("quantity", r.question.quantity))
    }
    for option, text in request.options.items():
        is_used = option == "tolerance" or (option, text) in {*used, ("groups", "none")}
        if tasks and not is_used:
            request.notes.append(
                f"--{option.replace('_', '-')} was not used: no value needs it, or each has its own"
            )
    if any(entry.cell.stored and meaning.claimed.tolerance is None for _, entry, meaning in tasks):
        request.notes.append(
            "a stored number has no trailing zeros, so 0.40 is read as 0.4 and claims one digit; "
            "give it as text, or with a fixed number of decimals, or with a tolerance"
        )
    for note in dict.fromkeys(request.notes):
        warn(f"{name}: {note}")


def _obstacle(source: Document | Records, entry: Entry, row: ValidatedRow) -> str | None:
    if row.corrected is None:
        return "we have no single value to put in its place"
    return obstacle(source, entry.cell, row.corrected)


def check_copy(copy: PathLike, original: PathLike | None) -> None:
    if original is None:
        return
    if Path(copy).exists() and Path(original).exists() and Path(copy).samefile(original):
        raise InputError(f"{copy} is the table itself: write the corrected one to another file")
    suffix = Path(original).suffix.lower()
    if suffix and Path(copy).suffix.lower() not in ("", suffix):
        raise InputError(f"the corrected table keeps the input's format, so name it …{suffix}")
