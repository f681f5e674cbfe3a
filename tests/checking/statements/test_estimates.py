"""Formulas by estimates: an argument's error counts, and a true statement is never refuted."""

from fractions import Fraction

import pytest

import hqp_verify as hqp


@pytest.mark.parametrize(
    ("statement", "ranges"),
    [
        ("kappa_binary(exp(-n)) > 0", {"n": (5990, 6000)}),
        ("kappa_binary(1 - p, noise=0) >= kappa_binary(p)", {"p": "1.2345e-19"}),
        ("kappa_binary(1 - p, noise=0) <= kappa_binary(p)", {"p": "1.2355e-19"}),
        ("kappa_general([1, exp(-n)]) > 0", {"n": 5500}),
    ],
)
def test_an_argument_that_is_rounded_refutes_nothing(statement, ranges):
    assert hqp.prove(statement, time_limit=0.3, **ranges).verdict != "refuted"


@pytest.mark.parametrize("comparison", ["> 0.1", "< 0.1"])
def test_an_estimated_argument_is_tried_at_both_ends(comparison):
    """κ is 0.48 exactly or nearly, but its error reaches across the jump at 0.4795."""
    kappa = "0.48 + 1e11*(kappa_binary(0.2) - kappa_binary(0.8))"
    assert hqp.prove(f"mse(1/2, kappa={kappa}, noise=0) {comparison}").verdict != "refuted"


def test_pairs_count_from_0_in_an_estimate():
    found = hqp.extremes("mse([5, 3, 2], kappa=0.1, pairs=[(1, 2)])").least
    alone = hqp.state_evolution([5, 3, 2], 0.1, pairs=[(1, 2)]).mse[-1]
    assert float(found) == pytest.approx(alone, rel=1e-4)


def test_two_spellings_of_one_name_are_refused():
    with pytest.raises(hqp.InputError, match="one name"):
        hqp.prove("kappa_binary(𝑝) > 0.4", **{"𝑝": (0, 1), "p": (0.3, 0.5)})


@pytest.mark.parametrize("command", ["extremes exp(p)", "prove exp(p)<exp(799)", "prove exp(-p)>0"])
def test_values_beyond_floats_can_be_drawn(cli, tmp_path, command):
    run = cli(command, "--for p=0:800 --plot", tmp_path / "huge.png")
    assert run.status < 2 and (tmp_path / "huge.png").exists()


def test_a_bound_beyond_floats_is_an_infinite_float():
    greatest = hqp.extremes("exp(p)", p=(0, 800)).greatest
    assert greatest.lower > Fraction(10**347) and float(greatest) == float("inf")
