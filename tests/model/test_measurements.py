"""The formulas of sums and priors, each against another route."""

import numpy as np
import pytest
from scipy import stats

import hqp_verify as hqp
from hqp_verify.model.design import as_design
from hqp_verify.model.measurements.sums import checked_sums
from hqp_verify.model.priors import hardy_weinberg


def test_sums_are_counted_in_steps():
    lattice, design = checked_sums("2,2.3,2.9").lattice, as_design(np.ones((4, 3)))
    assert lattice.steps.tolist() == [0, 1, 3] and lattice.greatest == pytest.approx(2.9)
    # A sum that no three values reach is moved to one step out of reach.
    assert lattice.totals(np.c_[[6.3, 8.1, 3, 12]], design, True).ravel().tolist() == [1, 7, -1, 10]
    assert lattice.totals(np.full((4, 1), 6.15), design, False) == pytest.approx(0.5)
    assert lattice.holds(np.array([6.3, 6.31, 6.3 + 1e-7]), 3).tolist() == [True, False, True]
    assert lattice.holds(4.3, 2)


def test_a_huge_sum_may_be_off_by_its_rounding():
    lattice = checked_sums("0,0.01").lattice
    assert lattice.holds(np.array([1e9 + 1e-5, 1e9 + 3e-3]), 1).tolist() == [True, False]


@pytest.mark.parametrize("ploidy", [1, 2, 4])
def test_hardy_weinberg_is_binomial(ploidy):
    expected = stats.binom.pmf(range(ploidy + 1), ploidy, 0.3)
    np.testing.assert_allclose(hardy_weinberg(0.3, ploidy), expected)


def test_a_note_points_at_the_callers_own_line():
    with pytest.warns(hqp.InputNote, match="its law changes nothing") as caught:
        hqp.random_instance(9, "1,1", 1, noise_law="laplace")
    assert caught[0].filename == __file__
