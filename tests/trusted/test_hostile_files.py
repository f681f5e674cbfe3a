"""Files that mislead or stall the checker, and fuzzing of its two parsers.

The slow run of the fuzzers is a hundred times longer.
"""

import contextlib
import json
import random
import re
from decimal import Decimal
from fractions import Fraction

import pytest

import hqp_verify as hqp
from hqp_verify.trusted import checker, weights
from hqp_verify.trusted.curves import SymmetricCurve
from hqp_verify.trusted.numbers import parse

from support import FORMATS, ROOT

CASES = ROOT / "tests" / "data" / "certificates"
SAMPLES = sorted(FORMATS.glob("v*/certificate-*.json"))
LENGTHS = [1, pytest.param(100, marks=pytest.mark.slow)]


@pytest.mark.parametrize(
    ("name", "status", "cause"),
    [
        ("carriage-return", 2, "finite number"),
        ("long-number", 2, "finite number"),
        ("repeated-category", 2, "twice"),
        ("vacuous", 2, "no category left"),
        ("zero-proportion", 1, "witness"),
        ("tiny-p", 1, "witness"),
        ("two-names", 1, "names no variable"),
    ],
)
def test_known_faults(cli, name, status, cause):
    run = cli("check", CASES / f"{name}.json")
    text = run.out + run.err
    assert run.status == status and cause in text and text[:-1].isprintable()


def test_the_cap_counts_real_cost_before_any_work(monkeypatch):
    monkeypatch.setattr(weights, "triple_weight", lambda *_: pytest.fail("work was started"))
    monkeypatch.setattr(SymmetricCurve, "m", lambda *_: pytest.fail("work was started"))
    links = json.loads((CASES / "costly-links.json").read_bytes())
    for entry in links["thresholds"]:
        # Either chain alone is within the cap.
        entry["chain"] *= 25
    wide = json.loads((FORMATS / "v1" / "certificate-symmetric.json").read_bytes())
    wide["cover"] = [
        {"from": f"31.{k:03}", "to": f"31.{k + 1:03}", "rule": "parabola", "digits": 70}
        for k in range(90)
    ]
    witnesses = json.loads((FORMATS / "v1" / "certificate-matching.json").read_bytes())
    witness = {"witness": {"x": "15", "digits": 280}, "cover": []}
    witnesses["thresholds"] = [witnesses["thresholds"][0] | witness] * 200
    monkeypatch.setattr(checker, "MAX_WORK", 100e6)
    with pytest.raises(hqp.InputError, match="more work"):
        hqp.check_certificate(witnesses)
    monkeypatch.setattr(checker, "MAX_WORK", 300e6)
    for document in links, wide:
        with pytest.raises(hqp.InputError, match="more work"):
            hqp.check_certificate(document)


def test_the_statement_is_printed_from_parsed_values():
    document = json.loads((FORMATS / "v1" / "certificate-symmetric.json").read_bytes())
    honest = document["statement"]
    document["statement"] = honest.replace(document["upper"], " 0.25/ .5")
    document["upper"] = " 0.25/ .5"
    result = hqp.check_certificate(document)
    assert result.valid and result.statement.endswith("κ*_sym(3) ≤ 1/2")


def reference_value(text):
    """By the decimal module, which shares nothing with the parser."""
    top, _, bottom = text.replace("−", "-").replace("%", "/100").partition("/")
    return Fraction(Decimal(top)) / Fraction(Decimal(bottom or 1))


@pytest.mark.parametrize("length", LENGTHS)
def test_fuzz_the_number_parser(length):
    rng, accepted = random.Random(0), 0
    pieces = [*"0123456789" * 2, *"..//eE+-−% _,\r\n\x1b٣²", "9" * 900, "e999", "inf", "nan"]
    for _ in range(20_000 * length):
        text = "".join(rng.choices(pieces, k=rng.randint(0, 8)))
        with contextlib.suppress(hqp.InputError):
            value = parse(text, "x")
            assert re.fullmatch("[0-9.eE+/%− -]+", text) and value == reference_value(text), text
            assert str(value)
            accepted += 1
    assert accepted > 2000


@pytest.mark.parametrize("length", LENGTHS)
def test_fuzz_the_reader(length, tmp_path, monkeypatch):
    monkeypatch.setattr(checker, "MAX_WORK", 3e5)
    rng, path, outcomes = random.Random(0), tmp_path / "c.json", set()
    tokens = [
        *('"0"', '"-1"', '"1e-999"', '"1e999"', '"1/3"', '"32"', '"0.1"', '"infinity"', '"tail"'),
        *(
            '"\\r"',
            '"\\u001b[2K"',
            '"\\ud800"',
            "0",
            "1",
            "2",
            "3",
            "70",
            "[]",
            "{}",
            "null",
            "NaN",
        ),
    ]
    for _ in range(400 * length):
        parts = re.split(r'("[^"]*"(?!:)|\b\d+\b)', rng.choice(SAMPLES).read_text("utf-8"))
        for _ in range(rng.randint(1, 3)):
            k = rng.randrange(1, min(len(parts), rng.choice([30, 9999])), 2)
            parts[k] = rng.choice([rng.choice(tokens), rng.choice(parts[1::2])])
        data = "".join(parts).encode()
        if rng.random() < 0.1:
            cut = rng.randrange(len(data))
            data = data[:cut] + rng.randbytes(2) + data[cut + rng.randrange(9) :]
        with contextlib.suppress(ValueError):
            # A forger rewrites the statement, so that the mathematics is reached.
            document = json.loads(data)
            data = json.dumps(document | {"statement": checker.read(document)[0]}).encode()
        path.write_bytes(data)
        try:
            result = hqp.check_certificate(path)
            outcome, text = result.valid, result.statement + result.reason
        except hqp.InputError as error:
            outcome, text = None, str(error)
        assert text.isprintable()
        outcomes.add(outcome)
    assert outcomes == {True, False, None}
