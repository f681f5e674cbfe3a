"""Change any one field of a certificate: it is refused, or it still says only true things."""

import copy
import json
import random
from fractions import Fraction
from functools import cache

import pytest

import hqp_verify as hqp

from support import FORMATS, ROOT

SAMPLES = sorted(FORMATS.glob("v*/certificate-*.json"))
CASES = ROOT / "tests" / "data" / "certificates"


@pytest.mark.parametrize(
    ("name", "cause"), [("repeated-entry", "repeats"), ("unknown-input", "unknown key")]
)
def test_what_is_not_checked_is_refused(name, cause):
    with pytest.raises(hqp.InputError, match=cause):
        hqp.check_certificate(CASES / f"{name}.json")


def test_only_a_dip_makes_a_fall_a_jump():
    fall = json.loads((CASES / "fall-without-jump.json").read_bytes())
    checked = hqp.check_certificate(fall)
    assert checked.valid and "jump" not in checked.statement
    claim = {
        "version": 2,
        "statement": checked.statement + ", and it jumps at some κ between those two",
    }
    for x in "1", fall["end"], "30":
        assert not hqp.check_certificate(fall | claim | {"dip": {"x": x, "digits": 20}})
    shallow = hqp.kappa_binary("1/2", digits=1, noise=0.0508, certify=True).certificate
    assert "jumps" in hqp.check_certificate(shallow).statement


def containers(value):
    if isinstance(value, dict | list):
        yield value
        for child in value.values() if isinstance(value, dict) else value[:3]:
            yield from containers(child)


def changed(value, rng):
    if isinstance(value, int):
        return not value if isinstance(value, bool) else value + rng.choice([-1, 1, 3])
    try:
        return str(
            Fraction(value) * Fraction(rng.choice(["0", "-1", "0.5", "0.999", "1.001", "2"]))
        )
    except (TypeError, ValueError):
        return rng.choice([None, "binary", [], {}])


@cache
def truth(kind, given):
    function = hqp.kappa_binary if kind == "p" else hqp.kappa_sym
    return float(function(given, digits=12, method="hermite"))


def intervals(document):
    """Each interval that the file shows for a curve, with its threshold by another rule."""
    inputs = document["inputs"]
    for entry in [document] * (document["kind"] in ("binary", "symmetric")):
        yield entry, truth(*next(iter(inputs.items())))
    if document["kind"] == "sum":
        yield document, float(hqp.kappa_general(inputs["pi"], values=inputs["values"]))
    for entry in document.get("binary", []) + document.get("symmetric", []):
        yield entry, truth("p", entry["p"]) if "p" in entry else truth("d", entry["d"])
    for entry in document["thresholds"] if document["kind"] == "matching" else ():
        r, s = (Fraction(inputs["pi"][k - 1]) for k in entry["categories"])
        yield entry, float(r + s) * truth("p", r / (r + s)) if r * s else 0


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
@pytest.mark.parametrize("trials", [25, pytest.param(400, marks=pytest.mark.slow)])
def test_one_field_added_repeated_or_changed(path, trials):
    from hqp_verify.trusted.checker import read

    original, rng = json.loads(path.read_bytes()), random.Random(path.name)
    for _ in range(trials):
        document = copy.deepcopy(original)
        holder = rng.choice([each for each in containers(document) if each])
        key = rng.choice([*holder]) if isinstance(holder, dict) else rng.randrange(len(holder))
        is_new = isinstance(holder, dict) and rng.random() < 0.3
        if is_new:
            holder[
                rng.choice([k for k in ("noise", "lower", "dip", "peak") if k not in holder])
            ] = "1"
        elif isinstance(holder, list) and rng.random() < 0.5:
            holder.insert(key, copy.deepcopy(holder[key]))
            if isinstance(holder[key], dict) and "lower" in holder[key]:
                holder[key] |= {"lower": "0.9", "upper": "0.91"}
        else:
            holder[key] = changed(holder[key], rng)
        try:
            # A forger would bring the statement into line.
            document["statement"] = read(document)[0]
            if not hqp.check_certificate(document):
                continue
        except hqp.InputError:
            continue
        assert not is_new
        for entry, kappa in intervals(document):
            assert (
                float(Fraction(entry["lower"])) - 1e-11
                <= kappa
                <= float(Fraction(entry["upper"])) + 1e-11
            )
        assert_the_statement_holds_for_plain_se(document)


@cache
def limit(pi, kappa, noise=0):
    return hqp.state_evolution(pi, kappa, tolerance=1e-4, noise=noise).mse[-1]


@cache
def general_threshold(pi):
    return float(hqp.kappa_general(pi))


def assert_the_statement_holds_for_plain_se(document):
    inputs = document["inputs"]
    if document["kind"] == "noisy":
        pi = (1,) * inputs["d"] if "d" in inputs else (p := Fraction(inputs["p"]), 1 - p)
        low, high = (Fraction(document[end]) for end in ("lower", "upper"))
        assert limit(pi, low * 0.99, noise=inputs["noise"]) >= Fraction(document["mse_below"])
        assert limit(pi, high * 1.01, noise=inputs["noise"]) <= Fraction(document["mse_above"])
    elif document["kind"] == "not-necessary":
        assert limit(tuple(inputs["pi"]), inputs["kappa"]) == 0
    elif document["kind"] in ("general", "bounds"):
        top = (
            document["steps"][0]
            if "steps" in document
            else [document["thresholds"][0][k] for k in ("lower", "upper")]
        )
        kappa = general_threshold(tuple(inputs["pi"]))
        assert Fraction(top[0]) <= kappa * (1 + 1e-8)
        assert kappa * (1 - 1e-8) <= Fraction(top[1])


def test_the_maximiser_is_enclosed():
    for p in "1/2", "1e-30", "0.97":
        for digits in 1, 2, 15:
            low, high = hqp.kappa_binary(p, digits=digits, certify=True).x_bounds
            assert float(low) < hqp.kappa_binary(p, digits=20).x < float(high)
