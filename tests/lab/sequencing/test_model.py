"""The formulas of reads, each against another route."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

import hqp_verify as hqp
from hqp_verify.lab.sequencing.backgrounds import Background
from hqp_verify.lab.sequencing.model import LEAST_MISREAD, Sequencing, SitePools, chance_at_any_rate
from hqp_verify.lab.sequencing.rates import dosage_prior

from support import dosages


@pytest.mark.parametrize(("ploidy", "size", "total"), [(2, 3, 2), (1, 5, 1), (4, 2, 3), (2, 1, 1)])
def test_the_variance_of_the_rate_over_every_placing_of_the_copies(ploidy, size, total):
    """To first order, an item's error in amount moves the rate by its excess dosage."""
    spread, misread, copies = 0.3, 0.02, ploidy * size
    excesses = [
        np.bincount(np.array(placing) // ploidy, minlength=size) - total / size
        for placing in itertools.combinations(range(copies), total)
    ]
    uneven = (0.96 * spread / copies) ** 2 * np.square(excesses).sum(axis=1).mean()
    mean, variance = Sequencing(dosages(ploidy), spread, misread).rate(total, size)
    assert mean == pytest.approx(0.98 * total / copies + 0.02 * (1 - total / copies))
    assert variance == pytest.approx(uneven + 0.01**2)


def test_no_rate_is_zero_or_above_one():
    assert Sequencing(dosages(2), 0.1, 0).rate(0, 0)[0] == LEAST_MISREAD
    assert Sequencing(dosages(2), 0.1, 0.01).rate(9, 4)[0] == pytest.approx(0.99)


@pytest.mark.parametrize(("spread", "depth", "total"), [(0.3, 60, 3), (0.2, 3000, 1), (0, 900, 0)])
def test_the_likelihood_is_a_law_with_the_stated_moments(spread, depth, total):
    sequencing, alt = Sequencing(dosages(2), spread, 0.01), np.arange(depth + 1)
    law = np.exp(sequencing.log_likelihood(alt, depth, total, 5))
    mean, variance = sequencing.rate(total, 5)
    # Laplace's method and the moments of a logit-normal law are both of first order in its width.
    assert (law.sum(), law @ alt) == pytest.approx((1, depth * mean), rel=0.01)
    scatter = depth * mean * (1 - mean) + depth * (depth - 1) * variance
    assert law @ (alt - depth * mean) ** 2 == pytest.approx(scatter, rel=0.04)
    misfits = sequencing.misfits(hqp.Reads(alt, depth), total, 5)
    assert law @ misfits == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("alt", [0, 3, 16, 1000, 9000, 99_000])
def test_the_likelihood_against_quadrature_far_into_its_tails(alt):
    sequencing, odds = Sequencing(dosages(2), 0.3, 1e-4), np.linspace(-20, 10, 600_001)
    mean, variance = sequencing.rate(1, 50)
    width = np.log1p(variance / (mean * (1 - mean)) ** 2)
    law = stats.norm(special.logit(mean) - (0.5 - mean) * width, width**0.5)
    logs = stats.binom.logpmf(alt, 100_000, special.expit(odds)) + law.logpdf(odds)
    expected = special.logsumexp(logs) + np.log(odds[1] - odds[0])
    assert sequencing.log_likelihood(alt, 100_000, 1, 50) == pytest.approx(expected, abs=0.02)


def test_both_alleles_are_treated_alike():
    sequencing, alt = Sequencing(dosages(2), 0.2, 0.01), np.arange(8)
    np.testing.assert_allclose(
        sequencing.log_likelihood(alt, 7, 1, 3), sequencing.log_likelihood(7 - alt, 7, 5, 3)
    )


@pytest.mark.parametrize("total", [200, 3])
def test_the_law_of_a_spoilt_pool_against_quadrature(total):
    alt, rates = np.arange(total + 1), 1e-6 ** ((np.arange(20_000) + 0.5) / 20_000)
    expected = stats.binom.pmf(alt[:, None], total, rates).mean(axis=1)
    assert chance_at_any_rate(hqp.Reads(alt, total)) == pytest.approx(expected, rel=1e-3)


def test_a_spoilt_pool_has_no_rate_below_the_least():
    """For one read of three, the integral of 3r(1 − r)² over log r is elementary."""
    expected = (1 - LEAST_MISREAD) ** 3 / -np.log(LEAST_MISREAD)
    assert chance_at_any_rate(hqp.Reads([1], [3])) == pytest.approx(expected, rel=1e-12)


def test_a_spoilt_pool_can_give_any_reads():
    assert chance_at_any_rate(hqp.Reads([0], [10**9])) > 0


@pytest.mark.parametrize(
    ("finest", "own_share", "halved"), [(2, 1, 0), (4, 1, 0.05), (4, 0.3, 0.05)]
)
def test_what_an_item_adds_against_simulated_amounts(finest, own_share, halved):
    variance = 0.09 * own_share
    amounts = np.random.default_rng(0).gamma(1 / variance, variance, 10**5)
    sequencing = Sequencing(dosages(2), 0.3, 0.001, parts=finest, own_share=own_share)
    values, laws = sequencing.contributions(0.0, 4)
    for dosage in 1, 2:
        parts = np.rint(finest * dosage * 4 * amounts / (3 + amounts))
        law = (parts[:, None] == values).mean(axis=0) + halved * (dosage == 1) * (values == 2)
        assert laws[dosage] == pytest.approx(law / law.sum(), abs=0.02)


@pytest.mark.parametrize(("alt", "total", "parts"), [(1, 2000, 4), (100, 2000, 2), (0, 1900, 2)])
def test_only_deep_and_empty_pools_tell_a_quarter_of_a_copy(alt, total, parts):
    reads, sizes = hqp.Reads([alt] * 3, total), np.full(3, 10)
    pools = SitePools(reads, sizes, Sequencing(dosages(2), 0.2, 0.001))
    assert pools.resolved().model.parts == parts


def forty_pools(alt):
    """Pools of 50 items, in which a copy is 1,000 reads and the usual background is 50."""
    model = Sequencing(dosages(2), 0.2, 5e-4)
    return SitePools(hqp.Reads(np.resize(alt, 40), 100_000), np.full(40, 50), model)


def background_of(alt):
    return Background(forty_pools(alt)).fit(np.zeros(40, int))[1].model


def test_a_site_cannot_take_a_whole_copy_in_every_pool_for_its_background():
    assert background_of([1000]).misread.max() <= 500 / 100_000


def test_a_background_scatters_as_widely_as_the_site_shows():
    assert background_of([40, 50, 60]).scatter == pytest.approx(0.5, abs=0.01)
    assert background_of([0, 1, 3, 6, 10, 20, 40, 80, 160]).scatter > 1


def test_inbreeding_trades_heterozygotes_for_homozygotes_at_the_same_frequency():
    outbred, inbred = (dosage_prior(forty_pools([5000]).under(inbred=f), 400) for f in (0, 1))
    assert inbred[1] == 0 and inbred @ [0, 1, 2] == pytest.approx(outbred @ [0, 1, 2])
