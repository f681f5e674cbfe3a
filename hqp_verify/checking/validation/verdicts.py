"""The verdict on one value, at whatever precision decides it."""

from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import Any

from hqp_verify.checking.statements.values import FormulaAt, enclosures_of
from hqp_verify.checking.validation.claimed import Claimed
from hqp_verify.checking.validation.meaning import Meaning
from hqp_verify.checking.validation.results import ValidatedRow
from hqp_verify.checking.validation.slips import matching_slips
from hqp_verify.errors import AccuracyError, NoJump
from hqp_verify.model.numbers import significant
from hqp_verify.theory.quantities.enclosures import SPARE_DIGITS, Enclosure, Question

_KINDEST_FIRST = "right", "truncated", "undecided", "wrong", "measured"


def judged(place: ValidatedRow, meaning: Meaning) -> ValidatedRow:
    """Judge a value. Of several readings the kindest holds, and then nothing is corrected."""
    decide = _beside_ours if meaning.is_measured else _decided
    rows = []
    for reading in meaning.readings:
        row = replace(place, quantity=reading.question.quantity, inputs=reading.inputs)
        if isinstance(reading.question, FormulaAt):
            row = replace(row, formula=reading.question)
        row = decide(row, reading.question, meaning.claimed)
        rows.append(
            _remarked(row, f"Read with {reading.assumption}.") if reading.assumption else row
        )
        if row.verdict == "right":
            break
    best = min(rows, key=lambda row: _KINDEST_FIRST.index(row.verdict))
    if len(rows) > 1 and best.verdict == "wrong":
        others = "; ".join(reading.assumption for reading in meaning.readings[1:])
        best = replace(best, corrected=None, certified=all(row.certified for row in rows))
        return _remarked(best, f"It is wrong with {others} too, which may be what is meant.")
    return best


def _remarked(row: ValidatedRow, remark: str) -> ValidatedRow:
    return replace(row, remark=f"{row.remark or ''} {remark}".strip())


def _beside_ours(
    row: ValidatedRow, question: Question | FormulaAt, claimed: Claimed
) -> ValidatedRow:
    row, digits = replace(row, verdict="measured"), min(claimed.digits, 6)
    try:
        for found in enclosures_of(question, digits):
            row = replace(row, **_shown(found, digits + 2))
            if found.width * 10**digits <= found.upper:
                break
    except AccuracyError as reason:
        return replace(row, remark=f"We have no prediction: {reason}.")
    return row


def _decided(place: ValidatedRow, question: Question | FormulaAt, claimed: Claimed) -> ValidatedRow:
    """Narrow our interval until it decides the claim, and add any correction and slips."""

    def row(verdict: str, **fields: Any) -> ValidatedRow:
        return replace(place, verdict=verdict, **fields)

    seen: list[Enclosure] = []
    remark = "Our interval cannot be narrowed enough to decide."
    try:
        for found in enclosures_of(question, claimed.digits):
            seen.append(found)
            if _verdict(claimed, found) == "right" or _is_mended(claimed, found):
                break
    except NoJump as reason:
        return row("wrong", remark=f"There is no such value: {reason}.")
    except AccuracyError as reason:
        remark = f"We got no further: {reason}."
    if not seen:
        return row("undecided", remark=remark)
    seen.sort(key=lambda found: found.width)
    # A proof of the verdict is kept, even where an estimate has to supply the digits.
    best, decisive = seen[0], [found for found in seen if _verdict(claimed, found) != "undecided"]
    deciding = min(decisive, key=lambda found: not found.certified, default=best)
    verdict, shown = _verdict(claimed, deciding), _shown(deciding, claimed.digits + SPARE_DIGITS)
    if verdict in ("right", "undecided"):
        return row(verdict, **shown, remark=remark if verdict == "undecided" else None)
    if excuse := claimed.excuse(best.lower, best.upper):
        return row("undecided", **shown, remark=excuse)
    slips: tuple[str, ...] = ()
    if verdict == "wrong" and isinstance(question, Question):
        slips = tuple(matching_slips(question, claimed, best))
    estimate = f"Our estimate is {_shown(best, claimed.digits + 2)['ours']}."
    return row(
        verdict,
        **shown,
        corrected=claimed.mended(best.lower, best.upper, fewer=True),
        slips=slips,
        remark=None if best is deciding else estimate,
    )


def _verdict(claimed: Claimed, found: Enclosure) -> str:
    return claimed.verdict(found.lower, found.upper)


def _is_mended(claimed: Claimed, found: Enclosure) -> bool:
    """Whether the verdict is known, and the right value too, to as many digits as were claimed."""
    decided = _verdict(claimed, found) != "undecided"
    return decided and claimed.mended(found.lower, found.upper, fewer=False) is not None


def _shown(found: Enclosure, wanted: int) -> dict[str, Any]:
    """`ours` is the digits to which both ends round, or else the interval."""
    known = len(str(int(max(found.upper, -found.lower) / found.width))) if found.width else wanted
    lower = significant(found.lower, known + 2, ROUND_FLOOR)
    upper = significant(found.upper, known + 2, ROUND_CEILING)
    shared = (
        text
        for digits in range(min(known, wanted), max(known - 3, 1) if known <= wanted else 1, -1)
        if (text := significant(found.lower, digits)) == significant(found.upper, digits)
    )
    return {
        "ours": next(shared, f"[{lower}, {upper}]"),
        "lower": lower,
        "upper": upper,
        "certified": found.certified,
        "certificate": found.certificate,
    }
