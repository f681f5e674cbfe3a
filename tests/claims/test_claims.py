import dataclasses
import re

import pytest

import hqp_verify as hqp
from hqp_verify.claims import evidence
from hqp_verify.claims.registry import CLAIMS, Check, verdict
from hqp_verify.claims.runner import all_claims, overview

from support import ROOT
from wrong_maps import precision_for_covariance

PASS, FAIL = Check("a", True, ""), Check("b", False, "")


@pytest.mark.slow
def test_every_verdict_is_as_on_record(cli):
    run = cli("claims --json")
    assert run.status == 0 and len(run.json["claims"]) == len(all_claims())


@pytest.mark.parametrize(
    ("checks", "expected"),
    [
        ([PASS, PASS], "holds"),
        ([PASS, FAIL], "refuted"),
        ([FAIL, evidence.repair(PASS)], "corrected"),
        ([FAIL, evidence.repair(PASS), evidence.repair(FAIL)], "refuted"),
    ],
)
def test_verdicts_follow_from_checks(checks, expected):
    assert verdict(checks) == expected


def replace_check(monkeypatch, decide):
    monkeypatch.setitem(
        CLAIMS, "centring", dataclasses.replace(all_claims()["centring"], decide=decide)
    )


def test_the_overview_lists_and_counts_the_verdicts():
    text = overview(hqp.check_claims(["centring", "eta-normalised", "hardness"]))
    assert text.split()[:3] == ["centring", "holds", "symbolic"] and "2 holds, 1 open." in text


def test_a_verdict_that_differs_from_the_record_exits_1(cli, monkeypatch):
    assert cli("claims centring").status == 0
    replace_check(monkeypatch, lambda thorough: [FAIL])
    run = cli("claims centring")
    assert run.status == 1 and "refuted (ON RECORD: holds)" in run.out


@pytest.mark.parametrize(
    "decide", [lambda _: [1 / 0], lambda _: [], lambda _: [evidence.close("x", float("nan"), 0, 1)]]
)
def test_a_crash_is_an_error_and_never_a_verdict(cli, monkeypatch, decide):
    replace_check(monkeypatch, decide)
    run = cli("claims centring --json")
    assert run.status == 1
    assert run.json["claims"][0]["verdict"] is None and run.json["claims"][0]["error"]


def test_a_sampled_check_fails_on_a_wrong_map_and_crashes_on_a_broken_one():
    assert (
        "monotone" in evidence.sampled("monotone", False, precision_for_covariance).counterexample
    )
    with pytest.raises(AssertionError):
        evidence.sampled("monotone", False, lambda pi, X: 1 / 0)


def test_only_open_and_cited_claims_lack_a_check():
    for claim in all_claims().values():
        assert claim.statement
        assert (
            (claim.decide is None)
            == (claim.recorded in ("open", "cited"))
            == (claim.evidence == "none")
        )
        assert bool(claim.correction) == (claim.recorded == "corrected")


def test_the_errata_page_has_every_corrected_claim():
    shown = re.findall(
        r"hqp-verify claims ([\w-]+)", (ROOT / "docs" / "errata.md").read_text("utf-8")
    )
    assert set(shown) == {id for id, claim in all_claims().items() if claim.recorded == "corrected"}


def test_an_unknown_id_gets_a_suggestion():
    with pytest.raises(hqp.InputError, match="lemma-7"):
        hqp.check_claims(["lemma7"])
