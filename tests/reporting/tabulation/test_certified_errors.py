"""Certified errors in tables, against the iteration of SE, which shares no code with the proof."""

import pytest

import hqp_verify as hqp

ERRORS = "mse,value_mse,correlation"


@pytest.mark.parametrize(
    "model", [{"p": 0.3}, {"d": 3}, {"pi": "49,42,9", "values": "0,1,3"}], ids=str
)
def test_certified_digits_are_those_of_the_iteration(model):
    grid = model | {"kappa": [0.3, 0.9], "noise": [0, 0.05]}
    proved, estimated = (hqp.tabulate(ERRORS, **grid, certify=each).cells for each in (True, False))
    assert [cell.predicted.text for cell in proved] == [cell.predicted.text for cell in estimated]
    assert {cell.predicted.status for cell in proved} == {"certified"}
    assert {cell.predicted.status for cell in estimated} == {"estimate"}


@pytest.mark.parametrize("other", [{"step": 2}, {"pairs": "1-2"}, {"assumed_pi": "1,1"}], ids=str)
def test_what_the_proof_does_not_cover_stays_an_estimate(other):
    with pytest.warns(hqp.InputNote, match="could not be certified"):
        (cell,) = hqp.tabulate("mse", pi="3,7", kappa=0.3, **other, certify=True).cells
    assert not cell.predicted.certified


def test_an_error_too_small_for_digits_has_a_proved_bound():
    (cell,) = hqp.tabulate("mse", p=0.3, kappa=100, noise=0.01, certify=True).cells
    assert cell.predicted.certified and cell.predicted.text.startswith("< ")


def test_verdicts_on_errors_are_certified(tmp_path):
    table = [{"p": "0.3", "κ": "0.1", "MSE": "0.3764", "correlation": "0.6336"}]
    found = hqp.validate(table, column=["MSE", "correlation"])
    assert [(row.verdict, row.certified) for row in found.rows] == [
        ("right", True),
        ("wrong", True),
    ]
    assert [hqp.check_certificate(p).valid for p in found.save_certificates(tmp_path)] == [True] * 2


def test_the_bounds_on_a_correlation_hold_it():
    """With so few pools the proved bounds are wide, and the MSE is 1/2 − κ/2 to first order."""
    (row,) = hqp.validate([{"p": "0.5", "κ": "0.0001", "correlation": "0.50"}]).rows
    assert row.certified and float(row.lower) < 0.50005 < float(row.upper)


def test_a_formula_of_errors_and_noisy_thresholds_is_certified():
    formula = "mse([p, 1 - p], kappa=kappa_binary(p, noise=x)/2, noise=x)"
    jumping, smooth = hqp.tabulate(formula, p=0.5, x=[0.01, 0.2], certify=True).cells
    half = float(hqp.kappa_binary(0.5, noise=0.01)) / 2
    (plain,) = hqp.tabulate("mse", p=0.5, kappa=half, noise=0.01).cells
    assert (jumping.predicted.text, jumping.predicted.certified) == (plain.predicted.text, True)
    assert smooth.has_no_jump
