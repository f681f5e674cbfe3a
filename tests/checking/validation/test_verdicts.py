from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hqp_verify as hqp
from hqp_verify.checking.validation.claimed import read_claimed

from support import pair_weight

HALF = "0.479515970635133484383477455391"


def one(value, **inputs):
    (row,) = hqp.validate([{"value": value, **inputs}]).rows
    return row


@pytest.mark.parametrize(
    ("value", "verdict"),
    [
        *((text, "right") for text in (".48", "0,480", "0.5", "48%", "4.80e-1", "4.8 × 10^-1")),
        *((text, "right") for text in ("< 0.48", "≥.4795", "0.47…", "0.47 ± 0.01", "0.478(2)")),
        *((text, "truncated") for text in (".47", "0.4", "0.47951", "47.9%")),
        *((text, "wrong") for text in (".40", ".470", ".49", "0.49…", "0", "1/2", "-0.48")),
        *((text, "wrong") for text in ("< 0.4795", "> 0.48", "0.48 ± 1e-4", "0.4793(2)")),
        (HALF, "right"),
        (HALF[:-1] + "2", "wrong"),
        # Only a precision far past these few digits tells which side the truth is on.
        (f"0.5 ± {0.5 - float(HALF) + 1e-14:.16f}", "right"),
        (f"0.5 ± {0.5 - float(HALF) - 1e-14:.16f}", "wrong"),
    ],
)
def test_a_value_is_read_as_printed(value, verdict):
    row = one(value, quantity="binary", p="1/2")
    assert (row.verdict, row.certified) == (verdict, True)
    assert Fraction(row.lower) - Fraction("1e-30") < Fraction(HALF)
    assert Fraction(HALF) < Fraction(row.upper) + Fraction("1e-30")


@pytest.mark.parametrize(
    ("tolerance", "verdict"),
    [("0.01", "right"), ("0.001", "wrong"), ("2.1%", "right"), ("2%", "wrong")],
)
def test_a_tolerance_replaces_rounding(tolerance, verdict):
    assert one(".47", quantity="sym", d=2, tolerance=tolerance).verdict == verdict


@pytest.mark.parametrize(
    ("inputs", "value", "certified"),
    [
        ({"quantity": "κ*_sym", "d": "1,000"}, "6.707e-3", True),
        ({"quantity": "matching", "pi": "0.2,0.5,0.3"}, "0.367514", True),
        ({"quantity": "matching", "pi": "(0.5, 0.3, 0.2)", "pair": "1-3"}, "0.29316", True),
        ({"quantity": "general", "pi": "0,6; 0,3; 0,1"}, "0.39903409250264186369", True),
        ({"quantity": "general", "pi": "8:7:5"}, "0.376062", False),
        ({"quantity": "general", "pi": "8:7:5"}, "< 0.48", True),
        ({"quantity": "sufficient", "pi": [6, 3, 1]}, "0.4396", False),
        ({"quantity": "binary", "p": "1/2", "Δ": "0.01"}, "0.51085277", True),
        ({"quantity": "optimal", "d": 2, "noise": "1e-2"}, "0.37303898", False),
        ({"quantity": "kappa_stable", "p": "50%", "noise": "0.01"}, "0.21636539", False),
        ({"quantity": "critical-noise", "d": 2}, "0.050815558", False),
        ({"quantity": "binary", "p": "0.5", "ω": 4, "Λ": 24}, "0.3232", False),
        ({"quantity": "mse", "pi": "1,1", "kappa": "0.6"}, "0", True),
        ({"quantity": "mse", "pi": "7,3", "kappa": "0.6", "t": 0}, "0.4200000", False),
    ],
)
def test_each_quantity(inputs, value, certified):
    row = one(value, **inputs)
    assert (row.verdict, row.certified, row.certificate is not None) == ("right", *[certified] * 2)


def test_the_mse_is_a_fixed_point_of_an_independent_integral():
    row = one("0.111111111", quantity="mse", p="0.5", kappa="0.3")
    mse = float(row.corrected)
    assert 2 * float(pair_weight(0.5, 0.5, 2 * 0.3 / mse)) == pytest.approx(mse, abs=1e-9)


def test_what_cannot_be_decided_is_not_called_wrong():
    row = one("0.32319212345", quantity="binary", p="1/2", coupling="4,24")
    assert (row.verdict, row.corrected) == ("undecided", None) and len(row.ours) < 9
    assert one("0", quantity="mse", d=2, kappa=2, noise="1e-6").verdict == "undecided"


def test_a_jump_above_the_critical_noise_is_wrong():
    row = one("0.6", quantity="binary", p="1/2", noise="0.1")
    assert (row.verdict, row.lower) == ("wrong", None) and "0.0508156" in row.remark


def test_bounds_prove_a_verdict_whose_digits_are_estimated():
    row = one("0.10000", quantity="general", pi="8,7,5")
    assert (row.verdict, row.certified, row.corrected) == ("wrong", True, "0.37606")
    assert "estimate" in row.remark


@pytest.mark.parametrize(
    ("inputs", "value", "slip"),
    [
        ({"quantity": "binary", "p": "1/2"}, "2.085", "1/κ"),
        ({"quantity": "sym", "d": 3}, "0.2624", "d in place of d − 1"),
        ({"quantity": "sym", "d": 4}, "0.3936", "d = 3"),
        ({"quantity": "mse", "d": 2, "kappa": "0.3"}, "1.135", "missing factor κ"),
        ({"quantity": "general", "pi": "6,3,1"}, "0.4396", "sufficient"),
        ({"quantity": "sym", "d": 2, "noise": "0.005"}, "0.5109", "one measured count"),
        ({"quantity": "sym", "d": 2, "noise": "0.05"}, "0.5109", "literature's σ"),
        ({"quantity": "critical_noise", "d": 2}, "0.1127", "literature's σ"),
    ],
)
def test_slips_are_named(inputs, value, slip):
    row = one(value, **inputs)
    assert row.verdict == "wrong" and slip in row.slips[0]


def test_no_slip_is_invented():
    assert one("0.4123", quantity="sym", d=3).slips == ()
    assert one("2", quantity="sym", d=2).slips == ()


@settings(max_examples=300, derandomize=True, database=None, deadline=None)
@given(
    st.sampled_from(["", "<", "≥", "≈"]),
    st.sampled_from(["0", "2", ".30", "0.12345", "1.20e-3", "7e5", "1/3", "12.5%", "0.000"]),
    st.sampled_from(["", "0.1", "1e-9"]),
    st.fractions(Fraction(1, 10**6), 3, max_denominator=10**7),
    st.fractions(0, 1),
)
def test_verdicts_hold_across_the_interval_and_corrections_are_right(
    relation, number, tolerance, truth, spread
):
    claimed = read_claimed(relation + number, tolerance)
    wide = claimed.verdict(truth * (1 - spread), truth * (1 + spread))
    assert wide in ("undecided", claimed.verdict(truth, truth))
    if claimed.verdict(truth, truth) != "right":
        mended = relation + claimed.mended(truth, truth, False) + "%" * number.endswith("%")
        assert read_claimed(mended, tolerance).verdict(truth, truth) == "right"


def test_rows_that_share_a_solution_do_not_share_a_certificate():
    one("0.39", quantity="sym", d=3).certificate.clear()
    assert hqp.check_certificate(one("0.39", quantity="sym", d=3).certificate).valid


@pytest.mark.parametrize(
    ("text", "lower", "upper", "verdict"),
    [
        (".47", "0.466", "0.474", "right"),
        (".47", "0.476", "0.479", "truncated"),
        (".47", "0.474", "0.476", "undecided"),
        (".47", "0.479", "0.481", "undecided"),
        (".47", "0.464", "0.466", "undecided"),
        (".47", "0.481", "0.482", "wrong"),
        (".47", "0.463", "0.464", "wrong"),
        (".47…", "0.476", "0.479", "right"),
        ("47%", "0.466", "0.474", "right"),
        (".47 ± .02", "0.451", "0.489", "right"),
        (".47 ± .02", "0.491", "0.492", "wrong"),
        (".47 ± .02", "0.489", "0.491", "undecided"),
        (".47 ± .02", "0.49", "0.5", "undecided"),
        (".47… ± .02", "0.48", "0.489", "right"),
        ("1/2", "0.5", "0.5", "right"),
        ("1/2", "0.5", "0.501", "undecided"),
        ("< .5", "0.4", "0.49", "right"),
        ("< .5", "0.4", "0.5", "undecided"),
        ("≤ .5", "0.4", "0.5", "right"),
        ("≤ .5", "0.51", "0.6", "wrong"),
        ("> .5", "0.51", "0.6", "right"),
        ("> .5", "0.49", "0.6", "undecided"),
        ("> .5", "0.4", "0.5", "wrong"),
    ],
)
def test_a_claim_against_an_interval_by_hand(text, lower, upper, verdict):
    assert read_claimed(text).verdict(Fraction(lower), Fraction(upper)) == verdict
