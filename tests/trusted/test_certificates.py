import contextlib
import json
import re
import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hqp_verify as hqp
from hqp_verify.theory.proving.chain import prove_chain
from hqp_verify.theory.proving.supremum import prove_supremum
from hqp_verify.trusted import checker
from hqp_verify.trusted.curves import SymmetricCurve
from hqp_verify.trusted.document import VERSION

from support import FORMATS, REFERENCE, ROOT, last_unit, rational

KINDS = ("binary", "symmetric", "matching", "general", "not-necessary")
COVERED = st.sampled_from(KINDS[:3])


def sample(kind):
    return json.loads((FORMATS / "v1" / f"certificate-{kind}.json").read_bytes())


def first(document):
    return document.get("thresholds", [document])[0]


def check_forged(document):
    """A careful forger also rewrites the statement, so that only the mathematics can object."""
    document["statement"] = checker.read(document)[0]
    return hqp.check_certificate(document)


@pytest.mark.parametrize(
    ("function", "case", "digits"),
    [
        (hqp.kappa_binary, REFERENCE["binary"][3], 100),
        (hqp.kappa_binary, REFERENCE["binary"][0], 1),
        (hqp.kappa_sym, REFERENCE["symmetric"][5], 30),
        (hqp.kappa_sym, REFERENCE["symmetric"][11], 12),
    ],
)
def test_intervals_are_narrow_and_hold_the_reference(function, case, digits):
    found = function(case.get("p") or case["d"], digits=digits, certify=True)
    lower, upper = (Fraction(found.as_dict()[end]) for end in ("lower", "upper"))
    assert rational(found.lower) <= lower < upper <= rational(found.upper)
    assert (str(lower), str(upper)) == tuple(
        str(Fraction(found.certificate[e])) for e in ("lower", "upper")
    )
    assert upper - lower <= lower / 10**digits
    slack = last_unit(case["kappa"]) / 2
    assert lower - slack <= Fraction(case["kappa"]) <= upper + slack


def test_a_saved_matching_certificate_checks(tmp_path):
    found = hqp.kappa_matching("5,3,2", [(0, 1)], digits=100, certify=True)
    hqp.save_certificate(found.certificate, tmp_path / "c.json")
    assert hqp.check_certificate(tmp_path / "c.json").valid


@pytest.mark.parametrize("kind", [*KINDS, "bounds"])
def test_version_1_still_opens(kind):
    assert hqp.check_certificate(sample(kind)).valid


def test_a_wrong_guess_of_the_peak_fails_and_says_where():
    with pytest.raises(hqp.AccuracyError, match=r"x = 2\.3"):
        prove_supremum(SymmetricCurve(2), Fraction("2.3"), 10, {})


def test_no_chain_exists_below_the_threshold():
    with pytest.raises(hqp.AccuracyError, match="stalls"):
        prove_chain([Fraction(1, 2)] * 2, Fraction(2, 5), [0, 1], 6)


@settings(max_examples=40)
@given(st.sampled_from(KINDS[:4]), st.sampled_from(["lower", "upper"]), st.integers(1, 7))
def test_a_false_bound_is_rejected(kind, end, closeness):
    document = sample(kind)
    entry, shift = first(document), 1 + Fraction(1, 10**closeness)
    entry[end] = str(
        Fraction(entry["upper"]) * shift if end == "lower" else Fraction(entry["lower"]) / shift
    )
    assert not check_forged(document).valid


@given(
    st.sampled_from(KINDS[:4]),
    st.sampled_from(["lower", "upper"]),
    st.fractions(0, 1, max_denominator=999),
)
def test_any_changed_bound_no_longer_matches_the_statement(kind, end, value):
    document = sample(kind)
    first(document)[end] = str(value)
    assert "statement" in hqp.check_certificate(document).reason


@settings(max_examples=30)
@given(st.sampled_from(KINDS), st.integers(1, 9))
def test_a_changed_parameter_is_rejected(kind, change):
    document = sample(kind)
    inputs = document["inputs"]
    if kind == "binary":
        inputs["p"] = str(Fraction(inputs["p"]) + Fraction(1, 10 ** min(change, 6)))
    elif kind == "symmetric":
        inputs["d"] += change
    elif kind == "not-necessary":
        inputs["kappa"] = str(Fraction(inputs["kappa"]) - Fraction(change, 1000))
    else:
        moved = Fraction(change, 100)
        inputs["pi"][:2] = (
            str(Fraction(inputs["pi"][0]) - moved),
            str(Fraction(inputs["pi"][1]) + moved),
        )
    assert not check_forged(document).valid


@given(COVERED, st.data())
def test_a_gap_or_an_empty_cover_is_rejected(kind, data):
    document = sample(kind)
    cells = first(document)["cover"]
    start = data.draw(st.integers(0, len(cells) - 1))
    del cells[start : data.draw(st.integers(start + 1, len(cells)))]
    assert re.search("gap|empty", hqp.check_certificate(document).reason)
    cells.clear()
    assert "empty" in hqp.check_certificate(document).reason


@pytest.mark.parametrize("rule", ["monotone", "parabola", "tail"])
def test_one_big_cell_proves_nothing(rule):
    document = sample("binary")
    cells = document["cover"]
    cells[1:-1] = [{"from": cells[0]["to"], "to": cells[-1]["from"], "rule": rule, "digits": 20}]
    assert not hqp.check_certificate(document).valid


@pytest.mark.parametrize("kind", KINDS[3:])
@pytest.mark.parametrize("cut", [slice(0, 1), slice(3, 4), slice(-3, None), slice(None)])
def test_a_broken_chain_is_rejected(kind, cut):
    document = sample(kind)
    del first(document)["chain"][cut]
    assert not hqp.check_certificate(document).valid


def test_other_forgeries_of_general_results():
    for kind, key, value in [
        ("general", "mixed", [1, 3]),
        ("general", "witness", ["0", "0", "0"]),
        ("general", "witness", ["-1", "0", "0"]),
        ("not-necessary", "sufficient_lower", "0.44"),
        ("not-necessary", "sufficient_lower", "0.41"),
    ]:
        document = sample(kind)
        first(document)[key] = value
        assert not check_forged(document).valid
    assert not check_forged(sample("matching") | {"thresholds": []}).valid


JUNK = st.one_of(
    st.none(),
    st.booleans(),
    st.floats(),
    st.lists(st.none(), max_size=2),
    st.sampled_from([{}, "", "x", "1e999999999", "9" * 5000, "1/0", 10**30]),
)


def places(value):
    children = value.items() if isinstance(value, dict) else enumerate(value[:2])
    for key, child in children:
        yield value, key
        if isinstance(child, dict | list):
            yield from places(child)


@settings(max_examples=300)
@given(st.sampled_from(KINDS), st.data(), JUNK)
def test_junk_anywhere_is_malformed_or_rejected(kind, data, junk):
    document = sample(kind)
    parent, key = data.draw(st.sampled_from(list(places(document))))
    parent[key] = junk
    with contextlib.suppress(hqp.InputError):
        assert not hqp.check_certificate(document).valid


def test_exit_statuses(cli, tmp_path):
    good, path = json.dumps(sample("symmetric")), tmp_path / "c.json"
    costly = sample("symmetric")
    costly["cover"] = [costly["cover"][1] | {"digits": 70}] * 2000
    for text, status in [
        (good, 0),
        (good.replace('"d": 3', '"d": 4'), 1),
        (good[:-5], 2),
        (good.replace('"version": 1', f'"version": {VERSION + 1}'), 2),
        (good.replace('"kind"', '"lower": "0", "kind"'), 2),
        ("[" * 100_000, 2),
        (good + " " * 2_000_000, 2),
        (json.dumps(costly), 2),
    ]:
        path.write_text(text)
        assert cli("check", path).status == status


def test_the_checker_loads_its_own_folder_alone_and_the_docs_list_it():
    script = "import sys, hqp_verify.trusted.checker; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    loaded = {name for name in run.stdout.split() if name.startswith("hqp_verify.")}
    files = {path.stem for path in (ROOT / "hqp_verify" / "trusted").glob("[!_]*.py")}
    own = {f"hqp_verify.trusted.{name}" for name in files}
    assert loaded == own | {"hqp_verify.trusted", "hqp_verify.errors"}
    listed = re.findall(
        r"^\| `(\w+)\.py`", (ROOT / "proofs" / "README.md").read_text("utf-8"), re.M
    )
    assert set(listed) == files
