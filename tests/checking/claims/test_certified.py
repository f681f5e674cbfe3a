"""The checks in ball arithmetic can fail, even where a certificate only applies a lemma."""

import json
from fractions import Fraction

import pytest

import hqp_verify as hqp
from hqp_verify.checking.claims import certified, shape
from hqp_verify.checking.claims.runner import all_claims
from hqp_verify.trusted.intervals import point

from support import ROOT

FALLS = "kappa_sym(d + 1) < kappa_sym(d), for every whole d from 2 to infinity"


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Put an edited copy of a certificate in the place of all the stored ones."""
    monkeypatch.setattr(certified, "_PLACES", [tmp_path])

    def store(old, new):
        text = (ROOT / "proofs/certificates/sym-falls.json").read_text("utf-8")
        assert old in text
        (tmp_path / "sym-falls.json").write_text(text.replace(old, new), "utf-8")
        return tmp_path / "sym-falls.json"

    return store


def test_a_valid_certificate_of_a_narrower_range_will_not_do(stored):
    path = stored('["2", "inf"]', '["3", "inf"]')
    narrower = json.loads(path.read_text("utf-8")) | {"statement": FALLS.replace("2", "3")}
    hqp.save_certificate(narrower, path)
    assert hqp.check_certificate(path)
    check = certified.certificate("sym-falls", FALLS)
    assert not check.passed and "states something else" in check.margin


def test_a_false_proof_of_the_right_statement_will_not_do(stored):
    stored("kappa_sym(d) - kappa_sym(d + 1) > 0", "kappa_sym(d + 1) - kappa_sym(d) > 0")
    check = certified.certificate("sym-falls", FALLS)
    assert not check.passed and "rejects" in check.margin


def test_a_missing_certificate_gives_no_verdict(stored):
    (outcome,) = hqp.check_claims(["sym-falls"])
    assert outcome.verdict is None and "sym-falls.json: cannot read" in outcome.error


@pytest.mark.parametrize(
    ("id", "wrong", "at"),
    [
        ("half-is-hardest", lambda p: Fraction("0.479515975") + (p == Fraction(7, 100)), "7/100"),
        ("binary-concave", lambda p: p * (1 - p) - (p == Fraction(3, 10)), "3/10"),
    ],
)
def test_wrong_values_refute_a_lemma_whose_certificate_passes(monkeypatch, id, wrong, at):
    monkeypatch.setattr(shape, "_binary", lambda p: point(wrong(p)))
    (outcome,) = hqp.check_claims([id])
    assert outcome.verdict == "refuted" and outcome.checks[0].passed
    assert outcome.checks[-1].counterexample == f"p = {at}"


def test_enclosures_that_touch_prove_no_strict_order():
    assert not certified.all_positive("a", {"here": Fraction(1), "there": Fraction(0)}).passed


def test_the_errata_page_gives_the_evidence_that_the_claims_have():
    page = (ROOT / "docs" / "errata.md").read_text("utf-8")
    section = page.split("## What is certified over a range")[1].split("\n## ")[0]
    rows = [line.strip("| ").split(" | ") for line in section.splitlines() if line[:3] == "| `"]
    assert rows
    for name, *cells in rows:
        stated = cells[2] if cells[2:] else "certified"
        assert all_claims()[name.strip("`")].evidence == stated
